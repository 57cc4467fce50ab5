"""pbrt's shapes."""

import dataclasses
import functools
import math
from typing import Any

import numpy as np

from rjmlt import scene as s
from rjmlt._arrays import IDENTITY, Matrix
from rjmlt._files.meshes.geometry import Geometry
from rjmlt._files.meshes.ply import read_ply
from rjmlt._readers import material_math, texture_math
from rjmlt._readers.contents import Contents, RoundKind, Surface, finite
from rjmlt._readers.pbrt.lights import LightReader
from rjmlt._readers.pbrt.materials import MaterialReader
from rjmlt._readers.pbrt.parameters import Parameters
from rjmlt._readers.pbrt.state import Entity
from rjmlt._readers.pbrt.textures import TextureReader
from rjmlt._readers.pbrt.world import World
from rjmlt._readers.tessellation import STEPS, loop_subdivided, revolved
from rjmlt.scene import _checks as checks
from rjmlt.scene._transforms import handedness

_MESHES = ("trianglemesh", "plymesh", "bilinearmesh", "loopsubdiv")
_ROUND = ("sphere", "disk", "cylinder", "cone", "paraboloid")
_UNSUPPORTED = ("curve", "hyperboloid", "heightfield", "nurbs")


class ShapeReader:
    def __init__(
        self, world: World, textures: TextureReader, materials: MaterialReader, lights: LightReader
    ) -> None:
        self._world = world
        self._textures, self._materials, self._colors = textures, materials, textures.colors
        self._emission = functools.cache(lights.emission)
        self._masks: dict[s.Texture, s.Texture] = {}
        self._simplified = functools.cache(material_math.simplified)
        self._plain = functools.cache(
            lambda given: Surface(material=self._simplified(given.material), bump=given.bump)
        )

    def prefetch(self, entities: list[Entity]) -> None:
        for entity in entities:
            if entity.statement.strings[0] == "plymesh":
                name = entity.parameters().string("filename")
                self._colors.assets.prefetch(read_ply, self._colors.folders(entity.statement), name)

    def read(self, entities: list[Entity]) -> Contents:
        contents = Contents()
        for entity in entities:
            params = entity.parameters()
            params.call(self._add, entity, params, contents)
            params.report_unused()
        return contents

    def _add(self, entity: Entity, params: Parameters, contents: Contents) -> None:
        kind: Any = entity.statement.strings[0]
        if not self._world.check_kind(params, "shape", kind, _MESHES + _ROUND, _UNSUPPORTED):
            return
        matrix, flipped = finite(params, entity.state.transform), entity.state.reversed
        geometry = self._mesh(kind, params) if kind in _MESHES else _round(kind, params)
        surface = self._surface(entity, params)
        if kind in _ROUND and handedness(matrix) < 0 and surface.has_a_front():
            params.warn(
                "it still faces outwards, though this mirroring turns it inside out in pbrt"
            )
        if kind in _ROUND and surface.emits() and _is_scaled(matrix):
            params.warn("it emits from its scaled area, though pbrt uses the area before scaling")
        if not isinstance(geometry, Geometry):
            contents.add_round(params, kind, matrix.dot(geometry), flipped, surface)
            return
        if surface.power is not None and kind in _MESHES:
            faces = _faces_with_power(params, kind, geometry, matrix)
            surface = dataclasses.replace(surface, power=texture_math.scaled(surface.power, faces))
        if geometry.uvs is None and surface.is_textured():
            geometry = geometry.with_corner_uvs([(0, 0), (1, 0), (1, 1)])
        flipped ^= kind == "loopsubdiv"  # In pbrt, their clockwise side is the front.
        contents.add_mesh(params, geometry.turned_over() if flipped else geometry, matrix, surface)

    def _surface(self, entity: Entity, params: Parameters) -> Surface:
        alpha = self._textures.scalar(entity, params, "alpha", 1.0)
        if self._textures.scalar(entity, params, "shadowalpha", 1.0) not in (1, alpha):
            params.warn("'shadowalpha' is ignored, so shadows use 'alpha'")
        appearance = self._materials.appearance(entity, params)
        if alpha == 1 and not entity.state.area_light and not entity.state.media:
            return self._plain(appearance)
        material, keywords = self._simplified(appearance.material), dict[str, Any]()
        if alpha != 1:
            material = s.Transparency(material, self._mask(params, alpha))
        is_interface = isinstance(appearance.material, s.Boundary)
        if entity.state.area_light and is_interface and not self._world.v3:
            params.warn("the area light is left out, as pbrt-v4 does on an 'interface' material")
        elif entity.state.area_light:
            keywords |= self._emission(entity.state.area_light)
            if alpha != 1:
                params.warn("alpha neither hides nor dims a shape's emission")
        if (media := entity.state.media) and media.strings[0] != media.strings[1]:
            interior, exterior = (
                self._materials.medium(entity, media, name) for name in media.strings
            )
            keywords |= {"interior": interior, "exterior": exterior}
        return Surface(material=material, bump=appearance.bump, **keywords)

    def _mask(self, params: Parameters, alpha: s.Texture) -> s.Texture:
        """The opacity for an `alpha` texture. It is cached, as many shapes may share one image."""
        if alpha not in self._masks:
            self._masks[alpha] = (
                texture_math.pointwise(params, lambda values: values > 0, alpha)
                if self._colors.v3  # pbrt-v3 cuts out only where alpha is exactly 0.
                else texture_math.at_most(params, alpha)
            )
        return self._masks[alpha]

    def _mesh(self, kind: str, params: Parameters) -> Geometry:
        if kind == "plymesh":
            params.require("filename")
            params.ignore("edgelength")
            if params.get("displacement"):
                params.warn("a mesh cannot be displaced, so it stays as it is")
            place, folders = params.place_of("filename"), self._colors.folders(params)
            return self._colors.assets.read(place, read_ply, folders, params.string("filename"))
        params.require("P")
        params.ignore("S", "faceIndices", "scheme", "emissionfilename")
        positions = np.asarray(params.table("P", 3))
        corners = 4 if kind == "bilinearmesh" else 3
        if len(positions) != corners:
            params.require("indices")
        faces = params.indices("indices", corners, len(positions))
        faces = np.arange(corners, dtype=np.uint32)[None] if faces is None else faces
        if kind == "loopsubdiv":
            levels = params.integer("levels", params.integer("nlevels", 3, 0, 99), 0, 99)
            return loop_subdivided(Geometry(positions, faces), levels)
        normals, uvs = (
            _per_point(params, name, columns, len(positions))
            for name, columns in (("N", 3), ("uv" if params.get("uv") else "st", 2))
        )
        mesh = Geometry(positions, faces, normals, uvs)
        return _split_patches(params, mesh) if kind == "bilinearmesh" else mesh


