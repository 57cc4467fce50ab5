"""Tungsten's camera, which also describes the film."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from rjmlt._arrays import Matrix
from rjmlt._readers.json_nodes import Node, whole
from rjmlt._readers.tungsten.lights import find_pivot
from rjmlt._readers.tungsten.materials import MaterialReader
from rjmlt._readers.tungsten.transforms import read_transform
from rjmlt.scene import Camera, Film
from rjmlt.scene import _checks as checks
from rjmlt.scene._camera import FILTERS, MAX_SIDE, Filter, Tonemap
from rjmlt.scene._transforms import axis_lengths, handedness, is_singular, is_skewed, translate

_FILTERS: dict[str, Filter] = {
    "box": "box",
    "tent": "tent",
    "gaussian": "gaussian",
    "dirac": "box",
    "mitchell_netravali": "tent",
    "catmull_rom": "tent",
    "lanczos": "tent",
}
_TONEMAPS: dict[str, Tonemap] = {
    "linear": "linear",
    "gamma": "gamma",
    "reinhard": "reinhard",
    "filmic": "filmic",
    "pbrt": "srgb",
}
_RESOLUTION = checks.several(2, whole(1, MAX_SIDE), or_one=True)


def read_camera(
    root: Node, materials: MaterialReader, pivots: Mapping[str, Matrix]
) -> tuple[Camera, Film]:
    node = root.get("camera") or Node({"type": "pinhole"}, root.file, "camera")
    kind = node.kind("camera", ("pinhole", "thinlens", "equirectangular"), ("cubemap",))
    matrix = read_transform(node) if node.get("transform") else translate(0, 0, 2)
    if is_singular(matrix):
        node.fail("its transform must be invertible; is a scale zero?")
    if is_skewed(matrix) or np.abs(axis_lengths(matrix) - 1).max() > 1e-3:
        node.warn("the scale and shear of its transform are ignored")
    left, up, forward, position = matrix[:3].T
    if kind == "equirectangular":
        # The image's centre is to the camera's right, and what lies ahead is right of that.
        options: dict[str, Any] = {"projection": kind, "mirrored": handedness(matrix) > 0}
        options["medium"] = materials.medium(node, "medium")
        camera, film = node.call(Camera, position, position - left, up, **options), _read_film(node)
        node.report_unused()
        return camera, film
    radius, focus = _read_lens(node, position, pivots) if kind == "thinlens" else (0.0, None)
    film = _read_film(node)
    # Tungsten's thin lens centres each pixel on its top left corner, unlike its pinhole.
    half_pixel = 0.5 / film.resolution[0] if kind == "thinlens" else 0.0
    camera = node.call(
        Camera,
        position,
        position + forward,
        up,
        node.read("fov", checks.number(0, 180, strict=True), 60.0),
        aperture_radius=radius,
        focus_distance=focus,
        medium=materials.medium(node, "medium"),
        # Tungsten's camera has +x to the left, so a right-handed frame is not mirrored.
        mirrored=handedness(matrix) < 0,
        shift=(-half_pixel, half_pixel),
    )
    node.report_unused()
    return camera, film


def _read_lens(node: Node, position: Matrix, pivots: Mapping[str, Matrix]) -> tuple[float, float]:
    """The radius of the aperture and the focus distance."""
    if node.read("cateye", checks.finite, 0.0) > 0:
        node.warn("'cateye' vignetting is not supported, and is left out")
    aperture = node.get("aperture")
    if aperture and not (isinstance(aperture.value, dict) and aperture.value.get("type") == "disk"):
        aperture.warn("is replaced by a disk, the only supported shape")
    focus = node.read("focus_distance", checks.positive, 1.0)
    pivot = find_pivot(node, "focus_pivot", pivots)
    if pivot is not None:
        focus = math.dist(pivot[:3, 3], position)
    return node.read("aperture_size", checks.non_negative, 0.001), focus


def _read_film(node: Node) -> Film:
    width, height = node.read("resolution", _RESOLUTION, (1000, 563))
    name = node.read("reconstruction_filter", checks.word(tuple(_FILTERS)), "tent")
    if name not in FILTERS:
        node.warn(f"the {name!r} filter is replaced by {_FILTERS[name]!r}")
    tonemap = node.read("tonemap", checks.word(tuple(_TONEMAPS)), "gamma")
    return Film((width, height), _FILTERS[name], tonemap=_TONEMAPS[tonemap])
