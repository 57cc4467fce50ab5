"""Materials: how surfaces scatter light.

Each class names its C++ counterpart in `_kind`, and its fields are that model's parameters.
"""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, ClassVar, Literal, Self, TypeAlias, get_args

from rjmlt._errors import SceneError, choices
from rjmlt.scene import _checks as checks
from rjmlt.scene._checks import Checked, Color
from rjmlt.scene._metals import METALS
from rjmlt.scene._textures import Texture, peak, texture, unit_texture

MAX_NESTING = 16
MAX_BOUNCES = 1024
NEARLY_SPECULAR_ALPHA = 0.04  # As in `Traits` of the core.
ROUGHNESSES_ACROSS = ("roughness_v", "coat_roughness_v")

Distribution: TypeAlias = Literal["ggx", "beckmann", "phong", "correlated_ggx"]
DISTRIBUTIONS: tuple[Distribution, ...] = get_args(Distribution)

_distribution = checks.word(DISTRIBUTIONS)
_ior = checks.number(1e-3, 1e3)
_bounces = checks.integer(0, MAX_BOUNCES)
_optional_texture = checks.optional(texture)


@dataclass(frozen=True)
class Material(Checked):
    """Base of all materials. Opaque ones other than TwoSided look the same from both sides.

    Where they occur, `albedo` is a colour that multiplies the scattered light; `ior` is the index
    of refraction behind the surface over that in front; and `roughness` is the alpha of the
    microfacet `distribution` ("ggx", "beckmann", "phong", or "correlated_ggx" with the
    height-correlated shadowing that pbrt uses), the constant 0 being perfectly smooth. With a
    `roughness_v`, that is the alpha across the shape's tangent, and `roughness` the one along it.
    """

    _kind: ClassVar[str]

    def _parts(self) -> Iterator["Material"]:
        return iter([value for value in vars(self).values() if isinstance(value, Material)])

    def _nesting(self) -> int:
        return 1 + max((part._nesting() for part in self._parts()), default=0)

    def _is_opaque(self) -> bool:
        return all(part._is_opaque() for part in self._parts())

    def _is_sided(self) -> bool:
        return any(part._is_sided() for part in self._parts())

    def _is_anisotropic(self) -> bool:
        own = any(getattr(self, name, None) is not None for name in ROUGHNESSES_ACROSS)
        return own or any(part._is_anisotropic() for part in self._parts())

    def _refracts(self) -> bool:
        """Whether it does so itself, and not through a part."""
        return False

    def _refracting_parts(self) -> Iterator["Material"]:
        if self._refracts():
            yield self
        for part in self._parts():
            yield from part._refracting_parts()

    def _has_holes(self) -> bool:
        """Whether some light passes straight through."""
        return any(part._has_holes() for part in self._parts())

    def _refracts_with_holes(self) -> bool:
        return self._has_holes() and any(self._refracting_parts())

    def _has_wide_lobe(self) -> bool:
        """Whether it scatters some light widely enough to show a shadow."""
        parts = [part._has_wide_lobe() for part in self._parts()]
        return any(parts) or not parts

    def _require_opaque(self, field: str) -> None:
        part: Material = getattr(self, field)
        if not part._is_opaque():
            name = type(part).__name__
            self._refuse(field, f"must be opaque, but this {name} lets light through")
        if part._is_sided():
            self._refuse(field, "must not hold a TwoSided; put that outermost")

    def _check_together(self) -> None:
        name = type(self).__name__
        if not hasattr(self, "_kind"):
            raise SceneError(f"{name} is only a base class; use one such as Lambert")
        if self._nesting() > MAX_NESTING:
            raise SceneError(f"{name} nests materials more than {MAX_NESTING} deep")
        if getattr(self, "roughness_v", None) is not None and vars(self)["distribution"] == "phong":
            self._refuse("roughness_v", "needs a distribution other than 'phong'")


material = checks.instance(Material)


