"""Instances look as copies do, stay instances, and are watertight."""

import dataclasses
import pickle
import warnings

import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from rjmlt._native import core
from rjmlt.scene._compile import compile_scene
from tests.support.mixed_scenes import NOISE, camera, coarse_ball, tiles
from tests.support.significance import assert_agree, regions, renders

PAINT = s.Lambert(s.Bitmap(NOISE))
BUMP = s.Bump(s.Bitmap(NOISE), 0.05, absolute=True)
GROUP = [
    coarse_ball((0, 0.2, 0), 0.2, material=s.TwoSided(s.Lambert(0.8), s.Null())),
    s.Cube(transform=s.translate(0.3, 0.1, 0) @ s.scale(0.2), material=PAINT, bump=BUMP),
    s.Sphere((0, 0.15, 0.4), 0.15, material=PAINT, bump=BUMP),
    s.Cylinder((-0.3, 0.2, 0), 0.1, 0.3, material=s.Dielectric(), interior=s.Medium(sigma_a=2)),
    s.Disk((0, 0.5, 0), 0.3, material=s.Transparency(s.Lambert(), 0.5)),
    s.Quad(transform=s.translate(0, 0.7, 0) @ s.scale(0.2, -1, 0.2), power=1),
]
PLACES = [
    s.translate(-0.5, 0, 0) @ s.rotate((0, 1, 0), 40) @ s.scale(1.2),
    s.translate(0.5, 0, -0.3) @ s.scale(-0.8, 0.8, 0.8),
]


def staged(shapes, instances=()):
    everything = [*tiles([s.Lambert()]), *shapes]
    return s.Scene(
        camera(), everything, [s.Environment()], s.Film((16, 16), "box"), 5, instances=instances
    )


def test_instances_look_as_copies_do():
    copies = [
        dataclasses.replace(shape, transform=at @ shape.transform)
        for shape in GROUP
        for at in PLACES
    ]
    images = [
        [regions(result) for result in renders(scene, "pt", runs=16, samples=samples)]
        for scene, samples in (
            (staged([], [s.Instances(GROUP, PLACES)]), 16384),
            (staged(copies), 16640),
        )
    ]
    assert_agree(*images, detects=0.01)


SLANTED = s.Mesh([(0, 0.1, 0), (0, 0.1, 0.6), (0.6, 0.2, 0)], [(0, 1, 2)], [(0.4, 1, 0.3)] * 3)


@pytest.mark.parametrize(
    ("shape", "place"),
    [*((shape, PLACES[1]) for shape in GROUP[:3]), (SLANTED, PLACES[0] @ s.scale(1, 2.5, -0.7))],
    ids=["mesh", "cube", "sphere", "stretched"],
)
def test_an_instance_has_the_shading_normals_of_a_copy(shape, place):
    """In the same light and with the same seed, the two differ only by rounding."""
    lit = {"lights": [s.DirectionalLight((1, 2, 3), 3)], "max_depth": 2}
    instanced = dataclasses.replace(staged([], [s.Instances([shape], [place])]), **lit)
    copied = dataclasses.replace(
        staged([dataclasses.replace(shape, transform=place @ shape.transform)]), **lit
    )
    a, b = (
        rjmlt.render(scene, "pt", 4, resolution=(48, 48)).image for scene in (instanced, copied)
    )
    assert np.isclose(a, b, rtol=1e-3).mean() > 0.998


def test_a_stretched_sphere_is_an_ellipsoid():
    """Seen from far away, its silhouette against the sky is an ellipse."""
    place = s.rotate((0, 0, 1), 30) @ s.scale(0.9, 0.4, 5)
    view = s.Camera((0, 0, 1e4), (0, 0, 0), fov=np.degrees(2e-4))
    instances = [s.Instances([s.Sphere(material=s.Null())], [place])]
    scene = s.Scene(view, [], [s.Environment()], s.Film((32, 32), "box"), instances=instances)
    assert 1 - rjmlt.render(scene, "pt", 64).image.mean() == pytest.approx(
        np.pi * 0.36 / 4, rel=2e-3
    )


