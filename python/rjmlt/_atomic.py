"""Atomic writing of files: an existing file survives any failure to replace it."""

import errno
import hashlib
import os
import secrets
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_OWNER_READS_AND_WRITES = stat.S_IRUSR | stat.S_IWUSR


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a temporary file to write, then syncs it to disk and renames it to `path`.

    A file that is replaced keeps its mode, and its owner and group as far as this process may.
    """
    destination = _destination(path)
    partial = _reserve_beside(destination)
    try:
        _copy_access(destination, partial, _OWNER_READS_AND_WRITES)  # Before it has any content.
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        _copy_access(destination, partial)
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


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Holds the sole right to replace `path`, or raises BlockingIOError.

    The operating system holds the lock, and so frees it when the process dies. It is on a hidden
    file beside `path`, which itself is another file after each replacement.
    """
    import filelock

    destination = _destination(path)
    digest = hashlib.sha256(os.fsencode(destination.name)).hexdigest()[:16]
    marker = destination.with_name(f".{digest}.lock")
    try:
        held = filelock.FileLock(marker).acquire(blocking=False)
    except filelock.Timeout:
        cause = "another render is using it: wait for that one, or choose another file"
        raise BlockingIOError(errno.EWOULDBLOCK, cause, str(path)) from None
    with held:
        try:
            yield
        finally:
            with suppress(OSError):  # Windows refuses while it is held.
                marker.unlink()


def _copy_access(source: Path, target: Path, more: int = 0) -> None:
    """A failure is ignored: `source` may not exist, and some file systems have no modes."""
    with suppress(OSError):
        status = source.stat()
        if hasattr(os, "chown"):
            for owner in (-1, status.st_uid):
                with suppress(OSError):
                    os.chown(target, owner, status.st_gid)
        target.chmod(stat.S_IMODE(status.st_mode) | more)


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
