"""Normal maps, tangents and mesh colours, against values worked out by hand."""

import dataclasses
import functools

import numpy as np
import pytest

import rjmlt
from rjmlt import sampling
from rjmlt import scene as s
from tests.support.significance import CHANNELS, assert_agree, regions, renders

SQUARE = {
    "positions": [(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)],
    "triangles": [(0, 1, 2), (0, 2, 3)],
}
UVS = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], float)
TO_LIGHT = np.array([0.48, 0.6, 0.64])
NORMAL = np.array([0.36, 0.48, 0.8])
TILTED = s.Bitmap((NORMAL[None, None] + 1) / 2)
WHITE = s.Lambert(1)


def seen_from_above(shapes=(), instances=(), size=1, width=0.01):
    """The red channel over the square |x|, |y| <= `width`, under an irradiance of pi."""
    camera = s.Camera((0, 0, 1e3), (0, 0, 0), fov=2 * np.degrees(np.arctan(width / 1e3)))
    lights = [s.DirectionalLight(TO_LIGHT, np.pi)]
    scene = s.Scene(camera, shapes, lights, s.Film((size, size), "box"), 2, instances=instances)
    return rjmlt.render(scene, "pt", 256, threads=1, progress=False).image[..., 0]


@pytest.mark.parametrize(
    ("options", "shape", "expected"),
    [
        ({}, {}, (0.36, 0.48)),
        ({"strength": (2, -1)}, {}, (0.72, -0.48)),
        ({}, {"uvs": UVS * (1, -1)}, (0.36, -0.48)),
        ({"right_handed": True}, {"uvs": UVS * (1, -1)}, (0.36, 0.48)),
        ({}, {"uvs": UVS[:, ::-1] * 7}, (0.48, 0.36)),
        ({}, {"tangent_angle": 90}, (-0.48, 0.36)),
        ({}, {"transform": s.scale(-3, 1, 1)}, (-0.36, 0.48)),
    ],
)
@pytest.mark.parametrize("instanced", [False, True])
def test_a_normal_map_follows_the_tangents(options, shape, expected, instanced):
    bump = s.NormalMap(TILTED, **options)
    mesh = s.Mesh(**SQUARE, material=WHITE, bump=bump, **{"uvs": UVS} | shape)
    if instanced:
        group = s.Instances([dataclasses.replace(mesh, transform=np.eye(4))], [mesh.transform])
        image = seen_from_above(instances=[group])
    else:
        image = seen_from_above([mesh])
    normal = np.array([*expected, 0.8])
    assert image == pytest.approx(normal @ TO_LIGHT / np.linalg.norm(normal), rel=1e-4)


def test_a_texel_that_is_no_normal_leaves_the_surface_flat():
    mesh = s.Mesh(**SQUARE, uvs=UVS, material=WHITE, bump=s.NormalMap(s.Bitmap(np.zeros((1, 1)))))
    assert seen_from_above([mesh]) == pytest.approx(TO_LIGHT[2], rel=1e-4)


@pytest.mark.parametrize("instanced", [False, True])
def test_bumps_shadow_the_light(instanced):
    mesh = s.Mesh(**SQUARE, uvs=UVS, material=WHITE, bump=s.NormalMap(TILTED, shadowing=True))
    group = s.Instances([mesh], [s.scale(2)])
    image = seen_from_above(instances=[group]) if instanced else seen_from_above([mesh])
    slope, grazing = (1 / w[2] ** 2 - 1 for w in (NORMAL, TO_LIGHT))
    lit = 2 / (1 + np.sqrt(1 + slope / 8 * grazing))
    assert image == pytest.approx(NORMAL @ TO_LIGHT * lit, rel=1e-4)


@functools.cache
def between_flipped_normals(integrator):
    """A wall, and a floor with steep normals: a mirror in red, diffuse in green, glass in blue."""
    away = s.Bitmap(np.array([[(0.5, 0.8, 0.9), (0.5, 0.2, 0.9)]]), bilinear=False)
    bump = s.NormalMap(away, shadowing=True, flip_invalid=True)
    material = s.Mix(
        s.Mix(s.Mirror((1, 0, 0)), s.Lambert((0, 1, 0))), s.Dielectric(albedo=(0, 0, 1), ior=3), 0.6
    )
    shapes = [
        s.Quad(material=material, bump=bump, transform=s.scale(2)),
        s.Quad(
            material=WHITE, transform=s.translate(0, 0, -1) @ s.rotate((1, 0, 0), 90) @ s.scale(2)
        ),
        s.Quad(emission=1, transform=s.translate(0, 1, 0) @ s.rotate((1, 0, 0), 180) @ s.scale(2)),
    ]
    camera = s.Camera((0, 0.3, 1), (0, 0.3, -1), fov=50)
    samples = 98304 if integrator == "rjmlt" else 32768
    scene = s.Scene(camera, shapes, film=s.Film((8, 8), "box"), max_depth=3)
    return [
        regions(result)
        for result in renders(scene, integrator, runs=32, samples=samples, min_depth=3)
    ]


