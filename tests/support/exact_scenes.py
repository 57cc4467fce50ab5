"""Scenes whose images are known exactly."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rjmlt import scene as s

SIDE = 4
FILM = s.Film((SIDE, SIDE), "box")
ALBEDO = np.array([0.7, 0.5, 0.3])
UP = np.array([0.0, 1.0, 0.0])

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Exact:
    """A scene, its image, and the image's mean for each path length if that is known."""

    scene: s.Scene
    image: Array
    brightness: Sequence[float] = ()


def flat(value: float) -> Array:
    return np.full((SIDE, SIDE, 3), value)


def unit(*vector: float) -> Array:
    return np.array(vector) / math.hypot(*vector)


def closed_furnace() -> Exact:
    turns = [s.rotate((1, 0, 0), angle) for angle in (0, 90, 180, 270)]
    turns += [s.rotate((0, 0, 1), angle) for angle in (90, 270)]
    floor = s.translate(0, -1, 0) @ s.scale(2)
    walls = [s.Quad(material=s.Lambert(0.5), emission=1, transform=turn @ floor) for turn in turns]
    scene = s.Scene(s.Camera((0.1, 0.2, 0.8), (0.3, 0, -1), fov=100), walls, (), FILM, max_depth=4)
    return Exact(scene, flat(2 - 2**-3), [0, 1, 1 / 2, 1 / 4, 1 / 8])


def point_in_sphere() -> Exact:
    camera = s.Camera((0.1, 0.2, 0.6), (0, 0, -1), fov=100)
    light = s.PointLight((0, 0, 0), math.pi)
    scene = s.Scene(camera, [s.Sphere(material=s.Lambert(0.5))], [light], FILM, max_depth=4)
    return Exact(scene, flat(1 - 2**-3), [0, 0, 1 / 2, 1 / 4, 1 / 8])


def under_white_sky(*shapes: s.Shape) -> Exact:
    """A white furnace: under a sky of radiance 1, lossless shapes give 1 in every pixel."""
    camera = s.Camera((0, 0, 1.4), (0, 0, 0), fov=90)
    return Exact(s.Scene(camera, shapes, [s.Environment(1)], FILM, max_depth=64), flat(1))


def glass_furnace() -> Exact:
    return under_white_sky(
        s.Sphere((-0.45, 0.2, 0), 0.7, material=s.Dielectric()),
        s.Sphere((0.7, -0.4, 0), 0.5, material=s.Lambert(1)),
    )


def fog_furnace() -> Exact:
    fog = s.Medium(sigma_s=(0.5, 0.8, 1.2), phase=s.HenyeyGreenstein(0.3))
    return under_white_sky(s.Sphere(material=s.Boundary(), interior=fog))


def from_above(
    shapes: Sequence[s.Shape],
    lights: Sequence[s.Light],
    radiance: Callable[[Array], Array],
    max_depth: int = 2,
) -> Exact:
    """Looks down from y = 1 at the square |x|, |z| <= 1, whose points have this `radiance`."""
    steps = 128
    along = (np.arange(SIDE * steps) + 0.5) / (SIDE * steps) * 2 - 1
    x, z = np.meshgrid(along, along)
    points = np.stack([x, np.zeros_like(x), z], axis=-1)
    fine = np.broadcast_to(radiance(points), points.shape)
    camera = s.Camera((0, 1, 0), (0, 0, 0), up=(0, 0, -1), fov=90)
    scene = s.Scene(camera, shapes, lights, FILM, max_depth=max_depth)
    return Exact(scene, fine.reshape(SIDE, steps, SIDE, steps, 3).mean((1, 3)))


def norm(vectors: Array) -> Array:
    return np.linalg.norm(vectors, axis=-1, keepdims=True)


def absorbing_slab() -> Exact:
    sigma, thickness = np.array([0.5, 1.5, 3.0]), 0.4
    slab = s.Cube(
        material=s.Boundary(),
        interior=s.Medium(sigma_a=sigma),
        transform=s.translate(0, 0.5, 0) @ s.scale(3, thickness, 3),
    )
    lamp = s.Quad(material=s.Null(), emission=1, transform=s.scale(2.1))
    return from_above([lamp, slab], [], lambda p: np.exp(-sigma * thickness * norm(p - UP)), 3)


