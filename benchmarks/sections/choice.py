"""The efficiency of `rjmlt+` against path tracing and plain RJMLT."""

import math
from statistics import fmean, geometric_mean, stdev

from benchmarks import ratios, tables
from benchmarks.plan import Plan
from benchmarks.runner import Runner
from benchmarks.runs import Run


def measure(plan: Plan, runner: Runner) -> str:
    baselines = {
        "`pt`": (plan.ours, "pt"),
        "`rjmlt`": (plan.ours, "rjmlt"),
        "Tungsten's RJMLT": (plan.peers["tungsten"], "rjmlt"),
    }
    methods = {"`rjmlt+`": (plan.ours, "rjmlt+"), **baselines}
    results = {}
    for scene in plan.scenes:
        jobs = [(r, plan.job(scene, i, plan.seconds, scored=True)) for r, i in methods.values()]
        results[scene] = runner.interleave(jobs, plan.repeats)
    return tables.section(
        "`rjmlt+`",
        f"relMSE x seconds, in runs of {plan.seconds:g} s. Unlike elsewhere these are arithmetic "
        "means, in which a rare bad run counts in full, with their standard errors.",
        tables.table(
            ["Scene", *methods], [[scene, *map(_error, runs)] for scene, runs in results.items()]
        ),
        "How many times lower that of `rjmlt+` is:",
        tables.table(["Scene", *baselines], _gains(results)),
    )


def _values(runs: list[Run]) -> list[float]:
    return [value for value in ratios.values(ratios.error_time, runs) if value]


def _error(runs: list[Run]) -> str:
    values = _values(runs)
    if not values:
        return tables.spread(None, runs)
    text = tables.number(fmean(values))
    if len(values) > 1:
        text += f" ± {stdev(values) / math.sqrt(len(values)):.2g}"
    return text if len(values) == len(runs) else f"{text}, from {len(values)} runs"


def _gains(results: dict[str, list[list[Run]]]) -> list[list[str]]:
    gains = {}
    for scene, runs in results.items():
        ours, *others = map(_values, runs)
        gains[scene] = [fmean(other) / fmean(ours) if ours and other else None for other in others]
    gains["**Geometric mean**"] = [
        geometric_mean(column) if all(column) else None
        for column in zip(*gains.values(), strict=True)
    ]
    return [
        [scene, *(tables.number(gain) if gain else tables.UNKNOWN for gain in row)]
        for scene, row in gains.items()
    ]
