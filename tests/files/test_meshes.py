"""Mesh files, and normals computed for them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rjmlt._errors import SceneError
from rjmlt._files.meshes import geometry as geometry_module
from rjmlt._files.meshes import read_mesh
from rjmlt._files.meshes.geometry import Geometry
from tests.support.mesh_writers import wo3

SQUARE = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\n"
HALVES = [[[0, 0, 0], [1, 0, 0], [1, 1, 0]], [[0, 0, 0], [1, 1, 0], [0, 1, 0]]]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("meshes")

    def read(content: str | bytes, name: str = "a.obj") -> Geometry:
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_mesh(folder / name)

    return read


@pytest.mark.parametrize(
    "content",
    [
        SQUARE + "f 1 2 3\nf 1 3 4",
        SQUARE + "f 1 2 3 4\n",
        SQUARE.replace("1", "0,1e1") + "f 1 2 3 4\n",
        SQUARE + "f -4 -3 -2 -1\nv 9 9 9\n",
        SQUARE + "f 1// 2// 3/ 4/\n",
        "mtllib absent.mtl\no a\n" + SQUARE + "vp 1\nusemtl b\ns off\nl 1 2\nf 1 2 3 4 # f 9\n",
        SQUARE.replace("\n", " 0.5 0.5 0.5\n") + "f 1 2 3 4\n",
        SQUARE.replace("0 ", ".0 ").replace("1", "+1.0e0") + "f 1 2 3 4\n",
        (SQUARE + "f 1 2 3 4\n").replace("\n", " \r\n  ").replace(" ", "\t"),
        (SQUARE + "f 1 2 3 4\n").replace("\n", "\r"),
        SQUARE + "f 1 \\\n 2 \\\n 3 4\n",
        SQUARE + "# From C:\\\nf 1 2 3 4\n",
        (SQUARE + "g 表\nf 1 2 3 4\n").encode("cp932"),
        (SQUARE + "f 1 2 3 4\n").encode("utf-8-sig"),
        (SQUARE + "f 1 2 3 4\n").encode("utf-16"),
        ("\ufeff" + SQUARE + "f 1 2 3 4\n").encode("utf-16-be"),
        ("# Café\n" + SQUARE + "f 1 2 3 4\n").encode("cp1252"),
    ],
)
def test_spellings_of_a_square(read, content):
    mesh = read(content)
    assert mesh.positions[mesh.triangles].tolist() == HALVES
    assert (mesh.normals, mesh.uvs, mesh.losses) == (None, None, ())


def test_corners_keep_their_own_normals_and_uvs(read):
    attributes = "vt 0.25\nvt 0.5 0.75 0\nvn 0 0 1\nvn 0 1 0\n"
    mesh = read(SQUARE + attributes + "f 1/1/1 2/2/1 3//1\nf 1/-1/-1 3//1 4\n")
    assert mesh.positions[mesh.triangles].tolist() == HALVES
    assert mesh.uvs[mesh.triangles].tolist() == [
        [[0.25, 0], [0.5, 0.75], [0, 0]],
        [[0.5, 0.75], [0, 0], [0, 0]],
    ]
    assert mesh.normals[mesh.triangles[1]].tolist() == [[0, 1, 0], [0, 0, 1], [0, 0, 0]]
    assert len(mesh.positions) == 5


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("f 1 2 5", "line 5: the index 5 is out of range for the 4 'v' lines"),
        ("f 1 2 3\nf 0 1 2", "line 6: the index 0 is out of range"),
        ("f 1 2 -5", "line 5: the index -5"),
        ("f 1//1 2//1 3//1", "line 5: the index 1 is out of range for the 0 'vn' lines"),
        ("f 1 2", "holds no faces with 3 or more corners"),
        ("f 1 2 3\nf 1 9", "line 6: the index 9 is out of range"),
        ("f 1 2 3.5", "line 5: '3.5' is not a corner"),
        ("f 1 2 3/1/1/1", "line 5: '3/1/1/1' is not a corner"),
        ("f 1 \\\n2 3\nv 1 2", "line 7: v needs 3 numbers"),
        ("v 0,5,1 2", "line 5: '0,5,1' is not a finite number"),
        ("v 0, 5, 1", "line 5: '0,' is not a finite number"),
        ("v 0 nan 1", "line 5: 'nan' is not a finite number"),
        ("v 0 1e99 1", "line 5: '1e99' is not a finite number"),
        ("", "holds no faces"),
    ],
)
def test_a_broken_obj_names_its_line(read, lines, message):
    with pytest.raises(SceneError, match=f"a.obj: {message}"):
        read(SQUARE + lines)


@pytest.mark.parametrize("short", ["f 1 2", "f 4", "f"])
def test_faces_with_under_three_corners_are_left_out(read, short):
    mesh = read(SQUARE + f"{short}\nusemtl a\nf 1 2 3\n{short}\nusemtl b\nf 1 3 4\n")
    assert mesh.positions[mesh.triangles].tolist() == HALVES
    assert mesh.runs == ((0, "a"), (1, "b"))
    assert mesh.losses == ("2 faces with fewer than 3 corners are left out",)


def test_a_short_face_does_not_pass_for_a_triangle_beside_a_quad(read):
    mesh = read(SQUARE + "f 1 2\nf 1 2 3 4\n")
    assert mesh.positions[mesh.triangles].tolist() == HALVES


def test_obj_numbers_are_rounded_correctly(read):
    values = np.random.default_rng(0).normal(size=(30, 3)) * np.logspace(-30, 30, 30)[:, None]
    text = "".join("v {!r} {!r} {!r}\n".format(*row) for row in values.tolist())
    np.testing.assert_array_equal(read(text + "v 1e-999 0 0\nf 1 2 3").positions[:30], values)


@pytest.mark.parametrize("normal", ["nan -nan(ind) 0", "-1.#IND00 1.#QNAN0 1.#INF"])
def test_obj_normals_that_are_not_finite_are_reported(read, normal):
    mesh = read(SQUARE + f"vn {normal}\nvn 0 0 1\nf 1//1 2//2 3//2")
    assert mesh.normals[:3].tolist() == [[0, 0, 0], [0, 0, 1], [0, 0, 1]]
    assert mesh.losses == ("1 normals are not finite, and are left out",)


@pytest.mark.parametrize("first", range(6))
@pytest.mark.parametrize("direction", [1, -1])
def test_a_concave_polygon_is_covered_once(read, first, direction):
    ell = np.roll([(0, 0), (3, 0), (3, 1), (1, 1), (1, 3), (0, 3)][::direction], first, axis=0)
    mesh = read("".join(f"v {x} 5 {z}\n" for x, z in ell) + "f 1 2 3 4 5 6\nf 1 1 1")
    a, b, c = mesh.positions[mesh.triangles.T]
    areas = -direction * np.cross(b - a, c - a)[:, 1] / 2
    assert (areas.min(), areas.sum(), len(areas)) == (0, 5, 5)


@settings(max_examples=150)
@given(st.lists(st.sampled_from([*"12 /-.e#\\\n", " 1", "\nf ", "\nv ", "\nvt ", "9" * 20])))
def test_any_obj_is_either_valid_or_refused(read, pieces):
    try:
        mesh = read(SQUARE + "f 1 2 3" + "".join(pieces))
    except SceneError as error:
        assert "a.obj" in str(error)
    else:
        assert np.isfinite(mesh.positions[mesh.triangles]).all()


def test_wo3(read):
    vertices = np.arange(24).reshape(3, 8)
    mesh = read(wo3(vertices, [[0, 2, 1, -1]]), "a.WO3")
    np.testing.assert_array_equal(np.hstack([mesh.positions, mesh.normals, mesh.uvs]), vertices)
    assert (mesh.triangles.tolist(), mesh.materials.tolist()) == ([[0, 2, 1]], [-1])


def test_wo3_normals_that_are_not_finite_are_reported(read):
    vertices = np.ones((3, 8))
    vertices[1, 4] = np.nan
    mesh = read(wo3(vertices, [[0, 1, 2, 0]]), "a.wo3")
    assert mesh.normals.tolist() == [[1, 1, 1], [0, 0, 0], [1, 1, 1]]
    assert mesh.losses == ("1 normals are not finite, and are left out",)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "cut short"),
        (b"version https://git-lfs", "cannot hold the [0-9]+ vertices"),
        (wo3(np.ones((3, 8)), [[0, 1, 2, 0]])[:-1], "cannot hold the 1 triangles"),
        (wo3(np.ones((3, 8)), [[0, 1, 3, 0]]), "triangle 0 uses vertex 3"),
        (wo3(np.full((3, 8), np.inf), [[0, 1, 2, 0]]), "position of vertex 0 is not finite"),
    ],
)
def test_a_broken_wo3_is_refused(read, content, message):
    with pytest.raises(SceneError, match=f"a.wo3: .*{message}"):
        read(content, "a.wo3")


def test_other_mesh_formats_are_refused(read):
    with pytest.raises(SceneError, match=r"must end in \.obj, \.ply"):
        read("solid", "a.stl")


@pytest.mark.parametrize("welded", [True, False])
@pytest.mark.parametrize(("slope", "smooth"), [(0.2, True), (0.3, False)])
def test_normals_are_smooth_up_to_the_crease_angle(monkeypatch, welded, slope, smooth):
    monkeypatch.setattr(geometry_module, "_PAIRS_AT_ONCE", 3)
    positions = np.array([[0, 0, 0], [0, 1, 0], [-1, 0, -slope], [1, 0, -slope]])
    triangles = np.array([[0, 0, 1], [0, 1, 2], [1, 0, 3]], np.uint32)
    roof = Geometry(positions, triangles)
    if not welded:
        roof = Geometry(positions[triangles.ravel()], np.arange(9, dtype=np.uint32).reshape(3, 3))
    result = roof.with_smooth_normals(27)
    np.testing.assert_array_equal(result.positions[result.triangles], positions[triangles])
    for face, side in ((1, -1), (2, 1)):
        flat = np.array([side * slope, 0, 1]) / np.hypot(slope, 1)
        ridge = [0, 0, 1] if smooth else flat
        normals = result.normals[result.triangles[face]]
        np.testing.assert_allclose(normals, [ridge, ridge, flat], atol=1e-6)
