"""Mitsuba's `sun`, `sky` and `sunsky`, and Tungsten's `skydome`."""

import json
import math
import subprocess
import sys

import mitsuba as mi
import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from rjmlt._runtime.fingerprint import fingerprint
from tests.support import mitsuba_xml as x
from tests.support.mitsuba_xml import emitter, transform
from tests.support.skies import irradiance, parts, seen

mi.set_variant("scalar_rgb")
mi.set_log_level(mi.LogLevel.Error)

# From Tungsten's own sky code, for the skydome of `test_a_skydome_is_tungstens`.
TUNGSTENS = [
    (0.16829, 0.16966, 0.17746),
    (1.0016, 0.74649, 0.49471),
    (0.27271, 0.28635, 0.27974),
]
OLD = "0.5.0"
VIEW = x.sensor("perspective", fov=40.0)
TURN = transform(rotate=(0.8, 0.6, 0, -70))
SUN = [0.6, 0.8, 0]
SUNSKIES = {
    "by default": {},
    "by direction": {"sun_direction": [3, -1, 2], "turbidity": 6.5, "albedo": (0.9, 0.1, 0.4)},
    "low, turned": {"sun_direction": [1, 0.5, 0.1], "to_world": transform(rotate=(1, 0, 0, -10))},
    "clear, scaled": {"turbidity": 1.0, "sun_scale": 0.5, "sky_scale": 3.0, "sun_aperture": 8.0},
    "hazy, overhead": {"turbidity": 10.0, "sun_direction": [0, 0.01, 1]},
    "by place and time": {
        **{"latitude": -33.9, "longitude": -70.7, "timezone": -3.0, "to_world": TURN},
        **{"year": 2024, "month": 2, "day": 29, "hour": 9.0, "minute": 20.0, "second": 30.0},
    },
}
# Neither an import nor a search of the installed distributions finds Mitsuba in this program.
WITHOUT_MITSUBA = f"""
import importlib.metadata, sys
sys.modules["mitsuba"] = None
discover = importlib.metadata.Distribution.discover
importlib.metadata.Distribution.discover = lambda **query: (
    package for package in discover(**query) if package.name != "mitsuba"
)
import rjmlt
from rjmlt._cli import main
from rjmlt._runtime.fingerprint import fingerprint
main(["info", sys.argv[1]])
print(fingerprint([rjmlt.scene.Sky({SUN}), *map(rjmlt.load_scene, sys.argv[1:])]))
"""


@pytest.fixture
def load(tmp_path):
    def load(*emitters, version="3.0.0"):
        (tmp_path / "scene.xml").write_text(x.scene(*emitters, VIEW, version=version))
        return rjmlt.load_scene(tmp_path / "scene.xml").lights

    return load


@pytest.fixture
def load_skydome(tmp_path):
    def load(**properties):
        skydome = {"type": "skydome", "transform": {"up": SUN}, **properties}
        (tmp_path / "scene.json").write_text(json.dumps({"primitives": [skydome]}))
        return rjmlt.load_scene(tmp_path / "scene.json").lights

    return load


def in_mitsuba(light, *directions):
    at, found = mi.SurfaceInteraction3f(), []
    for direction in directions:
        at.wi = (-np.array(direction) / np.linalg.norm(direction)).tolist()
        found.append(np.array(light.eval(at)))
    return np.array(found)


@pytest.mark.parametrize("name", SUNSKIES)
def test_a_sunsky_is_mitsubas(load, name):
    """To 0.3 %: Mitsuba rounds the sun's solid angle by 0.2 %, and the date by up to 3 hours."""
    xml = emitter("sunsky", **SUNSKIES[name])
    (sky,), theirs = load(xml), mi.load_string(x.scene(xml)).emitters()[0]
    toward = np.array(mi.traverse(theirs)["sun_direction"])
    assert sky.sun_direction == pytest.approx(toward, abs=1e-3)
    directions = np.random.default_rng(0).normal(size=(12, 3))
    heights = directions @ sky.up / np.linalg.norm(directions, axis=1)
    directions = [toward, *directions[np.abs(heights) > 0.05]]
    expected = np.maximum(in_mitsuba(theirs, *directions), 0)
    np.testing.assert_allclose(seen(parts([sky]), *directions), expected, rtol=3e-3)


def test_an_old_sky_is_the_same_model_with_y_up(load):
    old = load(
        emitter("sky", sunDirection=SUN, scale=2.0, toWorld=TURN, resolution=256), version=OLD
    )
    up = s.rotate((0.8, 0.6, 0), -70)[:3, 1]
    new = parts([s.Sky(SUN, albedo=0.2, up=up, sky_scale=2 * 106.75 / 106.857, sun_scale=0)])
    directions = up, SUN, (1, 1, -1), -up
    np.testing.assert_allclose(seen(old, *directions), seen(new, *directions), rtol=5e-4)


def test_an_old_sun_stands_in_the_west_in_the_afternoon(load):
    (sun,) = load(emitter("sun"), version=OLD)
    theirs = mi.load_dict({"type": "sunsky"})
    south, west, up = mi.traverse(theirs)["sun_direction"]
    assert sun.direction == pytest.approx((-float(west), float(up), float(south)), abs=1e-3)
    assert sun.direction[0] < 0


