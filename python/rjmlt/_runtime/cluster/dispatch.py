"""One render on a cluster: splits each stage into tasks, and merges their results."""

import math
from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import TYPE_CHECKING

import numpy as np

from rjmlt._runtime.cluster import Cluster, SharedScene
from rjmlt._runtime.cluster.backends import Slot
from rjmlt._runtime.cluster.worker import Arrays, Check
from rjmlt._runtime.job import Job
from rjmlt.scene import Scene

if TYPE_CHECKING:
    from rjmlt._native import core

# A worker returns its result after a time slice, with the units that it has not reached. The slice
# is a sixteenth of the render's time so far, within these limits in seconds.
_MIN_TIME_SLICE, _MAX_TIME_SLICE = 3.0, 20.0
# Past the time limit, tasks are cancelled once no result has arrived for this long.
_GRACE = 2.0
# A render that has taken this long asks an adaptive cluster for more workers.
_SCALE_UP_AFTER = 1.0
_POLL_INTERVAL = 0.05


class Dispatcher:
    """Drives a renderer's stages with a cluster's workers in place of local threads."""

    def __init__(self, cluster: Cluster, scene: Scene, job: Job, renderer: "core.Renderer") -> None:
        self._cluster, self._job, self._renderer = cluster, job, renderer
        self._scene = SharedScene(scene)
        self._ready: set[Slot] = set()
        self._assigned: set[int] = set()
        self._last_result = 0.0
        self._plan: Arrays = {}

    def wait_for_worker(self, poll: Callable[[], None]) -> None:
        """Waits until one worker has built its BVH. The others join as they finish theirs."""
        while not self._ready:
            self._free_slots()
            self._cluster.wait()
            poll()

    def advance(
        self,
        spp: int | None,
        seconds: float | None,
        poll: Callable[[int], None],
        done: Callable[[], bool],
    ) -> None:
        """As `core.Renderer.advance`. Before it starts any task, it stops if `done` says so."""
        start = next_poll = perf_counter()
        deadline = math.inf if seconds is None else start + seconds
        try:
            while self._renderer.prepare(spp) and not done():
                now = perf_counter()
                if now < deadline or self._renderer.essential():
                    time_slice = min(max((now - start) / 16, _MIN_TIME_SLICE), _MAX_TIME_SLICE)
                    self._assign(time_slice, None if seconds is None else max(deadline - now, 0.0))
                    if now - start > _SCALE_UP_AFTER:
                        self._cluster.request_slots(math.inf)
                elif not self._assigned or now > max(deadline, self._last_result) + _GRACE:
                    break
                self._cluster.wait()
                if perf_counter() >= next_poll:
                    poll(self._renderer.samples())
                    next_poll = perf_counter() + _POLL_INTERVAL
        finally:
            while self._assigned:
                self._renderer.cancel(self._assigned.pop())
            self._cluster.abandon()

    def _free_slots(self) -> list[Slot]:
        """The idle slots that have the scene. Others load it first, so no stage waits for that."""
        idle = self._cluster.idle()
        for slot in idle:
            if slot not in self._ready:
                task = partial(_load, slot.threads)
                self._cluster.start(slot, self._scene, task, partial(self._admit, slot))
        return [slot for slot in idle if slot in self._ready]

    def _admit(self, slot: Slot, _: None) -> None:
        self._ready.add(slot)

    def _assign(self, time_slice: float, seconds: float | None) -> None:
        slots = self._free_slots()
        while slots and (assignment := self._renderer.assign(len(slots))):
            (task_id, task), slot = assignment, slots.pop()
            self._assigned.add(task_id)
            plan = self._take_plan(task)
            execute = partial(_execute, self._job, task, slot.threads, time_slice, seconds)
            self._cluster.start(slot, self._scene, execute, partial(self._merge, task_id), plan)

    def _take_plan(self, task: Arrays) -> Arrays:
        """Removes the stage's plan from a task. An unchanged plan is the same object as before."""
        plan = {name: task.pop(name) for name in ("plan_integers", "plan_reals")}
        if not (self._plan and all(np.array_equal(plan[k], self._plan[k]) for k in plan)):
            self._plan = plan
        return self._plan

    def _merge(self, task_id: int, result: Arrays) -> None:
        self._renderer.merge(task_id, result)
        self._assigned.remove(task_id)
        self._last_result = perf_counter()


def _load(threads: int, scene: Scene, _: Check) -> None:
    from rjmlt.scene._compile import compile_scene

    compile_scene(scene, threads)


def _execute(
    job: Job,
    task: Arrays,
    threads: int,
    time_slice: float,
    seconds: float | None,
    scene: Scene,
    check: Check,
    plan: Arrays,
) -> Arrays:
    renderer = job.renderer(scene, threads)
    end = perf_counter() + time_slice

    def go_on() -> bool:
        check(None)
        return perf_counter() < end

    result = renderer.execute(task | plan, seconds, threads, go_on)
    # Single precision halves the traffic. The caller still accumulates in double precision.
    sums = result["sums_reals"]
    if sums.size and 1e-20 < sums.max() < 1e38:
        result["sums_reals"] = sums.astype(np.float32)
    return result
