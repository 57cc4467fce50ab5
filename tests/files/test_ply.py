"""PLY meshes."""

import gzip
import tracemalloc

import numpy as np
import pytest

from rjmlt._errors import SceneError
from rjmlt._files import limits
from rjmlt._files.meshes import read_mesh
from tests.support.mesh_writers import ENCODINGS, INDICES, XYZ, ply

POINTS = [[0, 0, 0], [1.5, 0, 0], [1.5, 1, 0], [0.75, 2, 0], [0, 1, 0]]
HOUSE = {"vertex": (XYZ, POINTS), "face": ([INDICES], [[[0, 1, 2]], [[0, 2, 4]], [[4, 2, 3]]])}
TRIANGLES = [[0, 1, 2], [0, 2, 4], [4, 2, 3]]
TEXT = ply("ascii", **HOUSE)
BINARY = ply("binary_little_endian", **HOUSE)

every_encoding = pytest.mark.parametrize("encoding", ENCODINGS)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ply")

    def read(content: bytes, name: str = "a.ply"):
        (folder / name).write_bytes(content)
        return read_mesh(folder / name)

    return read


def assert_is_house(mesh) -> None:
    assert (mesh.positions.tolist(), mesh.triangles.tolist()) == (POINTS, TRIANGLES)
    assert (mesh.normals, mesh.uvs, mesh.losses) == (None, None, ())


@every_encoding
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, newline):
    content = ply(encoding, newline, **HOUSE)
    assert_is_house(read(content))
    assert_is_house(read(gzip.compress(content), "a.PLY.gz"))


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.decode().encode(name) for name in ("utf-8-sig", "utf-16", "utf-32")),
        TEXT.replace(b".5", b",5").replace(b".75", b",75"),
        TEXT.replace(b" ", b"\t").replace(b"\n", b" \n\n") + b"\x1a",
        TEXT.replace(b"a test", "café, before end_header".encode("cp1252")),
        TEXT.replace(b"float", b"float32").replace(b"vertex_indices", b"vertex_index"),
        BINARY + b"\n",
        BINARY.replace(b"end_header\n", b"end_header\r\n"),
        b"".join(gzip.compress(BINARY[at : at + 1]) for at in range(len(BINARY))) + bytes(9000),
    ],
    ids=range(10),
)
def test_spellings(read, content):
    assert_is_house(read(content))


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_binary_data_may_start_with_a_line_feed(read, newline):
    vertex = (("uchar flags", *XYZ), [[10, *point] for point in POINTS])
    assert_is_house(read(ply("binary_big_endian", newline, vertex=vertex, face=HOUSE["face"])))


@every_encoding
@pytest.mark.parametrize(
    ("faces", "triangles"),
    [
        ([[0, 1, 2, 4], [1, 2, 3, 4]], [[0, 1, 2], [0, 2, 4], [1, 2, 3], [1, 3, 4]]),
        ([[4, 2, 3], [0, 1, 2, 4]], [[4, 2, 3], [0, 1, 2], [0, 2, 4]]),
        ([[0, 1, 2, 3, 4], [1, 2], [], [4, 2, 3]], [[0, 1, 2], [0, 2, 3], [0, 3, 4], [4, 2, 3]]),
    ],
)
def test_polygons(read, encoding, faces, triangles):
    face = (("short before", INDICES, "float after"), [[-1, face, 9] for face in faces])
    assert read(ply(encoding, vertex=(XYZ, POINTS), face=face)).triangles.tolist() == triangles


@every_encoding
@pytest.mark.parametrize("uv", [("u", "v"), ("s", "t"), ("texture_u", "texture_v")])
def test_attributes_among_other_properties_and_elements(read, encoding, uv):
    names = ["double z", "uchar red", "float nz", "float nx", "list int short links", "float ny"]
    names += [f"float {uv[1]}", "double x", f"double {uv[0]}", "short y"]
    rows = [
        [z, 255, 3, i, [7] * i, 2, -i, x + 1e-12, 0.25, y] for i, (x, y, z) in enumerate(POINTS)
    ]
    mesh = read(
        ply(
            encoding,
            material=(["list uchar uchar name"], [[[65]], [[66, 67]]]),
            face=(["list uint uint vertex_indices"], HOUSE["face"][1]),
            nothing=(["int a"], []),
            vertex=(names, rows),
            edge=(["int vertex1", "int vertex2"], [[0, 1]]),
        )
    )
    assert mesh.positions.tolist() == [[x + 1e-12, y, z] for x, y, z in POINTS]
    assert mesh.normals.tolist() == [[i, 2, 3] for i in range(5)]
    assert mesh.uvs.tolist() == [[0.25, -i] for i in range(5)]
    assert (mesh.triangles.tolist(), mesh.losses) == (TRIANGLES, ())


