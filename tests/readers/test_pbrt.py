"""What the statements of a pbrt file mean, where `test_against_pbrt` cannot tell."""

import gzip

import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from rjmlt._files.spectra import LUMINANCE, XYZ_TO_RGB
from tests.support import pbrt_scenes
from tests.support.pbrt_scenes import BALL, MAPPED_SQUARE, SQUARE, TETRAHEDRON, block

RED = 'Material "diffuse" "rgb reflectance" [1 0 0]'
MATTE = 'Material "matte" "rgb Kd" [.25 .25 .25]'
NAMED = 'MakeNamedMaterial "m" "string type" "{}" NamedMaterial "m"'
IMAGE = 'Texture "i" "float" "imagemap" "string filename" "image.png"'
FOG = 'MakeNamedMedium "fog" "string type" "homogeneous"'


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pbrt")
    pbrt_scenes.write_assets(folder)
    return folder / "v3"


@pytest.fixture(scope="module")
def load(folder):
    def load(world="", options="", version=4, **keywords):
        end = "WorldEnd" * (version == 3)
        text = f'{options} WorldBegin LightSource "point"\n{world}\n{end}'
        (folder / "scene.pbrt").write_text(text)
        return rjmlt.load_scene(folder / "scene.pbrt", **keywords)

    return load


def centres(scene):
    return [tuple(shape.transform[:3, 3]) for shape in scene.shapes]


def albedos(scene):
    return [shape.material.albedo for shape in scene.shapes]


@pytest.mark.parametrize(("version", "filter"), [(3, "box"), (4, "gaussian")])
def test_defaults(load, version, filter):
    scene = load(BALL, version=version)
    assert (scene.film, scene.max_depth) == (s.Film((1280, 720), filter), 6)
    assert np.tan(np.radians(scene.camera.fov / 2)) == pytest.approx(1280 / 720)
    assert scene.shapes[0].material == s.Lambert(0.5)


def test_the_world_is_left_handed(load):
    lamp = f'Translate 2 1 5 AreaLightSource "diffuse" {BALL}'
    image = rjmlt.render(load(lamp), "pt", 16, resolution=(2, 2), filter="box").image
    assert (image[..., 0] > 0).tolist() == [[False, True], [False, False]]


def test_a_block_restores_the_state(load):
    inner = f'{RED} Translate 1 0 0 ReverseOrientation AreaLightSource "diffuse" {BALL}'
    scene = load(f"Translate 0 2 0 {block(inner)} {BALL}")
    assert centres(scene) == [(1, 2, 0), (0, 2, 0)]
    assert albedos(scene) == [(1, 0, 0), 0.5]
    assert [(shape.flipped, shape.emission) for shape in scene.shapes] == [(True, 1), (False, None)]


@pytest.mark.parametrize(("version", "flipped"), [(3, True), (4, False)])
def test_a_transform_block_restores_no_more_than_that_in_v3(load, version, flipped):
    world = f"TransformBegin Translate 1 0 0 ReverseOrientation TransformEnd {BALL}"
    scene = load(world, version=version)
    assert (centres(scene), scene.shapes[0].flipped) == ([(0, 0, 0)], flipped)


@pytest.mark.parametrize(
    ("steps", "centre"),
    [
        ("Scale 2 2 2 Translate 1 0 0", (2, 0, 0)),
        ("Rotate 90 0 0 1 Translate 1 0 0", (0, 1, 0)),
        ("Rotate 0 0 0 0 Translate 1 0 0 Identity", (0, 0, 0)),
        ("Translate 9 9 9 Transform [1 0 0 0 0 1 0 0 0 0 1 0 1 2 3 1]", (1, 2, 3)),
        ("Translate 1 1 1 ConcatTransform [1 0 0 0 0 1 0 0 0 0 1 0 1 2 3 1]", (2, 3, 4)),
        ("LookAt 1 2 3 1 2 4 0 1 0", (-1, -2, -3)),
    ],
)
def test_transforms(load, steps, centre):
    assert centres(load(f"{steps} {BALL}"))[0] == pytest.approx(centre, abs=1e-12)


def test_motion_is_frozen_at_its_start(load):
    world = "ActiveTransform EndTime Translate 5 0 0 ActiveTransform StartTime Translate 0 1 0"
    with pytest.warns(rjmlt.SceneWarning, match="no motion blur"):
        assert centres(load(f"{world} {BALL}")) == [(0, 1, 0)]


def test_names_have_scopes_in_v3(load):
    def define(grey):
        return f'MakeNamedMaterial "m" "string type" "matte" "rgb Kd" [{grey} {grey} {grey}]'

    use = f'NamedMaterial "m" {BALL}'
    assert albedos(load(f"{define(0.25)} {block(f'{define(1)} {use}')} {use}")) == [1, 0.25]


