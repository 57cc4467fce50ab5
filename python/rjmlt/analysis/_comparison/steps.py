"""The steps of a comparison, and how they are run: in this process, or on a cluster."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from time import perf_counter
from typing import Any

from rjmlt._runtime.cluster import Cluster, SharedScene
from rjmlt._runtime.progress import Callback, Progress
from rjmlt.scene import Scene


@dataclass(frozen=True)
class SetupStep:
    """Renders and saves what later steps need: a reference or a brightness.

    `seconds` is its expected duration.
    """

    seconds: float
    run: Callable[["ProgressTracker", Cluster | None], None]


@dataclass(frozen=True)
class RenderStep:
    """One independent render. A single worker can do it without file access; `save` runs here."""

    seconds: float
    scene: Scene
    make_task: Callable[[], Callable[[Scene, Callback], Any]]  # Called once setup steps are done.
    save: Callable[[Any], None]


Step = SetupStep | RenderStep


class ProgressTracker:
    """Turns the progress of each render into that of the whole comparison."""

    def __init__(self, total: float, report: Callback | None) -> None:
        self._total, self._report = total, report
        self._start = perf_counter()
        self._allotted = 0.0
        self._samples = 0

    def next_render(self, seconds: float) -> Callback:
        """Returns the progress callback for the next render, which should take `seconds`."""
        before, samples_before = self._allotted, self._samples
        self._allotted += seconds

        def update(now: Progress) -> None:
            self._samples = samples_before + now.samples
            self._notify(min((before + min(now.seconds, seconds)) / self._total, 1.0))

        return update

    def add(self, seconds: float) -> None:
        """Counts `seconds` of work that a cluster's worker has finished."""
        self._allotted += seconds
        self._notify(min(self._allotted / self._total, 1.0))

    def finish(self) -> None:
        self._notify(1.0)

    def _notify(self, fraction: float) -> None:
        if self._report is not None:
            seconds = perf_counter() - self._start
            self._report(Progress(fraction=fraction, samples=self._samples, seconds=seconds))


def run_locally(steps: deque[Step], tracker: ProgressTracker) -> None:
    while steps:  # A scene and its BVH are freed with its last step.
        step = steps.popleft()
        if isinstance(step, SetupStep):
            step.run(tracker, None)
        else:
            step.save(step.make_task()(step.scene, tracker.next_render(step.seconds)))


def run_on_cluster(steps: deque[Step], tracker: ProgressTracker, cluster: Cluster) -> None:
    """Runs each setup step on the whole cluster, and each render step on one idle worker."""

    def finish(step: RenderStep, result: object) -> None:
        step.save(result)
        tracker.add(step.seconds)

    shared: tuple[Scene, SharedScene] | None = None
    while steps or cluster.busy:
        step = steps[0] if steps else None
        if isinstance(step, RenderStep):
            cluster.request_slots(cluster.running + len(steps))
        if isinstance(step, SetupStep) and not cluster.busy:
            step.run(tracker, cluster)
            steps.popleft()
        elif isinstance(step, RenderStep) and (idle := cluster.idle()):
            if shared is None or shared[0] is not step.scene:
                shared = step.scene, SharedScene(step.scene)
            cluster.start(idle[0], shared[1], step.make_task(), partial(finish, step))
            steps.popleft()
        else:
            cluster.wait()
            tracker.add(0)
