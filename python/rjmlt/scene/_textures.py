"""Textures: quantities that vary over a surface's (u, v) coordinates, with v running upwards."""

import math
import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Annotated, Any, ClassVar, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rjmlt._arrays import frozen
from rjmlt._errors import Invalid
from rjmlt._files.images import read_texture
from rjmlt._files.images.srgb import Encoding, srgb_to_linear
from rjmlt.scene import _checks as checks
from rjmlt.scene._checks import Checked, Color, Vector

UvTransform: TypeAlias = Sequence[Sequence[float]] | NDArray[np.floating[Any]]

SAME_UV = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0))


def _uv_transform(value: Any) -> tuple[Any, ...]:
    if checks.numeric(value).shape != (2, 3):
        raise Invalid(f"must have shape (2, 3), not {np.shape(value)}")
    return tuple(checks.point(row) for row in value)


@dataclass(frozen=True)
class Checker(Checked):
    """A chequerboard.

    Attributes:
        on: The colour where floor(u * cells[0]) + floor(v * cells[1]) is odd.
        off: The colour elsewhere.
        cells: Squares per unit of u and of v, or one number for both.
        uv_transform: A 2x3 matrix that takes the surface's (u, v, 1) to the texture's (u, v).
    """

    on: Annotated[Color, checks.color] = 0.8
    off: Annotated[Color, checks.color] = 0.2
    cells: Annotated[float | Vector, checks.several(2, checks.positive, or_one=True)] = 8
    _: KW_ONLY
    uv_transform: Annotated[UvTransform, _uv_transform] = SAME_UV


def _pixels(value: Any) -> NDArray[np.uint8] | NDArray[np.float32]:
    array = checks.numeric(value)
    if array.dtype != np.uint8 and array.dtype.kind != "f":
        raise Invalid(f"must be uint8 or floating point, not {array.dtype}")
    if array.ndim not in (2, 3) or array.shape[2:] not in ((), (1,), (3,)) or not array.size:
        raise Invalid(f"must have shape (height, width) or (height, width, 3), not {array.shape}")
    array = np.atleast_3d(array)
    if array.dtype == np.uint8:
        return frozen(array)
    checks.require_finite(array)
    if array.min() < 0:
        raise Invalid(f"must not be negative, but the least is {array.min():g}")
    return frozen(array, np.float32)


Clamp: TypeAlias = bool | Literal["u", "v"]


def _clamp(value: Any) -> bool | str:
    return checks.word(("u", "v"))(value) if isinstance(value, str) else checks.flag(value)


@dataclass(frozen=True, eq=False, repr=False)
class Bitmap(Checked):
    """An image that covers 0 <= u, v <= 1.

    Attributes:
        pixels: Grey (height, width) or RGB (height, width, 3), top row first. Stored with three
            dimensions, as uint8 (255 stands for 1) or float32.
        encoding: "srgb" or "linear"; by default "srgb" for uint8 and "linear" for floats.
        scale: A factor or colour that multiplies the decoded pixels.
        bilinear: Interpolate between pixels, rather than take the nearest.
        clamp: Extend the edges beyond the unit square, rather than repeat the image. "u" or "v"
            does so along that axis only.
        uv_transform: A 2x3 matrix that takes the surface's (u, v, 1) to the texture's (u, v).
        uv_set: 1 reads the image at the `second_uvs` of a Mesh that has them.
    """

    pixels: Annotated[NDArray[np.uint8] | NDArray[np.floating[Any]], _pixels]
    encoding: Annotated[Encoding | None, checks.optional(checks.word(("srgb", "linear")))] = None
    scale: Annotated[Color, checks.color] = 1.0
    bilinear: Annotated[bool, checks.flag] = True
    clamp: Annotated[Clamp, _clamp] = False
    _: KW_ONLY
    uv_transform: Annotated[UvTransform, _uv_transform] = SAME_UV
    uv_set: Annotated[int, checks.integer(0, 1)] = 0

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        *,
        encoding: Encoding | None = None,
        scale: Color = 1.0,
        bilinear: bool = True,
        clamp: Clamp = False,
    ) -> Self:
        """Reads an EXR, PFM, HDR, PNG, JPEG or other common image file, without its alpha.

        By default 8- and 16-bit files are taken as sRGB, and floating-point ones as linear. Pass
        `encoding="linear"` for maps of roughness, opacity or height.
        """
        pixels, usual = read_texture(path)
        return cls(pixels, usual if encoding is None else encoding, scale, bilinear, clamp)

    def _check_together(self) -> None:
        if self.encoding is None:
            object.__setattr__(self, "encoding", "srgb" if self._is_8_bit() else "linear")

    def _is_8_bit(self) -> bool:
        return self.pixels.dtype == np.uint8

    def _peak(self) -> float:
        peak = np.array(self.pixels.max() / (255 if self._is_8_bit() else 1))
        linear = srgb_to_linear(peak) if self.encoding == "srgb" else peak
        return float(linear * np.max(self.scale))

    def _mean(self) -> float:
        values = self.pixels / np.float32(255 if self._is_8_bit() else 1)
        linear = srgb_to_linear(values) if self.encoding == "srgb" else values
        return float(np.mean(linear.mean(axis=(0, 1), dtype=np.float64) * np.asarray(self.scale)))

    def __repr__(self) -> str:
        moved = "" if self.uv_transform == SAME_UV else f", uv_transform={self.uv_transform}"
        moved += ", uv_set=1" * self.uv_set
        return (
            f"Bitmap(<{self.pixels.dtype} {self.pixels.shape}>, encoding={self.encoding!r}, "
            f"scale={self.scale}, bilinear={self.bilinear}, clamp={self.clamp!r}{moved})"
        )


