"""Reading and writing of image files.

EXR goes through OpenEXR and KTX2 through Basis Universal, PFM and Radiance HDR have codecs here,
and all else goes through imageio. Each library is imported when a file first needs it.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rjmlt import _atomic
from rjmlt._errors import SceneError, warn
from rjmlt._files.images import ktx2, pfm, radiance, tonemapping
from rjmlt._files.images.raster import Raster
from rjmlt._files.images.srgb import BYTE_VALUES, Encoding, srgb_to_linear
from rjmlt._files.images.tonemapping import tonemap
from rjmlt._files.reading import read_bytes

__all__ = [
    "SUFFIXES",
    "check_writable",
    "decode_bitmap",
    "encode_png",
    "read_image",
    "read_raster",
    "read_texture",
    "sanitized",
    "tonemap",
    "write_image",
]

SUFFIXES = (".exr", ".pfm", ".hdr", ".png", ".jpg", ".jpeg")

_EXR_MAGIC = b"\x76\x2f\x31\x01"


def read_raster(path: str | os.PathLike[str], calibrated: bool = False) -> Raster:
    """An image's pixels as stored. The file's content tells the format. Raises SceneError.

    Args:
        calibrated: Apply a PFM's scale and an EXR's primaries, as Mitsuba and pbrt do.
    """
    path = Path(path)
    data = read_bytes(path)
    try:
        if data.startswith(_EXR_MAGIC):
            from rjmlt._files.images import exr

            exr.check_whole(data)
            del data
            return exr.read(path, calibrated)
        if data.startswith((b"PF", b"Pf")):
            return pfm.decode(data, calibrated)
        if data.startswith(b"#?"):
            return radiance.decode(data)
        return decode_bitmap(data)
    except ValueError as error:
        raise SceneError(f"{path}: cannot be read as an image: {error}") from None


def decode_bitmap(data: bytes) -> Raster:
    """The pixels in the content of a PNG, JPEG, KTX2 or other ordinary image. Raises ValueError."""
    if data.startswith(ktx2.SIGNATURE):
        return ktx2.decode(data)
    from rjmlt._files.images import bitmaps

    return bitmaps.decode(data)


def read_image(path: str | os.PathLike[str]) -> NDArray[np.float32]:
    """Linear RGB, (height, width, 3), top row first. Integer files are taken as sRGB."""
    color = read_raster(path).color
    if color.dtype == np.uint8:
        color = BYTE_VALUES["srgb"][color]
    elif color.dtype == np.uint16:
        color = srgb_to_linear(color / 65535)
    return np.array(np.broadcast_to(color, (*color.shape[:2], 3)), np.float32, order="C")


def read_texture(path: str | os.PathLike[str]) -> tuple[NDArray[Any], Encoding]:
    """Pixels for a Bitmap, and the encoding that is usual for their format."""
    color = read_raster(path).color
    if color.dtype == np.uint8:
        return color, "srgb"
    if color.dtype == np.uint16:
        return color / np.float32(65535), "srgb"
    color, loss = sanitized(color)
    if loss:
        warn(f"{os.fspath(path)}: {loss}")
    return color, "linear"


def sanitized(pixels: NDArray[np.float32]) -> tuple[NDArray[np.float32], str]:
    """Finite, non-negative pixels for a texture, and a warning's text if any value was changed.

    Negative values and NaN become 0. Positive infinity, which is usually a sun that overflowed half
    precision, becomes the largest finite value in the image.
    """
    if pixels.min() >= 0 and pixels.max() < np.inf:
        return pixels, ""
    finite, changes = np.isfinite(pixels), []
    if not finite.any():
        return pixels, ""  # Nothing can be kept, and Bitmap refuses it.
    largest = float(pixels.max(where=finite, initial=0))
    if count := np.count_nonzero(pixels < 0):
        changes.append(f"{count} negative values, down to {np.nanmin(pixels):g}, became 0")
    if count := np.count_nonzero(np.isnan(pixels)):
        changes.append(f"{count} NaN values became 0")
    if count := np.count_nonzero(pixels == np.inf):
        changes.append(f"{count} infinite values became {largest:g}, the largest finite one")
    return np.maximum(np.nan_to_num(pixels, posinf=largest), 0), "; ".join(changes)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raises ValueError for an unknown suffix, or OSError if the file cannot be created."""
    _suffix(path)
    _atomic.check_writable(Path(path))


def write_image(
    path: str | os.PathLike[str],
    image: ArrayLike,
    tonemap: str = "srgb",
    *,
    exposure: float = 0,
    channels: Mapping[str, NDArray[np.float32]] | None = None,
    attributes: Mapping[str, str | float] | None = None,
    alpha: NDArray[np.float32] | None = None,
    premultiplied: bool = True,
    window: tuple[int, int, int, int] | None = None,
) -> None:
    """Writes (height, width, 3) linear RGB; PNG and JPEG go through `exposure` and `tonemap`.

    Only EXR holds further `channels`, and `attributes` in its header.

    The write is atomic: if it fails, any existing file is left as it was.

    Args:
        alpha: (height, width), for EXR and PNG.
        premultiplied: The image is over black, so PNG's colours are its own divided by `alpha`.
        window: For EXR, the (left, top) of these pixels in a whole image, and its (width, height).
    """
    pixels = np.asarray(image, np.float32)
    if pixels.ndim != 3 or pixels.shape[2] != 3 or not pixels.size:
        raise ValueError(f"an image must have shape (height, width, 3), not {pixels.shape}")
    tonemapping.check_operator(tonemap)
    suffix = _suffix(path)
    with _atomic.replacing(Path(path)) as partial:
        if suffix == ".exr":
            from rjmlt._files.images import exr

            planes = dict(channels or {}) | ({} if alpha is None else {"A": alpha})
            exr.write(partial, pixels, planes, attributes or {}, window)
        elif suffix == ".pfm":
            partial.write_bytes(pfm.encode(pixels))
        elif suffix == ".hdr":
            partial.write_bytes(radiance.encode(pixels))
        else:
            from rjmlt._files.images import bitmaps

            if alpha is None or suffix != ".png":
                mapped = tonemapping.tonemap(pixels, tonemap, exposure)
            else:
                divisor = np.where(alpha > 0, alpha, 1)[..., None] if premultiplied else 1
                color = tonemapping.tonemap(pixels.astype(np.float64) / divisor, tonemap, exposure)
                mapped = np.dstack([color, tonemapping.tonemap(alpha, "linear")])
            partial.write_bytes(bitmaps.encode(mapped, suffix))


def encode_png(pixels: NDArray[np.uint8]) -> bytes:
    """The content of a PNG file with these (height, width, 3) tone-mapped pixels."""
    from rjmlt._files.images import bitmaps

    return bitmaps.encode(pixels, ".png")


def _suffix(path: str | os.PathLike[str]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise ValueError(f"{path}: the name of an image must end in one of {', '.join(SUFFIXES)}")
    return suffix
