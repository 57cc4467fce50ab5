"""Mitsuba's emitters."""

import dataclasses
import math

import numpy as np

from rjmlt import scene as s
from rjmlt._arrays import Matrix
from rjmlt._readers import texture_math
from rjmlt._readers.contents import finite
from rjmlt._readers.mitsuba import sunsky
from rjmlt._readers.mitsuba.plugin import Plugin
from rjmlt._readers.mitsuba.sensor import half_width
from rjmlt._readers.mitsuba.textures import TextureReader, curve
from rjmlt._readers.texture_files import image_texture
from rjmlt._readers.viewpoints import projected
from rjmlt.scene import _checks as checks
from rjmlt.scene._textures import wrapped_map
from rjmlt.scene._transforms import is_singular, is_skewed, is_stretched, rotation_part

_TYPES = ("area", "point", "spot", "projector", "directional", "constant", "envmap", *sunsky.TYPES)
_UNSUPPORTED = ("timed_sunsky", "directionalarea", "collimated")
# An environment map has u = 0 towards -z in Mitsuba, and towards -x in the core.
_QUARTER_TURN = np.array([[0.0, 0, -1, 0], [0, 1, 0, 0], [1, 0, 0, 0], [0, 0, 0, 1]])


def read_emission(emitter: Plugin, textures: TextureReader) -> s.Texture:
    """The radiance of an emitter inside a shape."""
    if emitter.require_type(_TYPES, _UNSUPPORTED) != "area":
        emitter.fail(f"a shape takes an 'area' emitter, not {emitter.type!r}")
    emitter.ignore("sampling_weight")
    radiance = textures.read(emitter, "radiance", 1.0, "light")
    emitter.report_unused()
    return radiance


def read_lights(root: Plugin, textures: TextureReader) -> list[s.Light]:
    """The emitters at the top level, except area emitters, which a shape takes by <ref>."""
    document = root.document
    attached = {
        document.target(child)
        for plugin in document.plugins
        if plugin.tag == "shape"
        for child in plugin.inside
        if child.tag == "ref"
    }
    lights = []
    for node in root.children("emitter"):
        emitter = Plugin(document, node)
        if emitter.require_type(_TYPES, _UNSUPPORTED) != "area":
            lights += emitter.call(_read_lights, emitter, textures)
            emitter.children("medium")  # The renderer works out which medium surrounds a light.
            emitter.report_unused()
        elif node not in attached:
            emitter.warn("no shape holds or refers to this 'area' emitter, so it emits nothing")
    return lights


def _read_lights(emitter: Plugin, textures: TextureReader) -> list[s.Light]:
    emitter.ignore("sampling_weight")
    to_world = finite(emitter, emitter.transform())
    if emitter.type in sunsky.TYPES:
        return sunsky.read_daylight(emitter, textures, to_world)
    return [_read_light(emitter, textures, to_world)]


def _read_light(emitter: Plugin, textures: TextureReader, to_world: Matrix) -> s.Light:
    match emitter.type:
        case "point":
            intensity = textures.color(emitter, "intensity", 1, "light")
            return s.PointLight(emitter.vector("position", to_world[:3, 3]), intensity)
        case "spot":
            return _spot(emitter, textures, to_world)
        case "projector":
            return _projector(emitter, textures, to_world)
        case "directional":
            return _directional(emitter, textures, to_world)
        case "constant":
            return s.Environment(textures.color(emitter, "radiance", 1, "light"))
        case _:
            return s.Environment(_map(emitter), _map_rotation(emitter, to_world) @ _QUARTER_TURN)


def _scales_by(to_world: Matrix, factor: float) -> bool:
    """Whether a transform multiplies every length by `factor`, within the rounding in a file."""
    linear = to_world[:3, :3] / factor
    return bool(np.abs(linear.T @ linear - np.eye(3)).max() <= 2e-3)


