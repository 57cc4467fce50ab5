"""Image files in and out."""

import io
import struct
import threading
import warnings
from pathlib import Path

import numpy as np
import OpenEXR
import pytest
import tifffile
from PIL import Image, PngImagePlugin

from rjmlt._errors import SceneError, SceneWarning
from rjmlt._files.images import (
    check_writable,
    decode_bitmap,
    read_image,
    read_raster,
    tonemap,
    write_image,
)
from rjmlt._files.images.tonemapping import OPERATORS
from rjmlt._readers import texture_files
from rjmlt.scene import Bitmap
from rjmlt.scene._camera import TONEMAPS
from tests.support.mesh_writers import png16


def radiances(width: int = 40) -> np.ndarray:
    image = np.exp(np.random.default_rng(1).normal(0, 3, (5, width, 3))).astype(np.float32)
    image[1], image[2, :, 0] = 0, 255.9
    return image


@pytest.mark.parametrize("name", ["a.exr", "a.pfm", "Ünïcode name.EXR"])
def test_float_formats_are_lossless(tmp_path, name):
    write_image(tmp_path / name, radiances()[:, ::-1])
    np.testing.assert_array_equal(read_image(tmp_path / name), radiances()[:, ::-1], strict=True)
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("width", [1, 7, 8, 32, 33, 300])
def test_hdr_keeps_eight_bits_of_the_brightest_channel(tmp_path, width):
    image = radiances(width)
    write_image(tmp_path / "a.hdr", image)
    error = np.abs(read_image(tmp_path / "a.hdr") - image)
    assert (error <= image.max(axis=2, keepdims=True) / 255).all()


def test_hdr_runs_literals_and_orientation(tmp_path):
    red, others = bytes([3, 1, 2, 3, 128 + 5, 4]), bytes([136, 0, 136, 64, 136, 136])
    rows = bytes([2, 2, 0, 8]) + red + others + bytes([128, 0, 0, 129]) * 8
    (tmp_path / "a.hdr").write_bytes(b"#?RGBE\n# Note\n\n+Y 2 +X 8\n" + rows)
    top, bottom = read_image(tmp_path / "a.hdr").tolist()
    assert top == [[1, 0, 0]] * 8
    assert bottom == [[value, 0, 64] for value in (1, 2, 3, 4, 4, 4, 4, 4)]


def test_hdr_in_the_old_run_length_encoding(tmp_path):
    red, green = bytes([128, 0, 0, 129]), bytes([0, 128, 0, 130])

    def run(count: int) -> bytes:
        return bytes([1, 1, 1, count])

    rows = red + run(2) + run(1) + green + run(40) + run(3) + red * 297  # 2 + 256 in the first run.
    (tmp_path / "a.hdr").write_bytes(
        b"#?RADIANCE\n" + b"# Note\n" * 10**4 + b"\n-Y 2 +X 300\n" + rows
    )
    assert read_image(tmp_path / "a.hdr").tolist() == [
        [[1, 0, 0]] * 259 + [[0, 2, 0]] * 41,
        [[0, 2, 0]] * 3 + [[1, 0, 0]] * 297,
    ]
    for row in (run(4), red + run(4), red + run(0) * 3 + run(255)):
        (tmp_path / "a.hdr").write_bytes(b"#?RADIANCE\n\n-Y 1 +X 4\n" + row)
        with pytest.raises(SceneError, match="row 0 of 1 is corrupt"):
            read_image(tmp_path / "a.hdr")


def test_pfm_may_be_grey_and_big_endian(tmp_path):
    (tmp_path / "a.pfm").write_bytes(b"Pf\n1 2\n1.0\n" + struct.pack(">2f", 1, 2))
    assert read_image(tmp_path / "a.pfm").tolist() == [[[2, 2, 2]], [[1, 1, 1]]]


