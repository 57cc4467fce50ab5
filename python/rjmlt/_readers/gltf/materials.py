"""glTF's metallic-roughness material and its extensions."""

import dataclasses
import math
from typing import Any

import numpy as np

from rjmlt import scene as s
from rjmlt._readers import material_math, texture_math
from rjmlt._readers.contents import Surface
from rjmlt._readers.gltf.document import Document, extension, report_unused, section
from rjmlt._readers.gltf.textures import Channel, TextureReader, product
from rjmlt._readers.json_nodes import Node, boolean
from rjmlt.scene import _checks as checks

_NAMES = """
    anisotropy clearcoat diffuse_transmission emissive_strength ior pbrSpecularGlossiness sheen
    specular transmission unlit volume
"""
EXTENSIONS = tuple(f"KHR_materials_{name}" for name in _NAMES.split())

# For fields of Principled: the extension, the stem of its "...Factor" and "...Texture", the
# texture's channel, and the factor's default.
_LAYERS: dict[str, tuple[str, str, Channel, float]] = {
    "specular": ("specular", "specular", "a", 1.0),
    "specular_color": ("specular", "specularColor", "color", 1.0),
    "transmission": ("transmission", "transmission", "r", 0.0),
    "clearcoat": ("clearcoat", "clearcoat", "r", 0.0),
    "clearcoat_roughness": ("clearcoat", "clearcoatRoughness", "g", 0.0),
    "sheen": ("sheen", "sheenColor", "color", 0.0),
    "sheen_roughness": ("sheen", "sheenRoughness", "a", 0.0),
}
_MAX_IOR = 1e3
_HEAD_ON_REFLECTANCE = 0.04  # At an index of 1.5.
_MAX_ALPHA_RATIO = 10  # Of Principled, at an anisotropy of 1.
_LEAST_ATTENUATION_COLOR = 1e-30
_rgba = checks.several(4, checks.non_negative)


def read_material(
    document: Document, node: Node, has_colors: bool, has_alphas: bool
) -> tuple[Surface, list[int]]:
    """A material's Surface, and the sets of texture coordinates that it needs.

    Args:
        has_colors: The mesh has vertex colours, which multiply the base colour.
        has_alphas: Those have an alpha, which multiplies the material's.
    """
    reader = _MaterialReader(document, node)
    return reader.surface(has_colors, has_alphas), reader.textures.uv_sets


def is_unlit(material: s.Material) -> bool:
    """Whether no light changes how a material from `read_material` looks."""
    kinds = s.Null | s.Transparency | s.TwoSided
    return all(isinstance(part, kinds) for part in material_math.parts(material))


