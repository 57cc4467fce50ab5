"""One interface to a Dask client and to a `concurrent.futures.Executor`."""

import asyncio
import math
import sys
import warnings
from collections import Counter
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, Future
from contextlib import suppress
from dataclasses import dataclass
from time import perf_counter
from typing import Any, Protocol

from rjmlt._runtime.cluster import worker
from rjmlt._runtime.cluster.worker import Arrays, Request
from rjmlt._runtime.settings import usable_cores

# How often Dask's scheduler is asked for its workers, in seconds.
_REFRESH_INTERVAL = 0.5
# Shared arrays of at least this size are uploaded once, rather than sent with each task.
_MIN_SCATTERED_BYTES = 1 << 20
# An adaptive cluster is asked to grow until it has this many workers or this many threads.
_MAX_REQUESTED_WORKERS, _MAX_REQUESTED_THREADS = 64, 512
# By default Dask wants a thread for every 5 s of waiting work, and takes a new task to last 0.5 s.
_PLACEHOLDERS_PER_THREAD = 10


@dataclass(frozen=True)
class Slot:
    """Room for one task at a time."""

    worker: str | None
    index: int
    threads: int


class Backend(Protocol):
    def slots(self, threads: int | None) -> list[Slot]:
        """The slots, at least one. `threads` is for each task; None leaves it to the worker."""

    def submit(
        self, slot: Slot, request: Request, scene: Callable[[], bytes] | None, shared: Arrays | None
    ) -> Future[Any]: ...

    def cancel_stuck_tasks(self) -> None:
        """Cancels the tasks that their worker will not run, so that they are submitted again."""

    def is_loss(self, error: BaseException) -> bool:
        """Whether a task failed through no fault of its own, and can be tried again."""

    def request_slots(self, count: float, threads: int | None) -> None:
        """Asks an executor that can grow to move towards `count` slots."""

    def release(self) -> None:
        """Withdraws the request for slots, and frees the shared arrays."""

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
    """A `concurrent.futures.Executor`. It picks the worker, so slots only limit the task count."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor

    def slots(self, threads: int | None) -> list[Slot]:
        # The interface does not tell the size. These are the standard library's name and mpi4py's.
        sizes = (getattr(self._executor, name, None) for name in ("_max_workers", "num_workers"))
        size = next((n for n in sizes if isinstance(n, int) and n > 0), usable_cores())
        return [Slot(None, index, threads or 1) for index in range(size)]

    def submit(
        self, slot: Slot, request: Request, scene: Callable[[], bytes] | None, shared: Arrays | None
    ) -> Future[Any]:
        return self._executor.submit(worker.run, request, scene() if scene else None, shared)

    def cancel_stuck_tasks(self) -> None:
        pass  # The executor reports them.

    def is_loss(self, error: BaseException) -> bool:
        return isinstance(error, CancelledError | ConnectionError)

    def request_slots(self, count: float, threads: int | None) -> None:
        pass  # Its size is fixed.

    def release(self) -> None:
        pass

    def abandon(self, owner: str) -> None:
        worker.abandon(owner)  # It reaches threads, and no other process.


@dataclass
class _Submitted:
    key: str
    worker: str | None  # None if no worker was running, so that Dask picks the first that does.
    started: bool = False  # It is known to be executing.


class _Dask:
    """A Dask client. Each task is pinned to one worker, and is cancelled if that cannot run it.

    Dask's `allow_other_workers` would not do: if no worker is left, the task waits for ever.
    """

    def __init__(self, client: Any) -> None:
        self._client = client
        self._workers: dict[str, int] = {}  # Threads by address, without the paused workers.
        self._next_refresh = 0.0
        self._scattered: dict[str, tuple[object, Any]] = {}
        self._submitted: dict[Future[Any], _Submitted] = {}
        self._placeholders: list[Any] = []

    def slots(self, threads: int | None) -> list[Slot]:
        self.cancel_stuck_tasks()
        slots = [
            Slot(address, index, threads or own)
            for address, own in self._workers.items()
            for index in range(max(own // (threads or own), 1))
        ]
        # A waiting task is what makes an adaptive cluster start its first worker.
        return slots or [Slot(None, 0, threads or 1)]

    def submit(
        self, slot: Slot, request: Request, scene: Callable[[], bytes] | None, shared: Arrays | None
    ) -> Future[Any]:
        self.cancel_stuck_tasks()
        address = slot.worker if slot.worker in self._workers else self._least_busy_worker()
        future: Future[Any] = Future()
        try:
            data = self._scatter("scene", scene()) if scene else None
            if shared and sum(array.nbytes for array in shared.values()) >= _MIN_SCATTERED_BYTES:
                shared = self._scatter("shared", shared)
            with warnings.catch_warnings():
                # A task's units go to one worker, once, so Dask's advice to scatter is no help.
                warnings.filterwarnings("ignore", "Sending large graph")
                task = self._client.submit(
                    worker.run, request, data, shared, pure=False, workers=address
                )
        except (CancelledError, OSError, KeyError) as error:
            # The scheduler raises KeyError for a worker that leaves during an upload.
            future.set_exception(ConnectionError(f"the upload failed: {error!r}"))
            return future
        future = asyncio.run_coroutine_threadsafe(_outcome(task), self._client.loop.asyncio_loop)
        self._submitted[future] = _Submitted(task.key, address)
        return future

    def cancel_stuck_tasks(self) -> None:
        """Those are the tasks of a worker that has left, and the waiting ones of a paused worker.

        A worker pauses at its memory limit. It starts no task then, but finishes those that run.
        """
        if self._client.status in ("closing", "closed"):
            raise RuntimeError("the connection to the Dask scheduler is closed")
        self._submitted = {f: task for f, task in self._submitted.items() if not f.done()}
        if perf_counter() < self._next_refresh:
            return
        self._workers = self._client.sync(self._client.scheduler.ncores_running)
        present = self._client.nthreads()
        paused = present.keys() - self._workers.keys()
        for future, task in self._submitted.items():
            has_left = task.worker is not None and task.worker not in present
            may_wait = task.worker in paused or (task.worker is None and paused)
            if has_left or (may_wait and self._workers and self._is_waiting(task)):
                future.cancel()
        self._next_refresh = perf_counter() + _REFRESH_INTERVAL

    def _is_waiting(self, task: _Submitted) -> bool:
        if not task.started:
            try:
                ask = self._client.scheduler.call_stack
                task.started = bool(self._client.sync(ask, keys=[task.key], callback_timeout=2))
            except KeyError:
                return False  # It has not reached the scheduler yet, or has just ended.
            except OSError:
                return True  # A worker that does not answer is taken not to run it.
        return not task.started

    def _least_busy_worker(self) -> str | None:
        tasks = Counter(task.worker for task in self._submitted.values())
        return min(self._workers, key=lambda w: tasks[w] / self._workers[w], default=None)

    def _scatter(self, kind: str, value: object) -> Any:
        """Uploads a value, unless it is the last of its kind. Workers fetch it from one another."""
        held = self._scattered.get(kind)
        if held is None or held[0] is not value or held[1].status != "finished":
            held = self._scattered[kind] = value, self._client.scatter([value], hash=False)[0]
        return held[1]

    def request_slots(self, count: float, threads: int | None) -> None:
        """Asks for up to twice the present workers, by submitting placeholder tasks.

        An adaptive cluster grows with the tasks that wait at its scheduler, and ours never wait:
        each is made for an idle slot. The placeholders need a resource that no worker has, so they
        wait without ever running.
        """
        workers, total = len(self._workers), sum(self._workers.values())
        wanted = 0
        if 0 < workers < _MAX_REQUESTED_WORKERS and total < _MAX_REQUESTED_THREADS:
            growth = min(count / len(self.slots(threads)), 2, _MAX_REQUESTED_WORKERS / workers)
            if growth > 1:
                wanted = min(math.ceil(total * growth), _MAX_REQUESTED_THREADS)
        missing = wanted * _PLACEHOLDERS_PER_THREAD - len(self._placeholders)
        if missing > 0:
            self._placeholders += self._client.map(
                worker.placeholder, range(missing), pure=False, resources={"rjmlt-placeholder": 1}
            )
        del self._placeholders[wanted * _PLACEHOLDERS_PER_THREAD :]

    def release(self) -> None:
        self._placeholders.clear()
        self._scattered.pop("shared", None)

    def is_loss(self, error: BaseException) -> bool:
        self._next_refresh = 0.0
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
