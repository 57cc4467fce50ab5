"""Transforms: plain 4x4 arrays that act on column vectors, so `a @ b` applies `b` first."""

import functools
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
_MODERATE = 1e10  # Smaller entries keep a unit shape well within the limit on coordinates.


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
    x, y, z = checked_argument("rotate", "axis", checks.direction, axis)
    angle = math.radians(checked_argument("rotate", "degrees", checks.finite, degrees))
    length = math.hypot(x, y, z)
    x, y, z = x / length, y / length, z / length
    skew = np.array((0.0, -z, y, z, 0.0, -x, -y, x, 0.0)).reshape(3, 3)
    matrix = IDENTITY.copy()
    matrix[:3, :3] += math.sin(angle) * skew + ((1 - math.cos(angle)) * skew).dot(skew)
    return matrix


def checked_argument(function: str, name: str, check: Check, value: object) -> Any:
    try:
        return check(value)
    except Invalid as cause:
        raise SceneError(f"{function}(): {name} {cause}") from None


def unit(vector: ArrayLike) -> NDArray[np.float64]:
    array = np.asarray(vector, np.float64)
    return array / math.hypot(*array)


def cross(first: NDArray[np.float64], second: NDArray[np.float64]) -> NDArray[np.float64]:
    """As `np.cross`, which is much slower for one pair of vectors."""
    (a, b, c), (x, y, z) = first.tolist(), second.tolist()
    return np.array((b * z - c * y, c * x - a * z, a * y - b * x))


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


# The tests below use plain floats: a scene may have a million transforms, and NumPy is slow on so
# few numbers.


def is_moderate(matrix: Matrix) -> bool:
    """Whether a transform is affine, and its entries are far from any limit."""
    x, y, z, last = matrix.tolist()
    return last == [0.0, 0.0, 0.0, 1.0] and math.hypot(*x, *y, *z) < _MODERATE


def handedness(matrix: Matrix) -> int:
    """1 for an ordinary transform, -1 for one that mirrors, and 0 for one that flattens space."""
    (a, b, c), (d, e, f), (g, h, i) = matrix[:3, :3].tolist()
    volume = a * (e * i - f * h) + d * (c * h - b * i) + g * (b * f - c * e)
    if abs(volume) <= 1e-9 * math.hypot(a, d, g) * math.hypot(b, e, h) * math.hypot(c, f, i):
        return 0
    return 1 if volume > 0 else -1


def is_singular(matrix: Matrix) -> bool:
    return handedness(matrix) == 0


def _distortion(matrix: Matrix, tolerance: float = _SKEW_TOLERANCE) -> tuple[bool, bool]:
    """Whether a transform is skewed, and whether it is stretched."""
    (a, b, c), (d, e, f), (g, h, i) = matrix[:3, :3].tolist()
    if not (b or c or d or f or g or h) and abs(a) == abs(e) == abs(i):
        return False, False
    x, y, z = math.hypot(a, d, g), math.hypot(b, e, h), math.hypot(c, f, i)
    skewed = (
        abs(a * b + d * e + g * h) > tolerance * x * y
        or abs(b * c + e * f + h * i) > tolerance * y * z
        or abs(c * a + f * d + i * g) > tolerance * z * x
    )
    shortest, _, longest = sorted((x, y, z))
    return skewed, longest - shortest > tolerance * longest


def is_skewed(matrix: Matrix) -> bool:
    """Whether an invertible transform changes the angles between the axes."""
    return _distortion(matrix)[0]


def is_stretched(matrix: Matrix) -> bool:
    """Whether a transform scales the axes unequally."""
    return _distortion(matrix)[1]


def is_distorted(matrix: Matrix) -> bool:
    """Whether a transform is skewed or stretched."""
    return True in _distortion(matrix)


def rotation_part(matrix: Matrix) -> Matrix:
    """The orthogonal 3x3 matrix nearest to an invertible transform; it mirrors if that does."""
    axes = np.asarray(matrix[:3, :3] / axis_lengths(matrix), np.float64)
    return _nearest_orthogonal(axes.tobytes()).copy()


def scale_and_rotation(matrix: Matrix) -> tuple[float, Matrix]:
    """The mean scale of a similarity transform, and its `rotation_part` but for rounding."""
    if True in _distortion(matrix, 1e-14):
        return float(axis_lengths(matrix).mean()), rotation_part(matrix)
    length = math.hypot(*matrix[:3, 0].tolist())
    return length, matrix[:3, :3] / length


@functools.lru_cache(64)  # Most shapes of a large scene are turned alike, or not at all.
def _nearest_orthogonal(entries: bytes) -> Matrix:
    left, _, right = np.linalg.svd(np.frombuffer(entries).reshape(3, 3))
    rotation: Matrix = left @ right
    return rotation


def affine(value: Any) -> Matrix:
    """Checks an invertible 4x4 transform."""
    matrix = checks.numeric(value)
    if matrix is IDENTITY:
        return matrix
    if matrix.shape != (4, 4):
        raise Invalid(f"must have shape (4, 4), not {matrix.shape}")
    if not is_moderate(matrix):
        checks.require_finite(matrix)
        if np.abs(matrix[3] - IDENTITY[3]).max() > 1e-6:
            last = matrix[3].astype(np.float64).tolist()
            raise Invalid(f"must end in the row [0, 0, 0, 1], not {last}; transposed?")
    matrix = frozen(matrix, np.float64)
    if is_singular(matrix):
        raise Invalid("must be invertible, but it flattens space; is a scale zero?")
    return matrix


def similarity(value: Any) -> Matrix:
    """Checks a similarity transform: rotation, mirroring, translation and uniform scale."""
    matrix = affine(value)
    if is_distorted(matrix):
        raise Invalid("must not shear, and must scale all axes alike")
    return matrix


def are_parallel(first: Vector, second: Vector) -> bool:
    return bool(np.linalg.norm(np.cross(unit(first), unit(second))) < 1e-9)


def view_axes(direction: Vector, up: Vector) -> Matrix:
    """The orthonormal rows right, up and forward of a view along `direction`."""
    forward = unit(direction)
    right = unit(np.cross(forward, up))
    return np.array([right, np.cross(right, forward), forward])
