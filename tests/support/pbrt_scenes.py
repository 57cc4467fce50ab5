"""One small scene for each material, texture, shape, light and camera of pbrt-v3 and pbrt-v4.

`python -m tests.support.pbrt_scenes PBRT3 PBRT4` renders them with those programs, and stores
the means of their regions in `data/pbrt.json`.

pbrt-v4 is spectral, and agrees exactly with an RGB renderer only on greys. So its scenes are grey.
"""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from PIL import Image

from rjmlt._files.images import read_raster, write_image
from tests.support import mitsuba_xml
from tests.support.significance import CHANNELS

MEASURED = Path(__file__).parents[1] / "data" / "pbrt.json"
SPP = 8192
CELLS = [*(f"{column},{row}" for row in range(4) for column in range(4)), *CHANNELS]

VIEW = 'LookAt .3 .4 4  0 0 0  0 1 0 Camera "perspective" "float fov" 34'
TILT = "Translate .1 0 .1 Rotate 35 .6 .8 0 Scale .9 .9 .9"
SQUARE = """Shape "trianglemesh" "integer indices" [0 1 2 0 2 3]
    "point3 P" [-1 -1 0  1 -1 0  1 1 0  -1 1 0]"""
MAPPED_SQUARE = SQUARE + ' "point2 uv" [0 0 1 0 1 1 0 1]'
BALL = 'Shape "sphere"'
TETRAHEDRON = """ "integer indices" [0 1 2 0 3 1 0 2 3 1 3 2]
    "point3 P" [2 2 2  2 -2 -2  -2 2 -2  -2 -2 2]"""
