"""pbrt's lights."""

import dataclasses
import math
from typing import Any

import numpy as np

from rjmlt import scene as s
from rjmlt._arrays import Matrix
from rjmlt._files.spectra import LUMINANCE
from rjmlt._files.text_numbers import Floats
from rjmlt._readers import texture_math
from rjmlt._readers.contents import finite
from rjmlt._readers.pbrt.colors import ColorReader
from rjmlt._readers.pbrt.parameters import Parameters
from rjmlt._readers.pbrt.state import Entity
from rjmlt._readers.pbrt.world import World
from rjmlt._readers.texture_files import image_texture
from rjmlt._readers.viewpoints import projected
from rjmlt.scene import _checks as checks
from rjmlt.scene._transforms import is_singular, is_skewed, is_stretched, rotation_part

_TYPES = ("point", "spot", "distant", "infinite", "goniometric", "projection")
# pbrt-v3's environment map has +z at its top and +x at its left edge.
_FROM_LATLONG = np.array([[-1.0, 0, 0, 0], [0, 0, -1, 0], [0, 1, 0, 0], [0, 0, 0, 1]])


class LightReader:
    """Converts lights. The film's `exposure` scales the image, so it is applied to every light."""

    def __init__(self, world: World, colors: ColorReader, exposure: float) -> None:
        self._world, self._colors, self._exposure = world, colors, exposure

    def emission(self, entity: Entity) -> dict[str, Any]:
        """The emission keywords of a Shape that is declared under this AreaLightSource."""
        params = entity.parameters()
        kind = entity.statement.strings[0]
        if not self._world.check_kind(params, "area light", kind, ("diffuse", "area")):
            return {}
        radiance = texture_math.scaled(
            self._image(params, "filename") or 1.0, self._color(params, "L")
        )
        keywords: dict[str, Any] = {
            "emission": radiance,
            "emits_both_ways": params.flag("twosided"),
        }
        if (power := params.number("power", 0)) > 0:
            if isinstance(radiance, s.Bitmap):
                plain = dataclasses.replace(radiance, scale=1.0)
                power /= float(texture_math.mean(plain) @ LUMINANCE) or 1
            keywords |= {"emission": None, "power": texture_math.scaled(radiance, power)}
        params.report_unused()
        return keywords

    def light(self, entity: Entity) -> s.Light | None:
        params = entity.parameters()
        kind = entity.statement.strings[0]
        if not self._world.check_kind(params, "light", kind, _TYPES):
            return None
        matrix = finite(params, entity.state.transform)
        if kind == "infinite":
            light = params.call(self._sky, params, matrix)
        elif kind == "projection":
            light = params.call(self._projector, params, matrix)
        else:
            start = params.vector("from", (0, 0, 0))
            end = params.vector("to", (0, 0, 1)) if kind in ("distant", "spot") else start
            position, ahead = matrix[:3] @ (*start, 1), matrix[:3, :3] @ (end - start)
            if kind in ("distant", "spot") and not ahead.any():
                params.fail("it has no direction; are 'from' and 'to' the same?")
            if kind == "point" and self._colors.v3:  # v3 adds 'from' after the transform.
                position = matrix[:3, 3] + start
            if kind == "distant":
                irradiance = self._color(params, "L") * _scale_to(params, "illuminance", 1)
                light = params.call(s.DirectionalLight, -ahead, irradiance)
            elif kind == "spot":
                if is_singular(matrix) or is_stretched(matrix) or is_skewed(matrix):
                    params.warn("the cone stays round, whatever the scale of its transform")
                light = params.call(self._spot, params, position, ahead)
            else:
                if kind == "goniometric" and (params.get("filename") or params.get("mapname")):
                    params.warn("this becomes an isotropic point light, so its map is left out")
                intensity = self._color(params, "I") * _scale_to(params, "power", 4 * math.pi)
                light = params.call(s.PointLight, position, intensity)
        params.report_unused()
        return light

    def _color(self, params: Parameters, name: str) -> Floats:
        """A light's colour, times its `scale` and the film's exposure."""
        params.ignore("samples", "nsamples")
        color = self._colors.read(params, name, 1, light=True)
        return color * self._colors.read(params, "scale", 1) * self._exposure

    def _image(self, params: Parameters, name: str) -> s.Bitmap | None:
        if not (file := params.string(name)):
            return None
        folders = self._colors.folders(params)
        # pbrt-v3 takes a light's image as linear, even an 8-bit one.
        curve: Any = 1.0 if self._colors.v3 else "usual"
        image = image_texture(
            params.place_of(name), self._colors.assets, folders, file, "color", curve
        )
        return dataclasses.replace(image, clamp=name == "filename")

    def _spot(self, params: Parameters, position: Floats, ahead: Floats) -> s.Light:
        outer = params.number("coneangle", 30)
        inner = min(abs(outer - params.number("conedeltaangle", 5)), outer)
        cosines = math.cos(math.radians(inner)) + math.cos(math.radians(outer))
        intensity = self._color(params, "I") * _scale_to(params, "power", math.pi * (2 - cosines))
        falloff: Any = "quartic" if self._colors.v3 else "smooth"
        return s.SpotLight(position, ahead, intensity, inner, outer, falloff=falloff)

    def _projector(self, params: Parameters, matrix: Matrix) -> s.Light:
        """`fov` covers the image's shorter side. In pbrt-v3, its top row is towards -y."""
        v3 = self._colors.v3
        if not v3:
            params.require("filename")
        if is_singular(matrix) or is_stretched(matrix) or is_skewed(matrix):
            params.warn("the uneven scale or shear of its transform is ignored")
        image = self._image(params, "mapname" if v3 else "filename")
        height, width = image.pixels.shape[:2] if image else (1, 1)
        fov = params.number("fov", 45 if v3 else 90, checks.number(0, 180, strict=True))
        pixel = 2 * math.tan(math.radians(fov / 2)) / min(width, height)
        intensity = self._color(params, "I")
        if image and not v3:
            if params.get("power"):
                intensity = intensity * _scale_to(params, "power", _projected_power(image, pixel))
            image = dataclasses.replace(image, bilinear=False)
        upright = texture_math.moved(image or 1.0, texture_math.FLIP_V if v3 else np.eye(3))
        fov = math.degrees(2 * math.atan(pixel * width / 2))
        _, _, axis, position = matrix[:3].T
        return s.Projector(
            position, axis, fov=fov, intensity=intensity, **projected(upright, matrix)
        )

    def _sky(self, params: Parameters, matrix: Matrix) -> s.Light:
        color = self._color(params, "L")
        if not is_singular(matrix) and (is_stretched(matrix) or is_skewed(matrix)):
            if params.get("mapname") or params.get("filename"):
                params.warn("the map is only rotated; the scale of its transform is ignored")
            turn, matrix = rotation_part(matrix), np.eye(4)
            matrix[:3, :3] = turn
        if params.get("portal"):
            params.warn("the sky shines from all around, and not only through its portal")
        if image := self._image(params, "mapname"):
            return s.Environment(texture_math.scaled(image, color), matrix @ _FROM_LATLONG)
        if not (image := self._image(params, "filename")):
            return s.Environment(color * _scale_to(params, "illuminance", math.pi))
        height, width, _ = image.pixels.shape
        if height != width:
            params.place_of("filename").fail(
                f"pbrt-v4 takes a square, equal-area map, not one of {width}x{height}; "
                "give a latitude-longitude map as 'mapname'"
            )
        if params.get("illuminance"):
            color = color * _scale_to(params, "illuminance", _illuminance(image))
        image = dataclasses.replace(image, pixels=image.pixels[::-1], bilinear=False)
        return s.Environment(texture_math.scaled(image, color), matrix, layout="octahedral")


