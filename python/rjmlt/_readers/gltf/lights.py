"""The lights of KHR_lights_punctual."""

import math

import numpy as np

from rjmlt import scene as s
from rjmlt._arrays import Matrix
from rjmlt._readers.contents import Contents
from rjmlt._readers.gltf.document import Document, extension, report_unused
from rjmlt._readers.gltf.light_units import LUMENS_PER_WATT, Strength, is_in_lumens
from rjmlt._readers.json_nodes import Node
from rjmlt.scene import _checks as checks
from rjmlt.scene._bounds import bounding_box

PUNCTUAL = "KHR_lights_punctual"

_KINDS = ("point", "spot", "directional")


def read_lights(
    document: Document, nodes: list[Node], to_world: dict[Node, Matrix], contents: Contents
) -> list[s.Light]:
    placed, definitions = [], extension(document.root, PUNCTUAL)
    for node in nodes:
        if use := extension(node, PUNCTUAL):
            light = document.target(use.require("light"), "lights", definitions)
            if (
                light.kind("light", _KINDS) != "point"
                and math.hypot(*to_world[node][:3, 2]) < 1e-30
            ):
                node.warn("its scale of zero leaves its light no direction, so that is left out")
            else:
                placed.append((light, to_world[node]))
    if not placed:
        return []
    box = bounding_box(contents.shapes, contents.instances)
    strengths = [_strength(light, matrix, box) for light, matrix in placed]
    in_lumens = is_in_lumens(document, definitions or document.root, strengths)
    unit = 1 / LUMENS_PER_WATT if in_lumens else 1
    from_blender = in_lumens or document.blender is not None
    return [
        _read_light(light, matrix, strength.intensity * unit, from_blender)
        for (light, matrix), strength in zip(placed, strengths, strict=True)
    ]


def _strength(light: Node, to_world: Matrix, box: Matrix | None) -> Strength:
    """The distance is that to the middle of `box`, but at least a tenth of its diagonal."""
    intensity = light.read("intensity", checks.non_negative, 1.0)
    if light.kind("light", _KINDS) == "directional":
        return Strength(intensity, None)
    if box is None:
        return Strength(intensity, 1.0)
    distance = math.dist(to_world[:3, 3], box.mean(axis=0))
    return Strength(intensity, max(distance, math.dist(*box) / 10, 1e-30))


def _read_light(light: Node, to_world: Matrix, intensity: float, from_blender: bool) -> s.Light:
    kind = light.kind("light", _KINDS)
    color = np.multiply(light.read("color", checks.color, (1, 1, 1)), intensity)
    if light.read("range", checks.non_negative, 0.0):
        light.warn("its 'range' is ignored, so its light reaches any distance")
    report_unused(light, "spot")
    position, backwards = to_world[:3, 3], to_world[:3, 2]
    if kind == "point":
        return light.call(s.PointLight, position, color)
    if kind == "directional":
        return light.call(s.DirectionalLight, backwards, color)
    cone = light.require("spot")
    outer = cone.read("outerConeAngle", checks.number(0, math.pi), math.pi / 4)
    inner = cone.read("innerConeAngle", checks.number(0, outer), 0.0)
    report_unused(cone)
    if from_blender and 0 < inner < outer:
        # The exporter takes Blend as a share of the angle, and Cycles as one of 1 - cos(angle).
        blend, edge = 1 - inner / outer, math.cos(outer)
        inner = min(math.acos(min(edge + (1 - edge) * blend, 1)), outer)
    angles = math.degrees(inner), math.degrees(outer)
    spot = position, -backwards, color, *angles
    return light.call(s.SpotLight, *spot, falloff="smooth" if from_blender else "quadratic")
