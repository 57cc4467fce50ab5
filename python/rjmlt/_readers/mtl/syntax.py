"""Splits an MTL file into materials and their statements, and parses numbers and colours."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rjmlt._files.meshes.obj import name_in
from rjmlt._files.place import Place
from rjmlt._files.reading import read_text
from rjmlt._files.spectra import XYZ_TO_RGB, in_gamut
from rjmlt._files.text_numbers import Floats, parse_numbers

_MAX_COLOR = 1e6
_FILE_KEYWORDS = ("map_", "bump", "norm", "refl")
# Exporters write these for every material, and they only concern rasterizers.
_RASTERIZER_KEYWORDS = ("ka", "map_ka", "sharpness", "map_aat")


@dataclass(frozen=True)
class Statement:
    """A line of the file: its keyword as written, and the text after that."""

    place: Place
    keyword: str
    text: str


@dataclass(frozen=True)
class Definition:
    """One `newmtl` block.

    Attributes:
        statements: By their keyword in lower case. A repeated one replaces the earlier.
        from_blender: The file starts with the comment that Blender's exporter writes.
    """

    place: Place
    from_blender: bool
    statements: dict[str, Statement] = field(default_factory=dict)

    def __contains__(self, key: str) -> bool:
        return key in self.statements

    def __getitem__(self, key: str) -> Statement:
        return self.statements[key]

    def number(self, key: str, default: float) -> float:
        """A statement's number, or the mean of its three."""
        if key not in self:
            return default
        text = self[key].text
        if key == "d" and text.startswith("-halo"):
            self[key].place.warn("'-halo' is ignored, so the opacity is the same at every angle")
            text = text.removeprefix("-halo")
        return float(np.mean(self._numbers(key, text)))

    def color(self, key: str, default: float) -> Floats:
        """A statement's three RGB values, none of them negative."""
        if key not in self:
            return np.full(3, default, np.float64)
        place, text = self[key].place, self[key].text
        if text.startswith("spectral"):
            place.warn(f"spectral curves are not supported; {default:g} is used")
            return np.full(3, default, np.float64)
        values = self._numbers(key, text.removeprefix("xyz")) * np.ones(3)
        if text.startswith("xyz"):
            values = np.array(in_gamut(place, XYZ_TO_RGB @ values))
        if values.max() > _MAX_COLOR:
            place.fail(f"{values.max():g} is too large for a colour")
        if values.min() < 0:
            place.warn("negative values become 0")
        return np.maximum(values, 0)

    def warn_of_others(self, used: Collection[str]) -> None:
        """Warns of each statement that is not `used`, unless it is 0 or only for rasterizers."""
        for key, statement in self.statements.items():
            if key not in (*used, *_RASTERIZER_KEYWORDS) and statement.text.strip("0., \t"):
                statement.place.warn(f"{statement.keyword!r} is ignored")

    def _numbers(self, key: str, text: str) -> Floats:
        values = self[key].place.call(parse_numbers, text)
        if len(values) not in (1, 3):
            self[key].place.fail(f"needs one number or three, not {len(values)}")
        return values


def read_library(path: Path) -> dict[str, Definition]:
    """The materials of an MTL file, by name."""
    source = read_text(path)
    from_blender = bool(re.match(r"\s*#\W*Blender", source))
    found: dict[str, Definition] = {}
    current: dict[str, Statement] = {}
    for number, line in enumerate(source.split("\n"), 1):
        keyword, rest = [*line.replace("\x1a", "").split(None, 1), "", ""][:2]
        key, place = keyword.lower(), Place(path, f"line {number}, {keyword[:40]}")
        if key == "newmtl":
            current = {}
            found[name_in(rest)] = Definition(place, from_blender, current)
        elif key and not key.startswith("#"):
            text = name_in(rest) if key.startswith(_FILE_KEYWORDS) else rest.partition("#")[0]
            current[key] = Statement(place, keyword[:40], text.strip())
    return found
