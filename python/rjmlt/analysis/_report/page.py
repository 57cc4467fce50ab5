"""index.html. All text goes in through `_tag`, which escapes whatever is not `_Html` already."""

import html
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from importlib import resources
from typing import Any

from rjmlt.analysis._comparison.results import QUANTITIES, Score
from rjmlt.analysis._comparison.scene_runs import SceneRuns
from rjmlt.analysis._comparison.store import Manifest
from rjmlt.analysis._report import viewer, wording
from rjmlt.analysis._report.wording import interval, number

FORMATS = ("png", "svg", "pdf")

_ERRORS = "The line is the mean over the runs, and the band one standard deviation across them."
_FIGURES = {
    "mse-over-time": ("MSE over time", _ERRORS),
    "error-over-time": ("Error over time", _ERRORS),
    "acceptance": (
        "Acceptance by path length",
        "The jumps of rjmlt are counted in an untimed run that retraces each one. Those of rjmlt+ "
        "are counted in the timed runs, and are not retraced.",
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


class _Html(str):
    """Markup, as opposed to text."""


def _tag(name: str, /, *children: str, **attributes: object) -> _Html:
    listed = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(str(value))}"'
        for key, value in attributes.items()
    )
    if name in ("img", "input", "meta"):
        return _Html(f"<{name}{listed}>")
    inside = "".join(item if isinstance(item, _Html) else html.escape(item) for item in children)
    return _Html(f"<{name}{listed}>{inside}</{name}>")


def _asset(name: str) -> _Html:
    return _Html(resources.files("rjmlt.analysis._report").joinpath(name).read_text("utf-8"))


def render(
    manifest: Manifest,
    scenes: Sequence[SceneRuns],
    scores: Sequence[Score],
    figures: Mapping[str, Sequence[str]],
) -> str:
    """Returns the page's HTML. `figures` maps each scene to the names of its drawn figures."""
    title = " vs ".join(method["name"] for method in manifest["methods"]) + " at equal time"
    head = _tag(
        "head",
        _tag("meta", charset="utf-8"),
        _tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        _tag("title", title),
        _tag("style", _asset("page.css")),
    )
    body = _tag(
        "body",
        _tag("h1", title),
        *_introduction(manifest, scenes),
        *(_overview(scenes, scores) if len(scenes) > 1 else ()),
        *(_section(manifest, scene, scores, figures[scene.name]) for scene in scenes),
        *_appendix(manifest),
        _tag("script", _asset("page.js")),
    )
    return "<!DOCTYPE html>\n" + _tag("html", head, body, lang="en") + "\n"


def _introduction(manifest: Manifest, scenes: Sequence[SceneRuns]) -> Iterator[_Html]:
    settings = manifest["settings"]
    yield _tag(
        "p",
        f"Independent runs of {settings['time']:g} s, {manifest['runs']} for each method and "
        f"scene, taken in turns. The baseline is {manifest['methods'][0]['name']}, and lower "
        "scores are better. ",
        _tag("a", "Terms and settings", href="#terms"),
        " are at the end. Tables: ",
        *_links({f"{name}.csv": f"{name}.csv" for name in ("scores", "runs", "acceptance")}),
        ".",
    )
    shown = {scene.name for scene in scenes}
    if waiting := [entry["name"] for entry in manifest["scenes"] if entry["name"] not in shown]:
        yield _tag("p", f"Not rendered yet: {', '.join(waiting)}.", class_="caution")


def _links(targets: Mapping[str, str]) -> list[str]:
    links = [_tag("a", text, href=target) for text, target in targets.items()]
    return [part for link in links for part in (", ", link)][1:]


def _table(header: Sequence[str], rows: Sequence[_Html]) -> _Html:
    head = _tag("thead", _tag("tr", *(_tag("th", text) for text in header)))
    return _tag("div", _tag("table", head, _tag("tbody", *rows)), class_="scrolls")


def _estimate(value: str, low: float, high: float, remark: str = "") -> _Html:
    return _tag("td", value, " ", _tag("small", interval(low, high), remark))


def _verdict(score: Score) -> _Html:
    return _tag("span", score.verdict, class_="verdict " + score.verdict.split()[0])


def _overview(scenes: Sequence[SceneRuns], scores: Sequence[Score]) -> Iterator[_Html]:
    rows = []
    for scene in scenes:
        for method in scene.methods[1:]:
            cells = [
                _tag("td", number(score.ratio), _tag("div", _verdict(score)))
                for score in scores
                if (score.scene, score.method) == (scene.name, method.name)
            ]
            link = _tag("a", scene.name, href=f"#scene-{scene.files.slug}")
            rows.append(_tag("tr", _tag("th", link), _tag("td", method.name), *cells))
    yield _tag("h2", "All scenes")
    if rows:
        yield _tag("p", f"Each figure is a ratio to that of {scenes[0].methods[0].name}.")
        yield _table(["scene", "method", *QUANTITIES.values()], rows)
    yield _figure("figures", "mse-over-time")


