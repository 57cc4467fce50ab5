"""glTF files with meshopt and KTX2 compression, and the memory that shared data takes."""

import importlib.util
from pathlib import Path

import meshopt
import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from rjmlt._files.images import decode_bitmap
from rjmlt._runtime.fingerprint import fingerprint
from tests.support.gltf_files import ALLOW_INVENTED_LIGHTS, CORNERS, FACES, Gltf, extended

pytestmark = ALLOW_INVENTED_LIGHTS

# Basis Universal's encodings of red, green, blue, and a transparent white, in 8x8 pixels.
DATA = Path(__file__).parents[2] / "data" / "gltf"
QUADRANTS = [[(1, 0, 0), (0, 1, 0)], [(0, 0, 1), (1, 1, 1)]]


def compress(file, view, rows, mode, name="EXT_meshopt_compression", **more):
    """Gives a buffer view a compressed form, and returns the extension's object."""
    data = meshopt.encode_gltf_buffer(rows, mode)
    packed = file["bufferViews"][file.view(data)] | {"mode": mode, "count": len(rows), **more}
    packed["byteStride"] = rows[0].nbytes
    file["bufferViews"][view]["extensions"] = {name: packed}
    file["extensionsUsed"] = file["extensionsRequired"] = [name]
    return packed


@pytest.mark.parametrize("name", ["EXT_meshopt_compression", "KHR_meshopt_compression"])
@pytest.mark.parametrize("mode", ["TRIANGLES", "INDICES"])
def test_meshopt_gives_the_same_scene(load, name, mode):
    file = Gltf()
    expected = fingerprint(load(file))
    file.data = bytes(len(file.data))
    rows = meshopt.encode_filter_exp(CORNERS, 15)
    compress(file, 0, rows, "ATTRIBUTES", name, filter="EXPONENTIAL")
    compress(file, 2, FACES, mode, name)
    assert fingerprint(load(file)) == expected


def test_meshopt_needs_its_extra_unless_the_file_has_a_plain_copy(load, tmp_path, monkeypatch):
    file = Gltf()
    compress(file, 0, CORNERS, "ATTRIBUTES")
    (tmp_path / "a.gltf").write_text(file.text())
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    np.testing.assert_array_equal(
        rjmlt.load_scene(tmp_path / "a.gltf").shapes[0].positions, CORNERS
    )
    with pytest.raises(rjmlt.SceneError, match=r"rjmlt\[meshopt\]"):
        load(file)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"byteLength": 9}, "cannot be decoded"),
        ({"byteStride": 6}, "cannot be decoded"),
        ({"count": 2**30}, "exceeds the limit"),
        ({"mode": "ATTRIBUTE"}, "did you mean 'ATTRIBUTES'"),
    ],
)
def test_broken_meshopt_data_is_refused(load, change, cause):
    file = Gltf()
    compress(file, 0, CORNERS, "ATTRIBUTES").update(change)
    with pytest.raises(rjmlt.SceneError, match=rf"bufferViews\[0\].*meshopt.*{cause}"):
        load(file)


def glowing_ktx2(data):
    file = Gltf(emissiveFactor=[1, 1, 1], emissiveTexture={"index": 0})
    basisu = {"source": file.add("images", bufferView=file.view(data), mimeType="image/ktx2")}
    sampler = file.add("samplers", magFilter=9728)
    file.add("textures", sampler=sampler, extensions={"KHR_texture_basisu": basisu})
    file["extensionsUsed"] = file["extensionsRequired"] = ["KHR_texture_basisu"]
    return file


@pytest.mark.parametrize("codec", ["etc1s", "uastc"])
def test_a_ktx2_texture_stands_upright_and_has_its_alpha(load, codec):
    data = (DATA / f"{codec}.ktx2").read_bytes()
    result = rjmlt.render(load(glowing_ktx2(data)), "pt", 1, resolution=(2, 2), filter="box")
    np.testing.assert_allclose(result.image, QUADRANTS, atol=0.02)
    assert decode_bitmap(data).alpha[::4, ::4, 0].tolist() == [[255, 255], [255, 0]]


