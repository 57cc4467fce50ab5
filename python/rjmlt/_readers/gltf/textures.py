"""glTF's images, samplers and texture transforms."""

import dataclasses
import math
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rjmlt import scene as s
from rjmlt._arrays import frozen
from rjmlt._files.images import decode_bitmap
from rjmlt._files.images.raster import Raster
from rjmlt._readers import texture_math
from rjmlt._readers.gltf.document import Document, extension, report_unused, section, size
from rjmlt._readers.json_nodes import Node
from rjmlt._readers.texture_math import FLIP_V
from rjmlt.scene import _checks as checks
from rjmlt.scene._textures import Clamp

Channel: TypeAlias = Literal["color", "vector", "r", "g", "b", "a"]
"""What to take from an image. Only "color" is decoded as sRGB."""

IMAGE_EXTENSIONS = ("EXT_texture_webp", "KHR_texture_basisu")
"""They name further images for a texture. Its plain one is taken if it has one."""

_NEAREST = 9728
_CLAMP, _MIRROR, _REPEAT = 33071, 33648, 10497
_CLAMPS: tuple[tuple[Clamp, Clamp], ...] = (False, "v"), ("u", True)
_pair = checks.several(2, checks.finite)


class TextureReader:
    """Reads the textures of one material.

    Attributes:
        uv_sets: The file's sets of texture coordinates that its textures use, in the order in which
            they were read. These become a mesh's `uvs` and `second_uvs`.
    """

    def __init__(self, document: Document) -> None:
        self._document = document
        self.uv_sets: list[int] = []

    def read(self, owner: Node, key: str, channel: Channel) -> s.Texture | None:
        """The texture that `owner` refers to at `key`, if any."""
        info = owner.get(key)
        if info is None:
            return None
        uv_set, matrix = info.read("texCoord", size, 0), np.eye(3)
        if transform := extension(info, "KHR_texture_transform"):
            uv_set, matrix = transform.read("texCoord", size, uv_set), _uv_matrix(transform)
        texture = self._document.target(info.require("index"), "textures")
        report_unused(info, "scale")
        sampled = self._document.once(_sampled, texture, channel)
        if not isinstance(sampled, s.Bitmap):
            return sampled
        if uv_set not in self.uv_sets:
            if len(self.uv_sets) == 2:
                info.warn("a material can use only two sets of uvs, so this becomes its mean")
                return texture_math.color_of(texture_math.mean(sampled))
            self.uv_sets.append(uv_set)
        sampled = dataclasses.replace(sampled, uv_set=self.uv_sets.index(uv_set))
        return info.call(texture_math.moved, sampled, FLIP_V @ matrix @ FLIP_V)

    def times(self, owner: Node, key: str, channel: Channel, factor: checks.Color) -> s.Texture:
        """The texture at `key` times `factor`, or only the factor if there is none."""
        owner.ignore(key)
        texture = self.read(owner, key, channel) if np.any(factor) else None
        return factor if texture is None else texture_math.scaled(texture, factor)


def product(first: s.Texture, second: s.Texture) -> s.Texture:
    """The product of two textures, which stores no new pixels."""
    if not texture_math.varies(second):
        return texture_math.scaled(first, texture_math.mean(second))
    if not texture_math.varies(first):
        return texture_math.scaled(second, texture_math.mean(first))
    return s.Product(first, second)


def _uv_matrix(transform: Node) -> NDArray[np.float64]:
    """KHR_texture_transform's matrix, for a v that runs downwards."""
    u, v = transform.read("offset", _pair, (0, 0))
    angle = transform.read("rotation", checks.finite, 0.0)
    cosine, sine = math.cos(angle), math.sin(angle)
    scale = (*transform.read("scale", _pair, (1, 1)), 1)
    report_unused(transform, "texCoord")
    return np.asarray(np.array([[cosine, sine, u], [-sine, cosine, v], [0, 0, 1]]) * scale)


def _sampled(document: Document, texture: Node, channel: Channel) -> s.Bitmap | float | None:
    """One channel of a texture's image, with its sampler's filter and wrap modes."""
    owners = [texture, *(extension(texture, name) for name in IMAGE_EXTENSIONS)]
    source = next((found for owner in owners if owner and (found := owner.get("source"))), None)
    if source is None:
        texture.warn("it has no PNG, JPEG, WebP or KTX2 image, so it is left out")
        return None
    image = document.once(_first_uses, document.root)[document.target(source, "images")]
    bitmap = document.once(_channel, image, channel)
    if not isinstance(bitmap, s.Bitmap):
        return bitmap
    reference = texture.get("sampler")
    sampler = document.target(reference, "samplers") if reference else section(texture, "sampler")
    along_u, along_v = modes = [sampler.read(key, size, _REPEAT) for key in ("wrapS", "wrapT")]
    for mode in set(modes) - {_CLAMP, _MIRROR, _REPEAT}:
        sampler.fail(f"unknown wrap mode {mode}; choose from {_REPEAT}, {_CLAMP}, {_MIRROR}")
    pixels: NDArray[Any] = bitmap.pixels
    mirrored = along_u == _MIRROR, along_v == _MIRROR
    if any(mirrored):
        pixels = document.once(_with_mirror_images, image, channel, *mirrored)
    return dataclasses.replace(
        bitmap,
        pixels=pixels,
        bilinear=sampler.read("magFilter", size, 0) != _NEAREST,
        clamp=_CLAMPS[along_u == _CLAMP][along_v == _CLAMP],
        uv_transform=[(1 - mirrored[0] / 2, 0, 0), (0, 1 - mirrored[1] / 2, mirrored[1] / 2)],
    )


def _first_uses(document: Document, root: Node) -> dict[Node, Node]:
    """For each image, the first one that has the same data. Exporters list one file many times."""
    firsts: dict[str, Node] = {}

    def data_of(image: Node) -> str:
        given = image.value if isinstance(image.value, dict) else {}
        return f"{given.get('bufferView')} {given.get('uri')}"

    return {image: firsts.setdefault(data_of(image), image) for image in document.items("images")}


def _with_mirror_images(
    document: Document, image: Node, channel: Channel, along_u: bool, along_v: bool
) -> NDArray[Any]:
    """The pixels that repeat under a mirrored wrap."""
    bitmap = document.once(_channel, image, channel)
    assert isinstance(bitmap, s.Bitmap)
    height, width, _ = bitmap.pixels.shape
    padding = (0, height * along_v), (0, width * along_u), (0, 0)
    return frozen(np.pad(bitmap.pixels, padding, "symmetric"))


def _channel(document: Document, image: Node, channel: Channel) -> s.Bitmap | float:
    raster = document.once(_decode, image)
    pixels = raster.alpha if channel == "a" else raster.color
    if pixels is None:
        return 1.0
    if channel in ("r", "g", "b") and pixels.shape[2] == 3:
        pixels = pixels[..., "rgb".index(channel), None]
    if pixels.dtype == np.uint16:
        pixels = pixels / np.float32(65535)
    return s.Bitmap(pixels, "srgb" if channel == "color" else "linear")


def _decode(document: Document, image: Node) -> Raster:
    view = image.get("bufferView")
    data = bytes(document.view(view)[0]) if view else document.resource(image.require("uri"))
    try:
        return decode_bitmap(data)
    except ValueError as error:
        image.fail(f"it cannot be read as an image: {error}")
