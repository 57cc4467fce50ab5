"""Solids that touch, overlap and nest, and glass with holes. See `significance` for the statistics.

A stack of slabs that is seen head-on has a closed form. Other scenes are compared with copies that
state the index and the medium on each side of every surface.
"""

import functools
import itertools
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from rjmlt._runtime.fingerprint import fingerprint
from tests.support.markers import slow_except
from tests.support.significance import CHANNELS, assert_agree, regions, renders

INTEGRATORS = ("pt", "bdpt", "rjmlt", "rjmlt+")
WINE, GREEN = s.Medium(math.log(2)), s.Medium(0.25)
GLASS, WATER, ICE = ({"material": s.Dielectric(ior=ior)} for ior in (1.5, 1.33, 1.2))
RED = {**WATER, "interior": WINE}
LAMP = s.Disk((0, -3, 0), 4, material=s.Null(), emission=1)
TURN = s.translate(0.3, 7, -2) @ s.rotate((1, 2, 3), 50)


def slab(low, high, width=4, **keywords):
    place = s.translate(0, (low + high) / 2, 0) @ s.scale(width, high - low, width)
    return s.Cube(transform=place, **keywords)


def faces(box):
    """The six faces of a Cube, as shapes of their own."""
    turns = [((1, 0, 0), angle) for angle in (0, 90, 180, 270)]
    turns += [((0, 0, 1), angle) for angle in (90, 270)]
    places = [box.transform @ s.rotate(*turn) @ s.translate(0, 0.5, 0) for turn in turns]
    return [s.Quad(transform=m, material=box.material, interior=box.interior) for m in places]


def level(height, width=9, **keywords):
    return s.Quad(transform=s.translate(0, height, 0) @ s.scale(width), **keywords)


def from_above(*shapes, eye=5.0, instances=()):
    camera = s.Camera((0.01, eye, 0.02), (0.01, eye - 1, 0.02), up=(0, 0, 1), fov=0.1)
    film = s.Film((4, 4), "box")
    return s.Scene(camera, [*shapes, LAMP], (), film, 24, instances=instances)


def turned(scene):
    """Off the axes, so that rounding parts the faces that touch."""
    eye, target = (TURN @ (*p, 1) for p in (scene.camera.position, scene.camera.look_at))
    return replace(
        scene,
        camera=replace(scene.camera, position=eye[:3], look_at=target[:3]),
        shapes=[replace(shape, transform=TURN @ shape.transform) for shape in scene.shapes],
    )


def through(*layers):
    """The radiance that the first layer gets from a lamp in the last, with all inner reflections.

    A layer is its index, or that and its optical depth.
    """
    layers = [layer if isinstance(layer, tuple) else (layer, 0) for layer in layers]
    passed, reflected = 1.0, 0.0  # For light that goes on, and for light that comes back.
    for (before, depth), (after, _) in itertools.pairwise(layers):
        passed, reflected = passed * math.exp(-depth), reflected * math.exp(-2 * depth)
        r = ((before - after) / (before + after)) ** 2
        series = (1 - r) / (1 - r * reflected)
        passed, reflected = passed * series, r + (1 - r) * reflected * series
    return passed * math.exp(-layers[-1][1]) * (layers[0][0] / layers[-1][0]) ** 2


def wine(length):
    return 1.33, length * math.log(2)


WALLS = slab(0.8, 1, **GLASS, interior=GREEN), slab(-1, -0.8, **GLASS, interior=GREEN)
FULL = through(1, (1.5, 0.05), wine(1.6), (1.5, 0.05), 1)
TINTED = {"material": s.Dielectric(ior=1.33, transmission_tint=0.5, reflection_tint=0)}
CLEAR = {"material": s.Dielectric(reflection_tint=0)}
HALF = s.Transparency(s.Dielectric(), 0.5)
WHOLE = s.Transparency(s.Dielectric(), 1)
UNDERSIDE = s.rotate((1, 0, 0), 180) @ s.scale(9)


