"""Mesh readers, and the choice among them by a file's suffix."""

from collections.abc import Callable
from pathlib import Path

from rjmlt._errors import SceneError
from rjmlt._files.meshes.geometry import Geometry
from rjmlt._files.meshes.obj import read_obj
from rjmlt._files.meshes.ply import read_ply
from rjmlt._files.meshes.serialized import read_first
from rjmlt._files.meshes.wo3 import read_wo3

READERS: dict[str, Callable[[Path], Geometry]] = {
    ".obj": read_obj,
    ".ply": read_ply,
    ".serialized": read_first,
    ".wo3": read_wo3,
}


def suffix_of(path: Path) -> str:
    """The file's suffix in lower case, ignoring a final ".gz"."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def read_mesh(path: Path) -> Geometry:
    """Reads a mesh with finite vertices and valid indices, or raises SceneError."""
    reader = READERS.get(suffix_of(path))
    if reader is None:
        raise SceneError(f"{path}: the name of a mesh file must end in {', '.join(READERS)}")
    return reader(path)
