"""Each technique of `rjmlt+` can be switched off, and `stats.techniques` tells what each did."""

import dataclasses
import functools

import numpy as np
import pytest

import rjmlt
from rjmlt import RJMLTPlus
from rjmlt import scene as s
from tests.hybrid import everyday_scenes as everyday
from tests.support import caustic_scenes as caustics
from tests.support.markers import slow_except
from tests.support.significance import CHANNELS, Cells, assert_agree, regions, renders

# By switch: the technique that then adds no light, if it has one of its own.
SWITCHES = {
    "path_reuse": "path_reuse",
    "light_tracing": "light_tracing",
    "connections": "connections",
    "merging": "merging",
    "chains": "chains",
    "bidirectional_seeds": None,
    "emission_guiding": None,
    "adaptive_sampling": None,
    "specular_walks": None,
}


def still_life() -> s.Scene:
    """A glass ball and a rough mirror on a polished floor. Every technique has a share."""
    upright = s.rotate((1, 0, 0), 90)
    shapes = [
        everyday.polished_floor(0.15, 3),
        s.Quad(
            material=s.Lambert((0.7, 0.4, 0.2)),
            transform=s.translate(0, 0, -0.7) @ upright @ s.scale(3),
        ),
        s.Disk((-0.6, 0.4, 0), 0.4, (1, 0, 0.4), material=s.Conductor(roughness=0.05)),
        s.Sphere((0.1, 0.35, 0), 0.3, material=s.Dielectric()),
        s.Sphere((0.3, 0.9, -0.3), 0.04, material=s.Null(), emission=(300, 250, 200)),
        s.Sphere((0.3, 0.9, -0.3), 0.1, material=s.Dielectric(ior=1.1)),
    ]
    camera = s.Camera((0.3, 0.9, 2), (0, 0.25, 0), fov=45)
    return s.Scene(camera, shapes, [], s.Film((16, 16), "tent"), max_depth=6, min_depth=3)


@functools.cache
def path_traced() -> list[Cells]:
    return [regions(result) for result in renders(still_life(), "pt", runs=16, samples=400_000)]


@functools.cache
def with_all() -> rjmlt.Result:
    return rjmlt.render(still_life(), spp=256)


@pytest.mark.parametrize("switch", slow_except([None, *SWITCHES], [None]))
def test_the_image_is_the_same_without_any_one_technique(switch: str | None) -> None:
    settings = RJMLTPlus(**{switch: False} if switch else {})
    runs = [regions(result) for result in renders(still_life(), settings, runs=16, samples=32768)]
    assert_agree(runs, path_traced(), detects=0.15 if switch else 0.06, among=CHANNELS)


@pytest.mark.parametrize(("switch", "technique"), [*SWITCHES.items()])
def test_a_switch_has_its_effect(switch: str, technique: str | None) -> None:
    result = rjmlt.render(still_life(), RJMLTPlus(**{switch: False}), 256)
    assert result.stats.rays != with_all().stats.rays
    if technique:
        assert (
            result.stats.techniques[technique].light
            == 0
            < with_all().stats.techniques[technique].light
        )


def test_the_techniques_add_up_to_the_render() -> None:
    stats = with_all().stats
    parts = stats.techniques.values()
    assert sum(part.light for part in parts) == pytest.approx(sum(stats.brightness), rel=1e-9)
    assert sum(part.rays for part in parts) == stats.rays


@pytest.mark.parametrize(
    ("scene", "technique"),
    [
        (caustics.pool(caustics.point_over_water(), side=48).scene, "merging"),
        (
            dataclasses.replace(caustics.CAUSTICS["waves"](), film=s.Film((48, 48), "box")),
            "light_tracing",
        ),
    ],
)
def test_their_variances_are_about_that_between_seeds(scene: s.Scene, technique: str) -> None:
    """They still hold what stratification removes: most of light tracing's variance here."""
    results = renders(scene, "rjmlt+", runs=8, samples=65536)
    images = np.array(results).mean(3)
    mean = images.mean(0)
    measured = (images.var(0, ddof=1) / (mean**2 + np.median(mean) ** 2)).mean()
    reported = {name: part.variance for name, part in results[0].stats.techniques.items()}
    assert max(reported, key=reported.get) == technique
    assert 0.5 < sum(reported.values()) / measured < 5
