"""`render`: its arguments, budgets, progress, warnings and interruption."""

import dataclasses
import io
import math
import os
import pickle
import signal
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import rjmlt
from rjmlt._runtime.integrators import INTEGRATORS
from rjmlt._runtime.rendering import Rendering
from rjmlt._runtime.settings import Settings
from rjmlt.scene import Camera, Cube, Film, Lambert, Quad, Scene, rotate, scale, translate
from tests.support.markers import slow_except

PIXELS = 16 * 12


@pytest.fixture(scope="module")
def scene() -> Scene:
    """A floor that fills the view, under a lamp that is out of it."""
    floor = Quad(material=Lambert(0.5), transform=scale(4))
    lamp = Quad(emission=2.0, transform=translate(0, 2, 0) @ rotate((1, 0, 0), 180) @ scale(3))
    camera = Camera((0, 1.5, 0), (0, 0, 0), up=(0, 0, -1), fov=80)
    return Scene(camera, [floor, lamp], film=Film((16, 12)), max_depth=4)


@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_spp_sets_the_samples(scene: Scene, integrator: str) -> None:
    result = rjmlt.render(scene, integrator, 32)
    assert result.image.shape == (12, 16, 3)
    assert result.image.dtype == np.float32
    assert result.stats.samples == 32 * PIXELS
    assert result.stats.rays > 0
    assert result.stats.non_finite == 0
    assert (result.stats.bootstrap_samples > 0) == ("mlt" in integrator)
    assert sum(result.stats.brightness) == pytest.approx(result.image.mean(), rel=0.05)


def test_the_default_is_rjmlt_plus_at_64_spp(scene: Scene) -> None:
    default = rjmlt.render(scene)
    np.testing.assert_allclose(default, rjmlt.render(scene, rjmlt.RJMLTPlus(), spp=64), rtol=1e-5)


@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_the_shortest_time_still_gives_an_image(scene: Scene, integrator: str) -> None:
    result = rjmlt.render(scene, integrator, time=1e-9)
    assert result.stats.samples > 0
    assert result.image.mean() > 0


@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_the_seed_and_not_the_threads_decides_the_image(scene: Scene, integrator: str) -> None:
    one = rjmlt.render(scene, integrator, 8, seed=5, threads=1)
    three = rjmlt.render(scene, integrator, 8, seed=5, threads=3)
    np.testing.assert_allclose(one, three, rtol=1e-5)
    assert not np.allclose(one, rjmlt.render(scene, integrator, 8, seed=2**64 - 1))


def test_arguments_override_the_scene(scene: Scene) -> None:
    film = Film((10, 8), filter="box", crop=(1, 2, 5, 3))
    changed = dataclasses.replace(scene, film=film, min_depth=2, max_depth=2)
    overrides = {"resolution": (10, 8), "filter": "box", "crop": (1, 2, 5, 3)}
    result = rjmlt.render(scene, "pt", 4, min_depth=2, max_depth=2, **overrides)
    assert result.image.shape == (3, 5, 3)
    np.testing.assert_allclose(result, rjmlt.render(changed, "pt", 4), rtol=1e-5)


def test_a_scenes_crop_follows_the_resolution() -> None:
    film = Film((100, 50), crop=(10, 20, 35, 1))
    assert Settings.checked("pt").window(film) == ((100, 50), (10, 20, 35, 1))
    assert Settings.checked("pt", resolution=(10, 5)).window(film) == ((10, 5), (1, 2, 4, 1))


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="no CPU affinity on this system")
def test_threads_follow_the_affinity(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 4, 7})
    assert Settings.checked("pt").threads == 3


@pytest.mark.parametrize("kind", [rjmlt.MMLT, rjmlt.RJMLT])
def test_one_renders_brightness_can_be_supplied_to_another(scene: Scene, kind: type) -> None:
    tripled = 3 * np.array(rjmlt.render(scene, "pt", 4).stats.brightness)
    result = rjmlt.render(scene, kind(brightness=tripled), 32)
    assert result.image.mean() == pytest.approx(tripled.sum(), rel=0.02)


