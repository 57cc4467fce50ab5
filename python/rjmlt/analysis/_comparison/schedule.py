"""The renders that a comparison still lacks, and their order."""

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
from rjmlt.analysis._comparison.inputs import Subject
from rjmlt.analysis._comparison.protocol import Protocol
from rjmlt.analysis._comparison.steps import Groundwork, Meter, Step, Trial
from rjmlt.analysis._comparison.store import Brightness, Record, Run, SceneFiles
from rjmlt.analysis._metrics import Reference

_LONGEST_VERIFICATION = 30.0


class SceneWork:
    """The work on one scene. What is on disk is done."""

    def __init__(
        self, protocol: Protocol, subject: Subject, index: int, files: SceneFiles, cache: Path
    ) -> None:
        self._protocol, self._subject, self._index = protocol, subject, index
        self._files, self._cache = files, cache
        self._scene = subject.scene
        self._methods = list(protocol.methods.values())

    def steps(self) -> Iterator[Step]:
        protocol, files = self._protocol, self._files
        rendered = self._subject.reference is None
        if not files.reference.exists() or (rendered and not files.noise.exists()):
            yield Groundwork(protocol.reference_time if rendered else 0, self._make_reference)
        if protocol.supply_brightness and not files.brightness.exists():
            yield Groundwork(0 if rendered else protocol.brightness_time, self._make_brightness)

        count = len(self._methods)
        for run in range(protocol.runs):
            # The methods take turns to go first, so that a steady drift favours none of them.
            for method in ((run + turn) % count for turn in range(count)):
                has_image = run > 0 or files.first_image(method).exists()
                if not (files.run(method, run).exists() and has_image):
                    task, save = partial(self._run, method, run), partial(self._keep, method, run)
                    yield Trial(protocol.time, self._scene, task, save)

        seconds = min(protocol.time, _LONGEST_VERIFICATION)
        for method, integrator in enumerate(self._methods):
            if measure.can_verify(integrator) and not files.verified(method).exists():
                task = partial(self._verify, method, seconds)
                yield Trial(seconds, self._scene, task, partial(_save, files.verified(method)))
        if protocol.breakdown_time and not files.breakdown.exists():
            save_images = partial(_save, files.breakdown)
            yield Trial(protocol.breakdown_time, self._scene, self._break_down, save_images)

    @cached_property
    def _reference(self) -> Reference:
        image = read_image(self._files.reference)
        return Reference(image, self._subject.size, self._scene.film.tonemap)

    @cached_property
    def _brightness(self) -> list[float] | None:
        if not self._protocol.supply_brightness:
            return None
        return list(Brightness.load(self._files.brightness).by_length)

    def _pool(self, meter: Meter, cluster: Cluster | None) -> references.Pool:
        """The reference if it is rendered, or else a render for the brightness alone."""
        settings, time = self._protocol.settings, self._protocol.reference_time
        if self._subject.reference is not None:
            settings = references.for_brightness(self._scene, settings)
            time = self._protocol.brightness_time
        next_part = partial(meter.book, time / references.PARTS)
        return references.render_pool(self._scene, settings, time, self._cache, next_part, cluster)

    def _make_reference(self, meter: Meter, cluster: Cluster | None) -> None:
        self._files.folder.mkdir(parents=True, exist_ok=True)
        if self._subject.reference is not None:
            write_image(self._files.reference, self._subject.reference.image)
            return
        pool = self._pool(meter, cluster)
        pool.noise().save(self._files.noise)
        write_image(self._files.reference, pool.mean)

    def _make_brightness(self, meter: Meter, cluster: Cluster | None) -> None:
        self._pool(meter, cluster).brightness().save(self._files.brightness)

    def _run(self, method: int, run: int) -> Callable[..., Any]:
        protocol = self._protocol
        settings = protocol.settings_for(self._methods[method], "run", self._index, method, run)
        return partial(
            measure.measure_run, settings, protocol.time, self._reference, self._brightness
        )

    def _keep(self, method: int, run: int, measured: tuple[Run, NDArray[np.float32]]) -> None:
        record, image = measured
        if run == 0:
            self._files.first_image(method).parent.mkdir(exist_ok=True)
            write_image(self._files.first_image(method), image)
        record.save(self._files.run(method, run))

    def _verify(self, method: int, seconds: float) -> Callable[..., Any]:
        integrator = self._methods[method]
        settings = self._protocol.settings_for(integrator, "verification", self._index, method)
        return partial(measure.verify_jumps, settings, seconds)

    def _break_down(self) -> Callable[..., Any]:
        protocol = self._protocol
        settings = protocol.settings_for(protocol.settings.integrator, "breakdown", self._index)
        return partial(render_breakdown, settings, protocol.breakdown_time)


def _save(path: Path, record: Record) -> None:
    record.save(path)
