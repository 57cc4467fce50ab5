"""Makes an Environment of a sky, and a Sun of an irradiance."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from rjmlt._arrays import Matrix
from rjmlt._files.text_numbers import Floats
from rjmlt.scene._checks import Vector
from rjmlt.scene._lights import DirectionalLight, Environment, Light, Sun
from rjmlt.scene._textures import Bitmap, wrapped_map
from rjmlt.scene._transforms import frame

SkyRadiance: TypeAlias = Callable[[Floats, Floats], Floats]
"""RGB radiance from the angles to the zenith and to the sun, in arrays of shape (..., 1)."""

SUN_ANGLE = 0.2679
"""The sun's mean angular radius in degrees."""

_COLUMNS = 512
_LEAST_ANGLE = 1e-4  # The core's smallest Sun, in degrees.


def solid_angle(degrees: float) -> float:
    """The solid angle of a disk of this angular radius."""
    return 4 * math.pi * math.sin(math.radians(degrees) / 2) ** 2


def sun_light(direction: Vector, irradiance: Floats, degrees: float) -> list[Light]:
    """A list with a sun of this angular radius, or an empty one if it is black."""
    if not irradiance.any():
        return []
    if degrees < _LEAST_ANGLE:
        return [DirectionalLight(direction, irradiance)]
    return [Sun(direction, irradiance / solid_angle(degrees), degrees)]


def zenith_angles(rows: int = 512) -> Floats:
    """The angle from the zenith to the centre of each row of a latitude-longitude map."""
    return (np.arange(rows) + 0.5) * (math.pi / rows)


def sky_map(radiance: SkyRadiance, sun: Floats, zeniths: Floats) -> Floats:
    """The first rows of a latitude-longitude map: one for each angle to the zenith, which is +y.

    `sun` points at the sun. Colours outside sRGB are clamped.
    """
    theta = zeniths[:, None, None]
    phi = ((np.arange(_COLUMNS) + 0.5) * (2 * math.pi / _COLUMNS) - math.pi)[:, None]
    cosine = np.cos(theta) * sun[1] + np.sin(theta) * (np.cos(phi) * sun[0] + np.sin(phi) * sun[2])
    return np.maximum(radiance(theta, np.arccos(np.clip(cosine, -1, 1))), 0)


def sky_light(pixels: Floats, rows: int, rotation: Matrix) -> list[Light]:
    """A list with the Environment of a `sky_map`, or an empty one if it is black.

    The map is filled up to `rows` with black, and turned by the 3x3 `rotation`.
    """
    if not pixels.any():
        return []
    transform = np.eye(4)
    transform[:3, :3] = rotation
    whole = np.pad(pixels, ((0, rows - len(pixels)), (0, 0), (0, 0)))
    return [Environment(wrapped_map(Bitmap(whole)), transform)]


def upright(up: Vector) -> Matrix:
    """A 3x3 rotation that takes +y to `up`."""
    x, y, z = frame(up)
    return np.column_stack([y, z, x])
