"""The shares of each path that the techniques of `rjmlt+` take sum to one, and change smoothly."""

import dataclasses
import functools

import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from tests.hybrid import everyday_scenes as everyday
from tests.support import caustic_scenes as caustics
from tests.support.guided import guided
from tests.support.path_scenes import SCENES

COLUMNS = ("traced", "walks", "light tracing", "connections", "merging", "chains", "most chains")


def under_water(roughness: float = 0.1, angle: float = 20, foam: float = 0) -> s.Scene:
    """A pool with a glossy wall, under a sun of this size. Foam is a diffuse lobe of the water."""
    water = s.Mix(everyday.rough_water(roughness), s.Lambert(), 1 - foam)
    wall = s.Cube(material=s.Conductor(roughness=0.1), transform=s.scale(0.3, 0.6, 0.3))
    scene = everyday.sunny_pool(water).scene
    sun, _ = caustics.sun_over_water(angle)
    return dataclasses.replace(scene, shapes=[*scene.shapes, wall], lights=[sun], min_depth=1)


def sky_in_floor() -> s.Scene:
    """A polished floor mirrors the sky through a pane."""
    shapes = [everyday.polished_floor(0.2, 8), caustics.sheet(s.Dielectric(), 1.5, 8)]
    return s.Scene(
        s.Camera((0, 1, 2), (0, 0, 0.5), fov=30), shapes, [s.Environment(1)], caustics.FILM
    )


CASES = SCENES | {"water": under_water(), "floor": sky_in_floor()}


def shares(scene: s.Scene, *, chains: bool = True, samples: int = 4000) -> np.ndarray:
    """A row for each path that the path tracer finds. They are long enough for Russian roulette."""
    stage = guided(dataclasses.replace(scene, max_depth=8))
    rows = stage.technique_shares(
        samples, threshold=0.3, photon_paths=300, radius=30, walks=2, bidirectional=chains
    ).reshape(-1, len(COLUMNS))
    found = np.isfinite(rows[:, 0])
    assert found.mean() > 0.99
    return rows[found]


@functools.cache
def shares_of(name: str, chains: bool) -> np.ndarray:
    return shares(CASES[name], chains=chains)


@pytest.mark.parametrize("chains", [True, False])
@pytest.mark.parametrize("name", CASES)
def test_the_shares_of_every_path_sum_to_one(name: str, chains: bool) -> None:
    """Each is computed from its technique's own subpaths. A photon's direction has 16 bits."""
    rows = shares_of(name, chains)
    assert len(rows) > 200 and rows.min() >= 0
    np.testing.assert_allclose(rows[:, :-1].sum(1), 1, atol=1e-3)
    np.testing.assert_allclose(rows[:, -2], rows[:, -1], atol=1e-5)
    assert np.median(abs(rows[:, :-1].sum(1) - 1)) < 1e-6


def test_those_paths_hold_every_technique() -> None:
    rows = np.vstack([shares_of(name, True) for name in CASES])
    assert ((rows > 0.01) & (rows < 0.99)).sum(0).min() >= 30


@pytest.mark.parametrize(
    ("parameter", "values"),
    [
        ("roughness", (0.002, 0.02, 0.04, 0.1, 0.3)),
        ("angle", (5, 20, 60)),
        ("foam", (0.001, 0.3, 0.9)),
    ],
)
def test_a_small_change_of_the_scene_changes_the_shares_little(parameter, values) -> None:
    for value in values:
        below, above = (
            shares(under_water(**{parameter: value * factor})).mean(0) for factor in (0.99, 1.01)
        )
        assert abs(below - above).max() < 0.02, value


def test_the_lights_power_does_not_change_the_shares() -> None:
    """One of the lights is a million times as bright as the image, and the other is a broad sky."""
    scene = dataclasses.replace(everyday.sunny_pool().scene, min_depth=1)

    def light(power: float) -> np.ndarray:
        lights = [s.Sun((0, 1, 0), 1e5 * power, 0.1), s.Environment(0.3 * power)]
        stats = rjmlt.render(dataclasses.replace(scene, lights=lights), spp=64).stats
        return np.array([each.light for each in stats.techniques.values()]) / sum(stats.brightness)

    np.testing.assert_allclose(light(2**-20), light(2**20), atol=1e-3)
