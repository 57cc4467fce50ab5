"""Array helpers and constants that both the file codecs and the scene objects use."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

# The core computes in single precision.
LARGEST = float(np.finfo(np.float32).max)


def frozen(array: NDArray[Any], dtype: DTypeLike | None = None) -> NDArray[Any]:
    """A contiguous array that nobody can change. Copies `array` unless it is one already.

    A cleared `writeable` flag is no proof, as the owner can set it again; `bytes` beneath it is.
    """
    result = np.ascontiguousarray(array, dtype)
    owner: object = result
    while isinstance(owner, np.ndarray):
        owner = owner.base
    if isinstance(owner, bytes) and not result.flags.writeable and result.flags.aligned:
        return result
    return np.frombuffer(result.tobytes(), result.dtype).reshape(result.shape)


Matrix: TypeAlias = NDArray[np.float64]

IDENTITY: Matrix = frozen(np.eye(4))
