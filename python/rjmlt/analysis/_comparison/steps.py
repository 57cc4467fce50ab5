"""The steps of a comparison, and how they are taken: here, or on a cluster."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from time import perf_counter
from typing import Any

from rjmlt._runtime.cluster import Cluster, Shipment
from rjmlt._runtime.progress import Callback, Progress
from rjmlt.scene import Scene


@dataclass(frozen=True)
class Groundwork:
    """Work that later steps need, and the seconds that it is expected to take. It saves itself."""

    seconds: float
    run: Callable[["Meter", Cluster | None], None]


@dataclass(frozen=True)
class Trial:
    """Work that no other step needs, and that one worker can do without any file."""

    seconds: float
    scene: Scene
    make_task: Callable[[], Callable[[Scene, Callback], Any]]  # Called after the groundwork.
    save: Callable[[Any], None]


Step = Groundwork | Trial


class Meter:
    """Turns the progress of each render into that of the whole comparison."""

    def __init__(self, total: float, report: Callback | None) -> None:
        self._total, self._report = total, report
        self._start = perf_counter()
        self._booked = 0.0
        self._samples = 0

    def book(self, seconds: float) -> Callback:
        """The callback for the next render, which is to take that long."""
        before, samples_before = self._booked, self._samples
        self._booked += seconds

        def update(now: Progress) -> None:
            self._samples = samples_before + now.samples
            self._tell(min((before + min(now.seconds, seconds)) / self._total, 1.0))

        return update

    def add(self, seconds: float) -> None:
        """Counts work that was done elsewhere."""
        self._booked += seconds
        self._tell(min(self._booked / self._total, 1.0))

    def finish(self) -> None:
        self._tell(1.0)

    def _tell(self, fraction: float) -> None:
        if self._report is not None:
            seconds = perf_counter() - self._start
            self._report(Progress(fraction=fraction, samples=self._samples, seconds=seconds))


def take_here(steps: deque[Step], meter: Meter) -> None:
    while steps:  # A scene and its BVH are freed with its last step.
        step = steps.popleft()
        if isinstance(step, Groundwork):
            step.run(meter, None)
        else:
            step.save(step.make_task()(step.scene, meter.book(step.seconds)))


def take_on_cluster(steps: deque[Step], meter: Meter, cluster: Cluster) -> None:
    """Groundwork has the whole cluster to itself. Each trial has one slot."""

    def finish(trial: Trial, result: object) -> None:
        trial.save(result)
        meter.add(trial.seconds)

    shipped: tuple[Scene, Shipment] | None = None
    while steps or cluster.busy:
        step = steps[0] if steps else None
        if isinstance(step, Groundwork) and not cluster.busy:
            step.run(meter, cluster)
            steps.popleft()
        elif isinstance(step, Trial) and (idle := cluster.idle()):
            if shipped is None or shipped[0] is not step.scene:
                shipped = step.scene, Shipment(step.scene)
            cluster.start(idle[0], shipped[1], step.make_task(), partial(finish, step))
            steps.popleft()
        else:
            cluster.wait()
            meter.add(0)
