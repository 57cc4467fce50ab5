"""What only chains do: change techniques, and estimate or accept a brightness."""

import numpy as np
import pytest
from scipy import stats

import rjmlt
from rjmlt import scene as s
from tests.support.exact_scenes import closed_furnace, disk, lit_floor
from tests.support.markers import slow_except
from tests.support.mixed_scenes import MIXED, specular
from tests.support.significance import CHANNELS, assert_agree, regions, renders


@pytest.mark.parametrize("name", MIXED)
def test_verified_jumps_are_accepted_and_mmlts_changes_are_not(name: str) -> None:
    scene = MIXED[name]()
    jumps = rjmlt.render(scene, rjmlt.RJMLT(jump=0.3, verify_jumps=True), 1024).stats
    rates = [jumps.acceptance("technique", k) for k in range(2, scene.max_depth + 1)]
    assert all(rate > 0.99 for rate in rates), rates
    assert rjmlt.render(scene, "mmlt", 1024).stats.acceptance("technique") < 0.5


@pytest.mark.parametrize("verify", [False, True])
def test_only_a_verified_jump_casts_rays(verify: bool) -> None:
    """Both budgets end within the first chain, which does nothing but jump."""
    settings = rjmlt.RJMLT(large_step=0, jump=1, verify_jumps=verify)
    scene = closed_furnace().scene
    one, many = (
        rjmlt.render(scene, settings, steps, resolution=(1, 1), min_depth=4).stats
        for steps in (1, 200)
    )
    assert many.acceptance("technique") == 1
    assert (many.rays > one.rays) == verify


@pytest.mark.parametrize("kind", [rjmlt.MMLT, rjmlt.RJMLT])
def test_each_length_gets_the_brightness_supplied_for_it(kind: type) -> None:
    """The sky is seen in all colours, and the floor, which it lights, reflects only red."""
    floor = s.Quad(material=s.Lambert((1, 0, 0)), transform=s.scale(2))
    camera = s.Camera((0, 1, 1), (0, 0, 0), fov=90)
    scene = s.Scene(camera, [floor], [s.Environment(1)], s.Film((4, 4), "box"), max_depth=2)
    supplied = (0, 2, 5)
    result = rjmlt.render(scene, kind(brightness=supplied), 4096)
    assert result.stats.brightness == pytest.approx(supplied)
    assert result.image.mean() == pytest.approx(7, rel=1e-4)
    # There is no noise in this, but each length gets a whole number of some hundreds of chains.
    np.testing.assert_allclose(result.image.mean((0, 1)), (2 + 3 * 5, 2, 2), rtol=0.03)


@pytest.mark.slow
def test_a_chain_without_large_steps_keeps_to_its_distribution() -> None:
    """Without large steps, no independent sample can mask a fault in detailed balance."""
    settings = rjmlt.RJMLT(large_step=0, jump=0.5, bootstrap=1 / 16)
    chains = renders(specular(), settings, runs=64, samples=65536, max_depth=3, min_depth=2)
    paths = renders(specular(), "pt", runs=64, samples=4096, max_depth=3, min_depth=2)
    assert_agree(
        *([regions(result) for result in side] for side in (chains, paths)),
        detects=0.05,
        among=CHANNELS,
    )


@pytest.mark.parametrize(
    ("kind", "steps"),
    slow_except(
        [(rjmlt.PSSMLT, 65536), (rjmlt.MMLT, 196608), (rjmlt.RJMLT, 196608)],
        quick=[(rjmlt.RJMLT, 196608)],
    ),
)
def test_the_spread_of_brightness_falls_with_a_longer_render(kind: type, steps: int) -> None:
    """An F-test of the variance between seeds. An unchanged variance passes one time in 100.

    The variance falls about twentyfold, so the test fails by chance less than once in 10^4.
    """
    scene, runs = lit_floor(disk()).scene, 20
    settings = kind(large_step=0.9, bootstrap=1e-6)
    short, long = (
        np.var([run.image.mean() for run in renders(scene, settings, runs=runs, samples=samples)])
        for samples in (64, steps)
    )
    assert short / long > stats.f.isf(0.01, runs - 1, runs - 1)
