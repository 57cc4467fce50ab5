"""The camera and its film."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Annotated, Literal, TypeAlias, get_args

import numpy as np

from rjmlt._arrays import Matrix
from rjmlt.scene import _checks as checks
from rjmlt.scene._checks import Checked, Vector
from rjmlt.scene._media import Medium, optional_medium
from rjmlt.scene._transforms import are_parallel, view_axes

MAX_SIDE = 65536

Filter: TypeAlias = Literal["box", "tent", "gaussian"]
Tonemap: TypeAlias = Literal["srgb", "gamma", "linear", "reinhard", "filmic"]
Projection: TypeAlias = Literal["perspective", "orthographic", "equirectangular"]
FILTERS: tuple[Filter, ...] = get_args(Filter)
TONEMAPS: tuple[Tonemap, ...] = get_args(Tonemap)
AOVS = ("albedo", "normal", "depth", "alpha", "shape", "variance")


@dataclass(frozen=True)
class Camera(Checked):
    """A camera in a right-handed world; by default a pinhole.

    Attributes:
        position: The centre of the lens.
        look_at: A point that appears at the centre of the image.
        up: A direction that appears upright.
        fov: The horizontal field of view, in degrees.
        aperture_radius: The radius of the lens; 0 makes a pinhole.
        focus_distance: The distance to the plane in focus; by default, that to `look_at`.
        medium: The medium around the camera.
        mirrored: Swap the image's left and right.
        shift: Moves the view to the right and up without turning the camera, in image widths.
        projection: "perspective"; "orthographic", whose rays start on the plane through
            `position`; or "equirectangular", which sees the whole sphere and ignores `fov`.
        width: That of an orthographic view; by default, what `fov` covers at `look_at`.
        near, far: The camera sees only what lies between these depths, and beyond that the sky.
            What is clipped still casts shadows and shows in mirrors. For an equirectangular
            camera they are distances.
        hide_emitters: The camera sees no light directly: it looks through opaque shapes that
            emit, and the sky is black.
    """

    position: Annotated[Vector, checks.point]
    look_at: Annotated[Vector, checks.point]
    up: Annotated[Vector, checks.direction] = (0.0, 1.0, 0.0)
    fov: Annotated[float, checks.number(0, 180, strict=True)] = 45.0
    _: KW_ONLY
    aperture_radius: Annotated[float, checks.non_negative] = 0.0
    focus_distance: Annotated[float | None, checks.optional(checks.positive)] = None
    medium: Annotated[Medium | None, optional_medium] = None
    mirrored: Annotated[bool, checks.flag] = False
    shift: Annotated[tuple[float, float], checks.several(2, checks.number(-1e3, 1e3))] = (0.0, 0.0)
    projection: Annotated[Projection, checks.word(get_args(Projection))] = "perspective"
    width: Annotated[float | None, checks.optional(checks.positive)] = None
    near: Annotated[float, checks.non_negative] = 0.0
    far: Annotated[float | None, checks.optional(checks.positive)] = None
    hide_emitters: Annotated[bool, checks.flag] = False

    def _check_together(self) -> None:
        if self.look_at == self.position:
            self._refuse("look_at", "must differ from position")
        if are_parallel(np.subtract(self.look_at, self.position), self.up):
            self._refuse("up", f"must not be parallel to the line of sight, as {self.up} is")
        if self.far is not None and self.far <= self.near:
            self._refuse("far", f"must be beyond near ({self.near:g}), not {self.far:g}")
        if self.aperture_radius and self.projection != "perspective":
            self._refuse("aperture_radius", f"must be 0 for an {self.projection} camera")
        if self.width is not None and self.projection != "orthographic":
            self._refuse("width", "needs projection='orthographic'")
        if any(self.shift) and self.projection == "equirectangular":
            self._refuse("shift", "must be (0, 0) for an equirectangular camera")

    def _axes(self) -> Matrix:
        """The orthonormal rows right, up and forward."""
        right, up, forward = view_axes(np.subtract(self.look_at, self.position), self.up)
        return np.array([-right if self.mirrored else right, up, forward])

    def _is_plain(self) -> bool:
        """Whether it is a perspective camera that hides nothing."""
        return self.projection == "perspective" and not (
            self.near or self.far or self.hide_emitters
        )

    def _width(self) -> float:
        """That of an orthographic view."""
        distance = math.dist(self.position, self.look_at)
        return self.width or 2 * distance * math.tan(math.radians(self.fov / 2))

    def _focus(self) -> float:
        return self.focus_distance or math.dist(self.position, self.look_at)


@dataclass(frozen=True)
class Film(Checked):
    """The size, filter and tone map of the image.

    Attributes:
        resolution: (width, height) in pixels.
        filter: The reconstruction filter: "box", "tent" or "gaussian".
        crop: (left, top, width, height) in pixels: the only part of the image to render.
        tonemap: How 8-bit output is made: "srgb", "gamma", "linear", "reinhard" or "filmic".
        aovs: The passes that `render` gives by default.
        white_balance: The colour temperature, in kelvin, of the light that appears white: daylight,
            or below 4000 a black body. It may make a channel of a saturated colour negative.
    """

    resolution: Annotated[tuple[int, int], checks.several(2, checks.integer(1, MAX_SIDE))] = (
        640,
        480,
    )
    filter: Annotated[Filter, checks.word(FILTERS)] = "tent"
    crop: Annotated[
        tuple[int, int, int, int] | None,
        checks.optional(checks.several(4, checks.integer(0, MAX_SIDE))),
    ] = None
    tonemap: Annotated[Tonemap, checks.word(TONEMAPS)] = "srgb"
    _: KW_ONLY
    aovs: Annotated[Sequence[str], checks.words(AOVS)] = field(
        default=(), metadata={"fingerprint": False}
    )
    white_balance: Annotated[float | None, checks.optional(checks.number(1e3, 1e6))] = None

    def _check_together(self) -> None:
        if self.crop is None:
            return
        left, top, width, height = self.crop
        columns, rows = self.resolution
        if not (left < left + width <= columns and top < top + height <= rows):
            self._refuse(
                "crop",
                f"must be the (left, top, width, height) of some pixels inside the "
                f"{columns}x{rows} image, not {self.crop}",
            )