def test_acceptance_is_counted_for_chains_only(scene: Scene) -> None:
    stats = rjmlt.render(scene, rjmlt.RJMLT(verify_jumps=True)).stats
    assert stats.acceptance("technique") > 0.99
    assert 0 < stats.acceptance("large", length=2) < stats.acceptance("small", length=2) <= 1
    assert math.isnan(rjmlt.render(scene, "pt", 1).stats.acceptance("small"))


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"integrator": "mlt"}, ValueError, "unknown integrator 'mlt': choose from pt, "),
        ({"integrator": rjmlt.RJMLT}, TypeError, "integrator must be"),
        ({"integrator": "volpath"}, ValueError, "'volpath': here it is called 'pt'"),
        ({"integrator": "rjmlt:jum=0.1"}, ValueError, "rjmlt has no setting 'jum'"),
        ({"noise": 0}, ValueError, "noise must be greater than 0"),
        ({"denoise": "yes"}, TypeError, "denoise must be True or False"),
        ({"aovs": "depth"}, TypeError, "aovs must be a sequence of names"),
        ({"aovs": ["normals"]}, ValueError, "unknown pass 'normals'; did you mean 'normal'"),
        ({"camera": (0, 0, 1)}, TypeError, "camera must be"),
        ({"preview": "a.gif"}, ValueError, "must end in one of"),
        ({"spp": 0}, ValueError, "spp must be at least 1"),
        ({"spp": 10**30}, ValueError, "spp must be at most"),
        ({"spp": 1.5}, TypeError, "spp must be an integer"),
        ({"spp": True}, TypeError, "spp must be an integer"),
        ({"spp": 1, "time": 1}, ValueError, "not both"),
        ({"time": 0}, ValueError, "time must be greater than 0"),
        ({"time": math.nan}, ValueError, "time must be finite"),
        ({"time": "5"}, TypeError, "time must be a number"),
        ({"seed": -1}, ValueError, "seed must be at least 0"),
        ({"seed": 2**64}, ValueError, "seed must be at most"),
        ({"threads": 0}, ValueError, "threads must be at least 1"),
        ({"resolution": "64x64"}, TypeError, r"resolution must be \(width, height\)"),
        ({"resolution": (1, 2, 3)}, ValueError, r"resolution must be \(width, height\)"),
        ({"resolution": (0, 4)}, ValueError, "resolution must be at least 1"),
        ({"crop": (0, 0, 0, 1)}, ValueError, "crop's width must be at least 1"),
        ({"crop": (4, 0, 5, 1), "resolution": (8, 8)}, ValueError, "outside the 8x8 image"),
        ({"filter": "sinc"}, ValueError, "unknown filter 'sinc'"),
        ({"filter": 1}, TypeError, "filter must be"),
        ({"max_depth": 0}, ValueError, "max_depth must be at least 1"),
        ({"min_depth": 3, "max_depth": 2}, ValueError, "min_depth .* at most max_depth"),
        ({"progress": "bar"}, TypeError, "progress must be"),
    ],
)
def test_bad_arguments_are_refused_before_loading(
    arguments: dict[str, Any], error: type[Exception], message: str
) -> None:
    with pytest.raises(error, match=message):
        rjmlt.render("no-such-scene.json", **arguments)


def test_arguments_must_suit_the_scene(scene: Scene) -> None:
    with pytest.raises(ValueError, match="outside the 16x12 image"):
        rjmlt.render(scene, crop=(0, 0, 16, 13))
    with pytest.raises(ValueError, match=r"min_depth \(5\) must be at most max_depth \(4\)"):
        rjmlt.render(scene, min_depth=5)
    with pytest.raises(TypeError, match="scene must be"):
        rjmlt.render({"camera": None})


