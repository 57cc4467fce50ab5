"""Places glTF's meshes in the scene. One that several nodes show is stored once."""

import dataclasses
import itertools

import numpy as np
from numpy.typing import NDArray

from rjmlt._arrays import IDENTITY, Matrix
from rjmlt._files.place import Place
from rjmlt._files.text_numbers import Floats
from rjmlt._readers.contents import Contents
from rjmlt._readers.gltf.document import Document, report_unused
from rjmlt._readers.gltf.materials import read_material
from rjmlt._readers.gltf.nodes import copies
from rjmlt._readers.gltf.primitives import Pose, Primitive
from rjmlt._readers.gltf.skins import skin_matrices
from rjmlt._readers.json_nodes import Node, string
from rjmlt.scene import _checks as checks


def read_meshes(document: Document, nodes: list[Node], to_world: dict[Node, Matrix]) -> Contents:
    uses: dict[tuple[Node, tuple[float, ...], Node | None], list[tuple[Place, Matrix]]] = {}
    for node in nodes:
        if reference := node.get("mesh"):
            mesh, skin = document.target(reference, "meshes"), node.get("skin")
            key = mesh, _weights(node) or _weights(mesh), skin and document.target(skin, "skins")
            # The joints alone place a skinned mesh.
            matrices = copies(document, node, IDENTITY if skin else to_world[node])
            uses.setdefault(key, []).extend((node, matrix) for matrix in matrices)

    contents = Contents()
    for (mesh, weights, skin), placements in uses.items():
        pose = Pose(weights, None if skin is None else skin_matrices(document, skin, to_world))
        if len(placements) == 1:
            _add(document, mesh, pose, placements[0][1], contents)
            continue
        needs_copy = _needs_a_copy(np.array([matrix for _, matrix in placements]).reshape(-1, 4, 4))
        for _, matrix in itertools.compress(placements, needs_copy):
            _add(document, mesh, pose, matrix, contents)
        group = Contents()
        _add(document, mesh, pose, np.eye(4), group)
        contents.add_instances(group, list(itertools.compress(placements, ~needs_copy)))
    return contents


def _needs_a_copy(matrices: Floats) -> NDArray[np.bool_]:
    """Which transforms leave a mesh an area, but cannot be inverted as an instance's must be.

    The limits are those of `Geometry::addInstances`.
    """
    linear = np.nan_to_num(matrices[:, :3, :3])
    rows = np.cross(linear[:, [1, 2, 0]], linear[:, [2, 0, 1]])
    determinants = np.einsum("ni,ni->n", linear[:, 0], rows[:, 0])
    forward, back = np.abs(linear), np.abs(rows.transpose(0, 2, 1) / determinants[:, None, None])
    scale, shrink, condition = (m.sum(axis=2).max(axis=1) for m in (forward, back, forward @ back))
    fits = (scale < 1e6) & (shrink < 1e6) & (condition < 1e5)
    return np.asarray(~fits & rows.any(axis=(1, 2)))


def _weights(owner: Node) -> tuple[float, ...]:
    return tuple(weight.call(checks.finite, weight.value) for weight in owner.list_at("weights"))


def _add(document: Document, mesh: Node, pose: Pose, matrix: Matrix, contents: Contents) -> None:
    for node in mesh.require("primitives").items():
        reference = node.get("material")
        material = document.target(reference, "materials") if reference else Node({}, mesh.file, "")
        primitive = Primitive(document, node)
        blended = (mode := material.get("alphaMode")) is not None and mode.value != "OPAQUE"
        alphas = blended and primitive.has_alpha()
        surface, uv_sets = document.once(read_material, material, primitive.has("COLOR_0"), alphas)
        if geometry := primitive.geometry(pose, uv_sets, surface.needs_tangent(), alphas):
            named = dataclasses.replace(surface, name=mesh.read("name", string, ""))
            contents.add_mesh(node, geometry, matrix, named)
        report_unused(node, "indices", "targets")
    report_unused(mesh, "weights")
