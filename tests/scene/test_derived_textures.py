"""Textures that are computed from others, and the attributes of a mesh that they read."""

import pickle

import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from rjmlt._native import core
from tests.support.gltf_files import CORNERS, FACES

CAMERA = s.Camera((0, 0, 1), (0, 0, 0), fov=90)
UVS = CORNERS[:, :2] / 2 + 0.5
HALVES = np.array([[0.25, 0.75]])
FIRST, SECOND = (s.Bitmap(HALVES, bilinear=False, uv_set=index) for index in (0, 1))


def square(**more):
    return s.Mesh(CORNERS, FACES.reshape(2, 3), uvs=UVS, material=s.Null(), **more)


def row(shapes, lights=()):
    scene = pickle.loads(pickle.dumps(s.Scene(CAMERA, shapes, lights, s.Film((2, 1), "box"))))
    return rjmlt.render(scene, "pt", 1, threads=1).image[0, :, 0]


@pytest.mark.parametrize(
    ("texture", "expected"),
    [
        (SECOND, [0.75, 0.25]),
        (s.MeshAlpha(), [0.5, 0.5]),
        (s.Complement(s.Product(FIRST, 2)), [0.5, 0]),
        (s.Cutoff(FIRST, 0.75), [0, 1]),
        (s.Product(s.MeshColors(SECOND), s.MeshAlpha()), [1.5, 0.5]),
    ],
)
def test_a_derived_texture_has_its_value(texture, expected):
    more = {"second_uvs": 1 - UVS, "alphas": [0.5] * 4, "colors": np.full((4, 3), 4.0)}
    np.testing.assert_allclose(row([square(emission=texture, **more)]), expected, rtol=1e-6)


def test_without_the_attributes_alpha_is_one_and_the_second_uvs_are_the_first():
    np.testing.assert_allclose(row([square(emission=s.Product(SECOND, s.MeshAlpha()))]), HALVES[0])
    np.testing.assert_allclose(row([], [s.Environment(s.Complement(0.25))]), 0.75, rtol=1e-6)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: square(alphas=[2] * 4), "alphas must be from 0 to 1"),
        (lambda: square(alphas=UVS), r"alphas must have shape \(n,\)"),
        (lambda: square(tangents=np.ones((3, 4))), "tangents must have one row per position"),
        (lambda: square(second_uvs=UVS * np.nan), "second_uvs must be finite"),
        (lambda: s.NormalMap(SECOND), "must have uv_set=0"),
        (lambda: s.Transparency(s.Null(), s.Product(FIRST, 2)), "but reaches 1.5"),
        (lambda: row([square(emission=s.Complement(s.MeshColors()))]), "needs a Mesh with colors"),
    ],
)
def test_bad_input_is_refused(make, cause):
    with pytest.raises(rjmlt.SceneError, match=cause):
        make()


def test_the_core_checks_operands_and_indices():
    builder = core.SceneBuilder((0, 0, 0))
    texture = builder.constant((1, 1, 1))
    for operation, operands in (("product", [texture]), ("complement", [7]), ("sum", [])):
        with pytest.raises(ValueError, match=r"operat|out of range"):
            builder.derived(operation, operands)
    with pytest.raises(ValueError, match="more than 64"):
        for _ in range(9):
            texture = builder.derived("product", [texture, texture])
    with pytest.raises(ValueError, match="out of range"):
        core.mikk_tangents(CORNERS, CORNERS, UVS, np.uint32([(0, 1, 4)]))
