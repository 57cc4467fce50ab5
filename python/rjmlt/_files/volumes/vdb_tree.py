"""The active values in the tree of an OpenVDB grid: its leaves, and its tiles of one value.

tinyvdb decodes all versions and codecs of the format, but has no accessor for tiles, and miscounts
the leaves of some trees. So both are taken from the uncompressed file that it writes, in which each
node is its masks and a plain table.
"""

import io
import math
import struct
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

_HEADER_BYTES = 57
_ROOT_SIDE, _LEAF_SIDE, _LEAF_MASK_BYTES = 4096, 8, 64
_ENTRIES_PER_SIDE = {4096: 32, 128: 16}  # Of the two kinds of inner node, by their side in voxels.
_ALL_VALUES = 6  # The code of a table from which nothing is left out.


@dataclass
class Tree:
    """Cubes of voxels.

    Attributes:
        cubes: The lowest index (x, y, z) of each, its side, and its value or (z, y, x) values.
        active: The number of active voxels in them.
    """

    cubes: list[tuple[list[int], int, Any]] = field(default_factory=list)
    active: int = 0


def read_tree(plain: bytes, index: int, transform_bytes: list[int]) -> Tree:
    """The tree of a grid of the type Tree_float_5_4_3 in an uncompressed file. Raises ValueError.

    Args:
        transform_bytes: The size of each grid's transform, after the name of its type.
    """
    stream = _Stream(plain)
    stream.seek(_HEADER_BYTES)
    stream.skip_metadata()
    grids = []
    for _ in range(*stream.take("i")):
        name, kind, parent = stream.text(), stream.text(), stream.text()
        start, _, end = stream.take("3q")
        grids.append((name, kind, parent, start))
        stream.seek(end)
    if parent := grids[index][2]:  # An instance shares the tree of another grid.
        index = [name for name, *_ in grids].index(parent)
    _, kind, _, start = grids[index]
    stream.seek(start + 4)
    stream.skip_metadata()
    stream.text()
    stream.seek(transform_bytes[index], io.SEEK_CUR)
    return _TreeReader(stream, "<f2" if kind.endswith(b"_HalfFloat") else "<f4").read()


class _Stream(io.BytesIO):
    def take(self, layout: str) -> tuple[Any, ...]:
        try:
            return struct.unpack(f"<{layout}", self.read(struct.calcsize(f"<{layout}")))
        except struct.error:
            raise ValueError("it is cut short") from None

    def text(self) -> bytes:
        return self.read(*self.take("I"))

    def skip_metadata(self) -> None:
        """Each entry is a name, a type and a value, all stored as text is."""
        for _ in range(3 * self.take("I")[0]):
            self.text()


class _TreeReader:
    """The nodes come depth first, and then the values of the leaves in the same order."""

    def __init__(self, stream: _Stream, dtype: str) -> None:
        self._stream, self._dtype = stream, np.dtype(dtype)
        self._tree = Tree()
        self._leaves: list[list[int]] = []

    def read(self) -> Tree:
        _, _, tiles, children = self._stream.take("ifII")
        for _ in range(tiles):
            *corner, value, is_active = self._stream.take("3if?")
            if is_active:
                self._add(corner, _ROOT_SIDE, value, _ROOT_SIDE**3)
        for _ in range(children):
            self._read_node(np.array(self._stream.take("3i")), _ROOT_SIDE)
        shape = (_LEAF_SIDE,) * 3
        for corner in self._leaves:
            is_active = self._mask(shape)
            values = np.where(is_active, self._table(shape), 0).T
            self._add(corner, _LEAF_SIDE, values, int(np.count_nonzero(is_active)))
        return self._tree

    def _add(self, corner: list[int], side: int, values: Any, active: int) -> None:
        self._tree.cubes.append((corner, side, values))
        self._tree.active += active

    def _read_node(self, corner: NDArray[Any], side: int) -> None:
        shape = (_ENTRIES_PER_SIDE[side],) * 3
        step = side // shape[0]
        is_child, is_active, values = self._mask(shape), self._mask(shape), self._table(shape)
        for entry in np.argwhere(is_active & ~is_child):
            self._add((corner + step * entry).tolist(), step, values[tuple(entry)], step**3)
        children = corner + step * np.argwhere(is_child)
        if step == _LEAF_SIDE:
            self._leaves += children.tolist()
            self._stream.seek(_LEAF_MASK_BYTES * len(children), io.SEEK_CUR)
            return
        for child in children:
            self._read_node(child, step)

    def _mask(self, shape: tuple[int, ...]) -> NDArray[np.bool_]:
        packed = np.frombuffer(self._stream.read(math.prod(shape) // 8), np.uint8)
        return np.unpackbits(packed, bitorder="little").view(np.bool_).reshape(shape)

    def _table(self, shape: tuple[int, ...]) -> NDArray[Any]:
        if self._stream.take("B") != (_ALL_VALUES,):
            raise ValueError("a node's table is in an unknown form")
        data = self._stream.read(math.prod(shape) * self._dtype.itemsize)
        return np.frombuffer(data, self._dtype).reshape(shape)
