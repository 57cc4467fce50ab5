"""The `rjmlt` command."""

import errno
import os
import signal
import subprocess
import sys
import tempfile
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

import rjmlt
from rjmlt._cli import main, values
from rjmlt._files.images import read_image
from rjmlt._runtime import render

QUICK = "render rings --resolution 16x10 --max-depth 3"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)


def run(line: str) -> object:
    try:
        return main(line.split())
    except SystemExit as stop:
        return stop.code


def test_the_module_runs_and_tells_its_version() -> None:
    printed = subprocess.check_output([sys.executable, "-m", "rjmlt", "--version"], text=True)
    assert printed == f"rjmlt {rjmlt.__version__}\n"


def test_help_lists_the_shipped_scenes(capsys: pytest.CaptureFixture[str]) -> None:
    assert run("render --help") == 0
    assert "rings" in capsys.readouterr().out


def test_merging_can_be_turned_off() -> None:
    line = "render pool --resolution 16x10 --max-depth 4 --spp 1 --integrator rjmlt+"
    assert run(f"{line} -o a.exr") == run(f"{line}:merging=false -o b.exr") == 0
    assert not np.allclose(read_image("a.exr"), read_image("b.exr"), rtol=0.01)


@pytest.mark.parametrize("line", ["--help", "render --help"])
def test_help_leads_with_an_example(line: str, capsys: pytest.CaptureFixture[str]) -> None:
    assert run(line) == 0
    assert "Start with: rjmlt render gap -o gap.png --time" in " ".join(
        capsys.readouterr().out.split()
    )


def test_every_flag_reaches_render(capsys: pytest.CaptureFixture[str]) -> None:
    line = (
        "render rings -o a.pfm -o a.png --integrator rjmlt:jump=0.2 --spp 8 --seed 3 --threads 1 "
        "--resolution 32x20 --crop 4,2,16,12 --filter box --min-depth 3 --max-depth 4"
    )
    assert run(line) == 0
    expected = rjmlt.render(
        "rings",
        rjmlt.RJMLT(jump=0.2),
        8,
        seed=3,
        resolution=(32, 20),
        crop=(4, 2, 16, 12),
        filter="box",
        min_depth=3,
        max_depth=4,
    )
    np.testing.assert_allclose(read_image("a.pfm"), expected, rtol=1e-5)
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert capsys.readouterr().out.startswith("Saved a.pfm, a.png: 16x12, 8.0 spp in ")


def test_quiet_prints_nothing(capsys: pytest.CaptureFixture[str]) -> None:
    assert run(f"{QUICK} -o a.exr --time 0.01 --quiet") == 0
    assert capsys.readouterr() == ("", "")
    assert read_image("a.exr").shape == (10, 16, 3)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("light", rjmlt.LightTracer()),
        ("bdpt:technique=2", rjmlt.BDPT(technique=2)),
        ("bdpt:technique=none", rjmlt.BDPT()),
        ("rjmlt:jump=.1, verify-jumps=True", rjmlt.RJMLT(jump=0.1, verify_jumps=True)),
        ("mmlt:brightness=[0,1e-2],large_step=1", rjmlt.MMLT(brightness=(0, 0.01), large_step=1)),
    ],
)
def test_integrator_settings_are_read(text: str, expected: object) -> None:
    assert values.integrator(text) == expected


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("", 2, "COMMAND"),
        ("render rings", 2, "--output"),
        ("render rings -o a.exr --spp 1 --time 1", 2, "not allowed with"),
        ("render rings -o a.exr --resolution 64", 2, "WIDTHxHEIGHT"),
        ("render rings -o a.exr --crop 1,2,3", 2, "LEFT,TOP,WIDTH,HEIGHT"),
        ("render rings -o a.exr --integrator mlt", 2, "unknown integrator 'mlt'"),
        ("render rings -o a.exr --integrator mmlt:jump=1", 2, "mmlt has no setting 'jump'"),
        ("render rings -o a.exr --integrator rjmlt:jump", 2, "jump needs a value"),
        ("render rings -o a.exr --integrator rjmlt:jump=0,jump=0", 2, "jump is given twice"),
        ("render rings -o a.exr --integrator rjmlt:jump=often", 2, "jump must be a number"),
        ("render rings -o a.exr --spp 0", 1, "spp must be at least 1"),
        ("render missing.json -o a.exr", 1, "missing.json"),
        ("render missing.json -o a.txt", 1, ".txt"),
        ("render missing.json -o a.exr -o nowhere/a.exr", 1, "nowhere"),
        ("experiment-1d -o a.exr", 1, "a figure ends in"),
        ("experiment-1d -o nowhere/a.png", 1, "nowhere"),
        ("experiment-1d -o a.png --chains 1", 1, "chains must be at least 2"),
    ],
)
def test_an_error_is_one_line(
    line: str, status: int, message: str, capsys: pytest.CaptureFixture[str]
) -> None:
    assert run(line) == status
    (printed,) = capsys.readouterr().err.splitlines()
    assert printed.startswith("rjmlt: error: ")
    assert message in printed
    assert not list(Path().iterdir())


