"""OpenEXR images."""

import itertools
import os
import struct
from pathlib import Path

import numpy as np
import OpenEXR  # type: ignore[import-not-found,import-untyped,unused-ignore]
from numpy.typing import NDArray

from rjmlt._files.images.raster import MAX_PIXELS, Raster, check_size

_TILED, _DEEP, _MULTIPART = 0x200, 0x800, 0x1000
_MOST_VALUES = 8 * MAX_PIXELS  # The library reads every channel of every part.
_REC_709 = (0.64, 0.33, 0.30, 0.60, 0.15, 0.06, 0.3127, 0.3290)


def check_whole(data: bytes) -> None:
    """Refuses a file that is cut short, of which the library would print complaints of its own."""
    try:
        flags, at = struct.unpack_from("<I", data, 4)[0], 8
        tiled_parts = set()
        for part in itertools.count():
            while data[at]:  # An attribute's name, type, size and value.
                if data.startswith(b"tiles\0", at):
                    tiled_parts.add(part)
                at = data.index(0, data.index(0, at) + 1) + 1
                at += 4 + struct.unpack_from("<I", data, at)[0]
            at += 1
            if not flags & _MULTIPART or not data[at]:
                break
        at += bool(flags & _MULTIPART)
        first, last = len(data), 0
        while at < first:  # The offsets of the chunks, which end where the first chunk starts.
            (offset,) = struct.unpack_from("<Q", data, at)
            first, last, at = min(first, offset), max(last, offset), at + 8
        if first and not flags & _DEEP:
            tiled = flags & _TILED
            if flags & _MULTIPART:
                tiled = struct.unpack_from("<I", data, last)[0] in tiled_parts
                last += 4
            last += 16 if tiled else 4
            last += 4 + struct.unpack_from("<I", data, last)[0]
        whole = 0 < first < len(data) and last <= len(data)
    except (struct.error, IndexError, ValueError, OverflowError):
        whole = False
    if not whole:
        raise ValueError("it is an EXR file that is cut short or corrupt")


def read(path: Path, to_rec_709: bool = False) -> Raster:
    """The colour of the first part: its R, G and B, its only RGB layer, or its grey channel."""
    try:
        name = os.fsencode(path)
        headers = [part.header for part in OpenEXR.File(name, header_only=True).parts]
        values = 0
        for header in headers:
            if header.get("type") in (OpenEXR.deepscanline, OpenEXR.deeptile):
                raise ValueError("it is a deep EXR file, which is not supported")
            low, high = header["dataWindow"]
            width, height = (int(b) - int(a) + 1 for a, b in zip(low, high, strict=True))
            check_size(width, height)
            values += width * height * len(header["channels"])
        if values > _MOST_VALUES:
            raise ValueError(f"its channels hold {values} values, over the limit of {_MOST_VALUES}")
        primaries = headers[0].get("chromaticities", _REC_709)
        channels = OpenEXR.File(name, separate_channels=True).channels()
    except (RuntimeError, IndexError, KeyError, TypeError) as error:
        raise ValueError(f"it is a corrupt or unsupported EXR file ({error})") from None

    def stacked(*names: str) -> NDArray[np.float32]:
        return np.stack([channels[name].pixels for name in names], axis=2, dtype=np.float32)

    prefixes = (name[:-1] for name in channels if name == "R" or name.endswith(".R"))
    layers = [prefix for prefix in prefixes if {prefix + "G", prefix + "B"} <= channels.keys()]
    layer = layers[0] if len(layers) == 1 else ""
    if layer in layers:
        color = stacked(layer + "R", layer + "G", layer + "B")
        if to_rec_709 and not np.allclose(primaries, _REC_709, atol=1e-4):
            color = color @ np.linalg.solve(_to_xyz(_REC_709), _to_xyz(primaries)).T.astype("f")
    elif len(channels) == 1 or channels.keys() == {"Y", "A"}:
        color = stacked("Y" if "Y" in channels else next(iter(channels)))
    else:
        raise ValueError(
            f"it has no plain RGB or grey channels, but {', '.join(map(repr, channels))}"
        )
    return Raster(color, stacked(layer + "A") if layer + "A" in channels else None)


def _to_xyz(chromaticities: tuple[float, ...]) -> NDArray[np.float64]:
    """From RGB, given the x and y of its red, green, blue and white."""
    x, y = np.reshape(chromaticities, (4, 2)).T
    xyz = np.array([x, y, 1 - x - y])
    return np.asarray(xyz[:, :3] * np.linalg.solve(xyz[:, :3], xyz[:, 3] / y[3]), np.float64)


def write(path: Path, image: NDArray[np.float32]) -> None:
    """Writes 32-bit floats, without loss."""
    header = {"compression": OpenEXR.ZIP_COMPRESSION, "type": OpenEXR.scanlineimage}
    try:
        OpenEXR.File(header, {"RGB": np.ascontiguousarray(image)}).write(str(path))
    except RuntimeError as error:
        raise OSError(str(error)) from None
