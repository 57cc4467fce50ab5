"""Surfaces that coincide, lamps that cross a medium's boundary, and media without an end."""

import dataclasses
import itertools
import math

import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from tests.support.significance import ALL, assert_agree, regions, renders

FILM = s.Film((2, 2), "box")
THIN, THICK = s.Medium(sigma_a=0.5), s.Medium(sigma_a=1)
CLEAR_GLASS = s.Dielectric(ior=1.000001)
VEIL = s.Transparency(s.Null(), 0.25)
TILT = s.translate(0.3, -0.7, 0.2) @ s.rotate((1, 2, 3), 37)


def slab(low: float, high: float, width: float = 2, **surface) -> s.Cube:
    """A box from y = low to y = high, which is invisible unless it is given a material."""
    place = s.translate(0, (low + high) / 2, 0) @ s.scale(width, high - low, width)
    return s.Cube(transform=place, **({"material": s.Boundary()} | surface))


def sheet(height: float, material: s.Material = VEIL, size: float = 2) -> s.Quad:
    return s.Quad(transform=s.translate(0, height, 0) @ s.scale(size), material=material)


def two_slabs_in_one_mesh() -> s.Mesh:
    corners = np.array(list(itertools.product((-1, 1), (0, 1), (-1, 1))))
    top_and_bottom = np.array([(2, 3, 7), (2, 7, 6), (0, 5, 1), (0, 4, 5)])
    return s.Mesh(
        np.vstack([corners, corners + np.array([0, 1, 0])]),
        np.vstack([top_and_bottom, top_and_bottom + 8]),
        material=s.Boundary(),
        interior=THIN,
    )


# Shapes between y = 0 and y = 3, and their transmittance along y.
STACKS = {
    "touching media": ([slab(0, 1, interior=THIN), slab(1, 2, interior=THICK)], math.exp(-1.5)),
    "touching in one mesh": ([two_slabs_in_one_mesh()], math.exp(-1)),
    "nested media that share a face": (
        [slab(0, 2, interior=THIN), slab(1, 2, 1, interior=THICK, exterior=THIN)],
        math.exp(-1.5),
    ),
    "three media at one face": (
        [
            slab(0, 1, interior=THICK),
            slab(1, 3, interior=THIN),
            slab(1, 2, 1, interior=THICK, exterior=THIN),
        ],
        math.exp(-2.5),
    ),
    "cut-outs": ([sheet(1), sheet(1), sheet(1, size=3)], 0.75**3),
    "a cut-out between media": (
        [slab(0, 1, interior=THIN), sheet(1), slab(1, 2, interior=THICK)],
        0.75 * math.exp(-1.5),
    ),
    "a cut-out on a ball of fog": (
        [
            s.Sphere((0, 1, 0), 1, material=s.Boundary(), interior=THIN),
            s.Sphere((0, 1, 0), 1, material=VEIL),
        ],
        0.75**2 * math.exp(-1),
    ),
    "media against glass": (
        [slab(0, 1, interior=THIN), slab(1, 2, material=CLEAR_GLASS), slab(2, 3, interior=THICK)],
        math.exp(-1.5),
    ),
    "a medium against tinted glass": (
        [slab(0, 1, interior=THIN), slab(1, 2, material=CLEAR_GLASS, interior=THICK)],
        math.exp(-1.5),
    ),
    "a medium that fills glass": (
        [slab(0, 1, interior=THIN), slab(0, 1, material=CLEAR_GLASS)],
        math.exp(-0.5),
    ),
}


def seen_through(shapes, side: int, transform=TILT, instanced: bool = False) -> s.Scene:
    """A narrow view along y, from above or below, of a lamp behind the shapes."""
    eye, target = ((transform @ (0, 1.5 + y * side, 0, 1))[:3] for y in (3, 0))
    camera = s.Camera(eye, target, up=(1, 0, 0), fov=0.2)
    place = transform @ s.translate(0, 1.5 - 2 * side, 0) @ s.scale(0.03)
    lamp = s.Quad(transform=place, material=s.Null(), emission=1, emits_both_ways=True)
    if instanced:
        groups = [s.Instances([shape], [transform]) for shape in shapes]
        return s.Scene(camera, [lamp], film=FILM, max_depth=12, instances=groups)
    moved = [dataclasses.replace(shape, transform=transform @ shape.transform) for shape in shapes]
    return s.Scene(camera, [*moved, lamp], film=FILM, max_depth=12)


def assert_mean(scene: s.Scene, integrator: str, expected: float, samples: int = 2048) -> None:
    results = renders(scene, integrator, runs=16, samples=samples, threads=1)
    assert_agree([regions(result) for result in results], {"mean": expected}, detects=0.06)


@pytest.mark.parametrize("name", STACKS)
def test_coincident_surfaces_all_count_in_any_order_and_from_either_side(name: str) -> None:
    shapes, expected = STACKS[name]
    scenes = [seen_through(shapes[::order], side) for order in (1, -1) for side in (1, -1)]
    scenes += [seen_through(shapes, 1, np.eye(4)), seen_through(shapes, 1, instanced=True)]
    # Only cut-outs make noise. It is binomial: 5 sigma, or false alarms of 1e-6, is at most 0.046.
    spp, tolerance = (4096, 0.046) if "cut-out" in name else (64, 1e-3)
    for scene in scenes:
        image = rjmlt.render(scene, "pt", spp, threads=1, progress=False).image
        assert image.mean() == pytest.approx(expected, rel=tolerance)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in STACKS if "glass" not in name])
