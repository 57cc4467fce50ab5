"""Small, evenly lit scenes that together contain every kind of scene object."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rjmlt import scene as s

FILM = s.Film((8, 8), "tent")
FACING_DOWN = s.rotate((1, 0, 0), 180)
NOISE = np.random.default_rng(0).random((4, 4, 3))
# When a scene is scaled, each of these fields is multiplied by this power of the scale.
POWERS_OF_LENGTH = {"aperture_radius": 1, "intensity": 2, "power": 2, "sigma_a": -1, "sigma_s": -1}


def coarse_ball(center: Sequence[float], radius: float, **surface: Any) -> s.Mesh:
    """An octahedron whose shading normals are a sphere's, up to 55 degrees off its faces'."""
    corners = np.concatenate([np.eye(3), -np.eye(3)])
    triangles = [
        (x, y, z) if (x + y + z) % 2 else (x, z, y) for x in (0, 3) for y in (1, 4) for z in (2, 5)
    ]
    place = s.translate(*center) @ s.rotate((1, 2, 3), 25) @ s.scale(radius)
    return s.Mesh(corners, triangles, corners, transform=place, **surface)


def tiles(materials: Sequence[s.Material], **surface: Any) -> list[s.Shape]:
    """The floor |x|, |z| <= 1, in one strip for each material."""
    width = 2 / len(materials)
    return [
        s.Quad(
            material=material,
            transform=s.translate((i + 0.5) * width - 1, 0, 0) @ s.scale(width, 1, 2),
            **surface,
        )
        for i, material in enumerate(materials)
    ]


def wall(material: s.Material, **surface: Any) -> s.Quad:
    place = s.translate(0, 0.75, -1) @ s.rotate((1, 0, 0), 90) @ s.scale(2, 1, 1.5)
    return s.Quad(material=material, transform=place, **surface)


def camera(**lens: Any) -> s.Camera:
    return s.Camera((0, 1.1, 1.2), (0, 0.2, -0.2), fov=65, **lens)


@functools.cache
def rough() -> s.Scene:
    """Only rough materials, so every integrator can render its point and directional lights."""
    floor = [
        s.OrenNayar((0.8, 0.6, 0.4), 0.6),
        s.Phong(0.8, exponent=8, diffuse_ratio=0.4),
        s.Plastic(s.Checker(0.8, 0.4, 3), roughness=0.4, distribution="beckmann", absorption=0.1),
        s.Coat(s.Lambert(0.9), ior=1.2, roughness=0.5, distribution="phong"),
        s.Mix(s.Conductor.metal("Au", roughness=0.4), s.Lambert(0.8), s.Checker(0.7, 0.3, 2)),
    ]
    shapes = [
        *tiles(floor),
        wall(s.Lambert(s.Bitmap(0.5 + 0.4 * NOISE)), bump=s.Bump(s.Bitmap(NOISE), 1.5)),
        coarse_ball((-0.4, 0.45, -0.2), 0.45, material=s.Lambert(0.9)),
        s.Sphere((0.5, 0.25, 0.2), 0.22, material=s.Dielectric(roughness=0.5)),
        s.Disk((0.5, 0.7, -0.5), 0.3, (0, 1, 1), material=s.DiffuseTransmission(0.9, 0.4)),
        s.Disk((-0.3, 1.5, 0), 0.4, (0, -1, 0), emission=(6, 1, 1), emission_angle=60),
    ]
    lights = [
        s.PointLight((0.6, 1.3, 0.4), (0.1, 0.6, 0.1)),
        s.SpotLight((-0.8, 1.2, 0.9), (0.6, -0.8, -1), (0.5, 1, 4), 15, 35),
        s.DirectionalLight((1, 1, 1), (0.2, 0.4, 0.2)),
    ]
    return s.Scene(camera(aperture_radius=0.15), shapes, lights, FILM, max_depth=4)


@functools.cache
def specular() -> s.Scene:
    """Mirrors and glass, under lights large enough for a path tracer to find in them."""
    floor = [
        s.Plastic(0.7),
        s.Coat(s.Conductor.metal("Al", roughness=0.3), absorption=(0, 0.1, 0.2)),
        s.Mix(s.Mix(s.Mirror(0.9), s.Lambert(0.8), 0.6), s.Conductor(), 0.7),
        s.Lambert(0.8),
    ]
    pane = s.translate(0.5, 0.6, 0) @ s.rotate((1, 0, 0.3), 20) @ s.scale(0.8)
    lamp = s.translate(0, 1.5, -0.3) @ FACING_DOWN @ s.scale(1.2)
    shapes = [
        *tiles(floor),
        wall(s.Mix(s.Mirror(), s.Lambert(0.9), 0.3)),
        s.Sphere((-0.4, 0.35, 0.1), 0.33, material=s.Dielectric()),
        coarse_ball((0.1, 0.35, -0.55), 0.33, material=s.Dielectric(ior=1.3)),
        s.Quad(material=s.ThinSheet(sigma_a=(0, 0.1, 0.3), interference=True), transform=pane),
        s.Quad(material=s.Null(), emission=s.Bitmap(NOISE, scale=(4, 1, 1)), transform=lamp),
        s.Cylinder((1.2, 0.7, 0), 0.25, 1.2, material=s.Null(), emission=(0.2, 2, 0.2)),
        s.Sphere((-1.3, 0.7, 0), 0.35, power=(2, 2, 8)),
    ]
    lights = [s.Environment(s.Bitmap(NOISE, scale=0.4)), s.Sun((0, 1, 2), (0.5, 0.5, 1.5), 25)]
    return s.Scene(camera(), shapes, lights, FILM, max_depth=5)


@functools.cache
def foggy() -> s.Scene:
    """The camera in haze, a lamp in uneven, coloured smoke, and a cut-out quad across the view."""
    haze = s.Medium(sigma_a=0.05, sigma_s=0.25)
    cloud = s.translate(-0.4, 0.55, -0.2) @ s.rotate((0, 1, 0), 20) @ s.scale(0.8)
    smoke = s.Medium(
        (0.1, 0.3, 0.6),
        (1.6, 1.0, 0.5),
        s.HenyeyGreenstein(0.4),
        density=s.Grid(np.maximum(4 * NOISE - 1, 0), cloud),
        albedo=s.Grid(1 - 0.4 * NOISE.reshape(2, 2, 4, 3), cloud),
    )
    veil = s.translate(0.5, 0.5, 0.1) @ s.rotate((1, 0, 0), 40) @ s.scale(0.8)
    shapes = [
        *tiles([s.Lambert(0.8)]),
        wall(s.Lambert(0.8)),
        s.Cube(material=s.Boundary(), interior=smoke, exterior=haze, transform=cloud),
        s.Quad(material=s.Transparency(s.Lambert(0.9), s.Checker(0.7, 0.2, 2)), transform=veil),
        coarse_ball((-0.4, 0.55, -0.2), 0.25, material=s.Null(), emission=(2, 0.5, 0.5)),
        s.Quad(emission=(1, 3, 5), transform=s.translate(0.3, 1.5, -0.2) @ FACING_DOWN),
    ]
    return s.Scene(camera(medium=haze), shapes, (), FILM, max_depth=5)


@functools.cache
def imported() -> s.Scene:
    """Features of Mitsuba and pbrt: instances, two-sided materials, `crossings_count=False`."""
    lacquer = s.CoatedDiffuse(0.9, roughness=0.4, distribution="correlated_ggx", absorption=0.05)
    plastic = s.MitsubaPlastic((0.9, 0.7, 0.5), roughness=0.3, specular=0.8)
    leaf = s.Transparency(s.TwoSided(s.Lambert((0.9, 0.3, 0.3)), s.Lambert((0.3, 0.3, 0.9))), 0.6)
    group = [
        coarse_ball((0, 0.25, 0), 0.25, material=s.TwoSided(plastic, s.Null())),
        s.Sphere((0.3, 0.2, 0.2), 0.15, material=s.Lambert(0.9)),
        s.Quad(
            material=leaf, transform=s.translate(0, 0.6, 0) @ s.rotate((1, 0, 0), 20) @ s.scale(0.7)
        ),
    ]
    places = [
        s.translate(-0.5, 0, -0.3) @ s.scale(1.4, 1, 0.7) @ s.rotate((0, 1, 0), 40),
        s.translate(0.5, 0, -0.2) @ s.scale(-1, 1.2, 1),
    ]
    lamp = s.translate(0, 1.3, -0.6) @ s.rotate((1, 0, 0), 90) @ s.scale(1.2, 1, 0.4)
    bump = s.Bump(s.Bitmap(NOISE), 0.2, absolute=True)
    shapes = [
        *tiles([lacquer, plastic]),
        wall(s.Lambert(0.8), bump=bump),
        s.Quad(material=s.Null(), power=(6, 2, 1), emits_both_ways=True, transform=lamp),
    ]
    lights = [
        s.Environment(s.Bitmap(NOISE, scale=0.5), layout="octahedral"),
        s.SpotLight((-0.8, 1.2, 0.9), (0.6, -0.8, -1), (0.5, 1, 3), 15, 35, falloff="smooth"),
    ]
    instances = [s.Instances(group, places)]
    return s.Scene(camera(), shapes, lights, FILM, 3, instances=instances, crossings_count=False)


@functools.cache
def principled() -> s.Scene:
    """Principled and anisotropic materials, normal maps, mesh colours, a projector and daylight."""
    dents = s.NormalMap(s.Bitmap(NOISE * (0.6, 0.6, 0) + (0.2, 0.2, 0.9)))
    floor = [
        s.Principled(metallic=s.Checker(0.8, 0, 2), anisotropy=0.8, sheen=0.4, roughness=0.7),
        s.FresnelBlend(0.9, 0.1, 0.2, roughness_v=0.6),
        s.Disney(base_color=0.8, sheen=1, clearcoat=1, flatness=0.5),
    ]
    colors = NOISE.reshape(-1, 3)[:6]
    glass = s.Principled(transmission=0.7, roughness=0.7, clearcoat=1, clearcoat_roughness=0.6)
    sheet = s.Disney(base_color=0.9, thin=True, transmission=0.5, roughness=1)
    shapes = [
        *tiles(floor, tangent_angle=30),
        wall(s.Lambert(0.9), bump=dents),
        coarse_ball((-0.4, 0.4, -0.2), 0.4, material=s.Lambert(s.MeshColors()), colors=colors),
        s.Sphere((0.5, 0.25, 0.2), 0.22, material=glass, bump=dents),
        s.Disk((0.5, 0.7, -0.5), 0.3, (0, 1, 1), material=sheet),
        coarse_ball((0, 1.7, 0), 0.5, emission=s.MeshColors(8), colors=colors),
    ]
    lights = [
        s.Projector((0.8, 1.2, 0.9), (-0.6, -0.8, -1), s.Bitmap(NOISE), intensity=2),
        s.Sky((0, 1, 1), sun_scale=0.2, sun_angle=20, model="preetham"),
    ]
    return s.Scene(camera(), shapes, lights, FILM, max_depth=4)


@functools.cache
def modelled() -> s.Scene:
    """Features of glTF: nested solids, single-sided faces, derived textures and vertex data."""
    image = s.Bitmap(0.5 + 0.5 * NOISE)
    dents = s.NormalMap(s.Bitmap(NOISE * (0.6, 0.6, 0) + (0.2, 0.2, 0.9)))
    floor = [
        s.CoatedConductor(roughness=0.4, coat_roughness=0.4),
        s.Lambert(s.Product(image, s.Complement(s.Checker(0.1, 0.4, 3)))),
    ]
    corners = np.array([(-1, 0, -1), (1, 0, -1), (-1, 0, 1), (1, 0, 1)]) / 2
    leaf = s.Mesh(
        corners,
        [(0, 2, 1), (1, 2, 3)],
        second_uvs=corners[:, ::2],
        alphas=[1, 0, 1, 0.6],
        material=s.Transparency(
            s.Lambert(dataclasses.replace(image, uv_set=1)), s.Cutoff(s.MeshAlpha())
        ),
        sides="front",
        transform=s.translate(0, 0.8, 0.3) @ FACING_DOWN @ s.scale(0.5),
    )
    frost = s.Principled(base_color=1, transmission=1, roughness=0.7)
    wine = {"material": dataclasses.replace(frost, ior=1.1), "interior": s.Medium((0.2, 1, 2))}
    shapes = [
        *tiles(floor),
        wall(s.Lambert(0.9), sides="front"),
        leaf,
        coarse_ball((-0.5, 0.42, -0.3), 0.4, material=s.Principled(roughness=0.7), sides="front"),
        s.Sphere((0.4, 0.32, 0), 0.3, material=frost),
        s.Sphere((0.3, 0.45, 0.15), 0.2, bump=dents, **wine),
        s.Quad(emission=(4, 2, 1), transform=s.translate(0.3, 1.5, -0.2) @ FACING_DOWN),
    ]
    spot = s.SpotLight((-0.8, 1.2, 0.9), (0.6, -0.8, -1), (0.5, 1, 3), 15, 35, falloff="quadratic")
    return s.Scene(camera(), shapes, [spot], FILM, max_depth=4)


MIXED: dict[str, Callable[[], s.Scene]] = {
    make.__name__: make for make in (rough, specular, foggy, imported, principled, modelled)
}


def placed(scene: s.Scene, size: float, offset: Sequence[float] = (0, 0, 0)) -> s.Scene:
    """The scene scaled by `size` and then moved by `offset`, such that its image is the same."""
    matrix = s.translate(*offset) @ s.scale(size)

    def changed(item: Any) -> Any:
        changes = {}
        for name in (field.name for field in dataclasses.fields(item)):
            value = getattr(item, name)
            if isinstance(value, s.Medium | s.Grid):
                changes[name] = changed(value)
            elif name in ("position", "look_at"):
                changes[name] = size * np.array(value) + offset
            elif name == "transform" and isinstance(item, s.Shape | s.Grid):
                changes[name] = matrix @ value
            elif isinstance(value, s.Bump) and value.absolute:
                changes[name] = dataclasses.replace(value, strength=size * np.array(value.strength))
            elif name in POWERS_OF_LENGTH and value is not None:
                changes[name] = np.multiply(value, size ** POWERS_OF_LENGTH[name]).tolist()
        return dataclasses.replace(item, **changes)

    return dataclasses.replace(
        scene,
        camera=changed(scene.camera),
        shapes=[changed(shape) for shape in scene.shapes],
        lights=[changed(light) for light in scene.lights],
        instances=[
            s.Instances(group.shapes, matrix @ group.transforms) for group in scene.instances
        ],
    )


def brightened(scene: s.Scene, factor: float) -> s.Scene:
    """The scene with every light `factor` times as bright."""

    def changed(item: Any) -> Any:
        changes = {}
        if isinstance(item, s.Sky):
            changes = {"sky_scale": item.sky_scale * factor, "sun_scale": item.sun_scale * factor}
        for name in ("emission", "power", "intensity", "radiance", "irradiance"):
            value = getattr(item, name, None)
            if isinstance(value, s.Bitmap):
                changes[name] = dataclasses.replace(value, scale=np.multiply(value.scale, factor))
            elif isinstance(value, s.MeshColors):
                changes[name] = s.MeshColors(np.multiply(value.scale, factor))
            elif value is not None:
                changes[name] = np.multiply(value, factor).tolist()
        return dataclasses.replace(item, **changes)

    shapes, lights = ([changed(item) for item in items] for items in (scene.shapes, scene.lights))
    return dataclasses.replace(scene, shapes=shapes, lights=lights)
