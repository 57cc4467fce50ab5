"""The saved format, and the report that is built from it: tables, figures and the page."""

import csv
import json
import os
import re
import shutil
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import Page, expect, sync_playwright

from rjmlt._cli import main
from rjmlt._files.images import read_image, tonemap
from rjmlt._runtime.rendering import Rendering
from rjmlt.analysis import Comparison, figures
from rjmlt.analysis._report import tables, wording

# Saved by version 1 of the format. It must stay readable, so it is never made again.
SAVED = Path(__file__).parents[1] / "data" / "comparison-v1"
SAVED_V2 = SAVED.with_name("comparison-v2")  # One run of rjmlt+, in which a pass overran snapshots.

# They keep the letters of the saved names, from which the names of the folders come.
SCENE = "@<rings>&\"'</"
METHODS = ["=mmlt$_^$;,", "_<rjmlt>\u5149"]


@pytest.fixture
def folder(tmp_path: Path) -> Path:
    return shutil.copytree(SAVED, tmp_path / "copy")


@pytest.fixture(scope="module")
def report(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """Built with no way to render, and with names that read like markup and formulas."""
    folder = shutil.copytree(SAVED, tmp_path_factory.mktemp("report") / "a #1 copy")
    manifest = json.loads((folder / "comparison.json").read_text())
    for entry, name in zip(
        manifest["scenes"] + manifest["methods"], [SCENE, *METHODS], strict=True
    ):
        entry["name"] = name
    manifest["machine"] = "</script><script>document.title = 'ran'</script>"
    (folder / "comparison.json").write_text(json.dumps(manifest))
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr(Rendering, "advance")
        assert main(["report", str(folder), "-q"]) == 0
    return folder


def rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_version_1_opens_with_the_scores_of_its_runs() -> None:
    comparison = Comparison(SAVED)
    assert (comparison.scenes, comparison.methods) == (("rings",), ("mmlt", "rjmlt"))
    finals = [
        [np.load(path)["rel_mse"][-1] for path in sorted(SAVED.glob(f"data/*/{name}/run-*.npz"))]
        for name in ("1-mmlt", "2-rjmlt")
    ]
    baseline, other = (score for score in comparison.scores() if score.metric == "rel_mse")
    assert (baseline.runs, baseline.verdict) == (3, "baseline")
    assert other.low < other.value == pytest.approx(np.mean(finals[1]))
    assert other.ratio == pytest.approx(np.mean(finals[1]) / np.mean(finals[0]))
    assert other.ratio_low < 1 < other.ratio_high
    assert other.verdict == "within the noise"
    assert other.equal_time_low < other.equal_time < other.equal_time_high


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": "rjmlt-comparison", "version": 3}', "version 3.*reads versions 1 to 2"),
        ('{"format": "rjmlt-comparison", "version": 1}', "damaged: it lacks"),
        ("[]", "does not describe a comparison"),
        ("{", "is damaged"),
    ],
)
def test_another_manifest_is_refused(text: str, message: str, folder: Path) -> None:
    (folder / "comparison.json").write_text(text)
    with pytest.raises(ValueError, match=message):
        Comparison(folder)


def test_a_cut_or_pickled_run_is_refused_by_name(folder: Path) -> None:
    path = folder / "data/1-rings/1-mmlt/run-002.npz"
    with np.load(path) as saved:
        entries = dict(saved)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(ValueError, match=r"run-002\.npz is damaged"):
        Comparison(folder).scores()
    np.savez(path, **entries | {"mse": entries["mse"].astype(object)})
    with pytest.raises(ValueError, match=r"run-002\.npz is damaged.*pickle"):
        Comparison(folder).scores()


def test_a_report_needs_a_run_of_every_method(folder: Path) -> None:
    shutil.rmtree(folder / "data/1-rings/2-rjmlt")
    with pytest.raises(ValueError, match="no scene on which every method has finished a run"):
        Comparison(folder).write_report()


