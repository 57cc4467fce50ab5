"""Normal maps and anisotropy follow a glTF file's tangents, or else those of MikkTSpace."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from rjmlt._files.meshes.geometry import Geometry
from tests.support.gltf_files import ALLOW_INVENTED_LIGHTS, CORNERS, Gltf, extended

pytestmark = ALLOW_INVENTED_LIGHTS

# A smooth cube, whose map was baked in Blender so that its faces look flat.
CUBE = Path(__file__).parents[2] / "data" / "gltf" / "baked_normals_cube.glb"
UP = np.float32([(0, 0, 1)] * 4)
TILT = math.sqrt(0.5)


def normals(scene, side=2):
    options = {"resolution": (side, side), "filter": "box", "threads": 1, "progress": False}
    return rjmlt.render(scene, "pt", 1, aovs=["normal"], **options).aovs["normal"].reshape(-1, 3)


def tilted_to_the_bitangent(tangent):
    file = Gltf()
    file["cameras"][0]["perspective"]["yfov"] = 0.5  # No ray then meets a normal from behind.
    file["materials"][0]["normalTexture"] = file.texture([[(128, 218, 218)]])
    file.attributes["NORMAL"] = file.accessor(UP)
    file.attributes["TANGENT"] = file.accessor(np.float32([tangent] * 4))
    return file


@pytest.mark.parametrize(
    ("tangent", "bitangent"),
    [((1, 0, 0, 1), (0, 1)), ((1, 0, 0, -1), (0, -1)), ((0, 1, 0, 1), (-1, 0)), ((0,) * 4, (0, 1))],
)
def test_the_bitangent_is_the_normal_times_the_tangent_times_its_sign(load, tangent, bitangent):
    found = normals(load(tilted_to_the_bitangent(tangent)))
    np.testing.assert_allclose(found, np.full((4, 3), (*bitangent, 1)) * TILT, atol=0.01)


@pytest.mark.parametrize("how", ["node", "instance", "joint"])
def test_a_mirror_image_has_mirrored_bumps(load, how):
    file = tilted_to_the_bitangent((0, 1, 0, 1))
    if how == "joint":
        file["nodes"][0]["skin"] = file.add("skins", joints=[file.add("nodes", scale=[-1, 1, 1])])
        file.attributes["JOINTS_0"] = file.accessor(np.zeros((4, 4), np.uint8))
        file.attributes["WEIGHTS_0"] = file.accessor(np.float32([(1, 0, 0, 0)] * 4))
    else:
        file["nodes"][0]["scale"] = [-1, 1, 1]
    if how == "instance":
        file.add("nodes", mesh=0, translation=[9, 0, 0])
    np.testing.assert_allclose(normals(load(file)), [(TILT, 0, TILT)] * 4, atol=0.01)


def test_tangents_are_morphed_and_need_normals(load):
    file = tilted_to_the_bitangent((1, 0, 0, -1))
    file.primitive["targets"] = [{"TANGENT": file.accessor(np.float32([(-2, 2, 0)] * 4))}]
    file["meshes"][0]["weights"] = [0.5]
    np.testing.assert_array_equal(load(file).shapes[0].tangents, [(0, 1, 0, -1)] * 4)
    del file.attributes["NORMAL"]
    assert load(file).shapes[0].tangents is None


def test_tangents_follow_the_uvs_of_the_normal_map(load):
    file = tilted_to_the_bitangent((0,) * 4)
    del file.attributes["TANGENT"]
    file.attributes["TEXCOORD_1"] = file.accessor(CORNERS[:, [1, 0]].copy())  # Green is along -x.
    file["materials"][0]["normalTexture"]["texCoord"] = 1
    file["materials"][0]["pbrMetallicRoughness"] = {"baseColorTexture": file.texture([[9]])}
    np.testing.assert_allclose(normals(load(file)), [(-TILT, 0, TILT)] * 4, atol=0.01)


def test_anisotropy_turns_from_the_tangent_to_the_bitangent(load):
    def highlight(tangent, angle):
        part = {"anisotropyStrength": 0.5, "anisotropyRotation": angle}
        file = Gltf(pbrMetallicRoughness={"roughnessFactor": 0.3}, **extended(anisotropy=part))
        file.attributes["NORMAL"] = file.accessor(UP)
        file.attributes["TANGENT"] = file.accessor(np.float32([tangent] * 4))
        file.light({}, type="directional")
        return rjmlt.render(load(file), "pt", 4, resolution=(6, 6), threads=1).image

    expected = highlight((TILT, -TILT, 0, 1), 0)
    np.testing.assert_allclose(highlight((1, 0, 0, -1), math.pi / 4), expected, rtol=1e-3)
    assert not np.allclose(highlight((1, 0, 0, 1), math.pi / 4), expected, rtol=0.1)


def test_a_baked_map_makes_a_smooth_cube_flat():
    found = normals(rjmlt.load_scene(CUBE), 32)
    assert np.degrees(np.arccos(found[:, 1] / np.linalg.norm(found, axis=1))).max() < 0.7


def test_computed_tangents_are_those_of_blender():
    (cube,) = (shape for shape in rjmlt.load_scene(CUBE).shapes if shape.bump)
    mesh = Geometry(cube.positions, cube.triangles, cube.normals, cube.uvs).with_tangents()
    expected = cube.tangents[cube.triangles]
    np.testing.assert_allclose(mesh.tangents[mesh.triangles], expected, atol=1e-4)


def test_computed_tangents_split_where_the_uvs_are_mirrored():
    triangles = np.uint32([(0, 1, 2), (2, 1, 3), (0, 0, 1)])
    uvs = np.float32([(0, 0), (1, 0), (0, 1), (0, 0)])
    mesh = Geometry(CORNERS, triangles, UP, uvs).with_tangents()
    np.testing.assert_array_equal(mesh.positions[mesh.triangles], CORNERS[triangles])
    expected = [[(1, 0, 0, 1)] * 3, [(0, -1, 0, -1)] * 3]
    np.testing.assert_allclose(mesh.tangents[mesh.triangles[:2]], expected, atol=1e-6)


@pytest.mark.slow
def test_jumps_are_accepted_on_a_mesh_with_every_attribute():
    scene = rjmlt.load_scene(CUBE)
    (cube,) = (shape for shape in scene.shapes if shape.bump)
    rng, count = np.random.default_rng(0), len(cube.positions)
    color = s.Bitmap(rng.random((4, 4, 3)), uv_set=1)
    material = s.Transparency(s.Principled(base_color=color), s.MeshAlpha())
    more = {"second_uvs": rng.random((count, 2)), "alphas": rng.uniform(0.5, 1, count)}
    shapes = [replace(cube, material=material, **more)]
    scene = replace(scene, shapes=shapes, lights=[s.Environment(1)], film=s.Film((8, 8)))
    plain, chains = (rjmlt.render(scene, name, 2048, threads=1) for name in ("pt", "rjmlt"))
    assert chains.stats.acceptance("technique") > 0.99
    assert chains.image.mean() == pytest.approx(plain.image.mean(), rel=0.03)
