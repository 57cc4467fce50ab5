"""Readers that turn scene files into scene objects. Each hides its format's conventions."""

import contextlib
import gc
import numbers
import os
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from rjmlt._errors import Invalid, Losses, SceneError, collecting_losses, suggestion, warn
from rjmlt._files import meshes
from rjmlt._files.place import Place
from rjmlt._files.reading import recording_files
from rjmlt._native import core
from rjmlt._readers.assets import Assets
from rjmlt._readers.bare_mesh import INVENTED_LIGHTS, read_bare_mesh
from rjmlt._readers.gltf import read_gltf
from rjmlt._readers.mitsuba import read_mitsuba
from rjmlt._readers.pbrt import read_pbrt
from rjmlt._readers.tungsten import read_tungsten
from rjmlt.scene import Material, Scene
from rjmlt.scene import _checks as checks

__all__ = ["load_scene", "locate", "mesh_scene", "read_scene", "shipped_scenes"]

Source = str | os.PathLike[str]
Parameters = Mapping[str, str | float | os.PathLike[str]]

_SCENE_SUFFIXES = (".json", ".xml", ".pbrt")
_GLTF_SUFFIXES = (".gltf", ".glb")
# Beside the core, which an editable install puts elsewhere than the Python source.
_SHIPPED = Path(core.__file__).parent / "_scenes"


def shipped_scenes() -> list[str]:
    """The names of the scenes that come with the package."""
    return sorted(path.parent.name for path in _SHIPPED.glob("*/scene.json"))


def load_scene(
    source: Source, *, strict: bool = False, parameters: Parameters | None = None
) -> Scene:
    """Reads a scene, with its meshes and textures.

    Args:
        source: A Mitsuba `.xml`, pbrt `.pbrt`, Tungsten `.json`, or glTF `.gltf` or `.glb` file; a
            folder that holds one; a mesh file, as for `mesh_scene`; or the name of a scene that
            comes with the package.
        strict: Refuse what would otherwise be approximated or left out.
        parameters: Values for the `$names` of a Mitsuba file, in place of its defaults.

    Raises:
        SceneError: A file is missing or invalid, or uses something unsupported.

    Warns:
        SceneWarning: Something was approximated or left out.
    """
    return _reporting(strict, lambda: read_scene(locate(source), parameters))


def mesh_scene(
    path: Source,
    *,
    material: Material | None = None,
    up: checks.Vector = (0.0, 1.0, 0.0),
    strict: bool = False,
) -> Scene:
    """A mesh file with a camera that frames it, under a soft sun and a grey sky.

    Args:
        path: An OBJ, PLY, `.serialized` or `.wo3` file.
        material: By default, those of an OBJ file's `.mtl`, or a light grey. The colours
            of vertices are not used.
        up: The direction that appears upright.
        strict: As for `load_scene`.
    """
    if material is not None and not isinstance(material, Material):
        raise TypeError(f"material must be a Material, not {checks.describe(material)}")
    try:
        upwards = checks.direction(up)
    except Invalid as cause:
        raise ValueError(f"up {cause}") from None
    file = locate(path)
    return _reporting(
        strict, lambda: _read(lambda assets: read_bare_mesh(file, assets, material, upwards))
    )


def read_scene(path: Path, parameters: Parameters | None) -> tuple[Scene, Losses]:
    values = _as_text({} if parameters is None else parameters)
    suffix = meshes.suffix_of(path)
    if suffix == ".xml":
        return _read(lambda assets: read_mitsuba(path, assets, values))
    if values:
        Place(path).fail(f"only Mitsuba files have parameters, such as {next(iter(values))!r}")
    if suffix in meshes.READERS:
        return _read(lambda assets: _mesh_as_scene(path, assets))
    if suffix in _GLTF_SUFFIXES:
        return _read(lambda assets: read_gltf(path, assets))
    if suffix not in _SCENE_SUFFIXES:
        known = ", ".join((*_SCENE_SUFFIXES, *_GLTF_SUFFIXES, *meshes.READERS))
        Place(path).fail(f"the name of a scene file must end in {known}")
    return _read(lambda assets: (read_pbrt if suffix == ".pbrt" else read_tungsten)(path, assets))


