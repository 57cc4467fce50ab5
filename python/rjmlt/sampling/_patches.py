"""The patches that make up a measure: sets of points, parallelograms, spheres and other surfaces.

Each has a chart: a parameterisation by the unit cube, over which a density is integrated.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]

# How far off a patch a point may lie, relative to the patch's size.
_SLACK = 1e-6
_STEP = 1e-6  # Of a finite difference in a chart.


class Patch(ABC):
    """One piece of a sampler's domain. A point is its coordinates, then the constants `tags`."""

    axes: int  # The number of chart coordinates.
    # For a discrete patch, the length of each point's interval in the chart; otherwise zero.
    grain: float = 0.0
    tags: tuple[float, ...] = ()

    @property
    def dimension(self) -> int:
        return 0 if self.grain else self.axes

    @property
    def columns(self) -> int:
        return self.place(np.zeros((1, self.axes))).size

    def place(self, chart: Floats) -> Floats:
        return np.hstack([self._place(chart), np.tile(self.tags, (len(chart), 1))])

    def locate(self, x: Floats) -> tuple[NDArray[np.intp], Floats]:
        """The indices of the rows of `x` that lie on the patch, and their chart coordinates."""
        width = x.shape[1] - len(self.tags)
        rows = np.flatnonzero((x[:, width:] == self.tags).all(axis=1))
        chart, distance = self._locate(x[rows, :width])
        on = distance <= _SLACK
        return rows[on], np.clip(chart[on], 0, np.nextafter(1, 0))

    @abstractmethod
    def jacobian(self, chart: Floats) -> Floats:
        """The Jacobian determinant of the chart: measure per unit of chart volume."""

    @abstractmethod
    def _place(self, chart: Floats) -> Floats: ...

    @abstractmethod
    def _locate(self, x: Floats) -> tuple[Floats, Floats]:
        """The chart coordinates of the nearest points, and their distances over the patch size."""


class Atoms(Patch):
    """A finite set of points, with the counting measure."""

    axes = 1

    def __init__(self, points: Floats) -> None:
        self.points = points
        self.grain = 1 / len(points)

    def jacobian(self, chart: Floats) -> Floats:
        return np.full(len(chart), float(len(self.points)))

    def _place(self, chart: Floats) -> Floats:
        count = len(self.points)
        return self.points[np.minimum((chart[:, 0] * count).astype(np.intp), count - 1)]

    def _locate(self, x: Floats) -> tuple[Floats, Floats]:
        if len(self.points) == 1:
            nearest = np.zeros(len(x), np.intp)
        else:
            from scipy.spatial import KDTree

            nearest = KDTree(self.points).query(x)[1]
        found = self.points[nearest]
        distance = np.abs(x - found).max(axis=1) / np.maximum(np.abs(found).max(axis=1), 1)
        return nearest[:, None].astype(np.float64) * self.grain, distance


class Flat(Patch):
    """The segment, parallelogram or box that the rows of `edges` span from `origin`."""

    def __init__(self, origin: Floats, edges: Floats) -> None:
        self.origin, self.edges, self.axes = origin, edges, len(edges)

    def jacobian(self, chart: Floats) -> Floats:
        return np.full(len(chart), np.linalg.svd(self.edges, compute_uv=False).prod())

    def _place(self, chart: Floats) -> Floats:
        return self.origin + chart @ self.edges

    def _locate(self, x: Floats) -> tuple[Floats, Floats]:
        chart = np.clip((x - self.origin) @ np.linalg.pinv(self.edges), 0, 1)
        size = np.abs(self.edges).max() or 1
        return chart, np.abs(self._place(chart) - x).max(axis=1) / size


class Sphere(Patch):
    """A sphere with three orthogonal `radii`. Its chart is (theta / pi, phi / 2 pi)."""

    axes = 2

    def __init__(self, origin: Floats, radii: Floats) -> None:
        self.origin, self.radii = origin, radii

    def jacobian(self, chart: Floats) -> Floats:
        return np.asarray(2 * np.sum((np.pi * self.radii[0]) ** 2) * np.sin(np.pi * chart[:, 0]))

    def _place(self, chart: Floats) -> Floats:
        polar, around = np.pi * chart[:, 0], 2 * np.pi * chart[:, 1]
        sine = np.sin(polar)
        local = np.column_stack([sine * np.cos(around), sine * np.sin(around), np.cos(polar)])
        return np.asarray(self.origin + local @ self.radii)

    def _locate(self, x: Floats) -> tuple[Floats, Floats]:
        a, b, height = ((x - self.origin) @ np.linalg.inv(self.radii)).T
        across, turns = np.hypot(a, b), np.arctan2(b, a) / (2 * np.pi) % 1
        chart = np.column_stack([np.arctan2(across, height) / np.pi, turns])
        return chart, np.abs(np.hypot(across, height) - 1)


class Warped(Patch):
    """The surface onto which `warp` maps the unit square. `invert` gives NaN off that surface.

    The Jacobian is measured from the points, so it does not trust the warp to be uniform in area.
    """

    axes = 2

    def __init__(
        self, warp: Callable[[Floats], Floats], invert: Callable[[Floats], Floats]
    ) -> None:
        self.warp, self.invert = warp, invert

    def jacobian(self, chart: Floats) -> Floats:
        steps = np.where(chart < 0.5, _STEP, -_STEP)
        here = self._place(chart)
        along_u, along_v = (self._place(chart + steps * axis) - here for axis in np.eye(2))
        return np.asarray(np.linalg.norm(np.cross(along_u, along_v), axis=1) / _STEP**2)

    def _place(self, chart: Floats) -> Floats:
        return self.warp(np.clip(chart, 0, np.nextafter(1, 0)))

    def _locate(self, x: Floats) -> tuple[Floats, Floats]:
        chart = self.invert(x)
        return chart, np.where(np.isnan(chart[:, 0]), np.inf, 0)
