"""Glass in files that do not say what lies on each side of it: glTF and OBJ."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rjmlt import scene as s
from rjmlt._files.place import Place
from rjmlt._files.text_numbers import Floats
from rjmlt._readers import material_math, texture_math
from rjmlt._readers.contents import Contents
from rjmlt._readers.triangles import corners_of, normals_of
from rjmlt.scene._checks import Vector
from rjmlt.scene._compile.contact import SHEET_OPENNESS
from rjmlt.scene._compile.solids import substance_of
from rjmlt.scene._transforms import unit

_FLAT = 1 - 1e-6
_LEVEL = np.cos(np.radians(5))
_LEAST_IOR_OF_GLASS = 1.4  # Water has 1.33, and fused silica 1.46.


def make_windows_thin(place: Place, contents: Contents, up: Vector = (0, 1, 0)) -> None:
    """Turns each open sheet of refracting glass into a thin pane, unless it is a pool's surface."""
    contents.shapes = _with_thin_windows(place, contents.shapes, unit(up)[None])
    for index, group in enumerate(contents.instances):
        ups = np.linalg.solve(np.asarray(group.transforms)[:, :3, :3], unit(up)[:, None])[..., 0]
        shapes = _with_thin_windows(place, group.shapes, ups / _lengths(ups)[:, None])
        contents.instances[index] = dataclasses.replace(group, shapes=shapes)


def _with_thin_windows(place: Place, shapes: Sequence[s.Shape], ups: Floats) -> list[s.Shape]:
    """`ups` holds the upward direction in the shapes' space, for each place where they appear."""
    glass = [m for m in shapes if isinstance(m, s.Mesh) and substance_of(m) and not m.interior]
    if not glass:
        return list(shapes)
    ends = np.cumsum([len(mesh.triangles) for mesh in glass])
    panes: dict[s.Shape, NDArray[np.bool_]]
    panes = dict(zip(glass, np.split(_are_windows(glass, ups), ends[:-1]), strict=True))
    result: list[s.Shape] = []
    for shape in shapes:
        if not isinstance(shape, s.Mesh) or shape not in panes or not panes[shape].any():
            result.append(shape)
            continue
        thin = _thin(place, shape.material)
        for faces, material in ((panes[shape], thin), (~panes[shape], shape.material)):
            if faces.any():
                colors = None if shape.face_colors is None else shape.face_colors[faces]
                part: dict[str, Any] = {"triangles": shape.triangles[faces], "face_colors": colors}
                result.append(dataclasses.replace(shape, material=material, **part))
    return result


def _are_windows(meshes: list[s.Mesh], ups: Floats) -> NDArray[np.bool_]:
    """For each triangle of the meshes, whether the connected surface that it is in is a window."""
    corners = np.concatenate([corners_of(mesh) for mesh in meshes])
    surface = _components(corners)
    normals = normals_of(corners)
    weights = _lengths(normals)
    area = np.maximum(np.bincount(surface, weights), 1e-300)

    def means(values: Floats) -> Floats:
        return np.stack([np.bincount(surface, column) / area for column in values.T], axis=1)

    normal, center = means(normals), means(corners.mean(axis=1) * weights[:, None])
    openness = _lengths(normal)
    watery = [_looks_like_water(mesh) for mesh in meshes]
    liquid = np.bincount(surface, np.repeat(watery, [len(m.triangles) for m in meshes])) > 0
    level = (np.abs(normal @ ups.T) > _LEVEL * openness[:, None]).all(axis=1)
    sheet = openness > SHEET_OPENNESS
    sheet[sheet] = ~_form_slabs(normal[sheet], center[sheet], np.sqrt(area[sheet] / 2))
    windows: NDArray[np.bool_] = (sheet & ~(level & (liquid | (openness < _FLAT))))[surface]
    return windows


def _looks_like_water(mesh: s.Mesh) -> bool:
    substance = substance_of(mesh)
    return mesh.bump is not None or (substance is not None and substance.ior < _LEAST_IOR_OF_GLASS)


def _form_slabs(normals: Floats, centers: Floats, widths: Floats) -> NDArray[np.bool_]:
    """Which sheets have another close behind them, back to back: thick glass without its rim."""
    order = np.argsort(along := centers @ unit((3, 11, 7)))
    reach, paired = widths / 10, np.zeros(len(widths), bool)
    spans = np.searchsorted(along[order], np.column_stack([along - reach, along + reach]))
    for i, (start, stop) in enumerate(spans):
        near = order[start:stop]
        steps = centers[near] - centers[i]
        behind = (steps @ normals[i] < 0) & (_lengths(steps) < reach[i])
        paired[i] = (behind & (_lengths(normals[near] + normals[i]) < 0.1)).any()
    return paired


def _components(corners: Floats) -> NDArray[np.intp]:
    """Numbers the triangles by connected component. Corners at one place are one vertex."""
    points = np.float32(corners.reshape(-1, 3)) + np.float32(0)  # Turns -0 into 0.
    keys = np.ascontiguousarray(points).view("V12")[:, 0]
    triangles = np.unique(keys, return_inverse=True)[1].reshape(-1, 3)
    # Each round hooks the roots of a triangle's corners to the least, and then flattens the trees.
    root = np.arange(triangles.max() + 1)
    while (np.ptp(roots := root[triangles], axis=1) > 0).any():
        np.minimum.at(root, roots.ravel(), np.repeat(roots.min(axis=1), 3))
        while (root != (above := root[root])).any():
            root = above
    return np.unique(roots[:, 0], return_inverse=True)[1]


def _lengths(vectors: Floats) -> Floats:
    return np.asarray(np.linalg.norm(vectors, axis=-1))


def _thin(place: Place, material: s.Material) -> s.Material:
    def pane(glass: s.Dielectric | s.Principled) -> s.Material:
        if not glass._refracts():
            return glass
        if isinstance(glass, s.Principled):
            return dataclasses.replace(glass, thin=True)
        tint = texture_math.product(place, glass.transmission_tint, glass.transmission_tint)
        if not texture_math.peak(glass.roughness):
            return s.ThinSheet(ior=glass.ior, polarized=False, transmission_tint=tint)
        root = texture_math.pointwise(place, lambda x: np.minimum(x, 1) ** 0.5, glass.roughness)
        return s.Principled(
            base_color=tint, roughness=root, ior=glass.ior, transmission=1, thin=True
        )

    thin: s.Material = material_math.replaced(material, s.Dielectric | s.Principled, pane)
    return thin
