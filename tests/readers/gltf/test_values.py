"""Small glTF scenes have the values that the specification gives them, with each integrator."""

import math
from dataclasses import replace

import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from tests.support.gltf_files import ALLOW_INVENTED_LIGHTS, BLENDER, UVS, Gltf, extended

pytestmark = ALLOW_INVENTED_LIGHTS

LEFT_WHITE = [[(255, 255, 255), (0, 0, 0)]]
MATTE = {"metallicFactor": 0, "roughnessFactor": 1}
NO_GLOSS = {"specular": {"specularFactor": 0}}
HALF_TURN = [0, 1, 0, 0]


def matte(color=(1, 1, 1, 1), **extensions):
    base = MATTE | {"baseColorFactor": list(color)}
    return Gltf(pbrMetallicRoughness=base, **extended(**NO_GLOSS, **extensions))


def lamp(**more):
    file = matte((0, 0, 0, 1))
    file["materials"][0] |= {"emissiveFactor": [1, 1, 1], **more}
    return file


def before_a_lamp(file):
    material = file.add("materials", **lamp()["materials"][0])
    attributes = {"POSITION": file.attributes["POSITION"]}
    primitive = file.primitive | {"attributes": attributes, "material": material}
    mesh = file.add("meshes", primitives=[primitive])
    file.add("nodes", mesh=mesh, translation=[0, 0, -1], scale=[3, 3, 3])
    return file


def second_uvs():
    """The first set, which the base colour uses, is mirrored."""
    file = lamp()
    file.attributes["TEXCOORD_1"] = file.attributes["TEXCOORD_0"]
    file.attributes["TEXCOORD_0"] = file.accessor(1 - UVS)
    material, info = file["materials"][0], file.texture(LEFT_WHITE)
    material["pbrMetallicRoughness"] = MATTE | {"baseColorTexture": info}
    material["emissiveTexture"] = info | {"texCoord": 1}
    return file, [1, 0]


def with_alphas(file, left, right, mode):
    file["materials"][0]["alphaMode"] = mode
    file.attributes["COLOR_0"] = file.accessor(np.float32([(1, 1, 1, left), (1, 1, 1, right)] * 2))
    return file


def vertex_alpha():
    return before_a_lamp(with_alphas(matte((0, 0, 0, 1)), 0.25, 0.25, "BLEND")), [0.75, 0.75]


def vertex_alpha_under_a_mask():
    return before_a_lamp(with_alphas(matte((0, 0, 0, 1)), 0, 1, "MASK")), [1, 0]


def vertex_alpha_times_a_texture_on_a_lamp():
    file = with_alphas(lamp(), 0.5, 0.5, "BLEND")
    alphas = file.texture([[(0, 0, 0, 255), (0, 0, 0, 102)]])
    file["materials"][0]["pbrMetallicRoughness"]["baseColorTexture"] = alphas
    return file, [0.5, 0.2]


def vertex_alpha_on_an_opaque_lamp():
    return with_alphas(lamp(), 0, 0, "OPAQUE"), [1, 1]


def mirroring_joint():
    file = lamp()
    file["nodes"][0]["skin"] = file.add("skins", joints=[file.add("nodes", scale=[-1, 1, 1])])
    file.attributes["NORMAL"] = file.accessor(np.float32([(0, 0, 1)] * 4))
    file.attributes["JOINTS_0"] = file.accessor(np.zeros((4, 4), np.uint8))
    file.attributes["WEIGHTS_0"] = file.accessor(np.float32([(1, 0, 0, 0)] * 4))
    return file, [1, 1]


def flattened_and_shared():
    file = lamp()
    file["nodes"][0]["scale"] = [1, 1, 0]
    file.add("nodes", mesh=0, translation=[9, 0, 0])
    return file, [1, 1]


def all_but_flattened_and_shared():
    file = matte()
    file["nodes"][0]["scale"] = [1, 1, 1e-8]
    file.add("nodes", mesh=0, translation=[9, 0, 0])
    file.light({}, type="directional", intensity=math.pi)
    return file, [1, 1]


def spot():
    """The radiance is falloff * cos^3 / pi at a distance of 1."""
    file = matte()
    file.light({"translation": [0, 0, 1]}, type="spot", spot={}, intensity=20)
    x = np.linspace(-1, 1, 401)[1::2]
    cosine, edge = (1 + x**2 + x[:, None] ** 2) ** -0.5, math.sqrt(0.5)
    falloff = np.clip((cosine - edge) / (1 - edge), 0, 1) ** 2
    return file, [20 * (falloff * cosine**3).mean() / math.pi] * 2


def translucent(side, expected, **more):
    part = {"diffuseTransmissionFactor": 0.75, "diffuseTransmissionColorFactor": [1, 0.5, 0]}
    file = matte((0.2, 0.4, 0.8, 1), diffuse_transmission=part)
    file["materials"][0]["pbrMetallicRoughness"] |= more
    file["materials"][0]["doubleSided"] = True
    file.light(side, type="directional", intensity=math.pi)
    return file, [expected] * 2


def diffuse_transmission_has_its_own_colour():
    return translucent({"rotation": HALF_TURN}, (0.75, 0.375, 0))


def diffuse_transmission_takes_from_reflection():
    return translucent({}, (0.05, 0.1, 0.2))


def metal_has_no_diffuse_transmission():
    return translucent({"rotation": HALF_TURN}, (0.6, 0.3, 0), metallicFactor=0.2)


