"""Reads the XML scenes of Mitsuba 0.4 to 3."""

from pathlib import Path

from rjmlt._readers.assets import Assets
from rjmlt._readers.mitsuba import sensor as sensors
from rjmlt._readers.mitsuba.document import Document
from rjmlt._readers.mitsuba.emitters import read_light
from rjmlt._readers.mitsuba.media import MediumReader
from rjmlt._readers.mitsuba.plugin import Plugin
from rjmlt._readers.mitsuba.shapes import ShapeReader
from rjmlt._readers.mitsuba.textures import TextureReader
from rjmlt._readers.viewpoints import framing_camera, warn_of_clipping
from rjmlt.scene import Scene
from rjmlt.scene import _checks as checks
from rjmlt.scene._scene import MAX_DEPTH

_DEFINITIONS = ("bsdf", "texture", "spectrum", "medium", "phase", "volume", "subsurface")


def read_mitsuba(path: Path, assets: Assets, parameters: dict[str, str]) -> Scene:
    document = Document(path, assets, parameters)
    root = Plugin(document, document.root)
    textures = TextureReader(document)
    media = MediumReader(document, textures)
    contents = ShapeReader(document, textures, media).read(root.children("shape"))
    shapes = contents.all_shapes()

    lights = []
    for node in root.children("emitter"):
        emitter = Plugin(document, node)
        lights.append(emitter.call(read_light, emitter, textures))
        emitter.children("medium")  # The renderer finds it.
        emitter.report_unused()
    if not lights and not any(shape._emits() for shape in shapes):
        root.warn("the scene has no light, so its image is black")

    film, clips = sensors.DEFAULT_FILM, None
    cameras = root.children("sensor")
    first, others = next(iter(cameras), None), cameras[1:]
    if first is None:
        root.warn("the scene has no sensor, so it gets a camera that frames it")
        camera = root.call(framing_camera, contents.shapes, contents.instances, (0, 1, 0), 4 / 3)
    else:
        sensor = Plugin(document, first)
        if others:
            sensor.warn(f"only this first of {len(others) + 1} sensors is used")
        if node_of_film := sensor.child("film"):
            film = sensors.read_film(Plugin(document, node_of_film))
        camera = sensors.read_camera(sensor, film, media.read(sensor.child("medium")))
        clips = [
            sensor.number(*c, checks.non_negative) for c in (("near_clip", 0.01), ("far_clip", 1e4))
        ]
        sensor.children("sampler")
        sensor.report_unused()

    depth, counted = MAX_DEPTH, True
    if integrator := root.child("integrator"):
        has_media = camera.medium is not None or any(s.interior or s.exterior for s in shapes)
        depth, counted = sensors.read_depth(Plugin(document, integrator), has_media)
    for tag in (*_DEFINITIONS, "sampler", "film"):
        root.children(tag)
    root.report_unused()
    scene = Scene(
        camera,
        contents.shapes,
        lights,
        film,
        depth,
        instances=contents.instances,
        crossings_count=counted,
    )
    if first and clips:
        warn_of_clipping(first, scene, *clips)
    return scene
