"""Transforms: plain 4x4 arrays that act on column vectors, so `a @ b` applies `b` first."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rjmlt._arrays import IDENTITY, Matrix, frozen
from rjmlt._errors import Invalid, SceneError
from rjmlt.scene import _checks as checks
from rjmlt.scene._checks import Check, Vector

# Loose enough for a rotation matrix that a file gives to four decimals.
_SKEW_TOLERANCE = 1e-3


def translate(x: float, y: float, z: float) -> Matrix:
    """The 4x4 matrix that moves points by (x, y, z)."""
    matrix = np.eye(4)
    matrix[:3, 3] = checked_argument("translate", "each offset", checks.point, (x, y, z))
    return matrix


def scale(x: float, y: float | None = None, z: float | None = None) -> Matrix:
    """The 4x4 matrix that scales about the origin, by one factor or by one for each axis."""
    factors = (x, x, x) if y is None and z is None else (x, y, z)
    return np.diag([*checked_argument("scale", "each factor", checks.point, factors), 1.0])


def rotate(axis: Vector, degrees: float) -> Matrix:
    """The 4x4 matrix that turns about `axis`, counter-clockwise as seen from its tip."""
    x, y, z = unit(checked_argument("rotate", "axis", checks.direction, axis)).tolist()
    angle = math.radians(checked_argument("rotate", "degrees", checks.finite, degrees))
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    matrix = np.eye(4)
    matrix[:3, :3] += math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross
    return matrix


def checked_argument(function: str, name: str, check: Check, value: object) -> Any:
    try:
        return check(value)
    except Invalid as cause:
        raise SceneError(f"{function}(): {name} {cause}") from None


def unit(vector: ArrayLike) -> NDArray[np.float64]:
    array = np.asarray(vector, np.float64)
    return array / math.hypot(*array)


def frame(normal: ArrayLike) -> Matrix:
    """An orthonormal, right-handed basis as rows, the last being `normal`; the identity for +z.

    Duff et al., "Building an Orthonormal Basis, Revisited" (2017).
    """
    x, y, z = unit(normal)
    sign = math.copysign(1.0, z)
    a = -1 / (sign + z)
    return np.array(
        [
            [1 + sign * x * x * a, sign * x * y * a, -sign * x],
            [x * y * a, sign + y * y * a, -y],
            [x, y, z],
        ]
    )


def axis_lengths(matrix: Matrix) -> NDArray[np.float64]:
    """The factors by which a transform stretches the x, y and z axes."""
    lengths: NDArray[np.float64] = np.hypot.reduce(matrix[:3, :3], axis=0)
    return lengths


def handedness(matrix: Matrix) -> int:
    """1 for an ordinary transform, -1 for one that mirrors, and 0 for one that flattens space."""
    # Plain floats: a scene has thousands of transforms, and NumPy is slow on so few numbers.
    x, y, z = matrix[:3, :3].T.tolist()
    volume = sum(x[i] * (y[i - 2] * z[i - 1] - y[i - 1] * z[i - 2]) for i in range(3))
    if abs(volume) <= 1e-9 * math.hypot(*x) * math.hypot(*y) * math.hypot(*z):
        return 0
    return 1 if volume > 0 else -1


def is_singular(matrix: Matrix) -> bool:
    return handedness(matrix) == 0


def is_skewed(matrix: Matrix) -> bool:
    """Whether an invertible transform changes the angles between the axes."""
    axes = matrix[:3, :3] / axis_lengths(matrix)
    return bool(np.abs(axes.T @ axes - np.eye(3)).max() > _SKEW_TOLERANCE)


def is_stretched(matrix: Matrix) -> bool:
    """Whether a transform scales the axes unequally."""
    lengths = axis_lengths(matrix)
    return bool(np.ptp(lengths) > _SKEW_TOLERANCE * lengths.max())


def rotation_part(matrix: Matrix) -> Matrix:
    """The orthogonal 3x3 matrix nearest to an invertible transform; it mirrors if that does."""
    left, _, right = np.linalg.svd(matrix[:3, :3] / axis_lengths(matrix))
    rotation: Matrix = left @ right
    return rotation


def affine(value: Any) -> Matrix:
    """Checks an invertible 4x4 transform."""
    matrix = checks.numeric(value)
    if matrix is IDENTITY:
        return matrix
    if matrix.shape != (4, 4):
        raise Invalid(f"must have shape (4, 4), not {matrix.shape}")
    checks.require_finite(matrix)
    matrix = frozen(matrix, np.float64)
    if np.abs(matrix[3] - IDENTITY[3]).max() > 1e-6:
        raise Invalid(f"must end in the row [0, 0, 0, 1], not {matrix[3].tolist()}; transposed?")
    if is_singular(matrix):
        raise Invalid("must be invertible, but it flattens space; is a scale zero?")
    return matrix


def similarity(value: Any) -> Matrix:
    """Checks a similarity transform: rotation, mirroring, translation and uniform scale."""
    matrix = affine(value)
    if is_skewed(matrix) or is_stretched(matrix):
        raise Invalid("must not shear, and must scale all axes alike")
    return matrix


def are_parallel(first: Vector, second: Vector) -> bool:
    return bool(np.linalg.norm(np.cross(unit(first), unit(second))) < 1e-9)


def view_axes(direction: Vector, up: Vector) -> Matrix:
    """The orthonormal rows right, up and forward of a view along `direction`."""
    forward = unit(direction)
    right = unit(np.cross(forward, up))
    return np.array([right, np.cross(right, forward), forward])
