"""PNG, JPEG, TIFF and the other ordinary image formats, read and written through imageio.

Its Pillow plugin does most of the work, but Pillow reduces colour images to 8 bits per channel. So
deeper TIFF files go to the tifffile plugin, deeper PPM files are read as wide grey images, and
deeper PNG files are decoded twice, for the high and the low bytes.
"""

import contextlib
import io
import logging
import re
import struct
import threading
import warnings
from collections.abc import Iterator
from typing import Any

import imageio.v3 as iio
import numpy as np
from imageio.plugins.pillow import PillowPlugin
from numpy.typing import NDArray
from PIL import Image, TiffImagePlugin, UnidentifiedImageError

from rjmlt._files.images.raster import MAX_PIXELS, Raster, check_size

# Pillow knows more formats, but runs outside programs for some of them.
_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "TIFF", "WEBP", "PPM", "PSD", "DDS", "TGA")
_PILLOW_SETTINGS = threading.RLock()
_MUTE_PILLOW = ("ignore", None, Warning, re.compile(r"PIL\."), 0)  # An entry of warnings.filters.

_PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_PNG_PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")
_PNG_GREY_ALPHA = 4
_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_TIFF_COLORS = {1: 1, 2: 3, 5: 4}  # Channels of grey, RGB and CMYK, by PhotometricInterpretation.
_TIFF_PREMULTIPLIED, _TIFF_ALPHA = 1, 2  # Values of the tag ExtraSamples.
_TIFF_PLANES = 2  # The PlanarConfiguration that stores one channel after another.
# "P3" or "P6", then the width, the height and the largest value, with blanks and comments between.
_PPM_HEADER = re.compile(rb"P([36])" + rb"(?:\s|#[^\r\n]*+)++(\d{1,10})" * 3)


def decode(data: bytes) -> Raster:
    """The first image in a file's content. Raises ValueError if it cannot be decoded."""
    try:
        pixels = np.atleast_3d(_pixels(data))
    except UnidentifiedImageError:
        raise ValueError("it is not an image in a known format") from None
    except Image.DecompressionBombError:
        raise ValueError(f"it has more than the limit of {MAX_PIXELS} pixels") from None
    except MemoryError:
        raise
    except Exception as error:  # Each decoder raises its own types, and imageio wraps some.
        raise ValueError(str(error.__cause__ or error) or "it is corrupt") from None
    if pixels.shape[2] in (2, 4):
        return Raster(pixels[..., :-1], pixels[..., -1:])
    return Raster(pixels)


def encode(pixels: NDArray[np.uint8], suffix: str) -> bytes:
    """The content of a PNG or JPEG file with these RGB pixels, or for PNG also RGBA."""
    options: dict[str, Any] = {} if suffix == ".png" else {"quality": 95, "subsampling": 0}
    content: bytes = iio.imwrite("<bytes>", pixels, plugin="pillow", extension=suffix, **options)
    return content


def _pixels(data: bytes) -> NDArray[Any]:
    if data.startswith(_PNG_SIGNATURE):
        return _read_png(data)
    if data.startswith(_TIFF_SIGNATURES) and _is_deep_tiff(data):
        return _read_deep_tiff(data)
    if (header := _PPM_HEADER.match(data)) and int(header[4]) > 255:
        return _read_deep_ppm(data, header)
    return _read_with_pillow(data)


class _Pillow(PillowPlugin):
    """imageio's Pillow plugin, with a choice of the layout in which a PNG's bytes are unpacked."""

    def set_raw_mode(self, raw_mode: str) -> None:
        image: Any = self._image
        (tile,) = image.tile  # A plain tuple before Pillow 11, and a named one since.
        image.tile = [getattr(tile, "_make", tuple)((*tile[:3], raw_mode))]

    def metadata(self, *args: Any, **kwargs: Any) -> dict[str, Any]:
        """None is needed. The base class would parse EXIF data, and fail if that is damaged."""
        return {}


