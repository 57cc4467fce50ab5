"""Many copies of the same shapes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from rjmlt._arrays import IDENTITY, frozen
from rjmlt._errors import Invalid
from rjmlt.scene import _checks as checks
from rjmlt.scene._checks import Checked
from rjmlt.scene._shapes import Round, Shape
from rjmlt.scene._transforms import affine, is_skewed, is_stretched


def _transforms(value: Any) -> NDArray[np.float64]:
    array = checks.numeric(value)
    if array.ndim != 3 or array.shape[1:] != (4, 4):
        raise Invalid(f"must have shape (n, 4, 4), not {array.shape}")
    checks.require_finite(array)
    array = frozen(array, np.float64)
    axes = array[:, :3, :3]
    flat = np.abs(np.linalg.det(axes)) <= 1e-8 * np.linalg.norm(axes, axis=1).prod(axis=1)
    for index in np.flatnonzero(flat | (array[:, 3] != IDENTITY[3]).any(axis=1)):
        try:
            affine(array[index])
        except Invalid as cause:
            raise Invalid(f"item {index} {cause}") from None
    return array


@dataclass(frozen=True, eq=False)
class Instances(Checked):
    """A group of shapes that is stored once, and appears once for each transform.

    Attributes:
        shapes: The group. One that emits is stored for each transform, as a light of its own.
        transforms: (n, 4, 4) matrices, each applied after a shape's own. They may stretch and
            shear a sphere, disk or cylinder, unless it emits.
    """

    shapes: Annotated[Sequence[Shape], checks.instances(Shape)]
    transforms: Annotated[Sequence[NDArray[Any]] | NDArray[Any], _transforms] = field(repr=False)

    def _check_together(self) -> None:
        if any(isinstance(shape, Round) and shape._emits() for shape in self.shapes):
            for index, matrix in enumerate(self.transforms):
                if is_skewed(matrix) or is_stretched(matrix):
                    self._refuse("transforms", f"item {index} stretches a round shape that emits")
