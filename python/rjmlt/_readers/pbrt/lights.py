"""pbrt's lights."""

import dataclasses
import math
from typing import Any

import numpy as np

from rjmlt import scene as s
from rjmlt._arrays import Matrix
from rjmlt._files.text_numbers import Floats
from rjmlt._readers import texture_math
from rjmlt._readers.contents import finite
from rjmlt._readers.pbrt.colors import ColorReader
from rjmlt._readers.pbrt.parameters import Parameters
from rjmlt._readers.pbrt.state import Item
from rjmlt._readers.spectra import LUMINANCE
from rjmlt._readers.texture_files import image_texture
from rjmlt.scene._transforms import is_singular, is_skewed, is_stretched, rotation_part

_TYPES = ("point", "spot", "distant", "infinite", "goniometric")
# pbrt-v3's map has +z at its top and +x at its left edge.
_FROM_LATLONG = np.array([[-1.0, 0, 0, 0], [0, 0, -1, 0], [0, 1, 0, 0], [0, 0, 0, 1]])


class LightReader:
    """`exposure` is the film's factor on the image, which is the same as one on every light."""

    def __init__(self, colors: ColorReader, exposure: float) -> None:
        self._colors, self._exposure = colors, exposure

    def emission(self, item: Item) -> dict[str, Any]:
        """The keywords of a shape under an AreaLightSource."""
        given = item.parameters()
        given.require_kind("area light", item.statement.strings[0], ("diffuse", "area"))
        radiance = texture_math.scaled(
            self._image(given, "filename") or 1.0, self._color(given, "L")
        )
        keywords: dict[str, Any] = {"emission": radiance, "emits_both_ways": given.flag("twosided")}
        if (power := given.number("power", 0)) > 0:
            if isinstance(radiance, s.Bitmap):
                plain = dataclasses.replace(radiance, scale=1.0)
                power /= float(texture_math.mean(plain) @ LUMINANCE) or 1
            keywords |= {"emission": None, "power": texture_math.scaled(radiance, power)}
        given.finish()
        return keywords

    def light(self, item: Item) -> s.Light:
        given = item.parameters()
        kind = given.require_kind("light", item.statement.strings[0], _TYPES, ("projection",))
        matrix = finite(given, item.state.transform)
        if kind == "infinite":
            light = given.call(self._sky, given, matrix)
        else:
            start = given.vector("from", (0, 0, 0))
            end = given.vector("to", (0, 0, 1)) if kind in ("distant", "spot") else start
            position, ahead = matrix[:3] @ (*start, 1), matrix[:3, :3] @ (end - start)
            if kind in ("distant", "spot") and not ahead.any():
                given.fail("it has no direction; are 'from' and 'to' the same?")
            if kind == "point" and self._colors.v3:  # Its transform acts before 'from' does.
                position = matrix[:3, 3] + start
            if kind == "distant":
                irradiance = self._color(given, "L") * _target(given, "illuminance", 1)
                light = given.call(s.DirectionalLight, -ahead, irradiance)
            elif kind == "spot":
                if is_singular(matrix) or is_stretched(matrix) or is_skewed(matrix):
                    given.warn("the cone stays round, whatever the scale of its transform")
                light = given.call(self._spot, given, position, ahead)
            else:
                if kind == "goniometric" and (given.get("filename") or given.get("mapname")):
                    given.warn("a point shines alike in all directions, so its map is left out")
                intensity = self._color(given, "I") * _target(given, "power", 4 * math.pi)
                light = given.call(s.PointLight, position, intensity)
        given.finish()
        return light

    def _color(self, given: Parameters, name: str) -> Floats:
        given.ignore("samples", "nsamples")
        color = self._colors.read(given, name, 1, light=True)
        return color * self._colors.read(given, "scale", 1) * self._exposure

    def _image(self, given: Parameters, name: str) -> s.Bitmap | None:
        if not (file := given.string(name)):
            return None
        folders = self._colors.folders(given)
        curve: Any = 1.0 if self._colors.v3 else "usual"  # v3 does not decode its lights' images.
        image = image_texture(
            given.place_of(name), self._colors.assets, folders, file, "color", curve
        )
        return dataclasses.replace(image, clamp=name == "filename")

    def _spot(self, given: Parameters, position: Floats, ahead: Floats) -> s.Light:
        outer = given.number("coneangle", 30)
        inner = min(abs(outer - given.number("conedeltaangle", 5)), outer)
        cosines = math.cos(math.radians(inner)) + math.cos(math.radians(outer))
        intensity = self._color(given, "I") * _target(given, "power", math.pi * (2 - cosines))
        falloff: Any = "quartic" if self._colors.v3 else "smooth"
        return s.SpotLight(position, ahead, intensity, inner, outer, falloff=falloff)

    def _sky(self, given: Parameters, matrix: Matrix) -> s.Light:
        color = self._color(given, "L")
        if not is_singular(matrix) and (is_stretched(matrix) or is_skewed(matrix)):
            if given.get("mapname") or given.get("filename"):
                given.warn("the map is only turned, whatever the scale of its transform")
            turn, matrix = rotation_part(matrix), np.eye(4)
            matrix[:3, :3] = turn
        if given.get("portal"):
            given.warn("the sky shines from all around, and not only through its portal")
        if image := self._image(given, "mapname"):
            return s.Environment(texture_math.scaled(image, color), matrix @ _FROM_LATLONG)
        if not (image := self._image(given, "filename")):
            return s.Environment(color * _target(given, "illuminance", math.pi))
        height, width, _ = image.pixels.shape
        if height != width:
            given.place_of("filename").fail(
                f"pbrt-v4 takes a square, equal-area map, not one of {width}x{height}; "
                "give a latitude-longitude map as 'mapname'"
            )
        if given.get("illuminance"):
            color = color * _target(given, "illuminance", _illuminance(image))
        image = dataclasses.replace(image, pixels=image.pixels[::-1], bilinear=False)
        return s.Environment(texture_math.scaled(image, color), matrix, layout="octahedral")


def _target(given: Parameters, name: str, unscaled: float) -> float:
    """The factor that gives a light the power or illuminance that it asks for, if any."""
    wanted = given.number(name, 0)
    return wanted / unscaled if wanted > 0 and unscaled > 0 else 1


def _illuminance(image: s.Bitmap) -> float:
    """Of a surface that faces +z, as pbrt-v4 reckons it: half of the integral."""
    size = len(image.pixels)
    offsets = np.abs((2 * np.arange(size) + 1) / size - 1)
    cosines = np.maximum(1 - (offsets + offsets[:, None]) ** 2, 0)
    luminances = (texture_math.linear_pixels(image) * LUMINANCE).sum(axis=2)
    return float(2 * math.pi * (luminances * cosines).mean())
