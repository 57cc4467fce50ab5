"""Reports of a render's progress, to a callback or as a bar."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import import_module

from rjmlt._runtime.result import Result


@dataclass(frozen=True, kw_only=True)
class Progress:
    """How far a render has come. A `progress` callback gets one about 20 times a second.

    Attributes:
        fraction: The share of `spp` or `time` that is spent, from 0 to 1. With `noise`, it is an
            estimate, which may fall.
        samples: Samples, or chain steps, so far over the whole image.
        seconds: Time spent so far.
        noise: The latest estimate of `Stats.noise`, or NaN before the first.
    """

    fraction: float
    samples: int
    seconds: float
    noise: float = field(default=math.nan, compare=False)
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

        layout = "{l_bar}{bar}| {elapsed}{postfix}"
        with tqdm(total=1000, desc=label, bar_format=layout, miniters=0) as bar:

            def draw(now: Progress) -> None:
                texts = [] if math.isnan(now.noise) else [f"noise {now.noise:.3g}"]
                if 0 < now.fraction < 1:
                    texts.append(
                        f"{tqdm.format_interval(now.seconds * (1 / now.fraction - 1))} left"
                    )
                bar.set_postfix_str(", ".join(texts), refresh=False)
                bar.update(int(1000 * now.fraction) - bar.n)

            yield draw
    else:
        yield None


def notebook_display() -> Callable[..., object] | None:
    """IPython's `display`, if this process is a notebook's kernel."""
    ipython = sys.modules.get("IPython")
    if ipython is None or not hasattr(ipython.get_ipython(), "kernel"):
        return None
    display: Callable[..., object] = import_module("IPython.display").display
    return display


def _is_interactive() -> bool:
    """Whether output goes to a terminal or a notebook, rather than to a log."""
    return notebook_display() is not None or (sys.stderr is not None and sys.stderr.isatty())
