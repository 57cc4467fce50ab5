"""`compare`, which runs an equal-time comparison, and the `Comparison` that it returns."""

import os
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from rjmlt import _arguments
from rjmlt._errors import escaped
from rjmlt._runtime.cluster import Cluster
from rjmlt._runtime.integrators import Integrator
from rjmlt._runtime.progress import Callback, check_progress, reporting
from rjmlt._runtime.render import DEFAULT_INTEGRATOR
from rjmlt._runtime.settings import Settings
from rjmlt._runtime.signals import interrupting_on_sigterm
from rjmlt.analysis._comparison import inputs
from rjmlt.analysis._comparison.inputs import PathLike, Source
from rjmlt.analysis._comparison.protocol import (
    Protocol,
    saved_reference_integrator,
    start_or_resume,
)
from rjmlt.analysis._comparison.results import SavedRuns
from rjmlt.analysis._comparison.schedule import SceneSchedule
from rjmlt.analysis._comparison.steps import ProgressTracker, Step, run_locally, run_on_cluster
from rjmlt.analysis._comparison.store import SceneFiles
from rjmlt.analysis._extras import require

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from distributed import Client

DEFAULT_INTEGRATORS = ("mmlt", "rjmlt")
DEFAULT_TIME = 5.0
DEFAULT_RUNS = 10


class Comparison(SavedRuns):
    """The runs that `compare` has saved in a folder, finished or not. It renders nothing.

    Attributes:
        folder: Where they are.
        scenes: The names of the scenes on which every method has finished a run.
        methods: The names of the methods, the baseline first.
    """

    def write_report(self) -> Path:
        """Writes the tables, the figures and index.html into the folder, and returns the last."""
        from rjmlt.analysis._report.build import write_report  # Needs matplotlib.

        return write_report(self)