def wrapped_map(image: Bitmap, *, rows_on_poles: bool = False) -> Bitmap:
    """A latitude-longitude map that wraps around horizontally and is clamped at the poles.

    It is clamped along both axes, and gets a copy of the opposite column at each side: stored
    fingerprints hold that form. With `rows_on_poles`, the centres of the first and last rows lie
    on the poles, rather than their edges.
    """
    height, width, _ = image.pixels.shape
    rows = height - rows_on_poles
    return replace(
        image,
        pixels=np.pad(image.pixels, ((0, 0), (1, 1), (0, 0)), "wrap"),
        clamp=True,
        uv_transform=[
            (width / (width + 2), 0, 1 / (width + 2)),
            (0, rows / height, (1 - rows / height) / 2),
        ],
    )


def _factor(value: Any) -> Any:
    if isinstance(value, MeshColors):
        raise Invalid("must not be a MeshColors itself")
    if isinstance(value, Derived):
        raise Invalid(f"must not be {checks.describe(value)}; take the Product of the two")
    return texture(value)


@dataclass(frozen=True)
class MeshColors(Checked):
    """The `colors` or `face_colors` of the Mesh that it covers, times the texture `scale`."""

    scale: Annotated[Color | Checker | Bitmap, _factor] = 1.0


class Derived(Checked):
    """Base of the textures that are computed at each point, after images are interpolated.

    They store no pixels of their own. Their fields are their operands.
    """

    _operation: ClassVar[str]

    def _operands(self) -> list["Texture"]:
        return [getattr(self, name) for name in checks.field_checks(self)]

    def _peak(self) -> float:
        return 1.0


Texture: TypeAlias = Color | Checker | Bitmap | MeshColors | Derived
"""A number, a linear RGB triple, or a texture object. As a scalar, its channels' mean."""


def _operand(value: Any) -> Any:
    return texture(value)


@dataclass(frozen=True)
class MeshAlpha(Derived):
    """The `alphas` of the Mesh that it covers, or 1 where there are none."""

    _operation = "mesh_alpha"


@dataclass(frozen=True)
class Product(Derived):
    """One texture times another. They may differ in their uvs and their resolution."""

    _operation = "product"
    first: Annotated[Texture, _operand]
    second: Annotated[Texture, _operand]

    def _peak(self) -> float:
        return peak(self.first) * peak(self.second)


@dataclass(frozen=True)
class Complement(Derived):
    """1 - `source`, but at least 0. It turns a map of gloss into one of roughness."""

    _operation = "complement"
    source: Annotated[Texture, _operand]


@dataclass(frozen=True)
class Cutoff(Derived):
    """1 where `source` is at least `threshold`, and 0 elsewhere: a mask with sharp edges."""

    _operation = "cutoff"
    source: Annotated[Texture, _operand]
    threshold: Annotated[Texture, _operand] = 0.5


