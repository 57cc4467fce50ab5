"""The efficiency of `rjmlt+` against `pt` and an earlier release, in short and long renders."""

from benchmarks import ratios, tables
from benchmarks.plan import Plan
from benchmarks.runner import Runner

SCENES = [
    "cornell-box",
    "veach-mis",
    "veach-bidir",
    "veach-ajar",
    "staircase",
    "glass-of-water",
    "kitchen",
    "living-room",
    "classroom",
]


def measure(plan: Plan, runner: Runner) -> str:
    legend = "At the reference's size, with the box filter. A ratio above 1 favours `rjmlt+`."
    legend += tables.inexact_references(plan.scenes) if plan.score == "error" else ""
    parts = [tables.section("`rjmlt+` against `pt` and an earlier release", legend)]
    for seconds in plan.times or [plan.seconds]:
        parts += [f"### Runs of {seconds:g} s", *_tables(plan, runner, seconds)]
    return "\n\n".join(parts)


def _tables(plan: Plan, runner: Runner, seconds: float) -> list[str]:
    title, metric = ratios.SCORES[plan.score]
    methods = {
        "`rjmlt+`": (plan.ours, "rjmlt+"),
        "`pt`": (plan.ours, "pt"),
        "Earlier `rjmlt+`": (plan.peers["earlier"], "rjmlt+"),
    }
    results = {}
    for scene in plan.scenes:
        jobs = [(r, plan.box_job(scene, name, seconds)) for r, name in methods.values()]
        results[scene] = dict(zip(methods, runner.interleave(jobs, plan.repeats), strict=True))
    gains = {"Scene": [*plan.scenes, "**Geometric mean**"]}
    for name in list(methods)[1:]:
        sides = [(runs[name], runs["`rjmlt+`"]) for runs in results.values()]
        gains[f"{name}: its {title} over ours"] = tables.ratio_column(metric, sides)
    figures = {title: metric, "Brightness": ratios.brightness, "Seconds": ratios.seconds}
    details = [
        [scene, name, *(tables.figure(figure, runs) for figure in figures.values())]
        for scene, of_scene in results.items()
        for name, runs in of_scene.items()
    ]
    return [
        tables.table(list(gains), zip(*gains.values(), strict=True)),
        tables.table(["Scene", "Integrator", *figures], details),
    ]
