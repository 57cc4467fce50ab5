"""What Mitsuba files mean, where no render can tell: syntax, settings and losses."""

import dataclasses
import re

import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from rjmlt.scene._bounds import bounding_box
from tests.readers.mitsuba.conftest import OLD, VIEW
from tests.support import mitsuba_xml as x
from tests.support.mitsuba_xml import (
    bsdf,
    element,
    emitter,
    ref,
    shape,
    spectrum,
    texture,
    transform,
)


def test_defaults_and_their_overrides(load):
    parts = [
        element("default", name="r", value="2"),
        element("default", name="r", value="9"),
        element("default", name="radius", value="$r.5"),
        shape("sphere", element("float", name="radius", value="$radius"), id=r"costs \$$r_each"),
    ]
    for parameters, radius, name in (
        (None, 2.5, "costs $2_each"),
        ({"r": 3}, 3.5, "costs $3_each"),
    ):
        (ball,) = load(*parts, parameters=parameters).shapes
        assert (ball.transform[2, 2], ball.name) == (radius, name)
    with pytest.raises(rjmlt.SceneError, match="no parameter 'radios'; did you mean 'radius'"):
        load(*parts, parameters={"radios": 1})


def test_includes_paths_aliases_and_forward_references(load, folder):
    (folder / "parts").mkdir()
    (folder / "parts" / "here.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    (folder / "parts" / "paint.xml").write_text(bsdf("diffuse", reflectance=0.25, id="paint"))
    (folder / "parts" / "all.xml").write_text(
        x.scene(
            element("include", filename="paint.xml"),
            shape("sphere", bsdf("conductor")),
            version=OLD,
        )
    )
    scene = load(
        shape("cube", ref("other")),
        element("include", filename="parts/all.xml"),
        element("alias", id="paint", as_="other"),
        element("path", value="parts"),
        shape("obj", filename="here.obj"),
    )
    cube, ball, triangle = scene.shapes
    assert cube.material == s.TwoSided(s.Lambert(0.25), s.Null())
    assert ball.material.front.k[0] == pytest.approx(3.91, abs=0.01)  # Copper, by its own version.
    assert len(triangle.triangles) == 1


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([element("scale", x=2), element("translate", y=3)], (2, 4, 1)),
        ([element("translate", value="1"), element("scale", value="1 2 3")], (2, 4, 6)),
        ([element("rotate", z=1, angle=90)], (-1, 1, 1)),
        ([element("matrix", value="0 1 0 5  2 0 0 0  0 0 1 0  0 0 0 1")], (6, 2, 1)),
        ([element("matrix", value="1 1 0  0 1 0  0 0 3")], (2, 1, 3)),
        ([element("lookAt", origin="1,0,0", target="2,0,0", up="0,0,1")], (2, 1, 1)),
    ],
)
def test_transforms(load, steps, expected):
    (mesh,) = load(shape("cube", to_world=transform(*steps))).shapes
    np.testing.assert_allclose((mesh.transform @ np.ones(4))[:3], expected, atol=1e-12)


def test_a_blackbody_has_its_luminance_and_chromaticity(load):
    glow = element("blackbody", temperature="2856K", scale=2)
    radiance = load(emitter("constant", radiance=glow), version=OLD).lights[0].radiance
    # CIE illuminant A is at (0.4476, 0.4074), and a blackbody that hot has 19.8 Mcd per m^2.
    xyz = (
        np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
        @ radiance
    )
    np.testing.assert_allclose(xyz[:2] / xyz.sum(), (0.4476, 0.4074), atol=3e-4)
    assert xyz[1] / 2 * 106.857 * 683 == pytest.approx(19.8e6, rel=0.01)


@pytest.mark.parametrize(
    ("integrator", "depth", "counted"),
    [
        ("", 1024, True),
        (x.integrator("bdpt", maxDepth=7, rrDepth=3), 7, True),
        (x.integrator("adaptive", x.integrator("volpath", max_depth=3)), 3, False),
        (x.integrator("path", max_depth=-1), 1024, True),
    ],
)
def test_depths(load, integrator, depth, counted):
    scene = load(integrator)
    assert (scene.max_depth, scene.crossings_count) == (depth, counted)


