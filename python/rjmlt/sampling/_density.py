"""The chi-square test of a sampler against its density.

A pilot run subdivides each chart adaptively, like a quadtree, into leaves that hold a few samples
each, so that a narrow peak is integrated as accurately as a broad one. Consecutive leaves are
grouped into the cells of the test, in which a second, independent run is counted.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rjmlt import _arguments
from rjmlt.sampling import _protocol as checked
from rjmlt.sampling._patches import Floats, Patch
from rjmlt.sampling._protocol import Sampler

_MOST_IN_LEAF = 16
_FEWEST_LEAVES = 64  # Per patch, so that `pdf` is also integrated where no sample lands.
_FEWEST_IN_CELL = 100
_CELLS = (1, 8, 64, 512)  # Coarse cells find a small, broad error; fine ones find a local one.


class _Leaves(NamedTuple):
    """Cubes that fill a chart, in Morton order."""

    starts: NDArray[np.int64]
    corners: Floats
    sides: Floats

    def holding(self, chart: Floats) -> NDArray[np.intp]:
        return np.searchsorted(self.starts, _morton(chart), side="right") - 1


class _Counts(NamedTuple):
    """Sample counts for each leaf or cell: of the pilot run, of the tested run, and by `pdf`."""

    pilot: Floats
    observed: Floats
    expected: Floats
    variance: Floats  # The variance of the Monte Carlo integral that gives `expected`.


def check_density(
    sampler: Sampler, *, samples: int = 100_000, seed: int = 0, false_alarm: float = 1e-6
) -> None:
    """Checks by a chi-square test that samples are distributed as `pdf` says, failures included.

    A correct sampler fails for about `false_alarm` of all seeds, or fewer. Needs SciPy.
    """
    from scipy.special import chdtrc

    level = _arguments.positive("false_alarm", false_alarm, 1) / len(_CELLS)
    rng = checked.generator(seed)
    measure = sampler.measure
    pilot, tested = (measure._split(checked.draw(sampler, samples, rng)[1]) for _ in range(2))
    parts, places = [], []
    for patch, (_, first), (_, second) in zip(measure._patches, pilot, tested, strict=True):
        first, second = (_spread(patch, chart, rng) for chart in (first, second))
        leaves = _subdivide(first)
        counts = [
            np.bincount(leaves.holding(c), minlength=len(leaves.sides)) for c in (first, second)
        ]
        parts.append([*counts, *_integrate(sampler, patch, leaves, first, samples, rng)])
        places.append(patch.place(leaves.corners + leaves.sides[:, None] / 2))
    each = _Counts(*np.hstack(parts))

    for wanted in _CELLS:
        cell = _group(each.pilot, wanted)
        _, observed, expected, variance = (np.bincount(cell, column) for column in each)
        # Adding 1 keeps a cell with a tiny expected count from dominating the sum.
        terms = (observed - expected) ** 2 / (expected + variance + 1)
        chance = chdtrc(len(terms), terms.sum())
        if chance < level:
            worst = np.argmax(terms)
            leaf = np.argmax(np.where(cell == worst, np.abs(each.observed - each.expected), -1))
            raise AssertionError(
                f"samples do not follow pdf (chi-square {terms.sum():.0f} over {len(terms)} cells, "
                f"p = {chance:.1g}): the cell around {np.vstack(places)[leaf]} holds "
                f"{observed[worst]:.0f} of {samples} samples, where pdf gives {expected[worst]:.0f}"
            )


def _spread(patch: Patch, chart: Floats, rng: np.random.Generator) -> Floats:
    """On a discrete patch, jitters each sample uniformly over its point's interval in the chart."""
    return np.minimum(chart + patch.grain * rng.random(chart.shape), checked.BELOW_ONE)


def _depth(axes: int) -> int:
    return 48 // axes // 8 * 8


def _morton(chart: Floats) -> NDArray[np.int64]:
    """The Morton code of each row: the bits of its coordinates, interleaved."""
    axes = chart.shape[1]
    bits = np.arange(8)
    spread = ((np.arange(256)[:, None] >> bits & 1) << bits * axes).sum(axis=1)
    codes = np.zeros(len(chart), np.int64)
    for axis, column in enumerate(chart.T):
        whole = (column * 2 ** _depth(axes)).astype(np.int64)
        for shift in range(0, _depth(axes), 8):
            codes |= spread[whole >> shift & 255] << shift * axes + axis
    return codes


def _subdivide(pilot: Floats) -> _Leaves:
    axes = pilot.shape[1]
    depth, codes = _depth(axes), np.sort(_morton(pilot))
    children = np.arange(2**axes)
    offsets = children[:, None] >> np.arange(axes) & 1
    starts, corners, levels = np.zeros(1, np.int64), np.zeros((1, axes)), []
    for level in range(depth + 1):
        span = 1 << (depth - level) * axes
        held = np.searchsorted(codes, starts + span) - np.searchsorted(codes, starts)
        split = ((held > _MOST_IN_LEAF) | (2 ** (level * axes) < _FEWEST_LEAVES)) & (level < depth)
        levels.append((starts[~split], corners[~split], np.full(np.sum(~split), 0.5**level)))
        if not split.any():
            break
        starts = (starts[split, None] + children * (span >> axes)).ravel()
        corners = (corners[split, None] + offsets * 0.5 ** (level + 1)).reshape(-1, axes)
    starts, corners, sides = (np.concatenate(column) for column in zip(*levels, strict=True))
    order = np.argsort(starts)
    return _Leaves(starts[order], corners[order], sides[order])


def _integrate(
    sampler: Sampler,
    patch: Patch,
    leaves: _Leaves,
    pilot: Floats,
    samples: int,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """The samples that `pdf` expects in each leaf, and the variance of that estimate."""

    def expected(chart: Floats, leaf: NDArray[np.intp]) -> Floats:
        density = checked.pdf(sampler, patch.place(chart)) * patch.jacobian(chart)
        return np.asarray(samples * density * leaves.sides[leaf] ** patch.axes)

    # Each leaf gets enough integration points that none contributes more than about one expected
    # sample, even if the leaf only touches a peak. The estimate then has no heavy tail, and its
    # sample variance is reliable.
    peaks = np.zeros(len(leaves.sides))
    if len(pilot):
        holding = leaves.holding(pilot)
        np.maximum.at(peaks, holding, expected(pilot, holding))
    points = np.clip(peaks, 4, 4096).astype(np.intp)
    leaf = np.repeat(np.arange(len(points)), points)
    inside = rng.random((len(leaf), patch.axes)) * leaves.sides[leaf, None]
    values = expected(leaves.corners[leaf] + inside, leaf)
    means = np.bincount(leaf, values) / points
    return means, np.bincount(leaf, (values - means[leaf]) ** 2) / (points * (points - 1))


def _group(pilot: Floats, wanted: int) -> NDArray[np.intp]:
    """The index of each leaf's cell. Cells hold about equally many pilot samples."""
    total = max(pilot.sum(), 1)
    cells = max(1, min(wanted, int(total) // _FEWEST_IN_CELL))
    return np.minimum((np.cumsum(pilot) * (cells / total)).astype(np.intp), cells - 1)
