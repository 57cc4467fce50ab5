"""pbrt's shapes."""

import dataclasses
import functools
import math
from typing import Any

import numpy as np

from rjmlt import scene as s
from rjmlt._arrays import Matrix
from rjmlt._files.meshes.geometry import Geometry
from rjmlt._files.meshes.ply import read_ply
from rjmlt._readers import material_math, texture_math
from rjmlt._readers.contents import Contents, Covering, RoundKind, finite
from rjmlt._readers.pbrt.lights import LightReader
from rjmlt._readers.pbrt.materials import MaterialReader
from rjmlt._readers.pbrt.parameters import Parameters
from rjmlt._readers.pbrt.state import Item
from rjmlt._readers.pbrt.textures import TextureReader
from rjmlt._readers.tessellation import STEPS, loop_subdivided, revolved
from rjmlt.scene import _checks as checks
from rjmlt.scene._transforms import handedness

_MESHES = ("trianglemesh", "plymesh", "bilinearmesh", "loopsubdiv")
_ROUND = ("sphere", "disk", "cylinder", "cone", "paraboloid")
_UNSUPPORTED = ("curve", "hyperboloid", "heightfield", "nurbs")


class ShapeReader:
    def __init__(
        self, textures: TextureReader, materials: MaterialReader, lights: LightReader
    ) -> None:
        self._textures, self._materials, self._colors = textures, materials, textures.colors
        self._emission = functools.cache(lights.emission)
        self._masks: dict[s.Texture, s.Texture] = {}
        self._simplified = functools.cache(material_math.simplified)

    def prefetch(self, items: list[Item]) -> None:
        for item in items:
            if item.statement.strings[0] == "plymesh":
                name = item.parameters().string("filename")
                self._colors.assets.prefetch(read_ply, self._colors.folders(item.statement), name)

    def read(self, items: list[Item]) -> Contents:
        contents = Contents()
        for item in items:
            given = item.parameters()
            given.call(self._add, item, given, contents)
            given.finish()
        return contents

    def _add(self, item: Item, given: Parameters, contents: Contents) -> None:
        kind: Any = given.require_kind(
            "shape", item.statement.strings[0], _MESHES + _ROUND, _UNSUPPORTED
        )
        matrix, flipped = finite(given, item.state.transform), item.state.reversed
        geometry = self._mesh(kind, given) if kind in _MESHES else _round(kind, given)
        covering = self._covering(item, given)
        if kind in _ROUND and handedness(matrix) < 0 and covering.has_a_front():
            given.warn("its front stays outside, though pbrt turns a mirrored one inside out")
        if kind in _ROUND and covering.emits() and _is_scaled(matrix):
            given.warn("its light follows its true area, though pbrt takes that before the scale")
        if not isinstance(geometry, Geometry):
            contents.add_round(given, kind, matrix @ geometry, flipped, covering)
            return
        if covering.power is not None and kind in _MESHES:
            faces = _faces_with_power(given, kind, geometry, matrix)
            covering = dataclasses.replace(
                covering, power=texture_math.scaled(covering.power, faces)
            )
        if geometry.uvs is None and covering.is_textured():
            geometry = geometry.with_corner_uvs([(0, 0), (1, 0), (1, 1)])
        flipped ^= kind == "loopsubdiv"  # pbrt's normals of these are on the clockwise side.
        contents.add_mesh(given, geometry.turned_over() if flipped else geometry, matrix, covering)

    def _covering(self, item: Item, given: Parameters) -> Covering:
        alpha = self._textures.scalar(item, given, "alpha", 1.0)
        if self._textures.scalar(item, given, "shadowalpha", 1.0) not in (1, alpha):
            given.warn("shadows cannot have an alpha of their own")
        look = self._materials.look(item, given)
        material, keywords = self._simplified(look.material), dict[str, Any]()
        if alpha != 1:
            material = s.Transparency(material, self._mask(given, alpha))
        if item.state.area_light:
            keywords |= self._emission(item.state.area_light)
            if alpha != 1:
                given.warn("alpha neither hides nor dims a shape's emission")
        if (media := item.state.media) and media.strings[0] != media.strings[1]:
            interior, exterior = (
                self._materials.medium(item, media, name) for name in media.strings
            )
            keywords |= {"interior": interior, "exterior": exterior}
        return Covering(material=material, bump=look.bump, **keywords)

    def _mask(self, given: Parameters, alpha: s.Texture) -> s.Texture:
        """Made once, as all the leaves of a tree may share an image."""
        if alpha not in self._masks:
            self._masks[alpha] = (
                texture_math.pointwise(given, lambda values: values > 0, alpha)
                if self._colors.v3  # It cuts only where alpha is 0.
                else texture_math.at_most(given, alpha)
            )
        return self._masks[alpha]

    def _mesh(self, kind: str, given: Parameters) -> Geometry:
        if kind == "plymesh":
            given.require("filename")
            given.ignore("edgelength")
            if given.get("displacement"):
                given.warn("a mesh cannot be displaced, so it stays as it is")
            place, folders = given.place_of("filename"), self._colors.folders(given)
            return self._colors.assets.read(place, read_ply, folders, given.string("filename"))
        given.require("P")
        given.ignore("S", "faceIndices", "scheme", "emissionfilename")
        positions = np.asarray(given.table("P", 3))
        corners = 4 if kind == "bilinearmesh" else 3
        if len(positions) != corners:
            given.require("indices")
        faces = given.indices("indices", corners, len(positions))
        faces = np.arange(corners, dtype=np.uint32)[None] if faces is None else faces
        if kind == "loopsubdiv":
            levels = given.integer("levels", given.integer("nlevels", 3, 0, 99), 0, 99)
            return loop_subdivided(Geometry(positions, faces), levels)
        normals, uvs = (
            _per_point(given, name, columns, len(positions))
            for name, columns in (("N", 3), ("uv" if given.get("uv") else "st", 2))
        )
        mesh = Geometry(positions, faces, normals, uvs)
        return _split_patches(given, mesh) if kind == "bilinearmesh" else mesh


