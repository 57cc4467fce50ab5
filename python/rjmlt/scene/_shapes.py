"""Shapes, with their materials, emission and media."""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from rjmlt._arrays import IDENTITY, Matrix, frozen
from rjmlt._errors import Invalid, SceneError
from rjmlt._native import core
from rjmlt.scene import _checks as checks
from rjmlt.scene import _materials
from rjmlt.scene._checks import Checked, Vector
from rjmlt.scene._materials import Lambert, Material, Null
from rjmlt.scene._media import Medium, optional_medium
from rjmlt.scene._textures import Bump, NormalMap, Texture, texture
from rjmlt.scene._transforms import affine, axis_lengths, frame, scale_and_rotation, similarity

Sides: TypeAlias = Literal["both", "front", "outline"]
_Faces: TypeAlias = tuple[NDArray[np.float64], NDArray[np.float64]]


def _bump(value: Any) -> Bump | NormalMap | None:
    if value is None or isinstance(value, Bump | NormalMap):
        return value
    raise Invalid(f"must be a Bump or a NormalMap, not {checks.describe(value)}")


@dataclass(frozen=True, eq=False, kw_only=True)
class Shape(Checked):
    """Base of all shapes. These attributes are keyword arguments of every one.

    Attributes:
        material: How the surface scatters light.
        transform: A 4x4 matrix from the shape's own space to the world. A mirroring one keeps the
            front of a closed shape outside.
        emission: The radiance that the front emits.
        power: Instead of `emission`, the total flux: the radiance is power / (pi * area).
        emission_angle: Emission is cut off beyond this many degrees from the normal. The radiance
            inside the cone stays the same, so the flux falls below `power`.
        emits_both_ways: The back emits as the front does. They share `power`.
        bump: A height map or a normal map.
        tangent_angle: Normal maps and anisotropic materials are aligned with the tangent. That is
            the direction in which u grows, turned about the normal by this many degrees.
        interior: The medium behind the surface.
        exterior: The medium in front. If either is set, a ray that crosses enters that side's
            medium, where None is a vacuum. Otherwise it keeps the medium that it was in.
        sheet_thickness: Layers of a see-through shape that are closer than this count as one, so
            that a curtain modelled with a front and a back dims light once.
        sides: With "front", the camera does not see the back, and of two such faces that coincide
            a ray meets the one that faces it. With "outline", only the camera sees the shape, and
            only its front; the material must be Null.
        name: Identifies the shape in messages.
    """

    material: Annotated[Material, _materials.material] = field(default_factory=Lambert)
    transform: Annotated[Matrix, affine] = field(default_factory=lambda: IDENTITY, repr=False)
    emission: Annotated[Texture | None, checks.optional(texture)] = None
    power: Annotated[Texture | None, checks.optional(texture)] = None
    emission_angle: Annotated[float, checks.number(0, 90)] = 90.0
    emits_both_ways: Annotated[bool, checks.flag] = False
    bump: Annotated[Bump | NormalMap | None, _bump] = None
    tangent_angle: Annotated[float, checks.finite] = 0.0
    interior: Annotated[Medium | None, optional_medium] = None
    exterior: Annotated[Medium | None, optional_medium] = None
    sheet_thickness: Annotated[float, checks.non_negative] = 0.0
    name: Annotated[str, checks.instance(str)] = ""
    sides: Annotated[Sides, checks.word(get_args(Sides))] = "both"

    def _check_together(self) -> None:
        if type(self) is Shape:
            raise SceneError("Shape is only a base class; use one such as Sphere")
        if self.emission_angle == 0:
            self._refuse("emission_angle", "must be above 0")
        if self.power is not None and self.emission is not None:
            self._refuse("power", "cannot be given together with emission")
        if self.power is not None and self._area() == 0:
            self._refuse("power", "cannot be spread over a shape without area")
        if self.sides == "outline" and (self._emits() or not isinstance(self.material, Null)):
            self._refuse("sides", "can be 'outline' only if the material is Null, without emission")
        if self.sides != "both" and (self.emits_both_ways or self._has_an_inside()):
            cause = "the shape refracts, bounds a medium or emits both ways"
            self._refuse("sides", f"must be 'both' if {cause}")

    def _has_an_inside(self) -> bool:
        return bool(self.interior or self.exterior) or any(self.material._refracting_parts())

    def _copy_at(self, transform: Matrix) -> Self:
        """A copy under a transform that the caller has checked. `replace` is much slower."""
        copy = object.__new__(type(self))
        vars(copy).update(vars(self), transform=frozen(transform))
        return copy

    def _emits(self) -> bool:
        return self.emission is not None or self.power is not None

    def _is_curved(self) -> bool:
        """Whether it has flat faces over which the shading normal varies."""
        return False

    def _has_terminator(self) -> bool:
        """Whether its own faces would end a shadow on it in steps."""
        scatters = self.material._has_wide_lobe() and not self.sheet_thickness
        return (self.material._is_opaque() or scatters) and self._is_curved()

    def _is_coarse(self) -> bool:
        """Whether its shading normals would face away from a viewer along a visible rim."""
        return False

    def _area(self) -> float:
        """The surface area in the world."""
        raise NotImplementedError

    def _box(self) -> NDArray[np.float64]:
        """The low and high corners of a box around the shape, before its transform."""
        raise NotImplementedError

    def _flat_faces(self) -> _Faces:
        """A point of each, and its normal, in proportion to its area, before the transform."""
        raise NotImplementedError

    def _add_to(self, builder: "core.SceneBuilder", surface: int) -> None:
        """Adds its triangles or analytic shapes, covered with the builder's `surface`."""
        raise SceneError("the renderer has no such shape")


