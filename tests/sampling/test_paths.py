"""Whole paths: MIS weights, the inverse walk, and the chains that rely on both."""

import functools
import itertools
from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats

import rjmlt
from rjmlt import sampling
from rjmlt.sampling._histograms import largest_difference
from tests.support.guided import GuidedPaths
from tests.support.markers import slow_except
from tests.support.path_scenes import SCENES

ROWS = 20_000
FALSE_ALARM = 1e-6
UNDERFLOW = 1e-30  # Colours are in single precision, whose products lose digits below this.
CASES = {f"{name}-{length}": (name, length) for name in SCENES for length in (2, 4)}
CASES |= {f"{name}-1": (name, 1) for name in ("room", "garden", "mist")}
GUIDED = {
    f"guided-{n}-{k}": (n, k, GuidedPaths) for n in ("room", "garden", "mist") for k in (2, 3)
}


class Found(NamedTuple):
    """The rows of random numbers that make a path, out of `ROWS` tried with each technique."""

    paths: sampling.Paths
    u: np.ndarray
    technique: np.ndarray
    traced: sampling.TracedPaths

    def blocks(self, technique):
        """A (rows, blocks) mask of the blocks of numbers that each row's technique reads."""
        length, light = self.paths.length, np.asarray(technique)[..., None]
        return np.concatenate(
            [np.arange(length + 1) <= length - light, np.arange(length) < light], -1
        )

    def written(self, source, target):
        """The same mask for the blocks that a jump rewrites.

        These are the blocks that change sides. With direct light sampling, the technique 1 has its
        own sampler of the light point, so a jump to or from it rewrites that block as well.
        """
        mask = self.blocks(target) & ~self.blocks(source)
        if isinstance(self.paths, GuidedPaths):
            resampled = np.not_equal(np.equal(source, 1), np.equal(target, 1))
            mask[..., self.paths.length + 1] |= resampled & np.greater(target, 0)
        return mask

    def split(self, u):
        return u.reshape(len(u), 2 * self.paths.length + 1, -1)

    def jumps(self, most):
        """Up to `most` pairs of a row and another technique that can make the row's path.

        Techniques with an MIS weight under 1e-6 are left out: far down a Beckmann lobe's tail,
        the numbers that would make the path round to 1.
        """
        other = np.arange(self.paths.length + 1) != self.technique[:, None]
        rows, targets = np.nonzero((self.traced.weights > 1e-6) & other)
        some = np.random.default_rng(1).permutation(len(rows))[:most]
        return rows[some], targets[some]


@functools.cache
def find(name, length, kind=sampling.Paths):
    paths, rng = kind(SCENES[name], length), np.random.default_rng(0)
    kept = []
    for technique in range(length + 1):
        u = rng.random((ROWS, paths.dimensions))
        kept.append(u[paths.trace(u, technique).found])
    u, technique = np.vstack(kept), np.repeat(np.arange(length + 1), [len(rows) for rows in kept])
    return Found(paths, u, technique, paths.trace(u, technique))


QUICK = ["room-4", "garden-2", "mist-2", "room-1", "guided-room-3"]


@pytest.fixture(params=slow_except(CASES | GUIDED, QUICK))
def found(request):
    return find(*(CASES | GUIDED)[request.param])


def test_every_technique_finds_paths(found):
    assert np.bincount(found.technique, minlength=found.paths.length + 1).min() >= 100


def test_the_scenes_hold_specular_and_distant_vertices():
    assert find("gallery", 4).traced.specular[:, 1:4].any(axis=0).all()
    assert find("garden", 4).traced.distant[:, 4].any()


def test_weights_sum_to_one_and_equal_the_running_sums(found):
    weights = found.traced.weights
    assert (weights >= 0).all()
    np.testing.assert_allclose(weights.sum(axis=1), 1, rtol=1e-12)
    own = weights[np.arange(len(weights)), found.technique]
    np.testing.assert_allclose(found.traced.weight, own, rtol=1e-9)


def test_no_technique_connects_at_a_specular_vertex(found):
    length, specular = found.paths.length, found.traced.specular
    for light in range(1, length + 1):
        joined = specular[:, length - light : length - light + 2].any(axis=1)
        assert (found.traced.weights[joined, light] == 0).all()


def test_a_path_inverted_into_any_technique_is_the_same_path(found):
    rows, targets = found.jumps(10_000)
    old = found.traced
    new = found.paths.trace(
        found.paths.invert(found.u[rows], found.technique[rows], targets), targets
    )
    same = new.found & (np.abs(new.vertices - old.vertices[rows]).max(axis=(1, 2)) < 1e-7)
    # Embree decides hits in single precision, and the core keeps them 4e-6 inside a triangle: so a
    # few paths in ten thousand pass too near an edge to come back to this precision.
    assert np.mean(~same) <= 1e-3
    # More rarely, a segment grazes the edge of a see-through surface, and crosses it one way only.
    grazing = same & ~np.isclose(new.weights, old.weights[rows], rtol=1e-4, atol=0).all(axis=1)
    assert grazing.sum() <= 1
    same &= ~grazing

    rows = rows[same]
    assert (new.specular[same] == old.specular[rows]).all()
    assert (new.distant[same] == old.distant[rows]).all()
    np.testing.assert_allclose(new.film[same], old.film[rows], atol=1e-7)
    # Under the balance heuristic, value * weight is the same for every technique of a path.
    after, before = (traced.value * traced.weight[:, None] for traced in (new, old))
    np.testing.assert_allclose(after[same], before[rows], rtol=1e-4, atol=UNDERFLOW)


