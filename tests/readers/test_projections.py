"""Which way the panoramic and orthographic cameras, and the projectors, of each format face."""

import json

import numpy as np
import pytest

import rjmlt
from rjmlt import sampling
from rjmlt._files.images import write_image
from tests.support import mitsuba_xml as x

U, V = 0.3, 0.2  # From the left and from the top.
AROUND, DOWN = 2 * np.pi * U, np.pi * V
COS, SIN, Y = np.cos(AROUND) * np.sin(DOWN), np.sin(AROUND) * np.sin(DOWN), np.cos(DOWN)
PBRT_WORLD = 'WorldBegin LightSource "infinite"'
TUNGSTEN = {
    "camera": {"type": "equirectangular", "transform": {"position": [0, 0, 0]}},
    "primitives": [{"type": "infinite_sphere", "emission": 1}],
}
PANORAMAS = {
    "a.xml": (
        x.scene(x.sensor("spherical"), x.emitter("constant"), version="0.6.0"),
        (SIN, Y, -COS),
    ),
    "v3.pbrt": (f'Camera "environment" {PBRT_WORLD} WorldEnd', (COS, Y, SIN)),
    "v4.pbrt": (
        f'Camera "spherical" "string mapping" "equirectangular" {PBRT_WORLD}',
        (COS, Y, SIN),
    ),
    "a.json": (json.dumps(TUNGSTEN), (COS, Y, -SIN)),
}


def load(folder, name, text):
    (folder / name).write_text(text)
    return rjmlt.load_scene(folder / name, strict=True)


def camera_ray(scene):
    return sampling.CameraRay(scene, scene.camera.position).sample([[U, V]])[0]


@pytest.mark.parametrize("name", PANORAMAS)
def test_a_panorama_faces_as_in_its_renderer(tmp_path, name):
    text, direction = PANORAMAS[name]
    np.testing.assert_allclose(camera_ray(load(tmp_path, name, text)), direction, atol=1e-9)


def test_pbrt_s_equal_area_camera_is_refused(tmp_path):
    with pytest.raises(rjmlt.SceneError, match=r"line 1.*only the 'mapping' 'equirectangular'"):
        load(tmp_path, "a.pbrt", f'Camera "spherical" {PBRT_WORLD}')


def test_pbrt_s_orthographic_camera_covers_its_screen_window(tmp_path):
    film = 'Film "rgb" "integer xresolution" 8 "integer yresolution" 4'
    camera = 'Scale .5 .5 1 Camera "orthographic" "float screenwindow" [1 5 0 2]'
    start = camera_ray(load(tmp_path, "a.pbrt", f"{film} {camera} {PBRT_WORLD}"))
    np.testing.assert_allclose(start, (2 * (1 + 4 * U), 2 * (2 - 2 * V), 0), atol=1e-9)


@pytest.mark.parametrize("v3", [True, False])
def test_pbrt_s_projection_light(tmp_path, v3):
    """The camera stands at the light, and sees the texels' centres on a grey wall."""
    pixels = np.arange(1, 25).reshape(2, 4, 3) / 10
    write_image(tmp_path / "a.exr", pixels)
    light = f'"float fov" 2 "string {"mapname" if v3 else "filename"}" "a.exr"'
    text = f"""Film "{"image" if v3 else "rgb"}" "integer xresolution" 84 "integer yresolution" 42
        PixelFilter "box" Camera "perspective" "float fov" 2
        WorldBegin LightSource "projection" {light}
        Translate 0 0 1 Shape "disk" {"WorldEnd" * v3}"""
    image = rjmlt.render(load(tmp_path, "a.pbrt", text), "pt", 16, progress=False).image
    expected = (pixels[::-1] if v3 else pixels) * 0.5 / np.pi
    # Interpolation in pbrt-v3 mixes in about 1 % of each neighbour.
    np.testing.assert_allclose(image[10::21, 10::21], expected, atol=0.01)
