"""One small scene for each material, texture, light, shape, medium and sensor, here and in Mitsuba.

Both render the same file. The means of the channels, and of 4x4 regions in each, are compared as
`significance` describes. A test too noisy to see 3 % of a channel fails.
"""

import os

import mitsuba as mi
import numpy as np
import pytest

import rjmlt
from rjmlt import sampling
from rjmlt._readers.material_math import front_of
from tests.support import mitsuba_xml as x
from tests.support.markers import allow_missing_light, slow_except
from tests.support.mitsuba_xml import bsdf, emitter, ref, shape, spectrum, texture, transform
from tests.support.sampler_table import toward
from tests.support.significance import CHANNELS, assert_agree

mi.set_variant("scalar_rgb")
mi.set_log_level(mi.LogLevel.Error)

RUNS = 16
SPP = int(os.environ.get("RJMLT_MITSUBA_SPP", 49))
WARM, COOL = (0.9, 0.6, 0.3), (0.2, 0.5, 0.8)
IMAGE = texture("bitmap", filename="colour.png")
GREY = texture("bitmap", filename="grey.png", raw=True)
PAINTED = bsdf("diffuse", reflectance=IMAGE)
SKY = emitter("envmap", filename="sky.exr")
GLOW = emitter("area", radiance=(4, 3, 2))
TILT = transform(scale=0.9, rotate=(0.6, 0.8, 0, 35), translate=(0.1, 0, 0.1))
MIRRORED = transform(scale=(-0.9, 0.9, 0.9), rotate=(0.6, 0.8, 0, 35))
EDGEWISE = transform(scale=0.5, rotate=(0, 1, 0, 80))
BEHIND = transform(rotate=(0, 1, 0, 160))
BACKDROP = shape("rectangle", PAINTED, to_world=transform(scale=2, translate=(0, 0, -1.1)))
BALL = shape("sphere", radius=0.6)


def camera(kind="perspective", *children, size=(16, 16), crop=None, filter="box", **properties):
    film = x.film("hdrfilm", x.rfilter(filter), width=size[0], height=size[1], **(crop or {}))
    properties = {"to_world": x.look_at((0.3, 0.4, 4)), **properties}
    if "focal_length" not in properties and kind != "orthographic":
        properties.setdefault("fov", 34.0)
    return x.sensor(kind, film, x.sampler("multijitter", sample_count=SPP), *children, **properties)


