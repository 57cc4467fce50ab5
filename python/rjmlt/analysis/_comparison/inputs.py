"""Validates, names and loads the scenes, methods and reference files of a comparison."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TypeAlias

from rjmlt._errors import InputError
from rjmlt._files.images import read_image
from rjmlt._readers import load_scene
from rjmlt._runtime.integrators import Integrator, as_integrator
from rjmlt._runtime.settings import Settings, Size
from rjmlt.analysis._metrics import Reference
from rjmlt.scene import Scene

PathLike: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = Scene | PathLike

REFERENCE_BESIDE = "reference.exr"


@dataclass(frozen=True)
class LoadedScene:
    """A loaded scene, with the size of its images and its reference, if that is a file."""

    name: str
    scene: Scene
    size: Size
    reference: Reference | None
    reference_name: str | None


def name_methods(integrators: object) -> dict[str, Integrator]:
    given = _items("integrators", integrators, (str, Integrator))
    methods = [as_integrator(item) for _, item in given]
    names = (name or label(method) for (name, _), method in zip(given, methods, strict=True))
    return dict(zip(_distinct(names), methods, strict=True))


def name_scenes(scenes: object) -> dict[str, Source]:
    names, sources = [], []
    for name, source in _items("scenes", scenes, (str, os.PathLike, Scene)):
        if not isinstance(source, Scene | str | os.PathLike):
            raise TypeError(f"a scene must be a Scene, a path or a name, not {source!r}")
        names.append(name or _scene_name(source))
        sources.append(source)
    return dict(zip(_distinct(names), sources, strict=True))


def label(integrator: Integrator) -> str:
    """The name, with the settings that are not the default ones, as on the command line."""
    usual, numbers = type(integrator)()._numbers(), integrator._numbers()
    changed = []
    for field in fields(integrator):
        if numbers.get(field.name) != usual.get(field.name):
            value = getattr(integrator, field.name)
            changed.append(f"{field.name}={'[...]' if isinstance(value, tuple) else value}".lower())
    return integrator.name + (":" + ",".join(changed) if changed else "")


def reference_files(
    sources: Mapping[str, Source], reference: object, beside: bool
) -> Sequence[Path | None]:
    """For each scene, its reference, or None if that is to be rendered."""
    if beside and reference is not None:
        raise ValueError("give either reference files or references_beside, not both")
    if beside:
        return [_beside(name, source) for name, source in sources.items()]
    if reference is None:
        return [None] * len(sources)
    files = list(reference) if isinstance(reference, list | tuple) else [reference]
    paths = [Path(file) for file in files if isinstance(file, str | os.PathLike)]
    if len(paths) != len(files):
        raise TypeError(f"reference must be a path or a list of paths, not {reference!r}")
    if len(paths) != len(sources):
        raise ValueError(
            f"there are {len(sources)} scenes and {len(paths)} references: give one for each "
            f"scene, or take the {REFERENCE_BESIDE} beside each with references_beside"
        )
    return paths


def load_with_reference(
    name: str, source: Source, file: Path | None, settings: Settings
) -> LoadedScene:
    image = None if file is None else read_image(file)
    scene = source if isinstance(source, Scene) else load_scene(source)
    settings.depths(scene)
    size = settings.window(scene.film)[1][2:]
    if file is None or image is None:
        return LoadedScene(name, scene, size, None, None)
    try:
        reference = Reference(image, size, scene.film.tonemap)
    except ValueError as error:
        raise InputError(f"{file}: {error}") from None
    return LoadedScene(name, scene, size, reference, _printable(file.name))


def _items(what: str, given: object, single: tuple[type, ...]) -> list[tuple[str | None, object]]:
    """Turns one item, a sequence or a mapping into (name, item) pairs. Only mappings give names."""
    items: list[tuple[str | None, object]]
    if isinstance(given, single):
        items = [(None, given)]
    elif isinstance(given, Mapping):
        if not all(isinstance(name, str) and name.strip() for name in given):
            raise TypeError(f"the names of {what} must be text, not {list(given)!r}")
        items = list(given.items())
    elif isinstance(given, Sequence):
        items = [(None, item) for item in given]
    else:
        raise TypeError(f"{what} must be a list, or a mapping from names, not {given!r}")
    if not items:
        raise ValueError(f"{what} is empty")
    return items


def _scene_name(source: Source) -> str:
    if isinstance(source, Scene):
        return "scene"
    path = Path(source).absolute()
    if not path.is_file():
        return path.name or "scene"
    return path.parent.name or path.stem if path.stem == "scene" else path.stem


def _printable(name: str) -> str:
    return "".join(letter if letter.isprintable() else "\ufffd" for letter in name)


def _distinct(names: Iterable[str]) -> list[str]:
    distinct: list[str] = []
    for name in map(_printable, names):
        candidate, count = name, 1
        while candidate in distinct:
            count += 1
            candidate = f"{name} ({count})"
        distinct.append(candidate)
    return distinct


def _beside(name: str, source: Source) -> Path:
    if isinstance(source, Scene) or not Path(source).exists():
        raise InputError(f"{name} is no file or folder, so no {REFERENCE_BESIDE} lies beside it")
    path = Path(source)
    return (path if path.is_dir() else path.parent) / REFERENCE_BESIDE