SHAPES = {
    "sphere": BALL + ' "float radius" .9',
    "disk": 'Shape "disk" "float height" .3 "float radius" .9',
    "cylinder": 'Shape "cylinder" "float radius" .7 "float zmin" -.8 "float zmax" .5',
    "trianglemesh": MAPPED_SQUARE,
    "trianglemesh without uvs": SQUARE,
    "trianglemesh with normals behind": SQUARE + ' "normal N" [0 0 -1 0 0 -1 0 0 -1 0 0 -1]',
    "plymesh": 'Shape "plymesh" "string filename" "hill.ply"',
    "part of a sphere": BALL + ' "float zmin" -.6 "float zmax" .7 "float phimax" 250',
    "ring": 'Shape "disk" "float innerradius" .4 "float phimax" 300',
    "part of a cylinder": 'Shape "cylinder" "float phimax" 200',
}
MATERIALS = {
    3: {
        "matte": '"matte" "rgb Kd" WARM',
        "plastic by default": '"plastic"',
        "plastic": '"plastic" "rgb Kd" COOL "rgb Ks" WARM "float roughness" .03',
        "metal by default": '"metal"',
        "metal": """"metal" "rgb eta" WARM "rgb k" [3 2 1] "float roughness" .3
            "bool remaproughness" "false" """,
        "mirror": '"mirror" "rgb Kr" WARM',
        "glass": '"glass" "rgb Kr" WARM "rgb Kt" COOL "float index" 1.7',
        "rough glass": '"glass" "float uroughness" .05 "float vroughness" .05',
        "uber": '"uber" "rgb Kd" [.4 .3 .1] "rgb Kr" [.1 .3 .4] "rgb opacity" [.7 .7 .7]',
        "uber that transmits": '"uber" "rgb Kt" COOL',
        "translucent": '"translucent" "rgb reflect" WARM "rgb transmit" COOL',
        "mix": """"mix" "string namedmaterial1" "shiny" "string namedmaterial2" "painted"
            "rgb amount" [.3 .3 .3]""",
        "none": '"none"',
    },
    4: {
        "diffuse": '"diffuse" "rgb reflectance" WARM',
        "diffusetransmission": '"diffusetransmission" "rgb transmittance" COOL "float scale" 1.2',
        "conductor": '"conductor" "rgb reflectance" WARM "float roughness" .1',
        "conductor by its index": """"conductor" "spectrum eta" [300 .4 900 .4]
            "spectrum k" [300 2 900 2] "float roughness" .3 "bool remaproughness" false""",
        "dielectric": '"dielectric"',
        "rough dielectric": '"dielectric" "float eta" 1.7 "float roughness" .05',
        "thindielectric": '"thindielectric" "float eta" 2',
        "coateddiffuse": '"coateddiffuse" "rgb reflectance" WARM "integer maxdepth" 200',
        "rough coateddiffuse": """"coateddiffuse" "float roughness" .1 "float thickness" .05
            "integer maxdepth" 200""",
        "mix": '"mix" "string materials" ["shiny" "painted"] "float amount" .3',
        "interface": '"interface"',
    },
}
UV = '"float uscale" 2 "float vscale" 1.5 "float udelta" -.4 "float vdelta" .1'
TEXTURES = {
    "imagemap": '"imagemap" IMAGE',
    **{
        f"wrap {mode}": f'"imagemap" IMAGE {UV} "string wrap" "{mode}"'
        for mode in ("repeat", "clamp", "black")
    },
    "checkerboard": f'"checkerboard" {UV} "rgb tex1" WARM "string aamode" "none"',
    "bilerp": '"bilerp" "rgb v00" WARM "rgb v10" COOL',
    "mix of textures": '"mix" "texture tex1" "image" "rgb tex2" COOL "float amount" .3',
}
SPOT = 'LightSource "spot" "point3 from" [1 1 3] "point3 to" [0 0 0] "float coneangle" 25'
LIGHTS = {
    "point": 'Rotate 20 0 0 1 Translate 1 0 0 LightSource "point" "point3 from" [0 1 2]',
    "spot": SPOT + ' "float conedeltaangle" 15 "rgb I" WARM',
    "distant": 'Rotate 30 0 0 1 LightSource "distant" "point3 from" [1 0 2] "point3 to" [0 0 0]',
    "constant sky": 'LightSource "infinite" "rgb L" COOL',
    "turned sky": "Rotate 70 1 0 0 SKY",
    "mirrored sky": "Scale -1 1 1 Rotate 70 1 0 0 SKY",
    "twosided": f"""Translate 1 0 0 Rotate 80 0 1 0
        AreaLightSource "diffuse" "bool twosided" TRUE {SQUARE}""",
}
LIGHTS_OF_V4 = {
    "point by power": 'Translate 1 1 2 LightSource "point" "float power" 9 "float scale" 2',
    "spot by power": SPOT + ' "float power" 9',
    "distant by illuminance": """LightSource "distant" "point3 to" [1 0 -1]
        "float illuminance" 2""",
    "sky by illuminance": 'SKY "float illuminance" 2',
    "constant sky by illuminance": 'LightSource "infinite" "float illuminance" 2',
    "area by power": f'Translate 1 1 2 AreaLightSource "diffuse" "float power" 9 {BALL}',
    "mesh by power": f"""Translate 1 0 0 Rotate -80 0 1 0
        AreaLightSource "diffuse" "float power" 9 {SQUARE}""",
    "area with an image": f"""Translate 1 0 0 Rotate -80 0 1 0
        AreaLightSource "diffuse" "string filename" "image.png" {MAPPED_SQUARE}""",
}
CAMERAS = {
    "wide": (VIEW, (20, 12), ""),
    "tall": (VIEW, (12, 20), ""),
    "flipped": ("Scale -1 1 1 " + VIEW, (16, 16), ""),
    "screenwindow": (VIEW + ' "float screenwindow" [-.5 1.5 -1.2 .8]', (16, 16), ""),
    "lens": (VIEW + ' "float lensradius" .6 "float focaldistance" 2.5', (16, 16), ""),
    "crop": (VIEW, (32, 32), '"float cropwindow" [.375 .875 .125 .625]'),
}
FOG = """MakeNamedMedium "fog" "string type" "homogeneous" "rgb sigma_a" COOL "rgb sigma_s" WARM
    "float g" .5"""


def block(text):
    return f"AttributeBegin {text} AttributeEnd"


