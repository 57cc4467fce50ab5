"""glTF scenes mean what the specification says."""

import importlib.util
import math
from dataclasses import replace

import DracoPy
import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from tests.support.gltf_files import (
    ALLOW_INVENTED_LIGHTS,
    BLENDER,
    CORNERS,
    FACES,
    UVS,
    Gltf,
    extended,
)

pytestmark = ALLOW_INVENTED_LIGHTS

QUARTER_TURN = [0, 0, math.sqrt(0.5), math.sqrt(0.5)]  # About z.
RED, GREEN, BLUE, WHITE = (255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 255, 255)
QUADRANTS = np.array([[RED, GREEN], [BLUE, WHITE]])


@pytest.fixture
def load(tmp_path):
    return lambda file: file.loaded(tmp_path)


def image(scene, side=2, spp=1):
    options = {"resolution": (side, side), "filter": "box", "threads": 1, "progress": False}
    return rjmlt.render(scene, "pt", spp, **options).image


def glowing(pixels, transform=None, **sampler):
    file = Gltf(emissiveFactor=[1, 1, 1])
    info = file["materials"][0]["emissiveTexture"] = file.texture(pixels, **sampler)
    info["extensions"] = {"KHR_texture_transform": transform or {}}
    return file


def test_an_image_stands_upright(load):
    np.testing.assert_allclose(image(load(glowing(QUADRANTS))), QUADRANTS / 255, atol=1e-6)


def test_the_texture_transform_of_the_specification_turns_a_quadrant_clockwise(load):
    pixels = np.zeros((4, 4, 3))
    pixels[2:, :2] = QUADRANTS
    file = glowing(pixels, {"offset": [0, 1], "rotation": math.pi / 2, "scale": [0.5, 0.5]})
    np.testing.assert_allclose(image(load(file)), np.rot90(QUADRANTS, -1) / 255, atol=1e-6)


@pytest.mark.parametrize(
    ("along_u", "along_v", "columns", "rows"),
    [
        (10497, 10497, [0, 1, 0, 1], [0, 1, 0, 1]),
        (33071, 33071, [0, 1, 1, 1], [0, 1, 1, 1]),
        (33071, 10497, [0, 1, 1, 1], [0, 1, 0, 1]),
        (33648, 33071, [0, 1, 1, 0], [0, 1, 1, 1]),
        (33071, 33648, [0, 1, 1, 1], [0, 1, 1, 0]),
        (33648, 10497, [0, 1, 1, 0], [0, 1, 0, 1]),
        (10497, 33648, [0, 1, 0, 1], [0, 1, 1, 0]),
    ],
)
def test_wrap_modes(load, along_u, along_v, columns, rows):
    file = glowing(QUADRANTS, {"scale": [2, 2]}, wrapS=along_u, wrapT=along_v)
    np.testing.assert_allclose(image(load(file), 4), QUADRANTS[rows][:, columns] / 255, atol=1e-6)


def test_transforms_compose_down_the_tree(load):
    file = Gltf()
    file["nodes"][0] |= {"translation": [1, 2, 3], "rotation": QUARTER_TURN, "scale": [2, 3, 4]}
    parent = s.translate(0, 0, -9) @ s.rotate((1, 2, 3), 40)
    file.add("nodes", children=[0], matrix=parent.T.ravel().tolist())
    file.add("nodes", mesh=0)
    file |= {"scenes": [{"nodes": [3]}, {"nodes": [1, 2]}], "scene": 1}
    (mesh,) = load(file).shapes
    expected = parent @ s.translate(1, 2, 3) @ s.rotate((0, 0, 1), 90) @ s.scale(2, 3, 4)
    np.testing.assert_allclose(mesh.transform, expected, atol=1e-12)


