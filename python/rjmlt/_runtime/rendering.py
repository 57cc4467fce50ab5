"""A render in progress, which can be advanced in steps, inspected, saved and restored."""

from collections.abc import Mapping
from time import perf_counter
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from rjmlt._errors import warn
from rjmlt._runtime.job import Job
from rjmlt._runtime.progress import Callback, Progress
from rjmlt._runtime.result import Result, Stats
from rjmlt._runtime.settings import Settings
from rjmlt.scene import Scene
from rjmlt.scene._compile import compile_scene

if TYPE_CHECKING:
    from rjmlt._runtime.cluster import Cluster


class Rendering:
    """The core's renderer and its elapsed time, which counts only the time inside `advance`."""

    def __init__(self, scene: Scene, settings: Settings) -> None:
        self.job = Job.of(scene, settings)
        self._scene = scene
        self._threads = settings.threads
        self._renderer = self.job.renderer(scene, settings.threads)
        for message in compile_scene(scene, settings.threads).warnings:
            warn(message)
        self._seconds = 0.0

    def advance(
        self,
        *,
        spp: int | None = None,
        time: float | None = None,
        report: Callback | None = None,
        cluster: "Cluster | None" = None,
    ) -> None:
        """Renders until `spp`, or `time` in seconds, is reached. Both are totals over all calls."""
        if (spp is None) == (time is None):
            raise ValueError("give either spp or time")
        seconds_left = None if time is None else max(time - self._seconds, 0.0)

        def notify(samples: int, fraction: float | None = None) -> None:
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
            notify(samples)

        if self._renderer.prepare(spp) and (seconds_left != 0 or self._renderer.essential()):
            if cluster is not None:
                from rjmlt._runtime.cluster.dispatch import Dispatcher

                dispatcher = Dispatcher(cluster, self._scene, self.job, self._renderer)
                dispatcher.wait_for_worker(lambda: notify(self._renderer.samples()))
            start = perf_counter() - self._seconds
            try:
                if cluster is None:
                    self._renderer.advance(spp, seconds_left, self._threads, poll)
                else:
                    dispatcher.advance(spp, seconds_left, poll)
            finally:
                self._seconds = perf_counter() - start
        notify(self._renderer.samples(), 1.0)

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
        """The renderer's state as arrays, from which `restore` can continue."""
        return self._renderer.save()

    def restore(self, state: Mapping[str, NDArray[Any]], seconds: float) -> None:
        """Loads a saved state. Raises ValueError, changing nothing, if it is of another job."""
        self._renderer.restore(dict(state))
        self._seconds = seconds

    def continue_from(self, result: Result) -> None:
        """Takes `result` as a finished part of the render, weighted by its samples."""
        stats = {name.lstrip("_"): value for name, value in vars(result.stats).items()}
        self._renderer.continue_from(result.image, stats)
        self._seconds = result.stats.seconds

    def missing_light(self) -> float:
        """Estimates the share of the image's light that the integrator cannot sample at all."""
        if self.job.integrator == "rjmlt+" and "merging" not in self.job.settings:
            return 0.0
        return self._renderer.missing_light(self.job.integrator)
