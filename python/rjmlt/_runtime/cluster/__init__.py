"""Runs tasks that need a scene on an executor's workers, each to one result."""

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
from rjmlt._runtime.fingerprint import fingerprint
from rjmlt._version import __version__
from rjmlt.scene import Scene

_POLL_INTERVAL = 0.05
_MOST_LOSSES = 5


class Shipment:
    """A scene, which is pickled only if a worker lacks it."""

    def __init__(self, scene: Scene) -> None:
        self.key = fingerprint(scene)
        self.pickled = functools.cache(lambda: pickle.dumps(scene, pickle.HIGHEST_PROTOCOL))


@dataclass
class _Running:
    slot: Slot
    shipment: Shipment
    errand: worker.Errand
    done: Callable[[Any], None]
    losses: int = 0


class Cluster:
    """As a context manager, it abandons the tasks that still run at its end."""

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

    def idle(self) -> list[Slot]:
        taken = {running.slot for running in self._running.values()}
        return [slot for slot in self._backend.slots(self._threads) if slot not in taken]

    def start(
        self, slot: Slot, shipment: Shipment, task: worker.Task, done: Callable[[Any], None]
    ) -> None:
        """A later `wait` calls `done` with the task's result, once."""
        errand = worker.Errand(
            task=task, scene=shipment.key, owner=self._owner, version=__version__
        )
        self._submit(_Running(slot, shipment, errand, done), with_scene=False)

    def wait(self) -> None:
        """Waits a moment for a task to end, and deals with it. Raises what the task raised."""
        if not self._running:
            time.sleep(_POLL_INTERVAL)
            return
        self._backend.look_for_losses()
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
        if running.losses == _MOST_LOSSES:
            raise RuntimeError(f"a task was lost {_MOST_LOSSES} times: {error!r}") from error
        self._submit(running, with_scene=False)

    def abandon(self) -> None:
        """Forgets the tasks that still run, and stops those that can be reached."""
        running, self._running = self._running, {}
        if not running:
            return
        for future in running:
            future.cancel()
        owner, self._owner = self._owner, secrets.token_hex(8)
        self._backend.abandon(owner)

    def _submit(self, running: _Running, with_scene: bool) -> None:
        scene = running.shipment.pickled if with_scene else None
        self._running[self._backend.submit(running.slot, running.errand, scene)] = running