def painted(ior):
    """Polished glass whose index is a texture."""
    return {"material": s.Principled(base_color=1, transmission=1, roughness=0, ior=ior)}


STACKS = {
    "touching": (from_above(*WALLS, slab(-0.8, 0.8, **RED)), FULL),
    "touching, liquid first": (from_above(slab(-0.8, 0.8, **RED), *WALLS), FULL),
    "touching, turned": (turned(from_above(*WALLS, slab(-0.8, 0.8, 3, **RED))), FULL),
    "overlapping": (from_above(*WALLS, slab(-0.9, 0.9, **RED)), FULL),
    "flush": (turned(from_above(*WALLS, slab(-1, 1, **RED))), FULL),
    "in parts": (from_above(*faces(WALLS[0]), WALLS[1], *faces(slab(-0.9, 0.9, **RED))), FULL),
    "instanced": (
        from_above(
            slab(-0.8, 0.8, **RED),
            instances=[s.Instances(WALLS[:1], [np.eye(4), s.scale(1, -1, 1)])],
        ),
        FULL,
    ),
    "nested": (from_above(slab(-1, 1, 5, **GLASS, interior=GREEN), slab(-0.8, 0.8, **RED)), FULL),
    "nested twice": (
        from_above(slab(-1, 1, 5, **GLASS), slab(-0.8, 0.8, **RED), slab(-0.3, 0.3, 1, **ICE)),
        through(1, 1.5, wine(0.5), 1.2, wine(0.5), 1.5, 1),
    ),
    "floating": (
        from_above(slab(-1, 1, **RED), slab(0.5, 1.2, 1, **ICE)),
        through(1, 1.2, wine(1.5), 1),
    ),
    "a gap of air": (
        from_above(*WALLS, slab(-0.799, 0.799, **RED)),
        through(1, (1.5, 0.05), 1, wine(1.598), 1, (1.5, 0.05), 1),
    ),
    "a rod": (
        from_above(slab(-1, 1, **RED), s.Cylinder((0, 1, 0), 0.5, 1, **GLASS)),
        through(1, 1.5, wine(1.5), 1),
    ),
    "camera inside": (from_above(slab(-1, 30, **RED), eye=0), through(wine(1), 1)),
    "lamp inside": (from_above(slab(-4, -1, 9, **RED)), through(1, wine(2))),
    "lamp against the bottom": (from_above(slab(-3, -1, **RED)), through(1, wine(2))),
    "lamp against the bottom, turned": (
        turned(from_above(slab(-3, -1, **RED))),
        through(1, wine(2)),
    ),
    "in a pool": (
        from_above(level(-1, **RED), slab(-2.5, -1.5, **GLASS)),
        through(1, wine(0.5), 1.5, wine(0.5)),
    ),
    "camera in a pool": (from_above(level(0, **RED), eye=-1), 0.25),
    "tinted by its surface": (
        from_above(slab(0.8, 1, **CLEAR), slab(-0.9, 0.9, **TINTED)),
        0.25 * 0.96 * (1 - (0.17 / 2.83) ** 2) * (1 - (0.33 / 2.33) ** 2),
    ),
    "a slab without its rim": (
        from_above(level(1, **GLASS), replace(level(0, **GLASS), transform=UNDERSIDE)),
        through(1, 1.5, 1),
    ),
    "a thin slab without its rim, over solids that nest": (
        from_above(
            level(0.01, **GLASS),
            replace(level(0, **GLASS), transform=UNDERSIDE),
            slab(-2, -1, **WATER),
            slab(-1.7, -1.3, 1, **ICE),
        ),
        through(1, 1.5, 1, 1.33, 1.2, 1.33, 1),
    ),
    "a slab without its rim, in a pool": (
        from_above(
            level(2, **WATER), level(1, **GLASS), replace(level(0, **GLASS), transform=UNDERSIDE)
        ),
        through(1, 1.33, 1.5, 1.33),
    ),
    "a textured index, inside": (
        from_above(slab(-1, 1, 5, **GLASS), slab(-0.8, 0.8, **painted(s.Checker(2.4, 2.4)))),
        through(1, 1.5, 2.4, 1.5, 1),
    ),
    "a textured index, outside": (
        from_above(
            slab(-1, 1, 5, **painted(s.Bitmap(np.full((2, 2), 0.6), scale=4))),
            slab(-0.8, 0.8, **RED),
        ),
        through(1, 2.4, wine(1.6), 2.4, 1),
    ),
    "with holes": (from_above(slab(-1, 1, material=HALF)), 0.98 / 1.02),
    **{
        f"lamp within an alpha of {alpha}": (
            from_above(slab(-4, -1, 9, material=s.Transparency(s.Dielectric(), alpha))),
            (1 - 0.04 * alpha) * (1 - alpha + alpha / 1.5**2),
        )
        for alpha in (0, 0.5, 1)
    },
    "lamp under a pool with holes": (from_above(level(0, material=WHOLE)), through(1, 1.5)),
    "lamp in water, under glass with holes": (
        from_above(slab(-4, -1, 9, **WATER), slab(-1, 0, material=WHOLE)),
        through(1, 1.5, 1.33),
    ),
    "camera within holes": (
        from_above(slab(-1, 30, material=WHOLE, interior=WINE), eye=0),
        through((1.5, math.log(2)), 1),
    ),
}