def _mesh_as_scene(path: Path, assets: Assets) -> Scene:
    """Unlike the caller of `mesh_scene`, this one has not asked for lights."""
    scene = read_bare_mesh(path, assets)
    Place(path).warn(INVENTED_LIGHTS)
    return scene


def _read(reader: Callable[[Assets], Scene]) -> tuple[Scene, Losses]:
    # NumPy's warnings are off: the scene objects refuse non-finite values, and name their location.
    with (
        contextlib.closing(Assets()) as assets,
        collecting_losses() as losses,
        recording_files() as files,
        np.errstate(all="ignore"),
        _without_garbage_collection(),
    ):
        scene = reader(assets)
        return replace(scene, files=sorted(files)), losses


@contextlib.contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Pauses the cycle collector, which would scan a large file's elements over and over."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _reporting(strict: bool, read: Callable[[], tuple[Scene, Losses]]) -> Scene:
    if not isinstance(strict, bool):
        raise TypeError(f"strict must be True or False, not {strict!r}")
    scene, losses = read()
    if strict and losses:
        others = f" (and {len(losses) - 1} more; `rjmlt info` lists them)" * (len(losses) > 1)
        raise SceneError(f"{next(iter(losses))}; strict loading refuses this{others}")
    counts = Counter(losses.values())
    for message, cause in losses.items():
        if count := counts.pop(cause, 0):
            places = "1 more place" if count == 2 else f"{count - 1} more places"
            warn(message + f" (and at {places}; `rjmlt info` lists them)" * (count > 1))
    return scene


def _as_text(parameters: object) -> dict[str, str]:
    if not isinstance(parameters, Mapping):
        raise TypeError(
            f"parameters must map names to values, not be {checks.describe(parameters)}"
        )
    for name, value in parameters.items():
        if not isinstance(name, str) or not isinstance(value, str | numbers.Real | os.PathLike):
            raise TypeError(
                f"a parameter is a name with a string or number, not {name!r}: {value!r}"
            )
    return {
        name: os.fspath(value) if isinstance(value, os.PathLike) else str(value)
        for name, value in parameters.items()
    }


def locate(source: Source) -> Path:
    """The file that `load_scene` reads."""
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"a scene is named by a path or a string, not {type(source).__name__}")
    try:
        return _locate(os.fspath(source))
    except OSError as error:
        raise SceneError(f"{os.fspath(source)}: cannot be read: {error.strerror}") from None


def _names_in(folder: Path, suffixes: tuple[str, ...]) -> list[str]:
    return sorted(path.name for path in folder.iterdir() if meshes.suffix_of(path) in suffixes)


def _locate(source: str) -> Path:
    path = Path(source)
    if path.is_file():
        return path
    inside = [path / f"scene{suffix}" for suffix in _SCENE_SUFFIXES] if source else []
    for candidate in inside:
        if candidate.is_file():
            return candidate
    shipped = shipped_scenes()
    if source in shipped:
        return _SHIPPED / source / "scene.json"
    if source and path.is_dir():
        # A glTF file beside a scene in another format is taken to be an export of it.
        found = _names_in(path, _SCENE_SUFFIXES) or _names_in(path, _GLTF_SUFFIXES)
        if len(found) == 1:
            return path / found[0]
        hint = f"; name one of {', '.join(found)}" if found else ""
        raise SceneError(
            f"{path}: this folder holds no {' or '.join(p.name for p in inside)}{hint}"
        )
    if path.suffix or len(path.parts) > 1:
        beside = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
        raise SceneError(f"{path}: there is no such file{suggestion(path.name, beside)}")
    raise SceneError(
        f"{source!r} is neither a file nor a shipped scene ({', '.join(shipped) or 'none found'})"
        f"{suggestion(source, shipped)}"
    )
