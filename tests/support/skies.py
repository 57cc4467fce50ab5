"""Looks at the distant lights of a scene."""

import warnings

import numpy as np

import rjmlt
from rjmlt import scene as s
from rjmlt.scene._daylight.lights import solid_angle


def seen(lights, *directions):
    """The radiance from each direction, as the core renders it through a very narrow camera."""
    cameras = (s.Camera((0, 0, 0), tuple(d), up=(0.1, 0.7, 0.3), fov=0.001) for d in directions)
    scenes = (s.Scene(camera, [], lights, s.Film((1, 1), "box"), 1) for camera in cameras)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "no light path found", rjmlt.SceneWarning)
        images = [rjmlt.render(each, "pt", 1, threads=1, progress=False).image for each in scenes]
    return np.reshape(images, (-1, 3))


def parts(lights):
    """The lights with each Sky replaced by its map and its sun, which are then made only once."""
    return [p for light in lights for p in (light._lights() if type(light) is s.Sky else [light])]


def irradiance(sun):
    if isinstance(sun, s.DirectionalLight):
        return np.array(sun.irradiance)
    return np.array(sun.radiance) * solid_angle(sun.angle)
