"""Finds files despite wrong slashes or letter case, decompresses them, and decodes their text."""

import codecs
import contextlib
import os
import unicodedata
import zlib
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from pathlib import Path

from rjmlt._errors import SceneError, suggestion
from rjmlt._files import limits

# UTF-32 comes first, as its little-endian byte-order mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp850", "cp866"),
    *("cp932", "gbk", "big5", "cp949", "mac-roman"),
)
_UNDEFINED_IN_1252 = {0xDC00 + byte: byte for byte in b"\x81\x8d\x8f\x90\x9d"}
_PACKED_AT_ONCE = 2**13  # Compressed bytes per step. They decompress to 8 MB at most.
_USUAL_RATIO = 32


class MissingFile(SceneError):
    """No file matches a name. An ambiguous name or an unreadable file is a plain SceneError."""


_files_read: ContextVar[set[Path] | None] = ContextVar("files_read", default=None)


@contextlib.contextmanager
def recording_files() -> Iterator[set[Path]]:
    """Collects the absolute paths of the files that are read on this thread."""
    files: set[Path] = set()
    token = _files_read.set(files)
    try:
        yield files
    finally:
        _files_read.reset(token)


def record_file(path: Path) -> None:
    """For a file that another thread reads."""
    if (files := _files_read.get()) is not None:
        files.add(path.absolute())


def read_bytes(path: Path) -> bytes:
    record_file(path)
    try:
        if path.exists() and not path.is_file():  # A device or pipe might never end.
            raise SceneError(f"{path}: is not a file")
        return path.read_bytes()
    except OSError as error:
        raise SceneError(f"{path}: cannot be read: {error.strerror}") from None


def read_unpacked(path: Path) -> bytes:
    """A file's content, decompressed if it is gzipped."""
    data = read_bytes(path)
    return inflate(path, data, repeated=True) if data.startswith(b"\x1f\x8b") else data


def inflate(path: Path, data: bytes, repeated: bool = False) -> bytes:
    """Decompresses the zlib or gzip stream at the start of `data`; with `repeated`, all streams.

    Output beyond the usual compression ratio is only counted, and decompressed a second time if it
    is within the limit. So a decompression bomb is refused before it takes much memory.
    """
    limit, size, kept = limits.max_decompressed(len(data)), 0, []
    for piece in _inflated_pieces(path, data, repeated):
        size += len(piece)
        if size > limit:
            raise SceneError(
                f"{path}: unpacks to more than the limit of {limit} bytes for its size"
            )
        if size <= _USUAL_RATIO * len(data):
            kept.append(piece)
    whole = size <= _USUAL_RATIO * len(data)
    return b"".join(kept if whole else _inflated_pieces(path, data, repeated))


def _inflated_pieces(path: Path, data: bytes, repeated: bool) -> Iterator[bytes]:
    stream = zlib.decompressobj(32 + zlib.MAX_WBITS)
    for start in range(0, len(data), _PACKED_AT_ONCE):
        rest = data[start : start + _PACKED_AT_ONCE]
        while rest := rest.lstrip(b"\0") if stream.eof else rest:
            if stream.eof:
                stream = zlib.decompressobj(32 + zlib.MAX_WBITS)
            try:
                yield stream.decompress(rest)
            except zlib.error as error:
                raise SceneError(f"{path}: its compressed data is corrupt ({error})") from None
            if stream.eof and not repeated:
                return
            rest = stream.unused_data
    if not stream.eof:
        raise SceneError(f"{path}: its compressed data is cut short")


def read_text_bytes(path: Path) -> bytes:
    """The bytes of a text file, decompressed and passed through `normalized_text`."""
    return normalized_text(path, read_unpacked(path))


def normalized_text(path: Path, data: bytes) -> bytes:
    """Converts UTF-16 and UTF-32 to UTF-8, drops a byte-order mark, and turns line ends into LF."""
    if encoding := _wide_encoding(data):
        try:
            data = data.decode(encoding).encode()
        except UnicodeDecodeError as error:
            cause = f"is not valid {encoding.upper()} at byte {error.start}"
            raise SceneError(f"{path}: {cause}") from None
    data = data.removeprefix(codecs.BOM_UTF8)
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def read_text(path: Path) -> str:
    return decoded(read_text_bytes(path))


def decoded(data: bytes) -> str:
    """Decodes text as UTF-8 or, failing that, as Windows-1252.

    In any other code page only names come out wrong, and `find_file` tries those code pages too.
    """
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="surrogateescape").translate(_UNDEFINED_IN_1252)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # All the formats start with ASCII, which UTF-16 without a mark pads with zeros.
    pattern = "".join("x" if byte else "0" for byte in data[:4])
    return {"x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(pattern)


def find_file(folder: Path, name: str) -> Path:
    """The file that a scene in `folder` calls `name`, whatever its slashes and letter case."""
    if not name or "\0" in name:
        raise SceneError(f"{name!r} is not a file name")
    try:
        if (folder / name).exists():
            return folder / name
        try:
            return _follow(folder, name)
        except MissingFile:
            # The name is decoded again before it is split into folders, as the second byte of an
            # East Asian character may be that of a backslash.
            for reading in _other_readings(name):
                with contextlib.suppress(MissingFile):
                    return _follow(folder, reading, suggest=False)
            raise
    except (OSError, UnicodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else error.args[-1]
        raise SceneError(f"cannot look for the file {name!r}: {cause}") from None


def search(folders: Sequence[Path], name: str) -> Path:
    """As `find_file`, in the first of several folders that has the file."""
    errors = []
    for folder in dict.fromkeys(folders):
        try:
            return find_file(folder, name)
        except MissingFile as error:
            errors.append(error)
    raise errors[0]


def _follow(folder: Path, name: str, suggest: bool = True) -> Path:
    """Resolves `name` one component at a time, ignoring letter case if nothing matches exactly."""
    for part in Path(name.replace("\\", "/")).parts:
        if (folder / part).exists():
            folder /= part
            continue
        entries = sorted(entry.name for entry in folder.iterdir()) if folder.is_dir() else []
        matches = [entry for entry in entries if _folded(entry) == _folded(part)]
        if not matches:
            raise MissingFile(
                f"the file {name!r} is missing: there is no {part!r} in {folder.absolute()}"
                + (suggestion(part, entries) if suggest else "")
            )
        if len(matches) > 1:
            both = " and ".join(matches)
            raise SceneError(f"the file {name!r} is ambiguous: {folder} holds {both}")
        folder /= matches[0]
    return folder


def _other_readings(name: str) -> list[str]:
    """A name that was decoded as Windows-1252, decoded instead in each other common code page."""
    raw = b"".join(c.encode("cp1252", "ignore") or c.encode("latin-1", "ignore") for c in name)
    if raw.isascii() or len(raw) < len(name):
        return []
    # Old archives unpack to names that are still in their code page.
    stored = [] if os.name == "nt" else [os.fsdecode(raw)]
    return [*stored, *(raw.decode(page, "replace") for page in ("utf-8", *_CODE_PAGES))]


def _folded(name: str) -> str:
    return unicodedata.normalize("NFD", name).casefold()
