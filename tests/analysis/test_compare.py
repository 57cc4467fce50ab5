"""`rjmlt.compare` and its command: what is rendered, saved, resumed and refused."""

import json
import pickle
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import rjmlt
from rjmlt._cli import compare as command
from rjmlt._cli import main, values
from rjmlt._files.images import read_image, write_image
from rjmlt._runtime.fingerprint import fingerprint
from rjmlt._runtime.integrators import INTEGRATORS
from rjmlt._runtime.rendering import Rendering
from rjmlt._runtime.settings import Settings
from rjmlt.analysis import Comparison
from rjmlt.analysis._comparison import measure, references
from rjmlt.analysis._comparison.breakdown import render_breakdown
from rjmlt.analysis._report import wording
from rjmlt.scene import Boundary, Camera, Environment, Film, Lambert, Mesh, Scene, Sphere
from tests.support.caustic_scenes import speck, under_water

BALL = Scene(
    Camera((0, 0, 0), (0, 0, 1)),
    [Sphere(center=(0, 0, 3), radius=1, material=Lambert(0.5))],
    [Environment(1.0)],
    film=Film((8, 6), "box"),
    max_depth=3,
)
SKY = """{
    "camera": {"type": "pinhole"},
    "primitives": [{"type": "infinite_sphere", "emission": 1}]
}"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def started(monkeypatch: pytest.MonkeyPatch) -> list[Settings]:
    """The settings of every render, in order."""
    seen, begin = [], Rendering.__init__

    def spy(self: Rendering, scene: Scene, settings: Settings) -> None:
        seen.append(settings)
        begin(self, scene, settings)

    monkeypatch.setattr(Rendering, "__init__", spy)
    return seen


def compare(**changes: Any) -> Comparison:
    usual = {"scenes": BALL, "integrators": ["pt", "bdpt"], "output": "out", "time": 0.002}
    usual |= {"runs": 2, "breakdown_time": 0, "report": False, "threads": 1}
    return rjmlt.compare(**usual | changes)


def grey_file(name: str = "grey.exr", value: float = 0.5) -> str:
    pixels = np.full((3, 4, 3), value, float)
    pixels[0, 0] = np.nan
    write_image(name, pixels)
    return name


def saved_files() -> dict[Path, bytes]:
    return {path: path.read_bytes() for path in Path("out").rglob("*") if path.is_file()}


def test_runs_take_turns_with_seeds_of_their_own(started: list[Settings]) -> None:
    comparison = compare(integrators=["pt", "pt", "bdpt"], runs=3, reference=grey_file())
    assert comparison.methods == ("pt", "pt (2)", "bdpt")
    names = " ".join(settings.integrator.name for settings in started)
    assert names == "pt pt bdpt pt bdpt pt bdpt pt pt"
    assert len({settings.seed for settings in started}) == 9


def test_the_recorded_error_is_that_of_the_saved_image() -> None:
    seconds, errors = compare(reference=grey_file()).errors("scene", "bdpt")
    image = read_image("out/data/1-scene/2-bdpt/run-001.exr").astype(np.float64)
    known = image.reshape(3, 2, 4, 2, 3).mean((1, 3)).reshape(-1, 3)[1:]
    assert errors.shape == seconds.shape == (2, 6)
    assert errors[0, -1] == pytest.approx(((known - 0.5) ** 2).mean() / 0.26, rel=1e-9)
    assert (np.diff(seconds) >= 0).all()


def test_all_chains_get_one_brightness_and_only_an_extra_run_verifies(
    started: list[Settings],
) -> None:
    methods = ["mmlt", "rjmlt", "pssmlt"]
    scene = compare(integrators=methods, runs=1, supply_brightness=True)._scene(None)
    supplied = scene.brightness.by_length
    mmlt, timed, _, untimed = (settings.integrator for settings in started[references.PARTS :])
    assert mmlt.brightness == timed.brightness == tuple(supplied)
    assert (timed.verify_jumps, untimed.verify_jumps) == (False, True)
    for method in scene.methods:
        assert method.first_image.mean() == pytest.approx(supplied.sum(), rel=1e-5)

    jumps = scene.methods[1]
    assert 0 < jumps.counts().proposed[2].sum() == jumps.verified.proposed[2].sum()


@pytest.fixture
def fixed_budgets(monkeypatch: pytest.MonkeyPatch) -> None:
    """Gives every render 100 samples per pixel, whatever its time."""
    advance = Rendering.advance
    monkeypatch.setattr(Rendering, "advance", lambda self, **_: advance(self, spp=100))


def cautions(folder: str = "out") -> str:
    saved = Comparison(folder)
    return " ".join(wording.cautions(saved._manifest, saved._scene(None)))


@pytest.mark.usefixtures("fixed_budgets")
@pytest.mark.parametrize(
    ("scene", "cause"), [(speck(1e-4), "rests on about"), (under_water(), "have found")]
)
def test_a_reference_in_doubt_gives_a_warning_and_a_caution(scene: Scene, cause: str) -> None:
    options = {"scenes": {"a": scene}, "integrators": ["pt"], "runs": 1, "cache": "cache"}
    for output in ("out", "from the cache"):
        with pytest.warns(RuntimeWarning, match=f"reference of a may be .*{cause}") as caught:
            compare(**options, reference_integrator="mmlt", output=output)
        assert [each.filename for each in caught] == [__file__]
        assert re.search(f"The reference may be far too dark .*{cause}", cautions(output))


@pytest.mark.usefixtures("fixed_budgets")
def test_a_supplied_brightness_in_doubt_gives_a_warning_and_a_caution() -> None:
    write_image("a.exr", np.ones((4, 4, 3)))
    options = {"reference": "a.exr", "reference_integrator": "mmlt", "supply_brightness": True}
    with pytest.warns(RuntimeWarning, match="supplied brightness of scene may be"):
        compare(scenes=under_water(), integrators=["pt"], runs=1, **options)
    assert "The supplied brightness may be far too dark" in cautions()


@pytest.mark.usefixtures("fixed_budgets")
@pytest.mark.parametrize(("share", "doubted"), [(5e-4, True), (0.1, False)])
def test_runs_in_doubt_get_a_caution(share: float, doubted: bool) -> None:
    compare(scenes=speck(share), integrators=["pt", "mmlt"], reference_integrator="pt")
    assert re.findall(r"runs of (\w+) may be far too dark", cautions()) == ["mmlt"] * doubted


def test_a_reference_is_rendered_once_for_a_shared_cache(started: list[Settings]) -> None:
    compare(cache="cache", runs=1, output="a")
    assert len(started) == references.PARTS + 2
    compare(cache="cache", runs=1, output="b", seed=1, supply_brightness=True)
    assert len(started) == references.PARTS + 4
    compare(cache="cache", runs=1, output="c", max_depth=1)
    assert len(started) == 2 * references.PARTS + 6


def test_the_noise_of_a_reference_is_the_error_of_its_mean() -> None:
    pool, rng = None, np.random.default_rng(0)
    for _ in range(references.PARTS):
        part = rng.normal(2, 0.1, (60, 60, 3)).astype(np.float32)
        pool = references._add(pool, part, np.array([[0, part.mean()]]), None)
    error = ((pool.mean - 2) ** 2).mean()
    assert pool.noise().mse == pytest.approx(error, rel=0.05)
    assert pool.noise().rel_mse == pytest.approx(error / 4.01, rel=0.05)


def test_the_parts_of_a_reference_pool_their_effective_samples() -> None:
    pool, doubts = None, []
    for _ in range(references.PARTS):
        pool = references._add(pool, np.ones((1, 1, 3), np.float32), np.ones((1, 1)), 5.0)
        doubts.append(bool(pool.doubt()))
    assert pool.effective_samples == pytest.approx(20)
    assert doubts == [True, True, True, False]


def test_an_interrupted_comparison_resumes_and_can_grow(started: list[Settings]) -> None:
    def interrupt(_: rjmlt.Progress) -> None:
        if len(started) == 4:
            raise KeyboardInterrupt

    file = grey_file()
    with pytest.raises(KeyboardInterrupt):
        compare(reference=file, progress=interrupt)
    before = saved_files()
    assert sorted({score.runs for score in Comparison("out").scores()}) == [1, 2]

    fractions: list[float] = []
    compare(reference=file, progress=lambda now: fractions.append(now.fraction))
    assert started[3:] == [started[3]] * 2
    assert before.items() <= saved_files().items()
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1

    assert {score.runs for score in compare(reference=file, runs=3).scores()} == {3}
    assert len(started) == 7


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"time": 0.003}, "time was 0.002, and is now 0.003"),
        ({"threads": 2}, "threads was 1, and is now 2"),
        ({"runs": 1}, "can grow but not fall"),
        ({"integrators": ["bdpt", "pt"]}, "methods were pt, bdpt, and are now bdpt, pt"),
        ({"integrators": {"pt": "light", "bdpt": "bdpt"}}, "pt was pt, and is now light"),
        ({"integrators": {"pt": "pt", "bdpt": rjmlt.BDPT(technique=1)}}, "technique of bdpt"),
        ({"scenes": replace(BALL, shapes=[Sphere(radius=0.1)])}, "the scene scene has changed"),
        ({"reference": "white.exr"}, "the reference of scene has changed"),
        ({"reference": None}, "the reference of scene has changed"),
    ],
)
def test_another_comparison_is_refused_with_the_reason(
    changes: dict[str, Any], reason: str
) -> None:
    grey_file("white.exr", 1)
    compare(reference=grey_file())
    before = saved_files()
    with pytest.raises(ValueError, match=f"cannot resume.*{reason}"):
        compare(**{"reference": "grey.exr"} | changes)
    assert saved_files() == before


def test_a_comparison_saved_before_a_setting_existed_resumes_with_its_default() -> None:
    shutil.copytree(Path(__file__).parents[1] / "data" / "comparison-v2", "out")

    def resume(settings: rjmlt.RJMLTPlus) -> Comparison:
        return rjmlt.compare(
            "rings",
            {"rjmlt+:threshold=0.0": settings},
            output="out",
            runs=2,
            time=0.06,
            threads=1,
            resolution=(8, 5),
            max_depth=4,
            reference_time=0.2,
            supply_brightness=False,
            brightness_time=0.3,
            breakdown_time=0,
        )

    with pytest.raises(ValueError, match=r"merging of .* was True, and is now False"):
        resume(rjmlt.RJMLTPlus(threshold=0, merging=False))
    assert {score.runs for score in resume(rjmlt.RJMLTPlus(threshold=0)).scores()} == {2}


def test_references_are_by_rjmlt_plus_unless_the_folder_has_its_own() -> None:
    def reference_integrator(folder: str, **options: Any) -> str:
        compare(output=folder, **options)
        manifest = json.loads(Path(folder, "comparison.json").read_text())
        return manifest["settings"]["reference_integrator"]

    assert reference_integrator("new") == "rjmlt+"
    own = "rjmlt+:merging=false"
    assert reference_integrator("own", reference_integrator=own) == own
    assert reference_integrator("own") == own
    with pytest.raises(ValueError, match=r"reference_integrator was rjmlt\+, and is now pt"):
        reference_integrator("new", reference_integrator="pt")


def test_the_stored_folder_of_version_1_resumes_with_its_reference() -> None:
    shutil.copytree(Path(__file__).parents[1] / "data" / "comparison-v1", "out")
    saved = json.loads(Path("out", "comparison.json").read_text())
    # It was made of an earlier form of the scene.
    saved["scenes"][0]["fingerprint"] = fingerprint(rjmlt.load_scene("rings"))
    Path("out", "comparison.json").write_text(json.dumps(saved))
    reference = Path("out", "data", "1-rings", "reference.exr")
    before = reference.read_bytes()
    for recorded_only in ("rjmlt_version", "reference_integrator"):
        del saved["settings"][recorded_only]
    methods = {
        each["name"]: INTEGRATORS[each["integrator"]](**each["settings"])
        for each in saved["methods"]
    }
    resumed = rjmlt.compare(
        "rings", methods, output="out", runs=4, report=False, **saved["settings"]
    )
    assert {score.runs for score in resumed.scores()} == {4}
    assert reference.read_bytes() == before


def test_a_fingerprint_follows_the_content() -> None:
    scene = rjmlt.load_scene("rings")
    mesh = next(shape for shape in scene.shapes if isinstance(shape, Mesh))
    moved = mesh.positions.copy()
    moved[100, 1] += 1e-3
    assert fingerprint(scene) == fingerprint(pickle.loads(pickle.dumps(scene)))
    assert fingerprint(mesh) != fingerprint(replace(mesh, positions=moved))


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"time": 0}, ValueError, "time must be greater than 0"),
        ({"runs": 2.5}, TypeError, "runs must be an integer"),
        ({"breakdown_time": -1}, ValueError, "breakdown_time"),
        ({"integrators": []}, ValueError, "integrators is empty"),
        ({"integrators": ["pt", "mlt"]}, ValueError, "unknown integrator"),
        ({"scenes": [BALL, "absent.json"]}, rjmlt.SceneError, "absent.json"),
        ({"scenes": [BALL, BALL], "reference": "grey.exr"}, ValueError, "one for each scene"),
        ({"reference": "grey.exr", "resolution": (8, 8)}, ValueError, "grey.exr.*whole multiple"),
        ({"reference": "absent.exr"}, rjmlt.SceneError, "absent.exr"),
        ({"references_beside": True}, ValueError, "no reference.exr lies beside it"),
        ({"output": "."}, ValueError, "not empty"),
        ({"cache": "grey.exr/cache"}, NotADirectoryError, "grey.exr is a file"),
        (
            {"integrators": [rjmlt.MMLT(brightness=[0, 1])], "supply_brightness": True},
            ValueError,
            "its own brightness",
        ),
    ],
)
def test_bad_arguments_leave_nothing_behind(
    changes: dict[str, Any], error: type[Exception], message: str
) -> None:
    grey_file()
    with pytest.raises(error, match=message):
        compare(**changes)
    assert [path.name for path in Path().iterdir()] == ["grey.exr"]


def test_a_missing_extra_is_named_before_rendering(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setitem(sys.modules, "flip_evaluator", None)
    with pytest.raises(ModuleNotFoundError, match=r"flip-evaluator.*rjmlt\[analysis\]"):
        compare()
    assert not Path("out").exists()


def test_importing_the_package_loads_no_extra() -> None:
    code = (
        "import rjmlt._cli, sys; print({'matplotlib', 'scipy', 'flip_evaluator'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_lengths_and_techniques_add_up_behind_a_see_through_surface() -> None:
    veiled = replace(
        BALL, shapes=[*BALL.shapes, Sphere(radius=0.1, material=Boundary())], max_depth=8
    )
    settings = Settings.checked("bdpt")
    parts = render_breakdown(settings, 0.05, veiled, None)
    whole = rjmlt.render(veiled, "bdpt", parts.spp)
    expected = whole.stats.brightness[1:7]
    assert min(expected[:2]) > 0.05
    np.testing.assert_allclose(parts.by_length.mean((1, 2, 3), float), expected, atol=1e-3)
    np.testing.assert_allclose(parts.by_length.sum(0, float), whole, rtol=2e-3)
    np.testing.assert_allclose(parts.by_technique.sum(0, float), whole, rtol=2e-3, atol=1e-3)


def test_settings_stay_with_their_integrator() -> None:
    text = "mmlt:brightness=[0,1],rjmlt:jump=0.1,large_step=0.2, pt"
    assert values.integrators(text) == [
        rjmlt.MMLT(brightness=(0, 1)),
        rjmlt.RJMLT(jump=0.1, large_step=0.2),
        rjmlt.PT(),
    ]


@pytest.mark.filterwarnings("ignore:the reference of")  # It gets little time.
@pytest.mark.parametrize(("flags", "time", "runs"), [("", 300, 50), ("--time 4 --runs 10", 4, 10)])
def test_the_papers_protocol_can_be_scaled_down(
    flags: str, time: float, runs: int, monkeypatch: pytest.MonkeyPatch
) -> None:
    given: dict[str, Any] = {}
    monkeypatch.setattr(command, "compare", lambda **arguments: given.update(arguments))
    assert main(f"compare rings -o out --paper -q {flags}".split()) == 0
    assert (given["time"], given["runs"], given["supply_brightness"]) == (time, runs, True)


@pytest.mark.slow
def test_the_command_compares_scenes_with_the_references_beside_them(
    capsys: pytest.CaptureFixture[str],
) -> None:
    for name, value in (("dim", 0), ("bright", 10)):
        Path(name).mkdir()
        Path(name, "scene.json").write_text(SKY)
        grey_file(f"{name}/reference.exr", value)
    line = (
        "compare dim bright/scene.json -o out --integrators pt,bdpt:technique=0 --time 0.002 "
        "--runs 1 --references-beside --resolution 8x6 --breakdown-time 0"
    )
    assert main(line.split()) == 0
    comparison = Comparison("out")
    assert comparison.methods == ("pt", "bdpt:technique=0")
    assert comparison.errors("dim", "pt", "mse")[1] == pytest.approx(1)
    assert comparison.errors("bright", "pt", "mse")[1] == pytest.approx(81)
    assert "too few runs" in capsys.readouterr().out
    assert "figures/mse-over-time.png" in Path("out/index.html").read_text("utf-8")


def test_cpu_time_is_recorded_for_the_rendering_alone(monkeypatch: pytest.MonkeyPatch) -> None:
    clock, advance, snapshot = [0.0], Rendering.advance, Rendering.snapshot

    def costing(method: Any, seconds: float) -> Any:
        def call(*arguments: Any, **keywords: Any) -> Any:
            clock[0] += seconds
            return method(*arguments, **keywords)

        return call

    monkeypatch.setattr(measure, "process_time", lambda: clock[0])
    monkeypatch.setattr(Rendering, "advance", costing(advance, 1))
    monkeypatch.setattr(Rendering, "snapshot", costing(snapshot, 100))
    (run,) = compare(runs=1, reference=grey_file())._scene(None).methods[0].runs
    passes = np.unique(run.seconds, return_inverse=True)[1] + 1
    np.testing.assert_array_equal(run.cpu_seconds, passes)


def test_a_folder_of_version_1_resumes_as_version_2() -> None:
    compare(runs=1, reference=grey_file())
    manifest = Path("out/comparison.json")
    manifest.write_text(manifest.read_text().replace('"version": 2', '"version": 1'))
    for path in Path("out").rglob("run-*.npz"):
        with np.load(path) as saved:
            entries = {name: saved[name] for name in saved if name != "cpu_seconds"}
        np.savez(path, **entries)
    old, new = compare(runs=2, reference="grey.exr")._scene(None).methods[0].runs
    assert np.isnan(old.cpu_seconds) and np.isfinite(new.cpu_seconds).all()
    assert '"version": 2' in manifest.read_text()