def test_a_mesh_that_several_nodes_show_is_stored_once(load):
    file = Gltf()
    attributes = {
        "TRANSLATION": file.accessor(np.float32([(1, 0, 0), (2, 0, 0)])),
        "ROTATION": file.accessor(np.float32([(0, 0, 0, 1), QUARTER_TURN])),
    }
    copies = {"EXT_mesh_gpu_instancing": {"attributes": attributes}}
    file.add("nodes", mesh=0, scale=[2, 2, 2], extensions=copies)
    hidden = {"KHR_node_visibility": {"visible": False}}
    file.add("nodes", children=[file.add("nodes", mesh=0)], extensions=hidden)
    scene = load(file)
    (group,) = scene.instances
    turned = s.translate(2, 0, 0) @ s.rotate((0, 0, 1), 90)
    expected = [np.eye(4), s.scale(2) @ s.translate(1, 0, 0), s.scale(2) @ turned]
    np.testing.assert_allclose(group.transforms, expected, atol=1e-6)
    assert (len(group.shapes), scene.shapes) == (1, ())


def test_interleaved_normalized_and_sparse_accessors(load):
    file = Gltf()
    rows = np.int16([(7, -32768, -32767, 0), (7, 32767, -32767, 0), (7, 0, 0, 0), (7, 0, 0, 0)])
    sparse = {
        "count": 2,
        "indices": {"bufferView": file.view(bytes([2, 3])), "componentType": 5121},
        "values": {"bufferView": file.view(np.int16(CORNERS[2:] * 32767).tobytes())},
    }
    view = file.view(rows.tobytes(), byteStride=8)
    file["accessors"][0] |= {"bufferView": view, "byteOffset": 2, "componentType": 5122}
    file["accessors"][0] |= {"normalized": True, "sparse": sparse}
    np.testing.assert_array_equal(load(file).shapes[0].positions, CORNERS)


@pytest.mark.parametrize(
    ("mode", "triangles"), [(5, [[0, 1, 2], [1, 3, 2]]), (6, [[1, 2, 0], [2, 3, 0]])]
)
def test_strips_and_fans(load, mode, triangles):
    file = Gltf()
    del file.primitive["indices"]
    file.primitive["mode"] = mode
    assert load(file).shapes[0].triangles.tolist() == triangles


def test_a_mesh_is_morphed_and_then_skinned(load):
    file = Gltf()
    file.primitive["targets"] = [{"POSITION": file.accessor(CORNERS)}]
    file["meshes"][0]["weights"] = [9]
    file["nodes"][0] |= {"weights": [0.5], "skin": 0, "translation": [50, 0, 0]}
    joints = [file.add("nodes", translation=[0, 0, -4]), file.add("nodes", rotation=QUARTER_TURN)]
    inverses = file.accessor(np.float32([np.eye(4), s.translate(1, 0, 0).T]))
    file.add("skins", joints=joints, inverseBindMatrices=inverses)
    file.attributes["NORMAL"] = file.accessor(np.float32([(1, 0, 0)] * 4))
    file.attributes["JOINTS_0"] = file.accessor(np.uint8([(0, 1, 0, 0)] * 4))
    file.attributes["WEIGHTS_0"] = file.accessor(np.float32([(0.25, 0.75, 0, 0)] * 4))
    (mesh,) = load(file).shapes
    blend = s.translate(0, 0, -4) / 4 + 0.75 * s.rotate((0, 0, 1), 90) @ s.translate(1, 0, 0)
    expected = 1.5 * CORNERS @ blend[:3, :3].T + blend[:3, 3]
    np.testing.assert_allclose(mesh.positions, expected, atol=1e-12)
    np.testing.assert_allclose(mesh.normals[0], np.divide((1, 3, 0), math.sqrt(10)), atol=1e-6)
    np.testing.assert_array_equal(mesh.transform, np.eye(4))


