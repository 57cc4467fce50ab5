"""One result from several renders that differ only in their seeds."""

import itertools
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from rjmlt._runtime import checkpoint_format
from rjmlt._runtime.job import Job
from rjmlt._runtime.result import Result, Stats


def merge(parts: Iterable[Result | str | os.PathLike[str]]) -> Result:
    """Pools renders of one scene with the same settings and different seeds.

    The image and the brightness are means weighted by each part's number of samples. Times and
    counts are summed.

    Args:
        parts: Results, or the paths of checkpoints, finished or not. They are read one at a time.
            Only checkpoints know their scene, so only their scenes are compared.

    Raises:
        ValueError: A checkpoint is damaged, settings or scenes differ, or a seed occurs twice.
    """
    if isinstance(parts, str | os.PathLike | Result):
        raise TypeError("parts must be a list of results or of checkpoints' paths")
    seeds: dict[int, str] = {}
    scenes: dict[str, str] = {}
    first: tuple[str, Result] | None = None
    jobs: list[Job] = []
    stats: list[Stats] = []
    total = np.zeros(())
    for index, part in enumerate(parts):
        name, result = _open(index, part, scenes)
        first = first or (name, result)
        for job in result._jobs:
            _check_alike(first[0], first[1]._jobs[0], name, job)
            if job.seed in seeds:
                raise ValueError(
                    f"cannot merge {seeds[job.seed]} and {name}: both have the seed {job.seed}, "
                    "and so the same samples"
                )
            seeds[job.seed] = name
        jobs += result._jobs
        stats.append(result.stats)
        total = total + result.image.astype(np.float64) * float(result.stats.samples)
    if first is None:
        raise ValueError("there is nothing to merge")
    pooled = _pool(stats)
    image = (total / float(max(pooled.samples, 1))).astype(np.float32)
    return replace(first[1], image=image, stats=pooled, _jobs=tuple(jobs))


def _open(index: int, part: object, scenes: dict[str, str]) -> tuple[str, Result]:
    if isinstance(part, Result):
        return f"parts[{index}]", part
    if not isinstance(part, str | os.PathLike):
        raise TypeError(f"parts[{index}] must be a Result or a path, not {type(part).__name__}")
    path = Path(part)
    checkpoint = checkpoint_format.read(path, with_state=False)
    scenes.setdefault(checkpoint.scene, str(path))
    if len(scenes) > 1:
        raise ValueError(f"cannot merge {' and '.join(scenes.values())}: their scenes differ")
    return str(path), checkpoint.result


def _check_alike(first_name: str, first: Job, name: str, job: Job) -> None:
    for setting, a, b in first.differences(replace(job, seed=first.seed)):
        raise ValueError(f"cannot merge {first_name} and {name}: {setting} is {a} and {b}")


def _pool(parts: list[Stats]) -> Stats:
    samples = sum(part.samples for part in parts)
    brightness = sum(np.array(part.brightness) * (part.samples / max(samples, 1)) for part in parts)
    return Stats(
        seconds=sum(part.seconds for part in parts),
        samples=samples,
        bootstrap_samples=sum(part.bootstrap_samples for part in parts),
        rays=sum(part.rays for part in parts),
        non_finite=sum(part.non_finite for part in parts),
        brightness=tuple(np.asarray(brightness).tolist()),
        _proposed=_add([part._proposed for part in parts]),
        _accepted=_add([part._accepted for part in parts]),
    )


def _add(tables: list[Mapping[str, tuple[int, ...]]]) -> dict[str, tuple[int, ...]]:
    return {
        move: tuple(
            map(sum, itertools.zip_longest(*(table.get(move, ()) for table in tables), fillvalue=0))
        )
        for move in tables[0]
    }