CASES = [
    *(second_uvs, mirroring_joint, flattened_and_shared, all_but_flattened_and_shared, spot),
    *(vertex_alpha, vertex_alpha_under_a_mask, vertex_alpha_times_a_texture_on_a_lamp),
    *(vertex_alpha_on_an_opaque_lamp, diffuse_transmission_has_its_own_colour),
    *(diffuse_transmission_takes_from_reflection, metal_has_no_diffuse_transmission),
]
# Samples per pixel, and the error that their noise allows.
BUDGETS = {"pt": (256, 0.01), "rjmlt": (4096, 0.04), "rjmlt+": (256, 0.02)}


def halves(scene, integrator="pt"):
    """The mean colours of the left and the right half of the image."""
    options = {"resolution": (8, 8), "filter": "box", "threads": 1, "progress": False}
    image = rjmlt.render(scene, integrator, BUDGETS[integrator][0], **options).image
    return image.reshape(8, 2, 4, 3).mean(axis=(0, 2))


@pytest.mark.parametrize(
    "integrator", ["pt", pytest.param("rjmlt", marks=pytest.mark.slow), "rjmlt+"]
)
@pytest.mark.parametrize("case", CASES)
def test_a_scene_has_its_value(load, case, integrator):
    file, expected = case()
    expected = np.broadcast_to(np.reshape(expected, (2, -1)), (2, 3))
    found = halves(load(file), integrator)
    np.testing.assert_allclose(found, expected, atol=BUDGETS[integrator][1])


@pytest.mark.parametrize("textured", [False, True])
def test_specular_glossiness_reflects_its_specular_colour(load, textured):
    part = {"diffuseFactor": [0, 0, 0, 1], "specularFactor": [1, 0.77, 0.34]}
    file = Gltf(**extended(pbrSpecularGlossiness=part))
    part["glossinessFactor"] = 0.9
    if textured:
        part["specularGlossinessTexture"] = file.texture([[(255, 255, 255, 255)]])
    file["cameras"][0]["perspective"]["yfov"] = 0.1
    scene = replace(load(file), lights=[s.Environment(1)])
    np.testing.assert_allclose(halves(scene), [(1, 0.77, 0.34)] * 2, atol=0.01)


def test_a_texture_of_gloss_is_as_rough_as_its_factor(load):
    def lit(**part):
        file["materials"][0] = extended(pbrSpecularGlossiness=part)
        return halves(load(file))

    file = Gltf()
    file.light({}, type="directional")
    gloss = file.texture([[(255, 255, 255, 102)]])
    expected = lit(glossinessFactor=0.4)
    np.testing.assert_allclose(lit(specularGlossinessTexture=gloss), expected, rtol=1e-4)


def test_a_mask_cuts_the_interpolated_alpha(load):
    file = Gltf(alphaMode="MASK", alphaCutoff=0.75)
    alphas = file.texture([[(0, 0, 0, 0), (0, 0, 0, 255)]], wrapS=33071, wrapT=33071)
    del file["samplers"][0]["magFilter"]
    file["materials"][0]["pbrMetallicRoughness"] = {"baseColorTexture": alphas}
    result = rjmlt.render(load(file), "pt", 1, resolution=(8, 8), filter="box", aovs=["alpha"])
    np.testing.assert_array_equal(result.aovs["alpha"][4], [0] * 5 + [1] * 3)


def test_invented_lights_are_told_of_and_refused_when_strict(load):
    with pytest.warns(rjmlt.SceneWarning, match="a soft sun and a grey sky are added"):
        assert len(load(Gltf()).lights) == 2
    with pytest.raises(rjmlt.SceneError, match=r"defines no lights.*strict"):
        load(Gltf(), strict=True)


@pytest.mark.filterwarnings("ignore:.*becomes a lamp")
def test_an_unlit_face_leaves_the_default_lights_on_for_the_others(load):
    file = Gltf(**extended(unlit={}))
    assert load(file).lights == ()
    file["meshes"][0]["primitives"].append(file.primitive | {"material": file.add("materials")})
    assert len(load(file).lights) == 2


@pytest.mark.parametrize(
    ("generator", "kind", "intensity", "expected", "message"),
    [
        (BLENDER, "directional", 683, 1, None),
        (BLENDER, "point", 54351.41306588226, 1000 / (4 * math.pi), None),
        (BLENDER, "directional", 1234.567, 1234.567 / 683, None),
        (BLENDER, "directional", 1, 1, r"'Unitless', so .* exposure of -9\.4"),
        (BLENDER, "point", 100 / (4 * math.pi), 100 / (4 * math.pi), "'Unitless', so"),
        (BLENDER, "directional", 1.234567, 1.234567 / 683, r"dim .* exposure of \+9\.4"),
        ("glTF-Transform v4.0.8", "directional", 683, 1, r"undone; .* exposure of \+9\.4"),
        ("gltfpack 0.20", "directional", 1234.567, 1234.567, r"bright, .* exposure of -9\.4"),
        ("gltfpack 0.20", "directional", 3, 3, None),
        ("", "directional", 100000, 100000, None),
    ],
)
def test_the_unit_of_lights(load, generator, kind, intensity, expected, message):
    file = Gltf()
    file["asset"]["generator"] = generator
    file.light({"translation": [0, 0, 1]}, type=kind, intensity=intensity)
    if message:
        with pytest.warns(rjmlt.SceneWarning, match=message):
            (light,) = load(file).lights
    else:
        (light,) = load(file, strict=True).lights
    found = light.intensity if kind == "point" else light.irradiance
    assert found == pytest.approx((expected,) * 3)
