"""A comparison's results in words, as plain text for the page and the terminal."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from rjmlt._runtime.result import MOVES
from rjmlt.analysis._comparison.references import distrust
from rjmlt.analysis._comparison.results import Score
from rjmlt.analysis._comparison.scene_runs import MethodRuns, SceneRuns
from rjmlt.analysis._comparison.store import Manifest

# A reference is too noisy if its own error exceeds this share of the best method's.
_MOST_NOISE = 0.2
_MOST_OVERRUN = 1.1
_LEAST_CPU_SHARE = 0.75  # Of threads * seconds, below which a run gets a caution.
_SHORTEST_JUDGED = 0.1  # Seconds. In a shorter run, CPU time is too coarse to judge.


def number(value: float) -> str:
    if math.isnan(value):
        return "n/a"
    return f"{value:.0f}" if 100 <= value < 1e6 else f"{value:#.3g}".rstrip(".")


def interval(low: float, high: float) -> str:
    return "" if math.isnan(low) else f"{number(low)} to {number(high)}"


def conclusion(score: Score, baseline: str) -> str:
    """A sentence on the relative MSE of a method that is not the baseline."""
    start = f"{score.method} has {number(score.ratio)} times the relative MSE of {baseline}"
    if score.verdict == "too few runs":
        return f"{start}, from too few runs to tell whether that is noise."
    start += f" (95 % interval {interval(score.ratio_low, score.ratio_high)})"
    if score.verdict == "within the noise":
        return f"{start}: the difference is within the noise."
    return f"{start}: its error is {score.verdict}."


def conclusions(scene: SceneRuns, scores: Sequence[Score]) -> list[str]:
    return [
        conclusion(score, scene.methods[0].name)
        for score in scores
        if (score.scene, score.metric) == (scene.name, "rel_mse") and score.verdict != "baseline"
    ]


def facts(manifest: Manifest, scene: SceneRuns) -> Iterator[str]:
    """Sentences on how the scene was measured: its reference, brightness and acceptance rates."""
    settings = manifest["settings"]
    height, width, _ = scene.reference.shape
    if scene.noise is None:
        yield f"The reference is the file {scene.reference_file}; its own noise is not known."
    else:
        yield (
            f"The reference took {settings['reference_time']:g} s of "
            f"{settings['reference_integrator']}. Its own noise is estimated at an MSE of "
            f"{number(scene.noise.mse)} and a relative MSE of {number(scene.noise.rel_mse)}, "
            f"which every method's error includes."
        )
    if (width, height) != scene.size:
        yield (
            f"Images are rendered at {scene.size[0]}x{scene.size[1]}, and averaged down to the "
            f"reference's {width}x{height} to be measured."
        )
    if unknown := np.count_nonzero(~np.isfinite(scene.reference).all(axis=2)):
        yield f"{unknown} pixels of the reference are unknown, and are left out."
    if scene.brightness is not None:
        yield (
            f"All chains were given the same brightness, estimated with a standard error of "
            f"{100 * scene.brightness.noise:.2g} %."
        )
    for method in scene.methods:
        counts, row = method.counts(), MOVES.index("technique")
        if proposed := counts.proposed[row].sum():
            kind = "jumps" if method.jumps else "technique changes"
            if method.verified:
                kind += ", in an untimed run that verified each"
            yield (
                f"{method.name} accepted {100 * counts.accepted[row].sum() / proposed:.2f} % of "
                f"its {kind}."
            )


def cautions(manifest: Manifest, scene: SceneRuns) -> Iterator[str]:
    """Sentences on anything that makes the scene's scores unreliable."""
    if scene.noise is not None and scene.noise.doubt:
        yield f"The reference {distrust(scene.noise.doubt)}."
    elif scene.brightness is not None and scene.brightness.doubt:
        yield f"The supplied brightness {distrust(scene.brightness.doubt)}."
    lowest = min(method.curves("rel_mse")[1][:, -1].mean() for method in scene.methods)
    if scene.noise is not None and scene.noise.rel_mse > _MOST_NOISE * lowest > 0:
        yield (
            f"The reference's own noise is about {min(scene.noise.rel_mse / lowest, 1):.0%} of the "
            f"lowest relative MSE, which draws the ratios towards 1. Render it for longer."
        ).replace("%", " %")
    if not np.nan_to_num(scene.reference).any():
        yield "The reference is black."
    time = manifest["settings"]["time"]
    for method in scene.methods:
        if (count := len(method.runs)) < manifest["runs"]:
            yield f"{method.name} has finished {count} of {manifest['runs']} runs."
        if (seconds := np.mean([run.seconds[-1] for run in method.runs])) > _MOST_OVERRUN * time:
            yield (
                f"{method.name} took {number(seconds)} s a run and not {time:g} s, so the times "
                f"are not equal. Allow more time, or lower the resolution."
            )
        yield from _cpu_caution(method, manifest["settings"]["threads"])
        if doubts := [run.doubt for run in method.runs if run.doubt]:
            yield (
                f"{len(doubts)} of {count} runs of {method.name} may be far too dark or too "
                f"bright. In the first of them, {doubts[0]}."
            )
        if dropped := sum(run.non_finite for run in method.runs):
            yield f"{method.name} dropped {dropped} samples that were not finite."


def _cpu_caution(method: MethodRuns, threads: int) -> Iterator[str]:
    shares = [
        np.max(run.cpu_seconds) / (threads * run.seconds[-1])
        for run in method.runs
        if run.seconds[-1] >= _SHORTEST_JUDGED
    ]
    if low := [share for share in shares if share < _LEAST_CPU_SHARE]:
        yield (
            f"In {len(low)} of {len(method.runs)} runs, {method.name} got as little as "
            f"{100 * min(low):.0f} % of the CPU time of its {threads} thread{'s' * (threads > 1)}, "
            f"so the times may not be equal. The machine was busy, or has too few cores, or the "
            f"render was too small to occupy them."
        )
