"""Arithmetic on textures, for formats whose textures are built from others."""

import dataclasses
import hashlib
import weakref
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rjmlt._arrays import frozen
from rjmlt._files.images.srgb import BYTE_VALUES, srgb_to_linear
from rjmlt._files.place import Place
from rjmlt._files.text_numbers import Floats
from rjmlt.scene import Bitmap, Checker, MeshColors, Product, Texture
from rjmlt.scene._checks import Color
from rjmlt.scene._textures import Derived
from rjmlt.scene._textures import peak as peak

FLIP_U = np.array([[-1.0, 0, 1], [0, 1, 0], [0, 0, 1]])
FLIP_V = np.array([[1.0, 0, 0], [0, -1, 1], [0, 0, 1]])

_computed: weakref.WeakValueDictionary[object, NDArray[Any]] = weakref.WeakValueDictionary()


def _shared(pixels: NDArray[Any]) -> NDArray[Any]:
    """The one copy of these pixels, as many materials may compute the same from one image."""
    pixels = frozen(pixels)
    key = pixels.shape, pixels.dtype, hashlib.sha256(pixels.data).digest()
    return _computed.setdefault(key, pixels)


def varies(texture: object) -> bool:
    return isinstance(texture, Bitmap | Checker | MeshColors | Derived)


def uses_mesh_colors(texture: object) -> bool:
    operands = texture._operands() if isinstance(texture, Derived) else ()
    return isinstance(texture, MeshColors) or any(map(uses_mesh_colors, operands))


def needs_uvs(texture: object) -> bool:
    if isinstance(texture, Derived):
        return any(map(needs_uvs, texture._operands()))
    return varies(texture.scale if isinstance(texture, MeshColors) else texture)


def color_of(values: ArrayLike) -> Color:
    """An array as a Color: three floats, or one if they are equal."""
    red, green, blue = np.full(3, values, np.float64).tolist()
    color: Color = red if red == green == blue else (red, green, blue)
    return color


def _times_mesh_colors(texture: Any) -> Texture:
    return MeshColors(texture)


def scaled(texture: Texture, factor: Color | Floats) -> Texture:
    def times(color: Color) -> Color:
        product: Color = np.multiply(color, factor).tolist()
        return product

    if np.all(np.equal(factor, 1)):
        return texture
    if isinstance(texture, MeshColors):
        return _times_mesh_colors(scaled(texture.scale, factor))
    if isinstance(texture, Bitmap):
        return dataclasses.replace(texture, scale=times(texture.scale))
    if isinstance(texture, Checker):
        return dataclasses.replace(texture, on=times(texture.on), off=times(texture.off))
    if isinstance(texture, Derived):
        return Product(texture, color_of(factor))
    return times(texture)


def moved(texture: Texture, transform: Floats) -> Texture:
    """The texture with a 3x3 `transform` applied to uv before its own transform."""
    if isinstance(texture, MeshColors):
        return _times_mesh_colors(moved(texture.scale, transform))
    if not isinstance(texture, Bitmap | Checker):
        return texture
    return dataclasses.replace(texture, uv_transform=np.array(texture.uv_transform) @ transform)


def wrapped(bitmap: Bitmap, mode: Literal["repeat", "clamp", "mirror"] | float) -> Bitmap:
    """A bitmap with a wrap mode, or with a constant grey outside it if `mode` is a number.

    It must not have a uv transform yet. Bitmap itself only repeats or clamps, so the other modes
    pad the pixels.
    """
    if mode in ("repeat", "clamp"):
        return dataclasses.replace(bitmap, clamp=mode == "clamp")
    pixels: NDArray[Any] = bitmap.pixels
    height, width, _ = pixels.shape
    if mode == "mirror":
        pixels = np.pad(pixels, ((height, 0), (0, width), (0, 0)), "symmetric")
        pixels = _shared(pixels)
        return dataclasses.replace(bitmap, pixels=pixels, uv_transform=np.eye(2, 3) / 2)
    grey = float(mode) * (255 if pixels.dtype == np.uint8 else 1)
    pixels = _shared(np.pad(pixels, ((1, 1), (1, 1), (0, 0)), constant_values=grey))
    inner = np.array([[width, 0, 1], [0, height, 1]]) / [[width + 2], [height + 2]]
    return dataclasses.replace(bitmap, pixels=pixels, clamp=True, uv_transform=inner)


def linear_pixels(bitmap: Bitmap) -> NDArray[np.float32]:
    pixels: NDArray[Any] = bitmap.pixels
    if pixels.dtype == np.uint8:
        pixels = BYTE_VALUES[str(bitmap.encoding)][pixels]
    elif bitmap.encoding == "srgb":
        pixels = srgb_to_linear(pixels)
    return np.asarray(pixels * np.asarray(color_of(bitmap.scale), np.float32))


