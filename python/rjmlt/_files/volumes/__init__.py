"""Readers of voxel grids, and what they share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rjmlt._arrays import Matrix
from rjmlt._files.place import Place


def without_negatives(place: Place, values: NDArray[Any]) -> NDArray[Any]:
    """Repairs the undershoots that fluid simulations leave."""
    if values.min() >= 0:
        return values
    place.warn("negative and NaN values in the grid become 0")
    return np.asarray(np.fmax(values, 0))


def cube_to_box(place: Place, box: NDArray[Any]) -> Matrix:
    """Takes the cube of side 1 around the origin to the box between two corners."""
    low, high = box
    if not (np.isfinite(box).all() and (high > low).all()):
        place.fail(f"the grid's box from {low.tolist()} to {high.tolist()} has no volume")
    matrix = np.diag([*(high - low), 1.0])
    matrix[:3, 3] = (low + high) / 2
    return matrix
