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
from unittest import mock

import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from rjmlt._readers.pbrt import materials_v4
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


def with_clear_coats(folder: Path) -> rjmlt.Scene:
    """The coats in the reference image absorb nothing, and bounce RGB without a limit."""
    with mock.patch.object(materials_v4, "spectral_albedo", lambda coated: coated.albedo):
        scene = load.__wrapped__(folder)
    clear = functools.partial(dataclasses.replace, absorption=0, max_bounces=None)
    shapes = [
        dataclasses.replace(shape, material=clear(shape.material))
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
    scene = (with_clear_coats if name == "pbrt/coffee" else load)(shared / FOLDERS[name])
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


def test_coffee_differs_from_its_reference_as_in_pbrt(
    shared: Path, check_image: ModuleType
) -> None:
    """The two figures are those of pbrt-v4's own image."""
    folder = shared / FOLDERS["pbrt/coffee"]
    reference = check_image.read_exr(folder / "reference.exr")
    result = rjmlt.render(load(folder), "pt", 48, resolution=reference.shape[1::-1], filter="box")
    score = check_image.score(result.image, reference)
    assert (score.brightness, score.region_error) == pytest.approx((0.828, 0.19), abs=0.01)