PRINCIPLED = {"base_color": WARM, "roughness": 0.6, "anisotropic": 0.7, "spec_tint": 0.5}
PRINCIPLED |= {"sheen": 0.8, "sheen_tint": 0.6, "flatness": 0.4}
COATED_METAL = {"metallic": 0.3, "clearcoat": 0.9, "clearcoat_gloss": 0.2}
TRANSMITTING = {
    "principled glass": bsdf("principled", **PRINCIPLED, **COATED_METAL, spec_trans=0.6, eta=1.4),
    "principled bubble": bsdf("principled", **PRINCIPLED, metallic=0.3, spec_trans=0.6, eta=0.8),
    "principledthin": bsdf("principledthin", **PRINCIPLED, spec_trans=0.5, diff_trans=0.8, eta=1.8),
    "anisotropic glass": bsdf("roughdielectric", alpha_u=0.2, alpha_v=0.4, distribution="ggx"),
}
REFLECTING = {
    "diffuse": bsdf("diffuse", reflectance=WARM),
    "diffuse by default": bsdf("diffuse"),
    "roughconductor by default": bsdf("roughconductor"),
    "roughconductor": bsdf("roughconductor", material="Cu", alpha=0.3, distribution="ggx"),
    "roughconductor, beckmann": bsdf("roughconductor", eta=WARM, k=(3, 2, 1), alpha=0.4),
    "plastic": bsdf("plastic", diffuse_reflectance=WARM, specular_reflectance=COOL),
    "plastic, nonlinear": bsdf("plastic", diffuse_reflectance=WARM, nonlinear=True, int_ior=1.7),
    "roughplastic by default": bsdf("roughplastic"),
    "roughplastic, ggx": bsdf(
        "roughplastic", alpha=0.4, distribution="ggx", specular_reflectance=COOL
    ),
    "roughplastic, nonlinear": bsdf(
        "roughplastic", alpha=0.25, nonlinear=True, diffuse_reflectance=WARM, int_ior="amber"
    ),
    "anisotropic ggx": bsdf("roughconductor", alpha_u=0.1, alpha_v=0.5, distribution="ggx"),
    "anisotropic beckmann": bsdf("roughconductor", alpha_u=0.5, alpha_v=0.15),
    "principled by default": bsdf("principled"),
    "principled": bsdf("principled", **PRINCIPLED, **COATED_METAL),
    "sampled spectrum": bsdf("diffuse", reflectance=spectrum("400:0.2, 520:0.4, 700:0.9")),
    "blendbsdf": bsdf("blendbsdf", bsdf("diffuse"), bsdf("roughconductor", alpha=0.3), weight=0.3),
}
MATERIALS = REFLECTING | {
    "textured principled": bsdf("principled", base_color=IMAGE, metallic=GREY, roughness=GREY),
    "principledthin": TRANSMITTING["principledthin"],
    "conductor by default": bsdf("conductor"),
    "conductor": bsdf("conductor", material="Au", specular_reflectance=COOL),
    "dielectric": bsdf("dielectric"),
    "dielectric, tinted": bsdf(
        "dielectric",
        int_ior="diamond",
        ext_ior="water",
        specular_reflectance=WARM,
        specular_transmittance=COOL,
    ),
    "roughdielectric": bsdf("roughdielectric", alpha=0.2),
    "roughdielectric, ggx": bsdf(
        "roughdielectric", alpha=0.3, distribution="ggx", specular_transmittance=WARM
    ),
    "thindielectric": bsdf("thindielectric", int_ior=2.0, specular_transmittance=WARM),
    "null": bsdf("null"),
    "mask": bsdf("mask", bsdf("diffuse"), opacity=GREY),
    "mask by a colour": bsdf("mask", bsdf("twosided", bsdf("diffuse")), opacity=IMAGE),
    # Mitsuba's own blend is biased if a part is specular: it adds a probability to a density.
    "blend with glass": bsdf(
        "blendbsdf", bsdf("roughdielectric", alpha=0.3), bsdf("twosided", PAINTED), weight=GREY
    ),
    "blend by checks": bsdf(
        "blendbsdf",
        bsdf("roughconductor"),
        PAINTED,
        weight=texture("checkerboard", color0=0.9, color1=WARM),
    ),
    "textured roughness": bsdf("roughconductor", alpha=GREY, distribution="ggx"),
    "bumpmap": bsdf("bumpmap", GREY, bsdf("diffuse"), scale=0.15, use_shadowing_function=False),
}
UV = transform(scale=(2, 1.5, 1), rotate=(0, 0, 1, 20), translate=(-0.4, 0.1, 0))
TEXTURES = {
    "bitmap": IMAGE,
    "nearest": texture("bitmap", filename="colour.png", filter_type="nearest"),
    "raw and grey": GREY,
    "16 bits": texture("bitmap", filename="deep.png"),
    "checkerboard": texture("checkerboard", color0=WARM, to_uv=UV),
    **{
        mode: texture("bitmap", filename="colour.png", wrap_mode=mode, to_uv=UV)
        for mode in ("repeat", "mirror", "clamp")
    },
}
SHAPES = {
    "rectangle": ("rectangle", {}),
    "disk": ("disk", {}),
    "cube": ("cube", {}),
    "sphere": ("sphere", {"center": [0.1, 0.2, 0], "radius": 0.8}),
    "cylinder": ("cylinder", {"p0": [-0.3, -1, 0], "p1": [0.2, 1, 0.3], "radius": 0.6}),
    "obj": ("obj", {"filename": "hill.obj"}),
    "ply": ("ply", {"filename": "hill.ply"}),
    "serialized": ("serialized", {"filename": "hills.serialized", "shape_index": 1}),
}
GLOSSY = bsdf("roughconductor", alpha=0.15, specular_reflectance=IMAGE)
AIMED = x.look_at((1, 1, 3), up=(0.3, 1, 0))
LIGHTS = {
    "point": emitter("point", position=[1, 1, 2], intensity=(9, 6, 3)),
    "point by a transform": emitter(
        "point", to_world=transform(translate=(-1, 0, 2)), intensity=spectrum(8)
    ),
    "spot": emitter("spot", to_world=x.look_at((1, 1, 3)), intensity=20.0, cutoff_angle=30.0),
    "spot with a beam": emitter(
        "spot", to_world=x.look_at((0, 1, 3)), intensity=WARM, beam_width=5.0
    ),
    "textured spot": emitter("spot", to_world=AIMED, intensity=20.0, texture=IMAGE),
    "projector": emitter("projector", to_world=AIMED, irradiance=IMAGE, fov=40.0, scale=5.0),
    "directional": emitter("directional", direction=[1, -1, -2], irradiance=COOL),
    "directional by a transform": emitter("directional", to_world=x.look_at((1, 0, 2))),
    "constant": emitter("constant", radiance=spectrum("400:0.5, 500:2, 700:1")),
    "constant from a file": emitter(
        "constant", radiance=x.element("spectrum", filename="lamp.spd")
    ),
    "envmap": emitter(
        "envmap", filename="sky.exr", scale=2.0, to_world=transform(rotate=(1, 0, 0, 70))
    ),
    "textured area": shape(
        "rectangle",
        emitter("area", radiance=IMAGE),
        to_world=transform(rotate=(0, 1, 0, -80), translate=(1, 0, 0)),
    ),
    "inside a sphere": shape("sphere", GLOW, radius=6.0, flip_normals=True),
}
FOG = x.medium("homogeneous", x.phase("hg", g=0.5), sigma_t=COOL, albedo=WARM, scale=2.0)
CUBE = transform(scale=2, translate=(-1, -1, -1))
SMOKES = {
    "grids of density and albedo": {
        "sigma_t": x.volume("gridvolume", filename="grey.vol", to_world=CUBE),
        "albedo": x.volume("gridvolume", filename="colour.vol", to_world=CUBE),
    },
    "nearest voxels in the file's box": {
        "sigma_t": x.volume(
            "gridvolume", filename="grey.vol", filter_type="nearest", use_grid_bbox=True
        ),
        "albedo": WARM,
    },
    "coloured, repeating density": {
        "sigma_t": x.volume("gridvolume", filename="colour.vol", wrap_mode="repeat", to_world=CUBE)
    },
    "constant density in the unit cube": {"sigma_t": 0.5, "albedo": COOL},
}
GROUP = shape(
    "shapegroup",
    shape("sphere", PAINTED, radius=0.4, center=[0, 0.5, 0]),
    shape("obj", GLOSSY, filename="hill.obj", to_world=transform(scale=0.6)),
    shape("rectangle", bsdf("mask", PAINTED), to_world=transform(scale=0.4, translate=(0, 0, 0.6))),
    id="group",
)
WINDOW = {"crop_offset_x": 12, "crop_offset_y": 4, "crop_width": 16, "crop_height": 16}
WIDENED = transform(scale=(1.5, 1.5, 1), rotate=(0.1, 0.995, 0, 190), translate=(0.5, 0, 4))
SENSORS = {
    "tall, by its height": camera(size=(12, 20), fov_axis="y"),
    "wide, by its diagonal": camera(size=(20, 12), fov_axis="diagonal", fov=45.0),
    "by the smaller side": camera(size=(20, 12), fov_axis="smaller", fov=25.0),
    "focal length": camera(size=(20, 12), focal_length="60mm"),
    "principal point": camera(
        size=(20, 12), principal_point_offset_x=0.1, principal_point_offset_y=0.2
    ),
    "crop": camera(size=(32, 24), crop=WINDOW, fov=50.0),
    "thinlens": camera("thinlens", aperture_radius=0.6, focus_distance=2.5),
    "orthographic": camera("orthographic", size=(20, 12), to_world=WIDENED),
    "clipped": camera(near_clip=3.6, far_clip=5.1),
    "clipped orthographic": camera("orthographic", to_world=WIDENED, near_clip=3.6, far_clip=5.1),
    "mirrored": camera(to_world=transform(scale=(1, 1, -1), translate=(0, 0, 4))),
}


