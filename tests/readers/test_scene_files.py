"""Scene files are found and parsed however they were named and saved."""

import json
import warnings
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rjmlt import _readers
from rjmlt._errors import SceneError, SceneWarning
from rjmlt._readers import load_scene, shipped_scenes

TRIANGLE = "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n"
SCENE = """{
  "primitives": [
    {"type": "mesh", "name": "é // ,]", "emission": 1, "file": "My Models/bäll.obj"}
  ]
}"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "My Models").mkdir()
    (tmp_path / "My Models" / "bäll.obj").write_text(TRIANGLE)
    (tmp_path / "scene.json").write_text(SCENE, "utf-8")
    return tmp_path


@pytest.mark.parametrize(
    "content",
    [
        *(SCENE.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252")),
        SCENE.replace("\n", "\r\n").encode() + b"\r\n\x1a",
        SCENE.replace(" ", "\N{NO-BREAK SPACE}").encode(),
        SCENE.replace("[\n", '[ // It\'s "one".\n /* a\n b */').encode(),
        SCENE.replace('"}', '",}, /* last */').encode(),
        SCENE.replace("s/b", "s\\\\b").encode(),
        SCENE.replace("s/b", "s\\b").encode(),
        SCENE.replace("My Models/b", ".\\My Models\\b").encode(),
        SCENE.replace("My Models/bäll.obj", "my models/BÄLL.OBJ").encode(),
        SCENE.replace("ä", "a\N{COMBINING DIAERESIS}").encode(),
    ],
)
def test_files_as_people_save_them(folder, content):
    (folder / "scene.json").write_bytes(content)
    (mesh,) = load_scene(folder).shapes
    assert (mesh.name, mesh.triangles.tolist()) == ("é // ,]", [[0, 1, 2]])


def test_a_path_that_fits_two_files_is_refused(folder):
    if (folder / "MY MODELS").exists():
        pytest.skip("this file system ignores letter case")
    (folder / "MY MODELS").mkdir()
    (folder / "scene.json").write_text(SCENE.replace("My M", "my m"), "utf-8")
    with pytest.raises(SceneError, match=r"ambiguous: .* holds MY MODELS and My Models"):
        load_scene(folder)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('/* a\n */ {"camera": {}\n  "bsdfs": []}', "line 3, column 3: invalid JSON"),
        ('{"primitives": [', "line 1, column 17: invalid JSON: the file ends too early"),
        ("", "line 1, column 1"),
        ('["é", "é" 1]', "line 1, column 11: invalid JSON: missing a comma"),
        ('["\\udc9b"]', "line 1, column 3: invalid JSON: the surrogate pair"),
        ("[]", "must be an object"),
        ('{"name": "a package"}', "is not a Tungsten scene"),
        pytest.param("[" * 100_000, r"line 1, column \d+: this is nested deeper", id="deep"),
        pytest.param('{"a":' + "[" * 64 + "]" * 64 + "}", "a: this is nested deeper", id="65"),
        pytest.param('{"a":' + "[" * 63 + "]" * 63 + "}", "is not a Tungsten scene", id="64"),
        pytest.param('"' + '\\"' * 300_000, "line 1, column 600002: invalid JSON", id="endless"),
        pytest.param("1" * 5000, "line 1, column 1: invalid JSON: invalid integer", id="long"),
    ],
)
def test_broken_json(folder, text, message):
    (folder / "scene.json").write_text(text, "utf-8")
    with pytest.raises(SceneError, match=f"scene.json: {message}"):
        load_scene(folder)


def test_the_first_of_a_repeated_key_counts(folder):
    repeated = SCENE.replace('"emission": 1', '"emission": 2, "emission": 3')
    (folder / "scene.json").write_text(repeated, "utf-8")
    with pytest.warns(SceneWarning, match="'emission' is given more than once"):
        assert load_scene(folder).shapes[0].emission == 2


def test_scenes_are_found_by_file_folder_or_name(folder, monkeypatch):
    monkeypatch.setattr(_readers, "_SHIPPED", folder / "shipped")
    (folder / "shipped" / "lantern").mkdir(parents=True)
    lantern = {"primitives": [{"type": "point", "emission": 1}]}
    (folder / "shipped" / "lantern" / "scene.json").write_text(json.dumps(lantern))
    assert shipped_scenes() == ["lantern"]
    assert len(load_scene("lantern").lights) == 1
    assert len(load_scene(str(folder / "scene.json")).shapes) == 1
    for source, message in [
        ("lanturn", r"shipped scene \(lantern\); did you mean 'lantern'"),
        ("", "neither a file nor a shipped scene"),
        (folder / "scnee.json", "no such file; did you mean 'scene.json'"),
        (folder / "My Models", "holds no scene.json"),
        (Path(__file__), r"must end in \.json"),
    ]:
        with pytest.raises(SceneError, match=message):
            load_scene(source)
    with pytest.raises(TypeError, match="not int"):
        load_scene(3)


def varied_scene() -> dict:
    def placed(**primitive) -> dict:
        aim = {"position": [1, 2, 3], "look_at": [0, 0, 0], "up": [0, 1, 0]}
        return primitive | {"transform": aim | {"scale": [1, 1, 1], "rotation": [0, 9, 0]}}

    checker = {"type": "checker", "on_color": [1, 0, 0], "res_u": 2}
    phase = {"type": "henyey_greenstein", "g": 0.1}
    kinds = ("quad", "cube", "sphere", "disk", "cylinder", "point", "infinite_sphere_cap")
    return {
        "media": [{"name": "m", "type": "homogeneous", "density": 2, "phase_function": phase}],
        "bsdfs": [
            {"name": "a", "type": "rough_plastic", "albedo": checker, "thickness": 1, "bump": 0},
            {"name": "b", "type": "mixed", "bsdf0": "a", "bsdf1": {"type": "null"}, "ratio": 0.5},
        ],
        "primitives": [
            placed(type="mesh", name="p", file="a.obj", bsdf=["a", "b"], power=1, int_medium="m"),
            *(placed(type=kind, power=[1, 2, 3]) for kind in kinds),
        ],
        "camera": placed(type="thinlens", resolution=[4, 4], fov=30, focus_pivot="p"),
        "integrator": {"min_bounces": 0, "max_bounces": 4},
    }


def slots(value) -> list:
    keys = value if isinstance(value, dict) else range(len(value)) if type(value) is list else ()
    return [slot for key in keys for slot in [(value, key), *slots(value[key])]]


ODD_VALUES = [None, True, "", "a", "\0", 0, -1, 1e-300, 3e38, 10**400, [], [[]], [0] * 16, {}]


@settings(max_examples=150)
@given(st.sampled_from(range(len(slots(varied_scene())))), st.sampled_from(ODD_VALUES))
def test_any_wrong_value_loads_or_is_refused_with_the_file(tmp_path_factory, slot, value):
    folder = tmp_path_factory.getbasetemp()
    document = varied_scene()
    owner, key = slots(document)[slot]
    owner[key] = value
    (folder / "a.obj").write_text(TRIANGLE)
    (folder / "varied.json").write_text(json.dumps(document))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SceneWarning)
        try:
            assert load_scene(folder / "varied.json").max_depth >= 1
        except SceneError as error:
            assert "varied.json: " in str(error)