def _read_with_pillow(data: bytes, raw_mode: str = "") -> NDArray[Any]:
    with contextlib.ExitStack() as settings:
        settings.enter_context(_pillow_settings())
        header = Image.open(io.BytesIO(data), formats=_FORMATS)
        check_size(*header.size)
        mode = _decoded_mode(header)
        if header.format == "PSD":  # imageio can only seek to a layer, not to the merged image.
            return np.asarray(header.convert(mode))
        file: Any
        with iio.imopen(data, "r", plugin=_Pillow) as file:
            if raw_mode:
                file.set_raw_mode(raw_mode)
            if header.format in ("PNG", "JPEG"):
                settings.close()  # These need none once open, so threads decode them in parallel.
            pixels: NDArray[Any] = file.read(index=0, mode=mode, writeable_output=False)
    if header.mode.startswith("I"):
        if pixels.min() < 0 or pixels.max() > 65535:
            raise ValueError("it holds signed or 32-bit integers, which are not supported")
        return pixels.astype(np.uint16)
    return pixels


def _decoded_mode(header: Image.Image) -> str | None:
    """The Pillow mode that expands an image's palette and keeps its alpha; None for deep grey."""
    if header.mode.startswith(("I", "F")):
        return None
    color = "L" if header.mode in ("1", "L", "LA") else "RGB"
    return color + "A" if header.has_transparency_data else color


@contextlib.contextmanager
def _pillow_settings() -> Iterator[None]:
    """Raises Pillow's size limit to ours, and mutes its warnings of size and of faulty metadata.

    Both settings are global to the process, so a lock guards them and they are restored. Only our
    own filter is removed: `warnings.catch_warnings` would also undo what other threads have set.
    """
    with _PILLOW_SETTINGS:
        filters: Any = warnings.filters
        filters.insert(0, _MUTE_PILLOW)
        previous, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, MAX_PIXELS
        try:
            yield
        finally:
            Image.MAX_IMAGE_PIXELS = previous
            with contextlib.suppress(ValueError):  # Another thread has reset the filters.
                filters.remove(_MUTE_PILLOW)


def _read_png(data: bytes) -> NDArray[Any]:
    chunks = _png_chunks(data)
    header = next((chunk for chunk in chunks if chunk[4:8] == b"IHDR"), b"")
    if len(header) != 25:
        raise ValueError("its PNG header is cut short or corrupt")
    width, height, bits, color_type = struct.unpack_from(">IIBB", header, 8)
    check_size(width, height)
    if bits != 16:
        return _read_with_pillow(b"".join([_PNG_SIGNATURE, *chunks]))

    # Pillow would compare the transparent colour, in tRNS, with the high bytes alone.
    transparent = next((chunk[8:-4] for chunk in chunks if chunk[4:8] == b"tRNS"), None)
    data = b"".join([_PNG_SIGNATURE, *(chunk for chunk in chunks if chunk[4:8] != b"tRNS")])
    if color_type == _PNG_GREY_ALPHA:  # Its four bytes a pixel are unpacked as if they were RGBA.
        return _read_with_pillow(data, "RGBA").view(">u2").astype(np.uint16)
    pixels = np.atleast_3d(_read_with_pillow(data))
    if (channels := pixels.shape[2]) > 1:  # Unpacking as little-endian gives the low bytes.
        pixels = pixels.astype(np.uint16) << 8 | _read_with_pillow(data, "RGBA"[:channels] + ";16L")
    if transparent is None or channels == 4:
        return pixels
    opaque = (pixels != np.frombuffer(transparent, ">u2", channels)).any(axis=2)
    return np.dstack([pixels, opaque * np.uint16(65535)])


def _png_chunks(data: bytes) -> list[bytes]:
    """The chunks that define the pixels. Pillow would refuse large text and colour profiles."""
    chunks, start = [], len(_PNG_SIGNATURE)
    while start + 8 <= len(data):
        size, name = struct.unpack_from(">I4s", data, start)
        end = start + 12 + size  # The size, the name and the checksum take four bytes each.
        if name in _PNG_PIXEL_CHUNKS:
            chunks.append(data[start:end])
        start = end
    return chunks