@dataclass(frozen=True)
class Lambert(Material):
    """An ideal diffuse reflector."""

    _kind = "lambert"
    albedo: Annotated[Texture, texture] = 0.5


@dataclass(frozen=True)
class OrenNayar(Material):
    """A rough diffuse reflector, such as clay. At `roughness` 0 it is Lambertian."""

    _kind = "oren_nayar"
    albedo: Annotated[Texture, texture] = 0.5
    roughness: Annotated[Texture, texture] = 0.5


@dataclass(frozen=True)
class Phong(Material):
    """A normalised Phong lobe, mixed with a diffuse one whose share is `diffuse_ratio`."""

    _kind = "phong"
    albedo: Annotated[Texture, texture] = 0.5
    exponent: Annotated[float, checks.number(0, 1e9)] = 64.0
    diffuse_ratio: Annotated[float, checks.fraction] = 0.2


@dataclass(frozen=True)
class DiffuseTransmission(Material):
    """A thin diffuser, such as paper. `transmittance` is the share that leaves by the far side."""

    _kind = "diffuse_transmission"
    albedo: Annotated[Texture, texture] = 0.5
    transmittance: Annotated[float, checks.fraction] = 0.5

    def _is_opaque(self) -> bool:
        return False


@dataclass(frozen=True)
class Mirror(Material):
    """An ideal mirror that reflects `albedo` at every angle."""

    _kind = "mirror"
    albedo: Annotated[Texture, texture] = 1.0


@dataclass(frozen=True, kw_only=True)
class Conductor(Material):
    """A smooth or rough metal with the complex index of refraction `eta` + i `k`.

    It is copper by default; `Conductor.metal` gives others by name.
    """

    _kind = "conductor"
    eta: Annotated[Color, checks.color] = METALS["Cu"][0]
    k: Annotated[Color, checks.color] = METALS["Cu"][1]
    roughness: Annotated[Texture, texture] = 0.0
    distribution: Annotated[Distribution, _distribution] = "ggx"
    albedo: Annotated[Texture, texture] = 1.0
    roughness_v: Annotated[Texture | None, _optional_texture] = None

    @classmethod
    def metal(
        cls,
        name: str,
        *,
        roughness: Texture = 0.0,
        distribution: Distribution = "ggx",
        albedo: Texture = 1.0,
        roughness_v: Texture | None = None,
    ) -> Self:
        """A measured conductor by its chemical symbol: "Ag", "Al", "Au", "Cr", "Cu", "TiN"..."""
        if not isinstance(name, str) or name not in METALS:
            raise SceneError(f"Conductor.metal: unknown metal {name!r}{choices(str(name), METALS)}")
        eta, k = METALS[name]
        return cls(
            eta=eta,
            k=k,
            roughness=roughness,
            distribution=distribution,
            albedo=albedo,
            roughness_v=roughness_v,
        )


@dataclass(frozen=True, kw_only=True)
class Dielectric(Material):
    """Smooth or rough glass or water, behind the surface. Without `refraction` it only reflects.

    `reflection_tint` and `transmission_tint` each multiply one part, as `albedo` does both.
    """

    _kind = "dielectric"
    ior: Annotated[float, _ior] = 1.5
    roughness: Annotated[Texture, texture] = 0.0
    distribution: Annotated[Distribution, _distribution] = "ggx"
    refraction: Annotated[bool, checks.flag] = True
    albedo: Annotated[Texture, texture] = 1.0
    reflection_tint: Annotated[Texture, texture] = 1.0
    transmission_tint: Annotated[Texture, texture] = 1.0
    roughness_v: Annotated[Texture | None, _optional_texture] = None

    def _is_opaque(self) -> bool:
        return not self.refraction

    def _has_wide_lobe(self) -> bool:
        return max(peak(self.roughness), peak(self.roughness_v or 0)) > NEARLY_SPECULAR_ALPHA

    def _refracts(self) -> bool:
        return self.refraction


