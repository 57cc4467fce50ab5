"""Converts Mitsuba's colours and spectra to RGB, as its RGB variants do."""

import re
from typing import Literal, TypeAlias

import numpy as np

from rjmlt._files import spectra
from rjmlt._files.images.srgb import srgb_to_linear
from rjmlt._files.spectra import Spectrum
from rjmlt._files.text_numbers import Floats, parse_numbers
from rjmlt._readers.mitsuba import values
from rjmlt._readers.mitsuba.document import Document, Node
from rjmlt._readers.mitsuba.plugin import Plugin

Use: TypeAlias = Literal["reflectance", "light", "unbounded", "scalar", "height"]
"""What a colour or texture is used for, which decides how Mitsuba converts it."""

TAGS = ("rgb", "srgb", "spectrum", "blackbody", "float", "integer")
PLUGINS = ("uniform", "srgb", "d65", "regular", "irregular", "blackbody", "rawconstant")


def read_color(document: Document, node: Node, use: Use) -> Floats:
    """The colour of a plain element with one of the TAGS, such as <rgb> or <spectrum value=...>."""
    given = node.attributes
    if node.tag == "blackbody":
        kelvin = node.call(parse_numbers, given["temperature"].strip().rstrip("Kk"))
        scale = values.number(node, "scale") if "scale" in given else 1
        return node.call(Spectrum.of_blackbody, float(kelvin.sum())).as_light() * scale
    if node.tag == "spectrum":
        if ("value" in given) == ("filename" in given):
            node.fail("a spectrum needs either 'value' or 'filename'")
        if "filename" in given or ":" in given["value"]:
            return _as_rgb(_sampled(document, node), use, node.legacy)
    if code := re.fullmatch(r"\s*#([0-9a-fA-F]{6})\s*", given["value"]):
        color = np.frombuffer(bytes.fromhex(code[1]), np.uint8) / 255
    else:
        color = values.numbers(
            node, "value", *((1,) if node.tag in ("float", "integer") else (1, 3))
        )
    if node.tag == "srgb":
        color = np.sign(color) * srgb_to_linear(np.abs(color))
    if node.tag == "spectrum" and len(color) == 1 and use == "light" and not node.legacy:
        # A constant emission spectrum is the equal-energy illuminant, which is pinker than D65.
        return np.asarray(color * spectra.XYZ_TO_RGB.sum(axis=1))
    return np.ones(3) * color


def read_spectrum_plugin(plugin: Plugin, use: Use) -> Floats:
    """The colour of a spectrum plugin, whose type is one of PLUGINS."""

    def color(name: str) -> Floats:
        node = plugin.get(name, *TAGS, "point", "vector")
        if node is None:
            return np.ones(3)
        if node.tag in ("point", "vector"):
            return values.vector(node)
        return read_color(
            plugin.document, node, use if plugin.type.endswith("regular") else "unbounded"
        )

    def listed(name: str) -> Floats:
        node = plugin.get(name, "string")
        return np.zeros(0) if node is None else values.numbers(node, "value")

    plugin.ignore("unbounded")
    ends = plugin.number("wavelength_min", 360), plugin.number("wavelength_max", 830)
    if plugin.type == "blackbody":
        plugin.require("temperature")
        blackbody = Spectrum.of_blackbody(plugin.number("temperature", 0))
        kept = (blackbody.wavelengths >= ends[0]) & (blackbody.wavelengths <= ends[1])
        return Spectrum(blackbody.wavelengths, blackbody.values * kept).as_light()
    if plugin.type in ("regular", "irregular") and not plugin.has("value"):
        plugin.require("values")
        heights = listed("values")
        places = (
            np.linspace(*ends, len(heights)) if plugin.type == "regular" else listed("wavelengths")
        )
        if len(places) != len(heights):
            plugin.fail(f"there are {len(places)} wavelengths for {len(heights)} values")
        return _as_rgb(Spectrum.of_pairs(np.column_stack([places, heights]).ravel()), use, False)
    return color("color" if plugin.type in ("srgb", "d65") else "value") * plugin.number("scale", 1)


def _sampled(document: Document, node: Node) -> Spectrum:
    """A <spectrum> given as "wavelength:value" pairs, or by an `.spd` file."""
    if "filename" in node.attributes:
        folders, name = document.folders(node), node.attributes["filename"]
        return document.assets.read(node, spectra.read_spectrum, folders, name)
    # A comma between digits is a decimal comma, unless "wavelength:" follows it.
    text = re.sub(r"(?<![0-9]),|,(?![0-9])|,(?=[0-9.]+:)", " ", node.attributes["value"])
    return node.call(Spectrum.of_pairs, node.call(parse_numbers, text.replace(":", " ")))


def _as_rgb(spectrum: Spectrum, use: Use, legacy: bool) -> Floats:
    """Mitsuba 3 converts a reflectance under D65; all else is integrated as it stands."""
    return spectrum.as_light() if use == "light" or legacy else spectrum.in_daylight()
