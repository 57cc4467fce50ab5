"""The geometry of a glTF mesh's primitives: plain or compressed, morphed and skinned."""

import importlib.util
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rjmlt._files.meshes.geometry import Geometry
from rjmlt._files.text_numbers import Floats
from rjmlt._readers.gltf.accessors import finite_floats, read_accessor
from rjmlt._readers.gltf.document import Document, extension, size
from rjmlt._readers.gltf.skins import skinned
from rjmlt._readers.json_nodes import Node, whole

_TRIANGLES, _STRIP, _FAN = 4, 5, 6
_COLORS = "vertex_color"
_FEW_VERTICES = 256  # They take less memory than a shape itself.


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
        self._count: int | None = None  # Of the vertices in its accessors.
        self._used: NDArray[np.intp] | None = None  # Those that are kept, if not all.
        self._faces = self._read_faces()

    def has(self, name: str) -> bool:
        return self._attributes.get(name) is not None

    def attribute(self, name: str, *types: str) -> NDArray[Any]:
        return self._per_vertex(self._attributes.require(name), self._stored(name, *types))

    def geometry(
        self, pose: Pose, uv_sets: Sequence[int], needs_tangents: bool, needs_alphas: bool
    ) -> Geometry | None:
        """The triangles, with v running upwards. Points and lines give None, with a warning.

        Args:
            uv_sets: The sets that become the first and the second uvs.
        """
        if self._faces is None:
            self._node.warn("this is left out, as it has only points or lines, or no positions")
            return None
        positions = self._morphed("POSITION", "VEC3", pose)
        arrays: dict[str, Any] = {}
        if self.has("NORMAL"):  # Without normals, glTF ignores tangents.
            arrays["normals"] = self._morphed("NORMAL", "VEC3", pose)
            if needs_tangents and self.has("TANGENT"):
                arrays["tangents"] = self._morphed("TANGENT", "VEC4", pose)
        if needs_tangents and not uv_sets and self.has("TEXCOORD_0"):
            uv_sets = [0]
        for field, uv_set in zip(("uvs", "second_uvs"), uv_sets, strict=False):
            arrays[field] = self._uvs(uv_set, pose, len(positions))
        if self.has("COLOR_0"):
            colors = self._colors()
            arrays |= {"attributes": {_COLORS: colors[:, :3]}, "shown": _COLORS}
            arrays["alphas"] = colors[:, 3] if needs_alphas else None
        name = f"{self._node.file}: {self._node.place}"
        mesh = Geometry(positions, self._faces, **arrays).checked(name)
        if pose.joints is not None:
            mesh = skinned(mesh, pose.joints, self._influences(len(pose.joints))).checked(name)
        return mesh.with_tangents() if needs_tangents else mesh

    def has_alpha(self) -> bool:
        return self.has("COLOR_0") and bool((self._colors()[:, 3:] < 1).any())

    def _colors(self) -> NDArray[np.float32]:
        return np.asarray(np.clip(self.attribute("COLOR_0", "VEC3", "VEC4"), 0, 1), np.float32)

    def _uvs(self, uv_set: int, pose: Pose, count: int) -> NDArray[np.float32]:
        if not self.has(name := f"TEXCOORD_{uv_set}"):
            self._node.warn(f"it has no {name}, so each texture is read at one point")
            return np.tile(np.array([0, 1], np.float32), (count, 1))
        uvs = self._morphed(name, "VEC2", pose)
        return np.column_stack([uvs[:, 0], 1 - uvs[:, 1]])

    def _stored(self, name: str, *types: str) -> NDArray[Any]:
        reference, unpacked = self._attributes.require(name), None
        if self._draco and self._unpacked and (key := self._draco.require("attributes").get(name)):
            found = self._unpacked.get_attribute_by_unique_id(key.call(size, key.value))
            if found is None or found["data"] is None:
                key.fail("the compressed mesh has no such attribute")
            unpacked = found["data"]
        return read_accessor(self._document, reference, *types, unpacked=unpacked)

    def _per_vertex(self, reference: Node, values: NDArray[Any]) -> NDArray[Any]:
        if self._count not in (None, len(values)):
            reference.fail(f"it has {len(values)} elements, but there are {self._count} vertices")
        self._count = len(values)
        values = values if self._used is None else values[self._used]
        self._document.reserve(reference, 4 * values.size)
        return values

    def _read_faces(self) -> NDArray[np.uint32] | None:
        """The triangles, if there are any. This also chooses the vertices that are kept.

        Many primitives may index one large buffer of vertices. Each then keeps only its own.
        """
        mode = self._node.read("mode", whole(0, _FAN), _TRIANGLES)
        if mode < _TRIANGLES or not self.has("POSITION"):
            return None
        count = self._count = len(self._stored("POSITION", "VEC3"))
        triangles = self._triangles(mode, count)
        if count <= _FEW_VERTICES or triangles.max(initial=0) >= count:
            return triangles
        used = np.zeros(count, np.bool_)
        used[triangles] = True
        if 2 * np.count_nonzero(used) > count:
            return triangles
        self._used = np.flatnonzero(used)
        return np.searchsorted(self._used, triangles).astype(np.uint32)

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
                # A tangent's sign is not morphed.
                stored = read_accessor(self._document, reference, kind.replace("4", "3"))
                offsets = finite_floats(reference, self._per_vertex(reference, stored))
                values = values + weight * np.pad(offsets, ((0, 0), (0, int(kind == "VEC4"))))
        return np.asarray(values, np.float32)

    def _influences(self, joints: int) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
        """The indices and the weights of each set of four joints."""
        group = 0
        while group == 0 or self.has(f"JOINTS_{group}"):
            indices = self.attribute(f"JOINTS_{group}", "VEC4")
            if indices.dtype.kind != "u" or indices.max(initial=0) >= joints:
                self._attributes.fail(f"JOINTS_{group} must be indices of {joints} joints")
            yield indices, self.attribute(f"WEIGHTS_{group}", "VEC4")
            group += 1
