"""What `rjmlt.sampling` returns, and what it refuses."""

import dataclasses
import math
import runpy
from pathlib import Path

import numpy as np
import pytest

import rjmlt
from rjmlt import sampling
from rjmlt import scene as s
from rjmlt.sampling import Measure
from tests.support.path_scenes import SCENES
from tests.support.sampler_table import (
    EMITTERS,
    PINHOLE,
    SAMPLERS,
    THIN_LENS,
    VEILS,
    lit_by,
    segment,
)

ROOT = Path(__file__).parents[2]
UP = (0, 0, 1)
ROOM = SCENES["room"]
DARK = s.Scene(PINHOLE, [s.Quad()])
NAN = math.nan


def test_samples_are_in_the_scenes_own_coordinates():
    far = s.Scene(s.Camera((1e3, 5, 0), (1e3, 0, 1)), [s.Sphere((1e3, 0, 1), 2, emission=1)])
    u = np.random.default_rng(0).random((500, 3))
    points = sampling.LightPoint(far)
    x = points.sample(u)
    np.testing.assert_allclose(np.linalg.norm(x[:, :3] - (1e3, 0, 1), axis=1), 2)
    np.testing.assert_allclose(points.pdf(x), 1 / (16 * np.pi))
    paths = sampling.Paths(far, 1)
    traced = paths.trace(np.random.default_rng(0).random((50, paths.dimensions)), 0)
    np.testing.assert_allclose(traced.vertices[traced.found, 0] - (1e3, 5, 0), 0, atol=1e-9)
    assert traced.found.any()


def test_a_segment_stops_at_each_cut_out_with_the_probability_of_its_opacity():
    stops = segment(VEILS[:1]).pdf([[1.25, 1], [0, 2], [1, 1], [1, 0]])
    np.testing.assert_allclose(stops, [0.3, 0.7, 0, 0], rtol=1e-6)


def test_the_numbers_of_a_camera_ray_run_from_the_left_and_the_top():
    scene = s.Scene(s.Camera((0, 0, 0), (0, 0, -1), fov=90), [], film=s.Film((10, 10)))
    corner = sampling.CameraRay(scene, (0, 0, 0)).sample([[0, 0]])[0]
    np.testing.assert_allclose(corner * math.sqrt(3), (-1, 1, -1))


def test_what_cannot_be_sampled_has_no_density_and_no_numbers():
    lambert = sampling.Scattering(s.Lambert(), UP)
    x = [[0, 0, -1, 0], [0, 0, 1, 1], [0, 0, 1, 7], [NAN] * 4]
    assert (lambert.pdf(x) == 0).all()
    assert (lambert.eval(x) == 0).all()
    assert np.isnan(lambert.invert(x)).all()


@pytest.mark.parametrize("row", SAMPLERS[::3], ids=lambda row: row.name)
def test_any_row_is_answered_or_refused(row):
    sampler, rng = row.make(), np.random.default_rng(0)
    x = sampler.sample(rng.random((30, sampler.dimensions)))
    assert sampler.sample(np.empty((0, sampler.dimensions))).shape == (0, x.shape[1])
    odd = [0, -1, 1, 2, 0.5, 1e-320, 1e12, -1e30, 1e300, 2**31, -(2**31), math.inf, NAN]
    for given in np.where(rng.random(x.shape) < 0.4, rng.choice(odd, x.shape), x):
        try:
            density, u = sampler.pdf([given]), sampler.invert([given])
        except ValueError:
            continue
        assert ((u >= 0) & (u < 1)).all() if density[0] > 0 else np.isnan(u).all()


def test_the_seed_decides_an_inverse_and_a_chain():
    dice, x = sampling.Discrete([1, 2]), [[0], [1], [1]]
    assert (dice.invert(x, seed=1) == dice.invert(x, seed=1)).all()
    assert (dice.invert(x, seed=1) != dice.invert(x, seed=2)).all()
    first, again, other = (sampling.Paths(ROOM, 2).run_chain(500, seed=n) for n in (1, 1, 2))
    assert (first.weights == again.weights).all()
    assert (first.weights != other.weights).any()
    assert first.use.sum() == pytest.approx(1)


def test_rows_that_make_no_path_stay_empty():
    paths = sampling.Paths(DARK, 2)
    u = paths.invert(np.full((3, paths.dimensions), 0.5), [0, 1, 2], 1)
    traced = paths.trace(u, 1)
    assert np.isnan(u).all()
    assert np.isnan(traced.vertices).all()
    assert not (traced.found.any() or traced.value.any() or traced.weights.any())


def rows(value, count=1):
    return np.full((count, sampling.Paths(ROOM, 2).dimensions), value)


