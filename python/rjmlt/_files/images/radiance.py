"""Radiance HDR images: three mantissas and a shared exponent per pixel, run-length encoded."""

import re

import numpy as np
from numpy.typing import NDArray

from rjmlt._files.images.raster import Raster, check_size

_RESOLUTION = re.compile(rb"\n\r?\n([-+])Y +(\d{1,10}) +([-+])X +(\d{1,10}) *\r?\n")
_ENCODED_WIDTHS = range(8, 32768)
_RUN = 128  # Added to a count that repeats one byte.
_BIAS = 128 + 8  # Of the exponent, for mantissas read as integers.
_BLOCK = 32  # Bytes that the encoder makes one run or one literal of.


def decode(data: bytes) -> Raster:
    resolution = _RESOLUTION.search(data, 0, 1 << 16)
    if resolution is None:
        raise ValueError("its header does not end in a line such as '-Y 512 +X 1024'")
    if b"FORMAT=32-bit_rle_xyze" in data[: resolution.start()]:
        raise ValueError("it holds XYZ colours, and only RGB ones are supported")
    height, width = int(resolution[2]), int(resolution[4])
    check_size(width, height)
    try:
        rgbe = _unpack(data, resolution.end(), width, height)
    except IndexError:
        raise ValueError(f"it ends before the last of its {width}x{height} pixels") from None
    rgbe = rgbe[:: 1 if resolution[1] == b"-" else -1, :: 1 if resolution[3] == b"+" else -1]
    units = np.ldexp(1.0, np.arange(256) - _BIAS).astype(np.float32)
    units[0] = 0
    return Raster(np.multiply(rgbe[..., :3], units[rgbe[..., 3:]], order="C"))


def _row_mark(width: int) -> bytes:
    return bytes((2, 2, width >> 8, width & 255))


def _unpack(data: bytes, at: int, width: int, height: int) -> NDArray[np.uint8]:
    mark = _row_mark(width) if width in _ENCODED_WIDTHS else None
    planes = bytearray()
    for row in range(height):
        end = len(planes) + 4 * width
        if mark is not None and data.startswith(mark, at):
            at += 4
            while len(planes) < end:
                count = data[at]
                if count > _RUN:
                    planes += data[at + 1 : at + 2] * (count - _RUN)
                    at += 2
                else:
                    planes += data[at + 1 : at + 1 + count]
                    at += 1 + count
        else:
            for channel in range(4):
                planes += data[at + channel : at + 4 * width : 4]
            at += 4 * width
        if len(planes) != end:
            raise ValueError(f"row {row} of {height} is corrupt or cut short")
    return np.frombuffer(planes, np.uint8).reshape(height, 4, width).transpose(0, 2, 1)


def encode(image: NDArray[np.float32]) -> bytes:
    """Negative values and NaN, which the format lacks, become 0."""
    height, width, _ = image.shape
    values = np.clip(np.nan_to_num(image.astype(np.float64)), 0, 1e38)
    peak = values.max(axis=2, keepdims=True)
    # The margin moves a mantissa that would round up to 256 to the next exponent.
    exponent = np.frexp(peak * (256 / 255.49))[1]
    rgbe = np.concatenate([np.rint(np.ldexp(values, 8 - exponent)), exponent + 128], axis=2)
    pixels = np.where(peak > 1e-38, rgbe, 0).astype(np.uint8)
    header = b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y %d +X %d\n" % (height, width)
    return header + (_pack(pixels) if width in _ENCODED_WIDTHS else pixels.tobytes())


def _pack(pixels: NDArray[np.uint8]) -> bytes:
    height, width, _ = pixels.shape
    planes = np.pad(pixels.transpose(0, 2, 1), ((0, 0), (0, 0), (0, -width % _BLOCK)), "edge")
    blocks = planes.reshape(height, 4, -1, _BLOCK)
    lengths = np.minimum(_BLOCK, width - np.arange(0, width, _BLOCK))[:, None]
    is_run = (blocks == blocks[..., :1]).all(axis=3, keepdims=True)
    counted = np.concatenate([(lengths + _RUN * is_run).astype(np.uint8), blocks], axis=3)
    kept = np.arange(1 + _BLOCK) <= np.where(is_run, 1, lengths)
    rows = zip(counted, kept, strict=True)
    return b"".join(_row_mark(width) + row[keep].tobytes() for row, keep in rows)
