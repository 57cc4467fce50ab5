"""Converts pbrt's materials and media, and resolves their names."""

import copy

import numpy as np

from rjmlt import scene as s
from rjmlt._errors import suggestion
from rjmlt._files.place import Place
from rjmlt._files.spectra import look_up, measured
from rjmlt._files.text_numbers import Floats
from rjmlt._readers import material_math, texture_math
from rjmlt._readers.grids import grid_medium
from rjmlt._readers.material_math import Appearance, both_sides
from rjmlt._readers.pbrt import materials_v3, materials_v4
from rjmlt._readers.pbrt.density import read_density
from rjmlt._readers.pbrt.material_parameters import MaterialParameters
from rjmlt._readers.pbrt.parameters import Parameters
from rjmlt._readers.pbrt.state import Entity, State
from rjmlt._readers.pbrt.syntax import Statement
from rjmlt._readers.pbrt.textures import ConversionCache, TextureReader
from rjmlt._readers.pbrt.world import World
from rjmlt.scene import _checks as checks

_CONVERTERS = materials_v3.CONVERTERS | materials_v4.CONVERTERS
_DEFAULT = Appearance(both_sides(s.Lambert()))
_UNSUPPORTED = ("hair", "fourier", "measured")
_INVISIBLE = ("interface", "none", "")
_SUBSURFACE = ("subsurface", "kdsubsurface")
_MEDIA = ("homogeneous", "heterogeneous", "uniformgrid")
_UNSUPPORTED_MEDIA = ("rgbgrid", "cloud", "nanovdb")


