"""OpenEXR images."""

import itertools
import os
import shutil
import struct
import tempfile
from collections.abc import Mapping, Set
from pathlib import Path
from typing import Any

import numpy as np
import OpenEXR  # type: ignore[import-not-found,import-untyped,unused-ignore]
from numpy.typing import NDArray

from rjmlt._errors import escaped
from rjmlt._files.images.raster import MAX_PIXELS, Raster, check_size

_TILED, _DEEP, _MULTIPART = 0x200, 0x800, 0x1000
_MAX_VALUES = 8 * MAX_PIXELS  # Over all channels and parts, as the library reads them all.
_REC_709 = (0.64, 0.33, 0.30, 0.60, 0.15, 0.06, 0.3127, 0.3290)
# The names of the colour channels and of alpha, in order of preference.
_SPELLINGS = (
    ("R", "G", "B", "A"),
    ("r", "g", "b", "a"),
    ("red", "green", "blue", "alpha"),
    ("Red", "Green", "Blue", "Alpha"),
    ("X", "Y", "Z", "A"),
    ("x", "y", "z", "a"),
)


def check_whole(data: bytes) -> None:
    """Refuses a truncated file before OpenEXR opens it, as that would print errors to stderr."""
    try:
        flags, at = struct.unpack_from("<I", data, 4)[0], 8
        tiled_parts = set()
        for part in itertools.count():
            while data[at]:  # Skips an attribute: its name, type, size and value.
                if data.startswith(b"tiles\0", at):
                    tiled_parts.add(part)
                at = data.index(0, data.index(0, at) + 1) + 1
                at += 4 + struct.unpack_from("<I", data, at)[0]
            at += 1
            if not flags & _MULTIPART or not data[at]:
                break
        at += bool(flags & _MULTIPART)
        first, last = len(data), 0
        while at < first:  # The table of chunk offsets ends where the first chunk starts.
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
    """The RGB, CIE XYZ or grey channels of the first part, with XYZ converted to linear sRGB.

    Args:
        to_rec_709: Convert RGB from the primaries that the file declares to those of sRGB.
    """
    if escaped(str(path)) == str(path):
        return _read(path, to_rec_709)
    # OpenEXR itself prints a corrupt file's name to stderr, so it gets a copy with a plain name.
    with tempfile.TemporaryDirectory() as folder:
        return _read(shutil.copyfile(path, Path(folder, "image.exr")), to_rec_709)


def _read(path: Path, to_rec_709: bool) -> Raster:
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
        if values > _MAX_VALUES:
            raise ValueError(f"its channels hold {values} values, over the limit of {_MAX_VALUES}")
        primaries = headers[0].get("chromaticities", _REC_709)
        channels = OpenEXR.File(name, separate_channels=True).channels()
    except (RuntimeError, IndexError, KeyError, TypeError) as error:
        raise ValueError(f"it is a corrupt or unsupported EXR file ({error})") from None

    def stacked(*names: str) -> NDArray[np.float32]:
        return np.stack([channels[name].pixels for name in names], axis=2, dtype=np.float32)

    names, alpha = _choose_channels(channels.keys())
    color = stacked(*names)
    if len(names) == 3 and names[0][-1] in "Xx":
        color = _converted(color, np.linalg.inv(_to_xyz(_REC_709)))
    elif len(names) == 3 and to_rec_709 and not np.allclose(primaries, _REC_709, atol=1e-4):
        color = _converted(color, np.linalg.solve(_to_xyz(_REC_709), _to_xyz(primaries)))
    return Raster(color, stacked(alpha) if alpha in channels else None)


def _choose_channels(present: Set[str]) -> tuple[list[str], str]:
    """The names of the three colour channels or the one grey channel, and the name of alpha.

    A channel is named "layer.R", or "R" in the default layer. Colour comes from the default layer,
    from the only layer that has any, or from the one that Blender calls "Combined".
    """
    for *colors, alpha in _SPELLINGS:
        prefixes = {"".join(name.rpartition(".")[:2]) for name in present}
        layers = [prefix for prefix in prefixes if {prefix + color for color in colors} <= present]
        combined = [layer for layer in layers if layer.endswith("Combined.")]
        for found in ([""] if "" in layers else [], layers, combined):
            if len(found) == 1:
                return [found[0] + color for color in colors], found[0] + alpha
        if layers:
            break
    if len(present) == 1:
        return list(present), "A"
    for grey, alpha in ("YA", "ya"):
        if present == {grey, alpha}:
            return [grey], alpha
    raise ValueError(
        f"it has no single set of RGB, XYZ or grey channels, but {', '.join(map(repr, present))}"
    )


def _converted(color: NDArray[np.float32], matrix: NDArray[Any]) -> NDArray[np.float32]:
    """Multiplies each pixel by a matrix. One that is infinite stays so, and does not become NaN."""
    with np.errstate(all="ignore"):
        result: NDArray[np.float32] = color @ matrix.T.astype(np.float32)
    result[(color == np.inf).any(axis=2)] = np.inf
    return result


def _to_xyz(chromaticities: tuple[float, ...]) -> NDArray[np.float64]:
    """The matrix from RGB to CIE XYZ, given the (x, y) of red, green, blue and white."""
    x, y = np.reshape(chromaticities, (4, 2)).T
    xyz = np.array([x, y, 1 - x - y])
    return np.asarray(xyz[:, :3] * np.linalg.solve(xyz[:, :3], xyz[:, 3] / y[3]), np.float64)


def write(
    path: Path,
    image: NDArray[np.float32],
    channels: Mapping[str, NDArray[np.float32]],
    attributes: Mapping[str, str | float],
    window: tuple[int, int, int, int] | None = None,
) -> None:
    """Writes 32-bit floats, without loss: RGB, and further (height, width) `channels`.

    Args:
        window: The (left, top) of these pixels in a whole image, and its (width, height).
    """
    header = {"compression": OpenEXR.ZIP_COMPRESSION, "type": OpenEXR.scanlineimage, **attributes}
    if window is not None:
        (left, top, width, height), (rows, columns, _) = window, image.shape
        data = [(left, top), (left + columns - 1, top + rows - 1)]
        header["dataWindow"] = tuple(np.array(data, np.int32))
        header["displayWindow"] = tuple(np.array([(0, 0), (width - 1, height - 1)], np.int32))
    planes = {name: image[:, :, index] for index, name in enumerate("RGB")} | dict(channels)
    planes = {name: np.ascontiguousarray(plane) for name, plane in planes.items()}
    try:
        OpenEXR.File(header, planes).write(str(path))
    except RuntimeError as error:
        raise OSError(str(error)) from None
