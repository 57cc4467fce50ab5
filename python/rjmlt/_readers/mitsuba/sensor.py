"""Mitsuba's sensors, films and reconstruction filters."""

import math
from typing import Any

import numpy as np

from rjmlt import scene as s
from rjmlt._files.text_numbers import parse_numbers
from rjmlt._readers.mitsuba.plugin import Plugin
from rjmlt._readers.viewpoints import orthographic_camera, placed_camera
from rjmlt.scene import _checks as checks
from rjmlt.scene._camera import MAX_SIDE, Filter, Tonemap

DEFAULT_FILM = s.Film((768, 576), "gaussian")

_UNSUPPORTED_SENSORS = (
    *("telecentric", "perspective_rdist", "distant", "batch"),
    *("radiancemeter", "irradiancemeter", "fluencemeter"),
)
_FILTERS: dict[str, Filter] = {"box": "box", "tent": "tent", "gaussian": "gaussian"}
_FILTERS |= dict.fromkeys(("mitchell", "catmullrom", "lanczos"), "tent")
# These concern the output file or how the film accumulates, and are ignored without a warning.
_OUTPUT_SETTINGS = """
    file_format component_format banner attach_log high_quality_edges sample_border compensate
    channel_names key burn
"""


def read_camera(sensor: Plugin, film: s.Film, medium: s.Medium | None) -> s.Camera:
    kind = sensor.require_type(
        ("perspective", "thinlens", "orthographic", "spherical"), _UNSUPPORTED_SENSORS
    )
    sensor.ignore("shutter_open", "shutter_close")
    width, height = film.resolution
    lens: dict[str, Any] = {"medium": medium}
    to_world = sensor.transform() @ np.diag([-1.0, 1, 1, 1])  # Mitsuba's +x points left.
    if kind == "spherical":
        return placed_camera(sensor, to_world, 1, projection="equirectangular", **lens)
    focus = sensor.number("focus_distance", sensor.number("far_clip", 1e4))
    if kind == "orthographic":
        return orthographic_camera(sensor, to_world, 2, **lens)
    if kind == "thinlens":
        sensor.require("aperture_radius")
        lens |= {"aperture_radius": sensor.number("aperture_radius", 0), "focus_distance": focus}
    right, down = (sensor.number(f"principal_point_offset_{axis}", 0) for axis in "xy")
    lens["shift"] = right + 0.0, 0.0 - down * height / width
    return placed_camera(sensor, to_world, half_width(sensor, width, height), **lens)


def read_clips(sensor: Plugin) -> tuple[float, float] | None:
    """The depths of the near and the far clipping plane, if the sensor has them."""
    if sensor.type == "spherical":
        return None
    near = sensor.number("near_clip", 0.01, checks.non_negative)
    far = sensor.number("far_clip", 1e4, checks.non_negative)
    if far <= near:
        sensor.fail(f"'far_clip' must be beyond 'near_clip' ({near:g}), not {far:g}")
    if sensor.type != "orthographic":
        return near, far
    start = near * math.hypot(*sensor.transform()[:3, 2])  # The scale moves only the ray's start.
    return start, start + far - near


def half_width(sensor: Plugin, width: int, height: int) -> float:
    """The tangent of half the horizontal field of view, from `fov` or a 35 mm `focal_length`."""
    sides = {"x": width, "y": height, "diagonal": math.hypot(width, height)}
    sides |= {"smaller": min(width, height), "larger": max(width, height)}
    side = sides[sensor.word("fov_axis", tuple(sides))]
    if sensor.has("fov"):
        fov = sensor.number("fov", 0, checks.number(0, 180, strict=True))
        return math.tan(math.radians(fov / 2)) * width / side
    node = sensor.get("focal_length", "string", "float", "integer")
    text = node.attributes["value"].strip().removesuffix("mm") if node else "50"
    millimetres = (node or sensor).call(parse_numbers, text)
    if len(millimetres) != 1 or millimetres[0] <= 0:
        sensor.fail(f"'focal_length' must be one such as '50mm', not {text!r}")
    return math.hypot(36, 24) / 2 / float(millimetres[0]) * width / sides["diagonal"]


def read_film(film: Plugin) -> s.Film:
    film.require_type(("hdrfilm", "ldrfilm", "tiledhdrfilm", "mfilm"), ("specfilm",))
    width, height = (
        film.integer("width", 768, 1, MAX_SIDE),
        film.integer("height", 576, 1, MAX_SIDE),
    )
    corner = film.integer("crop_offset_x", 0), film.integer("crop_offset_y", 0)
    crop = (*corner, film.integer("crop_width", width), film.integer("crop_height", height))
    film.ignore(*_OUTPUT_SETTINGS.split())
    if (channels := film.string("pixel_format", "rgb")).lower() not in ("rgb", "rgba"):
        film.warn(f"the image is in RGB, not {channels!r}")
    aovs = ["alpha"] if channels.lower().endswith(("rgba", "xyza", "alpha")) else []
    node = film.child("rfilter")
    pixel_filter = _read_filter(Plugin(film.document, node)) if node else "gaussian"
    tonemap = _read_tonemap(film)
    film.report_unused()
    whole = crop == (0, 0, width, height)
    return film.call(
        s.Film, (width, height), pixel_filter, None if whole else crop, tonemap, aovs=aovs
    )


def _read_tonemap(film: Plugin) -> Tonemap:
    method, gamma = film.word("tonemap_method", ("gamma", "reinhard")), film.number("gamma", -1)
    curves: dict[float, Tonemap] = {-1: "srgb", 1: "linear", 2.2: "gamma"}
    if film.number("exposure", 0) or gamma not in curves or method == "reinhard":
        film.warn("8-bit output ignores the exposure, and uses the closest available tone curve")
    return "reinhard" if method == "reinhard" else curves.get(gamma, "gamma")


def _read_filter(rfilter: Plugin) -> Filter:
    kind = rfilter.require_type(_FILTERS)
    usual = {"box": ("radius", 0.5), "tent": ("radius", 1.0), "gaussian": ("stddev", 0.5)}
    if kind not in usual or rfilter.number(*usual[kind]) != usual[kind][1]:
        rfilter.warn(f"this filter is replaced by {_FILTERS[kind]!r} of the default width")
    rfilter.ignore("B", "C", "lobes")
    rfilter.report_unused()
    return _FILTERS[kind]
