"""Mitsuba's shapes, shape groups and instances."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from rjmlt import scene as s
from rjmlt._arrays import IDENTITY, Matrix
from rjmlt._files.meshes.geometry import Geometry
from rjmlt._files.meshes.obj import read_obj
from rjmlt._files.meshes.ply import read_ply
from rjmlt._files.meshes.serialized import read_serialized
from rjmlt._files.place import Place
from rjmlt._readers import material_math as materials
from rjmlt._readers.contents import Contents, RoundKind, Surface, finite
from rjmlt._readers.material_math import Appearance
from rjmlt._readers.mesh_colors import COLOR_NAMES, showing
from rjmlt._readers.mitsuba.bsdfs import BsdfReader, one_sided
from rjmlt._readers.mitsuba.document import Document, Node
from rjmlt._readers.mitsuba.emitters import read_emission
from rjmlt._readers.mitsuba.media import MediumReader
from rjmlt._readers.mitsuba.plugin import ConversionCache, Plugin
from rjmlt._readers.mitsuba.textures import TextureReader
from rjmlt._readers.mtl import Libraries
from rjmlt._readers.texture_math import FLIP_V
from rjmlt.scene import _checks as checks
from rjmlt.scene._transforms import (
    axis_lengths,
    frame,
    handedness,
    is_distorted,
    is_singular,
    rotation_part,
)

_FILES: dict[str, Callable[..., Geometry]] = {
    "obj": read_obj,
    "ply": read_ply,
    "serialized": read_serialized,
}
_TYPES = (
    *_FILES,
    "rectangle",
    "cube",
    "sphere",
    "disk",
    "cylinder",
    "shapegroup",
    "instance",
    "merge",
)
_UNSUPPORTED = (
    *("bsplinecurve", "linearcurve", "hair", "sdfgrid", "ellipsoids", "ellipsoidsmesh"),
    *("heightfield", "deformable", "blender"),
)
# The transforms from the uv coordinates of `Contents.add_round` to Mitsuba's.
_ROUND_UV = {
    "sphere": FLIP_V,
    "disk": np.array([[0.0, -1, 1], [1, 0, 0], [0, 0, 1]]),
    "cylinder": np.eye(3),
}
_DEFAULT_MATERIAL = materials.front_only(s.Lambert(0.5))
_FLIPS = np.eye(4), np.diag([1.0, 1, -1, 1])
_INSIDE_OUT = "it still faces outwards, though this mirroring turns it inside out in Mitsuba 3.9"


class ShapeReader:
    def __init__(self, document: Document, textures: TextureReader, media: MediumReader) -> None:
        self._document, self._textures, self._media = document, textures, media
        self._bsdfs = BsdfReader(document, textures)
        self._groups = ConversionCache[Contents](document)
        self._uses: dict[Node, list[tuple[Place, Matrix]]] = {}
        self._simplified = functools.cache(materials.simplified)
        # Most shapes of a large scene share their surface with others.
        self._plain: Callable[..., Surface] = functools.cache(_plain_surface)
        self._with_appearance = functools.cache(self._dressed)
        for node in document.plugins:
            if node.tag == "shape" and node.attributes["type"] in _FILES:
                shape = Plugin(document, node)
                load, *options = _loader(shape)
                document.assets.prefetch(load, shape.folders, shape.string("filename"), *options)

    def read(self, nodes: list[Node]) -> Contents:
        contents = Contents()
        self._add_all(nodes, contents, top=True)
        for node, uses in self._uses.items():
            contents.add_instances(self._groups.get(node, self._group), uses)
        return contents

    def _group(self, group: Plugin) -> Contents:
        contents = Contents()
        self._add_all(group.children("shape"), contents, top=False)
        return contents

    def _add_all(self, nodes: list[Node], contents: Contents, top: bool) -> None:
        for node in nodes:
            shape = Plugin(self._document, node)
            kind = shape.require_type(_TYPES, _UNSUPPORTED)
            if kind in ("shapegroup", "instance", "merge") and not top:
                shape.fail(f"the type {kind!r} cannot stand inside another shape")
            if kind == "shapegroup":
                continue
            if kind == "merge":
                self._add_all(shape.children("shape"), contents, top=False)
            elif kind == "instance":
                (group,) = shape.children("shape", 1, 1)
                if group.attributes["type"] != "shapegroup":
                    shape.fail(
                        f"this must refer to a 'shapegroup', not {group.attributes['type']!r}"
                    )
                self._uses.setdefault(group, []).append((node, shape.transform()))
            else:
                shape.call(self._add, shape, contents)
            shape.report_unused()

    def _add(self, shape: Plugin, contents: Contents) -> None:
        shape.ignore("silhouette_sampling_weight")
        matrix, flipped = finite(shape, shape.transform()), shape.flag("flip_normals")
        plain, bsdfs = self._surface(shape), shape.named_children("bsdf")
        if shape.type in _FILES:
            mesh = self._read_file(shape)
            for part, appearance in self._parts(shape, mesh, bsdfs):
                _add_mesh(
                    shape, part, matrix, flipped, self._with_appearance(plain, appearance), contents
                )
            return
        if attribute := self._textures.attribute_of(shape):
            shape.fail(f"only a mesh from a file can have the attribute {attribute!r}")
        surface = self._with_appearance(plain, self._single_bsdf(shape, bsdfs))
        if shape.type == "cube":
            _add_mesh(shape, _CUBE, matrix, flipped, surface, contents)
        elif shape.type == "rectangle":
            shape.ignore("face_normals")
            contents.add_rectangle(shape, matrix.dot(_FLIPS[flipped]), surface)
        else:
            kind: RoundKind = shape.type  # type: ignore[assignment]
            if (
                kind == "sphere"
                and handedness(matrix) < 0
                and surface.has_a_front()
                and not shape.legacy
            ):
                shape.warn(_INSIDE_OUT)
            if kind == "disk" and surface.needs_tangent():  # Mitsuba's u runs outwards.
                angle = -90.0 * handedness(matrix) * (-1 if flipped else 1)
                surface = dataclasses.replace(surface, tangent_angle=angle)
            surface = surface.moved(_ROUND_UV[kind])
            if kind == "sphere":
                matrix = _sphere_transform(shape, matrix, surface)
            elif kind == "cylinder":
                matrix = matrix @ _cylinder_transform(shape)
            contents.add_round(shape, kind, matrix, flipped, surface)

    def _surface(self, shape: Plugin) -> Surface:
        """The emission and media of a shape, with the material that it gets if it has no <bsdf>."""
        node = shape.child("emitter")
        emission = read_emission(Plugin(self._document, node), self._textures) if node else None
        interior = self._media.read(shape.get("interior", "medium"))
        exterior = self._media.read(shape.get("exterior", "medium"))
        kind: type[s.Null | s.Boundary] | None = None
        if shape.named_children("subsurface"):
            shape.warn("subsurface scattering is left out")
        elif node:
            kind = s.Null
        elif shape.legacy and (interior or exterior):
            kind = s.Boundary
        return self._plain(kind, emission, interior, exterior, shape.node.attributes.get("id", ""))

    def _dressed(self, plain: Surface, appearance: Appearance | None) -> Surface:
        if appearance is None:
            return plain
        return dataclasses.replace(
            plain, material=self._simplified(appearance.material), bump=appearance.bump
        )

    def _single_bsdf(self, shape: Plugin, bsdfs: list[tuple[str, Node]]) -> Appearance | None:
        if len(bsdfs) > 1:
            shape.fail(f"a shape takes one <bsdf>, not {len(bsdfs)}")
        return self._bsdfs.read(bsdfs[0][1]) if bsdfs else None

    def _read_file(self, shape: Plugin) -> Geometry:
        load, *options = _loader(shape)
        place, name = shape.filename()
        srgb = shape.flag("srgb", shape.legacy)
        if shape.type == "obj" and shape.integer("shape_index", -1, -1) >= 0:
            shape.fail("one group cannot be taken out of an OBJ file")
        mesh: Geometry = self._document.assets.read(place, load, shape.folders, name, *options)
        if shape.flag("flip_tex_coords", shape.type == "obj") and mesh.uvs is not None:
            uvs = np.column_stack([mesh.uvs[:, 0], 1 - mesh.uvs[:, 1]])
            mesh = dataclasses.replace(mesh, uvs=uvs)
        if attribute := self._textures.attribute_of(shape):
            if attribute in COLOR_NAMES and not srgb and attribute in mesh.attributes:
                srgb = mesh.attributes[attribute].dtype.kind != "f"
                if srgb:
                    shape.warn("its integer colours are decoded as sRGB; Mitsuba 3 does not do so")
            mesh = showing(shape, mesh, attribute, srgb)
        return mesh

    def _parts(
        self, shape: Plugin, mesh: Geometry, bsdfs: list[tuple[str, Node]]
    ) -> list[tuple[Geometry, Appearance | None]]:
        """The parts of a mesh, each with its material, or with None for the default one.

        Mitsuba 3 gives a whole mesh one BSDF. Version 0.6 splits an OBJ file by `usemtl`, and gives
        each part the <bsdf> of that name, or else the unnamed <bsdf>, or else the material in the
        `.mtl` file.
        """
        collapsed, loads = shape.flag("collapse"), shape.flag("load_materials", True)
        if not shape.legacy or not mesh.runs:
            return [(mesh, self._single_bsdf(shape, bsdfs))]
        known = {name for _, name in mesh.runs}
        named = {name: self._bsdfs.read(node) for name, node in bsdfs if name in known}
        others = [(name, node) for name, node in bsdfs if name not in named]
        if named or len(others) > 1:
            for name, node in (other for other in others if other[0]):
                node.warn(f"the OBJ file has no material {name!r}, so this is not used")
            others = [other for other in others if not other[0]]
        general = self._single_bsdf(shape, others)
        if not named and (general or collapsed or not loads):
            return [(mesh, general)]

        parts = mesh.by_material()
        if loads and not general and parts.keys() - named.keys():
            path = self._document.assets.find(shape.folders, shape.string("filename"))
            libraries = Libraries(shape, self._document.assets, path, mesh)
            for name in parts:
                if name not in named and (appearance := libraries.appearance(name)):
                    # Mitsuba's v runs down an image.
                    material, bump = (
                        materials.moved(part, FLIP_V)
                        for part in (appearance.material, appearance.bump)
                    )
                    named[name] = Appearance(one_sided(material), bump)
        return [(part, named.get(name, general)) for name, part in parts.items()]


def _plain_surface(
    kind: type[s.Null | s.Boundary] | None,
    emission: s.Texture | None,
    interior: s.Medium | None,
    exterior: s.Medium | None,
    name: str,
) -> Surface:
    material = kind() if kind else _DEFAULT_MATERIAL
    return Surface(
        material=material, emission=emission, interior=interior, exterior=exterior, name=name
    )


def _loader(shape: Plugin) -> tuple[Any, ...]:
    """The function that reads a shape's file, followed by its arguments after the path."""
    options = [shape.integer("shape_index", 0)] if shape.type == "serialized" else []
    return _FILES[shape.type], *options