@pytest.mark.slow
@pytest.mark.parametrize("integrator", ["bdpt", "rjmlt", "rjmlt+"])
def test_walks_from_lights_agree_on_flipped_normals(integrator):
    found, expected = between_flipped_normals(integrator), between_flipped_normals("pt")
    assert_agree(found, expected, detects=0.05, among=CHANNELS)


@pytest.mark.parametrize("angle", [0, 35])
@pytest.mark.parametrize("instanced", [False, True])
def test_anisotropy_follows_the_tangent(angle, instanced):
    metal, turn = s.Conductor(roughness=0.2, roughness_v=0.6), s.rotate((0, 0, 1), 20)
    mesh = s.Mesh(**SQUARE, uvs=UVS, material=metal, tangent_angle=angle)
    if instanced:
        image = seen_from_above(instances=[s.Instances([mesh], [turn])])
    else:
        image = seen_from_above([dataclasses.replace(mesh, transform=turn)])
    local = TO_LIGHT @ s.rotate((0, 0, 1), 20 + angle)[:3, :3]
    expected = np.pi * sampling.Scattering(metal, (0, 0, 1)).eval([[*local, 0]])[0, 0]
    assert image == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("transform", [np.eye(4), s.scale(1, 1, -1)])
def test_vertex_colors_are_interpolated_and_multiplied(transform):
    material = s.Lambert(s.MeshColors(s.Checker(0.5, 1, 2)))
    colors = np.repeat(UVS @ [[0.2], [0.7]], 3, axis=1)
    mesh = s.Mesh(**SQUARE, uvs=UVS, colors=colors, material=material, transform=transform)
    expected = (np.array([[0.75], [0.25]]) * 0.7 + np.array([0.25, 0.75]) * 0.2) * [
        [0.5, 1],
        [1, 0.5],
    ]
    image = seen_from_above([s.Quad(transform=s.translate(9, 0, 0)), mesh], size=2, width=1)
    np.testing.assert_allclose(image, expected * TO_LIGHT[2], rtol=0.03)


def test_face_colors_stay_with_their_faces_when_shapes_are_reordered():
    veil = s.Quad(material=s.Boundary(), transform=s.translate(9, 0, 0))
    colors = [(0.2, 0, 0), (0.9, 0, 0)]
    mesh = s.Mesh(**SQUARE, face_colors=colors, material=s.Lambert(s.MeshColors()))
    image = seen_from_above([veil, s.Cube(transform=veil.transform), mesh], size=2, width=0.9)
    np.testing.assert_allclose(image[[1, 0], [1, 0]], np.array([0.2, 0.9]) * TO_LIGHT[2], rtol=1e-3)


@pytest.mark.parametrize(
    "shape",
    [
        s.Sphere(material=s.Mix(WHITE, s.Mirror(), s.MeshColors())),
        s.Quad(emission=s.MeshColors()),
        s.Mesh(**SQUARE, material=s.Lambert(s.MeshColors())),
    ],
)
def test_mesh_colors_need_a_mesh_that_has_them(shape):
    with pytest.raises(rjmlt.SceneError, match=r"shapes\[0\].*needs a Mesh with colors"):
        seen_from_above([shape])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: s.Mesh(**SQUARE, colors=np.ones((2, 3))), "one row per position"),
        (lambda: s.Mesh(**SQUARE, face_colors=np.ones((4, 3))), "one row per triangle"),
        (lambda: s.Mesh(**SQUARE, colors=np.full((4, 3), 255)), "not integers above 1"),
        (lambda: s.Mesh(**SQUARE, colors=-np.ones((4, 3))), "must not be negative"),
        (lambda: s.MeshColors(s.MeshColors()), "must not be a MeshColors"),
        (lambda: s.Quad(bump=TILTED), "must be a Bump or a NormalMap"),
        (lambda: s.Conductor(roughness_v=0.1, distribution="phong"), "other than 'phong'"),
        (lambda: s.Principled(metallic=s.MeshColors(2)), "metallic must be at most 1"),
        (lambda: s.Principled(ior=0), "ior must be at least"),
        (lambda: s.Disney(diffuse_transmission=0.5), "needs thin=True"),
        (lambda: s.Disney(thin=True, metallic=1), "must be 0 in Mitsuba's thin form"),
    ],
)
def test_faults_are_refused(make, message):
    with pytest.raises(rjmlt.SceneError, match=message):
        make()