@pytest.mark.parametrize(
    ("channels", "color"),
    [
        ({"Y": 2}, [2, 2, 2]),
        ({"y": 2, "a": 1}, [2, 2, 2]),
        ({"main.R": 1, "main.G": 2, "main.B": 3, "X": 9, "Y": 9, "Z": 9}, [1, 2, 3]),
        ({"r": 1, "g": 2, "b": 3}, [1, 2, 3]),
        ({"sky.red": 1, "sky.green": 2, "sky.blue": 3}, [1, 2, 3]),
        ({f"View.{n}.{c}": v for n, v in (("Combined", 1), ("Emit", 2)) for c in "RGB"}, [1, 1, 1]),
    ],
)
def test_exr_may_be_grey_or_layered(tmp_path, channels, color):
    planes = {name: np.full((1, 1), value, np.float16) for name, value in channels.items()}
    OpenEXR.File({"type": OpenEXR.scanlineimage}, planes).write(str(tmp_path / "a.exr"))
    assert read_image(tmp_path / "a.exr").tolist() == [[color]]


@pytest.mark.parametrize("names", ["XYZ", "xyz"])
def test_exr_in_xyz_becomes_srgb(tmp_path, names):
    red_and_white = np.float32([[0.4124, 0.2126, 0.0193], [0.9505, 1, 1.089], [np.inf] * 3])
    planes = {name: red_and_white[None, :, i].copy() for i, name in enumerate(names)}
    OpenEXR.File({"type": OpenEXR.scanlineimage}, planes).write(str(tmp_path / "a.exr"))
    expected = [[[1, 0, 0], [1, 1, 1], [np.inf] * 3]]
    np.testing.assert_allclose(read_image(tmp_path / "a.exr"), expected, atol=3e-4)


def test_exr_with_several_colour_layers_is_refused(tmp_path):
    planes = {f"{layer}.{c}": np.ones((1, 1), np.float16) for layer in "ab" for c in "RGB"}
    OpenEXR.File({"type": OpenEXR.scanlineimage}, planes).write(str(tmp_path / "a.exr"))
    with pytest.raises(SceneError, match=r"no single set of RGB, XYZ or grey channels, but 'a\.B'"):
        read_image(tmp_path / "a.exr")


def test_values_that_are_not_finite_are_replaced_in_a_texture(tmp_path):
    write_image(tmp_path / "a.exr", [[[np.nan, np.inf, -np.inf], [1, 7, 2]]])
    with pytest.warns(SceneWarning, match="1 NaN values became 0; 1 infinite values became 7"):
        assert Bitmap.from_file(tmp_path / "a.exr").pixels.tolist() == [[[0, 7, 0], [1, 7, 2]]]
    write_image(tmp_path / "a.exr", [[[np.nan] * 3]])
    with pytest.raises(SceneError, match="finite"):
        Bitmap.from_file(tmp_path / "a.exr")


@pytest.mark.parametrize(("name", "tolerance"), [("a.png", 0.005), ("a.jpg", 0.02)])
def test_eight_bit_files_are_srgb(tmp_path, name, tolerance):
    image = np.broadcast_to([0.1, 0.5, 0.9], (8, 8, 3))
    write_image(tmp_path / name, image, "srgb")
    np.testing.assert_allclose(read_image(tmp_path / name), image, atol=tolerance)


@pytest.mark.parametrize("mode", ["1", "L", "LA", "P", "RGB", "RGBA", "CMYK"])
def test_every_mode_gives_the_same_pixels(tmp_path, mode):
    Image.fromarray(np.array([[0, 255]], np.uint8)).convert(mode).save(tmp_path / "a.tif")
    assert read_image(tmp_path / "a.tif").tolist() == [[[0, 0, 0], [1, 1, 1]]]
    assert (read_raster(tmp_path / "a.tif").alpha is not None) == mode.endswith("A")


@pytest.mark.parametrize(
    ("color", "alpha"), [([258], []), ([258], [1029]), ([258, 772, 65535], []), ([258, 1, 2], [3])]
)
def test_sixteen_bit_png_keeps_all_its_bits(tmp_path, color, alpha):
    (tmp_path / "a.png").write_bytes(png16([[color + alpha]]))
    raster = read_raster(tmp_path / "a.png")
    assert raster.color.tolist() == [[color]]
    assert ([] if raster.alpha is None else raster.alpha.ravel().tolist()) == alpha
    assert read_image(tmp_path / "a.png")[0, 0, 0] == pytest.approx(258 / 65535 / 12.92)


@pytest.mark.parametrize("pixels", [[[258], [259]], [[258, 1, 2], [258, 1, 3]]])
def test_sixteen_bit_png_may_have_a_transparent_value(tmp_path, pixels):
    (tmp_path / "a.png").write_bytes(png16([pixels], clear=pixels[0]))
    raster = read_raster(tmp_path / "a.png")
    assert (raster.color.tolist(), raster.alpha.tolist()) == ([pixels], [[[0], [65535]]])


