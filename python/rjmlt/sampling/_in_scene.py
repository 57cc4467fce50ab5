"""The samplers of a scene: its camera, its lights, and what lies along a ray."""

from numpy.typing import ArrayLike

from rjmlt import _arguments
from rjmlt._native import core
from rjmlt._runtime.settings import usable_cores
from rjmlt.sampling._bound import BoundSampler, vector
from rjmlt.scene import Scene
from rjmlt.scene._compile import compile_scene


def bind_scene(scene: Scene) -> "core.Stage":
    if not isinstance(scene, Scene):
        raise TypeError(f"scene must be a Scene, as from rjmlt.load_scene, not {scene!r}")
    resolution = scene.film.resolution
    crop = scene.film.crop or (0, 0, *resolution)
    return core.Stage(compile_scene(scene, usable_cores()), resolution, crop, scene.max_depth)


class CameraPoint(BoundSampler):
    """Makes a point (x, y, z) on the lens, by area. A pinhole's has the probability one."""

    def __init__(self, scene: Scene) -> None:
        super().__init__(bind_scene(scene).camera_point())


class CameraRay(BoundSampler):
    """Makes a direction (x, y, z), by solid angle, from a `point` that CameraPoint made.

    Its numbers are the position on the film or its crop window, from the left and from the top.
    An orthographic camera has one direction, so it makes the point where its ray starts, by area.
    """

    def __init__(self, scene: Scene, point: ArrayLike) -> None:
        super().__init__(bind_scene(scene).camera_ray(vector("point", point)))


class LightPoint(BoundSampler):
    """Picks a light with its first number, and a point (x, y, z, part) on it with the other two.

    `part` numbers the emitting triangles and analytic shapes, the lights without extent, and the
    sky: all suns and environments together. For a distant light, (x, y, z) is the direction
    towards it. Densities include the choice of light. They are by area, by solid angle for the sky,
    and probabilities for lights without extent.

    Without a `receiver`, this is how light subpaths start. With one, it is how next-event
    estimation lights that point (x, y, z): on a surface with the unit `normal`, or else in a
    medium. A sample then fails if its numbers lead only to lights that face away.
    """

    def __init__(
        self, scene: Scene, receiver: ArrayLike | None = None, normal: ArrayLike | None = None
    ) -> None:
        if receiver is not None:
            facing = None if normal is None else vector("normal", normal)
            super().__init__(
                bind_scene(scene).direct_light_point(vector("receiver", receiver), facing)
            )
        elif normal is None:
            super().__init__(bind_scene(scene).light_point())
        else:
            raise ValueError("a normal needs a receiver")


class LightRay(BoundSampler):
    """Makes a direction (x, y, z), by solid angle, from a `point` that LightPoint made.

    A distant light's direction is fixed, so for one it makes the ray's origin instead, by area.
    """

    def __init__(self, scene: Scene, point: ArrayLike) -> None:
        *position, part = vector("point", point, 4)
        if not part.is_integer():
            raise ValueError(f"the point's part must be an integer, not {part}")
        super().__init__(
            bind_scene(scene).light_ray(position, _arguments.integer("part", int(part), 0))
        )


class Segment(BoundSampler):
    """Where a ray from the centre of the lens ends, along the unit vector `direction`.

    Its three numbers decide the see-through surfaces, the colour channel and the distance. A sample
    is (distance, 0) in a medium, by length; (distance, 1) on a surface; or (0, 2) in the sky. A ray
    fails if it leaves a scene without a sky, or if its throughput becomes zero.
    """

    def __init__(self, scene: Scene, direction: ArrayLike) -> None:
        super().__init__(bind_scene(scene).segment(vector("direction", direction)))
