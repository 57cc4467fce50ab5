"""The parts of the planner of `rjmlt+`, each on made-up measurements."""

import itertools
import math

import numpy as np
import pytest
from scipy import optimize

from rjmlt._native import core

PRICE = 0.02


def best(cost) -> float:
    return math.exp(optimize.minimize_scalar(lambda x: cost(math.exp(x)), (-3, 3)).x)


def test_a_techniques_rate_minimises_its_variance_plus_the_price_of_its_rays() -> None:
    variance, rays, samples, rate = 0.3, 4, 1000, 0.5
    history = core.SampleRate()
    assert history.next(PRICE, first=0.7) == 0.7
    history.add(samples, rate, samples * variance / rate, samples * rate * rays)
    wanted = best(lambda m: variance / m + PRICE * rays * m)
    assert history.next(PRICE, first=0.7) == pytest.approx(wanted, rel=1e-6)


def test_a_useless_technique_fades_but_goes_on_being_measured() -> None:
    history, rates = core.SampleRate(), [1.0]
    for _ in range(20):
        history.add(1000, rates[-1], 0, 1000 * rates[-1])
        rates.append(history.next(PRICE, first=1))
    assert rates[:3] == [1, 0.5, 0.25]
    assert 0 < rates[-1] == rates[-2] < 0.01


def test_one_bright_sample_cannot_take_all_the_time() -> None:
    history = core.SampleRate()
    history.add(1000, 1, 1e30, 1000)
    assert 1 < history.next(PRICE, first=1) <= 16


def test_a_chains_step_adds_the_light_that_minimises_variance_plus_price() -> None:
    cost, correlation = 5, 12
    wanted = best(lambda light: correlation * light + PRICE * cost / light)
    assert core.ChainEfficiency(cost, correlation).deposit(PRICE) == pytest.approx(wanted, rel=1e-6)


def test_the_threshold_rises_where_chains_are_costly_or_do_not_mix() -> None:
    def threshold(cost=4, correlation=8, price=PRICE, mixing=1.0):
        return core.ChainEfficiency(cost, correlation).threshold(price, mixing)

    for changed in ({"cost": 16}, {"correlation": 32}, {"price": 4 * PRICE}):
        assert threshold(**changed) == pytest.approx(2 * threshold())
    assert threshold() < threshold(mixing=0.5) < threshold(mixing=0) < math.inf


@pytest.mark.parametrize(("pixels", "efficiency"), [*itertools.product([16, 10**4, 10**6], [0, 1])])
def test_rounds_grow_and_end_at_powers_of_two(pixels: int, efficiency: float) -> None:
    ends, sizes = [0], []
    while ends[-1] < 4096:
        sizes.append(core.round_spp(pixels, ends[-1], efficiency, photon_rate=0.01, adapts=False))
        ends.append(ends[-1] + sizes[-1])
    assert {2048, 4096} <= set(ends)
    assert all(size <= max(sizes[0], end / 2) for size, end in zip(sizes, ends, strict=False))
    assert max(sizes) * pixels <= 2**24
    assert pixels == 16 or sizes[-1] > sizes[0]


def test_a_round_is_smaller_if_it_depends_on_chains_or_holds_many_photons() -> None:
    def spp(efficiency=1, photons=0):
        return core.round_spp(10**4, 1024, efficiency, photons, adapts=False)

    assert spp(efficiency=0) < spp() and spp(photons=16) * 16 * 10**4 <= 2**21 < spp() * 16 * 10**4


def test_pixels_get_samples_in_proportion_and_at_least_some() -> None:
    counts = np.array(core.allocate(16, [0] * 10 + [1] * 80 + [4] * 10))
    assert counts.mean() == pytest.approx(16, rel=0.3)
    assert 0 < counts[0] < counts[10] and counts[90] == 4 * counts[10]


def test_the_kernel_keeps_shrinking_when_rounds_stop_growing() -> None:
    radii = np.array([core.merging_radii(10**6, 4, before) for before in (100, 1000, 10**4)])
    assert (np.diff(radii, axis=0) < 0).all()
    # More slowly than the samples grow, or the noise would not fall.
    assert (radii[1:, 0] ** 2 / radii[:-1, 0] ** 2 > 0.1).all()


def test_reuse_stops_where_it_does_not_pay_and_is_tried_again() -> None:
    def rounds_with_reuse(saved_rays: float) -> int:
        history = core.ReuseHistory()
        history.add(removed=1000 * saved_rays * PRICE, cost=1000 * 3, samples=1000, price=PRICE)
        return sum(history.enabled(rounds) for rounds in range(1, 17))

    assert core.ReuseHistory().enabled(0)
    assert rounds_with_reuse(10) == 16
    assert 0 < rounds_with_reuse(3) <= 2
