"""Renders the job given as JSON with Mitsuba's scalar path tracer, and prints what it cost."""

import importlib
import json
import sys
import time
from typing import Any

import rjmlt
from benchmarks.renderers.mitsuba_export import Exporter, Unsupported

_TRIAL_SAMPLES_PER_THREAD = 16_384


def render(job: dict[str, Any]) -> dict[str, object]:
    mi: Any = importlib.import_module("mitsuba")
    mi.set_variant("scalar_rgb")
    importlib.import_module("drjit").set_thread_count(job["threads"])
    source = rjmlt.load_scene(job["scene"])
    exporter = Exporter(mi)
    scene = exporter.scene(source, job["max_depth"])

    def timed(width: int, height: int, spp: int) -> tuple[Any, float, int]:
        sensor = exporter.sensor(source.camera, (width, height), job["filter"], spp)
        start = time.perf_counter()
        image = mi.render(scene, sensor=sensor, seed=job["seed"])
        seconds = time.perf_counter() - start
        return image, seconds, width * height * sensor.sampler().sample_count()

    # Mitsuba has no time limit, so a small untimed render estimates the spp that fill the budget.
    width, height = job["resolution"]
    shrink = min((_TRIAL_SAMPLES_PER_THREAD * job["threads"] / (width * height)) ** 0.5, 1)
    _, seconds, samples = timed(max(int(width * shrink), 1), max(int(height * shrink), 1), 1)
    spp = max(round(job["seconds"] * samples / seconds / (width * height)), 1)
    image, seconds, samples = timed(width, height, spp)
    mi.Bitmap(image).write(job["image"])
    return {"seconds": seconds, "samples": samples}


def main() -> None:
    try:
        report = render(json.loads(sys.argv[1]))
    except Unsupported as error:
        report = {"unavailable": f"{error} is not exported"}
    print()  # Mitsuba's log may leave a colour code on an unfinished line.
    print("report", json.dumps(report), flush=True)


if __name__ == "__main__":
    main()
