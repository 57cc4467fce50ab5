"""Files that include one another."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Generic, TypeVar

from rjmlt._files import limits
from rjmlt._files.place import Place

_T = TypeVar("_T")

# What an inclusion costs beyond its content, in the same unit. It allows 65,536 of an empty file.
_OVERHEAD = 256


class Includes(Generic[_T]):
    """Parses each file once, and refuses cycles and runaway repetition.

    Args:
        parse: Returns a file's content, and its size in elements or statements.
    """

    def __init__(self, parse: Callable[[Path], tuple[_T, int]]) -> None:
        self._parse = parse
        self._parsed: dict[Path, tuple[_T, int]] = {}
        self._open: list[Path] = []
        self._repeated = 0

    @contextlib.contextmanager
    def entering(self, path: Path, place: Place) -> Iterator[_T]:
        key = path.resolve()
        if key in self._open:
            cycle = " -> ".join(file.name for file in [*self._open[self._open.index(key) :], key])
            place.fail(f"the includes form a cycle: {cycle}")
        if len(self._open) > limits.INCLUDE_DEPTH:
            place.fail(f"includes are nested deeper than the limit of {limits.INCLUDE_DEPTH}")
        if key in self._parsed:
            self._repeated += self._parsed[key][1] + _OVERHEAD
            if self._repeated > limits.INCLUDED:
                place.fail(f"repeated includes go beyond the limit of {limits.INCLUDED} items")
        else:
            self._parsed[key] = self._parse(path)
        self._open.append(key)
        yield self._parsed[key][0]
        self._open.pop()
