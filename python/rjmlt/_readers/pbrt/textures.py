"""pbrt's textures."""

import dataclasses
from collections.abc import Callable
from pathlib import PureWindowsPath
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from rjmlt import scene as s
from rjmlt._files import limits
from rjmlt._files.text_numbers import Floats, parse_numbers
from rjmlt._readers import texture_math
from rjmlt._readers.pbrt import colors
from rjmlt._readers.pbrt.colors import ColorReader
from rjmlt._readers.pbrt.parameters import Parameters
from rjmlt._readers.pbrt.state import Entity
from rjmlt._readers.pbrt.world import World
from rjmlt._readers.texture_files import Channel, Curve, image_texture
from rjmlt.scene import _checks as checks

_T = TypeVar("_T")

Signed: TypeAlias = tuple[s.Texture, int]
"""A texture and its sign, 1 or -1. Textures cannot be negative, but bump maps often are."""

# Unsupported procedural textures, and the approximate mean that replaces each.
_PROCEDURAL: dict[str, s.Texture] = {
    "fbm": 0.0,
    "windy": 0.0,
    "wrinkled": 0.5,
    "marble": 0.5,
    "uv": (0.5, 0.5, 0.0),
}
_TYPES = ("constant", "scale", "mix", "directionmix", "bilerp", "imagemap", "checkerboard", "dots")
_FILTERS = ("bilinear", "point", "trilinear", "ewa", "EWA")
_WRAPS: dict[str, Any] = {"repeat": "repeat", "clamp": "clamp", "black": 0.0}


class ConversionCache(Generic[_T]):
    """Converts each definition once, and refuses cyclic or too deeply nested references."""

    def __init__(self, convert: Callable[[Entity, Parameters], _T]) -> None:
        self._convert = convert
        self._done: dict[Entity, _T] = {}
        self._open: list[Entity] = []

    def get(self, entity: Entity) -> _T:
        if entity not in self._done:
            params = entity.parameters()
            if entity in self._open:
                cycle = [*self._open[self._open.index(entity) :], entity]
                names = " -> ".join(part.statement.strings[0] for part in cycle)
                params.fail(f"this refers to itself: {names!r}")
            if len(self._open) >= limits.NESTING:
                params.fail(f"definitions are nested deeper than the limit of {limits.NESTING}")
            self._open.append(entity)
            self._done[entity] = params.call(self._convert, entity, params)
            self._open.pop()
            params.report_unused()
        return self._done[entity]