@pytest.mark.parametrize(
    "integrator", slow_except(INTEGRATORS, ["pt", "light", "bdpt", "rjmlt", "rjmlt+"])
)
def test_a_scene_without_a_light_path_is_black_and_warns(scene: Scene, integrator: str) -> None:
    lid = Cube(material=Lambert(0.5), transform=translate(0, 1.5, 0) @ scale(0.2))
    sealed = dataclasses.replace(scene, shapes=[*scene.shapes, lid])
    with pytest.warns(rjmlt.SceneWarning, match="no light path") as caught:
        result = rjmlt.render(sealed, integrator, 4)
    assert not result.image.any()
    assert caught[0].filename == __file__


def test_dropped_samples_warn(scene: Scene, monkeypatch: pytest.MonkeyPatch) -> None:
    clean = rjmlt.render(scene, "pt", 1)
    faulty = dataclasses.replace(clean, stats=dataclasses.replace(clean.stats, non_finite=7))
    monkeypatch.setattr(Rendering, "snapshot", lambda _: faulty)
    with pytest.warns(RuntimeWarning, match="dropped 7 non-finite samples"):
        rjmlt.render(scene, "pt", 1)


@pytest.mark.parametrize("budget", [{"spp": 512}, {"time": 0.2}])
def test_a_callback_sees_progress_rise_to_the_end(scene: Scene, budget: dict[str, Any]) -> None:
    seen: list[rjmlt.Progress] = []
    stats = rjmlt.render(scene, progress=seen.append, **budget).stats
    fractions = [progress.fraction for progress in seen]
    assert fractions == sorted(fractions)
    assert seen[-1] == rjmlt.Progress(fraction=1, samples=stats.samples, seconds=stats.seconds)


@pytest.mark.parametrize(
    ("terminal", "progress", "shown"),
    [(True, None, True), (True, False, False), (False, None, False), (False, True, True)],
)
def test_the_bar_shows_on_a_terminal(
    scene: Scene, monkeypatch: pytest.MonkeyPatch, terminal: bool, progress: bool, shown: bool
) -> None:
    class Stream(io.StringIO):
        def isatty(self) -> bool:
            return terminal

    monkeypatch.setattr(sys, "stderr", stream := Stream())
    rjmlt.render(scene, "pt", 1, progress=progress)
    assert "pt: 100%" in stream.getvalue() if shown else stream.getvalue() == ""


def test_an_error_in_the_callback_stops_the_render(scene: Scene) -> None:
    with pytest.raises(ZeroDivisionError):
        rjmlt.render(scene, spp=10**9, progress=lambda _: 1 / 0)


@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_ctrl_c_carries_the_normalised_image_so_far(scene: Scene, integrator: str) -> None:
    def press_ctrl_c(progress: rjmlt.Progress) -> None:
        if progress.samples > 500 * PIXELS:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt) as caught:
        rjmlt.render(scene, integrator, 10**9, progress=press_ctrl_c)
    assert isinstance(caught.value, rjmlt.RenderInterrupted)
    partial = pickle.loads(pickle.dumps(caught.value)).result
    assert partial.stats.seconds > 0
    expected = rjmlt.render(scene, "pt", 64).image.mean()
    assert partial.image.mean() == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("integrator", ["pt", "rjmlt"])
def test_a_rendering_continues_after_a_snapshot(scene: Scene, integrator: str) -> None:
    rendering = Rendering(scene, Settings.checked(integrator))
    assert rendering.snapshot().stats.seconds == 0
    rendering.advance(spp=4)
    early = rendering.snapshot()
    kept = early.image.copy()
    assert rendering.snapshot().stats == early.stats
    rendering.advance(spp=16)
    late = rendering.snapshot()
    assert np.array_equal(early, kept)
    np.testing.assert_allclose(late, rjmlt.render(scene, integrator, 16), rtol=1e-5)
    assert late.stats.seconds > early.stats.seconds


def test_importing_loads_no_heavy_library() -> None:
    code = "import sys, rjmlt, rjmlt._cli; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "rjmlt" in modules
    assert not {"matplotlib", "scipy", "tqdm"} & set(modules)


def test_the_version_is_the_projects() -> None:
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    assert rjmlt.__version__ == project["version"]