@dataclass(frozen=True)
class Source:
    """A light, and its irradiance at points of the floor."""

    light: s.Light | s.Shape
    irradiance: Callable[[Array], Array]


def directional() -> Source:
    direction, color = unit(1, 2, -0.5), np.array([3.0, 1.0, 0.5])
    return Source(s.DirectionalLight(direction, color), lambda _: color * direction[1])


def sun() -> Source:
    direction, color, angle = unit(-1, 2, 0.5), np.array([1.0, 2.0, 4.0]), 20
    irradiance = color * math.pi * math.sin(math.radians(angle)) ** 2 * direction[1]
    return Source(s.Sun(direction, color, angle), lambda _: irradiance)


def spot() -> Source:
    position, axis = np.array([0.3, 1.1, -0.1]), unit(-0.1, -1, 0.1)
    color, inner, outer = np.array([1.0, 5.0, 2.0]), 20, 45

    def irradiance(points: Array) -> Array:
        distance = norm(points - position)
        angle = np.degrees(np.arccos(((points - position) / distance) @ axis[:, None]))
        return color * np.clip((outer - angle) / (outer - inner), 0, 1) * position[1] / distance**3

    return Source(s.SpotLight(position, axis, color, inner, outer), irradiance)


def disk() -> Source:
    centre, radius, color = np.array([-0.3, 1.2, 0.2]), 0.6, np.array([1.0, 0.5, 2.0])

    def irradiance(points: Array) -> Array:
        squared = norm(points - centre) ** 2
        aside = squared - centre[1] ** 2
        root = np.sqrt((squared + radius**2) ** 2 - 4 * aside * radius**2)
        return color * math.pi / 2 * (1 - (squared - radius**2) / root)

    return Source(s.Disk(centre, radius, -UP, material=s.Null(), emission=color), irradiance)


def environment_map() -> Source:
    texels = 0.2 + 3 * np.random.default_rng(0).random((4, 8, 3)) ** 3
    turn = s.rotate((1, 0.3, 2), 50)
    steps = 128
    polar = (np.arange(4 * steps) + 0.5) * math.pi / (4 * steps)
    azimuth = (np.arange(8 * steps) + 0.5) * math.pi / (4 * steps) - math.pi
    phi, theta = np.meshgrid(azimuth, polar)
    local = np.stack([np.sin(theta) * np.cos(phi), np.cos(theta), np.sin(theta) * np.sin(phi)], -1)
    weights = np.maximum(local @ turn[1, :3], 0) * np.sin(theta) * (math.pi / (4 * steps)) ** 2
    irradiance = np.einsum("ijc,ij->c", texels, weights.reshape(4, steps, 8, steps).sum((1, 3)))
    return Source(s.Environment(s.Bitmap(texels, bilinear=False), turn), lambda _: irradiance)


def lit_floor(*sources: Source) -> Exact:
    shapes = [source.light for source in sources if isinstance(source.light, s.Shape)]
    lights = [source.light for source in sources if isinstance(source.light, s.Light)]
    floor = s.Quad(material=s.Lambert(ALBEDO), transform=s.scale(2.1))
    return from_above(
        [floor, *shapes],
        lights,
        lambda points: ALBEDO / math.pi * sum(source.irradiance(points) for source in sources),
    )


def tilted_normals() -> Exact:
    """Without the adjoint BSDF, light subpaths would be shaded by the geometric normal."""
    normal, direction = unit(0.5, 1, 0), unit(1.5, 1, 0.2)
    corners = 1.05 * np.array([[-1, 0, -1], [-1, 0, 1], [1, 0, 1], [1, 0, -1]])
    floor = s.Mesh(corners, [[0, 1, 2], [0, 2, 3]], [normal] * 4, material=s.Lambert(ALBEDO))
    light = s.DirectionalLight(direction, math.pi)
    return from_above([floor], [light], lambda _: ALBEDO * (normal @ direction))


EXACT: dict[str, Callable[[], Exact]] = {
    "closed furnace": closed_furnace,
    "point in sphere": point_in_sphere,
    "glass furnace": glass_furnace,
    "fog furnace": fog_furnace,
    "absorbing slab": absorbing_slab,
    "tilted normals": tilted_normals,
    "spot and disk": lambda: lit_floor(spot(), disk()),
    "sun, map and directional": lambda: lit_floor(sun(), environment_map(), directional()),
}