def _spot(emitter: Plugin, textures: TextureReader, to_world: Matrix) -> s.SpotLight:
    """Mitsuba measures the cone's angles before the transform, so a stretch deforms the cone."""
    cutoff = emitter.number("cutoff_angle", 20)
    beam = min(emitter.number("beam_width", 0.75 * cutoff), cutoff)
    _, _, axis, position = to_world[:3].T
    intensity = textures.color(emitter, "intensity", 1, "light")
    light = s.SpotLight(position, axis, intensity, beam, cutoff)

    if emitter.has("texture"):
        image = textures.read(emitter, "texture", 1.0)
        light = dataclasses.replace(light, **projected(image, to_world))
    length = math.hypot(*axis)
    if is_singular(to_world) or (emitter.legacy and not _scales_by(to_world, 1)):
        # Mitsuba 0.6 does not normalise the local direction, so even a uniform scale has an effect.
        emitter.warn("the scale of its transform is ignored, though it changes Mitsuba's cone")
    elif not _scales_by(to_world, length):
        emitter.warn("its stretched cone becomes a round one with the same cross-section")
        # The transform multiplies the area of the cross-section at unit distance by det / length^3.
        widening = math.sqrt(abs(np.linalg.det(to_world[:3, :3] / length)))
        beam, cutoff = (
            math.degrees(math.atan2(widening * math.sin(angle), math.cos(angle)))
            for angle in map(math.radians, (beam, cutoff))
        )
        return dataclasses.replace(light, inner_angle=beam, outer_angle=cutoff)
    return light


def _projector(emitter: Plugin, textures: TextureReader, to_world: Matrix) -> s.Projector:
    """The `irradiance`, times pi, is that on a wall at unit distance."""
    image = textures.read(emitter, "irradiance", 1.0, "light")
    height, width = image.pixels.shape[:2] if isinstance(image, s.Bitmap) else (1, 1)
    _, _, axis, position = to_world[:3].T
    if not _scales_by(to_world, 1):
        emitter.warn("the scale of its transform is ignored")
    return s.Projector(
        position,
        axis,
        fov=math.degrees(2 * math.atan(half_width(emitter, width, height))),
        intensity=math.pi * emitter.number("scale", 1, checks.non_negative),
        even=True,
        **projected(texture_math.moved(image, texture_math.FLIP_U @ texture_math.FLIP_V), to_world),
    )


def _directional(emitter: Plugin, textures: TextureReader, to_world: Matrix) -> s.DirectionalLight:
    irradiance = textures.color(emitter, "irradiance", 1, "light")
    axis = to_world[:3, 2]
    length = math.hypot(*axis)
    if not emitter.has("direction") and length > 0 and abs(length - 1) > 1e-3:
        if emitter.legacy:
            emitter.warn("the scale of its transform is ignored; Mitsuba 0.6 would refuse it")
        else:
            # Mitsuba 3 does not normalise the direction, so its length multiplies the cosine.
            emitter.warn(
                f"the scale of its transform multiplies the irradiance by {length:.4g}, which "
                "matches Mitsuba only on diffuse surfaces"
            )
            irradiance = irradiance * length
    return s.DirectionalLight(-emitter.vector("direction", axis), irradiance)


def _map_rotation(emitter: Plugin, to_world: Matrix) -> Matrix:
    """The transform of an environment map without its scale.

    Mitsuba looks the map up with an unnormalised direction, so any scale distorts its latitudes,
    and then its light sampling disagrees with its lookups. There is no one image to match.
    """
    if is_singular(to_world):
        return to_world  # Environment refuses it.
    if not _scales_by(to_world, 1):
        emitter.warn("the scale of its transform is ignored, though it distorts the map in Mitsuba")
    if not is_stretched(to_world) and not is_skewed(to_world):
        return to_world  # Environment ignores a uniform scale.
    rotation = to_world.copy()
    rotation[:3, :3] = rotation_part(to_world)
    return rotation


def _map(emitter: Plugin) -> s.Texture:
    """The texture of an `envmap`."""
    emitter.ignore("cache", "mis_compensation")
    place, name = emitter.filename()
    image = image_texture(
        place, emitter.document.assets, emitter.folders, name, "color", curve(emitter)
    )
    image = wrapped_map(image, rows_on_poles=not emitter.legacy)
    return texture_math.scaled(image, emitter.number("scale", 1, checks.non_negative))
