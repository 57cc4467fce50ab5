"""Windows, pools, nested solids and single-sided faces in glTF and OBJ files."""

import math

import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from rjmlt.scene._compile.contact import solids_nest
from rjmlt.scene._shapes import _unit_cube
from tests.support.gltf_files import CORNERS, FACES, Gltf
from tests.support.significance import assert_agree, regions, renders

WALL = np.float32(CORNERS[FACES]).reshape(-1, 3, 3)  # It faces +z.
LEVEL = WALL[..., [1, 2, 0]]
CUBE = _unit_cube()[0][_unit_cube()[1]]
PANE = 0.96 / 1.04


def glass(ior=1.5, color=None, roughness=0):
    parts = {"transmission": {"transmissionFactor": 1}, "ior": {"ior": ior}}
    if color:
        parts["volume"] = {"thicknessFactor": 1, "attenuationColor": [color] * 3}
        parts["volume"]["attenuationDistance"] = 1
    return {
        "pbrMetallicRoughness": {"metallicFactor": 0, "roughnessFactor": roughness},
        "extensions": {f"KHR_materials_{name}": part for name, part in parts.items()},
    }


def paint(*color, **more):
    base = {"baseColorFactor": [*color, 1], "metallicFactor": 0}
    return {"pbrMetallicRoughness": base, **more}


@pytest.fixture
def load(tmp_path):
    def load(*parts, eye=5, blender=True, nodes=()):
        """Triangles with their materials, between a camera and a lamp that look along z."""
        file = Gltf(emissiveFactor=[1, 1, 1], **paint(0, 0, 0))
        file["materials"][0]["extensions"] = {"KHR_materials_specular": {"specularFactor": 0}}
        file["nodes"][0]["translation"] = [0, 0, -2]
        file["nodes"][1]["translation"] = [0.01, 0.02, eye]
        file["cameras"][0]["perspective"] |= {"yfov": 1e-3}
        if blender:
            file["asset"]["generator"] = "Khronos glTF Blender I/O v5.0.21"
        primitives = [
            {
                "attributes": {"POSITION": file.accessor(np.float32(corners).reshape(-1, 3))},
                "material": file.add("materials", **material),
            }
            for corners, material in parts
        ]
        mesh = file.add("meshes", primitives=primitives)
        for node in nodes or [{}]:
            file.add("nodes", mesh=mesh, **node)
        (tmp_path / "a.glb").write_bytes(file.binary())
        scene = rjmlt.load_scene(tmp_path / "a.glb")
        return s.Scene(**vars(scene) | {"film": s.Film((4, 4), "box")})

    return load


def assert_passes(scene, expected):
    runs = [regions(result) for result in renders(scene, "pt", runs=12, samples=4096)]
    assert_agree(runs, {"mean": expected}, detects=0.015)


def refracting(scene):
    """The number of triangles that refract."""
    shapes = [*scene.shapes, *(shape for group in scene.instances for shape in group.shapes)]
    return sum(len(x.triangles) for x in shapes if any(x.material._refracting_parts()))


@pytest.mark.parametrize("corners", [WALL, WALL[:, ::-1]])
def test_one_plane_of_glass_is_a_pane_from_either_side(load, corners):
    assert_passes(load((corners, glass())), PANE)


def bent(corners, axis):
    return (
        corners
        + 0.05 * np.eye(3)[axis] * corners.prod(axis=2, where=np.eye(3)[axis] == 0)[..., None]
    )


@pytest.mark.parametrize(
    ("parts", "count"),
    [
        pytest.param([(WALL, glass(roughness=0.3))], 0, id="frosted window"),
        pytest.param([(bent(WALL, 2), glass())], 0, id="curved window"),
        pytest.param([(LEVEL, glass())], 0, id="skylight"),
        pytest.param([([WALL, WALL[:, ::-1] - (0, 0, 1)], glass())], 0, id="opposite windows"),
        pytest.param([(LEVEL, glass(1.33))], 2, id="calm pool"),
        pytest.param([(bent(LEVEL, 1), glass())], 2, id="waves"),
        pytest.param([(WALL, glass(color=0.5))], 2, id="stated volume"),
        pytest.param([([WALL, WALL[:, ::-1] - (0, 0, 0.02)], glass())], 4, id="slab without rim"),
        pytest.param([(CUBE[2:], glass())], 10, id="box without a face"),
        pytest.param([(CUBE[:2], glass(roughness=0.3)), (CUBE[2:], glass())], 12, id="two parts"),
        pytest.param([([*CUBE, *WALL + 3], glass())], 12, id="box and window in one mesh"),
    ],
)
def test_windows_are_thin_but_pools_and_solids_refract(load, parts, count):
    assert refracting(load(*parts)) == count


