"""`Sky` and `sun_direction`. The readers' tests compare them with Mitsuba."""

import dataclasses
import math
import pickle
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from rjmlt._files.spectra import LUMINANCE, XYZ_TO_RGB
from rjmlt._runtime.fingerprint import fingerprint
from rjmlt.scene._daylight import hosek_wilkie
from tests.support.markers import slow_except
from tests.support.significance import ALL, CHANNELS, assert_agree
from tests.support.skies import irradiance, parts, seen

SUN = (1, 1, 0)
MODELS = ("hosek-wilkie", "preetham")
STORED_FINGERPRINTS = {None: "eb35b713a2ef09a4", "preetham": "966e4ca24794f23f"}


def yard(sky):
    camera = s.Camera((0, 1, 0), (0, 0, 0), up=(0, 0, 1), fov=45)
    return s.Scene(camera, [s.Quad(material=s.Lambert(0.5))], [sky], s.Film((2, 2), "box"), 2)


def test_preethams_zenith_has_the_luminance_and_colour_of_his_formulas():
    """At turbidity 3 and a sun at 45 degrees, they give 7.320 kcd / m^2 at (0.2457, 0.2515)."""
    (zenith,) = seen([s.Sky(SUN, model="preetham")], (0, 1, 0))
    xyz = np.linalg.solve(XYZ_TO_RGB, zenith)
    assert xyz[1] * 0.683 * 106.857 == pytest.approx(7.320, rel=0.005)
    assert xyz[:2] / xyz.sum() == pytest.approx((0.2457, 0.2515), abs=3e-4)


def test_the_two_models_differ_as_documented():
    floors = []
    for model in MODELS:
        sky, sun = parts([s.Sky(SUN, model=model)])
        pixels = sky.radiance.pixels[:, 1:-1] @ LUMINANCE
        zenith = (np.arange(len(pixels)) + 0.5) * math.pi / len(pixels)
        floors.append((pixels.mean(1) @ np.sin(2 * zenith), irradiance(sun) @ LUMINANCE))
    assert np.divide(*floors[::-1]) == pytest.approx((1.6, 0.9), abs=0.05)


@pytest.mark.parametrize("model", MODELS)
def test_it_turns_with_up_and_is_black_below_the_horizon(model):
    turn = s.rotate((1, 2, 3), 100)[:3, :3]
    directions = np.array([(1, 0.5, 0), (-1, 0.2, 1), (1, 1, 0), (1, -0.01, 0)])
    plain = seen(parts([s.Sky(SUN, model=model)]), *directions)
    turned = s.Sky(turn @ SUN, up=2 * turn[:, 1], model=model)
    np.testing.assert_allclose(seen(parts([turned]), *directions @ turn.T), plain, rtol=1e-3)
    assert plain[:3].all() and not plain[3].any()


def test_the_suns_size_does_not_change_its_light():
    suns = [parts([s.Sky(SUN, sky_scale=0, sun_angle=angle)]) for angle in (0, 0.27, 30)]
    assert [type(sun) for (sun,) in suns] == [s.DirectionalLight, s.Sun, s.Sun]
    np.testing.assert_allclose([irradiance(sun) for (sun,) in suns], [irradiance(*suns[0])] * 3)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("direction", [(1, 0, 0), (0, 1, 0)])
def test_the_extremes_have_a_lit_sky(model, direction):
    for turbidity in (2, 10):
        sky, *_ = parts([s.Sky(direction, turbidity, 1, model=model)])
        assert (sky.radiance.pixels[:256] @ LUMINANCE).min() > 0


