"""The triangles of a mesh, where its transform puts them."""

import numpy as np

from rjmlt._files.text_numbers import Floats
from rjmlt.scene import Mesh


def corners_of(mesh: Mesh) -> Floats:
    """The (n, 3, 3) corners of the triangles, counter-clockwise from the front."""
    linear, shift = mesh.transform[:3, :3], mesh.transform[:3, 3]
    corners: Floats = mesh.positions[mesh.triangles] @ linear.T + shift
    return corners[:, ::-1] if np.linalg.det(linear) < 0 else corners


def normals_of(corners: Floats) -> Floats:
    """The triangles' normals, each twice as long as its area."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
