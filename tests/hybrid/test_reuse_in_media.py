"""`rjmlt+` shares paths through media without bias. See `significance` for the statistics.

The expected images are those of `pt`, which the tests of media hold to exact answers. Direct light
is left out wherever a lamp is the source, so that all of the light can be shared.
"""

import dataclasses

import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from tests.hybrid.test_path_reuse import exact, upright
from tests.support.markers import slow_except
from tests.support.mixed_scenes import FACING_DOWN
from tests.support.significance import assert_agree, regions, renders

FOG = s.Medium(sigma_a=(0.1, 0.3, 0.05), sigma_s=(0.4, 0.8, 1.5))
SMOKE = s.Grid(
    np.random.default_rng(1).random((3, 3, 3)), s.translate(-2, -1, -2) @ s.scale(4, 4, 4)
)
MEDIA = {
    "fog": FOG,
    "forward fog": s.Medium(0.1, 1, s.HenyeyGreenstein(0.7)),
    "ink": s.Medium(sigma_a=(0.2, 0.6, 1)),
    "smoke": s.Medium(0.1, (1, 2, 3), density=SMOKE),
}
VARIANTS = *MEDIA, "fog in a tank", "fog in frosted glass", "fog under the sky", "smoke and sky"
SETTINGS = {
    "default": rjmlt.RJMLTPlus(),
    "no chains": rjmlt.RJMLTPlus(threshold=1e6),
    "half to the chains": rjmlt.RJMLTPlus(threshold=0.5, steps=1),
}


def room(variant: str) -> s.Scene:
    """A floor and a wall. A tank or a block of glass covers a part of what the camera sees."""
    shapes: list[s.Shape] = [
        s.Quad(material=s.Lambert((0.8, 0.6, 0.4)), transform=s.scale(3)),
        s.Quad(
            material=s.Conductor(eta=0, k=1, roughness=0.4), transform=upright(0, 0.8, -0.8, 3, 2)
        ),
    ]
    around = MEDIA["smoke"] if variant == "smoke and sky" else MEDIA.get(variant)
    if around is None:
        glass = s.Dielectric(roughness=0.5) if "glass" in variant else s.Boundary()
        tank = s.translate(0.5, 0.3, 0) @ s.scale(1, 0.8, 1.2)
        shapes.append(s.Cube(material=glass, interior=FOG, transform=tank))
    camera = s.Camera((0, 1, 1.2), (0, 0, 0), fov=40, medium=around)
    film = s.Film((16, 16), "box")
    if "sky" in variant:
        return s.Scene(camera, shapes, [s.Environment((3, 2, 1))], film, max_depth=5)
    lamp = s.translate(-0.3, 1.6, 0) @ FACING_DOWN
    shapes.append(s.Quad(material=s.Null(), emission=5, transform=lamp))
    return s.Scene(camera, shapes, [], film, max_depth=5, min_depth=3)


@pytest.mark.parametrize(
    ("variant", "settings"),
    slow_except(
        [(variant, "default") for variant in VARIANTS]
        + [(v, name) for v in ("fog", "fog under the sky") for name in list(SETTINGS)[1:]],
        [("fog", "default"), ("fog in a tank", "default")],
    ),
)
def test_shared_paths_agree_with_the_path_tracer(variant: str, settings: str) -> None:
    shared, plain = (
        [regions(r) for r in renders(room(variant), name, runs=24, samples=samples, threads=1)]
        for name, samples in ((SETTINGS[settings], 16384), ("pt", 32768))
    )
    assert_agree(shared, plain, detects=0.05)


@pytest.mark.parametrize("where", ["in the medium", "beside it"])
def test_sharing_makes_less_noise(where: str) -> None:
    """This shows that paths are shared at all."""
    scene = room("fog")
    if where == "beside it":
        scene = exact("diffuse", False).scene
        marble = s.Sphere((5, 0, 0), 0.1, material=s.Dielectric(), interior=MEDIA["ink"])
        scene = dataclasses.replace(scene, shapes=[*scene.shapes, marble])
    shared, unshared = (
        np.var(renders(scene, integrator, runs=8, samples=4096, threads=1), axis=0).mean()
        for integrator in (SETTINGS["no chains"], rjmlt.RJMLTPlus(threshold=1e6, path_reuse=False))
    )
    assert shared < 0.6 * unshared


def test_pixels_that_reflect_none_of_the_fogs_colours_take_no_light_from_the_others() -> None:
    """The floor has red and white stripes, and is lit by way of a fog that scatters no red."""
    stripes = s.Bitmap(np.tile([(1.0, 0, 0), (1, 1, 1)], (1, 32, 1)), bilinear=False)
    shapes = [
        s.Quad(material=s.Lambert(stripes), transform=s.scale(4)),
        s.Quad(
            material=s.Null(), emission=1, transform=s.translate(0, 1, 0) @ FACING_DOWN @ s.scale(6)
        ),
    ]
    camera = s.Camera((0, 0.1, 0), (0, 0, 0), up=(0, 0, -1), fov=150, medium=s.Medium(0, (0, 1, 1)))
    scene = s.Scene(camera, shapes, [], s.Film((16, 16), "box"), max_depth=3, min_depth=3)
    shared, plain = (
        [regions(r) for r in renders(scene, name, runs=16, samples=samples, threads=1)]
        for name, samples in ((SETTINGS["no chains"], 16384), ("pt", 65536))
    )
    assert_agree(shared, plain, detects=0.08)
