"""Mitsuba's .serialized meshes."""

import struct

import numpy as np
import pytest

import rjmlt
from rjmlt._files import limits
from rjmlt._files.meshes.serialized import read_serialized
from rjmlt.scene import rotate
from tests.support.mesh_writers import serialized, serialized_mesh

POINTS = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0.1]])
FACES = [[0, 1, 2], [0, 2, 3]]
NORMALS = [[0, 0, 1], [0, 1, 0], [1, 0, 0], [0, 0, -1]]
UVS = [[0, 0.25], [1, 0], [1, 0.5], [0, 2]]

every_version = pytest.mark.parametrize("version", [3, 4, 5])


@pytest.fixture
def read(tmp_path):
    def read(content: bytes, index: int = 0):
        (tmp_path / "a.serialized").write_bytes(content)
        return read_serialized(tmp_path / "a.serialized", index)

    return read


@every_version
def test_each_mesh_is_found_with_its_attributes(read, version):
    attributes = [(NORMALS, UVS), (None, None), (None, UVS), (NORMALS, None)]
    meshes = [serialized_mesh(version, POINTS + i, FACES, *a) for i, a in enumerate(attributes)]
    for index, expected in enumerate(attributes):
        mesh = read(serialized(*meshes), index)
        np.testing.assert_array_equal(mesh.positions, np.float32(POINTS + index), strict=True)
        assert tuple(a if a is None else a.tolist() for a in (mesh.normals, mesh.uvs)) == expected
        assert (mesh.triangles.tolist(), mesh.losses) == (FACES, ())


@every_version
def test_one_mesh_needs_no_table(read, version):
    assert read(serialized_mesh(version, POINTS, FACES)).triangles.tolist() == FACES


@pytest.mark.parametrize("version", [3, 4])
def test_double_precision_and_colours(read, version):
    mesh = read(serialized(serialized_mesh(version, POINTS, FACES, NORMALS, UVS, flags=0x2008)))
    np.testing.assert_array_equal(mesh.positions, POINTS, strict=True)
    assert (mesh.normals.tolist(), mesh.uvs.tolist()) == (NORMALS, UVS)
    assert mesh.triangles.tolist() == FACES


@every_version
def test_only_version_5_can_ask_for_flat_shading(tmp_path, version):
    content = serialized_mesh(version, POINTS, FACES, NORMALS, flags=0x10)
    (tmp_path / "a.serialized").write_bytes(content)
    (mesh,) = rjmlt.mesh_scene(tmp_path / "a.serialized").shapes
    assert (mesh.normals is None) == (version == 5)


def test_normals_are_taken_from_packed_frames(read):
    turns = [((1, 0, 0), 0), ((1, 0, 0), 90), ((0, 1, 0), 180), ((2 / 7, 3 / 7, 6 / 7), 50)]
    packed = [np.multiply(axis, np.tan(np.radians(angle) / 4)) for axis, angle in turns]
    mesh = read(serialized_mesh(5, POINTS, FACES, packed, UVS, flags=0x2))
    np.testing.assert_allclose(mesh.normals, [rotate(*turn)[:3, 2] for turn in turns], atol=1e-6)


def test_a_bare_file_tells_of_its_other_meshes(tmp_path):
    (tmp_path / "a.serialized").write_bytes(serialized(*[serialized_mesh(4, POINTS, FACES)] * 3))
    with pytest.warns(rjmlt.SceneWarning, match="only the first of its 3 meshes"):
        rjmlt.mesh_scene(tmp_path / "a.serialized")


MESH = serialized_mesh(4, POINTS, FACES)
PAIR = serialized(MESH, MESH)
BROKEN = {
    "is not a .serialized mesh": (b"", 0),
    "of version 3, 4 or 5": (b"\x1c\x04\x06\0" + MESH[4:], 0),
    "has no mesh with the index 2, only 0 to 1": (PAIR, 2),
    "lacks the table of meshes that the index 1 needs": (PAIR[:-30], 1),
    "table of meshes is corrupt at the index 1": (PAIR[:-12] + struct.pack("<QI", 9, 2), 1),
    "compressed data is cut short": (MESH[:-6], 0),
    "compressed data is corrupt": (MESH[:-1] + b"?", 0),
    f"cannot hold the {2**60} items": (serialized_mesh(5, POINTS, FACES, counts=(2**60, 2)), 0),
    "cannot hold the 3 items": (serialized_mesh(3, POINTS, FACES, counts=(4, 3)), 0),
    "triangle 0 uses vertex 4": (serialized_mesh(4, POINTS, [[0, 1, 4]]), 0),
    "more than the limit of 1000 bytes": (serialized_mesh(4, np.zeros((99, 3)), FACES), 0),
}


@pytest.mark.parametrize("message", BROKEN)
def test_a_broken_file_is_refused_with_the_cause(read, monkeypatch, message):
    monkeypatch.setattr(limits, "max_decompressed", lambda packed: 1000)
    with pytest.raises(rjmlt.SceneError, match=f"a.serialized: .*{message}"):
        read(*BROKEN[message])
