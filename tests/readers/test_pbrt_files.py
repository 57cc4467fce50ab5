"""pbrt files as people save them, and as they break."""

import gzip
import random
import re
import warnings

import pytest

import rjmlt
from rjmlt._files import limits
from rjmlt._runtime.fingerprint import fingerprint
from tests.support import pbrt_scenes
from tests.support.pbrt_scenes import BALL, SQUARE, TETRAHEDRON

CLEAN = """LookAt 0.5 1.5 9  0 0 0  0 1 0
Camera "perspective" "float fov" [ 40.5 ]
WorldBegin
AreaLightSource "diffuse" "rgb L" [ 1.5 2 0.25 ] "bool twosided" [ true ]
Shape "plymesh" "string filename" [ "My #1 [parts]/hüll.ply" ]
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pbrt")
    pbrt_scenes.write_assets(folder)
    (parts := folder / "v3" / "My #1 [parts]").mkdir()
    (parts / "hüll.ply").write_bytes((folder / "v3" / "hill.ply").read_bytes())
    return folder / "v3"


@pytest.fixture(scope="module")
def load(folder):
    def load(content):
        data = content.encode() if isinstance(content, str) else content
        (folder / "scene.pbrt").write_bytes(data)
        return rjmlt.load_scene(folder / "scene.pbrt")

    return load


SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "cp1252")},
    "gzipped": gzip.compress(CLEAN.encode()),
    "Windows line ends": CLEAN.replace("\n", "\r\n").replace("  ", "\t") + "\x1a",
    "old Mac line ends": ("# A comment\n" + CLEAN).replace("\n", "\r"),
    "one line": CLEAN.replace("\n", " "),
    "no spaces": CLEAN.replace('" [ ', '"[').replace(" ]", "]").replace('" "', '""'),
    "no brackets": re.sub(r"\[ (40.5|true|\".*\") \]", r"\1", CLEAN),
    "comments in lists": CLEAN.replace(" [ ", ' [ # not "this" ]\n').replace("9 ", "9 # eye\n"),
    "a quoted flag": CLEAN.replace("true", '"true"'),
    "other spellings of numbers": CLEAN.replace("1.5 2 0.25", "+15e-1 2. .25"),
    "the types of pbrt-v2": CLEAN.replace("rgb L", " color  L "),
    "decimal commas": re.sub(r"(\d)\.(\d)", r"\1,\2", CLEAN),
    "backslashes and capitals": CLEAN.replace("parts]/hüll", "PARTS]\\Hüll"),
    "a combining accent": CLEAN.replace("ü", "u\u0308"),
}


@pytest.mark.parametrize("name", SAVED)
def test_files_as_people_save_them(load, name):
    assert fingerprint(load(SAVED[name])) == fingerprint(load(CLEAN))


def mixes(count):
    links = [
        f'MakeNamedMaterial "{i}" "string type" "mix" "string materials" ["{i + 1}" "{i + 1}"] '
        for i in range(count)
    ]
    last = f'MakeNamedMaterial "{count}" "string type" "diffuse"'
    return f'{"".join(links)} {last} NamedMaterial "0" {BALL}'


BROKEN = {
    "unknown directive 'Shap'; did you mean 'Shape'": 'Shap "sphere"',
    "it reaches 3e.13, beyond the limit": f"Translate 3e13 0 0 {BALL}",
    "it reaches 2e.12, beyond the limit": f"""ObjectBegin "o" {BALL} ObjectEnd
        Translate 2e12 0 0 ObjectInstance "o" """,
    "stretches a round shape that emits": f"""ObjectBegin "o" AreaLightSource "diffuse" {BALL}
        ObjectEnd Scale 1 2 1 ObjectInstance "o" """,
    "unknown shape 'shpere'; did you mean 'sphere'": 'Shape "shpere"',
    "unknown material 'difuse'; did you mean 'diffuse'": f'Material "difuse" {BALL}',
    "unknown type 'flaot'; did you mean 'float'": f'{BALL} "flaot radius" 1',
    "unknown spectrum 'metal-Au-et'; did you mean 'metal-Au-eta'": f"""Material "conductor"
        "spectrum eta" "metal-Au-et" {BALL}""",
    "the shape 'curve' is not supported": 'Shape "curve"',
    "the material 'hair' is not supported": f'Material "hair" {BALL}',
    "the medium 'nanovdb' is not supported": f"""MakeNamedMedium "m" "string type" "nanovdb"
        MediumInterface "m" "" {BALL}""",
    "no material named 'pain'; did you mean 'paint'": f"""MakeNamedMaterial "paint"
        "string type" "diffuse" NamedMaterial "pain" {BALL}""",
    "no texture named 't'": f'{BALL} "texture alpha" "t"',
    "no medium named 'm'": f'MediumInterface "m" "" {BALL}',
    "no object named 'o'": 'ObjectInstance "o"',
    "this takes 3 numbers and nothing else, but has 2": "Translate 1 2",
    "'1x' is not a number": "Translate 1x 2 3",
    "inf is not finite": "Translate -inf 2 3",
    "this takes 1 quoted name": "Shape 1",
    "this string does not end on its line": 'Shape "sphere',
    r"this \[ is not closed": f'{BALL} "float radius" [1',
    "'radius': this has no value": f'{BALL} "float radius"',
    "do values lack their brackets": 'LightSource "point" "rgb I" [1 1 1] 1',
    "'I': a 'rgb' takes its numbers in groups of 3": 'LightSource "point" "rgb I" [1 1]',
    "'radius': a 'float' takes numbers": f'{BALL} "float radius" "1"',
    "'radius': this must be of the type 'float', not 'string'": f'{BALL} "string radius" "1"',
    "'radius': must be": f'{BALL} "float radius" -1',
    "the index 9 is out of range for 4 points": SQUARE.replace("2 3]", "2 9]"),
    "'filename' is missing; is 'filenam' a misspelling": 'Shape "plymesh" "string filenam" "a"',
    "'hil.ply' is missing.*did you mean 'hill.ply'": 'Shape "plymesh" "string filename" "hil.ply"',
    "hill.obj: is not a PLY file": 'Shape "plymesh" "string filename" "hill.obj"',
    "takes a square, equal-area map": 'LightSource "infinite" "string filename" "colour.png"',
    "it has no direction": 'LightSource "spot" "point3 to" [0 0 0]',
    "is it transposed": f"Transform [1 0 0 5 0 1 0 0 0 0 1 0 0 0 0 1] {BALL}",
    "parallel to the line of sight": "LookAt 0 0 0 0 1 0 0 1 0",
    "must come before WorldBegin": 'Camera "perspective"',
    "must come before WorldEnd": f'Material "diffuse" WorldEnd {BALL}',
    "only one world": "WorldBegin",
    "cannot close scene.pbrt, line 2, ObjectBegin": 'ObjectBegin "o" AttributeEnd',
    "an instance cannot stand inside an object": 'ObjectBegin "o" ObjectInstance "o"',
    "refers to itself: 't -> t'": f"""Texture "t" "float" "scale" "texture tex" "t"
        {BALL} "texture alpha" "t" """,
    "includes form a cycle: scene.pbrt -> scene.pbrt": 'Include "scene.pbrt"',
    "blocks are nested deeper than the limit of 4096": "AttributeBegin " * 5000,
    "definitions are nested deeper than the limit of 64": mixes(100),
    "made of more than 256 others": mixes(40),
    "limit of 33554432": f'Shape "loopsubdiv" "integer levels" 30 {TETRAHEDRON}',
}
BROKEN_BEFORE_THE_WORLD = {
    "the camera 'realistic' is not supported": 'Camera "realistic"',
    "'xresolution': must be from 1 to 65536": 'Film "rgb" "integer xresolution" 1000000000',
    "'fov': must be": 'Camera "perspective" "float fov" 180',
    "holds no pixel": 'Film "rgb" "float cropwindow" [.5 .5 0 1]',
    "its transform": 'Scale 0 1 1 Camera "perspective"',
    "must come after WorldBegin": BALL,
    "this is not a pbrt scene": "1 2 3",
}


@pytest.mark.parametrize("message", BROKEN | BROKEN_BEFORE_THE_WORLD)
def test_a_broken_file_gets_one_line_with_the_place_and_the_cause(load, message):
    text = f"{BROKEN_BEFORE_THE_WORLD.get(message, '')} WorldBegin\n{BROKEN.get(message, '')}"
    with pytest.raises(rjmlt.SceneError, match=message) as caught:
        load(text)
    assert re.fullmatch(r"\S+scene\.pbrt: line \d+[^\n]*", str(caught.value))
    assert str(caught.value).count("scene.pbrt: ") == 1


@pytest.mark.parametrize("content", ["", BALL])
def test_a_part_of_a_scene_is_refused(load, content):
    with pytest.raises(rjmlt.SceneError, match="has no WorldBegin"):
        load(content)


@pytest.mark.parametrize(
    ("files", "each", "message"), [(40, 1, "nested deeper"), (20, 9, "repeated includes")]
)
def test_runaway_includes_are_refused(load, folder, files, each, message):
    for i in range(files):
        (folder / f"{i}.pbrt").write_text(f'Include "{i + 1}.pbrt"\n' * each)
    (folder / f"{files}.pbrt").write_text("")
    with pytest.raises(rjmlt.SceneError, match=message):
        load('WorldBegin Include "0.pbrt"')


def test_repeated_includes_are_counted_in_full(load, folder, monkeypatch):
    """Each inclusion counts as its statements plus 256. Here one pair and three balls repeat."""
    (folder / "ball.pbrt").write_text(BALL)
    (folder / "pair.pbrt").write_text('Include "ball.pbrt" ' * 2)
    text = 'WorldBegin LightSource "point" ' + 'Include "pair.pbrt" ' * 2
    monkeypatch.setattr(limits, "INCLUDED", 258 + 3 * 257)
    assert len(load(text).shapes) == 4
    monkeypatch.setattr(limits, "INCLUDED", 258 + 3 * 257 - 1)
    with pytest.raises(rjmlt.SceneError, match="repeated includes"):
        load(text)


def test_what_only_the_core_refuses_names_the_file(tmp_path):
    path = tmp_path / "far.pbrt"
    path.write_text('WorldBegin LightSource "point" "point3 from" [1e20 0 0]')
    with pytest.raises(rjmlt.SceneError, match=r"far\.pbrt: lights\[0\].*beyond 1e12"):
        rjmlt.render(path, "pt", 1)


SOUND = list(pbrt_scenes.SCENES.values())
TOKEN = re.compile(r'"[^"]*"|[^\s"\[\]]+|[][]')
ODD = ["", "0", "-1", "1e-300", "3e38", "-3e38", "1e30", "0 0 0", "[]", '""', '"image"', "true"]


def mutated(rng):
    """A scene, or two worlds in one, with up to three tokens changed for odd ones or others."""
    first, second = rng.choice(SOUND), rng.choice(SOUND)
    extra = second.partition("WorldBegin")[2] if rng.random() < 0.3 else ""
    tokens = TOKEN.findall((first + extra).replace("WorldEnd", ""))
    for _ in range(rng.randint(1, 3)):
        at = max(rng.randrange(len(tokens)) for _ in range(2))  # Scenes differ near their ends.
        old = tokens[at]
        alike = [
            token
            for token in TOKEN.findall(rng.choice(SOUND))
            if (token[0] == '"', " " in token) == (old[:1] == '"', " " in old)
            and token[0].isalpha() == old[:1].isalpha()
        ]
        numeric = old[-1:].isdigit()
        tokens[at] = rng.choice(ODD if rng.random() < (0.7 if numeric else 0.1) else alike or ODD)
    return "\n".join(tokens)


def test_any_mutation_loads_or_is_refused_with_its_file(load):
    outcomes = set()
    for seed in range(400):
        with warnings.catch_warnings(action="ignore", category=rjmlt.SceneWarning):
            try:
                outcomes.add(type(load(mutated(random.Random(seed)))))
            except rjmlt.SceneError as error:
                assert re.fullmatch(r"\S+scene\.pbrt: [^\n]*", str(error)), seed
                outcomes.add(rjmlt.SceneError)
    assert outcomes == {rjmlt.Scene, rjmlt.SceneError}
