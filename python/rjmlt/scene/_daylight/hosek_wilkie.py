"""The sky and sun of Hosek and Wilkie.

"An Analytic Model for Full Spectral Sky-Dome Radiance" (2012), and "Adding a Solar-Radiance
Function to the Hosek-Wilkie Skylight Model" (2013). Their coefficients are in `hosek_wilkie.json`,
under the terms of `hosek_wilkie.LICENSE`.
"""

import functools
import json
import math
from pathlib import Path

import numpy as np

from rjmlt._files.spectra import XYZ_TO_RGB, color_matching
from rjmlt._files.text_numbers import Floats
from rjmlt.scene._checks import Color
from rjmlt.scene._daylight.lights import SkyRadiance

BANDS = np.linspace(320, 720, 11)
"""The wavelengths of the spectral model, in nanometres."""
CIE_Y_INTEGRAL = 106.75026
"""The integral of the CIE's y curve in nanometres, as Mitsuba 3 has it."""

# Mitsuba 3 takes the sun's colour as the mean over the bands, times this factor.
_SUN_NORMALIZATION = 467.06928 / CIE_Y_INTEGRAL


@functools.cache
def _tables() -> dict[str, Floats]:
    """The sky's coefficients, "rgb" and "spectral", and the irradiance of the "sun".

    The sky's axes are turbidity (1 to 10), albedo (0 and 1), control point, channel and
    coefficient. The sun's are turbidity, elevation (from 2 degrees in steps of 3) and band.
    """
    stored = json.loads(Path(__file__).with_suffix(".json").read_bytes())
    precisions = {"rgb": np.float64, "spectral": np.float64, "sun": np.float32}
    return {key: np.array(stored[key], kind).astype(np.float64) for key, kind in precisions.items()}


def _table(key: str, turbidity: float) -> Floats:
    return _interpolated(_tables()[key], turbidity - 1)


def _interpolated(table: Floats, position: float) -> Floats:
    row = min(int(position), len(table) - 2)
    return np.asarray(table[row] + (position - row) * (table[row + 1] - table[row]))


def coefficients(
    elevation: float, turbidity: float, albedo: Color, *, spectral: bool = False
) -> Floats:
    """A row for each RGB channel, or for each of the BANDS: A to I, and then the mean radiance.

    Each is linear in turbidity and albedo, and a quintic Bezier curve in the elevation's cube root.
    """
    table = _table("spectral" if spectral else "rgb", turbidity)
    if not spectral:
        table[..., -1] /= CIE_Y_INTEGRAL
    black, white = table
    x = math.cbrt(2 * elevation / math.pi)
    bernstein = [math.comb(5, i) * x**i * (1 - x) ** (5 - i) for i in range(6)]
    return np.tensordot(bernstein, black + np.reshape(albedo, (-1, 1)) * (white - black), 1)


def sky(rows: Floats) -> SkyRadiance:
    """The sky of these `coefficients`, with a channel for each row."""
    a, b, c, d, e, f, g, i, h, mean = rows.T  # The tables have the paper's I before its H.

    def radiance(theta: Floats, gamma: Floats) -> Floats:
        height, cosine = np.maximum(np.cos(theta), 0), np.cos(gamma)
        base = 1 + h * h - 2 * h * cosine
        chi = (1 + cosine**2) / (base * np.sqrt(base))
        glow = c + d * np.exp(e * gamma) + f * cosine**2 + g * chi + i * np.sqrt(height)
        return np.asarray(mean * (1 + a * np.exp(b / (height + 0.01))) * glow)

    return radiance


def sun_irradiance(elevation: float, turbidity: float) -> Floats:
    """The RGB irradiance from the sun's disk on a surface that faces it, as in Mitsuba 3."""
    row = max(math.degrees(elevation) - 2, 0) / 3
    bands = _interpolated(_table("sun", turbidity), row)
    rgb = XYZ_TO_RGB @ color_matching(BANDS) @ bands / len(BANDS)
    return np.asarray(np.maximum(rgb * _SUN_NORMALIZATION, 0))
