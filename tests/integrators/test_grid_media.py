"""Heterogeneous media, against SciPy's interpolation and quadrature.

The mixed scene `foggy` also has a grid. See `significance` for the statistics.
"""

import functools
import pickle

import numpy as np
import pytest
from scipy import integrate, ndimage

import rjmlt
from rjmlt import scene as s
from tests.support import caustic_scenes
from tests.support.markers import slow_except
from tests.support.significance import ALL, CHANNELS, assert_agree, regions, renders

PLACE = s.translate(0.1, -0.2, 0.3) @ s.rotate((1, 2, 3), 40) @ s.scale(1.5, -1, 2)
MODES = {"clamp": "nearest", "zero": "grid-constant", "repeat": "grid-wrap", "samples": "nearest"}


def values_at(grid, points):
    """The (n, 3) values of a grid at (n, 3) points, which are zero outside it."""
    inverse = np.linalg.inv(grid.transform)
    unit = (points @ inverse[:3, :3].T + inverse[:3, 3] + 0.5)[:, ::-1]
    size = np.array(grid.values.shape[:3])
    index = unit * (size - 1) if grid.border == "samples" else unit * size - 0.5
    channels = [
        ndimage.map_coordinates(values, index.T, order=grid.trilinear, mode=MODES[grid.border])
        for values in np.moveaxis(grid.values.astype(float), 3, 0)
    ]
    inside = ((unit >= 0) & (unit <= 1)).all(axis=1, keepdims=True)
    return np.transpose(channels) * inside * np.ones(3)


def puffs(*channels):
    """Noise in a few blocks, with empty bricks of 8 x 8 x 8 cells between them."""
    rng = np.random.default_rng(0)
    mask = np.kron(rng.random((3, 4, 5)) < 0.35, np.ones((9, 8, 7)))
    return (rng.random((*channels, *mask.shape)) * mask).transpose(*range(-3, len(channels)))


GRIDS = {
    **{border: s.Grid(puffs(), PLACE, border=border) for border in MODES},
    "nearest": s.Grid(puffs(), PLACE, trilinear=False),
    "coloured": s.Grid(puffs(3), PLACE),
    "coloured and nearest": s.Grid(puffs(3), PLACE, trilinear=False),
    "one voxel": s.Grid([[[0.5]]], PLACE, border="zero"),
    "along the axes": s.Grid(puffs(), s.scale(2)),
}


@pytest.mark.parametrize("name", GRIDS)
def test_the_transmittance_is_exact(name):
    """The quadrature errs by half a step of 1e-4 at each jump, of which there are up to 70."""
    grid, sigma = GRIDS[name], np.array([1, 2, 3])
    medium, rng = s.Medium(sigma_a=sigma, density=grid), np.random.default_rng(1)
    directions = [*np.eye(3), *-np.eye(3), *rng.normal(size=(6, 3))]
    distances, depths = (np.arange(30_000) + 0.5) * 1e-4, []
    for i, direction in enumerate(directions):
        w = direction / np.linalg.norm(direction)
        start = rng.uniform(-0.4, 0.4, 3) - 1.5 * w * (i % 2)  # Every other one is outside.
        view = {"projection": "orthographic", "width": 1e-7, "medium": medium}
        scene = s.Scene(s.Camera(start, start + w, (3, 2, 1), **view), [], [s.Environment()])
        pixel = rjmlt.render(scene, "pt", 1, resolution=(1, 1), progress=False).image[0, 0]
        depths.append(sigma * values_at(grid, start + distances[:, None] * w).sum(0) * 1e-4)
        np.testing.assert_allclose(-np.log(pixel), depths[-1], atol=2e-3)
    assert np.mean(depths) > 0.1


@functools.cache
def lit_once():
    """A layered cloud without a shape under a vertical light, and its single scattering.

    The layers are horizontal, and the camera looks along them.
    """
    rng, sigma_s, sigma_t = np.random.default_rng(3), np.array([1, 1.5, 2]), np.array([2, 2, 2.5])
    place = s.translate(0, 4, 0) @ s.scale(3, 1, 1)
    density = s.Grid(0.2 + rng.random((1, 5, 1, 3)), place)
    albedo = s.Grid(0.3 + 0.7 * rng.random((3, 2, 1, 3)), place)
    medium = s.Medium(sigma_t - sigma_s, sigma_s, density=density, albedo=albedo)
    camera = s.Camera((0, 4, 2), (0, 4, 0), projection="orthographic", width=1, medium=medium)
    light = s.DirectionalLight((0, 1, 0), 4 * np.pi)
    scene = s.Scene(camera, [], [light], s.Film((2, 2), "box"), max_depth=2)

    steps = (np.arange(400) + 0.5) / 400
    y, z = np.meshgrid(4.5 - steps, 0.5 - steps, indexing="ij")
    points = np.column_stack([0 * y.ravel(), y.ravel(), z.ravel()])
    d, a = (values_at(grid, points).reshape(400, 400, 3) for grid in (density, albedo))
    above = integrate.cumulative_trapezoid(d, dx=1 / 400, axis=0, initial=0) + d[0] / 800
    rows = (sigma_s * d * a * np.exp(-sigma_t * (above + d * steps[:, None]))).mean(1)
    return scene, np.repeat(rows.reshape(2, 200, 1, 3).mean(1), 2, axis=1)


