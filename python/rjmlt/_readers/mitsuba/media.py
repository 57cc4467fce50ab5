"""Mitsuba's media."""

import numpy as np

from rjmlt import scene as s
from rjmlt._files.spectra import look_up, measured
from rjmlt._files.text_numbers import Floats
from rjmlt._readers.grids import grid_medium
from rjmlt._readers.mitsuba.document import Document, Node
from rjmlt._readers.mitsuba.plugin import ConversionCache, Plugin
from rjmlt._readers.mitsuba.textures import TextureReader
from rjmlt._readers.mitsuba.volumes import UNSUPPORTED, VolumeReader
from rjmlt.scene import _checks as checks
from rjmlt.scene._checks import Color

_UNSUPPORTED_PHASES = ("blendphase", "mixturephase", "sggx", "tabphase", "microflake", "kkay")
# These only affect how Mitsuba samples a medium, and not the converged image.
_SAMPLING_SETTINGS = """
    sample_emitters has_spectral_extinction strategy medium_sampling_weight channel sampling_density
"""


class MediumReader:
    def __init__(self, document: Document, textures: TextureReader) -> None:
        self._document, self._textures = document, textures
        self._converted = ConversionCache[s.Medium](document)

    def read(self, node: Node | None) -> s.Medium | None:
        return None if node is None else self._converted.get(node, self._convert)

    def _convert(self, medium: Plugin) -> s.Medium:
        kind = medium.require_type(("homogeneous", "heterogeneous"))
        medium.ignore(*_SAMPLING_SETTINGS.split())
        return self._homogeneous(medium) if kind == "homogeneous" else self._heterogeneous(medium)

    def _heterogeneous(self, medium: Plugin) -> s.Medium:
        medium.ignore("method", "step_size")
        volumes = VolumeReader(self._document, self._textures)
        total, density = volumes.density(medium)
        albedo, albedo_grid = volumes.albedo(medium, density)
        total = total * medium.number("scale", 1, checks.non_negative)
        phase = self._phase(medium.child("phase"))
        return grid_medium(total * (1 - albedo), total * albedo, phase, density, albedo_grid)

    def _homogeneous(self, medium: Plugin) -> s.Medium:
        absorbed, scattered = np.full(3, 0.25), np.full(3, 0.75)
        if medium.legacy or medium.has("material"):
            name = medium.string("material", "Skin1")
            absorbed, scattered = np.reshape(
                look_up(medium, "material", name, measured("mitsuba_media")), (2, 3)
            )
        if medium.has("sigma_a") or medium.has("sigma_s"):
            absorbed = self._coefficient(medium, "sigma_a", absorbed)
            scattered = self._coefficient(medium, "sigma_s", scattered)
        elif medium.has("sigma_t") or medium.has("albedo"):
            total = absorbed + scattered
            albedo = self._coefficient(medium, "albedo", scattered / total)
            total = self._coefficient(medium, "sigma_t", total)
            absorbed, scattered = total * (1 - albedo), total * albedo
        scattered = scattered * (1 - medium.number("g", 0, checks.number(-1, 1)))
        scale = medium.number("scale", 1, checks.non_negative)
        return s.Medium(absorbed * scale, scattered * scale, self._phase(medium.child("phase")))

    def _coefficient(self, medium: Plugin, name: str, default: Color) -> Floats:
        """A coefficient of a medium, given as a colour or as a `constvolume`."""
        node = medium.get(name)
        if node is None or node.tag != "volume":
            return self._textures.color(medium, name, default, "unbounded")
        volume = Plugin(self._document, node)
        if volume.type == "gridvolume":
            volume.fail("a 'gridvolume' needs a 'heterogeneous' medium")
        volume.require_type(("constvolume",), UNSUPPORTED)
        volume.ignore("to_world")
        color = self._textures.color(volume, "value", 1, "unbounded")
        volume.report_unused()
        return color

    def _phase(self, node: Node | None) -> s.PhaseFunction:
        if node is None:
            return s.Isotropic()
        phase = Plugin(self._document, node)
        kind = phase.require_type(("isotropic", "hg", "rayleigh"), _UNSUPPORTED_PHASES)
        if kind == "rayleigh":
            phase.warn("Rayleigh scattering becomes isotropic")
        result = (
            phase.call(s.HenyeyGreenstein, phase.number("g", 0.8))
            if kind == "hg"
            else s.Isotropic()
        )
        phase.report_unused()
        return result