@every_encoding
def test_corners_may_have_their_own_uvs(read, encoding):
    rows = [
        [[0, 1, 2, 4], [1, 1, 2, 2, 3, 3, 4, 4]],
        [[4, 2, 3], [4, 4, 5, 6, 7, 8]],
        [[0, 1, 3], []],
    ]
    face = ([INDICES, "list uchar float texcoord"], rows)
    mesh = read(ply(encoding, vertex=(XYZ, POINTS), face=face))
    np.testing.assert_array_equal(
        mesh.positions[mesh.triangles], np.take(POINTS, [*TRIANGLES, [0, 1, 3]], axis=0)
    )
    assert mesh.uvs[mesh.triangles].reshape(4, 6).tolist() == [
        [1, 1, 2, 2, 3, 3],
        [1, 1, 3, 3, 4, 4],
        [4, 4, 5, 6, 7, 8],
        [0] * 6,
    ]
    assert mesh.triangles[1, 2] == mesh.triangles[2, 0]


@every_encoding
@pytest.mark.parametrize(
    ("kind", "rows", "triangles"),
    [
        ("int", [[0, 1, 4, 2, 3, -1]], [[0, 1, 4], [4, 1, 2], [4, 2, 3]]),
        ("int", [[0, 1, 2, -1, 0, 2, 4, 3, -1, -1, 1, 2]], [[0, 1, 2], [0, 2, 4], [4, 2, 3]]),
        ("int", [[0, 1, 2], [], [0, 2, 4, 3]], [[0, 1, 2], [0, 2, 4], [4, 2, 3]]),
        ("int", [[0, 1, 2, 2, 4, 4, 4, 2, 3]], [[0, 1, 2], [4, 2, 3]]),
        ("uint", [[0, 1, 2, 2**32 - 1, 4, 2, 3]], [[0, 1, 2], [4, 2, 3]]),
    ],
)
def test_triangle_strips(read, encoding, kind, rows, triangles):
    strips = ([f"list int {kind} vertex_indices"], [[row] for row in rows])
    mesh = read(ply(encoding, vertex=(XYZ, POINTS), tristrips=strips))
    assert (mesh.triangles.tolist(), mesh.losses) == (triangles, ())


def test_strips_follow_faces(read):
    face = ([INDICES, "list uchar float texcoord"], [[[0, 1, 2], [1, 2, 3, 4, 5, 6]]])
    mesh = read(
        ply("ascii", vertex=(XYZ, POINTS), face=face, tristrips=([INDICES], [[[0, 2, 4, 3]]]))
    )
    np.testing.assert_array_equal(mesh.positions[mesh.triangles], np.take(POINTS, TRIANGLES, 0))
    assert mesh.uvs[mesh.triangles].ravel().tolist() == [1, 2, 3, 4, 5, 6] + [0] * 12


@pytest.mark.parametrize(
    "content", [BINARY[:-13], BINARY[:-12], BINARY[:-1], TEXT[:-8], TEXT[:-2]], ids=range(5)
)
def test_the_last_face_may_be_missing(read, content):
    mesh = read(content)
    assert mesh.triangles.tolist() == TRIANGLES[:2]
    assert mesh.losses == ("it ends after 2 of the 3 faces that its header declares",)


def test_one_face_in_a_hundred_may_be_missing(read):
    content = ply("binary_big_endian", vertex=(XYZ, POINTS), face=([INDICES], [[[0, 1, 2]]] * 300))
    assert len(read(content[: -3 * 13]).triangles) == 297
    with pytest.raises(SceneError, match="cannot hold the 300 of 'face'"):
        read(content[: -3 * 13 - 1])


