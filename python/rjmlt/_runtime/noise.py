"""The noise in an image, estimated from two independent parts of its render.

If `part` is the image after n of N samples, then (image - part)^2 n / (N - n) is an unbiased
estimate of the image's variance. With n near N / 2 it stays nearly so when samples are stratified,
or when an adaptive integrator's later samples are better than its first.
"""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Image: TypeAlias = NDArray[np.float32]
Part: TypeAlias = tuple[int, Image]
"""Some of a render's samples: their number, and the image that they alone give."""

# Added to the denominators of relative errors, so that black pixels do not dominate.
EPSILON = 0.01

_ROWS_AT_ONCE = 16  # Bounds the memory for intermediate arrays.


def nearest_half(parts: Sequence[Part], samples: int) -> Part | None:
    """The part with nearest half of `samples`, or None if each has almost all of them."""
    usable = [part for part in parts if part[0] <= 0.9 * samples]
    return min(usable, key=lambda part: abs(2 * part[0] - samples), default=None)


def half_from_twin(image: Image, samples: int, twin: Image) -> Part:
    """A stand-in for a half of `image`, from an independent render with as many samples."""
    part = samples // 2
    return part, image + (twin - image) * np.float32(math.sqrt((samples - part) / (2 * part)))


def deviation(image: Image, samples: int, half: Part) -> Image:
    """Noise with a mean of zero, and in each value with the variance that `image` has there."""
    return (image - half[1]) * np.float32(math.sqrt(half[0] / (samples - half[0])))


def variance(image: Image, samples: int, half: Part | None) -> Image:
    """The variance of each value in `image`, with one degree of freedom. NaN without a `half`."""
    if half is None:
        return np.full_like(image, np.nan)
    with np.errstate(over="ignore"):
        return np.square(deviation(image, samples, half))


def relative_noise(image: Image, samples: int, half: Part | None) -> float:
    """The root of the mean of variance / (true value^2 + EPSILON). NaN without a `half`.

    The true value is unknown. With the pixel's own in its place, a firefly would hide its own
    error; with the median around it, a small highlight would count as a firefly. Their product
    stands in for the square.
    """
    if half is None:
        return math.nan
    padded, total = np.pad(image, ((1, 1), (1, 1), (0, 0)), "edge"), 0.0
    for top in range(0, len(image), _ROWS_AT_ONCE):
        rows = slice(top, top + _ROWS_AT_ONCE)
        values = image[rows].astype(np.float64)
        around = _median_3x3(padded[top : top + _ROWS_AT_ONCE + 2])
        total += float(np.sum(np.square(values - half[1][rows]) / (values * around + EPSILON)))
    return math.sqrt(total / image.size * half[0] / (samples - half[0]))


def _median_3x3(image: Image) -> Image:
    """The median of the three columns' medians around each pixel that is not on the border."""

    def median(a: Image, b: Image, c: Image) -> Image:
        return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))

    columns = median(image[:-2], image[1:-1], image[2:])
    return median(columns[:, :-2], columns[:, 1:-1], columns[:, 2:])
