"""`rjmlt+` shares indirect paths among pixels without bias. See `significance` for the statistics.

The camera sees a floor that is lit only by way of a wall, so every path can be shared. A ball and a
plate stand between the two, so neighbouring pixels see different parts of the wall. The exact image
is an integral over the wall and the light, which is taken by quadrature.
"""

import functools
import itertools
import math

import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from tests.support.exact_scenes import ALBEDO, UP, Array, Exact, norm
from tests.support.markers import slow_except
from tests.support.significance import assert_agree, regions, renders

# The roughness of the floor and the wall. None is Lambertian.
FINISHES = {
    "diffuse": (None, None),
    "glossy floor": (0.4, None),
    "glossy wall": (None, 0.3),
    "glossy": (0.4, 0.3),
}
SETTINGS = {
    "default": rjmlt.RJMLTPlus(),
    "no chains": rjmlt.RJMLTPlus(threshold=1e6),
    "half to the chains": rjmlt.RJMLTPlus(threshold=0.5, steps=1),
}
FORWARD = np.array([0.0, 0.0, 1.0])
EYE, LIGHT, BALL = np.array([(0, 1, 0.5), (0.1, 1.5, 0.2), (0.25, 0.3, -0.35)])
BALL_RADIUS, LAMP_SIDE = 0.15, 0.6
WALL_ALBEDO = np.array([0.2, 0.5, 0.9])


def material(albedo: Array, roughness: float | None) -> s.Material:
    """The metal's Fresnel factor is 1 at every angle."""
    if roughness is None:
        return s.Lambert(albedo)
    return s.Conductor(eta=0, k=1, roughness=roughness, albedo=albedo)


def brdf(roughness: float | None, normal: Array, a: Array, b: Array) -> Array | float:
    """That of `material`, without its albedo. The metal is GGX (Walter et al. 2007)."""
    if roughness is None:
        return 1 / math.pi
    alpha2, cos_half = roughness**2, (a + b) / norm(a + b) @ normal
    masking = [1 / (c + np.sqrt(alpha2 + (1 - alpha2) * c**2)) for c in (a @ normal, b @ normal)]
    return alpha2 / (math.pi * (1 + (alpha2 - 1) * cos_half**2) ** 2) * masking[0] * masking[1]


def midpoints(count: int, low: float, high: float) -> Array:
    return low + (np.arange(count) + 0.5) / count * (high - low)


def towards(start: Array, end: Array) -> tuple[Array, Array]:
    """The unit direction and the squared distance."""
    distance = norm(end - start)
    return (end - start) / distance, distance[..., 0] ** 2


def upright(x: float, y: float, z: float, width: float, height: float) -> Array:
    """The transform of a quad that faces +z."""
    return s.translate(x, y, z) @ s.rotate((1, 0, 0), 90) @ s.scale(width, 1, height)


def unoccluded(start: Array, direction: Array) -> Array:
    past_ball = norm(np.cross(BALL - start, direction))[..., 0] > BALL_RADIUS
    at_plate = start + direction * (-0.3 - start[..., 2:]) / direction[..., 2:]
    return past_ball & ((abs(at_plate[..., 0] + 0.35) > 0.15) | (at_plate[..., 1] > 0.4))


@functools.cache
def exact(finish: str, lamp: bool) -> Exact:
    floor_roughness, wall_roughness = FINISHES[finish]
    shapes = [
        s.Quad(material=material(ALBEDO, floor_roughness), transform=s.translate(0, 0, 0.5)),
        s.Quad(
            material=material(WALL_ALBEDO, wall_roughness),
            transform=upright(0, 0.8, -0.8, 1.6, 1.2),
        ),
        s.Sphere(BALL, BALL_RADIUS, material=s.Null()),
        s.Quad(material=s.Null(), transform=upright(-0.35, 0.2, -0.3, 0.3, 0.4)),
    ]
    lights, sources = [s.PointLight(LIGHT, 1)], [(LIGHT, 1.0)]
    if lamp:
        place = upright(*LIGHT, LAMP_SIDE, LAMP_SIDE) @ s.rotate((1, 0, 0), 180)
        shapes.append(s.Quad(material=s.Null(), emission=1, transform=place))
        nodes = np.transpose(np.polynomial.legendre.leggauss(3)) * LAMP_SIDE / 2
        pairs = itertools.product(nodes, repeat=2)
        lights, sources = [], [(LIGHT + np.array([x, y, 0]), u * v) for (x, u), (y, v) in pairs]
    camera = s.Camera(EYE, EYE - UP, up=-FORWARD, fov=math.degrees(2 * math.atan(0.5)))
    scene = s.Scene(camera, shapes, lights, s.Film((16, 16), "box"), max_depth=3, min_depth=3)

    x, z = np.meshgrid(midpoints(24, -0.5, 0.5), midpoints(24, 0, 1))
    floor = np.stack([x, 0 * x, z], -1)[:, :, None]
    x, y = np.meshgrid(midpoints(37, -0.8, 0.8), midpoints(29, 0.2, 1.4))
    wall = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, -0.8)])
    to_wall, squared_distance = towards(floor, wall)
    radiance = 0.0
    for position, intensity in sources:
        to_light, falloff = towards(wall, position)
        irradiance = intensity * (to_light @ FORWARD) ** (2 if lamp else 1) / falloff
        radiance += irradiance * brdf(wall_roughness, FORWARD, -to_wall, to_light)
    geometry = (to_wall @ UP) * -(to_wall @ FORWARD) / squared_distance * unoccluded(floor, to_wall)
    reflected = radiance * geometry * brdf(floor_roughness, UP, towards(floor, EYE)[0], to_wall)
    return Exact(scene, 1.6 * 1.2 * reflected.mean(-1)[..., None] * ALBEDO * WALL_ALBEDO)


