"""A test that two sets of points in a unit cube have the same joint distribution."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rjmlt.sampling._patches import Floats

# For grids over one, two and three axes, the resolutions to test: log2 of the intervals per axis.
_BITS = {1: (1, 3, 5, 8), 2: (1, 2, 4), 3: (1, 2, 3)}
_FINEST = 8
_MOST_AXES_FOR_TRIPLES = 8


class Difference(NamedTuple):
    """The cell in which two sets differ most."""

    chance: float  # An upper bound on the p-value.
    where: str
    first: int
    second: int


def sign_test(first: NDArray[np.intp], second: NDArray[np.intp]) -> Floats:
    """Hoeffding's bound on the p-value of two counts, if each item is equally likely in either."""
    exponent = (first - second) ** 2 / (2 * np.maximum(first + second, 1))
    return np.asarray(2 * np.exp(-np.minimum(exponent, 700)))


def largest_difference(first: Floats, second: Floats, *, paired: bool) -> Difference:
    """Compares two sets' histograms over each axis, each pair and each triple of axes.

    If `paired`, the two points of each row must be exchangeable, and a row counts only if they fall
    in different cells. Otherwise the sets must come from two independent runs of equal length. The
    p-value is Bonferroni-corrected for the number of cells.
    """
    digits = [(points.T * 2**_FINEST).astype(np.int16, order="C") for points in (first, second)]
    least, tests = Difference(math.inf, "", 0, 0), 0
    for axes, bits in _grids(first.shape[1]):
        a, b = (_cells(columns, axes, bits) for columns in digits)
        counted = a != b if paired else None
        counts = [np.bincount(cells, counted, 1 << bits * len(axes)) for cells in (a, b)]
        chances = sign_test(*counts)
        tests += len(chances)
        cell = int(np.argmin(chances))
        if chances[cell] < least.chance:
            where = _describe(cell, axes, bits)
            least = Difference(chances[cell], where, int(counts[0][cell]), int(counts[1][cell]))
    return least._replace(chance=least.chance * tests)


def _grids(count: int) -> Iterator[tuple[tuple[int, ...], int]]:
    for size in (1, 2, 3) if count <= _MOST_AXES_FOR_TRIPLES else (1, 2):
        yield from itertools.product(itertools.combinations(range(count), size), _BITS[size])


def _cells(columns: NDArray[np.int16], axes: tuple[int, ...], bits: int) -> NDArray[np.int16]:
    cells: NDArray[np.int16] = columns[axes[0]] >> _FINEST - bits
    for axis in axes[1:]:
        cells = cells << bits | columns[axis] >> _FINEST - bits
    return cells


def _describe(cell: int, axes: tuple[int, ...], bits: int) -> str:
    parts = 1 << bits
    return " and ".join(
        f"u[{axis}] in [{index / parts:g}, {(index + 1) / parts:g})"
        for axis, index in zip(axes, np.unravel_index(cell, [parts] * len(axes)), strict=True)
    )
