"""A real Dask cluster on loopback, whose workers are processes."""

import os
import signal
import socket
import time
from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path
from typing import Any

import dask
import numpy as np
import pytest
from distributed import Client, LocalCluster, Status, get_worker

import rjmlt
from rjmlt._cli import main
from rjmlt._files.images import read_image
from rjmlt._runtime.cluster import Cluster, SharedScene, backends, dispatch
from tests.support.significance import ALL
from tests.support.stage import stage

SIZE = {"resolution": (40, 25), "max_depth": 5}

# Dask leaves the sockets of a killed worker to the garbage collector.
pytestmark = pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")


@pytest.fixture(scope="module")
def client(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Client]:
    with (
        # Else a worker that is killed twice may not be started again.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            local_directory=tmp_path_factory.mktemp("dask"),
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def rings() -> rjmlt.Scene:
    return rjmlt.load_scene("rings")


def start_counting() -> None:
    from rjmlt._runtime.cluster import worker
    from rjmlt.scene import _compile

    counts = worker.counts = {"scenes": 0, "builds": 0}
    take, build = worker._scene, _compile._build

    def count_scene(key: str, pickled: bytes | None) -> Any:
        counts["scenes"] += pickled is not None
        return take(key, pickled)

    def count_build(*arguments: Any) -> Any:
        counts["builds"] += 1
        return build(*arguments)

    worker._scene, _compile._build = count_scene, count_build


def test_the_same_images_from_one_copy_of_the_scene(client: Client, rings: rjmlt.Scene) -> None:
    client.wait_for_workers(2)
    client.run(start_counting)
    scene = replace(rings, max_depth=9)
    for integrator in ALL:
        result = rjmlt.render(scene, integrator, 12, executor=client, **SIZE)
        np.testing.assert_allclose(result, rjmlt.render(scene, integrator, 12, **SIZE), rtol=1e-4)
    counts = client.run(lambda: rjmlt._runtime.cluster.worker.counts)
    assert list(counts.values()) == [{"scenes": 1, "builds": 1}] * 2


def test_passes_denoising_and_a_noise_level(client: Client) -> None:
    options: dict[str, Any] = {"noise": 0.03, "denoise": True, "aovs": ["depth", "variance"]}
    result = rjmlt.render(stage(), "pt", executor=client, **options)
    expected = rjmlt.render(stage(), "pt", **options)
    assert result.stats.samples == expected.stats.samples
    np.testing.assert_allclose(result, expected, rtol=1e-3)
    for name in ("noisy", "depth", "variance"):
        np.testing.assert_allclose(result.aovs[name], expected.aovs[name], rtol=1e-4, atol=1e-7)


@pytest.mark.parametrize(("integrator", "spp", "victims"), [("rjmlt", 1500, 1), ("rjmlt+", 200, 2)])
@pytest.mark.slow
def test_the_same_image_with_workers_killed_midway(
    client: Client, rings: rjmlt.Scene, integrator: str, spp: int, victims: int
) -> None:
    def kill(progress: rjmlt.Progress) -> None:
        while 0.1 < progress.fraction < 1 and doomed:
            os.kill(doomed.pop(), signal.SIGKILL)

    client.wait_for_workers(2)
    doomed = list(client.run(os.getpid).values())[:victims]
    result = rjmlt.render(rings, integrator, spp, executor=client, progress=kill, **SIZE)
    assert not doomed
    expected = rjmlt.render(rings, integrator, spp, **SIZE)
    np.testing.assert_allclose(result, expected, rtol=1e-4)
    assert (result.stats.samples, result.stats.rays) == (spp * 1000, expected.stats.rays)


@pytest.mark.slow
def test_a_task_for_a_worker_that_has_left_goes_to_a_new_one(
    client: Client, rings: rjmlt.Scene
) -> None:
    client.wait_for_workers(2)
    results, processes = [], client.run(os.getpid)
    with Cluster(client, None) as cluster:
        slot = cluster.idle()[0]
        for process in processes.values():
            os.kill(process, signal.SIGKILL)
        while processes.keys() & client.nthreads().keys():
            time.sleep(0.01)
        cluster.start(slot, SharedScene(rings), lambda scene, _: len(scene.shapes), results.append)
        while cluster.busy:
            cluster.wait()
    assert results == [len(rings.shapes)]


def set_status(name: str, dask_worker: Any) -> None:
    dask_worker.status = Status[name]


@pytest.fixture
def threaded(tmp_path: Path) -> Iterator[Client]:
    """One worker, in this process. With no memory limit, only the test pauses and resumes it."""
    with (
        LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            processes=False,
            memory_limit=0,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            local_directory=tmp_path,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_the_work_of_a_paused_worker_goes_to_the_others(
    threaded: Client, rings: rjmlt.Scene
) -> None:
    def pause_one(progress: rjmlt.Progress) -> None:
        assert progress.seconds < 60, "the render is stuck"
        if 0 < progress.fraction < 1 and not paused:
            paused.append(min(threaded.nthreads()))
            threaded.run(set_status, "paused", workers=paused)

    paused: list[str] = []
    threaded.cluster.scale(2)
    threaded.wait_for_workers(2)
    result = rjmlt.render(rings, "pt", 40, executor=threaded, progress=pause_one, **SIZE)
    assert paused
    np.testing.assert_allclose(result, rjmlt.render(rings, "pt", 40, **SIZE), rtol=1e-4)


def test_a_paused_worker_finishes_the_task_that_it_has_started(
    threaded: Client, rings: rjmlt.Scene, monkeypatch: pytest.MonkeyPatch
) -> None:
    def pause_and_go_on(*_: object) -> str:
        me = get_worker()
        me.loop.add_callback(set_status, "paused", me)
        time.sleep(0.4)
        return me.address

    monkeypatch.setattr(backends, "_REFRESH_INTERVAL", 0.0)
    threaded.cluster.scale(2)
    threaded.wait_for_workers(2)
    results: list[str] = []
    with Cluster(threaded, None) as cluster:
        slot = cluster.idle()[0]
        cluster.start(slot, SharedScene(rings), pause_and_go_on, results.append)
        while cluster.busy:
            cluster.wait()
    assert results == [slot.worker]


def test_a_task_that_has_not_reached_the_scheduler_is_left_alone(threaded: Client) -> None:
    threaded.cluster.scale(2)
    threaded.wait_for_workers(2)
    paused = min(threaded.nthreads())
    threaded.run(set_status, "paused", workers=[paused])
    while paused in threaded.sync(threaded.scheduler.ncores_running):
        time.sleep(0.01)
    backend, future = backends._Dask(threaded), Future()
    backend._submitted[future] = backends._Submitted("on-its-way", paused)
    backend.cancel_stuck_tasks()
    assert not future.cancelled()


def test_an_upload_to_a_worker_that_leaves_is_tried_again(
    threaded: Client, rings: rjmlt.Scene, monkeypatch: pytest.MonkeyPatch
) -> None:
    def fail_once(*_: object, **__: object) -> None:
        monkeypatch.undo()
        raise KeyError("tcp://127.0.0.1:1")

    monkeypatch.setattr(threaded.cluster.scheduler, "update_data", fail_once)
    scene = replace(rings, max_depth=7)
    assert rjmlt.render(scene, "pt", 1, executor=threaded, **SIZE).stats.samples == 1000
    assert threaded.cluster.scheduler.update_data is not fail_once


def test_an_adaptive_cluster_grows_and_is_released(
    threaded: Client, rings: rjmlt.Scene, monkeypatch: pytest.MonkeyPatch
) -> None:
    def stop_at_three_workers(_: rjmlt.Progress) -> None:
        if len(threaded.nthreads()) == 3:
            raise StopIteration

    monkeypatch.setattr(dispatch, "_SCALE_UP_AFTER", 0.0)
    monkeypatch.setattr(backends, "_REFRESH_INTERVAL", 0.05)
    threaded.cluster.adapt(minimum=1, maximum=3, interval="50ms")
    with pytest.raises(StopIteration):
        rjmlt.render(
            rings, "rjmlt", time=30, executor=threaded, progress=stop_at_three_workers, **SIZE
        )
    deadline = time.monotonic() + 30
    while threaded.cluster.scheduler.unrunnable:
        assert time.monotonic() < deadline, "the request for workers was not withdrawn"
        time.sleep(0.01)


def test_a_large_plan_is_uploaded_once_for_all_its_tasks(
    threaded: Client, rings: rjmlt.Scene, monkeypatch: pytest.MonkeyPatch
) -> None:
    def record(values: list[Any], **options: Any) -> Any:
        if isinstance(values[0], dict):
            plans.append(b"".join(array.tobytes() for array in values[0].values()))
        return scatter(values, **options)

    plans: list[bytes] = []
    scatter = threaded.scatter
    monkeypatch.setattr(threaded, "scatter", record)
    monkeypatch.setattr(backends, "_MIN_SCATTERED_BYTES", 0)
    threaded.cluster.scale(2)
    threaded.wait_for_workers(2)
    result = rjmlt.render(rings, "pt", 4, executor=threaded, **SIZE)
    assert len(plans) == len(set(plans)) == 4  # One stage for each sample.
    np.testing.assert_allclose(result, rjmlt.render(rings, "pt", 4, **SIZE), rtol=1e-4)


def test_the_next_render_works_after_ctrl_c(client: Client, rings: rjmlt.Scene) -> None:
    def press_ctrl_c(progress: rjmlt.Progress) -> None:
        if progress.samples:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(rjmlt.RenderInterrupted) as caught:
        rjmlt.render(rings, "rjmlt", spp=10**9, executor=client, progress=press_ctrl_c, **SIZE)
    assert caught.value.result.image.any()
    assert rjmlt.render(rings, "pt", 2, executor=client, **SIZE).stats.samples == 2000


@pytest.mark.filterwarnings("ignore:the reference of")  # It gets little time.
def test_both_commands_take_a_scheduler(
    client: Client, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    from rjmlt._native import core

    expected = rjmlt.render("rings", spp=5, resolution=(16, 10))
    monkeypatch.chdir(tmp_path)
    monkeypatch.delattr(core.Renderer, "advance")  # Nothing renders in this process.
    shared = f"rings --resolution 16x10 -q --scheduler {client.scheduler.address}"
    assert main(f"render {shared} -o a.exr --spp 5".split()) == 0
    np.testing.assert_allclose(read_image("a.exr"), expected, rtol=1e-4)
    monkeypatch.setattr(rjmlt.analysis.Comparison, "write_report", lambda _: None)
    assert main(f"compare {shared} -o out --time 0.02 --runs 2".split()) == 0
    assert {score.runs for score in rjmlt.analysis.Comparison("out").scores()} == {2}


def test_an_absent_scheduler_is_one_line(
    tmp_path: Path, capsys: pytest.CaptureFixture[str]
) -> None:
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert main(["render", "rings", "-o", str(tmp_path / "a.exr"), "--scheduler", address]) == 1
    error = capsys.readouterr().err
    assert error.startswith(f"rjmlt: error: cannot reach a Dask scheduler at {address}")
    assert error.count("\n") == 1
