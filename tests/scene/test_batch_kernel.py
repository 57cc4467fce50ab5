"""The kernel that traces batches of rays, against Embree and at each of its widths."""

import io
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from rjmlt import scene as s
from rjmlt._native import core
from rjmlt._runtime.job import Job
from rjmlt._runtime.settings import Settings
from rjmlt.sampling._in_scene import bind_scene
from tests.support.mixed_scenes import MIXED

ROOT = Path(__file__).resolve().parents[2]
UNKNOWN, MISS, HIT, SEE_THROUGH = range(4)
EMBREE, WIDTHS = 0, core.kernel_widths()
VEIL = s.Transparency(s.Lambert(), 0.5)
ENDLESS = 1e30


def trace(shapes, rays, width, *, shadows=False, instances=()):
    """Rows of the outcome, the distance, the primitive, if it is analytic, and the instance."""
    scene = s.Scene(s.Camera((0, 0, 0), (0, 0, 1)), shapes, instances=instances)
    return bind_scene(scene).trace_rays(rays, shadows, width).reshape(-1, 5)


def rays_of(origins, directions, distances=ENDLESS):
    origins, directions = np.broadcast_arrays(origins, directions)
    return np.column_stack([origins, directions, np.broadcast_to(distances, len(origins))])


def soup(count, seed, **surface):
    """Triangles all over the unit ball, whose sizes span two decades."""
    rng = np.random.default_rng(seed)
    sizes = 10 ** rng.uniform(-2.5, -0.5, (count, 1, 1))
    corners = rng.uniform(-1, 1, (count, 1, 3)) + sizes * rng.normal(size=(count, 3, 3))
    return s.Mesh(corners.reshape(-1, 3), np.arange(3 * count).reshape(-1, 3), **surface)


def clutter(analytic=True):
    """Shapes, and instances that turn, stretch and mirror theirs."""
    round_ones = [s.Sphere((0.3, 0, 0), 0.2), s.Disk((0, 0.5, 0), 0.3, material=VEIL)] * analytic
    places = [
        s.translate(*np.sin(i * np.array([1, 2, 3]))) @ s.rotate((1, 2, 3), 50 * i) @ stretch
        for i, stretch in enumerate([s.scale(0.3), s.scale(-0.2, 0.5, 0.3)] * 20)
    ]
    group = [soup(60, 2), soup(30, 3, material=VEIL), *round_ones]
    return [soup(3000, 0), soup(500, 1, material=VEIL), *round_ones], [s.Instances(group, places)]


def random_rays(count=20_000):
    """A tenth lie along an axis, and half end within the scene."""
    rng = np.random.default_rng(4)
    directions = rng.normal(size=(count, 3))
    directions[::10] = np.eye(3)[rng.integers(3, size=len(directions[::10]))]
    directions[::20] *= -1
    distances = np.where(rng.random(count) < 0.5, rng.random(count), ENDLESS)
    return rays_of(rng.uniform(-1.2, 1.2, (count, 3)), directions, distances)


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("size", [1e-5, 1, 1e5])
def test_it_finds_the_hits_that_embree_finds(size, width):
    shapes, (group,) = clutter()
    shapes = [replace(shape, transform=s.scale(size) @ shape.transform) for shape in shapes]
    instances = [replace(group, transforms=s.scale(size) @ np.asarray(group.transforms))]
    rays = random_rays() * [*[size] * 6, 1]
    found, expected = (trace(shapes, rays, w, instances=instances) for w in (width, EMBREE))
    decided = found[:, 0] != UNKNOWN
    assert decided.mean() > 0.999
    assert all(0.05 < kind.mean() < 0.95 for kind in (found[:, 0] == HIT, found[:, 4] > 0))
    assert found[:, 3].sum() > 100
    np.testing.assert_array_equal(
        found[decided][:, [0, 2, 3, 4]], expected[decided][:, [0, 2, 3, 4]]
    )
    np.testing.assert_allclose(found[:, 1], expected[:, 1], rtol=1e-3, atol=1e-5)

    shadows, blocked = (
        trace(shapes, rays, w, shadows=True, instances=instances)[:, 0] for w in (width, EMBREE)
    )
    np.testing.assert_array_equal(shadows == HIT, blocked == HIT)
    np.testing.assert_array_equal(shadows == MISS, expected[:, 0] == MISS)
    assert (shadows == SEE_THROUGH).sum() > 100


