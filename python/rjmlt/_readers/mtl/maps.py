"""The texture maps of MTL files: statements such as `map_Kd -s 2 2 -clamp on wood.png`."""

import contextlib
import dataclasses
import re
from collections.abc import Callable
from pathlib import PureWindowsPath
from typing import TypeVar

import numpy as np

from rjmlt import scene as s
from rjmlt._errors import SceneError
from rjmlt._files.place import Place
from rjmlt._files.reading import MissingFile, encoding_hint
from rjmlt._files.text_numbers import parse_numbers
from rjmlt._readers import texture_math as textures
from rjmlt._readers.assets import Assets, Folders
from rjmlt._readers.mtl.syntax import Statement
from rjmlt._readers.texture_files import Channel, Curve, image_texture

_T = TypeVar("_T")

_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:e[-+]?\d+)?"
_OPTION = (
    rf"-(?:(?:imfchan|type|colorspace)\s+\w+|bm\s+{_NUMBER}|mm(?:\s+{_NUMBER}){{2}}"
    rf"|[a-z]+(?:\s+(?:on|off)|(?:\s+{_NUMBER}){{1,3}}))(?=\s|$)"
)
# Options belong before the file's name, but Maya writes "-bm" after it.
_LEADING_OPTIONS = re.compile(rf"(?:{_OPTION}\s+)+", re.IGNORECASE)
_TRAILING_OPTION = re.compile(rf"\s(?={_OPTION}(?:\s+-|$))", re.IGNORECASE)
_CHANNELS: dict[str, Channel] = {"r": "r", "g": "g", "b": "b", "m": "a", "l": "luminance"}
# These concern the mip-maps and the colour correction of Wavefront's own renderer.
_HARMLESS_OPTIONS = ("boost", "texres", "cc")


class _Options:
    """A map's file name and options. Reading an option removes it; `finish` warns of the rest."""

    def __init__(self, statement: Statement) -> None:
        self._place = statement.place
        before = _LEADING_OPTIONS.match(statement.text)
        rest = statement.text[before.end() if before else 0 :]
        self.file, *after = _TRAILING_OPTION.split(rest)
        options = re.findall(_OPTION, " ".join([before[0] if before else "", *after]).lower())
        self.values = {option.split()[0][1:]: " ".join(option.split()[1:]) for option in options}
        self.file = self.file.strip()

    def word(self, name: str, default: str) -> str:
        return self.values.pop(name, default)

    def numbers(self, name: str, *defaults: float) -> list[float]:
        """As many numbers as there are `defaults`, which stand for those that are not given."""
        given: list[float] = self._place.call(parse_numbers, self.word(name, "")).tolist()
        return [*given, *defaults[len(given) :]][: len(defaults)]

    def finish(self) -> None:
        for name, text in self.values.items():
            if name not in _HARMLESS_OPTIONS and text.strip("0., "):
                self._place.warn(f"the option '-{name} {text}' is ignored")


