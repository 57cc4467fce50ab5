"""The meaning of Tungsten's scenes: its defaults and conventions."""

import json
import math
import struct

import numpy as np
import pytest
from PIL import Image

from rjmlt import scene as s
from rjmlt._errors import SceneError, SceneWarning
from rjmlt._readers import load_scene

SKY = {"type": "infinite_sphere", "emission": 1}
TRIANGLE = "v 0 0 0\nv 1 0 0\nv 0 1 0\nvn 0 0.6 0.8\nf 1//1 2//1 3//1\n"


@pytest.fixture
def load(tmp_path):
    """Loads some primitives under a sky, beside the mesh a.obj and the image a.png."""
    (tmp_path / "a.obj").write_text(TRIANGLE)
    Image.fromarray(np.array([[[255, 128, 20, 77]]], np.uint8)).save(tmp_path / "a.png")

    def load(*primitives, **rest) -> s.Scene:
        (tmp_path / "scene.json").write_text(json.dumps({"primitives": [*primitives, SKY], **rest}))
        return load_scene(tmp_path)

    return load


def quad(kind: str, **parameters) -> dict:
    return {"type": "quad", "bsdf": {"type": kind, **parameters}}


def test_defaults(load):
    scene = load({"type": "sphere"})
    assert scene.camera == s.Camera((0, 0, 2), (0, 0, 3), fov=60)
    assert scene.film == s.Film((1000, 563), "tent", tonemap="gamma")
    assert (scene.min_depth, scene.max_depth) == (1, 64)
    assert (scene.shapes[0].radius, scene.shapes[0].material) == (1, s.Lambert(1))


@pytest.mark.parametrize(
    ("primitive", "material"),
    [
        (quad("oren_nayar"), s.OrenNayar(1, 1)),
        (quad("phong"), s.Phong(1, 64, 0.2)),
        (quad("diffuse_transmission"), s.DiffuseTransmission(1, 0.5)),
        (quad("mirror", albedo=[1, 0, 0]), s.Mirror((1, 0, 0))),
        (quad("conductor", eta=1, k=2, material="Au"), s.Conductor.metal("Au")),
        (quad("rough_conductor", eta=1, k=2), s.Conductor(eta=1, k=2, roughness=0.1)),
        (quad("rough_conductor", roughness=0), s.Conductor.metal("Cu", roughness=1e-3)),
        (quad("dielectric", enable_refraction=False), s.Dielectric(refraction=False)),
        (quad("rough_dielectric", roughness=[0.3, 1, 1]), s.Dielectric(roughness=0.3)),
        (quad("plastic", thickness=2, sigma_a=3), s.Plastic(1, absorption=6)),
        (quad("rough_plastic", distribution="phong"), s.Plastic(1, 1.5, 0.02, "phong")),
        (quad("smooth_coat", albedo=0.1), s.Coat(s.Conductor(roughness=0.1), 1.3)),
        (quad("rough_coat", substrate="wall"), s.Coat(s.Mirror(), 1.3, 0.02)),
        (quad("mixed", bsdf0="wall", bsdf1={"type": "null"}), s.Mix(s.Mirror(), s.Null())),
        (quad("thinsheet"), s.ThinSheet(ior=1.5, thickness=0.5)),
        (quad("transparency"), s.Transparency(s.Lambert(1), 1)),
        (quad("forward"), s.Boundary()),
        (quad("lambert", albedo={"type": "checker"}), s.Lambert(s.Checker(0.8, 0.2, 20))),
        (quad("lambert", albedo={"type": "constant"}), s.Lambert(0)),
    ],
)
def test_materials(load, primitive, material):
    scene = load(primitive, bsdfs=[{"name": "wall", "type": "mirror"}])
    assert scene.shapes[0].material == material


