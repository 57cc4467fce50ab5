"""Atomic writing of files: an existing file survives any failure to replace it."""

import errno
import hashlib
import os
import secrets
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from boltons.fileutils import AtomicSaver


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a temporary file to write, then syncs it to disk and renames it to `path`.

    A file that is replaced keeps its mode, and its owner and group as far as this process may.
    """
    with _saver(path) as saver, saver:
        _copy_owner(saver.dest_path, saver.part_path)
        yield Path(saver.part_path)


def check_writable(path: Path) -> None:
    """Raises OSError if `replacing` could not write to `path`."""
    with _saver(path) as saver:
        saver.setup()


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


@contextmanager
def _saver(path: Path) -> Iterator[AtomicSaver]:
    """A saver whose errors name `path`, and whose temporary file does not outlive the block."""
    destination = _destination(path)
    name = f"{_prefix(destination)}{secrets.token_hex(8)}.partial"
    saver = AtomicSaver(os.fspath(destination), part_file=name)
    try:
        yield saver
    except OSError as error:
        cause = (error.strerror or str(error)).replace(saver.part_path, str(path))
        if error.errno == errno.ENOENT and not destination.parent.exists():
            cause = "its folder does not exist"
        raise OSError(error.errno, cause, str(path)) from None
    finally:
        if saver.part_file:  # The saver leaves it if the disk is found full when it syncs.
            saver.part_file.close()
            Path(saver.part_path).unlink(missing_ok=True)


def _copy_owner(source: str, target: str) -> None:
    if hasattr(os, "chown"):
        with suppress(OSError):
            status = Path(source).stat()
            os.chown(target, -1, status.st_gid)
            os.chown(target, status.st_uid, -1)


def _destination(path: Path) -> Path:
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "a folder has this name", str(path))
    if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
        raise PermissionError(errno.EACCES, "this file cannot be replaced", str(path))
    return Path(os.path.realpath(path))


def _prefix(destination: Path) -> str:
    """The start of a temporary file's name: a hash, as the real name may be too long to extend."""
    return f".{zlib.crc32(os.fsencode(destination.name)):08x}-"
