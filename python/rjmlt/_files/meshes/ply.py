"""Meshes in the PLY format: ASCII or binary in either byte order, and gzipped or not."""

import codecs
import contextlib
import functools
import re
import struct
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rjmlt._errors import SceneError, choices
from rjmlt._files import limits
from rjmlt._files.meshes.geometry import Geometry, ranks
from rjmlt._files.meshes.ply_mesh import Columns, Lists, ply_mesh
from rjmlt._files.place import Place
from rjmlt._files.reading import decoded, read_unpacked, text_of
from rjmlt._native import core

_SIZED = ("int8", "uint8", "int16", "uint16", "int32", "uint32", "float32", "float64")
_NAMED = ("char", "uchar", "short", "ushort", "int", "uint", "float", "double")
_TYPES = dict(zip(_SIZED + _NAMED, "bBhHiIfd" * 2, strict=True))
_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_HEADER_END = re.compile(rb"(?<=[\r\n])[ \t]*end_header[ \t]*")
# Some exporters declare more faces than they write. A file that lacks more than one face, and more
# than this share of them, is taken for an interrupted copy and refused.
_MAX_MISSING_FACES = 0.01


@dataclass
class _Element:
    """An element as the header declares it.

    Attributes:
        properties: For each name, the `struct` code of its values, and that of the list's length,
            or "" if it is not a list.
        unsigned: The declared type of each property of one or two unsigned bytes.
    """

    name: str
    count: int
    properties: dict[str, tuple[str, str]] = field(default_factory=dict)
    unsigned: dict[str, str] = field(default_factory=dict)


def read_ply(path: Path) -> Geometry:
    data = read_unpacked(path).removeprefix(codecs.BOM_UTF8)
    if data[:3].lower() != b"ply":  # Only an ASCII file can be in another encoding.
        data = text_of(path, data).encode()
    end = _HEADER_END.search(data)
    if data[:3].lower() != b"ply" or end is None:
        raise SceneError(f"{path}: is not a PLY file: it needs a header from 'ply' to 'end_header'")
    header = data[: end.start()]
    encoding, elements = _read_header(path, header)
    # Binary data may start with a line feed, so the header's own line end decides.
    start = end.end() + (2 if data.startswith(b"\r\n", end.end()) and b"\n" in header else 1)
    body = memoryview(data)[start:]
    if encoding == "ascii":
        body = _as_doubles(path, data, start)
    reader = _Body(path, body, _ORDERS[encoding])
    columns = {element.name: reader.read(element) for element in elements}
    for element in elements if encoding == "ascii" else ():
        _restore_types(element, columns[element.name])
    rest = bytes(reader.rest())
    surplus = rest if encoding == "ascii" else rest.strip(b"\0\x1a\r\n ")
    if surplus:
        reader.losses.append("the data after the last element in its header is left out")
    return ply_mesh(path, columns, reader.losses)


def _restore_types(element: _Element, columns: Columns) -> None:
    """Gives an ASCII file's bytes their type again, as that decides the range of a colour."""
    for name, code in element.unsigned.items():
        column = columns.get(name)
        if isinstance(column, np.ndarray) and _fits(column, np.iinfo(code).max):
            columns[name] = column.astype(code)


def _fits(values: NDArray[Any], largest: int) -> bool:
    return bool((np.clip(np.floor(values), 0, largest) == values).all())


def _read_header(path: Path, header: bytes) -> tuple[str, list[_Element]]:
    encoding, elements = "", list[_Element]()
    for number, line in enumerate(header.splitlines()[1:], 2):
        place = Place(path, f"line {number}")

        code = functools.partial(_code, place, encoding)
        match decoded(line).split():
            case ["format", name, _] if not encoding:
                encoding = name
                if encoding not in _ORDERS:
                    place.fail(f"unknown format {encoding!r}{choices(encoding, _ORDERS)}")
            case ["element", "vertex" | "face" as name, _] if name in (e.name for e in elements):
                place.fail(f"the element {name!r} is given twice")
            case ["element", name, count] if encoding and re.fullmatch(r"[0-9]{1,30}", count):
                if int(count) > limits.COUNT:
                    place.fail(f"declares {count} of {name!r}, beyond the limit of {limits.COUNT}")
                elements.append(_Element(name, int(count)))
            case ["property", *_, name] if elements and name in elements[-1].properties:
                place.fail(f"the property {name!r} is given twice")
            case ["property", "list", count, item, name] if elements:
                elements[-1].properties[name] = code(item), code(count)
            case ["property", item, name] if elements:
                elements[-1].properties[name] = code(item), ""
                if _TYPES[item] in "BH":
                    elements[-1].unsigned[name] = _TYPES[item]
            case ["format" | "element" | "property", *_]:
                place.fail(f"{decoded(line)[:80]!r} is malformed or out of order")
            case [word, *_] if word not in ("comment", "obj_info") and elements:
                keywords = ("element", "property", "comment")
                place.fail(f"unknown keyword {word[:40]!r}{choices(word, keywords)}")
    if not encoding:
        raise SceneError(f"{path}: its header has no 'format' line")
    return encoding, elements