def test_tables_hold_the_numbers_and_no_formula(report: Path) -> None:
    read = {name: rows(report / f"{name}.csv") for name in ("scores", "runs", "acceptance")}
    for table in read.values():
        assert {row["scene"] for row in table} == {"'" + SCENE}
        assert {row["method"] for row in table} == {"'" + METHODS[0], METHODS[1]}
    values = [score.value for score in Comparison(SAVED).scores()]
    assert [float(row["value"]) for row in read["scores"]] == values
    distinct = [np.unique(np.load(path)["seconds"]) for path in SAVED.rglob("run-*.npz")]
    assert len(read["runs"]) == sum(map(len, distinct))
    verified = [row for row in read["acceptance"] if row["verified"] == "True"]
    assert {(row["method"], row["move"]) for row in verified} == {(METHODS[1], "technique")}


def test_every_figure_is_saved_in_every_format(report: Path) -> None:
    place = report / "figures/1-rings"
    pictures = list(place.glob("*.png"))
    assert len(pictures) == 7
    for path in pictures:
        assert read_image(path).std() > 0.05
        assert ElementTree.parse(path.with_suffix(".svg")).getroot().tag.endswith("svg")
        assert path.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
    with Image.open(place / "flicker.gif") as animation:
        assert animation.n_frames == 3


def test_figures_draw_the_saved_numbers() -> None:
    comparison = Comparison(SAVED)
    seconds, errors = comparison.errors("rings", "rjmlt", "mse")
    line = figures.error_over_time(comparison).axes[0].get_lines()[1]
    np.testing.assert_allclose(line.get_data(), [seconds.mean(0), errors.mean(0)])

    heat = figures.error_maps(comparison).axes[1].get_images()[0].get_array()
    assert heat.mean() == pytest.approx(errors[:, -1].mean(), rel=0.01)

    lines = {line.get_label(): line for line in figures.acceptance(comparison).axes[0].get_lines()}
    assert len(lines) == 4
    assert lines["rjmlt: jumps"].get_ydata().min() > 0.95

    inset = figures.equal_time_images(comparison, insets=[(3, 2, 5, 4)]).axes[1].get_images()[0]
    image = read_image(SAVED / "data/1-rings/1-mmlt/run-001.exr")
    operator = comparison._scene(None).operator
    np.testing.assert_array_equal(inset.get_array(), tonemap(image[2:6, 3:8], operator))
    with pytest.raises(ValueError, match="outside"):
        figures.equal_time_images(comparison, insets=[(3, 2, 50, 4)])
    with pytest.raises(ValueError, match="did you mean 'rings'"):
        figures.techniques(comparison, "ring")


def test_snapshots_of_the_same_image_make_one_row(tmp_path: Path) -> None:
    scene = Comparison(SAVED_V2)._scene(None)
    (run,) = scene.methods[0].runs
    tables.write_tables(tmp_path, [scene], [])
    table = rows(tmp_path / "runs.csv")
    assert len(table) < len(run.seconds)
    for name in ("seconds", "cpu_seconds", "mse", "flip"):
        written = [float(row[name]) for row in table if row[name]]
        assert sorted(written) == sorted({x for x in getattr(run, name) if not np.isnan(x)})


def test_the_jumps_of_rjmlt_plus_are_called_jumps_and_count_as_verified() -> None:
    comparison = Comparison(SAVED_V2)
    labels = [line.get_label() for line in figures.acceptance(comparison).axes[0].get_lines()]
    assert "rjmlt+:threshold=0.0: jumps" in labels
    *_, fact = wording.facts(comparison._manifest, comparison._scene(None))
    assert fact.endswith("of its jumps.")
    rows = tables._acceptance([comparison._scene(None)])
    assert {move for _, _, move, *_, verified in rows if verified} == {"technique"}


@pytest.mark.parametrize(("cpu_seconds", "busy"), [(7.6, False), (4.0, True), (np.nan, False)])
def test_a_busy_machine_gets_a_caution(cpu_seconds: float, busy: bool) -> None:
    comparison = Comparison(SAVED)
    scene, manifest = comparison._scene(None), comparison._manifest
    manifest["settings"]["threads"] = 4
    runs = scene.methods[1].runs
    runs[0] = replace(runs[0], seconds=np.linspace(1, 2, 6), cpu_seconds=np.full(6, cpu_seconds))
    said = [text for text in wording.cautions(manifest, scene) if "busy" in text]
    assert len(said) == busy
    assert all(text.startswith("In 1 of 3 runs, rjmlt got as little as 50 %") for text in said)


