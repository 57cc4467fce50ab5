"""Loads image files as textures, with the choice of channel and gamma that scene formats offer."""

from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rjmlt._errors import SceneError
from rjmlt._files.images import read_raster, sanitized
from rjmlt._files.images.srgb import srgb_to_linear
from rjmlt._files.place import Place
from rjmlt._files.spectra import LUMINANCE
from rjmlt._readers.assets import Assets, Folders
from rjmlt.scene import Bitmap

Channel: TypeAlias = Literal[
    "color", "luminance", "mean", "alpha or mean", "opacity", "r", "g", "b", "a"
]
"""What to take from an image. Two choices depend on whether it has an alpha channel below 1:

"alpha or mean" is pbrt-v4's rule: that alpha if the image is RGBA, or else the mean of the colour.
"opacity" is that alpha in any image, or else the luminance.
"""
Curve: TypeAlias = Literal["usual", "srgb"] | float
"""The transfer curve: sRGB, or a gamma. "usual" is sRGB for integers, and linear for floats."""


def image_texture(
    place: Place, assets: Assets, folders: Folders, name: str, channel: Channel, curve: Curve
) -> Bitmap:
    bitmap, loss = assets.read(place, _load, folders, name, channel, curve)
    if loss:
        place.warn(f"{name}: {loss}")
    return bitmap


def _load(path: Path, channel: Channel, curve: Curve) -> tuple[Bitmap, str]:
    raster = read_raster(path, calibrated=True)
    pixels, alpha = raster.color, raster.alpha
    full = 1 if pixels.dtype.kind == "f" else np.iinfo(pixels.dtype).max
    if curve == "usual":
        curve = 1.0 if full == 1 else "srgb"
    cut_out = alpha is not None and channel in ("opacity", "alpha or mean") and alpha.min() < full
    if channel == "opacity":
        channel = "a" if cut_out else "luminance"
    if channel == "a":
        if alpha is None:
            raise SceneError(f"{path}: has no alpha channel")
        pixels, curve = alpha, 1.0
    elif channel == "alpha or mean" and alpha is not None and cut_out and pixels.shape[2] == 3:
        pixels = alpha
    elif channel in ("r", "g", "b") and pixels.shape[2] == 3:
        pixels = pixels[..., "rgb".index(channel), None]
    if channel != "color" and (pixels == pixels[..., :1]).all():
        pixels = pixels[..., :1]

    as_stored = channel == "color" or pixels.shape[2] == 1
    if as_stored and pixels.dtype == np.uint8 and curve in ("srgb", 1):
        return Bitmap(pixels, "srgb" if curve == "srgb" else "linear"), ""
    if full == 1:
        pixels, loss = sanitized(pixels)
        pixels = _decoded(pixels, curve)
    else:
        pixels, loss = _decoded(np.arange(full + 1) / full, curve)[pixels], ""
    if not as_stored:
        pixels = pixels @ (LUMINANCE if channel == "luminance" else np.full(3, 1 / 3))
    return Place(path).call(Bitmap, pixels, "linear"), loss


def _decoded(values: NDArray[Any], curve: Curve) -> NDArray[np.float32]:
    if isinstance(curve, str):
        return srgb_to_linear(values)
    return np.asarray(values if curve == 1 else values**curve, np.float32)