def _section(
    manifest: Manifest, scene: SceneRuns, scores: Sequence[Score], figures: Sequence[str]
) -> _Html:
    return _tag(
        "section",
        _tag("h2", scene.name),
        *(_tag("p", text, class_="conclusion") for text in wording.conclusions(scene, scores)),
        *(_tag("p", text, class_="caution") for text in wording.cautions(manifest, scene)),
        _viewer(scene),
        _tag("h3", "Scores"),
        _tag("p", "The ranges in grey are 95 % confidence intervals.", class_="hint"),
        _scores([score for score in scores if score.scene == scene.name]),
        _tag("ul", *(_tag("li", text) for text in wording.facts(manifest, scene))),
        *(_figure(f"figures/{scene.files.slug}", name) for name in figures),
        id=f"scene-{scene.files.slug}",
    )


def _scores(scores: Sequence[Score]) -> _Html:
    rows = []
    for score in scores:
        first = score.verdict == "baseline"
        ratio = time = _tag("td")
        if not first:
            ratio = _estimate(number(score.ratio), score.ratio_low, score.ratio_high)
        if not math.isnan(score.equal_time):
            bounds = score.equal_time_low, score.equal_time_high
            remark = " (extrapolated)" if score.extrapolated else ""
            time = _estimate(f"{number(score.equal_time)} s", *bounds, remark)
        cells = (
            _tag("th", QUANTITIES[score.metric] if first else ""),
            _tag("td", score.method),
            _estimate(number(score.value), score.low, score.high),
            ratio,
            _tag("td", _verdict(score)),
            time,
        )
        rows.append(_tag("tr", *cells, class_="" if first else "joined"))
    return _table(["", "method", "value", "ratio", "verdict", "time to equal error"], rows)


def _viewer(scene: SceneRuns) -> _Html:
    names = [*(method.name for method in scene.methods), "reference"]

    def choice(side: str, chosen: int) -> _Html:
        options = (
            _tag("option", name, value=index, **({"selected": ""} if index == chosen else {}))
            for index, name in enumerate(names)
        )
        return _tag("label", side.title(), _tag("select", *options, name=side))

    def slider(name: str, low: float, high: float, step: float, value: float) -> _Html:
        control = _tag("input", type="range", name=name, min=low, max=high, step=step, value=value)
        return _tag("label", name.title(), control, _tag("output", data_for=name))

    frames = min(len(method.runs) for method in scene.methods)
    views = _tag("option", "first run", value="still"), _tag("option", "all runs", value="runs")
    width, height = scene.size
    stage = _tag(
        "div",
        *(
            _tag("div", _tag("canvas"), _tag("span", class_="name"), class_=f"side {side}")
            for side in ("left", "right")
        ),
        _tag("div", class_="divider"),
        class_="stage",
        style=f"aspect-ratio: {width} / {height}; max-width: {75 * width / height:.1f}vh",
    )
    return _tag(
        "form",
        _tag(
            "div",
            choice("left", 0),
            choice("right", 1),
            _tag("label", "Show", _tag("select", *views, name="view")),
            _tag("button", "Play flicker", type="button", name="play"),
            slider("run", 1, frames, 1, 1),
            class_="controls",
        ),
        stage,
        _tag(
            "div",
            slider("wipe", 0, 100, 0.1, 50),
            slider("zoom", 0, 5, 0.01, 0),
            slider("exposure", -8, 8, 0.25, 0),
            _tag("button", "Reset", type="button", name="home"),
            class_="controls",
        ),
        _tag(
            "p",
            "Drag the line to wipe. Double-click or Ctrl-scroll to zoom, then drag to pan. "
            "The flicker player steps through small copies of all runs.",
            class_="hint",
        ),
        _tag("p", class_="caution", role="alert", hidden=""),
        class_="viewer",
        autocomplete="off",
        data_images=json.dumps(viewer.describe(scene), separators=(",", ":")),
    )


def _figure(folder: str, name: str) -> _Html:
    title, caption = _FIGURES[name]
    files = {suffix.upper(): f"{folder}/{name}.{suffix}" for suffix in FORMATS}
    if name == "flicker-maps":
        files["animation"] = f"{folder}/flicker.gif"
    return _tag(
        "figure",
        _tag("h3", title),
        _tag("p", caption, " ", *_links(files), class_="hint"),
        _tag("img", src=files["PNG"], alt=title),
    )


def _in_full(method: Mapping[str, Any]) -> str:
    given = (f"{key}={value}" for key, value in method["settings"].items() if value is not None)
    return ", ".join([method["integrator"], *given])


def _appendix(manifest: Manifest) -> Iterator[_Html]:
    def listing(entries: Mapping[str, object]) -> _Html:
        pairs = ((_tag("dt", key), _tag("dd", str(value))) for key, value in entries.items())
        return _tag("dl", *(part for pair in pairs for part in pair))

    yield _tag("h2", "Terms and settings", id="terms")
    yield listing(_GLOSSARY)
    yield _tag("h3", "Methods")
    yield listing({method["name"]: _in_full(method) for method in manifest["methods"]})
    yield _tag("h3", "Settings")
    settings = {"machine": manifest["machine"], **manifest["settings"]}
    from_file = [scene["reference_file"] is not None for scene in manifest["scenes"]]
    if all(from_file):
        del settings["reference_time"]
    if not (any(from_file) and settings["supply_brightness"]):
        del settings["brightness_time"]
    yield listing({k: "the scene's own" if v is None else v for k, v in settings.items()})
