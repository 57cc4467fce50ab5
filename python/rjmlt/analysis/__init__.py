"""Experiments on the integrators. They need the extra: `pip install "rjmlt[analysis]"`.

`rjmlt.compare` makes a `Comparison`, and the module `rjmlt.analysis.figures` draws it.
"""

from rjmlt.analysis._comparison.results import Comparison, Score
from rjmlt.analysis._experiment_1d.experiment import Experiment1D, Histograms, experiment_1d

__all__ = ["Comparison", "Experiment1D", "Histograms", "Score", "experiment_1d"]