@pytest.mark.parametrize(
    ("finish", "light", "settings"),
    slow_except(
        [(finish, light, "default") for finish in FINISHES for light in ("point", "lamp")]
        + list(itertools.product(["diffuse", "glossy"], ["lamp"], list(SETTINGS)[1:])),
        [("diffuse", "point", "default"), ("glossy", "lamp", "half to the chains")],
    ),
)
def test_shared_paths_give_the_exact_image(finish: str, light: str, settings: str) -> None:
    case = exact(finish, light == "lamp")
    runs = 24 if finish == "glossy" or settings == "half to the chains" else 16
    results = renders(case.scene, SETTINGS[settings], runs=runs, samples=32768, threads=1)
    assert_agree([regions(result) for result in results], regions(case.image), detects=0.04)


def test_sharing_makes_less_noise_than_a_path_tracer_has() -> None:
    """This shows that paths are shared at all in these scenes: no chains help here."""
    scene = exact("diffuse", False).scene
    apart = rjmlt.RJMLTPlus(threshold=1e6, path_reuse=False)
    shared, unshared, plain = (
        np.var(renders(scene, integrator, runs=8, samples=4096, threads=1), axis=0).mean()
        for integrator in (SETTINGS["no chains"], apart, "pt")
    )
    assert shared < 0.5 * min(plain, unshared)


@pytest.mark.parametrize("roughness", slow_except([None, 0.2], [None]))
def test_light_from_a_corner_is_split_alike_by_reuse_and_by_the_chains(
    roughness: float | None,
) -> None:
    """A spot lights a wall just above the floor. Few pixels can share that light, so its threshold
    differs from one pair of vertices to the next, and about half of it goes to the chains."""
    shapes = [
        s.Quad(material=material(ALBEDO, roughness), transform=s.scale(3)),
        s.Quad(material=s.Lambert(0.8), transform=upright(0, 0.5, -0.4, 3, 1)),
    ]
    spot = s.SpotLight((0, 0.06, 1), (0, 0, -1), 100, 1.5, 2)
    camera = s.Camera((0, 0.5, 0.6), (0, 0, -0.1), fov=20)
    scene = s.Scene(camera, shapes, [spot], s.Film((8, 8), "box"), max_depth=3)
    results = renders(scene, "rjmlt+", runs=32, samples=65536)
    expected = renders(scene, "light", runs=16, samples=262144)
    assert_agree([regions(r) for r in results], [regions(r) for r in expected], detects=0.04)


def test_sharing_stops_where_it_does_not_pay() -> None:
    """A textured floor is lit directly, and a pebble adds a little. A round is one sample."""
    floor = s.Quad(material=s.Lambert(s.Checker(0.2, 0.8, (301, 301))), transform=s.scale(4))
    pebble = s.Sphere((0, 0.03, 0), 0.03, material=s.Lambert(0.8))
    camera = s.Camera((0, 1, 0), (0, 0, 0), up=(0, 0, -1), fov=60)
    light = s.PointLight((1, 2, 0), 10)
    scene = s.Scene(camera, [floor, pebble], [light], s.Film((128, 128), "box"), max_depth=3)

    def links(spp: int) -> int:
        shared, apart = (
            rjmlt.render(scene, rjmlt.RJMLTPlus(threshold=1e6, path_reuse=reuse), spp).stats.rays
            for reuse in (True, False)
        )
        return shared - apart

    assert links(2) == links(1) > 0