@pytest.fixture(scope="module")
def tab() -> Iterator[Page]:
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip(f"there is no Chromium: none of {', '.join(names)} is on the PATH")
    # A browser cannot start under a sanitizer's runtime.
    plain = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, env=plain)
        tab = browser.new_page(offline=True, viewport={"width": 1100, "height": 1100})
        # The first page can take long to open while renders in other tests hold every core.
        tab.set_default_navigation_timeout(180_000)
        yield tab
        browser.close()


@pytest.fixture
def page(tab: Page, report: Path) -> Iterator[Page]:
    tab.goto((report / "index.html").as_uri())
    yield tab
    assert not tab.page_errors()
    assert all(request.url.startswith("file:") for request in tab.requests())


def assert_shows(page: Page, side: str, image: np.ndarray, exposure: float = 0) -> None:
    page.wait_for_selector(".viewer[aria-busy=false]")
    read = "c => [...c.getContext('2d').getImageData(0, 0, c.width, c.height).data]"
    shown = np.reshape(page.locator(f".{side} canvas").evaluate(read), (*image.shape[:2], 4))
    expected = tonemap(image, Comparison(SAVED)._scene(None).operator, exposure)
    assert np.abs(shown[..., :3] - expected).max() <= 2


def test_the_page_keeps_names_as_text_and_finds_its_files(page: Page, report: Path) -> None:
    assert page.title() == f"{METHODS[0]} vs {METHODS[1]} at equal time"
    assert page.locator("section h2").text_content() == SCENE
    assert page.locator("[name=left] option").all_text_contents() == [*METHODS, "reference"]
    expect(page.locator(".right .name")).to_have_text(METHODS[1])
    expect(page.locator(".conclusion")).to_contain_text("the difference is within the noise")
    expect(page.locator("section ul")).to_contain_text("Its own noise is estimated")
    assert page.locator("rings, rjmlt").count() == 0
    assert page.evaluate("[...document.images].filter(image => image.naturalWidth).length") == 7
    targets = page.evaluate("[...document.links].map(link => link.getAttribute('href'))")
    assert all((report / target).is_file() for target in targets if not target.startswith("#"))


def test_the_viewer_shows_any_source_at_any_exposure(page: Page) -> None:
    data = SAVED / "data/1-rings"
    assert_shows(page, "left", read_image(data / "1-mmlt/run-001.exr"))
    assert_shows(page, "right", read_image(data / "2-rjmlt/run-001.exr"))
    page.select_option("[name=right]", label="reference")
    page.fill("[name=exposure]", "-2.5")
    assert_shows(page, "right", read_image(data / "reference.exr"), -2.5)


def test_dragging_wipes_and_then_pans_the_zoomed_image(page: Page) -> None:
    box = page.locator(".stage").bounding_box()

    def drag(start: float, end: float) -> None:
        page.mouse.move(box["x"] + start * box["width"], box["y"] + 100)
        page.mouse.down()
        page.mouse.move(box["x"] + end * box["width"], box["y"] + 100)
        page.mouse.up()

    drag(0.5, 0.25)
    expect(page.locator(".side.right")).to_have_css("clip-path", re.compile(r"0px 25%"))
    page.fill("[name=zoom]", "1")
    drag(0.6, 0.8)
    for canvas in page.locator("canvas").all():
        seen = canvas.bounding_box()
        assert seen["width"] == pytest.approx(2 * box["width"], abs=1)
        assert seen["x"] == pytest.approx(box["x"] - 0.3 * box["width"], abs=2)
    page.get_by_role("button", name="Reset").click()
    assert page.locator(".left canvas").bounding_box() == page.locator(".stage").bounding_box()


def test_the_player_steps_through_the_runs(page: Page) -> None:
    page.get_by_role("button", name="Play flicker").click()
    page.wait_for_function("document.querySelector('[name=run]').value === '3'")
    page.get_by_role("button", name="Pause").click()
    for run in (3, 2):
        page.fill("[name=run]", str(run))
        preview = np.load(SAVED / f"data/1-rings/2-rjmlt/run-00{run}.npz")["preview"]
        assert_shows(page, "right", preview)
