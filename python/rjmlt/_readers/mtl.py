"""The materials of OBJ files, with the meaning that Mitsuba 0.6 gives them."""

import contextlib
import re
from pathlib import Path, PureWindowsPath

import numpy as np

from rjmlt import scene as s
from rjmlt._errors import suggestion
from rjmlt._files.images.srgb import srgb_to_linear
from rjmlt._files.meshes.geometry import Geometry
from rjmlt._files.meshes.obj import name_in
from rjmlt._files.place import Place
from rjmlt._files.reading import MissingFile, decoded, read_narrow
from rjmlt._files.text_numbers import parse_numbers
from rjmlt._readers import material_math as materials
from rjmlt._readers import texture_math as textures
from rjmlt._readers.assets import Assets, Folders
from rjmlt._readers.material_math import Appearance
from rjmlt._readers.texture_files import Channel, Curve, image_texture

_Statements = dict[str, tuple[Place, str]]

_GLASS, _METAL = (4, 6, 7, 9), (5, 8)
_GREY, _BRIGHTEST = 0.5, 1e6
_READ = ("kd", "ks", "ns", "d", "illum", "map_kd", "map_ks", "map_d", "bump")
# Exporters write these for every material, and most are for rasterizers.
_ROUTINE = ("ka", "map_ka", "ni", "tf", "sharpness", "map_aat")
_OPTIONS = re.compile(
    r"(?:-(?:imfchan|type|colorspace)\s+\w+\s+|-\w+(?:\s+(?:[-+\d.,]+|on|off)(?=\s))+\s+)*"
)


class Libraries:
    """The material files of one mesh. A missing file or material is a loss, not an error.

    Args:
        as_exported: Where Mitsuba 0.6 misreads what modellers write, take what they mean: glass has
            the index `Ni`, `map_d` is an image's alpha, and a material without `Kd` is grey.
    """

    def __init__(
        self,
        place: Place,
        assets: Assets,
        mesh: Path,
        geometry: Geometry,
        as_exported: bool = False,
    ) -> None:
        self._place, self._assets, self._as_exported = place, assets, as_exported
        self._found: dict[str, _Statements] = {}
        self._complete = True
        self._folders: Folders = (mesh.parent,)
        for line in geometry.libraries:
            # Spaces may stand within a name, or between several.
            for name in re.split(r"(?i)(?<=\.mtl)\s+", line):
                if found := self._find(place, self._folders, name):
                    self._found |= assets.read(place, _read_library, self._folders, found)
                else:
                    place.warn(f"the material file {name!r} is missing; grey is used")
                    self._complete = False

    def appearance(self, name: str) -> Appearance | None:
        if name not in self._found:
            # Blender writes these two for faces without a material.
            if name not in ("", "None", "(null)") and self._complete:
                hint = suggestion(name, self._found)
                self._place.warn(f"no .mtl file defines the material {name!r}; grey is used{hint}")
            return None
        given = self._found[name]
        for key, (place, text) in given.items():
            harmless = key in _READ + _ROUTINE or (key == "tr" and "d" in given)
            if not harmless and text.strip("0., \t"):
                place.warn(f"{place.place.split()[-1]!r} is ignored")
        material = self._place.call(self._material, given)
        if self._as_exported:
            cutout = self._image(given, "map_d", "opacity")
        else:
            cutout = self._image(given, "map_d", "luminance")
        if cutout or _number(given, "d", 1) < 1:
            alpha = cutout or max(_number(given, "d", 1), 0)
            material = s.Transparency(material, textures.at_most(self._place, alpha))
        height = self._image(given, "bump", "luminance", 1.0)
        return Appearance(material, s.Bump(height, absolute=True) if height else None)

    def _material(self, given: _Statements) -> s.Material:
        model, exponent = _number(given, "illum", 0), _number(given, "ns", 0)
        if model in _GLASS:
            ior = _number(given, "ni", 1.5) if self._as_exported else 1.5046 / 1.000277
            if ior > 1:  # Maya gives opaque materials this model, with an index of 1.
                return s.Dielectric(ior=ior)
        if model in _METAL:
            return materials.both_sides(s.Conductor.metal("Al"))
        plain = _GREY if self._as_exported or "map_kd" in given else 0.0
        diffuse = self._image(given, "map_kd", "color") or _color(given, "kd", plain)
        specular = self._image(given, "map_ks", "color") or _color(given, "ks", 0.0)
        if model != 2 or exponent <= 0 or not textures.peak(specular):
            if (peak := textures.peak(diffuse)) > 1:
                place, _ = given.get("map_kd") or given["kd"]
                place.warn("would reflect more than all the light, so it is scaled down")
                diffuse = textures.scaled(diffuse, 0.99 / peak)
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
        if found := self._find(place, folders, name):
            return image_texture(place, self._assets, folders, found, channel, curve)
        place.warn(f"the image {name!r} is missing, and is left out")
        return None

    def _find(self, place: Place, folders: Folders, name: str) -> str | None:
        """The name under which a file is found. Exporters write the folders of their machine."""

        def exists(name: str) -> bool:
            with contextlib.suppress(MissingFile):
                return bool(name) and self._assets.find(folders, name).is_file()
            return False

        name = name.strip('"')
        if place.call(exists, name):
            return name
        if place.call(exists, bare := PureWindowsPath(name).name):
            place.warn(f"{name!r} is missing, so {bare!r} is used")
            return bare
        return None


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
    # Names are decoded one by one, as in the OBJ file, so that the two agree in any code page.
    for number, line in enumerate(map(decoded, read_narrow(path).split(b"\n")), 1):
        keyword, rest = [*line.replace("\x1a", "").split(None, 1), "", ""][:2]
        key, place = keyword.lower(), Place(path, f"line {number}, {keyword[:40]}")
        if key == "newmtl":
            current = found[name_in(rest)] = {}
        elif key.startswith(("map_", "bump")):
            current[key] = place, name_in(rest)
        elif key and not key.startswith("#"):
            current[key] = place, rest.partition("#")[0].strip()
    return found


def _number(given: _Statements, key: str, default: float) -> float:
    return float(np.mean(_numbers(given, key))) if key in given else default


def _color(given: _Statements, key: str, default: float) -> s.Texture:
    if key not in given:
        return default
    values = _numbers(given, key)
    if max(values) > _BRIGHTEST:
        given[key][0].fail(f"{max(values):g} is no reflectance; those lie between 0 and 1")
    if min(values) < 0:
        given[key][0].warn("negative values become 0")
    return textures.color_of(srgb_to_linear(np.maximum(values, 0)))


def _numbers(given: _Statements, key: str) -> list[float]:
    place, text = given[key]
    values: list[float] = place.call(parse_numbers, text).tolist()
    if len(values) not in (1, 3):
        place.fail(f"needs one number or three, not {len(values)}")
    return values
