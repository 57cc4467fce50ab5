"""Converts Mitsuba's BSDFs to materials.

In Mitsuba, a BSDF that only reflects is black from behind, unless it is inside a `twosided`.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from rjmlt import scene as s
from rjmlt._files.spectra import look_up, measured
from rjmlt._readers import material_math as materials
from rjmlt._readers import texture_math
from rjmlt._readers.material_math import Appearance, front_only
from rjmlt._readers.mitsuba import values
from rjmlt._readers.mitsuba.document import Document, Node
from rjmlt._readers.mitsuba.plugin import ConversionCache, Plugin
from rjmlt._readers.mitsuba.textures import TextureReader
from rjmlt._readers.mtl import conserving_phong
from rjmlt.scene import _checks as checks
from rjmlt.scene._metals import METALS

# Mitsuba's named indices of refraction, at 589 nm.
_NAMED_IORS = {
    **{"vacuum": 1.0, "helium": 1.000036, "hydrogen": 1.000132, "air": 1.000277},
    **{"carbon dioxide": 1.00045, "water": 1.333, "acetone": 1.36, "ethanol": 1.361},
    **{"carbon tetrachloride": 1.461, "glycerol": 1.4729, "benzene": 1.501, "bromine": 1.661},
    **{"silicone oil": 1.52045, "water ice": 1.31, "fused quartz": 1.458, "pyrex": 1.47},
    **{"acrylic glass": 1.49, "polypropylene": 1.49, "bk7": 1.5046, "sodium chloride": 1.544},
    **{"amber": 1.55, "pet": 1.575, "diamond": 2.419},
}
_UNSUPPORTED = (
    *("measured", "measured_polarized", "hair", "hk", "irawan"),
    *("pplastic", "polarizer", "retarder", "circular"),
)
_SAMPLING_RATES = """
    main_specular_sampling_rate clearcoat_sampling_rate diffuse_reflectance_sampling_rate
    specular_reflectance_sampling_rate specular_transmittance_sampling_rate
    diffuse_transmittance_sampling_rate
