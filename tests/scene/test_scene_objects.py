"""Scene objects check their arguments, cannot change, and survive pickling."""

import dataclasses
import math
import pickle
from collections.abc import Callable

import numpy as np
import pytest

import rjmlt.scene
from rjmlt._errors import SceneError
from rjmlt.scene import (
    Bitmap,
    Boundary,
    Bump,
    Camera,
    Checker,
    Coat,
    Conductor,
    Cube,
    Cylinder,
    Dielectric,
    Disk,
    Environment,
    Film,
    HenyeyGreenstein,
    Lambert,
    Material,
    Medium,
    Mesh,
    Mix,
    Phong,
    PointLight,
    Quad,
    Scene,
    Shape,
    Sphere,
    SpotLight,
    Sun,
    Transparency,
    rotate,
    scale,
    translate,
)
from rjmlt.scene._metals import METALS

CAMERA = Camera((0, 0, 3), (0, 0, 0))
POINTS = [[0, 0, 0], [1, 0, 0], [0, 1, 0]]
FACE = [[0, 1, 2]]
NAN = float("nan")

REFUSED: list[tuple[Callable[[], object], str]] = [
    (lambda: Lambert(NAN), r"Lambert\.albedo must be finite"),
    (lambda: Lambert(10**400), r"Lambert\.albedo must be finite"),
    (lambda: Lambert((1, 2)), "one number or 3 numbers"),
    (lambda: Lambert((1, -1, 0)), "at least 0, not -1"),
    (lambda: Lambert(True), "must be a number, not True"),
    (lambda: Lambert(None), "must be a number, not None"),
    (lambda: Lambert("wood.png"), r"see Bitmap\.from_file"),
    (lambda: Lambert(np.ones((4, 4, 3))), "wrap it in a Bitmap"),
    (lambda: Phong(diffuse_ratio=2), r"Phong\.diffuse_ratio must be at most 1"),
    (lambda: Dielectric(ior=0), r"Dielectric\.ior must be at least 0\.001"),
    (lambda: Dielectric(refraction=1), "must be True or False"),
    (lambda: Dielectric(distribution="beckman"), "did you mean 'beckmann'"),
    (lambda: Conductor.metal("AU"), "did you mean 'Au'"),
    (lambda: Conductor.metal("gold"), "choose from .*Ag, Al"),
    (lambda: Coat(Dielectric()), r"Coat\.substrate must be opaque"),
    (lambda: Coat(Mix(Lambert(), Boundary())), r"Coat\.substrate must be opaque"),
    (lambda: Mix(Lambert(), Lambert), "must be a Material, not the class Lambert itself"),
    (lambda: Mix(Lambert(), Lambert(), Checker(on=2)), "at most 1, but reaches 2"),
    (lambda: Transparency(Lambert(), Bitmap(np.ones((2, 2)), scale=3)), "reaches 3"),
    (lambda: Material(), "only a base class"),
    (lambda: Shape(), "only a base class"),
    (lambda: HenyeyGreenstein(1), "must be below 1"),
    (lambda: Medium(phase=Lambert()), "must be a PhaseFunction, not a Lambert"),
    (lambda: Bitmap(np.ones((2, 2, 4))), r"not \(2, 2, 4\)"),
    (lambda: Bitmap(np.ones((0, 2))), "must have shape"),
    (lambda: Bitmap(np.ones((2, 2), np.int64)), "uint8 or floating point"),
    (lambda: Bitmap(np.array([[1, np.inf]])), r"\[0, 1, 0\] is inf"),
    (lambda: Bitmap(-np.ones((2, 2))), "must not be negative"),
    (lambda: Bump(0.5), "must be a Bitmap"),
    (lambda: Mesh([[0, 0, 0], [1, 0]], FACE), "rows differ in length"),
    (lambda: Mesh(np.zeros((3, 2)), FACE), r"Mesh\.positions must have shape \(n, 3\)"),
    (lambda: Mesh([[0, 0, 0], [0, NAN, 0], [1, 1, 1]], FACE), r"\[1, 1\] is nan"),
    (lambda: Mesh(POINTS, [[0, 1, 3]]), "index 3 in row 0, which is out of range"),
    (lambda: Mesh(POINTS, [[0, 1, -1]]), "index -1"),
    (lambda: Mesh(POINTS, [[0, 1, 2**32]]), "index 4294967296"),
    (lambda: Mesh(POINTS, [[0, 1, 1.5]]), "must hold integers"),
    (lambda: Mesh(POINTS, np.zeros((0, 3), int)), "at least one triangle"),
    (lambda: Mesh(POINTS, FACE, uvs=np.zeros((2, 2))), r"Mesh\.uvs must have one row per"),
    (lambda: Mesh(POINTS, [[0, 0, 1]], power=1), "without area"),
    (lambda: Quad(emission=1, power=1), "together with emission"),
    (lambda: Quad(emission_angle=0), "must be above 0"),
    (lambda: Quad(transform=np.eye(3)), r"shape \(4, 4\)"),
    (lambda: Quad(transform=translate(1, 2, 3).T), "transposed"),
    (lambda: Cube(transform=scale(1, 0, 1)), "must be invertible"),
    (lambda: Sphere(transform=scale(1, 2, 1)), "scale all axes alike"),
    (lambda: Sphere(radius=-1), r"Sphere\.radius must be above 0"),
    (lambda: Disk(normal=(0, 0, 0)), "zero vector"),
    (lambda: SpotLight((0, 0, 0), (0, 0, 1), 1, 40, 30), "at most outer_angle"),
    (lambda: Sun((0, 1, 0), 1, angle=0), "DirectionalLight"),
    (lambda: Camera((0, 0, 1), (0, 0, 1)), "differ from position"),
    (lambda: Camera((0, 1, 0), (0, 0, 0)), "parallel to the line of sight"),
    (lambda: Camera((0, 0, 1), (0, 0, 0), fov=180), "below 180"),
    (lambda: Film((64, 0)), r"Film\.resolution must be from 1"),
    (lambda: Film((64, 1.5)), "must be an integer"),
    (lambda: Film((8, 8), crop=(4, 4, 5, 1)), "inside the 8x8 image"),
    (lambda: Film((8, 8), crop=(4, 4, 0, 1)), "inside the 8x8 image"),
    (lambda: Scene(CAMERA, Quad()), "must be a sequence of Shape"),
    (lambda: Scene(CAMERA, [Quad(), Environment()]), "item 1 is an Environment"),
    (lambda: Scene(CAMERA, [], max_depth=1025), "from 1 to 1024"),
    (lambda: Scene(CAMERA, [], max_depth=2, min_depth=3), "at most max_depth"),
    (lambda: rotate((0, 0, 0), 10), "axis must not be the zero vector"),
    (lambda: scale(1, 2), "must be a number, not None"),
    (lambda: translate(0, NAN, 0), "must be finite"),
]


