"""Adds shapes to a scene or a group, under any transform that a file may give them."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from rjmlt import scene as s
from rjmlt._arrays import IDENTITY, LARGEST, Matrix
from rjmlt._files import limits
from rjmlt._files.meshes.geometry import Geometry
from rjmlt._files.place import Place
from rjmlt._files.text_numbers import Floats
from rjmlt._readers import material_math as materials
from rjmlt._readers import texture_math as textures
from rjmlt._readers.tessellation import STEPS, revolved
from rjmlt.scene._bounds import Boxes, bounding_box
from rjmlt.scene._transforms import axis_lengths, cross, is_distorted, is_moderate, is_singular

RoundKind = Literal["sphere", "disk", "cylinder"]

# The core's quadrics have u = 0 at -x, and its quad lies in the xz plane.
_HALF_TURN = np.diag([-1.0, -1, 1, 1])
_FROM_QUAD = np.array([[2.0, 0, 0, 0], [0, 0, 2, 0], [0, 1, 0, 0], [0, 0, 0, 1]])
_ROUND: dict[RoundKind, Any] = {"sphere": s.Sphere, "disk": s.Disk, "cylinder": s.Cylinder}
_PROFILES: dict[RoundKind, tuple[Floats, Floats]] = {
    "sphere": (np.sin(np.pi * STEPS), -np.cos(np.pi * STEPS)),
    "disk": (np.array([1.0, 0]), np.zeros(2)),
    "cylinder": (np.ones(2), np.array([0.0, 1])),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Surface:
    """The keywords of a Shape that do not depend on its geometry: material, emission and media."""

    __slots__ = ("__dict__", "_is_textured")  # A slot is not among the keywords, `vars(self)`.

    material: s.Material
    bump: s.Bump | s.NormalMap | None = None
    tangent_angle: float = 0.0
    emission: s.Texture | None = None
    power: s.Texture | None = None
    emits_both_ways: bool = False
    interior: s.Medium | None = None
    exterior: s.Medium | None = None
    name: str = ""
    sides: Literal["both", "front"] = "both"

    def emits(self) -> bool:
        return self.emission is not None or self.power is not None

    def is_textured(self) -> bool:
        if not hasattr(self, "_is_textured"):
            emitted = textures.needs_uvs(self.emission) or textures.needs_uvs(self.power)
            found = emitted or self.bump is not None or materials.is_textured(self.material)
            object.__setattr__(self, "_is_textured", found)
        return bool(self._is_textured)  # type: ignore[attr-defined]

    def needs_tangent(self) -> bool:
        return isinstance(self.bump, s.NormalMap) or self.material._is_anisotropic()

    def has_a_front(self) -> bool:
        """Whether the two sides differ, so that flipping the normals would change the image."""
        sided = self.material._is_sided() or materials.transmits(self.material)
        return sided or (self.emits() and not self.emits_both_ways) or self.bounds_a_medium()

    def bounds_a_medium(self) -> bool:
        return self.interior is not None or self.exterior is not None

    def moved(self, transform: Floats) -> Self:
        """A copy in which a 3x3 `transform` is applied to uv before every texture lookup."""
        if not self.is_textured():
            return self
        return type(self)(**{k: materials.moved(v, transform) for k, v in vars(self).items()})


class Contents:
    """The shapes and instances of a scene or a group.

    As for Shape, a closed shape still faces outwards under a mirroring transform.
    """

    def __init__(self) -> None:
        self.shapes: list[s.Shape] = []
        self.instances: list[s.Instances] = []
        self._alike: dict[tuple[RoundKind, bool, Surface], s.Shape] = {}

    def add_mesh(self, place: Place, mesh: Geometry, matrix: Matrix, surface: Surface) -> None:
        """Adds a mesh. If it has vertex normals, its front is the side to which they point."""
        for loss in mesh.losses:
            place.warn(loss)
        if not len(mesh.triangles):
            place.warn("this mesh has no faces")
            return
        if surface.emits() or surface.bounds_a_medium():
            mesh = mesh.facing_its_normals()
        if is_singular(finite(place, matrix)):
            positions = mesh.positions @ matrix[:3, :3].T + matrix[:3, 3]
            mesh = dataclasses.replace(mesh, positions=positions, normals=None, tangents=None)
            matrix = np.eye(4)
        arrays = mesh.positions, mesh.triangles, mesh.normals, mesh.uvs
        options = vars(surface)
        for name in ("tangents", "second_uvs", "alphas"):
            if (array := getattr(mesh, name)) is not None:
                options = options | {name: array}
        if mesh.shown:
            keyword = "colors" if mesh.shown.startswith("vertex_") else "face_colors"
            options = options | {keyword: mesh.attributes[mesh.shown]}
        self._add_shape(place, place.call(s.Mesh, *arrays, transform=matrix, **options))

    def add_rectangle(self, place: Place, matrix: Matrix, surface: Surface) -> None:
        """Adds the square |x|, |y| <= 1 facing +z, with u along x and v along y."""
        matrix = _upright(finite(place, matrix))
        if _has_area(place, matrix):
            quad = place.call(s.Quad, transform=matrix.dot(_FROM_QUAD), **vars(surface))
            self._add_shape(place, quad, is_moderate(matrix))

    def add_round(
        self, place: Place, kind: RoundKind, matrix: Matrix, flipped: bool, surface: Surface
    ) -> None:
        """Adds a sphere, disk or open cylinder of radius 1 about z, with u around it from +x.

        A sphere's v runs from -z to +z, a disk's from its rim to its centre, and a cylinder's from
        z = 0 to 1. The core's quadrics cannot be stretched, so a stretched one becomes an instance,
        or a mesh if it emits.
        """
        if not (moderate := is_moderate(matrix)):
            finite(place, matrix)
        own = (_upright(matrix) if kind == "disk" else matrix).dot(_HALF_TURN)
        if not _has_area(place, own):
            return
        options: dict[str, Any] = {"normal": (0, 0, 1)} if kind == "disk" else {}
        if kind == "cylinder":
            radius, _, length = axis_lengths(own)
            height = float(length / radius)
            own = own @ np.diag([1, 1, 1 / height, 1])
            options = {"center": (0, 0, height / 2), "height": height, "axis": (0, 0, 1)}
            options["capped"] = False
        stretched, key = is_distorted(own), (kind, flipped, surface)
        if moderate and not stretched and key in self._alike:
            self.shapes.append(self._alike[key]._copy_at(own))
            return
        if stretched and surface.emits():
            place.warn(f"a stretched {kind} cannot emit, so it becomes a mesh")
            mesh = revolved(*_PROFILES[kind])
            self.add_mesh(place, mesh.turned_over() if flipped else mesh, matrix, surface)
            return
        if kind != "cylinder":
            surface = surface.moved(textures.FLIP_V)
        options.update(vars(surface), flipped=flipped, transform=IDENTITY if stretched else own)
        shape = place.call(_ROUND[kind], **options)
        if stretched:
            self._add_group(place, [shape], own[None])
        else:
            self._add_shape(place, shape, moderate)
            if kind != "cylinder" and surface.power is None:  # Their checks depend on the size.
                self._alike[key] = shape

    def add_instances(self, group: "Contents", uses: list[tuple[Place, Matrix]]) -> None:
        kept = [matrix for place, matrix in uses if _has_area(place, finite(place, matrix))]
        if not kept:
            return
        place, matrices = uses[0][0], np.array(kept)
        if group.shapes:
            self._add_group(place, group.shapes, matrices)
        for inner in group.instances:
            composed = (matrices[:, None] @ np.asarray(inner.transforms)).reshape(-1, 4, 4)
            self._add_group(place, inner.shapes, composed)

    def _add_shape(self, place: Place, shape: s.Shape, known_in_reach: bool = False) -> None:
        if not known_in_reach:
            _require_in_reach(place, bounding_box([shape]))
        self.shapes.append(shape)

    def _add_group(self, place: Place, shapes: Sequence[s.Shape], matrices: Floats) -> None:
        group = place.call(s.Instances, shapes, matrices)
        _require_in_reach(place, bounding_box([], [group]))
        self.instances.append(group)

    def all_shapes(self) -> list[s.Shape]:
        return self.shapes + [shape for group in self.instances for shape in group.shapes]


def _require_in_reach(place: Place, box: Boxes | None) -> None:
    if box is not None and not (reach := np.abs(box).max()) < limits.COORDINATE:
        place.fail(f"it reaches {reach:.3g}, beyond the limit of {limits.COORDINATE:g}")


def finite(place: Place, matrix: Matrix) -> Matrix:
    """Refuses a transform that has overflowed, or that has perspective."""
    if is_moderate(matrix):
        return matrix
    if not np.abs(matrix).max() <= LARGEST:
        place.fail("its transform is not finite in single precision")
    if np.abs(matrix[3] - (0, 0, 0, 1)).max() > 1e-6:
        place.fail(f"its transform has the last row {matrix[3].tolist()}; is it transposed?")
    return matrix


def _has_area(place: Place, matrix: Matrix) -> bool:
    if flat := is_singular(matrix):
        place.warn("its transform flattens it, so it is left out")
    return not flat


def _upright(matrix: Matrix) -> Matrix:
    """The transform of a flat shape, with its z axis made normal to it and as long as x.

    The z axis stays on the side where it was.
    """
    x, y, z = matrix[:3, :3].T.copy()
    normal, result = cross(x, y), matrix.copy()
    scale = math.sqrt(x.dot(x)) / (math.sqrt(normal.dot(normal)) or 1)
    result[:3, 2] = normal * (scale if normal.dot(z) >= 0 else -scale)
    return result
