"""Checks a density against the finite-difference Jacobian of `sample`.

Near given random numbers u, the "moving" numbers change the sample continuously. The "selecting"
numbers only choose a lobe, and leave the sample unchanged within an interval. So

pdf(x) = sum, over the lobes that can produce x, of V / |J|,

where V is the volume of the selecting numbers that choose the lobe, and J is the Jacobian with
respect to the moving numbers. For a one-to-one warp this is 1 / |J|.
"""

import numpy as np
from numpy.typing import NDArray

from rjmlt import _arguments
from rjmlt.sampling import _protocol as checked
from rjmlt.sampling._patches import Floats
from rjmlt.sampling._protocol import BELOW_ONE, Sampler, expect, expect_rows

_STEP = 1e-7
_SAME_LOBE = 1e-7  # Two inverses are of the same lobe if their moving numbers agree to within this.
# The grid cells in which a selecting number is scanned for the ends of a lobe's interval.
_SCAN = 256
# Calls of `invert` per point in each round of the search for lobes not yet found.
_TRIES = (4, 64, 4096)
# A lobe with more than this share of the density is missed by all tries with a probability below
# 1e-10.
_MISSED_LOBE_SHARE = 0.006


def check_jacobian(
    sampler: Sampler, *, samples: int = 100, seed: int = 0, tolerance: float = 1e-4
) -> None:
    """Checks that `pdf` is what the derivatives of `sample` imply, to a relative `tolerance`.

    The lobes of a mixture are found through `invert`, which may miss a faint one: there, `pdf` may
    also be up to 0.6 % larger. Discrete points, such as specular directions, are left out, as are
    samples at which `sample` has a step or a kink.
    """
    tolerance = _arguments.positive("tolerance", tolerance)
    rng = checked.generator(seed)
    u, x = checked.draw(sampler, samples, rng)
    dimension = np.zeros(len(u), np.intp)
    for patch, (rows, _) in zip(sampler.measure._patches, sampler.measure._split(x), strict=True):
        dimension[rows] = patch.dimension
    continuous = dimension > 0
    u, x, dimension = u[continuous], x[continuous], dimension[continuous]
    if not len(u):
        return

    density = checked.pdf(sampler, x)
    implied, moving = _lobe_density(sampler, u, dimension, tolerance)
    mixed = np.zeros(len(u), np.bool_)
    lobes = [[(u[row], moving[row])] for row in range(len(u))]
    for tries in _TRIES:
        short = np.flatnonzero(implied < density * (1 - tolerance))
        if not len(short):
            break
        found = checked.invert(sampler, np.repeat(x[short], tries, axis=0), checked.new_seed(rng))
        candidates = dict(zip(short.tolist(), found.reshape(len(short), tries, -1), strict=True))
        mixed[short] |= (~moving[short]).any(axis=1)
        while candidates := _of_unknown_lobes(candidates, lobes):
            rows = np.array(list(candidates))
            fresh = np.array([numbers[0] for numbers in candidates.values()])
            more, moves = _lobe_density(sampler, fresh, dimension[rows], tolerance)
            implied[rows] += more
            for row, numbers, axes in zip(rows, fresh, moves, strict=True):
                # If the sum is NaN or has reached `pdf`, more lobes cannot change the verdict. An
                # empty mask matches every candidate, which ends the search for this point.
                lobes[row].append((numbers, axes & (implied[row] < density[row])))

    smooth = ~np.isnan(implied)
    expect(
        len(u) < 10 or smooth.mean() >= 0.25,
        f"sample is smooth, with as many moving numbers as the measure has dimensions, at only "
        f"{smooth.sum()} of {len(u)} samples",
    )
    low = density * (1 - tolerance - _MISSED_LOBE_SHARE * mixed)
    agrees = ~smooth | ((implied >= low) & (implied <= density * (1 + tolerance)))
    expect_rows(agrees, "pdf is not what the Jacobian implies", u=u, pdf=density, implied=implied)


def _of_unknown_lobes(
    candidates: dict[int, Floats], lobes: list[list[tuple[Floats, NDArray[np.bool_]]]]
) -> dict[int, Floats]:
    """Each point's candidates that belong to none of its known lobes."""
    left = {}
    for row, numbers in candidates.items():
        for known, moving in lobes[row]:
            numbers = numbers[(np.abs(numbers - known)[:, moving] > _SAME_LOBE).any(axis=1)]
        if len(numbers):
            left[row] = numbers
    return left


def _lobe_density(
    sampler: Sampler, u: Floats, dimension: NDArray[np.intp], tolerance: float
) -> tuple[Floats, NDArray[np.bool_]]:
    """V / |J| of each row's lobe, NaN where `sample` is not smooth; and its moving numbers."""
    x = checked.sample(sampler, u)
    steps = _STEP * np.eye(sampler.dimensions)
    ahead, behind = (
        np.stack([checked.sample(sampler, np.clip(u + s, 0, BELOW_ONE)) - x for s in side], axis=1)
        for side in (steps, -steps)
    )
    slopes = np.nan_to_num(ahead - behind) / (2 * _STEP)
    moving = np.asarray((slopes != 0).any(axis=2))
    # |J| = sqrt(det(Gram matrix)). Ones on the diagonal leave the selecting numbers out of it.
    gram = slopes @ slopes.transpose(0, 2, 1) + np.eye(sampler.dimensions) * ~moving[:, None]
    jacobian = np.sqrt(np.abs(np.linalg.det(gram)))
    # Half the gap between the one-sided differences bounds the error of the central one.
    error = np.linalg.norm(ahead + behind, axis=2) / (2 * _STEP)
    effect = (error * np.linalg.norm(np.linalg.pinv(slopes), axis=1)).sum(axis=1)
    smooth = (effect < tolerance / 2) & (moving.sum(axis=1) == dimension) & (jacobian > 0)

    volume = np.ones(len(u))
    for axis in range(sampler.dimensions):
        if len(rows := np.flatnonzero(smooth & ~moving[:, axis])):
            volume[rows] *= _selecting_length(sampler, u[rows], x[rows], axis)
    return np.where(smooth, volume / np.where(smooth, jacobian, 1), np.nan), moving


def _selecting_length(sampler: Sampler, u: Floats, x: Floats, axis: int) -> Floats:
    """For each row, the total length of the values of u[axis] that give the same sample."""

    def keeps(rows: NDArray[np.intp], values: Floats) -> NDArray[np.bool_]:
        changed = u[rows]
        changed[:, axis] = values
        return np.asarray((checked.sample(sampler, changed) == x[rows]).all(axis=1))

    evenly = np.tile(np.linspace(0, BELOW_ONE, _SCAN + 1), (len(u), 1))
    grid = np.sort(np.column_stack([evenly, u[:, axis]]), axis=1)
    inside = keeps(np.repeat(np.arange(len(u)), _SCAN + 2), grid.ravel()).reshape(grid.shape)
    lengths = np.diff(grid) * (inside[:, :-1] & inside[:, 1:])

    rows, at = np.nonzero(inside[:, :-1] != inside[:, 1:])
    if len(rows):
        start = grid[rows, at + inside[rows, at + 1]]
        inner, outer = start, grid[rows, at + inside[rows, at]]
        for _ in range(32):
            middle = (inner + outer) / 2
            kept = keeps(rows, middle)
            inner, outer = np.where(kept, middle, inner), np.where(kept, outer, middle)
        lengths[rows, at] = np.abs(inner - start)
    return np.asarray(lengths.sum(axis=1))
