"""Runs tasks on an executor's workers: sends them the scene, and retries tasks that are lost."""

import functools
import pickle
import secrets
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from dataclasses import dataclass
from typing import Any, Self

from rjmlt._runtime.cluster import worker
from rjmlt._runtime.cluster.backends import Slot, backend_for
from rjmlt._runtime.fingerprint import scene_fingerprint
from rjmlt._version import __version__
from rjmlt.scene import Scene

_POLL_INTERVAL = 0.05
_MAX_LOSSES = 5


class SharedScene:
    """A scene, which is pickled only if a worker lacks it."""

    def __init__(self, scene: Scene) -> None:
        self.key = scene_fingerprint(scene)
        self.pickled = functools.cache(lambda: pickle.dumps(scene, pickle.HIGHEST_PROTOCOL))


@dataclass
class _Running:
    slot: Slot
    scene: SharedScene
    request: worker.Request
    done: Callable[[Any], None]
    shared: worker.Arrays | None
    losses: int = 0


class Cluster:
    """An executor's workers. As a context manager, it abandons unfinished tasks on exit."""

    def __init__(self, executor: object, threads: int | None) -> None:
        """`threads` is for each task, and None leaves it to the worker."""
        self._backend = backend_for(executor)
        self._threads = threads
        self._running: dict[Future[Any], _Running] = {}
        self._owner = secrets.token_hex(8)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.abandon()

    def even_threads(self) -> int:
        """Gives all later tasks the same number of threads, and returns it."""
        self._threads = min(slot.threads for slot in self._backend.slots(self._threads))
        return self._threads

    @property
    def busy(self) -> bool:
        return bool(self._running)

    @property
    def running(self) -> int:
        return len(self._running)

    def idle(self) -> list[Slot]:
        taken = {running.slot for running in self._running.values()}
        return [slot for slot in self._backend.slots(self._threads) if slot not in taken]

    def request_slots(self, count: float) -> None:
        """Tells an adaptive cluster that there is work for that many slots, until `abandon`."""
        self._backend.request_slots(count, self._threads)

    def start(
        self,
        slot: Slot,
        scene: SharedScene,
        task: worker.Task,
        done: Callable[[Any], None],
        shared: worker.Arrays | None = None,
    ) -> None:
        """Starts a task. A later `wait` calls `done` with its result, once.

        `shared` is an input of several tasks in a row. Given the same object, Dask uploads it once.
        """
        request = worker.Request(task=task, scene=scene.key, owner=self._owner, version=__version__)
        self._submit(_Running(slot, scene, request, done, shared), with_scene=False)

    def wait(self) -> None:
        """Waits briefly for a task to end, and finishes or retries it. Raises what it raised."""
        if not self._running:
            time.sleep(_POLL_INTERVAL)
            return
        self._backend.cancel_stuck_tasks()
        # `wait` overlooks a future that was cancelled behind its executor's back.
        wait(self._running, _POLL_INTERVAL, FIRST_COMPLETED)
        future = next((each for each in self._running if each.done()), None)
        if future is None:
            return
        running = self._running.pop(future)
        error = CancelledError() if future.cancelled() else future.exception()
        if error is None:
            if isinstance(result := future.result(), worker.SceneMissing):
                self._submit(running, with_scene=True)
            else:
                running.done(result)
            return
        if not self._backend.is_loss(error):
            raise error
        running.losses += 1
        if running.losses == _MAX_LOSSES:
            raise RuntimeError(f"a task was lost {_MAX_LOSSES} times: {error!r}") from error
        self._submit(running, with_scene=False)

    def abandon(self) -> None:
        """Forgets the tasks that still run, and stops those that can be reached."""
        self._backend.release()
        running, self._running = self._running, {}
        if not running:
            return
        for future in running:
            future.cancel()
        owner, self._owner = self._owner, secrets.token_hex(8)
        self._backend.abandon(owner)

    def _submit(self, running: _Running, with_scene: bool) -> None:
        scene = running.scene.pickled if with_scene else None
        future = self._backend.submit(running.slot, running.request, scene, running.shared)
        self._running[future] = running
