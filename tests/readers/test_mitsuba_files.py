"""Mitsuba files as people save them, and as they break."""

import random
import re
import warnings

import pytest

import rjmlt
from rjmlt._readers.mitsuba.document import Document
from rjmlt._runtime.fingerprint import fingerprint
from tests.support import mitsuba_xml as x
from tests.support.mitsuba_xml import (
    bsdf,
    element,
    emitter,
    ref,
    shape,
    spectrum,
    texture,
    transform,
)

CLEAN = """<?xml version="1.0" encoding="utf-8"?>
<scene version="0.6.0">
  <!-- A comment -->
  <sensor type="perspective">
    <float name="fov" value="40.5"/>
    <transform name="toWorld"><lookat origin="0.5 1.5 9" target="0 0 0" up="0 1 0"/></transform>
  </sensor>
  <shape type="obj">
    <string name="filename" value="Black &amp; White/bäll.obj"/>
    <emitter type="area"><rgb name="radiance" value="1.5, 2, 0.25"/></emitter>
  </shape>
</scene>
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mitsuba")
    x.write_assets(folder)
    (folder / "Black & White").mkdir()
    (folder / "Black & White" / "bäll.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    return folder


@pytest.fixture(scope="module")
def load(folder):
    def load(content):
        (folder / "scene.xml").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return rjmlt.load_scene(folder / "scene.xml")

    return load


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252")),
        CLEAN.replace("utf-8", "UTF-16").encode("utf-16"),
        CLEAN.replace("utf-8", "ISO-8859-1").encode("utf-8"),
        CLEAN.replace("\n", "\r\n").replace("  ", "\t"),
        "\n\n" + CLEAN.replace("A comment", "---- <shape> & -- ") + "\x1a",
        CLEAN.replace("&amp;", "&"),
        CLEAN.replace("White/bäll.obj", "WHITE\\Bäll.OBJ"),
        CLEAN.replace("<scene", "<!DOCTYPE scene>\n<scene").replace('"', "'"),
        re.sub(r'(\d)\.(\d\d?[ ,"])(?<!1\.0")(?<!6\.0")', r"\1,\2", CLEAN),
    ],
    ids=range(12),
)
def test_files_as_people_save_them(load, content):
    assert fingerprint(load(content)) == fingerprint(load(CLEAN))


def nested(depth):
    return bsdf("diffuse") if depth == 0 else bsdf("twosided", nested(depth - 1))


def chain(count, make):
    links = [make(f"b{i}", ref(f"b{i + 1}")) for i in range(count)]
    return "".join(links) + bsdf("diffuse", id=f"b{count}") + shape("cube", ref("b0"))


BROKEN = {
    "line 2, <shape>: unknown shape type 'shpere'; did you mean 'sphere'": shape("shpere"),
    "line 2, <shap>: unknown element <shap>; did you mean 'shape'": element("shap"),
    "unknown attribute 'tipe'; did you mean 'type'": element("shape", tipe="cube"),
    "the attribute 'type' is missing": element("shape"),
    "the bsdf type 'hair' is not supported": shape("cube", bsdf("hair")),
    "the emitter type 'timed_sunsky' is not supported": emitter("timed_sunsky"),
    "the volume type 'volcache' is not supported": shape(
        "cube", interior=x.medium("heterogeneous", sigma_t=x.volume("volcache"))
    ),
    "unknown material 'watter'; did you mean 'water'": shape(
        "cube", bsdf("dielectric", int_ior="watter")
    ),
    "nothing has the id 'pain'; did you mean 'paint'": bsdf("diffuse", id="paint")
    + shape("cube", ref("pain")),
    "the id 'a' is ambiguous": 2 * bsdf("diffuse", id="a") + shape("cube", ref("a")),
    "'radius': 'one' is not a number": shape(
        "sphere", element("float", name="radius", value="one")
    ),
    "'radius': nan is not finite": shape("sphere", radius=float("nan")),
    "'radius': must be at least 0": shape("sphere", radius=-1.0),
    "'radius': this must be a <float> or <integer>, not a <string>": shape("sphere", radius="1"),
    "'value' must hold 1 or 3 numbers, not 2": emitter("constant", radiance=(1, 2)),
    "wavelengths of a spectrum must increase": emitter(
        "constant", radiance=spectrum("500:1, 400:1")
    ),
    "'filename' is missing; is 'file_nam' a misspelling": shape("obj", file_nam="a"),
    "the file 'hil.obj' is missing.*did you mean 'hill.obj'": shape("obj", filename="hil.obj"),
    "'filename': .*hill.obj: is not a PLY file": shape("ply", filename="hill.obj"),
    "the parameter \\$spp is not defined": shape("$spp"),
    "this must stand inside a <transform>": shape("cube", element("scale", value=2)),
    "parallel to the line of sight": shape("cube", to_world=x.look_at((0, 1, 0))),
    "is it transposed": shape(
        "cube", to_world=transform(element("matrix", value="1 0 0 0 0 1 0 0 0 0 1 0 5 0 0 1"))
    ),
    "this must hold 2 <bsdf>, not 1": shape("cube", bsdf("blendbsdf", bsdf("diffuse"))),
    "integrators are nested deeper": x.integrator("aov", ref("a"), id="a"),
    "line 2, column \\d+: invalid XML: the <shape> of line 2 is not closed": '<shape type="cube">',
    "invalid XML: undefined entity": shape("&cube;"),
    "this refers to itself": bsdf("twosided", ref("a"), id="a") + shape("cube", ref("a")),
    "cannot stand inside another shape": shape("shapegroup", shape("instance", ref("g")), id="g")
    + shape("instance", ref("g")),
    "elements are nested deeper than the limit of 64": shape("cube", nested(70)),
    "references are nested deeper": chain(
        100, lambda name, inner: bsdf("twosided", inner, id=name)
    ),
    "made of more than 256 others": chain(
        40, lambda name, inner: bsdf("blendbsdf", inner, inner, id=name)
    ),
    "includes form a cycle: scene.xml -> scene.xml": element("include", filename="scene.xml"),
    "parameters add more than the limit": "".join(
        element("default", name=f"p{i}_", value=f"$p{i - 1}_" * 10 if i else "a") for i in range(12)
    ),
    "'width': must be from 1 to 65536": x.sensor("perspective", x.film("hdrfilm", width=10**9)),
}


@pytest.mark.parametrize("message", BROKEN)
def test_a_broken_file_gets_one_line_with_the_place_and_the_cause(load, message):
    with pytest.raises(rjmlt.SceneError, match=message) as caught:
        load(x.scene(BROKEN[message]))
    assert re.fullmatch(r"\S+scene\.xml: line \d+[^\n]*", str(caught.value))
    assert str(caught.value).count("scene.xml: ") == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "invalid XML: no element found"),
        ("<html/>", "not a Mitsuba scene"),
        ('<scene version="0.3.0"/>', "too old"),
        (
            '<!DOCTYPE a [<!ENTITY b "c">]><scene version="3.0.0">&b;</scene>',
            "entities .* not allowed",
        ),
        ('<!DOCTYPE a SYSTEM "lamp.spd"><scene version="3.0.0"/>', "entities .* not allowed"),
    ],
)
def test_what_is_no_scene_is_refused(load, content, message):
    with pytest.raises(rjmlt.SceneError, match=f"scene.xml: line 1.*{message}"):
        load(content)


@pytest.mark.parametrize(
    ("files", "each", "message"), [(40, 1, "nested deeper"), (20, 9, "repeated includes")]
)
def test_runaway_includes_are_refused(load, folder, files, each, message):
    for i in range(files):
        (folder / f"{i}.xml").write_text(
            x.scene(element("include", filename=f"{i + 1}.xml") * each)
        )
    (folder / f"{files}.xml").write_text(x.scene())
    with pytest.raises(rjmlt.SceneError, match=message):
        load(x.scene(element("include", filename="0.xml")))


def test_runaway_includes_are_refused_without_expanding_a_file_twice(load, folder, monkeypatch):
    expanded, expand = [], Document._expand

    def recording(document, element, *others):
        expanded.append(element)
        return expand(document, element, *others)

    monkeypatch.setattr(Document, "_expand", recording)
    (folder / "0.xml").write_text(x.scene(shape("cube")))
    for i in range(1, 9):
        (folder / f"{i}.xml").write_text(x.scene(element("include", filename=f"{i - 1}.xml") * 9))
    with pytest.raises(rjmlt.SceneError, match="repeated includes"):
        load(x.scene(element("include", filename="8.xml")))
    assert len(expanded) == len(set(expanded)) > 40


def test_a_file_may_be_included_many_times(load, folder):
    (folder / "paint.xml").write_text(bsdf("diffuse", reflectance=0.25))
    (folder / "cube.xml").write_text(shape("cube", element("include", filename="paint.xml")))
    cubes = element("include", filename="cube.xml") * 3
    scene = load(x.scene(cubes, emitter("constant"), x.sensor("perspective")))
    assert [cube.material.front.albedo for cube in scene.shapes] == [0.25] * 3


def test_materials_nest_16_deep(load):
    """A one-sided `diffuse` takes two levels, and each `mask` one more."""

    def masked(count):
        material = bsdf("diffuse")
        for _ in range(count):
            material = bsdf("mask", material)
        return x.scene(shape("cube", material), emitter("constant"), x.sensor("perspective"))

    assert load(masked(14)).shapes[0].material._nesting() == 16
    with pytest.raises(rjmlt.SceneError, match="more than 16 deep"):
        load(masked(15))


IMAGE = texture("bitmap", filename="colour.png", gamma=2.0, wrap_mode="mirror", uscale=2.0)
PLACE = transform(
    element("matrix", value="1 0 0 0 1 0 0 0 1"),
    scale=(1, 2, 1),
    rotate=(0, 1, 0, 9),
    translate=(1, 2, 3),
)
FOG = x.medium("homogeneous", x.phase("hg", g=0.1), sigma_t=1.0, albedo=0.5, scale=2.0, id="fog")
RICH = x.scene(
    element("default", name="size", value="8"),
    x.integrator("volpath", max_depth=3),
    x.sensor(
        "thinlens",
        x.film(
            "ldrfilm",
            x.rfilter("tent", radius=1.0),
            element("integer", name="width", value="$size"),
            height=8,
            crop_width=4,
        ),
        aperture_radius=0.1,
        near_clip=0.5,
        focal_length="50mm",
        to_world=x.look_at((0, 0, 9)),
    ),
    FOG,
    bsdf(
        "twosided", bsdf("roughplastic", alpha=0.2, int_ior=1.5, diffuse_reflectance=IMAGE), id="a"
    ),
    bsdf(
        "mask",
        bsdf("coating", bsdf("phong", exponent=9.0), thickness=1.0),
        opacity=texture("checkerboard", color0=0.5),
        id="b",
    ),
    bsdf(
        "mixturebsdf",
        ref("a"),
        bsdf("roughconductor", ext_eta=1.0, alpha_u=0.1, alpha_v=0.2),
        weights="1 2",
        id="c",
    ),
    bsdf(
        "bumpmap",
        texture("scale", IMAGE, scale=2.0),
        bsdf("principled", specular=0.5, metallic=0.5),
        id="d",
    ),
    shape(
        "shapegroup",
        shape("disk", ref("a"), to_world=PLACE),
        shape("ply", ref("b"), filename="hill.ply", to_world=PLACE),
        id="g",
    ),
    shape("instance", ref("g"), to_world=PLACE),
    shape("cylinder", ref("c"), interior=ref("fog"), p0=[0, 1, 0], radius=0.5),
    shape(
        "sphere",
        emitter("area", radiance=element("blackbody", temperature="5000K")),
        center=[0, 0, 1],
        to_world=PLACE,
    ),
    shape(
        "serialized", ref("d"), filename="hills.serialized", shape_index=1, max_smooth_angle=30.0
    ),
    shape("rectangle", bsdf("thindielectric", ext_ior=1.0), to_world=PLACE),
    emitter(
        "spot", cutoff_angle=20.0, intensity=spectrum("400:1, 700:2"), to_world=x.look_at((1, 2, 3))
    ),
    emitter(
        "directional",
        direction=[0, 1, 0],
        irradiance=texture("regular", values="1 2 3", wavelength_min=400.0),
    ),
    emitter("envmap", filename="sky.exr", scale=2.0, to_world=transform(scale=1)),
)
ODD = [
    "",
    "0",
    "-1",
    "1e-300",
    "3e38",
    "1e999",
    "0 0 0",
    "1,2",
    "1e30 1 1e-30",
    "a",
    "g",
    "fog",
    "$",
    ".",
]


def mutated(rng):
    """With one to three attributes or tags changed, or a run of lines cut or repeated."""
    text = RICH.replace("3.0.0", rng.choice(["0.6.0", "3.0.0"]))
    for _ in range(rng.randint(1, 3)):
        if rng.random() < 0.15:
            lines = text.splitlines(keepends=True)
            at = rng.randrange(1, len(lines))
            text = "".join(lines[:at] + lines[at + rng.choice([-1, 1]) :])
            continue
        spots = list(re.finditer(r'(?<==")[^"]*|(?<=<)(\w+)( [^<>]*></)\1', text))
        spot, other = rng.choice(spots), rng.choice(spots)
        new = rng.choice(ODD) if rng.random() < 0.6 else other[0]
        if spot[1]:
            tag = rng.choice(re.findall(r"<(\w+)", text))
            new = tag + spot[2] + tag
        text = text[: spot.start()] + new + text[spot.end() :]
    return text


def test_any_mutation_loads_or_is_refused_with_its_file(load):
    outcomes = set()
    for seed in range(200):
        with warnings.catch_warnings(action="ignore", category=rjmlt.SceneWarning):
            try:
                outcomes.add(type(load(mutated(random.Random(seed)))))
            except rjmlt.SceneError as error:
                assert re.fullmatch(r"\S+scene\.xml: line \d+[^\n]*", str(error)), seed
                outcomes.add(rjmlt.SceneError)
    assert outcomes == {rjmlt.Scene, rjmlt.SceneError}
