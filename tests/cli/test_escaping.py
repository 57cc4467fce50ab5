"""No text in a file, or in its name, can control the terminal through a message."""

import gzip
import json
import re
import shutil
import sys
import traceback
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pytest

import rjmlt
from rjmlt._cli import main
from rjmlt._files.images import read_image, write_image
from rjmlt._readers import read_scene
from tests.support.gltf_files import Gltf
from tests.support.mesh_writers import png16
from tests.support.saved_checkpoints import FLOOR

DATA = Path(__file__).parents[1] / "data"
UNSAFE = re.compile("[\0-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
CONTROLS = "\x1b[2J\x07\x7f\x9b\u202e\u2066"
SHOWN = r"\x1b[2J\x07\x7f\x9b\u202e\u2066"
TRIANGLE = "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n"

any_file_name = pytest.mark.skipif(sys.platform == "win32", reason="its names hold no controls")


def gltf() -> str:
    file = Gltf(name="paint", alphaMode="MASK", extensions={"EXT_odd": {}})
    file["materials"][0]["emissiveTexture"] = {"index": file.add("textures", source=0)}
    file.add("images", uri="a.png")
    file["extensionsRequired"] = ["KHR_lights_punctual"]
    file.light({"name": "lamp"}, type="point", range=2)
    return file.text("a.bin")


# Each of these loads. The sweep puts control characters into their words, one word at a time.
FILES = {
    "a.obj": f"mtllib a.mtl\no thing\ng part\nusemtl paint\n{TRIANGLE}",
    "a.mtl": "newmtl paint\nKd 1 0 0\nodd 1\nillum 2\nmap_Kd -clamp on -imfchan r a.png\n",
    "a.ply": """ply\nformat ascii 1.0\ncomment note\nelement vertex 3
property float x\nproperty float y\nproperty float z\nproperty uchar odd
element face 1\nproperty list uchar int vertex_indices\nend_header
0 0 0 1\n1 0 0 1\n0 1 0 1\n3 0 1 2\n""",
    "a.pbrt": """Camera "perspective" "float fov" 40 "float odd" 1
Film "rgb" PixelFilter "box" Integrator "path"
MakeNamedMedium "fog" "string type" "homogeneous"
WorldBegin LightSource "infinite" "string filename" "a.png"
Texture "wood" "spectrum" "imagemap" "string filename" "a.png" "string wrap" "clamp"
MakeNamedMaterial "paint" "string type" "diffuse" "texture reflectance" "wood"
NamedMaterial "paint" MediumInterface "fog" ""
ObjectBegin "thing" Shape "plymesh" "string filename" "a.ply" ObjectEnd ObjectInstance "thing"
Material "conductor" "spectrum eta" "metal-Au-eta" "spectrum k" "a.spd" Include "part.pbrt"
""",
    "part.pbrt": 'Shape "sphere"',
    "a.spd": "400 1\n700 2\n",
    "a.xml": """<scene version="3.0.0"><default name="file" value="a.obj"/>
<sensor type="perspective"><float name="fov" value="40"/><string name="fov_axis" value="x"/>
</sensor><emitter type="envmap"><string name="filename" value="a.png"/></emitter>
<bsdf type="conductor" id="paint"><string name="material" value="Au"/>
<boolean name="odd" value="true"/></bsdf><include filename="part.xml"/>
<shape type="obj"><string name="filename" value="$file"/><ref id="paint"/></shape></scene>""",
    "part.xml": """<scene version="3.0.0"><shape type="cube"><bsdf type="null"/>
<medium type="heterogeneous" name="interior"><volume type="gridvolume" name="sigma_t">
<string name="filename" value="a.vol"/></volume></medium></shape></scene>""",
    "a.json": """{"bsdfs": [{"name": "paint", "type": "lambert", "albedo": "a.png", "odd": 1}],
"primitives": [{"type": "mesh", "file": "a.obj", "bsdf": "paint", "emission": 1}],
"camera": {"type": "pinhole", "reconstruction_filter": "tent"}}""",
    "a.gltf": gltf(),
}
LOADED_BY = {"a.mtl": "a.obj", "part.pbrt": "a.pbrt", "a.spd": "a.pbrt", "part.xml": "a.xml"}
BINARY = {
    "a.png": png16(np.ones((2, 2, 3), np.uint16)),
    "a.bin": Gltf().data,
    "a.vol": b"VOL\3" + np.int32([1, 1, 1, 1, 1]).tobytes() + np.float32([0, 0, 0, *[1] * 4]).data,
}
SCENES = [name for name in FILES if name not in LOADED_BY]


def filled(folder: Path) -> Path:
    folder.mkdir(exist_ok=True)
    for name, content in ({name: text.encode() for name, text in FILES.items()} | BINARY).items():
        (folder / name).write_bytes(content)
    return folder


def messages(scene: Path) -> list[str]:
    """What loading warns of or raises, with the errors that a traceback would also show."""
    try:
        return list(read_scene(scene, None)[1])
    except rjmlt.SceneError as error:
        return [str(error), *"".join(traceback.format_exception(error)).split("\n")]


def assert_safe(lines: list[str]) -> None:
    assert [line for line in lines if UNSAFE.search(line)] == []


def printed(capfd: pytest.CaptureFixture[str], *arguments: object) -> str:
    """All that the command writes, also from native libraries, checked for control characters."""
    main(list(map(str, arguments)))
    text = "".join(capfd.readouterr())
    assert_safe(text.split("\n"))
    return text


@pytest.mark.parametrize("name", FILES)
def test_controls_in_any_word_of_a_file_are_escaped(tmp_path, name):
    scene, text = filled(tmp_path) / LOADED_BY.get(name, name), FILES[name]
    read_scene(scene, None)
    controls = CONTROLS
    if name.endswith((".json", ".gltf")):
        controls = json.dumps(CONTROLS + "\r\n")[1:-1]
    elif name.endswith(".xml"):
        controls = "&#13;&#10;\x7f\x9b\u202e\u2066"  # XML allows no escape character.
    found = []
    for word in re.finditer(r"[\w.]+", text):
        (tmp_path / name).write_bytes(
            f"{text[: word.end()]}{controls}{text[word.end() :]}".encode()
        )
        found += messages(scene)
    assert_safe(found)
    assert any(r"\x7f" in message for message in found)


@any_file_name
@pytest.mark.parametrize("name", SCENES)
def test_controls_in_the_path_of_any_file_are_escaped(tmp_path, capfd, name):
    folder = filled(tmp_path / f"{CONTROLS}\r\nx")
    assert rf"{SHOWN}\r\nx" in printed(capfd, "info", folder / name)
    assert_safe(messages(folder / name))
    for broken in (*FILES, *BINARY):
        (filled(folder) / broken).write_bytes(b"broken")
        assert_safe(messages(folder / name))
        (folder / broken).unlink()
        assert_safe(messages(folder / name))


@pytest.mark.filterwarnings("default::rjmlt.SceneWarning")
@pytest.mark.parametrize("command", ["info", "render"])
@pytest.mark.parametrize("strict", [[], ["--strict"]])
def test_the_commands_escape_an_mtl_keyword(tmp_path, capfd, command, strict):
    (filled(tmp_path) / "a.mtl").write_bytes(f"newmtl paint\n{CONTROLS} 1\n".encode())
    small = ["-o", tmp_path / "b.png", "--integrator", "pt", "--spp", 1, "--resolution", "2x2"]
    options = strict + (small if command == "render" else [])
    assert f"line 2, {SHOWN}: " in printed(capfd, command, tmp_path / "a.obj", *options)


def test_a_warning_escapes_an_mtl_keyword(tmp_path):
    (filled(tmp_path) / "a.mtl").write_bytes(f"newmtl paint\n{CONTROLS} 1\n".encode())
    with pytest.warns(rjmlt.SceneWarning, match=re.escape(f"line 2, {SHOWN}: ")):
        rjmlt.mesh_scene(tmp_path / "a.obj")


def test_the_names_of_a_volumes_grids_are_escaped(tmp_path):
    data = gzip.decompress((DATA / "grids.vdb.gz").read_bytes())
    (tmp_path / "a.vdb").write_bytes(data.replace(b"density", b"\x1b[2Jity"))
    with pytest.raises(rjmlt.SceneError, match=re.escape(r"\x1b[2Jity")):
        rjmlt.scene.Grid.from_file(tmp_path / "a.vdb", "absent")


@any_file_name
def test_openexr_prints_no_name_with_controls(tmp_path, capfd):
    path, pixels = tmp_path / f"{CONTROLS}.exr", np.ones((8, 8, 3), np.float32)
    write_image(path, pixels)
    np.testing.assert_array_equal(read_image(path), pixels)
    path.write_bytes(path.read_bytes()[:-8] + b"\xff" * 8)
    scene = {"primitives": [{"type": "quad", "emission": path.name}]}
    (tmp_path / "a.json").write_text(json.dumps(scene))
    assert f"{SHOWN}.exr: cannot be read as an image" in printed(capfd, "info", tmp_path / "a.json")


@any_file_name
def test_the_command_escapes_errors_that_are_not_about_a_scene(tmp_path, capfd):
    (path := tmp_path / f"{CONTROLS}.ckpt").write_text("broken")
    assert SHOWN in printed(capfd, "merge", path, path, "-o", tmp_path / "a.exr")
    with pytest.raises(SystemExit):
        main(["info", "gap", path.name])
    assert SHOWN in capfd.readouterr().err


def test_the_summary_of_a_saved_comparison_is_escaped(tmp_path, capfd, monkeypatch):
    monkeypatch.setattr(rjmlt.analysis.Comparison, "write_report", lambda _: None)
    manifest = shutil.copytree(DATA / "comparison-v1", tmp_path / "saved") / "comparison.json"
    manifest.write_text(manifest.read_text().replace('"rings"', json.dumps("rings\x1b\u202e")))
    assert r"rings\x1b\u202e" in printed(capfd, "report", manifest.parent)


def refusal(call: Callable[[], object]) -> str:
    """The message of the error that `call` must raise. Its whole traceback must be safe."""
    with pytest.raises((ValueError, OSError)) as caught:
        call()
    assert_safe("".join(traceback.format_exception(caught.value)).split("\n"))
    return str(caught.value)


@pytest.mark.parametrize("key", ["version", "tonemap", "job.integrator", "job.filter"])
def test_python_escapes_the_text_of_a_checkpoint(tmp_path, key):
    good, bad = tmp_path / "good", tmp_path / "bad"
    rjmlt.render(FLOOR, "pt", 1, checkpoint=good, threads=1)
    with zipfile.ZipFile(good) as source, zipfile.ZipFile(bad, "w") as target:
        header = json.loads(source.read("checkpoint.json"))
        (header["job"] if "." in key else header)[key.removeprefix("job.")] = CONTROLS
        target.writestr("checkpoint.json", json.dumps(header))
        for name in set(source.namelist()) - {"checkpoint.json"}:
            target.writestr(name, source.read(name))
    assert SHOWN in refusal(lambda: rjmlt.render(FLOOR, "pt", 1, checkpoint=bad))
    assert SHOWN in refusal(lambda: rjmlt.merge([good, bad]))


@any_file_name
def test_python_escapes_the_names_of_checkpoints_and_folders(tmp_path):
    path = tmp_path / CONTROLS
    assert SHOWN in refusal(lambda: rjmlt.analysis.Comparison(path))
    rjmlt.render(FLOOR, "pt", 1, checkpoint=path, threads=1)
    assert SHOWN in refusal(lambda: rjmlt.merge([path, path]))
    assert SHOWN in refusal(lambda: rjmlt.render(FLOOR, "bdpt", 1, checkpoint=path))
    assert SHOWN in refusal(lambda: rjmlt.compare(FLOOR, output=path))
    for content in (path.read_bytes()[:100], b"broken"):
        path.write_bytes(content)
        assert SHOWN in refusal(lambda: rjmlt.merge([path]))


def test_python_escapes_the_text_of_a_saved_comparison(tmp_path):
    folder = shutil.copytree(DATA / "comparison-v1", tmp_path / "saved")
    manifest = json.loads((folder / "comparison.json").read_text())
    for entry in (*manifest["scenes"], *manifest["methods"]):
        entry["name"] += "\x1b"
    (folder / "comparison.json").write_text(json.dumps(manifest))
    saved = rjmlt.analysis.Comparison(folder)
    assert repr(saved) == r"<Comparison of mmlt\x1b, rjmlt\x1b on rings\x1b>"
    assert r"rings\x1b" in refusal(lambda: saved.errors("?", saved.methods[0]))
    assert r"mmlt\x1b" in refusal(lambda: saved.errors(saved.scenes[0], "?"))
    assert r"rings\x1b" in refusal(lambda: rjmlt.compare(FLOOR, output=folder, report=False))
    (folder / "comparison.json").write_text(json.dumps(manifest | {"version": CONTROLS}))
    assert SHOWN in refusal(lambda: rjmlt.analysis.Comparison(folder))


@pytest.mark.parametrize(
    "name", ["Böden", "пол", "木\u3000材", "עץ", "می\u200cز", "👩\u200d🎨", "e\u0301"]
)
def test_names_in_any_script_stay_readable(tmp_path, name):
    (tmp_path / f"{name}.obj").write_text("v 0 0 0")
    assert f"{name}.obj: holds no faces" in messages(tmp_path / f"{name}.obj")[0]


def test_an_error_that_quotes_another_is_escaped_once():
    inner = rjmlt.SceneError("C:\\maps\\\x1b.png")
    assert str(rjmlt.SceneError(f"a.xml: {inner}")) == r"a.xml: C:\maps\\x1b.png"
