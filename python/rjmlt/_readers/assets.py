"""Loads the files that a scene names, each once, in background threads."""

import contextlib
import os
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from rjmlt._errors import SceneError
from rjmlt._files.place import Place
from rjmlt._files.reading import record_file, search

_T = TypeVar("_T")

Folders = tuple[Path, ...]

_MAX_THREADS = 8  # Each holds a whole file and its decoded form.


class Assets:
    """A cache of loaded files. A file is read by calling `load(path, *options)`."""

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MAX_THREADS), "rjmlt-load")
        self._paths: dict[tuple[Folders, str], Path] = {}
        self._jobs: dict[tuple[object, ...], Future[Any]] = {}

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)  # Ctrl-C must not wait for a file.

    def find(self, folders: Folders, name: str) -> Path:
        if (folders, name) not in self._paths:
            self._paths[folders, name] = search(folders, name)
            record_file(self._paths[folders, name])  # The thread that loads it records nothing.
        return self._paths[folders, name]

    def start(
        self, load: Callable[..., _T], folders: Folders, name: str, *options: Hashable
    ) -> Future[_T]:
        path = self.find(folders, name)
        key = (load, path, *options)
        if key not in self._jobs:
            self._jobs[key] = self._pool.submit(_run, load, path, *options)
        return self._jobs[key]

    def prefetch(
        self, load: Callable[..., object], folders: Folders, name: str, *options: Hashable
    ) -> None:
        """Starts to load a file. Any error is raised only when the file is `read`."""
        with contextlib.suppress(SceneError):
            self.start(load, folders, name, *options)

    def read(
        self, place: Place, load: Callable[..., _T], folders: Folders, name: str, *options: Hashable
    ) -> _T:
        """Waits for a file to load. An error is reported at `place`, which refers to the file."""
        return place.call(lambda: self.start(load, folders, name, *options).result())


def _run(load: Callable[..., _T], path: Path, *options: Hashable) -> _T:
    try:
        with np.errstate(all="ignore"):
            return load(path, *options)
    except SceneError as error:
        # A fresh error, so that Place.call adds the place in the scene that named this file.
        raise SceneError(str(error)) from None
