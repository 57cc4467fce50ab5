"""Every sampler of the renderer. `test_samplers.py` checks them, and that none is missing."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rjmlt import sampling
from rjmlt import scene as s
from rjmlt.scene._compile.wrappers import FoldedReflection, MappedNormal, SolidFace
from tests.support.guided import guided_point, guided_ray, quadtree


def toward(polar: float, around: float = 30.0) -> np.ndarray:
    """The unit vector with this polar angle from +z and this azimuth, both in degrees."""
    theta, phi = math.radians(polar), math.radians(around)
    return np.array(
        [math.sin(theta) * math.cos(phi), math.sin(theta) * math.sin(phi), math.cos(theta)]
    )


COLOR = (0.9, 0.6, 0.3)
TEXELS = np.array([[1, 0, 4, 0.5], [0, 0, 0, 0], [2, 9, 0.1, 1]])
IMAGE = s.Bitmap(TEXELS[..., None] * COLOR)
SILVER = partial(s.Conductor.metal, "Ag")
COATED = {"clearcoat": 0.8, "clearcoat_roughness": 0.4}
TRANSLUCENT = {"transmission": 0.6, "diffuse_transmission": 0.4, "roughness": 0.6}
# It is dark, as the model gains energy at grazing angles.
DISNEY = {"base_color": (0.2, 0.1, 0.05), "anisotropy": 0.4, "sheen": 0.1, "flatness": 0.3}

# A new material or phase function is added here.
MODELS = {
    "lambert": s.Lambert(s.Checker(COLOR, 0.2, cells=3)),
    "oren-nayar": s.OrenNayar(COLOR, roughness=0.6),
    "phong": s.Phong(COLOR, exponent=20, diffuse_ratio=0.3),
    "paper": s.DiffuseTransmission(COLOR, transmittance=0.3),
    "mirror": s.Mirror(COLOR),
    "smooth metal": s.Conductor(),
    "ggx metal": SILVER(roughness=0.3),
    "beckmann metal": SILVER(roughness=0.3, distribution="beckmann"),
    "phong metal": SILVER(roughness=0.3, distribution="phong"),
    "correlated metal": SILVER(roughness=0.5, distribution="correlated_ggx"),
    "brushed metal": SILVER(roughness=0.15, roughness_v=0.5),
    "brushed beckmann metal": SILVER(roughness=0.4, roughness_v=0.2, distribution="beckmann"),
    "brushed glass": s.Dielectric(roughness=0.4, roughness_v=0.2),
    "glass": s.Dielectric(),
    "tinted glass": s.Dielectric(reflection_tint=0.5, transmission_tint=COLOR),
    "ggx glass": s.Dielectric(roughness=0.3),
    "beckmann glass": s.Dielectric(roughness=0.2, distribution="beckmann", ior=1.33),
    "glass that only reflects": s.Dielectric(roughness=0.2, refraction=False),
    "plastic": s.Plastic(COLOR, absorption=(0, 0.1, 0.4)),
    "rough plastic": s.Plastic(COLOR, roughness=0.2),
    "coated diffuse": s.CoatedDiffuse(COLOR, roughness=0.3, absorption=(0, 0.1, 0.4)),
    "coated diffuse with few bounces": s.CoatedDiffuse(COLOR, max_bounces=3),
    "polished coated metal": s.CoatedConductor(absorption=0.1),
    "coated rough metal": s.CoatedConductor(roughness=0.2, roughness_v=0.1),
    "roughly coated metal": s.CoatedConductor(roughness=0.1, coat_roughness=0.3, max_bounces=5),
    "mitsuba plastic": s.MitsubaPlastic(COLOR, specular=(0.5, 1, 1)),
    "fresnel blend": s.FresnelBlend(COLOR, 0.05, 0.2, roughness_v=0.4),
    "principled": s.Principled(
        base_color=COLOR, metallic=0.3, anisotropy=0.6, sheen=(0.2, 0.4, 0.6), **COATED
    ),
    "rough principled metal": s.Principled(base_color=COLOR, metallic=1, roughness=0.9),
    "frosted principled glass": s.Principled(transmission=1, roughness=0.9, ior=0.8, sheen=0.2),
    "principled glass": s.Principled(base_color=COLOR, **TRANSLUCENT, **COATED),
    "thin principled glass": s.Principled(base_color=COLOR, thin=True, **TRANSLUCENT),
    "disney glass": s.Disney(**DISNEY, metallic=0.2, clearcoat=1, transmission=0.6),
    "thin disney glass": s.Disney(**DISNEY, **TRANSLUCENT, thin=True),
    "pbrt's disney glass": s.Disney(**DISNEY, **TRANSLUCENT, thin=True, variant="pbrt"),
    "two-sided mix": s.TwoSided(s.Lambert(COLOR), s.Mix(s.Mirror(), SILVER(roughness=0.3))),
    "coated mirror": s.Coat(s.Mirror(), absorption=(0.3, 0.1, 0)),
    "roughly coated mirror": s.Coat(s.Mirror(), roughness=0.2),
    "coated mix": s.Coat(s.Mix(SILVER(roughness=0.2), s.Plastic(), 0.7), ior=1.3),
    "smooth mix": s.Mix(s.Lambert(), SILVER(roughness=0.25), 0.3, albedo=COLOR),
    "nested mix": s.Mix(
        s.Mix(s.Lambert(), s.Dielectric(), 0.6),
        s.Mix(s.Mix(s.Mirror(), s.Phong(), 0.2), s.Dielectric(ior=2), 0.75),
        0.4,
    ),
    "thin sheet": s.ThinSheet(sigma_a=(0, 0.2, 0.8)),
    "soap film": s.ThinSheet(interference=True, thickness=0.8),
    "veil": s.Transparency(s.Plastic(COLOR), 0.6),
    "mapped plastic": MappedNormal(s.Plastic(0.2, roughness=0.4), True, True, (-0.5, 0.1, 0.9)),
    "mapped glass": MappedNormal(s.Dielectric(albedo=0.2, roughness=0.4), False, True, (0.3, 0, 1)),
    "glass against wine": SolidFace(s.Dielectric(ior=1.2, roughness=0.4), COLOR, 0.5),
    # These are dark, as a mapped normal can concentrate importance.
    "folded metal": FoldedReflection(SILVER(roughness=0.3, albedo=0.02), (-0.5, -0.1, 0.9)),
    "folded glass": FoldedReflection(s.Dielectric(albedo=0.02, roughness=0.4), (0.5, 0.2, 0.8)),
    "null": s.Null(),
    "boundary": s.Boundary(),
    "isotropic": s.Isotropic(),
    "henyey-greenstein": s.HenyeyGreenstein(0.7),
}

WARPS = {
    "uniform_disk": {},
    "uniform_triangle": {},
    "cosine_hemisphere": {},
    "cosine_cone": {"angle": 40},
    "uniform_cone": {"angle": 110},
    "power_cosine": {"exponent": 30},
    "sphere": {"radius": 2},
    "disk": {"radius": 0.5},
    "cylinder": {"radius": 0.5, "height": 3},
}

# Three triangles of different areas, and one of none.
FAN = {
    "positions": [(0, 0, 0), (1, 0, 0), (1, 0, 1), (0, 0.5, 2), (-0.3, 0, 0.5)],
    "triangles": [(0, 1, 2), (0, 2, 3), (0, 0, 1), (0, 3, 4)],
}
TILT = s.translate(1, 2, -1) @ s.rotate((1, 2, 3), 50)

# A new shape or light is added here.
EMITTERS = {
    "quad": s.Quad(transform=TILT @ s.scale(2, 1, 0.5), emission=IMAGE),
    "cube": s.Cube(transform=s.scale(1, 0.3, 0.5), emission=COLOR, emission_angle=50),
    "mesh": s.Mesh(**FAN, transform=TILT, emission=2),
    "quad that emits both ways": s.Quad(transform=TILT, power=3, emits_both_ways=True),
    "inward sphere": s.Sphere((0, 0, 3), 0.4, emission=1, flipped=True),
    "sphere": s.Sphere((3, 0, 0), 0.4, emission=1),
    "disk": s.Disk((0, -2, 0), 0.7, normal=(1, 1, 0), emission=3),
    "cylinder": s.Cylinder((-3, 0, 0), 0.3, 1.5, axis=(1, 0, 1), emission=1),
    "point": s.PointLight((0, 3, 0), COLOR),
    "spot": s.SpotLight((1, 3, 1), (0, -1, 0.3), 10),
    "textured spot": s.SpotLight((1, 3, 1), (0, -1, 0.3), 10, image=IMAGE),
    "projector": s.Projector((-1, 3, 1), (0.2, -1, 0.3), IMAGE, 70, even=True),
    "directional": s.DirectionalLight((1, 2, 0), 0.05),
    "sun": s.Sun((0, 1, 1), 1000),
    "daylight": s.Sky((1, 2, 0), sky_scale=0.1, sun_scale=0.01, sun_angle=5, model="preetham"),
    "plain sky": s.Environment(0.01),
    "sky map": s.Environment(s.Bitmap(TEXELS / 100), s.rotate((1, 0, 1), 30)),
    "octahedral sky": s.Environment(s.Bitmap(TEXELS / 100), layout="octahedral"),
    "shifted sky": s.Environment(s.Bitmap(TEXELS / 100, uv_transform=[(1, 0, 0.1), (0, 0.7, 0)])),
    "sky of blocks": s.Environment(s.Bitmap(TEXELS / 100, bilinear=False)),
}
WIDE_SUN = s.Sun((1, 1, 0), 0.1, angle=35)

PINHOLE = s.Camera((0.5, 1, 6), (0, 0, 0), fov=60)
THIN_LENS = s.Camera((0.5, 1, 6), (0, 0, 0), fov=30, aperture_radius=0.3, focus_distance=4)
ORTHOGRAPHIC = s.Camera((0.5, 1, 6), (0, 0, 0), projection="orthographic", shift=(0.1, 0), near=1)
EQUIRECTANGULAR = s.Camera((0.5, 1, 6), (0, 0, 0), projection="equirectangular")

FOG = s.Medium(sigma_a=(0.05, 0, 0.1), sigma_s=(0.1, 0.25, 0.6), phase=s.HenyeyGreenstein(0.4))
RED_SMOKE = s.Medium(sigma_s=(0.9, 0, 0))
TEA = s.Medium(sigma_a=(0.1, 0.4, 1))


def lit_by(*emitters: s.Shape | s.Light) -> s.Scene:
    shapes = [emitter for emitter in emitters if isinstance(emitter, s.Shape)]
    lights = [emitter for emitter in emitters if isinstance(emitter, s.Light)]
    return s.Scene(PINHOLE, [s.Quad(transform=s.scale(4)), *shapes], lights)


def light_ray(emitter: s.Shape | s.Light) -> sampling.LightRay:
    scene = lit_by(emitter)
    return sampling.LightRay(scene, sampling.LightPoint(scene).sample([[0.5, 0.3, 0.4]])[0])


def direct_light(
    emitters: Iterable[s.Shape | s.Light], receiver: ArrayLike, normal: ArrayLike | None = None
) -> sampling.LightPoint:
    return sampling.LightPoint(lit_by(*emitters), receiver, normal)


def camera_ray(camera: s.Camera, film: s.Film) -> sampling.CameraRay:
    scene = s.Scene(camera, [], film=film)
    return sampling.CameraRay(scene, sampling.CameraPoint(scene).sample([[0.9, 0.2]])[0])


def segment(
    layers: list[dict], medium: s.Medium | None = None, sky: bool = True, gap: float = 1
) -> sampling.Segment:
    """A ray down through a stack of quads, each with the given arguments."""
    camera = s.Camera((0, 1, 0), (0, 0, 0), up=(0, 0, 1), medium=medium)
    quads = [
        s.Quad(transform=s.translate(0, -i * gap, 0) @ s.scale(20), **given)
        for i, given in enumerate(layers)
    ]
    scene = s.Scene(camera, quads, [s.Environment()] if sky else [])
    return sampling.Segment(scene, (0.6, -0.8, 0))


VEILS = [
    {"material": s.Transparency(s.Lambert(), 0.3)},
    {"material": MODELS["thin sheet"]},
    {"material": s.Boundary(), "emission": 1},
    {"material": s.Mix(s.Boundary(), s.Mirror(), 0.5, albedo=COLOR)},
]
MEDIA = [
    {"material": s.Boundary(), "exterior": FOG, "interior": RED_SMOKE},
    {"material": MODELS["veil"], "exterior": RED_SMOKE, "interior": TEA},
    {"material": s.ThinSheet(), "exterior": TEA, "interior": FOG},
    {"material": s.Lambert()},
]


def smoke(shape: tuple[int, ...], **options: Any) -> s.Medium:
    """Around the ray of `segment`, from 0.5 along it to beyond the second quad. Part is empty."""
    values = np.maximum(np.random.default_rng(2).uniform(-0.3, 1, shape), 0)
    place = s.translate(1.2, -0.6, 0.1) @ s.rotate((1, 2, 3), 20) @ s.scale(2.2)
    return s.Medium(0.1, (0.5, 1, 1.5), density=s.Grid(values, place, **options))


@dataclass(frozen=True)
class Row:
    name: str
    make: Callable[[], sampling.Sampler]


def _scattering_rows() -> list[Row]:
    rows = []
    # The checks of adjoints and reverse densities take a mirror to lie in the shading frame.
    mirror = FoldedReflection(s.Mix(s.Lambert(), s.Mirror()), (0.5, 0.3, 0.8))
    for name, model in (MODELS | {"folded mix": mirror}).items():
        sides = {"": 40} | ({" from behind": 150} if name.endswith(("glass", "mix")) else {})
        for side, polar in (sides | {" at a grazing angle": 88}).items():
            make = partial(sampling.Scattering, model, toward(polar))
            rows.append(Row(name + side, make))
            if isinstance(model, FoldedReflection):
                rows.append(
                    Row(f"{name}{side} from a light", partial(make, transport="importance"))
                )
    return rows


SKIES = (EMITTERS["plain sky"], EMITTERS["sky map"], WIDE_SUN)

# Emitters, and receivers that are near enough for sampling by solid angle unless they say not.
PANEL = s.Quad(transform=s.translate(0, 2, 0) @ s.scale(2, 1, 0.5), emission=1)
SHEARED = np.array([[1, 0, 0.6, 0], [0, 1, 0, 2], [0, 0, 1, 0], [0, 0, 0, 1]])
TWO_TRIANGLES = {
    "positions": [(0, 0, 0), (1, 0, 0), (1, 0, 2), (0, 0, 2)],
    "triangles": [(0, 2, 1), (0, 3, 2)],
}
DIRECT_LIGHTS = {
    "near rectangle": ([PANEL], (0.3, 2.4, 0.1)),
    "rectangle from aside": ([PANEL], (1.5, 2.2, -0.6)),
    "far rectangle": ([PANEL], (3, 6, 0)),
    "rectangular mesh": ([s.Mesh(**TWO_TRIANGLES, transform=TILT, emission=1)], (1.2, 3, -0.5)),
    "parallelogram": ([s.Quad(transform=SHEARED, emission=1)], (0.2, 2.5, 0)),
    "mesh": ([s.Mesh(**FAN, emission=2, emits_both_ways=True)], (0.4, 0.6, 0.7)),
    "sphere": ([EMITTERS["sphere"]], (2.4, 0.3, 0.2)),
    "sphere from inside": ([EMITTERS["inward sphere"]], (0.1, 0, 3.2)),
    "sky map": ([EMITTERS["sky map"]], (0, 0, 0)),
    "octahedral sky": ([EMITTERS["octahedral sky"]], (0, 0, 0)),
    "overlapping skies": (SKIES, (0, 0, 0)),
    "any light": ([*EMITTERS.values(), WIDE_SUN], (1, 1.5, 0.5), toward(60)),
    "any light, in a medium": ([*EMITTERS.values(), WIDE_SUN], (0.2, 1, 0.1)),
}

SAMPLERS = [
    *(Row(name, partial(sampling.Warp, name, **given)) for name, given in WARPS.items()),
    Row("coin", partial(sampling.Coin, 0.3)),
    Row("discrete", partial(sampling.Discrete, [0, 3, 0, 1, 0.01, 5, 0])),
    Row("long discrete", partial(sampling.Discrete, [0, 3, 0, 0, 1, 0.01, 50, 0] * 20)),
    Row("tabulated", partial(sampling.Tabulated, TEXELS)),
    Row("quadtree", partial(quadtree, 500, 0.05)),
    Row("deep quadtree", partial(quadtree, 500, 0.002)),
    Row("quadtree of too few points", partial(quadtree, 3, 0.05)),
    *(
        Row(f"{name} normals", partial(sampling.Microfacets, name, 0.4, toward(70)))
        for name in ("ggx", "beckmann", "phong")
    ),
    *_scattering_rows(),
    *(
        Row(f"point on {n}", lambda e=e: sampling.LightPoint(lit_by(e)))
        for n, e in EMITTERS.items()
    ),
    *(Row(f"ray from {name}", partial(light_ray, emitter)) for name, emitter in EMITTERS.items()),
    Row("point on overlapping skies", lambda: sampling.LightPoint(lit_by(*SKIES))),
    Row("point on any light", lambda: sampling.LightPoint(lit_by(*EMITTERS.values(), WIDE_SUN))),
    *(Row(f"direct light from {n}", partial(direct_light, *a)) for n, a in DIRECT_LIGHTS.items()),
    Row("guided point on any light", lambda: guided_point(lit_by(*EMITTERS.values(), WIDE_SUN))),
    Row("guided point on overlapping skies", lambda: guided_point(lit_by(*SKIES, PANEL))),
    *(
        Row(f"guided ray from {name}", lambda name=name: guided_ray(lit_by(EMITTERS[name])))
        for name in ("cube", "quad that emits both ways", "point", "spot", "directional", "sun")
    ),
    Row("pinhole", lambda: sampling.CameraPoint(s.Scene(PINHOLE, []))),
    Row("thin lens", lambda: sampling.CameraPoint(s.Scene(THIN_LENS, []))),
    Row("ray from pinhole", partial(camera_ray, PINHOLE, s.Film())),
    Row("ray from cropped lens", partial(camera_ray, THIN_LENS, s.Film(crop=(40, 90, 300, 100)))),
    Row("orthographic ray", partial(camera_ray, ORTHOGRAPHIC, s.Film(crop=(40, 90, 300, 200)))),
    Row("equirectangular ray", partial(camera_ray, EQUIRECTANGULAR, s.Film())),
    Row("segment through veils", partial(segment, VEILS)),
    Row("segment through coincident veils", partial(segment, VEILS, gap=0)),
    Row("segment through media", partial(segment, MEDIA, FOG, sky=False)),
    Row("segment in a trilinear grid", partial(segment, VEILS[:1], smoke((3, 4, 5)))),
    Row("segment in a coloured grid", partial(segment, [{}], smoke((3, 3, 3, 3)))),
    Row(
        "segment in a grid of nearest voxels",
        partial(segment, [], smoke((4, 4, 4), trilinear=False)),
    ),
    Row("segment in endless fog", partial(segment, [], FOG, sky=False)),
]
