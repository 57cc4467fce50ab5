"""Parses lists of numbers in text, independently of the locale."""

import math

import numpy as np
from numpy.typing import NDArray

from rjmlt._arrays import LARGEST
from rjmlt._errors import Invalid
from rjmlt._native import core

Floats = NDArray[np.float64]

_FEW = 16  # Up to this many numbers, plain Python checks them faster than NumPy.


def parse_numbers(text: str) -> Floats:
    """Finite numbers separated by white space, with a decimal point or comma. Raises Invalid."""
    data = text.replace("\N{NO-BREAK SPACE}", " ").encode(errors="replace")
    values, end = core.parse_numbers(data)
    if end < len(data):
        word = data[end : end + 40].split()[0].decode(errors="replace")
        raise Invalid(f"{word!r} is not a number")
    if len(values) <= _FEW and math.hypot(*values.tolist()) <= LARGEST:
        return values
    if not (usable := np.abs(values) <= LARGEST).all():
        raise Invalid(f"{values[np.argmin(usable)]:g} is not finite in single precision")
    return values
