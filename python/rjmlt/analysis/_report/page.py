"""index.html: the values that the template `page.html` is filled with."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from rjmlt.analysis._comparison.results import QUANTITIES, Score
from rjmlt.analysis._comparison.scene_runs import SceneRuns
from rjmlt.analysis._comparison.store import Manifest
from rjmlt.analysis._extras import require
from rjmlt.analysis._report import viewer, wording

FORMATS = ("png", "svg", "pdf")

_ERRORS = "The line is the mean over the runs, and the band one standard deviation across them."
_FIGURES = {
    "mse-over-time": ("MSE over time", _ERRORS),
    "error-over-time": ("Error over time", _ERRORS),
    "acceptance": (
        "Acceptance by path length",
        "Every jump counted here was verified by retracing it: those of rjmlt in an untimed run, "
        "and those of rjmlt+ in the timed runs, since it always does so.",
    ),
    "equal-time-images": (
        "Equal-time images",
        "Each method's first run. The insets are where the error of all methods together is "
        "largest.",
    ),
    "error-maps": ("Where the error is", "Each pixel's MSE over all runs. Darker is better."),
    "flicker-maps": (
        "Where it flickers",
        "How much each displayed pixel varies from one seed to the next. Darker is better.",
    ),
    "path-lengths": (
        "Light by path length",
        "A short bidirectional render, split by the segments in a path: 2 is direct light.",
    ),
    "techniques": (
        "Light by technique",
        "The same render, split by the number s of vertices that were sampled from the light, "
        "with their MIS weights.",
    ),
}
_GLOSSARY = {
    "MSE": "The mean of (image - reference)² over pixels and channels.",
    "relative MSE": "The same, with each term divided by reference² + 0.01.",
    "MAPE": "The mean of |image - reference| / (|reference| + 0.01).",
    "FLIP": "The perceived difference between the tone-mapped images, from 0 to 1.",
    "deviation of MSE": "The standard deviation of the MSE from run to run.",
    "flicker": "The standard deviation of a displayed pixel from run to run, as a root mean square "
    "over the image. White is 1.",
    "within the noise": "The ratio's 95 % confidence interval includes 1, so these runs do not "
    "show which method is better.",
    "time to equal error": "How long a method takes to reach the error that the baseline has at "
    "the end of its runs.",
}


def render(
    manifest: Manifest,
    scenes: Sequence[SceneRuns],
    scores: Sequence[Score],
    figures: Mapping[str, Sequence[str]],
) -> str:
    """Returns the page's HTML. `figures` maps each scene to the names of its drawn figures."""
    jinja2 = require("jinja2", "reports")
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("rjmlt.analysis._report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    shown = {scene.name for scene in scenes}
    page: str = templates.get_template("page.html").render(
        manifest=manifest,
        scenes=scenes,
        scores=scores,
        figures=figures,
        waiting=[entry["name"] for entry in manifest["scenes"] if entry["name"] not in shown],
        methods={method["name"]: _in_full(method) for method in manifest["methods"]},
        settings=_settings(manifest),
        FIGURES=_FIGURES,
        FORMATS=FORMATS,
        GLOSSARY=_GLOSSARY,
        QUANTITIES=QUANTITIES,
        describe=viewer.describe,
        wording=wording,
        interval=wording.interval,
        number=wording.number,
        isnan=math.isnan,
    )
    return page.lstrip()


def _in_full(method: Mapping[str, Any]) -> str:
    given = (f"{key}={value}" for key, value in method["settings"].items() if value is not None)
    return ", ".join([method["integrator"], *given])


def _settings(manifest: Manifest) -> dict[str, object]:
    """Those that applied."""
    settings = {"machine": manifest["machine"], **manifest["settings"]}
    from_file = [scene["reference_file"] is not None for scene in manifest["scenes"]]
    if all(from_file):
        del settings["reference_time"]
    if not (any(from_file) and settings["supply_brightness"]):
        del settings["brightness_time"]
    return {key: "the scene's own" if value is None else value for key, value in settings.items()}
