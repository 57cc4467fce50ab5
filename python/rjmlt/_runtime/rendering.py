"""A render in progress, which can be advanced in steps, inspected, saved and restored."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from rjmlt._errors import warn
from rjmlt._files.spectra import white_balance
from rjmlt._runtime import noise as estimates
from rjmlt._runtime import passes
from rjmlt._runtime.job import Job
from rjmlt._runtime.progress import Callback, Progress
from rjmlt._runtime.result import Result, Stats, TechniqueStats
from rjmlt._runtime.settings import Settings
from rjmlt.scene import Scene
from rjmlt.scene._compile import compile_scene

if TYPE_CHECKING:
    from rjmlt._native import core
    from rjmlt._runtime.cluster import Cluster

# A render does not stop at a noise level with fewer samples per pixel: two parts that have both
# missed most of the light agree well.
_FEWEST_SPP_FOR_NOISE = 4
# A render with no limit but a noise level gives up if it has no estimate after this many samples,
# and this many per pixel.
_PATIENCE, _PATIENCE_SPP = 1 << 23, 64
# The noise that is only shown as progress is estimated from about this many pixels.
_PIXELS_FOR_PROGRESS = 1 << 16


class Rendering:
    """The core's renderer and its elapsed time, which counts only the time inside `advance`."""

    def __init__(self, scene: Scene, settings: Settings) -> None:
        self.job = Job.of(scene, settings)
        self._scene = scene
        self._threads = settings.threads
        self._renderer = self.job.renderer(scene, settings.threads)
        for message in compile_scene(scene, settings.threads).warnings:
            warn(message)
        self.known_light = 0.0  # A lower bound on the image's true brightness.
        self._seconds = 0.0
        self._aovs: Sequence[str] = ()
        self._passes: passes.Arrays = {}
        self.guides: passes.Arrays = {}
        # The images at the ends of two earlier rounds, the second with twice the samples or more.
        # One of them always has from about a third to two thirds of the samples so far.
        self.milestones: list[estimates.Part] = []
        self._examined = 0  # The samples at the last estimate of the noise.
        self._noise = math.nan
        self._exact = False  # Whether that estimate is from all pixels.

    def trace_passes(self, aovs: Sequence[str], guides: bool) -> None:
        """Adds these passes, and perhaps the denoiser's guides, to all later snapshots."""
        if (names := [name for name in aovs if name != "variance"]) == ["alpha"]:
            self._passes = {"alpha": self._renderer.alpha(passes.SAMPLES, self._threads)}
        elif names:
            traced = self._renderer.passes(passes.SAMPLES, False, self._threads)
            self._passes = {name: traced[name] for name in names}
        if guides and not self.guides:
            traced = self._renderer.passes(passes.GUIDE_SAMPLES, True, self._threads)
            self.guides = {name: traced[name] for name in ("albedo", "normal")}
        self._aovs = aovs

    def advance(
        self,
        *,
        spp: int | None = None,
        time: float | None = None,
        noise: float | None = None,
        report: Callback | None = None,
        cluster: "Cluster | None" = None,
    ) -> None:
        """Renders until `spp`, `time` in seconds or `noise` is reached, over all calls.

        With only `noise`, it also ends if the noise still cannot be estimated after many samples.
        """
        if (spp is not None and time is not None) or (spp, time, noise) == (None, None, None):
            raise ValueError("give either spp or time")

        def noise_at(samples: int) -> float:
            return self._noise * math.sqrt(self._examined / max(samples, 1))

        def notify(samples: int, fraction: float | None = None) -> None:
            if report is None:
                return
            level = noise_at(samples)
            if fraction is None:
                spent, budget = (samples / self.job.pixels, spp) if spp else (self._seconds, time)
                fraction = min(spent / budget, 1.0) if budget else 0.0
                if noise is not None and level > 0:
                    fraction = max(fraction, min(noise / level, 0.9995) ** 2)
            report(
                Progress(
                    fraction=fraction,
                    samples=samples,
                    seconds=self._seconds,
                    noise=level,
                    _look=self.snapshot,
                )
            )

        def done() -> bool:
            self._end_round(every_round=noise is not None, estimate=report is not None)
            enough = self._examined >= _FEWEST_SPP_FOR_NOISE * self.job.pixels
            at_end = self._examined == self._renderer.samples()
            if noise is None or not (enough and at_end):
                return False
            if math.isnan(self._noise) and spp is None and time is None:
                return self._examined >= max(_PATIENCE, _PATIENCE_SPP * self.job.pixels)
            return self._noise <= noise

        if report is not None or noise is not None:
            self._estimate_noise(exact=noise is not None)
        if spp is None and time is None and not self._renderer.samples():
            # Chains that find no light give up, but only if there is a limit on their samples.
            self._run(1, None, noise is not None, done, notify, cluster)
        if spp is not None or time is not None or self._renderer.samples():
            self._run(spp, time, noise is not None, done, notify, cluster)
        if report is not None and self._stats()._doubt():
            self._noise = math.nan
        notify(self._renderer.samples(), 1.0)

    def _run(
        self,
        spp: int | None,
        time: float | None,
        every_round: bool,
        done: Callable[[], bool],
        notify: Callable[[int], None],
        cluster: "Cluster | None",
    ) -> None:
        """Asks `done` at the end of each round that is a milestone, or of `every_round`."""
        renderer = self._renderer

        def seconds_left() -> float | None:
            return None if time is None else max(time - self._seconds, 0.0)

        def goes_on() -> bool:
            wanted = renderer.prepare(spp) and not done()
            return wanted and (seconds_left() != 0 or renderer.essential())

        def poll(samples: int) -> None:
            self._seconds = perf_counter() - start
            notify(samples)

        if not goes_on():
            return
        if cluster is not None:
            from rjmlt._runtime.cluster.dispatch import Dispatcher

            dispatcher = Dispatcher(cluster, self._scene, self.job, renderer)
            dispatcher.wait_for_worker(lambda: notify(renderer.samples()))
        start = perf_counter() - self._seconds
        try:
            if cluster is not None:
                dispatcher.advance(spp, seconds_left(), poll, done)
                return
            while True:
                pause_at = renderer.finished_samples() + 1
                if not every_round:
                    pause_at = max(pause_at, self._next_milestone())
                renderer.advance(spp, seconds_left(), self._threads, poll, pause_at)
                self._seconds = perf_counter() - start
                if renderer.finished_samples() < pause_at or not goes_on():
                    return
        finally:
            self._seconds = perf_counter() - start

    def _next_milestone(self) -> int:
        """The chains' first rounds are tiny: a large image takes longer to copy than they run."""
        return 2 * self.milestones[-1][0] if self.milestones else max(self.job.pixels // 4, 1)

    def _end_round(self, every_round: bool, estimate: bool) -> None:
        """If a round has just ended, keeps its image if it is a milestone, and finds its noise."""
        samples = self._renderer.finished_samples()
        if samples != self._renderer.samples():
            return
        if is_milestone := samples >= self._next_milestone():
            del self.milestones[:-1]  # First, so that three images are never in memory.
            self.milestones.append((samples, self._image(self._renderer)))
        exact = every_round and samples >= _FEWEST_SPP_FOR_NOISE * self.job.pixels
        if exact or (is_milestone and estimate):
            self._estimate_noise(exact)

    def _estimate_noise(self, exact: bool) -> None:
        samples = self._renderer.samples()
        if samples and (samples != self._examined or (exact and not self._exact)):
            half = (
                None if self._stats()._doubt() else estimates.nearest_half(self.milestones, samples)
            )
            stride = 1 if exact else max(self.job.pixels // _PIXELS_FOR_PROGRESS, 1)
            is_milestone = self.milestones and self.milestones[-1][0] == samples
            image = self.milestones[-1][1] if is_milestone else self._image(self._renderer)
            self._noise = estimates.relative_noise(image, samples, half, stride)
            self._examined, self._exact = samples, exact

    def _image(self, renderer: "core.Renderer") -> NDArray[np.float32]:
        """A renderer's image, with the film's white balance."""
        image, kelvin = renderer.image(), self._scene.film.white_balance
        return image if kelvin is None else image @ white_balance(kelvin).T.astype(np.float32)

    def _stats(self) -> Stats:
        counts = self._renderer.stats()
        return Stats(
            seconds=self._seconds,
            samples=counts["samples"],
            bootstrap_samples=counts["bootstrap_samples"],
            rays=counts["rays"],
            non_finite=counts["non_finite"],
            brightness=tuple(counts["brightness"]),
            effective_samples=counts["effective_samples"],
            techniques={
                name: TechniqueStats(**each) for name, each in counts["techniques"].items()
            },
            _known_light=self.known_light,
            _proposed={move: tuple(row) for move, row in counts["proposed"].items()},
            _accepted={move: tuple(row) for move, row in counts["accepted"].items()},
        )

    def snapshot(self) -> Result:
        """The result so far. Advancing further does not change it."""
        stats = self._stats()
        result = Result(
            image=self._image(self._renderer),
            stats=stats,
            aovs={name: self._passes[name] for name in self._aovs if name in self._passes},
            _tonemap=self._scene.film.tonemap,
            _jobs=(self.job,),
            _guides=self.guides,
            _shows_sky=self._scene._shows_sky(self.job.min_depth),
        )
        half = estimates.nearest_half(self.milestones, stats.samples)
        return result._with_noise(half, "variance" in self._aovs)

    def finish(self) -> Result:
        """As `snapshot`. For the variance of a single round, it has to render a second one."""
        result = self.snapshot()
        samples = result.stats.samples
        if "variance" not in self._aovs or result._half is not None or samples < 2:
            return result
        twin = replace(self.job, seed=self.job.seed ^ 2**63).renderer(self._scene, self._threads)
        twin.advance(max(round(samples / self.job.pixels), 1), None, self._threads, lambda _: None)
        half = estimates.half_from_twin(result.image, samples, self._image(twin))
        return result._with_noise(half, True)

    def state(self) -> dict[str, NDArray[Any]]:
        """The renderer's state as arrays, from which `restore` can continue."""
        return self._renderer.save()

    def restore(self, state: Mapping[str, NDArray[Any]], seconds: float, version: int) -> None:
        """Loads a checkpoint's state. Raises ValueError, changing nothing, if of another job."""
        self._renderer.restore(dict(state), version)
        self._seconds = seconds

    def continue_from(self, result: Result) -> None:
        """Takes `result` as a finished part of the render, weighted by its samples."""
        self._renderer.continue_from(result.image, result.stats._plain())
        self._seconds = result.stats.seconds

    def missing_light(self) -> float:
        """Estimates the share of the image's light that the integrator cannot sample at all."""
        if self.job.integrator == "rjmlt+" and self.job.settings["merging"] == [1]:
            return 0.0
        return self._renderer.missing_light(self.job.integrator)
