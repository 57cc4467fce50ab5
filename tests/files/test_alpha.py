"""Alpha and crops, and their place in image files."""

import math
from dataclasses import replace

import numpy as np
import OpenEXR
import pytest

import rjmlt
from rjmlt import scene as s
from rjmlt._cli import main
from rjmlt._files.images import read_image, read_raster

pytestmark = pytest.mark.filterwarnings("ignore:.*no light:rjmlt.SceneWarning")

CAMERA = s.Camera((0, 0, 5), (0, 0, 0), fov=5)
UPRIGHT = s.rotate((1, 0, 0), 90)  # Turns a quad to the camera.
MITSUBA = """<scene version="3.0.0">
<integrator type="path"><boolean name="hide_emitters" value="{hides}"/></integrator>
<sensor type="perspective"><float name="fov" value="40"/>
<transform name="to_world"><lookat origin="0,0,5" target="0,0,0" up="0,1,0"/></transform>
<film type="hdrfilm"><integer name="width" value="16"/><integer name="height" value="16"/>
<string name="pixel_format" value="rgba"/><rfilter type="box"/></film></sensor>
<emitter type="constant"/><shape type="sphere"/></scene>"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rendered(*shapes, camera=CAMERA, lights=(), size=(4, 4), integrator="pt", **options):
    scene = s.Scene(camera, shapes, lights, s.Film(size, "box"))
    return rjmlt.render(scene, integrator, 256, aovs=["alpha"], threads=1, **options)


def smoke(**medium):
    return s.Cube(transform=s.scale(2), material=s.Boundary(), interior=s.Medium(**medium))


@pytest.mark.parametrize(
    ("shapes", "camera", "depth"),
    [
        ([smoke(sigma_a=0, sigma_s=0.5)], {}, 1),
        ([smoke(sigma_a=0.25, sigma_s=0.25)], {"far": 5}, 0.5),
        ([smoke(sigma_a=0.5, sigma_s=0)], {"near": 5.5}, 0.25),
        ([smoke(sigma_a=1, density=s.Grid(np.full((2, 2, 2), 0.5), s.scale(2)))], {}, 1),
        ([smoke(sigma_a=0.5), s.Sphere((0, 0, -3), 1)], {}, math.inf),
        ([s.Sphere((9, 0, 0), 1)], {"medium": s.Medium(0.5), "far": 4}, 2),
    ],
)
def test_alpha_includes_smoke(shapes, camera, depth):
    alpha = rendered(*shapes, camera=replace(CAMERA, **camera)).aovs["alpha"]
    np.testing.assert_allclose(alpha, -math.expm1(-depth), atol=1e-3)


def test_alpha_has_the_blur_of_the_lens():
    """An edge at half the focal distance covers a segment of the lens."""
    camera = replace(CAMERA, fov=20, aperture_radius=0.5, focus_distance=5)
    right_half = s.Quad(transform=s.translate(5, 0, 2.5) @ UPRIGHT @ s.scale(10))
    alpha = rendered(right_half, camera=camera, size=(64, 4)).aovs["alpha"]
    x = np.clip((np.arange(64) - 31.5) / 32 * 5 * math.tan(math.radians(10)) / 0.5, -1, 1)
    covered = 0.5 + (x * np.sqrt(1 - x * x) + np.arcsin(x)) / np.pi
    np.testing.assert_allclose(alpha, np.broadcast_to(covered, (4, 64)), atol=0.02)


def veil():
    """It covers a quarter, and has the radiance 0.8 where it does."""
    material = s.Transparency(s.Null(), 0.25)
    return s.Quad(transform=UPRIGHT @ s.scale(9), material=material, emission=0.2)


@pytest.mark.parametrize("integrator", ["pt", "rjmlt", "rjmlt+"])
def test_an_exr_is_premultiplied_and_a_png_is_not(integrator):
    result = rendered(veil(), integrator=integrator, checkpoint="a")
    for name in ("a.exr", "a.png", "a.jpg"):
        rjmlt.merge(["a"]).save(name, tonemap="linear")
    exr, png, jpeg = map(read_raster, ("a.exr", "a.png", "a.jpg"))
    np.testing.assert_allclose(exr.color, result.image, rtol=1e-6)
    assert exr.color.mean() == pytest.approx(0.2, rel=0.1)
    np.testing.assert_array_equal(exr.alpha, 0.25)
    np.testing.assert_allclose(png.color, 255 * np.minimum(4 * result.image, 1), atol=0.51)
    np.testing.assert_array_equal(png.alpha, 64)
    assert jpeg.alpha is None


def test_a_sky_in_view_is_not_divided_by_alpha():
    result = rendered(veil(), lights=[s.Environment(0.4)], checkpoint="a")
    rjmlt.merge(["a"]).save("a.png", tonemap="linear")
    np.testing.assert_allclose(read_raster("a.png").color, 255 * result.image, atol=0.51)


def test_the_command_puts_alpha_into_a_png():
    assert (
        main(
            [
                "render",
                "rings",
                "--resolution",
                "8x5",
                "--spp",
                "1",
                "--aovs",
                "alpha",
                "-o",
                "a.png",
            ]
        )
        == 0
    )
    assert read_raster("a.png").alpha.shape == (5, 8, 1)


def test_mitsubas_rgba_has_alpha_unless_the_sky_makes_it_opaque(tmp_path):
    (tmp_path / "a.xml").write_text(MITSUBA.format(hides="true"))
    assert main(["render", "a.xml", "--spp", "1", "-o", "a.exr", "-o", "a.png"]) == 0
    disc = math.pi / 24 / (2 * math.tan(math.radians(20))) ** 2
    assert read_raster("a.exr").alpha.mean() == pytest.approx(disc, abs=0.001)
    assert read_raster("a.png").alpha.mean() / 255 == pytest.approx(disc, abs=0.001)
    (tmp_path / "a.xml").write_text(MITSUBA.format(hides="false"))
    assert rjmlt.load_scene("a.xml").film.aovs == ()


@pytest.mark.parametrize(
    ("crop", "data"), [((4, 2, 8, 6), [[4, 2], [11, 7]]), (None, [[0, 0], [15, 11]])]
)
def test_a_crop_keeps_its_place_in_an_exr(crop, data):
    result = rendered(s.Sphere((0.1, 0, 0), 0.1, emission=1), size=(16, 12), crop=crop)
    result.save("a.exr")
    file = OpenEXR.File("a.exr", header_only=True)
    assert np.array(file.header()["dataWindow"]).tolist() == data
    assert np.array(file.header()["displayWindow"]).tolist() == [[0, 0], [15, 11]]
    np.testing.assert_array_equal(read_image("a.exr"), result.image)
