"""Decoding of stored pixel values to linear ones."""

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Encoding: TypeAlias = Literal["srgb", "linear"]


def srgb_to_linear(encoded: NDArray[Any]) -> NDArray[np.float32]:
    """Decodes sRGB values on a scale of 0 to 1."""
    linear = np.where(encoded <= 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)
    return np.asarray(linear, np.float32)


BYTE_VALUES: dict[str, NDArray[np.float32]] = {
    "srgb": srgb_to_linear(np.arange(256) / 255),
    "linear": (np.arange(256) / 255).astype(np.float32),
}
