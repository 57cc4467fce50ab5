"""The checks pass correct NumPy samplers, and each fails those that are broken in its way."""

import subprocess
import sys

import numpy as np
import pytest

from rjmlt import sampling
from rjmlt.sampling import Measure
from rjmlt.scene import Dielectric

CHECKS = {
    "round trip": lambda sampler, **more: sampling.check_round_trip(sampler, samples=2000, **more),
    "density": lambda sampler, **more: sampling.check_density(sampler, samples=40_000, **more),
    "jacobian": lambda sampler, **more: sampling.check_jacobian(sampler, samples=40, **more),
    "uniform": lambda sampler, **more: sampling.check_uniform_inverse(
        sampler, samples=20_000, **more
    ),
}


class Mixture:
    """u[0] picks a flat or a rising density on [0, 1], u[1] places the point; u[2] is unused."""

    dimensions = 3
    measure = Measure.box(0, 1)
    flat = 0.3

    def sample(self, u):
        return np.where(u[:, :1] < self.flat, u[:, 1:2], np.sqrt(u[:, 1:2]))

    def pdf(self, x):
        return self.flat + (1 - self.flat) * 2 * x[:, 0]

    def invert(self, x, *, seed=0):
        rng = np.random.default_rng(seed)
        is_flat = rng.random(len(x)) < self.share(x)
        rest = self.inside_interval(rng, len(x))
        choice = np.where(is_flat, rest * self.flat, self.flat + rest * (1 - self.flat))
        place = np.minimum(np.where(is_flat, x[:, 0], x[:, 0] ** 2), np.nextafter(1, 0))
        return np.column_stack([choice, place, self.unused(rng, choice, place)])

    def share(self, x):
        return self.flat / Mixture.pdf(self, x)

    def inside_interval(self, rng, count):
        return rng.random(count)

    def unused(self, rng, choice, place):
        return rng.random(len(choice))


class FixedPoint(Mixture):
    def inside_interval(self, rng, count):
        return np.full(count, 0.5)


class LobeByItsPrior(Mixture):
    def share(self, x):
        return self.flat


class UnusedIsZero(Mixture):
    def unused(self, rng, choice, place):
        return np.zeros(len(choice))


class UnusedIsTheSumOfTheOthers(Mixture):
    """Each number and each pair of numbers is uniform."""

    def unused(self, rng, choice, place):
        return (choice + place) % 1


class UnusedIgnoresTheSeed(Mixture):
    def unused(self, rng, choice, place):
        return np.random.default_rng(1).random(len(choice))


class UnusedIsStale(Mixture):
    """Uniform over the whole block, but not independent of the old numbers."""

    def sample(self, u):
        self.old = u[:, 2]
        return super().sample(u)

    def unused(self, rng, choice, place):
        return self.old


class UnusedStaysNearTheOld(UnusedIsStale):
    def unused(self, rng, choice, place):
        return (self.old + rng.random(len(choice)) / 2 - 0.25) % 1


class WrongShape(Mixture):
    def pdf(self, x):
        return 0.4 + 0.6 * 2 * x[:, 0]


class TooDense(Mixture):
    def pdf(self, x):
        return super().pdf(x) * 1.05


class SlightlyThin(Mixture):
    def pdf(self, x):
        return super().pdf(x) * 0.999


class OutsideItsMeasure(Mixture):
    measure = Measure.box(0, 0.9)


class DensityBeyondItsSamples(Mixture):
    measure = Measure.box(0, 1.1)


class WrongInverse(Mixture):
    def invert(self, x, *, seed=0):
        return super().invert(x, seed=seed) * [1, 0.999, 1]


class InverseReachesOne(Mixture):
    def invert(self, x, *, seed=0):
        u = super().invert(x, seed=seed)
        return np.where(u > 1 - 1e-12, 1.0, u)


class InfiniteAtZero(Mixture):
    def sample(self, u):
        return np.where(u[:, 1:2] == 0, np.inf, super().sample(u))


class NegativeDensity(Mixture):
    def pdf(self, x):
        return super().pdf(x) - 0.5


class FlatSamples(Mixture):
    def sample(self, u):
        return super().sample(u)[:, 0]


class Die:
    """Gives 1, 2 or 3 with probability k / 10, a point in [0, 4) with 0.3, and else nothing."""

    dimensions = 2
    measure = Measure.counting([1, 2, 3]).tagged(0) + Measure.box(0, 4).tagged(1)
    edges = np.array([0, 0.1, 0.3, 0.6, 0.9])

    def sample(self, u):
        face = np.searchsorted(self.edges, u[:, 0], side="right")
        x = np.column_stack([np.where(face == 4, 4 * u[:, 1], face), face == 4])
        return np.where(face[:, None] == 5, np.nan, x)

    def pdf(self, x):
        return np.where(x[:, 1] == 1, 0.3 / 4, x[:, 0] / 10)

    def invert(self, x, *, seed=0):
        rng, rolls = np.random.default_rng(seed), x[:, 1] == 1
        face = np.where(rolls, 4, x[:, 0]).astype(int)
        choice = rng.uniform(self.edges[face - 1], self.edges[face])
        return np.column_stack([choice, np.where(rolls, x[:, 0] / 4, rng.random(len(x)))])


