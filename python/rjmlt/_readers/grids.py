"""Builds grids and heterogeneous media from what scene files give."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rjmlt import scene as s
from rjmlt._arrays import Matrix
from rjmlt._files.place import Place
from rjmlt._files.text_numbers import Floats
from rjmlt._readers.contents import finite


def placed_grid(
    place: Place, values: NDArray[Any], to_world: Matrix, box: Floats, **options: Any
) -> s.Grid:
    """A grid that fills the `box` between two corners, under a transform."""
    low, high = box
    if not (np.isfinite(box).all() and (high > low).all()):
        place.fail(f"the grid's box from {low.tolist()} to {high.tolist()} has no volume")
    if not values.min() >= 0:  # Fluid simulations undershoot.
        place.warn("negative and NaN values in the grid become 0")
        values = np.fmax(values, 0)
    to_box = s.translate(*(low + high) / 2) @ np.diag([*(high - low), 1])
    return place.call(s.Grid, values, finite(place, to_world @ to_box), **options)


def grid_medium(
    sigma_a: Floats,
    sigma_s: Floats,
    phase: s.PhaseFunction,
    density: s.Grid | None,
    albedo: s.Grid | None = None,
) -> s.Medium:
    """As `Medium`, but a file may scale its smoke to nothing."""
    if not (sigma_a.any() or sigma_s.any()):
        density = albedo = None
    return s.Medium(sigma_a, sigma_s, phase, density=density, albedo=albedo)
