"""Single-sided faces and outlines."""

from dataclasses import replace

import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from tests.support.markers import slow_except
from tests.support.significance import CHANNELS, assert_agree, regions, renders

pytestmark = pytest.mark.filterwarnings("ignore:no light path found:rjmlt.SceneWarning")

RED, GREEN = s.Lambert((0.8, 0, 0)), s.Lambert((0, 0.8, 0))
TURN = s.rotate((1, 2, 3), 20)


def face(height, up, material, sides="front", **keywords):
    place = TURN @ s.translate(0, height, 0) @ s.rotate((1, 0, 0), 0 if up else 180) @ s.scale(4)
    return s.Quad(transform=place, material=material, sides=sides, **keywords)


def seen(shapes, side=1, **camera):
    """From above or below, with light from there in which a face shows its albedo."""
    up = side * TURN[:3, 1]
    view = s.Camera(3 * up, (0, 0, 0), up=(0, 0, 1), fov=20, **camera)
    return s.Scene(view, shapes, [s.DirectionalLight(up, np.pi)], s.Film((4, 4), "box"), 2)


def half(material):
    return s.Transparency(material, 0.5)


def under_a_roof(**camera):
    """The roof hides nothing from the camera, but keeps out the light."""
    scene = seen([face(0, True, RED), face(1, False, GREEN)], **camera)
    return replace(scene, lights=[s.Environment(0.5)], max_depth=3)


PAIR = [face(0, True, RED), face(0, False, GREEN)]
VEILS = [face(0, True, half(RED)), face(0, False, half(GREEN))]
LAMP = face(-1, True, s.Null(), emission=(0, 0, 1))
CASES = {
    "front of a pair": (seen(PAIR), (0.8, 0, 0)),
    "back of a pair": (seen(PAIR, -1), (0, 0.8, 0)),
    "pair in the other order": (seen(PAIR[::-1]), (0.8, 0, 0)),
    "instanced pair": (
        replace(seen([], -1), instances=[s.Instances(PAIR, [np.eye(4)])]),
        (0, 0.8, 0),
    ),
    "pair of cut-outs": (replace(seen([*VEILS, LAMP]), crossings_count=False), (0.4, 0, 0.5)),
    "a back before a lamp": (seen([face(0, False, GREEN), LAMP]), (0, 0, 1)),
    "a back behind a cut-out": (
        seen([face(1, True, half(s.Null())), face(0.5, False, half(RED)), PAIR[1], LAMP]),
        (0, 0, 0.5),
    ),
    "the back of a lamp": (
        seen([face(0, False, s.Null(), emission=1), LAMP]),
        (0, 0, 1),
    ),
    "through a lens": (seen([PAIR[1], LAMP], aperture_radius=0.1), (0, 0, 1)),
    "clipped": (seen([PAIR[1], LAMP], near=0.5, far=9), (0, 0, 1)),
    "within an outline": (seen([PAIR[0], face(0.1, False, s.Null(), "outline")]), (0.8, 0, 0)),
}
INTEGRATORS = ("pt", "bdpt", "rjmlt", "rjmlt+")
ALL = [(name, integrator) for name in CASES for integrator in INTEGRATORS]


@pytest.mark.parametrize(
    ("name", "integrator"), slow_except(ALL, [case for case in ALL if case[1] == "bdpt"])
)
def test_the_camera_sees_the_faces_that_face_it(name, integrator):
    scene, color = CASES[name]
    results = renders(scene, integrator, runs=12, samples=32768 if integrator == "rjmlt" else 1024)
    expected = dict(zip(CHANNELS, color, strict=True))
    assert_agree([regions(result) for result in results], expected, detects=0.1)


def test_an_outline_shows_from_the_front():
    scene = seen([face(0, True, s.Null(), "outline"), LAMP])
    assert not rjmlt.render(scene, "bdpt", 4).image.any()


def test_a_back_still_casts_a_shadow():
    scene = seen([face(0, True, RED), face(1, False, GREEN)])
    assert not rjmlt.render(scene, "bdpt", 16).image.any()


@pytest.mark.parametrize("integrator", slow_except(INTEGRATORS[1:], ["bdpt"]))
def test_integrators_agree_behind_a_back(integrator):
    runs, expected = (
        [regions(result) for result in renders(under_a_roof(), name, runs=16, samples=samples)]
        for name, samples in ((integrator, 131072 if integrator == "rjmlt" else 4096), ("pt", 8192))
    )
    assert_agree(runs, expected, detects=0.1, among=CHANNELS)


def test_a_mirror_shows_the_side_of_a_pair_that_faces_it():
    shapes = [face(4, False, RED, emission=(1, 0, 0)), face(4, True, s.Null(), emission=(0, 1, 0))]
    for pair in (shapes, shapes[::-1]):
        scene = seen([*pair, face(0, True, s.Mirror(1))])
        np.testing.assert_allclose(rjmlt.render(scene, "pt", 4).image - (1, 0, 0), 0, atol=1e-5)


def test_verified_jumps_are_accepted():
    shapes = [face(0, True, RED), face(1, False, half(RED)), face(1, True, half(RED))]
    scene = replace(under_a_roof(), shapes=[*shapes, face(2, False, RED)], max_depth=6)
    stats = rjmlt.render(scene, rjmlt.RJMLT(jump=0.3, verify_jumps=True), 2048).stats
    assert stats.acceptance("technique") > 0.99


def test_passes_skip_the_backs_too():
    scene = seen([face(1, True, s.Transparency(RED, 0)), face(0.5, False, GREEN), *PAIR[::-1]])
    assert (rjmlt.render(scene, "pt", 1, aovs=["shape"]).aovs["shape"] == 3).all()


@pytest.mark.parametrize(
    "keywords",
    [
        {"sides": "outline"},
        {"sides": "front", "material": s.Dielectric()},
        {"sides": "front", "interior": s.Medium(1)},
        {"sides": "front", "emits_both_ways": True},
        {"sides": "back"},
    ],
)
def test_sides_that_make_no_sense_are_refused(keywords):
    with pytest.raises(rjmlt.SceneError, match="sides"):
        s.Quad(**keywords)