def _positions(value: Any) -> NDArray[np.float32] | NDArray[np.float64]:
    array = checks.table(value, 3)
    checks.require_finite(array)
    return frozen(array, np.float32 if array.dtype == np.float32 else np.float64)


def _triangles(value: Any) -> NDArray[np.uint32]:
    array = checks.table(value, 3)
    if not array.size:
        raise Invalid("must hold at least one triangle")
    if array.dtype.kind == "f":
        raise Invalid(f"must hold integers, not {array.dtype}")
    if array.dtype != np.uint32:
        for index in (int(array.min()), int(array.max())):
            if not 0 <= index < 2**32:
                raise Invalid(f"holds the index {index}, which is out of range")
    return frozen(array, np.uint32)


def _attribute(columns: int) -> checks.Check:
    def check(value: Any) -> NDArray[np.float32]:
        array = checks.table(value, columns)
        checks.require_finite(array)
        return frozen(array, np.float32)

    return checks.optional(check)


def _colors(value: Any) -> NDArray[np.float32] | None:
    colors: NDArray[np.float32] | None = _attribute(3)(value)
    if colors is not None and np.asarray(value).dtype.kind != "f" and colors.max(initial=0) > 1:
        raise Invalid("must be linear floating-point colours, not integers above 1")
    if colors is not None and colors.min(initial=0) < 0:
        raise Invalid(f"must not be negative, but the least is {colors.min():g}")
    return colors


def _alphas(value: Any) -> NDArray[np.float32]:
    array = checks.numeric(value)
    if array.ndim != 1:
        raise Invalid(f"must have shape (n,), not {array.shape}")
    if not ((array >= 0) & (array <= 1)).all():
        raise Invalid("must be from 0 to 1")
    return frozen(array, np.float32)


def mesh_area(positions: NDArray[Any], triangles: NDArray[Any], transform: Matrix) -> float:
    first, second, third = (positions[corner].astype(np.float64) for corner in triangles.T)
    linear = transform[:3, :3].T
    normals = np.cross((second - first) @ linear, (third - first) @ linear)
    return float(np.linalg.norm(normals, axis=1).sum() / 2)


