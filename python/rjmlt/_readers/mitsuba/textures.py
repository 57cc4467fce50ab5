"""Mitsuba's textures."""

import dataclasses
from typing import Any, cast

import numpy as np

from rjmlt import scene as s
from rjmlt._files.place import Place
from rjmlt._files.spectra import LUMINANCE, in_gamut
from rjmlt._files.text_numbers import Floats
from rjmlt._readers import texture_math
from rjmlt._readers.mitsuba import colors
from rjmlt._readers.mitsuba.colors import Use
from rjmlt._readers.mitsuba.document import Document, Node
from rjmlt._readers.mitsuba.plugin import ConversionCache, Plugin
from rjmlt._readers.texture_files import Channel, Curve, image_texture
from rjmlt.scene import _checks as checks
from rjmlt.scene._checks import Color

_ATTRIBUTES = ("mesh_attribute", "vertexcolors")
_TYPES = ("bitmap", "checkerboard", "scale", "gridtexture", *_ATTRIBUTES, *colors.PLUGINS)
_UNSUPPORTED = ("volume", "wireframe", "curvature")
_WRAPS = {"repeat": "repeat", "clamp": "clamp", "mirror": "mirror", "zero": 0.0, "one": 1.0}
_WRAPS |= {"black": 0.0, "white": 1.0}


class TextureReader:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._converted = ConversionCache[s.Texture](document)
        self._has_attributes = any(_is_attribute(node) for node in document.plugins)

    def attribute_of(self, shape: Plugin) -> str | None:
        """The name of the mesh attribute that a shape's textures read, if they read one."""
        if not self._has_attributes:
            return None
        seen, pending = {shape.node}, [shape.node]
        while pending:
            inside = {self._document.target(child) for child in pending.pop().inside} - seen
            seen |= inside
            pending += inside
        names = {_attribute_name(Plugin(self._document, n)) for n in seen if _is_attribute(n)}
        if len(names) > 1:
            shape.fail(f"a shape's textures can read only one attribute, not {sorted(names)}")
        return next(iter(names), None)

    def read(
        self, owner: Plugin, name: str, default: s.Texture, use: Use = "reflectance"
    ) -> s.Texture:
        """The colour or texture in the property `name` of a plugin."""
        node = owner.get(name, "texture", *colors.TAGS)
        return default if node is None else self.convert(node, use)

    def color(self, owner: Plugin, name: str, default: Color, use: Use) -> Floats:
        """A property that must be constant here. A texture is replaced by its mean."""
        texture = self.read(owner, name, default, use)
        return np.ones(3) * texture_math.uniform(owner, name, texture)

    def convert(self, node: Node, use: Use) -> s.Texture:
        if node.is_plugin():
            return self._converted.get(node, self._plugin, use)
        color = colors.read_color(self._document, node, use)
        sampled = node.tag == "spectrum" and np.ptp(color) > 0 and not node.legacy
        return _constant(node, color, use, 1 if sampled and use == "reflectance" else np.inf)

    def _plugin(self, plugin: Plugin, use: Use) -> s.Texture:
        kind = plugin.require_type(_TYPES, _UNSUPPORTED)
        if kind in colors.PLUGINS:
            return _constant(plugin, colors.read_spectrum_plugin(plugin, use), use, np.inf)
        if kind in _ATTRIBUTES:
            _attribute_name(plugin)
            return s.MeshColors(plugin.number("scale", 1, checks.non_negative))
        if kind == "scale":
            factor = self.read(plugin, "scale", 1.0, "unbounded")
            if plugin.has("value"):
                return texture_math.product(plugin, self.read(plugin, "value", 1.0, use), factor)
            (inner,) = plugin.children("texture", 1, 1)
            return texture_math.product(plugin, self.convert(inner, use), factor)
        texture = self._bitmap(plugin, use) if kind == "bitmap" else self._pattern(plugin, use)
        return texture_math.moved(texture, _uv_transform(plugin))

    def _pattern(self, plugin: Plugin, use: Use) -> s.Texture:
        """A `checkerboard` or `gridtexture`."""
        grid = plugin.type == "gridtexture"
        first = self.color(plugin, "color0", 0.2 if grid else 0.4, use)
        second = self.color(plugin, "color1", 0.4 if grid else 0.2, use)
        if grid:
            plugin.warn("the lines of a grid are rounded to 1/500 of a cell")
            line = np.abs(np.linspace(-0.499, 0.499, 500)) > 0.5 - plugin.number("line_width", 0.01)
            return s.Bitmap(
                np.where((line | line[:, None])[..., None], second, first), bilinear=False
            )
        # Mitsuba 3 swaps the two colours when it evaluates a checkerboard as a scalar.
        if use == "scalar" and not plugin.legacy:
            first, second = second, first
        return s.Checker(on=second, off=first, cells=2)

    def _bitmap(self, plugin: Plugin, use: Use) -> s.Texture:
        plugin.ignore("accel", "format", "cache", "max_anisotropy")
        channel: Channel = "luminance" if use in ("scalar", "height") else "color"
        if plugin.legacy and use == "scalar":
            channel = "mean"
        if plugin.has("channel"):
            chosen = plugin.word("channel", ("", "r", "g", "b", "a", "y"))
            channel = "luminance" if chosen == "y" else cast(Channel, chosen or channel)
        place, name = plugin.filename()
        bitmap = image_texture(
            place, self._document.assets, plugin.folders, name, channel, curve(plugin)
        )
        nearest = (
            plugin.word("filter_type", ("bilinear", "nearest", "ewa", "trilinear")) == "nearest"
        )

        both = plugin.word("wrap_mode", tuple(_WRAPS))
        along_u, along_v = (plugin.word(f"wrap_mode_{axis}", (both, *_WRAPS)) for axis in "uv")
        if along_u != along_v:
            plugin.warn(f"u and v cannot wrap differently, so both use {along_u!r}")
        mode: Any = _WRAPS[along_u]
        bitmap = texture_math.wrapped(dataclasses.replace(bitmap, bilinear=not nearest), mode)
        return texture_math.moved(bitmap, texture_math.FLIP_V)  # Mitsuba's v runs down an image.


