"""The density grid of pbrt-v3's `heterogeneous` and pbrt-v4's `uniformgrid` medium."""

import numpy as np

from rjmlt import scene as s
from rjmlt._arrays import Matrix
from rjmlt._readers.grids import placed_grid
from rjmlt._readers.pbrt.parameters import Parameters


def read_density(params: Parameters, to_world: Matrix) -> s.Grid:
    params.require("density")
    place, values = params.place_of("density"), np.asarray(params.numbers("density"))
    x, y, z = (params.integer(name, 1, 1, 2**20 - 2) for name in ("nx", "ny", "nz"))
    if values.size != x * y * z:
        place.fail(f"a grid of {x} x {y} x {z} takes {x * y * z} numbers, not {values.size}")
    if params.get("temperature"):
        params.warn("a medium cannot emit, so 'temperature' is ignored")
    params.ignore("temperaturescale", "temperatureoffset", "temperaturecutoff")
    values = values.reshape(z, y, x)
    box = np.array([params.vector("p0", (0, 0, 0)), params.vector("p1", (1, 1, 1))])
    if params.string("type") == "heterogeneous":  # In pbrt-v3, p1 before p0 mirrors the grid.
        values = np.flip(values, tuple(2 - np.flatnonzero(box[1] < box[0])))
    return placed_grid(place, values, to_world, np.sort(box, axis=0), border="zero")
