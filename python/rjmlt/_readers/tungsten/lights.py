"""Tungsten's primitives that are lights without a surface."""

from collections.abc import Mapping

from rjmlt import scene
from rjmlt._arrays import Matrix
from rjmlt._errors import suggestion
from rjmlt._readers.json_nodes import Node
from rjmlt._readers.texture_math import scaled
from rjmlt._readers.tungsten.shapes import emission_key, placement
from rjmlt._readers.tungsten.skydome import read_skydome
from rjmlt._readers.tungsten.textures import TextureReader
from rjmlt.scene import _checks as checks
from rjmlt.scene._daylight.lights import solid_angle
from rjmlt.scene._textures import Derived

KINDS = ("point", "infinite_sphere", "infinite_sphere_cap", "skydome")


def read_light(
    node: Node, kind: str, matrix: Matrix, textures: TextureReader, pivots: Mapping[str, Matrix]
) -> list[scene.Light]:
    """A list with the light, or an empty one if the primitive emits nothing.

    `pivots` holds the transform of each named primitive, for lights that follow another.
    """
    # The renderer chooses how to sample a light, and finds the medium around it.
    node.ignore("sample", "bsdf", "int_medium", "ext_medium")
    if kind == "skydome":
        return read_skydome(node, matrix)
    angle = 180.0
    if kind == "infinite_sphere_cap":
        angle = min(node.read("cap_angle", checks.number(1e-6), 10.0), 180.0)
        followed = find_pivot(node, "skydome", pivots)
        matrix = matrix if followed is None else followed
    key = emission_key(node)
    if key is None:
        return []
    emission = textures.read(node, key, 0.0)
    if key == "power":
        emission = node.call(scaled, emission, 1 / solid_angle(angle))
    if kind == "infinite_sphere":
        return [node.call(scene.Environment, emission, placement(matrix))]
    if isinstance(emission, scene.Bitmap | scene.Checker | scene.MeshColors | Derived):
        node.fail(f"the {key} of this light must be a number or a colour, not a texture")
    if kind == "point":
        return [node.call(scene.PointLight, matrix[:3, 3], emission)]
    return [node.call(scene.Sun, matrix[:3, 1], emission, angle)]


def find_pivot(owner: Node, key: str, pivots: Mapping[str, Matrix]) -> Matrix | None:
    """The transform of the primitive that `key` names, if it names one."""
    node = owner.get(key)
    if node is None or not (name := node.text()):
        return None
    if name not in pivots:
        node.warn(f"is ignored, as no primitive is named {name!r}{suggestion(name, pivots)}")
    return pivots.get(name)
