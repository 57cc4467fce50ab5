"""A render that can be advanced, looked at, saved and advanced again."""

from collections.abc import Mapping
from time import perf_counter
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from rjmlt._runtime.job import Job
from rjmlt._runtime.progress import Callback, Progress
from rjmlt._runtime.result import Result, Stats
from rjmlt._runtime.settings import Settings
from rjmlt.scene import Scene

if TYPE_CHECKING:
    from rjmlt._runtime.cluster import Cluster


class Rendering:
    """Its clock runs only inside `advance`, so the BVH build costs it no time."""

    def __init__(self, scene: Scene, settings: Settings) -> None:
        self.job = Job.of(scene, settings)
        self._scene = scene
        self._threads = settings.threads
        self._renderer = self.job.renderer(scene, settings.threads)
        self._seconds = 0.0

    def advance(
        self,
        *,
        spp: int | None = None,
        time: float | None = None,
        report: Callback | None = None,
        cluster: "Cluster | None" = None,
    ) -> None:
        """Renders until one budget is spent: `spp`, or `time` in seconds, over all calls so far."""
        if (spp is None) == (time is None):
            raise ValueError("give either spp or time")
        seconds_left = None if time is None else max(time - self._seconds, 0.0)

        def tell(samples: int, fraction: float | None = None) -> None:
            if report is None:
                return
            if fraction is None:
                spent, budget = (samples / self.job.pixels, spp) if spp else (self._seconds, time)
                fraction = min(spent / budget, 1.0) if budget else 1.0
            seconds = self._seconds
            report(
                Progress(fraction=fraction, samples=samples, seconds=seconds, _look=self.snapshot)
            )

        def poll(samples: int) -> None:
            self._seconds = perf_counter() - start
            tell(samples)

        if self._renderer.prepare(spp) and (seconds_left != 0 or self._renderer.essential()):
            if cluster is not None:
                from rjmlt._runtime.cluster.dispatch import Dispatcher

                dispatcher = Dispatcher(cluster, self._scene, self.job, self._renderer)
                dispatcher.wait_for_worker(lambda: tell(self._renderer.samples()))
            start = perf_counter() - self._seconds
            try:
                if cluster is None:
                    self._renderer.advance(spp, seconds_left, self._threads, poll)
                else:
                    dispatcher.advance(spp, seconds_left, poll)
            finally:
                self._seconds = perf_counter() - start
        tell(self._renderer.samples(), 1.0)

    def snapshot(self) -> Result:
        """The result so far. Advancing further does not change it."""
        counts = self._renderer.stats()
        stats = Stats(
            seconds=self._seconds,
            samples=counts["samples"],
            bootstrap_samples=counts["bootstrap_samples"],
            rays=counts["rays"],
            non_finite=counts["non_finite"],
            brightness=tuple(counts["brightness"]),
            _proposed={move: tuple(row) for move, row in counts["proposed"].items()},
            _accepted={move: tuple(row) for move, row in counts["accepted"].items()},
        )
        tonemap = self._scene.film.tonemap
        return Result(
            image=self._renderer.image(), stats=stats, _tonemap=tonemap, _jobs=(self.job,)
        )

    def state(self) -> dict[str, NDArray[Any]]:
        """All that `restore` needs to go on from here."""
        return self._renderer.save()

    def restore(self, state: Mapping[str, NDArray[Any]], seconds: float) -> None:
        """Raises ValueError, and changes nothing, if `state` is not that of such a render."""
        self._renderer.restore(dict(state))
        self._seconds = seconds