BAD_STRIP = (["list int int vertex_indices"], [[[0, 1, 4, -2]]])
SHORT_UVS = ([INDICES, "list uchar float texcoord"], [[[0, 1, 2], [0, 1]]])


@pytest.mark.parametrize(
    ("content", "loss"),
    [
        (TEXT.replace(b"face 3", b"face 2"), "the data after the last element"),
        (BINARY.replace(b"face 3", b"face 2"), "the data after the last element"),
        (TEXT.replace(b"3 4 2 3", b"2 4 2"), "1 faces with fewer than 3 corners"),
        (ply("ascii", vertex=(XYZ, POINTS), face=SHORT_UVS), "its 'texcoord' lists"),
    ],
    ids=range(4),
)
def test_what_is_left_out_is_told(read, content, loss):
    (told,) = read(content).losses
    assert told.startswith(loss)


BROKEN = {
    "is not a PLY file": b"solid cube\n",
    "it needs a header from 'ply' to 'end_header'": TEXT[:60],
    "line 2: unknown format 'asci'; did you mean 'ascii'": TEXT.replace(b"ascii", b"asci"),
    "line 3: 'format ascii 1' is malformed": BINARY.replace(
        b"comment made for a test", b"format ascii 1"
    ),
    "line 5: unknown type 'flaot'; did you mean 'float'": TEXT.replace(b"float", b"flaot"),
    "line 5: unknown keyword 'proprety'; did you mean": TEXT.replace(b"property", b"proprety"),
    "line 6: the property 'x' is given twice": TEXT.replace(b"float y", b"float x"),
    "line 8: the element 'vertex' is given twice": TEXT.replace(b"face", b"vertex"),
    "line 8: 'element face -3' is malformed": TEXT.replace(b"face 3", b"face -3"),
    "line 8: declares 99999999999 of 'face', beyond": TEXT.replace(b"e 3", b"e 99999999999"),
    "cannot hold the 1000000000 of 'vertex'": BINARY.replace(b"x 5", b"x 1000000000"),
    "cannot hold the 3 of 'face'": BINARY[:-14],
    "line 14: '0.75.' is not a number": TEXT.replace(b"0.75", b"0.75."),
    "line 14: '0.75°' is not a number": TEXT.replace(b"0.75", "0.75°".encode()),
    "the position of vertex 3 is not finite": TEXT.replace(b"0.75", b"nan"),
    "face 2: the index 5 is out of range for 5 vertices": TEXT.replace(b"4 2 3", b"4 2 5"),
    "face 2: the index 2.5 is out of range": TEXT.replace(b"4 2 3", b"4 2.5 3"),
    "face 2: -3 is not the length of a list": TEXT.replace(b"3 4 2 3", b"-3 4 2 3"),
    "no vertices with the properties x, y and z": TEXT.replace(b"float z", b"float w"),
    "is it only points": ply("ascii", vertex=(XYZ, POINTS)),
    "tristrips 0: the index -2 is out": ply("ascii", vertex=(XYZ, POINTS), tristrips=BAD_STRIP),
    "its compressed data is cut short": gzip.compress(TEXT)[:-1],
    "its compressed data is corrupt": gzip.compress(TEXT)[:-8] + bytes(8),
}


@pytest.mark.parametrize("message", BROKEN)
def test_a_broken_file_is_refused_with_the_cause(read, message):
    with pytest.raises(SceneError, match=f"a.ply: .*{message}"):
        read(BROKEN[message])


def test_a_file_may_pack_unusually_well(read):
    assert_is_house(read(gzip.compress(TEXT.replace(b"a test", b" " * 10**6))))


def test_a_bomb_is_refused_without_keeping_what_it_holds(read, monkeypatch):
    monkeypatch.setattr(limits, "max_decompressed", lambda packed: 2**25)
    bomb = gzip.compress(bytes(2**18)) * 2**9
    tracemalloc.start()
    try:
        with pytest.raises(SceneError, match=r"a\.ply: unpacks to more than the limit of 33554432"):
            read(bomb)
        assert tracemalloc.get_traced_memory()[1] < 2**23
    finally:
        tracemalloc.stop()