class SwappedFaces(Die):
    def pdf(self, x):
        return np.where(x[:, 1] == 1, 0.3 / 4, (4 - x[:, 0]) / 10)


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("sampler", [Mixture, Die])
def test_correct_samplers_pass(check, sampler):
    assert CHECKS[check](sampler()) is None


@pytest.mark.parametrize(
    ("check", "broken", "message"),
    [
        ("uniform", FixedPoint, r"not uniform.*u\[0\]"),
        ("uniform", LobeByItsPrior, r"not uniform.*u\[0\].*u\[1\]"),
        ("uniform", UnusedIsZero, r"not uniform.*u\[2\]"),
        ("uniform", UnusedIsTheSumOfTheOthers, r"not uniform.*u\[0\].*u\[1\].*u\[2\]"),
        ("uniform", UnusedIgnoresTheSeed, r"does not draw u\[2\] afresh"),
        ("uniform", UnusedIsStale, "such as the old numbers"),
        ("uniform", UnusedStaysNearTheOld, r"u\[2\] afresh|such as the old numbers"),
        ("density", WrongShape, "do not follow pdf"),
        ("density", TooDense, "do not follow pdf"),
        ("density", SwappedFaces, "do not follow pdf"),
        ("density", DensityBeyondItsSamples, "do not follow pdf"),
        ("density", OutsideItsMeasure, "outside the sampler's measure"),
        ("density", NegativeDensity, "negative or not finite"),
        ("density", FlatSamples, "must return rows"),
        ("jacobian", WrongShape, "Jacobian implies"),
        ("jacobian", TooDense, "Jacobian implies"),
        ("jacobian", SlightlyThin, "Jacobian implies"),
        ("round trip", WrongInverse, r"is not x, for x = sample\(u\)"),
        ("round trip", DensityBeyondItsSamples, "is not x, for a point x with a density"),
        ("round trip", UnusedIsZero, r"neither gives u\[2\] back"),
        ("round trip", InverseReachesOne, r"leaves \[0, 1\)"),
        ("round trip", InfiniteAtZero, "infinite"),
    ],
)
def test_broken_samplers_fail(check, broken, message):
    with pytest.raises(AssertionError, match=message):
        CHECKS[check](broken())


@pytest.mark.parametrize("check", [sampling.check_density, sampling.check_uniform_inverse])
def test_false_alarms_are_as_rare_as_stated(check):
    alarms = 0
    for seed in range(60):
        try:
            check(Mixture(), samples=2000, seed=seed, false_alarm=0.05)
        except AssertionError:
            alarms += 1
    assert alarms <= 6


class Glossy:
    """A reciprocal BSDF, sampled uniformly over the side of wi."""

    dimensions = 2
    measure = Measure.solid_angle()
    albedo = 1.0

    def __init__(self, wi=(0, 0, 1)):
        self.wi = np.asarray(wi)

    def sample(self, u):
        z, angle = 1 - u[:, 0], 2 * np.pi * u[:, 1]
        across = np.sqrt(1 - z * z)
        return np.column_stack(
            [across * np.cos(angle), across * np.sin(angle), z * np.sign(self.wi[2])]
        )

    def pdf(self, x):
        return (x[:, 2] * self.wi[2] > 0) / (2 * np.pi)

    def eval(self, x):
        return 3 * self.albedo * self.pdf(x) * abs(self.wi[2]) * x[:, 2] ** 2


class Glowing(Glossy):
    albedo = 1.03


class OneWay(Glossy):
    def eval(self, x):
        return super().eval(x) / abs(self.wi[2])


def test_the_energy_check_returns_the_albedo_and_fails_above_the_limit():
    assert sampling.check_energy(Glossy()) == pytest.approx([1], abs=0.02)
    with pytest.raises(AssertionError, match="more than 1"):
        sampling.check_energy(Glowing())
    with pytest.raises(AssertionError, match=r"more than 0\.9"):
        sampling.check_energy(Glossy(), limit=0.9)


def test_the_adjoint_check_fails_a_bsdf_that_is_not_reciprocal():
    sampling.check_adjoint(Glossy, samples=20)
    with pytest.raises(AssertionError, match="opposite walk"):
        sampling.check_adjoint(OneWay)


@pytest.mark.parametrize("roughness", [0, 0.3])
def test_the_adjoint_check_fails_glass_that_concentrates_importance(roughness):
    with pytest.raises(AssertionError, match="opposite walk"):
        sampling.check_adjoint(lambda wi: sampling.Scattering(Dielectric(roughness=roughness), wi))


def test_scipy_is_not_imported_with_the_package():
    code = "import sys, rjmlt.sampling; print('scipy' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "False"