def test_an_aov_integrator_names_the_films_passes(load):
    listed = "dd.y:depth, nn:sh_normal,a:albedo id:shape_index,again:depth"
    scene = load(x.integrator("aov", x.integrator("path"), aovs=listed))
    assert scene.film.aovs == ("depth", "normal", "albedo", "shape")
    with pytest.raises(rjmlt.SceneError, match="must list pairs such as 'dd:depth', not 'depth'"):
        load(x.integrator("aov", x.integrator("path"), aovs="depth"))


def test_an_aov_integrator_takes_its_depth_from_the_first_one_inside_it(load):
    inner = x.integrator("path", max_depth=3), x.integrator("path", max_depth=9)
    with pytest.warns(rjmlt.SceneWarning, match="extra channels"):
        assert load(x.integrator("aov", *inner, aovs="d:depth")).max_depth == 3


@pytest.mark.parametrize("scale", [0.5, (0.5, 3, 2)])
@pytest.mark.parametrize(("version", "offset"), [(OLD, 1), ("3.0.0", 0.5)])
def test_a_sphere_is_round_and_older_versions_do_not_scale_its_centre(load, version, offset, scale):
    to_world = transform(scale=scale, rotate=(0, 0, 1, 90), translate=(0, 0, 3))
    scene = load(shape("sphere", center=[1, 0, 0], radius=4.0, to_world=to_world), version=version)
    centre = np.array([0, offset, 3])
    np.testing.assert_allclose(bounding_box(scene.shapes), [centre - 2, centre + 2], atol=1e-12)


def test_an_unevenly_scaled_envmap_keeps_its_rotation(load):
    def orientation(**steps):
        to_world = transform(rotate=(0.6, 0.8, 0, 50), **steps)
        return load(emitter("envmap", filename="sky.exr", to_world=to_world)).lights[0].transform

    with pytest.warns(rjmlt.SceneWarning, match="the scale of its transform is ignored"):
        stretched = orientation(scale=(1, 2, 3))
    np.testing.assert_allclose(stretched, orientation(), atol=1e-12)


def test_the_default_sensor_and_film(load):
    scene = load(x.sensor("perspective"))
    assert scene.film == s.Film((768, 576), "gaussian")
    assert scene.camera.fov == pytest.approx(38.185, abs=1e-3)  # 50 mm, by the diagonal.
    assert (scene.camera.look_at, scene.camera.mirrored) == ((0, 0, 1), False)


def test_groups_stay_instances_even_around_stretched_cylinders(load):
    group = shape(
        "shapegroup", shape("cube"), shape("cylinder", to_world=transform(scale=(1, 2, 3))), id="g"
    )
    scene = load(
        group,
        *(shape("instance", ref("g"), to_world=transform(translate=(i, 0, 0))) for i in range(5)),
    )
    assert (scene.shapes, [len(group.transforms) for group in scene.instances]) == ((), [5, 5])
    assert scene.instances[1].transforms[:, 0, 3].tolist() == [0, 1, 2, 3, 4]
    np.testing.assert_allclose(np.abs(scene.instances[1].transforms[0].diagonal()), (1, 2, 1, 1))


def test_an_emitter_faces_along_its_normals_whatever_its_winding(load, folder):
    (folder / "wound.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nvn 0 0 1\nf 1//1 3//1 2//1\n")
    (lamp,) = load(shape("obj", emitter("area"), filename="wound.obj")).shapes
    a, b, c = lamp.positions[lamp.triangles[0]]
    assert np.cross(b - a, c - a)[2] > 0


