"""Converts tangent-space normal maps, which the renderer lacks, to height maps."""

from pathlib import Path

import numpy as np

from rjmlt._files.images import read_raster
from rjmlt._files.place import Place
from rjmlt._readers.assets import Assets, Folders
from rjmlt.scene import Bitmap

_MIN_COSINE = 0.1  # Limits slopes to 10.


def height_from_normal_map(
    place: Place, assets: Assets, folders: Folders, name: str
) -> Bitmap | None:
    """The height map for a Bump of strength 1 that best fits an image, if that is a normal map.

    Red is along u and green along v, as in OpenGL and Blender.
    """
    return assets.read(place, _load, folders, name)


def _load(path: Path) -> Bitmap | None:
    pixels = read_raster(path).color
    if pixels.shape[2] != 3:
        return None
    full = 1 if pixels.dtype.kind == "f" else np.iinfo(pixels.dtype).max
    x, y, z = np.moveaxis(pixels * np.float32(2 / full) - 1, 2, 0)
    # In a normal map most pixels decode to vectors of about unit length that point up. A grey
    # height map has x = y = z.
    is_normal = (np.abs(x * x + y * y + z * z - 1) < 0.4) & (z > np.maximum(x, y) + 0.1)
    if is_normal.mean() < 0.5:
        return None

    # The periodic height whose gradient is nearest to the slopes in the least-squares sense, solved
    # in the Fourier domain (Frankot and Chellappa 1988). Rows run against v.
    z = np.maximum(z, _MIN_COSINE)
    along_row, along_column = (np.fft.rfft2(np.nan_to_num(slope)) for slope in (-x / z, y / z))
    omega_x = 2 * np.pi * np.fft.rfftfreq(z.shape[1]).astype(np.float32)
    omega_y = 2 * np.pi * np.fft.fftfreq(z.shape[0]).astype(np.float32)[:, None]
    squared = omega_x**2 + omega_y**2
    squared[0, 0] = 1
    height = np.fft.irfft2(-1j * (omega_x * along_row + omega_y * along_column) / squared, z.shape)
    # A Bump takes the difference between pixels that are two apart as the slope.
    return Bitmap((height - height.min()) / 2, "linear")