def peak(texture: Texture) -> float:
    """An upper bound on every channel. A mesh's colours are taken to reach 1."""
    if isinstance(texture, MeshColors):
        return peak(texture.scale)
    if isinstance(texture, Bitmap | Derived):
        return texture._peak()
    colors: Any = [texture.on, texture.off] if isinstance(texture, Checker) else texture
    return float(np.max(colors))


def mean(texture: Texture) -> float:
    """An estimate of the mean over uvs and channels. What depends on a mesh counts at its peak."""
    if isinstance(texture, Bitmap):
        return texture._mean()
    if isinstance(texture, Product):
        return mean(texture.first) * mean(texture.second)
    if isinstance(texture, MeshColors | Derived):
        return peak(texture)
    colors: Any = [texture.on, texture.off] if isinstance(texture, Checker) else texture
    return float(np.mean(colors))


@dataclass(frozen=True)
class TextureCheck:
    """Checks a texture with values up to `high`, and marks its field as one for textures.

    A constant must be at least `low`.
    """

    high: float = math.inf
    low: float = 0

    def __call__(self, value: Any) -> Texture:
        if isinstance(value, MeshColors):
            TextureCheck(self.high)(value.scale)
            return value
        if isinstance(value, Checker | Bitmap | Derived):
            if self.high < math.inf and (highest := peak(value)) > self.high * (1 + 1e-6):
                raise Invalid(f"must be at most {self.high:g}, but reaches {highest:g}")
            return value
        if isinstance(value, str | os.PathLike):
            raise Invalid(f"must be a texture, not the text {str(value)!r}; see Bitmap.from_file")
        if isinstance(value, np.ndarray) and value.ndim > 1:
            raise Invalid(f"must be a texture, not {checks.describe(value)}; wrap it in a Bitmap")
        each = checks.number(self.low, self.high)
        if checks.is_sequence(value):
            return checks.several(3, each, or_one=True)(value)
        return each(value)


texture = TextureCheck()
unit_texture = TextureCheck(1)


def _tangent_space_map(value: Any) -> Any:
    if checks.instance(Bitmap)(value).uv_set:
        raise Invalid("must have uv_set=0, as the tangents follow the first uvs")
    return value


@dataclass(frozen=True)
class Bump(Checked):
    """A height map that tilts a surface's shading normals.

    Attributes:
        height: Brighter is higher.
        strength: The surface's slope is this times the difference between the pixels on either
            side of a point. One number, or one for u and one for v; a negative one inverts.
        absolute: Instead, `strength` times a pixel is a height in the scene's unit of length, as in
            Mitsuba and pbrt.
        shadowing: Bumps shadow grazing light, which softens the edge of a shadow.
        flip_invalid: A normal that faces away from the viewer is mirrored about the smooth normal,
            so that the surface is not dark there. Both of these are as in Mitsuba 3.
    """

    height: Annotated[Bitmap, _tangent_space_map]
    strength: Annotated[float | Vector, checks.several(2, checks.finite, or_one=True)] = 1.0
    _: KW_ONLY
    absolute: Annotated[bool, checks.flag] = False
    shadowing: Annotated[bool, checks.flag] = False
    flip_invalid: Annotated[bool, checks.flag] = False


@dataclass(frozen=True)
class NormalMap(Checked):
    """Shading normals in a surface's tangent space, for the `bump` of a shape.

    Attributes:
        normals: An RGB image, usually with `encoding="linear"`. 2 * colour - 1 is the normal: red
            along the tangent, green across it towards greater v, and blue away from the surface.
        strength: A factor on the first two, or one for each; (1, -1) suits a map made for DirectX.
        right_handed: Green is instead along the surface's normal times the tangent, whichever way
            v runs, as in Mitsuba and pbrt.
        shadowing, flip_invalid: As for Bump.
    """

    normals: Annotated[Bitmap, _tangent_space_map]
    strength: Annotated[float | Vector, checks.several(2, checks.finite, or_one=True)] = 1.0
    _: KW_ONLY
    right_handed: Annotated[bool, checks.flag] = False
    shadowing: Annotated[bool, checks.flag] = False
    flip_invalid: Annotated[bool, checks.flag] = False