def test_images_are_converted_by_their_use(load):
    raw = {"type": "bitmap", "file": "a.png", "gamma_correct": False, "scale": 2, "clamp": True}
    base = {"type": "oren_nayar", "albedo": "a.png", "roughness": "a.png"}
    bump = {"type": "bitmap", "file": "a.png", "scale": -3}
    first, second = load(
        quad("transparency", base=base, alpha="a.png", bump=bump),
        quad("lambert", albedo="A.PNG") | {"emission": raw},
    ).shapes
    assert first.material.base.albedo.pixels.tolist() == [[[255, 55, 0]]]
    assert first.material.base.albedo.encoding == "linear"
    assert first.material.base.roughness.pixels.tolist() == [[[134]]]
    assert first.material.alpha.pixels.tolist() == [[[77]]]
    assert first.bump == s.Bump(first.material.base.roughness, (-3, 3))
    assert second.material.albedo is first.material.base.albedo
    assert second.emission.pixels.tolist() == [[[255, 128, 20]]]
    assert (second.emission.scale, second.emission.clamp) == ((2, 2, 2), True)


def test_a_mask_without_alpha_is_read_by_its_brightness(load, tmp_path):
    Image.new("RGB", (1, 1), (10, 20, 31)).save(tmp_path / "mask.png")
    shape = load(quad("transparency", alpha="mask.png")).shapes[0]
    assert shape.material.alpha.pixels.tolist() == [[[20]]]


@pytest.mark.parametrize(
    ("transform", "columns"),
    [
        ({"scale": [1, 2, 3]}, [[1, 0, 0], [0, 2, 0], [0, 0, 3]]),
        ({"rotation": [90, 0, 0]}, [[1, 0, 0], [0, 0, 1], [0, -1, 0]]),
        ({"rotation": [0, 90, 0]}, [[0, 0, 1], [0, 1, 0], [-1, 0, 0]]),
        ({"rotation": [90, 90, 90], "scale": 2}, [[-2, 0, 0], [0, 0, -2], [0, -2, 0]]),
        ({"look_at": [0, 0, -5], "up": [0, 3, 1]}, [[-1, 0, 0], [0, 1, 0], [0, 0, -1]]),
        ({"look_at": [0, 5, 0]}, [[1, 0, 0], [0, 0, -1], [0, 1, 0]]),
        ({"up": [1, 0, 0]}, [[0, -1, 0], [1, 0, 0], [0, 0, 1]]),
        ({"x_axis": [0, 2, 0]}, [[0, 1, 0], [-1, 0, 0], [0, 0, 1]]),
        ({"x_axis": [-1, 0, 0], "y_axis": [0, 1, 0]}, [[-1, 0, 0], [0, 1, 0], [0, 0, -1]]),
        ([0, 2, 0, 0, 3, 0, 0, 0, 0, 0, -1, 0, 0, 0, 0, 1], [[0, 3, 0], [2, 0, 0], [0, 0, -1]]),
    ],
)
def test_transforms(load, transform, columns):
    cube = load({"type": "cube", "transform": transform}).shapes[0]
    np.testing.assert_allclose(cube.transform[:3, :3].T, columns, atol=1e-12)


def test_the_front_follows_the_mirrored_winding(load):
    mirror = {"transform": {"scale": [-1, 1, 1]}}
    mesh, square = load(
        {"type": "mesh", "file": "a.obj"} | mirror, {"type": "quad"} | mirror
    ).shapes
    assert mesh.triangles.tolist() == [[2, 1, 0]]
    assert square.transform[:3, 1].tolist() == [0, -1, 0]


def test_flat_scales_keep_quads_and_meshes(load):
    square, mesh = load(
        {"type": "quad", "transform": {"scale": [2, 0, 3]}},
        {"type": "mesh", "file": "a.obj", "transform": {"scale": [2, 3, 0]}},
    ).shapes
    assert (square._area(), mesh._area()) == (6, 3)


def test_round_shapes_take_their_largest_scale(load):
    transform = {"position": [1, 2, 3], "scale": [2, 5, 4], "rotation": [90, 0, 0]}
    sphere, disk, cylinder = load(
        {"type": "sphere", "transform": transform},
        {"type": "disk", "transform": transform, "cone_angle": 20},
        {"type": "cylinder", "transform": transform, "capped": False, "power": 7},
    ).shapes
    assert (sphere.radius, disk.radius, cylinder.radius, cylinder.height) == (5, 4, 2, 5)
    assert (disk.emission_angle, cylinder.power) == (20, pytest.approx(5))
    for shape, axis in ((disk, disk.normal), (cylinder, cylinder.axis)):
        np.testing.assert_allclose(shape.transform @ (*axis, 1), (1, 2, 4, 1))


