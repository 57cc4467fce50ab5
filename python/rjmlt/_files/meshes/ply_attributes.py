"""The colours and other attributes of a PLY file's vertices and faces, under Mitsuba's names."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

_COLORS = (
    ("red", "green", "blue"),
    ("r", "g", "b"),
    ("diffuse_red", "diffuse_green", "diffuse_blue"),
)
_SUFFIXES = ("012", "xyz", "rgb", "123")


def ply_attributes(element: str, columns: Mapping[str, object]) -> dict[str, NDArray[Any]]:
    """Groups properties such as weight_0, or tint_r, tint_g and tint_b, into arrays of rows.

    An array has up to three columns. Its name is "vertex_weight" or "face_tint", and that of red,
    green and blue is "vertex_color" or "face_color".
    """
    arrays = {name: column for name, column in columns.items() if isinstance(column, np.ndarray)}
    groups: dict[str, tuple[str, ...]] = {}
    for names in _COLORS:
        if all(name in arrays for name in names):
            groups.setdefault("color", names)
    for prefix in dict.fromkeys(name[:-2] for name in arrays if name[-2:-1] == "_"):
        for suffixes in _SUFFIXES:
            if f"{prefix}_{suffixes[0]}" in arrays:
                found = (name for each in suffixes if (name := f"{prefix}_{each}") in arrays)
                groups.setdefault(prefix, tuple(found))
    return {
        f"{element}_{name}": np.stack([arrays[each] for each in names], axis=1)
        for name, names in groups.items()
    }
