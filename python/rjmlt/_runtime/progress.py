"""Reports of a render's progress, to a callback or as a bar."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from rjmlt._runtime.result import Result


@dataclass(frozen=True, kw_only=True)
class Progress:
    """How far a render has come. A `progress` callback gets one about 20 times a second.

    Attributes:
        fraction: The share of `spp` or `time` that is spent, from 0 to 1.
        samples: Samples, or chain steps, so far over the whole image.
        seconds: Time spent so far.
    """

    fraction: float
    samples: int
    seconds: float
    _look: Callable[[], Result] | None = field(default=None, repr=False, compare=False)

    def snapshot(self) -> Result:
        """The result so far, for which the render pauses. Call it inside the callback."""
        if self._look is None:
            raise RuntimeError("only the progress of `render` has an image")
        return self._look()

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_look": None}


Callback = Callable[[Progress], object]


def check_progress(progress: object) -> None:
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise TypeError(f"progress must be None, True, False or a function, not {progress!r}")


@contextmanager
def reporting(progress: Callback | bool | None, label: str) -> Iterator[Callback | None]:
    """Turns `render`'s argument `progress` into a callback, which may draw a bar, or None."""
    if callable(progress):
        yield progress
    elif progress or (progress is None and _is_interactive()):
        from tqdm.auto import tqdm

        layout = "{l_bar}{bar}| {elapsed}<{remaining}"
        with tqdm(total=1000, desc=label, bar_format=layout, smoothing=0, miniters=0) as bar:
            yield lambda now: bar.update(int(1000 * now.fraction) - bar.n)
    else:
        yield None


def _is_interactive() -> bool:
    """Whether output goes to a terminal or a notebook, rather than to a log."""
    ipython = sys.modules.get("IPython")
    if ipython is not None and hasattr(ipython.get_ipython(), "kernel"):
        return True
    return sys.stderr is not None and sys.stderr.isatty()
