"""Each of our integrators against a peer's."""

from benchmarks import ratios, tables
from benchmarks.plan import Plan
from benchmarks.runner import Runner
from benchmarks.runs import CHAINS, Run

# Each pair is an integrator's name, and the peer whose integrator of that name it is compared with.
PAIRS = {
    "rjmlt": ("rjmlt", "tungsten"),
    "mmlt": ("mmlt", "tungsten"),
    "pt": ("pt", "tungsten"),
    "pt-mitsuba": ("pt", "mitsuba"),
    "bdpt": ("bdpt", "tungsten"),
}

_FIGURES = {
    "Seconds": ratios.seconds,
    "Of them, bootstrap": ratios.bootstrap_seconds,
    "M steps or samples/s": ratios.sample_rate,
    "M rays/s": ratios.ray_rate,
    "relMSE x s": ratios.error_time,
    "Variance x s": ratios.variance_time,
    "Brightness": ratios.brightness,
    "Load, s": ratios.load_seconds,
    "Peak, MB": ratios.peak_megabytes,
}
_LEGEND = (
    "A ratio above 1 is in our favour. relMSE is the mean of (image - reference)^2 / "
    "(reference^2 + 0.01) at the reference's size, and includes the reference's own noise. "
    "Variance is the same mean, taken between two seeds: it needs two repeats, and sees no bias. "
    "Mitsuba renders an export of the scene whose materials differ a little, so it is compared "
    "by variance alone."
)


def measure(plan: Plan, runner: Runner) -> str:
    renderers = {"ours": plan.ours, **plan.peers}
    chosen = [PAIRS[name] for name in plan.pairs]
    sides = list(dict.fromkeys((i, side) for i, peer in chosen for side in ("ours", peer)))
    runs: dict[tuple[str, str], list[list[Run]]] = {side: [] for side in sides}
    for scene in plan.scenes:
        entries = [(renderers[r], plan.job(scene, i, plan.seconds, scored=True)) for i, r in sides]
        for side, repeats in zip(sides, runner.interleave(entries, plan.repeats), strict=True):
            runs[side].append(repeats)

    parts = [tables.section("Pairs", f"Runs of {plan.seconds:g} s. {_LEGEND}")]
    for integrator, peer in chosen:
        name = plan.peers[peer].name
        parts.append(f"### `{integrator}` against {name}'s")
        ours, theirs = runs[integrator, "ours"], runs[integrator, peer]
        if plan.peers[peer].version() is None:
            parts += [f"{name} is absent.", _figures(ours)]
        else:
            both = [side for scene in zip(ours, theirs, strict=True) for side in scene]
            parts += [_ratios(plan, integrator, peer, ours, theirs), _figures(both)]
    return "\n\n".join(parts)


def _ratios(
    plan: Plan, integrator: str, peer: str, ours: list[list[Run]], theirs: list[list[Run]]
) -> str:
    gains, savings = list(zip(ours, theirs, strict=True)), list(zip(theirs, ours, strict=True))
    unit = "Steps/s" if integrator in CHAINS else "Samples/s"
    columns = {
        "Scene": [*plan.scenes, "**Geometric mean**"],
        unit: tables.ratio_column(ratios.sample_rate, gains),
    }
    if integrator in CHAINS:
        # Tungsten's bootstrap is a separate phase, which this column leaves out. Ours is
        # interleaved with the chains, so its time still counts.
        columns["Steps/s, its bootstrap aside"] = tables.ratio_column(ratios.steady_rate, gains)
    if peer != "mitsuba":
        columns["relMSE x time"] = tables.ratio_column(ratios.error_time, savings)
    columns["Variance x time"] = tables.ratio_column(ratios.variance_time, savings)
    return tables.table(list(columns), zip(*columns.values(), strict=True))


def _figures(sides: list[list[Run]]) -> str:
    """A table of geometric means, with only the columns for which some renderer has a value."""
    columns = {
        title: metric
        for title, metric in _FIGURES.items()
        if any(metric(run) for runs in sides for run in runs)
    }
    rows = []
    for runs in sides:
        job = runs[0].job
        setting = f"{job.resolution[0]}x{job.resolution[1]}, {job.filter}, {job.max_depth}"
        finished = sum(run.status == "ok" for run in runs)
        means = (ratios.spread(ratios.values(metric, runs)) for metric in columns.values())
        cells = [tables.number(mean.mean) if mean else tables.UNKNOWN for mean in means]
        count = str(finished) if finished else tables.spread(None, runs)
        rows.append([job.scene.name, setting, runs[0].renderer, count, *cells])
    return tables.table(["Scene", "Size, filter, segments", "Renderer", "Runs", *columns], rows)