def test_instances_are_judged_where_they_stand(load):
    apart = [{}, {"translation": [3, 0, 0]}]
    upright = [node | {"rotation": [0.5**0.5, 0, 0, 0.5**0.5]} for node in apart]
    assert refracting(load((LEVEL, glass(1.33)), nodes=apart)) == 2
    assert refracting(load((LEVEL, glass(1.33)), nodes=upright)) == 0


@pytest.mark.parametrize("blender", [False, True])
@pytest.mark.parametrize(("overlap", "tint"), [(0, None), (0.02, 0.8)])
def test_wine_in_a_glass(load, overlap, tint, blender):
    walls = [CUBE * (4, 4, 2), CUBE[:, ::-1] * (3.6, 3.6, 1.6)]
    wine = CUBE * np.add((3.6, 3.6, 1.6), overlap)
    scene = load((walls, glass(color=tint or 1)), (wine, glass(1.33, 0.5)), blender=blender)
    assert_passes(scene, 0.2764 if tint else 0.3022)


def test_a_camera_under_water(load):
    assert_passes(load((CUBE * 10, glass(1.33, 0.5)), eye=0), 0.25)


def test_alpha_on_solid_glass(load):
    material = glass(color=1) | {"alphaMode": "BLEND"}
    material["pbrMetallicRoughness"]["baseColorFactor"] = [1, 1, 1, 0.5]
    assert_passes(load((CUBE, material)), 0.98 / 1.02)


def test_a_solid_that_meets_nothing_is_not_nested(load):
    scene = load((CUBE, glass(color=0.5)))
    assert not solids_nest(scene)
    assert_passes(scene, 0.96**2 * 0.5 / (1 - math.pow(0.04 * 0.5, 2)))


@pytest.mark.parametrize(("double", "expected"), [(False, 1), (True, 0)])
@pytest.mark.filterwarnings("ignore:no light path found:rjmlt.SceneWarning")
def test_the_camera_sees_a_back_only_if_it_is_double_sided(load, double, expected):
    scene = load((WALL[:, ::-1], paint(1, 0, 0, doubleSided=double)))
    assert rjmlt.render(scene, "pt", 1).image.mean() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("shell", "material", "sides"),
    [
        pytest.param(CUBE[:, ::-1] * 1.05, paint(0, 0, 0), "outline", id="inverted hull"),
        pytest.param(CUBE[:, ::-1] * 1.05, paint(0.03, 0.01, 0), "outline", id="in sepia"),
        pytest.param(WALL[:, ::-1] / 2 + (0, 0, 0.55), paint(0, 0, 0), "outline", id="part of one"),
        pytest.param(CUBE[:, ::-1] * 3, paint(0, 0, 0), "front", id="black room"),
        pytest.param(LEVEL * 2 - (0, 0.51, 0), paint(0, 0, 0), "front", id="black floor"),
        pytest.param(CUBE * 1.05, paint(0, 0, 0), "front", id="black case"),
        pytest.param(CUBE[:, ::-1] * 1.05, paint(0.5, 0, 0), "front", id="red lining"),
    ],
)
def test_a_black_shell_that_faces_its_model_is_an_outline(load, shell, material, sides):
    assert load((CUBE, paint(1, 0, 0)), (shell, material)).shapes[-1].sides == sides


def test_a_translucent_volume_has_both_sides(load):
    material = glass(color=0.5)
    parts = material["extensions"]
    del parts["KHR_materials_transmission"]
    parts["KHR_materials_diffuse_transmission"] = {"diffuseTransmissionFactor": 1}
    wax = load((CUBE, material)).shapes[-1]
    assert (wax.sides, bool(wax.interior)) == ("both", True)


def test_an_obj_file_has_windows_and_nested_solids(tmp_path):
    text = "mtllib a.mtl\n"
    for name, triangles in {"pane": WALL + 3, "glass": CUBE, "water": CUBE / 2}.items():
        text += f"usemtl {name}\n"
        for corners in triangles:
            text += "".join(f"v {x} {y} {z}\n" for x, y, z in corners) + "f -3 -2 -1\n"
    (tmp_path / "a.obj").write_text(text)
    indices = {"pane": 1.5, "glass": 1.5, "water": 1.33}
    (tmp_path / "a.mtl").write_text(
        "".join(f"newmtl {name}\nKd 0\nNi {ior}\nillum 7\n" for name, ior in indices.items())
    )
    scene = rjmlt.mesh_scene(tmp_path / "a.obj")
    assert isinstance(scene.shape("pane").material, s.ThinSheet)
    assert solids_nest(scene)
    assert refracting(scene) == 24
