"""glTF's tree of nodes, and their transforms."""

import numpy as np
from numpy.typing import ArrayLike

from rjmlt._arrays import IDENTITY, Matrix
from rjmlt._files.place import Place
from rjmlt._files.text_numbers import Floats
from rjmlt._readers.contents import finite
from rjmlt._readers.gltf.accessors import read_floats
from rjmlt._readers.gltf.document import Document, extension, report_unused
from rjmlt._readers.json_nodes import Node, boolean
from rjmlt.scene import _checks as checks

_PARTS = {"translation": (0, 0, 0), "rotation": (0, 0, 0, 1), "scale": (1, 1, 1)}
_CHECKS = {key: checks.several(len(value), checks.finite) for key, value in _PARTS.items()}
_MATRIX = checks.several(16, checks.finite)


def walk(document: Document) -> tuple[dict[Node, Matrix], set[Node]]:
    """The scene's nodes in depth-first order with their transforms, and those that are hidden."""
    to_world: dict[Node, Matrix] = {}
    hidden: set[Node] = set()
    stack = [(root, IDENTITY, True) for root in reversed(_roots(document))]
    while stack:
        node, parent, visible = stack.pop()
        if node in to_world:
            node.fail("it has two parents or is its own ancestor, but nodes must form trees")
        matrix = to_world[node] = finite(node, parent @ _local_transform(node))
        if switch := extension(node, "KHR_node_visibility"):
            visible &= switch.read("visible", boolean, True)
        if not visible:
            hidden.add(node)
        children = [document.target(child, "nodes") for child in node.list_at("children")]
        stack += [(child, matrix, visible) for child in reversed(children)]
        report_unused(node, "mesh", "camera", "skin", "weights")
    return to_world, hidden


def copies(document: Document, node: Node, to_world: Matrix) -> Floats:
    """The (n, 4, 4) transforms under which a node shows its mesh."""
    instancing = extension(node, "EXT_mesh_gpu_instancing")
    if instancing is None:
        return to_world[None]
    attributes, given = instancing.require("attributes"), {}
    for key, default in _PARTS.items():
        if reference := attributes.get(key.upper()):
            given[key] = read_floats(document, reference, f"VEC{len(default)}")
    counts = {len(values) for values in given.values()}
    if len(counts) != 1:
        attributes.fail("it must hold TRANSLATION, ROTATION or SCALE, all of one length")
    document.reserve(attributes, 64 * counts.pop())
    return to_world @ _composed(attributes, **(_PARTS | given))


def _roots(document: Document) -> list[Node]:
    """The nodes of the default scene, or of the first. Without a scene, all that have no parent."""
    root, scenes = document.root, document.items("scenes")
    if chosen := root.get("scene"):
        scenes = [document.target(chosen, "scenes")]
    if len(scenes) > 1:
        scenes[0].warn(f"only this first of {len(scenes)} scenes is used")
    if scenes:
        return [document.target(node, "nodes") for node in scenes[0].list_at("nodes")]
    nodes = document.items("nodes")
    children = {document.target(c, "nodes") for node in nodes for c in node.list_at("children")}
    return [node for node in nodes if node not in children]


def _local_transform(node: Node) -> Matrix:
    given = {key: part for key, check in _CHECKS.items() if (part := node.read(key, check, ()))}
    if columns := node.read("matrix", _MATRIX, ()):
        if given:
            node.fail(f"it must not have both 'matrix' and {next(iter(given))!r}")
        return np.reshape(columns, (4, 4)).T
    return _composed(node, **(_PARTS | given)) if given else IDENTITY


def _composed(
    place: Place, translation: ArrayLike, rotation: ArrayLike, scale: ArrayLike
) -> Floats:
    """Scales, rotates by a quaternion (x, y, z, w), and translates. Any may be an array of many."""
    x, y, z, w = np.transpose(rotation)
    norm = x * x + y * y + z * z + w * w
    if not np.all(norm > 1e-30):
        place.fail("a rotation must not be the zero quaternion")
    k = 2 / norm
    columns = [
        [1 - k * (y * y + z * z), k * (x * y + z * w), k * (x * z - y * w)],
        [k * (x * y - z * w), 1 - k * (x * x + z * z), k * (y * z + x * w)],
        [k * (x * z + y * w), k * (y * z - x * w), 1 - k * (x * x + y * y)],
    ]
    linear = np.transpose(columns) * np.asarray(scale)[..., None, :]
    matrix = np.zeros((*np.broadcast_shapes(linear.shape[:-2], np.shape(translation)[:-1]), 4, 4))
    matrix[..., :3, :3], matrix[..., :3, 3], matrix[..., 3, 3] = linear, translation, 1
    return matrix