def _scale_to(params: Parameters, name: str, unscaled: float) -> float:
    """The factor that gives a light the "power" or "illuminance" that the file asks for, or 1.

    `unscaled` is the value of that quantity at unit emission.
    """
    wanted = params.number(name, 0)
    return wanted / unscaled if wanted > 0 and unscaled > 0 else 1


def _projected_power(image: s.Bitmap, pixel: float) -> float:
    """The luminous flux of an image of intensities, whose pixels are this wide at unit distance."""
    y, x = ((np.arange(count) - (count - 1) / 2) * pixel for count in image.pixels.shape[:2])
    luminances = (texture_math.linear_pixels(image) * LUMINANCE).sum(axis=2)
    return float((luminances * pixel**2 / (1 + x**2 + y[:, None] ** 2) ** 1.5).sum())


def _illuminance(image: s.Bitmap) -> float:
    """The illuminance that an equal-area map gives a surface facing +z, as pbrt-v4 computes it.

    That is half of the true integral of luminance times cosine.
    """
    size = len(image.pixels)
    offsets = np.abs((2 * np.arange(size) + 1) / size - 1)
    cosines = np.maximum(1 - (offsets + offsets[:, None]) ** 2, 0)
    luminances = (texture_math.linear_pixels(image) * LUMINANCE).sum(axis=2)
    return float(2 * math.pi * (luminances * cosines).mean())