def worlds(version):
    v3 = version == 3
    backdrop = block(f'NamedMaterial "painted" Translate 0 0 -1.1 Scale 2 2 2 {MAPPED_SQUARE}')
    stage = f'{backdrop} Shape "sphere" "float radius" .6'
    for name, material in MATERIALS[version].items():
        # pbrt counts a crossing of these as a bounce, so their paths are left to end by themselves.
        depth = 40 if name in ("uber", "thindielectric") else 4
        yield name, f"SKY Material {material} {BALL}", VIEW, (16, 16), "", depth
        yield f"{name} from behind", f"SKY Material {material} Rotate 140 0 1 0 {SQUARE}"
    plain = '"bool trilinear" "true"' * v3  # The slope of its default filter is uneven.
    yield (
        "bump",
        f"""LightSource "distant" "point3 to" [.5 .6 -1]
        Texture "h" "float" "imagemap" "string filename" "ramp.pfm" "float scale" 1.5
        "float uscale" .5 "float vscale" .4 "float udelta" .25 "float vdelta" .3 {plain}
        Material "MATTE" "texture {"bumpmap" if v3 else "displacement"}" "h" {MAPPED_SQUARE}""",
        VIEW,
        (16, 16),
        "" if v3 else '"bool savefp16" false',  # Half floats would bias a flat image.
    )
    yield (
        "alpha",
        f"""SKY Texture "a" "float" "checkerboard" {UV} "float tex1" .5
        "string aamode" "none" {MAPPED_SQUARE} "texture alpha" "a" """,
    )
    factors = '"texture tex1" "image" "rgb tex2" WARM'
    scaled = '"scale" ' + (factors if v3 else '"texture tex" "image" "float scale" .5')
    for name, texture in (TEXTURES | {"scale": scaled}).items():
        # Filtering would change the edge texels that clamping repeats.
        sharp = 'Option "disabletexturefiltering" true ' * (name == "wrap clamp" and not v3)
        yield (
            name,
            f"""LightSource "infinite" Texture "t" "spectrum" {texture}
            Material "MATTE" "texture KD" "t" {MAPPED_SQUARE}""",
            sharp + VIEW,
        )
    patch = 'Shape "bilinearmesh" "point3 P" [-1 -1 0  1 -1 0  -1 1 0  1 1 0]'
    for name, shape in (SHAPES | ({} if v3 else {"bilinearmesh": patch})).items():
        yield name, f'SKY NamedMaterial "painted" {TILT} {shape}'
        # pbrt samples these wrongly as lights, and so it does any round shape that is scaled.
        if name in ("part of a sphere", "ring"):
            continue
        scale = "Scale .5 .5 .5" * ("mesh" in name)
        glowing = f'Rotate 80 0 1 0 {scale} AreaLightSource "diffuse" {shape}'
        yield f"emitting {name}", f"{backdrop} {glowing}"
        if name in ("sphere", "disk", "trianglemesh", "plymesh", "bilinearmesh"):
            around = glowing.replace(" .9", " 6") if name == "sphere" else glowing
            yield f"reversed {name}", f"{backdrop} ReverseOrientation {around}"
        if "mesh" in name:
            yield f"mirrored {name}", f"{backdrop} Scale -1 1 1 {glowing}"
    yield "loopsubdiv", f'SKY Shape "loopsubdiv" "integer levels" 5 {TETRAHEDRON}'
    yield "ellipsoid", f'SKY NamedMaterial "painted" {TILT} Scale 1.2 .7 1 {BALL}'
    if v3:
        yield "cone", f'SKY NamedMaterial "painted" {TILT} Shape "cone"'
        yield "paraboloid", f'SKY NamedMaterial "painted" {TILT} Shape "paraboloid"'
        yield "a shape's own colour", f'SKY Material "matte" {BALL} "rgb Kd" WARM'
    yield (
        "instances",
        f"""SKY Translate 0 .2 0 ObjectBegin "pair" Scale .5 .5 .5
        NamedMaterial "shiny" {BALL} NamedMaterial "painted" Translate 0 -1 0 {MAPPED_SQUARE}
        ObjectEnd {block('Translate -.5 0 0 Scale 1.2 .8 1 ObjectInstance "pair"')}
        ConcatTransform [0 1 0 0  1 0 0 0  0 0 1 0  .6 0 .2 1] ObjectInstance "pair" """,
    )
    yield (
        "coordinate systems",
        f"""SKY {TILT} CoordinateSystem "tilted"
        CoordSysTransform "camera" Translate .5 0 3 Shape "sphere" "float radius" .3
        CoordSysTransform "tilted" NamedMaterial "painted" {MAPPED_SQUARE}""",
    )
    yield "medium", f'SKY {FOG} MediumInterface "fog" "" Material "" {BALL}'
    for name, light in (LIGHTS | ({} if v3 else LIGHTS_OF_V4)).items():
        yield name, f"{block(light)} {stage}"
    for name, camera in CAMERAS.items():
        yield name, f"SKY {stage}", *camera
    yield "exposure", f"SKY {stage}", VIEW, (16, 16), '"float scale" 2' if v3 else '"float iso" 50'