@dataclass(frozen=True)
class Plastic(Material):
    """A diffuse base of colour `albedo` under a smooth or rough clear layer.

    `absorption` is the layer's optical depth: its absorption coefficient times its thickness.
    """

    _kind = "plastic"
    albedo: Annotated[Texture, texture] = 0.5
    ior: Annotated[float, _ior] = 1.5
    roughness: Annotated[Texture, texture] = 0.0
    distribution: Annotated[Distribution, _distribution] = "ggx"
    absorption: Annotated[Color, checks.color] = 0.0


@dataclass(frozen=True)
class CoatedDiffuse(Material):
    """As Plastic, but the layer's roughness and absorption act on every bounce inside it.

    This is pbrt-v4's coateddiffuse. For the bounces inside the layer, a textured roughness is
    replaced by its mean, and an anisotropic one by its geometric mean. Light that would reflect off
    the base more than `max_bounces` times is lost.
    """

    _kind = "coated_diffuse"
    albedo: Annotated[Texture, texture] = 0.5
    ior: Annotated[float, _ior] = 1.5
    roughness: Annotated[Texture, texture] = 0.0
    distribution: Annotated[Distribution, _distribution] = "ggx"
    absorption: Annotated[Color, checks.color] = 0.0
    _: KW_ONLY
    roughness_v: Annotated[Texture | None, _optional_texture] = None
    max_bounces: Annotated[int | None, checks.optional(_bounces)] = None


@dataclass(frozen=True, kw_only=True)
class CoatedConductor(Material):
    """A metal under a clear layer, with the bounces between the two: pbrt-v4's coatedconductor.

    If either is rough, each evaluation takes random walks through the layer, so it is slower and
    noisier than a Coat, in which light bounces once.

    Attributes:
        eta, k, roughness, roughness_v, distribution, albedo: The metal, as for Conductor. Its index
            is relative to the layer's.
        ior: The layer's index of refraction.
        coat_roughness, coat_roughness_v: The layer's alphas, for "correlated_ggx".
        absorption: The layer's optical depth: its absorption coefficient times its thickness.
        max_bounces: Light that would reflect off the metal more often is lost.
    """

    _kind = "coated_conductor"
    eta: Annotated[Color, checks.color] = METALS["Cu"][0]
    k: Annotated[Color, checks.color] = METALS["Cu"][1]
    roughness: Annotated[Texture, texture] = 0.0
    roughness_v: Annotated[Texture | None, _optional_texture] = None
    distribution: Annotated[Distribution, _distribution] = "ggx"
    albedo: Annotated[Texture, texture] = 1.0
    ior: Annotated[float, _ior] = 1.5
    coat_roughness: Annotated[Texture, texture] = 0.0
    coat_roughness_v: Annotated[Texture | None, _optional_texture] = None
    absorption: Annotated[Color, checks.color] = 0.0
    max_bounces: Annotated[int, _bounces] = MAX_BOUNCES


@dataclass(frozen=True)
class MitsubaPlastic(Material):
    """Mitsuba's plastic and roughplastic. The diffuse part uses the mean of a textured roughness.

    Attributes:
        specular: A tint on the reflection from the layer.
        nonlinear: Let the bounces inside the layer deepen the colour, as they do in Plastic.
    """

    _kind = "mitsuba_plastic"
    albedo: Annotated[Texture, texture] = 0.5
    ior: Annotated[float, _ior] = 1.5
    roughness: Annotated[Texture, texture] = 0.0
    distribution: Annotated[Distribution, _distribution] = "ggx"
    specular: Annotated[Texture, texture] = 1.0
    nonlinear: Annotated[bool, checks.flag] = False


