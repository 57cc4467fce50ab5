"""The passes, and how a result is saved with them."""

import json
import pickle
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import OpenEXR
import pytest

import rjmlt
from rjmlt import scene as s
from rjmlt._cli import main
from rjmlt._files.images import read_image, read_raster
from rjmlt._runtime.fingerprint import fingerprint
from rjmlt.scene._camera import AOVS
from tests.support.significance import ALL
from tests.support.stage import FLOOR_COLOR, stage

CAMERA = s.Camera((0, 0, 5), (0, 0, 0), fov=30)
UPRIGHT = s.rotate((1, 0, 0), 90)  # Turns a quad to the camera.
GEOMETRIC = ("albedo", "normal", "depth", "alpha", "shape")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)


def look_at(*shapes: s.Shape, instances: Any = (), **options: Any) -> rjmlt.Result:
    scene = s.Scene(CAMERA, shapes, [s.Environment(1)], s.Film((33, 33)), 4, instances=instances)
    return rjmlt.render(scene, "pt", 1, aovs=GEOMETRIC, threads=1, **options)


def test_a_sphere_has_its_exact_passes() -> None:
    aovs = look_at(s.Sphere((0, 0, 0), 1, material=s.Lambert(FLOOR_COLOR)), filter="box").aovs
    offsets = (np.arange(33) - 16) / 16.5 * np.tan(np.radians(15))
    rays = np.stack(np.broadcast_arrays(offsets, -offsets[:, None], -1), axis=2)
    rays /= np.linalg.norm(rays, axis=2, keepdims=True)
    discriminant = (5 * rays[..., 2]) ** 2 - 24
    hit, inner = discriminant > 0, discriminant > 0.3
    depth = np.where(hit, -5 * rays[..., 2] - np.sqrt(np.abs(discriminant)), 0)

    np.testing.assert_allclose(aovs["depth"], depth, rtol=1e-5)
    np.testing.assert_array_equal(aovs["shape"], np.where(hit, 0, -1))
    normal = rays * depth[..., None] + (0, 0, 5)
    np.testing.assert_allclose(aovs["normal"][inner], normal[inner], atol=0.01)
    np.testing.assert_allclose(aovs["albedo"], aovs["alpha"][..., None] * FLOOR_COLOR, atol=1e-5)
    disc = np.pi / 24 / (offsets[1] - offsets[0]) ** 2
    assert aovs["alpha"].sum() == pytest.approx(disc, rel=0.003)
    assert {name: array.dtype for name, array in aovs.items()} == {
        name: np.int32 if name == "shape" else np.float32 for name in GEOMETRIC
    }


@pytest.mark.parametrize("integrator", ALL)
def test_every_integrator_has_every_pass_and_keeps_its_image(integrator: str) -> None:
    options: dict[str, Any] = {"spp": 4, "crop": (8, 6, 16, 12), "threads": 1}
    result = rjmlt.render(stage(), integrator, aovs=AOVS, seed=3, **options)
    plain = rjmlt.render(stage(), integrator, seed=3, **options)
    assert plain.aovs == {}
    np.testing.assert_allclose(result, plain, rtol=1e-5)
    expected = rjmlt.render(stage(), "pt", aovs=GEOMETRIC, **options | {"threads": 2}).aovs
    for name in GEOMETRIC:
        np.testing.assert_array_equal(result.aovs[name], expected[name])
    assert result.aovs["variance"].shape == (12, 16, 3)
    assert 0 < result.aovs["variance"].mean() < np.inf


def test_a_crop_has_the_depths_of_the_whole_image() -> None:
    whole, part = (
        rjmlt.render(stage(), "pt", 1, aovs=["depth"], crop=crop, filter="gaussian").aovs["depth"]
        for crop in (None, (5, 3, 1, 1))
    )
    np.testing.assert_allclose(part, whole[3:4, 5:6], rtol=1e-5)


def test_rays_pass_through_fog_and_holes() -> None:
    fog = s.Cube(transform=s.scale(3), material=s.Boundary(), interior=s.Medium(0, 9))
    veil = s.Quad(transform=UPRIGHT @ s.scale(9), material=s.Transparency(s.Lambert(0.8), 0.75))
    aovs = look_at(fog, veil).aovs
    assert look_at(veil).aovs["alpha"].mean() == pytest.approx(0.75, abs=0.001)
    assert aovs["albedo"].mean() == pytest.approx(0.6, abs=0.001)
    assert (aovs["shape"][16, 16], aovs["depth"][16, 16]) == (1, pytest.approx(5))


@pytest.mark.parametrize(
    ("settings", "shape", "depth"),
    [
        ({}, 0, 1.5),
        ({"hide_emitters": True}, 1, 4),
        ({"near": 3}, 1, 4),
        ({"near": 3, "far": 3.9}, -1, 0),
        ({"projection": "equirectangular"}, 0, 1.5),
    ],
)
def test_passes_show_what_the_camera_sees(settings: Any, shape: int, depth: float) -> None:
    shapes = s.Sphere((0, 0, 3), 0.5, emission=1), s.Sphere((0, 0, 0), 1)
    aovs = look_at(*shapes, camera=replace(CAMERA, **settings)).aovs
    assert (aovs["shape"][16, 16], aovs["depth"][16, 16]) == (shape, pytest.approx(depth, rel=1e-4))
    assert aovs["alpha"][16, 16] == (shape >= 0)