class Maps:
    """Loads maps. One whose image is missing or unreadable gives a warning, and None."""

    def __init__(self, assets: Assets, mesh_folders: Folders) -> None:
        self._assets, self._mesh_folders = assets, mesh_folders

    def without_options(
        self, statement: Statement, channel: Channel, curve: Curve = "usual"
    ) -> s.Bitmap | None:
        """The image alone, for Mitsuba 0.6, which knows no options."""
        options = _Options(statement)
        if options.values:
            statement.place.warn("the options of a map are ignored")
        return self._load(statement.place, options.file, image_texture, channel, curve)

    def texture(
        self, statement: Statement, channel: Channel, curve: Curve = "usual"
    ) -> s.Texture | None:
        """The image with its options applied. `-mm base gain` makes it base + gain * image."""
        options = _Options(statement)
        base, gain = options.numbers("mm", 0, 1)
        if (image := self._image(statement.place, options, channel, curve)) is None:
            return None
        image = _placed(statement.place, image, options)
        if base == 0 and gain >= 0:
            return statement.place.call(textures.scaled, image, gain)
        return textures.pointwise(statement.place, lambda values: base + gain * values, image)

    def bump(self, statement: Statement) -> s.Bump | s.NormalMap | None:
        """A height map or a normal map, as its pixels tell: exporters use one keyword for both."""
        place, options = statement.place, _Options(statement)
        strength = options.numbers("bm", 1)[0] * options.numbers("mm", 0, 1)[1]
        scale = np.array(_Options(statement).numbers("s", 1, 1))
        if strength == 0 or not scale.all():
            return None
        if "imfchan" not in options.values:
            if (image := self._load(place, options.file, image_texture, "color", 1.0)) is None:
                return None
            if _holds_normals(image):
                return place.call(s.NormalMap, _placed(place, image, options), strength)
        if (height := self._image(place, options, "luminance", 1.0)) is None:
            return None
        return place.call(s.Bump, _placed(place, height, options), strength)

    def _image(
        self, place: Place, options: _Options, channel: Channel, curve: Curve
    ) -> s.Bitmap | None:
        if channel != "color" and options.values.get("imfchan") in _CHANNELS:
            channel = _CHANNELS[options.word("imfchan", "")]
        if options.values.get("colorspace") in ("srgb", "linear"):
            curve = "srgb" if options.word("colorspace", "") == "srgb" else 1.0
        return self._load(place, options.file, image_texture, channel, curve)

    def _load(
        self, place: Place, name: str, load: Callable[..., _T], *arguments: object
    ) -> _T | None:
        folders = (place.file.parent, *self._mesh_folders)
        if (found := find_named_file(place, self._assets, folders, name)) is None:
            place.warn(f"the image {name!r} is missing, and is left out{encoding_hint(name)}")
            return None
        try:
            return load(place, self._assets, folders, found, *arguments)
        except SceneError as error:
            cause = str(error).removeprefix(f"{place.file}: {place.place}: ")
            place.warn(f"this map is left out: {cause}")
            return None


def _holds_normals(image: s.Bitmap) -> bool:
    """Whether most pixels decode to vectors of about unit length that point up.

    A grey height map has x = y = z.
    """
    if image.pixels.shape[2] != 3:
        return False
    step = 1 + max(image.pixels.shape) // 256
    some = dataclasses.replace(image, pixels=image.pixels[::step, ::step])
    x, y, z = np.moveaxis(2 * textures.linear_pixels(some).astype(np.float64) - 1, 2, 0)
    is_normal = (np.abs(x * x + y * y + z * z - 1) < 0.4) & (z > np.maximum(x, y) + 0.1)
    return bool(is_normal.mean() >= 0.5)


def _placed(place: Place, image: s.Bitmap, options: _Options) -> s.Bitmap:
    """Applies the options for lookup. As in Blender, a texel is read at scale * uv + offset."""
    (scale_u, scale_v), (offset_u, offset_v) = (
        options.numbers("s", 1, 1),
        options.numbers("o", 0, 0),
    )
    clamp = options.word("clamp", "off") == "on"
    nearest = options.word("blendu", "on") == options.word("blendv", "on") == "off"
    options.finish()
    matrix = ((scale_u, 0.0, offset_u), (0.0, scale_v, offset_v))
    if matrix == image.uv_transform and not clamp and not nearest:
        return image
    return place.call(
        dataclasses.replace, image, uv_transform=matrix, clamp=clamp, bilinear=not nearest
    )


def find_named_file(place: Place, assets: Assets, folders: Folders, name: str) -> str | None:
    """The name under which a file is found, or None.

    Exporters often write an absolute path on the author's machine, so the bare name is tried too.
    """

    def exists(name: str) -> bool:
        with contextlib.suppress(MissingFile):
            return bool(name) and assets.find(folders, name).is_file()
        return False

    name = name.strip('"')
    if place.call(exists, name):
        return name
    if place.call(exists, bare := PureWindowsPath(name).name):
        place.warn(f"{name!r} is missing, so {bare!r} is used")
        return bare
    return None