@pytest.mark.filterwarnings("default")
def test_a_warning_is_one_line(capsys: pytest.CaptureFixture[str]) -> None:
    assert run("render gap -o a.exr --resolution 8x5 --spp 1 --max-depth 1") == 0
    (printed,) = capsys.readouterr().err.splitlines()
    assert printed.startswith("rjmlt: warning: no light path found")


def test_ctrl_c_saves_the_image_so_far(monkeypatch: pytest.MonkeyPatch) -> None:
    def press_ctrl_c(progress: rjmlt.Progress) -> None:
        if progress.samples > 1000:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(render, "reporting", lambda *_: nullcontext(press_ctrl_c))
    assert run(f"{QUICK} -o a.exr --spp 1000000000") == 130
    assert read_image("a.exr").mean() > 0


def test_ctrl_c_before_any_sample_keeps_an_earlier_file(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(render, "reporting", lambda *_: signal.raise_signal(signal.SIGINT))
    Path("a.exr").write_text("earlier")
    assert run(f"{QUICK} -o a.exr") == 130
    assert Path("a.exr").read_text() == "earlier"


def test_the_1d_experiment_draws_its_figure() -> None:
    assert run("experiment-1d -o a.svg --chains 16 --steps 20") == 0
    assert "Jumps without Jacobians" in Path("a.svg").read_text()


@pytest.fixture
def vanishing_folder(monkeypatch: pytest.MonkeyPatch) -> None:
    """The folder "gone" is removed during the render. Temporary files go to the folder "temp"."""
    Path("gone").mkdir()
    Path("temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", "temp")
    monkeypatch.setattr(render, "reporting", lambda *_: nullcontext(Path("gone").rmdir()))


@pytest.mark.usefixtures("vanishing_folder")
def test_one_failed_output_does_not_stop_the_others(capsys: pytest.CaptureFixture[str]) -> None:
    assert run(f"{QUICK} -o gone/a.exr -o b.pfm -o gone/c.png") == 1
    printed = capsys.readouterr()
    assert printed.out.startswith("Saved b.pfm: ")
    for name in ("a.exr", "c.png"):
        assert f"cannot write {Path('gone', name)}: its folder does not exist" in printed.err
    assert read_image("b.pfm").mean() > 0
    assert not list(Path("temp").iterdir())


@pytest.mark.usefixtures("vanishing_folder")
def test_the_image_goes_to_the_temporary_folder_if_all_outputs_fail(
    capsys: pytest.CaptureFixture[str],
) -> None:
    assert run(f"{QUICK} -o gone/a.png -q") == 1
    (copy,) = Path("temp").iterdir()
    (line,) = capsys.readouterr().err.splitlines()
    assert f"cannot write {Path('gone/a.png')}" in line
    assert f"{copy.name} instead" in line
    assert read_image(copy).mean() > 0


def test_a_full_disk_is_reported_with_the_users_file(
    monkeypatch: pytest.MonkeyPatch, capsys: pytest.CaptureFixture[str]
) -> None:
    def full(_: int) -> None:
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "tempdir", ".")
    monkeypatch.setattr(os, "fsync", full)
    assert run(f"{QUICK} -o a.pfm") == 1
    printed = capsys.readouterr().err
    assert "cannot write a.pfm: No space left on device" in printed
    assert "partial" not in printed and "instead" not in printed
    assert not list(Path().iterdir())
    with pytest.raises(OSError, match=r"No space left on device: 'b\.exr'"):
        rjmlt.render("rings", "pt", 1, resolution=(8, 5)).save("b.exr")
