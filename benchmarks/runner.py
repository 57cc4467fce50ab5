"""Runs jobs in turn, checks their images, retries the peers' failures and saves every attempt."""

import itertools
import json
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from benchmarks import images
from benchmarks.runs import IMAGE, Failure, Job, Measurement, Renderer, Run
from rjmlt import SceneError
from rjmlt._files.images import read_image

# An image is wrong, and not just noisy, if it is this many times too bright or too dark.
_WRONG_BRIGHTNESS = 2.0
# Failures that a retry with another seed would not fix.
_NOT_RETRIED = ("absent", "unavailable", "timed out")


class Runner:
    """Keeps all attempts in `runs`, and in the JSON file `output` beside `header`."""

    def __init__(self, output: Path, header: Mapping[str, object], retries: int) -> None:
        self.runs: list[Run] = []
        self._output = output
        self._header = header
        self._retries = retries
        self._seeds = itertools.count(1)
        self._previous: dict[tuple[str, Job], tuple[images.Image, float]] = {}

    def interleave(self, entries: Sequence[tuple[Renderer, Job]], repeats: int) -> list[list[Run]]:
        """Runs all entries `repeats` times, and returns each entry's final attempt per repeat.

        The order is reversed in every other repeat, so that a drift in the machine's speed favours
        no renderer.
        """
        for scene in {job.scene for _, job in entries}:
            _warm_file_cache(scene)
        results: list[list[Run]] = [[] for _ in entries]
        order = list(zip(entries, results, strict=True))
        for _ in range(repeats):
            for (renderer, job), runs in order:
                given_up = runs and runs[-1].status in _NOT_RETRIED
                runs.append(runs[-1] if given_up else self._run(renderer, job))
            order.reverse()
        return results

    def _run(self, renderer: Renderer, job: Job) -> Run:
        if renderer.version() is None:
            return Run(renderer=renderer.name, job=job, seed=0, status="absent")
        for _ in range(1 + self._retries if renderer.is_peer else 1):
            run = self._attempt(renderer, job)
            self._record(run)
            if run.status == "ok" or run.status in _NOT_RETRIED:
                break
        return run

    def _attempt(self, renderer: Renderer, job: Job) -> Run:
        run = Run(renderer=renderer.name, job=job, seed=next(self._seeds), status="ok")
        with tempfile.TemporaryDirectory(prefix="rjmlt-benchmark-") as folder:
            try:
                measured = renderer.render(job, run.seed, Path(folder))
                return self._checked(run, measured, Path(folder) / IMAGE)
            except Failure as failure:
                return replace(run, status=failure.status, detail=str(failure))

    def _checked(self, run: Run, measured: Measurement, path: Path) -> Run:
        try:
            image = read_image(path)
        except SceneError:
            raise Failure("crashed", "left no readable image") from None
        if image.shape[1::-1] != run.job.resolution:
            raise Failure("wrong", f"{image.shape[1]}x{image.shape[0]} pixels")
        if broken := np.count_nonzero(~np.isfinite(image).all(axis=2)):
            raise Failure("non-finite", f"{broken} pixels")
        if not run.job.scored:
            return replace(run, measured=measured)

        reference = images.read_reference(run.job.scene, run.job.resolution)
        pixels = reference.fit(image)
        brightness = images.brightness(reference, pixels)
        plausible = 1 / _WRONG_BRIGHTNESS < brightness < _WRONG_BRIGHTNESS
        if not (plausible or run.job.any_brightness):
            raise Failure("wrong", f"{brightness:.3g} times the reference's brightness")
        key, current = (run.renderer, run.job), (pixels, measured.seconds)
        previous, self._previous[key] = self._previous.get(key), current
        return replace(
            run,
            measured=measured,
            brightness=brightness,
            channel_brightness=images.channel_brightness(reference, pixels),
            region_error=images.region_error(reference, pixels),
            rel_mse=reference.errors(pixels)["rel_mse"],
            variance_time=images.variance_time(reference, previous, current) if previous else None,
        )

    def _record(self, run: Run) -> None:
        self.runs.append(run)
        outcome = f"{run.measured.seconds:.1f} s" if run.measured else f"{run.status}: {run.detail}"
        job = run.job
        print(f"{job.scene.name}, {run.renderer} {job.integrator}: {outcome}", file=sys.stderr)
        document = {**self._header, "runs": [asdict(each) for each in self.runs]}
        self._output.parent.mkdir(parents=True, exist_ok=True)
        self._output.write_text(json.dumps(document, indent=1, default=str) + "\n")


def _warm_file_cache(scene: Path) -> None:
    """Reads the scene's files once, so that the first renderer's load time has no disk access."""
    for path in scene.rglob("*"):
        if path.is_file():
            path.read_bytes()