def test_an_orthographic_depth_is_from_the_camera_plane() -> None:
    camera = replace(CAMERA, projection="orthographic", width=4)
    aovs = look_at(s.Sphere((0, 0, 0), 1), camera=camera, filter="box").aovs
    assert aovs["depth"][16, 20] == pytest.approx(5 - np.sqrt(1 - (4 * 4 / 33) ** 2), rel=1e-5)
    assert aovs["alpha"].mean() == pytest.approx(np.pi / 16, rel=0.003)


def test_instanced_shapes_are_numbered_after_the_others() -> None:
    lamp = s.Sphere((0, -0.8, 0), 0.3, emission=1)
    pair = s.Instances([lamp, s.Sphere((0, 0, 0), 0.3)], [s.translate(x, 0, 0) for x in (-0.8, 0)])
    single = s.Instances([s.Sphere((0, 0.8, 0), 0.3)], [np.eye(4)])
    shape = look_at(s.Sphere((0.8, 0, 0), 0.3), instances=[pair, single]).aovs["shape"]
    assert shape[6::10, 6::10].tolist() == [[-1, 3, -1], [2, 2, 0], [1, 1, -1]]


def test_passes_show_a_mirror_and_the_guides_what_is_in_it() -> None:
    mirror = s.Quad(transform=UPRIGHT @ s.scale(9), material=s.Mirror(0.5))
    behind = s.translate(0, 0, 9) @ UPRIGHT @ s.scale(30)
    result = look_at(mirror, s.Quad(transform=behind, material=s.Lambert(0.6)), denoise=True)
    for images, albedo, z in ((result.aovs, 0.5, 1), (result._guides, 0.3, -1)):
        np.testing.assert_allclose(images["albedo"], albedo, rtol=1e-5)
        np.testing.assert_allclose(images["normal"][..., 2], z, rtol=1e-5)


def test_the_film_names_the_default_passes_without_changing_the_scene() -> None:
    scene = replace(stage(), film=replace(stage().film, aovs=["depth"]))
    assert list(rjmlt.render(scene, "pt", 1).aovs) == ["depth"]
    assert rjmlt.render(scene, "pt", 1, aovs=()).aovs == {}
    assert fingerprint(scene) == fingerprint(stage())
    with pytest.raises(rjmlt.SceneError, match=r"Film\.aovs .*did you mean 'depth'"):
        s.Film(aovs=["dept"])


def test_an_exr_holds_the_passes_and_how_it_was_rendered() -> None:
    result = rjmlt.render(stage(), "rjmlt:jump=0.1", 4, seed=2**64 - 1, aovs=AOVS)
    pickle.loads(pickle.dumps(result)).save("a.exr")
    np.testing.assert_array_equal(read_image("a.exr"), result)
    file = OpenEXR.File("a.exr", separate_channels=True)
    channels = {name: channel.pixels for name, channel in file.channels().items()}
    assert len(channels) == 4 + 12
    np.testing.assert_array_equal(channels["normal.Y"], result.aovs["normal"][..., 1])
    np.testing.assert_array_equal(channels["depth.Z"], result.aovs["depth"])
    np.testing.assert_array_equal(channels["shape.Y"], result.aovs["shape"])
    header = file.header()
    assert (header["integrator"], int(header["seed"])) == ("rjmlt", 2**64 - 1)
    assert json.loads(header["settings"]).items() >= {"jump": 0.1, "max_depth": 3}.items()
    assert int(header["samples"]) == result.stats.samples
    assert header["seconds"] == pytest.approx(result.stats.seconds)


def test_exposure_and_tone_map_apply_to_8_bit_files() -> None:
    result = rjmlt.render(stage(), "pt", 1)
    for name in ("a.png", "a.pfm"):
        result.save(name, exposure=-2, tonemap="linear")
    expected = 255 * np.minimum(result.image / 4, 1)
    np.testing.assert_allclose(read_raster("a.png").color, expected, atol=0.501)
    np.testing.assert_array_equal(read_image("a.pfm"), result)
    with pytest.raises(ValueError, match="unknown tone map 'aces'"):
        result.save("b.png", tonemap="aces")
    with pytest.raises(TypeError, match="exposure must be a number"):
        result.save("b.png", exposure="1")


def test_checkpoints_and_merging_keep_the_passes() -> None:
    first = rjmlt.render(stage(), "pt", 4, aovs=["shape", "variance"], checkpoint="a")
    rjmlt.render(stage(), "pt", 4, aovs=["normal"], seed=1, checkpoint="b")
    merged = rjmlt.merge(["a", "b"])
    assert merged.aovs.keys() == {"shape", "variance", "normal"}
    np.testing.assert_array_equal(merged.aovs["shape"], first.aovs["shape"])
    assert 0.3 < merged.aovs["variance"].mean() / first.aovs["variance"].mean() < 0.7


def test_the_command_needs_an_exr_for_passes(capsys: pytest.CaptureFixture[str]) -> None:
    line = "render rings --resolution 8x5 --spp 1 --integrator pt --aovs depth,alpha -o a.png"
    assert main(line.split()) == 1
    assert "only an .exr file" in capsys.readouterr().err
    assert main([*line.split(), "-o", "a.exr"]) == 0
    channels = OpenEXR.File("a.exr", separate_channels=True).channels()
    assert channels.keys() == {"R", "G", "B", "A", "depth.Z", "alpha.A"}
