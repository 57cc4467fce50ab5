"""Renders and comparisons on the standard library's executors."""

import multiprocessing
import signal
import threading
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import rjmlt
from rjmlt._runtime.cluster import dispatch, worker
from tests.support.exact_scenes import closed_furnace
from tests.support.significance import ALL

FURNACE = closed_furnace()
SIZE = {"resolution": (40, 25), "max_depth": 5}


class Unreliable(ThreadPoolExecutor):
    """Loses every n-th result after the work is done, and counts the scenes that it carries."""

    def __init__(self, workers: int, lose_every: int = 10**9) -> None:
        super().__init__(workers)
        self.lose_every, self.tasks, self.scenes = lose_every, 0, 0

    def submit(self, function: Any, request: Any, scene: bytes | None, plan: Any) -> Future[Any]:
        def run_and_lose() -> None:
            function(request, scene, plan)
            raise ConnectionResetError

        self.tasks += 1
        self.scenes += scene is not None
        if self.tasks % self.lose_every == 0:
            return super().submit(run_and_lose)
        return super().submit(function, request, scene, plan)


@pytest.fixture(scope="module")
def rings() -> rjmlt.Scene:
    return rjmlt.load_scene("rings")


@pytest.mark.parametrize("integrator", ALL)
def test_lost_work_is_done_again_and_counted_once(rings: rjmlt.Scene, integrator: str) -> None:
    with Unreliable(3, lose_every=5) as pool:
        result = rjmlt.render(rings, integrator, 70, executor=pool, **SIZE)
    assert pool.tasks > 5
    expected = rjmlt.render(rings, integrator, 70, **SIZE)
    np.testing.assert_allclose(result, expected, rtol=1e-4)
    assert result.stats.brightness == pytest.approx(expected.stats.brightness, rel=1e-6)
    unrounded = {"seconds": 0, "brightness": ()}
    assert replace(result.stats, **unrounded) == replace(expected.stats, **unrounded)


