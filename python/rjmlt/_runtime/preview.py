"""Pictures of a render in progress: in a file, and in a notebook's cell."""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from time import perf_counter
from typing import Any

from rjmlt._files import images
from rjmlt._runtime.result import Result

_FIRST_AFTER, _INTERVAL = 1.0, 2.0  # Seconds.
_MOST_TIME_SHARE = 0.05  # Large pictures are refreshed less often, as the render waits for them.


class PreviewFile:
    """An image file, which is replaced atomically. Create it early, as it checks the path."""

    def __init__(self, path: Path) -> None:
        images.check_writable(path)
        self._path = path
        self._has_warned = False

    def __call__(self, result: Result, final: bool) -> None:
        try:
            result.save(self._path)
        except OSError as error:
            if not self._has_warned:
                message = f"cannot write the preview {self._path}: {error.strerror or error}"
                warnings.warn(message, RuntimeWarning, stacklevel=2)
            self._has_warned = True


class PreviewCell:
    """A picture in the output of a notebook's cell. A render that ends at once shows none."""

    def __init__(self, display: Callable[..., Any]) -> None:
        """`display` is IPython's function of that name."""
        self._display = display
        self._handle: Any = None

    def __call__(self, result: Result, final: bool) -> None:
        if self._handle is not None:
            self._handle.update(result)
        elif not final:
            self._handle = self._display(result, display_id=True)


class Previews:
    """Refreshes pictures every few seconds, and once more at the end."""

    def __init__(self, pictures: Sequence[PreviewFile | PreviewCell]) -> None:
        self._pictures = pictures
        self._due = perf_counter() + _FIRST_AFTER
        self._last_cost = 0.0

    def refresh_if_due(self, snapshot: Callable[[], Result]) -> None:
        if not self._pictures or (start := perf_counter()) < self._due:
            return
        result = snapshot()
        for picture in self._pictures:
            picture(result, final=False)
        # One slow refresh, such as the first with its imports, must not hold back the next.
        cost = perf_counter() - start
        self._due = start + max(_INTERVAL, min(cost, self._last_cost) / _MOST_TIME_SHARE)
        self._last_cost = cost

    def refresh_files(self, result: Result) -> None:
        for picture in self._pictures:
            if isinstance(picture, PreviewFile):
                picture(result, final=False)

    def finish(self, result: Result) -> None:
        for picture in self._pictures:
            picture(result, final=True)
