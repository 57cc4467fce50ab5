"""Triangle meshes as files hold them, and operations on them."""

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rjmlt._arrays import IDENTITY, LARGEST, Matrix, frozen
from rjmlt._errors import SceneError
from rjmlt._native import core

_PAIRS_AT_ONCE = 1 << 20
_PER_VERTEX = ("positions", "normals", "uvs", "tangents", "second_uvs", "alphas")
_MENDED = {
    "normals": "normals",
    "uvs": "texture coordinates",
    "tangents": "tangents",
    "second_uvs": "second texture coordinates",
}


@dataclass(frozen=True)
class Geometry:
    """A triangle mesh as read from a file: the arrays of a scene.Mesh, and the file's other data.

    Attributes:
        materials: A material index for each triangle, if the format has them.
        losses: Messages about what the reader left out, which its caller issues as warnings.
        libraries: The MTL files that an OBJ file names.
        runs: For each `usemtl` of an OBJ file, the first triangle after it and the material's name.
        group_starts: For each `g` and `usemtl` of an OBJ file, the first triangle after it.
        faceted: The file asks for flat shading.
        attributes: Further arrays, as stored: with a row for each vertex if the name starts with
            "vertex_", or else for each triangle.
        shown: The attribute that gives the mesh its colours, if a reader has chosen one.
        tangents, second_uvs, alphas: As those of a scene.Mesh.
    """

    positions: NDArray[np.floating[Any]]
    triangles: NDArray[np.uint32]
    normals: NDArray[np.float32] | None = None
    uvs: NDArray[np.float32] | None = None
    materials: NDArray[np.int32] | None = None
    losses: tuple[str, ...] = ()
    libraries: tuple[str, ...] = ()
    runs: tuple[tuple[int, str], ...] = ()
    group_starts: tuple[int, ...] = ()
    faceted: bool = False
    attributes: Mapping[str, NDArray[Any]] = dataclasses.field(default_factory=dict)
    shown: str = ""
    tangents: NDArray[np.float32] | None = None
    second_uvs: NDArray[np.float32] | None = None
    alphas: NDArray[np.float32] | None = None

    def __post_init__(self) -> None:
        # A scene.Mesh keeps a read-only array as it is, and would copy any other.
        for name in (*_PER_VERTEX, "triangles", "materials"):
            if (array := getattr(self, name)) is not None:
                object.__setattr__(self, name, frozen(array))

    def checked(self, path: Path | str) -> Self:
        """Refuses bad positions and indices, and sets bad normals, uvs and tangents to zero."""
        if (rows := unusable_rows(self.positions)) is not None:
            raise SceneError(f"{path}: the position of vertex {np.argmax(rows)} is not finite")
        if self.triangles.size and self.triangles.max() >= len(self.positions):
            row, column = np.argwhere(self.triangles >= len(self.positions))[0]
            raise SceneError(
                f"{path}: triangle {row} uses vertex {self.triangles[row, column]}, which is out "
                f"of range for {len(self.positions)} vertices"
            )
        result = self
        for field, name in _MENDED.items():
            array = getattr(self, field)
            if array is not None and (rows := unusable_rows(array)) is not None:
                losses = (*result.losses, f"{rows.sum()} {name} are not finite, and are left out")
                mended: Any = {field: np.where(rows[:, None], 0, array)}
                result = dataclasses.replace(result, losses=losses, **mended)
        return result

    def by_material(self) -> dict[str, Self]:
        """One mesh for each material's name, which is empty before the first `usemtl`."""
        starts, names = zip((0, ""), *self.runs, strict=True)
        numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
        each = np.repeat([numbers[n] for n in names], np.diff(starts, append=len(self.triangles)))
        used = set(np.unique(each).tolist())
        return {
            name: self.select(each == number) if len(used) > 1 else self
            for name, number in numbers.items()
            if number in used
        }

    def turned_over(self) -> Self:
        """With front and back swapped: the winding is reversed and the normals are negated."""
        normals = None if self.normals is None else -self.normals
        flip = np.array([1, 1, 1, -1], np.float32)
        tangents = None if self.tangents is None else self.tangents * flip
        triangles = self.triangles[:, ::-1]
        return dataclasses.replace(self, triangles=triangles, normals=normals, tangents=tangents)

    def facing_its_normals(self) -> Self:
        """With each triangle wound so that its geometric normal agrees with its vertex normals."""
        if self.normals is None:
            return self
        a, b, c = (self.positions[column].astype(np.float64) for column in self.triangles.T)
        back = _dots(np.cross(b - a, c - a), self.normals[self.triangles].sum(axis=1)) < 0
        triangles = np.where(back[:, None], self.triangles[:, ::-1], self.triangles)
        return dataclasses.replace(self, triangles=triangles)

    def with_vertex_normals(self, transform: Matrix = IDENTITY) -> Self:
        """Fills in absent and zero normals with the angle-weighted mean of the adjacent faces'.

        The angles are measured after `transform`.
        """
        given = self.normals
        if given is not None and (present := np.einsum("ij,ij->i", given, given) > 0).all():
            return self
        normals = core.vertex_normals(self.positions, self.triangles, transform).reshape(-1, 3)
        if given is not None:
            normals = np.where(present[:, None], given, normals)
        return dataclasses.replace(self, normals=normals)

    def with_tangents(self) -> Self:
        """With MikkTSpace's tangents, if it has normals and uvs but none. Needs finite values."""
        if self.tangents is not None or self.normals is None or self.uvs is None:
            return self
        vertices, corners, tangents = core.mikk_tangents(
            self.positions, self.normals, self.uvs, self.triangles
        )
        return self._reindexed(vertices, corners, tangents=tangents.reshape(-1, 4))

    def with_corner_uvs(self, corners: list[tuple[int, int]]) -> Self:
        """With the same three uvs on every triangle."""
        count = len(self.triangles)
        uvs = np.tile(np.array(corners, np.float32), (count, 1))
        return self._reindexed(self.triangles.ravel(), np.arange(3 * count), uvs=uvs)

    def select(self, chosen: NDArray[np.bool_]) -> Self:
        """The chosen triangles, with only the vertices that they use."""
        used, triangles = np.unique(self.triangles[chosen], return_inverse=True)
        materials = None if self.materials is None else self.materials[chosen]
        starts = np.searchsorted(np.flatnonzero(chosen), self.group_starts).tolist()
        attributes = {
            name: rows if name.startswith("vertex_") else rows[chosen]
            for name, rows in self.attributes.items()
        }
        mesh = dataclasses.replace(self, attributes=attributes)
        return mesh._reindexed(used, triangles, materials=materials, group_starts=tuple(starts))

    def welded_within_groups(self) -> Self:
        """Merges the vertices of each group that have equal values, and shares none between groups.

        The values are the position, the normal and the uv, in single precision.
        """
        corners = self.triangles.ravel()
        arrays = [a for a in (self.positions, self.normals, self.uvs) if a is not None]
        value = _row_ids(np.concatenate(arrays, axis=1, dtype=np.float32))
        keys = self._corner_groups() * len(value) + value[corners]
        _, firsts, welded = np.unique(keys, return_index=True, return_inverse=True)
        return self._reindexed(corners[firsts], welded)

    def _corner_groups(self) -> NDArray[np.int64]:
        """For each corner of each triangle, a number that is the same throughout its group."""
        groups = np.searchsorted(self.group_starts, np.arange(len(self.triangles)), side="right")
        return np.repeat(groups.astype(np.int64), 3)

    def with_smooth_normals(self, crease_angle: float, within_groups: bool = False) -> Self:
        """Normals averaged by area over the faces that meet at each position.

        The first face to use a vertex sets its direction, and only faces within `crease_angle`
        degrees of that count. Any other face gets its own copy of the vertex, with a flat normal.

        Args:
            within_groups: Count only faces of the same group. No vertex may be in two groups.
        """
        limit = np.cos(np.radians(crease_angle))
        count, corners = len(self.positions), self.triangles.ravel().astype(np.intp)
        a, b, c = (self.positions[column].astype(np.float64) for column in self.triangles.T)
        weighted = np.cross(b - a, c - a)
        facing = _normalized(weighted)

        # Faces without area have no direction to give a vertex.
        solid = np.flatnonzero(np.repeat(facing.any(axis=1), 3))
        first = np.full(count, len(corners))
        np.minimum.at(first, corners[solid], solid)
        leading = np.vstack([facing, np.zeros(3)])[first // 3]
        creased = solid[_dots(leading[corners[solid]], facing[solid // 3]) < limit]

        sums = np.zeros((count, 3))
        keys = self.positions
        if within_groups:
            keys = np.column_stack([keys, np.zeros(count)])
            keys[corners, 3] = self._corner_groups()
        for corner, vertex in _coincident(keys, corners):
            near = _dots(leading[vertex], facing[corner // 3]) >= limit
            for axis in range(3):
                sums[:, axis] += np.bincount(vertex[near], weighted[corner[near] // 3, axis], count)

        normals = np.vstack([_normalized(sums), facing[creased // 3]]).astype(np.float32)
        vertices = np.concatenate([np.arange(count), corners[creased]])
        corners[creased] = count + np.arange(len(creased))
        return self._reindexed(vertices, corners, normals=normals)

    def _reindexed(self, vertices: NDArray[Any], corners: NDArray[Any], **changes: Any) -> Self:
        gathered = {
            name: array[vertices]
            for name in _PER_VERTEX
            if name not in changes and (array := getattr(self, name)) is not None
        }
        gathered["attributes"] = {
            name: rows[vertices] if name.startswith("vertex_") else rows
            for name, rows in self.attributes.items()
        }
        triangles = corners.reshape(-1, 3).astype(np.uint32)
        return dataclasses.replace(self, triangles=triangles, **gathered, **changes)


def unusable_rows(array: NDArray[Any]) -> NDArray[np.bool_] | None:
    """Which rows are not finite in single precision, or None if all are."""
    if not array.size or -LARGEST <= float(array.min()) <= float(array.max()) <= LARGEST:
        return None
    return np.asarray(~(np.abs(array) <= LARGEST).all(axis=1))


def ranks(counts: NDArray[Any]) -> NDArray[np.intp]:
    """The concatenation of range(n) for each n in `counts`: [2, 3] gives [0, 1, 0, 1, 2]."""
    starts = np.cumsum(counts) - counts
    return np.asarray(np.arange(counts.sum()) - np.repeat(starts, counts), np.intp)


def _row_ids(rows: NDArray[Any]) -> NDArray[np.intp]:
    """A number for each row, the same for equal rows: its rank among the distinct ones."""
    order = np.lexsort(rows.T)
    ordered = rows[order]
    ids = np.zeros(len(rows), np.intp)
    ids[order[1:]] = np.cumsum((ordered[1:] != ordered[:-1]).any(axis=1))
    return ids


def _coincident(
    positions: NDArray[Any], corners: NDArray[np.intp]
) -> Iterator[tuple[NDArray[np.intp], NDArray[np.intp]]]:
    """Every pair of a corner and a vertex at its position, in batches of bounded size."""
    ids = _row_ids(positions)
    order, sizes = np.argsort(ids, kind="stable"), np.bincount(ids)
    starts, counts = (np.cumsum(sizes) - sizes)[ids[corners]], sizes[ids[corners]]
    cuts = np.flatnonzero(np.diff(np.cumsum(counts) // _PAIRS_AT_ONCE)) + 1
    for batch in np.split(np.arange(len(corners)), cuts):
        corner = np.repeat(batch, counts[batch])
        yield corner, order[starts[corner] + ranks(counts[batch])]


def _dots(a: NDArray[np.float64], b: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(np.einsum("ij,ij->i", a, b))


def _normalized(vectors: NDArray[np.float64]) -> NDArray[np.float64]:
    lengths = np.sqrt(_dots(vectors, vectors))[:, None]
    return vectors / np.where(lengths > 0, lengths, 1)
