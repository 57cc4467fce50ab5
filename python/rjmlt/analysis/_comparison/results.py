"""A saved comparison, and its table of results."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rjmlt._errors import InputError, choices, escaped
from rjmlt.analysis._comparison import statistics, store
from rjmlt.analysis._comparison.scene_runs import MethodRuns, SceneRuns
from rjmlt.analysis._comparison.statistics import Estimate
from rjmlt.analysis._metrics import METRICS

QUANTITIES = METRICS | {"mse_deviation": "deviation of MSE", "flicker": "flicker"}


@dataclass(frozen=True, kw_only=True)
class Score:
    """One metric of one method on one scene. What does not apply, or needs more runs, is NaN.

    Each `low` and `high` bounds a 95 % confidence interval. The baseline is the first method.

    Attributes:
        metric: "mse", "rel_mse", "mape" or "flip", each a mean over the runs' final images;
            "mse_deviation", the standard deviation of their MSE; or "flicker".
        runs: How many have finished.
        ratio: `value` over the baseline's.
        verdict: "baseline", "lower", "higher", "within the noise" or "too few runs".
        equal_time: The seconds in which this method reaches the baseline's final error.
        extrapolated: Whether `equal_time` lies outside the snapshots.
    """

    scene: str
    method: str
    metric: str
    runs: int
    value: float
    low: float
    high: float
    ratio: float
    ratio_low: float
    ratio_high: float
    verdict: str
    equal_time: float
    equal_time_low: float
    equal_time_high: float
    extrapolated: bool


class SavedRuns:
    """The data and scores of a comparison's folder. `Comparison` adds the report to them."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        self._manifest = manifest = store.read_manifest(self.folder)
        try:
            scenes = [SceneRuns(self.folder, manifest, i) for i in range(len(manifest["scenes"]))]
            self.methods: tuple[str, ...] = tuple(method["name"] for method in manifest["methods"])
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{self.folder / store.MANIFEST} is damaged: {error!r}") from None
        self._scenes = {
            scene.name: scene for scene in scenes if all(runs.numbers for runs in scene.methods)
        }
        self.scenes = tuple(self._scenes)

    def scores(self) -> list[Score]:
        """A row for each scene, metric and method. `pandas.DataFrame` takes the list."""
        return [score for scene in self._scenes.values() for score in scores_of(scene)]

    def errors(
        self, scene: str, method: str, metric: str = "rel_mse"
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The seconds and the errors along each run, both of shape (runs, snapshots)."""
        if method not in self.methods:
            raise InputError(f"unknown method {method!r}{choices(str(method), self.methods)}")
        if metric not in METRICS:
            raise ValueError(f"unknown metric {metric!r}{choices(str(metric), METRICS)}")
        return self._scene(scene).methods[self.methods.index(method)].curves(metric)

    def _scene(self, name: str | None) -> SceneRuns:
        """The runs on the scene with this name, or on the first scene for None."""
        if not self.scenes:
            raise InputError(f"{self.folder} has no scene on which every method has finished a run")
        if name is not None and name not in self._scenes:
            raise InputError(f"unknown scene {name!r}{choices(str(name), self.scenes)}")
        return self._scenes[name or self.scenes[0]]

    def __repr__(self) -> str:
        methods, scenes = ", ".join(self.methods), ", ".join(self.scenes) or "nothing"
        return escaped(f"<Comparison of {methods} on {scenes}>")


def scores_of(scene: SceneRuns) -> Iterator[Score]:
    baseline = scene.methods[0]
    for metric in QUANTITIES:
        for method in scene.methods:
            estimate = _estimate(method, metric)
            ratio = time = Estimate(math.nan)
            verdict, extrapolated = "baseline", False
            if method is not baseline:
                ratio = estimate.over(_estimate(baseline, metric))
                verdict = statistics.verdict(ratio)
                if metric in METRICS:
                    time, extrapolated = _equal_time(method, baseline, metric)
            yield Score(
                scene=scene.name,
                method=method.name,
                metric=metric,
                runs=len(method.runs),
                value=estimate.value,
                low=estimate.interval()[0],
                high=estimate.interval()[1],
                ratio=ratio.value,
                ratio_low=ratio.interval()[0],
                ratio_high=ratio.interval()[1],
                verdict=verdict,
                equal_time=time.value,
                equal_time_low=time.interval()[0],
                equal_time_high=time.interval()[1],
                extrapolated=extrapolated,
            )


def _final(method: MethodRuns, metric: str) -> NDArray[np.float64]:
    return method.curves(metric)[1][:, -1]


def _estimate(method: MethodRuns, metric: str) -> Estimate:
    if metric == "flicker":
        return method.flicker
    if metric == "mse_deviation":
        return statistics.deviation(_final(method, "mse"))
    return statistics.mean(_final(method, metric))


def _equal_time(method: MethodRuns, baseline: MethodRuns, metric: str) -> tuple[Estimate, bool]:
    all_seconds, curves = method.curves(metric)
    seconds = all_seconds.mean(axis=0)
    time = statistics.time_to_reach(seconds, curves, _final(baseline, metric))
    return time, bool(time.value < seconds[0] or time.value > seconds[-1])
