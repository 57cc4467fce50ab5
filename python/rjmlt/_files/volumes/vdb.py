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
from rjmlt._files.volumes.vdb_tree import Tree, read_tree

# The bytes that each type of transform takes in a file.
_TRANSFORMS = {"scale": 120, "uniform_scale": 120, "affine": 128}
_TRANSFORMS |= {"scale_translate": 144, "uniform_scale_translate": 144}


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
            indices = {file.grid(index).name: index for index in range(file.grid_count)}
            if name not in indices:
                place.fail(f"has no grid {name!r}{choices(name, list(indices))}")
            return _dense(Place(path, f"grid {name!r}"), file, indices[name])
    except (tinyvdb.VDBError, UnicodeDecodeError, SystemError) as error:
        # tinyvdb leaves some errors pending, and Python then raises a SystemError from them.
        cause = error.__cause__ or error
        place.fail(f"is damaged, or uses a feature that tinyvdb lacks ({cause})")


def _dense(place: Place, file: Any, index: int) -> tuple[NDArray[np.float32], Matrix]:
    grid = file.grid(index)
    if not grid.type_name.startswith("Tree_float_5_4_3"):
        place.fail(f"must hold floats, but it is a {grid.type_name}")
    if background := grid.float_background():
        place.fail(f"is no fog volume, as its background is {background:g}; is it a level set?")
    to_world, cubes = _index_to_world(place, grid.transform), _tree(place, file, index).cubes
    cubes = cubes or [([0, 0, 0], 1, 0)]
    corners, sides = np.array([cube[0] for cube in cubes]), np.array([[cube[1]] for cube in cubes])
    low = corners.min(axis=0)
    size = ((corners + sides).max(axis=0) - low).tolist()
    if math.prod(size) > limits.VOXELS:
        place.fail(f"spans {' x '.join(map(str, size))} voxels; the limit is {limits.VOXELS}")
    values = np.zeros(np.add(size[::-1], 2), np.float32)
    for (x, y, z), (_, side, inside) in zip((corners - low + 1).tolist(), cubes, strict=True):
        values[z : z + side, y : y + side, x : x + side] = inside
    shift = np.eye(4)
    shift[:3, 3] = low - 1
    return values, to_world @ shift


def _tree(place: Place, file: Any, index: int) -> Tree:
    """A grid's tree, checked against the count of voxels that the file may state."""
    sizes = [_TRANSFORMS.get(file.grid(i).transform["type"], 0) for i in range(file.grid_count)]
    try:
        tree = read_tree(file.to_bytes(compression=0), index, sizes)
    except ValueError as error:
        place.fail(f"its tree cannot be read: {error}")
    if (stated := file.grid(index).metadata.get("file_voxel_count")) not in (None, tree.active):
        place.fail(f"is damaged: it has {tree.active} active voxels, but states {stated}")
    return tree


def _index_to_world(place: Place, transform: dict[str, Any]) -> Matrix:
    if transform["type"] == "affine":
        return np.array(transform["matrix"], np.float64).T
    if transform["type"] not in _TRANSFORMS:
        place.fail(f"a transform of the type {transform['type']!r} is not supported")
    matrix = np.diag([*transform["scale"], 1.0])
    matrix[:3, 3] = transform["translation"]
    return matrix
