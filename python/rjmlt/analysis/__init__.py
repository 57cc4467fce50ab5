"""Experiments on the integrators. They need the extra: `pip install "rjmlt[analysis]"`.

`rjmlt.compare` makes a `Comparison`, and the module `rjmlt.analysis.figures` draws it.
"""

from rjmlt import _exports
from rjmlt.analysis._compare import Comparison
from rjmlt.analysis._comparison.results import Score
from rjmlt.analysis._experiment_1d.experiment import Experiment1D, experiment_1d
from rjmlt.analysis._experiment_1d.histograms import Histograms

__all__ = ["Comparison", "Experiment1D", "Histograms", "Score", "experiment_1d"]

_exports.publish(__name__)
