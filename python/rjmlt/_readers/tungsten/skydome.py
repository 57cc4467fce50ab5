"""Tungsten's `skydome`: the spectral Hosek-Wilkie sky under a black body, without a sun."""

import math

import numpy as np

from rjmlt._arrays import Matrix
from rjmlt._files.spectra import XYZ_TO_RGB, Spectrum, color_matching, planck
from rjmlt._files.text_numbers import Floats
from rjmlt._readers.json_nodes import Node
from rjmlt.scene import Light
from rjmlt.scene import _checks as checks
from rjmlt.scene._daylight import hosek_wilkie, lights, preetham
from rjmlt.scene._daylight.hosek_wilkie import BANDS
from rjmlt.scene._sky import turbidity_check

_ALBEDO = 0.2
_ROWS = 256
# Tungsten fills its map from an azimuth of 0 but looks it up from -180 degrees, so its sky glows
# on the side opposite to the sun.
_HALF_TURN = np.diag([-1.0, 1, -1])


def read_skydome(node: Node, matrix: Matrix) -> list[Light]:
    node.ignore("gamma_scale", "emission")  # Tungsten ignores them too.
    kelvin = node.read("temperature", checks.number(100, 1e9), 5777.0)
    turbidity = node.read("turbidity", turbidity_check, 3.0)
    intensity = node.read("intensity", checks.non_negative, 2.0)
    sun = matrix[:3, 1]  # Tungsten does not normalise it.
    if sun[1] < -1e-6:
        node.fail("its transform puts the sun below the horizon, where the sky model has no value")
    elevation = math.asin(min(max(sun[1], 0), 1))

    zeniths = lights.zenith_angles(_ROWS)[: _ROWS // 2]
    gains = planck(BANDS * 1e-9, kelvin) / _solar_bands()
    gains /= gains[BANDS >= 400].mean()
    to_rgb = _bands_to_rgb() * gains
    bands = hosek_wilkie.sky(
        hosek_wilkie.coefficients(elevation, turbidity, _ALBEDO, spectral=True)
    )
    pixels = lights.sky_map(lambda *angles: bands(*angles) @ to_rgb.T, sun, zeniths)
    # Tungsten repeats the last row twice below the horizon.
    pixels = np.pad(pixels, ((0, 2), (0, 0), (0, 0)), "edge")
    return node.call(lights.sky_light, pixels * intensity, _ROWS, _HALF_TURN)


def _solar_bands() -> Floats:
    """The solar radiance in the model's fit: Preetham's, which it extends to the ultraviolet.

    From 520 nm up, the model's table holds Preetham's value for 10 nm less.
    """
    wavelengths = np.where(BANDS < 520, BANDS, BANDS - 10)
    return np.array([7500, 12500, *preetham.spectrum("sun").at(wavelengths[2:])])


def _bands_to_rgb() -> Floats:
    """The matrix from the model's bands to RGB.

    Tungsten samples the bands at ten wavelengths, and integrates the line through these samples.
    """
    samples, fine = np.linspace(360, 830, 10), np.linspace(360, 830, 471)
    edges = np.append(BANDS, 760)  # The last band fades out over 40 nm.
    bands = [Spectrum(edges, band).at(samples) for band in np.eye(len(edges))[:-1]]
    lines = np.array([np.interp(fine, samples, band) for band in bands])
    observer = color_matching(fine)
    return np.asarray(XYZ_TO_RGB @ observer @ lines.T / observer[1].sum())