def _is_deep_tiff(data: bytes) -> bool:
    """Whether Pillow would reduce this TIFF file to 8 bits, or does not know its pixel format."""
    try:
        with _pillow_settings():
            header: Any = Image.open(io.BytesIO(data), formats=("TIFF",))
    except UnidentifiedImageError:
        return True
    return len(header.getbands()) > 1 and max(header.tag_v2[TiffImagePlugin.BITSPERSAMPLE]) > 8


def _read_deep_tiff(data: bytes) -> NDArray[Any]:
    file: Any  # imageio's annotations lack the keywords of its plugins.
    with _tifffile_log() as log, iio.imopen(data, "r", plugin="tifffile") as file:
        tags = file.metadata(index=..., page=0)
        bits, channels = int(np.max(tags.get("BitsPerSample", 1))), tags.get("SamplesPerPixel", 1)
        colors = _TIFF_COLORS.get(tags.get("PhotometricInterpretation", -1), 0)
        if bits <= 8 or not 0 < colors <= channels <= 8 or tags.get("ImageDepth", 1) > 1:
            raise ValueError(f"its layout of {channels} channels of {bits} bits is not supported")
        check_size(tags["ImageWidth"], tags["ImageLength"])
        pixels: NDArray[Any] = np.atleast_3d(file.read(index=..., page=0))
    if any("segments" in message for message in log):  # tifffile fills missing ones with zeros.
        raise ValueError("some of its strips or tiles are missing")
    if channels > 1 and tags.get("PlanarConfiguration") == _TIFF_PLANES:
        pixels = np.moveaxis(pixels, 0, 2)
    if is_float := pixels.dtype.kind == "f":
        pixels = pixels.astype(np.float32)
    elif pixels.dtype != np.uint16:
        raise ValueError("it holds signed or 32-bit integers, which are not supported")
    elif bits < 16:
        pixels = np.rint(pixels * (65535 / (2**bits - 1))).astype(np.uint16)

    extra = next(iter(np.ravel(tags.get("ExtraSamples", _TIFF_ALPHA))), _TIFF_ALPHA)
    pixels = pixels[..., : colors + (extra in (_TIFF_PREMULTIPLIED, _TIFF_ALPHA))]
    if extra == _TIFF_PREMULTIPLIED and not is_float:  # Pillow does the same for 8 bits.
        alpha = np.maximum(pixels[..., colors:], 1) / 65535
        pixels[..., :colors] = np.minimum(np.rint(pixels[..., :colors] / alpha), 65535)
    if colors == 4:  # CMYK, by Pillow's formula: red = (1 - cyan) * (1 - black), and so on.
        full = 1 if is_float else 65535
        rgb = (full - pixels[..., :3]) * (1 - pixels[..., 3:4] / full)
        pixels = np.dstack([rgb if is_float else np.rint(rgb), pixels[..., 4:]]).astype(
            pixels.dtype
        )
    return _upright(pixels, tags.get("Orientation", 1))


@contextlib.contextmanager
def _tifffile_log() -> Iterator[list[str]]:
    """Collects what tifffile logs on this thread, which would otherwise be printed to stderr."""
    messages: list[str] = []
    thread, logger = threading.get_ident(), logging.getLogger("tifffile")

    def passes(record: logging.LogRecord) -> bool:
        if record.thread == thread:
            messages.append(record.getMessage())
        return record.thread != thread

    logger.addFilter(passes)
    try:
        yield messages
    finally:
        logger.removeFilter(passes)


def _upright(pixels: NDArray[Any], orientation: int) -> NDArray[Any]:
    """Applies the TIFF tag Orientation, as Pillow does to the TIFF files that it reads."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    rows = -1 if orientation in (3, 4, 7, 8) else 1
    columns = -1 if orientation in (2, 3, 6, 7) else 1
    return pixels[::rows, ::columns]


def _read_deep_ppm(data: bytes, header: re.Match[bytes]) -> NDArray[Any]:
    """Pillow keeps 16 bits of a PGM file, whose layout is that of a PPM a third as wide."""
    kind, width, height, largest = map(int, header.groups())
    check_size(width, height)
    as_grey = b"P%d %d %d %d" % (kind - 1, 3 * width, height, largest) + data[header.end() :]
    return _read_with_pillow(as_grey).reshape(height, width, 3)
