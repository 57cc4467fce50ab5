"""The renderers that are Python packages, each run by a module in a fresh interpreter."""

import importlib.metadata
import json
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import rjmlt
from benchmarks.process import execute
from benchmarks.runs import IMAGE, Failure, Job, Measurement


class Ours:
    name = "rjmlt"
    is_peer = False

    def version(self) -> str | None:
        return rjmlt.__version__

    def render(self, job: Job, seed: int, folder: Path) -> Measurement:
        return self._render(job, seed, folder)[0]

    def _render(
        self, job: Job, seed: int, folder: Path, wrapper: Sequence[str] = ()
    ) -> tuple[Measurement, float]:
        """Returns the measurement, and the time on the monotonic clock when rendering began."""
        command = [*wrapper, *_command("rjmlt_worker", job, seed, folder)]
        output = execute(command, job.seconds + job.timeout)
        report = json.loads(output.last("report ")[1])
        start = report.pop("start")
        launch = output.last("imported")[0] + report["load_seconds"]
        return Measurement(**report, launch_seconds=launch, peak_bytes=output.peak_bytes), start


class Profiled(Ours):
    """Our renderer under Linux's `perf`. Absent where that is missing or not permitted."""

    name = "rjmlt under perf"
    _RECORD = "perf record -q -N -B -e cpu-clock:u -F 999 -k monotonic -o"

    def __init__(self, scratch: Path) -> None:
        trial = [*self._RECORD.split(), str(scratch / "trial.data"), "true"]
        self._works = (
            shutil.which("perf") is not None
            and subprocess.run(trial, capture_output=True).returncode == 0
        )

    def version(self) -> str | None:
        return super().version() if self._works else None

    def render(self, job: Job, seed: int, folder: Path) -> Measurement:
        data = str(folder / "perf.data")
        measured, start = self._render(job, seed, folder, [*self._RECORD.split(), data])
        script = execute(["perf", "script", "-i", data, "-F", "time,ip,dso"], job.timeout)
        lines = [line for _, line in script.lines]
        return replace(measured, embree_share=embree_share(lines, start, start + measured.seconds))


def embree_share(lines: Sequence[str], start: float, end: float) -> float:
    """The fraction of `perf` samples from `start` to `end` that are inside Embree.

    A line reads like `12.5: 7f03 (/lib/libembree4.so)`.
    """
    inside = []
    for line in lines:
        moment, _, place = line.partition(":")
        if moment.replace(".", "").isdigit() and start <= float(moment) <= end:
            inside.append("libembree" in place.rpartition("/")[2])
    if not inside:
        raise Failure("crashed", "perf took no sample while rendering")
    return sum(inside) / len(inside)


class Mitsuba:
    """Mitsuba 3. Its load time and memory are not reported, as our code loads its scene."""

    name = "Mitsuba"
    is_peer = True

    def version(self) -> str | None:
        try:
            return importlib.metadata.version("mitsuba")
        except importlib.metadata.PackageNotFoundError:
            return None

    def render(self, job: Job, seed: int, folder: Path) -> Measurement:
        output = execute(_command("mitsuba_worker", job, seed, folder), job.seconds + job.timeout)
        report = json.loads(output.last("report ")[1])
        if "unavailable" in report:
            raise Failure("unavailable", report["unavailable"])
        return Measurement(**report)


def _command(module: str, job: Job, seed: int, folder: Path) -> list[str]:
    request: dict[str, Any] = asdict(job) | {"seed": seed, "image": folder / IMAGE}
    return [sys.executable, "-m", f"{__package__}.{module}", json.dumps(request, default=str)]