@dataclass(frozen=True)
class FresnelBlend(Material):
    """Ashikhmin and Shirley's glossy layer over a diffuse base, which is pbrt-v3's substrate.

    `specular` is the layer's reflectance head-on.
    """

    _kind = "fresnel_blend"
    albedo: Annotated[Texture, texture] = 0.5
    specular: Annotated[Texture, unit_texture] = 0.04
    roughness: Annotated[Texture, texture] = 0.1
    distribution: Annotated[Distribution, _distribution] = "ggx"
    _: KW_ONLY
    roughness_v: Annotated[Texture | None, _optional_texture] = None


@dataclass(frozen=True)
class Coat(Material):
    """A smooth or rough varnish over an opaque `substrate`.

    `absorption` is the varnish's optical depth: its absorption coefficient times its thickness.
    """

    _kind = "coat"
    substrate: Annotated[Material, material]
    ior: Annotated[float, _ior] = 1.5
    roughness: Annotated[Texture, texture] = 0.0
    distribution: Annotated[Distribution, _distribution] = "ggx"
    absorption: Annotated[Color, checks.color] = 0.0
    _: KW_ONLY
    roughness_v: Annotated[Texture | None, _optional_texture] = None

    def _check_together(self) -> None:
        super()._check_together()
        self._require_opaque("substrate")


@dataclass(frozen=True)
class Mix(Material):
    """A blend of two materials, in which `ratio` is the share of `first`."""

    _kind = "mix"
    first: Annotated[Material, material]
    second: Annotated[Material, material]
    ratio: Annotated[Texture, unit_texture] = 0.5
    albedo: Annotated[Texture, texture] = 1.0


@dataclass(frozen=True)
class TwoSided(Material):
    """One opaque material on the front, and another on the back; Null() makes that side black."""

    _kind = "two_sided"
    front: Annotated[Material, material]
    back: Annotated[Material, material]

    def _is_sided(self) -> bool:
        return True

    def _check_together(self) -> None:
        super()._check_together()
        self._require_opaque("front")
        self._require_opaque("back")


@dataclass(frozen=True, kw_only=True)
class ThinSheet(Material):
    """A pane or film modelled by one surface: light is mirrored, or passes straight through.

    Attributes:
        sigma_a: Absorption per unit of `thickness`.
        thickness: With `interference`, in units of 500 nm.
        interference: Show the colours of a soap film.
        polarized: Sum the inner reflections for each polarisation. Mitsuba and pbrt do not.
        reflection_tint, transmission_tint: Colours that multiply each part.
    """

    _kind = "thin_sheet"
    ior: Annotated[float, _ior] = 1.5
    sigma_a: Annotated[Color, checks.color] = 0.0
    thickness: Annotated[Texture, texture] = 0.5
    interference: Annotated[bool, checks.flag] = False
    polarized: Annotated[bool, checks.flag] = True
    reflection_tint: Annotated[Texture, texture] = 1.0
    transmission_tint: Annotated[Texture, texture] = 1.0

    def _is_opaque(self) -> bool:
        return False

    def _has_wide_lobe(self) -> bool:
        return False

    def _has_holes(self) -> bool:
        return True


@dataclass(frozen=True)
class Transparency(Material):
    """An alpha mask: `base` where `alpha` is 1, and fully transparent where it is 0."""

    _kind = "transparency"
    base: Annotated[Material, material]
    alpha: Annotated[Texture, unit_texture]

    def _is_opaque(self) -> bool:
        return False

    def _has_holes(self) -> bool:
        return self.alpha not in (1, (1, 1, 1)) or super()._has_holes()


@dataclass(frozen=True)
class Null(Material):
    """Absorbs all light: the usual material of a lamp. For an invisible surface, see Boundary."""

    _kind = "null"


@dataclass(frozen=True)
class Boundary(Material):
    """An invisible, index-matched surface that only bounds a medium."""

    _kind = "boundary"

    def _is_opaque(self) -> bool:
        return False

    def _has_wide_lobe(self) -> bool:
        return False

    def _has_holes(self) -> bool:
        return True
