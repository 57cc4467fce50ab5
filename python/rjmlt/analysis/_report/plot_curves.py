"""A comparison's plots of error and of acceptance."""

import math
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, PercentFormatter

from rjmlt._runtime.result import MOVES
from rjmlt.analysis._comparison.results import SavedRuns
from rjmlt.analysis._metrics import METRICS

# The Okabe-Ito palette, which colour-blind readers can tell apart.
COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_MARKERS = "os^Dv"
_FEWEST_PROPOSALS = 100


def literal(name: str, width: int = 40) -> str:
    """Wraps a name, and escapes what matplotlib would read as maths ($) or a hidden label (_)."""
    text = textwrap.fill(name, width).replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def error_over_time(
    comparison: SavedRuns, scene: str | None = None, metrics: Sequence[str] = ("mse",)
) -> Figure:
    """The mean error against time, in a band of one standard deviation across the runs.

    There is a panel for each of `metrics` on `scene`, or on every scene if that is None.
    """
    comparison._scene(scene)
    metrics = [metrics] if isinstance(metrics, str) else metrics
    scenes = comparison.scenes if scene is None else [scene]
    panels = [(name, metric) for name in scenes for metric in metrics]
    if not panels:
        raise ValueError("metrics is empty")
    columns = len(panels) if len(panels) < 4 else 2 if len(panels) == 4 else 3
    rows = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(max(4.4 * columns, 6), 2.9 * rows + 0.6), layout="constrained")
    for index, (name, metric) in enumerate(panels):
        axes = figure.add_subplot(rows, columns, index + 1)
        _draw_errors(axes, comparison, name, metric)
        if len(scenes) > 1:
            axes.set_title(literal(name), fontsize="medium")
    if len(scenes) == 1:
        figure.suptitle(literal(scenes[0], 70), fontsize="medium")
    figure.legend(
        handles=figure.axes[0].get_lines(),
        loc="outside lower center",
        ncols=min(len(comparison.methods), 2 * columns),
        frameon=False,
    )
    return figure


def _draw_errors(axes: Axes, comparison: SavedRuns, scene: str, metric: str) -> None:
    bottoms, tops = [], []
    for index, method in enumerate(comparison.methods):
        all_seconds, errors = comparison.errors(scene, method, metric)
        seconds, mean = all_seconds.mean(axis=0), errors.mean(axis=0)
        deviation = errors.std(axis=0, ddof=1) if len(errors) > 1 else 0
        colour, marker = COLOURS[index % len(COLOURS)], _MARKERS[index % len(_MARKERS)]
        axes.plot(seconds, mean, color=colour, marker=marker, markersize=4, label=literal(method))
        axes.fill_between(
            seconds, mean - deviation, mean + deviation, color=colour, alpha=0.18, linewidth=0
        )
        bottoms.append(np.maximum(mean - deviation, mean / 2).min())  # A band may reach below 0.
        tops.append((mean + deviation).max())
    axes.set(xscale="log", xlabel="render time (s)", ylabel=METRICS[metric])
    _plain_log_ticks(axes.xaxis)
    if min(bottoms) > 0:
        axes.set(yscale="log", ylim=(min(bottoms) / 1.1, max(tops) * 1.1))
        _plain_log_ticks(axes.yaxis)
    axes.grid(alpha=0.25)


def _plain_log_ticks(axis: Axis) -> None:
    low, high = axis.get_view_interval()
    if high < 8 * low:
        axis.set_major_locator(MaxNLocator(5))
    else:
        axis.set_major_locator(LogLocator(subs=(1,) if high > 300 * low else (1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())


def acceptance(comparison: SavedRuns, scene: str | None = None) -> Figure:
    """The share of small steps, technique changes and jumps that are accepted.

    A path length is drawn if it had at least 100 such proposals.
    """
    runs = comparison._scene(scene)
    figure = Figure(figsize=(8.8, 3.6), layout="constrained")
    axes = figure.add_subplot()
    for index, method in enumerate(runs.methods):
        counts = method.counts()
        changes = "jumps" if method.jumps else "small steps that change the technique"
        kinds = {"small": "small steps that keep the technique", "technique": changes}
        for row, move in enumerate(MOVES):
            lengths = np.flatnonzero(counts.proposed[row] >= _FEWEST_PROPOSALS)
            lengths = lengths[lengths > 0]
            if move in kinds and lengths.size:
                axes.plot(
                    lengths,
                    counts.accepted[row, lengths] / counts.proposed[row, lengths],
                    color=COLOURS[index % len(COLOURS)],
                    linestyle=":" if move == "small" else "-",
                    marker=_MARKERS[index % len(_MARKERS)],
                    markersize=4,
                    markerfacecolor="white" if move == "small" else None,
                    label=literal(f"{method.name}: {kinds[move]}", 32),
                )
    if axes.get_lines():
        figure.legend(loc="outside right center", frameon=False)
    else:
        axes.text(0.5, 0.5, "no chain has proposals by path length", ha="center")
    axes.set(xlabel="path length (segments)", ylabel="proposals accepted", ylim=(-0.03, 1.04))
    axes.set_title(literal(runs.name, 60), fontsize="medium")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(alpha=0.25)
    return figure
