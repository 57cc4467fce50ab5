"""MTL materials as their exporter meant them. docs/formats.md has the table of statements.

Most files follow Wavefront's specification, in which `illum` chooses among sums of diffuse, Blinn-
Phong, mirror and refracted terms. Blender uses the same keywords for the inputs of its Principled
BSDF, and the PBR extension (`Pr`, `Pm`) describes that kind of material too.
"""

import math
from typing import Any

import numpy as np

from rjmlt import scene as s
from rjmlt._readers import material_math as materials
from rjmlt._readers import texture_math as textures
from rjmlt._readers.contents import Surface
from rjmlt._readers.material_math import both_sides
from rjmlt._readers.mtl.maps import Maps
from rjmlt._readers.mtl.mitsuba import conserving_diffuse
from rjmlt._readers.mtl.syntax import Definition
from rjmlt._readers.texture_files import Channel, Curve

# Values of `illum`.
_MIRROR_MODELS, _FRESNEL_MODEL = (3, 5, 8), 5
_PANE_MODELS, _REFRACTING_MODELS = (4, 9), (6, 7)
_BLENDER_MODELS, _BLENDER_METAL_MODELS = (1, 2, 3, 6, 9), (3, 6)

_PBR_KEYS = ("pr", "pm", "map_pr", "map_pm")
_BUMP_KEYS = ("norm", "map_norm", "map_bump", "bump")
# These have no effect in some illumination models, by definition, and so never cause a warning.
_BASIC_KEYS = ("illum", "kd", "ks", "ns", "ni", "d", "tr", "ke", "map_kd", "map_ks", "map_d")
_GREY = 0.5


def exported_material(given: Definition, maps: Maps, name: str) -> Surface:
    """The material, bump map and emission of a shape with this definition and name."""
    return given.place.call(_Converter(given, maps).convert, name)


