"""`rjmlt info`."""

import sys
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from rjmlt import scene as s
from rjmlt._cli import loading
from rjmlt._errors import Losses, SceneError, collecting_losses, escaped
from rjmlt._readers import locate, read_scene, texture_math
from rjmlt._readers.material_math import parts
from rjmlt._runtime.render import preparing
from rjmlt._runtime.rendering import Rendering
from rjmlt._runtime.settings import Settings
from rjmlt.scene._bounds import bounding_box

SUMMARY = "List what a scene holds, and all that is approximated or left out."


def add_arguments(parser: ArgumentParser) -> None:
    loading.add_arguments(parser)


def run(arguments: Namespace) -> None:
    path = locate(arguments.scene)
    scene, losses = read_scene(path, dict(arguments.parameters))
    _print(f"{title:10} {text}" for title, text in [("Scene", str(path)), *_contents(scene)])
    try:
        # Sets up a render without running it, so that whatever `render` refuses is refused here.
        with collecting_losses() as found, preparing(path, strict=False):
            Rendering(scene, Settings.checked("rjmlt"))
    except Exception:
        if losses:
            _print_losses(losses)
        raise
    losses |= found
    _print_losses(losses)
    if arguments.strict and losses:
        raise SceneError(f"{path}: strict loading refuses these losses")


def _print_losses(losses: Losses) -> None:
    _print([f"{'Losses':10} {len(losses) or 'none'}", *(f"  {loss}" for loss in losses)])


def _print(lines: Iterable[str]) -> None:
    # A name may hold characters that the terminal's encoding lacks.
    encoding = sys.stdout.encoding or "utf-8"
    text = "\n".join(map(escaped, lines))
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def _camera(camera: s.Camera) -> str:
    lens = f"a lens of radius {camera.aperture_radius:g}" if camera.aperture_radius else "a pinhole"
    kind, extent = {
        "perspective": (lens, f", {camera.fov:.4g} degrees wide"),
        "orthographic": ("orthographic", f", {camera._width():.4g} wide"),
        "equirectangular": ("equirectangular", ""),
    }[camera.projection]
    extent += f", from a depth of {camera.near:g}" if camera.near else ""
    extent += f", to a depth of {camera.far:g}" if camera.far else ""
    return f"{kind} at {_point(camera.position)}{extent}"


def _contents(scene: s.Scene) -> Iterator[tuple[str, str]]:
    camera, film = scene.camera, scene.film
    yield "Camera", _camera(camera)
    crop = f", cropped to {film.crop}" if film.crop else ""
    yield "Film", "{}x{}, ".format(*film.resolution) + f"{film.filter} filter{crop}"
    yield "Depth", f"{scene.min_depth} to {scene.max_depth} segments"
    if (box := bounding_box(scene.shapes, scene.instances)) is not None:
        yield "Bounds", f"{_point(box[0])} to {_point(box[1])}"

    shapes = scene._all_shapes()
    yield "Shapes", _kinds(shapes)
    triangles = f"{_triangles(shapes):,} in meshes"
    if scene.instances:
        uses = [len(group.transforms) for group in scene.instances]
        copies = np.dot(uses, [_triangles(group.shapes) for group in scene.instances])
        triangles += f", {_triangles(scene.shapes) + copies:,} with instances"
        yield "Instances", f"{sum(uses):,} of {len(uses):,} group{'s' * (len(uses) > 1)}"
    yield "Triangles", triangles

    materials = {part for whole in {shape.material for shape in shapes} for part in parts(whole)}
    yield "Materials", _kinds(materials)
    owners = [*shapes, *materials, *scene.lights, *(shape.bump for shape in shapes if shape.bump)]
    values = (value for owner in owners for value in vars(owner).values())
    yield "Textures", _kinds(set(filter(texture_math.varies, values)))
    yield "Lights", _kinds([*filter(s.Shape._emits, shapes), *scene.lights])
    media = {camera.medium, *(m for shape in shapes for m in (shape.interior, shape.exterior))}
    yield "Media", str(len(media - {None}) or "none")


def _triangles(shapes: Iterable[s.Shape]) -> int:
    return sum(len(shape.triangles) for shape in shapes if isinstance(shape, s.Mesh))


def _kinds(items: Iterable[object]) -> str:
    counts = Counter(type(item).__name__ for item in items)
    return ", ".join(f"{count:,} {name}" for name, count in sorted(counts.items())) or "none"


def _point(point: Iterable[float]) -> str:
    return f"({', '.join(f'{value + 0:.4g}' for value in point)})"