DEEP = np.uint16([[[258, 772, 65535, 1029], [1, 2, 3, 4], [5, 6, 7, 8]], [[9, 10, 11, 12]] * 3])


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize(
    "options",
    [{}, {"byteorder": ">"}, {"compression": "lzw", "predictor": True}, {"tile": (16, 16)}],
    ids=["plain", "big-endian", "lzw", "tiled"],
)
def test_sixteen_bit_tiff_keeps_all_its_bits(tmp_path, channels, options):
    pixels, has_alpha = DEEP[..., :channels], channels % 2 == 0
    tifffile.imwrite(
        tmp_path / "a.tif",
        pixels.squeeze(),
        photometric="rgb" if channels > 2 else "minisblack",
        extrasamples=["unassalpha"] * has_alpha,
        **options,
    )
    raster = read_raster(tmp_path / "a.tif")
    found = np.dstack([raster.color, raster.alpha]) if has_alpha else raster.color
    np.testing.assert_array_equal(found, pixels, strict=True)


@pytest.mark.parametrize(
    ("stored", "options", "expected"),
    [
        (DEEP[..., :3].transpose(2, 0, 1), {"planarconfig": "separate"}, DEEP[..., :3]),
        (np.float32([[[0.5, 2, 3]]]), {}, np.float32([[[0.5, 2, 3]]])),
        (np.uint16([[[1, 2, 3, 13107]]]), {"extrasamples": [1]}, np.uint16([[[5, 10, 15]]])),
        (np.uint16([[[5, 0, 65535, 0]]]), {"photometric": 5}, np.uint16([[[65530, 65535, 0]]])),
    ],
    ids=["planar", "float", "premultiplied", "cmyk"],
)
def test_other_layouts_of_deep_tiff(tmp_path, stored, options, expected):
    tifffile.imwrite(tmp_path / "a.tif", stored, **{"photometric": "rgb", **options})
    np.testing.assert_array_equal(read_raster(tmp_path / "a.tif").color, expected, strict=True)


def test_a_deep_tiff_that_lacks_rows_is_refused_quietly(tmp_path, caplog):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, DEEP[..., :3], photometric="rgb", compression="zlib", rowsperstrip=1)
    with tifffile.TiffFile(path, mode="r+") as file:
        file.pages[0].tags["ImageLength"].overwrite(5)
    with pytest.raises(SceneError, match="strips or tiles are missing"):
        read_image(path)
    assert not caplog.records


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_deep_tiff_is_oriented_like_an_eight_bit_one(tmp_path, orientation):
    options = {"photometric": "rgb", "extratags": [(274, "H", 1, orientation)]}
    pixels = np.arange(18).reshape(2, 3, 3)
    for kind in ("u1", "u2"):
        tifffile.imwrite(tmp_path / kind, pixels.astype(kind), compression="zlib", **options)
    assert (
        read_raster(tmp_path / "u2").color.tolist() == read_raster(tmp_path / "u1").color.tolist()
    )


@pytest.mark.parametrize(
    ("content", "pixel"),
    [
        (b"P6\n# Note\n1 1\n65535\n" + struct.pack(">3H", 258, 10, 65535), [258, 10, 65535]),
        (b"P3 1 1 65535 258 10 65535\n", [258, 10, 65535]),
        (b"P6 1 1 1023\n" + struct.pack(">3H", 0, 1, 1023), [0, 64, 65535]),
        (b"P5 1 1 65535\n\1\2", [258]),
    ],
    ids=["binary", "text", "ten bits", "grey"],
)
def test_sixteen_bit_ppm_keeps_all_its_bits(tmp_path, content, pixel):
    (tmp_path / "a.ppm").write_bytes(content)
    found = read_raster(tmp_path / "a.ppm").color
    np.testing.assert_array_equal(found, np.uint16([[pixel]]), strict=True)


@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.webp"])
def test_large_and_damaged_metadata_is_skipped(tmp_path, name):
    text = PngImagePlugin.PngInfo()
    text.add_itxt("XML:com.adobe.xmp", "x" * 3 * 10**6, zip=True)
    metadata = {"pnginfo": text, "icc_profile": bytes(2 * 10**6), "exif": b"Exif\0\0damaged!"}
    Image.new("RGB", (2, 1), "white").save(tmp_path / name, **metadata)
    assert read_image(tmp_path / name).tolist() == [[[1, 1, 1]] * 2]