def test_names_may_be_defined_after_their_use(load):
    scene = load(f"""NamedMaterial "m" {BALL} ObjectInstance "o"
        MakeNamedMaterial "m" "string type" "diffuse" "texture reflectance" "t"
        Texture "t" "spectrum" "constant" "rgb value" [0 1 0]
        ObjectBegin "o" {BALL} ObjectEnd""")
    assert (albedos(scene), len(scene.instances)) == ([(0, 1, 0)], 1)


def test_attributes_give_defaults(load):
    scene = load(f'Attribute "shape" "float radius" 2 {BALL} {BALL} "float radius" 3 {SQUARE}')
    assert [shape.transform[2, 2] for shape in scene.shapes] == [2, 3, 1]


def test_an_include_changes_the_state_and_an_import_does_not(load, folder):
    (folder / "parts").mkdir()
    (folder / "parts/move.pbrt.gz").write_bytes(gzip.compress(b"Translate 1 0 0"))
    (folder / "parts/ball.pbrt").write_text(f'Include "parts/move.pbrt.gz" {BALL}')
    scene = load(f'Import "parts/ball.pbrt" {BALL} Include "parts/ball.pbrt" {BALL}')
    assert [x for x, _, _ in centres(scene)] == [1, 0, 1, 1]


def test_objects_stay_instances(load):
    uses = 'Translate 1 0 0 ObjectInstance "o" ' * 3
    scene = load(f'ObjectBegin "o" {SQUARE} {BALL} ObjectEnd ObjectBegin "no" ObjectEnd {uses}')
    (group,) = scene.instances
    assert (len(scene.shapes), len(group.shapes)) == (0, 2)
    assert group.transforms[:, 0, 3].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("spectrum", "chromaticity"),
    [
        ('"blackbody L" 2856', (0.4476, 0.4074)),  # CIE illuminant A.
        ('"spectrum L" "stdillum-A"', (0.4476, 0.4074)),
        ('"spectrum L" "stdillum-D65"', (0.3127, 0.3290)),
        ('"spectrum L" "stdillum-F2"', (0.3721, 0.3751)),
        ('"spectrum L" [300 7 900 7]', (1 / 3, 1 / 3)),
    ],
)
def test_the_spectrum_of_a_light_has_unit_luminance_in_v4(load, spectrum, chromaticity):
    color = np.array(load(f'LightSource "infinite" {spectrum}').lights[1].radiance)
    xyz = np.linalg.solve(XYZ_TO_RGB, color)
    assert color @ LUMINANCE == pytest.approx(1, rel=1e-4)
    assert xyz[:2] / xyz.sum() == pytest.approx(chromaticity, abs=1e-3)


def test_a_camera_takes_the_outer_medium(load):
    options = f'{FOG} "float scale" 2 MediumInterface "" "fog" Camera "perspective"'
    assert load("", options).camera.medium == s.Medium(2, 2)


def test_a_subdivided_surface_has_four_times_the_faces_at_each_level(load):
    scene = load(f'Shape "loopsubdiv" "integer levels" 2 {TETRAHEDRON}')
    assert len(scene.shapes[0].triangles) == 4 * 16


@pytest.mark.parametrize("material", ["interface", "none", ""])
@pytest.mark.parametrize("form", ['Material "{}"', NAMED])
def test_v4_drops_an_area_light_on_an_interface(load, material, form):
    with pytest.warns(rjmlt.SceneWarning, match="line 2, Shape.*the area light is left out"):
        scene = load(f'{form.format(material)} AreaLightSource "diffuse" {BALL}')
    assert (scene.shapes[0].material, scene.shapes[0].emission) == (s.Boundary(), None)


def test_v3_keeps_an_area_light_on_a_shape_without_a_material(load):
    (lamp,) = load(f'Material "" AreaLightSource "diffuse" {BALL}', version=3).shapes
    assert (lamp.material, lamp.emission) == (s.Boundary(), 1)


@pytest.mark.parametrize("version", [3, 4])
def test_an_area_light_without_a_type_turns_emission_off(load, version):
    scene = load(f'AreaLightSource "diffuse" {BALL} AreaLightSource "" {BALL}', version=version)
    assert [shape.emission for shape in scene.shapes] == [1, None]


def test_an_attribute_block_may_cross_an_object_in_v3(load):
    scene = load(
        f"""Translate 1 0 0 AttributeBegin Translate 2 0 0 {MATTE} ObjectBegin "o" Translate 4 0 0
        {BALL} AttributeEnd {BALL} ObjectEnd ObjectInstance "o" {BALL}""",
        version=3,
    )
    (group,) = scene.instances
    assert centres(group) == [(7, 0, 0), (3, 0, 0)]
    assert (centres(scene), albedos(scene)) == ([(1, 0, 0)], [0.5])
    assert group.transforms[:, 0, 3].tolist() == [1]


