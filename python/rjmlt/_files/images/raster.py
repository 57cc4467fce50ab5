"""The result type and the size limit that all image decoders share."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

MAX_PIXELS = 2**28


@dataclass(frozen=True)
class Raster:
    """An image as its file stores it, top row first, in uint8, uint16 or float32.

    Attributes:
        color: (height, width, 1 or 3).
        alpha: (height, width, 1), if the file has any.
    """

    color: NDArray[Any]
    alpha: NDArray[Any] | None = None


def check_size(width: int, height: int) -> None:
    """Raises ValueError for a size outside the limit. Call it before allocating the pixels."""
    if not (width > 0 and height > 0 and width * height <= MAX_PIXELS):
        raise ValueError(f"its size, {width}x{height}, is not from 1 to {MAX_PIXELS} pixels")
