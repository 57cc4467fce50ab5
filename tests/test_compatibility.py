"""What the first release offered is still there, and what it pickled still opens.

`data/interface-v1` was written by that release with `support/public_interface.py`, and is never
made again. Its checkpoints and comparisons are tested in `runtime/` and `analysis/`.
"""

import dataclasses
import gzip
import io
import json
import pickle
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import rjmlt
from rjmlt._runtime.fingerprint import fingerprint
from tests.support.public_interface import interface, settings, whole_scene

SAVED = Path(__file__).parent / "data" / "interface-v1"
SCENE_FINGERPRINT = "ce7e488ea34725c94331827c52b60d38568602f35ffe24c74f0c7372ccaa94c5"

# CHANGELOG.md announces these.
NEW_DEFAULTS = {
    ("rjmlt.render", "integrator='rjmlt'"): "integrator=None",
    ("rjmlt render --integrator", "default='rjmlt'"): "default=None",
    ("rjmlt.compare", "*reference_integrator='bdpt'"): "*reference_integrator=None",
    ("rjmlt.analysis.compare", "*reference_integrator='bdpt'"): "*reference_integrator=None",
}


@pytest.fixture(scope="module")
def old() -> dict[str, Any]:
    return pickle.loads(gzip.decompress((SAVED / "objects.pickle.gz").read_bytes()))


def classes_named(value: object) -> set[tuple[str, str]]:
    """The (module, name) of each class of ours that a new pickle of `value` names."""
    found = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> Any:
            found.add((module, name))
            return super().find_class(module, name)

    Recorder(io.BytesIO(pickle.dumps(value))).load()
    return {pair for pair in found if pair[0].startswith("rjmlt")}


def test_every_name_argument_and_flag_is_still_there() -> None:
    before, now = json.loads((SAVED / "interface.json").read_text()), interface()
    assert before.keys() - now.keys() == set()
    for name, listed in before.items():
        form = [NEW_DEFAULTS.get((name, item), item) for item in listed]
        positional = [item for item in form if not item.startswith("*")]
        assert now[name][: len(positional)] == positional, name
        assert set(form) <= set(now[name]), name
        assert all("=" in item for item in set(now[name]) - set(form)), f"{name} requires more"


def test_an_old_scene_is_the_same_scene(old: dict[str, Any]) -> None:
    assert fingerprint(old["scene"]) == fingerprint(whole_scene()) == SCENE_FINGERPRINT
    assert old["scene"].files == ()
    assert (old["scene"].nested_solids, old["scene"].correct_normals) == (False, False)
    same = dataclasses.replace(whole_scene(), nested_solids=False, correct_normals=False)
    images = [rjmlt.render(scene, "pt", 2, threads=1) for scene in (old["scene"], same)]
    np.testing.assert_array_equal(*images)


def test_the_old_scene_holds_every_class_of_its_release(old: dict[str, Any]) -> None:
    listed = json.loads((SAVED / "interface.json").read_text())
    classes = {name for name in rjmlt.scene.__all__ if f"rjmlt.scene.{name}" in listed}
    held = {name for _, name in classes_named(old["scene"])}
    bases = {"Light", "Material", "PhaseFunction", "Shape", "Texture"}
    assert classes - held == bases | {"rotate", "scale", "translate"}


def test_old_settings_are_equal_to_new_ones(old: dict[str, Any]) -> None:
    assert old["settings"] == settings()


def test_an_old_result_is_whole(old: dict[str, Any], tmp_path: Path) -> None:
    result = old["result"]
    assert (result.image.shape, result.stats.samples) == ((3, 4, 3), 48)
    assert dataclasses.replace(result.stats) == result.stats
    assert (result.stats.techniques, result.stats.effective_samples) == ({}, None)
    assert 0 < result.stats.acceptance("small") <= 1
    result.save(tmp_path / "a.png")
    other = rjmlt.render(old["scene"], "rjmlt", 4, seed=1, threads=1)
    assert rjmlt.merge([result, other]).stats.samples == 96
    assert (old["progress"].fraction, old["progress"].samples) == (1, 48)


def test_old_exceptions_and_functions(old: dict[str, Any]) -> None:
    error, warning, interrupted = old["exceptions"]
    assert (type(error), str(error)) == (rjmlt.SceneError, "bad")
    assert (type(warning), str(warning)) == (rjmlt.SceneWarning, "odd")
    assert (type(interrupted), interrupted.result) == (rjmlt.RenderInterrupted, old["result"])
    functions = rjmlt.render, rjmlt.merge, rjmlt.load_scene, rjmlt.mesh_scene, rjmlt.compare
    assert old["functions"] == [*functions, rjmlt.analysis.experiment_1d]


def test_old_objects_of_sampling(old: dict[str, Any]) -> None:
    assert repr(old["measure"].tagged(1)) == "<Measure of dimension 0 and 2 and 3>"
    assert old["traced"].vertices.shape == (2, 3, 3)
    assert old["usage"].use.sum() == pytest.approx(1)


def test_old_objects_of_analysis(old: dict[str, Any]) -> None:
    assert len(old["experiment"].plot().axes) == 8
    assert isinstance(old["comparison"], rjmlt.analysis.Comparison)
    values = [score.value for score in old["scores"]]
    assert [score.value for score in old["comparison"].scores()] == pytest.approx(values)


def test_new_pickles_name_public_modules(old: dict[str, Any]) -> None:
    kinds = ("scene", "settings", "result", "progress", "exceptions", "experiment", "scores")
    named = classes_named([old[kind] for kind in kinds])
    assert {pair for pair in named if "._" in pair[0]} == {("rjmlt._runtime.job", "Job")}


def test_a_new_process_needs_no_import_to_open_an_old_pickle_or_reach_sampling() -> None:
    code = r"""
import pickle, sys
print(pickle.loads(b"crjmlt.analysis._store\nRun\n.").__name__)
import rjmlt
print("rjmlt.sampling" in sys.modules, rjmlt.sampling.Warp.__name__, "scipy" in sys.modules)
"""
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.split() == ["Run", "False", "Warp", "False"]
