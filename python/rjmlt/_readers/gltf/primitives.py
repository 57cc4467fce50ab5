"""The geometry of a glTF mesh's primitives: plain or compressed, morphed and skinned."""

import importlib.util
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rjmlt._files.meshes.geometry import Geometry
from rjmlt._files.text_numbers import Floats
from rjmlt._readers.gltf.accessors import read_accessor, read_floats
from rjmlt._readers.gltf.document import Document, extension, size
from rjmlt._readers.json_nodes import Node, whole

_TRIANGLES, _STRIP, _FAN = 4, 5, 6
_COLORS = "vertex_color"


@dataclass(frozen=True, eq=False)
class Pose:
    """How a node deforms its mesh.

    Attributes:
        weights: Those of the morph targets.
        joints: For each joint of a skin, the matrix from the mesh's space to the world.
    """

    weights: Sequence[float] = ()
    joints: Floats | None = None


class Primitive:
    """The vertex attributes and the triangles of one primitive."""

    def __init__(self, document: Document, node: Node) -> None:
        self._document, self._node = document, node
        self._attributes = node.require("attributes")
        self._draco = extension(node, "KHR_draco_mesh_compression")
        self._unpacked = self._unpack(self._draco) if self._draco else None
        self._count: int | None = None

    def has(self, name: str) -> bool:
        return self._attributes.get(name) is not None

    def attribute(self, name: str, *types: str) -> NDArray[Any]:
        reference, unpacked = self._attributes.require(name), None
        if self._draco and self._unpacked and (key := self._draco.require("attributes").get(name)):
            found = self._unpacked.get_attribute_by_unique_id(key.call(size, key.value))
            if found is None or found["data"] is None:
                key.fail("the compressed mesh has no such attribute")
            unpacked = found["data"]
        values = read_accessor(self._document, reference, *types, unpacked=unpacked)
        return self._per_vertex(reference, values)

    def geometry(self, pose: Pose, uv_set: int | None) -> Geometry | None:
        """The triangles, with v running upwards. Points and lines give None, with a warning."""
        mode = self._node.read("mode", whole(0, _FAN), _TRIANGLES)
        if mode < _TRIANGLES or not self.has("POSITION"):
            self._node.warn("this is left out, as it has only points or lines, or no positions")
            return None
        positions, uvs = self._morphed("POSITION", "VEC3", pose), None
        normals = self._morphed("NORMAL", "VEC3", pose) if self.has("NORMAL") else None
        if uv_set is not None and self.has(name := f"TEXCOORD_{uv_set}"):
            uvs = self._morphed(name, "VEC2", pose)
            uvs = np.column_stack([uvs[:, 0], 1 - uvs[:, 1]])
        elif uv_set is not None:
            self._node.warn(f"it has no {name}, so each texture is read at one point")
            uvs = np.tile(np.array([0, 1], np.float32), (len(positions), 1))
        if pose.joints is not None:
            positions, normals = self._skinned(positions, normals, pose.joints)
        mesh = Geometry(positions, self._triangles(mode, len(positions)), normals, uvs)
        if self.has("COLOR_0"):
            mesh = replace(mesh, attributes={_COLORS: self._colors()[:, :3]}, shown=_COLORS)
        return mesh.checked(f"{self._node.file}: {self._node.place}")

    def has_alpha(self) -> bool:
        return self.has("COLOR_0") and bool((self._colors()[:, 3:] < 1).any())

    def _colors(self) -> NDArray[np.float32]:
        return np.asarray(np.clip(self.attribute("COLOR_0", "VEC3", "VEC4"), 0, 1), np.float32)

    def _per_vertex(self, reference: Node, values: NDArray[Any]) -> NDArray[Any]:
        if self._count not in (None, len(values)):
            reference.fail(f"it has {len(values)} elements, but there are {self._count} vertices")
        self._count = len(values)
        self._document.reserve(reference, 4 * values.size)
        return values

    def _unpack(self, draco: Node) -> Any:
        """The decoded Draco mesh, or None to read the uncompressed copy that a file may have."""
        if importlib.util.find_spec("DracoPy") is None:
            accessor = self._document.target(self._attributes.require("POSITION"), "accessors")
            if accessor.get("bufferView"):
                return None
            draco.fail('a mesh with Draco compression needs: pip install "rjmlt[draco]"')
        import DracoPy

        data, _ = self._document.view(draco.require("bufferView"))
        try:
            return DracoPy.decode(bytes(data))
        except Exception as error:  # DracoPy raises types of its own, and those of C++.
            draco.fail(f"its compressed data cannot be decoded: {error}")

    def _triangles(self, mode: int, vertices: int) -> NDArray[np.uint32]:
        reference = self._node.get("indices")
        if self._unpacked:
            return np.asarray(getattr(self._unpacked, "faces", ()), np.uint32).reshape(-1, 3)
        if reference is None:
            corners = np.arange(vertices, dtype=np.uint32)
        else:
            corners = read_accessor(self._document, reference, "SCALAR")[:, 0]
            if corners.dtype.kind != "u":
                reference.fail("indices must be unsigned integers")
        self._document.reserve(self._node, 4 * len(corners))
        if mode == _TRIANGLES:
            if len(corners) % 3:
                self._node.fail(f"{len(corners)} corners do not make whole triangles")
            return corners.astype(np.uint32).reshape(-1, 3)
        first = np.arange(max(len(corners) - 2, 0))
        odd = first % 2
        strip, fan = (first, first + 1 + odd, first + 2 - odd), (first + 1, first + 2, 0 * first)
        return corners[np.column_stack(strip if mode == _STRIP else fan)].astype(np.uint32)

    def _morphed(self, name: str, kind: str, pose: Pose) -> NDArray[np.float32]:
        values, targets = self.attribute(name, kind), self._node.list_at("targets")
        if targets and pose.weights and len(targets) != len(pose.weights):
            self._node.fail(f"it has {len(targets)} targets, but {len(pose.weights)} weights")
        for target, weight in zip(targets, pose.weights, strict=False):
            if weight and (reference := target.get(name)):
                offsets = read_floats(self._document, reference, kind)
                values = values + weight * self._per_vertex(reference, offsets)
        return np.asarray(values, np.float32)

    def _skinned(
        self, positions: NDArray[Any], normals: NDArray[Any] | None, joints: Floats
    ) -> tuple[NDArray[Any], NDArray[Any] | None]:
        """Linear blend skinning. Normals take the cofactors of the blended matrix."""
        blend, group = np.zeros((len(positions), 3, 4)), 0
        while group == 0 or self.has(f"JOINTS_{group}"):
            indices = self.attribute(f"JOINTS_{group}", "VEC4")
            if indices.dtype.kind != "u" or indices.max(initial=0) >= len(joints):
                self._attributes.fail(f"JOINTS_{group} must be indices of {len(joints)} joints")
            weights = self.attribute(f"WEIGHTS_{group}", "VEC4")
            for index, weight in zip(indices.T, weights.T, strict=True):
                blend += joints[index, :3] * weight[:, None, None]
            group += 1
        rows = blend[..., :3]
        if normals is not None:
            cofactors = np.cross(rows[:, [1, 2, 0]], rows[:, [2, 0, 1]])
            normals = np.einsum("nij,nj->ni", cofactors, normals)
            lengths = np.linalg.norm(normals, axis=1, keepdims=True)
            normals = (normals / np.where(lengths > 0, lengths, 1)).astype(np.float32)
        return np.einsum("nij,nj->ni", rows, positions) + blend[..., 3], normals


def skin_matrices(document: Document, skin: Node, to_world: dict[Node, Floats]) -> Floats:
    """`Pose.joints` for a skin, from the transforms of the scene's nodes."""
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
