"""A lower bound on an image's brightness, against which that of Markov chains is checked."""

import math
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from rjmlt._runtime.integrators import MMLT, PSSMLT, RJMLT, RJMLTPlus
from rjmlt._runtime.job import Job
from rjmlt._runtime.settings import Settings, Size, Window
from rjmlt.scene import Scene

_PIXELS, _SAMPLES = 512, 4096  # Of each of the two renders that give the bound.
_STANDARD_ERRORS = 3

# By scene, and by the settings of the film and the paths.
_bounds: WeakKeyDictionary[Scene, dict[tuple[object, ...], float]] = WeakKeyDictionary()


def known_light(scene: Scene, settings: Settings) -> float:
    """The least that the image's mean can be. It is 0 for an integrator that needs no check.

    It comes from two tiny renders by `rjmlt+`, whose photons find light that a bootstrap misses.
    They have fixed seeds, so that all runs and parts of a render get the same bound.
    """
    if not isinstance(settings.integrator, PSSMLT | MMLT | RJMLT):
        return 0.0
    job = Job.of(scene, settings)
    bounds = _bounds.setdefault(scene, {})
    if (key := tuple(replace(job, settings={}).described().values())) not in bounds:
        bounds[key] = _measure(scene, settings, job)
    if supplied := job.settings.get("brightness"):  # It may leave out light on purpose.
        return min(bounds[key], sum(supplied[job.min_depth : job.max_depth + 1]))
    return bounds[key]


def _measure(scene: Scene, settings: Settings, job: Job) -> float:
    share, size, window = _miniature(job)
    if not share:
        return 0.0
    small = replace(settings, integrator=RJMLTPlus(), resolution=size, crop=window)
    if size != job.resolution:
        small = replace(small, filter="box")  # A wide filter would reach outside the job's window.
    first, second = (_pixel_means(scene, replace(small, seed=seed)) for seed in (0, 1))
    deviation = (first - second) / 2
    # The first holds if the pixels' errors are independent, and the second sees what they share.
    error = max(math.sqrt(np.square(deviation).sum()), abs(deviation.sum())) / deviation.size
    return share * max(float(np.mean(first + second) / 2 - _STANDARD_ERRORS * error), 0.0)


def _pixel_means(scene: Scene, settings: Settings) -> NDArray[np.float64]:
    job = Job.of(scene, settings)
    renderer = job.renderer(scene, settings.threads, batched=False)
    renderer.advance(max(_SAMPLES // job.pixels, 1), None, settings.threads, lambda _: None)
    return np.asarray(renderer.image().mean(axis=2, dtype=np.float64))


def _miniature(job: Job) -> tuple[float, Size, Window]:
    """A small image, its window that lies inside the job's, and how much of that it covers."""
    width = job.resolution[0]
    least = min(math.ceil(width * math.sqrt(_PIXELS / job.pixels)), width)
    options = (_at_width(job, columns) for columns in range(least, min(2 * least, width) + 1))
    return max(options, key=lambda option: round(option[0], 2))


def _at_width(job: Job, columns: int) -> tuple[float, Size, Window]:
    (width, height), (left, top, across, down) = job.resolution, job.crop
    rows = max(round(height * columns / width), 1)
    # The horizontal field of view stays, and so does the centre. Edges are rounded inwards.
    x0, x1 = -(-left * columns // width), (left + across) * columns // width
    shift = rows * width - height * columns
    y0 = max(-(-(2 * top * columns + shift) // (2 * width)), 0)
    y1 = min((2 * (top + down) * columns + shift) // (2 * width), rows)
    share = (x1 - x0) * (y1 - y0) * (width / columns) ** 2 / job.pixels
    return share if x1 > x0 and y1 > y0 else 0.0, (columns, rows), (x0, y0, x1 - x0, y1 - y0)
