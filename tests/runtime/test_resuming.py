"""What a checkpoint brings to the render that resumes it, and its lock."""

import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rjmlt
from rjmlt._cli import main
from rjmlt._runtime import checkpoint_format
from rjmlt._runtime.integrators import Integrator
from tests.support.public_interface import settings
from tests.support.saved_checkpoints import DATA, FLOOR
from tests.support.stage import stage


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "integrator",
    [
        *(each for each in settings() if each.name not in ("bdpt", "mmlt")),
        rjmlt.BDPT(technique=0),
        rjmlt.RJMLT(brightness=(0, 0, 0.5), verify_jumps=True),
        rjmlt.RJMLTPlus(merging=False),
    ],
    ids=lambda integrator: integrator.name,
)
def test_it_goes_on_with_its_own_integrator_and_settings(integrator: Integrator) -> None:
    rjmlt.render(FLOOR, integrator, 40, checkpoint="a")
    assert checkpoint_format.read(Path("a")).job.integrator_settings() == integrator
    resumed = rjmlt.render(FLOOR, spp=80, checkpoint="a")
    np.testing.assert_allclose(resumed, rjmlt.render(FLOOR, integrator, 80), rtol=1e-4)


def test_a_checkpoint_of_the_former_default_needs_no_integrator() -> None:
    shutil.copy(DATA / "checkpoint-v1" / "rjmlt-chains.ckpt", "a")
    assert rjmlt.render(FLOOR, spp=30_000, checkpoint="a")._jobs[0].integrator == "rjmlt"


def test_the_command_goes_on_with_the_checkpoints_integrator() -> None:
    line = "render rings --resolution 8x5 --max-depth 3 -o a.exr -q --checkpoint"
    assert main(f"{line} a --spp 2 --integrator bdpt:technique=1".split()) == 0
    assert main(f"{line} a --spp 4".split()) == main(f"{line} b --spp 1".split()) == 0
    assert main(f"{line} a --integrator rjmlt+".split()) == 1
    own, default = (checkpoint_format.read(Path(name)).job for name in "ab")
    assert (own.integrator_settings(), default.integrator) == (rjmlt.BDPT(technique=1), "rjmlt+")


def test_guides_and_passes_stay_when_they_are_not_asked_for() -> None:
    first = rjmlt.render(stage(), "pt", 4, denoise=True, aovs=["depth", "variance"], checkpoint="a")
    assert list(rjmlt.render(stage(), spp=32, aovs=["alpha"], checkpoint="a").aovs) == ["alpha"]
    merged = rjmlt.merge(["a"], denoise=True)
    assert merged.aovs.keys() == {"depth", "variance", "alpha", "noisy"}
    np.testing.assert_array_equal(merged.aovs["depth"], first.aovs["depth"])
    with np.load("a") as stored:
        np.testing.assert_allclose(stored["aov_variance"], merged.aovs["variance"], atol=1e-8)


def test_rjmlt_plus_keeps_the_noise_passes_and_guides_of_an_earlier_version(
    monkeypatch: pytest.MonkeyPatch,
) -> None:
    first = rjmlt.render(stage(), "rjmlt+", 64, denoise=True, aovs=["depth"], checkpoint="a")
    saved = checkpoint_format.read(Path("a"))
    unreadable = {name: array[:0] for name, array in saved.state.items()}
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint_format, "VERSION", 2)
        checkpoint_format.write(Path("a"), replace(saved, state=unreadable))
    assert rjmlt.render(stage(), spp=64, checkpoint="a").stats.noise == pytest.approx(
        first.stats.noise, rel=1e-3
    )
    longer = rjmlt.render(stage(), spp=256, checkpoint="a")
    assert 1 / 1.5 < longer.stats.noise / rjmlt.render(stage(), spp=256).stats.noise < 1.5
    assert rjmlt.merge(["a"], denoise=True).aovs.keys() == {"depth", "noisy"}


def test_a_second_render_on_one_checkpoint_is_refused() -> None:
    def start_another(_: rjmlt.Progress) -> None:
        for name in ("a", "link"):
            with pytest.raises(BlockingIOError, match="another render is using it"):
                rjmlt.render(FLOOR, "pt", 1, seed=1, checkpoint=name)
        rjmlt.render(FLOOR, "pt", 1, checkpoint="b")

    Path("link").symlink_to("a")
    rjmlt.render(FLOOR, "pt", 1, checkpoint="a", progress=start_another)
    assert rjmlt.render(FLOOR, spp=2, checkpoint="link").stats.samples == 24
    assert sorted(path.name for path in Path().iterdir()) == ["a", "b", "link"]


HOLDING = """
import os, sys, rjmlt

def hold(_):
    if os.fork():  # The child is like a pool's worker, which outlives a killed render.
        sys.stdin.read()
    else:
        print(flush=True)
        sys.stdin.read()
    os._exit(0)

rjmlt.render("rings", "pt", 1, resolution=(8, 5), checkpoint="a", progress=hold)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork on this system")
def test_a_kill_leaves_no_lock() -> None:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDING], **pipes) as process:
        process.stdout.readline()
        with pytest.raises(BlockingIOError):
            rjmlt.render(FLOOR, "pt", 1, checkpoint="a")
        process.kill()
        assert process.wait() == -signal.SIGKILL
        rjmlt.render(FLOOR, "pt", 1, checkpoint="a")
    assert [path.name for path in Path().iterdir()] == ["a"]
