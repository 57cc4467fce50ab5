"""`rjmlt+` shares the sky's light among pixels without bias. See `significance` for the statistics.

The camera sees a floor under a black roof with a skylight, so few samples reach the sky, and each
pixel sees another part of it. The exact image is an integral over the skylight, by quadrature.
"""

import dataclasses
import functools
import math

import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from tests.hybrid.test_path_reuse import FORWARD, brdf, material, midpoints, towards
from tests.support.exact_scenes import ALBEDO, UP, Array, Exact
from tests.support.markers import slow_except
from tests.support.significance import assert_agree, regions, renders

EYE, HEIGHT = np.array([0, 0.5, 0]), 1.0
LEFT, RIGHT, BACK, FRONT = 0.1, 0.7, -0.2, 0.6  # The skylight's edges.
TINT = np.array([1.0, 2.0, 3.0])
VARIANTS = "diffuse", "glossy", "two skies", "in a mirror", "half behind a sheet"
SETTINGS = {
    "default": rjmlt.RJMLTPlus(),
    "half to the chains": rjmlt.RJMLTPlus(threshold=5, steps=1),
}


def sky(direction: Array) -> Array:
    return TINT * (1 + 0.9 * direction[..., 2:])


def sky_map() -> s.Texture:
    """So large and smooth that light sampling uses a coarser table."""
    u, v = np.meshgrid(midpoints(256, 0, 1), midpoints(128, 1, 0))
    z = np.sin(2 * math.pi * (u - 0.5)) * np.sin(math.pi * v)
    return s.Bitmap(sky(np.stack([0 * z, 0 * z, z], -1)))


def flat(left: float, right: float, back: float, front: float, y: float, **surface) -> s.Quad:
    place = s.translate((left + right) / 2, y, (back + front) / 2)
    return s.Quad(transform=place @ s.scale(right - left, 1, front - back), **surface)


@functools.cache
def exact(variant: str) -> Exact:
    roughness, far = 0.5 if variant == "glossy" else None, 500
    roof = [(-far, LEFT, -far, far), (RIGHT, far, -far, far)]
    roof += [(LEFT, RIGHT, -far, BACK), (LEFT, RIGHT, FRONT, far)]
    shapes = [flat(-2, 2, -2, 2, 0, material=material(ALBEDO, roughness))]
    shapes += [flat(*edges, HEIGHT, material=s.Null()) for edges in roof]
    lights, fov = [s.Environment(sky_map())], math.degrees(2 * math.atan(1))
    camera, depth = s.Camera(EYE, EYE - UP, up=-FORWARD, fov=fov), 2
    x, z = np.meshgrid(midpoints(32, -0.5, 0.5), midpoints(32, -0.5, 0.5))
    if variant == "in a mirror":
        # The camera looks up at a tiny mirror, so that its image is at the eye.
        mirror = EYE - 1e-3 * UP
        shapes.append(s.Disk(mirror, 2e-3, -UP, material=s.Mirror()))
        camera, depth, x = s.Camera(mirror - 1e-3 * UP, EYE, up=-FORWARD, fov=fov), 3, -x

    floor = np.stack([x, 0 * x, z], -1)[:, :, None]
    x, z = np.meshgrid(midpoints(24, LEFT, RIGHT), midpoints(32, BACK, FRONT))
    opening = np.column_stack([x.ravel(), np.full(x.size, HEIGHT), z.ravel()])
    to_sky, squared_distance = towards(floor, opening)
    radiance = sky(to_sky)
    if variant == "two skies":
        lights.append(s.Environment(2.0))
        radiance = radiance + 2
    if variant == "half behind a sheet":
        middle = (BACK + FRONT) / 2
        sheet = s.Transparency(s.Null(), alpha=0.5)
        shapes.append(flat(LEFT, RIGHT, BACK, middle, HEIGHT, material=sheet))
        radiance = radiance * np.where(opening[:, 2:] < middle, 0.5, 1)
    factor = brdf(roughness, UP, towards(floor, EYE)[0], to_sky) * (to_sky @ UP) ** 2
    area = (RIGHT - LEFT) * (FRONT - BACK)
    image = area * ALBEDO * (radiance * (factor / squared_distance)[..., None]).mean(-2)
    depth += variant == "half behind a sheet"
    return Exact(s.Scene(camera, shapes, lights, s.Film((16, 16), "box"), max_depth=depth), image)


@pytest.mark.parametrize(
    ("variant", "settings"),
    slow_except(
        [(variant, settings) for variant in VARIANTS for settings in SETTINGS],
        [("diffuse", "default"), ("in a mirror", "half to the chains")],
    ),
)
def test_a_shared_sky_gives_the_exact_image(variant: str, settings: str) -> None:
    case = exact(variant)
    results = renders(case.scene, SETTINGS[settings], runs=24, samples=32768, threads=1)
    assert_agree([regions(result) for result in results], regions(case.image), detects=0.04)


def test_sharing_the_sky_makes_far_less_noise() -> None:
    """This shows that the sky is shared at all in these scenes: no chains help here."""
    shared, unshared = (
        np.var(renders(exact("diffuse").scene, integrator, runs=16, samples=1024), axis=0).mean()
        for integrator in (
            rjmlt.RJMLTPlus(threshold=1e6),
            rjmlt.RJMLTPlus(threshold=1e6, path_reuse=False),
        )
    )
    assert shared < unshared / 4


def agrees_with_the_path_tracer(floor: list[s.Quad], radiance: tuple[float, ...]) -> None:
    scene = exact("diffuse").scene
    shapes, lights = [*floor, *scene.shapes[1:]], [s.Environment(radiance)]
    scene = dataclasses.replace(scene, shapes=shapes, lights=lights, crossings_count=False)
    shared, plain = (
        [regions(result) for result in renders(scene, name, runs=16, samples=samples, threads=1)]
        for name, samples in (("rjmlt+", 16384), ("pt", 65536))
    )
    assert_agree(shared, plain, detects=0.08)


def test_pixels_that_reflect_none_of_the_skys_colours_take_no_light_from_the_others() -> None:
    stripes = s.Bitmap(np.tile([(1.0, 0, 0), (1, 1, 1)], (1, 32, 1)), bilinear=False)
    agrees_with_the_path_tracer([flat(-2, 2, -2, 2, 0, material=s.Lambert(stripes))], (0, 1, 2))


@pytest.mark.slow
def test_a_layer_that_covers_another_dims_its_light() -> None:
    layers = [
        flat(-size, size, -size, size, 0, material=s.Transparency(s.Lambert(albedo), alpha=0.5))
        for size, albedo in ((2, 0.9), (3, 0.1))
    ]
    agrees_with_the_path_tracer(layers, (1, 1, 1))