def test_a_connection_crosses_coincident_surfaces(name: str) -> None:
    shapes, expected = STACKS[name]
    assert_mean(seen_through(shapes, 1), "light", expected, 8192)


def assert_like_pt(
    scene: s.Scene, integrator: str, samples: int = 16384, detects: float = 0.08
) -> None:
    runs, expected = (
        [regions(result) for result in renders(scene, name, runs=16, samples=samples, threads=1)]
        for name in (integrator, "pt")
    )
    assert_agree(runs, expected, detects=detects, among=["mean"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("integrator", "samples", "detects"),
    [("light", 16384, 0.08), ("bdpt", 16384, 0.08), ("rjmlt", 49152, 0.1)],
)
def test_light_that_scatters_among_coincident_surfaces(
    integrator: str, samples: int, detects: float
) -> None:
    paper = s.Transparency(s.DiffuseTransmission((0.9, 0.2, 0.2), transmittance=0.4), 0.5)
    shapes = [
        slab(0, 0.5, interior=s.Medium(sigma_s=1)),
        slab(0.5, 1, interior=s.Medium(0.3, 0.5)),
        slab(-0.3, 0, material=s.Dielectric(roughness=0.5), interior=THICK),
        sheet(0.5, paper),
        sheet(0.5, s.Transparency(s.Lambert((0.1, 0.3, 0.9)), 0.5), 1.9),
        s.Sphere((0.5, 1.7, 0), 0.5, emission=1),
        s.Disk((0, -0.6, 0), 1, normal=(0, 1, 0), emission=1),
    ]
    camera = s.Camera((-1.5, 2, 0), (0, 0.5, 0), fov=45)
    scene = s.Scene(camera, shapes, film=FILM, max_depth=7)
    assert_like_pt(scene, integrator, samples, detects)


def lamp_in_fog(center: float) -> s.Scene:
    """A ball of radius 0.2 lights a ceiling. Below y = 0 lies dense fog."""
    shapes = [
        slab(-2, 0, interior=s.Medium(sigma_a=5)),
        s.Sphere((0, center, 0), 0.2, material=s.Null(), emission=50),
        sheet(0.5, s.Lambert(), 4),
    ]
    return s.Scene(s.Camera((0, 0.1, 1), (0, 0.5, 0), fov=70), shapes, film=FILM, max_depth=3)


@pytest.mark.parametrize("center", [pytest.param(0, marks=pytest.mark.slow), 0.18])
def test_a_lamp_may_cross_the_boundary_of_a_medium(center: float) -> None:
    assert_like_pt(lamp_in_fog(center), "light", 4096)


@pytest.mark.slow
@pytest.mark.parametrize("integrator", ALL[1:])
def test_a_lamp_that_barely_leaves_a_medium(integrator: str) -> None:
    assert_like_pt(lamp_in_fog(-0.18), integrator)


@pytest.mark.slow
def test_a_lamp_that_the_camera_cannot_see_may_cross_a_boundary() -> None:
    scene = lamp_in_fog(-0.15)
    screen = slab(-0.5, 0.11, 0.6, material=s.Null())
    screen = dataclasses.replace(screen, transform=s.translate(0, 0, 0.6) @ screen.transform)
    assert_like_pt(dataclasses.replace(scene, shapes=[*scene.shapes, screen]), "light")


@pytest.mark.parametrize("integrator", ALL)
def test_a_sky_behind_endless_fog_is_left_out(integrator: str) -> None:
    lamp = s.Quad(material=s.Null(), emission=1, transform=s.scale(0.01))
    camera = s.Camera((0, 2, 0), (0, 0, 0), up=(1, 0, 0), fov=0.2, medium=THIN)
    lights = [s.Environment(), s.DirectionalLight((0, 1, 0), 1)]
    with pytest.warns(rjmlt.SceneWarning, match="distant lights are left out"):
        assert_mean(s.Scene(camera, [lamp], lights, FILM), integrator, math.exp(-1))


@pytest.mark.parametrize("integrator", ["pt", "light", "bdpt"])
def test_the_sun_shines_through_an_endless_medium_where_it_is_clear(integrator: str) -> None:
    camera = s.Camera((0, 1, 0), (0, 0, 0), up=(1, 0, 0), fov=90, medium=s.Medium((0, 0.1, 0.2)))
    sun = s.DirectionalLight((0, 1, 0), math.pi)
    # The floor reflects a half, in the red channel alone.
    assert_mean(s.Scene(camera, [sheet(0, s.Lambert())], [sun], FILM), integrator, 0.5 / 3)


def test_the_sun_reaches_a_camera_under_an_open_sea() -> None:
    surface = dataclasses.replace(sheet(2, s.Boundary(), 3), interior=THIN)
    camera = s.Camera((0, 1, 0), (0, 0, 0), up=(1, 0, 0), fov=90, medium=THIN)
    sun = s.DirectionalLight((0, 1, 0), 1)
    scene = s.Scene(camera, [surface, sheet(0, s.Lambert())], [sun], FILM, max_depth=3)
    assert_like_pt(scene, "light", 4096)


def test_media_that_contradict_each_other_get_a_warning() -> None:
    inside_out = s.Sphere(material=s.Boundary(), interior=THIN, flipped=True)
    scene = s.Scene(
        s.Camera((0, 0, 3), (0, 0, 0)), [inside_out, s.Sphere(radius=0.9, emission=1)], film=FILM
    )
    with pytest.warns(rjmlt.SceneWarning, match="media contradict each other"):
        rjmlt.render(scene, "pt", 1)
