"""Drives Tungsten's binary, and times it by the lines that it prints and flushes."""

import json
import re
from pathlib import Path

from benchmarks.process import Output, execute
from benchmarks.runs import CHAINS, IMAGE, Failure, Job, Measurement

_INTEGRATORS = {
    "rjmlt": "reversible_jump_mlt",
    "mmlt": "multiplexed_mlt",
    "pt": "path_tracer",
    "bdpt": "bidirectional_path_tracer",
    "ppm": "progressive_photon_map",
}
_PHOTON_MAP = {
    "photon_count": 250_000,
    "gather_photon_count": 20,
    "gather_radius": 0.02,
    "alpha": 0.3,
}
# Tungsten's bootstrap size, `initial_sample_pool`, counts connections, of which a thread makes 0.4
# to 1.5 million a second. This rate spends 3 to 12 % of the budget on the bootstrap, up to
# Tungsten's default size.
_POOL_PER_THREAD_SECOND = 50_000
_LARGEST_POOL = 3_000_000
# Tungsten checks its time limit, and synchronises its threads, only between passes. A pass is kept
# to a small part of the budget, from one sample per pixel up to Tungsten's default.
_PASS_SAMPLES_PER_THREAD_SECOND = 20_000
_LARGEST_PASS = 16
# A sample limit that no run reaches. It must fit in 32 bits, as Tungsten's BDPT indexes light paths
# by pixel * spp.
_MOST_SAMPLES = 2**32 - 1

_ATTEMPTS = re.compile(r"(?:Large step|Small step|Technique change): .* of (\d+) attempts")


class Tungsten:
    name = "Tungsten"
    is_peer = True

    def __init__(self, binary: Path | None, pool: int | None = None) -> None:
        self._binary = binary.resolve() if binary else Path()
        self._pool = pool
        self._version = _version(self._binary) if binary else None

    def version(self) -> str | None:
        return self._version

    def render(self, job: Job, seed: int, folder: Path) -> Measurement:
        if not (job.scene / "scene.json").is_file():
            raise Failure("unavailable", "the scene is in another format")
        scene = folder / "scene.json"
        scene.write_text(json.dumps(self._document(job)))
        command: list[str | Path] = [self._binary, "--threads", str(job.threads)]
        command += ["--seed", str(seed), "--input-directory", job.scene]
        command += ["--output-directory", folder, scene]
        try:
            output = execute(command, job.seconds + job.timeout)
        except Failure as failure:
            # A pass of Tungsten's chains takes seconds, so a time-out means a hang. A pass of its
            # BDPT can really take minutes.
            if failure.status == "timed out" and job.integrator in CHAINS:
                raise Failure("hung", str(failure)) from None
            raise
        return _measurement(job, output)

    def _document(self, job: Job) -> object:
        document = json.loads((job.scene / "scene.json").read_text())
        work = job.seconds * job.threads
        pixels = job.resolution[0] * job.resolution[1]
        pass_spp = int(_PASS_SAMPLES_PER_THREAD_SECOND * work / pixels)
        pool = self._pool or min(int(_POOL_PER_THREAD_SECOND * work), _LARGEST_POOL)
        document["camera"] |= {"resolution": job.resolution, "reconstruction_filter": job.filter}
        document["integrator"] |= {
            "type": _INTEGRATORS[job.integrator],
            "max_bounces": job.max_depth,
            "image_pyramid": False,
            "initial_sample_pool": pool,
        }
        if job.integrator == "ppm":
            document["integrator"] |= _PHOTON_MAP
        if job.integrator in ("bdpt", "ppm"):
            pass_spp = 1
        document["renderer"] = {
            "output_file": "",
            "hdr_output_file": IMAGE,
            "adaptive_sampling": False,
            "stratified_sampler": True,
            "enable_resume_render": False,
            "checkpoint_interval": "0",
            "timeout": f"{job.seconds:f}s",
            "spp": _MOST_SAMPLES // max(pixels, 2),
            "spp_step": min(max(pass_spp, 1), _LARGEST_PASS),
        }
        return document


def _version(binary: Path) -> str | None:
    try:
        return execute([binary, "--version"], 10).last("tungsten, version ")[1]
    except Failure:
        return None


def _measurement(job: Job, output: Output) -> Measurement:
    loading, _ = output.last("Loading scene")
    start, _ = output.last("Starting render")
    end, _ = output.last("Finished render")
    samples = (
        int(output.last("Completed ")[1].split("/")[0]) * job.resolution[0] * job.resolution[1]
    )
    bootstrap = None
    if job.integrator in CHAINS:
        if not samples:
            raise Failure("timed out", "its bootstrap took the whole budget")
        bootstrap = output.last("Completed 0/")[0] - start
        # Uses Tungsten's own count of steps, as it rounds each path length's share of a pass down.
        samples = sum(int(m[1]) for _, line in output.lines if (m := _ATTEMPTS.match(line)))
    return Measurement(
        seconds=end - start,
        samples=samples,
        bootstrap_seconds=bootstrap,
        load_seconds=start - loading,
        launch_seconds=start,
        peak_bytes=output.peak_bytes,
    )
