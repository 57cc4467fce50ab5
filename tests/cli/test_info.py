"""How losses and faults are told: warnings, strict loading, `rjmlt info` and the command."""

import contextlib
import gzip
import io
import json
from pathlib import Path

import pytest

import rjmlt
from rjmlt import SceneError, SceneWarning
from rjmlt._cli import main
from rjmlt._errors import warn
from rjmlt._runtime import job
from rjmlt.scene._compile import compile_scene
from tests.support.mesh_writers import png16

LOSSY = {
    "primitives": [
        *({"type": "quad", "emission": 1, "shiny": True} for _ in range(3)),
        *({"type": "sphere", "round": True} for _ in range(2)),
    ],
    "camera": {"type": "pinhole", "resolution": [4, 4], "zoom": 2},
}
XML = """<scene version="3.0.0">
  <default name="width" value="40"/>
  <integrator type="path"><integer name="max_depth" value="5"/></integrator>
  <sensor type="perspective">
    <float name="fov" value="30"/>
    <transform name="to_world"><lookat origin="0 0 9" target="0 0 0" up="0 1 0"/></transform>
    <film type="hdrfilm">
      <integer name="width" value="$width"/><integer name="height" value="2"/>
      <rfilter type="box"/>
    </film>
  </sensor>
  <bsdf type="twosided" id="paint">
    <bsdf type="diffuse"><texture type="checkerboard" name="reflectance"/></bsdf>
  </bsdf>
  <shape type="shapegroup" id="box"><shape type="cube"><ref id="paint"/></shape></shape>
  <shape type="instance"><ref id="box"/></shape>
  <shape type="instance">
    <ref id="box"/><transform name="to_world"><translate x="3"/></transform>
  </shape>
  <shape type="sphere">
    <ref id="paint"/><emitter type="area"><rgb name="radiance" value="1"/></emitter>
  </shape>
  <emitter type="constant"/>
</scene>"""
INFO = """\
Scene      a.xml
Camera     a pinhole at (0, 0, 9), 30 degrees wide
Film       40x2, box filter
Depth      1 to 5 segments
Bounds     (-1, -1, -1) to (4, 1, 1)
Shapes     1 Mesh, 1 Sphere
Instances  2 of 1 group
Triangles  12 in meshes, 24 with instances
Materials  1 Lambert
Textures   1 Checker
Lights     1 Environment, 1 Sphere
Media      none
Losses     none
"""


@pytest.fixture(autouse=True)
def scenes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lossy.json").write_text(json.dumps(LOSSY))
    Path("a.xml").write_text(XML)


def test_one_cause_gives_one_warning():
    with pytest.warns(SceneWarning) as caught:
        rjmlt.load_scene("lossy.json")
    assert [str(warning.message).removeprefix("lossy.json: ") for warning in caught] == [
        "primitives[0]: the unknown key 'shiny' is ignored"
        " (and at 2 more places; `rjmlt info` lists them)",
        "primitives[3]: the unknown key 'round' is ignored"
        " (and at 1 more place; `rjmlt info` lists them)",
        "camera: the unknown key 'zoom' is ignored",
    ]
    assert {warning.filename for warning in caught} == {__file__}


@pytest.mark.parametrize("function", [rjmlt.load_scene, rjmlt.render])
def test_strict_loading_refuses_a_loss(function):
    with pytest.raises(SceneError, match=r"primitives\[0\]: .*'shiny'.* refuses this \(and 5 more"):
        function("lossy.json", strict=True)


@pytest.mark.filterwarnings("default::rjmlt.SceneWarning")
def test_the_command_renders_with_losses_unless_strict(capsys):
    line = ["render", "lossy.json", "--integrator", "pt", "--spp", "1", "-q", "-o", "a.pfm"]
    assert main([*line, "--strict"]) == 1
    assert capsys.readouterr().err.startswith("rjmlt: error: lossy.json: primitives[0]: ")
    assert not Path("a.pfm").exists()
    assert main(line) == 0
    assert capsys.readouterr().err.count("rjmlt: warning: lossy.json: ") == 3
    assert Path("a.pfm").exists()


def test_info_lists_the_contents():
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(["info", "a.xml", "--strict"]) == 0
    assert printed.getvalue() == INFO


@pytest.mark.parametrize(("flags", "status"), [([], 0), (["--strict"], 1)])
def test_info_lists_every_loss(capsys, flags, status):
    assert main(["info", "lossy.json", *flags]) == status
    heading, *losses = capsys.readouterr().out.splitlines()[-7:]
    assert heading == "Losses     6"
    places = [*(f"primitives[{index}]" for index in range(5)), "camera"]
    assert [loss.split(": ")[1] for loss in losses] == places


def test_info_escapes_what_the_terminal_lacks():
    Path("пол.xml").write_text(XML)
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO(), "ascii")) as printed:
        assert main(["info", "пол.xml"]) == 0
    printed.seek(0)
    assert printed.readline() == "Scene      \\u043f\\u043e\\u043b.xml\n"


