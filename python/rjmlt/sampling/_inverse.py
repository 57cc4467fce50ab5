"""Checks that `invert` undoes `sample`, and redraws the numbers that a sample leaves free."""

import itertools

import numpy as np
from numpy.typing import NDArray

from rjmlt import _arguments
from rjmlt.sampling import _protocol as checked
from rjmlt.sampling._histograms import largest_difference, sign_test
from rjmlt.sampling._patches import Floats
from rjmlt.sampling._protocol import BELOW_ONE, Sampler, expect, expect_rows, new_seed

# Points whose density is below this fraction of the lowest sampled density are not inverted: so far
# into a tail, no double-precision number may map to them.
_FAINTEST = 1e-6
# Random numbers that differ by less than this count as equal up to rounding.
_ROUNDING = 1e-6


def check_round_trip(
    sampler: Sampler, *, samples: int = 10_000, seed: int = 0, tolerance: float = 1e-6
) -> None:
    """Checks that sample(invert(x)) is x, and that invert(sample(u)) is u where x determines u.

    It tests samples of random numbers, samples of the extreme numbers 0 and 1 - ulp, and points
    spread over the measure. A point must return to within `tolerance` * max(1, its largest
    coordinate), plus the distance by which a change of a few ulps in u moves it, which matters far
    out in a tail. A sample of the extreme numbers may have zero density or fail to return, as
    rounding decides on which side of an edge it falls.
    """
    tolerance = _arguments.positive("tolerance", tolerance)
    rng = checked.generator(seed)

    def returns(x: Floats, origin: str, at_edge: bool = False) -> Floats:
        u = checked.invert(sampler, x, new_seed(rng))
        again = checked.sample(sampler, u)
        error = np.abs(again - x).max(axis=1)
        allowed = tolerance * np.maximum(np.abs(x).max(axis=1), 1)
        nudged = checked.sample(sampler, np.maximum(u - 4 * (1 - BELOW_ONE), 0))
        reach = allowed + np.abs(nudged - again).max(axis=1)
        close = ~(error > reach) if at_edge else error <= np.fmax(allowed, reach)
        expect_rows(close, f"sample(invert(x)) is not x, {origin}", x=x, u=u, sample=again)
        return u

    u, x = checked.draw(sampler, samples, rng)
    if not len(u):
        return
    density = checked.pdf(sampler, x)
    expect_rows(density > 0, "pdf is zero at a sample", u=u, x=x)
    first, second = (returns(x, "for x = sample(u)") for _ in range(2))
    # If two inverses with different seeds agree on a number, x determines it, so it must equal the
    # original. A few mismatches are allowed: if the number is only sometimes redrawn, u is as
    # likely to differ from both inverses as either inverse is from the other two.
    for axis in np.flatnonzero((np.abs(first - second) <= _ROUNDING).all(axis=0)):
        back = np.abs(first[:, axis] - u[:, axis]) <= max(tolerance, _ROUNDING)
        if np.sum(~back) > 40:
            message = f"invert(sample(u)) neither gives u[{axis}] back nor draws it afresh"
            expect_rows(back, message, u=u, inverse=first)

    points = sampler.measure._random_points(samples, rng)
    points = points[checked.pdf(sampler, points) > _FAINTEST * density.min()]
    if len(points):
        returns(points, "for a point x with a density")

    edges = checked.sample(sampler, _edges(sampler.dimensions, rng))
    edges = edges[checked.succeeded(edges)]
    edges = edges[checked.pdf(sampler, edges) > 0] if len(edges) else edges
    if len(edges):
        returns(edges, "where u holds 0 or 1 - ulp", at_edge=True)


def _edges(dimensions: int, rng: np.random.Generator) -> Floats:
    """Rows whose numbers are each 0, 1 - ulp or random; all combinations for up to 5 dimensions."""
    if dimensions <= 5:
        kinds = np.array(list(itertools.product(range(3), repeat=dimensions)) * 4)
    else:
        kinds = rng.integers(3, size=(1000, dimensions))
    return np.where(kinds == 2, rng.random(kinds.shape), kinds * BELOW_ONE)


def check_uniform_inverse(
    sampler: Sampler, *, samples: int = 100_000, seed: int = 0, false_alarm: float = 1e-6
) -> None:
    """Checks that invert(sample(u)) is uniform over all the numbers that make the same sample.

    This is what makes a reversible jump unbiased. It fails for a fixed point inside an interval, a
    lobe picked with the wrong probability, and an unused number that is not drawn afresh. A correct
    sampler fails for at most `false_alarm` of all seeds.
    """
    level = _arguments.positive("false_alarm", false_alarm, 1) / 2
    rng = checked.generator(seed)
    u, x = checked.draw(sampler, samples, rng)
    if not len(u):
        return
    first, second = (checked.invert(sampler, x, new_seed(rng)) for _ in range(2))

    # Given x, a correct inverse is distributed as u is, so the two are exchangeable.
    difference = largest_difference(first, u, paired=True)
    expect(
        difference.chance >= level,
        f"invert(sample(u)) is not uniform (p < {difference.chance:.1g}): it moves "
        f"{difference.first} rows into {difference.where}, and {difference.second} out",
    )

    # By the same symmetry, an inverse is as likely to be nearer to u as to a second inverse.
    gap = np.abs(first - u) - np.abs(first - second)
    nearer, farther = np.sum(gap < -_ROUNDING, axis=0), np.sum(gap > _ROUNDING, axis=0)
    chances = sign_test(nearer, farther) * sampler.dimensions
    axis = np.argmin(chances)
    expect(
        chances[axis] >= level,
        f"invert does not draw u[{axis}] afresh from its seed (p < {chances[axis]:.1g}): it is "
        f"nearer to the old number in {nearer[axis]} rows, and to another draw in {farther[axis]}",
    )

    _expect_no_memory(sampler, u[:1000], x[:1000], rng)


def _expect_no_memory(sampler: Sampler, u: Floats, x: Floats, rng: np.random.Generator) -> None:
    """Checks that, for one seed, the inverse does not depend on which numbers produced x."""
    other = u.copy()
    for axis in range(sampler.dimensions):
        tried = other.copy()
        tried[:, axis] = rng.random(len(u))
        same = _equal(checked.sample(sampler, tried), x)
        other[same] = tried[same]
    seed = new_seed(rng)
    first, second = (checked.invert(sampler, checked.sample(sampler, v), seed) for v in (u, other))
    message = "invert depends on more than x and its seed, such as the old numbers"
    expect_rows(_equal(first, second), message, x=x, inverse=first, again=second)


def _equal(a: Floats, b: Floats) -> NDArray[np.bool_]:
    return np.asarray((a == b).all(axis=1))
