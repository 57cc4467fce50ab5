"""The renderers that are Python packages, each run by a module in a fresh interpreter."""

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
from benchmarks.renderers.exchange import Unsupported, write_scene
from benchmarks.renderers.plain_scene import flatten
from benchmarks.runs import IMAGE, Failure, Job, Measurement


class Ours:
    name = "rjmlt"
    is_peer = False
    _python: Sequence[str] = (sys.executable,)

    def version(self) -> str | None:
        return rjmlt.__version__

    def render(self, job: Job, seed: int, folder: Path) -> Measurement:
        return self._render(job, seed, folder)[0]

    def _render(
        self, job: Job, seed: int, folder: Path, wrapper: Sequence[str] = ()
    ) -> tuple[Measurement, float]:
        """Returns the measurement, and the time on the monotonic clock when rendering began."""
        command = [*wrapper, *self._python, *_arguments("rjmlt_worker", job, seed, folder)]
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


class Earlier(Ours):
    """Another release of this renderer, installed for the interpreter `python`."""

    name = "earlier rjmlt"
    is_peer = True

    def __init__(self, python: Path | None) -> None:
        self._python = _isolated(python)
        self._version = _installed(self._python, "rjmlt")

    def version(self) -> str | None:
        return self._version


class Mitsuba:
    """Mitsuba 3. Its load time and memory are not reported, as our code loads its scene.

    So the environment of `python`, by default this one, must hold this project too.
    """

    name = "Mitsuba"
    is_peer = True

    def __init__(self, python: Path | None = None) -> None:
        self._python = [str(python.absolute()) if python else sys.executable]
        self._version = _installed(self._python, "mitsuba")

    def version(self) -> str | None:
        return self._version

    def render(self, job: Job, seed: int, folder: Path) -> Measurement:
        return _serve([*self._python, *_arguments("mitsuba_worker", job, seed, folder)], job)


class Separate:
    """A peer that gets the scene as plain data, as its Embree or NumPy cannot be loaded with ours.

    Args:
        name: "LuxCore" or "Cycles", which also names its worker.
        package: The distribution that is installed for the interpreter `python`.
    """

    is_peer = True

    def __init__(self, name: str, package: str, python: Path | None) -> None:
        self.name = name
        self._python = _isolated(python)
        self._version = _installed(self._python, package)

    def version(self) -> str | None:
        return self._version

    def render(self, job: Job, seed: int, folder: Path) -> Measurement:
        try:
            write_scene(folder, flatten(rjmlt.load_scene(job.scene)))
        except Unsupported as error:
            raise Failure("unavailable", f"{error} is not exported") from None
        worker = f"{self.name.lower()}_worker"
        return _serve([*self._python, *_arguments(worker, job, seed, folder)], job)


def _isolated(python: Path | None) -> list[str]:
    """The command of another environment's interpreter, which ignores our PYTHONPATH.

    The path is not resolved, as a virtual environment's interpreter is a link out of it.
    """
    return [str(python.absolute()), "-E"] if python else []


def _installed(python: Sequence[str], package: str) -> str | None:
    """The version of a package. None if it is missing, or the interpreter is."""
    if not python:
        return None
    script = f"import importlib.metadata as m; print('version', m.version({package!r}))"
    try:
        return execute([*python, "-c", script], 60).last("version ")[1]
    except Failure:
        return None


def _serve(command: list[str], job: Job) -> Measurement:
    report = json.loads(execute(command, job.seconds + job.timeout).last("report ")[1])
    if "unavailable" in report:
        raise Failure("unavailable", report["unavailable"])
    return Measurement(**report)


def _arguments(module: str, job: Job, seed: int, folder: Path) -> list[str]:
    request: dict[str, Any] = asdict(job) | {"seed": seed, "image": folder / IMAGE}
    return ["-m", f"{__package__}.{module}", json.dumps(request, default=str)]
