"""Changes that must leave an image as it is: of units, of place, of threads and of pauses.

Both renders of each pair have the same seed, so they differ by rounding and not by noise.
"""

import functools

import numpy as np
import pytest

import rjmlt
from rjmlt._runtime.rendering import Rendering
from rjmlt._runtime.settings import Settings
from tests.support.markers import allow_missing_light
from tests.support.mixed_scenes import MIXED, brightened, placed, specular
from tests.support.significance import ALL, CHAINS

pytestmark = allow_missing_light

SPP = 64
PLACES = {"tiny": (1e-3, (0, 0, 0)), "huge": (1e4, (0, 0, 0)), "far": (1, (3e6, -1e6, 2e6))}


@functools.cache
def original(name: str, integrator: str) -> rjmlt.Result:
    return rjmlt.render(MIXED[name](), integrator, SPP)


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("name", MIXED)
def test_size_and_place_do_not_matter(name: str, place: str) -> None:
    """Rounding sends about one path in 10^5 another way, which may change a few pixels."""
    scene = placed(MIXED[name](), *PLACES[place])
    for integrator in ("pt", "light", "bdpt"):
        image = rjmlt.render(scene, integrator, SPP).image
        assert np.isclose(image, original(name, integrator), rtol=1e-3).mean() > 0.9, integrator
    stats = rjmlt.render(scene, rjmlt.RJMLT(jump=0.5, verify_jumps=True), SPP).stats
    assert stats.acceptance("technique") > 0.99


@pytest.mark.parametrize("integrator", ALL)
@pytest.mark.parametrize("factor", [2.0**-40, 2.0**40], ids=["dim", "bright"])
def test_the_image_scales_with_the_lights(factor: float, integrator: str) -> None:
    for name, scene in MIXED.items():
        image = rjmlt.render(brightened(scene(), factor), integrator, SPP).image
        np.testing.assert_allclose(image / factor, original(name, integrator), rtol=1e-4)


@pytest.mark.parametrize("integrator", ALL)
def test_threads_and_pauses_do_not_matter(integrator: str) -> None:
    """On several tiles and stripes of the film, and into the chains' second round."""
    width, height = 35, 19
    spp = 110 if integrator in CHAINS else 21

    def render(threads: int, budgets: list[int]) -> rjmlt.Result:
        settings = Settings.checked(
            integrator, threads=threads, resolution=(width, height), filter="gaussian", max_depth=3
        )
        rendering = Rendering(specular(), settings)
        for budget in budgets:
            rendering.advance(spp=budget)
            assert rendering.snapshot().stats.samples == budget * width * height
        return rendering.snapshot()

    alone = render(1, [spp])
    for other in (render(2, [spp]), render(5, [1, 2, 17, spp - 1, spp, spp])):
        np.testing.assert_allclose(other, alone, rtol=1e-4)
        np.testing.assert_allclose(other.stats.brightness, alone.stats.brightness, rtol=1e-9)
        assert other.stats.rays == alone.stats.rays
