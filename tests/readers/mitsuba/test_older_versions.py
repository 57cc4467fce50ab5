"""What the files of Mitsuba 0.5 and 0.6 mean, which Mitsuba 3 cannot be asked."""

import dataclasses

import numpy as np
import pytest

import rjmlt
from rjmlt import sampling
from rjmlt import scene as s
from rjmlt._readers.material_math import front_of
from rjmlt._runtime.fingerprint import fingerprint
from tests.readers.mitsuba.conftest import OLD
from tests.support import mitsuba_xml as x
from tests.support.mitsuba_xml import (
    bsdf,
    element,
    emitter,
    shape,
    spectrum,
    texture,
    transform,
)
from tests.support.sampler_table import toward


def test_both_spellings_of_names_are_the_same(load):
    def ball(**names):
        return shape("sphere", bsdf("roughdielectric", **names), toWorld=transform(scale=2))

    old, new = (load(ball(**{name: 1.7}), version=OLD) for name in ("intIOR", "int_ior"))
    assert fingerprint(old) == fingerprint(new)
    assert old.shapes[0].material.ior == pytest.approx(1.7 / 1.000277)


@pytest.mark.parametrize(
    ("color", "expected"),
    [
        (element("rgb", value="0.1 0.2,0.3"), (0.1, 0.2, 0.3)),
        (element("rgb", value="0,1 0,2 0,3"), (0.1, 0.2, 0.3)),
        (element("rgb", value="0,1, 0,2, 0,3"), (0.1, 0.2, 0.3)),
        (element("rgb", value="0,1,0"), (0, 1, 0)),
        (element("rgb", value="0,5"), 0.5),
        (element("float", value="0,5"), 0.5),
        (element("srgb", value="#ff8000"), (1, 0.21586, 0)),
        (element("srgb", value="0.5"), 0.21404),
        (spectrum("0.4"), 0.4),
        (spectrum("0.1, 0.2, 0.3"), (0.1, 0.2, 0.3)),
        # Equal energy is (1.205, 0.948, 0.909) in sRGB.
        (spectrum("300:0.5, 900:0.5"), (0.6024, 0.4742, 0.4546)),
        (spectrum("300:0,5,900:0,5"), (0.6024, 0.4742, 0.4546)),
        (element("rgb", value="2, 1, 0"), (0.99, 0.495, 0)),
    ],
)
def test_colours_before_version_2(material, color, expected):
    np.testing.assert_allclose(
        material(bsdf("diffuse", reflectance=color)).albedo, expected, atol=2e-4
    )


@pytest.mark.parametrize(
    ("xml", "expected"),
    [
        (bsdf("roughdiffuse", alpha=0.3), s.OrenNayar(0.5, 0.3)),
        (bsdf("difftrans"), s.DiffuseTransmission(0.5, 1)),
        (
            bsdf("coating", bsdf("diffuse"), intIOR=1.4, extIOR=1.0, sigmaA=0.5, thickness=3.0),
            s.Coat(s.Lambert(), 1.4, absorption=1.5),
        ),
        (
            bsdf("roughdielectric", distribution="as", extIOR="Vacuum"),
            s.Dielectric(ior=1.5046, roughness=0.1, distribution="phong"),
        ),
        (bsdf("conductor", material="none", extEta=2.0), s.Conductor(eta=0, k=0.5)),
    ],
)
def test_older_bsdfs(material, xml, expected):
    assert material(xml) == expected


def test_phong_and_mixtures_are_sums(material):
    def value(xml):
        return sampling.Scattering(material(xml), toward(30, 0)).eval([[*toward(40, 180), 0]])[0, 0]

    lobe, cosine = 22 / (2 * np.pi) * np.cos(np.radians(10)) ** 20, np.cos(np.radians(40))
    assert value(bsdf("phong", exponent=20.0)) == pytest.approx((0.5 / np.pi + 0.2 * lobe) * cosine)
    parts = [bsdf("diffuse", reflectance=albedo) for albedo in (1.0, 0.5, 0.25)]
    assert value(bsdf("mixturebsdf", *parts, weights="0.1, 0.2 0.4")) == pytest.approx(
        0.3 / np.pi * cosine
    )
    assert value(bsdf("mixturebsdf", *parts, weights="1 2 4")) == pytest.approx(
        3 / 7 / np.pi * cosine
    )


def test_older_textures(material):
    def albedo(xml, uv):
        sampler = sampling.Scattering(material(bsdf("diffuse", reflectance=xml)), (0, 0, 1), uv=uv)
        return sampler.eval([[0, 0, 1, 0]])[0, 0] * np.pi

    checks = texture("checkerboard", uscale=2.0, uoffset=0.25)
    assert [albedo(checks, (u, 0.1)) for u in (0.1, 0.2, 0.4)] == pytest.approx([0.4, 0.2, 0.4])
    top_left = np.random.default_rng(0).integers(40, 256, (3, 4, 3), np.uint8)[0, 0] / 255
    green = texture(
        "bitmap", filename="colour.png", channel="g", gamma=2.0, wrapMode="zero", uvscale=2.0
    )
    assert albedo(texture("scale", green, scale=0.5), (1 / 16, 1 / 12)) == pytest.approx(
        top_left[1] ** 2 / 2
    )
    assert albedo(green, (0.8, 0.1)) == 0


def test_older_media_and_their_boundaries(load):
    fog = x.medium("homogeneous", sigmaA=(1, 2, 3), sigmaS=4.0, scale=0.5)
    milk = x.medium("homogeneous", x.phase("hg"), material="wholemilk")
    volpath = x.integrator("volpath")
    (ball,) = load(volpath, shape("sphere", interior=fog, exterior=milk), version=OLD).shapes
    assert (ball.material, ball.interior) == (s.Boundary(), s.Medium((0.5, 1, 1.5), 2))
    assert ball.exterior == s.Medium((0.11, 0.24, 1.4), (255, 321, 377), s.HenyeyGreenstein(0.8))


