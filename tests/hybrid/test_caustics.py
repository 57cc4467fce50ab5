"""`rjmlt+` finds caustics, and counts each path once. See `significance` for the statistics.

Merging is consistent and not unbiased. Its blur is too small for these regions to show it.
"""

import dataclasses
import math
from typing import Any

import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from tests.support import caustic_scenes as scenes
from tests.support.caustic_scenes import CAUSTICS, in_mirror, point_over_water, pool, sun_over_water
from tests.support.markers import slow_except
from tests.support.significance import Cells, assert_agree, regions, renders

RUNS = 12


def cells(scene: s.Scene, integrator: Any = "rjmlt+", samples: int = 4096) -> list[Cells]:
    """The regions of each run, and its brightness as the statistics give it."""
    results = renders(scene, integrator, runs=RUNS, samples=samples, threads=1)
    return [regions(r) | {"brightness": sum(r.stats.brightness)} for r in results]


def light_traced(scene: s.Scene, samples: int = 65536) -> list[Cells]:
    return cells(scene, "light", samples)


def exactly(image: Any) -> Cells:
    return regions(image) | {"brightness": image.mean()}


def test_a_pool_under_a_point_light_has_its_closed_form() -> None:
    case = pool(point_over_water())
    assert_agree(cells(case.scene), exactly(case.image), detects=0.03)


@pytest.mark.parametrize("name", slow_except(CAUSTICS, ["waves"]))
def test_a_caustic_is_the_same_in_a_mirror(name: str) -> None:
    scene = CAUSTICS[name]()
    runs = cells(in_mirror(scene), samples=49152 if name == "thin lens" else 4096)
    assert_agree(runs, light_traced(scene), detects=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["waves", "thin lens", "tent filter and crop"])
def test_a_caustic_in_plain_view_is_right(name: str) -> None:
    """Its photons are connected to the lens, and not merged."""
    scene = CAUSTICS[name]()
    assert_agree(cells(scene), light_traced(scene), detects=0.05)


@pytest.mark.slow
def test_photons_find_a_pane_on_a_wide_plain() -> None:
    """One in a million of the sun's rays meets the pane, unless they are aimed."""
    scene = scenes.window()
    assert_agree(cells(in_mirror(scenes.on_plain(scene))), light_traced(scene), detects=0.05)


@pytest.mark.slow
def test_a_caustic_in_fog_is_the_same_through_glass() -> None:
    scene = scenes.beam_in_fog()
    runs = cells(scenes.in_glass(scene), samples=65536)
    assert_agree(runs, light_traced(scene), detects=0.06)


# Photons take the caustics of small lights, and the path tracer and the chains those of large ones.
# In between are lights that all three find, so that a path would be counted twice, or not at all,
# if they disagreed on whose it is. The sizes span that range, wherever the line is drawn.


@pytest.mark.parametrize(
    ("angle", "diving"),
    slow_except([(a, diving) for a in (1, 3, 9) for diving in (False, True)], [(1, False)]),
)
def test_the_caustic_of_a_sun_of_any_size_is_counted_once(angle: float, diving: bool) -> None:
    case = pool(sun_over_water(angle), diving=diving)
    assert_agree(
        cells(case.scene, samples=8192 if angle == 1 else 65536),
        exactly(case.image),
        detects=0.25,
        among=["mean"],
    )