class _MaterialReader:
    def __init__(self, document: Document, node: Node) -> None:
        self.textures = TextureReader(document)
        self._node, self._from_blender = node, document.blender is not None
        given = {name: extension(node, f"KHR_materials_{name}") for name in _NAMES.split()}
        self._given = {name: part for name, part in given.items() if part}

    def surface(self, has_colors: bool, has_alphas: bool) -> Surface:
        node = self._node
        if "unlit" not in self._given:
            self._normal_map()  # Its uvs must come first, as the tangents follow those.
        base, stem = section(node, "pbrMetallicRoughness"), "baseColor"
        if glossy := self._given.get("pbrSpecularGlossiness"):
            base, stem = glossy, "diffuse"
        *rgb, opacity = base.read(f"{stem}Factor", _rgba, (1, 1, 1, 1))
        color: Any = self.textures.times(base, f"{stem}Texture", "color", rgb)
        color = s.MeshColors(color) if has_colors else color
        alpha = self._alpha(base, f"{stem}Texture", min(opacity, 1), has_alphas)
        both_ways = node.read("doubleSided", boolean, False)

        if "unlit" in self._given:
            node.warn("an unlit material becomes a lamp, so it lights other things")
            surface = Surface(material=s.Null(), emission=color)
        else:
            surface = self._lit(base, color)
            # A map of ambient occlusion stands in for shadows that the renderer computes.
            report_unused(node, "occlusionTexture")
            for part in (base, *self._given.values()):
                report_unused(part)
        # glTF does not cull the faces of a solid.
        if not (both_ways or surface.interior or any(surface.material._refracting_parts())):
            surface = dataclasses.replace(surface, sides="front")
        if alpha != 1:
            emission = surface.emission and product(surface.emission, alpha)
            cut_out = s.Transparency(surface.material, alpha)
            surface = dataclasses.replace(surface, material=cut_out, emission=emission)
        if surface.emission is None or not texture_math.peak(surface.emission):
            return dataclasses.replace(surface, emission=None)
        return dataclasses.replace(surface, emits_both_ways=both_ways)

    def _part(self, name: str) -> Node:
        """An extension's object, or an empty one."""
        return self._given.get(name) or Node({}, self._node.file, self._node.place)

    def _input(self, owner: Node, stem: str, channel: Channel, default: float) -> s.Texture:
        check: checks.Check = checks.color if channel == "color" else checks.fraction
        factor = owner.read(f"{stem}Factor", check, default)
        return self.textures.times(owner, f"{stem}Texture", channel, factor)

    def _lit(self, base: Node, color: s.Texture) -> Surface:
        fields: dict[str, Any] = {}
        for field, (name, stem, channel, default) in _LAYERS.items():
            fields[field] = self._input(self._part(name), stem, channel, default)
        glossy = "pbrSpecularGlossiness" in self._given
        fields |= self._specular_glossiness(base) if glossy else self._metallic_roughness(base)
        if self._part("clearcoat").get("clearcoatNormalTexture"):
            self._node.warn("a clear coat cannot have normals of its own, so it takes the base's")
        # An index of 0 stands for an infinite one.
        ior = self._part("ior").read("ior", checks.number(0, _MAX_IOR), 1.5) or _MAX_IOR
        ior = 1.5 if glossy else ior
        is_thick, medium = self._volume()
        transmits = fields["transmission"] != 0
        # Blender's glass is solid, with or without the volume extension.
        thin = transmits and not is_thick and not self._from_blender
        bump = self._normal_map()
        stretched, angle = self._anisotropic(s.Principled(base_color=color, ior=ior, **fields))
        if angle and bump:
            self._node.warn("anisotropy cannot be rotated under a normal map, so it is not")
        strength = self._part("emissive_strength").read(
            "emissiveStrength", checks.non_negative, 1.0
        )
        principled = dataclasses.replace(stretched, thin=thin)
        translucent = self._translucent(principled)
        transmits |= translucent is not None
        return Surface(
            material=translucent or self._specialized(principled),
            bump=bump,
            tangent_angle=0.0 if bump else angle,
            emission=texture_math.scaled(self._input(self._node, "emissive", "color", 0), strength),
            interior=medium if transmits and is_thick else None,
        )

    def _specular_glossiness(self, base: Node) -> dict[str, s.Texture]:
        """A dielectric whose reflectance head-on is the specular colour.

        Principled itself takes the largest channel of that from the diffuse lobe.
        """
        key = "specularGlossinessTexture"
        factor = base.read("glossinessFactor", checks.fraction, 1.0)
        gloss = self.textures.times(base, key, "a", factor)
        tint = base.read("specularFactor", checks.color, (1, 1, 1))
        color = self.textures.times(base, key, "color", tint)
        varies = texture_math.varies(gloss)
        return {
            "roughness": s.Complement(gloss) if varies else 1 - texture_math.peak(gloss),
            "specular": 1,
            "specular_color": texture_math.scaled(color, 1 / _HEAD_ON_REFLECTANCE),
        }

    def _translucent(self, material: s.Principled) -> s.Material | None:
        """The material with its diffuse transmission, if it has any.

        Principled transmits its base colour. Another colour takes a blend, in which metal and glass
        keep the base colour.
        """
        part = self._part("diffuse_transmission")
        share = self._input(part, "diffuseTransmission", "a", 0.0)
        if share == 0 or 1 in (material.metallic, material.transmission):
            part.ignore("diffuseTransmissionColorFactor", "diffuseTransmissionColorTexture")
            return None
        color = self._input(part, "diffuseTransmissionColor", "color", 1.0)
        colors: Any = color, material.base_color
        if not any(map(texture_math.varies, colors)) and np.all(np.equal(*colors)):
            return dataclasses.replace(material, diffuse_transmission=share)

        def only(**fields: Any) -> s.Material:
            fields = {"metallic": 0, "transmission": 0} | fields
            pure = dataclasses.replace(material, **fields)
            return material_math.both_sides(pure) if pure._is_opaque() else pure

        blend = material_math.mixed(only(base_color=color, diffuse_transmission=1), only(), share)
        blend = material_math.mixed(only(transmission=1), blend, material.transmission)
        return material_math.mixed(only(metallic=1), blend, material.metallic)

    def _metallic_roughness(self, base: Node) -> dict[str, s.Texture]:
        channels: dict[str, Channel] = {"metallic": "b", "roughness": "g"}
        factors = {name: base.read(f"{name}Factor", checks.fraction, 1.0) for name in channels}
        return {
            name: self.textures.times(base, "metallicRoughnessTexture", channel, factors[name])
            for name, channel in channels.items()
        }

    def _alpha(self, base: Node, key: str, factor: float, has_alphas: bool) -> s.Texture:
        mode = self._node.read("alphaMode", checks.word(("OPAQUE", "MASK", "BLEND")), "OPAQUE")
        cutoff = self._node.read("alphaCutoff", checks.non_negative, 0.5)
        if mode == "OPAQUE":
            return 1
        alpha = self.textures.times(base, key, "a", factor)
        alpha = product(s.MeshAlpha(), alpha) if has_alphas else alpha
        if mode == "BLEND":
            return alpha
        if texture_math.varies(alpha):
            return s.Cutoff(alpha, cutoff)
        return float(texture_math.peak(alpha) >= cutoff)

    def _normal_map(self) -> s.NormalMap | None:
        normals = self.textures.read(self._node, "normalTexture", "vector")
        if not isinstance(normals, s.Bitmap):
            return None
        strength = self._node.require("normalTexture").read("scale", checks.finite, 1.0)
        return s.NormalMap(normals, strength)

    def _volume(self) -> tuple[bool, s.Medium | None]:
        """Whether the mesh bounds a solid, and its medium. Rays find its thickness themselves."""
        volume = self._part("volume")
        volume.ignore("thicknessTexture")
        is_thick = volume.read("thicknessFactor", checks.non_negative, 0.0) > 0
        color = np.clip(
            volume.read("attenuationColor", checks.color, (1, 1, 1)), _LEAST_ATTENUATION_COLOR, 1
        )
        sigma_a = np.log(1 / color) / volume.read("attenuationDistance", checks.positive, math.inf)
        return is_thick, s.Medium(sigma_a) if sigma_a.any() else None

    def _anisotropic(self, material: s.Principled) -> tuple[s.Principled, float]:
        """The material with its anisotropy, and the angle of that in degrees.

        glTF widens the lobe along the tangent. Principled and Blender keep the alphas' product.
        """
        part = self._part("anisotropy")
        degrees = math.degrees(part.read("anisotropyRotation", checks.finite, 0.0))
        factor = part.read("anisotropyStrength", checks.fraction, 0.0)
        strength = self.textures.times(part, "anisotropyTexture", "b", factor)
        if strength == 0:
            return material, 0.0
        if part.get("anisotropyTexture"):
            part.warn("the directions in its texture are ignored")
        if self._from_blender:
            return dataclasses.replace(material, anisotropy=strength), degrees

        def combined(function: Any) -> s.Texture:
            def of_alphas(roughness: Any, amount: Any) -> Any:
                across = np.maximum(roughness**2, 1e-3)
                return function(across + (1 - across) * amount**2, across)

            return texture_math.pointwise(part, of_alphas, material.roughness, strength)

        anisotropy = combined(lambda along, across: (1 - across / along) / 0.9)
        if texture_math.peak(anisotropy) > 1:
            part.warn(f"highlights cannot be stretched more than {_MAX_ALPHA_RATIO} times")
        return dataclasses.replace(
            material,
            roughness=combined(lambda along, across: np.minimum(along * across, 1) ** 0.25),
            anisotropy=texture_math.at_most(part, anisotropy),
        ), degrees

    def _specialized(self, material: s.Principled) -> s.Material:
        """Plain polished glass becomes perfectly smooth, which Principled cannot be."""
        plain = {"metallic": 0, "roughness": 0, "transmission": 1, "clearcoat": 0, "sheen": 0}
        plain |= {"specular": 1, "specular_color": 1}
        color, ior = material.base_color, material.ior
        if isinstance(color, s.MeshColors) or not isinstance(ior, float):
            return material
        if any(getattr(material, key) not in (value, (value,) * 3) for key, value in plain.items()):
            return material
        if material.thin:
            return s.ThinSheet(ior=ior, polarized=False, transmission_tint=color)
        tint = texture_math.pointwise(self._node, np.sqrt, color)
        return s.Dielectric(ior=ior, transmission_tint=tint)
