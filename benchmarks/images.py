"""The error of an image, at the size of its reference."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rjmlt._files.images import read_image

Image = NDArray[np.float64]

_GRID = 8


class Reference:
    """A converged render. Its pixels that are NaN are left out of every figure."""

    def __init__(self, scene: Path) -> None:
        image = read_image(scene / "reference.exr").astype(np.float64)
        self.resolution: tuple[int, int] = image.shape[1], image.shape[0]
        self._known = np.isfinite(image).all(axis=2)
        self.pixels: Image = image[self._known]

    def matching_pixels(self, image: NDArray[np.float32]) -> Image:
        """Downsamples `image` to the reference's size, and returns what matches `pixels`."""
        width, height = self.resolution
        factor = image.shape[0] // height
        blocks = image.reshape(height, factor, width, factor, 3)
        return np.asarray(blocks.mean((1, 3), dtype=np.float64))[self._known]

    def brightness(self, pixels: Image) -> float:
        return float(pixels.sum() / self.pixels.sum())

    def channel_brightness(self, pixels: Image) -> float:
        """The brightness that is furthest from 1, of the channels that the reference has."""
        wanted = self.pixels.sum(axis=0)
        channels = pixels.sum(axis=0)[wanted > 0] / wanted[wanted > 0]
        return float(channels[np.abs(channels - 1).argmax()])

    def region_error(self, pixels: Image) -> float:
        """The 90th percentile of |sum - wanted| / (wanted + 0.1 mean(wanted)) on an 8x8 grid."""
        got, wanted = self._region_sums(pixels), self._region_sums(self.pixels)
        return float(np.percentile(np.abs(got - wanted) / (wanted + 0.1 * wanted.mean()), 90))

    def rel_mse(self, pixels: Image) -> float:
        return self._relative_square(pixels - self.pixels)

    def variance_time(self, first: tuple[Image, float], second: tuple[Image, float]) -> float:
        """Relative variance times seconds, from two independent images and their seconds.

        If a render of t seconds has the variance c / t, their difference has c / t1 + c / t2.
        """
        return self._relative_square(first[0] - second[0]) / (1 / first[1] + 1 / second[1])

    def _region_sums(self, pixels: Image) -> Image:
        image = np.zeros(self._known.shape)
        image[self._known] = pixels.sum(axis=1)
        rows = np.array_split(image, _GRID)
        return np.array([cell.sum() for row in rows for cell in np.array_split(row, _GRID, axis=1)])

    def _relative_square(self, difference: Image) -> float:
        return float(np.mean(difference**2 / (self.pixels**2 + 0.01)))
