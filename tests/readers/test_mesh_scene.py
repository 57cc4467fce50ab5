"""A mesh file as a scene, with the materials of its .mtl files."""

import numpy as np
import pytest
from PIL import Image

import rjmlt
from rjmlt import SceneError, SceneWarning
from rjmlt import scene as s
from tests.support.mesh_writers import INDICES, XYZ, ply

TRIANGLE = "v 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\n"
FACE = "f 1/1 2/1 3/1\n"
CORNERS = np.array([(1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1)])
OCTAHEDRON = [[[x, y, z]] for x in (0, 1) for y in (2, 3) for z in (4, 5)]


@pytest.mark.parametrize(
    ("scale", "offset", "up"),
    [
        (1, 0, (0, 1, 0)),
        (1e-4, 0, (0, 0, 1)),
        (1e5, -3e5, (-2, 0, 0)),
        ((3, 1, 1), 50, (0, 1, 0)),
        ((1, 3, 1), 0, (0, 1, 0)),
    ],
)
def test_a_mesh_is_framed_and_stands_out(tmp_path, scale, offset, up):
    vertex = (XYZ, (CORNERS * scale + offset).tolist())
    content = ply("binary_little_endian", vertex=vertex, face=([INDICES], OCTAHEDRON))
    (tmp_path / "a.ply").write_bytes(content)
    scene = rjmlt.mesh_scene(tmp_path / "a.ply", up=up)
    image = rjmlt.render(scene, "pt", spp=16, resolution=(32, 24), filter="box").image[..., 1]
    covered = np.abs(image - 0.05) > 1e-4
    assert not covered[[0, -1]].any() and not covered[:, [0, -1]].any()
    assert max(covered.any(axis=0).mean(), covered.any(axis=1).mean()) > 0.5
    assert 0.2 < np.median(image[covered]) < 0.8


def test_load_scene_takes_a_mesh(tmp_path):
    content = ply("ascii", vertex=(XYZ, CORNERS.tolist()), face=([INDICES], OCTAHEDRON))
    (tmp_path / "Gem.PLY").write_bytes(content)
    with pytest.raises(rjmlt.SceneError, match="defines no lights"):
        rjmlt.load_scene(tmp_path / "Gem.PLY", strict=True)
    with pytest.warns(rjmlt.SceneWarning, match="a soft sun and a grey sky are added"):
        scene = rjmlt.load_scene(tmp_path / "Gem.PLY")
    (mesh,) = scene.shapes
    assert (mesh.name, mesh.material, len(mesh.triangles)) == ("Gem", s.Lambert(0.6), 8)
    np.testing.assert_array_equal(
        scene.camera.position, rjmlt.mesh_scene(tmp_path / "Gem.PLY").camera.position
    )


def test_a_given_material_needs_no_library(tmp_path):
    (tmp_path / "a.obj").write_text(f"mtllib absent.mtl\n{TRIANGLE}usemtl a\n{FACE}")
    (mesh,) = rjmlt.mesh_scene(tmp_path / "a.obj", material=s.Mirror(), strict=True).shapes
    assert mesh.material == s.Mirror()


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"material": "gold"}, TypeError, "material must be a Material"),
        ({"up": (0, 0, 0)}, ValueError, "up must"),
        ({"strict": "yes"}, TypeError, "strict must be True or False"),
        ({}, SceneError, "the name of a mesh file must end in"),
    ],
)
def test_wrong_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        rjmlt.mesh_scene("rings", **arguments)


@pytest.fixture
def material(tmp_path):
    """The material that some statements define."""
    Image.fromarray(np.uint8([[[10, 20, 30, 0], [40, 50, 60, 255]]])).save(tmp_path / "My Leaf.png")
    (tmp_path / "a.obj").write_text(f"mtllib a.mtl\n{TRIANGLE}usemtl m\n{FACE}")

    def material(statements: str) -> s.Material:
        (tmp_path / "a.mtl").write_text(f"newmtl m\n{statements}\n")
        return rjmlt.mesh_scene(tmp_path / "a.obj").shapes[0].material

    return material


def test_faces_get_their_materials(tmp_path):
    (tmp_path / "one.mtl").write_text("# Made by hand\nnewmtl dark red # a note\n\tKd 0,5 0 0 #x\n")
    (tmp_path / "my two.mtl").write_text("newmtl white\r\nKa 1 1 1\r\nKe 0 0 0\r\nkd 1", "utf-16")
    runs = "".join(f"usemtl {name}\n{FACE}" for name in ("dark red", "white", "dark red", "None"))
    (tmp_path / "a.obj").write_text(f"mtllib ONE.MTL my two.mtl\n{TRIANGLE}{FACE}{runs}")
    shapes = rjmlt.mesh_scene(tmp_path / "a.obj").shapes
    assert [(m.name, len(m.triangles), m.material.albedo) for m in shapes] == [
        ("a", 1, 0.6),
        ("dark red", 2, (0.5, 0, 0)),
        ("white", 1, 1),
        ("None", 1, 0.6),
    ]


