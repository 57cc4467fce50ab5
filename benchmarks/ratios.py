"""Metrics of single runs, and their summaries over repeats and scenes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import geometric_mean

from benchmarks.runs import Measurement, Run

Metric = Callable[[Run], float | None]


@dataclass(frozen=True)
class Spread:
    """A geometric mean, with the least and the greatest of the figures behind it."""

    mean: float
    low: float
    high: float


def spread(values: Sequence[float | None]) -> Spread | None:
    """Summarises the values that are known and positive. None if there are none."""
    known = [value for value in values if value]
    return Spread(geometric_mean(known), min(known), max(known)) if known else None


def ratio(above: Sequence[float | None], below: Sequence[float | None]) -> Spread | None:
    """Divides the runs of each repeat, which are close in time and so see the same machine load."""
    return spread([a / b for a, b in zip(above, below, strict=True) if a and b])


def overall(scenes: Sequence[Spread]) -> Spread:
    """Geometric means over the scenes: of their means, their lowest and their highest repeats."""
    return Spread(
        geometric_mean(scene.mean for scene in scenes),
        geometric_mean(scene.low for scene in scenes),
        geometric_mean(scene.high for scene in scenes),
    )


def values(metric: Metric, runs: Sequence[Run]) -> list[float | None]:
    return [metric(run) for run in runs]


def _measured(figure: Callable[[Measurement], float | None]) -> Metric:
    return lambda run: figure(run.measured) if run.measured else None


seconds = _measured(lambda m: m.seconds)
bootstrap_seconds = _measured(lambda m: m.bootstrap_seconds)
load_seconds = _measured(lambda m: m.load_seconds)
launch_seconds = _measured(lambda m: m.launch_seconds)
peak_megabytes = _measured(lambda m: m.peak_bytes and m.peak_bytes / 1e6)
embree_percent = _measured(lambda m: m.embree_share and 100 * m.embree_share)

# In millions a second.
sample_rate = _measured(lambda m: m.samples / m.seconds / 1e6)
steady_rate = _measured(lambda m: m.samples / (m.seconds - (m.bootstrap_seconds or 0)) / 1e6)
ray_rate = _measured(lambda m: m.rays and m.rays / m.seconds / 1e6)


def error_time(run: Run) -> float | None:
    return run.rel_mse * run.measured.seconds if run.rel_mse and run.measured else None


def variance_time(run: Run) -> float | None:
    return run.variance_time


def brightness(run: Run) -> float | None:
    return run.brightness


# The scenes whose reference's own error is over a fifth of the error of a short render.
INEXACT_REFERENCES = ("cornell-box",)


def reliable_error_time(run: Run) -> float | None:
    """`error_time`, or `variance_time` where the reference's own error would hide a gain."""
    return variance_time(run) if run.job.scene.name in INEXACT_REFERENCES else error_time(run)


# The choices of `--score`, each with its title in tables.
SCORES: dict[str, tuple[str, Metric]] = {
    "error": ("relMSE x s", reliable_error_time),
    "variance": ("variance x s", variance_time),
}
