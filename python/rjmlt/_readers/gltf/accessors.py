"""glTF's accessors: typed arrays in buffers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rjmlt._files import limits
from rjmlt._readers.gltf.document import Document, required, size
from rjmlt._readers.json_nodes import Node, boolean, whole

_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}


def read_accessor(
    document: Document, reference: Node, *types: str, unpacked: NDArray[Any] | None = None
) -> NDArray[Any]:
    """A row for each element of an accessor, which must have one of the `types`.

    Normalised integers become floats, and other values keep their type.

    Args:
        unpacked: The values, if they come from a compressed mesh and not from a buffer view.
    """
    accessor = document.target(reference, "accessors")
    kind = accessor.require("type").text()
    if kind not in types:
        reference.fail(f"{accessor.place} must be a {' or '.join(types)}, not {kind[:20]!r}")
    if unpacked is None:
        return document.once(_read, accessor)
    if unpacked.shape[1:] != (_WIDTHS[kind],):
        reference.fail(f"the compressed values are not of the type {kind}")
    return _denormalized(accessor, unpacked)


def read_floats(document: Document, reference: Node, kind: str) -> NDArray[np.float64]:
    """As `read_accessor`, for values that must be finite."""
    return finite_floats(reference, read_accessor(document, reference, kind))


def finite_floats(reference: Node, values: NDArray[Any]) -> NDArray[np.float64]:
    values = values.astype(np.float64)
    if not (finite := np.isfinite(values).all(axis=1)).all():
        reference.fail(f"element {np.argmin(finite)} is not finite")
    return values


def _read(document: Document, accessor: Node) -> NDArray[Any]:
    dtype, width = _component_type(accessor), _WIDTHS[accessor.value["type"]]
    count = required(accessor, "count", whole(0, 3 * limits.COUNT))
    stored = (
        _stored(document, accessor, count, width, dtype) if accessor.get("bufferView") else None
    )
    document.reserve(accessor, 4 * count * width)
    values = np.zeros((count, width), dtype) if stored is None else stored
    if sparse := accessor.get("sparse"):
        changed, indices = required(sparse, "count", whole(0, count)), sparse.require("indices")
        rows = _stored(document, indices, changed, 1, _component_type(indices))[:, 0]
        if rows.dtype.kind != "u" or (changed and rows.max() >= count):
            indices.fail(f"these must be unsigned integers below {count}")
        values = values.copy()
        values[rows] = _stored(document, sparse.require("values"), changed, width, dtype)
    return _denormalized(accessor, values)


def _component_type(owner: Node) -> np.dtype[Any]:
    code = required(owner, "componentType", size)
    if code not in _COMPONENTS:
        owner.fail(f"unknown componentType {code}; choose from {', '.join(map(str, _COMPONENTS))}")
    return np.dtype(_COMPONENTS[code])


def _stored(
    document: Document, owner: Node, count: int, width: int, dtype: np.dtype[Any]
) -> NDArray[Any]:
    data, stride = document.view(owner.require("bufferView"))
    start, packed = owner.read("byteOffset", size, 0), width * dtype.itemsize
    if 0 < stride < packed:
        owner.fail(f"its elements of {packed} bytes overlap at the view's stride of {stride}")
    if not count:
        return np.zeros((0, width), dtype)
    stride = stride or packed
    if (end := start + stride * (count - 1) + packed) > len(data):
        owner.fail(f"it ends at byte {end}, but its buffer view has only {len(data)}")
    return np.ndarray((count, width), dtype, data, start, (stride, dtype.itemsize))


def _denormalized(accessor: Node, values: NDArray[Any]) -> NDArray[Any]:
    if not accessor.read("normalized", boolean, False) or values.dtype.kind == "f":
        return values
    return np.asarray(np.maximum(values / np.iinfo(values.dtype).max, -1), np.float32)
