"""Portable float maps: a text header, then raw floats with the bottom row first."""

import re

import numpy as np
from numpy.typing import NDArray

from rjmlt._files.images.raster import Raster, check_size

_HEADER = re.compile(rb"P([Ff])\s+(\d{1,10})\s+(\d{1,10})\s+([-+]?)([\d.][\d.eE+-]*)(?:\r\n|\s)")


def decode(data: bytes, scaled: bool = False) -> Raster:
    """With `scaled`, the pixels are multiplied by the scale in the header, without its sign."""
    header = _HEADER.match(data)
    if header is None:
        raise ValueError("its PFM header is malformed")
    channels, width, height = 3 if header[1] == b"F" else 1, int(header[2]), int(header[3])
    check_size(width, height)
    count = height * width * channels
    if len(data) - header.end() < 4 * count:
        raise ValueError(f"it ends before the last of its {width}x{height} pixels")
    values = np.frombuffer(data, "<f4" if header[4] == b"-" else ">f4", count, header.end())
    pixels = values.reshape(height, width, channels)[::-1].astype(np.float32, order="C")
    if scaled:
        pixels *= float(header[5])
    return Raster(pixels)


def encode(image: NDArray[np.float32]) -> bytes:
    height, width, _ = image.shape
    return b"PF\n%d %d\n-1.0\n" % (width, height) + image[::-1].astype("<f4").tobytes()
