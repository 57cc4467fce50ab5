"""The figure of the 1D experiment."""

from collections.abc import Mapping

import numpy as np

from rjmlt.analysis._experiment_1d.chains import TECHNIQUES, Floats
from rjmlt.analysis._experiment_1d.histograms import Histograms

try:
    from matplotlib.figure import Figure
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        'figures need matplotlib: run `pip install "rjmlt[analysis]"`', name=error.name
    ) from error

_TITLES = {
    "mmlt": "(a) MMLT",
    "no-jacobian": "(b) Jumps without Jacobians",
    "fixed-point": "(c) Jumps to a fixed point",
    "rjmlt": "(d) RJMLT",
}
# From the Okabe-Ito palette, which colour-blind readers can tell apart.
_COLOURS = ("#56b4e9", "#e69f00", "#009e73")


def plot(
    edges: Floats, target: Floats, mis_weights: Floats, by_chain: Mapping[str, Histograms]
) -> Figure:
    """Draws the fields of an `Experiment1D`."""
    figure = Figure(figsize=(11, 5), layout="constrained")
    axes = figure.subplots(2, len(by_chain), sharex=True, sharey="row")
    centres = (edges[:-1] + edges[1:]) / 2
    for (top, bottom), (name, histograms) in zip(axes.T, by_chain.items(), strict=True):
        top.set_title(_TITLES[name], fontsize="medium")
        top.stairs(histograms.density, edges, fill=True, color="#b4bccc", label="chain")
        top.plot(centres, target, color="black", linewidth=1.2, label="target")

        floor = np.zeros_like(centres)
        for technique, colour, share in zip(
            TECHNIQUES, _COLOURS, np.nan_to_num(histograms.usage), strict=True
        ):
            bottom.stairs(
                floor + share, edges, baseline=floor, fill=True, color=colour, label=technique
            )
            floor = floor + share
        borders = mis_weights.cumsum(axis=0)[:-1]
        lines = bottom.plot(centres, borders.T, color="black", linewidth=1.2)
        lines[0].set_label("MIS weights")
        bottom.set(xlabel="position", xlim=(0, 1), ylim=(0, 1))

    axes[0, 0].set_ylabel("density")
    axes[1, 0].set_ylabel("share of techniques")
    for last in axes[:, -1]:
        last.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, reverse=True)
    return figure
