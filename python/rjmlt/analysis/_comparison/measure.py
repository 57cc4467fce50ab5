"""Renders one timed run, or the untimed run that verifies jumps. Neither reads or writes files."""

import math
from collections.abc import Sequence
from dataclasses import replace
from time import process_time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rjmlt._runtime.integrators import PSSMLT, Integrator
from rjmlt._runtime.progress import Callback
from rjmlt._runtime.rendering import Rendering
from rjmlt._runtime.result import MOVES, Stats
from rjmlt._runtime.settings import Settings
from rjmlt.analysis._comparison.store import PREVIEW_PIXELS, Counts, Run, as_half
from rjmlt.analysis._metrics import Reference, average_down, shrink_factor
from rjmlt.scene import Scene

_LONG_RUN = 30.0  # Seconds. Longer runs get more snapshots, whose cost is then negligible.


def _snapshots(time: float) -> list[tuple[float, bool]]:
    """The times at which errors are measured, each with whether to include FLIP, which is slow."""
    if time < _LONG_RUN:
        return [(time * 2**step, step in (-2, 0)) for step in range(-5, 1)]
    return [(time * 2 ** (step / 2), step % 4 == 0) for step in range(-10, 1)]


def measure_run(
    settings: Settings,
    time: float,
    reference: Reference,
    brightness: Sequence[float] | None,
    scene: Scene,
    report: Callback | None,
) -> tuple[Run, NDArray[np.float32]]:
    """The record of a run, and its image at full size."""
    integrator = _with(settings.integrator, "brightness", brightness)
    rendering = Rendering(scene, replace(settings, integrator=integrator))
    seconds: list[float] = []
    cpu_seconds, errors, for_flip = [], [], []
    cpu_total = 0.0
    for until, with_flip in _snapshots(time):
        if not seconds or seconds[-1] < until:  # The first pass may overrun several snapshots.
            cpu_start = process_time()
            rendering.advance(time=until, report=report)
            cpu_total += process_time() - cpu_start
        result = rendering.snapshot()
        image, stats = result.image, result.stats
        if brightness is not None and isinstance(integrator, PSSMLT) and any(stats.brightness):
            # PSSMLT has one normalisation constant for all path lengths, so supplying the
            # brightness means rescaling its image.
            image = image * np.float32(sum(brightness) / sum(stats.brightness))
        fitted = reference.fit(image)
        seconds.append(stats.seconds)
        cpu_seconds.append(cpu_total)
        errors.append(reference.errors(fitted))
        for_flip.append(fitted if with_flip else None)

    factor = shrink_factor(fitted.shape, PREVIEW_PIXELS)
    run = Run(
        **vars(_counts(stats)),
        **{metric: np.array([row[metric] for row in errors]) for metric in errors[0]},
        # FLIP is computed after the run: its threads keep spinning for a while after their work,
        # and would take CPU time from the render.
        flip=np.array([math.nan if kept is None else reference.flip(kept) for kept in for_flip]),
        seed=settings.seed,
        samples=stats.samples,
        rays=stats.rays,
        non_finite=stats.non_finite,
        seconds=np.array(seconds),
        cpu_seconds=np.array(cpu_seconds),
        doubt=stats._doubt() if brightness is None else "",
        preview=as_half(average_down(fitted, factor)),
        rms_error=as_half(np.sqrt(average_down(reference.squared_error(fitted), factor))),
    )
    return run, image


def can_verify(integrator: Integrator) -> bool:
    return hasattr(integrator, "verify_jumps")


def verify_jumps(settings: Settings, time: float, scene: Scene, report: Callback | None) -> Counts:
    integrator = _with(settings.integrator, "verify_jumps", True)
    rendering = Rendering(scene, replace(settings, integrator=integrator))
    rendering.advance(time=time, report=report)
    return _counts(rendering.snapshot().stats)


def _with(integrator: Integrator, name: str, value: Any) -> Integrator:
    """The integrator with a setting changed, if it has that setting and there is a value."""
    if value is None or not hasattr(integrator, name):
        return integrator
    return replace(integrator, **{name: value})


def _counts(stats: Stats) -> Counts:
    proposed, accepted = (
        np.array([rows.get(move, ()) for move in MOVES], np.int64)
        for rows in (stats._proposed, stats._accepted)
    )
    return Counts(proposed=proposed, accepted=accepted)