@pytest.mark.slow
@pytest.mark.parametrize("radius", [0.02, 0.06, 0.2])
def test_the_caustic_of_a_lamp_of_any_size_is_counted_once(radius: float) -> None:
    scene = scenes.on_floor([scenes.ball(), scenes.lamp(radius)])
    assert_agree(cells(in_mirror(scene)), light_traced(scene, 131072), detects=0.25, among=["mean"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("light", "merging"), [(scenes.POINT, True), (scenes.lamp(0.1), True), (scenes.POINT, False)]
)
def test_the_light_that_a_caustic_sheds_is_counted_once(light: Any, merging: bool) -> None:
    """Subpaths can be connected between the canopy and the floor, so chains share these paths."""
    scene = scenes.canopy(light)
    runs = cells(in_mirror(scene), rjmlt.RJMLTPlus(merging=merging), 131072 if merging else 262144)
    assert_agree(runs, cells(scene, "bdpt", 32768), detects=0.15)


@pytest.mark.slow
def test_without_merging_only_the_caustics_behind_glass_are_missing() -> None:
    settings = rjmlt.RJMLTPlus(merging=False)
    diving = pool(point_over_water(), diving=True)
    assert_agree(cells(diving.scene, settings), exactly(diving.image), detects=0.05)

    scene = pool(point_over_water(), sun_over_water(20)).scene
    with pytest.warns(rjmlt.SceneWarning, match="without merging cannot sample"):
        runs = cells(scene, settings, 32768)
    assert_agree(runs, exactly(pool(sun_over_water(20)).image), detects=0.05)


@pytest.mark.parametrize(
    ("veiled", "min_depth", "max_depth", "lit"),
    [
        (False, 1, 3, False),
        (False, 4, 4, True),
        (False, 5, 5, False),
        (True, 1, 5, False),
        (True, 4, 6, True),
        (True, 5, 7, False),
    ],
)
def test_the_depths_count_the_whole_merged_path(
    veiled: bool, min_depth: int, max_depth: int, lit: bool
) -> None:
    """The pool's paths have lengths 4, 6 and so on. A veil adds two crossings to their depth."""
    case = pool(point_over_water())
    veils = [scenes.sheet(s.Boundary(), 0.8, 12)] if veiled else []
    scene = dataclasses.replace(
        case.scene, shapes=[*case.scene.shapes, *veils], min_depth=min_depth, max_depth=max_depth
    )
    if lit:
        brightness = rjmlt.render(scene, "rjmlt+", 128).stats.brightness
        assert brightness[4] == sum(brightness) == pytest.approx(case.image.mean(), rel=0.05)
    else:
        with pytest.warns(rjmlt.SceneWarning, match="black"):
            assert not rjmlt.render(scene, "rjmlt+", 128).image.any()


def half_lit(barrier: str) -> s.Scene:
    """The left half of the image is dark, right up to a caustic on the right half."""
    upright = s.rotate((0, 0, 1), 90)
    pane = s.Quad(material=s.Dielectric(), transform=s.translate(1, 0, 0) @ upright @ s.scale(3))
    wall = s.Quad(transform=s.translate(0, 0.15, 0) @ upright @ s.scale(0.3, 1, 1.5))
    if barrier == "wall":
        return scenes.on_floor([pane, wall], [s.DirectionalLight((3, 1, 0), 3)], max_depth=3)
    # The light comes from below. It meets the underside of an opaque half and a translucent one,
    # and a wall that hangs from the edge between them.
    halves = [
        s.Quad(material=material, transform=s.translate(x, 0, 0) @ s.scale(0.6, 1, 1.5))
        for x, material in ((-0.3, s.Lambert()), (0.3, s.DiffuseTransmission()))
    ]
    skirt = s.Quad(transform=s.translate(0, -0.001, 0) @ upright @ s.scale(0.002, 1, 1.5))
    scene = scenes.on_floor([], [s.DirectionalLight((2, -1, 0), 3)], max_depth=3)
    return dataclasses.replace(scene, shapes=[pane, *halves, skirt])


@pytest.mark.parametrize("barrier", ["wall", "edge"])
def test_no_light_leaks_through_a_thin_wall_or_round_a_corner(barrier: str) -> None:
    image = rjmlt.render(in_mirror(half_lit(barrier)), "rjmlt+", 16, resolution=(64, 64)).image
    dark, lit = image[:, :32], image[:, 32:]
    assert lit[:, 0].mean() > 0.5 * lit.mean() > 0
    assert not dark.any()


def test_no_colour_leaks_through_a_thin_wall() -> None:
    upright = s.rotate((0, 0, 1), 90)
    panes = [
        s.Quad(material=s.Dielectric(ior=1), transform=s.translate(x, 0, 0) @ upright @ s.scale(3))
        for x in (-1, 1)
    ]
    wall = s.Quad(transform=s.translate(0, 0.15, 0) @ upright @ s.scale(0.3, 1, 1.5))
    lights = [s.DirectionalLight((3, 1, 0), (3, 0, 0)), s.DirectionalLight((-3, 1, 0), (0, 3, 0))]
    scene = scenes.on_floor([*panes, wall], lights, max_depth=3)
    image = rjmlt.render(in_mirror(scene), "rjmlt+", 16, resolution=(64, 64)).image
    assert image[:, 31, 1].mean() > 0 and image[:, 32, 0].mean() > 0
    assert not image[:, :32, 0].any() and not image[:, 32:, 1].any()


@pytest.mark.parametrize("switches", [{}, {"light_tracing": False}])
def test_without_chains_a_caustic_at_the_greatest_depth_is_whole(switches: dict[str, bool]) -> None:
    scene = CAUSTICS["mirror"]()
    runs = cells(scene, rjmlt.RJMLTPlus(chains=False, **switches))
    assert_agree(runs, light_traced(scene), detects=0.1, among=["mean"])


@pytest.mark.parametrize("integrator", ["pt", "rjmlt+"])
def test_a_thousand_point_lights_give_their_closed_form(integrator: str) -> None:
    """Few of them matter. A choice of light by power alone would be too noisy to pass."""
    rng = np.random.default_rng(0)
    positions = rng.uniform((-16, 0.2, -16), (16, 0.4, 16), (1024, 3))
    colors = rng.random((1024, 3))
    lights = [s.PointLight(*light) for light in zip(positions, colors, strict=True)]
    camera = s.Camera((0, 1, 0), (0, 0, 0), up=(0, 0, -1), fov=90)
    floor = scenes.sheet(s.Lambert(0.5), 0, 32)
    scene = s.Scene(camera, [floor], lights, s.Film((8, 8), "box"), max_depth=2)

    # Gauss-Legendre quadrature over each quarter of the image.
    nodes, weights = np.polynomial.legendre.leggauss(16)
    x, z = np.meshgrid(*[np.concatenate([nodes - 1, nodes + 1]) / 2] * 2)
    points = np.stack([x, np.zeros_like(x), z], -1)[:, :, None]
    irradiance = positions[:, 1] / np.linalg.norm(points - positions, axis=-1) ** 3 @ colors
    image = 0.5 / math.pi * irradiance * np.outer(*[np.tile(8 * weights, 2)] * 2)[..., None]
    assert_agree(cells(scene, integrator, 16384), exactly(image), detects=0.05)
