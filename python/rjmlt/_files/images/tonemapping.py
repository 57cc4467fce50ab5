"""From linear radiance to 8-bit display values."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rjmlt._errors import choices

Values = NDArray[np.float64]


def _srgb(x: Values) -> Values:
    return np.where(x <= 0.0031308, 12.92 * x, 1.055 * x ** (1 / 2.4) - 0.055)


def _gamma(x: Values) -> Values:
    return np.power(x, 1 / 2.2)


def _filmic(x: Values) -> Values:
    """The curve of Hejl and Burgess-Dawson, which includes the display's gamma."""
    x = np.maximum(x - 0.004, 0)
    return x * (6.2 * x + 0.5) / (x * (6.2 * x + 1.7) + 0.06)


OPERATORS: dict[str, Callable[[Values], Values]] = {
    "srgb": _srgb,
    "gamma": _gamma,
    "linear": lambda x: x,
    "reinhard": lambda x: _gamma(x / (1 + x)),
    "filmic": _filmic,
}


def check_operator(operator: str) -> None:
    if operator not in OPERATORS:
        raise ValueError(f"unknown tone map {operator!r}{choices(str(operator), OPERATORS)}")


def tonemap(image: ArrayLike, operator: str = "srgb", exposure: float = 0) -> NDArray[np.uint8]:
    """Maps a linear image to bytes, after brightening it by `exposure` stops. NaN becomes black."""
    check_operator(operator)
    if not (math.isfinite(exposure) and abs(exposure) <= 200):
        raise ValueError(f"exposure must be from -200 to 200 stops, not {exposure}")
    linear = np.clip(np.nan_to_num(np.asarray(image, np.float64)), 0, 1e40) * 2.0**exposure
    return np.asarray(np.rint(255 * np.minimum(OPERATORS[operator](linear), 1)), np.uint8)
