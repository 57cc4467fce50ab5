"""The base class of the samplers that wrap the C++ core."""

import functools
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from rjmlt import _arguments
from rjmlt._native import core
from rjmlt.sampling._measure import Measure
from rjmlt.sampling._patches import Atoms, Flat, Floats, Patch, Sphere, Warped

_POINT, _LINE, _PLANE, _SPHERE, _ANALYTIC = range(5)  # As in `Patch::Kind` of the core.


def floats(value: ArrayLike) -> Floats:
    return np.asarray(value, np.float64)


def vector(name: str, value: object, length: int = 3) -> list[float]:
    items = _arguments.sequence(name, value, f"{length} numbers", length)
    return [_arguments.finite(name, item) for item in items]


class BoundSampler:
    """A `Sampler` that calls the C++ core. Arrays of a wrong shape or range raise ValueError."""

    def __init__(self, native: "core.Sampler") -> None:
        self._native = native

    @property
    def dimensions(self) -> int:
        """The number of random numbers reserved for one sample, including any that are unused."""
        return self._native.layout()[0]

    @property
    def measure(self) -> Measure:
        """The domain of the samples, and the measure with respect to which `pdf` is a density."""
        return self._measure

    def sample(self, u: ArrayLike, /) -> Floats:
        """Turns (n, dimensions) numbers in [0, 1) into (n, columns) samples; NaN if one fails."""
        return self._native.sample(floats(u))

    def pdf(self, x: ArrayLike, /) -> Floats:
        """The (n,) densities; zero for a row of NaN."""
        return self._native.pdf(floats(x))[:, 0]

    def invert(self, x: ArrayLike, /, *, seed: int = 0) -> Floats:
        """Random numbers that `sample` maps to `x`, uniform among all that do; NaN if none does."""
        return self._native.invert(floats(x), _arguments.seed(seed))

    @functools.cached_property
    def _measure(self) -> Measure:
        _, coordinates, tagged = self._native.layout()
        table = self._native.domain().reshape(-1, 14)
        if coordinates == 0:
            return Measure.counting(table[:, 1])
        charts = iter(self._native.charts())
        patches = [_patch(row[0], row[2:].reshape(4, 3)[:, :coordinates], charts) for row in table]
        for patch, tag in zip(patches, table[:, 1], strict=True):
            patch.tags = (tag,) if tagged else ()
        return Measure(patches)


def _patch(kind: float, vectors: Floats, charts: Iterator["core.Sampler"]) -> Patch:
    origin, spans = vectors[0], vectors[1:]
    if kind == _POINT:
        return Atoms(origin[None])
    if kind in (_LINE, _PLANE):
        return Flat(origin, spans[: 1 if kind == _LINE else 2])
    if kind == _SPHERE:
        return Sphere(origin, spans)
    chart = next(charts)
    return Warped(chart.sample, lambda x: chart.invert(x, 0))
