"""Axis-aligned bounding boxes, each an array of its low and its high corner."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rjmlt.scene._instances import Instances
from rjmlt.scene._shapes import Shape

Boxes = NDArray[np.float64]


def transformed_boxes(boxes: Boxes, transforms: NDArray[np.float64]) -> Boxes:
    """The (n, 2, 3) bounds of (n or 1, 2, 3) `boxes` under (n, 4, 4) `transforms`."""
    terms = transforms[:, None, :3, :3] * boxes[:, :, None, :]  # Shape, corner, row, column.
    ends = terms.min(axis=1).sum(axis=2), terms.max(axis=1).sum(axis=2)
    return np.asarray(np.stack(ends, axis=1) + transforms[:, None, :3, 3])


def bounding_box(shapes: Sequence[Shape], instances: Sequence[Instances] = ()) -> Boxes | None:
    """The box around everything, or None if there is nothing."""
    boxes = each_box(shapes, instances)
    return union(boxes) if len(boxes) else None


def union(boxes: Boxes) -> Boxes:
    return np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])


def overlap(box: Boxes, boxes: Boxes) -> NDArray[np.bool_]:
    """Which of the (n, 2, 3) `boxes` meet `box`, or miss it by little more than rounding."""
    slack = 1e-4 * np.abs(box).max() + 1e-3 * (box[1] - box[0]).max()
    return np.asarray(((boxes[:, 0] <= box[1] + slack) & (box[0] - slack <= boxes[:, 1])).all(1))


def each_box(shapes: Sequence[Shape], instances: Sequence[Instances]) -> Boxes:
    """The (n, 2, 3) boxes of the shapes, and then of the instances."""
    parts = [np.zeros((0, 2, 3))]
    if shapes:
        own = np.array([shape._box() for shape in shapes])
        parts.append(transformed_boxes(own, np.array([shape.transform for shape in shapes])))
    for group in instances:
        if (box := bounding_box(group.shapes)) is not None:
            parts.append(transformed_boxes(box[None], np.asarray(group.transforms)))
    return np.concatenate(parts)