def _is_attribute(node: Node) -> bool:
    return node.tag == "texture" and node.attributes.get("type", "").lower() in _ATTRIBUTES


def _attribute_name(plugin: Plugin) -> str:
    if plugin.type == "vertexcolors":
        return "vertex_color"
    plugin.require("name")
    return plugin.string("name")


def curve(plugin: Plugin) -> Curve:
    """The transfer curve with which to decode an image, from the properties `raw` and `gamma`."""
    gamma = plugin.number("gamma", 0)
    if plugin.flag("raw") or gamma > 0:
        return gamma if gamma > 0 else 1.0
    return "srgb" if gamma == -1 else "usual"


def _constant(place: Place, color: Floats, use: Use, high: float) -> s.Texture:
    """A colour as a texture: made grey where a scalar is wanted, and clamped to [0, `high`]."""
    if use in ("scalar", "height"):
        color = np.full(3, color.mean() if use == "scalar" else color @ LUMINANCE)
    return texture_math.color_of(in_gamut(place, color, high))


def _uv_transform(plugin: Plugin) -> Floats:
    """The 3x3 transform of uv: Mitsuba 3's `to_uv`, or Mitsuba 0.6's scales and offsets."""
    plugin.word("coordinates", ("uv",))
    if plugin.has("to_uv"):
        return np.vstack([plugin.transform("to_uv")[:2, [0, 1, 3]], (0, 0, 1)])
    both = plugin.number("uvscale", 1)
    matrix = np.diag([plugin.number("uscale", both), plugin.number("vscale", both), 1.0])
    matrix[:2, 2] = plugin.number("uoffset", 0), plugin.number("voffset", 0)
    return matrix
