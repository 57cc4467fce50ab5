"""Tungsten's primitives that have a surface."""

import dataclasses
from typing import Any

import numpy as np

from rjmlt import scene
from rjmlt._arrays import IDENTITY, Matrix
from rjmlt._files.meshes.geometry import Geometry
from rjmlt._readers.json_nodes import Node, boolean, string
from rjmlt._readers.texture_math import scaled
from rjmlt._readers.tungsten.materials import DEFAULT_BSDF, Bsdf, MaterialReader
from rjmlt._readers.tungsten.resources import Resources
from rjmlt._readers.tungsten.textures import TextureReader
from rjmlt.scene import _checks as checks
from rjmlt.scene._shapes import mesh_area
from rjmlt.scene._transforms import (
    axis_lengths,
    cross,
    frame,
    handedness,
    is_singular,
    is_skewed,
    rotation_part,
    unit,
)

KINDS = ("mesh", "quad", "cube", "sphere", "disk", "cylinder")

SurfaceKeywords = dict[str, Any]  # Keyword arguments of a Shape.

# Tungsten's rays ignore hits this close to the last surface. Its scenes rely on that, to make the
# two faces of thin cloth count as one.
_RAY_EPSILON = 5e-4


@dataclasses.dataclass
class ShapeReader:
    resources: Resources
    textures: TextureReader
    materials: MaterialReader

    def read(self, node: Node, kind: str, matrix: Matrix) -> list[scene.Shape]:
        """The shapes that make up one primitive."""
        surface: SurfaceKeywords = {
            "name": node.read("name", string, ""),
            "interior": self.materials.medium(node, "int_medium"),
            "exterior": self.materials.medium(node, "ext_medium"),
        }
        if key := emission_key(node):
            surface[key] = self.textures.read(node, key, 0.0)
        if kind == "mesh":
            shapes = self._read_mesh(node, matrix, surface)
        else:
            child = node.get("bsdf")
            bsdf = DEFAULT_BSDF if child is None else self.materials.bsdf(child)
            surface |= {"material": bsdf.material, "bump": bsdf.bump}
            shape = _ANALYTIC[kind](node, matrix, surface)
            shapes = [] if shape is None else [shape]
        if not shapes:
            node.warn(f"this {kind} has no area, and is left out")
        return shapes

    def _read_mesh(self, node: Node, matrix: Matrix, surface: SurfaceKeywords) -> list[scene.Shape]:
        node.ignore("backface_culling")  # Tungsten reads it, but does not cull.
        smooth = node.read("smooth", boolean, False)
        recompute_normals = node.read("recompute_normals", boolean, False)
        geometry = self.resources.mesh(node.require("file"), smooth and recompute_normals)
        bsdfs = self._read_bsdfs(node)
        if not len(geometry.triangles):
            return []
        if is_singular(matrix):
            positions = geometry.positions @ matrix[:3, :3].T + matrix[:3, 3]
            geometry = dataclasses.replace(geometry, positions=positions, normals=None)
            matrix = IDENTITY
        elif handedness(matrix) < 0:
            # In Tungsten the winding after the transform decides which side is the front.
            geometry = dataclasses.replace(geometry, triangles=geometry.triangles[:, ::-1])

        parts = _split(geometry, bsdfs)
        surfaces = [surface] * len(parts)
        if "power" in surface:
            areas = np.array(
                [mesh_area(part.positions, part.triangles, matrix) for part, _ in parts]
            )
            if not areas.any():
                return []
            shares = (areas / areas.sum()).tolist()
            surfaces = [
                surface | {"power": scaled(surface["power"], share) if share else None}
                for share in shares
            ]
        return [
            node.call(
                scene.Mesh,
                part.positions,
                part.triangles,
                part.normals if smooth else None,
                part.uvs,
                material=bsdf.material,
                bump=bsdf.bump,
                transform=matrix,
                sheet_thickness=_RAY_EPSILON,
                **own_surface,
            )
            for (part, bsdf), own_surface in zip(parts, surfaces, strict=True)
        ]

    def _read_bsdfs(self, node: Node) -> list[Bsdf]:
        child = node.get("bsdf")
        if child is None:
            return [DEFAULT_BSDF]
        if child.value == []:
            child.fail("must hold at least one BSDF")
        children = child.items() if isinstance(child.value, list) else [child]
        return [self.materials.bsdf(each) for each in children]


