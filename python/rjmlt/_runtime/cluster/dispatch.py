"""One render on a cluster: its stages are lent out in orders, and the deliveries added up."""

import math
from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from rjmlt._runtime.cluster import Cluster, Shipment
from rjmlt._runtime.cluster.backends import Slot
from rjmlt._runtime.cluster.worker import Check
from rjmlt._runtime.job import Job
from rjmlt.scene import Scene

if TYPE_CHECKING:
    from rjmlt._native import core

Parcel = dict[str, NDArray[Any]]

# A worker delivers after a turn, a sixteenth of the render so far, and gives back what is left.
_SHORTEST_TURN, _LONGEST_TURN = 3.0, 20.0
# Past the time limit, orders are given up once none has been delivered for this long.
_GRACE = 2.0
_POLL_INTERVAL = 0.05


class Dispatcher:
    def __init__(self, cluster: Cluster, scene: Scene, job: Job, renderer: "core.Renderer") -> None:
        self._cluster, self._job, self._renderer = cluster, job, renderer
        self._shipment = Shipment(scene)
        self._ready: set[Slot] = set()
        self._tickets: set[int] = set()
        self._last_delivery = 0.0

    def wait_for_worker(self, poll: Callable[[], None]) -> None:
        """Until the first has built its BVH. The others join as they get there."""
        while not self._ready:
            self._free_slots()
            self._cluster.wait()
            poll()

    def advance(self, spp: int | None, seconds: float | None, poll: Callable[[int], None]) -> None:
        """As `core.Renderer.advance`."""
        start = next_poll = perf_counter()
        deadline = math.inf if seconds is None else start + seconds
        try:
            while self._renderer.prepare(spp):
                now = perf_counter()
                if now < deadline or self._renderer.essential():
                    turn = min(max((now - start) / 16, _SHORTEST_TURN), _LONGEST_TURN)
                    self._lend(turn, None if seconds is None else max(deadline - now, 0.0))
                elif not self._tickets or now > max(deadline, self._last_delivery) + _GRACE:
                    break
                self._cluster.wait()
                if perf_counter() >= next_poll:
                    poll(self._renderer.samples())
                    next_poll = perf_counter() + _POLL_INTERVAL
        finally:
            while self._tickets:
                self._renderer.recall(self._tickets.pop())
            self._cluster.abandon()

    def _free_slots(self) -> list[Slot]:
        """A new worker loads the scene first, so that no stage waits for it."""
        idle = self._cluster.idle()
        for slot in idle:
            if slot not in self._ready:
                task = partial(_load, slot.threads)
                self._cluster.start(slot, self._shipment, task, partial(self._admit, slot))
        return [slot for slot in idle if slot in self._ready]

    def _admit(self, slot: Slot, _: None) -> None:
        self._ready.add(slot)

    def _lend(self, turn: float, seconds: float | None) -> None:
        slots = self._free_slots()
        while slots and (loan := self._renderer.lend(len(slots))):
            (ticket, order), slot = loan, slots.pop()
            self._tickets.add(ticket)
            task = partial(_fulfil, self._job, order, slot.threads, turn, seconds)
            self._cluster.start(slot, self._shipment, task, partial(self._receive, ticket))

    def _receive(self, ticket: int, delivery: Parcel) -> None:
        self._renderer.receive(ticket, delivery)
        self._tickets.remove(ticket)
        self._last_delivery = perf_counter()


def _load(threads: int, scene: Scene, _: Check) -> None:
    from rjmlt.scene._compile import compile_scene

    compile_scene(scene, threads)


def _fulfil(
    job: Job,
    order: Parcel,
    threads: int,
    turn: float,
    seconds: float | None,
    scene: Scene,
    check: Check,
) -> Parcel:
    renderer = job.renderer(scene, threads)
    end = perf_counter() + turn

    def go_on() -> bool:
        check(None)
        return perf_counter() < end

    delivery = renderer.fulfil(order, seconds, threads, go_on)
    # Single precision halves the traffic. The errors of its rounding do not pile up in the sums.
    sums = delivery["sums_reals"]
    if sums.size and 1e-20 < sums.max() < 1e38:
        delivery["sums_reals"] = sums.astype(np.float32)
    return delivery