def test_an_old_sunsky_is_a_sky_and_preethams_sun(load):
    both = emitter("sunsky", sunDirection=SUN, scale=2.0, sunScale=3.0, turbidity=4.0)
    sky, sun = load(both, version=OLD)
    alone = load(emitter("sky", sunDirection=SUN, scale=2.0, turbidity=4.0), version=OLD)
    assert fingerprint([sky]) == fingerprint(alone)
    (expected,) = parts([s.Sky(SUN, 4, model="preetham", sun_scale=3, sky_scale=0)])
    assert (*sun.radiance, sun.angle) == pytest.approx((*expected.radiance, 0.2679))
    for size in (0.0, 10.0):
        (other,) = load(
            emitter("sun", sunDirection=SUN, scale=3.0, turbidity=4.0, sunRadiusScale=size)
        )
        assert getattr(other, "angle", 0) == pytest.approx(size * 0.2679)
        assert irradiance(other) == pytest.approx(irradiance(sun))


def test_stretch_and_extend_fill_the_lower_half(load):
    def at(degrees):
        return math.sin(math.radians(degrees)), math.cos(math.radians(degrees)), 0

    def old(**properties):
        return load(emitter("sunsky", sunDirection=list(at(40)), **properties), version=OLD)

    (sky, sun), stretched = old(), old(stretch=1.5)
    np.testing.assert_allclose(
        seen(stretched, at(30), at(120), at(140)), seen([sky], at(20), at(80), at(95)), rtol=1e-3
    )
    assert (*stretched[1].direction, *stretched[1].radiance) == pytest.approx(
        (*at(60), *sun.radiance)
    )
    horizon, halfway = seen(old(extend=True), at(90.5), at(135))
    assert horizon.all() and halfway == pytest.approx(horizon / 2, rel=1e-3)


def test_an_old_scene_without_a_light_gets_daylight(load):
    turn = transform(rotate=(0, 1, 0, -120))
    given = emitter("sunsky", scale=2.0, extend=True, sunRadiusScale=15.0, toWorld=turn)
    with pytest.warns(rjmlt.SceneWarning, match="gets a sun and sky"):
        found = load(version=OLD)
    expected = load(given, version=OLD)
    directions = expected[1].direction, (1, 1, 0), (0, -1, 1)
    np.testing.assert_allclose(seen(found, *directions), seen(expected, *directions), rtol=1e-5)


def test_a_skydome_is_tungstens(load_skydome):
    """Tungsten shows the sky half a turn from where it computes it."""
    lights = load_skydome(temperature=4000, turbidity=4.5, intensity=3, gamma_scale=2, sample=False)
    found = seen(
        lights, (0, 0.8, -0.6), (-0.8, 0.6, 0), (0.96, 0.28, 0), (1, -0.015, 0), (1, -0.04, 0)
    )
    np.testing.assert_allclose(found[:3], TUNGSTENS, rtol=2e-3)
    assert found[3].all() and not found[4].any()


def test_every_sky_is_the_same_without_mitsuba(tmp_path):
    files = {
        "sunsky.xml": x.scene(emitter("sunsky", turbidity=1.5), VIEW),
        "old.xml": x.scene(emitter("sunsky"), VIEW, version=OLD),
        "skydome.json": json.dumps({"primitives": [{"type": "skydome"}]}),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    paths = [tmp_path / name for name in files]
    command = [sys.executable, "-c", WITHOUT_MITSUBA, *paths]
    *listing, found = subprocess.check_output(command, text=True).splitlines()
    assert found == fingerprint([s.Sky(SUN), *map(rjmlt.load_scene, paths)])
    assert listing[-1].split() == ["Losses", "none"]


@pytest.mark.parametrize(
    ("properties", "cause"),
    [
        ({"hour": 23.0}, "below the horizon, so the sky is black"),
        ({"complex_sun": True}, "'complex_sun' is ignored"),
        ({"sun_direction": [1, 0, 0.1], "sun_aperture": 20.0}, "cuts it off at the horizon"),
        ({"to_world": transform(scale=(1, 2, 1))}, "scale of its transform is ignored"),
        ({"stretch": 1.2}, "takes no 'stretch'"),
    ],
)
def test_what_differs_from_mitsuba_is_warned_of(load, properties, cause):
    with pytest.warns(rjmlt.SceneWarning, match=cause):
        load(emitter("sunsky", **properties), emitter("constant"))


@pytest.mark.parametrize(
    ("kind", "properties", "cause"),
    [
        ("sunsky", {"sun_direction": SUN, "hour": 3.0}, r"place and time \('hour'\), not both"),
        ("sunsky", {"sun_direction": [0, 0, 0]}, "zero vector"),
        ("sunsky", {"turbidity": 0.5}, "at least 1"),
        ("sunsky", {"albedo": 1.5}, "at most 1"),
        ("sunsky", {"month": 13}, "from 1 to 12"),
        ("sunsky", {"sun_aperture": 0.0}, "above 0"),
        ("sunsky", {"to_world": transform(scale=0)}, "flattens"),
        ("sky", {"hour": 23.0}, "degrees below the horizon"),
        ("sky", {"stretch": 3.0}, "at most 2"),
        ("sun", {"scale": 1e38}, "finite in single precision"),
    ],
)
def test_bad_values_are_refused_with_their_place(load, kind, properties, cause):
    with pytest.raises(rjmlt.SceneError, match=rf"scene\.xml: line \d+.*{cause}"):
        load(emitter(kind, **properties))


@pytest.mark.parametrize(
    ("properties", "cause"),
    [
        ({"transform": {"up": [1, -1, 0]}}, "below the horizon"),
        ({"turbidity": 11}, "turbidity: must be at most 10"),
        ({"temperature": 0}, "temperature: must be at least 100"),
    ],
)
def test_a_bad_skydome_is_refused(load_skydome, properties, cause):
    with pytest.raises(rjmlt.SceneError, match=rf"primitives\[0\].*{cause}"):
        load_skydome(**properties)
