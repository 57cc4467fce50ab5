"""Turns an attribute of a mesh file into the colours of a Mesh."""

import dataclasses

import numpy as np

from rjmlt._errors import choices
from rjmlt._files.images.srgb import srgb_to_linear
from rjmlt._files.meshes.geometry import Geometry
from rjmlt._files.place import Place

COLOR_NAMES = ("vertex_color", "face_color")


def showing(place: Place, mesh: Geometry, name: str, srgb: bool) -> Geometry:
    """The mesh with the attribute `name` as its only one, in linear RGB, for `Contents.add_mesh`.

    With `srgb`, the values are decoded, and integers run up to their type's largest value.
    """
    if name not in mesh.attributes:
        hint = choices(name, mesh.attributes) if mesh.attributes else ""
        place.fail(f"the mesh has no attribute {name!r}{hint}")
    values = mesh.attributes[name]
    if values.shape[1] == 2:
        place.fail(f"the attribute {name!r} must have 1 or 3 components, not 2")
    if not (usable := (values >= 0) & (values <= np.float32(1e30))).all():
        place.warn(f"{np.count_nonzero(~usable)} values of {name!r} are out of range, and become 0")
        values = np.where(usable, values, 0)
    if srgb:
        # Some exporters write bytes as real numbers, or in a wider type.
        wide = values.dtype.itemsize == 2 or values.max(initial=0) > 255
        is_integer = values.dtype.kind != "f" or values.max(initial=0) >= 2
        values = srgb_to_linear(
            np.minimum(values / (65535 if wide else 255 if is_integer else 1), 1)
        )
    colors = np.broadcast_to(values.astype(np.float32), (len(values), 3))
    return dataclasses.replace(mesh, attributes={name: colors}, shown=name)
