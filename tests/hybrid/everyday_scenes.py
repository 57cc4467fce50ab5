"""Small, ordinary scenes in which a path could go to several techniques. Each is a family."""

import dataclasses
import math

import numpy as np

from rjmlt import scene as s
from tests.support import caustic_scenes as caustics
from tests.support.caustic_scenes import FILM, WATER, sheet
from tests.support.exact_scenes import Exact


def box(low, high, material) -> s.Cube:
    low, high = np.array(low, float), np.array(high, float)
    placed = s.translate(*(low + high) / 2) @ s.scale(*(high - low))
    return s.Cube(material=material, transform=placed)


def flakes(size: float, count: int, low, high) -> s.Mesh:
    """Triangles at random places and angles."""
    rng = np.random.default_rng(0)
    corners = rng.uniform(low, high, (count, 1, 3)) + rng.normal(0, 0.45 * size, (count, 3, 3))
    triangles = np.arange(3 * count).reshape(-1, 3)
    return s.Mesh(corners.reshape(-1, 3), triangles, material=s.Lambert(0.5))


def room(light: s.Light, window: float, camera: s.Camera, more=(), max_depth=6) -> s.Scene:
    """A grey room with one square window of solid glass."""
    t, w = 0.05, window / 2
    walls = [
        ((-2, -t, -2), (2, 0, 2)),
        ((-2, 2.5, -2), (2, 2.5 + t, 2)),
        ((-2, 0, -2 - t), (2, 2.5, -2)),
        ((-2, 0, 2), (2, 2.5, 2 + t)),
        ((-2 - t, 0, -2), (-2, 2.5, 2)),
        ((2, 0, -2), (2 + t, 1.4 - w, 2)),
        ((2, 1.4 + w, -2), (2 + t, 2.5, 2)),
        ((2, 1.4 - w, -2), (2 + t, 1.4 + w, -w)),
        ((2, 1.4 - w, w), (2 + t, 1.4 + w, 2)),
    ]
    pane = box((2.01, 1.39 - w, -w - 0.01), (2.02, 1.41 + w, w + 0.01), s.Dielectric())
    shapes = [*(box(*corners, s.Lambert(0.5)) for corners in walls), pane, *more]
    return s.Scene(camera, shapes, [light], FILM, max_depth, crossings_count=False)


def sunlit_ceiling(on_the_floor: s.Shape) -> s.Scene:
    """The sun falls through the window on something that lights the ceiling."""
    camera = s.Camera((1.5, 1.2, 1.8), (-1, 2, -1), fov=50)
    return room(s.DirectionalLight((1, 0.6, 0.45), 1), 1.2, camera, [on_the_floor])


def rug(flake: float) -> s.Mesh:
    return flakes(flake, round(12 / flake**2), (-1.6, 0.01, -2), (1, 0.06, 0))


def decal(gap: float, alpha: float, size: float = 3.99) -> s.Quad:
    return sheet(s.Transparency(s.Lambert(0.5), alpha), gap, size)


def sunny_pool(water: s.Material | None = None) -> Exact:
    """Up to a roughness of 0.1, the closed form of smooth water is good to about 2 %."""
    case = caustics.pool(caustics.sun_over_water(0.27))
    floor, surface = case.scene.shapes
    shapes = [floor, dataclasses.replace(surface, material=water or surface.material)]
    scene = dataclasses.replace(case.scene, shapes=shapes, min_depth=4, crossings_count=False)
    return Exact(scene, case.image)


def rough_water(roughness: float | s.Bitmap) -> s.Material:
    return s.Dielectric(ior=WATER, roughness=roughness)


def decals_in_pool(gap: float, alpha: float, one_mesh: bool) -> Exact:
    """Two see-through layers just above the floor, which may be parts of one shape."""
    case = sunny_pool()
    layers = [decal(height, alpha, 12) for height in (gap, 2 * gap)]
    if one_mesh:
        corners = [(x, y, z) for y in (gap, 2 * gap) for x in (-6, 6) for z in (-6, 6)]
        triangles = [(0, 1, 2), (2, 1, 3), (4, 5, 6), (6, 5, 7)]
        layers = [s.Mesh(corners, triangles, material=layers[0].material)]
    passed = (1 - alpha) ** 2
    scene = dataclasses.replace(case.scene, shapes=[*case.scene.shapes, *layers])
    return Exact(scene, case.image * (alpha + passed * (alpha + passed)))


def leaves(pixels: float) -> s.Scene:
    """Sunlit leaves of this size under a pane."""
    size = pixels * 1.2 * math.tan(math.radians(25)) / caustics.SIDE
    shapes = [
        flakes(size, round(0.7 / size**2), (-0.33, 0, -0.33), (0.33, 3 * size, 0.33)),
        box((-3, 1, -3), (3, 1.02, 3), s.Dielectric()),
    ]
    camera = s.Camera((0, 0.6, 0), (0, 0, 0), up=(0, 0, -1), fov=50)
    return s.Scene(camera, shapes, [s.DirectionalLight((0.3, 1, 0.2), 1)], FILM, 4, 4)


def polished_floor(roughness: float, size: float, height: float = 0) -> s.Quad:
    return sheet(s.Principled(base_color=0.3, roughness=roughness), height, size)


def window_in_floor(roughness: float) -> s.Scene:
    camera = s.Camera((-1.8, 1.4, 0), (0.15, 0, 0), fov=25)
    return room(s.Environment(1), 0.6, camera, [polished_floor(roughness, 3.99, 0.01)])


def bulb_in_floor(roughness: float) -> s.Scene:
    centre, glass = (0, 1, -1), s.Dielectric()
    shapes = [
        polished_floor(roughness, 8),
        s.Sphere(centre, 0.08, material=s.Null(), emission=300),
        s.Sphere(centre, 0.16, material=glass),
        s.Sphere(centre, 0.15, material=glass, flipped=True),
    ]
    return s.Scene(s.Camera((0, 1, 2), (0, 0, 0.5), fov=12), shapes, film=FILM, max_depth=6)


def overcast(window: float) -> s.Scene:
    """The ground is so wide that few of the sky's photons would find the window."""
    camera = s.Camera((1.5, 1.5, 1.8), (-1, 0.6, -1), fov=60)
    return room(s.Environment(1), window, camera, [sheet(s.Null(), -0.1, 400)])


def bulb_in_sphere(bounces: int) -> Exact:
    """A point light in a clear bulb, at the centre of a grey sphere. All light is a caustic."""
    shapes = [
        s.Sphere((0, 0, 0), 1, material=s.Lambert(0.5), flipped=True),
        s.Sphere((0, 0, 0), 1e-3, material=s.Dielectric(ior=1)),
    ]
    camera = s.Camera((0, 0, 0.3), (0, 0, 1), fov=90)
    film, length = s.Film((4, 4), "box"), bounces + 2
    scene = s.Scene(camera, shapes, [s.PointLight((0, 0, 0), 1)], film, length, length)
    return Exact(scene, np.full((4, 4, 3), 0.5**bounces / math.pi))
