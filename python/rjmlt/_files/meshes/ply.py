"""Meshes in the PLY format: ASCII or binary in either byte order, and gzipped or not."""

import codecs
import functools
import re
import struct
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from rjmlt._errors import SceneError, choices
from rjmlt._files import limits
from rjmlt._files.meshes.geometry import Geometry, ranks
from rjmlt._files.meshes.ply_mesh import Columns, Lists, ply_mesh
from rjmlt._files.place import Place
from rjmlt._files.reading import decoded, narrowed, read_unpacked
from rjmlt._native import core

_SIZED = ("int8", "uint8", "int16", "uint16", "int32", "uint32", "float32", "float64")
_NAMED = ("char", "uchar", "short", "ushort", "int", "uint", "float", "double")
_TYPES = dict(zip(_SIZED + _NAMED, "bBhHiIfd" * 2, strict=True))
_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_HEADER_END = re.compile(rb"(?<=[\r\n])[ \t]*end_header[ \t]*")


@dataclass
class _Element:
    """Types are codes of `struct`. A property has its items' type and, if a list, its count's."""

    name: str
    count: int
    properties: dict[str, tuple[str, str]] = field(default_factory=dict)


def read_ply(path: Path) -> Geometry:
    data = read_unpacked(path)
    if data[:3].lower() != b"ply" and not data.startswith(codecs.BOM_UTF8):
        data = narrowed(path, data)
    data = data.removeprefix(codecs.BOM_UTF8)
    end = _HEADER_END.search(data)
    if data[:3].lower() != b"ply" or end is None:
        raise SceneError(f"{path}: is no PLY file: it needs a header from 'ply' to 'end_header'")
    header = data[: end.start()]
    encoding, elements = _read_header(path, header)
    # Binary data may start with a line feed, so the header's own line end decides.
    start = end.end() + (2 if data.startswith(b"\r\n", end.end()) and b"\n" in header else 1)
    body = memoryview(data)[start:]
    if encoding == "ascii":
        body = _as_doubles(path, data, start)
    reader = _Body(path, body, _ORDERS[encoding])
    columns = {element.name: reader.read(element) for element in elements}
    rest = bytes(reader.rest())
    surplus = rest if encoding == "ascii" else rest.strip(b"\0\x1a\r\n ")
    losses = ["what follows the elements that its header declares is left out"] if surplus else []
    return ply_mesh(path, columns, losses)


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

    def read(self, element: _Element) -> Columns:
        least = sum(struct.calcsize(size or item) for item, size in element.properties.values())
        if self._offset + least * element.count > len(self._data):
            self._refuse_short(element)
        if not element.count or not least:
            return {}
        return self._read_alike(element) or self._read_varied(element)

    def rest(self) -> memoryview:
        return self._data[self._offset :]

    def _read_alike(self, element: _Element) -> Columns | None:
        """In one piece, if every row's lists are as long as those of the first."""
        _, sizes, end = self._walk(element, 1)
        if self._offset + (end - self._offset) * element.count > len(self._data):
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

    def _read_varied(self, element: _Element) -> Columns:
        starts, sizes, self._offset = self._walk(element, element.count)
        columns: Columns = {}
        for index, (name, (item, size)) in enumerate(element.properties.items()):
            width, counts = struct.calcsize(item), sizes[:, index]
            # An item may start at any byte.
            anywhere: NDArray[Any] = np.ndarray(
                max(len(self._data) - width + 1, 0), self._order + item, self._data, strides=(1,)
            )
            values = anywhere[np.repeat(starts[:, index], counts) + width * ranks(counts)]
            columns[name] = Lists(counts, values) if size else values
        return columns

    def _walk(self, element: _Element, rows: int) -> tuple[NDArray[Any], NDArray[Any], int]:
        """Where each property of each row starts and how many items it has; and the end."""
        steps = [
            (struct.calcsize(item), struct.Struct(self._order + size) if size else None)
            for item, size in element.properties.values()
        ]
        data, offset, found = self._data, self._offset, list[int]()
        try:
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
        except struct.error:
            self._refuse_short(element)
        if offset > len(data):
            self._refuse_short(element)
        table = np.array(found, np.int64).reshape(rows, -1, 2)
        return table[..., 0], table[..., 1], offset

    def _refuse_short(self, element: _Element) -> NoReturn:
        raise SceneError(
            f"{self._path}: is cut short: it cannot hold the {element.count} of "
            f"{element.name!r} that its header declares"
        )
