"""What the statements of an MTL file mean for a bare mesh."""

import numpy as np
import pytest
from PIL import Image

import rjmlt
from rjmlt import SceneWarning
from rjmlt import scene as s
from rjmlt._readers.material_math import front_of

SQUARE = "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\n"
BLENDER = "# Blender 4.2.0 MTL File: 'None'\n"
RED = s.Lambert((0.8, 0.1, 0.1))
SKY = s.Environment(1.0)


@pytest.fixture
def square(tmp_path):
    """The shape that some statements define."""
    Image.fromarray(np.uint8([[[255, 0, 0, 0], [0, 0, 255, 255]]])).save(
        tmp_path / "two colours.png"
    )

    def square(statements: str, header: str = "", closed: bool = False) -> s.Shape:
        faces = "f 1/1 2/2 3/3 4/4\n" + closed * "f 4/4 3/3 2/2 1/1\n"
        (tmp_path / "a.obj").write_text(f"mtllib a.mtl\n{SQUARE}usemtl m\n{faces}")
        (tmp_path / "a.mtl").write_text(
            f"{header}newmtl m\n" + statements.replace("; ", "\n"), "utf-8"
        )
        return rjmlt.mesh_scene(tmp_path / "a.obj").shapes[0]

    return square


def seen_head_on(shape, light=SKY, resolution=(1, 1), spp=2**14):
    """The image of the square, which just fills the view."""
    camera = s.Camera((0, 0, 100), (0, 0, 0), fov=np.degrees(2 * np.arctan(0.00999)))
    scene = s.Scene(camera, [shape], [light], s.Film(resolution))
    return rjmlt.render(scene, "pt", spp=spp, seed=1, filter="box", threads=1).image


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("Kd 0.2 0.2 0.2; illum 1", 0.2),
        ("Kd 0; Ks 0.2; Ns 400; illum 2", 0.2),
        ("Kd 0.3; Ks 0.2 0 0; Ns 400", (0.5, 0.3, 0.3)),
        ("Kd 0 0 0; Tr 0.75; illum 1", 0.75),
        ("Kd 0.8 0.1 0.1; Ni 1.45; d 0.9; illum 9", (0.82, 0.19, 0.19)),
        # The glass reflects 0.034, and shows the sky behind it at 0.966 / Ni^2.
        ("Kd 0.8 0.1 0.1; Ni 1.45; d 0.9; illum 7", (0.82, 0.19, 0.19)),
        ("Kd 0.1; Ks 0.8 0.4 0; illum 3", (0.9, 0.5, 0.1)),
        ("Kd 0.1; Ks 0.8 0.4 0; illum 5", (0.9, 0.5, 0.1)),
        ("Kd 0.3 0 0; Tf 0 1 0.5; Ni 1; illum 6", (0.3, 0.7, 0.35)),
        ("Kd 0; d 0.2; Tf 0 1 0.5; illum 9; Ni 1", (0, 0.8, 0.4)),
        ("Kd 0; Ke 1 0.5 0; d 0.5", (1, 0.75, 0.5)),
    ],
)
def test_the_colour_under_a_white_sky(square, statements, expected):
    # A sample's standard deviation is at most 0.6, so this is five standard errors.
    np.testing.assert_allclose(seen_head_on(square(statements))[0, 0], expected, atol=0.024)


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("", s.Lambert(0.5)),
        ("Ks 1 1 1; Ns 50; illum 1", RED),
        ("Ks 0 0 0; Ns 50; illum 2; d 1; Tr 1", RED),
        ("Ks 1 1 1; Ns 0; illum 2", RED),
        *((f"Ni 1.45; illum {model}", RED) for model in (4, 6, 7, 9)),
        ("Tf 1 1 1; Ni 1.00; Ks 0.5; illum 4", RED),
        ("d 0.25; Tr 0.75; Tf 0.25 0.25 0.25", s.Transparency(RED, 0.25)),
        ("Ks 1; Ns 198; illum 2", s.MitsubaPlastic(RED.albedo, 1.5, 0.1, "beckmann")),
        ("illum 3", s.Mirror(RED.albedo)),
        ("Kd 0; Ks 0.9; illum 8", s.Mirror(0.9)),
        ("Kd 0; Ks 0.5; illum 5", s.Conductor(eta=1, k=2)),
        ("Kd 0; Ni 1.33; illum 4", s.Dielectric(ior=1.33)),
        ("Kd 0; Ni 1.2; Tf 0 1 0; illum 6", s.Dielectric(ior=1.2, transmission_tint=(0, 1, 0))),
        ("Ks 0.9; d 0.1; illum 4", s.Mix(RED, s.ThinSheet(), 0.1)),
        ("Kd 0.5; Pm 1; Pr 0.5", s.Conductor(eta=1, k=2, roughness=0.25)),
    ],
)
def test_illumination_models(square, statements, expected):
    material = square(f"Kd 0.8 0.1 0.1; {statements}" if statements else "", closed=True).material
    assert front_of(material) == expected


def test_a_highlight_is_as_wide_as_blinn_s(square):
    assert square("Kd 0; Ks 0.5; Ns 100").material == s.Phong(0.5, 25, 0)


def test_colours_in_xyz(square):
    albedo = square("Kd xyz 0.47525 0.5 0.5445").material.albedo
    assert albedo == pytest.approx([0.5] * 3, abs=1e-3)


def test_a_mirror_and_its_diffuse_term_conserve_energy(square):
    with pytest.warns(SceneWarning, match=r"line 1, newmtl: Kd \+ Ks would reflect more"):
        shape = square("Kd 0 1 0; Ks 0 1 0; illum 3")
    np.testing.assert_allclose(seen_head_on(shape)[0, 0], (0, 1, 0), atol=0.024)


