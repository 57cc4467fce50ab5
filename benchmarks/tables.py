"""Markdown for figures, ratios and failures."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from benchmarks import ratios
from benchmarks.ratios import Metric, Spread
from benchmarks.runs import Run

UNKNOWN = "n/a"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(c.replace('|', '/') for c in line)} |" for line in lines)


def section(title: str, *paragraphs: str) -> str:
    return "\n\n".join((f"## {title}", *paragraphs))


def inexact_references(scenes: Sequence[str]) -> str:
    """A sentence for a legend on each scene whose error is scored by variance."""
    return "".join(
        f" `{name}` is scored by the variance between seeds, which takes two repeats."
        for name in (Path(scene).name for scene in scenes)
        if name in ratios.INEXACT_REFERENCES
    )


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}"


def spread(value: Spread | None, runs: Iterable[Run] = ()) -> str:
    """Formats a mean and its range or, if there is no value, how the runs failed."""
    if value is None:
        return ", ".join(sorted({run.status for run in runs} - {"ok"})) or UNKNOWN
    mean, low, high = map(number, (value.mean, value.low, value.high))
    return mean if low == high else f"{mean} ({low} to {high})"


def figure(metric: Metric, runs: Sequence[Run]) -> str:
    return spread(ratios.spread(ratios.values(metric, runs)), runs)


def ratio(metric: Metric, above: Sequence[Run], below: Sequence[Run]) -> str:
    value = ratios.ratio(ratios.values(metric, above), ratios.values(metric, below))
    return spread(value, [*above, *below])


def ratio_column(metric: Metric, scenes: Sequence[tuple[list[Run], list[Run]]]) -> list[str]:
    """Each scene's ratio of its first runs to its second, then the geometric mean of those."""
    each = [ratios.ratio(ratios.values(metric, a), ratios.values(metric, b)) for a, b in scenes]
    known = [value for value in each if value]
    mean = spread(ratios.overall(known)) if known else UNKNOWN
    if 0 < len(known) < len(scenes):
        mean += f", over {len(known)} of {len(scenes)} scenes"
    return [*(ratio(metric, above, below) for above, below in scenes), mean]


def failures(runs: Sequence[Run]) -> str:
    groups: dict[tuple[str, str, str], list[Run]] = {}
    for run in runs:
        groups.setdefault((run.job.scene.name, run.renderer, run.job.integrator), []).append(run)
    rows = []
    for names, attempts in groups.items():
        if failed := [run for run in attempts if run.status != "ok"]:
            causes = list(dict.fromkeys(f"{run.status} ({run.detail})" for run in failed))
            if len(causes) > 3:
                causes[2:] = [f"and {len(causes) - 2} more, in the raw figures"]
            rows.append([*names, f"{len(failed)} of {len(attempts)}", "; ".join(causes)])
    if not rows:
        return section("Failed runs", f"None of {len(runs)}.")
    return section(
        "Failed runs",
        "These are in no other figure. A peer's are retried with another seed, time-outs aside.",
        table(["Scene", "Renderer", "Integrator", "Failed", "How"], rows),
    )
