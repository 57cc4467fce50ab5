"""Mitsuba's emitters."""

import dataclasses

import numpy as np

from rjmlt import scene as s
from rjmlt._readers import texture_math
from rjmlt._readers.contents import finite
from rjmlt._readers.mitsuba.plugin import Plugin
from rjmlt._readers.mitsuba.textures import TextureReader, curve
from rjmlt._readers.texture_files import image_texture
from rjmlt.scene import _checks as checks

_TYPES = ("area", "point", "spot", "directional", "constant", "envmap")
_UNSUPPORTED = (
    "sun",
    "sky",
    "sunsky",
    "timed_sunsky",
    "projector",
    "directionalarea",
    "collimated",
)
# A map's u starts at -z in Mitsuba, and at -x in the core.
_QUARTER_TURN = np.array([[0.0, 0, -1, 0], [0, 1, 0, 0], [1, 0, 0, 0], [0, 0, 0, 1]])


def read_emission(emitter: Plugin, textures: TextureReader) -> s.Texture:
    """The radiance of an emitter inside a shape."""
    if emitter.require_type(_TYPES, _UNSUPPORTED) != "area":
        emitter.fail(f"a shape takes an 'area' emitter, not {emitter.type!r}")
    emitter.ignore("sampling_weight")
    radiance = textures.read(emitter, "radiance", 1.0, "light")
    emitter.report_unused()
    return radiance


def read_light(emitter: Plugin, textures: TextureReader) -> s.Light:
    kind = emitter.require_type(_TYPES, _UNSUPPORTED)
    emitter.ignore("sampling_weight")
    to_world = finite(emitter, emitter.transform())
    _, _, ahead, position = to_world[:3].T
    if kind == "point":
        intensity = textures.color(emitter, "intensity", 1, "light")
        return s.PointLight(emitter.vector("position", position), intensity)
    if kind == "spot":
        if emitter.get("texture"):
            emitter.warn("a spot light cannot project a texture, so that is left out")
        cutoff = emitter.number("cutoff_angle", 20)
        beam = min(emitter.number("beam_width", 0.75 * cutoff), cutoff)
        intensity = textures.color(emitter, "intensity", 1, "light")
        return s.SpotLight(position, ahead, intensity, beam, cutoff)
    if kind == "directional":
        irradiance = textures.color(emitter, "irradiance", 1, "light")
        return s.DirectionalLight(-emitter.vector("direction", ahead), irradiance)
    if kind == "constant":
        return s.Environment(textures.color(emitter, "radiance", 1, "light"))
    if kind == "area":
        emitter.fail("an 'area' emitter must stand inside a <shape>")
    return s.Environment(_map(emitter), to_world @ _QUARTER_TURN)


def _map(emitter: Plugin) -> s.Texture:
    """It repeats around the horizon, but not across the poles."""
    emitter.ignore("cache", "mis_compensation")
    place, name = emitter.filename()
    image = image_texture(
        place, emitter.document.assets, emitter.folders, name, "color", curve(emitter)
    )
    height, width, _ = image.pixels.shape
    rows = height if emitter.legacy else height - 1  # Mitsuba 3 puts the outer rows on the poles.
    image = dataclasses.replace(
        image,
        pixels=np.pad(image.pixels, ((0, 0), (1, 1), (0, 0)), "wrap"),
        clamp=True,
        uv_transform=[
            (width / (width + 2), 0, 1 / (width + 2)),
            (0, rows / height, (1 - rows / height) / 2),
        ],
    )
    return texture_math.scaled(image, emitter.number("scale", 1, checks.non_negative))
