"""The histograms of the 1D experiment, with their standard errors."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Histograms:
    """The positions that one kind of chain visited, and the techniques that it used there.

    The errors are standard errors, from the spread across independent chains.

    Attributes:
        density: The density of the chains' positions, (bins,).
        density_error: The standard error of `density`.
        usage: Each technique's share of the visits to a bin, (3, bins), in the order triangular,
            step, mixture. NaN in a bin with no visit.
        usage_error: The standard error of `usage`.
    """

    density: NDArray[np.float64]
    density_error: NDArray[np.float64]
    usage: NDArray[np.float64]
    usage_error: NDArray[np.float64]


def from_visits(visits: NDArray[np.int64]) -> Histograms:
    """`visits` holds counts by chain, technique and bin."""
    chains, _, bins = visits.shape
    in_bin = visits.sum(axis=1, keepdims=True)
    density = in_bin[:, 0] * bins / visits[0].sum()
    with np.errstate(invalid="ignore"):
        usage = visits.sum(axis=0) / in_bin.sum(axis=0)
        # Usage is a ratio of two means, so its error comes from the linearised residuals.
        residuals = (visits - usage * in_bin) / in_bin.mean(axis=0)
    return Histograms(
        density=density.mean(axis=0),
        density_error=density.std(axis=0, ddof=1) / np.sqrt(chains),
        usage=usage,
        usage_error=residuals.std(axis=0, ddof=1) / np.sqrt(chains),
    )
