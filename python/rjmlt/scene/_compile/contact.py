"""Whether a scene's solids meet anything, so that `Scene.nested_solids` changes its image.

Where they do not, the core need not nest them, and stored samples hold with either setting. The
tests err on the side of contact.
"""

import itertools
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from rjmlt.scene._bounds import Boxes, each_box, overlap, transformed_boxes, union
from rjmlt.scene._compile.solids import outer_medium, substance_of
from rjmlt.scene._scene import Scene
from rjmlt.scene._shapes import Disk, Round, Shape, Sphere
from rjmlt.scene._transforms import unit

_Vectors: TypeAlias = NDArray[np.float64]

SHEET_OPENNESS = 2 / 3
"""A surface is a sheet if its mean normal is longer. A hemisphere has 1/2, and a plane 1."""

_MOST_PAIRED = 1024  # More shapes than this are taken to meet, as the test is quadratic.


def solids_nest(scene: Scene) -> bool:
    """Whether `nested_solids` is on, and a solid meets another, a wall or a medium.

    One with holes also counts if it may hold a lamp or the camera.
    """
    if not scene.nested_solids:
        return False
    if not (solids := _placed(scene, substance_of)):
        return solids is None
    boxes, normals = each_box(solids, ()), np.array([_mean_normal(solid) for solid in solids])
    sheets = np.linalg.norm(normals, axis=1) > SHEET_OPENNESS
    undersides = sheets & (normals[:, 1] < 0)
    eye, fog = np.array([[scene.camera.position] * 2]), outer_medium(scene)
    lowest = min(boxes[:, 0, 1].min(), eye[0, 0, 1])
    for solid, box, is_sheet, is_underside in zip(solids, boxes, sheets, undersides, strict=True):
        held = box.copy()
        if is_sheet and not is_underside:  # A pool's surface holds what lies beneath it.
            held[0, 1] = lowest
        if (overlap(box, boxes) | (overlap(held, boxes) & ~undersides)).sum() > 1:
            return True
        if solid.interior and solid.interior != scene.camera.medium and overlap(held, eye).any():
            return True
        if fog and not solid.exterior and not is_sheet:
            return True
        if solid.material._refracts_with_holes() and _holds_an_end(scene, box, is_sheet):
            return True
    return _touch_walls(scene, solids, boxes)


def camera_may_dim_lights(scene: Scene) -> bool:
    """Whether the scene has glass with holes, and the camera is in a solid, over it or under it."""
    materials = {id(shape.material): shape.material for shape in scene._all_shapes()}.values()
    if not scene.nested_solids or not any(m._refracts_with_holes() for m in materials):
        return False
    if (solids := _placed(scene, substance_of)) is None:
        return True
    boxes = each_box(solids, ())
    boxes[:, :, 1] = scene.camera.position[1]
    return any(overlap(box, np.array([[scene.camera.position] * 2])).any() for box in boxes)


def _holds_an_end(scene: Scene, box: Boxes, is_pool: bool) -> bool:
    """Whether the camera or a lamp is in a solid's box, or beneath that of a pool's surface."""
    if (lamps := _placed(scene, Shape._emits)) is None:
        return True
    places = (vars(item).get("position") for item in (scene.camera, *scene.lights))
    points = [[place] * 2 for place in places if place is not None]
    boxes = np.concatenate([each_box(lamps, ()), points])
    if is_pool:
        boxes[:, 1, 1] = np.maximum(boxes[:, 1, 1], box[0, 1])
    return bool(overlap(box, boxes).any())


def _placed(
    scene: Scene, wanted: Callable[[Shape], object], region: Boxes | None = None
) -> list[Shape] | None:
    """The wanted shapes in `region`, with a copy for each instance, or None if too many."""

    def within(boxes: Boxes) -> NDArray[np.bool_]:
        return np.ones(len(boxes), bool) if region is None else overlap(region, boxes)

    shapes = list(filter(wanted, scene.shapes))
    found = list(itertools.compress(shapes, within(each_box(shapes, ()))))
    for group in scene.instances:
        for shape in filter(wanted, group.shapes):
            places = np.asarray(group.transforms) @ shape.transform
            places = places[within(transformed_boxes(shape._box()[None], places))]
            if len(found) + len(places) > _MOST_PAIRED:
                return None
            found += map(shape._copy_at, places)
    return found if len(found) <= _MOST_PAIRED else None


def _touch_walls(scene: Scene, solids: list[Shape], boxes: Boxes) -> bool:
    """Whether the surface of another shape may coincide with that of a solid."""
    bounds = union(boxes)
    walls = _placed(scene, lambda shape: not substance_of(shape), bounds)
    if walls is None:
        return True
    wall_boxes = each_box(walls, ())
    near = np.array([overlap(box, wall_boxes) for box in boxes])
    if not near.any():
        return False
    tolerance = 1e-4 * np.abs(bounds).max()
    for i, j in np.argwhere(near):
        solid, wall = solids[i], walls[j]
        if isinstance(solid, Sphere) and isinstance(wall, Sphere):
            offset = np.linalg.norm((boxes[i] - wall_boxes[j]).mean(axis=0))
            gap = abs(solid.radius * solid._scale() - wall.radius * wall._scale())
            if max(offset, gap) <= tolerance:
                return True
        elif type(solid) is type(wall) and isinstance(solid, Round) and not isinstance(solid, Disk):
            return True  # Curved surfaces of one kind may coincide.

    # Faces lie in one plane if they have the same nearest point to an origin in general position.
    origin = bounds[1] + (bounds[1] - bounds[0]).max() * unit((3, 11, 7))

    def nearest(shapes: list[Shape], near: NDArray[np.bool_]) -> _Vectors:
        planes = map(_planes, itertools.compress(shapes, map(np.any, near)))
        points, normals = map(np.concatenate, zip(*planes, strict=True))
        along = ((points - origin) * normals).sum(axis=1) / np.square(normals).sum(axis=1)
        return np.asarray(normals * along[:, None])

    return _any_close(nearest(solids, near), nearest(walls, near.T), tolerance)


def _any_close(first: _Vectors, second: _Vectors, tolerance: float) -> bool:
    """Whether two points share a cell in one of eight grids, which are half a cell apart."""
    strides = 1, 2**17, 2**34
    for shift in itertools.product((0, 0.5), repeat=3):
        ours, theirs = (
            np.floor(points / tolerance + shift) @ strides for points in (first, second)
        )
        if np.isin(ours, theirs).any():
            return True
    return False


def _mean_normal(shape: Shape) -> _Vectors:
    normals = _planes(shape)[1]
    return np.asarray(normals.sum(axis=0) / (np.linalg.norm(normals, axis=1).sum() or 1))


def _planes(shape: Shape) -> tuple[_Vectors, _Vectors]:
    """A point of each flat face in the world, and its normal, as long as the face is large."""
    points, normals = shape._flat_faces()
    linear, shift = shape.transform[:3, :3], shape.transform[:3, 3]
    faces = normals.any(axis=1)
    return points[faces] @ linear.T + shift, normals[faces] @ np.linalg.inv(linear)