@pytest.mark.parametrize("integrator", ["bdpt", "rjmlt", "rjmlt+"])
def test_units_left_after_a_time_slice_are_assigned_again(
    rings: rjmlt.Scene, integrator: str, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(dispatch, "_MIN_TIME_SLICE", 0.01)
    options = {"resolution": (400, 250), "max_depth": 5}
    with ThreadPoolExecutor(1) as pool:
        result = rjmlt.render(rings, integrator, 2, executor=pool, **options)
    np.testing.assert_allclose(result, rjmlt.render(rings, integrator, 2, **options), rtol=1e-4)


def test_work_that_is_always_lost_is_an_error() -> None:
    with Unreliable(1, lose_every=1) as pool, pytest.raises(RuntimeError, match="lost 5 times"):
        rjmlt.render(FURNACE.scene, "rjmlt", executor=pool)


def test_a_worker_gets_a_scene_once_and_keeps_few() -> None:
    scenes = [replace(FURNACE.scene, max_depth=depth) for depth in (11, 12, 13)]
    with Unreliable(1) as pool:
        for count, scene in enumerate(scenes, 1):
            for seed in (1, 2):
                rjmlt.render(scene, "pt", 8, seed=seed, executor=pool)
            assert pool.scenes == count
    assert len(worker._scenes) == 2


@pytest.mark.parametrize("integrator", ALL)
@pytest.mark.parametrize("time", [1e-9, 0.2])
def test_a_time_limit_gives_a_normalised_image(integrator: str, time: float) -> None:
    with ThreadPoolExecutor(2) as pool:
        result = rjmlt.render(
            FURNACE.scene, integrator, time=time, resolution=(128, 128), executor=pool
        )
    assert result.stats.seconds >= time
    assert result.image.mean() == pytest.approx(FURNACE.image.mean(), rel=0.1)


def test_a_worker_that_hangs_does_not_hold_up_a_time_limit(monkeypatch: pytest.MonkeyPatch) -> None:
    def hang_in_later_stages(*arguments: Any) -> Any:
        if arguments[-1]["plan_integers"][1] > 0:
            released.wait()
        return execute(*arguments)

    released, execute = threading.Event(), dispatch._execute
    monkeypatch.setattr(dispatch, "_execute", hang_in_later_stages)
    monkeypatch.setattr(dispatch, "_GRACE", 0.05)
    with ThreadPoolExecutor(1) as pool:
        try:
            result = rjmlt.render(FURNACE.scene, "pt", time=0.1, executor=pool)
        finally:
            released.set()
    assert result.stats.samples == FURNACE.image[..., 0].size


def test_ctrl_c_keeps_what_has_arrived() -> None:
    def press_ctrl_c(progress: rjmlt.Progress) -> None:
        if progress.samples > 10**5:
            signal.raise_signal(signal.SIGINT)

    with ThreadPoolExecutor(2) as pool, pytest.raises(rjmlt.RenderInterrupted) as caught:
        rjmlt.render(FURNACE.scene, "rjmlt", spp=10**12, executor=pool, progress=press_ctrl_c)
    assert caught.value.result.image.mean() == pytest.approx(FURNACE.image.mean(), rel=0.05)


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", sorted({"spawn", multiprocessing.get_all_start_methods()[0]}))
@pytest.mark.slow
def test_a_broken_process_pool_leaves_a_checkpoint(
    rings: rjmlt.Scene, method: str, tmp_path: Path
) -> None:
    def kill_a_worker(progress: rjmlt.Progress) -> None:
        if progress.samples:
            for child in multiprocessing.active_children()[:1]:
                child.kill()

    options = {"spp": 900, "checkpoint": tmp_path / "a", **SIZE}
    context = multiprocessing.get_context(method)
    with ProcessPoolExecutor(2, context) as pool, pytest.raises(BrokenProcessPool):
        rjmlt.render(rings, "rjmlt", executor=pool, progress=kill_a_worker, **options)
    assert 0 < rjmlt.merge([tmp_path / "a"]).stats.samples < 900_000
    with ProcessPoolExecutor(2, context) as pool:
        result = rjmlt.render(rings, "rjmlt", executor=pool, **options)
    np.testing.assert_allclose(result, rjmlt.render(rings, "rjmlt", spp=900, **SIZE), rtol=1e-4)


def test_a_worker_of_another_version_refuses() -> None:
    request = worker.Request(task=print, scene="", owner="", version="0.0")
    with pytest.raises(RuntimeError, match=r"this process has 0\.0: install the same version"):
        worker.run(request, None)


def test_only_executors_are_taken(tmp_path: Path) -> None:
    with pytest.raises(TypeError, match="executor must be"):
        rjmlt.render("no-such-scene.json", executor="tcp://127.0.0.1:8786")
    with pytest.raises(TypeError, match="executor must be"):
        rjmlt.compare("no-such-scene.json", output=tmp_path, executor=2)


def test_a_comparison_has_the_same_runs_on_an_executor(tmp_path: Path) -> None:
    scenes = {"furnace": FURNACE.scene, "shallow": replace(FURNACE.scene, max_depth=2)}
    options = {"time": 0.01, "runs": 2, "supply_brightness": True, "report": False, "threads": 1}
    with Unreliable(3, lose_every=7) as pool:
        rjmlt.compare(scenes, ["pt", "rjmlt"], output=tmp_path / "a", executor=pool, **options)
    rjmlt.compare(scenes, ["pt", "rjmlt"], output=tmp_path / "b", **options)
    there, here = (
        {
            path.relative_to(folder): "run-" in path.name and int(np.load(path)["seed"])
            for path in folder.rglob("*.npz")
        }
        for folder in (tmp_path / "a", tmp_path / "b")
    )
    assert there == here
    assert len(set(here.values())) == 1 + 8
