"""Whatever happens to a file, it is read or it is refused with its name."""

import gzip
import io
import re
import warnings
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import rjmlt
from rjmlt._files.images import pfm, radiance
from tests.support.mesh_writers import (
    ENCODINGS,
    INDICES,
    XYZ,
    ply,
    png16,
    serialized,
    serialized_mesh,
    wo3,
)

POINTS = [[0, 0, 0], [2, 0, 0], [1, 0.5, 0], [1, 2, 1]]
FACES = [[0, 1, 2], [0, 2, 3]]
PIXELS = np.arange(9 * 2 * 3, dtype=np.uint8).reshape(2, 9, 3)
OBJ = b"mtllib a.mtl\nv 0 0 0\nv 2 0 0\nv 1 .5 0\nv 1 2 1\nvt 0 1\nvn 0 0 1\n"
OBJ += b"usemtl m\nf 1/1/1 2 3//1 -1"
MTL = b"newmtl m\nKd 1 0 0.5\nKs .5\nNs 9\nNi 1.5\nillum 2\nd 0.5\nmap_d a.png\nbump -bm 1 a.png"
MTL += b"\nKe 1 2 3\nTf 1 .5 1\nmap_Kd -s 2 3 -o .5 -mm .1 .5 a.png"
JSON = b"""{"primitives": [{"type": "mesh", "file": "a.obj", "emission": [1, 2, 3], // A note
  "transform": {"scale": 2},}], /* and another */ "camera": {"type": "pinhole", "fov": 30}}"""


def saved(format: str) -> bytes:
    stream = io.BytesIO()
    Image.fromarray(PIXELS).save(stream, format)
    return stream.getvalue()


def ply_of(encoding: str) -> bytes:
    rows = [[[0, 1, 2, 3], [0.5] * 8], [[0, 1, 2], [1] * 6]]
    return ply(encoding, vertex=(XYZ, POINTS), face=([INDICES, "list int float texcoord"], rows))


SAMPLES = {
    **{f"{encoding}.ply": ply_of(encoding) for encoding in ENCODINGS},
    "strip.ply": ply("ascii", vertex=(XYZ, POINTS), tristrips=([INDICES], [[[0, 1, 3, 2]]])),
    "b.ply.gz": gzip.compress(ply_of("ascii"), mtime=0),
    "table.serialized": serialized(*[serialized_mesh(3, POINTS, FACES)] * 2),
    **{
        f"{version}.serialized": zlib.decompress(
            serialized_mesh(version, POINTS, FACES, POINTS, np.ones((4, 2)), flags=0x2)[4:]
        )
        for version in (4, 5)
    },
    "b.wo3": wo3(np.tile(POINTS, 3)[:, :8], [[0, 1, 2, 0]]),
    "b.obj": OBJ,
    "b.mtl": MTL,
    "b.hdr old": b"#?RGBE\n\n-Y 1 +X 9\n" + bytes([128, 0, 0, 129, 1, 1, 1, 8]),
    "b.ppm": b"P6 9 2 65535\n" + PIXELS.astype(">u2").tobytes(),
    "b.json": JSON,
    "b.png": png16(PIXELS),
    "b.pfm": pfm.encode(PIXELS),
    "b.hdr": radiance.encode(PIXELS),
    **{f"b.{format}": saved(format) for format in ("jpeg", "tga", "bmp", "tiff")},
}
PIECES = [
    *(b"", b"0", b"-1", b"3e38", b"1e-44", b"nan", b"9" * 12, b"list", b"\n", b" ", b"\\", b'"'),
    *(b"\0", b"\xff", b"\xff\xff\xff\x7f", b"\0\0\x80\xff", b"\x01\0\x80\x7f"),
]


def damaged(data: bytes, edits) -> bytes:
    """An edit puts a piece in the place of a word, or over some bytes."""
    for whole_word, where, piece in edits:
        words = [word.span() for word in re.finditer(rb"[-\w.]+", data)]
        start = where % (len(data) + 1)
        start, end = (
            words[where % len(words)] if whole_word and words else (start, start + len(piece))
        )
        data = data[:start] + piece + data[end:]
    return data


def load(folder, name: str, content: bytes) -> None:
    if re.fullmatch(r"\d\.serialized", name):  # Packed only now, or the checksum would tell.
        content = bytes([0x1C, 0x04, int(name[0]), 0]) + zlib.compress(content)
    (folder / name).write_bytes(content)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", rjmlt.SceneWarning)
        if name.endswith((".ply", ".gz", ".serialized", ".wo3", ".obj", ".json", ".mtl")):
            rjmlt.load_scene(folder / ("uses b.obj" if name == "b.mtl" else name))
        else:
            (folder / "image.json").write_text(
                f'{{"primitives": [{{"type": "quad", "emission": "{name}"}}]}}'
            )
            rjmlt.load_scene(folder / "image.json")


def prepare(folder):
    uses = OBJ.replace(b"a.mtl", b"b.mtl")
    files = {"a.obj": OBJ, "a.mtl": MTL, "a.png": png16(PIXELS), "uses b.obj": uses}
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return prepare(tmp_path_factory.mktemp("damaged"))


@pytest.mark.parametrize("name", SAMPLES)
def test_the_samples_are_sound(folder, name):
    load(folder, name, SAMPLES[name])


EDITS = st.tuples(st.booleans(), st.integers(0, 999), st.sampled_from(PIECES))


@settings(max_examples=400)
@given(st.sampled_from(list(SAMPLES)), st.lists(EDITS, min_size=1, max_size=3))
def test_a_damaged_file_is_read_or_refused_by_name(folder, name, edits):
    try:
        load(folder, name, damaged(SAMPLES[name], edits))
    except rjmlt.SceneError as error:
        assert f"{name}: " in str(error)
        assert "\n" not in str(error)
