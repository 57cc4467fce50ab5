"""Builds grids and heterogeneous media from what scene files give."""

from typing import Any

from numpy.typing import NDArray

from rjmlt import scene as s
from rjmlt._arrays import Matrix
from rjmlt._files.place import Place
from rjmlt._files.text_numbers import Floats
from rjmlt._files.volumes import cube_to_box, without_negatives
from rjmlt._readers.contents import finite


def placed_grid(
    place: Place, values: NDArray[Any], to_world: Matrix, box: Floats, **options: Any
) -> s.Grid:
    """A grid that fills the `box` between two corners, under a transform."""
    transform = finite(place, to_world @ cube_to_box(place, box))
    return place.call(s.Grid, without_negatives(place, values), transform, **options)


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
