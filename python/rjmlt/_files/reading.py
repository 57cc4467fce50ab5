"""Finds files despite wrong slashes or letter case, decompresses them, and decodes their text."""

import contextlib
import gzip
import io
import os
import unicodedata
import zlib
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from pathlib import Path

import charset_normalizer

from rjmlt._errors import SceneError, suggestion
from rjmlt._files import limits

_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "latin_1"]
_USUAL_RATIO = 32
# Within quotes, the "\b" of a Windows path such as "textures\brick.png" is read as an escape.
_TO_SLASHES = str.maketrans({"\\": "/", "\b": "/b", "\f": "/f", "\n": "/n", "\r": "/r", "\t": "/t"})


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
    """A file's content, decompressed if it is gzipped.

    Output beyond the usual compression ratio is only counted, and decompressed a second time if it
    is within the limit. So a decompression bomb is refused before it takes much memory.
    """
    data = read_bytes(path)
    if not data.startswith(b"\x1f\x8b"):
        return data
    limit = limits.max_decompressed(len(data))
    with _decompressing(path), gzip.open(io.BytesIO(data)) as file:
        usual = [file.read(len(data)) for _ in range(_USUAL_RATIO)]
        kept = file.tell()
        _check_size(path, file.seek(limit + 1), limit)
        file.seek(kept)
        return b"".join([*usual, file.read()])


def inflate(path: Path, data: bytes) -> bytes:
    """Decompresses the zlib or gzip stream at the start of `data`."""
    stream, limit = zlib.decompressobj(32 + zlib.MAX_WBITS), limits.max_decompressed(len(data))
    with _decompressing(path):
        content = stream.decompress(data, limit + 1)
        _check_size(path, len(content), limit)
        if not stream.eof:
            raise EOFError
    return content


@contextlib.contextmanager
def _decompressing(path: Path) -> Iterator[None]:
    try:
        yield
    except EOFError:
        raise SceneError(f"{path}: its compressed data is cut short") from None
    except (gzip.BadGzipFile, zlib.error) as error:
        raise SceneError(f"{path}: its compressed data is corrupt ({error})") from None


def _check_size(path: Path, size: int, limit: int) -> None:
    if size > limit:
        raise SceneError(f"{path}: unpacks to more than the limit of {limit} bytes for its size")


def decoded(data: bytes) -> str:
    """Decodes by the byte-order mark, or else by the first of `_ENCODINGS` in which all is valid.

    The library's statistics are given next to no sample. A scene is ASCII but for a few names,
    from which they cannot tell one code page from another, and would misread Western names too.
    """
    return str(
        charset_normalizer.from_bytes(
            data,
            cp_isolation=_ENCODINGS,
            steps=1,
            chunk_size=1,
            threshold=float("inf"),
            preemptive_behaviour=False,  # Editors convert files without updating a declaration.
        ).best()
    )


def read_text(path: Path) -> str:
    return text_of(path, read_unpacked(path))


def text_of(path: Path, data: bytes) -> str:
    """The text in a file's `data`, with LF for every line end."""
    text = decoded(data)
    if "\0" in text[:4]:
        raise SceneError(
            f"{path}: starts with zero bytes, so it is not text, or is UTF-16 that is damaged or "
            f"has no byte-order mark: save it as UTF-8"
        )
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def encoding_hint(name: str) -> str:
    """The end of a message about a name that matches nothing, if its code page may be why."""
    hint = "; if the files that hold this name are in a legacy code page, save them as UTF-8"
    return "" if name.isascii() else hint


def find_file(folder: Path, name: str) -> Path:
    """The file that a scene in `folder` calls `name`, whatever its slashes and letter case."""
    if not name or "\0" in name:
        raise SceneError(f"{name!r} is not a file name")
    try:
        return folder / name if (folder / name).exists() else _follow(folder, name)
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


def _follow(folder: Path, name: str) -> Path:
    """Resolves `name` one component at a time, ignoring letter case if nothing matches exactly."""
    for part in Path(name.translate(_TO_SLASHES)).parts:
        if (folder / part).exists():
            folder /= part
            continue
        entries = sorted(entry.name for entry in folder.iterdir()) if folder.is_dir() else []
        # Old archives unpack to names that are still in their code page.
        matches = [e for e in entries if _folded(decoded(os.fsencode(e))) == _folded(part)]
        if not matches:
            raise MissingFile(
                f"the file {name!r} is missing: there is no {part!r} in {folder.absolute()}"
                + encoding_hint(name)
                + suggestion(part, entries)
            )
        if len(matches) > 1:
            both = " and ".join(matches)
            raise SceneError(f"the file {name!r} is ambiguous: {folder} holds {both}")
        folder /= matches[0]
    return folder


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKD", name).casefold()
