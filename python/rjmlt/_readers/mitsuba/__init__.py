"""Reads the XML scenes of Mitsuba 0.4 to 3."""

from dataclasses import replace
from pathlib import Path

from rjmlt._readers.assets import Assets
from rjmlt._readers.mitsuba import sensor as sensors
from rjmlt._readers.mitsuba.document import Document
from rjmlt._readers.mitsuba.emitters import read_lights
from rjmlt._readers.mitsuba.integrator import DIRECT_DEPTH, read_integrator
from rjmlt._readers.mitsuba.media import MediumReader
from rjmlt._readers.mitsuba.plugin import Plugin
from rjmlt._readers.mitsuba.shapes import ShapeReader
from rjmlt._readers.mitsuba.sunsky import default_daylight
from rjmlt._readers.mitsuba.textures import TextureReader
from rjmlt._readers.viewpoints import clipped, framing_camera
from rjmlt.scene import Scene
from rjmlt.scene._scene import MAX_DEPTH

# Plugins that may stand at the top level only so that others can refer to them.
_DEFINITIONS = (
    *("bsdf", "texture", "spectrum", "medium", "phase", "volume", "subsurface"),
    *("sampler", "film", "rfilter"),
)


def read_mitsuba(path: Path, assets: Assets, parameters: dict[str, str]) -> Scene:
    document = Document(path, assets, parameters)
    root = Plugin(document, document.root)
    textures = TextureReader(document)
    media = MediumReader(document, textures)
    contents = ShapeReader(document, textures, media).read(root.children("shape"))
    shapes = contents.all_shapes()

    has_emitter = any(plugin.tag == "emitter" for plugin in document.plugins)
    lights = read_lights(root, textures)
    if not lights and not any(shape._emits() for shape in shapes):
        if root.legacy and not has_emitter:
            root.warn("the scene has no light, so it gets a sun and sky, as in Mitsuba 0.6")
            lights = default_daylight()
        else:
            root.warn("the scene has no light, so its image is black")

    film, clips = sensors.DEFAULT_FILM, None
    sensor = _chosen_sensor(root)
    if sensor is None:
        root.warn("the scene has no sensor, so it gets a camera that frames it")
        camera = root.call(framing_camera, contents.shapes, contents.instances, (0, 1, 0), 4 / 3)
    else:
        if node_of_film := sensor.child("film"):
            film = sensors.read_film(Plugin(document, node_of_film))
        camera = sensors.read_camera(sensor, film, media.read(sensor.child("medium")))
        clips = sensors.read_clips(sensor)
        sensor.children("sampler")
        sensor.report_unused()

    has_media = camera.medium is not None or any(s.interior or s.exterior for s in shapes)
    depth, crossings_count, hides = MAX_DEPTH, True, False
    aovs: list[str] = []
    if integrator := root.child("integrator"):
        plugin = Plugin(document, integrator)
        depth, crossings_count, hides, aovs = read_integrator(plugin, has_media)
    elif root.legacy:  # Mitsuba 0.6 falls back on `direct`. Mitsuba 3 has no default.
        depth = DIRECT_DEPTH
        if has_media:
            root.warn("the media are rendered, though Mitsuba's default 'direct' would ignore them")
    for tag in _DEFINITIONS:
        root.children(tag)
    root.report_unused()
    # A sky that Mitsuba 3 shows is opaque, so the image needs no alpha.
    opaque = not (root.legacy or hides) and any(light._is_sky() for light in lights)
    film = replace(film, aovs=aovs if opaque else [*aovs, *film.aovs])
    # Mitsuba 0.6 leaves out an emitter's light, and Mitsuba 3 the whole emitter.
    min_depth = 2 if hides and root.legacy and depth > 1 else 1
    if hides and min_depth == 1:
        camera = replace(camera, hide_emitters=True)
    scene = Scene(
        camera,
        contents.shapes,
        lights,
        film,
        depth,
        min_depth,
        instances=contents.instances,
        crossings_count=crossings_count,
        nested_solids=False,
        correct_normals=False,
    )
    return clipped(scene, *clips) if clips else scene


def _chosen_sensor(root: Plugin) -> Plugin | None:
    """The sensor that Mitsuba renders: the last in version 0.6, and the first in version 3."""
    nodes = root.children("sensor")
    if not nodes:
        return None
    sensor = Plugin(root.document, nodes[-1 if root.legacy else 0])
    if len(nodes) > 1:
        sensor.warn(
            f"only this {'last' if root.legacy else 'first'} of {len(nodes)} sensors is used"
        )
    return sensor
