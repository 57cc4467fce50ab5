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

# Errors in pixels darker than this share of the image's brightness count as if they were that
# bright, so that black pixels do not dominate.
_DARK = 0.5
_CLIPPED = 0.1  # The share of the lit pixels that counts no higher than the others' brightest.
_PIXELS_FOR_FLOOR = 1 << 16
_ROWS_AT_ONCE = 16  # Bounds the memory for intermediate arrays.


def dark_level(image: Image) -> float:
    """The value below which errors stop being relative. It scales with the lights.

    It follows the image's mean without its lamps and fireflies, and is 0 only for a black image.
    """
    step = max(math.isqrt(image.shape[0] * image.shape[1] // _PIXELS_FOR_FLOOR), 1)
    some = image[::step, ::step]
    values = (some if (some > 0).any() else image).mean(axis=2, dtype=np.float64)
    lit = values[values > 0]
    if not lit.size:
        return 0.0
    return float(_DARK * np.minimum(lit, np.quantile(lit, 1 - _CLIPPED)).sum() / values.size)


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


def relative_noise(image: Image, samples: int, half: Part | None, stride: int = 1) -> float:
    """The root of the mean of variance / (true value^2 + `dark_level`^2).

    The true value is unknown. With the pixel's own in its place, a firefly would hide its own
    error; with a robust mean around it, a small highlight would count as a firefly. So that mean is
    raised to the lesser of the pixel's two halves, as a highlight shows in both.

    With a `stride`, only one in that many bands of rows is examined. It is NaN without a `half`,
    and for a black image, which shows nothing of the light that it may have missed.
    """
    if half is None or not (dark := dark_level(image)):
        return math.nan
    share = half[0] / samples
    total, count = 0.0, 0
    bands = range(0, len(image), _ROWS_AT_ONCE)
    for top in bands[min(stride, len(bands)) // 2 :: stride]:
        rows = slice(top, top + _ROWS_AT_ONCE)
        values, first = image[rows].astype(np.float64), half[1][rows]
        second = (values - share * first) / (1 - share)
        with_margin = image.take(range(top - 2, top + len(values) + 2), axis=0, mode="clip")
        roots = np.pad(np.sqrt(np.maximum(with_margin, 0)), ((0, 0), (2, 2), (0, 0)), "edge")
        around = np.square(mean_5x5(roots))
        truth = np.maximum(around, np.minimum(first, second))
        total += float(np.sum(np.square(values - first) / (np.square(truth) + dark**2)))
        count += values.size
    return math.sqrt(total / count * share / (1 - share))


def mean_5x5(padded: Image) -> Image:
    """The mean around each pixel of an image that has a margin of two pixels."""
    rows = padded[:-4] + padded[1:-3] + padded[2:-2] + padded[3:-1] + padded[4:]
    total: Image = rows[:, :-4] + rows[:, 1:-3] + rows[:, 2:-2] + rows[:, 3:-1] + rows[:, 4:]
    return total / np.float32(25)
