"""The parameters of a material, as the values that both versions' materials are made from."""

from typing import Any

import numpy as np

from rjmlt import scene as s
from rjmlt._files.text_numbers import Floats
from rjmlt._readers import texture_math
from rjmlt._readers.pbrt.colors import TYPES, named_spectrum
from rjmlt._readers.pbrt.parameters import Parameters
from rjmlt._readers.pbrt.state import Entity
from rjmlt._readers.pbrt.textures import TextureReader
from rjmlt._readers.spectra import Spectrum

# pbrt-v3's fit of alpha, as a polynomial in the logarithm of roughness.
_V3_ALPHA = (0.000640711, 0.0171201, 0.1734, 0.819955, 1.62142)
_SODIUM_D = np.array([589.3])


class MaterialParameters:
    def __init__(
        self, kind: str, entity: Entity, params: Parameters, textures: TextureReader
    ) -> None:
        self.kind, self.entity, self.params = kind, entity, params
        self._textures, self._colors = textures, textures.colors

    def color(self, name: str, default: s.Texture) -> s.Texture:
        return self._textures.read(self.entity, self.params, name, default)

    def albedo(self, name: str, default: s.Texture) -> s.Texture:
        """pbrt-v4 keeps these to 1."""
        return texture_math.at_most(self.params, self.color(name, default))

    def scalar(self, name: str, default: s.Texture) -> s.Texture:
        return self._textures.scalar(self.entity, self.params, name, default)

    def number(self, name: str, default: float) -> float:
        value = texture_math.uniform(self.params, name, self.scalar(name, default))
        if np.ptp(value) > 1e-3 * np.max(value):
            self.params.warn(f"{name!r} cannot have a colour, so the mean of its channels is used")
        return float(np.mean(value))

    def index(self, name: str, default: float = 1.5) -> float:
        found = self.params.get(name)
        spectrum = self._colors.spectrum(found) if found and found.type == "spectrum" else None
        if not isinstance(spectrum, Spectrum):
            return self.number(name, self.number("index", default) if name == "eta" else default)
        if np.ptp(spectrum.values) > 0:
            self.params.warn("there is no dispersion, so the index of refraction is that at 589 nm")
        return float(spectrum.extended().at(_SODIUM_D)[0])

    def metal(self, prefix: str = "") -> tuple[Floats, Floats]:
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
        """The keywords `roughness` and `distribution`."""
        glassy = self.kind in ("glass", "subsurface", "kdsubsurface")
        # Some of v3's materials know only one roughness, and some only the pair.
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

        # In v3, only glass can be smooth.
        smooth = along_u == along_v == 0 and (not v3 or glassy)
        if remaps and not smooth:
            same = along_u is along_v
            along_u = texture_math.pointwise(self.params, remapped, along_u)
            along_v = along_u if same else texture_math.pointwise(self.params, remapped, along_v)
        alpha = texture_math.isotropic(self.params, along_u, along_v)
        if not smooth and texture_math.peak(alpha) < 1e-3:
            alpha = 1e-3 if v3 else 0.0
        return {"roughness": alpha, "distribution": "correlated_ggx"}
