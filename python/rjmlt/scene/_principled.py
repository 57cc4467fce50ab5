"""Materials that cover metal, plastic, glass and cloth with one set of parameters."""

from dataclasses import dataclass
from typing import Annotated, Literal

from rjmlt.scene import _checks as checks
from rjmlt.scene._materials import NEARLY_SPECULAR_ALPHA, Material
from rjmlt.scene._textures import Texture, TextureCheck, peak, texture, unit_texture

_ior = TextureCheck(1e3, 1e-3)


def _is_zero(value: Texture) -> bool:
    return value in (0, (0, 0, 0))


def _is_polished_glass(material: "Principled | Disney") -> bool:
    whole = material.transmission in (1, (1, 1, 1)) and _is_zero(material.sheen)
    return whole and peak(material.roughness) ** 2 <= NEARLY_SPECULAR_ALPHA


@dataclass(frozen=True, kw_only=True)
class Principled(Material):
    """The metallic-roughness material of glTF and Blender, which keeps all the light if white.

    From the top: a clear coat, a sheen, and a blend of metal, glass and glossy diffuse. Every field
    but `thin` is a texture.

    Attributes:
        base_color: The diffuse colour, the metal's reflectance head-on, and the glass's tint after
            light has entered and left it.
        metallic: The share of metal.
        roughness: The square root of GGX's alpha, which is at least 0.001.
        anisotropy: From 0 to 1; stretches highlights along the shape's tangent.
        ior: The index of refraction of what is not metal.
        specular: A factor on the reflection from what is neither metal nor solid glass.
        specular_color: A further factor on that reflection head-on, which fades at grazing angles.
        transmission: The share of glass in what is not metal.
        diffuse_transmission: The share of the diffuse light that leaves by the far side.
        thin: The surface is a sheet, so glass blurs what is behind it but does not refract.
        clearcoat: The weight of a colourless coat with an index of 1.5.
        clearcoat_roughness: As `roughness`, for the coat.
        sheen: The colour of the fibres that make cloth bright at grazing angles.
        sheen_roughness: How far those fibres lean; below 0.1 it counts as 0.1.
    """

    _kind = "principled"
    base_color: Annotated[Texture, texture] = 0.8
    metallic: Annotated[Texture, unit_texture] = 0.0
    roughness: Annotated[Texture, unit_texture] = 0.5
    anisotropy: Annotated[Texture, unit_texture] = 0.0
    ior: Annotated[Texture, _ior] = 1.5
    specular: Annotated[Texture, unit_texture] = 1.0
    specular_color: Annotated[Texture, texture] = 1.0
    transmission: Annotated[Texture, unit_texture] = 0.0
    diffuse_transmission: Annotated[Texture, unit_texture] = 0.0
    thin: Annotated[bool, checks.flag] = False
    clearcoat: Annotated[Texture, unit_texture] = 0.0
    clearcoat_roughness: Annotated[Texture, unit_texture] = 0.03
    sheen: Annotated[Texture, unit_texture] = 0.0
    sheen_roughness: Annotated[Texture, unit_texture] = 0.5

    def _is_opaque(self) -> bool:
        return _is_zero(self.transmission) and _is_zero(self.diffuse_transmission)

    def _refracts(self) -> bool:
        return not self.thin and not _is_zero(self.transmission)

    def _has_wide_lobe(self) -> bool:
        return not _is_polished_glass(self)

    def _is_anisotropic(self) -> bool:
        return not _is_zero(self.anisotropy)


@dataclass(frozen=True, kw_only=True)
class Disney(Material):
    """Burley's principled BSDF (2015), as Mitsuba 3 or pbrt-v3 has it. It may gain energy.

    The fields that Principled has too mean the same, but `clearcoat` is weaker, `sheen` is a
    weight, and only a thin surface has `diffuse_transmission`.

    Attributes:
        specular_tint: Gives the reflection from what is not metal the hue of `base_color`.
        sheen_tint: The same for the sheen.
        flatness: Blends the diffuse lobe with a flatter one that imitates subsurface scattering.
        clearcoat_gloss: Takes the coat's alpha from 0.1 to 0.001.
        variant: "mitsuba" or "pbrt". They weigh the lobes differently. Mitsuba's thin form has
            neither metal nor a coat, and pbrt's refracts.
    """

    _kind = "disney"
    base_color: Annotated[Texture, texture] = 0.5
    metallic: Annotated[Texture, unit_texture] = 0.0
    roughness: Annotated[Texture, texture] = 0.5
    anisotropy: Annotated[Texture, unit_texture] = 0.0
    ior: Annotated[Texture, _ior] = 1.5
    specular_tint: Annotated[Texture, unit_texture] = 0.0
    transmission: Annotated[Texture, unit_texture] = 0.0
    diffuse_transmission: Annotated[Texture, unit_texture] = 0.0
    thin: Annotated[bool, checks.flag] = False
    flatness: Annotated[Texture, unit_texture] = 0.0
    clearcoat: Annotated[Texture, texture] = 0.0
    clearcoat_gloss: Annotated[Texture, unit_texture] = 0.0
    sheen: Annotated[Texture, texture] = 0.0
    sheen_tint: Annotated[Texture, unit_texture] = 0.0
    variant: Annotated[Literal["mitsuba", "pbrt"], checks.word(("mitsuba", "pbrt"))] = "mitsuba"

    def _is_opaque(self) -> bool:
        return _is_zero(self.transmission) and _is_zero(self.diffuse_transmission)

    def _refracts(self) -> bool:
        return not self.thin and not _is_zero(self.transmission)

    def _has_wide_lobe(self) -> bool:
        return not _is_polished_glass(self)

    def _is_anisotropic(self) -> bool:
        return not _is_zero(self.anisotropy)

    def _check_together(self) -> None:
        super()._check_together()
        if not self.thin and not _is_zero(self.diffuse_transmission):
            self._refuse("diffuse_transmission", "needs thin=True")
        for name in ("metallic", "clearcoat") if self.thin and self.variant == "mitsuba" else ():
            if not _is_zero(getattr(self, name)):
                self._refuse(name, "must be 0 in Mitsuba's thin form")