AWKWARD = {
    "plain": s.scale(1),
    "turned and far": s.translate(300, -200, 100) @ s.rotate((1, 2, 3), 37),
    "tiny": s.rotate((1, 2, 3), 37) @ s.scale(1e-4),
    "sheared": s.rotate((3, 1, 1), 20) @ s.scale(30, 1, -0.3) @ s.rotate((1, 2, 3), 37),
}


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize("room", [s.Cube, s.Sphere])
def test_no_light_leaks_into_an_instance_and_none_is_lost_in_it(room, name):
    def seen(material, lights):
        place = AWKWARD[name]
        view = s.Camera((place @ (0.1, 0.1, 0.1, 1))[:3], (place @ (0, 0, -1, 1))[:3], fov=120)
        instances = [s.Instances([room(material=material)], [place])]
        scene = s.Scene(view, [], lights, s.Film((8, 8), "box"), 6, instances=instances)
        return rjmlt.render(scene, "pt", 256).image

    with pytest.warns(rjmlt.SceneWarning, match="the image is black"):
        seen(s.Lambert(0.9), [s.Environment(), s.DirectionalLight((1, 1, 1), 1)])
    # A ray that met its own surface again would be dimmed twice.
    np.testing.assert_allclose(
        seen(s.ThinSheet(ior=1, transmission_tint=0.5), [s.Environment()]).mean(), 0.5, rtol=0.03
    )


def test_a_group_is_stored_once():
    places = np.tile(np.eye(4), (20_000, 1, 1))
    places[:, 0, 3] = np.arange(20_000)
    scene = staged(
        [],
        [s.Instances([s.Cube()], places), s.Instances([], places), s.Instances(GROUP, places[:0])],
    )
    assert compile_scene(pickle.loads(pickle.dumps(scene)), 2).triangles == 2 + 12 + 8 + 12
    assert "40000 instances" in repr(scene)


@pytest.mark.parametrize(("counted", "expected"), [(True, 0), (False, 1)])
def test_crossings_count_towards_the_depth_unless_the_scene_says_not(counted, expected):
    veils = s.Instances([s.Sphere(material=s.Boundary())], [s.scale(r) for r in (2, 3, 4)])
    lamp = s.Sphere(radius=9, material=s.Null(), emission=1, flipped=True)
    scene = s.Scene(
        s.Camera((0, 0, 0), (0, 0, 1)),
        [lamp],
        (),
        s.Film((4, 4)),
        3,
        instances=[veils],
        crossings_count=counted,
    )
    for integrator in ("pt", "bdpt", "rjmlt")[: 1 if counted else 3]:  # A dark search is slow.
        with warnings.catch_warnings(action="ignore", category=rjmlt.SceneWarning):
            assert rjmlt.render(scene, integrator, 1024).image.mean() == pytest.approx(
                expected, abs=0.05
            )


@pytest.mark.parametrize(
    ("transforms", "message"),
    [
        (np.eye(4), r"must have shape \(n, 4, 4\)"),
        ([np.eye(4), s.scale(1, 0, 1)], "item 1 must be invertible"),
        ([s.translate(1, 2, 3).T], "item 0 must end in the row"),
        ([np.eye(4) * np.nan], "must be finite"),
        ([s.scale(1e-7)], r"instances\[0\]: an instance is scaled by more than 1e6"),
        ([s.translate(1e13, 0, 0)], r"instances\[0\]: .*an instance"),
    ],
)
def test_bad_transforms_are_refused(transforms, message):
    with pytest.raises(rjmlt.SceneError, match=message):
        compile_scene(staged([], [s.Instances([s.Cube()], transforms)]), 1)


def test_the_core_guards_its_groups():
    builder = core.SceneBuilder((0, 0, 0))
    with pytest.raises(ValueError, match="no group is open"):
        builder.end_group(np.zeros((0, 16)))
    white = builder.constant((1, 1, 1))
    lamp = builder.surface(
        builder.material("null", {}, {}, {}, {}), white, 1, 90, -1, (0, 0), -1, -1
    )
    builder.begin_group()
    with pytest.raises(ValueError, match="groups do not nest"):
        builder.begin_group()
    with pytest.raises(ValueError, match="a group is still open"):
        builder.build(1)
    builder.quad(lamp, np.eye(4))
    with pytest.raises(ValueError, match="cannot emit"):
        builder.end_group(np.eye(4).reshape(1, 16))
    with pytest.raises(ValueError, match="index is out of range"):
        core.vertex_normals(np.eye(3), np.array([[0, 1, 3]], np.uint32), np.eye(4))
