"""A render loses no file: not the scene's, not an earlier image, and not its own raw one."""

import os
import signal
import stat
import sys
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rjmlt
from rjmlt._cli import main
from rjmlt._files.images import read_image, write_image
from rjmlt._runtime import denoising, render
from rjmlt._runtime.fingerprint import fingerprint

SCENE = """<scene version="3.0.0">
  <sensor type="perspective">
    <film type="hdrfilm"><integer name="width" value="8"/><integer name="height" value="6"/></film>
  </sensor>
  <integrator type="path"/>
  <include filename="lights.xml"/>
  <shape type="obj"><string name="filename" value="a.obj"/></shape>
</scene>"""
LIGHTS = """<scene version="3.0.0">
  <emitter type="envmap"><string name="filename" value="sky.exr"/></emitter>
</scene>"""
MESH = "v 0 0 5\nv 1 0 5\nv 0 1 5\nvt 0 0\nf 1/1 2/1 3/1\n"
RENDER = "render scene.xml --integrator pt"


@pytest.fixture(autouse=True)
def beside_a_scene(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    for name, text in {"scene.xml": SCENE, "lights.xml": LIGHTS, "a.obj": MESH}.items():
        Path(name).write_text(text)
    write_image("sky.exr", np.ones((4, 8, 3)))


def run(line: str) -> int:
    return main(line.split())


def folder() -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def test_a_scene_lists_its_files_outside_its_fingerprint() -> None:
    scene = rjmlt.load_scene("scene.xml")
    assert scene.files == tuple(sorted(Path.cwd().iterdir()))
    assert fingerprint(scene) == fingerprint(replace(scene, files=()))


def test_a_mesh_lists_its_materials_and_their_maps() -> None:
    Path("b.obj").write_text(f"mtllib b.mtl\nusemtl m\n{MESH}")
    Path("b.mtl").write_text("newmtl m\nmap_Kd sky.exr\n")
    assert [file.name for file in rjmlt.mesh_scene("b.obj").files] == ["b.mtl", "b.obj", "sky.exr"]


@pytest.mark.parametrize("name", ["sky.exr", "soft.exr", "hard.exr"])
@pytest.mark.parametrize("flags", ["-o b.png -o", "-o b.png --preview"])
def test_a_file_of_the_scene_is_not_overwritten(
    flags: str, name: str, capsys: pytest.CaptureFixture[str]
) -> None:
    Path("soft.exr").symlink_to("sky.exr")
    Path("hard.exr").hardlink_to("sky.exr")
    before = folder()
    assert run(f"{RENDER} --checkpoint c {flags} {name}") == 1
    assert f"cannot write to {name}, which the scene reads" in capsys.readouterr().err
    assert folder() == before


def test_a_variant_of_a_loaded_scene_still_guards_its_files() -> None:
    scene, before = replace(rjmlt.load_scene("scene.xml"), max_depth=3), folder()
    with pytest.raises(ValueError, match="which the scene reads"):
        rjmlt.render(scene, preview="sky.exr")
    with pytest.raises(ValueError, match="is not a checkpoint"):
        rjmlt.render(scene, checkpoint="sky.exr")
    assert folder() == before


def test_merging_overwrites_neither_the_scene_nor_a_part() -> None:
    assert run(f"{RENDER} --checkpoint c -o b.exr") == 0
    Path("part.exr").hardlink_to("c")
    before = folder()
    assert run("merge c -o sky.exr") == run("merge c -o part.exr") == 1
    assert folder() == before
    assert run("merge c -o b.exr") == 0


@pytest.fixture
def stopping(monkeypatch: pytest.MonkeyPatch) -> None:
    def press_ctrl_c(progress: rjmlt.Progress) -> None:
        if progress.samples > 1000:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(render, "reporting", lambda *_: nullcontext(press_ctrl_c))


@pytest.mark.filterwarnings("default")
@pytest.mark.usefixtures("stopping")
def test_a_stopped_render_is_saved_beside_an_earlier_image(
    capsys: pytest.CaptureFixture[str],
) -> None:
    Path("b.exr").write_text("finished")
    for beside in ("b.stopped.exr", "b.stopped-2.exr"):
        assert run(f"{RENDER} --spp 1000000000 -q -o b.exr") == 130
        assert f"goes to {beside}" in capsys.readouterr().err
        assert read_image(beside).any()
    assert Path("b.exr").read_text() == "finished"


@pytest.mark.parametrize("earlier", [False, True])
def test_the_raw_image_is_on_disk_while_denoising(
    earlier: bool, monkeypatch: pytest.MonkeyPatch
) -> None:
    def denoise(result: rjmlt.Result, _: int) -> np.ndarray:
        for name in ("b.raw.exr" if earlier else "b.exr", "preview.exr"):
            np.testing.assert_array_equal(read_image(name), result.image)
        assert not earlier or Path("b.exr").read_text() == "finished"
        return np.full_like(result.image, 7)

    if earlier:
        Path("b.exr").write_text("finished")
    monkeypatch.setattr(denoising, "_denoised_image", denoise)
    assert run(f"{RENDER} --denoise -o b.exr --preview preview.exr") == 0
    assert (read_image("b.exr") == 7).all()
    assert not Path("b.raw.exr").exists()


@pytest.mark.filterwarnings("default")
def test_ctrl_c_while_denoising_leaves_one_raw_image(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(denoising, "_denoised_image", lambda *_: signal.raise_signal(signal.SIGINT))
    Path("b.exr").write_text("finished")
    assert run(f"{RENDER} --denoise -o b.exr -o c.exr") == 130
    assert sorted(path.name for path in Path().glob("[bc].*")) == ["b.exr", "b.raw.exr", "c.exr"]


@pytest.mark.skipif(sys.platform == "win32", reason="no modes on this system")
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_replaced_file_keeps_its_mode(mode: int, monkeypatch: pytest.MonkeyPatch) -> None:
    line, names = f"{RENDER} -o b.exr -o b.png --checkpoint c", ("b.exr", "b.png", "c")
    assert run(line) == 0
    for name in names:
        Path(name).chmod(mode)
    while_written = set()
    monkeypatch.setattr(os, "fsync", lambda file: while_written.add(os.fstat(file).st_mode))
    assert run(line) == 0
    modes = while_written | {Path(name).stat().st_mode for name in names}
    assert set(map(stat.S_IMODE, modes)) == {mode}


@pytest.mark.skipif(not hasattr(os, "geteuid") or os.geteuid() != 0, reason="only root may chown")
def test_a_replaced_file_keeps_its_owner() -> None:
    Path("b.png").touch()
    os.chown("b.png", 1234, 5678)
    assert run(f"{RENDER} -o b.png") == 0
    status = Path("b.png").stat()
    assert (status.st_uid, status.st_gid, status.st_size > 0) == (1234, 5678, True)