class TextureReader:
    def __init__(self, world: World, color_reader: ColorReader) -> None:
        self._world, self.colors = world, color_reader
        self._definitions = ConversionCache(self._convert)

    def read(self, entity: Entity, params: Parameters, name: str, default: s.Texture) -> s.Texture:
        """A colour parameter, which may name a texture."""
        return _unsigned(params, name, self.signed(entity, params, name, default, scalar=False))

    def scalar(
        self, entity: Entity, params: Parameters, name: str, default: s.Texture
    ) -> s.Texture:
        """A float parameter, which may name a texture."""
        return _unsigned(params, name, self.signed(entity, params, name, default, scalar=True))

    def signed(
        self, entity: Entity, params: Parameters, name: str, default: s.Texture, *, scalar: bool
    ) -> Signed:
        """A parameter that may be negative, as its magnitude and its sign."""
        found = params.get(name, *colors.TYPES, "texture")
        if found is None:
            return default, 1
        if found.type in ("float", "integer"):
            value = params.number(name, 0)
            return abs(value), -1 if value < 0 else 1
        if found.type != "texture":
            return texture_math.color_of(self.colors.convert(found)), 1
        named = params.string(name, kind="texture")
        kinds = ("float", "spectrum") if scalar else ("spectrum", "float")
        definition = self._world.find(found.place, entity, named, kinds, "the default is used")
        converted = self._definitions.get(definition) if definition else None
        return converted or (default, 1)

    def normal_map(self, params: Parameters) -> s.NormalMap:
        place, name = params.place_of("normalmap"), params.string("normalmap")
        folders = self.colors.folders(params)
        image = image_texture(place, self.colors.assets, folders, name, "color", 1.0)
        return s.NormalMap(image, right_handed=True)

    def _convert(self, entity: Entity, params: Parameters) -> Signed | None:
        _, value_type, kind = entity.statement.strings
        known, outcome = (*_TYPES, *_PROCEDURAL), "the parameters that name it keep their defaults"
        if not self._world.check_kind(params, "texture", kind, known, ("ptex",), outcome):
            return None
        scalar = value_type == "float"
        if kind == "constant":
            return self.signed(entity, params, "value", 1, scalar=scalar)
        if kind == "scale":
            names = (
                ("tex1", "tex2") if params.by_name.keys() & {"tex1", "tex2"} else ("tex", "scale")
            )
            (first, sign), (second, other_sign) = (
                self.signed(entity, params, name, 1, scalar=scalar or name == "scale")
                for name in names
            )
            return texture_math.product(params, first, second), sign * other_sign
        if kind == "imagemap":
            image, sign = self._image(params, scalar)
            return _mapped(params, image), sign
        return self._pattern(entity, params, kind, scalar), 1

    def _pattern(self, entity: Entity, params: Parameters, kind: str, scalar: bool) -> s.Texture:
        """A procedural texture."""

        def part(name: str, default: float) -> s.Texture:
            return (self.scalar if scalar else self.read)(entity, params, name, default)

        if kind == "mix":
            parts = part("tex1", 0), part("tex2", 1), self.scalar(entity, params, "amount", 0.5)
            return texture_math.pointwise(params, lambda a, b, t: a + t * (b - a), *parts)
        if kind == "checkerboard":
            params.ignore("aamode")
            even, odd = (
                texture_math.uniform(params, n, part(n, d)) for n, d in (("tex1", 1), ("tex2", 0))
            )
            return _mapped(params, s.Checker(odd, even, cells=1))
        if kind == "bilerp":
            corners = [[f"v{u}{v}" for u in (0, 1)] for v in (1, 0)]
            pixels = [
                [np.ones(3) * texture_math.uniform(params, n, part(n, int(n[2]))) for n in row]
                for row in corners
            ]
            inner = [(0.5, 0, 0.25), (0, 0.5, 0.25)]
            return _mapped(params, s.Bitmap(np.array(pixels), clamp=True, uv_transform=inner))

        params.warn(f"the {kind!r} texture is not supported, so it becomes a plain colour")
        plain = _PROCEDURAL.get(kind)
        if plain is None:
            plain = part("outside", 0) if kind == "dots" else part("tex1", 0)
        params.ignore(*params.by_name)
        return plain

    def _image(self, params: Parameters, scalar: bool) -> Signed:
        params.require("filename")
        params.ignore("maxanisotropy", "trilinear")
        name, v3 = params.string("filename"), self.colors.v3
        suffix = PureWindowsPath(name).suffix.lower()
        channel: Channel = "color"
        if scalar:
            has_alpha = suffix in (".png", ".exr")
            channel = "luminance" if v3 else "alpha or mean" if has_alpha else "mean"
        place = params.place_of("filename")
        image = image_texture(
            place,
            self.colors.assets,
            self.colors.folders(params),
            name,
            channel,
            _curve(params, suffix),
        )
        nearest = params.word("filter", _FILTERS) == "point"
        image = texture_math.wrapped(
            dataclasses.replace(image, bilinear=not nearest),
            _WRAPS[params.word("wrap", tuple(_WRAPS))],
        )
        scale = params.number("scale", 1)
        if params.flag("invert"):
            return texture_math.pointwise(params, lambda x: 1 - scale * x, image), 1
        return texture_math.scaled(image, abs(scale)), -1 if scale < 0 else 1


def _unsigned(params: Parameters, name: str, signed: Signed) -> s.Texture:
    texture, sign = signed
    if sign < 0:
        params.place_of(name).warn("this cannot be negative, so it becomes 0")
    return texture if sign > 0 else 0.0


def _curve(params: Parameters, suffix: str) -> Curve:
    """The transfer curve with which to decode an image."""
    # Older scenes have a "float gamma", which pbrt ignores.
    if "gamma" in params.by_name and params.by_name["gamma"].type == "bool":
        return "srgb" if params.flag("gamma") else 1.0
    if suffix != ".png":  # pbrt-v4 applies an encoding to no other files.
        params.ignore("encoding")
        return "usual"
    kind, *power = params.string("encoding", "sRGB").lower().split() or [""]
    if kind == "gamma" and len(power) == 1:
        return params.place_of("encoding").call(
            lambda: checks.positive(parse_numbers(power[0]).item())
        )
    if kind not in ("srgb", "linear"):
        params.place_of("encoding").fail("this must be 'sRGB', 'linear' or such as 'gamma 2.2'")
    return 1.0 if kind == "linear" else "srgb"


def _mapped(params: Parameters, texture: s.Texture) -> s.Texture:
    """The texture under the statement's uv scales and offsets."""
    mapping = params.word("mapping", ("uv", "planar", "spherical", "cylindrical"))
    if mapping != "uv" or params.number("dimension", 2) != 2:
        params.warn("a texture can only be mapped by uv, so this one becomes its mean")
        params.ignore(*params.by_name)
        return texture_math.color_of(texture_math.mean(texture))
    matrix: Floats = np.diag([params.number("uscale", 1), params.number("vscale", 1), 1.0])
    matrix[:2, 2] = params.number("udelta", 0), params.number("vdelta", 0)
    return texture_math.moved(texture, matrix)
