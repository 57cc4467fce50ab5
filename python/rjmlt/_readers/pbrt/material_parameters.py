"""Reads the parameters of a pbrt material as textures, indices of refraction and roughness."""

from typing import Any

import numpy as np

from rjmlt import scene as s
from rjmlt._files.spectra import Spectrum
from rjmlt._files.text_numbers import Floats
from rjmlt._readers import texture_math
from rjmlt._readers.pbrt.colors import TYPES, named_spectrum
from rjmlt._readers.pbrt.parameters import Parameters
from rjmlt._readers.pbrt.state import Entity
from rjmlt._readers.pbrt.textures import TextureReader

# The coefficients of pbrt-v3's RoughnessToAlpha, from the highest power down.
_V3_ALPHA = (0.000640711, 0.0171201, 0.1734, 0.819955, 1.62142)
_SODIUM_D = np.array([589.3])


class MaterialParameters:
    """The parameters of one material of type `kind`, like pbrt-v3's TextureParams."""

    def __init__(
        self, kind: str, entity: Entity, params: Parameters, textures: TextureReader
    ) -> None:
        self.kind, self.entity, self.params = kind, entity, params
        self._textures, self._colors = textures, textures.colors

    def color(self, name: str, default: s.Texture) -> s.Texture:
        return self._textures.read(self.entity, self.params, name, default)

    def albedo(self, name: str, default: s.Texture) -> s.Texture:
        """A colour clamped to 1, as pbrt-v4 clamps reflectances."""
        return texture_math.at_most(self.params, self.color(name, default))

    def scalar(self, name: str, default: s.Texture) -> s.Texture:
        return self._textures.scalar(self.entity, self.params, name, default)

    def number(self, name: str, default: float) -> float:
        """A parameter that must be one number here. A texture or colour is replaced by its mean."""
        value = texture_math.uniform(self.params, name, self.scalar(name, default))
        if np.ptp(value) > 1e-3 * np.max(value):
            self.params.warn(f"{name!r} cannot have a colour, so the mean of its channels is used")
        return float(np.mean(value))

    def index(self, name: str, default: float = 1.5) -> float:
        """An index of refraction. A spectrum is evaluated at the sodium D line."""
        found = self.params.get(name)
        spectrum = self._colors.spectrum(found) if found and found.type == "spectrum" else None
        if not isinstance(spectrum, Spectrum):
            return self.number(name, self.number("index", default) if name == "eta" else default)
        if np.ptp(spectrum.values) > 0:
            self.params.warn("there is no dispersion, so the index of refraction is that at 589 nm")
        return float(spectrum.extended().at(_SODIUM_D)[0])

    def metal(self, prefix: str = "") -> tuple[Floats, Floats]:
        """The complex index of refraction (eta, k) in RGB; copper by default."""
        eta, k = (
            self.params.get(prefix + part, *TYPES, "texture")
            or named_spectrum(self.params, f"metal-Cu-{part}")
            for part in ("eta", "k")
        )
        if "texture" not in (eta.type, k.type):
            return self._colors.metal(eta, k)
        copper = s.Conductor()
        real, imaginary = (
            np.ones(3) * texture_math.uniform(self.params, name, self.color(name, default))
            for name, default in ((prefix + "eta", copper.eta), (prefix + "k", copper.k))
        )
        return real, imaginary

    def microfacets(self, v3: bool, default: float = 0.0, prefix: str = "") -> dict[str, Any]:
        """The keywords for the roughness and the distribution of a material.

        Unless `remaproughness` is off, the microfacet alpha is sqrt(roughness) in v4, and a
        polynomial in log(roughness) in v3.
        """
        glassy = self.kind in ("glass", "subsurface", "kdsubsurface")
        # In v3, glass and substrate have only `uroughness` and `vroughness`, while plastic and
        # translucent have only `roughness`.
        along_u = along_v = both = (
            default
            if v3 and (glassy or self.kind == "substrate")
            else self.scalar(prefix + "roughness", default)
        )
        if self.kind not in ("plastic", "translucent"):
            along_u = self.scalar(prefix + "uroughness", both)
            along_v = self.scalar(prefix + "vroughness", along_u if self.kind == "uber" else both)
        remaps = self.params.flag("remaproughness", True)

        def remapped(roughness: Floats) -> Any:
            if v3:
                return np.polyval(_V3_ALPHA, np.log(np.maximum(roughness, 1e-3)))
            return np.sqrt(roughness)

        # In v3, a roughness of 0 means perfectly specular only for glass.
        smooth = along_u == along_v == 0 and (not v3 or glassy)
        if remaps and not smooth:
            same = along_u is along_v
            along_u = texture_math.pointwise(self.params, remapped, along_u)
            along_v = along_u if same else texture_math.pointwise(self.params, remapped, along_v)
        if self.kind in ("subsurface", "kdsubsurface"):
            along_u = along_v = texture_math.isotropic(self.params, along_u, along_v)
        if not smooth and max(map(texture_math.peak, (along_u, along_v))) < 1e-3:
            along_u = along_v = 1e-3 if v3 else 0.0
        return texture_math.roughnesses(along_u, along_v) | {"distribution": "correlated_ggx"}