def test_draco_needs_its_extra_unless_the_file_has_a_plain_copy(load, monkeypatch):
    file = glowing(QUADRANTS)
    packed = DracoPy.encode(CORNERS, FACES.reshape(2, 3), generic_attributes={7: UVS})
    position = DracoPy.decode(packed).get_attribute_by_type(0)["unique_id"]
    draco = {"bufferView": file.view(packed), "attributes": {"POSITION": position, "TEXCOORD_0": 7}}
    file.primitive["extensions"] = {"KHR_draco_mesh_compression": draco}
    with monkeypatch.context() as plain:
        plain.setattr(importlib.util, "find_spec", lambda name: None)
        assert len(load(file).shapes) == 1
        for accessor in file["accessors"]:
            del accessor["bufferView"]
        with pytest.raises(rjmlt.SceneError, match=r"rjmlt\[draco\]"):
            load(file)
    np.testing.assert_allclose(image(load(file)), QUADRANTS / 255, atol=1e-6)
    draco["bufferView"] = file.view(packed[:20])
    with pytest.raises(rjmlt.SceneError, match="compression: its compressed data cannot be"):
        load(file)


def test_the_camera_has_a_vertical_field_of_view(load):
    file = Gltf()
    file["cameras"][0]["perspective"]["aspectRatio"] = 2
    file["nodes"][1]["rotation"] = QUARTER_TURN
    scene = load(file)
    assert scene.film.resolution == (1280, 640)
    assert scene.camera.fov == pytest.approx(math.degrees(2 * math.atan(2)))
    np.testing.assert_allclose(scene.camera._axes(), [(0, 1, 0), (-1, 0, 0), (0, 0, -1)], atol=1e-9)


def test_an_orthographic_camera_has_a_half_width_and_clips(load):
    file = Gltf()
    view = {"xmag": 3, "ymag": 1.5, "znear": 50, "zfar": 100}
    file["cameras"][0] = {"type": "orthographic", "orthographic": view}
    scene = load(file)
    assert scene.film.resolution == (1280, 640)
    assert (scene.camera.projection, scene.camera.width) == ("orthographic", 6)
    assert (scene.camera.near, scene.camera.far) == (50, None)


def test_a_model_is_framed_and_lit_as_a_bare_mesh_is(load, tmp_path):
    file = Gltf(emissiveFactor=[1, 0, 0])
    assert load(file).lights == ()
    del file["nodes"][1]
    (tmp_path / "a.obj").write_text("v -1 -1 0\nv 1 -1 0\nv -1 1 0\nf 1 2 3\n")
    model, bare = load(file), rjmlt.mesh_scene(tmp_path / "a.obj")
    assert (model.camera, model.film, model.lights[0]) == (bare.camera, bare.film, bare.lights[0])
    assert model.lights[1].radiance is bare.lights[1].radiance


@pytest.mark.parametrize(("generator", "unit"), [("", 1), (BLENDER, 683)])
def test_lights_shine_along_minus_z_and_blenders_are_in_watts(load, generator, unit):
    file = Gltf()
    file["asset"]["generator"] = generator
    node, light = {"translation": [1, 2, 3]}, {"color": [1, 0.5, 0], "intensity": 2 * unit}
    file.light(node, type="point", **light)
    file.light(node, type="directional", **light)
    file.light(node, type="spot", spot={"innerConeAngle": math.pi / 8}, **light)
    point, sun, spot = load(file).lights
    assert point == s.PointLight((1, 2, 3), (2, 1, 0))
    assert sun == s.DirectionalLight((0, 0, 1), (2, 1, 0))
    # Cycles fades over the share Blend, here a half, of the cosines in the cone.
    inner = math.degrees(math.acos((1 + math.sqrt(0.5)) / 2)) if generator else 22.5
    falloff = "smooth" if generator else "quadratic"
    assert spot.inner_angle == pytest.approx(inner)
    assert spot == s.SpotLight(
        (1, 2, 3), (0, 0, -1), (2, 1, 0), spot.inner_angle, 45, falloff=falloff
    )