@pytest.mark.parametrize("integrator", slow_except(ALL, ["bdpt"]))
def test_a_floor_gets_the_irradiance_of_the_sky_and_the_sun(integrator):
    scene = yard(s.Sky(SUN, sun_angle=5))
    sky, sun = parts(scene.lights)
    zenith = (np.arange(512) + 0.5) * math.pi / 512
    lit = np.sin(2 * zenith) @ sky.radiance.pixels[:, 1:-1].mean(1) * math.pi**2 / 512
    lit += np.array(sun.radiance) * math.pi * math.sin(math.radians(5)) ** 2 * math.sqrt(0.5)
    images = (
        rjmlt.render(scene, integrator, 2**12, seed=n, progress=False).image for n in range(16)
    )
    runs = [dict(zip(CHANNELS, image.mean((0, 1)), strict=True)) for image in images]
    assert_agree(runs, dict(zip(CHANNELS, lit * 0.5 / math.pi, strict=True)), detects=0.05)


def test_a_checkpoint_refuses_another_model(tmp_path):
    def render(**model):
        scene = yard(s.Sky(SUN, **model))
        rjmlt.render(scene, "pt", 1, checkpoint=tmp_path / "a.ckpt", progress=False)

    render()
    render(model="hosek-wilkie")
    with pytest.raises(ValueError, match="cannot resume"):
        render(model="preetham")


@pytest.mark.parametrize("model", STORED_FINGERPRINTS)
def test_a_sky_has_the_fingerprint_that_stored_checkpoints_hold(model):
    sky = s.Sky((3, 1, -2), 4.5, (0.9, 0.1, 0.4), model=model)
    assert fingerprint(sky).startswith(STORED_FINGERPRINTS[model])


def test_other_coefficients_change_the_fingerprint(monkeypatch):
    before = fingerprint(s.Sky(SUN))
    tables = hosek_wilkie._tables()
    monkeypatch.setitem(tables, "rgb", tables["rgb"] * 1.001)
    assert fingerprint(s.Sky(SUN)) != before


def test_a_pickled_sky_is_the_same_sky():
    sky = s.Sky(SUN)
    copy = pickle.loads(pickle.dumps(sky))
    assert (copy.model, fingerprint(copy)) == ("hosek-wilkie", fingerprint(sky))
    np.testing.assert_array_equal(seen([copy], (0, 1, 1)), seen([sky], (0, 1, 1)))


def test_a_variant_gets_its_own_coefficients():
    assert dataclasses.replace(s.Sky(SUN), turbidity=5) == s.Sky(SUN, 5)


def test_preethams_sky_warns_of_air_that_is_too_clear_for_it():
    with pytest.warns(rjmlt.SceneWarning, match="no clearer than a turbidity of 2"):
        s.Sky(SUN, 1, model="preetham")


def test_the_coefficients_are_installed_with_their_licence():
    notice = Path(hosek_wilkie.__file__).with_suffix(".LICENSE").read_text()
    assert "Copyright (c) 2012 - 2013, Lukas Hosek and Alexander Wilkie" in notice


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: s.Sky((1, -1, 0)), "Sky.sun_direction .* 45 degrees below"),
        (lambda: s.Sky(SUN, 11), "Sky.turbidity must be at most 10"),
        (lambda: s.Sky(SUN, albedo=(0, 2, 0)), "Sky.albedo must be at most 1"),
        (lambda: s.Sky(SUN, model="hosek"), "Sky.model cannot be 'hosek'"),
        (lambda: s.sun_direction(datetime(2020, 1, 1), 0, 0), "with a time zone"),
        (lambda: s.sun_direction(datetime.now(UTC), 91, 0), "latitude must be at most 90"),
    ],
)
def test_bad_arguments_are_refused(make, cause):
    with pytest.raises(rjmlt.SceneError, match=cause):
        make()


def test_the_sun_is_where_nrel_has_it():
    """The example of Reda and Andreas, "Solar Position Algorithm for Solar Radiation Applications".

    Its zenith angle includes 0.016 degrees of refraction.
    """
    time = datetime(2003, 10, 17, 12, 30, 30, tzinfo=timezone(timedelta(hours=-7)))
    east, up, south = s.sun_direction(time, 39.742476, -105.1786)
    assert math.degrees(math.acos(up)) == pytest.approx(50.1116 + 0.016, abs=0.01)
    assert math.degrees(math.atan2(east, -south)) % 360 == pytest.approx(194.3402, abs=0.01)
