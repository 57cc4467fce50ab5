"""Runs the paper's 1D experiment and gathers its histograms."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from rjmlt import _arguments
from rjmlt.analysis._experiment_1d import chains as chains_1d
from rjmlt.analysis._experiment_1d.histograms import Histograms, from_visits

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Steps. The chains' dependence on their start decays by a factor of e in under 20 steps.
_BURN_IN = 200
_NODES_PER_BIN = 1000


@dataclass(frozen=True, eq=False)
class Experiment1D:
    """The outcome of `experiment_1d`.

    Attributes:
        edges: The edges of the bins, (bins + 1,).
        target: What a correct chain's `density` converges to, (bins,).
        mis_weights: What a correct chain's `usage` converges to, (3, bins).
        histograms: For each of "mmlt", "no-jacobian", "fixed-point" and "rjmlt".
    """

    edges: NDArray[np.float64]
    target: NDArray[np.float64]
    mis_weights: NDArray[np.float64]
    histograms: Mapping[str, Histograms]

    def plot(self) -> "Figure":
        """The paper's figure: a column for each chain, with density above and usage below."""
        from rjmlt.analysis._experiment_1d.plot import plot  # Needs matplotlib.

        return plot(self.edges, self.target, self.mis_weights, self.histograms)


def experiment_1d(
    *, chains: int = 4096, steps: int = 1000, bins: int = 50, seed: int = 0
) -> Experiment1D:
    """The paper's 1D experiment: four Markov chains with no large steps, two of them wrong.

    They sample a sinusoid on [0, 1] through three techniques. "mmlt" changes technique by small
    steps and "rjmlt" by reversible jumps. "no-jacobian" leaves the Jacobian out of a jump's
    acceptance, and "fixed-point" inverts to the middle of an ambiguous interval.

    Args:
        chains: Independent chains of each kind, at least 2.
        steps: Recorded steps of each chain, after a burn-in from uniform random numbers.
        bins: Bins of the histograms.
        seed: The same seed gives the same histograms.
    """
    chains = _arguments.integer("chains", chains, 2)
    steps = _arguments.integer("steps", steps, 1)
    bins = _arguments.integer("bins", bins, 1)
    streams = np.random.default_rng(_arguments.seed(seed)).spawn(len(chains_1d.MOVES))

    x = (np.arange(bins * _NODES_PER_BIN).reshape(bins, -1) + 0.5) / (bins * _NODES_PER_BIN)
    target = chains_1d.target(x)
    return Experiment1D(
        edges=np.linspace(0.0, 1.0, bins + 1),
        target=target.mean(axis=-1),
        mis_weights=(chains_1d.mis_weights(x) * target).sum(axis=-1) / target.sum(axis=-1),
        histograms={
            name: from_visits(_count_visits(move, chains, steps, bins, rng))
            for (name, move), rng in zip(chains_1d.MOVES.items(), streams, strict=True)
        },
    )


def _count_visits(
    move: chains_1d.Move, chains: int, steps: int, bins: int, rng: np.random.Generator
) -> NDArray[np.int64]:
    """Visits by chain, technique and bin."""
    states = rng.random((3, chains))
    for _ in range(_BURN_IN):
        states = move(states, rng)
    visits = np.zeros((chains, len(chains_1d.TECHNIQUES), bins), np.int64)
    chain = np.arange(chains)
    for _ in range(steps):
        states = move(states, rng)
        where = np.minimum(chains_1d.sample(states) * bins, bins - 1).astype(np.intp)
        visits[chain, chains_1d.technique(states), where] += 1
    return visits