def means(scene, integrator, samples, runs=12):
    return [regions(run) for run in renders(scene, integrator, runs=runs, samples=samples)]


@pytest.mark.parametrize("name", STACKS)
def test_slabs_pass_what_fresnel_and_beer_say(name):
    scene, expected = STACKS[name]
    assert_agree(means(scene, "pt", 4096), {"mean": expected}, detects=0.015)


@pytest.mark.parametrize("integrator", INTEGRATORS[1:])
@pytest.mark.parametrize(
    "name",
    [
        "touching, turned",
        "overlapping",
        "camera inside",
        "with holes",
        "lamp within an alpha of 0.5",
    ],
)
@pytest.mark.slow
def test_slabs_with_every_integrator(name, integrator):
    scene, expected = STACKS[name]
    runs = means(replace(scene, max_depth=9), integrator, 8192 if integrator == "rjmlt" else 2048)
    assert_agree(runs, {"mean": expected}, detects=0.1)


@pytest.mark.parametrize("first", [s.Dielectric(), HALF, s.Mix(s.Dielectric(), s.Boundary())])
def test_overlapping_balls_are_invisible_in_a_furnace(first):
    balls = [
        s.Sphere((-0.4, 0, 0), 0.7, material=first),
        s.Sphere((0.4, 0, 0), 0.8, **WATER),
        s.Sphere((0, 0.4, 0.3), 0.5, material=s.Dielectric(ior=1.8)),
    ]
    camera, film = s.Camera((0, 0, 4), (0, 0, 0), fov=25), s.Film((4, 4), "box")
    scene = s.Scene(camera, balls, [s.Environment(1)], film, 200)
    assert_agree(means(scene, "pt", 2048, 24), {"mean": 1}, detects=0.02)


def test_the_medium_of_a_camera_in_a_pool_ends_at_its_surface():
    camera = s.Camera((0, -1, 0), (0, 0, 0), up=(0, 0, 1), fov=0.1, medium=WINE)
    shapes = [level(0, **RED), s.Sphere((2, -1, 0), 0.5, **GLASS)]
    scene = s.Scene(camera, shapes, [s.Environment(1)], s.Film((4, 4), "box"))
    assert_agree(means(scene, "pt", 4096), {"mean": through(wine(1), 1)}, detects=0.015)


