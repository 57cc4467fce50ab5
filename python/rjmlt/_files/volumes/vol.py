"""Mitsuba's binary grids: a header of 48 bytes, then the voxels, with x running fastest."""

import math
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from rjmlt._errors import SceneError
from rjmlt._files.reading import read_unpacked

_HEADER = struct.Struct("<3sB5i6f")
_ENCODINGS = {1: "<f4", 2: "<f2", 3: "u1"}
_OTHER_FORMATS = {b" BDV": "an OpenVDB file", b"Nano": "a NanoVDB file"}


@dataclass(frozen=True)
class Vol:
    """A .vol file's (z, y, x, 1 or 3) `values`, and the least and greatest corner of its `box`."""

    values: NDArray[np.float32]
    box: NDArray[np.float64]


def read_vol(path: Path) -> Vol:
    def fail(cause: str) -> NoReturn:
        raise SceneError(f"{path}: {cause}")

    data = read_unpacked(path)
    if other := _OTHER_FORMATS.get(data[:4]):
        fail(f"is {other}; convert it to Mitsuba's .vol")
    if not data.startswith(b"VOL"):
        fail("is not a Mitsuba volume, as it does not start with 'VOL'")
    if len(data) < _HEADER.size:
        fail(f"is cut short: {len(data)} bytes cannot hold its header")
    _, version, encoding, x, y, z, channels, *box = _HEADER.unpack_from(data)
    if version != 3:
        fail(f"has the version {version}, but only 3 is supported")
    if encoding not in _ENCODINGS:
        fail(f"has the encoding {encoding}, not 1 (float32), 2 (float16) or 3 (uint8)")
    if channels not in (1, 3):
        fail(f"has {channels} channels, but a density or an albedo has 1 or 3")
    if min(x, y, z) < 1:
        fail(f"has no voxels: its size is {x} x {y} x {z}")
    shape, dtype = (z, y, x, channels), np.dtype(_ENCODINGS[encoding])
    wanted, held = math.prod(shape) * dtype.itemsize, len(data) - _HEADER.size
    # Too much data is refused too: float64 written as float32 would be read as noise.
    if held < wanted or held >= wanted + max(wanted // 2, 3):
        fail(
            f"{'is cut short' if held < wanted else 'is too long'}: {x} x {y} x {z} x {channels} "
            f"values of {dtype.name} take {wanted} bytes, but it has {held} after its header"
        )
    values = np.frombuffer(data, dtype, math.prod(shape), _HEADER.size).reshape(shape)
    scaled = values / np.float32(255) if dtype == np.uint8 else values
    return Vol(scaled.astype(np.float32, copy=False), np.reshape(box, (2, 3)))
