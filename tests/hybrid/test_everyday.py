"""`rjmlt+` is right on ordinary scenes, at any of their parameters. See `significance`.

The images are so small that a kernel is many times as large as a flake, or a decal's gap.
"""

import dataclasses

import numpy as np
import pytest

import rjmlt
from rjmlt import RJMLTPlus
from rjmlt import scene as s
from tests.hybrid import everyday_scenes as scenes
from tests.support.caustic_scenes import WATER, in_mirror
from tests.support.markers import slow_except
from tests.support.significance import Cells, assert_agree, regions, renders

RUNS = 12


def cells(scene: s.Scene, integrator: object = "rjmlt+", samples: int = 16384) -> list[Cells]:
    return [regions(result) for result in renders(scene, integrator, runs=RUNS, samples=samples)]


def means(runs: list[Cells]) -> list[Cells]:
    return [{"mean": run["mean"]} for run in runs]


def error(images: list[rjmlt.Result], truth: np.ndarray, where=...) -> float:
    """The relative MSE."""
    squared = (np.array(images) - truth) ** 2 / (truth**2 + (truth.mean() / 10) ** 2)
    return float(squared[:, where].mean())


@pytest.mark.parametrize(
    ("bounces", "reuse"), slow_except([(2, True), (2, False), (3, True), (4, False)], [(2, True)])
)
def test_connections_alone_give_a_closed_form_at_any_radius(bounces: int, reuse: bool) -> None:
    """A pixel is a tenth of the sphere's radius wide, or more."""
    case = scenes.bulb_in_sphere(bounces)
    settings = RJMLTPlus(merging=False, chains=False, path_reuse=reuse)
    assert_agree(cells(case.scene, settings), regions(case.image), detects=0.04)


@pytest.mark.parametrize("grid", slow_except([False, True], [False]))
def test_a_dense_medium_in_glass_keeps_its_light(grid: bool) -> None:
    """A pixel is several mean free paths wide, and the photons lie just under the surface."""
    density = s.Grid(np.full((2, 2, 2), 50.0), transform=s.scale(2.2)) if grid else None
    sigma = 3 if grid else 150
    glass = s.Dielectric(ior=WATER, roughness=0.1, reflection_tint=0)
    ball = s.Sphere((0, 0, 0), 1, material=glass, interior=s.Medium(sigma, sigma, density=density))
    lamp = s.Sphere((0, 0, 10), 1, material=s.Lambert(0), emission=10)
    camera, film = s.Camera((0, 0, 4), (0, 0, 0), fov=25), s.Film((16, 16), "box")
    scene = s.Scene(camera, [ball, lamp], film=film, max_depth=4)
    assert_agree(
        means(cells(scene, samples=65536)), means(cells(scene, "bdpt", 65536)), detects=0.35
    )


FLOORS = {
    "fine rug": lambda: scenes.rug(0.03),
    "coarse rug": lambda: scenes.rug(0.2),
    "close decal": lambda: scenes.decal(1e-4, 0.5),
    "faint decal": lambda: scenes.decal(0.02, 0.2),
}


@pytest.mark.parametrize("name", slow_except(FLOORS, ["fine rug"]))
def test_the_light_that_a_sunlit_floor_sheds_is_connected_and_not_merged(name: str) -> None:
    """Only its reflection in the window is behind a specular bounce."""
    scene = scenes.sunlit_ceiling(FLOORS[name]())
    results = renders(scene, "rjmlt+", runs=RUNS, samples=16384)
    assert_agree(means(map(regions, results)), means(cells(scene, "light", 400_000)), detects=0.12)
    assert sum(r.stats.techniques["merging"].light for r in results) < 0.01 * np.sum(
        [r.stats.brightness for r in results]
    )


@pytest.mark.parametrize(
    ("gap", "alpha", "one_mesh"),
    slow_except(
        [(1e-3, 0.5, False), (1e-3, 0.3, True), (1e-4, 0.8, True), (0.01, 0.2, False)],
        [(1e-3, 0.3, True)],
    ),
)
def test_close_layers_keep_their_own_photons(gap: float, alpha: float, one_mesh: bool) -> None:
    case = scenes.decals_in_pool(gap, alpha, one_mesh)
    assert_agree(means(cells(case.scene)), {"mean": case.image.mean()}, detects=0.04)


