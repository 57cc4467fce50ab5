"""Colours in mesh files, and pbrt's principled materials against the formulas of its book."""

import struct

import numpy as np
import pytest

import rjmlt
from rjmlt import sampling
from rjmlt import scene as s
from tests.support import mitsuba_xml as x
from tests.support.sampler_table import toward

CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]
BYTES = np.array([(255, 0, 0), (0, 188, 0), (0, 0, 1), (255, 255, 255)])
LINEAR = np.array([(1, 0, 0), (0, 0.5029, 0), (0, 0, 0.0003), (1, 1, 1)])


def ply(colors, kind="uchar", binary=False):
    """A square whose vertices have the four `colors`, or whose face has the one."""
    declared = "".join(f"property {kind} {name}\n" for name in ("red", "green", "blue"))
    per_face = len(colors) == 1
    header = (
        f"ply\nformat {'binary_little_endian' if binary else 'ascii'} 1.0\nelement vertex 4\n"
        f"property float x\nproperty float y\nproperty float z\n{declared * (not per_face)}"
        f"element face 1\nproperty list uchar int vertex_indices\n{declared * per_face}end_header\n"
    )
    rows = [(*p, *(() if per_face else colors[i])) for i, p in enumerate(CORNERS)]
    face = (4, 0, 1, 2, 3, *(colors[0] if per_face else ()))
    if binary:
        body = b"".join(struct.pack("<3f3B", *row) for row in rows) + struct.pack("<B4i", *face)
        return header.encode() + body
    return (header + "".join(" ".join(map(str, row)) + "\n" for row in (*rows, face))).encode()


def obj(colors, face="1 2 3 4"):
    lines = (f"v {' '.join(map(str, (*p, *c)))}\n" for p, c in zip(CORNERS, colors, strict=True))
    return f"{''.join(lines)}vt 0 0\nf {face}\n".encode()


FILES = {
    "ascii.ply": ply(BYTES),
    "binary.ply": ply(BYTES, binary=True),
    "deep.ply": ply(BYTES * 257, "ushort"),
    "real.ply": ply(BYTES / 255, "float"),
    "real.obj": obj(BYTES / 255),
    "bytes.obj": obj(BYTES),
    "mapped, with a plain vertex.obj": obj([*BYTES[:3] / 255, ()], "1/1 2/1 3/1 4/1"),
}


@pytest.mark.parametrize("name", FILES)
def test_a_bare_mesh_shows_the_colours_of_its_vertices(tmp_path, name):
    (tmp_path / name).write_bytes(FILES[name])
    (mesh,) = rjmlt.mesh_scene(tmp_path / name, strict=True).shapes
    assert mesh.material == s.Lambert(s.MeshColors())
    np.testing.assert_allclose(mesh.colors, LINEAR, atol=1e-4)


def test_a_polygon_gives_its_colour_to_its_triangles(tmp_path):
    (tmp_path / "a.ply").write_bytes(ply([(1, 1, 0)]))
    (mesh,) = rjmlt.mesh_scene(tmp_path / "a.ply", material=s.Plastic(s.MeshColors())).shapes
    np.testing.assert_allclose(mesh.face_colors, [(0.0003, 0.0003, 0)] * 2, atol=1e-5)
    (mesh,) = rjmlt.mesh_scene(tmp_path / "a.ply", material=s.Plastic()).shapes
    assert mesh.face_colors is None


def test_colours_out_of_range_become_black(tmp_path):
    (tmp_path / "a.ply").write_bytes(ply([(-1, "nan", 1)], "float"))
    with pytest.warns(rjmlt.SceneWarning, match="4 values of 'face_color' are out of range"):
        (mesh,) = rjmlt.mesh_scene(tmp_path / "a.ply").shapes
    np.testing.assert_allclose(mesh.face_colors, [(0, 0, 1)] * 2, atol=1e-6)


def attribute(name):
    return x.texture("mesh_attribute", name=name)


def load_mitsuba(folder, look, kind="ply", version="3.0.0"):
    (folder / "a.ply").write_bytes(ply(BYTES))
    shape = x.shape(kind, look, **({"filename": "a.ply"} if kind == "ply" else {}))
    view = x.sensor("perspective", to_world=x.look_at((0, 0, 4)))
    (folder / "a.xml").write_text(x.scene(shape, view, x.emitter("constant"), version=version))
    return rjmlt.load_scene(folder / "a.xml")


def test_mitsuba_s_integer_colours_are_srgb(tmp_path):
    old = x.bsdf("diffuse", reflectance=x.texture("vertexcolors"))
    (mesh,) = load_mitsuba(tmp_path, old, version="0.6.0").shapes
    np.testing.assert_allclose(mesh.colors, LINEAR, atol=1e-4)
    with pytest.warns(rjmlt.SceneWarning, match="integer colours are decoded as sRGB"):
        scene = load_mitsuba(tmp_path, x.bsdf("diffuse", reflectance=attribute("vertex_color")))
    np.testing.assert_array_equal(scene.shapes[0].colors, mesh.colors)


