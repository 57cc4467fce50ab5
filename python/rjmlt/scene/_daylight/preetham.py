"""The sky and sun of Preetham, Shirley and Smits, "A Practical Analytic Model for Daylight" (1999).

The constants are those of its appendix.
"""

import math

import numpy as np

from rjmlt._files.spectra import XYZ_TO_RGB, Spectrum, measured
from rjmlt._files.text_numbers import Floats
from rjmlt.scene._daylight.lights import SUN_ANGLE, SkyRadiance, solid_angle

LEAST_TURBIDITY = 2.0
"""The sky was fitted from this turbidity up. Well below it, its luminance turns negative."""

# The coefficients A to E of Perez's function, for Y, x and y, are slope * turbidity + intercept.
_SLOPES = np.array(
    [
        [0.1787, -0.3554, -0.0227, 0.1206, -0.0670],
        [-0.0193, -0.0665, -0.0004, -0.0641, -0.0033],
        [-0.0167, -0.0950, -0.0079, -0.0441, -0.0109],
    ]
)
_INTERCEPTS = np.array(
    [
        [-1.4630, 0.4275, 5.3251, -2.5771, 0.3703],
        [-0.2592, 0.0008, 0.2125, -0.8989, 0.0452],
        [-0.2608, 0.0092, 0.2102, -1.6537, 0.0529],
    ]
)
# The zenith's x and y are (T^2, T, 1) M (theta^3, theta^2, theta, 1), for the sun's zenith angle.
_ZENITH_CHROMATICITY = np.array(
    [
        [
            [0.00166, -0.00375, 0.00209, 0],
            [-0.02903, 0.06377, -0.03202, 0.00394],
            [0.11693, -0.21196, 0.06052, 0.25886],
        ],
        [
            [0.00275, -0.00610, 0.00317, 0],
            [-0.04214, 0.08970, -0.04153, 0.00516],
            [0.15346, -0.26756, 0.06670, 0.26688],
        ],
    ]
)
# A luminance of 1, in kcd / m^2: 683 lm / W times the integral of the CIE's y curve in nm.
_KILOCANDELAS = 0.683 * 106.857


def sky(elevation: float, turbidity: float) -> SkyRadiance:
    """The sky under a sun at `elevation`. A turbidity below LEAST_TURBIDITY is raised to it."""
    turbidity, sun_zenith = max(turbidity, LEAST_TURBIDITY), math.pi / 2 - elevation
    a, b, c, d, e = (_SLOPES * turbidity + _INTERCEPTS).T

    def perez(theta: Floats | float, gamma: Floats | float) -> Floats:
        gradation = 1 + a * np.exp(b / np.maximum(np.cos(theta), 1e-6))
        return np.asarray(gradation * (1 + c * np.exp(d * gamma) + e * np.cos(gamma) ** 2))

    chi = (4 / 9 - turbidity / 120) * (math.pi - 2 * sun_zenith)
    luminance = (4.0453 * turbidity - 4.9710) * math.tan(chi) - 0.2155 * turbidity + 2.4192
    chromaticity = turbidity ** np.arange(3)[::-1] @ _ZENITH_CHROMATICITY
    zenith = np.array([luminance / _KILOCANDELAS, *chromaticity @ sun_zenith ** np.arange(4)[::-1]])

    def radiance(theta: Floats, gamma: Floats) -> Floats:
        big_y, x, y = np.moveaxis(perez(theta, gamma) * (zenith / perez(0, sun_zenith)), -1, 0)
        return np.asarray((np.stack([x, y, 1 - x - y], -1) * (big_y / y)[..., None]) @ XYZ_TO_RGB.T)

    return radiance


def spectrum(name: str) -> Spectrum:
    """The radiance of the "sun" above the atmosphere, or the absorption of "ozone" or "water"."""
    return Spectrum.of_pairs(np.array(measured("atmosphere")[name], np.float64))


def sun_irradiance(elevation: float, turbidity: float) -> Floats:
    """The RGB irradiance from the sun's disk on a surface that faces it.

    The mixed gases are left out, as they absorb only beyond the end of the sun's spectrum.
    """
    wavelengths = np.linspace(350, 800, 91)
    microns = wavelengths / 1000
    air_mass = 1 / (math.sin(elevation) + 0.15 * (3.885 + math.degrees(elevation)) ** -1.253)
    rayleigh = 0.008735 * microns**-4.08
    aerosols = (0.04608366 * turbidity - 0.04586026) * microns**-1.3
    ozone = 0.35 * spectrum("ozone").at(wavelengths)  # A layer of 0.35 cm.
    water = 2 * air_mass * spectrum("water").at(wavelengths)  # A layer of 2 cm.
    depth = air_mass * (rayleigh + aerosols + ozone) + 0.2385 * water / (1 + 20.07 * water) ** 0.45
    radiance = Spectrum(wavelengths, spectrum("sun").at(wavelengths) * np.exp(-depth))
    return np.maximum(radiance.as_light(), 0) * solid_angle(SUN_ANGLE)