def _code(place: Place, encoding: str, name: str) -> str:
    if name not in _TYPES:
        place.fail(f"unknown type {name!r}{choices(name, _TYPES)}")
    return "d" if encoding == "ascii" else _TYPES[name]


def _as_doubles(path: Path, data: bytes, start: int) -> memoryview:
    """Converts an ASCII body to native doubles, so that it can be read like a binary one."""
    text = data[start:]
    values, end = core.parse_numbers(text)
    if end < len(text):
        word = decoded(text[end : end + 40].split()[0])
        line = len(data[: start + end + 1].splitlines())
        raise SceneError(f"{path}: line {line}: {word!r} is not a number")
    return values.view(np.uint8).data


class _Body:
    """The data after the header, read element by element."""

    def __init__(self, path: Path, data: memoryview, order: str) -> None:
        self._path, self._data, self._order = path, data, order
        self._offset = 0
        self.losses: list[str] = []

    def read(self, element: _Element) -> Columns:
        smallest_row = sum(struct.calcsize(n or item) for item, n in element.properties.values())
        if not element.count or not smallest_row:
            return {}
        self._require_rows(element, (len(self._data) - self._offset) // smallest_row)
        return self._read_fixed_size(element) or self._read_variable_size(element)

    def rest(self) -> memoryview:
        return self._data[self._offset :]

    def _read_fixed_size(self, element: _Element) -> Columns | None:
        """The fast path, for when every row's lists are as long as the first row's; else None."""
        _, sizes, end = self._scan(element, 1)
        if not len(sizes) or self._offset + (end - self._offset) * element.count > len(self._data):
            return None
        layout: list[Any] = []
        for (name, (item, size)), count in zip(element.properties.items(), sizes[0], strict=True):
            layout += [(f"{name} size", self._order + size)] if size else []
            layout.append((name, self._order + item, (int(count),) if size else ()))
        rows = np.frombuffer(self._data, layout, element.count, self._offset)
        columns: Columns = {}
        for (name, (_, size)), count in zip(element.properties.items(), sizes[0], strict=True):
            if size and (rows[f"{name} size"] != count).any():
                return None
            values = rows[name]
            columns[name] = Lists(np.full(len(rows), count), values.ravel()) if size else values
        self._offset += rows.nbytes
        return columns

    def _read_variable_size(self, element: _Element) -> Columns:
        starts, sizes, self._offset = self._scan(element, element.count)
        self._require_rows(element, len(starts))
        if len(starts) < element.count:
            self._offset = len(self._data)
            self.losses.append(
                f"it ends after {len(starts)} of the {element.count} faces that its header declares"
            )
        columns: Columns = {}
        for index, (name, (item, size)) in enumerate(element.properties.items()):
            width, counts = struct.calcsize(item), sizes[:, index]
            # Items are not aligned, so this view has one starting at every byte.
            anywhere: NDArray[Any] = np.ndarray(
                max(len(self._data) - width + 1, 0), self._order + item, self._data, strides=(1,)
            )
            values = anywhere[np.repeat(starts[:, index], counts) + width * ranks(counts)]
            columns[name] = Lists(counts, values) if size else values
        return columns

    def _scan(self, element: _Element, rows: int) -> tuple[NDArray[Any], NDArray[Any], int]:
        """Locates up to `rows` rows from the current offset, stopping at one that is incomplete.

        Returns:
            The byte offset and the number of items of each property, both as (rows, properties),
            and the offset after the last row that was scanned.
        """
        steps = [
            (struct.calcsize(item), struct.Struct(self._order + size) if size else None)
            for item, size in element.properties.values()
        ]
        data, offset, found = self._data, self._offset, list[int]()
        complete = 0
        with contextlib.suppress(struct.error):  # The data ends inside a list's length.
            for row in range(rows):
                for width, size in steps:
                    count = 1
                    if size is not None:
                        (written,) = size.unpack_from(data, offset)
                        if not 0 <= written <= limits.COUNT or written % 1:
                            place = Place(self._path, f"{element.name} {row}")
                            place.fail(f"{written:g} is not the length of a list")
                        offset, count = offset + size.size, int(written)
                    found += offset, count
                    offset += width * count
                if offset > len(data):
                    break
                complete += 1
        table = np.array(found[: 2 * len(steps) * complete], np.int64).reshape(-1, len(steps), 2)
        return table[..., 0], table[..., 1], offset

    def _require_rows(self, element: _Element, present: int) -> None:
        """Refuses the file if it holds only `present` rows of an element, and that is too few."""
        spare = max(1, int(_MAX_MISSING_FACES * element.count)) if element.name == "face" else 0
        if present < max(element.count - spare, 1):
            raise SceneError(
                f"{self._path}: is cut short: it cannot hold the {element.count} of "
                f"{element.name!r} that its header declares"
            )
