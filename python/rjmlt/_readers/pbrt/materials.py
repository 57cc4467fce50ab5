"""Named and unnamed materials, and media."""

import copy

import numpy as np

from rjmlt import scene as s
from rjmlt._files.place import Place
from rjmlt._files.text_numbers import Floats
from rjmlt._readers import material_math, texture_math
from rjmlt._readers.material_math import Look, both_sides
from rjmlt._readers.pbrt import materials_v3, materials_v4
from rjmlt._readers.pbrt.parameters import Parameters
from rjmlt._readers.pbrt.recipe import Recipe
from rjmlt._readers.pbrt.state import Item, State, World
from rjmlt._readers.pbrt.syntax import Statement
from rjmlt._readers.pbrt.textures import Definitions, TextureReader
from rjmlt._readers.spectra import look_up, measured
from rjmlt.scene import _checks as checks

_MAKERS = materials_v3.MAKERS | materials_v4.MAKERS
_DEFAULT = Look(both_sides(s.Lambert()))
_INVISIBLE = ("interface", "none", "")
_SUBSURFACE = ("subsurface", "kdsubsurface")
_OTHER_MEDIA = ("heterogeneous", "uniformgrid", "rgbgrid", "cloud", "nanovdb")


class MaterialReader:
    def __init__(self, world: World, textures: TextureReader) -> None:
        self._world, self._textures = world, textures
        self._looks, self._media = Definitions(self._convert), Definitions(self._medium)

    def look(self, shape: Item, given: Parameters) -> Look:
        """In v3, those parameters of a shape that it has not used go to its material."""
        item = shape.state.material
        if item is not None and item.statement.directive == "NamedMaterial":
            item = self._world.find(item.statement, item, item.statement.strings[0], "material")
        if not self._world.v3 or not given.unused():
            return _DEFAULT if item is None else self._looks.get(item)
        if item is None:
            item = Item(Statement.implied(given, "Material", "matte"), State())
        item = copy.copy(item)
        item.bound = item.bound | shape.bound
        merged = item.parameters()
        merged.given |= {name: given.given[name] for name in given.unused()}
        look = merged.call(self._convert, item, merged)
        merged.finish()
        given.ignore(*merged.asked)
        return look

    def medium(self, user: Item, place: Place, name: str) -> s.Medium | None:
        return self._media.get(self._world.find(place, user, name, "medium")) if name else None

    def _convert(self, item: Item, given: Parameters) -> Look:
        kind = item.statement.strings[0]
        if item.statement.directive == "MakeNamedMaterial":
            given.require("type")
            kind = given.string("type")
        known = (*_MAKERS, "mix", *_SUBSURFACE, *_INVISIBLE)
        recipe = Recipe(
            given.require_kind("material", kind, known, ("hair", "fourier", "measured")),
            item,
            given,
            self._textures,
        )
        if kind == "mix":
            return self._mix(recipe)
        if given.get("normalmap"):
            given.warn("normal maps are not supported, so this one is left out")
        name = "displacement" if given.get("displacement") else "bumpmap"
        height, sign = self._textures.signed(item, given, name, 0, scalar=True)
        if isinstance(height, s.Checker):
            given.warn("only an image can be a bump map, so this one is left out")
        bump = s.Bump(height, sign, absolute=True) if isinstance(height, s.Bitmap) else None
        if kind in _SUBSURFACE:
            return Look(self._subsurface(recipe), bump)
        return Look(s.Boundary() if kind in _INVISIBLE else _MAKERS[kind](recipe), bump)

    def _mix(self, recipe: Recipe) -> Look:
        given, amount = recipe.given, recipe.scalar("amount", 0.5)
        # `amount` is the share of the second in v4, and of the first in v3.
        if listed := given.get("materials", "string"):
            names = [str(name) for name in listed.values][::-1]
            if len(names) != 2:
                listed.place.fail(f"a mix takes two materials, not {len(names)}")
        else:
            given.require("namedmaterial1" if self._world.v3 else "materials")
            names = [given.string(f"namedmaterial{number}") for number in (1, 2)]
        if np.ptp(texture_math.mean(amount)) > 0.01:
            given.warn("'amount' cannot have a colour, so the mean of its channels is used")
        first, second = (
            self._looks.get(self._world.find(given, recipe.item, name, "material"))
            for name in names
        )
        return material_math.blended(given, first, second, amount)

    def _subsurface(self, recipe: Recipe) -> s.Material:
        given = recipe.given
        given.warn("subsurface scattering becomes a plastic of about its colour")
        absorbed, scattered = self._preset(given, "name", "Wholemilk")
        absorbed = texture_math.mean(recipe.color("sigma_a", absorbed))
        scattered = texture_math.mean(recipe.color("sigma_s", scattered)) * (
            1 - given.number("g", 0)
        )
        # Van de Hulst's fit to the albedo of a half-space.
        root = np.sqrt(absorbed / np.maximum(absorbed + np.abs(scattered), 1e-30))
        color = recipe.color(
            "reflectance", recipe.color("Kd", (1 - root) * (1 - 0.139 * root) / (1 + 1.17 * root))
        )
        given.ignore("mfp", "scale", "Kr", "Kt")
        finish = recipe.finish(self._world.v3)
        return both_sides(s.MitsubaPlastic(color, recipe.index("eta", 1.33), **finish))

    def _medium(self, item: Item, given: Parameters) -> s.Medium:
        given.require("type")
        given.require_kind("medium", given.string("type"), ("homogeneous",), _OTHER_MEDIA)
        colors = self._textures.colors
        absorbed, scattered = self._preset(given, "preset", "Wholemilk" if self._world.v3 else "")
        if self._world.v3 or not given.string("preset"):
            absorbed, scattered = (
                colors.read(given, "sigma_a", absorbed),
                colors.read(given, "sigma_s", scattered),
            )
        if colors.read(given, "Le", 0).any() and given.number("Lescale", 1):
            given.warn("a medium cannot emit, so 'Le' is ignored")
        given.ignore("Lescale")
        scale, g = given.number("scale", 1, checks.non_negative), given.number("g", 0)
        return s.Medium(
            absorbed * scale, scattered * scale, s.HenyeyGreenstein(g) if g else s.Isotropic()
        )

    @staticmethod
    def _preset(given: Parameters, name: str, default: str) -> Floats:
        """The rows sigma_a and sigma_s."""
        if not (preset := given.string(name, default)):
            return np.ones((2, 3))
        return np.reshape(
            look_up(given.place_of(name), "preset", preset, measured("pbrt_media")), (2, 3)
        )