def _is_scaled(matrix: Matrix) -> bool:
    return not np.allclose(matrix[:3, :3].T @ matrix[:3, :3], np.eye(3), atol=1e-3)


def _faces_with_power(params: Parameters, kind: str, mesh: Geometry, matrix: Matrix) -> int:
    """The number of faces. pbrt makes each face a light of its own, with the full `power`."""
    a, b, c = (mesh.positions[column] @ matrix[:3, :3].T for column in mesh.triangles.T)
    areas = np.linalg.norm(np.cross(b - a, c - a), axis=1)
    areas = areas.reshape(-1, 2 if kind == "bilinearmesh" else 1).sum(axis=1)
    if kind == "plymesh" and len(areas) > 1:  # The file's quads are triangles by now.
        params.warn("each triangle adds this 'power', though in pbrt a quad would add it once")
    if len(areas) and np.ptp(areas) > 1e-3 * areas.max():
        params.warn("pbrt gives each face this 'power'; their total is spread evenly here")
    return len(areas)


def _per_point(params: Parameters, name: str, columns: int, count: int) -> Any:
    """A vertex attribute, or None if it is absent or does not fit the `count` positions."""
    values = params.table(name, columns)
    if values is None or not len(values):
        return None
    if len(values) != count:
        params.place_of(name).warn(f"{len(values)} of {name!r} do not fit {count} points")
        values = values if len(values) > count and name != "N" else None  # As pbrt-v3 does.
    return None if values is None else values[:count].astype(np.float32)


def _split_patches(params: Parameters, patches: Geometry) -> Geometry:
    """Splits each bilinear patch, with corners at uv (0, 0), (1, 0), (0, 1), (1, 1), in two."""
    corners = patches.triangles.ravel()
    points = patches.positions[patches.triangles]
    a, b, c = (points[:, 1:] - points[:, :1]).transpose(1, 0, 2)
    sizes = np.linalg.norm([a, b, c], axis=2).prod(axis=0)
    if (np.abs((np.cross(a, b) * c).sum(axis=1)) > 1e-4 * sizes).any():
        params.warn("a curved patch becomes two flat triangles")
    square = np.tile(np.array([(0, 0), (1, 0), (0, 1), (1, 1)], np.float32), (len(points), 1))
    halves = 4 * np.arange(len(points))[:, None] + (0, 1, 3, 0, 3, 2)
    return Geometry(
        patches.positions[corners],
        halves.reshape(-1, 3).astype(np.uint32),
        None if patches.normals is None else patches.normals[corners],
        square if patches.uvs is None else patches.uvs[corners],
    )


def _round(kind: RoundKind | str, params: Parameters) -> Matrix | Geometry:
    """A quadric: the transform of the unit shape, or a mesh if the core has no such shape."""
    radius = params.number("radius", 1, checks.positive)
    degrees = min(params.number("phimax", 360, checks.positive), 360)
    matrix, whole = IDENTITY.copy(), degrees == 360
    matrix[0, 0] = matrix[1, 1] = matrix[2, 2] = radius
    if kind == "sphere":
        low, high = params.number("zmin", -radius), params.number("zmax", radius)
        ends = sorted((low / radius, high / radius))
        if whole and ends[0] <= -1 and ends[1] >= 1:
            return matrix
        angles = np.interp(STEPS, (0, 1), np.arcsin(np.clip(ends, -1, 1)))
        radii, heights, whole = radius * np.cos(angles), radius * np.sin(angles), False
    elif kind == "disk":
        matrix[2, 3], hole = (
            params.number("height", 0),
            params.number("innerradius", 0, checks.number(0, radius)),
        )
        radii, heights, whole = (
            np.array([radius, hole]),
            np.full(2, matrix[2, 3]),
            whole and not hole,
        )
    elif kind == "cylinder":
        heights = np.sort([params.number("zmin", -1), params.number("zmax", 1)])
        radii, matrix[2, 2:] = np.full(2, radius), (np.ptp(heights), heights[0])
    elif kind == "cone":
        radii, heights, whole = (
            radius * (1 - STEPS),
            params.number("height", 1, checks.positive) * STEPS,
            False,
        )
    else:
        ends = sorted(
            [
                params.number("zmin", 0, checks.non_negative),
                params.number("zmax", 1, checks.positive),
            ]
        )
        heights, whole = np.interp(STEPS, (0, 1), ends), False
        radii = radius * np.sqrt(heights) / math.sqrt(ends[1])
    if whole:
        return matrix
    params.warn(f"{'part of ' * (kind in _ROUND[:3])}a {kind} becomes a fine mesh")
    return revolved(radii, heights, degrees)
