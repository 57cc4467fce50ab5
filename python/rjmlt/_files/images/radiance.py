"""Radiance HDR images: three mantissas and a shared exponent per pixel, run-length encoded."""

import re

import numpy as np
from numpy.typing import NDArray

from rjmlt._files.images.raster import Raster, check_size

_RESOLUTION = re.compile(rb"\n\r?\n([-+])Y +(\d{1,10}) +([-+])X +(\d{1,10}) *\r?\n")
_ENCODED_WIDTHS = range(8, 32768)
_RUN = 128  # A count above this repeats the next byte count - 128 times.
_BIAS = 128 + 8  # A value is mantissa * 2^(exponent - _BIAS), with the mantissa from 0 to 255.
_BLOCK = 32  # The encoder writes each block of this many bytes as one run or one literal.
_OLD_RUN = b"\1\1\1"  # In the old encoding, the pixel (1, 1, 1, n) repeats the one before n times.


def decode(data: bytes) -> Raster:
    resolution = _RESOLUTION.search(data)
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
    """The four bytes that start a row in the new encoding, which packs each channel on its own."""
    return bytes((2, 2, width >> 8, width & 255))


def _unpack(data: bytes, at: int, width: int, height: int) -> NDArray[np.uint8]:
    mark = _row_mark(width) if width in _ENCODED_WIDTHS else None
    planes, previous = bytearray(), b""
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
            pixels, at = _old_row(data, at, width, previous)
            for channel in range(4):
                planes += pixels[channel::4]
        if len(planes) != end:
            raise ValueError(f"row {row} of {height} is corrupt or cut short")
        previous = bytes(planes[end - 3 * width - 1 :: width])
    return np.frombuffer(planes, np.uint8).reshape(height, 4, width).transpose(0, 2, 1)


def _old_row(data: bytes, at: int, width: int, previous: bytes) -> tuple[bytes, int]:
    """The RGBE pixels of a row that is uncompressed or in the old encoding, and where it ends.

    Consecutive run markers hold the bytes of one count, the least significant first.

    Args:
        previous: The last pixel of the row before, which a run at the start repeats.
    """
    if _OLD_RUN not in (plain := data[at : at + 4 * width]):
        return plain, at + 4 * width
    pixels, shift = bytearray(), 0
    while len(pixels) < 4 * width and at + 4 <= len(data):
        pixel, at = data[at : at + 4], at + 4
        if pixel.startswith(_OLD_RUN):
            count = pixel[3] << shift
            if count > width or not previous or shift > 24:
                break  # The caller refuses the short row.
            pixels += previous * count
            shift += 8
        else:
            pixels += pixel
            previous, shift = pixel, 0
    return bytes(pixels), at


def encode(image: NDArray[np.float32]) -> bytes:
    """The content of an HDR file. Negative values and NaN, which it cannot hold, become 0."""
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