def test_parameters(capsys):
    assert rjmlt.load_scene("a.xml", parameters={"width": 7}).film.resolution == (7, 2)
    assert rjmlt.render("a.xml", "pt", spp=1, parameters={"width": "3"}).image.shape == (2, 3, 3)
    assert main(["info", "a.xml", "-D", "width=5", "-Dwidth=6"]) == 0
    assert "Film       6x2" in capsys.readouterr().out
    assert main(["render", "a.xml", "--integrator=pt", "--spp=1", "-Dwidth=5", "-o", "a.pfm"]) == 0
    assert Path("a.pfm").read_bytes().startswith(b"PF\n5 2\n")


def test_wrong_parameters(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["info", "a.xml", "-D", "width"])
    assert "expected NAME=VALUE, not 'width'" in capsys.readouterr().err
    with pytest.raises(SceneError, match="only Mitsuba files have parameters, such as 'width'"):
        rjmlt.load_scene("lossy.json", parameters={"width": 7})
    with pytest.raises(TypeError, match="a string or number, not 'width': None"):
        rjmlt.load_scene("a.xml", parameters={"width": None})


NAMING = {
    "s.json": '{"primitives": [{"type": "mesh", "file": "m.ply", "emission": "t.png"}]}',
    "s.xml": """<scene version="3.0.0">
        <emitter type="envmap"><string name="filename" value="t.png"/></emitter>
        <shape type="ply"><string name="filename" value="m.ply"/></shape></scene>""",
    "s.pbrt": """WorldBegin
        LightSource "infinite" "string mapname" "t.png"
        Shape "plymesh" "string filename" "m.ply" WorldEnd""",
}
HUGE = b"ply\nformat ascii 1.0\nelement vertex 9999999999\nend_header\n"
FAULTS = {
    "m.ply: line 3: declares 9999999999": ("m.ply", gzip.compress(HUGE)),
    "did you mean 'n.ply'?": ("n.ply", b""),
    "t.png: cannot be read as an image: its size": ("t.png", png16([[[0]]], (99999, 99999))),
}


@pytest.mark.parametrize("scene", NAMING)
@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_in_a_named_file_gets_one_line_with_both_places(capfd, scene, message):
    name, content = FAULTS[message]
    Path(scene).write_text(NAMING[scene])
    Path("t.png").write_bytes(png16([[[9], [9]]]))
    if name == "t.png":
        header = "element vertex 3\nproperty int x\nproperty int y\nproperty int z\nelement face 1"
        body = "property list int int vertex_index\nend_header\n0 0 0 1 0 0 0 1 0 3 0 1 2"
        Path("m.ply").write_text(f"ply\nformat ascii 1.0\n{header}\n{body}")
    Path(name).write_bytes(content)
    assert main(["info", scene]) == 1
    printed = capfd.readouterr()
    (line,) = printed.err.splitlines()
    place = "primitives[0]" if scene == "s.json" else f"line {2 if name == 't.png' else 3}"
    assert line.startswith(f"rjmlt: error: {scene}: {place}")
    assert message in line and not printed.out


RENDER = ["render", "a.xml", "--integrator=pt", "--spp=1", "-q", "-o", "a.pfm"]


def test_info_refuses_a_film_that_render_refuses(capsys):
    Path("a.xml").write_text(XML.replace('"40"', '"60000"').replace('value="2"', 'value="60000"'))
    assert main(RENDER) == 1
    refusal = capsys.readouterr().err
    assert main(["info", "a.xml"]) == 1
    printed = capsys.readouterr()
    assert "60000x60000 film" in refusal and printed.err == refusal
    assert "Shapes" in printed.out and "Losses" not in printed.out


def test_info_refuses_what_only_the_core_refuses(capsys):
    Path("a.xml").write_text(XML.replace('<translate x="3"/>', '<scale value="1e-7"/>'))
    rjmlt.load_scene("a.xml")
    assert main(RENDER) == 1
    refusal = capsys.readouterr().err
    assert main(["info", "a.xml"]) == 1
    assert refusal.startswith("rjmlt: error: a.xml: ") and capsys.readouterr().err == refusal


def test_a_loss_in_the_core_counts_as_one_in_loading(capsys, monkeypatch):
    def lossy(scene, threads):
        warn("a light is left out")
        return compile_scene(scene, threads)

    monkeypatch.setattr(job, "compile_scene", lossy)
    assert main(["info", "a.xml"]) == 0
    assert capsys.readouterr().out.endswith("Losses     1\n  a.xml: a light is left out\n")
    assert main(["info", "a.xml", "--strict"]) == main([*RENDER, "--strict"]) == 1
    with pytest.warns(SceneWarning, match="a.xml: a light is left out"):
        rjmlt.render("a.xml", "pt", 1)
