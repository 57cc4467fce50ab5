"""Converts pbrt's colours and spectra to RGB.

For pbrt-v3 this is its own conversion. pbrt-v4 renders spectrally, so for that it is the colour
that the spectrum has in the image.
"""

from pathlib import Path

import numpy as np

from rjmlt._files import spectra
from rjmlt._files.place import Place
from rjmlt._files.spectra import LUMINANCE, Spectrum, in_gamut, look_up, measured
from rjmlt._files.text_numbers import Floats
from rjmlt._readers.assets import Assets, Folders
from rjmlt._readers.pbrt.parameters import Parameters
from rjmlt._readers.pbrt.syntax import Parameter

TYPES = ("rgb", "color", "xyz", "spectrum", "blackbody", "float", "integer")

_NAMED_WAVELENGTHS = np.linspace(380, 780, 41)


class ColorReader:
    def __init__(self, assets: Assets, folder: Path, v3: bool) -> None:
        self.assets, self.v3, self._folder = assets, v3, folder

    def folders(self, place: Place) -> Folders:
        """The folders to search for a file that a statement names."""
        return self._folder, place.file.parent

    def read(
        self, owner: Parameters, name: str, default: Floats | float, *, light: bool = False
    ) -> Floats:
        found = owner.get(name, *TYPES)
        return np.ones(3) * (default if found is None else self.convert(found, light=light))

    def convert(self, parameter: Parameter, *, light: bool = False) -> Floats:
        """A colour parameter in RGB. pbrt-v4 normalises a light's spectrum to a luminance of 1."""
        if parameter.type in ("spectrum", "blackbody"):
            color = self._color_of(parameter, light)
        else:
            color = np.asarray(parameter.values, np.float64)
            if len(color) != (1 if parameter.type in ("float", "integer") else 3):
                parameter.place.fail(f"this takes one {parameter.type!r}, not {len(color)} numbers")
            color = spectra.XYZ_TO_RGB @ color if parameter.type == "xyz" else color
        return np.array(in_gamut(parameter.place, np.ones(3) * color))

    def _color_of(self, parameter: Parameter, light: bool) -> Floats:
        spectrum = self.spectrum(parameter)
        if not isinstance(spectrum, Spectrum):
            return spectrum
        color = spectrum.as_light() if light or self.v3 else spectrum.in_daylight()
        return color / (color @ LUMINANCE or 1) if light and not self.v3 else color

    def spectrum(self, parameter: Parameter) -> Spectrum | Floats:
        """The value of a "spectrum" or "blackbody" parameter; RGB for a standard illuminant."""
        place, values = parameter.place, parameter.values
        if parameter.type == "blackbody":
            if len(values) not in (1, 2):
                place.fail("a blackbody takes a temperature, and in pbrt-v3 a scale")
            blackbody = place.call(Spectrum.of_blackbody, float(values[0]), peak_of_one=True)
            return Spectrum(
                blackbody.wavelengths,
                blackbody.values * np.prod(np.asarray(values[1:], np.float64)),
            )
        if isinstance(values, np.ndarray):
            found = place.call(Spectrum.of_pairs, values)
        elif len(values) != 1:
            place.fail(f"this takes one name, not {len(values)}")
        elif (
            values[0].startswith(("metal-", "glass-", "stdillum-", "illum-"))
            and "." not in values[0]
        ):
            row = np.array(
                look_up(place, "spectrum", values[0], measured("indices") | measured("illuminants"))
            )
            return row if len(row) == 3 else Spectrum(_NAMED_WAVELENGTHS, row).extended()
        else:
            found = self.assets.read(place, spectra.read_spectrum, self.folders(place), values[0])
        return found.extended() if self.v3 else found

    def metal(self, eta: Parameter, k: Parameter) -> tuple[Floats, Floats]:
        """A conductor's eta and k in RGB.

        pbrt-v4 evaluates the Fresnel reflectance R per wavelength. So for two spectra, k is solved
        from R = ((eta - 1)^2 + k^2) / ((eta + 1)^2 + k^2) to give the same colour at normal
        incidence.
        """
        if self.v3 or not eta.type == k.type == "spectrum":
            return self._index(eta), self._index(k)
        real, imaginary = self.spectrum(eta), self.spectrum(k)
        if not isinstance(real, Spectrum) or not isinstance(imaginary, Spectrum):
            return self._index(eta), self._index(k)
        grid = np.linspace(360, 830, 471)
        n, kappa = real.at(grid), imaginary.at(grid)
        head_on = Spectrum(grid, ((n - 1) ** 2 + kappa**2) / ((n + 1) ** 2 + kappa**2))
        r = np.clip(head_on.in_daylight(), 0, 0.9999)
        n = np.clip(real.in_daylight(), (1 - r**0.5) / (1 + r**0.5), (1 + r**0.5) / (1 - r**0.5))
        return n, np.sqrt(np.maximum(r * (n + 1) ** 2 - (n - 1) ** 2, 0) / (1 - r))

    def _index(self, parameter: Parameter) -> Floats:
        if parameter.type == "spectrum":
            # The conversion to RGB can give a slightly negative channel.
            return np.abs(self._color_of(parameter, light=False))
        return self.convert(parameter)


def named_spectrum(place: Place, name: str) -> Parameter:
    return Parameter(place, "spectrum", [name])