class _Converter:
    def __init__(self, given: Definition, maps: Maps) -> None:
        self._given, self._maps, self._used = given, maps, set(_BASIC_KEYS)
        self._model = given.number("illum", 2)
        if self._model not in range(10):
            given["illum"].place.warn(f"the model {self._model:g} is not supported; 2 is used")
            self._model = 2

    def convert(self, name: str) -> Surface:
        given = self._given
        cutout = self._map("map_d", "opacity")
        opacity = 1.0 if cutout is not None else self._opacity()
        alpha = opacity if cutout is None else textures.at_most(given.place, cutout)
        if self._is_principled():
            material = self._principled()
        else:
            material = self._wavefront_surface()
            if (glass := self._wavefront_glass(material, opacity)) is not None:
                material, alpha = glass, 1.0 if cutout is None else alpha
        if alpha != 1:
            material = s.Transparency(material, alpha)

        bump, emission = self._bump(), self._emission(opacity if cutout is None else alpha)
        if "tf" in given and "tf" not in self._used and self._filter() == 1:
            self._used.add("tf")
        given.warn_of_others(self._used)
        return Surface(
            material=materials.simplified(material),
            bump=bump,
            emission=emission,
            emits_both_ways=emission is not None,
            name=name,
        )

    def _bump(self) -> s.Bump | s.NormalMap | None:
        statements = {key: self._given[key] for key in _BUMP_KEYS if key in self._given}
        if not statements:
            return None
        first = next(iter(statements.values()))
        # 3ds Max writes one map under two of these keywords.
        self._used |= {key for key, each in statements.items() if each.text == first.text}
        return self._maps.bump(first)

    def _emission(self, alpha: s.Texture) -> s.Texture | None:
        """`Ke` as a radiance, of which a see-through surface emits the share `alpha`."""
        radiance = self._color("ke", 0)
        if not textures.peak(radiance) or not textures.peak(alpha):
            return None
        return textures.product(self._given.place, radiance, alpha)

    def _map(self, key: str, channel: Channel, curve: Curve = "usual") -> s.Texture | None:
        self._used.add(key)
        return self._maps.texture(self._given[key], channel, curve) if key in self._given else None

    def _color(self, key: str, default: float) -> s.Texture:
        """A map replaces its colour, as in Blender. The specification would multiply the two."""
        image = self._map(f"map_{key}", "color")
        return textures.color_of(self._given.color(key, default)) if image is None else image

    def _fraction(self, key: str, map_keys: tuple[str, ...], default: float) -> s.Texture:
        """A number from 0 to 1, from the first of the maps that is given, or else from `key`."""
        self._used.add(key)
        for map_key in map_keys:
            if (image := self._map(map_key, "luminance", 1.0)) is not None:
                return textures.at_most(self._given.place, image)
        return _clamped(self._given.number(key, default))

    def _diffuse(self, default: float) -> s.Texture:
        return conserving_diffuse(self._given, self._color("kd", default))

    def _opacity(self) -> float:
        """`d`, or else 1 - `Tr`. Exporters disagree on the sense of `Tr`, so `d` decides."""
        given = self._given
        if "d" not in given and given.number("tr", 0) >= 1:
            given["tr"].place.warn("would make the material invisible, so it is read as 'd 1'")
            return 1.0
        return _clamped(given.number("d", 1) if "d" in given else 1 - given.number("tr", 0))

    def _filter(self) -> s.Texture:
        """`Tf`, the colour of transmitted light. 3ds Max repeats `d` there, which is no colour."""
        color = np.minimum(self._given.color("tf", 1), 1)
        repeats_d = "d" in self._given and np.allclose(color, self._given.number("d", 1))
        return 1.0 if repeats_d else textures.color_of(color)

    def _ior(self) -> float:
        """`Ni`. Exporters write 0 for materials that do not refract."""
        return min(max(self._given.number("ni", 1.5), 1), 10)

    def _wavefront_surface(self) -> s.Material:
        """The opaque terms: `Kd`, and `Ks` as a highlight or as a mirror."""
        given = self._given
        if self._model in _MIRROR_MODELS:
            return self._wavefront_mirror()
        diffuse, exponent = self._diffuse(_GREY), given.number("ns", 0)
        if self._model < 2 or exponent <= 0 or not textures.peak(specular := self._color("ks", 0)):
            return both_sides(s.Lambert(diffuse))
        if textures.peak_of_sum(diffuse, specular) <= 1 + 1e-6:
            # Ns is a Blinn exponent, of the half angle. A Phong lobe as wide has a quarter of it.
            return materials.phong(diffuse, specular, exponent / 4)
        # Ks is then only a highlight's strength, and no reflectance. A clear coat shows the
        # highlight without washing out the diffuse colour. Its alpha is from Walter et al. 2007.
        tint = textures.at_most(given.place, specular)
        alpha = math.sqrt(2 / (exponent + 2))
        return both_sides(s.MitsubaPlastic(diffuse, 1.5, alpha, "beckmann", tint))

    def _wavefront_mirror(self) -> s.Material:
        given = self._given
        if "ks" in given or "map_ks" in given:
            diffuse, specular = self._diffuse(0), self._color("ks", 0)
        elif "kd" in given or "map_kd" in given:  # Blender's importer makes this a metal too.
            diffuse, specular = 0.0, self._diffuse(_GREY)
        else:
            return both_sides(s.Conductor.metal("Al"))
        if (total := textures.peak_of_sum(diffuse, specular)) > 1 + 1e-6:
            given.place.warn("Kd + Ks would reflect more than all the light, so it is scaled down")
            diffuse, specular = (textures.scaled(color, 1 / total) for color in (diffuse, specular))
        mirror: tuple[s.Material, float] = s.Mirror(specular), 1
        if self._model == _FRESNEL_MODEL and not textures.varies(specular):
            mirror = materials.metal_of(specular, 0.0), textures.peak(specular)
        return materials.summed([(s.Lambert(diffuse), 1), mirror])

    def _wavefront_glass(self, surface: s.Material, opacity: float) -> s.Material | None:
        """`surface` blended with glass, or None if what it lets through is a plain dissolve."""
        given, model = self._given, self._model
        if model not in _PANE_MODELS + _REFRACTING_MODELS:
            return None
        tint, ior, refracts = self._filter(), self._ior(), model in _REFRACTING_MODELS
        diffuse = self._diffuse(_GREY if "map_kd" in given else 0)
        if opacity < 1:
            reflects = model != 9 and ior > 1 and (refracts or given.color("ks", 0).any())
            if not reflects and tint == 1:
                return None
            share = opacity
        elif textures.peak(diffuse) == 0 and ior > 1:  # Maya's opaque `illum 4` has an index of 1.
            share, refracts = 0.0, True
        elif refracts and "tf" in given and textures.peak(tint) > 0:
            # The diffuse term keeps its colour, and the glass gets the light that it leaves.
            share = textures.peak(diffuse)
            surface = both_sides(s.Lambert(textures.scaled(diffuse, 1 / (share or 1))))
        else:
            return None
        self._used.add("tf")
        kind: Any = s.Dielectric if refracts and ior > 1 else s.ThinSheet
        return materials.mixed(surface, kind(ior=ior, transmission_tint=tint), share)

    def _is_principled(self) -> bool:
        given, model = self._given, self._model
        if any(key in given for key in _PBR_KEYS):
            return given.from_blender or model not in _REFRACTING_MODELS
        if not given.from_blender or model not in _BLENDER_MODELS:
            return False
        # A material that was edited by hand, or is from Blender before 2.8, may not fit the form.
        ambient, specular = given.color("ka", 0), given.color("ks", 0)
        is_metal = model in _BLENDER_METAL_MODELS
        return not np.ptp(specular) and (not is_metal or (ambient[0] > 0 and not np.ptp(ambient)))

    def _principled(self) -> s.Material:
        """A blend of metal, glass and coated diffuse, by the inverse of Blender's exporter.

        That writes Ns = 1000 (1 - roughness)^2, Ka = metallic where `illum` is 3 or 6, Ks = the
        specular level, Tf = transmission, map_Ns = roughness and map_refl = metallic.
        """
        given, place = self._given, self._given.place
        color = self._diffuse(_GREY)
        own_maps = given.from_blender
        from_exponent = 1 - math.sqrt(_clamped(given.number("ns", 250) / 1000))
        roughness = self._fraction("pr", ("map_pr", *["map_ns"] * own_maps), from_exponent)
        alpha = textures.pointwise(place, np.square, roughness)
        from_ambient = given.number("ka", 0) * (own_maps and self._model in _BLENDER_METAL_MODELS)
        metallic = self._fraction("pm", ("map_pm", *["map_refl", "refl"] * own_maps), from_ambient)

        level = self._fraction("ks", ("map_ks",), 0.5) if self._model >= 2 else 0.0
        material = both_sides(_coated(color, level, alpha))
        if given.from_blender and "tf" in given and self._ior() > 1:
            tint = textures.pointwise(place, np.sqrt, color)  # Light crosses two surfaces.
            glass = s.Dielectric(ior=self._ior(), roughness=alpha, transmission_tint=tint)
            material = materials.mixed(glass, material, self._fraction("tf", (), 0))
        self._used.add("pcr")  # It matters only with a clear coat, Pc, which does cause a warning.
        return materials.mixed(both_sides(materials.metal_of(color, alpha)), material, metallic)


def _coated(color: s.Texture, level: s.Texture, alpha: s.Texture) -> s.Material:
    """A diffuse base under a coat that reflects 0.08 * `level` head-on (Burley 2012)."""
    if not (peak := textures.peak(level)):
        return s.Lambert(color)
    root = math.sqrt(0.08 * peak)
    tint = textures.scaled(level, 1 / peak) if textures.varies(level) else 1.0
    return s.MitsubaPlastic(color, (1 + root) / (1 - root), alpha, specular=tint)


def _clamped(value: float) -> float:
    return min(max(value, 0.0), 1.0)
