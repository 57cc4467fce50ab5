"""A scene's reference, and the measures of an image that only the benchmark needs.

Each takes an image that `Reference.fit` has brought to the reference's size.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rjmlt._files.images import read_image
from rjmlt.analysis._metrics import Array, Reference, relative_mean

Image = NDArray[np.float64]

_GRID = 8


def reference_size(scene: Path) -> tuple[int, int]:
    height, width, _ = read_image(scene / "reference.exr").shape
    return width, height


def read_reference(scene: Path, size: tuple[int, int]) -> Reference:
    """The reference in a scene's folder, for renders of `size`."""
    return Reference(read_image(scene / "reference.exr"), size, "srgb")


def brightness(reference: Reference, image: Image) -> float:
    return float(_known(reference, image).sum() / _known(reference, reference.image).sum())


def channel_brightness(reference: Reference, image: Image) -> float:
    """The brightness that is furthest from 1, of the channels that the reference has."""
    got, wanted = (_known(reference, each).sum(axis=(0, 1)) for each in (image, reference.image))
    channels = got[wanted > 0] / wanted[wanted > 0]
    return float(channels[np.abs(channels - 1).argmax()])


def region_error(reference: Reference, image: Image) -> float:
    """The 90th percentile of |sum - wanted| / (wanted + 0.1 mean(wanted)) on an 8x8 grid."""
    got, wanted = (_region_sums(_known(reference, each)) for each in (image, reference.image))
    return float(np.percentile(np.abs(got - wanted) / (wanted + 0.1 * wanted.mean()), 90))


def variance_time(
    reference: Reference, first: tuple[Image, float], second: tuple[Image, float]
) -> float:
    """Relative variance times seconds, from two independent images and their seconds.

    If a render of t seconds has the variance c / t, their difference has c / t1 + c / t2.
    """
    squares = np.square(first[0] - second[0])[reference.known]
    variance = relative_mean(squares, reference.image[reference.known])
    return variance / (1 / first[1] + 1 / second[1])


def _known(reference: Reference, image: Array) -> Image:
    """The image, with black where the reference is unknown."""
    return np.where(reference.known[..., None], image, 0).astype(np.float64)


def _region_sums(image: Image) -> Image:
    rows = np.array_split(image, _GRID)
    return np.array([cell.sum() for row in rows for cell in np.array_split(row, _GRID, axis=1)])
