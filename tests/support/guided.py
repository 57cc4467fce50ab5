"""The light samplers of `rjmlt+`, which the core binds but `rjmlt.sampling` does not offer."""

import numpy as np

from rjmlt import sampling
from rjmlt import scene as s
from rjmlt._native import core
from rjmlt.sampling._bound import BoundSampler
from rjmlt.sampling._in_scene import bind_scene


def clustered_points(count: int, spread: float) -> np.ndarray:
    """Points in the unit square: most in two clusters of this size, and the rest anywhere."""
    rng = np.random.default_rng(0)
    centres = np.array([(0.3, 0.6), (0.8, 0.1)])[rng.integers(2, size=count)]
    points = (centres + spread * rng.standard_normal((count, 2))) % 1
    return np.where(rng.random((count, 1)) < 0.1, rng.random((count, 2)), points)


def quadtree(count: int, spread: float) -> BoundSampler:
    return BoundSampler(core.quadtree(clustered_points(count, spread), 0.2))


def guided(scene: s.Scene) -> "core.Stage":
    """The scene with direct light sampling, and an emission guide that favours its first lights."""
    lights = np.random.default_rng(1).random(400) ** 2
    return bind_scene(scene).guided(np.column_stack([lights, clustered_points(400, 0.1)]))


def guided_point(scene: s.Scene) -> BoundSampler:
    """As `sampling.LightPoint`."""
    return BoundSampler(guided(scene).light_point())


def guided_ray(scene: s.Scene) -> BoundSampler:
    """As `sampling.LightRay`, from some point on a light."""
    *position, part = guided_point(scene).sample([[0.5, 0.3, 0.4]])[0]
    return BoundSampler(guided(scene).light_ray(position, int(part)))


class GuidedPaths(sampling.Paths):
    """Paths as the chains of `rjmlt+` trace them."""

    def __init__(self, scene: s.Scene, length: int) -> None:
        super().__init__(scene, length)
        self._native = core.Paths(guided(scene), length)