@pytest.mark.parametrize("integrator", slow_except(ALL, ["pt", "light", "rjmlt"]))
def test_single_scattering_is_exact(integrator):
    scene, image = lit_once()
    runs = [regions(result) for result in renders(scene, integrator, runs=16, samples=32768)]
    assert_agree(runs, regions(image), detects=0.05, among=CHANNELS)


@pytest.mark.parametrize("integrator", slow_except(["pt", "bdpt", "rjmlt+"], ["pt"]))
def test_smoke_that_absorbs_nothing_vanishes_under_a_white_sky(integrator):
    smoke = s.Medium(0, (2, 3, 4), s.HenyeyGreenstein(0.3), density=GRIDS["coloured"])
    shapes = [s.Cube(material=s.Boundary(), interior=smoke, transform=PLACE)]
    scene = s.Scene(s.Camera((0, 0, 3), (0, 0, 0)), shapes, [s.Environment()], s.Film((4, 4)))
    runs = [regions(result) for result in renders(scene, integrator, runs=16, samples=4096)]
    assert_agree(runs, regions(np.ones((2, 2, 3))), detects=0.03)


@pytest.mark.slow
def test_photons_are_merged_in_smoke():
    """With both the lamp and the camera in glass, only merging finds any light.

    The smoke fills more than the view, so that no kernel reaches beyond it.
    """
    rng, place = np.random.default_rng(4), s.scale(2)
    density = s.Grid(0.5 + 2.5 * rng.random((4, 4, 4)), place)
    albedo = s.Grid(0.3 + 0.5 * rng.random((2, 3, 3, 3)), place)
    smoke = s.Medium(0, (0.5, 0.4, 0.3), density=density, albedo=albedo)
    shapes = [
        s.Cube(material=s.Boundary(), interior=smoke, transform=place),
        s.Sphere((0, 0, 3), 0.01, material=s.Dielectric(reflection_tint=0)),
    ]
    spot = s.SpotLight((0, 0, 3), (0, 0, -1), 20, 8, 14)
    camera = s.Camera((5, 0, 0), (0, 0, 0), fov=12)
    scene = s.Scene(camera, shapes, [spot], s.Film((16, 16)), 3, crossings_count=False)
    merged = renders(caustic_scenes.in_glass(scene), "rjmlt+", runs=12, samples=16384)
    traced = renders(scene, "light", runs=12, samples=65536)
    assert_agree(*([regions(r) for r in runs] for runs in (merged, traced)), detects=0.06)


def test_a_grid_is_a_frozen_copy_that_can_be_pickled():
    values = np.ones((2, 3, 4), bool)
    grid = pickle.loads(pickle.dumps(s.Grid(values)))
    assert (grid.values.shape, grid.values.dtype) == ((2, 3, 4, 1), np.float32)
    assert not grid.values.flags.writeable


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: s.Grid(np.ones((2, 2))), r"values must have shape \(z, y, x\)"),
        (lambda: s.Grid(np.ones((2, 2, 2, 2))), "values must have shape"),
        (lambda: s.Grid([[[1, -2]]]), r"negative, but \[0, 0, 1\] is -2"),
        (lambda: s.Grid([[[1, np.nan]]]), r"finite.*\[0, 0, 1\] is nan"),
        (lambda: s.Grid([[[1]]], np.diag([1, 0, 1, 1])), "transform must be invertible"),
        (lambda: s.Grid([[[1]]], border="samples"), "needs 2 or more along each axis"),
        (lambda: s.Grid(puffs(), border="samples", trilinear=False), "unless the grid is"),
        (lambda: s.Medium(1, density=puffs()), "density must be a Grid"),
        (lambda: s.Medium(density=s.Grid([[[1]]])), "both are 0"),
        (lambda: s.Medium(0, 1, albedo=s.Grid([[[2]]])), "albedo must be at most 1"),
    ],
)
def test_faulty_grids_are_refused(make, message):
    with pytest.raises(rjmlt.SceneError, match=message):
        make()
