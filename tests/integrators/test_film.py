"""Filters, crops, and what reaches the film. See `significance` for the statistics."""

import functools
import warnings

import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from rjmlt.scene._camera import FILTERS
from tests.support.markers import slow_except
from tests.support.mixed_scenes import FACING_DOWN, MIXED
from tests.support.significance import ALL, Cells, assert_agree, pixels, renders

RUNS = 20
# Large steps spread a chain over the film soonest, and reach it by the same splats as small ones.
INTEGRATORS = {
    "pt": (rjmlt.PT(), 4096),
    "light": (rjmlt.LightTracer(), 8192),
    "bdpt": (rjmlt.BDPT(), 4096),
    "pssmlt": (rjmlt.PSSMLT(large_step=1), 32768),
    "rjmlt": (rjmlt.RJMLT(large_step=0.9), 65536),
    "rjmlt+": (rjmlt.RJMLTPlus(), 4096),
}
FROM_ABOVE = s.Camera((0, 1, 0), (0, 0, 0), up=(0, 0, -1), fov=53)


def screen(emission: s.Texture, size: float, resolution: tuple[int, int]) -> s.Scene:
    """An emitting quad that fills the view, which is about 1 unit wide."""
    quad = s.Quad(material=s.Null(), emission=emission, transform=s.scale(size))
    return s.Scene(FROM_ABOVE, [quad], film=s.Film(resolution), max_depth=1)


@pytest.mark.parametrize("integrator", INTEGRATORS)
@pytest.mark.parametrize("filter", slow_except(FILTERS, ["gaussian"]))
def test_a_flat_image_is_flat_up_to_its_border(filter: str, integrator: str) -> None:
    settings, samples = INTEGRATORS[integrator]
    scene = screen(1, 2.1 if filter == "gaussian" else 1.4, (3, 3))
    results = renders(scene, settings, runs=RUNS, samples=samples, filter=filter)
    assert_agree([pixels(result) for result in results], pixels(np.ones((3, 3, 3))), detects=0.04)


@functools.cache
def mosaic() -> s.Scene:
    """Texels of the size of pixels, so that a shift by a fraction of a pixel shows."""
    texels = 0.1 + np.random.default_rng(1).random((6, 6)) ** 2
    return screen(s.Bitmap(texels, bilinear=False), 1.3, (5, 4))


@functools.cache
def part_of_the_whole(filter: str) -> list[Cells]:
    results = renders(mosaic(), "pt", runs=RUNS, samples=16384, filter=filter)
    return [pixels(result.image[1:3, 3:5]) for result in results]


@pytest.mark.parametrize("integrator", ["pt", "light", "bdpt", "rjmlt", "rjmlt+"])
@pytest.mark.parametrize("filter", slow_except(FILTERS, ["tent"]))
def test_a_crop_is_that_part_of_the_whole_image(filter: str, integrator: str) -> None:
    settings, samples = INTEGRATORS[integrator]
    crop = (3, 1, 2, 2)
    results = renders(mosaic(), settings, runs=RUNS, samples=samples, filter=filter, crop=crop)
    assert_agree([pixels(result) for result in results], part_of_the_whole(filter), detects=0.04)


@pytest.mark.parametrize("name", MIXED)
def test_the_images_of_the_techniques_sum_to_bdpts(name: str) -> None:
    scene = MIXED[name]()
    parts = [rjmlt.render(scene, rjmlt.BDPT(technique=k), 64) for k in range(scene.max_depth + 1)]
    np.testing.assert_allclose(np.sum(parts, axis=0), rjmlt.render(scene, "bdpt", 64), rtol=1e-4)


def half_white(albedo: float) -> s.Scene:
    """A floor whose left half has this albedo, under a lamp of 1e20."""
    left = s.Quad(material=s.Lambert(albedo), transform=s.translate(-0.5, 0, 0))
    right = s.Quad(transform=s.translate(0.5, 0, 0))
    lamp = s.Quad(material=s.Null(), emission=1e20, transform=s.translate(0, 1.1, 0) @ FACING_DOWN)
    return s.Scene(FROM_ABOVE, [left, right, lamp], film=s.Film((2, 1), "box"), max_depth=2)


@pytest.mark.parametrize("integrator", ALL)
def test_samples_that_overflow_are_dropped_and_counted(integrator: str) -> None:
    with pytest.warns(RuntimeWarning, match="non-finite samples"):
        result = rjmlt.render(half_white(1e30), integrator, 4096)
    assert result.stats.non_finite > 100
    assert np.isfinite(result.stats.brightness).all()
    assert not result.image[0, 0].any()
    # PSSMLT drops all the paths of a sample together, so the rest is only of the right order.
    ratio = result.image[0, 1] / rjmlt.render(half_white(0), "pt", 1024).image[0, 1]
    assert ((ratio > 0.5) & (ratio < 2)).all()


@pytest.mark.parametrize("integrator", ALL)
def test_samples_just_short_of_overflow_leave_the_image_and_the_checkpoint_usable(
    integrator: str, tmp_path
) -> None:
    """Each bounce multiplies the light by 30, so some lengths overflow and others nearly do."""
    shapes = [s.Sphere(radius=2, material=s.Lambert(30)), s.Sphere(radius=0.4, emission=1e30)]
    scene = s.Scene(FROM_ABOVE, shapes, film=s.Film((8, 8)), max_depth=8, min_depth=2)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        rjmlt.render(scene, integrator, 64, checkpoint=tmp_path / "state.ckpt")
        image = rjmlt.render(scene, integrator, 1024, checkpoint=tmp_path / "state.ckpt").image
    assert np.isfinite(image).all()
    assert image.max() > 1e30