def test_a_photoshop_file_gives_its_merged_image(tmp_path):
    header = b"8BPS" + struct.pack(">H6xHIIHH", 1, 3, 1, 1, 8, 3)
    (tmp_path / "a.psd").write_bytes(header + bytes(14) + bytes([1, 2, 3]))
    assert read_raster(tmp_path / "a.psd").color.tolist() == [[[1, 2, 3]]]


def test_wider_integers_are_refused(tmp_path):
    Image.fromarray(np.int32([[70000]])).save(tmp_path / "a.tif")
    with pytest.raises(SceneError, match="32-bit integers"):
        read_image(tmp_path / "a.tif")


@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.bmp"])
def test_a_large_image_brings_no_warning_from_pillow(tmp_path, monkeypatch, name):
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10 if name == "a.bmp" else 1)
    Image.new("L", (4, 4)).save(tmp_path / name)
    assert read_image(tmp_path / name).shape == (4, 4, 3)


def test_mitsuba_and_pbrt_heed_the_scale_of_a_pfm(tmp_path):
    (tmp_path / "a.pfm").write_bytes(b"Pf\n1 1\n-2.5\n" + struct.pack("<f", 2))
    assert read_raster(tmp_path / "a.pfm").color.item() == 2
    assert texture_files._load(tmp_path / "a.pfm", "color", "usual")[0].pixels.item() == 5


def test_mitsuba_and_pbrt_heed_the_primaries_of_an_exr(tmp_path):
    aces = (0.713, 0.293, 0.165, 0.83, 0.128, 0.044, 0.32168, 0.33767)
    stored = np.float32([[[0.5, 0.4, 0.3]]])
    header = {"type": OpenEXR.scanlineimage, "chromaticities": aces}
    OpenEXR.File(header, {"RGB": stored}).write(str(tmp_path / "a.exr"))
    np.testing.assert_array_equal(read_image(tmp_path / "a.exr"), stored)
    in_mitsuba_3 = [0.59997743, 0.3855231, 0.25710687]
    bitmap, _ = texture_files._load(tmp_path / "a.exr", "color", "usual")
    np.testing.assert_allclose(bitmap.pixels[0, 0], in_mitsuba_3, rtol=1e-5)


@pytest.mark.parametrize(
    ("pixel", "channel", "value"),
    [
        ([51, 102, 0], "luminance", 0.2 * 0.212671 + 0.4 * 0.71516),
        ([51, 102, 0], "mean", 0.2),
        ([51, 102, 0], "g", 0.4),
        ([51, 102, 0, 153], "a", 0.6),
        ([51, 102, 0, 153], "alpha or mean", 0.6),
        ([51, 102, 0, 255], "alpha or mean", 0.2),
        ([51, 153], "alpha or mean", 0.2),
        ([51, 153], "opacity", 0.6),
        ([51, 255], "opacity", 0.2),
    ],
)
def test_channels_of_textures(tmp_path, pixel, channel, value):
    (tmp_path / "a.png").write_bytes(png16(np.array([[pixel]]) * 257))
    bitmap, _ = texture_files._load(tmp_path / "a.png", channel, 1.0)
    assert bitmap.pixels.item() == pytest.approx(value)


@pytest.mark.parametrize("layout", ["tiles", "parts", "upwards"])
def test_other_layouts_of_exr(tmp_path, capfd, layout):
    image, path = np.tile(radiances(), (8, 1, 1)), tmp_path / "a.exr"
    header = {"type": OpenEXR.scanlineimage}
    if layout == "tiles":
        header = {"type": OpenEXR.tiledimage, "tiles": OpenEXR.TileDescription()}
    if layout == "upwards":
        header["lineOrder"] = OpenEXR.DECREASING_Y
    names = "ab" if layout == "parts" else "a"
    OpenEXR.File([OpenEXR.Part(dict(header), {"RGB": image}, n) for n in names]).write(str(path))
    np.testing.assert_array_equal(read_image(path), image)
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(SceneError, match="cut short"):
        read_image(path)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["a.exr", "a.pfm", "a.hdr", "a.png", "a.jpg"])
