"""The lights of KHR_lights_punctual."""

import math

import numpy as np

from rjmlt import scene as s
from rjmlt._arrays import Matrix
from rjmlt._readers.gltf.document import Document, report_unused
from rjmlt._readers.json_nodes import Node
from rjmlt.scene import _checks as checks

_LUMENS_PER_WATT = 683


def read_light(document: Document, light: Node, to_world: Matrix) -> s.Light:
    kind = light.kind("light", ("point", "spot", "directional"))
    intensity = light.read("intensity", checks.non_negative, 1.0) * _unit(document, light)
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
    angles = math.degrees(inner), math.degrees(outer)
    return light.call(s.SpotLight, position, -backwards, color, *angles, falloff="smooth")


def _unit(document: Document, light: Node) -> float:
    """The intensity of a candela, where an emission of 1 has a radiance of 1.

    In glTF that emission is 1 cd / m^2. Blender converts its lights from watts to lumens, but
    writes its emission as it is.
    """
    if document.blender is None:
        return 1
    if document.blender < (3, 4):
        light.warn("Blender before 3.4 wrote no physical unit, so this is taken as it stands")
        return 1
    return 1 / _LUMENS_PER_WATT
