"""The materials of OBJ files, with the meaning that Mitsuba 0.6 gives them."""

import re
from pathlib import Path

import numpy as np

from rjmlt import scene as s
from rjmlt._errors import SceneError
from rjmlt._formats import material_math as materials
from rjmlt._formats import texture_math as textures
from rjmlt._formats.assets import Assets, Folders
from rjmlt._formats.files import read_text
from rjmlt._formats.geometry import Geometry
from rjmlt._formats.material_math import Look
from rjmlt._formats.place import Place
from rjmlt._formats.text_numbers import parse_numbers
from rjmlt._formats.texture_files import Channel, Curve, image_texture
from rjmlt.scene._textures import srgb_to_linear

_Statements = dict[str, tuple[Place, str]]

_GLASS, _METAL = (4, 6, 7, 9), (5, 8)
_OPTIONS = re.compile(r"(?:-\w+(?:\s+(?:[-+\d.]+|on|off)(?=\s))+\s+)*")


class Libraries:
    """The material files of one mesh. A missing file or material is a loss, not an error."""

    def __init__(self, place: Place, assets: Assets, mesh: Path, geometry: Geometry) -> None:
        self._place, self._assets = place, assets
        self._found: dict[str, _Statements] = {}
        self._complete = bool(geometry.libraries)
        self._folders: Folders = (mesh.parent,)
        for name in geometry.libraries:
            try:
                assets.find(self._folders, name)
            except SceneError:
                place.warn(f"{mesh.name}: its materials, in {name!r}, are missing; grey is used")
                self._complete = False
            else:
                self._found |= assets.read(place, _read_library, self._folders, name)

    def look(self, name: str) -> Look | None:
        if name not in self._found:
            if name and self._complete:
                self._place.warn(f"no .mtl file defines the material {name!r}; grey is used")
            return None
        given = self._found[name]
        for key in ("ke", "map_ke", "map_bump", "map_ns", "norm", "disp"):
            if key in given and given[key][1].strip("0., \t"):
                given[key][0].warn(f"{given[key][0].place.split()[-1]!r} is ignored")
        material = self._place.call(self._material, given)
        if "map_d" in given or _number(given, "d", 1) < 1:
            alpha = self._image(given, "map_d", "luminance") or max(_number(given, "d", 1), 0)
            material = s.Transparency(material, textures.at_most(self._place, alpha))
        height = self._image(given, "bump", "luminance", 1.0)
        return Look(material, s.Bump(height, absolute=True) if height else None)

    def _material(self, given: _Statements) -> s.Material:
        model, exponent = _number(given, "illum", 0), _number(given, "ns", 0)
        if model in _GLASS:
            return s.Dielectric(ior=1.5046 / 1.000277)
        if model in _METAL:
            return materials.both_sides(s.Conductor.metal("Al"))
        diffuse = self._image(given, "map_kd", "color") or _color(given, "kd")
        specular = self._image(given, "map_ks", "color") or _color(given, "ks")
        if model != 2 or exponent <= 0 or not textures.peak(specular):
            return materials.both_sides(s.Lambert(diffuse))
        return conserving_phong(diffuse, specular, exponent)

    def _image(
        self, given: _Statements, key: str, channel: Channel, curve: Curve = "usual"
    ) -> s.Bitmap | None:
        if key not in given:
            return None
        place, text = given[key]
        name = _OPTIONS.sub("", text, count=1)
        if name != text:
            place.warn("the options of a map are ignored")
        folders = (place.file.parent, *self._folders)
        return image_texture(place, self._assets, folders, name, channel, curve)


def conserving_phong(diffuse: s.Texture, specular: s.Texture, exponent: float) -> s.Material:
    """Mitsuba 0.6 scales the two lobes down if they could reflect more than all the light."""
    highest = (
        np.full(3, textures.peak(t)) if textures.varies(t) else textures.mean(t)
        for t in (diffuse, specular)
    )
    total = float(np.add(*highest).max())
    factor = 0.99 / total if total > 1 else 1
    return materials.phong(
        textures.scaled(diffuse, factor), textures.scaled(specular, factor), exponent
    )


def _read_library(path: Path) -> dict[str, _Statements]:
    found: dict[str, _Statements] = {}
    current: _Statements = {}
    for number, line in enumerate(read_text(path).split("\n"), 1):
        keyword, rest = [*re.sub(r"(^|\s)#.*", "", line).split(None, 1), "", ""][:2]
        if keyword == "newmtl":
            current = found[rest.strip()] = {}
        else:
            current[keyword.lower()] = Place(path, f"line {number}, {keyword}"), rest.strip()
    return found


def _number(given: _Statements, key: str, default: float) -> float:
    return float(np.mean(_numbers(given, key))) if key in given else default


def _color(given: _Statements, key: str) -> s.Texture:
    if key not in given:
        return 0.0
    return textures.color_of(srgb_to_linear(np.maximum(_numbers(given, key), 0)))


def _numbers(given: _Statements, key: str) -> list[float]:
    place, text = given[key]
    values: list[float] = place.call(parse_numbers, text).tolist()
    if len(values) not in (1, 3):
        place.fail(f"needs one number or three, not {len(values)}")
    return values
