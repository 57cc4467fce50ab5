"""A small, plain scene for tests of what surrounds a render: its passes, noise and previews."""

import functools
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

import rjmlt
from rjmlt import scene as s
from rjmlt._runtime.noise import dark_level

FLOOR_COLOR = (0.7, 0.5, 0.3)


@functools.cache
def stage() -> s.Scene:
    """A ball on a floor that fills the view, under a lamp that is out of it."""
    floor = s.Quad(material=s.Lambert(FLOOR_COLOR), transform=s.scale(8), name="floor")
    ball = s.Sphere((0, 0.6, 0), 0.6, material=s.Lambert(0.6), name="ball")
    lamp = s.Disk((2, 2.5, 0), 1.5, normal=(0, -1, 0), material=s.Null(), emission=8)
    camera = s.Camera((0, 2, 3), (0, 0.2, 0), fov=35)
    return s.Scene(camera, [floor, ball, lamp], film=s.Film((32, 24), "box"), max_depth=3)


def brightened(factor: float) -> s.Scene:
    """`stage`, with its lamp's light multiplied by `factor`."""
    *others, lamp = stage().shapes
    return replace(stage(), shapes=[*others, replace(lamp, emission=8 * factor)])


@functools.cache
def _converged() -> NDArray[np.float32]:
    return rjmlt.render(stage(), "pt", 1024, seed=99).image


def true_noise(image: NDArray[np.float32]) -> float:
    """The root of the relative MSE of an image of `stage`, as `stats.noise` estimates it."""
    dark = dark_level(_converged())
    return float(np.sqrt(np.mean((image - _converged()) ** 2 / (_converged() ** 2 + dark**2))))