def _add_mesh(
    shape: Plugin,
    mesh: Geometry,
    matrix: Matrix,
    flipped: bool,
    surface: Surface,
    contents: Contents,
) -> None:
    faceted = shape.flag("face_normals", mesh.faceted)
    if (faceted or mesh.normals is None) and handedness(matrix) < 0 and surface.has_a_front():
        shape.warn(_INSIDE_OUT)
    crease = shape.number("max_smooth_angle", -1, checks.number(0, 180))
    if faceted or mesh is _CUBE:
        mesh = dataclasses.replace(mesh, normals=None)
    elif crease >= 0 and len(mesh.triangles):
        shape.warn("normals within 'max_smooth_angle' are averaged by area, not by angle")
        mesh = _smoothed(shape, mesh, lambda m, grouped: m.with_smooth_normals(crease, grouped))
    elif mesh.normals is None or not mesh.normals.any(axis=1).all():
        mesh = _smoothed(shape, mesh, lambda m, _: m.with_vertex_normals(matrix))
    if mesh.uvs is None and surface.is_textured():
        mesh = mesh.with_corner_uvs([(0, 0), (1, 0), (0, 1)])
    contents.add_mesh(shape, mesh.turned_over() if flipped else mesh, matrix, surface)


def _smoothed(
    shape: Plugin, mesh: Geometry, add_normals: Callable[[Geometry, bool], Geometry]
) -> Geometry:
    """Computes a mesh's normals with `add_normals(mesh, within_groups)`.

    Mitsuba 0.6 splits an OBJ file at each `g` and `usemtl`, unless `collapse` is set, and merges
    the vertices of each part that have equal values. So its shading is smooth across duplicated
    vertices, and has a crease between groups. Mitsuba 3 goes by the indices alone.
    """
    by_index = add_normals(mesh, False)
    if not (shape.legacy and shape.type == "obj"):
        return by_index
    if shape.flag("collapse"):
        mesh = dataclasses.replace(mesh, group_starts=())
    by_value = add_normals(mesh.welded_within_groups(), True)
    # Where the shading is the same, the file's own vertices are kept, and so is the scene's digest.
    first, second = (np.asarray(m.normals)[m.triangles] for m in (by_index, by_value))
    return by_index if np.abs(first - second).max() < 1e-6 else by_value


