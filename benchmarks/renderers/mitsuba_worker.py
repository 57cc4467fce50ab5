"""Runs Mitsuba's path tracer, on its scalar ("pt") or vectorised ("llvm") back end."""

import importlib
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import rjmlt
from benchmarks.renderers.exchange import Plain, Rendered, serve
from benchmarks.renderers.mitsuba_export import Exporter

# Renders an image of a width, a height and a number of samples per pixel, with a seed.
_Pass = Callable[[int, int, int, int], Rendered]

_TRIAL_SAMPLES_PER_THREAD = 16_384
# A fifth of the budget at 250,000 samples a second and thread. Each pass of the LLVM back end
# traces its kernel anew and is stratified on its own, so passes should be few.
_PASS_SAMPLES_PER_THREAD_SECOND = 50_000


def render(job: Plain) -> Rendered:
    vectorised = job["integrator"] == "llvm"
    mi: Any = importlib.import_module("mitsuba")
    mi.set_variant("llvm_ad_rgb" if vectorised else "scalar_rgb")
    importlib.import_module("drjit").set_thread_count(job["threads"])
    source = rjmlt.load_scene(job["scene"])
    exporter = Exporter(mi)
    scene = exporter.scene(source, job["max_depth"])

    def timed(width: int, height: int, spp: int, seed: int) -> Rendered:
        sensor = exporter.sensor(source.camera, (width, height), job["filter"], spp)
        start = time.perf_counter()
        image = np.array(mi.render(scene, sensor=sensor, seed=seed))
        seconds = time.perf_counter() - start
        return image, seconds, width * height * sensor.sampler().sample_count()

    # Mitsuba has no time limit.
    return _in_passes(job, timed) if vectorised else _in_one_pass(job, timed)


def _in_one_pass(job: Plain, timed: _Pass) -> Rendered:
    """A small untimed render estimates the samples per pixel that fill the budget."""
    width, height = job["resolution"]
    shrink = min((_TRIAL_SAMPLES_PER_THREAD * job["threads"] / (width * height)) ** 0.5, 1)
    _, seconds, samples = timed(max(int(width * shrink), 1), max(int(height * shrink), 1), 1, 0)
    spp = max(round(job["seconds"] * samples / seconds / (width * height)), 1)
    return timed(width, height, spp, job["seed"])


def _in_passes(job: Plain, timed: _Pass) -> Rendered:
    """Averages passes until the budget is spent. An untimed pass first compiles the kernel."""
    width, height = job["resolution"]
    wanted = _PASS_SAMPLES_PER_THREAD_SECOND * job["seconds"] * job["threads"] / (width * height)
    spp = max(round(wanted**0.5), 1) ** 2  # The sampler stratifies a square grid.
    timed(width, height, spp, 0)
    total, spent, passes = np.zeros((height, width, 3)), 0.0, 0
    while not passes or spent + spent / passes / 2 < job["seconds"]:
        passes += 1
        image, seconds, samples = timed(width, height, spp, job["seed"] * 100_003 + passes)
        total += image
        spent += seconds
    return total / passes, spent, samples * passes


if __name__ == "__main__":
    serve(render)