@pytest.mark.parametrize("pixels", slow_except([0.1, 0.3, 1], [0.3]))
def test_merging_keeps_its_energy_on_fine_leaves(pixels: float) -> None:
    """It blurs the leaves' shadows, which changes the light in view by a few per cent."""
    scene = scenes.leaves(pixels)
    merged = np.mean(renders(in_mirror(scene), "rjmlt+", runs=6, samples=16384))
    assert merged == pytest.approx(np.mean(renders(scene, "light", runs=1, samples=10**6)), rel=0.1)


@pytest.mark.parametrize("between", slow_except(["holes", "mirror"], ["holes"]))
def test_merging_keeps_its_energy_where_half_of_a_surface_holds_no_photons(between: str) -> None:
    """The floor is in stripes or squares that are far smaller than a pixel."""
    case = scenes.sunny_pool()
    floor, water = case.scene.shapes
    if between == "holes":
        shapes = [
            dataclasses.replace(
                floor, material=s.Transparency(floor.material, s.Checker(1, 0, cells=1000))
            )
        ]
    else:
        stripe = s.scale(0.01, 1, 12)
        shapes = [
            s.Quad(
                material=(floor.material, s.Mirror(0))[i % 2],
                transform=s.translate(i / 100, 0, 0) @ stripe,
            )
            for i in range(-200, 200)
        ]
    scene = dataclasses.replace(case.scene, shapes=[*shapes, water])
    assert_agree(means(cells(scene)), {"mean": case.image.mean() / 2}, detects=0.06)


def test_a_caustic_in_a_narrow_view_is_steady() -> None:
    """Its photons lie far outside the view, and are many pixels apart."""
    case = scenes.bulb_in_sphere(2)
    scene = dataclasses.replace(case.scene, camera=dataclasses.replace(case.scene.camera, fov=1))
    runs = means(cells(scene, RJMLTPlus(chains=False)))
    assert_agree(runs, {"mean": case.image.mean()}, detects=0.2)


def partly_rough() -> s.Bitmap:
    """Rough only out of view."""
    pixels = np.zeros((16, 16), np.float32)
    pixels[:, :3] = 0.5
    return s.Bitmap(pixels, bilinear=False)


WATERS = {
    "white transmission map": lambda: s.Principled(
        base_color=1, transmission=s.Bitmap(np.ones((4, 4), np.float32)), roughness=0, ior=WATER
    ),
    "rough out of view": lambda: scenes.rough_water(partly_rough()),
} | {f"roughness {r}": lambda r=r: scenes.rough_water(r) for r in (0.001, 0.01, 0.04, 0.041, 0.1)}


@pytest.mark.parametrize("name", slow_except(WATERS, ["white transmission map", "roughness 0.041"]))
def test_a_pool_is_clean_whatever_its_water(name: str) -> None:
    case = scenes.sunny_pool(WATERS[name]())
    images = renders(case.scene, "rjmlt+", runs=3, samples=16384)
    assert np.mean(images) == pytest.approx(case.image.mean(), rel=0.04)
    assert error(images, case.image) < 0.02


@pytest.mark.parametrize(
    ("family", "roughness"),
    slow_except([(f, r) for f in ("window", "bulb") for r in (0, 0.05, 0.15)], [("bulb", 0)]),
)
def test_a_light_in_a_polished_floor_is_as_clean_as_by_pt(family: str, roughness: float) -> None:
    scene = getattr(scenes, f"{family}_in_floor")(roughness)
    truth = rjmlt.render(scene, "pt", 4096).image
    bright = truth.mean(2) > 0.5 * truth.mean(2).max()
    ours, traced = (renders(scene, name, runs=6, samples=16384) for name in ("rjmlt+", "pt"))
    assert np.array(ours)[:, bright].mean() == pytest.approx(truth[bright].mean(), rel=0.05)
    assert error(ours, truth, bright) < error(traced, truth, bright)


@pytest.mark.parametrize("window", slow_except([0.5, 1.5], []))
def test_a_room_under_a_grey_sky_is_cleaner_than_by_pt(window: float) -> None:
    scene = dataclasses.replace(scenes.overcast(window), max_depth=5)
    truth = rjmlt.render(scene, "pt", 16384).image
    ours, traced = (renders(scene, name, runs=4, samples=131072) for name in ("rjmlt+", "pt"))
    assert np.mean(ours) == pytest.approx(truth.mean(), rel=0.1)
    assert error(ours, truth) < error(traced, truth)
