"""Passes, or arbitrary output variables (AOVs): their names, and their layers in an EXR file."""

from collections.abc import Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rjmlt import _arguments
from rjmlt._errors import choices
from rjmlt.scene._camera import AOVS

Arrays = dict[str, NDArray[Any]]

# Camera rays for each pixel. The denoiser copies any noise in its guides into the image.
SAMPLES, GUIDE_SAMPLES = 16, 32

# The channels of each entry that `Result.aovs` can have.
CHANNELS = {
    "albedo": "RGB",
    "normal": "XYZ",
    "depth": "Z",
    "alpha": "A",
    "shape": "Y",
    "variance": "RGB",
    "noisy": "RGB",
}


def checked_names(value: object) -> tuple[str, ...]:
    """The argument `aovs` of `render`, without repeats."""
    value = sorted(value, key=str) if isinstance(value, Set) else value
    names = []
    for name in _arguments.sequence("aovs", value, 'a sequence of names such as ("albedo",)'):
        if not isinstance(name, str):
            raise TypeError(f"aovs must hold names such as 'albedo', not {name!r}")
        if name not in AOVS:
            raise ValueError(f"unknown pass {name!r}{choices(name, AOVS)}")
        names.append(name)
    return tuple(dict.fromkeys(names))


def exr_channels(aovs: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[np.float32]]:
    """Each channel of each pass, under a name such as "normal.X"."""
    return {
        f"{name}.{channel}": np.atleast_3d(values)[:, :, index].astype(np.float32)
        for name, values in aovs.items()
        for index, channel in enumerate(CHANNELS[name])
    }
