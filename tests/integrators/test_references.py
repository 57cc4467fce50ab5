"""Every integrator against the reference images, scored by the `check_image.py` beside them.

These take hours in all, so they run only when asked for: `pytest -m references -k kitchen`.

A render is advanced in doubling budgets until it matches, or until the next would take it past
RJMLT_REFERENCE_SECONDS (240 by default). Noise falls below the marks in time, and bias does not.
A public scene that is still noisy at the cap passes if its brightness is within 3 % and its error
has fallen. Each render prints one line of figures.
"""

import dataclasses
import functools
import importlib.util
import itertools
import math
import os
import sys
import warnings
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from rjmlt._runtime.rendering import Rendering
from rjmlt._runtime.settings import Settings
from tests.support.significance import ALL, CHAINS

pytestmark = pytest.mark.references

CASES = """
    camera-thin-lens exact-closed-furnace exact-point-in-sphere exact-sealed-room exact-sky-furnace
    exact-sky-only light-mesh light-sun-and-sky light-two-unequal material-conductor
    material-dielectric material-mirror material-mixed material-oren-nayar material-phong
    material-plastic material-rough-coat material-rough-conductor material-rough-dielectric
    material-rough-plastic material-smooth-coat material-thin-sheet material-transparency medium-fog
    normals-coarse-smooth
"""
SCENES = """
    cornell-box veach-mis veach-bidir staircase kitchen living-room bathroom glass-of-water
    veach-ajar material-testball volumetric-caustic classroom
"""
OTHER_FORMATS = """
    mitsuba/cornell-box mitsuba/veach-ajar mitsuba/staircase2
    pbrt/cornell-box pbrt/veach-bidir pbrt/coffee
"""
FOLDERS = {name: Path("cases", name) for name in CASES.split()}
FOLDERS |= {name: Path("scenes", "tungsten", name) for name in SCENES.split()}
FOLDERS |= {name: Path("scenes", name) for name in OTHER_FORMATS.split()}


@pytest.fixture(scope="module")
def check_image(shared: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location("check_image", shared / "check_image.py")
    module = sys.modules["check_image"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@functools.lru_cache(maxsize=1)
def load(folder: Path) -> rjmlt.Scene:
    with warnings.catch_warnings(action="ignore", category=rjmlt.SceneWarning):
        return rjmlt.load_scene(folder)


def with_clear_coats(scene: rjmlt.Scene) -> rjmlt.Scene:
    """The coat of pbrt's `coateddiffuse` absorbs, but those in the reference image are clear."""
    shapes = [
        dataclasses.replace(shape, material=dataclasses.replace(shape.material, absorption=0))
        if isinstance(shape.material, s.CoatedDiffuse)
        else shape
        for shape in scene.shapes
    ]
    return dataclasses.replace(scene, shapes=shapes)


def has_specular_lobe(material: s.Material) -> bool:
    if isinstance(material, s.Conductor | s.Dielectric | s.Plastic | s.Coat):
        roughness = material.roughness
        if not dataclasses.is_dataclass(roughness) and not np.any(roughness):
            return True
    parts = material._parts()
    return isinstance(material, s.Mirror | s.ThinSheet) or any(map(has_specular_lobe, parts))


def lowest_acceptance(stats: rjmlt.Stats) -> float:
    """Of changes of technique, over the lengths up to 10 at which there were any."""
    rates = [stats.acceptance("technique", length) for length in range(1, 11)]
    return min((rate for rate in rates if not math.isnan(rate)), default=math.nan)


def test_every_case_is_listed(shared: Path) -> None:
    found = [path.parent.name for path in (shared / "cases").glob("*/scene.json")]
    assert sorted(found) == sorted(CASES.split())


@pytest.mark.parametrize(("name", "integrator"), list(itertools.product(FOLDERS, ALL)))
def test_the_render_matches_its_reference(
    name: str,
    integrator: str,
    shared: Path,
    check_image: ModuleType,
    capsys: pytest.CaptureFixture[str],
) -> None:
    scene = load(shared / FOLDERS[name])
    if name == "pbrt/coffee":
        scene = with_clear_coats(scene)
    if integrator == "light" and any(has_specular_lobe(shape.material) for shape in scene.shapes):
        pytest.skip("a light tracer cannot see a specular surface")
    reference = check_image.read_exr(shared / FOLDERS[name] / "reference.exr")
    settings = Settings.checked(
        rjmlt.RJMLT(verify_jumps=True) if integrator == "rjmlt" else integrator,
        resolution=reference.shape[1::-1],
        filter="box",
    )
    cap = float(os.environ.get("RJMLT_REFERENCE_SECONDS", 240))

    rendering, scores = Rendering(scene, settings), []
    for doublings in itertools.count():
        spp = (64 if integrator in CHAINS else 16) << doublings
        rendering.advance(spp=spp)
        result = rendering.snapshot()
        scores.append(check_image.score(result.image, reference))
        if scores[-1].matches() or 2 * result.stats.seconds > cap:
            break

    score, stats = scores[-1], result.stats
    accepted, lowest = stats.acceptance("technique"), lowest_acceptance(stats)
    line = (
        f"{name:26} {integrator:6} {'matches' if score.matches() else 'DIFFERS'} "
        f"{spp:6} spp {stats.seconds:5.1f} s  brightness {score.brightness:.3f}  "
        f"region error {score.region_error:.3f}  relMSE {score.rel_mse:.3g}"
    )
    if integrator == "rjmlt":
        line += f"  jumps {accepted:.2%}, lowest {lowest:.2%}"
    elif integrator == "mmlt":
        line += f"  changes of technique {accepted:.2%}"
    with capsys.disabled():
        print(f"\n{line} ", end="")

    assert stats.non_finite == 0
    if integrator == "rjmlt" and stats.samples:
        assert accepted >= 0.99
        assert lowest >= 0.97
    if not score.matches():
        assert name not in CASES.split(), line
        assert abs(score.brightness - 1) <= 0.03, line
        earlier = scores[max(len(scores) - 3, 0)]
        assert score.region_error < earlier.region_error, line


def test_the_coats_of_coffee_absorb_as_much_as_is_known(
    shared: Path, check_image: ModuleType
) -> None:
    """As read from its file, the scene is darker than its reference by a known factor per channel.

    The factors are our own measurements, so this guards against a change; it is the match with
    clear coats that checks the rest of the scene. Between seeds they have a standard deviation of
    about 0.001, so the band of 0.01 gives false alarms at a rate below 1e-6.
    """
    folder = shared / FOLDERS["pbrt/coffee"]
    result = rjmlt.render(load(folder), "pt", 512, resolution=(40, 50), filter="box", seed=0)
    reference = check_image.read_exr(folder / "reference.exr")
    ratios = result.image.mean((0, 1)) / reference.mean((0, 1))
    assert ratios == pytest.approx((0.937, 0.975, 0.969), abs=0.01)
