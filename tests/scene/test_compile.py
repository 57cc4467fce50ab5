"""What the core is told about scene objects."""

import gc
import math
import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
import pytest

from rjmlt import scene as s
from rjmlt._errors import SceneError
from rjmlt.scene._compile import _origin, compile_scene
from rjmlt.scene._compile.compiler import Compiler

CAMERA = s.Camera((0, 0, 3), (0, 0, 0))
IMAGE = s.Bitmap(np.arange(12, dtype=np.uint8).reshape(2, 2, 3))

MATERIALS = [
    s.Lambert(IMAGE),
    s.OrenNayar(s.Checker()),
    s.Phong(),
    s.DiffuseTransmission(),
    s.Mirror(),
    s.Conductor.metal("AlSb", roughness=0.2),
    s.Dielectric(roughness=IMAGE, distribution="beckmann"),
    s.Plastic(distribution="phong"),
    s.CoatedDiffuse(roughness=IMAGE),
    s.CoatedConductor(coat_roughness_v=IMAGE),
    s.MitsubaPlastic(roughness=0.2, distribution="correlated_ggx"),
    s.FresnelBlend(roughness_v=IMAGE),
    s.Principled(metallic=IMAGE, ior=IMAGE),
    s.Disney(roughness=IMAGE),
    s.TwoSided(s.Lambert(), s.Null()),
    s.Coat(s.Dielectric(refraction=False)),
    s.Mix(s.Lambert(), s.Mirror()),
    s.ThinSheet(interference=True),
    s.Transparency(s.Lambert(), 0.5),
    s.Null(),
    s.Boundary(),
]


@pytest.fixture
def compiler() -> Compiler:
    """A compiler whose builder only records its calls."""
    return Compiler(mock.Mock())


def test_the_core_accepts_every_kind_of_object():
    public = (getattr(s, name) for name in s.__all__)
    kinds = {cls for cls in public if isinstance(cls, type) and issubclass(cls, s.Material)}
    assert {type(material) for material in MATERIALS} == kinds - {s.Material}
    shapes = [s.Quad(material=material) for material in MATERIALS]
    shapes += [
        s.Mesh(np.eye(3) + 9, [[0, 1, 2]], np.eye(3), np.eye(3, 2), power=1, bump=s.Bump(IMAGE)),
        s.Cube(interior=s.Medium(1, 2, s.HenyeyGreenstein(0.5))),
        s.Sphere(interior=s.Medium(1), transform=s.scale(-1)),
        s.Disk(),
        s.Cylinder(),
    ]
    lights = [
        s.PointLight((0, 5, 0), 1),
        s.SpotLight((0, 5, 0), (0, -1, 0), 1),
        s.Sun((0, 1, 0), 1),
        s.DirectionalLight((0, 1, 0), 1),
        s.Environment(s.Bitmap(np.ones((2, 4)), "srgb"), s.rotate((0, 1, 0), 30)),
    ]
    compiled = compile_scene(s.Scene(CAMERA, shapes, lights), 1)
    assert (compiled.triangles, compiled.lights) == (2 * len(MATERIALS) + 1 + 12, 6)


def test_a_scene_is_compiled_once_and_not_kept_alive():
    scene = s.Scene(CAMERA, [s.Cube()])
    before = pickle.dumps(scene)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(compile_scene, [scene] * 4, [1] * 4))
    assert all(result is results[0] for result in results)
    assert pickle.dumps(scene) == before
    reference = weakref.ref(scene)
    del scene
    gc.collect()
    assert reference() is None


def test_a_refusal_by_the_core_names_the_object():
    far = s.Cube(transform=s.translate(1e20, 0, 0), name="moon")
    with pytest.raises(SceneError, match=r"shapes\[1\] \(Cube 'moon'\): .*beyond"):
        compile_scene(s.Scene(CAMERA, [s.Quad(), far]), 1)


