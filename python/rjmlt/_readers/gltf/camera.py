"""glTF's cameras."""

import math

import numpy as np

from rjmlt import scene as s
from rjmlt._arrays import Matrix
from rjmlt._readers.bare_mesh import FILM
from rjmlt._readers.gltf.document import report_unused, required
from rjmlt._readers.json_nodes import Node
from rjmlt._readers.viewpoints import placed_camera
from rjmlt.scene import _checks as checks

_LOOK_BACK = np.diag([1.0, 1, -1, 1])  # A glTF camera looks along -z.
_LONGER_SIDE = 1280
_aspect_ratio = checks.number(1 / _LONGER_SIDE, _LONGER_SIDE)


def read_camera(camera: Node, to_world: Matrix) -> tuple[s.Camera, s.Film, tuple[float, float]]:
    """The camera, a film of its aspect ratio, and the distances to its clipping planes."""
    kind = camera.kind("camera", ("perspective", "orthographic"), ())
    view = camera.require(kind)
    clips = (
        view.read("znear", checks.non_negative, 0.0),
        view.read("zfar", checks.positive, math.inf),
    )
    if clips[1] <= clips[0]:
        view.fail(f"'zfar' must be beyond 'znear' ({clips[0]:g}), not {clips[1]:g}")
    if kind == "orthographic":
        across, upwards = (required(view, key, checks.positive) for key in ("xmag", "ymag"))
        film = _film(view.call(_aspect_ratio, across / upwards))
        report_unused(view)
        parallel = placed_camera(
            camera, to_world @ _LOOK_BACK, 1, projection=kind, width=2 * across
        )
        return parallel, film, clips
    film = _film(view.read("aspectRatio", _aspect_ratio, 0.0))
    width, height = film.resolution
    half_height = math.tan(required(view, "yfov", checks.number(0, math.pi, strict=True)) / 2)
    report_unused(view)
    return placed_camera(camera, to_world @ _LOOK_BACK, half_height * width / height), film, clips


def _film(aspect: float) -> s.Film:
    if not aspect:
        return FILM
    return s.Film((round(_LONGER_SIDE * min(aspect, 1)), round(_LONGER_SIDE / max(aspect, 1))))