@dataclass(frozen=True, eq=False)
class Mesh(Shape):
    """Triangles, whose corners run counter-clockwise as seen from the front. See also Shape.

    Attributes:
        positions: (n, 3) vertices; float32 stays so, and other types become float64.
        triangles: (m, 3) indices into `positions`.
        normals: (n, 3) shading normals. Where they are zero or absent, the surface is faceted.
        uvs: (n, 2) texture coordinates.
        colors: (n, 3) linear colours of the vertices, which show through the texture MeshColors.
        face_colors: Instead, (m, 3) colours of the triangles.
        tangents: (n, 4) rows (x, y, z, w) for a NormalMap or an anisotropic material, in place of
            the direction of u. The bitangent is the normal times (x, y, z), times the sign of w.
        second_uvs: (n, 2) texture coordinates for a Bitmap with `uv_set=1`.
        alphas: (n,) values from 0 to 1, which show through the texture MeshAlpha.
    """

    positions: Annotated[NDArray[np.floating[Any]], _positions] = field(repr=False)
    triangles: Annotated[NDArray[np.integer[Any]], _triangles] = field(repr=False)
    normals: Annotated[NDArray[np.floating[Any]] | None, _attribute(3)] = field(
        default=None, repr=False
    )
    uvs: Annotated[NDArray[np.floating[Any]] | None, _attribute(2)] = field(
        default=None, repr=False
    )
    colors: Annotated[NDArray[np.floating[Any]] | None, _colors] = field(
        default=None, repr=False, kw_only=True
    )
    face_colors: Annotated[NDArray[np.floating[Any]] | None, _colors] = field(
        default=None, repr=False, kw_only=True
    )
    tangents: Annotated[NDArray[np.floating[Any]] | None, _attribute(4)] = field(
        default=None, repr=False, kw_only=True
    )
    second_uvs: Annotated[NDArray[np.floating[Any]] | None, _attribute(2)] = field(
        default=None, repr=False, kw_only=True
    )
    alphas: Annotated[NDArray[np.floating[Any]] | None, checks.optional(_alphas)] = field(
        default=None, repr=False, kw_only=True
    )

    def _check_together(self) -> None:
        count = len(self.positions)
        if self.triangles.max() >= count:
            row, column = np.argwhere(self.triangles >= count)[0]
            self._refuse(
                "triangles",
                f"holds the index {self.triangles[row, column]} in row {row}, which is out of "
                f"range for {count} positions",
            )
        for name in ("normals", "uvs", "colors", "tangents", "second_uvs", "alphas"):
            if (array := getattr(self, name)) is not None and len(array) != count:
                self._refuse(name, f"must have one row per position ({count}), not {len(array)}")
        if self.face_colors is not None:
            if self.colors is not None:
                self._refuse("face_colors", "cannot be given together with colors")
            if len(self.face_colors) != len(self.triangles):
                rows = f"({len(self.triangles)}), not {len(self.face_colors)}"
                self._refuse("face_colors", f"must have one row per triangle {rows}")
        super()._check_together()

    def _is_curved(self) -> bool:
        if self.normals is None:
            return False
        step = 4096  # A smooth mesh shows it in its first faces.
        for first in range(0, len(self.triangles), step):
            corners = self.normals.take(self.triangles[first : first + step], axis=0)
            if (corners[:, 1:] != corners[:, :1]).any():
                return True
        return False

    def _is_coarse(self) -> bool:
        # If the normals turn by t radians along an edge, the rim is up to t^2 / 8 of the radius.
        if self.normals is None:
            return False
        some = self.triangles[:: max(len(self.triangles) // 1024, 1)]
        corners = self.normals.take(some, axis=0).astype(np.float64)
        corners /= np.maximum(np.linalg.norm(corners, axis=2, keepdims=True), 1e-30)
        turns = np.square(corners - np.roll(corners, 1, axis=1)).sum(axis=2).max(axis=1)
        return bool(turns.mean() / 8 > 1e-3)

    def _area(self) -> float:
        return mesh_area(self.positions, self.triangles, self.transform)

    def _box(self) -> NDArray[np.float64]:
        # Column by column is several times faster than a reduction over the long axis.
        return np.array([(axis.min(), axis.max()) for axis in self.positions.T], np.float64).T

    def _flat_faces(self) -> _Faces:
        points, second, third = self.positions.astype(np.float64)[self.triangles.T]
        return points, np.cross(second - points, third - points)

    def _add_to(self, builder: "core.SceneBuilder", surface: int) -> None:
        # The checks have stored the arrays in the types that the core takes.
        arrays: Any = self.positions, self.triangles, self.normals, self.uvs
        positions, triangles, normals, uvs = arrays
        per_face = self.face_colors is not None
        colors: Any = self.face_colors if per_face else self.colors
        more: Any = colors, per_face, self.tangents, self.second_uvs, self.alphas
        builder.mesh(surface, positions, triangles, normals, uvs, self.transform, *more)


@dataclass(frozen=True, eq=False)
class Quad(Shape):
    """The square |x|, |z| <= 1/2 facing +y, with uv = (x + 1/2, z + 1/2). See also Shape."""

    def _area(self) -> float:
        x, _, z = self.transform[:3, :3].T
        return float(np.linalg.norm(np.cross(x, z)))

    def _box(self) -> NDArray[np.float64]:
        return np.array([[-0.5, 0, -0.5], [0.5, 0, 0.5]])

    def _flat_faces(self) -> _Faces:
        return np.zeros((1, 3)), np.array([(0.0, 1.0, 0.0)])

    def _add_to(self, builder: "core.SceneBuilder", surface: int) -> None:
        builder.quad(surface, self.transform)


@dataclass(frozen=True, eq=False)
class Cube(Shape):
    """The cube |x|, |y|, |z| <= 1/2, facing outwards. See also Shape.

    On the faces across x, y and z, uv runs from 0 to 1 along (y, z), (z, x) and (x, y).
    """

    def _area(self) -> float:
        axes = self.transform[:3, :3].T
        return float(2 * np.linalg.norm(np.cross(axes, np.roll(axes, 1, axis=0)), axis=1).sum())

    def _box(self) -> NDArray[np.float64]:
        return np.array([[-0.5] * 3, [0.5] * 3])

    def _flat_faces(self) -> _Faces:
        normals = np.vstack([np.eye(3), -np.eye(3)])
        return normals / 2, normals

    def _add_to(self, builder: "core.SceneBuilder", surface: int) -> None:
        positions, triangles, uvs = _unit_cube()
        builder.mesh(surface, positions, triangles, None, uvs, self.transform)


@functools.cache
def _unit_cube() -> tuple[NDArray[np.float32], NDArray[np.uint32], NDArray[np.float32]]:
    """Positions, triangles and uvs, with four vertices to a face."""
    positions, triangles, uvs = [], [], []
    square = [(0, 0), (1, 0), (1, 1), (0, 1)]
    for face, (axis, side) in enumerate(itertools.product(range(3), (1, -1))):
        for u, v in square[::side]:
            positions.append(np.roll((side / 2, u - 0.5, v - 0.5), axis))
            uvs.append((u, v))
        triangles += [4 * face + np.array(half) for half in ((0, 1, 2), (0, 2, 3))]
    return (
        np.array(positions, np.float32),
        np.array(triangles, np.uint32),
        np.array(uvs, np.float32),
    )


@dataclass(frozen=True, eq=False)
class ShapeModel:
    """An analytic shape of the core, placed at the `center` of a Round.

    Attributes:
        kind: The `kName` of its file in cpp/geometry/shapes.
        lengths: Its parameters, which the Round's transform scales.
        axes: Its x, y and z, as orthonormal rows.
        rise: Moves it along its z.
    """

    kind: str
    lengths: Mapping[str, float]
    axes: Matrix = field(default_factory=lambda: IDENTITY[:3, :3])
    rise: float = 0.0


@dataclass(frozen=True, eq=False)
class Round(Shape):
    """Base of the analytic shapes, such as Sphere. `flipped` swaps the front and the back."""

    center: Annotated[Vector, checks.point] = (0.0, 0.0, 0.0)
    radius: Annotated[float, checks.positive] = 1.0
    transform: Annotated[Matrix, similarity] = field(
        default_factory=lambda: IDENTITY, repr=False, kw_only=True
    )
    flipped: Annotated[bool, checks.flag] = field(default=False, kw_only=True)

    def _scale(self) -> float:
        x, y, z = axis_lengths(self.transform).tolist()
        return float(x + y + z) / 3

    def _bounding_radius(self) -> float:
        return self.radius

    def _box(self) -> NDArray[np.float64]:
        (x, y, z), r = self.center, self._bounding_radius()
        return np.array([(x - r, y - r, z - r), (x + r, y + r, z + r)])

    def _models(self) -> Iterator[ShapeModel]:
        """The analytic shapes of the core that it is made of."""
        raise SceneError("the renderer has no such shape")

    def _flat_faces(self) -> _Faces:
        disks = [model for model in self._models() if model.kind == "disk"]
        normals = np.reshape([disk.axes[2] for disk in disks], (-1, 3))
        points = self.center + normals * np.reshape([disk.rise for disk in disks], (-1, 1))
        return points, -normals if self.flipped else normals

    def _add_to(self, builder: "core.SceneBuilder", surface: int) -> None:
        center = self.transform.dot((*self.center, 1.0))[:3]
        scale, rotation = scale_and_rotation(self.transform)
        for model in self._models():
            axes = model.axes @ rotation.T
            at = center + model.rise * scale * axes[2]
            numbers = {name: [length * scale] for name, length in model.lengths.items()}
            builder.analytic(surface, model.kind, at.tolist(), axes, self.flipped, numbers)


@dataclass(frozen=True, eq=False)
class Sphere(Round):
    """A sphere, facing outwards. Its transform must scale all axes alike. See also Shape.

    u = atan2(y, x) / 2 pi + 1/2, and v is the angle from +z over pi. If `flipped`, it faces
    inwards.
    """

    def _area(self) -> float:
        return 4 * math.pi * (self.radius * self._scale()) ** 2

    def _models(self) -> Iterator[ShapeModel]:
        yield ShapeModel("sphere", {"radius": self.radius})


@dataclass(frozen=True, eq=False)
class Disk(Round):
    """A disk that faces along `normal`. Its transform must scale all axes alike. See also Shape.

    u runs around it, and v from the centre to the rim. If `flipped`, it faces the other way.
    """

    normal: Annotated[Vector, checks.direction] = (0.0, 1.0, 0.0)

    def _area(self) -> float:
        return math.pi * (self.radius * self._scale()) ** 2

    def _models(self) -> Iterator[ShapeModel]:
        yield ShapeModel("disk", {"radius": self.radius}, frame(self.normal))


@dataclass(frozen=True, eq=False)
class Cylinder(Round):
    """A cylinder, facing outwards. Its transform must scale all axes alike. See also Shape.

    It reaches `height` / 2 either way from `center` along `axis`; u runs around it and v along it.
    If `capped`, a Disk closes each end. If `flipped`, it faces inwards.
    """

    height: Annotated[float, checks.positive] = 1.0
    axis: Annotated[Vector, checks.direction] = (0.0, 1.0, 0.0)
    capped: Annotated[bool, checks.flag] = True

    def _area(self) -> float:
        length = self.height + (self.radius if self.capped else 0)
        return 2 * math.pi * self.radius * length * self._scale() ** 2

    def _bounding_radius(self) -> float:
        return math.hypot(self.radius, self.height / 2)

    def _models(self) -> Iterator[ShapeModel]:
        axes = frame(self.axis)
        yield ShapeModel("cylinder", {"radius": self.radius, "height": self.height}, axes)
        for side in (1, -1) if self.capped else ():
            facing = axes * [[1], [side], [side]]
            yield ShapeModel("disk", {"radius": self.radius}, facing, self.height / 2)