@pytest.mark.parametrize(
    ("properties", "kind", "message"),
    [
        ({"alpha": attribute("vertex_colour")}, "ply", "did you mean 'vertex_color'"),
        ({"alpha": attribute("vertex_color")}, "sphere", "only a mesh from a file"),
        ({"alpha": attribute("face_a"), "eta": attribute("face_b")}, "ply", "only one attribute"),
    ],
)
def test_an_attribute_that_cannot_be_read_is_refused(tmp_path, properties, kind, message):
    with pytest.raises(rjmlt.SceneError, match=rf"a\.xml: line \d+.*{message}"):
        load_mitsuba(tmp_path, x.bsdf("roughconductor", **properties), kind)


def pbrt_shape(folder, material):
    text = f'WorldBegin LightSource "infinite" Material {material} Shape "sphere" Translate 0 0 0'
    (folder / "a.pbrt").write_text(f'LookAt 0 0 5 0 0 0 0 1 0 Camera "perspective" {text} WorldEnd')
    return rjmlt.load_scene(folder / "a.pbrt", strict=True).shapes[0]


WI, WO = toward(70, 20), toward(55, 170)
HALF = (WI + WO) / np.linalg.norm(WI + WO)


def ggx(alpha_u, alpha_v):
    return 1 / (np.pi * alpha_u * alpha_v * np.sum((HALF / (alpha_u, alpha_v, 1)) ** 2) ** 2)


def masking(alpha_u, alpha_v):
    """The product of Smith's terms for the two directions."""
    slopes = (np.sum((w[:2] * (alpha_u, alpha_v) / w[2]) ** 2) for w in (WI, WO))
    return np.prod([2 / (1 + np.sqrt(1 + slope)) for slope in slopes])


def schlick(head_on, cosine):
    return head_on + (1 - head_on) * (1 - cosine) ** 5


def brdf(material):
    return sampling.Scattering(material, WI).eval([[*WO, 0]])[0, 0] / WO[2]


def test_pbrt_s_substrate(tmp_path):
    given = """"substrate" "rgb Kd" [.6 .6 .6] "rgb Ks" [.1 .1 .1] "float uroughness" .2
        "float vroughness" .4 "bool remaproughness" "false" """
    falloff = np.prod([1 - (1 - w[2] / 2) ** 5 for w in (WI, WO)])
    gloss = ggx(0.2, 0.4) / (4 * (WI @ HALF) * max(WI[2], WO[2])) * schlick(0.1, WI @ HALF)
    expected = 28 / (23 * np.pi) * 0.6 * 0.9 * falloff + gloss
    assert brdf(pbrt_shape(tmp_path, given).material) == pytest.approx(expected, rel=1e-5)


def test_pbrt_s_disney(tmp_path):
    given = """"disney" "rgb color" [.6 .6 .6] "float metallic" .3 "float anisotropic" .5
        "float sheen" .7 "float clearcoat" .8 "float clearcoatgloss" 0"""
    cosine, aspect = WI @ HALF, np.sqrt(1 - 0.9 * 0.5)
    fi, fo, retro = (1 - WI[2]) ** 5, (1 - WO[2]) ** 5, cosine**2
    diffuse = (1 - fi / 2) * (1 - fo / 2) + retro * (fi + fo + fi * fo * (retro - 1))
    refracted = np.sqrt(1.5**2 - 1 + cosine**2)
    glass = np.mean([((a - refracted) / (a + refracted)) ** 2 for a in (cosine, 1.5**2 * cosine)])
    fresnel = 0.7 * glass + 0.3 * schlick(0.7 * 0.04 + 0.3 * 0.6, cosine)
    alphas = 0.25 / aspect, 0.25 * aspect
    gtr1 = (0.01 - 1) / (np.pi * np.log(0.01) * (1 + (0.01 - 1) * HALF[2] ** 2))
    coat = 0.8 / 4 * schlick(0.04, cosine) * gtr1 * masking(0.25, 0.25)
    gloss = (fresnel * ggx(*alphas) * masking(*alphas) + coat) / (4 * WI[2] * WO[2])
    expected = 0.7 * (0.6 / np.pi * diffuse + 0.7 * (1 - cosine) ** 5) + gloss
    assert brdf(pbrt_shape(tmp_path, given).material) == pytest.approx(expected, rel=1e-5)


def test_pbrt_s_normal_map_is_linear_and_anisotropy_is_kept(tmp_path):
    x.write_assets(tmp_path)
    given = '"metal" "string normalmap" "normals.png" "float uroughness" .1 "float vroughness" .2'
    shape = pbrt_shape(tmp_path, f'{given} "bool remaproughness" "false"')
    assert (shape.material.roughness, shape.material.roughness_v) == (0.1, 0.2)
    assert (shape.bump.normals.encoding, shape.bump.right_handed) == ("linear", True)