@pytest.mark.parametrize(
    ("options", "normal"),
    [
        ({}, None),
        ({"smooth": True}, [0, 0.6, 0.8]),
        ({"smooth": True, "recompute_normals": True}, [0, 0, 1]),
    ],
)
def test_mesh_normals(load, options, normal):
    normals = load({"type": "mesh", "file": "a.obj", **options}).shapes[0].normals
    assert normals is None if normal is None else np.allclose(normals, normal)


def test_material_indices_are_clamped_and_power_is_shared_by_area(load, tmp_path):
    vertices = np.zeros((4, 8), "<f4")
    vertices[:, :2] = [[0, 0], [1, 0], [0, 1], [0, -3]]
    triangles = np.array([[0, 1, 2, -1], [0, 3, 1, 9]], "<i4")
    blocks = (struct.pack("<Q", len(block)) + block.tobytes() for block in (vertices, triangles))
    (tmp_path / "a.wo3").write_bytes(b"".join(blocks))
    bsdfs = [{"type": "null"}, {"type": "forward"}, {"type": "mirror"}]
    parts = load({"type": "mesh", "file": "a.wo3", "bsdf": bsdfs, "power": 8}).shapes
    assert [(part.material, part.power, len(part.positions)) for part in parts] == [
        (s.Null(), 2, 3),
        (s.Mirror(), 6, 3),
    ]


def test_lights(load):
    point, sun, sky, _ = load(
        {"type": "point", "power": 4 * math.pi, "emission": 9, "transform": {"position": 2}},
        {"type": "infinite_sphere_cap", "power": math.pi, "cap_angle": 60, "skydome": "sky"},
        {"type": "infinite_sphere", "name": "sky", "power": 1, "transform": {"up": [1, 0, 0]}},
        {"type": "point"},
    ).lights
    assert point == s.PointLight((2, 2, 2), 1)
    assert (sun.direction, sun.radiance, sun.angle) == ((1, 0, 0), pytest.approx((1, 1, 1)), 60)
    assert sky.radiance == pytest.approx(1 / (4 * math.pi))
    np.testing.assert_allclose(sky.transform[:3, 1], (1, 0, 0), atol=1e-12)


def test_media_camera_and_depths(load):
    phase = {"type": "henyey_greenstein", "g": 0.5}
    fog = {"name": "fog", "type": "homogeneous", "sigma_s": 2, "density": 3}
    camera = {
        "type": "thinlens",
        "transform": {"position": [0, 0, 5], "look_at": [0, 0, 0], "scale": [-1, 1, 1]},
        "resolution": 32.0,
        "tonemap": "pbrt",
        "focus_pivot": "ball",
        "medium": "fog",
    }
    scene = load(
        {"type": "sphere", "name": "ball", "ext_medium": "fog"},
        media=[fog | {"phase_function": phase}],
        camera=camera,
        integrator={"type": "kelemen_mlt", "min_bounces": 2, "max_bounces": 7},
    )
    medium = s.Medium(0, 6, s.HenyeyGreenstein(0.5))
    lens = {"aperture_radius": 0.001, "focus_distance": 5, "medium": medium, "mirrored": True}
    lens["shift"] = (-1 / 64, 1 / 64)
    assert scene.camera == s.Camera((0, 0, 5), (0, 0, 4), fov=60, **lens)
    assert (scene.shapes[0].interior, scene.shapes[0].exterior) == (None, medium)
    assert (scene.film, scene.min_depth, scene.max_depth) == (s.Film((32, 32)), 3, 7)


def nested(depth: int) -> dict:
    return {"type": "smooth_coat", "substrate": nested(depth - 1)} if depth else {"type": "null"}