def cases():
    for name, material in MATERIALS.items():
        yield name, [SKY, shape("sphere", material)]
    for name, image in TEXTURES.items():
        yield name, [emitter("constant"), shape("rectangle", bsdf("diffuse", reflectance=image))]
    for name, (kind, properties) in SHAPES.items():
        yield name, [SKY, shape(kind, PAINTED, to_world=TILT, **properties)]
        # With shading normals, Mitsuba's two ways of finding a light disagree with each other.
        faceted = properties | ({"face_normals": True} if "filename" in properties else {})
        yield f"emitting {name}", [BACKDROP, shape(kind, GLOW, to_world=EDGEWISE, **faceted)]
        yield (
            f"flipped {name}",
            [SKY, shape(kind, PAINTED, flip_normals=True, to_world=BEHIND, **properties)],
        )
    for name in ("rectangle", "disk", "cube", "obj"):
        kind, properties = SHAPES[name]
        yield f"mirrored {name}", [SKY, shape(kind, PAINTED, to_world=MIRRORED, **properties)]
    normals = texture("bitmap", filename="normals.png", raw=True)
    dented = bsdf("normalmap", bsdf("diffuse"), normalmap=normals, use_shadowing_function=False)
    for name in ("diffuse", "conductor", "dielectric"):
        steep = bsdf("bumpmap", GREY, bsdf(name), scale=0.6)
        yield (
            f"shadowed and flipped bumps on {name}",
            [SKY, LIGHTS["directional"], shape("rectangle", steep, to_world=EDGEWISE)],
        )
    unflipped = bsdf("normalmap", bsdf("diffuse"), normalmap=normals, flip_invalid_normals=False)
    yield "shadowed normalmap", [SKY, shape("rectangle", unflipped, to_world=EDGEWISE)]
    # A tilted hill would get grazing light, which ends at another horizon in Mitsuba.
    spun = transform(rotate=(0, 0, 1, 50))
    for name, turn in ("rectangle", MIRRORED), ("disk", TILT), ("disk", MIRRORED), ("obj", spun):
        kind, properties = SHAPES[name]
        yield (
            f"normalmap on {'mirrored ' * (turn is MIRRORED)}{name}",
            [LIGHTS["point"], shape(kind, dented, to_world=turn, **properties)],
        )
    colors = bsdf("diffuse", reflectance=texture("mesh_attribute", name="vertex_color", scale=0.8))
    weight = texture("mesh_attribute", name="face_weight")
    for name, look in (
        ("vertex", colors),
        ("face", bsdf("blendbsdf", PAINTED, GLOSSY, weight=weight)),
    ):
        yield f"{name} attribute", [SKY, shape("ply", look, filename="painted.ply")]
    yield "oval disk", [SKY, shape("disk", PAINTED, to_world=transform(scale=(1.2, 0.7, 3)))]
    yield (
        "obj without normals",
        [SKY, shape("obj", GLOSSY, filename="bare.obj", to_world=transform(scale=(1.3, 1, 0.8)))],
    )
    yield (
        "obj with face normals",
        [SKY, shape("obj", GLOSSY, filename="hill.obj", face_normals=True, flip_tex_coords=False)],
    )
    places = (
        transform(scale=(1.2, 0.8, 1), translate=(-0.5, 0, 0)),
        transform(scale=0.8, rotate=(0, 0, 1, 150), translate=(0.6, 0, 0)),
    )
    yield (
        "instances",
        [SKY, GROUP, *(shape("instance", ref("group"), to_world=at) for at in places)],
    )
    yield "black from behind", [SKY, shape("rectangle", PAINTED, to_world=BEHIND)]
    yield "twosided", [SKY, shape("rectangle", bsdf("twosided", PAINTED), to_world=BEHIND)]
    yield "two sides", [SKY, shape("cylinder", bsdf("twosided", GLOSSY, PAINTED), to_world=TILT)]
    for name, light in LIGHTS.items():
        yield name, [light, BACKDROP, BALL]
    for name, view in SENSORS.items():
        yield name, [view, SKY, BACKDROP, BALL]
    volpath = x.integrator("volpath", max_depth=4)
    yield "medium", [volpath, SKY, shape("sphere", bsdf("null"), interior=FOG)]
    yield (
        "medium by default",
        [
            volpath,
            SKY,
            shape(
                "cube",
                bsdf("dielectric"),
                interior=x.medium("homogeneous"),
                to_world=transform(scale=0.7),
            ),
        ],
    )
    for name, fields in SMOKES.items():
        smoke = x.medium("heterogeneous", x.phase("hg", g=0.3), scale=3.0, **fields)
        yield name, [volpath, SKY, shape("cube", bsdf("null"), interior=smoke)]
    haze = x.medium("homogeneous", sigma_t=0.15, id="haze")
    yield (
        "camera in a medium",
        [
            volpath,
            haze,
            camera("perspective", ref("haze")),
            shape("sphere", GLOW, exterior=ref("haze")),
        ],
    )
    daylight = emitter("sunsky", sun_direction=[1, 2, 2], to_world=transform(rotate=(1, 0, 0, -80)))
    yield "sunsky", [daylight, BACKDROP, BALL]
    # The light is out of view and scatters once, as the variance near it is unbounded.
    lamp = emitter("point", position=[0, 3, 1], intensity=(20, 15, 10))
    once = x.integrator("volpath", max_depth=2)
    yield "point in endless fog", [once, haze, camera("perspective", ref("haze")), lamp, BACKDROP]
    hiding = x.integrator("path", max_depth=5, hide_emitters=True)
    lamp = shape("sphere", GLOW, center=[0.4, 0.3, 1.5], radius=0.3)
    # Behind a hidden emitter, Mitsuba 3.9 misplaces the hit on any shape but a mesh.
    yield "hide_emitters", [hiding, SKY, shape("obj", PAINTED, filename="hill.obj"), lamp]
    yield "direct", [x.integrator("direct"), SKY, BACKDROP, BALL]
    flattened = transform(scale=(0.8, 0.3, 1.2), rotate=(0.6, 0.8, 0, 35))
    yield "stretched sphere", [SKY, shape("sphere", center=[0.2, 0.5, 0], to_world=flattened)]
    yield (
        "sphere in a stretched instance",
        [
            SKY,
            shape("shapegroup", shape("sphere"), id="ball"),
            shape("instance", ref("ball"), to_world=flattened),
        ],
    )
    lamp = emitter("area", radiance=WARM, id="lamp")
    yield "emitter by ref", [lamp, BACKDROP, shape("rectangle", ref("lamp"), to_world=EDGEWISE)]
    bumpy = bsdf(
        "bumpmap", GREY, bsdf("twosided", PAINTED), use_shadowing_function=False, scale=0.3
    )
    yield "bumps from behind", [LIGHTS["directional"], shape("rectangle", bumpy, to_world=BEHIND)]
    # Mitsuba's `path` casts a full shadow here, and its `volpath` does not.
    for name in ("thindielectric", "null"):
        shade = shape("sphere", MATERIALS[name], center=[1, 1, 2], radius=0.2)
        yield f"point inside {name}", [x.integrator("volpath"), LIGHTS["point"], shade, BACKDROP]


