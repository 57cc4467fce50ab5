"""Estimates from independent runs, with 95 % confidence intervals.

Every quantity here is positive and skewed, so intervals are symmetric in its logarithm. Their
width comes from the jackknife over runs and Student's t, with Welch's degrees of freedom.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rjmlt.analysis._extras import require
from rjmlt.analysis._metrics import Array

# The slope of log(error) against log(time). A flatter curve is not extrapolated.
_FLATTEST_SLOPE = -0.05


@dataclass(frozen=True)
class Estimate:
    """A value and its uncertainty.

    `terms` holds, for each independent sample behind the value, its contribution to the variance of
    log(value) and its degrees of freedom.
    """

    value: float
    terms: tuple[tuple[float, int], ...] = ((math.nan, 1),)

    def interval(self) -> tuple[float, float]:
        """The 95 % confidence interval, by Welch's approximation; NaN with too few runs."""
        variance = sum(part for part, _ in self.terms)
        if not math.isfinite(variance):
            return math.nan, math.nan
        if variance == 0:
            return self.value, self.value
        freedom = 1 / sum((part / variance) ** 2 / degrees for part, degrees in self.terms)
        quantile = require("scipy.special", "confidence intervals").stdtrit(freedom, 0.975)
        factor = math.exp(min(quantile * math.sqrt(variance), 700))
        return self.value / factor, self.value * factor

    def over(self, other: "Estimate") -> "Estimate":
        """The ratio to an independent estimate."""
        if other.value == 0:
            return Estimate(math.inf if self.value else 1.0, self.terms + other.terms)
        return Estimate(self.value / other.value, self.terms + other.terms)


def verdict(ratio: Estimate) -> str:
    low, high = ratio.interval()
    if math.isnan(low):
        return "too few runs"
    return "lower" if high < 1 else "higher" if low > 1 else "within the noise"


def mean(values: Array) -> Estimate:
    return _estimate(float(values.mean()), [rest.mean() for rest in _leave_one_out(values, 1)])


def deviation(values: Array) -> Estimate:
    """The standard deviation across runs."""
    if len(values) < 2:
        return Estimate(math.nan)
    value = float(values.std(ddof=1))
    left_out = np.array([rest.std(ddof=1) for rest in _leave_one_out(values, 2)])
    if not left_out.all():
        return _estimate(value, left_out)
    # The variance of a standard deviation is dominated by a few extreme runs. With all its degrees
    # of freedom the interval would be too narrow, so they are halved.
    variance, degrees = _jackknife(np.log(left_out))
    return Estimate(value, ((variance, max(degrees // 2, 1)),))


def flicker(frames: Array) -> Estimate:
    """sqrt(mean over pixels of the variance across frames). Frames lie along the first axis."""
    count = len(frames)
    if count < 2:
        return Estimate(math.nan)
    centre = frames.mean(axis=0, dtype=np.float64)
    squares = np.array([((frame - centre) ** 2).mean() for frame in frames])
    value = math.sqrt(squares.sum() / (count - 1))
    if count < 3:
        return Estimate(value)
    without = (squares.sum() - squares * count / (count - 1)) / (count - 2)
    return _estimate(value, np.sqrt(np.maximum(without, 0)))


def time_to_reach(seconds: Array, curves: Array, targets: Array) -> Estimate:
    """The time at which the mean of `curves` (runs, snapshots) falls to the mean of `targets`.

    `targets` holds the final errors of other, independent runs.
    """
    curve, target = curves.mean(axis=0), float(targets.mean())
    value = _crossing(seconds, curve, target)
    if math.isnan(value):
        return Estimate(value)
    samples = (
        [_crossing(seconds, rest.mean(axis=0), target) for rest in _leave_one_out(curves, 1)],
        [_crossing(seconds, curve, float(rest.mean())) for rest in _leave_one_out(targets, 1)],
    )
    return Estimate(value, tuple(_jackknife(np.log(sample)) for sample in samples))


def _crossing(seconds: Array, errors: Array, target: float) -> float:
    """The time after which the error stays below `target`, interpolated in log-log space."""
    if target <= 0 or errors.min() <= 0:
        return math.nan
    x, y = np.log(seconds), np.log(errors / target)
    above = np.flatnonzero(y > 0)
    if above.size and (i := above[-1]) < len(y) - 1:
        return math.exp(x[i] + (x[i + 1] - x[i]) * y[i] / (y[i] - y[i + 1]))

    # The crossing lies before the first snapshot or after the last. Extrapolate with the slope of a
    # line fitted to the nearer half of the curve.
    half = len(y) // 2 + 1
    nearest, end = (slice(-half, None), -1) if above.size else (slice(half), 0)
    offsets = x[nearest] - x[nearest].mean()
    if np.ptp(offsets) < 0.1:  # A long first pass overran these snapshots.
        return math.nan
    slope = offsets @ y[nearest] / (offsets @ offsets)
    if slope > _FLATTEST_SLOPE or abs(shift := y[end] / slope) > 50:
        return math.nan
    return math.exp(x[end] - shift)


def _leave_one_out(values: Array, fewest_left: int) -> list[Array]:
    if len(values) <= fewest_left:
        return []
    return [np.delete(values, index, axis=0) for index in range(len(values))]


def _jackknife(left_out: Array) -> tuple[float, int]:
    degrees = len(left_out) - 1
    return (float(degrees * left_out.var()), degrees) if degrees > 0 else (math.nan, 1)


def _estimate(value: float, left_out: Sequence[float] | Array) -> Estimate:
    return Estimate(value, (_jackknife(np.asarray(left_out, np.float64) / (value or 1)),))
