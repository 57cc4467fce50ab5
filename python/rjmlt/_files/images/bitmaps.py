"""PNG, JPEG and the other integer formats, by way of Pillow."""

import contextlib
import io
import threading
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, JpegImagePlugin, PngImagePlugin, UnidentifiedImageError

from rjmlt._files.images.raster import Raster, check_size

# Pillow knows more, but runs outside programs for some of them.
_OTHER_FORMATS = ("BMP", "GIF", "TIFF", "WEBP", "PPM", "PSD", "DDS", "TGA")
_FILTERS = threading.Lock()  # Those of `warnings` are the whole process's.


def decode(data: bytes) -> Raster:
    try:
        # `Image.open` has a lower limit on the size than the one that is stated here.
        if data.startswith(b"\x89PNG"):
            return _split(_png(data))
        if data.startswith(b"\xff\xd8\xff"):
            with _quiet():
                jpeg = JpegImagePlugin.JpegImageFile(io.BytesIO(data))
            return _split(_pixels(jpeg))
        with _quiet(), Image.open(io.BytesIO(data), formats=_OTHER_FORMATS) as image:
            return _split(_pixels(image))
    except UnidentifiedImageError:
        raise ValueError("it is not an image in a known format") from None
    except MemoryError:
        raise
    except Exception as error:  # Each of Pillow's decoders fails in its own ways.
        raise ValueError(str(error) or "it is corrupt") from None


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Pillow warns of large images and of faulty metadata, neither of which alters a pixel."""
    with _FILTERS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=r"PIL\.")
        yield


def _pixels(image: Image.Image) -> NDArray[Any]:
    check_size(*image.size)
    image.load()  # NumPy would swallow some of its errors.
    if image.mode.startswith("I"):
        pixels = np.asarray(image)
        if pixels.min() < 0 or pixels.max() > 65535:
            raise ValueError("it holds signed or 32-bit integers, which are not supported")
        return pixels.astype(np.uint16)
    if image.mode == "F":
        return np.asarray(image, np.float32)
    mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
    mode += "A" if image.has_transparency_data else ""
    converted = image if image.mode == mode else image.convert(mode)
    return np.frombuffer(converted.tobytes(), np.uint8).reshape(image.height, image.width, -1)


def _png(data: bytes) -> NDArray[Any]:
    """Pillow keeps only the high bytes of 16-bit channels, unless told another layout."""

    def opened(layout: str = "") -> Any:
        with _quiet():
            image: Any = PngImagePlugin.PngImageFile(io.BytesIO(data))
        if layout:
            tile = image.tile[0]
            image.tile = [getattr(tile, "_make", tuple)((*tile[:3], layout))]
        return image

    image = opened()
    layout = image.tile[0][3] if image.tile else ""
    if layout == "LA;16B":
        return _pixels(opened("RGBA")).view(">u2").astype(np.uint16)
    if ";16" not in layout:
        return _pixels(image)
    clear = image.info.pop("transparency", None)
    pixels = np.atleast_3d(_pixels(image))
    if layout.startswith("RGB"):
        low = opened(layout.replace("16B", "16L"))
        low.info.pop("transparency", None)
        pixels = pixels.astype(np.uint16) << 8 | _pixels(low)
    if clear is None:
        return pixels
    return np.dstack([pixels, (pixels != clear).any(axis=2) * np.uint16(65535)])


def _split(pixels: NDArray[Any]) -> Raster:
    pixels = np.atleast_3d(pixels)
    if pixels.shape[2] in (2, 4):
        return Raster(pixels[..., :-1], pixels[..., -1:])
    return Raster(pixels)


def encode(pixels: NDArray[np.uint8], suffix: str) -> bytes:
    stream = io.BytesIO()
    if suffix == ".png":
        Image.fromarray(pixels).save(stream, "PNG")
    else:
        Image.fromarray(pixels).save(stream, "JPEG", quality=95, subsampling=0)
    return stream.getvalue()
