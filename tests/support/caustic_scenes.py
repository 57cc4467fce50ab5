"""Small scenes with caustics: pools with a closed form, and scenes that light tracing renders well.

The latter become specular-diffuse-specular scenes by the mirror method. A tiny perfect mirror
before the camera leaves the image as it is, at one more segment, but no light subpath can then be
connected to the lens.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rjmlt import scene as s
from tests.support.exact_scenes import ALBEDO, UP, Array, Exact, norm, unit

SIDE = 16
FILM = s.Film((SIDE, SIDE), "box")
WATER = 1.33
DEPTH = 0.5  # Of the pool.

Irradiance = Callable[[Array], Array]


def sheet(material: s.Material, height: float, size: float) -> s.Quad:
    return s.Quad(material=material, transform=s.translate(0, height, 0) @ s.scale(size))


# Pools.


def refracted(angle: Array) -> Array:
    return np.arcsin(np.sin(angle) / WATER)


def transmittance(angle: Array) -> Array:
    """Fresnel's, for unpolarised light that meets the water from above at this angle."""
    a, b = np.cos(angle), np.cos(refracted(angle))
    return (
        1
        - (((a - WATER * b) / (a + WATER * b)) ** 2 + ((WATER * a - b) / (WATER * a + b)) ** 2) / 2
    )


def point_over_water() -> tuple[s.Light, Irradiance]:
    """The light, and its irradiance on the floor: each cone of rays lights one ring."""
    position, intensity = np.array([0.3, 1.2, 0.0]), 2.0
    angles = np.linspace(0, 1.5, 6001)
    radii = (position[1] - DEPTH) * np.tan(angles) + DEPTH * np.tan(refracted(angles))
    power = intensity * 2 * math.pi * -np.diff(np.cos(angles))
    power *= transmittance((angles[1:] + angles[:-1]) / 2)
    rings = (radii[1:] + radii[:-1]) / 2, power / (math.pi * np.diff(radii**2))
    below = position * (1, 0, 1)
    return s.PointLight(position, intensity), lambda p: np.interp(norm(p - below), *rings)


def sun_over_water(angle: float) -> tuple[s.Light, Irradiance]:
    """A sun at the zenith whose radius is `angle`, with an irradiance of 1 on the water."""
    angles = np.linspace(0, math.radians(angle), 1001)
    rings = math.pi * np.diff(np.sin(angles) ** 2)
    irradiance = np.average(transmittance((angles[1:] + angles[:-1]) / 2), weights=rings)
    return s.Sun(UP, 1 / rings.sum(), angle), lambda p: np.full_like(p, irradiance)


def pool(*sources: tuple[s.Light, Irradiance], side: int = SIDE, diving: bool = False) -> Exact:
    """A floor under flat water, seen from above it or, if `diving`, from within it."""
    eye, fov, steps = np.array([0, 0.4, 0.4] if diving else [0, 2.0, 2.0]), 30, 8
    forward = unit(0, -1, -1)
    along = (np.arange(side * steps) + 0.5) / (side * steps) * 2 - 1
    right, down = (
        a[..., None] * math.tan(math.radians(fov / 2)) for a in np.meshgrid(along, along)
    )
    rays = forward + right * (1, 0, 0) + down * unit(0, -1, 1)
    rays /= norm(rays)
    angle, heading = np.arccos(-rays[..., 1:2]), rays * (1, 0, 1) / norm(rays * (1, 0, 1))
    if diving:
        reach, factor = eye[1] * np.tan(angle), 1
    else:
        reach = (eye[1] - DEPTH) * np.tan(angle) + DEPTH * np.tan(refracted(angle))
        factor = transmittance(angle) / WATER**2
    points = eye * (1, 0, 1) + heading * reach
    radiance = factor * ALBEDO / math.pi * sum(irradiance(points) for _, irradiance in sources)
    scene = s.Scene(
        s.Camera(eye, eye + forward, fov=fov),
        [sheet(s.Lambert(ALBEDO), 0, 12), sheet(s.Dielectric(ior=WATER), DEPTH, 12)],
        [light for light, _ in sources],
        s.Film((side, side), "box"),
        max_depth=3 if diving else 4,
    )
    return Exact(scene, radiance.reshape(side, steps, side, steps, 3).mean((1, 3)))


# The mirror method.