def test_an_attribute_block_may_cross_a_transform_block_in_v3(load):
    """Each End pops the newest transform, but only AttributeEnd restores the material."""
    scene = load(
        f"""AttributeBegin Translate 1 0 0 {MATTE} TransformBegin Translate 2 0 0
        AttributeEnd {BALL} {MATTE} TransformEnd {BALL}""",
        version=3,
    )
    assert (centres(scene), albedos(scene)) == ([(1, 0, 0), (0, 0, 0)], [0.5, 0.25])


def summary(scene):
    """What the recoveries below can change."""
    shapes = [(shape.material, shape.emission, shape.interior) for shape in scene.shapes]
    instances = [(len(group.shapes), len(group.transforms)) for group in scene.instances]
    return shapes, instances, len(scene.lights), scene.camera.fov


PAINT = 'MakeNamedMaterial "m" "string type" "matte" "rgb Kd" [1 1 1]'
WHITE = 'Texture "t" "spectrum" "constant"'
TEXTURED = f'Material "matte" "texture Kd" "t" {BALL}'
MIX = 'Material "mix" "string namedmaterial1" "m" "string namedmaterial2"'
IN_FOG = f'MediumInterface "fog" "" {BALL}'
OBJECT = f'ObjectBegin "o" {BALL} ObjectEnd'
# For each message: a world with an error, and the correct one that pbrt-v3 renders in its place.
RECOVERIES = {
    "no material named 'x', so the current material stays": (
        f'{MATTE} NamedMaterial "x" {BALL}',
        f"{MATTE} {BALL}",
    ),
    "no material named 'm'": (f'NamedMaterial "m" {BALL} {PAINT}', BALL),
    "named 't'.*comes later": (f"{TEXTURED} {WHITE}", BALL),
    "named 'm'.*a block that has ended": (f'{block(PAINT)} NamedMaterial "m" {BALL}', BALL),
    "no material named 'x', so 'matte' is used": (
        f'{PAINT} {MIX} "x" {BALL}',
        f'{PAINT} MakeNamedMaterial "x" "string type" "matte" {MIX} "x" {BALL}',
    ),
    "no texture named 't', so the default is used": (TEXTURED, BALL),
    "named 't'.*a block that has ended": (f"{block(WHITE)} {TEXTURED}", BALL),
    "a spectrum texture is needed": (f'Texture "t" "float" "constant" {TEXTURED}', BALL),
    "no medium named 'fog', so it is a vacuum": (IN_FOG, BALL),
    "no object named 'o', so it is left out": (f'ObjectInstance "o" {OBJECT}', ""),
    "unknown shape 'shpere'.*did you mean 'sphere'": ('Shape "shpere" "float radius" 2', ""),
    "unknown material 'mate', so 'matte'": (
        f"{MATTE.replace('matte', 'mate')} {BALL}",
        f"{MATTE} {BALL}",
    ),
    "unknown light 'pont'": ('LightSource "pont"', ""),
    "unknown area light 'none'": (f'AreaLightSource "none" {BALL}', BALL),
    "unknown texture 'wood'": (f'Texture "t" "spectrum" "wood" {TEXTURED}', BALL),
    "unknown texture type 'vector'": ('Texture "t" "vector" "constant"', ""),
    "unknown medium 'mist'": (f'MakeNamedMedium "fog" "string type" "mist" {IN_FOG}', BALL),
    "'type' is missing, so it is a vacuum": (f'MakeNamedMedium "fog" {IN_FOG}', BALL),
    "'type' is missing, so its shapes are invisible": (
        f'MakeNamedMaterial "m" NamedMaterial "m" {BALL}',
        f'Material "" {BALL}',
    ),
    "an instance cannot stand inside an object": (
        f'{OBJECT} ObjectBegin "p" {BALL} ObjectInstance "o" ObjectEnd ObjectInstance "p"',
        f'{OBJECT} ObjectInstance "o"',
    ),
    "inside another, so the outer one ends here": (
        f'ObjectBegin "p" {BALL} {OBJECT} {BALL} AttributeEnd ObjectInstance "p"',
        f'{OBJECT} {BALL} ObjectInstance "o"',
    ),
    "this acts as AttributeEnd": (f"AttributeBegin {MATTE} ObjectEnd {BALL}", BALL),
    "all later shapes are in the object": (f'ObjectBegin "o" AttributeEnd {BALL}', ""),
    "must come before WorldBegin": ('Camera "perspective" "float fov" 10', ""),
    "only one world": (f"WorldBegin {BALL}", BALL),
    "only the first world is rendered": (f"{BALL} WorldEnd WorldBegin {BALL}", BALL),
    "pbrt-v3 would use 'matte'": (f'Material "interface" {BALL}', f'Material "" {BALL}'),
}