GREY = texture("bitmap", filename="grey.png")
LOSSES = {
    "takes no 'reflectence', so it is ignored; did you mean 'reflectance'": shape(
        "cube", bsdf("diffuse", reflectence=0.1)
    ),
    "'max_dept' is ignored; did you mean 'max_depth'": x.integrator("path", max_dept=3),
    "cannot be anisotropic": shape("cube", bsdf("roughplastic", alpha_u=0.1, alpha_v=0.4)),
    "'eta' cannot vary": shape("cube", bsdf("conductor", eta=GREY)),
    "'metallic' is lowered to its limit of 1": shape("cube", bsdf("principled", metallic=2.0)),
    "Ward's lobe": shape("cube", bsdf("ward")),
    "no effect on a material that transmits": shape("cube", bsdf("twosided", bsdf("dielectric"))),
    "lines of a grid": shape("cube", bsdf("diffuse", reflectance=texture("gridtexture"))),
    "out of range in linear RGB": shape(
        "cube", bsdf("diffuse", reflectance=spectrum("510:1, 530:1"))
    ),
    "stretched disk cannot emit": shape(
        "disk", emitter("area"), to_world=transform(scale=(1, 2, 1))
    ),
    "turns it inside out": shape("obj", filename="bare.obj", to_world=transform(scale=(-1, 1, 1))),
    "flattens it": shape("sphere", radius=0.0),
    "Rayleigh": shape("cube", interior=x.medium("homogeneous", x.phase("rayleigh"))),
    "would ignore them": x.integrator("path") + shape("cube", interior=x.medium("homogeneous")),
    "replaced by 'tent'": x.sensor("perspective", x.film("hdrfilm", x.rfilter("lanczos"))),
    "first of 2 sensors": VIEW + VIEW,
    "pixels are square": x.sensor("orthographic", to_world=transform(scale=(1, 2, 1))),
    "textures are not distorted": shape(
        "sphere", bsdf("diffuse", reflectance=GREY), to_world=transform(scale=(1, 2, 1))
    ),
    "its stretched cone becomes a round one": emitter("spot", to_world=transform(scale=(1, 2, 1))),
    "multiplies the irradiance by 2": emitter("directional", to_world=transform(scale=2)),
    "it distorts the map": emitter("envmap", filename="sky.exr", to_world=transform(scale=2)),
    "its bumps are dents": shape(
        "cube",
        bsdf("twosided", bsdf("bumpmap", GREY, bsdf("diffuse"), use_shadowing_function=False)),
    ),
    "the extra channels of 'moment' are left out": x.integrator("moment", x.integrator("path")),
    "the pass 'uv' is left out": x.integrator("aov", x.integrator("path"), aovs="d:depth,st:uv"),
    "not what 'aov' would": x.integrator("aov", aovs="d:depth"),
    "did you mean 'volpath'": x.integrator("volpth"),
    "no shape holds or refers to this 'area' emitter": emitter("area"),
    "no motion blur": shape("cube", to_world=element("animation", transform(), transform(scale=2))),
    "stray text 'oops'": shape("cube", "oops"),
}


@pytest.mark.parametrize("message", LOSSES)
def test_a_loss_warns_with_its_place_and_is_refused_if_strict(load, message):
    pattern = rf"scene\.xml: line \d+.*{re.escape(message)}"
    with pytest.warns(rjmlt.SceneWarning, match=pattern):
        scene = load(LOSSES[message])
    rjmlt.render(
        dataclasses.replace(scene, shapes=scene.shapes, camera=s.Camera((0, 0, 9), (0, 0, 0))),
        "pt",
        1,
        resolution=(4, 4),
    )
    with pytest.raises(rjmlt.SceneError, match=pattern):
        load(LOSSES[message], strict=True)


def test_only_a_clipping_plane_that_may_hide_something_is_kept(load):
    for planes, kept in ((1.0, 9.0), (0, None)), ((3.5, 9.0), (3.5, None)), ((1.0, 4.0), (0, 4)):
        view = x.look_at((0, 0, 4))
        sensor = x.sensor("perspective", to_world=view, near_clip=planes[0], far_clip=planes[1])
        camera = load(sensor, shape("cube")).camera
        assert (camera.near, camera.far) == kept


def test_a_scene_without_a_sensor_or_a_light_says_so(folder):
    (folder / "scene.xml").write_text(x.scene(shape("sphere", center=[100, 0, 0])))
    with pytest.warns(rjmlt.SceneWarning) as caught:
        assert rjmlt.load_scene(folder / "scene.xml").camera.look_at == (100, 0, 0)
    assert [re.search("no (light|sensor)", str(w.message))[1] for w in caught] == [
        "light",
        "sensor",
    ]
