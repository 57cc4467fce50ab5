"""Expands the includes of a scene file, within limits."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Generic, TypeVar

from rjmlt._files import limits
from rjmlt._files.place import Place

_Content = TypeVar("_Content")
_Result = TypeVar("_Result")

# Each inclusion counts as this many items on top of the file's own, so that the limit also covers
# empty files: one can be included 65,536 times.
_OVERHEAD = 256


class Includes(Generic[_Content]):
    """Parses each file once, and refuses include cycles and exponential expansion.

    Args:
        parse: Returns a file's content, and its number of items (elements or statements).
    """

    def __init__(self, parse: Callable[[Path], tuple[_Content, int]]) -> None:
        self._parse = parse
        self._resolved = functools.cache(Path.resolve)
        self._parsed: dict[Path, tuple[_Content, int]] = {}
        self._open: list[Path] = []
        self._start(dry_run=True)

    def expand(self, read_scene: Callable[[], _Result]) -> _Result:
        """Calls `read_scene`, which must start afresh each time and `include` every file.

        The first call is a dry run that expands each file only once, and counts what repeating it
        would add. So a scene beyond the limit is refused in time proportional to its files' size.
        If no file was repeated, that call's result is complete; otherwise there is a second call.
        """
        result = read_scene()
        if not self._repeated:
            return result
        self._start(dry_run=False)
        return read_scene()

    def include(
        self, path: Path, place: Place, visit: Callable[[_Content], list[_Result]]
    ) -> list[_Result]:
        """What `visit` makes of a file's content. `place` is the statement that includes it."""
        key = self._resolved(path)
        if key in self._open:
            cycle = " -> ".join(file.name for file in [*self._open[self._open.index(key) :], key])
            place.fail(f"the includes form a cycle: {cycle}")
        if len(self._open) > limits.INCLUDE_DEPTH:
            place.fail(f"includes are nested deeper than the limit of {limits.INCLUDE_DEPTH}")
        if key not in self._parsed:
            self._parsed[key] = self._parse(path)
        content, size = self._parsed[key]

        before, is_repeat = self._total, key in self._expanded_sizes
        skips = is_repeat and self._dry_run
        count = self._expanded_sizes[key] if skips else size + _OVERHEAD
        self._total += count
        self._repeated += count if is_repeat else 0
        if self._repeated > limits.INCLUDED:
            place.fail(f"repeated includes go beyond the limit of {limits.INCLUDED} items")
        if skips:
            return []
        self._open.append(key)
        result = visit(content)
        self._open.pop()
        self._expanded_sizes[key] = self._total - before
        return result

    def _start(self, dry_run: bool) -> None:
        self._dry_run = dry_run
        self._total = self._repeated = 0  # Items so far, and those from files included before.
        self._expanded_sizes: dict[Path, int] = {}  # A file's items, with all that it includes.
