"""The two kinds of executor, behind one interface."""

import asyncio
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, Future
from contextlib import suppress
from dataclasses import dataclass
from time import perf_counter
from typing import Any, Protocol

from rjmlt._runtime.cluster import worker
from rjmlt._runtime.settings import usable_cores

_CENSUS_INTERVAL = 1.0


@dataclass(frozen=True)
class Slot:
    """Room for one task at a time."""

    worker: str | None
    index: int
    threads: int


class Backend(Protocol):
    def slots(self, threads: int | None) -> list[Slot]:
        """At least one. `threads` is for each task, and None leaves it to the worker."""

    def submit(
        self, slot: Slot, errand: worker.Errand, scene: Callable[[], bytes] | None
    ) -> Future[Any]: ...

    def look_for_losses(self) -> None:
        """Cancels the tasks that can no longer end."""

    def is_loss(self, error: BaseException) -> bool:
        """Whether a task failed through no fault of its own, and can be tried again."""

    def abandon(self, owner: str) -> None: ...


def backend_for(executor: object) -> Backend:
    distributed = sys.modules.get("distributed")
    if distributed is not None and isinstance(executor, distributed.Client):
        if executor.asynchronous:
            raise TypeError("executor must not be an asynchronous Client")
        return _Dask(executor)
    if isinstance(executor, Executor):
        return _Plain(executor)
    raise TypeError(
        "executor must be a dask.distributed.Client or a concurrent.futures.Executor, "
        f"not {executor!r}"
    )


class _Plain:
    """Any worker may get any task, so a slot only counts."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor

    def slots(self, threads: int | None) -> list[Slot]:
        # The interface does not tell the size. These are the standard library's name and mpi4py's.
        sizes = (getattr(self._executor, name, None) for name in ("_max_workers", "num_workers"))
        size = next((n for n in sizes if isinstance(n, int) and n > 0), usable_cores())
        return [Slot(None, index, threads or 1) for index in range(size)]

    def submit(
        self, slot: Slot, errand: worker.Errand, scene: Callable[[], bytes] | None
    ) -> Future[Any]:
        return self._executor.submit(worker.run, errand, scene() if scene else None)

    def look_for_losses(self) -> None:
        pass  # The executor reports them.

    def is_loss(self, error: BaseException) -> bool:
        return isinstance(error, CancelledError | ConnectionError)

    def abandon(self, owner: str) -> None:
        worker.abandon(owner)  # It reaches threads, and no other process.


class _Dask:
    """A task is tied to its slot's worker, and is lost if that worker leaves.

    Dask's `allow_other_workers` would not do: if no worker is left, the task waits for ever.
    """

    def __init__(self, client: Any) -> None:
        self._client = client
        self._workers: dict[str, int] = {}
        self._next_census = 0.0
        self._scattered: tuple[str, Any] | None = None
        self._tied: dict[Future[Any], str] = {}

    def slots(self, threads: int | None) -> list[Slot]:
        self.look_for_losses()
        slots = [
            Slot(address, index, threads or own)
            for address, own in self._workers.items()
            for index in range(max(own // (threads or own), 1))
        ]
        # A task that waits is what makes an adaptive cluster start a worker.
        return slots or [Slot(None, 0, threads or 1)]

    def submit(
        self, slot: Slot, errand: worker.Errand, scene: Callable[[], bytes] | None
    ) -> Future[Any]:
        self.look_for_losses()
        address = slot.worker if slot.worker in self._workers else None
        future: Future[Any] = Future()
        try:
            data = self._scatter(errand.scene, scene) if scene else None
            with warnings.catch_warnings():
                # An order is used once, by one worker, so Dask's advice to scatter it is no help.
                warnings.filterwarnings("ignore", "Sending large graph")
                task = self._client.submit(worker.run, errand, data, pure=False, workers=address)
        except (CancelledError, OSError) as error:
            future.set_exception(error)
            return future
        future = asyncio.run_coroutine_threadsafe(_outcome(task), self._client.loop.asyncio_loop)
        if address is not None:
            self._tied[future] = address
        return future

    def look_for_losses(self) -> None:
        if self._client.status in ("closing", "closed"):
            raise RuntimeError("the connection to the Dask scheduler is closed")
        if perf_counter() >= self._next_census:
            self._workers = self._client.nthreads()
            self._next_census = perf_counter() + _CENSUS_INTERVAL
        for future, address in list(self._tied.items()):
            if future.done() or address not in self._workers:
                future.cancel()
                del self._tied[future]

    def _scatter(self, key: str, scene: Callable[[], bytes]) -> Any:
        """Uploads a scene once. Workers then fetch it from one another."""
        held = self._scattered
        if held is None or held[0] != key or held[1].status != "finished":
            held = self._scattered = key, self._client.scatter([scene()], hash=False)[0]
        return held[1]

    def is_loss(self, error: BaseException) -> bool:
        self._next_census = 0.0
        killed = sys.modules["distributed"].KilledWorker
        return isinstance(error, CancelledError | OSError | killed)

    def abandon(self, owner: str) -> None:
        with suppress(Exception):  # Whatever is not reached ends by itself.
            self._client.run(worker.abandon, owner, on_error="ignore", callback_timeout=0.3)


async def _outcome(task: Any) -> Any:
    """Unlike `Client.get_executor`, this also ends if a task fails while its result is fetched."""
    # An error is logged if Dask's fetch is cancelled, or if nobody reads how it failed.
    fetch = asyncio.ensure_future(task)
    fetch.add_done_callback(lambda _: fetch.cancelled() or fetch.exception())
    try:
        return await asyncio.shield(fetch)
    finally:
        task.release()