def test_a_camera_that_moves_into_glass_with_holes_sees_more():
    """Nothing reflects, so each view is the lamp's radiance times the square of the index."""
    clear = s.Transparency(s.Dielectric(reflection_tint=0), 1)
    outside = from_above(slab(1, 3, material=clear), eye=5)
    inside = replace(outside, camera=from_above(eye=2).camera)
    for scene, expected in (outside, 0.96**2), (inside, 0.96 * 1.5**2), (outside, 0.96**2):
        assert_agree(means(scene, "pt", 1024), {"mean": expected}, detects=0.02)


def test_a_point_light_in_glass_with_holes_lights_what_is_beside_it_as_in_whole_glass():
    scene = from_above(slab(-1, 2, material=WHOLE), level(0, 1, material=s.Lambert(1)))
    lamp = s.PointLight((0.01, 1, 0.02), math.pi)
    scene = replace(scene, shapes=scene.shapes[:2], lights=[lamp], max_depth=3)
    assert_agree(means(scene, "pt", 4096), {"mean": through(1, 1.5)}, detects=0.02)


def test_a_cavity_holds_air():
    """The camera and the lamp are in the cavity of a ball of wine."""
    shell = [s.Sphere(radius=7, **RED), s.Sphere(radius=6, flipped=True, **RED)]
    assert_agree(means(from_above(*shell, eye=0), "pt", 256), {"mean": 1}, detects=1e-3)


@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_a_hidden_surface_changes_no_sample(integrator):
    """A room and its lights lie in one solid, and the face of a larger one cuts through them."""
    room = s.Sphere(radius=1, flipped=True, material=s.Lambert(0.7))
    lamp = s.Sphere((0, 0.5, 0), 0.1, material=s.Null(), emission=5)
    shapes = [room, lamp, slab(-2, 2, **WATER, interior=s.Medium(0.3, 0.2))]
    camera, lights = s.Camera((0, 0.1, 0.8), (0, 0, 0), fov=90), [s.PointLight((0.3, -0.4, 0), 0.1)]
    first, second = (
        rjmlt.render(
            s.Scene(camera, [*shapes, other], lights, s.Film((16, 16)), 4),
            integrator,
            16,
        ).image
        for other in (slab(-9, 0, 9, **GLASS), slab(-9, -3, 9, **GLASS))
    )
    np.testing.assert_allclose(first, second, rtol=1e-3)


def test_a_point_light_within_solids_shines_through_their_media():
    """Head-on, a white floor one unit under the light shows what the wine has let through."""
    floor = level(0, 1, material=s.Lambert(1))
    scene = from_above(slab(-2, 3, 9, **GLASS), slab(-1, 2, **RED), floor, eye=1)
    scene = replace(scene, lights=[s.PointLight((0.01, 1, 0.02), math.pi)], max_depth=2)
    assert_agree(means(scene, "bdpt", 4096), {"mean": 0.25}, detects=0.01)


def test_the_newer_fields_change_a_fingerprint_only_if_they_are_set():
    assert fingerprint(slab(0, 1, material=HALF))[:8] == "7888534d"
    assert fingerprint(slab(0, 1, material=s.Transparency(s.Lambert(), 0.5)))[:8] == "ef1a3f09"
    assert fingerprint(from_above(*WALLS))[:8] == "81570fb8"


def test_a_pickle_without_the_newer_fields_opens():
    shape = slab(0, 1, material=HALF)
    expected = fingerprint(shape)
    del vars(shape)["sides"]
    assert fingerprint(pickle.loads(pickle.dumps(shape))) == expected


@pytest.mark.parametrize("inner", [1.0, 1.31, 1.33, 1.5, 2.4])
def test_rough_principled_glass_keeps_its_light_against_another_solid(inner):
    def ball(radius, ior):
        frost = s.Principled(base_color=1, metallic=0, transmission=1, roughness=0.8, ior=ior)
        return s.Sphere(radius=radius, material=frost)

    camera, film = s.Camera((0, 0, 5), (0, 0, 0), fov=15), s.Film((8, 8), "box")
    shapes = [ball(1, 1.33), ball(0.8, inner)]
    scene = s.Scene(camera, shapes, [s.Environment(1)], film, 200)
    assert rjmlt.render(scene, "pt", 1024).image.mean() == pytest.approx(1, abs=0.02)