def one_segment_longer(scene: s.Scene, camera: s.Camera, shape: s.Shape) -> s.Scene:
    depths = {"min_depth": scene.min_depth + 1, "max_depth": scene.max_depth + 1}
    return dataclasses.replace(scene, camera=camera, shapes=[*scene.shapes, shape], **depths)


def in_mirror(scene: s.Scene) -> s.Scene:
    """The same image, from the camera's mirror image in a tiny mirror."""
    camera, gap = scene.camera, 0.002
    forward = unit(*np.subtract(camera.look_at, camera.position))
    centre = camera.position + gap * forward
    mirror = s.Disk(centre, 2 * gap + 1.1 * camera.aperture_radius, forward, material=s.Mirror())
    turned = dataclasses.replace(
        camera,
        position=centre + gap * forward,
        look_at=2 * centre - camera.look_at,
        mirrored=not camera.mirrored,
    )
    return one_segment_longer(scene, turned, mirror)


def in_glass(scene: s.Scene) -> s.Scene:
    """The same image, from the centre of a tiny glass ball, which bends no camera ray.

    Its tints remove its reflection, and undo Fresnel's factor and the factor of ior^2 on radiance.
    """
    glass = s.Dielectric(ior=1.5, reflection_tint=0, transmission_tint=1 / (0.96 * 1.5**2))
    ball = s.Sphere(scene.camera.position, 0.002, material=glass)
    return one_segment_longer(scene, scene.camera, ball)


# Scenes in which the camera sees nothing specular. `min_depth` leaves out their direct light.

POINT = s.PointLight((0.15, 2, 0.05), (8, 6, 4))
SLANT = unit(0.1, 1, 0.05)


def on_floor(
    shapes: Sequence[s.Shape], lights: Sequence[s.Light] = (), max_depth: int = 4, **lens: Any
) -> s.Scene:
    """Looks down at a floor from a height of 0.6, below the `shapes`."""
    camera = s.Camera((0, 0.6, 0), (0, 0, 0), up=(0, 0, -1), fov=70, **lens)
    floor = sheet(s.Lambert(ALBEDO), 0, 1.5)
    return s.Scene(camera, [floor, *shapes], lights, FILM, max_depth, min_depth=3)


def ball(roughness: float = 0) -> s.Sphere:
    return s.Sphere((0, 1.1, 0), 0.4, material=s.Dielectric(roughness=roughness))


def lamp(radius: float) -> s.Disk:
    return s.Disk(POINT.position, radius, -UP, material=s.Null(), power=(24, 18, 12))


def waves() -> s.Mesh:
    """A coarse mesh, whose shading normals are well off its triangles'."""
    count = 9
    x, z = (a.ravel() for a in np.meshgrid(*[np.linspace(-0.7, 0.7, count)] * 2))
    positions = np.column_stack([x, 1 + 0.04 * np.sin(9 * x) + 0.03 * np.cos(7 * z), z])
    normals = np.column_stack([-0.36 * np.cos(9 * x), np.ones_like(x), 0.21 * np.sin(7 * z)])
    first = np.arange(count**2).reshape(count, count)[:-1, :-1].reshape(-1, 1)
    triangles = np.vstack([first + np.array(t) for t in ((0, count, 1), (1, count, count + 1))])
    return s.Mesh(positions, triangles, normals / norm(normals), material=s.Dielectric(ior=WATER))


def reflected(material: s.Material) -> s.Scene:
    """A light beside the view shines up at a reflector."""
    reflector = s.Disk((0, 1, 0), 0.3, (0.3, -1, 0), material=material)
    return on_floor([reflector], [s.PointLight((0.5, 0.4, 0.1), (8, 6, 4))], max_depth=3)


def window() -> s.Scene:
    """The sun shines through a solid pane."""
    pane = s.Cube(material=s.Dielectric(), transform=s.translate(0, 1, 0) @ s.scale(0.6, 0.02, 0.6))
    return on_floor([pane], [s.Sun(SLANT, 50_000)])


def on_plain(scene: s.Scene) -> s.Scene:
    """The same image, with a distant light's rays spread over a black plain 400 units wide."""
    return dataclasses.replace(scene, shapes=[*scene.shapes, sheet(s.Null(), -0.2, 400)])


