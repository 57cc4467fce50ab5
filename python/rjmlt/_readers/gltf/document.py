"""A glTF file's JSON, the references among its objects, and the bytes of its buffers."""

import base64
import re
import struct
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import unquote, unquote_to_bytes

from rjmlt._files import limits
from rjmlt._files.place import Place
from rjmlt._files.reading import MissingFile, read_bytes, read_unpacked, text_of
from rjmlt._readers.assets import Assets
from rjmlt._readers.gltf import meshopt
from rjmlt._readers.json_nodes import Node, parse_json, string, whole

_T = TypeVar("_T")

size = whole(0, 2**53)
MESHOPT = ("EXT_meshopt_compression", "KHR_meshopt_compression")

# A scheme, or the two slashes of a host's name. One letter and a colon is a Windows drive.
_REMOTE = re.compile(r"\s*(?:[A-Za-z][A-Za-z0-9+.-]+:|[/\\]{2})")


class Document:
    """A `.gltf` or `.glb` file.

    Attributes:
        root: The JSON object at the top.
        generator: The name of the program that wrote it last.
        blender: The version of Blender's exporter, if that wrote the file.
    """

    def __init__(self, path: Path, assets: Assets) -> None:
        data, self._assets = read_unpacked(path), assets
        self._bytes_read, self._bytes_decoded = len(data), 0
        self._binary: memoryview | None = None
        if data.startswith(b"glTF"):
            data, self._binary = _glb_chunks(Place(path), data)
        self.root = parse_json(path, text_of(path, data))
        self._lists: dict[tuple[str, Node], list[Node]] = {}
        self._converted: dict[tuple[object, ...], Any] = {}

        asset = self.root.get("asset")
        if asset is None:
            self.root.fail("is not a glTF file: it has no 'asset'")
        version = asset.read("minVersion", string, asset.require("version").text())
        if version != "2.0" and (asset.get("minVersion") or not version.startswith("2.")):
            asset.fail(f"only glTF 2.0 is supported, not version {version[:20]!r}")
        self.generator = asset.read("generator", string, "")
        found = re.search(r"glTF Blender I/O v([0-9]{1,4})\.([0-9]{1,4})", self.generator)
        self.blender = (int(found[1]), int(found[2])) if found else None

    def items(self, kind: str, owner: Node | None = None) -> list[Node]:
        """The objects in a list of the root, such as "meshes", or in one of `owner`."""
        key = kind, owner or self.root
        if key not in self._lists:
            self._lists[key] = key[1].list_at(kind)
        return self._lists[key]

    def target(self, reference: Node, kind: str, owner: Node | None = None) -> Node:
        """The one of the `items` whose index is `reference`."""
        index, items = reference.call(size, reference.value), self.items(kind, owner)
        if index >= len(items):
            reference.fail(f"the index {index} is out of range for {len(items)} {kind}")
        return items[index]

    def once(self, convert: Callable[..., _T], node: Node, *options: object) -> _T:
        """The result of `convert(self, node, *options)`, which is computed only once."""
        key = convert, node, *options
        if key not in self._converted:
            self._converted[key] = node.call(convert, self, node, *options)
        result: _T = self._converted[key]
        return result

    def reserve(self, place: Place, count: int) -> None:
        """Counts bytes that are about to be decoded. A small file can ask for any number."""
        self._bytes_decoded += count
        if self._bytes_decoded > (limit := limits.max_decompressed(self._bytes_read)):
            place.fail(f"the geometry exceeds the limit of {limit} bytes for the file's size")

    def view(self, reference: Node) -> tuple[memoryview, int]:
        """The bytes of a buffer view, and its stride, which is 0 for tightly packed data."""
        view = self.target(reference, "bufferViews")
        return self.once(Document._view, view), view.read("byteStride", whole(0, 252), 0)

    def _view(self, view: Node) -> memoryview:
        packed = next((found for name in MESHOPT if (found := extension(view, name))), None)
        if packed is None:
            return self._range(view)
        if not meshopt.is_available():
            if self.target(view.require("buffer"), "buffers").get("uri"):
                return self._range(view)  # The uncompressed copy that a file may have.
            packed.fail('meshopt compression needs: pip install "rjmlt[meshopt]"')
        count = required(packed, "count", whole(0, 3 * limits.COUNT))
        stride = required(packed, "byteStride", whole(1, 256))
        data = self._range(packed)
        self.reserve(packed, count * stride)
        return meshopt.decode(packed, data, count, stride)

    def _range(self, view: Node) -> memoryview:
        data = self.once(Document._buffer, self.target(view.require("buffer"), "buffers"))
        start, length = view.read("byteOffset", size, 0), required(view, "byteLength", size)
        if start + length > len(data):
            view.fail(f"it ends at byte {start + length}, but its buffer has only {len(data)}")
        return data[start : start + length]

    def resource(self, uri: Node) -> bytes:
        """The content of a `data:` URI or of a local file. Any other URI is refused."""
        text = uri.text()
        if text[:5].lower() == "data:":
            return _embedded(uri, text)
        name = unquote(text)
        if _REMOTE.match(name):
            uri.fail(f"{text[:80]!r} is not a path; only local files and 'data:' URIs are read")

        def find() -> Path:
            try:
                return self._assets.find((uri.file.parent,), name)
            except MissingFile:  # Some exporters leave a percent sign in a name unescaped.
                return self._assets.find((uri.file.parent,), text)

        return uri.call(lambda: read_bytes(find()))

    def _buffer(self, buffer: Node) -> memoryview:
        if uri := buffer.get("uri"):
            data = memoryview(self.resource(uri))
            self._bytes_read += len(data)
        elif self._binary is not None and buffer is self.items("buffers")[0]:
            data = self._binary
        else:
            buffer.fail("'uri' is missing")
        length = required(buffer, "byteLength", size)
        if len(data) < length:
            buffer.fail(f"it is cut short: it has {len(data)} of {length} bytes")
        return data[:length]


