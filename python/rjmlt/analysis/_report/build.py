"""Writes the files of a report."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from rjmlt.analysis import figures
from rjmlt.analysis._comparison.results import SavedRuns
from rjmlt.analysis._comparison.scene_runs import SceneRuns
from rjmlt.analysis._comparison.store import write_bytes
from rjmlt.analysis._metrics import METRICS
from rjmlt.analysis._report import page, tables, viewer
from rjmlt.analysis._report.page import FORMATS

if TYPE_CHECKING:  # At run time, importing `figures` gives the error for a missing matplotlib.
    from matplotlib.figure import Figure


def write_report(comparison: SavedRuns) -> Path:
    comparison._scene(None)
    folder, scores = comparison.folder, comparison.scores()
    scenes = [comparison._scene(name) for name in comparison.scenes]
    tables.write_tables(folder, scenes, scores)

    drawn: dict[str, list[str]] = {}
    with warnings.catch_warnings():
        # A scene's or method's name may have characters that the font lacks. That is harmless, as
        # the page also shows the name as text.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        if len(scenes) > 1:
            _save(figures.error_over_time(comparison), folder / "figures" / "mse-over-time")
        for scene in scenes:
            place = folder / "figures" / scene.files.slug
            drawn[scene.name] = []
            for name, figure in _figures(comparison, scene):
                _save(figure, place / name)
                drawn[scene.name].append(name)
            if "flicker-maps" in drawn[scene.name]:
                animation = figures.flicker_animation(comparison, scene.name)
                animation.save(place / "flicker.gif", writer="pillow", dpi=80)
            viewer.write_images(folder, scene)

    index = folder / "index.html"
    write_bytes(index, page.render(comparison._manifest, scenes, scores, drawn).encode())
    return index


def _figures(comparison: SavedRuns, scene: SceneRuns) -> Iterator[tuple[str, "Figure"]]:
    name = scene.name
    yield "error-over-time", figures.error_over_time(comparison, name, tuple(METRICS))
    if any(method.counts().proposed[:, 1:].any() for method in scene.methods):
        yield "acceptance", figures.acceptance(comparison, name)
    yield "equal-time-images", figures.equal_time_images(comparison, name)
    yield "error-maps", figures.error_maps(comparison, name)
    if all(len(method.runs) > 1 for method in scene.methods):
        yield "flicker-maps", figures.flicker_maps(comparison, name)
    if scene.breakdown is not None:
        yield "path-lengths", figures.path_lengths(comparison, name)
        yield "techniques", figures.techniques(comparison, name)


def _save(figure: "Figure", stem: Path) -> None:
    stem.parent.mkdir(parents=True, exist_ok=True)
    for suffix in FORMATS:
        figure.savefig(stem.with_suffix(f".{suffix}"), dpi=120)
        # Keeps this layout for the other formats: computing it costs as much as drawing.
        figure.set_layout_engine(None)