def _sphere_transform(shape: Plugin, to_world: Matrix, surface: Surface) -> Matrix:
    """From the unit sphere to the world.

    Mitsuba keeps a sphere round: `to_world` multiplies its radius by the scale along x, whatever it
    does to y and z. Version 0.6 also divides that scale out of the offset given by `center`.
    """
    local = IDENTITY.copy()
    local[0, 0] = local[1, 1] = local[2, 2] = shape.number("radius", 1, checks.non_negative)
    local[:3, 3] = shape.vector("center", (0, 0, 0))
    if shape.legacy:
        local[:3, 3] /= axis_lengths(to_world)[0] or 1
    matrix: Matrix = to_world.dot(local)
    if is_distorted(matrix) and not is_singular(matrix):
        if surface.is_textured():
            shape.warn("its textures are not distorted by its uneven scale, as they are in Mitsuba")
        matrix[:3, :3] = rotation_part(matrix) * axis_lengths(matrix)[0]
    return matrix


def _cylinder_transform(shape: Plugin) -> Matrix:
    """From the cylinder of radius 1 between z = 0 and 1, to that of `radius`, `p0` and `p1`."""
    radius = shape.number("radius", 1, checks.non_negative)
    start, end = shape.vector("p0", (0, 0, 0)), shape.vector("p1", (0, 0, 1))
    across = frame(end - start)[:2] if (end != start).any() else np.zeros((2, 3))
    matrix = np.eye(4)
    matrix[:3] = np.transpose([*across * radius, end - start, start])
    return matrix


def _cube() -> Geometry:
    """Mitsuba's cube from -1 to 1. A face is listed as its normal and its u and v directions."""
    x, y, z = np.eye(3)
    faces = [(-y, z, x), (y, -x, -z), (x, y, -z), (z, y, x), (-x, y, z), (-z, -y, x)]
    square = np.array([(0, 1), (1, 1), (1, 0), (0, 0)], np.float32)
    positions = [n + (2 * u - 1) * du + (2 * v - 1) * dv for n, du, dv in faces for u, v in square]
    triangles = (4 * np.arange(6)[:, None] + (0, 1, 2, 3, 0, 2)).reshape(-1, 3).astype(np.uint32)
    normals = np.repeat([face[0] for face in faces], 4, axis=0).astype(np.float32)
    return Geometry(np.array(positions), triangles, normals, np.tile(square, (6, 1)))


_CUBE = _cube()