def test_a_ktx2_image_of_two_channels_has_its_green_where_alpha_would_be():
    data = bytearray((DATA / "etc1s.ktx2").read_bytes())
    descriptor = int.from_bytes(data[48:52], "little")
    data[descriptor + 31], data[descriptor + 47] = 3, 4  # RRR and GGG.
    raster = decode_bitmap(bytes(data))
    assert (raster.color[::4, ::4, 1].tolist(), raster.alpha) == ([[255, 255], [255, 0]], None)


def test_ktx2_is_refused_if_it_is_broken_or_its_extra_is_missing(load, monkeypatch):
    data = (DATA / "uastc.ktx2").read_bytes()
    huge = data[:20] + b"\xff" * 8 + data[28:]
    for content, cause in ((data[:40], "cut short"), (data[:-20], ""), (huge, "its size")):
        with pytest.raises(rjmlt.SceneError, match=rf"images\[0\]: it cannot be read .*{cause}"):
            load(glowing_ktx2(content))
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(rjmlt.SceneError, match=r"rjmlt\[ktx2\]"):
        load(glowing_ktx2(data))


def test_primitives_keep_only_their_part_of_a_shared_buffer(load):
    file, rng = Gltf(), np.random.default_rng(0)
    positions, offsets, colors = rng.random((3, 3000, 3), np.float32)
    attributes = {"POSITION": file.accessor(positions), "COLOR_0": file.accessor(colors)}
    common = {"attributes": attributes, "targets": [{"POSITION": file.accessor(offsets)}]}
    parts = rng.permutation(3000).astype(np.uint32).reshape(10, -1)
    primitives = [common | {"indices": file.accessor(part)} for part in parts]
    file["meshes"][0] = {"primitives": primitives, "weights": [1]}
    for mesh, part in zip(load(file).shapes, parts, strict=True):
        corners = mesh.triangles.ravel()
        assert len(mesh.positions) == 300
        np.testing.assert_array_equal(mesh.positions[corners], (positions + offsets)[part])
        np.testing.assert_array_equal(mesh.colors[corners], colors[part])


def arrays_of_pixels(value):
    """The addresses of the pixels in a scene object."""
    if isinstance(value, s.Bitmap):
        return {value.pixels.ctypes.data}
    parts = value if isinstance(value, tuple) else getattr(value, "__dict__", {}).values()
    return set().union(*map(arrays_of_pixels, parts))


def masked(info, k):
    base = {"baseColorTexture": info, "baseColorFactor": [1, 1, 1, 1 - k]}
    glow = {"emissiveTexture": info, "emissiveFactor": [k, 1, 1]}
    return {"pbrMetallicRoughness": base, "alphaMode": "MASK", "alphaCutoff": k, **glow}


def glossy(info, k):
    part = {"specularGlossinessTexture": info, "glossinessFactor": 1 - k}
    return extended(pbrSpecularGlossiness=part)


def tinted_glass(info, k):
    base = {"baseColorTexture": info, "metallicFactor": 0, "roughnessFactor": 0}
    solid = {"transmission": {"transmissionFactor": 1}, "volume": {"thicknessFactor": 1}}
    return {"pbrMetallicRoughness": base, **extended(**solid, ior={"ior": 1.3 + k})}


@pytest.mark.parametrize("wrap", [10497, 33648])
@pytest.mark.parametrize(("material", "arrays"), [(masked, 2), (glossy, 2), (tinted_glass, 1)])
def test_materials_share_the_pixels_of_an_image(load, wrap, material, arrays):
    file = Gltf()
    file.texture(np.random.default_rng(0).integers(0, 256, (4, 4, 4)), wrapS=wrap)
    primitives = file["meshes"][0]["primitives"] = []
    for k in (0.1, 0.2, 0.3):
        image = file.add("images", **file["images"][0])
        info = {"index": file.add("textures", source=image, sampler=0)}
        primitives.append(file.primitive | {"material": file.add("materials", **material(info, k))})
    assert len(arrays_of_pixels(load(file).shapes)) == arrays