def emission_key(node: Node) -> str | None:
    """The key that makes a primitive emit, if any. Power overrides emission."""
    emission, power = node.get("emission"), node.get("power")
    return "power" if power else "emission" if emission else None


def _split(geometry: Geometry, bsdfs: list[Bsdf]) -> list[tuple[Geometry, Bsdf]]:
    """The parts of a mesh, one for each BSDF that its triangles' material indices select."""
    if len(bsdfs) == 1 or geometry.materials is None:
        return [(geometry, bsdfs[0])]
    indices = np.clip(geometry.materials, 0, len(bsdfs) - 1)
    return [(geometry.select(indices == index), bsdfs[index]) for index in np.unique(indices)]


def placement(matrix: Matrix, axes: Matrix | None = None) -> Matrix:
    """`matrix` with its scale removed, or with its 3x3 part replaced by `axes` if given."""
    rigid = matrix.copy()
    if axes is None:
        axes = np.eye(3) if is_singular(matrix) else rotation_part(matrix)
    rigid[:3, :3] = axes
    return rigid


def _quad(node: Node, matrix: Matrix, surface: SurfaceKeywords) -> scene.Shape | None:
    # The normal is the cross product of the two edges, whatever the transform does to y.
    x, _, z = matrix[:3, :3].T
    normal = cross(z, x)
    if not normal.any():
        return None
    transform = placement(matrix, np.column_stack([x, unit(normal), z]))
    return node.call(scene.Quad, transform=transform, **surface)


def _cube(node: Node, matrix: Matrix, surface: SurfaceKeywords) -> scene.Shape | None:
    lengths = axis_lengths(matrix)
    if np.count_nonzero(lengths) < 2:
        return None
    if not is_singular(matrix) and is_skewed(matrix):
        # Under shear, Tungsten uses the matrix's columns as the face normals, not as the edges.
        matrix = placement(matrix, np.linalg.inv(matrix[:3, :3] / lengths).T * lengths)
    return node.call(scene.Cube, transform=matrix, **surface)


def _sphere(node: Node, matrix: Matrix, surface: SurfaceKeywords) -> scene.Shape | None:
    radius = max(axis_lengths(matrix).tolist())
    if radius == 0:
        return None
    return node.call(scene.Sphere, radius=radius, transform=placement(matrix), **surface)


def _disk(node: Node, matrix: Matrix, surface: SurfaceKeywords) -> scene.Shape | None:
    angle = min(node.read("cone_angle", checks.positive, 90.0), 90.0)
    x, y, z = axis_lengths(matrix)
    if max(x, z) == 0:
        return None
    if y == 0:
        node.fail("its transform must not scale y, the disk's normal, to zero")
    # u = 0 lies along the second axis of this frame, however the disk is rotated about its normal.
    transform = placement(matrix, frame(matrix[:3, 1])[[1, 0, 2]].T)
    return node.call(
        scene.Disk,
        radius=max(x, z),
        normal=(0, 0, 1),
        transform=transform,
        emission_angle=angle,
        **surface,
    )


def _cylinder(node: Node, matrix: Matrix, surface: SurfaceKeywords) -> scene.Shape | None:
    capped = node.read("capped", boolean, True)
    x, height, z = axis_lengths(matrix)
    radius = max(x, z) / 2
    if radius == 0:
        return None
    if is_singular(matrix):
        node.fail("its transform must be invertible; is a scale zero?")
    if capped and any(map(_varies, surface.values())):
        node.warn("textures wrap around the centres of the caps, where Tungsten lays them flat")
    if not capped and "power" in surface:
        # Tungsten spreads the power over the caps even when they are absent.
        surface = surface | {"power": scaled(surface["power"], height / (height + radius))}
    return node.call(
        scene.Cylinder,
        radius=radius,
        height=height,
        axis=(0, 0, 1),
        capped=capped,
        transform=placement(matrix)[:, [0, 2, 1, 3]],
        **surface,
    )


def _varies(value: object) -> bool:
    if isinstance(value, scene.Material):
        return any(map(_varies, vars(value).values()))
    return isinstance(value, scene.Bitmap | scene.Checker | scene.Bump)


_ANALYTIC = {"quad": _quad, "cube": _cube, "sphere": _sphere, "disk": _disk, "cylinder": _cylinder}