def bulb() -> s.Scene:
    filament = s.Sphere((0.1, 0.85, 0.03), 0.004, material=s.Null(), power=(24, 18, 12))
    glass = s.Sphere((0.1, 0.9, 0), 0.15, material=s.Dielectric())
    return on_floor([filament, glass])


def canopy(light: s.Shape | s.Light) -> s.Scene:
    """Looks up at a canopy that is lit only by the floor, and so by the caustic on the floor."""
    shapes, lights = ([light], []) if isinstance(light, s.Shape) else ([], [light])
    roof = s.Disk((0.7, 0.5, 0), 0.3, -UP, material=s.Lambert(0.8))
    scene = on_floor([ball(), roof, *shapes], lights, max_depth=5)
    camera = s.Camera((0.7, 0.1, 0), (0.7, 0.5, 0), up=(0, 0, -1), fov=50)
    return dataclasses.replace(scene, camera=camera, min_depth=5)


def beam_in_fog() -> s.Scene:
    """A glass ball beside the view bends the beam of a spot light across a slab of fog."""
    fog = s.Medium(0.05, (0.5, 0.35, 0.2), s.HenyeyGreenstein(0.3))
    shapes = [
        s.Cube(material=s.Boundary(), interior=fog, transform=s.scale(6, 3, 1.5)),
        s.Sphere((-1.3, 0, 0), 0.4, material=s.Dielectric(ior=1.1), exterior=fog),
    ]
    spot = s.SpotLight((-2.3, 0.05, 0), (1, 0, 0), 20, 12, 16)
    camera = s.Camera((0, 0, 3), (0, 0, 0), fov=16)
    return s.Scene(camera, shapes, [spot], FILM, 4, min_depth=4, crossings_count=False)


def cropped() -> s.Scene:
    film = s.Film((24, 24), "tent", crop=(1, 5, 12, 10))
    return dataclasses.replace(on_floor([ball()], [POINT]), film=film)


CAUSTICS: dict[str, Callable[[], s.Scene]] = {
    "ball": lambda: on_floor([ball()], [POINT]),
    "waves": lambda: on_floor([waves()], [POINT], max_depth=3),
    "spot": lambda: on_floor([ball()], [s.SpotLight(POINT.position, -UP, (8, 6, 4), 10, 30)]),
    "directional": lambda: on_floor([ball()], [s.DirectionalLight(SLANT, (3, 2, 1))]),
    "tiny lamp": lambda: on_floor([ball(), lamp(0.002)]),
    "mirror": lambda: reflected(s.Mirror(0.9)),
    "glass of roughness 0.001": lambda: on_floor([ball(0.001)], [POINT]),
    "glass of roughness 0.02": lambda: on_floor([ball(0.02)], [POINT]),
    "metal of roughness 0.001": lambda: reflected(s.Conductor(roughness=0.001)),
    "metal of roughness 0.02": lambda: reflected(s.Conductor(roughness=0.02)),
    "bulb": bulb,
    "thin lens": lambda: on_floor([ball()], [POINT], aperture_radius=0.02, focus_distance=0.1),
    "tent filter and crop": cropped,
}


@functools.cache
def under_water(sky: float = 0.02) -> s.Scene:
    """A floor seen through water. Chains find the sky's light, and almost never the tiny sun's."""
    floor = s.Quad(material=s.Lambert(0.5), transform=s.scale(8))
    water = s.Quad(material=s.Dielectric(ior=1.33), transform=s.translate(0, 0.2, 0) @ s.scale(8))
    lights = [s.Sun((0.3, 1, 0), 3e7, 0.01), *([s.Environment(sky)] if sky else [])]
    camera = s.Camera((0, 1, 0), (0, 0, 0), up=(0, 0, -1), fov=20)
    return s.Scene(camera, [floor, water], lights, s.Film((16, 16), "box"), max_depth=4)


def speck(share: float) -> s.Scene:
    """A lamp that fills that share of the view, in a mirror: only the camera's rays find it."""
    mirror = s.Disk((0, 0, -0.4), 9, (0, 0, 1), material=s.Mirror())
    radius = math.sqrt(4 * share / math.pi)
    lamp = s.Disk((0, 0, 0.2), radius, (0, 0, -1), material=s.Null(), emission=1)
    camera = s.Camera((0, 0, 0), (0, 0, -1), fov=90)
    return s.Scene(camera, [mirror, lamp], film=s.Film((16, 16), "box"), max_depth=2)
