"""Aliases for private modules that have moved, so that pickles which name them still load."""

import sys
from collections.abc import Callable
from types import ModuleType

from rjmlt import _readers
from rjmlt._runtime import integrators, job, merge, progress, render, result, signals
from rjmlt.analysis import _compare
from rjmlt.analysis._comparison import results, scene_runs, statistics, store
from rjmlt.analysis._experiment_1d import experiment, histograms

_FORMER_MODULES: dict[str, tuple[Callable[..., object], ...]] = {
    "rjmlt._formats": (_readers.load_scene, _readers.mesh_scene),
    "rjmlt._integrators": tuple(integrators.INTEGRATORS.values()),
    "rjmlt._job": (job.Job,),
    "rjmlt._merge": (merge.merge,),
    "rjmlt._progress": (progress.Progress,),
    "rjmlt._render": (render.render,),
    "rjmlt._result": (result.RenderInterrupted, result.Result, result.Stats),
    "rjmlt._signals": (signals.Terminated,),
    "rjmlt.analysis._comparing": (_compare.compare,),
    "rjmlt.analysis._comparison": (_compare.Comparison, results.Score),
    "rjmlt.analysis._experiment_1d": (
        experiment.Experiment1D,
        experiment.experiment_1d,
        histograms.Histograms,
    ),
    "rjmlt.analysis._scene_runs": (scene_runs.MethodRuns, scene_runs.SceneRuns),
    "rjmlt.analysis._statistics": (statistics.Estimate,),
    "rjmlt.analysis._store": (
        store.Breakdown,
        store.Brightness,
        store.Counts,
        store.Noise,
        store.Run,
        store.SceneFiles,
    ),
}


def alias_former_modules() -> None:
    """Makes each class and function importable from the module that used to define it."""
    for name, members in _FORMER_MODULES.items():
        module = sys.modules.setdefault(name, ModuleType(name))
        vars(module).update({member.__name__: member for member in members})
