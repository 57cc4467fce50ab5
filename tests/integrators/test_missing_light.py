"""An integrator that cannot sample some of a scene's light says so."""

import re
import warnings
from typing import Any

import pytest

import rjmlt
from rjmlt import scene as s
from tests.support import caustic_scenes as scenes
from tests.support.caustic_scenes import point_over_water, pool, sun_over_water
from tests.support.exact_scenes import closed_furnace, point_in_sphere
from tests.support.mixed_scenes import MIXED
from tests.support.significance import ALL, CHAINS

BIDIRECTIONAL = {"bdpt", *CHAINS}
WIDE_SUN = sun_over_water(20)


def faint_point() -> s.Scene:
    return pool((s.PointLight((0.3, 1.2, 0), 0.002), point_over_water()[1]), WIDE_SUN).scene


# Each scene, with the integrators that lose over 1 % of its light.
CASES = {
    "a caustic behind water": (
        lambda: pool(point_over_water(), WIDE_SUN).scene,
        {"pt", "light", *BIDIRECTIONAL},
    ),
    "a caustic in a mirror": (
        lambda: scenes.in_mirror(scenes.CAUSTICS["directional"]()),
        {"pt", "light", *BIDIRECTIONAL},
    ),
    "a caustic in plain view": (scenes.CAUSTICS["ball"], {"pt"}),
    "a caustic that is too faint to matter": (faint_point, {"light"}),
    "the caustic of an area light": (
        lambda: scenes.on_floor([scenes.ball(), scenes.lamp(0.1)]),
        set(),
    ),
    "a point light and nothing specular": (lambda: point_in_sphere().scene, set()),
    "rough glass": (MIXED["rough"], set()),
    "a furnace": (lambda: closed_furnace().scene, set()),
}


def said(scene: s.Scene, integrator: Any, **options: Any) -> list[warnings.WarningMessage]:
    with warnings.catch_warnings(record=True, action="always") as record:
        rjmlt.render(scene, integrator, 2, **options)
    return [warning for warning in record if "will be missing" in str(warning.message)]


@pytest.mark.parametrize("name", CASES)
def test_each_integrator_that_loses_light_warns_once_and_no_other(name: str) -> None:
    make, losing = CASES[name]
    scene = make()
    found = {integrator: said(scene, integrator) for integrator in ALL}
    assert {integrator for integrator in ALL if found[integrator]} == losing
    for integrator in losing:
        (warning,) = found[integrator]
        assert warning.category is rjmlt.SceneWarning
        assert warning.filename == __file__
        assert re.search(rf"that {integrator} cannot .* with rjmlt\+", str(warning.message))


@pytest.mark.parametrize("integrator", ["pt", "rjmlt", rjmlt.RJMLTPlus(merging=False)], ids=str)
def test_the_warning_gives_about_the_right_share_whatever_the_seed(integrator: Any) -> None:
    whole = pool(point_over_water(), WIDE_SUN)
    share = pool(point_over_water()).image.mean() / whole.image.mean()
    (message,) = {str(said(whole.scene, integrator, seed=seed)[0].message) for seed in (1, 2)}
    assert int(re.match(r"about (\d+)%", message)[1]) / 100 == pytest.approx(share, rel=0.25)
