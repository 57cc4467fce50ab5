"""pbrt's camera, film and pixel filter."""

import math

import numpy as np

from rjmlt import scene as s
from rjmlt._arrays import Matrix
from rjmlt._readers.pbrt.parameters import Parameters
from rjmlt._readers.pbrt.state import Entity
from rjmlt._readers.viewpoints import orthographic_camera, placed_camera
from rjmlt.scene import _checks as checks
from rjmlt.scene._camera import MAX_SIDE, Filter

# For each of pbrt's filters: our closest one, the radii at which the two agree, and pbrt's default
# radius.
_FILTERS: dict[str, tuple[Filter, tuple[float, ...], float]] = {
    "box": ("box", (0.5,), 0.5),
    "triangle": ("tent", (1,), 2),
    "gaussian": ("gaussian", (1.5, 2), 2),
    "mitchell": ("tent", (), 2),
    "sinc": ("tent", (), 4),
}


def read_camera(entity: Entity, film: s.Film, medium: s.Medium | None) -> s.Camera:
    params = entity.parameters()
    kinds = ("perspective", "orthographic", "spherical", "environment")
    kind = params.require_kind("camera", entity.statement.strings[0], kinds, ("realistic",))
    to_world = np.asarray(np.linalg.inv(entity.state.transform), np.float64)
    params.ignore("shutteropen", "shutterclose")
    if kind in ("spherical", "environment"):
        return _panorama(params, kind, to_world, medium)
    width, height = film.resolution
    # `fov` covers -1 to 1 in the screen window, which by default is the shorter side of the image.
    aspect = params.number("frameaspectratio", width / height, checks.positive)
    x, y = max(aspect, 1), max(1 / aspect, 1)
    left, right, bottom, top = params.vector("screenwindow", (-x, x, -y, y)).tolist()
    if not (left < right and bottom < top):
        params.fail("'screenwindow' must give the left, right, bottom and top, in rising order")
    if not math.isclose((right - left) * height, (top - bottom) * width, rel_tol=1e-3):
        params.warn("pixels are square, so the height of the view follows from its width")
    shift = np.array([left + right, bottom + top]) / (2 * (right - left))
    if kind == "orthographic":
        params.ignore("focaldistance")
        if params.number("lensradius", 0) > 0:
            params.warn("an orthographic camera has no lens, so everything is in focus")
        params.report_unused()
        return orthographic_camera(params, to_world, right - left, medium=medium, shift=shift)
    degrees = checks.number(0, 180, strict=True)
    fov = 2 * params.number(
        "halffov", params.number("fov", 90, degrees) / 2, lambda x: degrees(2 * x) / 2
    )
    lens = {
        "aperture_radius": params.number("lensradius", 0),
        "focus_distance": params.number("focaldistance", 1e6),
    }
    if lens["aperture_radius"] <= 0:  # Exporters give a pinhole any focal distance, such as 0.
        lens = {}
    half_width = math.tan(math.radians(fov / 2)) * (right - left) / 2
    params.report_unused()
    return placed_camera(params, to_world, half_width, medium=medium, shift=shift, **lens)


def _panorama(params: Parameters, kind: str, to_world: Matrix, medium: s.Medium | None) -> s.Camera:
    mappings = ("equalarea", "equirectangular")
    if kind == "spherical" and params.word("mapping", mappings) != "equirectangular":
        params.fail("only the 'mapping' 'equirectangular' is supported, which is not the default")
    params.ignore("lensradius", "focaldistance", "frameaspectratio", "screenwindow")
    params.report_unused()
    # The image has -x at its centre, and -z to the right of that.
    turn = np.array([[0.0, 0, -1, 0], [0, 1, 0, 0], [-1, 0, 0, 0], [0, 0, 0, 1]])
    return placed_camera(params, to_world @ turn, 1, projection="equirectangular", medium=medium)


def read_film(film: Entity, pixel_filter: Entity, camera: Entity, v3: bool) -> tuple[s.Film, float]:
    """The film, and the exposure: the factor by which pbrt multiplies the image."""
    params = film.parameters()
    kinds = ("rgb", "image", "gbuffer", "spectral")
    if params.require_kind("film", film.statement.strings[0], kinds) in kinds[2:]:
        params.warn("the image has only its RGB channels")
        params.ignore("coordinatesystem", "nbuckets", "lambdamin", "lambdamax")
    params.ignore("filename", "diagonal", "savefp16")
    width, height = (
        params.integer("xresolution", 1280, 1, MAX_SIDE),
        params.integer("yresolution", 720, 1, MAX_SIDE),
    )
    sides = np.array([width, width, height, height])
    bounds = params.vector("pixelbounds", (0, width, 0, height))
    if params.get("cropwindow"):
        bounds = np.ceil(
            np.multiply(params.vector("cropwindow", (0, 1, 0, 1)), sides, dtype=np.float32)
        )
    (left, right), (top, bottom) = np.sort(
        np.clip(bounds, 0, sides).astype(int).reshape(2, 2)
    ).tolist()
    if left == right or top == bottom:
        params.fail("its 'cropwindow' or 'pixelbounds' holds no pixel")
    crop = left, top, right - left, bottom - top
    if params.get("maxcomponentvalue") or params.get("maxsampleluminance"):
        params.warn("bright samples are not clamped, so the image may be brighter")
    if params.string("sensor", "cie1931") != "cie1931":
        params.warn("colours are as the CIE's observer sees them, and not as this sensor does")
    white_balance = params.number("whitebalance", 0) or None
    params.ignore("maxsampleluminance")
    exposure = (
        params.number("scale", 1, checks.non_negative)
        * params.number("iso", 100, checks.non_negative)
        / 100
    )
    if not v3:
        shutter = camera.parameters()
        duration = shutter.number("shutterclose", 1) - shutter.number("shutteropen", 0)
        if duration <= 0:
            shutter.fail("'shutterclose' must be after 'shutteropen', or no light gets in")
        exposure *= duration
    params.report_unused()
    whole = crop == (0, 0, width, height)
    return params.call(
        s.Film,
        (width, height),
        _read_filter(pixel_filter),
        None if whole else crop,
        white_balance=white_balance,
    ), exposure


def _read_filter(entity: Entity) -> Filter:
    params = entity.parameters()
    ours, exact, usual = _FILTERS[
        params.require_kind("filter", entity.statement.strings[0], _FILTERS)
    ]
    radii = {params.number(f"{axis}radius", params.number(f"{axis}width", usual)) for axis in "xy"}
    if ours == "tent" and exact and max(radii) > 1.5:
        ours = "gaussian"
    if not radii <= set(exact) or (params.number("sigma", 0.5), params.number("alpha", 2)) != (
        0.5,
        2,
    ):
        params.warn(f"this filter is replaced by {ours!r} of the default width")
    params.ignore("B", "C", "tau", "sigma", "alpha")
    params.report_unused()
    return ours
