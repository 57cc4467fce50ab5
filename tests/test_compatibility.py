"""What each release offered is still there, and its scenes, settings and results still unpickle.

Each release wrote its own `data/interface-v*` with `support/public_interface.py`, so they are never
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
from tests.support.public_interface import interface, second_scene, settings, whole_scene

DATA = Path(__file__).parent / "data"
# By release: the scene that it pickled, and the fingerprint that it gave that scene.
SCENES = {
    1: (whole_scene, "ce7e488ea34725c94331827c52b60d38568602f35ffe24c74f0c7372ccaa94c5"),
    2: (second_scene, "b6e59661033f2600dbff983709eb7c1d5462178caea273cb51b6c03d571b337c"),
}

# CHANGELOG.md announces these.
NEW_DEFAULTS = {
    ("rjmlt.render", "integrator='rjmlt'"): "integrator=None",
    ("rjmlt render --integrator", "default='rjmlt'"): "default=None",
    ("rjmlt.compare", "*reference_integrator='bdpt'"): "*reference_integrator=None",
    ("rjmlt.analysis.compare", "*reference_integrator='bdpt'"): "*reference_integrator=None",
}


each_release = pytest.mark.parametrize("release", SCENES)


def pickled(release: int) -> bytes:
    return gzip.decompress((DATA / f"interface-v{release}" / "objects.pickle.gz").read_bytes())


def offered(release: int) -> dict[str, list[str]]:
    return json.loads((DATA / f"interface-v{release}" / "interface.json").read_text())


def classes_named(value: object) -> set[tuple[str, str]]:
    """The (module, name) of each class of ours that a new pickle of `value` names."""
    found = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> Any:
            found.add((module, name))
            return super().find_class(module, name)

    Recorder(io.BytesIO(pickle.dumps(value))).load()
    return {pair for pair in found if pair[0].startswith("rjmlt")}


@each_release
def test_every_name_argument_and_flag_is_still_there(release: int) -> None:
    before, now = offered(release), interface()
    assert before.keys() - now.keys() == set()
    for name, listed in before.items():
        form = [NEW_DEFAULTS.get((name, item), item) for item in listed]
        positional = [item for item in form if not item.startswith("*")]
        assert now[name][: len(positional)] == positional, name
        assert set(form) <= set(now[name]), name
        assert all("=" in item for item in set(now[name]) - set(form)), f"{name} requires more"


@each_release
def test_an_old_scene_is_the_same_scene(release: int) -> None:
    old, (build, expected) = pickle.loads(pickled(release))["scene"], SCENES[release]
    assert fingerprint(old) == fingerprint(build()) == expected
    assert (old.files, old.nested_solids, old.correct_normals) == ((), False, False)
    same = dataclasses.replace(build(), nested_solids=False, correct_normals=False)
    np.testing.assert_array_equal(*(rjmlt.render(each, "pt", 2, threads=1) for each in (old, same)))


@each_release
def test_the_old_scene_holds_every_class_of_its_release(release: int) -> None:
    listed = offered(release)
    classes = {name for name in rjmlt.scene.__all__ if f"rjmlt.scene.{name}" in listed}
    held = {name for _, name in classes_named(pickle.loads(pickled(release))["scene"])}
    bases = {"Light", "Material", "PhaseFunction", "Shape", "Texture"}
    assert {name for name in classes - held if name[0].isupper()} == bases


def test_old_settings_are_equal_to_new_ones() -> None:
    assert pickle.loads(pickled(1))["settings"] == settings()
    assert pickle.loads(pickled(2))["settings"] == [*settings(), rjmlt.RJMLTPlus(merging=False)]


@each_release
@pytest.mark.filterwarnings("ignore:.*no noise level")
def test_an_old_result_is_whole(release: int, tmp_path: Path) -> None:
    old = pickle.loads(pickled(release))
    result = old["result"]
    assert (result.image.shape, result.stats.samples) == ((3, 4, 3), 48)
    assert dataclasses.replace(result.stats) == result.stats
    assert (result.stats.techniques, result.stats.effective_samples) == ({}, None)
    assert 0 < result.stats.acceptance("small") <= 1
    result.save(tmp_path / "a.png")
    other = rjmlt.render(old["scene"], "rjmlt", 4, seed=1, threads=1)
    assert rjmlt.merge([result, other]).stats.samples == 96


def test_an_old_result_keeps_its_passes_and_gains_the_settings_added_since(tmp_path: Path) -> None:
    old = pickle.loads(pickled(2))
    result = old["with passes"]
    assert {name: array.shape for name, array in result.aovs.items()} == dict.fromkeys(
        ("albedo", "variance"), (3, 4, 3)
    )
    result.save(tmp_path / "a.exr")
    same, other = (
        rjmlt.render(old["scene"], integrator, 4, seed=1, threads=1)
        for integrator in ("rjmlt+", "rjmlt+:chains=false")
    )
    assert rjmlt.merge([result, same]).stats.samples == result.stats.samples + same.stats.samples
    with pytest.raises(ValueError, match=r"chains is 1\.0 and 0\.0"):
        rjmlt.merge([result, other])


def test_new_pickles_name_public_modules() -> None:
    named = classes_named(pickle.loads(pickled(2)))
    assert {pair for pair in named if "._" in pair[0]} == {("rjmlt._runtime.job", "Job")}


def test_modules_for_old_pickles_and_for_sampling_are_imported_only_when_needed() -> None:
    code = """
import pickle, sys
import rjmlt
print(*(f"rjmlt.{name}" in sys.modules for name in ("_result", "sampling")))
print(type(pickle.load(sys.stdin.buffer)["result"]).__name__)
print(rjmlt.sampling.Warp.__name__, "scipy" in sys.modules)
"""
    printed = subprocess.check_output([sys.executable, "-c", code], input=pickled(1))
    assert printed.decode().split() == ["False", "False", "Result", "Warp", "False"]
