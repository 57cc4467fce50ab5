"""Atomic writing of files: an existing file survives any failure to replace it."""

import errno
import os
import secrets
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a temporary file to write, then syncs it to disk and renames it to `path`."""
    destination = _destination(path)
    partial = _reserve_beside(destination)
    try:
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(destination)
    except OSError as error:
        # The error names the temporary file, or none at all.
        cause = (error.strerror or str(error)).replace(str(partial), str(path))
        raise OSError(error.errno, cause, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)


def check_writable(path: Path) -> None:
    """Raises OSError if `replacing` could not write to `path`."""
    _reserve_beside(_destination(path)).unlink(missing_ok=True)


def remove_leftovers(path: Path) -> None:
    """Removes the temporary files that killed processes left while replacing `path`."""
    destination = _destination(path)
    for partial in destination.parent.glob(f"{_prefix(destination)}*.partial"):
        with suppress(OSError):
            partial.unlink()


def _destination(path: Path) -> Path:
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "a folder has this name", str(path))
    if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
        raise PermissionError(errno.EACCES, "this file cannot be replaced", str(path))
    return path.resolve() if path.is_symlink() else path


def _prefix(destination: Path) -> str:
    """The start of a temporary file's name: a hash, as the real name may be too long to extend."""
    return f".{zlib.crc32(os.fsencode(destination.name)):08x}-"


def _reserve_beside(destination: Path) -> Path:
    """Creates an empty temporary file in the same folder, where a rename is atomic."""
    partial = destination.with_name(f"{_prefix(destination)}{secrets.token_hex(8)}.partial")
    try:
        partial.touch(exist_ok=False)
    except OSError as error:
        cause = "its folder does not exist" if error.errno == errno.ENOENT else error.strerror
        raise OSError(error.errno, cause, str(destination)) from None
    return partial