def test_maps(material):
    leaf = material('map_Kd .\\my leaf.PNG\nmap_d "My Leaf.png"')
    color = leaf.base.albedo
    assert (color.pixels.tolist(), color.encoding) == ([[[10, 20, 30], [40, 50, 60]]], "srgb")
    assert leaf.alpha.pixels.ravel().tolist() == [0, 255]


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("map_Kd -s 2 2 1 -t 0.5 -clamp on My Leaf.png", "the option '-t 0.5' is ignored"),
        ("map_Kd C:\\Users\\me\\My Leaf.png", "'C:.*' is missing, so 'My Leaf.png' is used"),
    ],
)
def test_maps_that_are_read_with_a_warning(material, statement, message):
    with pytest.warns(SceneWarning, match=f"a.mtl: line 2, map_Kd: {message}"):
        assert material(statement).albedo.pixels.shape == (1, 2, 3)


@pytest.mark.parametrize(
    ("statements", "message", "albedo"),
    [
        ("Kd 1\nmap_Kd gone.png", "line 3, map_Kd: the image 'gone.png' is missing", 1),
        ("Kd 1\nmap_Kd .", "line 3, map_Kd: the image '.' is missing", 1),
        ("Kd 1\nmap_Kd a.obj", "line 3, map_Kd: this map is left out: .*a.obj: cannot be read", 1),
        ("Kd 1\nPs 1", "line 3, Ps: 'Ps' is ignored", 1),
        ("Kd 1\nTf 1 0 0", "line 3, Tf: 'Tf' is ignored", 1),
        ("Kd 1\nTr 1", "line 3, Tr: would make the material invisible", 1),
        ("Kd 1\nd -halo 1", "line 3, d: '-halo' is ignored", 1),
        ("Kd 1\nillum 10", "line 3, illum: the model 10 is not supported", 1),
        ("Kd spectral tin.rfl", "line 2, Kd: spectral curves are not supported", 0.5),
        ("Kd -1", "line 2, Kd: negative values become 0", 0),
        ("Kd 255 255 255", "line 2, Kd: would reflect more than all the light", 0.99),
    ],
)
def test_losses(material, statements, message, albedo):
    with pytest.warns(SceneWarning, match=f"a.mtl: {message}"):
        assert material(statements).albedo == pytest.approx(albedo)


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("Kd 1 1", "line 2, Kd: needs one number or three, not 2"),
        ("Kd 1e30", "line 2, Kd: 1e.30 is too large for a colour"),
        ("Ns high", "line 2, Ns: 'high' is not a number"),
    ],
)
def test_a_broken_library_names_its_line(material, statement, message):
    with pytest.raises(SceneError, match=f"a.mtl: {message}"):
        material(statement)


@pytest.mark.parametrize(
    ("library", "message"),
    [
        ("mtllib absent.mtl", "the material file 'absent.mtl' is missing; grey is used"),
        ("mtllib a.mtl", "no .mtl file defines the material 'wod'; .* did you mean 'wood'"),
        ("", "no .mtl file defines the material 'wod'"),
    ],
)
def test_what_is_missing_becomes_grey(tmp_path, library, message):
    (tmp_path / "a.mtl").write_text("newmtl wood\n")
    (tmp_path / "a.obj").write_text(f"{library}\n{TRIANGLE}usemtl wod\n{FACE}")
    with pytest.warns(SceneWarning, match=f"a.obj: {message}") as caught:
        assert rjmlt.mesh_scene(tmp_path / "a.obj").shapes[0].material == s.Lambert(0.6)
    assert len(caught) == 1
    with pytest.raises(SceneError, match="strict loading refuses this"):
        rjmlt.mesh_scene(tmp_path / "a.obj", strict=True)


def test_an_ambiguous_library_is_an_error(tmp_path):
    for name in ("a.MTL", "A.mtl"):
        (tmp_path / name).touch()
    if (tmp_path / "a.mtl").exists():
        pytest.skip("this file system ignores letter case")
    (tmp_path / "a.obj").write_text(f"mtllib a.mtl\n{TRIANGLE}{FACE}")
    with pytest.raises(SceneError, match=r"a\.obj: the file 'a\.mtl' is ambiguous"):
        rjmlt.mesh_scene(tmp_path / "a.obj")


# In Shift JIS, the second byte of 表 is that of a backslash.
@pytest.mark.parametrize(
    ("name", "page"), [("Böden", "cp1252"), ("пол", "cp1251"), ("表", "cp932")]
)
def test_names_of_materials_in_legacy_code_pages(tmp_path, name, page):
    (tmp_path / "a.mtl").write_text(f"newmtl {name}\nKd 0.25\n", page)
    (tmp_path / "a.obj").write_text(f"mtllib a.mtl\n{TRIANGLE}usemtl {name}\n{FACE}", page)
    assert rjmlt.mesh_scene(tmp_path / "a.obj").shapes[0].material.albedo == 0.25


@pytest.mark.parametrize(("library", "used"), [("map_Kd пол.png", "a"), ("newmtl пол", "пол")])
def test_a_name_that_is_lost_to_its_code_page_says_how_to_save_it(tmp_path, library, used):
    Image.new("L", (1, 1), 7).save(tmp_path / "пол.png")
    (tmp_path / "a.mtl").write_text(f"newmtl a\n{library}\n", "cp1251")
    (tmp_path / "a.obj").write_text(f"mtllib a.mtl\n{TRIANGLE}usemtl {used}\n{FACE}", "utf-8")
    with pytest.warns(rjmlt.SceneWarning, match="as UTF-8"):
        rjmlt.mesh_scene(tmp_path / "a.obj")