@pytest.mark.parametrize("message", RECOVERIES)
def test_v3_recovers_from_errors_as_pbrt_does_and_warns(load, message):
    faulty, meant = RECOVERIES[message]
    with pytest.warns(rjmlt.SceneWarning, match=rf"scene\.pbrt: line \d.*{message}"):
        scene = load(faulty, version=3)
    assert summary(scene) == summary(load(meant, version=3))


def test_v3_ignores_a_material_before_the_world(load):
    with pytest.warns(rjmlt.SceneWarning, match="Material.*must come after WorldBegin"):
        assert albedos(load(BALL, MATTE, version=3)) == [0.5]


LOSSES = {
    "unknown parameter 'raduis' is ignored; did you mean 'radius'": f'{BALL} "float raduis" 2',
    "AttributeBegin: this is never closed": "AttributeBegin",
    "there is no AttributeBegin for this": "AttributeEnd",
    "coordinate system is ignored, as in pbrt; did you mean 'world'": 'CoordSysTransform "wrold"',
    "unknown preset 'Milk' is ignored": f'{FOG} "string preset" "Milk" {IN_FOG}',
    "without conversion": 'ColorSpace "aces2065-1"',
    "unknown option is ignored; did you mean 'seed'": 'Option "integer sead" 1',
    "a cone becomes a fine mesh": 'Shape "cone"',
    "emits from its scaled area": f'AreaLightSource "diffuse" Scale 2 2 2 {BALL}',
    "this mirroring turns it inside out": f'Material "dielectric" Scale -1 1 1 {BALL}',
    "flattens it": f"Scale 1 0 1 {BALL}",
    "a curved patch": 'Shape "bilinearmesh" "point3 P" [0 0 0 1 0 0 0 1 0 1 1 1]',
    "1 of 'N' do not fit 4 points": f'{SQUARE} "normal N" [0 0 1]',
    "cannot be displaced": f"""{IMAGE} Shape "plymesh" "string filename" "hill.ply"
        "texture displacement" "i" """,
    "the lights in this object shine": f"""ObjectBegin "o" AreaLightSource "diffuse" {BALL}
        ObjectEnd ObjectInstance "o" """,
    "alpha neither hides": f'AreaLightSource "diffuse" {BALL} "float alpha" .5',
    "anisotropic": f'Material "coateddiffuse" "float uroughness" .1 "float vroughness" .2 {BALL}',
    "no dispersion": f'Material "dielectric" "spectrum eta" "glass-BK7" {BALL}',
    "subsurface scattering becomes": f'Material "subsurface" "string name" "Skin1" {BALL}',
    "becomes diffuse reflection": f'Material "disney" "rgb scatterdistance" [1 1 1] {BALL}',
    "Oren and Nayar": f'Material "matte" "float sigma" 20 {BALL}',
    "the 'marble' texture": f"""Texture "t" "spectrum" "marble"
        Material "diffuse" "texture reflectance" "t" {BALL}""",
    "can only be mapped by uv": f"""{IMAGE} "string mapping" "planar"
        {MAPPED_SQUARE} "texture alpha" "i" """,
    "its map is left out": 'LightSource "goniometric" "string filename" "sky.exr"',
    "portal": 'LightSource "infinite" "point3 portal" [0 0 0 1 0 0 1 1 0 0 1 0]',
    "cannot emit, so 'Le'": f'{FOG} "rgb Le" [1 1 1] MediumInterface "fog" "" {BALL}',
}
LOSSES_BEFORE_THE_WORLD = {
    "not clamped": 'Film "rgb" "float maxcomponentvalue" 10',
    "not as this sensor does": 'Film "rgb" "string sensor" "canon_eos_5d"',
    "only its RGB channels": 'Film "gbuffer"',
    "replaced by 'tent'": 'PixelFilter "mitchell"',
    "not what 'directlighting' would": 'Integrator "directlighting"',
    "did you mean 'bdpt'": 'Integrator "bdtp"',
    "not regularised": 'Integrator "path" "bool regularize" true',
    "lowered from 5000": 'Integrator "path" "integer maxdepth" 5000',
    "would ignore them": f'{FOG} MediumInterface "fog" Camera "perspective" Integrator "path"',
    "pixels are square": 'Camera "perspective" "float frameaspectratio" 1',
}


@pytest.mark.parametrize("message", LOSSES | LOSSES_BEFORE_THE_WORLD)
def test_a_loss_warns_with_its_place_and_is_refused_if_strict(load, message):
    parts = LOSSES.get(message, ""), LOSSES_BEFORE_THE_WORLD.get(message, "")
    pattern = rf"scene\.pbrt: line \d.*{message}"
    with pytest.warns(rjmlt.SceneWarning, match=pattern):
        load(*parts)
    with pytest.raises(rjmlt.SceneError, match=f"{pattern}.*strict"):
        load(*parts, strict=True)