@pytest.mark.parametrize("kept", [0, 0.02, 0.3, 0.9])
def test_a_truncated_file_is_refused_by_name(tmp_path, capfd, name, kept):
    path = tmp_path / name
    write_image(path, radiances(200))
    data = path.read_bytes()
    path.write_bytes(data[: int(kept * len(data))])
    with pytest.raises(SceneError, match=f"{name}: cannot be read as an image"):
        read_image(path)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "header",
    [b"PF\n99999 99999\n-1\n", b"#?RGBE\n\n-Y 99999 +X 99999\n", png16([[[0]]], (99999, 99999))],
    ids=["pfm", "hdr", "png"],
)
def test_an_absurd_size_is_refused_before_allocating(tmp_path, header):
    (tmp_path / "a").write_bytes(header)
    with pytest.raises(SceneError, match="its size, 99999x99999"):
        read_image(tmp_path / "a")


def test_bitmaps_from_files(tmp_path):
    write_image(tmp_path / "a.png", np.ones((2, 3, 3)))
    bitmap = Bitmap.from_file(tmp_path / "a.png")
    assert (bitmap.pixels.dtype, bitmap.pixels.shape, bitmap.encoding) == ("u1", (2, 3, 3), "srgb")
    assert Bitmap.from_file(tmp_path / "a.png", encoding="linear").encoding == "linear"
    write_image(tmp_path / "a.exr", [[[-1, 0, 5]]])
    with pytest.warns(SceneWarning, match="1 negative values") as caught:
        assert Bitmap.from_file(tmp_path / "a.exr").pixels.tolist() == [[[0, 0, 5]]]
    assert caught[0].filename == __file__
    with pytest.raises(SceneError, match=r"b\.png: cannot be read"):
        Bitmap.from_file(tmp_path / "b.png")


@pytest.mark.parametrize(
    ("operator", "grey"),
    [("linear", 46), ("gamma", 117), ("srgb", 118), ("reinhard", 108), ("filmic", 130)],
)
def test_tone_maps(operator, grey):
    values = [np.nan, -1, 0, 0.18, np.inf]
    assert tonemap(values, operator).tolist() == [0, 0, 0, grey, 255]
    assert tonemap([0.045], operator, exposure=2).tolist() == [grey]


def test_films_offer_exactly_the_tone_maps():
    assert set(TONEMAPS) == set(OPERATORS)
    with pytest.raises(ValueError, match="did you mean 'filmic'"):
        tonemap([1], "flimic")


def test_bad_destinations_are_reported_in_advance(tmp_path):
    (tmp_path / "folder.exr").mkdir()
    with pytest.raises(ValueError, match=r"must end in one of \.exr"):
        check_writable(tmp_path / "a.bmp")
    with pytest.raises(FileNotFoundError, match="folder does not exist"):
        check_writable(tmp_path / "absent" / "a.exr")
    with pytest.raises(IsADirectoryError):
        check_writable(tmp_path / "folder.exr")
    check_writable(tmp_path / "a.exr")
    assert [path.name for path in tmp_path.iterdir()] == ["folder.exr"]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fill_disk(path: Path, data: bytes) -> None:
        path.write_text("half")
        raise OSError("no space left")

    write_image(tmp_path / "a.pfm", radiances())
    monkeypatch.setattr(Path, "write_bytes", fill_disk)
    with pytest.raises(OSError, match="no space left"):
        write_image(tmp_path / "a.pfm", np.ones((1, 1, 3)))
    np.testing.assert_array_equal(read_image(tmp_path / "a.pfm"), radiances())
    assert len(list(tmp_path.iterdir())) == 1


def test_decoding_keeps_a_warning_filter_that_is_set_meanwhile(monkeypatch):
    def setting_a_filter(*args, **kwargs):
        thread = threading.Thread(target=warnings.filterwarnings, args=("ignore", "set meanwhile"))
        thread.start()
        thread.join()
        return opened(*args, **kwargs)

    content, opened, before = io.BytesIO(), Image.open, list(warnings.filters)
    Image.new("L", (1, 1)).save(content, "PNG")
    monkeypatch.setattr(Image, "open", setting_a_filter)
    decode_bitmap(content.getvalue())
    assert (warnings.filters[0][1].pattern, warnings.filters[1:]) == ("set meanwhile", before)
