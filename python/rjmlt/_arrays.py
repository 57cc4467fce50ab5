"""Array helpers and constants that both the file codecs and the scene objects use."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

# The core computes in single precision.
LARGEST = float(np.finfo(np.float32).max)


def frozen(array: NDArray[Any], dtype: DTypeLike | None = None) -> NDArray[Any]:
    """An immutable, contiguous form of `array`, copied unless it already is one.

    Clearing the `writeable` flag is not enough, as the array's owner can set it again. An array is
    immutable only if its memory belongs to a `bytes` object.
    """
    result = np.ascontiguousarray(array, dtype)
    owner: object = result.base
    while isinstance(owner, np.ndarray):
        owner = owner.base
    if isinstance(owner, bytes) and not result.flags.writeable and result.flags.aligned:
        return result
    return np.ndarray(result.shape, result.dtype, result.tobytes())


Matrix: TypeAlias = NDArray[np.float64]

IDENTITY: Matrix = frozen(np.eye(4))