def test_equal_objects_are_added_once(compiler):
    for _ in range(2):
        compiler.material(s.Mix(s.Lambert(IMAGE), s.Mirror(IMAGE), ratio=1, albedo=1.0))
    builder = compiler.builder
    assert (builder.material.call_count, builder.bitmap.call_count) == (3, 1)
    builder.constant.assert_called_once_with((1, 1, 1))


def test_fields_become_parameters(compiler):
    compiler.material(s.ThinSheet(ior=2, sigma_a=3, interference=True))
    numbers = {"ior": [2], "sigma_a": [3, 3, 3], "interference": [1], "polarized": [1]}
    names = "thickness", "reflection_tint", "transmission_tint"
    textures = dict.fromkeys(names, compiler.builder.constant.return_value)
    compiler.builder.material.assert_called_once_with("thin_sheet", numbers, {}, textures, {})


def test_srgb_is_decoded_in_bytes_and_in_floats(compiler):
    compiler.texture(IMAGE)
    assert compiler.builder.bitmap.call_args.args[1][188] == pytest.approx(0.503, abs=1e-3)
    compiler.texture(s.Bitmap(np.full((1, 1), 188 / 255), "srgb"))
    assert compiler.builder.bitmap.call_args.args[0].item() == pytest.approx(0.503, abs=1e-3)


def test_power_is_spread_over_the_area_and_bumps_run_upwards(compiler):
    compiler.shape(s.Quad(transform=s.scale(2), power=5, bump=s.Bump(IMAGE, 3)))
    _, _, emission_scale, _, _, strength, *_ = compiler.builder.surface.call_args.args
    assert emission_scale == pytest.approx(1 / (4 * math.pi))
    assert strength == (3, -3)


def test_a_cube_faces_outwards(compiler):
    compiler.shape(s.Cube())
    _, positions, triangles, _, uvs, _ = compiler.builder.mesh.call_args.args
    a, b, c = positions[triangles.T]
    np.testing.assert_allclose((np.cross(b - a, c - a) * a).sum(axis=1), [0.5] * 12)
    np.testing.assert_allclose(uvs[:8], positions[:8, 1:] + 0.5)


def test_caps_close_a_cylinder_and_face_outwards(compiler):
    transform = s.translate(0, 0, 5) @ s.scale(2)
    compiler.shape(s.Cylinder((1, 0, 0), radius=1, height=3, axis=(0, 9, 0), transform=transform))
    side, top, bottom = (call.args[1:] for call in compiler.builder.analytic.call_args_list)
    assert (side[0], side[1], side[4]) == ("cylinder", [2, 0, 5], {"radius": [2], "height": [6]})
    for (kind, center, axes, _, numbers), sign in ((top, 1), (bottom, -1)):
        assert (kind, center, numbers) == ("disk", [2, 3 * sign, 5], {"radius": [2]})
        np.testing.assert_allclose(axes[2], (0, sign, 0), atol=1e-12)


@pytest.mark.parametrize(("mirrored", "right"), [(False, 1), (True, -1)])
def test_camera_axes_and_focus(compiler, mirrored, right):
    compiler.camera(s.Camera((0, 0, 3), (0, 0, 1), up=(0, 1, 1), mirrored=mirrored))
    _, axes, _, _, focus, *_ = compiler.builder.camera.call_args.args
    np.testing.assert_allclose(axes, np.diag([right, 1, -1]))
    assert focus == 2


def test_the_origin_is_near_the_camera_clamped_to_the_shapes():
    shapes = [s.Cube(transform=s.translate(100, 0, 0) @ s.scale(-2)), s.Sphere((1e6, 0, 0))]
    for position in ((200, 0.5, -50), (-1e9, 7, 7)):
        assert _origin(s.Scene(s.Camera(position, (0, 0, 0)), shapes)) == [99.75, -0.25, -0.25]
    x, y, z = _origin(s.Scene(s.Camera((2e6, 0.5, -50), (0, 0, 0)), shapes))
    assert (x, y, z) == (pytest.approx(1e6, abs=256), -0.25, -0.25)
    assert _origin(s.Scene(CAMERA, [])) == [0, 0, 3]