def test_older_versions_give_the_materials_of_an_obj_file_their_own_bsdfs(load, folder):
    faces = "f 1 2 3\nusemtl red\nf 1 2 3\nf 1 2 3\nusemtl shiny\nf 1 2 3\n"
    (folder / "two.obj").write_text("mtllib two.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\n" + faces)
    (folder / "two.mtl").write_text("newmtl red\nKd 1 0 0\nnewmtl shiny\nKd 0 1 0\n")

    def found(*children, version=OLD, **named):
        shapes = load(shape("obj", *children, filename="two.obj", **named), version=version).shapes
        return [(len(mesh.triangles), front_of(mesh.material)) for mesh in shapes]

    grey, red, glass = s.Lambert(), s.Lambert((1, 0, 0)), bsdf("dielectric", intIOR=1.5, extIOR=1.0)
    assert found(shiny=glass) == [(1, grey), (2, red), (1, s.Dielectric())]
    assert found(glass) == [(4, s.Dielectric())]
    assert found(version="3.0.0") == found(loadMaterials=False) == [(4, grey)]


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("Kd .5 .5 .5\nTr 1\nd 1", s.Lambert(0.21404114365577698)),
        ("Kd 1 0 0\nillum 9\nNi 1.2", s.Dielectric(ior=1.5046 / 1.000277)),
        ("Kd 1 0 0\nKs 1 1 1\nillum 3", s.Lambert((1, 0, 0))),
        ("Ks 1 0 0\nillum 5", s.Conductor.metal("Al")),
    ],
)
def test_older_versions_keep_their_own_reading_of_mtl_files(load, folder, statements, expected):
    (folder / "m.obj").write_text("mtllib m.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nusemtl m\nf 1 2 3")
    (folder / "m.mtl").write_text(f"# Blender 4.2.0 MTL File\nnewmtl m\n{statements}\n")
    (mesh,) = load(shape("obj", filename="m.obj"), version=OLD).shapes
    assert front_of(mesh.material) == expected


@pytest.mark.parametrize(
    ("second_face", "options", "smooth_in_old", "smooth_in_new"),
    [
        ("f 2 1 4", {}, True, True),
        ("f 6 5 4", {}, True, False),
        ("g other\nf 2 1 4", {}, False, True),
        ("usemtl None\nf 2 1 4", {}, False, True),
        ("o other\nf 2 1 4", {}, True, True),
        ("g other\nf 6 5 4", {"collapse": True}, True, False),
        ("vt 1 1\nf 6/1 5/1 4/1", {}, False, False),
    ],
)
def test_older_versions_weld_obj_vertices_by_value_within_each_group(
    load, folder, second_face, options, smooth_in_old, smooth_in_new
):
    roof = "v 0 0 0\nv 0 1 0\nv -1 0 -1\nv 1 0 -1\nv 0 0 0\nv -0 1 0\nf 1 2 3\n"
    (folder / "roof.obj").write_text(roof + second_face)
    for version, smooth in ((OLD, smooth_in_old), ("3.0.0", smooth_in_new)):
        given = options if version == OLD else {}
        mesh = load(shape("obj", filename="roof.obj", **given), version=version).shapes[0]
        expected = [0, 0, 1] if smooth else [-(0.5**0.5), 0, 0.5**0.5]
        np.testing.assert_allclose(mesh.normals[mesh.triangles[0, 0]], expected, atol=1e-6)


@pytest.mark.parametrize(("between", "x"), [("", 0), ("g other", -(0.5**0.5))])
def test_a_smoothing_angle_does_not_reach_across_groups(load, folder, between, x):
    (folder / "roof.obj").write_text(
        f"v 0 0 0\nv 0 1 0\nv -1 0 -1\nv 1 0 -1\nf 1 2 3\n{between}\nf 2 1 4"
    )
    with pytest.warns(rjmlt.SceneWarning, match="averaged by area"):
        (mesh,) = load(shape("obj", filename="roof.obj", maxSmoothAngle=120.0), version=OLD).shapes
    assert mesh.normals[mesh.triangles[0, 0], 0] == pytest.approx(x, abs=1e-6)


def test_older_versions_render_direct_light_if_there_is_no_integrator(load):
    assert load(version=OLD).max_depth == 2
    with pytest.warns(rjmlt.SceneWarning, match="default 'direct' would ignore them"):
        load(shape("cube", interior=x.medium("homogeneous")), version=OLD)


@pytest.mark.parametrize(("version", "fov"), [(OLD, 20), ("3.0.0", 10)])
def test_older_versions_render_the_last_sensor(load, version, fov):
    sensors = (x.sensor("perspective", fov=angle) for angle in (10.0, 20.0))
    with pytest.warns(rjmlt.SceneWarning, match="of 2 sensors"):
        assert load(*sensors, version=version).camera.fov == pytest.approx(fov)


@pytest.mark.parametrize("kind", ["spot", "directional"])
def test_older_versions_ignore_the_scale_of_a_light_with_a_warning(load, kind):
    with pytest.warns(rjmlt.SceneWarning, match="the scale of its transform is ignored"):
        scaled = load(emitter(kind, to_world=transform(scale=(2, 2, 3))), version=OLD).lights[0]
    plain = load(emitter(kind), version=OLD).lights[0]
    assert dataclasses.replace(scaled, direction=plain.direction) == plain
