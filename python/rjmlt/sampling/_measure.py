"""The domain of a sampler, and the measure that its density refers to."""

import copy
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rjmlt import _arguments
from rjmlt.sampling._patches import Atoms, Flat, Floats, Patch, Sphere

_MOST_AXES = 6


class Measure:
    """A count, length, area or solid angle on a set of points. Make one with a class method.

    The set must hold every sample, and may hold more. `a + b` is the union of two sets that do not
    overlap; use `tagged` to keep them apart.
    """

    def __init__(self, patches: Iterable[Patch]) -> None:
        # Lower dimensions come first, so that a point on, say, a specular direction is assigned to
        # that patch and not to the sphere around it.
        self._patches = sorted(patches, key=lambda patch: patch.dimension)

    @classmethod
    def box(cls, low: ArrayLike, high: ArrayLike) -> "Measure":
        """Length, area or volume between two corners, which have up to six coordinates."""
        start, end = np.atleast_1d(np.asarray(low, np.float64), np.asarray(high, np.float64))
        if start.ndim != 1 or start.shape != end.shape or not 1 <= len(start) <= _MOST_AXES:
            raise ValueError(f"low and high must both have from 1 to {_MOST_AXES} coordinates")
        if not (np.isfinite([start, end]).all() and (start < end).all()):
            raise ValueError(f"low must be below high, and both finite, not {start} and {end}")
        return cls([Flat(start.copy(), np.diag(end - start))])

    @classmethod
    def solid_angle(cls) -> "Measure":
        """Solid angle on the unit vectors (x, y, z)."""
        return cls([Sphere(np.zeros(3), np.eye(3))])

    @classmethod
    def counting(cls, points: ArrayLike) -> "Measure":
        """Distinct points, as rows or as single numbers. A density on them is a probability."""
        rows = np.array(points, np.float64)
        if rows.ndim not in (1, 2) or not rows.size or not np.isfinite(rows).all():
            raise ValueError("points must be finite, and have the shape (n,) or (n, columns)")
        return cls([Atoms(np.unique(rows.reshape(len(rows), -1), axis=0))])

    def tagged(self, tag: int) -> "Measure":
        """The same measure, on points with one more column, which holds `tag`."""
        tag = _arguments.integer("tag", tag, -(2**31))
        patches = [copy.copy(patch) for patch in self._patches]
        for patch in patches:
            patch.tags = (*patch.tags, tag)
        return Measure(patches)

    def __add__(self, other: "Measure") -> "Measure":
        if not isinstance(other, Measure):
            return NotImplemented
        if self._columns != other._columns:
            raise ValueError(f"cannot unite points of {self._columns} and {other._columns} columns")
        return Measure(self._patches + other._patches)

    def __repr__(self) -> str:
        dimensions = sorted({patch.dimension for patch in self._patches})
        return f"<Measure of dimension {' and '.join(map(str, dimensions))}>"

    @property
    def _columns(self) -> int:
        return self._patches[0].columns

    def _split(self, x: Floats) -> list[tuple[NDArray[np.intp], Floats]]:
        """For each patch, the indices of the rows of `x` on it, and their chart coordinates.

        Rows of NaN are skipped.
        """
        left = np.flatnonzero(~np.isnan(x).any(axis=1))
        parts = []
        for patch in self._patches:
            rows, chart = patch.locate(x[left])
            parts.append((left[rows], chart))
            left = np.delete(left, rows)
        if len(left):
            raise AssertionError(f"the sample {x[left[0]]} lies outside the sampler's measure")
        return parts

    def _random_points(self, count: int, rng: np.random.Generator) -> Floats:
        """About `count` random points: equally many per patch, and uniform in its chart."""
        each = -(-count // len(self._patches))
        return np.vstack([patch.place(rng.random((each, patch.axes))) for patch in self._patches])
