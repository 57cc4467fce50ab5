"""Converts spectra to linear sRGB, and holds the measured data that scene files name."""

import functools
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from rjmlt._errors import Invalid, SceneError, suggestion
from rjmlt._files.place import Place
from rjmlt._files.reading import read_text
from rjmlt._files.text_numbers import Floats, parse_numbers

XYZ_TO_RGB = np.array(
    [
        [3.240479, -1.537150, -0.498535],
        [-0.969256, 1.875991, 0.041556],
        [0.055648, -0.204043, 1.057311],
    ]
)
LUMINANCE = np.array([0.212671, 0.715160, 0.072169])
# From XYZ to the cone responses of the Bradford transform.
_BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)

_TABULATED = np.linspace(360, 830, 95)
_VISIBLE = np.linspace(360, 830, 471)


@functools.cache
def measured(table: str) -> dict[str, Any]:
    """A table of `measured.json`, which credits its sources."""
    rows: dict[str, Any] = json.loads(Path(__file__).with_name("measured.json").read_bytes())[table]
    del rows["source"]
    return rows


def look_up(place: Place, what: str, name: str, table: dict[str, Any]) -> Any:
    """An entry by its name in any letter case."""
    found = [value for key, value in table.items() if key.casefold() == name.casefold()]
    if not found:
        place.fail(f"unknown {what} {name!r}{suggestion(name, table)}")
    return found[0]


def planck(metres: Floats, kelvin: float) -> Floats:
    """Planck's law at these wavelengths, in watts per square metre, steradian and nanometre."""
    return np.asarray(1.191043e-25 / metres**5 / np.expm1(1.438777e-2 / (metres * kelvin)))


def color_matching(wavelengths: Floats) -> Floats:
    """The CIE's x, y and z curves at these wavelengths in nanometres, as three rows."""
    curves = (measured("observer")[axis] for axis in "xyz")
    return np.array([np.interp(wavelengths, _TABULATED, curve, 0, 0) for curve in curves])


@dataclass(frozen=True)
class Spectrum:
    """A piecewise linear spectrum, with wavelengths in nanometres. It is zero outside them."""

    wavelengths: Floats
    values: Floats

    @classmethod
    def of_pairs(cls, numbers: Floats) -> Self:
        if len(numbers) < 4 or len(numbers) % 2:
            raise Invalid("a spectrum needs two or more pairs of a wavelength and a value")
        if (np.diff(numbers[::2]) <= 0).any():
            raise Invalid("the wavelengths of a spectrum must increase")
        return cls(numbers[::2], numbers[1::2])

    @classmethod
    def of_blackbody(cls, kelvin: float, *, peak_of_one: bool = False) -> Self:
        """A black body's radiance, by `planck`."""
        if not 100 <= kelvin <= 1e9:
            raise Invalid(f"a temperature must be from 100 to 1e9 K, not {kelvin:g}")
        metres = np.append(_VISIBLE * 1e-9, 2.897772e-3 / kelvin)  # Wien's law gives the peak.
        values = planck(metres, kelvin)
        return cls(_VISIBLE, values[:-1] / (values[-1] if peak_of_one else 1))

    def at(self, wavelengths: Floats) -> Floats:
        return np.interp(wavelengths, self.wavelengths, self.values, 0, 0)

    def extended(self) -> "Spectrum":
        """The spectrum with its first and last values continued over the whole visible range."""
        wavelengths = np.union1d(self.wavelengths, _VISIBLE)
        return Spectrum(wavelengths, np.interp(wavelengths, self.wavelengths, self.values))

    def as_light(self) -> Floats:
        """Its colour as an emission. The constant 1 has a luminance of 1, and is slightly pink."""
        return self._seen_under(np.ones(len(_TABULATED)))

    def in_daylight(self) -> Floats:
        """Its colour as a reflectance under D65. A constant 1 is white."""
        daylight = np.array(measured("observer")["d65"])
        white = Spectrum(_VISIBLE, np.ones(len(_VISIBLE)))
        return self._seen_under(daylight) / white._seen_under(daylight)

    def _seen_under(self, light: Floats) -> Floats:
        observer = np.array([measured("observer")[axis] for axis in "xyz"]) * light
        edges = np.union1d(_VISIBLE, np.clip(self.wavelengths, 360, 830))
        middles = (edges[1:] + edges[:-1]) / 2
        weights = np.array([np.interp(middles, _TABULATED, row) for row in observer])
        weights *= np.diff(edges)
        return np.asarray(XYZ_TO_RGB @ weights @ self.at(middles) / weights[1].sum())


@functools.cache
def white_balance(kelvin: float) -> Floats:
    """The matrix on linear sRGB that turns light of this temperature white, at the same luminance.

    As in pbrt-v4, the light is the CIE's daylight, or below 4000 K a black body.
    """
    t = kelvin * 1.4388 / 1.4380  # The CIE's names predate a revision of Planck's second constant.
    if t < 4000:
        source = color_matching(_VISIBLE) @ planck(_VISIBLE * 1e-9, t)
    else:
        warm, cool = (-4.607, 2.9678, 0.09911, 0.244063), (-2.0064, 1.9018, 0.24748, 0.23704)
        x = np.polyval(warm if t <= 7000 else cool, 1e3 / t)
        y = -3 * x * x + 2.87 * x - 0.275
        source = np.array([x, y, 1 - x - y])
    to_cones = _BRADFORD @ np.linalg.inv(XYZ_TO_RGB)
    gains = to_cones.sum(axis=1) / (_BRADFORD @ source / source[1])
    return np.asarray(np.linalg.solve(to_cones, gains[:, None] * to_cones), np.float64)


def read_spectrum(path: Path) -> Spectrum:
    """An `.spd` file: pairs of a wavelength and a value, with comments after #."""
    lines = re.sub(r"#.*", "", read_text(path)).split("\n")
    rows = [Place(path, f"line {n}").call(parse_numbers, line) for n, line in enumerate(lines, 1)]
    try:
        return Spectrum.of_pairs(np.concatenate(rows))
    except Invalid as cause:
        raise SceneError(f"{path}: {cause}") from None


def in_gamut(place: Place, rgb: Floats, high: float = np.inf) -> tuple[float, ...]:
    """A colour clamped to [0, `high`], with a warning if that changes it by more than 0.1 %."""
    clamped = np.clip(rgb, 0, high)
    if np.abs(clamped - rgb).max() > 1e-3 * np.abs(rgb).max():
        shown = ", ".join(f"{value:.4g}" for value in rgb)
        place.warn(f"the colour ({shown}) is out of range in linear RGB, and is clamped")
    return tuple(clamped.tolist())
