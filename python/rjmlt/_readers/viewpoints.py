"""Builds cameras from transforms, frames a scene that has none, and adds clipping planes."""

import dataclasses
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rjmlt import scene as s
from rjmlt._arrays import Matrix
from rjmlt._errors import Invalid
from rjmlt._files.place import Place
from rjmlt._readers.contents import finite
from rjmlt._readers.texture_math import FLIP_U, moved
from rjmlt.scene._bounds import bounding_box, transformed_boxes
from rjmlt.scene._checks import Vector
from rjmlt.scene._transforms import (
    axis_lengths,
    frame,
    handedness,
    is_singular,
    is_skewed,
    is_stretched,
    unit,
)


def look_at(origin: Vector, target: Vector, up: Vector) -> Matrix:
    """The rotation and translation that take +z to the target and +y towards `up`."""
    if math.dist(origin, target) == 0:
        raise Invalid("its target is the same as its origin")
    forward = unit(np.subtract(target, origin))
    across = np.cross(up, forward)
    if not math.hypot(*across) > 1e-9 * math.hypot(*up):
        raise Invalid("its up vector is zero, or parallel to the line of sight")
    matrix = np.eye(4)
    matrix[:3] = np.transpose([unit(across), np.cross(forward, unit(across)), forward, origin])
    return matrix


def placed_camera(place: Place, to_world: Matrix, half_width: float, **lens: Any) -> s.Camera:
    """The camera whose frame is `to_world`, with +x to the right, +y up and +z ahead.

    `half_width` is the tangent of half the horizontal field of view.
    """
    if is_singular(finite(place, to_world)):
        place.fail("its transform flattens space; is a scale zero?")
    if is_stretched(to_world) or is_skewed(to_world):
        place.warn("the uneven scale or shear of its transform is ignored")
    right, up, forward, position = to_world[:3].T
    scale = math.hypot(*forward)
    for length in lens.keys() & {"aperture_radius", "focus_distance"}:
        lens[length] *= scale
    fov = math.degrees(2 * math.atan(half_width))
    mirrored = bool(np.cross(forward, up) @ right < 0)
    target = position + forward / scale
    return place.call(s.Camera, position, target, up, fov, mirrored=mirrored, **lens)


def orthographic_camera(place: Place, to_world: Matrix, width: float, **lens: Any) -> s.Camera:
    """As `placed_camera`. The view is `width` wide before the transform, which may scale it."""
    across, upwards, _ = axis_lengths(finite(place, to_world))
    if is_singular(to_world):
        place.fail("its transform flattens space; is a scale zero?")
    if not math.isclose(across, upwards, rel_tol=1e-3):
        place.warn("pixels are square, so the height of the view follows from its width")
    rigid = to_world / np.append(axis_lengths(to_world), 1)
    return placed_camera(place, rigid, 1, projection="orthographic", width=width * across, **lens)


def projected(image: s.Texture, to_world: Matrix) -> dict[str, Any]:
    """The keywords `image` and `up` of a light that shines along the +z of `to_world`.

    The given `image` has u along +x and v along +y.
    """
    flips = handedness(to_world) > 0  # Seen along +z, +x is on the left.
    return {"image": moved(image, FLIP_U) if flips else image, "up": to_world[:3, 1]}


def framing_camera(
    shapes: Sequence[s.Shape], instances: Sequence[s.Instances], up: Vector, aspect: float
) -> s.Camera:
    """A view of everything from the front, a little to the right and above."""
    box = bounding_box(shapes, instances)
    if box is None or not (box[1] > box[0]).any():
        box = np.array([[-1.0] * 3, [1.0] * 3])
    above = unit(up)
    right = frame(above)[0] if abs(above[0]) > 0.9 else unit((1, 0, 0) - above[0] * above)
    back = unit(0.45 * right + 0.35 * above + np.cross(right, above))
    centre, fov = box.mean(axis=0), 35.0
    corners = np.array(list(itertools.product(*box.T))) - centre
    x, y, z = (corners @ look_at(np.zeros(3), back, above)[:3, :3]).T
    reach = np.maximum(np.abs(x), np.abs(y) * aspect) / math.tan(math.radians(fov / 2))
    return s.Camera(centre + back * (z + 1.05 * reach).max(), centre, above, fov)


def clipped(scene: s.Scene, near: float, far: float) -> s.Scene:
    """The scene with those of a near and a far clipping plane that might hide a shape.

    Every file has both, and a camera without them is faster.
    """
    camera, (width, height) = scene.camera, scene.film.resolution
    to_camera = np.eye(4)
    to_camera[:3] = camera._axes() @ np.column_stack([np.eye(3), np.negative(camera.position)])
    sides = np.array([1, height / width]) + 2 * np.abs(camera.shift)
    half = near * np.append(sides * math.tan(math.radians(camera.fov / 2)), 0.5)
    if camera.projection == "orthographic":
        half[:2] = sides * camera._width() / 2
    to_camera[2, 3] -= near / 2  # The space before the near plane is now within `half` of 0.

    hides_near = hides_far = False
    groups = [(scene.shapes, np.eye(4)[None])] if scene.shapes else []
    groups += [
        ([one], np.asarray(each.transforms)) for each in scene.instances for one in each.shapes
    ]
    for shapes, transforms in groups:  # Either of the two has only one item.
        matrices = to_camera @ transforms @ np.array([shape.transform for shape in shapes])
        boxes = np.array([shape._box() for shape in shapes])
        low, high = transformed_boxes(boxes, matrices).transpose(1, 0, 2)
        hides_far |= high[:, 2].max(initial=-np.inf) + near / 2 > far
        for index in np.flatnonzero(((low < half) & (high > -half)).all(axis=1)).tolist():
            hides_near = hides_near or _touches(shapes[index % len(shapes)], matrices[index], half)
    if not hides_near and not hides_far:
        return scene
    camera = dataclasses.replace(camera, near=near * hides_near, far=far if hides_far else None)
    return dataclasses.replace(scene, camera=camera)


def _touches(shape: s.Shape, matrix: Matrix, half: Matrix) -> bool:
    """Whether a shape may reach into the box within `half` of the origin."""
    if isinstance(shape, s.Mesh):
        corners = (shape.positions @ matrix[:3, :3].T + matrix[:3, 3])[shape.triangles]
        corners = corners[
            ((corners.min(axis=1) < half) & (corners.max(axis=1) > -half)).all(axis=1)
        ]
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        return bool((np.abs((normals * corners[:, 0]).sum(axis=1)) < np.abs(normals) @ half).any())
    to_shape = np.linalg.inv(matrix)
    centre, reach = to_shape[:3, 3], np.abs(to_shape[:3, :3]) @ half
    if isinstance(shape, s.Quad):
        return bool((np.abs(centre) < reach + np.array([0.5, 0, 0.5])).all())
    if isinstance(shape, s.Disk):
        return bool(abs((centre - shape.center) @ unit(shape.normal)) < math.hypot(*reach))
    if isinstance(shape, s.Sphere | s.Cylinder):
        outwards = centre - shape.center
        if isinstance(shape, s.Cylinder):
            outwards = np.cross(outwards, unit(shape.axis))
        return abs(math.hypot(*outwards) - shape.radius) < math.hypot(*reach)
    return True