def required(node: Node, key: str, check: Callable[[Any], _T]) -> _T:
    child = node.require(key)
    return child.call(check, child.value)


def extension(node: Node, name: str) -> Node | None:
    extensions = node.get("extensions")
    return extensions.get(name) if extensions else None


def section(node: Node, key: str) -> Node:
    """The object at `key`, or an empty one."""
    return node.get(key) or Node({}, node.file, node.place)


def report_unused(node: Node, *ignored: str) -> None:
    """Warns of unread keys, other than the `ignored` and those that any object may have."""
    node.get("extensions")
    node.ignore("name", "extras", *ignored)
    node.report_unused()


def _embedded(uri: Node, text: str) -> bytes:
    header, _, content = text.partition(",")
    data = unquote_to_bytes(content.encode(errors="replace"))
    if not header.lower().endswith(";base64"):
        return data
    data = b"".join(data.split()).rstrip(b"=")
    try:
        return base64.b64decode(data + b"=" * (-len(data) % 4), b"-_", validate=True)
    except ValueError:
        uri.fail("its data is not valid base64")


def _glb_chunks(place: Place, data: bytes) -> tuple[bytes, memoryview | None]:
    """The JSON of a GLB file, and its binary chunk if it has one."""
    if len(data) < 12:
        place.fail("is cut short in its header")
    version, length = struct.unpack_from("<II", data, 4)
    if version != 2:
        place.fail(f"only glTF 2.0 is supported, not version {version}")
    if length > len(data):
        place.fail(f"is cut short: it has {len(data)} of {length} bytes")
    chunks: dict[bytes, memoryview] = {}
    start = 12
    while start + 8 <= length:
        count, kind = struct.unpack_from("<I4s", data, start)
        if start + 8 + count > length:
            place.fail(f"byte {start}: this chunk of {count} bytes ends beyond the file")
        chunks.setdefault(kind, memoryview(data)[start + 8 : start + 8 + count])
        start += 8 + count
    if b"JSON" not in chunks:
        place.fail("has no JSON chunk")
    return bytes(chunks[b"JSON"]).rstrip(b"\0"), chunks.get(b"BIN\0")
