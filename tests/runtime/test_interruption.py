"""Signals, at any moment, and watching a render as it goes."""

import itertools
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from rjmlt._files.images import read_image
from rjmlt._native import core, require_embree
from rjmlt._runtime import render
from tests.support.exact_scenes import closed_furnace
from tests.support.markers import slow_except
from tests.support.significance import ALL

FURNACE = closed_furnace()


def terminate_once_under_way(progress: rjmlt.Progress) -> None:
    if progress.samples > 10**5:
        signal.raise_signal(signal.SIGTERM)


def test_sigterm_is_like_ctrl_c_and_the_next_render_works() -> None:
    with pytest.raises(rjmlt.RenderInterrupted) as caught:
        rjmlt.render(FURNACE.scene, "rjmlt", spp=10**12, progress=terminate_once_under_way)
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    for result in (caught.value.result, rjmlt.render(FURNACE.scene, "rjmlt", spp=10**4)):
        assert result.image.mean() == pytest.approx(FURNACE.image.mean(), rel=0.05)


def test_a_programs_own_handler_stays() -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))
    try:
        with pytest.raises(SystemExit):
            rjmlt.render(FURNACE.scene, "rjmlt", spp=10**12, progress=terminate_once_under_way)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


@pytest.mark.parametrize("integrator", slow_except(ALL, ["pt", "rjmlt", "rjmlt+"]))
def test_a_stop_before_the_first_sample_can_be_resumed(integrator: str, tmp_path: Path) -> None:
    options = {"resolution": (64, 64), "checkpoint": tmp_path / "a"}
    with pytest.raises(rjmlt.RenderInterrupted) as caught:
        stop = lambda _: signal.raise_signal(signal.SIGINT)  # noqa: E731
        rjmlt.render(FURNACE.scene, integrator, 20, progress=stop, **options)
    assert np.isfinite(caught.value.result).all()
    expected = rjmlt.render(FURNACE.scene, integrator, 20, resolution=(64, 64))
    resumed = rjmlt.render(FURNACE.scene, integrator, 20, **options)
    np.testing.assert_allclose(resumed, expected, rtol=1e-4)


def test_sigterm_stops_loading(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(
        render, "load_scene", lambda _, **options: signal.raise_signal(signal.SIGTERM)
    )
    with pytest.raises(KeyboardInterrupt):
        rjmlt.render("rings")


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="no signals to a thread here")
@pytest.mark.parametrize(
    ("owner", "name"), [(core.SceneBuilder, "build"), (core, "Renderer")], ids=["Embree's", "wide"]
)
def test_a_signal_is_handled_during_the_bvh_build(
    owner: object, name: str, monkeypatch: pytest.MonkeyPatch
) -> None:
    """If the signal were handled only after the build, `built` would hold the scene."""
    require_embree()
    corners = np.random.default_rng(0).random((400_000, 1, 3)) + np.eye(3) / 100
    mesh = s.Mesh(corners.reshape(-1, 3), np.arange(corners.size // 3).reshape(-1, 3))
    scene = s.Scene(s.Camera((0, 0, -2), (0, 0, 0)), [mesh], [s.Environment(1.0)], s.Film((4, 4)))
    build, built = getattr(owner, name), []

    def build_under_fire(*arguments: object) -> object:
        main = threading.main_thread().ident
        threading.Timer(0.02, signal.pthread_kill, (main, signal.SIGINT)).start()
        # No signal is handled between these two.
        built.extend(itertools.starmap(build, [arguments]))
        return built[0]

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(owner, name, build_under_fire)
        rjmlt.render(scene, threads=1)
    assert not built
    assert rjmlt.render(scene, "pt", 1).image.any()


@pytest.mark.skipif(sys.platform == "win32", reason="no signals between processes")
@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_the_command_saves_the_image_and_the_checkpoint(
    number: int, status: int, tmp_path: Path
) -> None:
    line = "render rings --resolution 8x5 --time 600 -o a.exr --checkpoint a.ckpt"
    command = [sys.executable, "-m", "rjmlt", *line.split(), "--checkpoint-interval", "0.01"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        saved = tmp_path / "a.ckpt"
        while not (saved.exists() and rjmlt.merge([saved]).stats.samples):
            assert process.poll() is None
            time.sleep(0.02)
        process.send_signal(number)
        assert process.stdout.read().startswith("Saved a.exr")
    assert process.returncode == status
    image = read_image(tmp_path / "a.exr")
    assert image.any()
    np.testing.assert_allclose(image, rjmlt.merge([saved]), rtol=1e-6)


@pytest.mark.parametrize("integrator", slow_except(ALL, ["pt", "rjmlt", "rjmlt+"]))
def test_watching_the_image_does_not_change_it(integrator: str) -> None:
    seen: list[rjmlt.Result] = []
    spp = 10_000
    result = rjmlt.render(
        FURNACE.scene, integrator, spp, progress=lambda p: seen.append(p.snapshot())
    )
    np.testing.assert_allclose(result, rjmlt.render(FURNACE.scene, integrator, spp), rtol=1e-4)
    np.testing.assert_array_equal(seen[-1], result)
    samples = [each.stats.samples for each in seen]
    assert samples == sorted(samples)
    assert samples[0] < samples[-1]
    for each in seen:
        if each.stats.samples > 20_000:
            assert each.image.mean() == pytest.approx(result.image.mean(), rel=0.1)


def test_another_thread_cannot_look_into_a_render_at_work() -> None:
    def look_from_elsewhere(progress: rjmlt.Progress) -> None:
        with ThreadPoolExecutor(1) as pool:
            pool.submit(progress.snapshot).result()

    with pytest.raises(RuntimeError, match="at work"):
        rjmlt.render(FURNACE.scene, "rjmlt", spp=10**12, progress=look_from_elsewhere)