class MaterialReader:
    def __init__(self, world: World, textures: TextureReader) -> None:
        self._world, self._textures = world, textures
        self._appearances = ConversionCache(self._convert)
        self._media = ConversionCache(self._medium)

    def appearance(self, shape: Entity, params: Parameters) -> Appearance:
        """The material of a shape.

        In pbrt-v3, a shape's parameters override those of its material, as in `Shape "sphere" "rgb
        Kd" [1 0 0]`. So any that the shape has not read by now are passed on.
        """
        entity = shape.state.material
        if entity is not None and entity.statement.directive == "NamedMaterial":
            entity = self._find(entity.statement, entity, entity.statement.strings[0])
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
        """The medium that a MediumInterface names. The name "" is a vacuum."""
        if not name:
            return None
        entity = self._world.find(place, user, name, ("medium",), "it is a vacuum")
        return self._media.get(entity) if entity else None

    def _find(self, place: Place, user: Entity, name: str) -> Entity | None:
        return self._world.find(place, user, name, ("material",), "'matte' is used")

    def _kind(self, entity: Entity, params: Parameters) -> str:
        """The type of a material, or the one that pbrt-v3 uses if that is missing or unknown."""
        kind = entity.statement.strings[0]
        if entity.statement.directive == "MakeNamedMaterial":
            kind = self._type_parameter(params, "its shapes are invisible")
        known, outcome = (*_CONVERTERS, "mix", *_SUBSURFACE, *_INVISIBLE), "'matte' is used"
        if not self._world.check_kind(params, "material", kind, known, _UNSUPPORTED, outcome):
            return "matte"
        if self._world.v3 and kind in (*materials_v4.CONVERTERS, "interface"):
            params.warn(f"{kind!r} is read as in pbrt-v4, though pbrt-v3 would use 'matte' for it")
        return kind

    def _type_parameter(self, params: Parameters, outcome: str) -> str:
        """The "string type" of a named material or medium; "" if a pbrt-v3 file gives none."""
        if not params.get("type"):
            self._world.recover(params, "'type' is missing", outcome, params.misspelling("type"))
        return params.string("type")

    def _convert(self, entity: Entity, params: Parameters) -> Appearance:
        kind = self._kind(entity, params)
        material = MaterialParameters(kind, entity, params, self._textures)
        if kind == "mix":
            return self._mix(material)
        name = "displacement" if params.get("displacement") else "bumpmap"
        height, sign = self._textures.signed(entity, params, name, 0, scalar=True)
        if isinstance(height, s.Checker):
            params.warn("only an image can be a bump map, so this one is left out")
        bump: s.Bump | s.NormalMap | None = None
        if params.get("normalmap"):  # It takes precedence, as in pbrt-v4.
            bump = self._textures.normal_map(params)
        elif isinstance(height, s.Bitmap):
            bump = s.Bump(height, sign, absolute=True)
        if kind in _SUBSURFACE:
            return Appearance(self._subsurface(material), bump)
        return Appearance(s.Boundary() if kind in _INVISIBLE else _CONVERTERS[kind](material), bump)

    def _mix(self, material: MaterialParameters) -> Appearance:
        params = material.params
        # `amount` is the weight of the second material in v4. In v3 it is a colour, and that of the
        # first.
        amount = (material.color if self._world.v3 else material.scalar)("amount", 0.5)
        if listed := params.get("materials", "string"):
            names = [str(name) for name in listed.values][::-1]
            if len(names) != 2:
                listed.place.fail(f"a mix takes two materials, not {len(names)}")
        else:
            if not self._world.v3:
                params.require("materials")
            names = [params.string(f"namedmaterial{number}") for number in (1, 2)]
        if np.ptp(texture_math.mean(amount)) > 0.01:
            params.warn("'amount' cannot have a colour, so the mean of its channels is used")
        parts = (self._find(params, material.entity, name) for name in names)
        first, second = (self._appearances.get(part) if part else _DEFAULT for part in parts)
        return material_math.blended(params, first, second, amount)

    def _subsurface(self, material: MaterialParameters) -> s.Material:
        params = material.params
        params.warn("subsurface scattering becomes a plastic of about its colour")
        preset = _preset(params, "name")
        absorbed, scattered = _whole_milk() if preset is None else preset
        absorbed = texture_math.mean(material.color("sigma_a", absorbed))
        scattered = texture_math.mean(material.color("sigma_s", scattered)) * (
            1 - params.number("g", 0)
        )
        # Van de Hulst's approximation of the diffuse reflectance of a semi-infinite medium.
        root = np.sqrt(absorbed / np.maximum(absorbed + np.abs(scattered), 1e-30))
        color = material.color(
            "reflectance", material.color("Kd", (1 - root) * (1 - 0.139 * root) / (1 + 1.17 * root))
        )
        params.ignore("mfp", "scale", "Kr", "Kt")
        microfacets = material.microfacets(self._world.v3)
        return both_sides(s.MitsubaPlastic(color, material.index("eta", 1.33), **microfacets))

    def _medium(self, entity: Entity, params: Parameters) -> s.Medium | None:
        outcome = "it is a vacuum"
        kind = self._type_parameter(params, outcome)
        if not params.get("type") or not self._world.check_kind(
            params, "medium", kind, _MEDIA, _UNSUPPORTED_MEDIA, outcome
        ):
            params.ignore(*params.by_name)
            return None
        colors = self._textures.colors
        preset = None if kind == "uniformgrid" else _preset(params, "preset")
        default = _whole_milk() if self._world.v3 else np.ones((2, 3))
        absorbed, scattered = default if preset is None else preset
        if self._world.v3 or preset is None:  # In v4, a preset overrides the two parameters.
            absorbed = colors.read(params, "sigma_a", absorbed)
            scattered = colors.read(params, "sigma_s", scattered)
        glow = params.numbers("Lescale")
        if colors.read(params, "Le", 0).any() and (glow is None or glow.any()):
            params.warn("a medium cannot emit, so 'Le' is ignored")
        density = None if kind == "homogeneous" else read_density(params, entity.state.transform)
        total = absorbed + scattered
        if kind == "heterogeneous" and np.ptp(total) > 1e-4 * total.max():
            params.warn("each colour keeps its extinction, whereas pbrt-v3 gives all that of red")
        scale, g = params.number("scale", 1, checks.non_negative), params.number("g", 0)
        phase = s.HenyeyGreenstein(g) if g else s.Isotropic()
        return grid_medium(absorbed * scale, scattered * scale, phase, density)


def _whole_milk() -> Floats:
    """The default sigma_a and sigma_s of subsurface materials, and of pbrt-v3's media."""
    return np.reshape(measured("pbrt_media")["Wholemilk"], (2, 3))


def _preset(params: Parameters, name: str) -> Floats | None:
    """The rows sigma_a and sigma_s of the measured medium that a parameter names, if any."""
    preset, presets = params.string(name), measured("pbrt_media")
    if not preset:
        return None
    place = params.place_of(name)
    if preset.casefold() not in map(str.casefold, presets):
        place.warn(f"the unknown preset {preset!r} is ignored{suggestion(preset, presets)}")
        return None
    return np.reshape(look_up(place, "preset", preset, presets), (2, 3))