def whole(version, world, view=VIEW, size=(16, 16), film="", depth=4):
    v3 = version == 3
    shiny = '"mirror"' if v3 else '"conductor" "rgb reflectance" WARM'
    text = f"""{view}
        Film "{"image" if v3 else "rgb"}" "integer xresolution" {size[0]}
            "integer yresolution" {size[1]} {film}
        PixelFilter "box" Integrator "volpath" "integer maxdepth" {depth}
        WorldBegin
        Texture "image" "spectrum" "imagemap" IMAGE
        MakeNamedMaterial "painted" "string type" "MATTE" "texture KD" "image"
        MakeNamedMaterial "shiny" "string type" {shiny}
        {world} {"WorldEnd" * v3}"""
    words = {
        "SKY": f'LightSource "infinite" "string {"mapname" if v3 else "filename"}" "sky.exr"',
        "IMAGE": '"string filename" "image.png"',
        "TRUE": '"true"' if v3 else "true",
        "MATTE": "matte" if v3 else "diffuse",
        "KD": "Kd" if v3 else "reflectance",
        "WARM": "[.9 .6 .3]" if v3 else "[.8 .8 .8]",
        "COOL": "[.2 .5 .8]" if v3 else "[.4 .4 .4]",
    }
    for word, meaning in words.items():
        text = text.replace(word, meaning)
    return text if v3 else text.replace('"string aamode" "none"', "")


SCENES = {
    f"v{version} {name}": whole(version, *parts)
    for version in (3, 4)
    for name, *parts in worlds(version)
}


def write_assets(folder: Path) -> None:
    """pbrt blurs images by a pixel's size, so they are smooth, and a bump map is a ramp."""
    for version in (3, 4):
        own = folder / f"v{version}"
        own.mkdir()
        mitsuba_xml.write_assets(own)
        u, v = np.meshgrid(*[np.linspace(0, 1, 64)] * 2)
        waves = np.dstack([np.sin(5 * u + 3 * v + k) * np.cos(4 * v - k) for k in (0, 1, 2)])
        waves = waves if version == 3 else waves[..., [1, 1, 1]]
        Image.fromarray(np.uint8(150 + 100 * waves)).save(own / "image.png")
        write_image(own / "ramp.pfm", np.dstack([0.7 * u + 0.3 * v] * 3))
        write_image(own / "sky.exr", (1.1 + waves[::-1]) ** 2 / 2)


def write(folder: Path, name: str, text: str) -> Path:
    path = folder / name[:2] / f"{name}.pbrt"
    path.write_text(text)
    return path


def cells(image) -> dict[str, float]:
    image = np.asarray(image, np.float64)
    height, width, _ = image.shape
    regions = image.reshape(4, height // 4, 4, width // 4, 3).mean((1, 3, 4))
    return dict(zip(CELLS, [*regions.ravel(), *image.mean((0, 1))], strict=True))


def measure(program: str, folder: Path, name: str, spp: int = SPP) -> list[float]:
    path = write(folder, name, f'Sampler "halton" "integer pixelsamples" {spp}\n{SCENES[name]}')
    image = path.with_suffix(".pfm")
    # pbrt-v4 may end with an error after it has saved the image, if it counted many rare events.
    subprocess.run([program, "--quiet", "--outfile", image, path], check=False)
    return [float(f"{round(value, 8):.5g}") for value in cells(read_raster(image).color).values()]


def main(pbrt3: str, pbrt4: str) -> None:
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(os.cpu_count()) as pool:
        folder, programs = Path(scratch), {"v3": pbrt3, "v4": pbrt4}
        write_assets(folder)
        rows = pool.map(
            lambda name: f'"{name}": {measure(programs[name[:2]], folder, name)}', SCENES
        )
        MEASURED.write_text("{\n" + ",\n".join(rows) + "\n}\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
