"""Mitsuba's volumes: the fields that give a heterogeneous medium its density and albedo."""

import itertools
from typing import Any

import numpy as np

from rjmlt import scene as s
from rjmlt._arrays import IDENTITY
from rjmlt._files.text_numbers import Floats
from rjmlt._files.volumes.vol import read_vol
from rjmlt._readers.grids import placed_grid
from rjmlt._readers.mitsuba.document import Document
from rjmlt._readers.mitsuba.plugin import Plugin
from rjmlt._readers.mitsuba.textures import TextureReader

UNSUPPORTED = ("hgridvolume", "volcache")

_UNIT_BOX = np.array([[0.0, 0, 0], [1, 1, 1]])
_CORNERS = np.array([(*corner, 1) for corner in itertools.product((-0.5, 0.5), repeat=3)]).T


class VolumeReader:
    """Reads each volume as a colour times a grid, if it needs one."""

    def __init__(self, document: Document, textures: TextureReader) -> None:
        self._document, self._textures = document, textures

    def density(self, medium: Plugin) -> tuple[Floats, s.Grid | None]:
        name = "density" if medium.legacy else "sigma_t"
        color, volume = self._volume(medium, name, 1)
        grid = None
        if volume and volume.type == "gridvolume":
            grid = self._grid(volume, np.inf)
        elif not medium.legacy:  # In Mitsuba 3, a constant fills only the unit cube.
            to_world = volume.transform() if volume else IDENTITY
            ones = np.ones((1, 1, 1))
            grid = placed_grid(volume or medium, ones, to_world, _UNIT_BOX, trilinear=False)
        if volume:
            volume.report_unused()
        return color, grid

    def albedo(self, medium: Plugin, density: s.Grid | None) -> tuple[Floats, s.Grid | None]:
        color, volume = self._volume(medium, "albedo", 0.75)
        if color.max() > 1:
            medium.warn("an albedo above 1 becomes 1")
        grid = None
        if volume and volume.type == "gridvolume":
            grid = self._grid(volume, 1)
            clamps = not volume.legacy and volume.string("wrap_mode", "clamp").lower() == "clamp"
            if not clamps and not (density and _covers(grid, density)):
                volume.warn("the medium reaches beyond this grid, whose border goes on there")
        if volume:
            volume.report_unused()
        return np.minimum(color, 1), grid

    def _volume(self, medium: Plugin, name: str, default: float) -> tuple[Floats, Plugin | None]:
        if medium.legacy:
            medium.require(name)
        node = medium.get(name)
        if node is None or node.tag != "volume":
            return self._textures.color(medium, name, default, "unbounded"), None
        volume = Plugin(self._document, node)
        if volume.require_type(("constvolume", "gridvolume"), UNSUPPORTED) == "gridvolume":
            return np.ones(3), volume
        volume.ignore("to_world")
        return self._textures.color(volume, "value", 1, "unbounded"), volume

    def _grid(self, volume: Plugin, most: float) -> s.Grid:
        place, name = volume.filename()
        file = self._document.assets.read(place, read_vol, volume.folders, name)
        values, box = file.values, file.box
        options: dict[str, Any]
        if volume.legacy:
            volume.ignore("send_data")
            if volume.has("min") and volume.has("max"):
                box = np.array([volume.vector(corner, (0, 0, 0)) for corner in ("min", "max")])
            options = {"border": "samples"}
        else:
            volume.ignore("raw", "accel", "max_value")
            if not volume.flag("use_grid_bbox"):
                box = _UNIT_BOX
            repeats = volume.word("wrap_mode", ("clamp", "repeat", "mirror")) == "repeat"
            options = {
                "trilinear": volume.word("filter_type", ("trilinear", "nearest")) == "trilinear",
                "border": "repeat" if repeats else "clamp",
            }
        if (values > most).any():
            place.warn(f"an albedo above {most:g} becomes {most:g}")
            values = np.minimum(values, most)
        return placed_grid(place, values, volume.transform(), box, **options)


def _covers(outer: s.Grid, inner: s.Grid) -> bool:
    corners = np.linalg.solve(outer.transform, inner.transform @ _CORNERS)
    return bool(np.abs(corners[:3]).max() < 0.5001)