def test_each_input_takes_its_factor_and_its_channel(load):
    file = Gltf()
    info, texel = (
        file.texture([[(10, 20, 30, 40)]]),
        dict(zip("rgba", (10, 20, 30, 40), strict=True)),
    )

    def inputs(**factors):
        pairs = ({f"{k}Factor": value, f"{k}Texture": info} for k, value in factors.items())
        return {key: value for pair in pairs for key, value in pair.items()}

    base = inputs(baseColor=[0.1, 0.1, 0.1, 0.2]) | {"metallicRoughnessTexture": info}
    file["materials"][0] = {
        "pbrMetallicRoughness": base | {"metallicFactor": 0.3, "roughnessFactor": 0.4},
        "normalTexture": info | {"scale": 2},
        "occlusionTexture": info,
        "alphaMode": "BLEND",
        **extended(
            specular=inputs(specular=0.5, specularColor=[2, 2, 2]),
            transmission=inputs(transmission=0.6),
            clearcoat=inputs(clearcoat=0.7, clearcoatRoughness=0.8),
            sheen=inputs(sheenColor=[0.9, 0.9, 0.9], sheenRoughness=0.25),
            ior={"ior": 1.3},
        ),
    }
    (mesh,) = load(file).shapes
    found = vars(mesh.material.base) | {"alpha": mesh.material.alpha, "normal": mesh.bump.normals}
    expected = {"base_color": ("rgb", 0.1), "alpha": ("a", 0.2), "metallic": ("b", 0.3)}
    expected |= {"roughness": ("g", 0.4), "specular": ("a", 0.5), "specular_color": ("rgb", 2)}
    expected |= {"transmission": ("r", 0.6), "clearcoat": ("r", 0.7), "sheen": ("rgb", 0.9)}
    expected |= {"clearcoat_roughness": ("g", 0.8), "sheen_roughness": ("a", 0.25)}
    for name, (channels, factor) in (expected | {"normal": ("rgb", 1)}).items():
        bitmap, is_color = found[name], channels == "rgb" and name != "normal"
        assert bitmap.pixels.ravel().tolist() == [texel[channel] for channel in channels], name
        assert (bitmap.scale[0], bitmap.encoding) == (factor, "srgb" if is_color else "linear"), (
            name
        )
    assert (found["ior"], found["thin"], mesh.bump.strength) == (1.3, True, (2, 2))


@pytest.mark.parametrize(
    ("mode", "shares"), [("OPAQUE", [1, 1]), ("MASK", [0, 1]), ("BLEND", [0.2, 0.8])]
)
def test_alpha_cuts_out_and_dims_emission(load, mode, shares):
    file = Gltf(emissiveFactor=[1, 1, 1], **extended(emissive_strength={"emissiveStrength": 5}))
    alphas = file.texture([[(0, 0, 0, 51), (0, 0, 0, 204)]])
    file["materials"][0] |= {
        "alphaMode": mode,
        "pbrMetallicRoughness": {"baseColorTexture": alphas},
    }
    scene = load(file)
    (mesh,) = scene.shapes
    opaque = replace(scene, shapes=[replace(mesh, material=s.Null())])
    np.testing.assert_allclose(image(opaque)[0, :, 0], np.multiply(shares, 5), rtol=1e-5)
    result = rjmlt.render(scene, "pt", 1, resolution=(2, 2), filter="box", aovs=["alpha"])
    np.testing.assert_allclose(result.aovs["alpha"][0], shares, rtol=1e-5)


def test_the_green_of_a_normal_map_points_up_the_image(load):
    def lit_from(sign):
        file = Gltf(pbrMetallicRoughness={"metallicFactor": 0})
        file["materials"][0]["normalTexture"] = file.texture([[(128, 204, 230)]])
        file.light({"rotation": [-sign * 0.4, 0, 0, 1]}, type="directional")
        return image(load(file), spp=4).mean()

    assert lit_from(1) > 3 * lit_from(-1)


