"""Variants of a scene: which of them share a BVH, and that sharing changes no image."""

import gc
import pickle
import weakref
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

import rjmlt
from rjmlt import sampling
from rjmlt import scene as s
from rjmlt.scene import _compile
from rjmlt.scene._builds import shared_build
from tests.support.stage import stage

OTHER = s.Camera((-2, 1.5, 3), (0, 0.5, 0), fov=30, aperture_radius=0.1)


def unbuilt(scene: s.Scene) -> s.Scene:
    return pickle.loads(pickle.dumps(scene))


@pytest.fixture
def builds(monkeypatch: pytest.MonkeyPatch) -> mock.Mock:
    monkeypatch.setattr(_compile, "_build", counter := mock.Mock(wraps=_compile._build))
    return counter


def test_cameras_films_and_depths_share_a_build(monkeypatch: pytest.MonkeyPatch) -> None:
    build, calls = _compile._build, []  # A mock would keep the scenes alive.
    monkeypatch.setattr(_compile, "_build", lambda *given: calls.append(1) or build(*given))
    scene = unbuilt(stage())
    rjmlt.render(scene, "pt", 1, camera=OTHER)
    for change in ({}, {"camera": OTHER}, {"film": s.Film((4, 3))}, {"max_depth": 2}):
        scene = replace(scene, **change)
        rjmlt.render(scene, "pt", 1)
    assert len(calls) == 1
    shared = weakref.ref(shared_build(scene))
    del scene
    gc.collect()
    assert shared() is None


@pytest.mark.parametrize("integrator", ["bdpt", "rjmlt"])
def test_a_shared_build_gives_the_image_of_a_new_one(integrator: str) -> None:
    first = rjmlt.render(stage(), integrator, 2, threads=1)
    shared = rjmlt.render(stage(), integrator, 2, threads=1, camera=OTHER)
    alone = rjmlt.render(unbuilt(replace(stage(), camera=OTHER)), integrator, 2, threads=1)
    np.testing.assert_array_equal(shared, alone)
    assert not np.allclose(shared, first)


def test_samplers_see_the_new_camera() -> None:
    sampling.CameraPoint(stage())
    point = sampling.CameraPoint(replace(stage(), camera=OTHER)).sample([[0.3, 0.6]])
    assert np.linalg.norm(point[0] - OTHER.position) < 0.1
    assert sampling.CameraPoint(replace(stage(), camera=OTHER)).pdf(point) > 0


def test_other_contents_are_built_anew(builds: mock.Mock) -> None:
    scene = unbuilt(stage())
    changes = [{}, {"shapes": scene.shapes[::-1]}, {"lights": [s.Environment(1)]}]
    for change in [*changes, {"crossings_count": False}]:
        rjmlt.render(replace(scene, **change), "pt", 1)
    assert builds.call_count == 4


def test_with_media_only_the_same_camera_shares_a_build(builds: mock.Mock) -> None:
    fog = s.Cube(material=s.Boundary(), interior=s.Medium(0, 1))
    scene = replace(stage(), shapes=[*stage().shapes, fog])
    for change, count in (({}, 1), ({"film": s.Film((4, 3))}, 1), ({"camera": OTHER}, 2)):
        rjmlt.render(replace(scene, **change), "pt", 1)
        assert builds.call_count == count


def test_a_camera_far_away_gets_a_build_that_is_precise_there(builds: mock.Mock) -> None:
    balls = [s.Sphere((x, 0, 0), 1) for x in (0, 1e9)]
    scene = s.Scene(s.Camera((0, 0, 4), (0, 0, 0)), balls, [s.Environment(1)], s.Film((8, 8)))
    near = rjmlt.render(scene, "pt", 4)
    far = rjmlt.render(scene, "pt", 4, camera=s.Camera((1e9, 0, 4), (1e9, 0, 0)))
    assert builds.call_count == 2
    np.testing.assert_allclose(far, near, rtol=1e-4)


def test_a_shape_is_found_by_its_name() -> None:
    twins = [s.Cube(name="twin"), s.Cube(name="twin")]
    group = s.Instances([leaf := s.Quad(name="leaf")], [np.eye(4)])
    scene = replace(stage(), shapes=[*stage().shapes, *twins], instances=[group])
    assert (scene.shape("ball"), scene.shape("leaf")) == (scene.shapes[1], leaf)
    with pytest.raises(KeyError, match="did you mean 'floor'"):
        scene.shape("flor")
    with pytest.raises(ValueError, match="2 shapes are named 'twin'"):
        scene.shape("twin")