@pytest.mark.parametrize(("make", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_bad_arguments_name_their_cause(make, message):
    with pytest.raises(SceneError, match=message):
        make()


def test_numpy_values_are_stored_as_plain_ones():
    light = PointLight(np.arange(3), np.float32(0.5))
    assert light == PointLight((0, 1, 2), (0.5, 0.5, 0.5))
    assert type(light.position[0]) is float
    assert Film(np.array([3, 2])).resolution == (3, 2)


def test_arrays_are_safe_from_their_caller():
    positions = np.array(POINTS, np.float32)
    guarded = positions.view()
    guarded.flags.writeable = False
    mesh = Mesh(guarded, FACE)
    positions[:] = 7
    assert mesh.positions.tolist() == POINTS
    with pytest.raises(ValueError, match="WRITEABLE"):
        mesh.positions.flags.writeable = True
    with pytest.raises(dataclasses.FrozenInstanceError):
        mesh.name = "other"


def test_a_variant_shares_its_arrays():
    mesh = Mesh(POINTS, FACE)
    assert dataclasses.replace(mesh, name="other").positions is mesh.positions


def test_bitmaps_keep_their_depth_and_choose_an_encoding():
    bytes_, floats = Bitmap(np.zeros((2, 3), np.uint8)), Bitmap(np.zeros((2, 3, 3)))
    assert (bytes_.pixels.dtype, bytes_.pixels.shape, bytes_.encoding) == ("u1", (2, 3, 1), "srgb")
    assert (floats.pixels.dtype, floats.encoding) == ("f4", "linear")


@pytest.mark.parametrize("protocol", [4, 5])
def test_pickling_keeps_values_sharing_and_immutability(protocol):
    image = Bitmap(np.arange(4, dtype=np.uint8).reshape(2, 2))
    shapes = [Mesh(POINTS, FACE, material=Lambert(image)), Sphere(bump=Bump(image))]
    scene = Scene(CAMERA, shapes, [Sun((0, 1, 0), 2)], Film((4, 2)), max_depth=3)
    copy = pickle.loads(pickle.dumps(scene, protocol))
    mesh, sphere = copy.shapes
    assert (copy.camera, copy.lights, copy.film) == (CAMERA, scene.lights, scene.film)
    assert mesh.positions.tolist() == POINTS
    assert not mesh.positions.flags.writeable
    assert mesh.material.albedo is sphere.bump.height


def test_materials_nest_sixteen_deep():
    material = Lambert()
    for _ in range(15):
        material = Coat(material)
    with pytest.raises(SceneError, match="more than 16 deep"):
        Coat(material)


def test_every_named_metal_is_valid():
    assert len({Conductor.metal(name) for name in METALS}) == 40
    red, _, blue = Conductor.metal("Au").eta
    assert red < blue


def test_transforms_are_right_handed_and_apply_from_the_right():
    matrix = translate(1, 0, 0) @ rotate((0, 0, 2), 90) @ scale(2)
    np.testing.assert_allclose(matrix @ (1, 0, 0, 1), (1, 2, 0, 1), atol=1e-12)


@pytest.mark.parametrize(
    ("shape", "area"),
    [
        (Quad(transform=scale(2, 7, 3)), 6),
        (Cube(transform=rotate((1, 2, 3), 40) @ scale(1, 2, -3)), 22),
        (Mesh(POINTS, FACE, transform=scale(2, 3, 5)), 3),
        (Sphere(radius=1.5, transform=scale(-2)), 36 * math.pi),
        (Disk(radius=2), 4 * math.pi),
        (Cylinder(radius=2, height=3), 20 * math.pi),
        (Cylinder(radius=2, height=3, capped=False), 12 * math.pi),
    ],
)
def test_areas(shape, area):
    assert shape._area() == pytest.approx(area)


def test_public_names_are_listed_and_documented():
    public = {name for name in vars(rjmlt.scene) if not name.startswith("_")}
    assert public == set(rjmlt.scene.__all__)
    for name in public - {"Texture"}:
        assert not getattr(rjmlt.scene, name).__doc__.startswith(f"{name}(")
