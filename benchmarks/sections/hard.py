"""Whether `rjmlt+` matches the reference where the light is hard to find."""

from dataclasses import replace

from benchmarks import tables
from benchmarks.plan import Plan
from benchmarks.runner import Runner
from benchmarks.runs import Run

SCENES = ["pool-point", "ball-in-mirror", "waves-in-mirror", "sun-window", "many-lights"]

_BRIGHTNESS = 0.03
_REGION_ERROR = 0.1
_REL_MSE = 0.01


def measure(plan: Plan, runner: Runner) -> str:
    jobs = [plan.box_job(scene, "rjmlt+", plan.seconds) for scene in plan.scenes]
    entries = [(plan.ours, replace(job, any_brightness=True)) for job in jobs]
    rows = [
        [
            runs[0].job.scene.name,
            _range([run.channel_brightness for run in runs], runs),
            _range([run.region_error for run in runs], runs),
            _range([run.rel_mse for run in runs], runs),
            f"{sum(map(matches, runs))} of {len(runs)}",
        ]
        for runs in runner.interleave(entries, plan.repeats)
    ]
    return tables.section(
        "Hard light",
        f"`rjmlt+` in runs of {plan.seconds:g} s, from the least to the greatest figure of the "
        f"seeds. A run matches if its brightness is within {_BRIGHTNESS:.0%} in every channel, "
        f"nine in ten regions of an 8x8 grid are within {_REGION_ERROR:.0%}, and its relMSE is "
        f"under {_REL_MSE:g}.",
        tables.table(["Case", "Brightness", "Region error", "relMSE", "Seeds that match"], rows),
    )


def matches(run: Run) -> bool:
    if run.channel_brightness is None or run.region_error is None or run.rel_mse is None:
        return False
    return (
        abs(run.channel_brightness - 1) <= _BRIGHTNESS
        and run.region_error <= _REGION_ERROR
        and run.rel_mse < _REL_MSE
    )


def _range(values: list[float | None], runs: list[Run]) -> str:
    """Unlike a geometric mean, this keeps the zeros of a black image."""
    known = [value for value in values if value is not None]
    if not known:
        return tables.spread(None, runs)
    return " to ".join(dict.fromkeys(f"{value:#.4g}" for value in (min(known), max(known))))
