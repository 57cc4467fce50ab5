"""Tungsten's transforms: a 4x4 matrix in row order, or a position, axes, scale and rotation."""

import numpy as np
from numpy.typing import NDArray

from rjmlt._arrays import IDENTITY, Matrix
from rjmlt._readers.json_nodes import Node
from rjmlt.scene import _checks as checks
from rjmlt.scene import rotate
from rjmlt.scene._transforms import unit

_X, _Y, _Z = range(3)
_VECTOR = checks.several(3, checks.finite, or_one=True)
_MATRIX = checks.several(16, checks.finite)

# The order of Gram-Schmidt orthogonalisation, by the set of axes that the file gives.
_PRECEDENCE: dict[frozenset[int], tuple[int, int, int]] = {
    frozenset({_X}): (_X, _Z, _Y),
    frozenset({_Y}): (_Y, _Z, _X),
    frozenset({_X, _Y}): (_Y, _X, _Z),
    frozenset({_X, _Z}): (_Z, _X, _Y),
}
_VANISHING = 1e-5  # The squared length under which an axis counts as parallel to another.


def read_transform(owner: Node) -> Matrix:
    """The "transform" of `owner`, which may be singular."""
    node = owner.get("transform")
    if node is None or node.value == {}:
        return IDENTITY
    if isinstance(node.value, list):
        matrix = np.reshape(node.call(_MATRIX, node.value), (4, 4)).astype(np.float64)
        if np.abs(matrix[3, :3]).max() > 1e-6:
            node.warn("the last four numbers are ignored; is the matrix transposed?")
        matrix[3] = IDENTITY[3]
        return matrix

    matrix = IDENTITY.copy()
    matrix[:3, 3] = node.read("position", _VECTOR, (0, 0, 0))
    matrix[:3, :3] = _read_axes(node, matrix[:3, 3]) * node.read("scale", _VECTOR, (1, 1, 1))
    x, y, z = node.read("rotation", _VECTOR, (0, 0, 0))
    if x or y or z:
        # Tungsten rotates clockwise about y, and counter-clockwise about x and z.
        turn = rotate((0, 1, 0), -y) @ rotate((1, 0, 0), x) @ rotate((0, 0, 1), z)
        matrix[:3, :3] = turn[:3, :3] @ matrix[:3, :3]
    node.report_unused()
    return matrix


def _read_axes(node: Node, position: NDArray[np.float64]) -> Matrix:
    """The right-handed orthonormal frame, in columns, for the axes that a transform gives."""
    given: dict[int, NDArray[np.float64]] = {}
    keys = (("look_at", _Z), ("up", _Y), ("x_axis", _X), ("y_axis", _Y), ("z_axis", _Z))
    for key, axis in keys:
        if vector := node.read(key, _VECTOR, ()):
            given[axis] = np.array(vector) - (position if key == "look_at" else 0)
    if not given:
        return IDENTITY[:3, :3]
    axes = np.eye(3)
    for axis, vector_given in given.items():
        axes[axis] = vector_given

    first, second, third = _PRECEDENCE.get(frozenset(given), (_Z, _Y, _X))
    if not axes[first].any():
        aimed = first == _Z and "z_axis" not in node.value
        node.fail("look_at equals position" if aimed else f"its {'xyz'[first]} axis is zero")
    a = axes[first] = unit(axes[first])
    b = axes[second] - a * (a @ axes[second])
    if b @ b < _VANISHING:
        b = np.cross(a, (0, 1, 0) if abs(a[0]) > abs(a[1]) else (1, 0, 0))
    b = axes[second] = unit(b)
    c = axes[third] - a * (a @ axes[third]) - b * (b @ axes[third])
    axes[third] = np.cross(a, b) if c @ c < _VANISHING else unit(c)

    if np.linalg.det(axes) < 0:
        axes[next((axis for axis in (_X, _Y) if axis not in given), _Z)] *= -1
    return axes.T