@pytest.mark.parametrize(
    ("primitive", "message"),
    [
        ({"type": "shpere"}, r"\.type: unknown primitive type 'shpere'; did you mean 'sphere'"),
        ({"type": "curves"}, r"\.type: the primitive type 'curves' is not supported"),
        ({"tpye": "quad"}, ": 'type' is missing; is 'tpye' a misspelling"),
        (3, ": must be an object"),
        (quad("hair"), r"\.bsdf\.type: the BSDF type 'hair' is not supported"),
        (quad("lambert", albedo=math.nan), r"\.bsdf\.albedo: must be finite"),
        (quad("lambert", albedo="b.png"), r"\.bsdf\.albedo: the file 'b.png' is missing.*'a.png'"),
        (quad("lambert", albedo="a.obj"), r"\.bsdf\.albedo: .*a.obj: cannot be read as an image"),
        (quad("conductor", material="au"), r"\.bsdf\.material: .*did you mean 'Au'"),
        (quad("dielectric", ior="1.5"), r"\.bsdf\.ior: must be a number, not '1.5'"),
        (quad("transparency", alpha=2), r"\.bsdf: Transparency\.alpha must be at most 1"),
        (quad("smooth_coat", substrate={"type": "forward"}), r"\.bsdf: .*must be opaque"),
        ({"type": "quad", "bsdf": nested(20)}, r"\.bsdf.*: BSDFs are nested more than 16 deep"),
        ({"type": "quad", "bsdf": "wal"}, r"\.bsdf: no BSDF named 'wal'.*did you mean 'wall'"),
        ({"type": "quad", "int_medium": {"type": "voxel"}}, r"\.int_medium\.type: .*not supported"),
        ({"type": "quad", "transform": [1, 2]}, r"\.transform: must be 16 numbers"),
        ({"type": "quad", "transform": {"look_at": 0}}, r"\.transform: look_at equals position"),
        ({"type": "mesh"}, ": 'file' is missing"),
        ({"type": "mesh", "file": "a.obj", "smooth": 1}, r"\.smooth: must be true or false"),
        ({"type": "mesh", "file": "a.obj", "bsdf": []}, r"\.bsdf: must hold at least one"),
        ({"type": "point", "emission": "a.png"}, ": the emission of this light must be a number"),
    ],
)
def test_errors_name_the_file_the_place_and_the_cause(load, primitive, message):
    with pytest.raises(SceneError, match=r"scene\.json: primitives\[0\]" + message):
        load(primitive, bsdfs=[{"name": "wall", "type": "mirror"}])


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"bsdfs": [{"type": "mirror", "name": "m", "albdo": 1}]}, r"\[0 'm'\].*mean 'albedo'"),
        ({"bsdfs": [{"type": k, "name": "m"} for k in ("null", "mirror")]}, "also named 'm'"),
        ({"media": [{"type": "homogeneous", "max_bounces": 2}]}, "limit of 2 bounces is ignored"),
        ({"camera": {"type": "pinhole", "reconstruction_filter": "lanczos"}}, "replaced by 'tent'"),
        ({"camera": {"type": "pinhole", "transform": {"scale": 2}}}, "scale and shear"),
        ({"camera": {"type": "thinlens", "aperture": {"type": "blade"}}}, "replaced by a disk"),
        ({"camera": {"type": "thinlens", "cateye": 1}}, "vignetting"),
        ({"camera": {"type": "thinlens", "focus_pivot": "x"}}, "no primitive is named 'x'"),
        ({"integrator": {"max_bounce": 3}}, "did you mean 'max_bounces'"),
        ({"integrator": {"max_bounces": 5000}}, "lowered from 5000"),
        ({"integrator": {"enable_two_sided_shading": False}}, "cannot be turned off"),
        ({"primitives": [{"type": "quad"}]}, "has no light"),
        ({"primitives": [SKY, {"type": "sphere", "transform": {"scale": 0}}]}, "has no area"),
        ({"primitives": [SKY, {"type": "cylinder", "emission": "a.png"}]}, "the caps"),
    ],
)
def test_losses_warn_once_at_the_caller(load, parts, message):
    with pytest.warns(SceneWarning, match=message) as caught:
        load(**parts)
    assert [warning.filename for warning in caught] == [__file__]


def test_the_public_scenes_load_without_loss(shared):
    files = [*shared.glob("cases/*/scene.json"), *shared.glob("scenes/tungsten/*/scene.json")]
    triangles = {}
    for file in files:
        meshes = (shape for shape in load_scene(file).shapes if isinstance(shape, s.Mesh))
        triangles[file.parent.name] = sum(len(mesh.triangles) for mesh in meshes)
    assert triangles["kitchen"] == 1_443_509
