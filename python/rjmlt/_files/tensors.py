"""Reads Mitsuba's tensor files, which hold named arrays."""

import io
import math
import struct
from pathlib import Path
from typing import Any

import numpy as np

from rjmlt._errors import SceneError
from rjmlt._files.reading import read_bytes
from rjmlt._files.text_numbers import Floats

_MAGIC = b"tensor_file\0"
_TYPES = {10: "<f4", 11: "<f8"}


def read_tensors(path: Path) -> dict[str, Floats]:
    """The file's arrays of single or double precision, by name."""
    data = read_bytes(path)
    header = io.BytesIO(data)

    def take(layout: str) -> tuple[Any, ...]:
        return struct.unpack(layout, header.read(struct.calcsize(layout)))

    if header.read(len(_MAGIC)) != _MAGIC:
        raise SceneError(f"{path}: is not a tensor file")
    arrays = {}
    try:
        for _ in range(*take("<2xI")):
            name = header.read(*take("<H")).decode()
            rank, kind, offset = take("<HBQ")
            shape = take(f"<{rank}Q")
            if kind in _TYPES:
                values = np.frombuffer(data, _TYPES[kind], math.prod(shape), offset)
                arrays[name] = values.reshape(shape).astype(np.float64)
    except (struct.error, ValueError, OverflowError):
        raise SceneError(f"{path}: byte {header.tell()}: is damaged or cut short") from None
    return arrays