def disk():
    return sampling.Warp("uniform_disk")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: disk().sample([0.5, 0.5]), r"shape \(n, 2\)"),
        (lambda: disk().sample([[0.5, 1]]), r"\[0, 1\)"),
        (lambda: disk().sample([[NAN, 0]]), r"\[0, 1\)"),
        (lambda: disk().pdf([[0, 0, 0]]), r"shape \(n, 2\)"),
        (lambda: disk().invert([[math.inf, 0]]), "within 1e30"),
        (lambda: disk().invert([[0, 0]], seed=-1), "seed"),
        (lambda: sampling.Warp("uniform_disc"), "did you mean 'uniform_disk'"),
        (lambda: sampling.Warp("uniform_cone"), "'angle' is missing"),
        (lambda: sampling.Warp("uniform_cone", angle=181), "out of range"),
        (lambda: sampling.Warp("uniform_disk", angle=1), "not a parameter"),
        (lambda: sampling.Warp("cosine_hemisphere").pdf([[0, 0, 2]]), "unit length"),
        (lambda: sampling.Coin(1.5), "probability"),
        (lambda: sampling.Discrete([]), "at least one"),
        (lambda: sampling.Discrete([1, NAN]), "negative or not a number"),
        (lambda: sampling.Discrete([1, 2]).pdf([[0.5]]), "integer"),
        (lambda: sampling.Tabulated([1, 2]), "rows, columns"),
        (lambda: sampling.Tabulated(np.ones((0, 2))), "at least one"),
        (lambda: sampling.Tabulated(np.ones((2, 0))), "rectangular"),
        (lambda: sampling.Microfacets("gxx", 0.1, UP), "not a microfacet distribution"),
        (lambda: sampling.Microfacets("ggx", 0, UP), "roughness"),
        (lambda: sampling.Microfacets("ggx", 0.1, (0, 0, -1)), "front"),
        (lambda: sampling.Scattering(s.Lambert(), (0, 0, 0)), "unit length"),
        (lambda: sampling.Scattering(s.Lambert(), UP, uv=(1e30, 0)), "uv"),
        (lambda: sampling.Scattering(s.Lambert(), UP, transport="light"), "transport"),
        (lambda: sampling.LightPoint(DARK), "no light"),
        (lambda: sampling.LightRay(lit_by(EMITTERS["quad"]), (9, 9, 9, 0)), "not on a light"),
        (lambda: sampling.LightRay(lit_by(EMITTERS["point"]), (0, 3, 0, 1)), "not on a light"),
        (lambda: sampling.CameraRay(s.Scene(THIN_LENS, []), (0, 0, 0)), "not on the lens"),
        (lambda: sampling.Segment(ROOM, (1, 1, 1)), "unit length"),
        (lambda: sampling.Paths(ROOM, 0), "length"),
        (lambda: sampling.Paths(dataclasses.replace(DARK, max_depth=2), 3), "length"),
        (lambda: sampling.Paths(ROOM, 3).trace(rows(0.5), 0), "shape"),
        (lambda: sampling.Paths(ROOM, 2).trace(rows(1.0), 0), r"\[0, 1\)"),
        (lambda: sampling.Paths(ROOM, 2).trace(rows(0.5), 3), "from 0 to the length"),
        (lambda: sampling.Paths(ROOM, 2).invert(rows(0.5, 3), 0, [1, 2]), "each of the 3 rows"),
        (lambda: sampling.Paths(ROOM, 2).run_chain(0), "steps"),
        (lambda: sampling.Paths(ROOM, 2).run_chain(1, rjmlt.BDPT()), "RJMLT or MMLT"),
        (lambda: sampling.Paths(DARK, 2).run_chain(1), "no path of this length"),
        (lambda: Measure.box(1, 0), "below high"),
        (lambda: Measure.box((0, 0), 1), "coordinates"),
        (lambda: Measure.counting([]), "shape"),
        (lambda: Measure.solid_angle() + Measure.box(0, 1), "3 and 1 columns"),
        (lambda: sampling.check_density(disk(), false_alarm=0), "false_alarm"),
        (lambda: sampling.check_round_trip(disk(), samples=0), "samples"),
    ],
)
def test_bad_values_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: sampling.Scattering("lambert", UP),
        lambda: sampling.Scattering(s.Lambert(), None),
        lambda: sampling.LightPoint(None),
        lambda: sampling.Paths(ROOM, 2).trace(rows(0.5), 1.0),
    ],
)
def test_bad_types_are_refused(call):
    with pytest.raises(TypeError, match="must be"):
        call()


def test_the_example_retraces_its_paths(capsys):
    runpy.run_path(str(ROOT / "examples" / "round_trip.py"), run_name="__main__")
    assert "retraced 100.0%" in capsys.readouterr().out


def test_the_sampler_in_the_docs_passes_its_checks():
    page = (ROOT / "docs" / "extending.md").read_text()
    code = page.split("## Testing a NumPy sampler")[1].split("```python\n")[1].split("```")[0]
    names = {}
    exec(code, names)
    assert names["Ramp"].dimensions == 2