def test_blender_s_materials_come_back(square):
    def exported(statements: str) -> s.Material:
        common = "Ns 250; Kd 0.5 0.5 0.5; Ke 0 0 0; Ni 1.45"
        return square(f"{common}; {statements}", BLENDER, closed=True).material

    plastic = exported("Ka 1 1 1; Ks 0.5 0.5 0.5; d 1; illum 2")
    assert (plastic.albedo, plastic.ior, plastic.roughness) == pytest.approx((0.5, 1.5, 0.25))
    metal = s.Conductor(eta=1, k=2, roughness=0.25)
    assert exported("Ka 1 1 1; Ks 0 0 0; illum 1") == s.Lambert(0.5)
    assert exported("Ka 1 1 1; Ks 0.5; d 0.9; illum 9") == s.Transparency(plastic, 0.9)
    assert exported("Ka 1 1 1; Ks 0.5; illum 3") == metal
    assert exported("Ka 0.3; Ks 0.5; d 0.9; illum 6") == s.Transparency(
        s.Mix(metal, plastic, 0.3), 0.9
    )
    glass = exported("Ks 0.5; illum 2; Pr 0; Pm 0; Ps 0; Pc 0; Pcr 0.03; aniso 0; Tf 1 1 1")
    assert glass == s.Dielectric(ior=1.45, transmission_tint=0.5**0.5)
    assert exported("Ka 0 0 0; Kd 0; Ks 0.9; illum 3") == s.Mirror(0.9)  # Edited by hand.


def test_blender_s_roughness_map(square, tmp_path):
    Image.fromarray(np.uint8([[0, 51]])).save(tmp_path / "rough.png")
    material = square("Ks 0.5; illum 2; map_Ns rough.png", BLENDER).material
    assert material.roughness.pixels.ravel() == pytest.approx([0, 0.04])


@pytest.mark.parametrize("model", [2, 4, 6, 7, 9])
def test_a_textured_cut_out_keeps_its_texture(square, model):
    material = square(
        f"Ni 1.5; illum {model}; map_Kd two colours.png; map_d two colours.png"
    ).material
    assert material.base.albedo.pixels.tolist() == [[[255, 0, 0], [0, 0, 255]]]
    assert material.alpha.pixels.ravel().tolist() == [0, 255]


@pytest.mark.parametrize(
    ("options", "reds"),
    [
        ("", [1, 1, 0, 0]),
        ("-s 2 1 1", [1, 0, 1, 0]),
        ("-o 0.25", [1, 0, 0, 1]),
        ("-o 0.5 0 0 -s 2 2", [0, 1, 0, 1]),
        ("-s 2 -clamp on", [1, 0, 0, 0]),
        ("-s 2 -clamp off -boost 2 -t 0 0 0", [1, 0, 1, 0]),
        ("-mm 0 0.5", [0.5, 0.5, 0, 0]),
        ("-mm 1 -0.75", [0.25, 0.25, 1, 1]),
    ],
)
def test_the_options_of_a_map(square, options, reds):
    shape = square(f"Kd 0; map_Ke -blendu off -blendv off {options} two colours.png")
    image = seen_head_on(shape, resolution=(4, 4), spp=16)
    np.testing.assert_allclose(image[..., 0].mean(axis=0), reds, atol=0.02)


def test_a_scalar_map_may_name_its_channel(square):
    alpha = square("map_d -imfchan r two colours.png").material.alpha
    assert alpha.pixels.ravel().tolist() == [255, 0]


@pytest.mark.parametrize(
    "statement",
    ["bump -bm 0.5 h.png", "map_Bump -bm 0,5 h.png; bump -bm 0,5 h.png", "bump h.png -bm .5"],
)
def test_height_maps(square, tmp_path, statement):
    Image.fromarray(np.uint8([[0, 51]])).convert("RGB").save(tmp_path / "h.png")
    bump = square(statement).bump
    assert (bump.height.pixels.ravel().tolist(), bump.height.encoding) == ([0, 51], "linear")
    assert (bump.strength, bump.absolute) == ((0.5, 0.5), False)


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("tiles", [1, 2])
def test_a_normal_map_shades_by_its_normals(square, tmp_path, axis, tiles):
    def normals_at(coordinates):
        normals = np.tile([0.0, 0, 1], (len(coordinates), 1))
        normals[:, axis] = 0.4 * np.sin(2 * np.pi * coordinates)
        return normals / np.linalg.norm(normals, axis=1, keepdims=True)

    def as_image(values):  # Along u, or along v, which runs up the rows.
        return values[None] if axis == 0 else values[::-1, None]

    centres = (np.arange(32) + 0.5) / 32
    texels = np.rint(127.5 * (as_image(normals_at(centres)) + 1)).astype(np.uint8)
    Image.fromarray(texels).save(tmp_path / "n.png")
    shape = square(f"Kd 1; map_Bump -s {tiles} {tiles} 1 -bm 1.000000 n.png")
    towards_light = np.array([0.48, 0.6, 0.64])
    light = s.PointLight(1e4 * towards_light, np.pi * 1e8)
    image = seen_head_on(shape, light, (32, 32), 4)[..., 0].mean(axis=axis, keepdims=True)
    expected = as_image(normals_at(tiles * centres) @ towards_light)
    np.testing.assert_allclose(image, expected, atol=0.02)  # It varies by 0.18 or more.


@pytest.mark.parametrize("header", ["#Blender\n", "\n#\N{NO-BREAK SPACE}Blender MTL File\n"])
def test_spellings_of_blender_s_header(square, header):
    statements = "Ka 1; Kd 0.5; Ks 0.5; illum 3"
    assert square(statements, header).material == square(statements, BLENDER).material