def compare(
    scenes: Source | Sequence[Source] | Mapping[str, Source],
    integrators: Sequence[str | Integrator] | Mapping[str, str | Integrator] = DEFAULT_INTEGRATORS,
    *,
    output: PathLike,
    time: float = DEFAULT_TIME,
    runs: int = DEFAULT_RUNS,
    reference: PathLike | Sequence[PathLike] | None = None,
    references_beside: bool = False,
    reference_integrator: str | Integrator | None = None,
    reference_time: float | None = None,
    supply_brightness: bool = False,
    brightness_time: float | None = None,
    breakdown_time: float | None = None,
    cache: PathLike | None = None,
    seed: int = 0,
    threads: int | None = None,
    resolution: Sequence[int] | None = None,
    filter: str | None = None,
    max_depth: int | None = None,
    executor: "Client | Executor | None" = None,
    report: bool = True,
    progress: Callback | bool | None = None,
) -> Comparison:
    """Compares integrators at equal time, over independent runs, and writes a report.

    Each run is saved as it ends. The same call again resumes, and a larger `runs` adds to it.

    Args:
        scenes: What `render` takes as a scene, a list of those, or a mapping from names to them.
        integrators: Names or settings, or a mapping from labels to them. The first is the baseline.
        output: The folder for the runs and for index.html.
        time: Seconds for each run.
        runs: Runs of each integrator on each scene.
        reference: An image file, or a list with one for each scene. It may be smaller than the
            render by a whole factor, and its NaN pixels are left out. By default it is rendered.
        references_beside: Takes the reference.exr in each scene's folder.
        reference_integrator: Renders the references, and the brightness. By default "rjmlt+", or
            that of the comparison in `output`.
        reference_time: Seconds for a rendered reference. By default, 20 times `time`.
        supply_brightness: Gives all chains the same estimate of the brightness, as the paper does.
        brightness_time: Seconds for that estimate where the reference is a file. By default,
            5 times `time`. A rendered reference brings its own.
        breakdown_time: Seconds in all for a scene's images by path length and by technique; 0
            leaves them out. By default `time`, up to 60.
        cache: A folder for rendered references and brightness, which comparisons can share.
            By default it lies in `output`.
        seed: From which the seed of every run is derived.
        threads, resolution, filter, max_depth: As for `render`.
        executor: As for `render`. Its workers share a reference, and then take one run each at a
            time. They should be alike. By default all runs get the threads of the smallest.
        report: False only saves the runs, and leaves the rest to `Comparison.write_report`.
        progress: As for `render`, over all the rendering that remains.

    Raises:
        TypeError, ValueError: An argument is wrong, or `output` holds another comparison.
        SceneError: A scene or a reference file is missing or invalid.
        ModuleNotFoundError: The `analysis` extra is not installed.

    Warns:
        RuntimeWarning: The brightness of a rendered reference, or a supplied one, is in doubt.
    """
    time = _arguments.positive("time", time)
    folder = _folder("output", output)
    if reference_integrator is None:
        reference_integrator = saved_reference_integrator(folder) or DEFAULT_INTEGRATOR
    protocol = Protocol(
        methods=inputs.name_methods(integrators),
        settings=Settings.checked(
            reference_integrator,
            seed=seed,
            threads=threads,
            resolution=resolution,
            filter=filter,
            max_depth=max_depth,
        ),
        time=time,
        runs=_arguments.integer("runs", runs, 1, 100_000),
        reference_time=_seconds("reference_time", reference_time, 20 * time),
        supply_brightness=_arguments.flag("supply_brightness", supply_brightness),
        brightness_time=_seconds("brightness_time", brightness_time, 5 * time),
        breakdown_time=(
            0.0
            if breakdown_time == 0
            else _seconds("breakdown_time", breakdown_time, min(time, 60.0))
        ),
    )
    for name, method in protocol.methods.items():
        if supply_brightness and getattr(method, "brightness", None) is not None:
            raise ValueError(f"{name} has its own brightness, so none can be supplied to all alike")
    check_progress(progress)
    cache = folder / "cache" if cache is None else _folder("cache", cache)
    sources = inputs.name_scenes(scenes)
    beside = _arguments.flag("references_beside", references_beside)
    files = inputs.reference_files(sources, reference, beside)
    require("flip_evaluator", "comparisons")
    if _arguments.flag("report", report):
        for module in ("jinja2", "matplotlib", "scipy"):
            require(module, "reports")

    cluster = None
    if executor is not None:
        cluster = Cluster(executor, None if threads is None else protocol.settings.threads)
        settings = replace(protocol.settings, threads=cluster.even_threads())
        protocol = replace(protocol, settings=settings, on_cluster=True)

    with interrupting_on_sigterm():
        steps = _prepare(protocol, sources, files, folder, cache)
        with reporting(progress, "compare") as callback:
            tracker = ProgressTracker(sum(step.seconds for step in steps) or 1.0, callback)
            if cluster is None:
                run_locally(steps, tracker)
            else:
                with cluster:
                    run_on_cluster(steps, tracker, cluster)
            tracker.finish()

    comparison = Comparison(folder)
    if report:
        comparison.write_report()
    return comparison


def _prepare(
    protocol: Protocol,
    sources: Mapping[str, Source],
    files: Sequence[Path | None],
    folder: Path,
    cache: Path,
) -> deque[Step]:
    """Lists the steps still to run. Loads all scenes first, so that errors show at once."""
    loaded_scenes = [
        inputs.load_with_reference(name, source, file, protocol.settings)
        for (name, source), file in zip(sources.items(), files, strict=True)
    ]
    manifest = protocol.manifest(loaded_scenes)
    start_or_resume(folder, manifest)
    steps: deque[Step] = deque()
    for index, loaded in enumerate(loaded_scenes):
        work = SceneSchedule(protocol, loaded, index, SceneFiles(folder, manifest, index), cache)
        steps.extend(work.steps())
    return steps


def _seconds(name: str, value: object, default: float) -> float:
    return default if value is None else _arguments.positive(name, value)


def _folder(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be the path of a folder, not {value!r}")
    path = Path(value)
    existing = next(place for place in (path, *path.absolute().parents) if place.exists())
    if not existing.is_dir():
        raise NotADirectoryError(f"{name} must be a folder, but {escaped(str(existing))} is a file")
    if not os.access(existing, os.W_OK):
        raise PermissionError(f"cannot write to {escaped(str(existing))}: permission denied")
    return path
