"""Fog volumes in OpenVDB files, which the optional library tinyvdb decodes."""

import importlib.util
import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rjmlt._arrays import Matrix
from rjmlt._errors import choices
from rjmlt._files import limits
from rjmlt._files.place import Place
from rjmlt._files.reading import read_unpacked

_SCALINGS = ("scale", "uniform_scale", "scale_translate", "uniform_scale_translate")


def read_vdb(path: Path, name: str) -> tuple[NDArray[np.float32], Matrix]:
    """The (z, y, x) values of one grid within a layer of zeros, and where they lie.

    The matrix takes the index (x, y, z) of a value to its place in the world.
    """
    place, data = Place(path), read_unpacked(path)
    if not data.startswith(b" BDV"):
        place.fail("is not an OpenVDB file")
    if importlib.util.find_spec("tinyvdb") is None:
        place.fail('an OpenVDB file needs: pip install "rjmlt[vdb]"')
    import tinyvdb

    try:
        with tinyvdb.from_bytes(data) as file:
            file.read_grids()
            grids = {grid.name: grid for grid in map(file.grid, range(file.grid_count))}
            if name not in grids:
                place.fail(f"has no grid {name!r}{choices(name, list(grids))}")
            return _dense(Place(path, f"grid {name!r}"), grids[name])
    except (tinyvdb.VDBError, UnicodeDecodeError) as error:
        place.fail(f"is damaged, or uses a feature that tinyvdb lacks ({error})")


def _dense(place: Place, grid: Any) -> tuple[NDArray[np.float32], Matrix]:
    if not grid.type_name.startswith("Tree_float_"):
        place.fail(f"must hold floats, but it is a {grid.type_name}")
    if background := grid.float_background():
        place.fail(f"is no fog volume, as its background is {background:g}; is it a level set?")
    # tinyvdb 0.9 reads tiles as zeros. Only the count of active voxels tells of them.
    stated, found = grid.metadata.get("file_voxel_count"), grid.active_voxel_count()
    if stated is None:
        place.warn("it has no count of its voxels, so any tiles in it are lost unnoticed")
    elif stated != found:
        place.fail(
            f"only {found} of its {stated} voxels can be read, as tiles are not supported; "
            "save it with its tiles voxelized, or pass a NumPy array to Grid"
        )
    low, high = grid.active_bbox() or ((0, 0, 0), (1, 1, 1))
    size = [b - a for a, b in zip(low, high, strict=True)]
    if min(size) < 1 or math.prod(size) > limits.VOXELS:
        place.fail(f"spans {' x '.join(map(str, size))} voxels; the limit is {limits.VOXELS}")
    values = np.pad(np.asarray(grid.materialize_dense(low, high), np.float32), 1)
    shift = np.eye(4)
    shift[:3, 3] = np.subtract(low, 1)
    return values, _index_to_world(place, grid.transform) @ shift


def _index_to_world(place: Place, transform: dict[str, Any]) -> Matrix:
    if transform["type"] == "affine":
        return np.array(transform["matrix"], np.float64).T
    if transform["type"] not in _SCALINGS:
        place.fail(f"a transform of the type {transform['type']!r} is not supported")
    matrix = np.diag([*transform["scale"], 1.0])
    matrix[:3, 3] = transform["translation"]
    return matrix