MILK = s.Medium((0.1, 0.4, 0.8), 0.8)


def frosted(ior):
    return s.Dielectric(ior=ior, roughness=0.3)


def tank(stated):
    """Cloudy water overlaps a frosted lid and stands on a floor. A lamp and a stone are in it."""
    floor = level(0, 6, material=s.Lambert(0.7))
    lamp = s.Sphere((0.4, 0.6, 0.2), 0.35, material=s.Null(), emission=3)
    stone = s.Sphere((-0.4, 0.4, 0), 0.3, material=frosted(1.8))
    water, lid = slab(0, 1.2, 2, material=frosted(1.33), interior=MILK), slab(1, 1.4, 2)
    shapes = [water, replace(lid, material=frosted(1.5), interior=GREEN), stone]
    if stated:
        _, _, bottom, *_ = sides = faces(replace(lid, material=frosted(1.5), interior=GREEN))
        sides[2] = replace(bottom, material=frosted(1.5 / 1.33), exterior=MILK)
        walls = faces(slab(0, 1, 2, material=frosted(1.33), interior=MILK))
        stone = replace(stone, material=frosted(1.8 / 1.33), exterior=MILK)
        shapes = [*sides, walls[1], *walls[3:], stone]
    camera, film = s.Camera((1, 2.5, 4), (0, 0.6, 0), fov=35), s.Film((8, 8), "box")
    return s.Scene(
        camera, [*shapes, floor, lamp], [s.Environment(0.3)], film, 5, nested_solids=not stated
    )


def glowing(stated):
    """The part of a glowing liquid's surface that lies within the lid emits nothing."""
    scene = tank(stated)
    shapes = [
        replace(shape, emission=0.3) if shape.interior == MILK else shape for shape in scene.shapes
    ]
    return replace(scene, shapes=shapes)


SCENES = {"tank": tank, "glowing": glowing}
SAMPLES = {"pt": 4096, "bdpt": 1024, "rjmlt": 16384, "rjmlt+": 4096}


@functools.cache
def stated_runs(name):
    return means(SCENES[name](True), "bdpt", 2048, 24)


@pytest.mark.parametrize(
    ("name", "integrator"),
    slow_except(
        [*(("tank", name) for name in INTEGRATORS), ("glowing", "pt"), ("glowing", "bdpt")],
        [("tank", "bdpt")],
    ),
)
def test_solids_match_a_scene_that_states_both_sides(name, integrator):
    runs = means(SCENES[name](False), integrator, SAMPLES[integrator], 24)
    assert_agree(runs, stated_runs(name), detects=0.12, among=CHANNELS)


def with_holes():
    scene = tank(False)
    water, lid, *rest = scene.shapes
    return replace(
        scene, shapes=[water, replace(lid, material=s.Transparency(lid.material, 0.6)), *rest]
    )


@functools.cache
def runs_with_holes(integrator):
    return means(with_holes(), integrator, SAMPLES[integrator], 24)


@pytest.mark.parametrize("integrator", ["bdpt", "rjmlt"])
@pytest.mark.slow
def test_integrators_agree_on_glass_with_holes(integrator):
    assert_agree(runs_with_holes(integrator), runs_with_holes("pt"), detects=0.12, among=CHANNELS)


@pytest.mark.parametrize("scene", [tank(False), turned(glowing(False)), with_holes()])
def test_verified_jumps_are_accepted(scene):
    stats = rjmlt.render(scene, rjmlt.RJMLT(jump=0.3, verify_jumps=True), 512).stats
    assert stats.acceptance("technique") > 0.99