def _is_scaled(matrix: Matrix) -> bool:
    return not np.allclose(matrix[:3, :3].T @ matrix[:3, :3], np.eye(3), atol=1e-3)


def _faces_with_power(given: Parameters, kind: str, mesh: Geometry, matrix: Matrix) -> int:
    """pbrt makes a light of each face, with the whole of the power."""
    a, b, c = (mesh.positions[column] @ matrix[:3, :3].T for column in mesh.triangles.T)
    areas = np.linalg.norm(np.cross(b - a, c - a), axis=1)
    areas = areas.reshape(-1, 2 if kind == "bilinearmesh" else 1).sum(axis=1)
    if kind == "plymesh" and len(areas) > 1:  # Its quads have been split.
        given.warn("each triangle adds this 'power', though in pbrt a quad would add it once")
    if len(areas) and np.ptp(areas) > 1e-3 * areas.max():
        given.warn("pbrt gives each face this 'power'; their total is spread evenly here")
    return len(areas)


def _per_point(given: Parameters, name: str, columns: int, count: int) -> Any:
    values = given.table(name, columns)
    if values is None or not len(values):
        return None
    if len(values) != count:
        given.place_of(name).warn(f"{len(values)} of {name!r} do not fit {count} points")
        values = values if len(values) > count and name != "N" else None  # As pbrt-v3 does.
    return None if values is None else values[:count].astype(np.float32)


def _split_patches(given: Parameters, patches: Geometry) -> Geometry:
    """A patch has the corners (0, 0), (1, 0), (0, 1) and (1, 1)."""
    corners = patches.triangles.ravel()
    points = patches.positions[patches.triangles]
    a, b, c = (points[:, 1:] - points[:, :1]).transpose(1, 0, 2)
    sizes = np.linalg.norm([a, b, c], axis=2).prod(axis=0)
    if (np.abs((np.cross(a, b) * c).sum(axis=1)) > 1e-4 * sizes).any():
        given.warn("a curved patch becomes two flat triangles")
    square = np.tile(np.array([(0, 0), (1, 0), (0, 1), (1, 1)], np.float32), (len(points), 1))
    halves = 4 * np.arange(len(points))[:, None] + (0, 1, 3, 0, 3, 2)
    return Geometry(
        patches.positions[corners],
        halves.reshape(-1, 3).astype(np.uint32),
        None if patches.normals is None else patches.normals[corners],
        square if patches.uvs is None else patches.uvs[corners],
    )


def _round(kind: RoundKind | str, given: Parameters) -> Matrix | Geometry:
    """The transform of the unit shape, or a mesh if the core has no such shape."""
    radius = given.number("radius", 1, checks.positive)
    degrees = min(given.number("phimax", 360, checks.positive), 360)
    matrix, whole = np.diag([radius, radius, radius, 1.0]), degrees == 360
    if kind == "sphere":
        ends = sorted(
            np.clip([given.number("zmin", -radius), given.number("zmax", radius)], -radius, radius)
            / radius
        )
        angles = np.interp(STEPS, (0, 1), np.arcsin(ends))
        radii, heights, whole = (
            radius * np.cos(angles),
            radius * np.sin(angles),
            whole and ends == [-1, 1],
        )
    elif kind == "disk":
        matrix[2, 3], hole = (
            given.number("height", 0),
            given.number("innerradius", 0, checks.number(0, radius)),
        )
        radii, heights, whole = (
            np.array([radius, hole]),
            np.full(2, matrix[2, 3]),
            whole and not hole,
        )
    elif kind == "cylinder":
        heights = np.sort([given.number("zmin", -1), given.number("zmax", 1)])
        radii, matrix[2, 2:] = np.full(2, radius), (np.ptp(heights), heights[0])
    elif kind == "cone":
        radii, heights, whole = (
            radius * (1 - STEPS),
            given.number("height", 1, checks.positive) * STEPS,
            False,
        )
    else:
        ends = sorted(
            [given.number("zmin", 0, checks.non_negative), given.number("zmax", 1, checks.positive)]
        )
        heights, whole = np.interp(STEPS, (0, 1), ends), False
        radii = radius * np.sqrt(heights) / math.sqrt(ends[1])
    if whole:
        return matrix
    given.warn(f"{'part of ' * (kind in _ROUND[:3])}a {kind} becomes a fine mesh")
    return revolved(radii, heights, degrees)