def mean(texture: Texture) -> Floats:
    """The mean colour of a texture, in linear RGB. A mesh's colours are taken as mid-grey.

    For a derived texture it is a guess: half of its peak.
    """
    if isinstance(texture, Derived):
        return np.full(3, peak(texture) / 2)
    if isinstance(texture, MeshColors):
        return mean(texture.scale) / 2
    if isinstance(texture, Bitmap):
        texture = linear_pixels(texture).mean(axis=(0, 1), dtype=np.float64)
    elif isinstance(texture, Checker):
        texture = np.add(texture.on, texture.off) / 2
    return np.ones(3) * np.asarray(texture, np.float64)


def peak_of_sum(first: Texture, second: Texture) -> float:
    """An upper bound on any channel of the sum of two textures, exact if both are constant."""
    highest = (np.full(3, peak(t)) if varies(t) else mean(t) for t in (first, second))
    return float(np.add(*highest).max())


def uniform(place: Place, name: str, texture: Texture) -> Color:
    """The value of a parameter that must be constant here. A texture is replaced by its mean."""
    if isinstance(texture, MeshColors):
        place.fail(f"{name!r} cannot come from a mesh's colours")
    if varies(texture):
        place.warn(f"{name!r} cannot vary over a surface, so the mean of its texture is used")
    return color_of(mean(texture))


def product(place: Place, first: Texture, second: Texture) -> Texture:
    if isinstance(second, MeshColors):
        first, second = second, first
    if isinstance(first, MeshColors) and not isinstance(second, MeshColors):
        return _times_mesh_colors(product(place, first.scale, second))
    if varies(first) and varies(second):
        return pointwise(place, np.multiply, first, second)
    return scaled(first, mean(second)) if not varies(second) else scaled(second, mean(first))


def pointwise(place: Place, function: Callable[..., Any], *textures: Texture) -> Texture:
    """Applies `function` to textures, texel by texel. It takes arrays whose last axis is colour.

    The result has the layout of the texture with the most texels. One of another class or uv
    mapping is replaced by its mean.
    """
    if any(isinstance(texture, MeshColors) for texture in textures):
        place.fail("a mesh's colours can only be used as they are, or multiplied by a texture")
    finest = max(
        textures, key=lambda t: t.pixels[..., 0].size if isinstance(t, Bitmap) else varies(t)
    )

    def values(texture: Texture) -> NDArray[Any]:
        if isinstance(texture, Bitmap) and isinstance(finest, Bitmap) and _aligned(texture, finest):
            pixels = linear_pixels(texture)
            rows, columns = (
                ((np.arange(wanted) + 0.5) * (own / wanted)).astype(int)
                for own, wanted in zip(pixels.shape[:2], finest.pixels.shape[:2], strict=True)
            )
            return np.asarray(pixels[np.ix_(rows, columns)])
        if (
            isinstance(texture, Checker)
            and isinstance(finest, Checker)
            and _aligned(texture, finest)
        ):
            return np.array([texture.on, texture.off])
        if varies(texture):
            place.warn("textures that do not line up cannot be combined, so one becomes its mean")
        return np.atleast_1d(np.asarray(color_of(mean(texture))))

    result = np.maximum(function(*map(values, textures)), 0).astype(np.float64)
    if isinstance(finest, Bitmap):
        bitmap = place.call(dataclasses.replace, finest, pixels=result, encoding="linear", scale=1)
        return dataclasses.replace(bitmap, pixels=_shared(bitmap.pixels))
    if isinstance(finest, Checker):
        return place.call(
            dataclasses.replace, finest, on=color_of(result[0]), off=color_of(result[1])
        )
    return color_of(result)


def _aligned(a: Bitmap | Checker, b: Bitmap | Checker) -> bool:
    layout = "uv_transform", "uv_set", "cells", "clamp"
    return all(getattr(a, name, 0) == getattr(b, name, 0) for name in layout)


def at_most(place: Place, texture: Texture, high: float = 1.0) -> Texture:
    if peak(texture) <= high:
        return texture
    return pointwise(place, lambda values: np.minimum(values, high), texture)


def roughnesses(along_u: Texture, along_v: Texture) -> dict[str, Any]:
    """The keyword `roughness` of a material, and `roughness_v` if that differs."""
    return {"roughness": along_u} | ({} if along_u == along_v else {"roughness_v": along_v})


def isotropic(place: Place, along_u: Texture, along_v: Texture) -> Texture:
    """One roughness for an anisotropic pair: their geometric mean."""
    if along_u == along_v:
        return along_u
    place.warn("this roughness cannot be anisotropic, so the geometric mean of the two is used")
    return pointwise(place, lambda u, v: np.sqrt(u * v), along_u, along_v)
