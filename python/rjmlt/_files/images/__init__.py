"""Image files in and out."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rjmlt import _atomic
from rjmlt._errors import SceneError, warn
from rjmlt._files.images import bitmaps, pfm, radiance, tonemapping
from rjmlt._files.images.raster import Raster
from rjmlt._files.images.srgb import BYTE_VALUES, Encoding, srgb_to_linear
from rjmlt._files.images.tonemapping import tonemap
from rjmlt._files.reading import read_bytes

__all__ = [
    "SUFFIXES",
    "check_writable",
    "read_image",
    "read_raster",
    "read_texture",
    "tonemap",
    "without_negatives",
    "write_image",
]

SUFFIXES = (".exr", ".pfm", ".hdr", ".png", ".jpg", ".jpeg")

_EXR_MAGIC = b"\x76\x2f\x31\x01"


def read_raster(path: str | os.PathLike[str], calibrated: bool = False) -> Raster:
    """An image as stored, in a format told by its content. Raises SceneError.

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
        return bitmaps.decode(data)
    except ValueError as error:
        raise SceneError(f"{path}: cannot be read as an image: {error}") from None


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
    color, loss = without_negatives(color)
    if loss:
        warn(f"{os.fspath(path)}: {loss}")
    return color, "linear"


def without_negatives(pixels: NDArray[np.float32]) -> tuple[NDArray[np.float32], str]:
    """Pixels with finite negative values set to 0, and what to tell the user if there were any."""
    if not -np.inf < pixels.min() < 0:
        return pixels, ""
    loss = f"{np.count_nonzero(pixels < 0)} negative values, down to {pixels.min():g}, became 0"
    return np.maximum(pixels, 0), loss


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raises what `write_image` would: ValueError for the suffix, or OSError for the place."""
    _suffix(path)
    _atomic.check_writable(Path(path))


def write_image(path: str | os.PathLike[str], image: ArrayLike, tonemap: str = "srgb") -> None:
    """Writes (height, width, 3) linear RGB; PNG and JPEG go through the `tonemap` operator.

    The file appears whole or not at all, and an older one survives a failure.
    """
    pixels = np.asarray(image, np.float32)
    if pixels.ndim != 3 or pixels.shape[2] != 3 or not pixels.size:
        raise ValueError(f"an image must have shape (height, width, 3), not {pixels.shape}")
    tonemapping.check_operator(tonemap)
    suffix = _suffix(path)
    with _atomic.replacing(Path(path)) as partial:
        if suffix == ".exr":
            from rjmlt._files.images import exr

            exr.write(partial, pixels)
        elif suffix == ".pfm":
            partial.write_bytes(pfm.encode(pixels))
        elif suffix == ".hdr":
            partial.write_bytes(radiance.encode(pixels))
        else:
            partial.write_bytes(bitmaps.encode(tonemapping.tonemap(pixels, tonemap), suffix))


def _suffix(path: str | os.PathLike[str]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise ValueError(f"{path}: the name of an image must end in one of {', '.join(SUFFIXES)}")
    return suffix