"""


class BsdfReader:
    def __init__(self, document: Document, textures: TextureReader) -> None:
        self._textures = textures
        self._converted = ConversionCache[Appearance](document)
        self._simple: dict[str, Callable[[Plugin], s.Material]] = {
            **dict.fromkeys(("diffuse", "roughdiffuse", "difftrans"), self._diffuse),
            **dict.fromkeys(("dielectric", "roughdielectric", "thindielectric"), self._dielectric),
            **dict.fromkeys(("conductor", "roughconductor"), self._conductor),
            **dict.fromkeys(("plastic", "roughplastic"), self._plastic),
            **dict.fromkeys(("phong", "ward"), self._glossy),
            **dict.fromkeys(("principled", "principledthin"), self._principled),
            "null": lambda _: s.Boundary(),
        }
        self._nested: dict[str, Callable[[Plugin], Appearance]] = {
            **dict.fromkeys(("coating", "roughcoating"), self._coating),
            **dict.fromkeys(("bumpmap", "bump", "normalmap"), self._bump),
            "twosided": self._two_sided,
            "mask": self._mask,
            "blendbsdf": self._blend,
            "mixturebsdf": self._mixture,
        }

    def read(self, node: Node) -> Appearance:
        return self._converted.get(node, self._convert)

    def _convert(self, bsdf: Plugin) -> Appearance:
        kind = bsdf.require_type([*self._simple, *self._nested], _UNSUPPORTED)
        bsdf.ignore("sample_visible", "ensure_energy_conservation")
        return (
            Appearance(self._simple[kind](bsdf))
            if kind in self._simple
            else self._nested[kind](bsdf)
        )

    def _inner(self, bsdf: Plugin, least: int = 1, most: int = 1) -> list[Appearance]:
        """The nested BSDFs."""
        return [self.read(node) for node in bsdf.children("bsdf", least, most)]

    def _reflectance(self, bsdf: Plugin, name: str, default: float) -> s.Texture:
        """A reflectance or transmittance. Mitsuba 0.6 scales one that exceeds 1 down to 0.99."""
        texture = self._textures.read(bsdf, name, default)
        if bsdf.legacy and bsdf.flag("ensure_energy_conservation", True):
            peak = texture_math.peak(texture)
            return texture_math.scaled(texture, 0.99 / peak if peak > 1 else 1)
        return texture

    def _alphas(self, bsdf: Plugin, default: float = 0.1) -> tuple[s.Texture, s.Texture]:
        """The microfacet roughness along u and v, from `alpha` or from `alpha_u` and `alpha_v`."""
        both = self._textures.read(bsdf, "alpha", default, "scalar")
        u, v = (self._textures.read(bsdf, f"alpha_{axis}", both, "scalar") for axis in "uv")
        return u, v

    def _microfacets(self, bsdf: Plugin) -> dict[str, Any]:
        """The keywords for the roughness and distribution of a rough BSDF; none if it is smooth."""
        if not bsdf.type.startswith("rough"):
            return {}
        distribution = bsdf.word("distribution", ("beckmann", "ggx", "phong", "as"))
        distribution = "phong" if distribution == "as" else distribution
        u, v = self._alphas(bsdf)
        if distribution == "phong" or bsdf.type == "roughplastic":
            u = v = texture_math.isotropic(bsdf, u, v)
        return texture_math.roughnesses(u, v) | {"distribution": distribution}

    def _diffuse(self, bsdf: Plugin) -> s.Material:
        name = "transmittance" if bsdf.type == "difftrans" else "reflectance"
        color = self._reflectance(
            bsdf, f"diffuse_{name}" if bsdf.has(f"diffuse_{name}") else name, 0.5
        )
        if bsdf.type == "difftrans":
            return s.DiffuseTransmission(color, transmittance=1)
        if bsdf.type == "diffuse":
            return front_only(s.Lambert(color))
        if bsdf.flag("use_fast_approx"):
            bsdf.warn("the full model of Oren and Nayar is used, not its fast approximation")
        alpha = texture_math.isotropic(bsdf, *self._alphas(bsdf, 0.2))
        return front_only(s.OrenNayar(color, alpha))

    def _dielectric(self, bsdf: Plugin) -> s.Material:
        options: dict[str, Any] = {
            "ior": _relative_ior(bsdf, "bk7"),
            "reflection_tint": self._reflectance(bsdf, "specular_reflectance", 1),
            "transmission_tint": self._reflectance(bsdf, "specular_transmittance", 1),
        }
        if bsdf.type == "thindielectric":
            return s.ThinSheet(polarized=False, **options)
        return s.Dielectric(**options, **self._microfacets(bsdf))

    def _conductor(self, bsdf: Plugin) -> s.Material:
        known = {name: (row[:3], row[3:]) for name, row in measured("conductors").items()}
        name = bsdf.string("material", "Cu" if bsdf.legacy else "none")
        eta, k = look_up(bsdf, "material", name, METALS | known | {"none": (0.0, 1.0)})
        outside = _ior(bsdf, "ext_eta", "air" if bsdf.legacy else "vacuum")
        metal = s.Conductor(
            eta=self._textures.color(bsdf, "eta", eta, "unbounded") / outside,
            k=self._textures.color(bsdf, "k", k, "unbounded") / outside,
            albedo=self._reflectance(bsdf, "specular_reflectance", 1),
            **self._microfacets(bsdf),
        )
        return front_only(metal)

    def _plastic(self, bsdf: Plugin) -> s.Material:
        plastic = s.MitsubaPlastic(
            self._reflectance(bsdf, "diffuse_reflectance", 0.5),
            _relative_ior(bsdf, "polypropylene"),
            specular=self._reflectance(bsdf, "specular_reflectance", 1),
            nonlinear=bsdf.flag("nonlinear"),
            **self._microfacets(bsdf),
        )
        if texture_math.varies(plastic.roughness):
            bsdf.warn("the diffuse part takes the mean of a textured roughness")
        return front_only(plastic)

    def _glossy(self, bsdf: Plugin) -> s.Material:
        diffuse = self._textures.read(bsdf, "diffuse_reflectance", 0.5)
        specular = self._textures.read(bsdf, "specular_reflectance", 0.2)
        if bsdf.type == "ward":
            bsdf.ignore("variant")
            bsdf.warn("Ward's lobe is replaced by a Beckmann microfacet lobe")
            alphas = texture_math.roughnesses(*self._alphas(bsdf))
            lobe = s.Conductor(eta=0, k=1, distribution="beckmann", albedo=specular, **alphas)
            material = materials.summed([(s.Lambert(diffuse), 1), (lobe, 1)])
        else:
            exponent = float(self._textures.color(bsdf, "exponent", 30, "scalar")[0])
            conserving = bsdf.flag("ensure_energy_conservation", True)
            material = (conserving_phong if conserving else materials.phong)(
                diffuse, specular, exponent
            )
        return one_sided(material)

    def _principled(self, bsdf: Plugin) -> s.Material:
        def scalar(name: str, default: float = 0.0, high: float = 1.0) -> s.Texture:
            texture = self._textures.read(bsdf, name, default, "scalar")
            if texture_math.peak(texture) > high * (1 + 1e-6):
                bsdf.warn(f"{name!r} is lowered to its limit of {high:g}")
            return texture_math.at_most(bsdf, texture, high)

        bsdf.ignore(*_SAMPLING_RATES.split())
        fields: dict[str, Any] = {
            "base_color": self._textures.read(bsdf, "base_color", 0.5),
            "roughness": scalar("roughness", 0.5, np.inf),
            "anisotropy": scalar("anisotropic"),
            "specular_tint": scalar("spec_tint"),
            "transmission": scalar("spec_trans"),
            "sheen": scalar("sheen", high=np.inf),
            "sheen_tint": scalar("sheen_tint"),
            "flatness": scalar("flatness"),
        }
        if bsdf.type == "principledthin":
            through = texture_math.scaled(scalar("diff_trans", high=2), 0.5)
            ior = scalar("eta", 1.5, np.inf)
            sheet = s.Disney(ior=ior, diffuse_transmission=through, thin=True, **fields)
            return materials.both_sides(sheet) if sheet._is_opaque() else sheet
        if bsdf.has("eta") and bsdf.has("specular"):
            bsdf.fail("'eta' and 'specular' are two ways to give one index, so give only one")
        specular = float(self._textures.color(bsdf, "specular", 0.5, "scalar")[0])
        solid = s.Disney(
            ior=scalar("eta", 2 / (1 - (0.08 * min(specular, 12)) ** 0.5) - 1, np.inf),
            metallic=scalar("metallic"),
            clearcoat=scalar("clearcoat", high=np.inf),
            clearcoat_gloss=scalar("clearcoat_gloss"),
            **fields,
        )
        return front_only(solid) if solid._is_opaque() else solid

    def _coating(self, bsdf: Plugin) -> Appearance:
        (inner,) = self._inner(bsdf)
        depth = self._textures.color(bsdf, "sigma_a", 0, "unbounded") * bsdf.number("thickness", 1)
        ior, microfacets = _relative_ior(bsdf, "bk7"), self._microfacets(bsdf)
        if self._reflectance(bsdf, "specular_reflectance", 1) != 1:
            bsdf.warn("the reflection from a coat cannot be tinted")
        if microfacets:
            bsdf.warn("light is refracted into a rough coat as if it were smooth")
        if not inner.material._is_opaque():
            bsdf.warn("only an opaque material can have a coat, so it is left out")
            return inner
        substrates = materials.front_of(inner.material), _back_of(inner.material)
        front, back = (
            s.Coat(substrate, ior, absorption=depth, **microfacets) for substrate in substrates
        )
        return Appearance(s.TwoSided(front, back), inner.bump)

    def _bump(self, bsdf: Plugin) -> Appearance:
        (inner,) = self._inner(bsdf)
        flipped = bsdf.flag("flip_invalid_normals", not bsdf.legacy)
        shadowed = bsdf.flag("use_shadowing_function", not bsdf.legacy)
        (node,) = bsdf.children("texture", 1, 1)
        bump: s.Bump | s.NormalMap
        if bsdf.type == "normalmap":
            bump = self._normal_map(node)
        else:
            height, scale = self._textures.convert(node, "height"), bsdf.number("scale", 1)
            if not isinstance(height, s.Bitmap):  # Only a bitmap has a gradient to tilt the normal.
                return inner
            bump = s.Bump(height, scale, absolute=True)
        # A height map without shadowing is never flipped, so that such scenes keep their digest.
        if shadowed or bsdf.type == "normalmap":
            bump = dataclasses.replace(bump, shadowing=shadowed, flip_invalid=flipped)
        if inner.bump:
            bsdf.warn("bump maps do not nest, so the inner one is left out")
        return Appearance(inner.material, bump)

    def _normal_map(self, node: Node) -> s.NormalMap:
        normals = self._textures.convert(node, "unbounded")
        if isinstance(normals, s.Checker | s.MeshColors):
            node.fail("a normal map must be a bitmap or a constant")
        if not isinstance(normals, s.Bitmap):
            normals = s.Bitmap(texture_math.mean(normals)[None, None])
        return s.NormalMap(normals, right_handed=True)

    def _two_sided(self, bsdf: Plugin) -> Appearance:
        bsdf.ignore("allow_transmission")
        front, *rest = self._inner(bsdf, 1, 2)
        if (rest[0] if rest else front).bump:
            # Mitsuba mirrors the directions before the bump map sees them, so bumps stand out of
            # both sides. A `bumpmap` around the `twosided` displaces one sheet, as the core does.
            bsdf.warn("seen from behind, its bumps are dents; in Mitsuba they rise from both sides")
        if not rest:
            if materials.transmits(front.material):
                bsdf.warn("'twosided' has no effect on a material that transmits light")
            doubled = materials.replaced(
                front.material, s.TwoSided, lambda sides: materials.both_sides(sides.front)
            )
            return Appearance(doubled, front.bump)
        if front.bump != rest[0].bump:
            bsdf.warn("the two sides cannot have different bump maps, so both use the same one")
        sides = (materials.front_of(appearance.material) for appearance in (front, *rest))
        return Appearance(s.TwoSided(*sides), front.bump or rest[0].bump)

    def _mask(self, bsdf: Plugin) -> Appearance:
        (inner,) = self._inner(bsdf)
        if (
            bsdf.legacy
            and np.ptp(texture_math.mean(self._textures.read(bsdf, "opacity", 0.5))) > 0.01
        ):
            bsdf.warn("opacity cannot have a colour, so the mean of its channels is used")
        alpha = texture_math.at_most(bsdf, self._textures.read(bsdf, "opacity", 0.5, "scalar"))
        return dataclasses.replace(inner, material=s.Transparency(inner.material, alpha))

    def _blend(self, bsdf: Plugin) -> Appearance:
        first, second = self._inner(bsdf, 2, 2)
        weight = self._textures.read(bsdf, "weight", 0.5, "scalar")
        return materials.blended(bsdf, second, first, weight)

    def _mixture(self, bsdf: Plugin) -> Appearance:
        """Mitsuba 0.6's weighted sum of BSDFs, built from blends of two."""
        appearances = self._inner(bsdf, 1, 16)
        node = bsdf.get("weights", "string") or bsdf.fail("'weights' is missing")
        weights = values.numbers(node, "value", len(appearances))
        if weights.min() < 0 or not weights.any():
            node.fail("the weights must not be negative, nor all zero")
        result, total = appearances[0], float(weights[0])
        for appearance, weight in zip(appearances[1:], weights[1:].tolist(), strict=True):
            total += weight
            result = materials.blended(bsdf, appearance, result, weight / total if weight else 0.0)
        if bsdf.flag("ensure_energy_conservation", True):
            total = min(total, 1)
        tint = 1 if abs(total - 1) < 1e-9 else total
        return Appearance(materials.mixed(result.material, s.Null(), 1.0, tint), result.bump)


def one_sided(material: s.Material) -> s.Material:
    """The material with every opaque part black from behind."""
    result: s.Material = materials.replaced(material, s.TwoSided, lambda t: front_only(t.front))
    return result


def _back_of(material: s.Material) -> s.Material:
    back: s.Material = materials.replaced(material, s.TwoSided, lambda sides: sides.back)
    return back


def _relative_ior(bsdf: Plugin, inside: str) -> float:
    """`int_ior` over `ext_ior`. `inside` names the default interior material."""
    return _ior(bsdf, "int_ior", inside) / _ior(bsdf, "ext_ior", "air")


def _ior(bsdf: Plugin, name: str, default: str) -> float:
    """An index of refraction, given as a number or by the name of a material."""
    node = bsdf.get(name, "float", "integer", "string")
    if node is None or node.tag == "string":
        return float(look_up(node or bsdf, "material", bsdf.string(name, default), _NAMED_IORS))
    return bsdf.number(name, 1, checks.positive)
