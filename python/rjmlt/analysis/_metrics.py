"""The error of an image against a reference."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rjmlt._files.images.tonemapping import tonemap
from rjmlt.analysis._extras import require

Array = NDArray[np.floating[Any]]

# Added to the denominators of relative errors. It is the usual value, so that scores compare with
# published ones.
EPSILON = 0.01

METRICS = {"mse": "MSE", "rel_mse": "relative MSE", "mape": "MAPE", "flip": "FLIP"}


def relative_mean(squares: Array, reference: Array) -> float:
    """The relative MSE from squared errors, or the relative variance from variances."""
    return float((squares / (np.square(reference, dtype=np.float64) + EPSILON)).mean())


def average_down(image: Array, factor: int) -> NDArray[np.float64]:
    """Downsamples by averaging factor x factor blocks. Leftover rows and columns are dropped."""
    height, width = image.shape[0] // factor, image.shape[1] // factor
    whole = image[: height * factor, : width * factor]
    rows = whole.reshape(height, factor, *whole.shape[1:]).sum(axis=1, dtype=np.float64)
    return np.asarray(sum(rows[:, column::factor] for column in range(factor)) / factor**2)


def shrink_factor(shape: Sequence[int], most_pixels: int) -> int:
    """The smallest downsampling factor that leaves at most `most_pixels`, or a side of 1 pixel."""
    factor, height, width = 1, shape[0], shape[1]
    while (width // factor) * (height // factor) > most_pixels and factor < min(width, height):
        factor += 1
    return factor


class Reference:
    """A reference for images of `size`, which is its own or a whole multiple of it.

    Pixels that are not finite are unknown, and are left out of every error.
    """

    def __init__(self, image: Array, size: tuple[int, int], operator: str) -> None:
        height, width, _ = image.shape
        self.factor = size[1] // height
        if size != (width * self.factor, height * self.factor):
            raise ValueError(
                f"the reference is {width}x{height}, but the image is {size[0]}x{size[1]}, "
                f"which is no whole multiple of that"
            )
        self.known = np.asarray(np.isfinite(image).all(axis=2))
        if not self.known.any():
            raise ValueError("the reference has no finite pixel")
        self.image = image
        self._values = image[self.known].astype(np.float64)
        self._operator = operator

    def fit(self, image: Array) -> NDArray[np.float64]:
        """Downsamples a render to the reference's size, which the other methods expect."""
        return average_down(image, self.factor)

    def errors(self, image: Array) -> dict[str, float]:
        """All metrics but FLIP."""
        difference = np.abs(image[self.known] - self._values)
        squared = difference**2
        return {
            "mse": float(squared.mean()),
            "rel_mse": relative_mean(squared, self._values),
            "mape": float((difference / (np.abs(self._values) + EPSILON)).mean()),
        }

    def flip(self, image: Array) -> float:
        """LDR-FLIP between the tone-mapped images, with unknown pixels black in both."""
        reference, test = (
            tonemap(np.where(self.known[..., None], pixels, 0), self._operator) / np.float32(255)
            for pixels in (self.image, image)
        )
        evaluate = require("flip_evaluator", "comparisons").evaluate
        errors, _, _ = evaluate(reference, test, "LDR", applyMagma=False, parameters={})
        return float(errors[self.known].mean(dtype=np.float64))

    def squared_error(self, image: Array) -> NDArray[np.float64]:
        """Each pixel's squared error, averaged over channels; NaN at unknown pixels."""
        return np.where(self.known, ((image - self.image) ** 2).mean(axis=2), np.nan)
