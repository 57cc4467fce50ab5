"""glTF's skins: meshes that the nodes of a skeleton deform."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rjmlt._files.meshes.geometry import Geometry
from rjmlt._files.text_numbers import Floats
from rjmlt._readers.gltf.accessors import read_floats
from rjmlt._readers.gltf.document import Document
from rjmlt._readers.json_nodes import Node


def skin_matrices(document: Document, skin: Node, to_world: dict[Node, Floats]) -> Floats:
    """For each joint of a skin, the matrix from the mesh's space to the world."""
    matrices = []
    for reference in skin.require("joints").items():
        if (joint := document.target(reference, "nodes")) not in to_world:
            reference.fail(f"{joint.place} is not in the scene")
        matrices.append(to_world[joint])
    joints = np.reshape(matrices, (-1, 4, 4))
    if inverses := skin.get("inverseBindMatrices"):
        columns = read_floats(document, inverses, "MAT4").reshape(-1, 4, 4)
        if len(columns) < len(joints):
            inverses.fail(f"there are {len(columns)} matrices for {len(joints)} joints")
        joints = joints @ columns[: len(joints)].transpose(0, 2, 1)
    return joints


def skinned(
    mesh: Geometry, joints: Floats, influences: Iterable[tuple[NDArray[Any], NDArray[Any]]]
) -> Geometry:
    """Linear blend skinning. As under a node, a face that is mirrored keeps its front outside.

    Args:
        influences: Pairs of (n, 4) indices into `joints` and their weights.
    """
    blend, handedness = np.zeros((len(mesh.positions), 3, 4)), np.zeros(len(mesh.positions))
    # The joints tell what is mirrored: a blend of rotations alone can have a negative determinant.
    mirrors = np.sign(np.linalg.det(joints[:, :3, :3]))
    for indices, weights in influences:
        for index, weight in zip(indices.T, weights.T, strict=True):
            blend += joints[index, :3] * weight[:, None, None]
            handedness += mirrors[index] * weight
    rows, signs = blend[..., :3], np.where(handedness < 0, -1.0, 1.0)[:, None]
    mirrored = signs[mesh.triangles].sum(axis=1) < 0
    changes: dict[str, Any] = {
        "positions": np.einsum("nij,nj->ni", rows, mesh.positions) + blend[..., 3],
        "triangles": np.where(mirrored, mesh.triangles[:, ::-1], mesh.triangles),
    }
    if mesh.normals is not None:
        cofactors = np.cross(rows[:, [1, 2, 0]], rows[:, [2, 0, 1]])
        changes["normals"] = _unit(np.einsum("nij,nj->ni", cofactors, mesh.normals) * signs)
    if mesh.tangents is not None:
        along = _unit(np.einsum("nij,nj->ni", rows, mesh.tangents[:, :3]))
        changes["tangents"] = np.hstack([along, mesh.tangents[:, 3:] * signs], dtype=np.float32)
    return replace(mesh, **changes)


def _unit(vectors: Floats) -> NDArray[np.float32]:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.asarray(vectors / np.where(lengths > 0, lengths, 1), np.float32)