def test_a_jump_rewrites_whole_blocks_and_only_those_that_change_sides(found):
    rows, targets = found.jumps(2000)
    u, technique = found.u[rows], found.technique[rows]
    read = found.blocks(technique)
    written = found.written(technique, targets)
    new = found.split(found.paths.invert(u, technique, targets))
    np.testing.assert_array_equal(new[~written], found.split(u)[~written])

    # What lay in those blocks before must leave no trace.
    other = found.split(u.copy())
    other[~read] = np.random.default_rng(2).random(other[~read].shape)
    again = found.split(found.paths.invert(other.reshape(u.shape), technique, targets))
    np.testing.assert_array_equal(again[written], new[written])


def test_jumps_are_in_detailed_balance(found):
    """Each path, sampled by a technique i, jumps to a technique j picked by its MIS weight.

    The numbers that arrive in j from i must have the same distribution as those that leave j for i.
    This holds only if the weights come from the true densities, and if the inverse is uniform over
    whole blocks.
    """
    paths, rng = found.paths, np.random.default_rng(3)
    picked = (rng.random((len(found.u), 1)) > found.traced.weights.cumsum(axis=1)).sum(axis=1)
    jumped = paths.invert(found.u, found.technique, picked)
    inverted = ~np.isnan(jumped[:, 0])
    pairs = list(itertools.permutations(range(paths.length + 1), 2))
    for source, target in pairs:
        arrived = found.split(jumped)[(found.technique == source) & (picked == target) & inverted]
        leaving = found.split(found.u)[(found.technique == target) & (picked == source)]
        for block in np.flatnonzero(found.written(source, target)):
            difference = largest_difference(arrived[:, block], leaving[:, block], paired=False)
            tests = len(pairs) * paths.length
            assert difference.chance >= FALSE_ALARM / tests, (source, target, block, difference)


def assert_not_inverted(found, impossible):
    """Checks that the techniques in a (rows, techniques) mask have no weight and no inverse."""
    rows, targets = np.nonzero(impossible)
    assert len(rows) > 100
    assert (found.traced.weights[rows, targets] == 0).all()
    rows, targets = (indices[:: 1 + len(indices) // 2000] for indices in (rows, targets))
    assert np.isnan(found.paths.invert(found.u[rows], found.technique[rows], targets)).all()


def test_a_path_is_not_inverted_into_a_technique_that_connects_at_a_specular_vertex():
    """Each vertex alone can be inverted, but the numbers would not make the same path."""
    found = find("room", 4)
    from_light = found.traced.specular[:, ::-1]
    impossible = np.zeros_like(from_light)
    impossible[:, 1:] = from_light[:, :-1] | from_light[:, 1:]
    assert_not_inverted(found, impossible)


def test_a_path_from_a_point_light_is_not_inverted_into_the_technique_that_hits_the_light():
    found = find("room", 4)
    positions = np.array([light.position for light in SCENES["room"].lights])
    distances = np.linalg.norm(found.traced.vertices[:, -1:] - positions, axis=2)
    impossible = np.zeros_like(found.traced.specular)
    impossible[:, 0] = distances.min(axis=1) < 1e-9
    assert_not_inverted(found, impossible)


def run_chains(name, integrator, chains, steps):
    paths = sampling.Paths(SCENES[name], 3)
    usages = [paths.run_chain(steps, integrator, seed=seed) for seed in range(chains)]
    return usages, np.array([usage.use - usage.weights for usage in usages])


@pytest.mark.parametrize("name", SCENES)
def test_without_large_steps_rjmlt_uses_techniques_by_their_weights(name):
    settings = rjmlt.RJMLT(large_step=0, jump=0.3, verify_jumps=True)
    usages, gaps = run_chains(name, settings, chains=16, steps=8000)
    assert stats.ttest_1samp(gaps, 0).pvalue.min() > 1e-4
    assert np.abs(gaps.mean(axis=0)).max() < 0.015
    assert np.nanmean([usage.acceptance for usage in usages]) > 0.999


def test_without_large_steps_mmlt_does_so_on_average_but_changes_technique_rarely():
    usages, gaps = run_chains("room", rjmlt.MMLT(large_step=0), chains=100, steps=1000)
    assert stats.ttest_1samp(gaps, 0).pvalue.min() > 1e-4
    assert np.nanmean([usage.acceptance for usage in usages]) < 0.5
