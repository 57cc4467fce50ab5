"""The efficiency of `rjmlt+` against the best engine of the best peer on each scene."""

import math

from benchmarks import ratios, tables
from benchmarks.plan import Plan
from benchmarks.ratios import Metric
from benchmarks.runner import Runner
from benchmarks.runs import Run

ENGINES = {
    "tungsten": ("pt", "bdpt", "mmlt", "ppm"),
    "luxcore": ("pt", "metropolis", "hybrid", "bdpt", "photongi"),
    "cycles": ("pt", "guided"),
    "mitsuba": ("llvm",),
}
# The best engines of the two best peers on each scene, in earlier measurements.
SHORTLIST = {
    "cornell-box": [("tungsten", "pt"), ("mitsuba", "llvm")],
    "veach-bidir": [("tungsten", "bdpt"), ("luxcore", "bdpt")],
    "veach-ajar": [("tungsten", "mmlt"), ("luxcore", "metropolis")],
    "glass-of-water": [("mitsuba", "llvm"), ("tungsten", "pt")],
    "water-caustic": [("tungsten", "ppm"), ("luxcore", "photongi")],
}
SCENES = list(SHORTLIST)

# Light that an engine never finds adds no variance. So by variance, an engine is ranked only if
# its mean brightness is this close to the reference's.
_BRIGHTNESS_TOLERANCE = 0.1


def measure(plan: Plan, runner: Runner) -> str:
    every = [(peer, engine) for peer, engines in ENGINES.items() for engine in engines]
    title, metric = ratios.SCORES[plan.score]
    winners, details = [], []
    for scene in plan.scenes:
        chosen = SHORTLIST.get(scene, every) if plan.shortlist else every
        methods = [(plan.ours, "rjmlt+"), *((plan.peers[peer], name) for peer, name in chosen)]
        jobs = [(renderer, plan.box_job(scene, name, plan.seconds)) for renderer, name in methods]
        ours, *theirs = runner.interleave(jobs, plan.repeats)
        winners.append((best(theirs, metric), ours))
        details += [
            [scene, _name(runs), *(tables.figure(m, runs) for m in (metric, ratios.brightness))]
            for runs in (ours, *sorted(theirs, key=lambda runs: _mean(metric, runs)))
        ]
    # Where no peer has a figure, the ratio is unknown in every repeat.
    sides = [(winner, ours if winner else []) for winner, ours in winners]
    rows = zip(
        [*plan.scenes, "**Geometric mean**"],
        [*(_name(winner) if winner else "none" for winner, _ in winners), ""],
        tables.ratio_column(metric, sides),
        strict=True,
    )
    legend = f"Runs of {plan.seconds:g} s at the reference's size, with the box filter."
    if plan.score == "variance":
        legend += (
            " Variance sees no bias, such as a photon mapper's blur. An engine whose brightness "
            f"is off by over {_BRIGHTNESS_TOLERANCE:.0%} is not ranked."
        )
    else:
        legend += tables.inexact_references(plan.scenes)
    return tables.section(
        "`rjmlt+` against the best peer",
        legend,
        tables.table(["Scene", "Best peer", f"Its {title} over ours"], rows),
        tables.table(["Scene", "Engine", title, "Brightness"], details),
    )


def best(engines: list[list[Run]], metric: Metric) -> list[Run]:
    """The runs of the engine with the lowest mean of `metric`. Empty if no engine can be ranked."""
    ranked = [runs for runs in engines if _mean(metric, runs) < math.inf]
    if metric is ratios.variance_time:
        ranked = [
            runs
            for runs in ranked
            if abs(_mean(ratios.brightness, runs) - 1) <= _BRIGHTNESS_TOLERANCE
        ]
    return min(ranked, key=lambda runs: _mean(metric, runs), default=[])


def _mean(metric: Metric, runs: list[Run]) -> float:
    spread = ratios.spread(ratios.values(metric, runs))
    return spread.mean if spread else math.inf


def _name(runs: list[Run]) -> str:
    return f"{runs[0].renderer} `{runs[0].job.integrator}`"
