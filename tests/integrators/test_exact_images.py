"""Every integrator against images that are known exactly. See `significance` for the statistics."""

import dataclasses
import functools
import itertools
import warnings

import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from tests.support.exact_scenes import EXACT, Exact
from tests.support.markers import slow_except
from tests.support.significance import ALL, assert_agree, lengths, regions, renders

RUNS = 20
SAMPLES = {"pt": 4096, "light": 16384, "bdpt": 4096, "pssmlt": 8192, "mmlt": 32768, "rjmlt": 32768}
SAMPLES["rjmlt+"] = 8192
CASES = [case for case in itertools.product(EXACT, ALL) if case != ("glass furnace", "light")]
QUICK = list(itertools.product(["closed furnace", "spot and disk"], ALL))
QUICK += [(name, "bdpt") for name in EXACT]


@functools.cache
def exact(name: str) -> Exact:
    return EXACT[name]()


@pytest.mark.parametrize(("name", "integrator"), slow_except(CASES, QUICK))
def test_the_image_is_the_exact_one(name: str, integrator: str) -> None:
    case = exact(name)
    results = renders(case.scene, integrator, runs=RUNS, samples=SAMPLES[integrator])
    assert_agree(
        [regions(result) | lengths(result.stats.brightness) for result in results],
        regions(case.image) | lengths(case.brightness),
        detects=0.04,
        among=["mean"],
    )


@pytest.mark.parametrize("integrator", ["pt", "light", "bdpt", "rjmlt", "rjmlt+"])
@pytest.mark.parametrize("turn", [np.eye(4), s.rotate((1, 2, 3), 37)], ids=["upright", "rotated"])
def test_a_sealed_room_stays_black(turn: np.ndarray, integrator: str) -> None:
    """The camera looks into a corner from close by, where a ray is likeliest to slip through."""
    corner = turn[:3, :3] @ (1, 1, 1)
    room = s.Cube(material=s.Lambert(0.9), transform=turn @ s.scale(2))
    camera = s.Camera(0.999 * corner, corner, fov=100)
    scene = s.Scene(camera, [room], [s.Environment(1)], s.Film((8, 8)), max_depth=3)
    with warnings.catch_warnings(action="ignore", category=rjmlt.SceneWarning):
        result = rjmlt.render(scene, integrator, 1024)
    assert result.stats.rays > 8 * 8 * 1024
    assert result.image.mean() < 1e-5


@pytest.mark.parametrize("integrator", ["pt", "light", "bdpt"])
def test_a_see_through_surface_does_not_hide_the_floor_that_it_lies_on(integrator: str) -> None:
    case = exact("spot and disk")
    box = s.Cube(material=s.Boundary(), transform=s.translate(0, 0.25, 0) @ s.scale(2.5, 0.5, 2.5))
    scene = dataclasses.replace(case.scene, shapes=[*case.scene.shapes, box], max_depth=6)
    results = renders(scene, integrator, runs=RUNS, samples=4096)
    assert_agree([regions(result) for result in results], regions(case.image), detects=0.04)


def test_no_ray_slips_in_at_a_silhouette() -> None:
    """Along the edge, a ray meets a face and the one behind it at the same distance."""
    corners = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))
    faces = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
    inward = [triangle for a, b, c, d in faces for triangle in ((a, c, b), (a, d, c))]
    box = s.Mesh(corners, inward, material=s.Null(), emission=1)
    inside = s.Scene(s.Camera((0, 0, 0), (1, 0.3, 1)), [box], film=s.Film((4, 4)))
    np.testing.assert_allclose(rjmlt.render(inside, "pt", 1), 1)
    for edge in [(1, 0.3, 1), (-1, 0.3, 1), (0.3, 1, 1), (0.3, -1, 1)]:
        camera = s.Camera((0.1, 0.2, 4), edge, fov=1e-4)
        with pytest.warns(rjmlt.SceneWarning, match="black"):
            rjmlt.render(dataclasses.replace(inside, camera=camera), "pt", 1024)
