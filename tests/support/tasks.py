"""Drives the core's renderer by hand, as a cluster would."""

import contextlib
import random
from typing import Any

import numpy as np

import rjmlt
from rjmlt._runtime.job import Job
from rjmlt._runtime.settings import Settings


def maker(scene: rjmlt.Scene, integrator: Any, **options: Any) -> Any:
    job = Job.of(scene, Settings.checked(integrator, **options))
    return lambda: job.renderer(scene, 1)


def execute(new: Any, task: Any) -> Any:
    return new().execute(task, None, 2, lambda: True)


def corrupt(arrays: dict[str, Any], rng: random.Random) -> dict[str, Any]:
    name = rng.choice([name for name, numbers in arrays.items() if len(numbers)])
    numbers = arrays[name].copy()
    place = rng.randrange(min(len(numbers), rng.choice([16, len(numbers)])))
    if rng.random() < 0.1:
        numbers = np.delete(numbers, place)
    elif numbers.dtype.kind == "u":
        numbers[place] = rng.choice([0, 1, 2, 3, 4, 600, 2**31, 2**40, 2**62, 2**64 - 1])
    else:
        numbers[place] = rng.choice([0, -1, 1e-300, 0.5, 1e149, np.inf, np.nan])
    return arrays | {name: numbers}


def count_refusals(new: Any, state: Any, task: Any, rng: random.Random, tries: int) -> int:
    """Runs randomly damaged copies of a saved state and a task, and counts those it refuses."""

    def stop(*_: object) -> None:
        if next(polls):
            raise TimeoutError

    refused = 0
    for _ in range(tries):
        with contextlib.suppress(TimeoutError):
            try:
                renderer, polls = new(), iter(range(99))
                renderer.restore(corrupt(state, rng))
                renderer.advance(None, 0.002, 1, stop)
                renderer.image()
                renderer.stats()
                polls = iter(range(99))
                new().execute(corrupt(task, rng), 0.002, 1, stop)
            except ValueError:
                refused += 1
    return refused
