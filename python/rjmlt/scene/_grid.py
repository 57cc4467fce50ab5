"""Grids of voxels, which make a medium heterogeneous."""

import os
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rjmlt._arrays import IDENTITY, Matrix, frozen
from rjmlt._errors import Invalid
from rjmlt._files.place import Place
from rjmlt._files.volumes import cube_to_box, without_negatives
from rjmlt._files.volumes.vdb import read_vdb
from rjmlt._files.volumes.vol import read_vol
from rjmlt.scene import _checks as checks
from rjmlt.scene._checks import Checked
from rjmlt.scene._transforms import affine

Border: TypeAlias = Literal["clamp", "zero", "repeat", "samples"]

_PADDING: dict[str, Any] = {"clamp": "edge", "zero": "constant", "repeat": "wrap"}


def _values(value: Any) -> NDArray[np.float32]:
    array = (
        np.asarray(value) if getattr(value, "dtype", None) == np.bool_ else checks.numeric(value)
    )
    if array.ndim not in (3, 4) or array.shape[3:] not in ((), (1,), (3,)) or not array.size:
        raise Invalid(f"must have shape (z, y, x) or (z, y, x, 3), not {array.shape}")
    checks.require_finite(array)
    if array.min() < 0:
        index = [int(i) for i in np.unravel_index(array.argmin(), array.shape)]
        raise Invalid(f"must not be negative, but {index} is {array.min():g}")
    return frozen(array.reshape(*array.shape[:3], -1), np.float32)


@dataclass(frozen=True, eq=False, repr=False)
class Grid(Checked):
    """Voxels that fill the cube |x|, |y|, |z| <= 1/2, as a Cube with the same transform does.

    Attributes:
        values: Grey (z, y, x) or RGB (z, y, x, 3), at the voxels' centres. Each index grows with
            its coordinate. Stored with four dimensions, as float32.
        transform: A 4x4 matrix from the cube to the world. A shape's transform does not move it.
        trilinear: Interpolate between voxels, rather than take the nearest.
        border: What is interpolated in the half voxel next to the cube's faces. "clamp" keeps the
            outermost values, "zero" takes the next ones to be 0, and "repeat" takes them from the
            opposite side. With "samples", the outermost values lie on the faces.
    """

    values: Annotated[NDArray[Any], _values]
    transform: Annotated[Matrix, affine] = field(default_factory=lambda: IDENTITY)
    _: KW_ONLY
    trilinear: Annotated[bool, checks.flag] = True
    border: Annotated[Border, checks.word((*_PADDING, "samples"))] = "clamp"

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], name: str = "density") -> Self:
        """Reads Mitsuba's .vol file, or the grid `name` of an OpenVDB file (.vdb).

        Its `transform` puts it where the file says. OpenVDB needs the extra `vdb`.
        """
        place = Place(Path(path))
        border: Border
        if place.file.name.lower().endswith((".vdb", ".vdb.gz")):
            values, to_world = read_vdb(place.file, name)
            box, border = np.array([(0, 0, 0), np.subtract(values.shape[::-1], 1)]), "samples"
        else:
            vol = read_vol(place.file)
            values, to_world, box, border = vol.values, IDENTITY, vol.box, "clamp"
        transform = to_world @ cube_to_box(place, box)
        return place.call(cls, without_negatives(place, values), transform, border=border)

    def _check_together(self) -> None:
        if self.border == "samples" and not self.trilinear:
            self._refuse("border", "cannot be 'samples' unless the grid is trilinear")
        if self.border == "samples" and min(self.values.shape[:3]) < 2:
            self._refuse("values", "needs 2 or more along each axis, to lie on the faces")

    def _padded(self) -> NDArray[np.float32] | None:
        """The values with a layer of voxels around them, if interpolation needs one."""
        if not self.trilinear or self.border == "samples":
            return None
        return np.asarray(np.pad(self.values, [(1, 1)] * 3 + [(0, 0)], _PADDING[self.border]))

    def __repr__(self) -> str:
        return f"Grid(<{self.values.shape}>, trilinear={self.trilinear}, border={self.border!r})"
