"""The renders that a comparison still lacks, and their order."""

import warnings
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rjmlt._files.images import read_image, write_image
from rjmlt._runtime.cluster import Cluster
from rjmlt.analysis._comparison import measure, references
from rjmlt.analysis._comparison.breakdown import render_breakdown
from rjmlt.analysis._comparison.inputs import LoadedScene
from rjmlt.analysis._comparison.protocol import Protocol
from rjmlt.analysis._comparison.steps import ProgressTracker, RenderStep, SetupStep, Step
from rjmlt.analysis._comparison.store import Brightness, Record, Run, SceneFiles
from rjmlt.analysis._metrics import Reference

_LONGEST_VERIFICATION = 30.0


class SceneSchedule:
    """Lists the steps for one scene. A step whose output file exists is skipped."""

    def __init__(
        self, protocol: Protocol, loaded: LoadedScene, index: int, files: SceneFiles, cache: Path
    ) -> None:
        self._protocol, self._loaded, self._index = protocol, loaded, index
        self._files, self._cache = files, cache
        self._scene = loaded.scene
        self._methods = list(protocol.methods.values())

    def steps(self) -> Iterator[Step]:
        protocol, files = self._protocol, self._files
        rendered = self._loaded.reference is None
        if not files.reference.exists() or (rendered and not files.noise.exists()):
            yield SetupStep(protocol.reference_time if rendered else 0, self._make_reference)
        if protocol.supply_brightness and not files.brightness.exists():
            yield SetupStep(0 if rendered else protocol.brightness_time, self._make_brightness)

        count = len(self._methods)
        for run in range(protocol.runs):
            # The order of the methods rotates from run to run, so that a drift in the machine's
            # speed favours none of them.
            for method in ((run + turn) % count for turn in range(count)):
                has_image = run > 0 or files.first_image(method).exists()
                if not (files.run(method, run).exists() and has_image):
                    task, save = (
                        partial(self._run, method, run),
                        partial(self._save_run, method, run),
                    )
                    yield RenderStep(protocol.time, self._scene, task, save)

        seconds = min(protocol.time, _LONGEST_VERIFICATION)
        for method, integrator in enumerate(self._methods):
            if measure.can_verify(integrator) and not files.verified(method).exists():
                task = partial(self._verify, method, seconds)
                yield RenderStep(seconds, self._scene, task, partial(_save, files.verified(method)))
        if protocol.breakdown_time and not files.breakdown.exists():
            save_images = partial(_save, files.breakdown)
            yield RenderStep(
                protocol.breakdown_time, self._scene, self._breakdown_task, save_images
            )

    @cached_property
    def _reference(self) -> Reference:
        image = read_image(self._files.reference)
        return Reference(image, self._loaded.size, self._scene.film.tonemap)

    @cached_property
    def _brightness(self) -> list[float] | None:
        if not self._protocol.supply_brightness:
            return None
        return list(Brightness.load(self._files.brightness).by_length)

    def _pool(self, tracker: ProgressTracker, cluster: Cluster | None) -> references.PooledRender:
        """Renders the reference or, where that is a file, a small image for the brightness."""
        settings, time = self._protocol.settings, self._protocol.reference_time
        if self._loaded.reference is not None:
            settings = references.for_brightness(self._scene, settings)
            time = self._protocol.brightness_time
        next_part = partial(tracker.next_render, time / references.PARTS)
        return references.render_pool(self._scene, settings, time, self._cache, next_part, cluster)

    def _make_reference(self, tracker: ProgressTracker, cluster: Cluster | None) -> None:
        self._files.folder.mkdir(parents=True, exist_ok=True)
        if self._loaded.reference is not None:
            write_image(self._files.reference, self._loaded.reference.image)
            return
        pool = self._pool(tracker, cluster)
        pool.noise().save(self._files.noise)
        write_image(self._files.reference, pool.mean)
        self._warn("reference", pool.doubt())

    def _make_brightness(self, tracker: ProgressTracker, cluster: Cluster | None) -> None:
        pool = self._pool(tracker, cluster)
        pool.brightness().save(self._files.brightness)
        if self._loaded.reference is not None:  # A rendered reference has had its own warning.
            self._warn("supplied brightness", pool.doubt())

    def _warn(self, what: str, doubt: str) -> None:
        """Warns before the runs spend their time. The report repeats it."""
        if doubt:
            message = f"the {what} of {self._loaded.name} {references.distrust(doubt)}"
            warnings.warn(message, RuntimeWarning, stacklevel=5)

    def _run(self, method: int, run: int) -> Callable[..., Any]:
        protocol = self._protocol
        settings = protocol.settings_for(self._methods[method], "run", self._index, method, run)
        return partial(
            measure.measure_run, settings, protocol.time, self._reference, self._brightness
        )

    def _save_run(self, method: int, run: int, measured: tuple[Run, NDArray[np.float32]]) -> None:
        record, image = measured
        if run == 0:
            self._files.first_image(method).parent.mkdir(exist_ok=True)
            write_image(self._files.first_image(method), image)
        record.save(self._files.run(method, run))

    def _verify(self, method: int, seconds: float) -> Callable[..., Any]:
        integrator = self._methods[method]
        settings = self._protocol.settings_for(integrator, "verification", self._index, method)
        return partial(measure.verify_jumps, settings, seconds)

    def _breakdown_task(self) -> Callable[..., Any]:
        protocol = self._protocol
        settings = protocol.settings_for(protocol.settings.integrator, "breakdown", self._index)
        return partial(render_breakdown, settings, protocol.breakdown_time)


def _save(path: Path, record: Record) -> None:
    record.save(path)
