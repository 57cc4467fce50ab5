"""One result from several renders that differ only in their seeds."""

import itertools
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from rjmlt import _arguments
from rjmlt._errors import InputError
from rjmlt._runtime import checkpoint_format, confidence, denoising, passes
from rjmlt._runtime.job import Job
from rjmlt._runtime.noise import Image
from rjmlt._runtime.result import Result, Stats, TechniqueStats
from rjmlt._runtime.settings import usable_cores


def merge(parts: Iterable[Result | str | os.PathLike[str]], *, denoise: bool = False) -> Result:
    """Pools renders of one scene with the same settings and different seeds.

    The image and the brightness are means weighted by each part's number of samples. Times and
    counts are summed. A denoised part counts as it was rendered. The result has each pass that any
    part has, and its own estimates of the noise and the variance.

    Args:
        parts: Results, or the paths of checkpoints, finished or not. They are read one at a time.
            Only checkpoints know their scene, so only their scenes are compared.
        denoise: Denoises the pooled image. One of the parts must have been rendered with `denoise`,
            since the denoiser's guides cannot be traced without the scene.

    Raises:
        ValueError: A checkpoint is damaged, settings or scenes differ, or a seed occurs twice.
        ModuleNotFoundError: `denoise` needs the extra of that name.

    Warns:
        RuntimeWarning: The pooled brightness of Markov chains cannot be trusted.
    """
    if isinstance(parts, str | os.PathLike | Result):
        raise TypeError("parts must be a list of results or of checkpoints' paths")
    if _arguments.flag("denoise", denoise):
        denoising.require_denoiser()
    seeds: dict[int, str] = {}
    scenes: dict[str, str] = {}
    first: tuple[str, Result] | None = None
    jobs: list[Job] = []
    stats: list[Stats] = []
    aovs: passes.Arrays = {}
    guides: passes.Arrays = {}
    total, in_half = _Sum(), _Sum()
    for index, part in enumerate(parts):
        name, result = _open(index, part, scenes)
        first = first or (name, result)
        for job in result._jobs:
            _check_alike(first[0], first[1]._jobs[0], name, job)
            if job.seed in seeds:
                raise InputError(
                    f"cannot merge {seeds[job.seed]} and {name}: both have the seed {job.seed}, "
                    "and so the same samples"
                )
            seeds[job.seed] = name
        jobs += result._jobs
        stats.append(result.stats)
        aovs, guides = {**result.aovs, **aovs}, {**result._guides, **guides}
        whole = result.stats.samples, aovs.pop("noisy", result.image)
        if result._half is not None:
            in_half.add(*result._half)
        elif 2 * in_half.samples <= total.samples:  # A part without halves joins the smaller side.
            in_half.add(*whole)
        total.add(*whole)
    if first is None:
        raise ValueError("there is nothing to merge")
    aovs = {name: array.copy() for name, array in aovs.items()}
    pooled = replace(
        first[1],
        image=total.mean(),
        stats=_pool(stats),
        aovs=aovs,
        _jobs=tuple(jobs),
        _guides=guides,
    )
    half = (in_half.samples, in_half.mean()) if 0 < in_half.samples < total.samples else None
    pooled = pooled._with_noise(half, "variance" in aovs)
    pooled._warn_if_in_doubt()
    if denoise and not guides:
        raise ValueError(
            "cannot denoise: no part was rendered with denoise=True or --denoise. Resume one "
            "checkpoint with that, which needs no further samples"
        )
    return denoising.denoised(pooled, usable_cores()) if denoise else pooled


class _Sum:
    """Images, weighted by their samples."""

    def __init__(self) -> None:
        self.samples = 0
        self._total = np.zeros(())

    def add(self, samples: int, image: Image) -> None:
        self.samples += samples
        self._total = self._total + image.astype(np.float64) * float(samples)

    def mean(self) -> Image:
        return (self._total / float(max(self.samples, 1))).astype(np.float32)


def _open(index: int, part: object, scenes: dict[str, str]) -> tuple[str, Result]:
    if isinstance(part, Result):
        return f"parts[{index}]", part
    if not isinstance(part, str | os.PathLike):
        raise TypeError(f"parts[{index}] must be a Result or a path, not {type(part).__name__}")
    path = Path(part)
    checkpoint = checkpoint_format.read(path, with_state=False)
    scenes.setdefault(checkpoint.scene, str(path))
    if len(scenes) > 1:
        raise InputError(f"cannot merge {' and '.join(scenes.values())}: their scenes differ")
    return str(path), checkpoint.result


def _check_alike(first_name: str, first: Job, name: str, job: Job) -> None:
    for setting, a, b in first.differences(replace(job, seed=first.seed)):
        raise InputError(f"cannot merge {first_name} and {name}: {setting} is {a} and {b}")


def _pool(parts: list[Stats]) -> Stats:
    samples = sum(part.samples for part in parts)
    weighted = [(part.samples / max(samples, 1), part) for part in parts]
    brightness = sum(np.array(part.brightness) * weight for weight, part in weighted)
    names = dict.fromkeys(name for part in parts for name in part.techniques)
    return Stats(
        seconds=sum(part.seconds for part in parts),
        samples=samples,
        bootstrap_samples=sum(part.bootstrap_samples for part in parts),
        rays=sum(part.rays for part in parts),
        non_finite=sum(part.non_finite for part in parts),
        brightness=tuple(np.asarray(brightness).tolist()),
        effective_samples=confidence.pooled_samples(
            (weight * sum(part.brightness), part.effective_samples) for weight, part in weighted
        ),
        techniques={name: _pool_technique(name, weighted) for name in names},
        _known_light=max(part._known_light for part in parts),
        _proposed=_add([part._proposed for part in parts]),
        _accepted=_add([part._accepted for part in parts]),
    )


def _pool_technique(name: str, weighted: list[tuple[float, Stats]]) -> TechniqueStats:
    shares = [
        (weight, part.techniques[name]) for weight, part in weighted if name in part.techniques
    ]
    return TechniqueStats(
        light=sum(weight * share.light for weight, share in shares),
        rays=sum(share.rays for _, share in shares),
        variance=sum(weight**2 * share.variance for weight, share in shares),
    )


def _add(tables: list[Mapping[str, tuple[int, ...]]]) -> dict[str, tuple[int, ...]]:
    return {
        move: tuple(
            map(sum, itertools.zip_longest(*(table.get(move, ()) for table in tables), fillvalue=0))
        )
        for move in tables[0]
    }
