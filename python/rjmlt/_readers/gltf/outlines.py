"""Finds the shells that draw a cartoon's outlines.

Such an "inverted hull" is a black, single-sided copy of a model, a little larger and turned inside
out. The camera sees only its far side, around the model. As a real surface, it would keep all
light away from the model.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np

from rjmlt import scene as s
from rjmlt._files.text_numbers import Floats
from rjmlt._readers import texture_math
from rjmlt._readers.contents import Contents
from rjmlt._readers.triangles import corners_of, normals_of
from rjmlt.scene._bounds import each_box, overlap, union

_BLACK = 0.04  # The albedo of charcoal. Artists seldom draw outlines in pure black.
_WIDEST_GAP = 0.05  # Between a shell and its model, as a share of the shell's diagonal.
_RAYS = 16


def mark_outlines(contents: Contents) -> None:
    contents.shapes = _marked(contents.shapes)
    contents.instances = [
        dataclasses.replace(group, shapes=_marked(group.shapes)) for group in contents.instances
    ]


def _marked(shapes: Sequence[s.Shape]) -> list[s.Shape]:
    black = {m for m in shapes if isinstance(m, s.Mesh) and m.sides == "front" and _is_black(m)}
    model = [m for m in shapes if isinstance(m, s.Mesh) and m not in black]
    if not black or not model:
        return list(shapes)
    boxes = each_box(model, ())
    return [
        dataclasses.replace(shape, material=s.Null(), bump=None, sides="outline")
        if isinstance(shape, s.Mesh) and shape in black and _wraps(shape, model, boxes)
        else shape
        for shape in shapes
    ]


def _is_black(shape: s.Shape) -> bool:
    material = shape.material
    if shape._emits() or not material._is_opaque():
        return False
    if isinstance(material, s.Principled):
        return texture_math.peak(material.base_color) <= _BLACK
    return isinstance(material, s.Null)


def _wraps(shell: s.Mesh, model: list[s.Mesh], boxes: Floats) -> bool:
    """Whether the shell faces inwards, and most of it lies close over the model, front to front."""
    (box,) = each_box([shell], ())
    gap = _WIDEST_GAP * float(np.linalg.norm(box[1] - box[0]))
    if not (near := overlap(box + np.array([[-gap], [gap]]), boxes)).any():
        return False
    corners = corners_of(shell)
    normals, centers = normals_of(corners), corners.mean(axis=1)
    if np.vdot(normals, centers - union(boxes[near]).mean(axis=0)) >= 0:
        return False
    areas = np.linalg.norm(normals, axis=1)
    total = np.cumsum(areas)
    picked = np.searchsorted(total, (np.arange(_RAYS) + 0.5) / _RAYS * total[-1])
    targets = np.concatenate([corners_of(model[i]) for i in np.flatnonzero(near)])
    extents = np.stack([targets.min(axis=1), targets.max(axis=1)], axis=1)
    hits = 0
    for i in picked:
        ends = np.array([centers[i], centers[i] + normals[i] * (gap / areas[i])])
        hits += _meets_a_front(ends, targets[overlap(np.sort(ends, axis=0), extents)])
    return 2 * hits > _RAYS


def _meets_a_front(ends: Floats, corners: Floats) -> bool:
    """Whether a segment passes through any triangle from its front. It must not start on it."""
    step, toward = ends[1] - ends[0], corners - ends[0]
    normals = normals_of(corners)
    depth, advance = np.einsum("ij,ij->i", toward[:, 0], normals), normals @ step
    inside = (np.cross(toward, np.roll(toward, -1, axis=1)) @ step <= 0).all(axis=1)
    return bool((inside & (advance <= depth) & (depth < 1e-3 * advance)).any())
