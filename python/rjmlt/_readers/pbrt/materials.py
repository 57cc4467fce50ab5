"""Named and unnamed materials, and media."""

import copy

import numpy as np

from rjmlt import scene as s
from rjmlt._files.place import Place
from rjmlt._files.text_numbers import Floats
from rjmlt._readers import material_math, texture_math
from rjmlt._readers.material_math import Appearance, both_sides
from rjmlt._readers.pbrt import materials_v3, materials_v4
from rjmlt._readers.pbrt.material_parameters import MaterialParameters
from rjmlt._readers.pbrt.parameters import Parameters
from rjmlt._readers.pbrt.state import Entity, State, World
from rjmlt._readers.pbrt.syntax import Statement
from rjmlt._readers.pbrt.textures import ConversionCache, TextureReader
from rjmlt._readers.spectra import look_up, measured
from rjmlt.scene import _checks as checks

_CONVERTERS = materials_v3.CONVERTERS | materials_v4.CONVERTERS
_DEFAULT = Appearance(both_sides(s.Lambert()))
_INVISIBLE = ("interface", "none", "")
_SUBSURFACE = ("subsurface", "kdsubsurface")
_UNSUPPORTED_MEDIA = ("heterogeneous", "uniformgrid", "rgbgrid", "cloud", "nanovdb")


class MaterialReader:
    def __init__(self, world: World, textures: TextureReader) -> None:
        self._world, self._textures = world, textures
        self._appearances, self._media = (
            ConversionCache(self._convert),
            ConversionCache(self._medium),
        )

    def appearance(self, shape: Entity, params: Parameters) -> Appearance:
        """In v3, those parameters of a shape that it has not used go to its material."""
        entity = shape.state.material
        if entity is not None and entity.statement.directive == "NamedMaterial":
            entity = self._world.find(
                entity.statement, entity, entity.statement.strings[0], "material"
            )
        if not self._world.v3 or not params.unused():
            return _DEFAULT if entity is None else self._appearances.get(entity)
        if entity is None:
            entity = Entity(Statement.implied(params, "Material", "matte"), State())
        entity = copy.copy(entity)
        entity.bindings = entity.bindings | shape.bindings
        merged = entity.parameters()
        merged.by_name |= {name: params.by_name[name] for name in params.unused()}
        appearance = merged.call(self._convert, entity, merged)
        merged.report_unused()
        params.ignore(*merged.queried)
        return appearance

    def medium(self, user: Entity, place: Place, name: str) -> s.Medium | None:
        return self._media.get(self._world.find(place, user, name, "medium")) if name else None

    def _convert(self, entity: Entity, params: Parameters) -> Appearance:
        kind = entity.statement.strings[0]
        if entity.statement.directive == "MakeNamedMaterial":
            params.require("type")
            kind = params.string("type")
        known = (*_CONVERTERS, "mix", *_SUBSURFACE, *_INVISIBLE)
        material = MaterialParameters(
            params.require_kind("material", kind, known, ("hair", "fourier", "measured")),
            entity,
            params,
            self._textures,
        )
        if kind == "mix":
            return self._mix(material)
        if params.get("normalmap"):
            params.warn("normal maps are not supported, so this one is left out")
        name = "displacement" if params.get("displacement") else "bumpmap"
        height, sign = self._textures.signed(entity, params, name, 0, scalar=True)
        if isinstance(height, s.Checker):
            params.warn("only an image can be a bump map, so this one is left out")
        bump = s.Bump(height, sign, absolute=True) if isinstance(height, s.Bitmap) else None
        if kind in _SUBSURFACE:
            return Appearance(self._subsurface(material), bump)
        return Appearance(s.Boundary() if kind in _INVISIBLE else _CONVERTERS[kind](material), bump)

    def _mix(self, material: MaterialParameters) -> Appearance:
        params, amount = material.params, material.scalar("amount", 0.5)
        # `amount` is the share of the second in v4, and of the first in v3.
        if listed := params.get("materials", "string"):
            names = [str(name) for name in listed.values][::-1]
            if len(names) != 2:
                listed.place.fail(f"a mix takes two materials, not {len(names)}")
        else:
            params.require("namedmaterial1" if self._world.v3 else "materials")
            names = [params.string(f"namedmaterial{number}") for number in (1, 2)]
        if np.ptp(texture_math.mean(amount)) > 0.01:
            params.warn("'amount' cannot have a colour, so the mean of its channels is used")
        first, second = (
            self._appearances.get(self._world.find(params, material.entity, name, "material"))
            for name in names
        )
        return material_math.blended(params, first, second, amount)

    def _subsurface(self, material: MaterialParameters) -> s.Material:
        params = material.params
        params.warn("subsurface scattering becomes a plastic of about its colour")
        absorbed, scattered = self._preset(params, "name", "Wholemilk")
        absorbed = texture_math.mean(material.color("sigma_a", absorbed))
        scattered = texture_math.mean(material.color("sigma_s", scattered)) * (
            1 - params.number("g", 0)
        )
        # Van de Hulst's fit to the albedo of a half-space.
        root = np.sqrt(absorbed / np.maximum(absorbed + np.abs(scattered), 1e-30))
        color = material.color(
            "reflectance", material.color("Kd", (1 - root) * (1 - 0.139 * root) / (1 + 1.17 * root))
        )
        params.ignore("mfp", "scale", "Kr", "Kt")
        microfacets = material.microfacets(self._world.v3)
        return both_sides(s.MitsubaPlastic(color, material.index("eta", 1.33), **microfacets))

    def _medium(self, entity: Entity, params: Parameters) -> s.Medium:
        params.require("type")
        params.require_kind("medium", params.string("type"), ("homogeneous",), _UNSUPPORTED_MEDIA)
        colors = self._textures.colors
        absorbed, scattered = self._preset(params, "preset", "Wholemilk" if self._world.v3 else "")
        if self._world.v3 or not params.string("preset"):
            absorbed, scattered = (
                colors.read(params, "sigma_a", absorbed),
                colors.read(params, "sigma_s", scattered),
            )
        if colors.read(params, "Le", 0).any() and params.number("Lescale", 1):
            params.warn("a medium cannot emit, so 'Le' is ignored")
        params.ignore("Lescale")
        scale, g = params.number("scale", 1, checks.non_negative), params.number("g", 0)
        return s.Medium(
            absorbed * scale, scattered * scale, s.HenyeyGreenstein(g) if g else s.Isotropic()
        )

    @staticmethod
    def _preset(params: Parameters, name: str, default: str) -> Floats:
        """The rows sigma_a and sigma_s."""
        if not (preset := params.string(name, default)):
            return np.ones((2, 3))
        return np.reshape(
            look_up(params.place_of(name), "preset", preset, measured("pbrt_media")), (2, 3)
        )
