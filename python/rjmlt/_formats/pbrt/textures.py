"""pbrt's textures."""

import dataclasses
from collections.abc import Callable
from pathlib import PureWindowsPath
from typing import Any, Generic, TypeVar

import numpy as np

from rjmlt import scene as s
from rjmlt._formats import limits, texture_math
from rjmlt._formats.pbrt import colors
from rjmlt._formats.pbrt.colors import ColorReader
from rjmlt._formats.pbrt.parameters import Parameters
from rjmlt._formats.pbrt.state import Item, World
from rjmlt._formats.text_numbers import Floats, parse_numbers
from rjmlt._formats.texture_files import Channel, Curve, image_texture
from rjmlt.scene import _checks as checks

_T = TypeVar("_T")

# The mean of each, roughly.
_PROCEDURAL: dict[str, s.Texture] = {
    "fbm": 0.0,
    "windy": 0.0,
    "wrinkled": 0.5,
    "marble": 0.5,
    "uv": (0.5, 0.5, 0.0),
}
_TYPES = ("constant", "scale", "mix", "directionmix", "bilerp", "imagemap", "checkerboard", "dots")
_WRAPS: dict[str, Any] = {"repeat": "repeat", "clamp": "clamp", "black": 0.0}


class Definitions(Generic[_T]):
    """Converts each definition once, and refuses names that go round in a circle or too deep."""

    def __init__(self, convert: Callable[[Item, Parameters], _T]) -> None:
        self._convert = convert
        self._done: dict[Item, _T] = {}
        self._depth = 0

    def get(self, item: Item) -> _T:
        if item not in self._done:
            given = item.parameters()
            if self._depth >= limits.NESTING:
                given.fail(
                    f"this refers to itself, or lies deeper than the limit of {limits.NESTING}"
                )
            self._depth += 1
            self._done[item] = given.call(self._convert, item, given)
            self._depth -= 1
            given.finish()
        return self._done[item]


class TextureReader:
    def __init__(self, world: World, color_reader: ColorReader) -> None:
        self._world, self.colors = world, color_reader
        self._definitions = Definitions(self._convert)

    def read(self, item: Item, given: Parameters, name: str, default: s.Texture) -> s.Texture:
        """A colour."""
        return self._read(item, given, name, default, ("spectrum", "float"))

    def scalar(self, item: Item, given: Parameters, name: str, default: s.Texture) -> s.Texture:
        return self._read(item, given, name, default, ("float", "spectrum"))

    def _read(
        self, item: Item, given: Parameters, name: str, default: s.Texture, kinds: tuple[str, str]
    ) -> s.Texture:
        found = given.get(name, *colors.TYPES, "texture")
        if found is None:
            return default
        if found.type != "texture":
            return texture_math.color_of(self.colors.convert(found))
        named = given.string(name, kind="texture")
        return self._definitions.get(self._world.find(found.place, item, named, *kinds))

    def _convert(self, item: Item, given: Parameters) -> s.Texture:
        _, value_type, kind = item.statement.strings
        given.require_kind("texture", kind, (*_TYPES, *_PROCEDURAL), ("ptex",))

        def part(name: str, default: float) -> s.Texture:
            return (self.scalar if value_type == "float" else self.read)(item, given, name, default)

        if kind == "constant":
            return part("value", 1)
        if kind == "scale":
            if given.given.keys() & {"tex1", "tex2"}:
                return texture_math.product(given, part("tex1", 1), part("tex2", 1))
            return texture_math.product(given, part("tex", 1), self.scalar(item, given, "scale", 1))
        if kind == "mix":
            parts = part("tex1", 0), part("tex2", 1), self.scalar(item, given, "amount", 0.5)
            return texture_math.pointwise(given, lambda a, b, t: a + t * (b - a), *parts)
        if kind == "imagemap":
            return _mapped(given, self._image(given, value_type == "float"))
        if kind == "checkerboard":
            given.ignore("aamode")
            even, odd = (
                texture_math.uniform(given, n, part(n, d)) for n, d in (("tex1", 1), ("tex2", 0))
            )
            return _mapped(given, s.Checker(odd, even, cells=1))
        if kind == "bilerp":
            corners = [[f"v{u}{v}" for u in (0, 1)] for v in (1, 0)]
            pixels = [
                [np.ones(3) * texture_math.uniform(given, n, part(n, int(n[2]))) for n in row]
                for row in corners
            ]
            inner = [(0.5, 0, 0.25), (0, 0.5, 0.25)]
            return _mapped(given, s.Bitmap(np.array(pixels), clamp=True, uv_transform=inner))

        given.warn(f"the {kind!r} texture is not supported, so it becomes a plain colour")
        plain = _PROCEDURAL.get(kind)
        if plain is None:
            plain = part("outside", 0) if kind == "dots" else part("tex1", 0)
        given.ignore(*given.given)
        return plain

    def _image(self, given: Parameters, scalar: bool) -> s.Texture:
        given.require("filename")
        given.ignore("maxanisotropy", "trilinear")
        name, v3 = given.string("filename"), self.colors.v3
        channel: Channel = "color"
        if scalar:
            has_alpha = PureWindowsPath(name).suffix.lower() in (".png", ".exr")
            channel = "luminance" if v3 else "alpha or mean" if has_alpha else "mean"
        place = given.place_of("filename")
        image = image_texture(
            place, self.colors.assets, self.colors.folders(given), name, channel, _curve(given)
        )
        nearest = given.string("filter") == "point"
        image = texture_math.wrapped(
            dataclasses.replace(image, bilinear=not nearest),
            _WRAPS[given.word("wrap", tuple(_WRAPS))],
        )
        texture = texture_math.scaled(image, given.number("scale", 1, checks.non_negative))
        return (
            texture_math.pointwise(given, lambda x: 1 - x, texture)
            if given.flag("invert")
            else texture
        )


def _curve(given: Parameters) -> Curve:
    if given.get("gamma"):
        return "srgb" if given.flag("gamma") else 1.0
    kind, *power = given.string("encoding", "usual").lower().split() or [""]
    if kind == "gamma" and len(power) == 1:
        return given.place_of("encoding").call(
            lambda: checks.positive(parse_numbers(power[0]).item())
        )
    return 1.0 if checks.word(("usual", "srgb", "linear"))(kind) == "linear" else "usual"


def _mapped(given: Parameters, texture: s.Texture) -> s.Texture:
    mapping = given.word("mapping", ("uv", "planar", "spherical", "cylindrical"))
    if mapping != "uv" or given.number("dimension", 2) != 2:
        given.warn("a texture can only be mapped by uv, so this one becomes its mean")
        given.ignore(*given.given)
        return texture_math.color_of(texture_math.mean(texture))
    matrix: Floats = np.diag([given.number("uscale", 1), given.number("vscale", 1), 1.0])
    matrix[:2, 2] = given.number("udelta", 0), given.number("vdelta", 0)
    return texture_math.moved(texture, matrix)