def test_glass_is_thin_unless_it_has_a_volume_or_comes_from_blender(load):
    base = {"baseColorFactor": [0.25, 1, 1, 1], "metallicFactor": 0, "roughnessFactor": 0}
    file = Gltf(pbrMetallicRoughness=base, **extended(transmission={"transmissionFactor": 1}))
    assert load(file).shapes[0].material == s.ThinSheet(
        polarized=False, transmission_tint=(0.25, 1, 1)
    )
    solid = s.Dielectric(transmission_tint=(0.5, 1, 1))
    file["asset"]["generator"] = BLENDER
    assert isinstance(load(file).shapes[0].material, s.ThinSheet)
    file.primitive["indices"] = file.accessor(np.uint16([0, 1, 2, 2, 1, 0]))  # It has no rim.
    assert load(file).shapes[0].material == solid
    file["asset"]["generator"] = ""
    volume = {"thicknessFactor": 1, "attenuationDistance": 2, "attenuationColor": [1, 0.5, 0.25]}
    file["materials"][0]["extensions"]["KHR_materials_volume"] = volume
    (mesh,) = load(file).shapes
    assert mesh.material == solid
    np.testing.assert_allclose(np.exp(-2 * np.array(mesh.interior.sigma_a)), [1, 0.5, 0.25])


def test_anisotropy_has_the_alphas_of_the_specification(load):
    stretch = extended(anisotropy={"anisotropyStrength": 0.5, "anisotropyRotation": math.pi / 2})
    (mesh,) = load(Gltf(pbrMetallicRoughness={"roughnessFactor": 0.4}, **stretch)).shapes
    alpha, aspect = mesh.material.roughness**2, math.sqrt(1 - 0.9 * mesh.material.anisotropy)
    assert (alpha / aspect, alpha * aspect, mesh.tangent_angle) == pytest.approx((0.37, 0.16, 90))


def test_vertex_colours_multiply_the_base_colour(load):
    file = Gltf(pbrMetallicRoughness={"baseColorFactor": [0.5, 0.5, 1, 1]})
    file.attributes["COLOR_0"] = file.accessor(np.uint8([(255, 51, 0, 0)] * 4), normalized=True)
    (mesh,) = load(file).shapes
    assert mesh.material.base_color == s.MeshColors((0.5, 0.5, 1))
    np.testing.assert_allclose(mesh.colors, [(1, 0.2, 0)] * 4)


def three_sets_of_uvs(file):
    info = file.texture(QUADRANTS)
    file.attributes["TEXCOORD_2"] = file.attributes["TEXCOORD_0"]
    file["materials"][0]["pbrMetallicRoughness"] = {"baseColorTexture": info | {"texCoord": 2}}
    file["materials"][0] |= {"normalTexture": info, "emissiveTexture": info | {"texCoord": 1}}
    file["materials"][0]["emissiveFactor"] = [1, 1, 1]


def textured(file, **sampler):
    file["materials"][0]["normalTexture"] = file.texture(QUADRANTS, **sampler)


LOSSES = {
    "animations are not played": lambda f: f.add("animations"),
    "'KHR_materials_iridescence' is ignored": lambda f: f.update(
        dict.fromkeys(("extensionsUsed", "extensionsRequired"), ("KHR_materials_iridescence",))
    ),
    "first of 2 cameras": lambda f: f.add("nodes", camera=0),
    "only points or lines": lambda f: f["meshes"][0]["primitives"].append(
        f.primitive | {"mode": 1}
    ),
    "'range' is ignored": lambda f: f.light({}, type="point", range=3),
    "only two sets of uvs": three_sets_of_uvs,
    "no TEXCOORD_0": lambda f: (textured(f), f.attributes.pop("TEXCOORD_0")),
    "becomes a lamp": lambda f: f["materials"][0].update(extended(unlit={})),
    "leaves its light no direction": lambda f: f.light({"scale": [0] * 3}, type="spot", spot={}),
    "did you mean 'alphaMode'": lambda f: f["materials"][0].update(alphamode="MASK"),
}


@pytest.mark.parametrize("cause", LOSSES)
def test_what_is_lost_is_warned_of(load, cause):
    file = Gltf()
    file.light({}, type="point")
    LOSSES[cause](file)
    with pytest.warns(rjmlt.SceneWarning, match=cause):
        assert load(file).shapes
