"""Places glTF's meshes in the scene. One that several nodes show is stored once."""

import dataclasses

import numpy as np

from rjmlt._arrays import IDENTITY, Matrix
from rjmlt._files.place import Place
from rjmlt._readers.contents import Contents
from rjmlt._readers.gltf.document import Document, report_unused
from rjmlt._readers.gltf.materials import read_material
from rjmlt._readers.gltf.nodes import copies
from rjmlt._readers.gltf.primitives import Pose, Primitive, skin_matrices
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
        else:
            group = Contents()
            _add(document, mesh, pose, np.eye(4), group)
            contents.add_instances(group, placements)
    return contents


def _weights(owner: Node) -> tuple[float, ...]:
    return tuple(weight.call(checks.finite, weight.value) for weight in owner.list_at("weights"))


def _add(document: Document, mesh: Node, pose: Pose, matrix: Matrix, contents: Contents) -> None:
    for node in mesh.require("primitives").items():
        reference = node.get("material")
        material = document.target(reference, "materials") if reference else Node({}, mesh.file, "")
        primitive = Primitive(document, node)
        surface, uv_set = document.once(read_material, material, primitive.has("COLOR_0"))
        if geometry := primitive.geometry(pose, uv_set):
            if material.value.get("alphaMode", "OPAQUE") != "OPAQUE" and primitive.has_alpha():
                node.warn("the alpha of its vertices is ignored")
            named = dataclasses.replace(surface, name=mesh.read("name", string, ""))
            contents.add_mesh(node, geometry, matrix, named)
        report_unused(node, "indices", "targets")
    report_unused(mesh, "weights")
