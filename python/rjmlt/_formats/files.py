"""Finding and decoding files as people name and save them."""

import codecs
import os
import unicodedata
import zlib
from collections.abc import Sequence
from pathlib import Path

from rjmlt._errors import SceneError, suggestion
from rjmlt._formats import limits

# UTF-32 comes first, as its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "big5", "cp949", "mac-roman")
_UNDEFINED_IN_1252 = {0xDC00 + byte: byte for byte in b"\x81\x8d\x8f\x90\x9d"}


def read_bytes(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():  # A device or pipe might never end.
            raise SceneError(f"{path}: is not a file")
        return path.read_bytes()
    except OSError as error:
        raise SceneError(f"{path}: cannot be read: {error.strerror}") from None


def read_unpacked(path: Path) -> bytes:
    """A file's content, or what it holds if it is gzipped."""
    data = read_bytes(path)
    if not data.startswith(b"\x1f\x8b"):
        return data
    parts: list[bytes] = []
    room = limits.most_unpacked(len(data))
    while data:
        part, data = inflate(path, data, room)
        parts.append(part)
        room -= len(part)
        data = data.lstrip(b"\0")
    return b"".join(parts)


def inflate(path: Path, data: bytes | memoryview, most: int) -> tuple[bytes, bytes]:
    """What the zlib or gzip stream at the start of `data` holds, and what follows it."""
    stream = zlib.decompressobj(32 + zlib.MAX_WBITS)
    try:
        content = stream.decompress(data, most + 1)
    except zlib.error as error:
        raise SceneError(f"{path}: its compressed data is corrupt ({error})") from None
    if len(content) > most:
        raise SceneError(f"{path}: unpacks to more than the limit of {most} bytes for its size")
    if not stream.eof:
        raise SceneError(f"{path}: its compressed data is cut short")
    return content, stream.unused_data


def read_narrow(path: Path) -> bytes:
    return narrowed(path, read_unpacked(path))


def narrowed(path: Path, data: bytes) -> bytes:
    """Text in which ASCII characters take one byte each, and lines end in a line feed."""
    if encoding := _wide_encoding(data):
        try:
            data = data.decode(encoding).encode()
        except UnicodeDecodeError as error:
            cause = f"is not valid {encoding.upper()} at byte {error.start}"
            raise SceneError(f"{path}: {cause}") from None
    data = data.removeprefix(codecs.BOM_UTF8)
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def read_text(path: Path) -> str:
    return decoded(read_narrow(path))


def decoded(data: bytes) -> str:
    """UTF-8 or, failing that, Windows-1252.

    Other code pages garble only names, and `find_file` sees through that.
    """
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="surrogateescape").translate(_UNDEFINED_IN_1252)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # All the formats start with ASCII, which UTF-16 without a mark pads with zeros.
    pattern = "".join("x" if byte else "0" for byte in data[:4])
    return {"x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(pattern)


def find_file(folder: Path, name: str) -> Path:
    """The file that a scene in `folder` calls `name`, whatever its slashes and letter case."""
    if not name or "\0" in name:
        raise SceneError(f"{name!r} is not a file name")
    relative = Path(name.replace("\\", "/"))
    try:
        for candidate in (folder / name, folder / relative):
            if candidate.exists():
                return candidate
        found = folder
        for part in relative.parts:
            found = found / part if (found / part).exists() else _match(found, part, name)
    except (OSError, UnicodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else error.args[-1]
        raise SceneError(f"cannot look for the file {name!r}: {cause}") from None
    return found


def search(folders: Sequence[Path], name: str) -> Path:
    """As `find_file`, in the first of several folders that has the file."""
    errors = []
    for folder in dict.fromkeys(folders):
        try:
            return find_file(folder, name)
        except _Missing as error:
            errors.append(error)
    raise SceneError(str(errors[0]))


class _Missing(SceneError):
    pass


def _match(folder: Path, part: str, name: str) -> Path:
    entries = sorted(entry.name for entry in os.scandir(folder))
    matches = [entry for entry in entries if _folded(entry) == _folded(part)]
    if not matches and not part.isascii():
        readings = {_folded(reading) for reading in _other_readings(part)}
        matches = [entry for entry in entries if _folded(entry) in readings]
    if not matches:
        raise _Missing(
            f"the file {name!r} is missing: there is no {part!r} in {folder.absolute()}"
            f"{suggestion(part, entries)}"
        )
    if len(matches) > 1:
        raise SceneError(f"the file {name!r} is ambiguous: {folder} holds {' and '.join(matches)}")
    return folder / matches[0]


def _other_readings(name: str) -> list[str]:
    """What a name was, if it came from another code page than the Windows-1252 it was read in."""
    raw = b"".join(c.encode("cp1252", "ignore") or c.encode("latin-1", "replace") for c in name)
    return [os.fsdecode(raw), *(raw.decode(page, "replace") for page in _CODE_PAGES)]


def _folded(name: str) -> str:
    return unicodedata.normalize("NFD", name).casefold()