CASES = dict(cases())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mitsuba")
    x.write_assets(folder)
    return folder


def write(folder, parts):
    defaults = {"<sensor": camera(), "<integrator": x.integrator("path", max_depth=5)}
    missing = [
        xml for start, xml in defaults.items() if not any(p.startswith(start) for p in parts)
    ]
    (folder / "scene.xml").write_text(x.scene(*parts, *missing))
    return folder / "scene.xml"


def cells(image):
    image = np.asarray(image, np.float64)
    height, width, _ = image.shape
    regions = image.reshape(4, height // 4, 4, width // 4, 3).mean((1, 3))
    found = {
        f"{CHANNELS[c]} at {column},{row}": v for (row, column, c), v in np.ndenumerate(regions)
    }
    return found | dict(zip(CHANNELS, image.mean((0, 1)), strict=True))


@allow_missing_light
@pytest.mark.parametrize("name", slow_except(CASES, list(CASES)[::12]))
def test_the_images_agree(folder, name):
    path = write(folder, CASES[name])
    ours, theirs = rjmlt.load_scene(path, strict=True), mi.load_file(str(path))
    assert_agree(
        [cells(rjmlt.render(ours, "pt", SPP, seed=run, progress=False)) for run in range(RUNS)],
        [cells(mi.render(theirs, seed=run)) for run in range(RUNS)],
        detects=0.03,
        among=CHANNELS,
    )


@pytest.mark.parametrize(
    ("kind", "scale"), [("directional", 2), ("directional", (3, 1, 0.5)), ("spot", (2, 2, 1))]
)
def test_a_scaled_light_is_as_bright_on_a_diffuse_surface(folder, kind, scale):
    """Ignoring the scale is wrong by a factor of 2 or more. The noise is far below the 2 %."""
    to_world = transform(scale=scale, rotate=(0, 1, 0, 170), translate=(0, 0, 1))
    path = write(folder, [emitter(kind, to_world=to_world), BACKDROP])
    with pytest.warns(rjmlt.SceneWarning):
        ours = rjmlt.render(path, "pt", SPP, seed=0, progress=False).image
    assert ours.mean() == pytest.approx(np.mean(mi.render(mi.load_file(str(path)))), rel=0.02)


@pytest.mark.parametrize("name", REFLECTING | TRANSMITTING)
def test_the_bsdfs_have_the_same_values(folder, name):
    """To 0.5 %, for the two quadratures of a rough layer and Mitsuba's fit for a smooth one."""
    path = write(folder, [SKY, shape("sphere", (REFLECTING | TRANSMITTING)[name])])
    ours = front_of(rjmlt.load_scene(path).shapes[0].material)
    theirs = mi.load_file(str(path)).shapes()[0].bsdf()
    at = mi.SurfaceInteraction3f()
    polars = (3, 30, 55, 80, 105, 130, 170) if name in TRANSMITTING else (3, 30, 55, 80)
    directions = [toward(polar, around) for polar in polars for around in (0, 100, 190)]
    for wi in directions[::3]:
        at.wi = wi
        expected = [theirs.eval(mi.BSDFContext(), at, wo) for wo in directions]
        got = sampling.Scattering(ours, wi).eval([[*wo, 0] for wo in directions])
        np.testing.assert_allclose(got, expected, rtol=5e-3, atol=1e-6)
