"""The meshes and images of a scene, as Tungsten reads them."""

import contextlib
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from rjmlt._errors import SceneError
from rjmlt._files.images import read_raster, sanitized
from rjmlt._files.meshes import read_mesh
from rjmlt._files.meshes.geometry import Geometry
from rjmlt._readers.assets import Assets
from rjmlt._readers.json_nodes import Node
from rjmlt.scene import Bitmap

_T = TypeVar("_T")

Channels: TypeAlias = Literal["color", "raw color", "mean", "alpha"]

# The channels that Tungsten reads from an image, by the JSON key of the texture.
CHANNELS: dict[str, Channels] = {
    "albedo": "color",
    "emission": "color",
    "power": "color",
    "bump": "mean",
    "ratio": "mean",
    "roughness": "mean",
    "thickness": "mean",
    "alpha": "alpha",
}

_CREASE_ANGLE = 27.0  # In degrees. `recompute_normals` keeps edges that are sharper than this.
# Tungsten decodes 8-bit colour back into 8 bits, rounding down, which visibly darkens shadows.
_GAMMA_TABLE = (255 * (np.arange(256) / 255) ** 2.2).astype(np.uint8).tobytes()


class Resources:
    def __init__(self, folder: Path, assets: Assets) -> None:
        self._folder = folder
        self._assets = assets

    def prefetch(self, document: object) -> None:
        """Starts to load the files that the JSON names. Errors are raised when a file is used."""
        pending = [document]
        for value in pending:
            if isinstance(value, list):
                pending += (item for item in value if isinstance(item, dict))
            elif isinstance(value, dict):
                pending += (item for item in value.values() if isinstance(item, dict | list))
                with contextlib.suppress(SceneError):
                    self._prefetch_object(value)

    def _prefetch_object(self, value: dict[str, Any]) -> None:
        if value.get("type") == "mesh" and isinstance(value.get("file"), str):
            recompute = value.get("smooth") is True and value.get("recompute_normals") is True
            self._job(_load_mesh, value["file"], recompute)
        for key in CHANNELS.keys() & value.keys():
            options = value[key] if isinstance(value[key], dict) else {"file": value[key]}
            if isinstance(options.get("file"), str):
                gamma = options.get("gamma_correct") is not False
                self._job(_load_bitmap, options["file"], _channels(key, gamma))

    def mesh(self, file: Node, recompute_normals: bool) -> Geometry:
        geometry = file.call(
            file.call(self._job, _load_mesh, file.text(), recompute_normals).result
        )
        for loss in geometry.losses:
            file.warn(f"{file.value}: {loss}")
        return geometry

    def bitmap(self, file: Node, key: str, gamma_correct: bool) -> Bitmap:
        job = file.call(self._job, _load_bitmap, file.text(), _channels(key, gamma_correct))
        bitmap: Bitmap
        bitmap, loss = file.call(job.result)
        if loss:
            file.warn(f"{file.value}: {loss}")
        return bitmap

    def _job(self, load: Callable[[Path, Any], _T], name: str, option: object) -> Future[_T]:
        return self._assets.start(load, (self._folder,), name, option)


def _channels(key: str, gamma_correct: bool) -> Channels:
    return "raw color" if CHANNELS[key] == "color" and not gamma_correct else CHANNELS[key]


def _load_mesh(path: Path, recompute_normals: bool) -> Geometry:
    geometry = read_mesh(path)
    if recompute_normals and len(geometry.triangles):
        return geometry.with_smooth_normals(_CREASE_ANGLE)
    return geometry


def _load_bitmap(path: Path, channels: Channels) -> tuple[Bitmap, str]:
    raster = read_raster(path)
    pixels = raster.alpha if channels == "alpha" and raster.alpha is not None else raster.color
    if pixels.dtype == np.uint16:
        pixels = (pixels >> 8).astype(np.uint8)
    if channels in ("mean", "alpha") and pixels.shape[2] == 3:
        pixels = _mean(pixels)
    loss = ""
    if pixels.dtype != np.uint8:
        pixels, loss = sanitized(pixels)
    elif channels == "color":
        decoded = pixels.tobytes().translate(_GAMMA_TABLE)
        pixels = np.frombuffer(decoded, np.uint8).reshape(pixels.shape)
    try:
        return Bitmap(pixels, "linear"), loss
    except SceneError as error:
        raise SceneError(f"{path}: {error}") from None


def _mean(pixels: NDArray[Any]) -> NDArray[Any]:
    if pixels.dtype != np.uint8:
        return np.asarray(pixels.mean(axis=2))
    total = pixels[..., 0].astype(np.uint16)
    total += pixels[..., 1]
    total += pixels[..., 2]
    total //= 3
    return total.astype(np.uint8)
