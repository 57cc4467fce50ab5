"""Builds the C++ core's form of a scene, and keeps it for reuse."""

import weakref

import numpy as np

from rjmlt._errors import SceneError
from rjmlt._native import core, require_embree
from rjmlt.scene._bounds import each_box, union
from rjmlt.scene._builds import shared_build
from rjmlt.scene._compile.compiler import Compiler, errors_in
from rjmlt.scene._compile.contact import camera_may_dim_lights, solids_nest
from rjmlt.scene._scene import Scene

_compiled: weakref.WeakKeyDictionary[Scene, "core.Scene"] = weakref.WeakKeyDictionary()


def compile_scene(scene: Scene, threads: int) -> "core.Scene":
    """The core's form of `scene`, built on `threads` threads once and kept while `scene` lives.

    Scenes with the same shapes and lights share a build, if it is the one that each would get.
    """
    shared = shared_build(scene)
    with shared.lock:
        if scene in _compiled:
            return _compiled[scene]
        origin = _origin(scene)
        # The core infers the media around the lights from the camera's place and medium, and
        # scales the lights if the camera is in glass with holes.
        for_one_camera = _has_media(scene) or camera_may_dim_lights(scene)
        needs = scene.camera if for_one_camera else origin
        if shared.compiled is None or shared.made_for != needs:
            compiled = shared.compiled = _build(scene, origin, threads)
            shared.made_for = needs
        elif for_one_camera:
            compiled = shared.compiled
        else:
            compiled = _with_camera(scene, origin).builder.reuse(shared.compiled)
        _compiled[scene] = compiled
        return compiled


def _has_media(scene: Scene) -> bool:
    shapes = scene._all_shapes()
    return bool(scene.camera.medium) or any(shape.interior or shape.exterior for shape in shapes)


def _with_camera(scene: Scene, origin: list[float]) -> Compiler:
    compiler = Compiler(core.SceneBuilder(origin))
    with errors_in("Camera"):
        compiler.camera(scene.camera)
    return compiler


def _build(scene: Scene, origin: list[float], threads: int) -> "core.Scene":
    require_embree()
    compiler = _with_camera(scene, origin)
    compiler.correct_normals = scene.correct_normals
    if solids_nest(scene):
        compiler.nest_solids(scene)
    for index, shape in enumerate(scene.shapes):
        try:
            compiler.shape(shape, index)
        except ValueError as error:
            name = f" {shape.name!r}" if shape.name else ""
            raise SceneError(f"shapes[{index}] ({type(shape).__name__}{name}): {error}") from None
    first_index = len(scene.shapes)
    for index, group in enumerate(scene.instances):
        with errors_in(f"instances[{index}]"):
            compiler.instances(group, first_index)
        first_index += len(group.shapes)
    for index, light in enumerate(scene.lights):
        with errors_in(f"lights[{index}] ({type(light).__name__})"):
            compiler.light(light)
    with errors_in("Scene"):
        return compiler.builder.build(threads, scene.crossings_count)


def _origin(scene: Scene) -> list[float]:
    """The origin of the core's coordinates: about the point of the bounds nearest the camera.

    Single precision is finest near the origin, and matters most near the camera. The point is
    rounded to a grid, so that most moves of the camera keep the origin, and with it the BVH. A cell
    is small enough for single precision to resolve 1e-5 of the median shape, and 1e-3 of any.
    """
    boxes = each_box(scene.shapes, scene.instances)
    if not len(boxes):
        return list(scene.camera.position)
    nearest = np.clip(scene.camera.position, *union(boxes))
    with np.errstate(all="ignore"):  # The core refuses a shape that overflows here.
        sizes = np.sort((boxes[:, 1] - boxes[:, 0]).max(axis=1))
        sizes = sizes[sizes > 0]
        cell = min(2**8 * sizes[(len(sizes) - 1) // 2], 2**14 * sizes[0]) if len(sizes) else 0.0
        # Off the shapes' centres, as rounding breaks the ties of a symmetric shape by chance there.
        middle = np.sort(0.625 * boxes[:, 0] + 0.375 * boxes[:, 1], axis=0)[(len(boxes) - 1) // 2]
        rounded = middle + cell * np.rint((nearest - middle) / cell)
    return list(map(float, rounded if np.isfinite(rounded).all() else nearest))