@pytest.mark.parametrize("shadows", [False, True])
def test_all_widths_give_the_same_bits(shadows):
    shapes, instances = clutter()
    first, *others = (
        trace(shapes, random_rays(), width, shadows=shadows, instances=instances)
        for width in WIDTHS
    )
    for other in others:
        np.testing.assert_array_equal(other, first)


def hull():
    points = np.random.default_rng(5).normal(size=(400, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    return points, ConvexHull(points).simplices


def tiled_box():
    """Its edges lie in the sides of the tree's boxes."""
    grid = np.linspace(-1, 1, 9)
    face = np.stack([*np.meshgrid(grid, grid), np.ones((9, 9))], axis=-1).reshape(-1, 3)
    first = (9 * np.arange(8)[:, None] + np.arange(8)).reshape(-1, 1)
    triangles = np.vstack([first + np.array(corners) for corners in ((0, 1, 10), (0, 10, 9))])
    points = [np.roll(face * sign, turn, axis=1) for sign in (1, -1) for turn in range(3)]
    return np.vstack(points), np.vstack([triangles + 81 * i for i in range(6)])


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("instanced", [False, True])
@pytest.mark.parametrize("stretch", [(1, 1, 1), (1e-4, 1e-4, 1e-4), (3e3, 1, 70)])
@pytest.mark.parametrize("closed", [hull, tiled_box])
def test_no_ray_leaves_a_closed_mesh_by_an_edge_or_a_corner(closed, stretch, instanced, width):
    points, triangles = closed()
    points = np.float32(points * stretch)
    rng = np.random.default_rng(6)
    ends = points[triangles[rng.integers(len(triangles), size=30_000)]]
    along = np.where(rng.random((len(ends), 1)) < 0.5, 0, rng.random((len(ends), 1)))
    origins = np.float32(rng.uniform(-0.5, 0.5, (len(ends), 3)) * stretch)
    origins[::4] = 0
    directions = ends[:, 0] + along * (ends[:, 1] - ends[:, 0]) - origins
    shapes, instances = [s.Mesh(points, triangles)], []
    if instanced:
        turn = s.rotate((1, 2, 3), 40)
        shapes, instances = [], [s.Instances(shapes, [turn])]
        origins, directions = origins @ turn[:3, :3].T, directions @ turn[:3, :3].T
    rays = rays_of(origins, directions)
    assert (trace(shapes, rays, width, instances=instances)[:, 0] != MISS).all()
    assert (trace(shapes, rays, width, shadows=True, instances=instances)[:, 0] == HIT).all()


@pytest.mark.parametrize("width", WIDTHS)
def test_a_huge_floor_does_not_shadow_a_ray_that_starts_just_above_it(width):
    rng = np.random.default_rng(7)
    origins = rng.uniform(-1, 1, (5000, 3)) * (1, 0, 1) + (0, 1e-6, 0)
    rays = rays_of(origins, rng.uniform((-1, 1e-3, -1), 1, (5000, 3)))
    assert (trace([s.Quad(transform=s.scale(1e6))], rays, width, shadows=True)[:, 0] == MISS).all()


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize(("gap", "outcome"), [(0, UNKNOWN), (1e-7, UNKNOWN), (1e-4, HIT)])
def test_faces_that_coincide_are_left_to_embree(gap, outcome, width):
    rays = rays_of(
        np.random.default_rng(8).uniform((-0.4, 1, 0), (-0.1, 1, 0.05), (50, 3)), (0, -1, 0)
    )
    other = s.Instances([s.Quad()], [s.translate(0, gap, 0)])
    assert (
        trace([s.Quad(), s.Quad(transform=other.transforms[0])], rays, width)[:, 0] == outcome
    ).all()
    assert (trace([s.Quad()], rays, width, instances=[other])[:, 0] == outcome).all()


@pytest.mark.parametrize("width", WIDTHS)
def test_the_stack_holds_a_lopsided_tree_whose_every_box_a_ray_enters(width):
    """Each fan of triangles is a third larger than the last, and none covers the ray."""
    sizes = np.repeat(1e-9 * (4 / 3) ** np.arange(160), 40)[:, None, None]
    corners = sizes * np.array([(-1, -1, 1), (1, -1, 1), (1, 0.9, 1.1)])
    mesh = s.Mesh(corners.reshape(-1, 3), np.arange(3 * len(sizes)).reshape(-1, 3))
    rays = rays_of(np.zeros((200, 3)), [(-0.1, 0.1, 1), (0.1, -0.3, 1)] * 100)
    found = trace([mesh], rays, width, instances=[s.Instances([mesh], [np.eye(4)])])
    np.testing.assert_array_equal(found[:, 0], [MISS, UNKNOWN] * 100)


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize(
    "shapes", [[], [s.Mesh([(0, 0, 1)] * 3, [(0, 1, 2)])]], ids=["none", "flat"]
)
def test_a_scene_without_area_is_missed(shapes, width):
    assert (trace(shapes, random_rays(100), width)[:, 0] == MISS).all()


@pytest.mark.parametrize("name", MIXED)
def test_an_image_is_the_same_with_single_rays(name):
    scene = MIXED[name]()
    job = Job.of(scene, Settings.checked("pt"))
    renderers = [job.renderer(scene, 1, batched=batched) for batched in (True, False)]
    for renderer in renderers:
        renderer.advance(64, None, 1, lambda _: None)
    batched, single = (renderer.image() for renderer in renderers)
    assert single.max() > 0
    np.testing.assert_allclose(batched, single, rtol=1e-5)


@pytest.mark.slow
def test_64_bit_arm_gives_the_same_bits(tmp_path):
    if not all(map(shutil.which, ["clang++", "qemu-aarch64", "aarch64-linux-gnu-g++"])):
        pytest.skip("it needs Clang, qemu-user, and GCC's C++ library for aarch64")
    sources = ROOT / "tools/run_kernel.cpp", ROOT / "cpp/geometry/batch/traverse.cpp"
    flags = "--target=aarch64-linux-gnu", "-std=c++20", "-O2", "-ffp-contract=off", "-static"
    program = tmp_path / "kernel"
    subprocess.run(["clang++", *flags, "-I", ROOT / "cpp", *sources, "-o", program], check=True)

    shapes, instances = clutter(analytic=False)
    points, triangles = tiled_box()
    shapes.append(s.Mesh(2 * points, triangles))
    rays = np.vstack([random_rays(), rays_of((0, 0, 0), points)])
    stage = bind_scene(s.Scene(s.Camera((0, 0, 0), (0, 0, 1)), shapes, instances=instances))
    ran = subprocess.run(
        ["qemu-aarch64", program], input=stage.pack_rays(rays, 4), capture_output=True, check=True
    )
    found = np.loadtxt(io.BytesIO(ran.stdout))
    shadows, closest = (stage.trace_rays(rays, kind, 4).reshape(-1, 5) for kind in (True, False))
    np.testing.assert_array_equal(found[:, :2].T, [shadows[:, 0], closest[:, 0]])
    hit = closest[:, 0] == HIT
    assert hit.mean() > 0.5
    np.testing.assert_array_equal(found[hit, 2:], closest[hit][:, [1, 2, 4]])
