"""glTF files are read however they were saved, and broken ones get a place and a cause."""

import contextlib
import copy
import gzip
import json
import warnings

import numpy as np
import pytest

import rjmlt
from rjmlt._runtime.fingerprint import fingerprint
from tests.support.gltf_files import ALLOW_INVENTED_LIGHTS, CORNERS, Gltf

pytestmark = ALLOW_INVENTED_LIGHTS


def load(folder, content, name="a.gltf"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return rjmlt.load_scene(folder / name)


def test_every_container_gives_the_same_scene(tmp_path):
    file = Gltf()
    (tmp_path / "Data Files").mkdir()
    for name in ("bäll.bin", "50%41.bin"):
        (tmp_path / "Data Files" / name).write_bytes(file.data)
    uris = ("Data%20Files/b%C3%A4ll.bin", "data files\\BÄLL.bin", "Data Files/50%41.bin")
    contents = [file.text(), file.text().encode("utf-16"), gzip.compress(file.binary())]
    contents += [file.binary() + b"more", *map(file.text, uris)]
    expected = fingerprint(load(tmp_path, file.binary(), "A.GLB"))
    assert fingerprint(rjmlt.load_scene(tmp_path)) == expected
    assert {fingerprint(load(tmp_path, content)) for content in contents} == {expected}


@pytest.mark.parametrize(
    "uri", ["https://example.invalid/a", "file:a", "//example.invalid/a", "%5C%5Cexample.invalid/a"]
)
def test_a_uri_that_is_no_local_path_is_refused(tmp_path, uri):
    with pytest.raises(rjmlt.SceneError, match=r"buffers\[0\]\.uri: .* only local files"):
        load(tmp_path, Gltf().text(uri))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (Gltf().binary()[:-9], r"is cut short: it has \d+ of \d+ bytes"),
        (b"glTF\2", "cut short in its header"),
        (b"glTF\1\0\0\0\x0c\0\0\0", "not version 1"),
        (b"glTF\2\0\0\0\x0c\0\0\0", "no JSON chunk"),
        (b"glTF\2\0\0\0\x14\0\0\0\xff\0\0\0JSON", "byte 12: this chunk"),
        ("{}", "is not a glTF file"),
        (Gltf().text("data:;base64,@@@@"), "not valid base64"),
        (Gltf().text("data:,ab"), r"buffers\[0\]: it is cut short"),
        (Gltf().text("gone.bin"), r"buffers\[0\]\.uri: the file 'gone.bin' is missing"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_a_broken_container_is_refused(tmp_path, content, cause):
    with pytest.raises(rjmlt.SceneError, match=rf"a\.gltf: .*{cause}"):
        load(tmp_path, content)


def zeros(file):
    file["accessors"][0] = {"componentType": 5126, "type": "VEC3", "count": 2**30}


def no_image(file):
    file["materials"][0]["normalTexture"] = file.texture([[0]])
    file["images"][0]["bufferView"] = 0


BROKEN = {
    "asset: only glTF 2.0": lambda f: f["asset"].update(version="1.0"),
    "'EXT_texture_avif' is not supported": lambda f: f.update(
        extensionsRequired=["EXT_texture_avif"]
    ),
    r"nodes\[0\].mesh: the index 1 is out of range": lambda f: f["nodes"][0].update(mesh=1),
    r"nodes\[0\]: .* its own ancestor": lambda f: (
        f["nodes"][0].update(children=[0]),
        f.add("scenes", nodes=[0]),
    ),
    "zero quaternion": lambda f: f["nodes"][0].update(rotation=[0, 0, 0, 0]),
    "beyond the limit": lambda f: f["nodes"][0].update(scale=[1e13] * 3),
    r"accessors\[0\]: it ends at byte 60": lambda f: f["accessors"][0].update(count=5),
    r"accessors\[0\]: the geometry exceeds the limit": zeros,
    r"accessors\[1\] must be a VEC3": lambda f: f.attributes.update(POSITION=1),
    r"bufferViews\[0\]: it ends at byte": lambda f: f["bufferViews"][0].update(byteOffset=99),
    "overlap at the view's stride": lambda f: f["bufferViews"][0].update(byteStride=4),
    "NORMAL: it has 3 elements": lambda f: f.attributes.update(NORMAL=f.accessor(CORNERS[:3])),
    r"primitives\[0\]: triangle 1 uses vertex 3": lambda f: f["accessors"][0].update(count=3),
    "5 corners do not make": lambda f: f["accessors"][2].update(count=5),
    "vertex 0 is not finite": lambda f: f.attributes.update(POSITION=f.accessor(CORNERS * np.nan)),
    r"images\[0\]: it cannot be read as an image": no_image,
    "did you mean 'MASK'": lambda f: f["materials"][0].update(alphaMode="mask"),
}


@pytest.mark.parametrize("cause", BROKEN)
def test_a_broken_scene_is_refused(tmp_path, cause):
    file = Gltf()
    BROKEN[cause](file)
    with pytest.raises(rjmlt.SceneError, match=rf"^[^:]*a\.gltf: [^/]*{cause}"):
        load(tmp_path, file.text())


def places(value, path=()):
    """The path to each value in some JSON."""
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield (*path, key)
            yield from places(item, (*path, key))


@pytest.mark.slow
def test_any_value_in_any_place_loads_or_is_refused(tmp_path):
    file = Gltf(alphaMode="MASK", emissiveFactor=[1, 1, 1])
    info = file.texture([[(1, 2, 3, 4)]], wrapS=33648)
    info["extensions"] = {"KHR_texture_transform": {"scale": [1, 2]}}
    file["materials"][0]["pbrMetallicRoughness"] = {"baseColorTexture": info}
    file["materials"][0]["extensions"] = {"KHR_materials_ior": {"ior": 2}}
    file.attributes["COLOR_0"] = file.accessor(CORNERS)
    file.light({"children": [0]}, type="spot", spot={"outerConeAngle": 1})
    original = json.loads(file.text())
    for *parents, last in places(original):
        for value in (None, 0, 2, -1, 1e38, "x", [], {}):
            changed = owner = copy.deepcopy(original)
            for key in parents:
                owner = owner[key]
            owner[last] = value
            with warnings.catch_warnings(), contextlib.suppress(rjmlt.SceneError):
                warnings.simplefilter("ignore", rjmlt.SceneWarning)
                load(tmp_path, json.dumps(changed))
