"""The unit of a glTF file's lights, beside an emission of 1, which has a radiance of 1.

In glTF that emission is 1 cd / m^2, so a candela is an intensity of 1. Blender's exporter writes
emission as it is, but converts its lights at 683 lm/W, unless its Lighting Mode is Unitless. A file
records neither that mode nor, once another tool has saved it, that Blender made it. But people type
round strengths, and those are round in only one of the two units.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from rjmlt._readers.gltf.document import Document
from rjmlt._readers.json_nodes import Node

LUMENS_PER_WATT = 683

_STOPS = math.log2(LUMENS_PER_WATT)
# These keep the lights of a file, but put their own name in place of its exporter's.
_REWRITERS = ("glTF-Transform", "gltfpack")


@dataclass(frozen=True)
class Strength:
    """A light's intensity as the file gives it.

    Attributes:
        distance: About how far it is from the scene, or None if it is directional.
    """

    intensity: float
    distance: float | None

    def is_round(self, unit: float) -> bool:
        """Whether Blender would show four digits at most, had it multiplied by `unit`.

        It shows a sun's irradiance, and the flux of any other light over the whole sphere.
        """
        shown = self.intensity / unit * (1 if self.distance is None else 4 * math.pi)
        return math.isclose(shown, float(f"{shown:.4g}"), rel_tol=2e-7)

    def white(self) -> float:
        """The radiance of a white surface that faces it in the scene."""
        return self.intensity / math.pi / (self.distance or 1) ** 2


def is_in_lumens(document: Document, place: Node, lights: Sequence[Strength]) -> bool:
    """Whether Blender has multiplied the lights by 683. Warns unless the file makes that clear."""
    lights = [light for light in lights if light.intensity]
    if not lights:
        return False
    if document.blender is not None and document.blender < (3, 4):
        place.warn("Blender before 3.4 wrote no physical unit, so these are taken as they stand")
        return False
    converted = [light.is_round(LUMENS_PER_WATT) for light in lights]
    white = max(light.white() for light in lights)
    brighter, darker = (f"use an exposure of {stops:+.1f}" for stops in (_STOPS, -_STOPS))
    # Midway between a radiance of 1 and that of the wrong unit, in stops.
    margin = math.sqrt(LUMENS_PER_WATT)

    if document.blender is not None:
        if any(converted):
            return True
        if all(light.is_round(1) for light in lights):
            place.warn(
                "their strengths suggest Blender's Lighting Mode 'Unitless', so they are not "
                f"divided by {LUMENS_PER_WATT} lm/W; if the mode was 'Standard', {darker}"
            )
            return False
        if white / LUMENS_PER_WATT < 1 / margin:
            place.warn(
                f"they are dim once divided by {LUMENS_PER_WATT} lm/W, as for Blender's Lighting "
                f"Mode 'Standard'; if the mode was 'Unitless', {brighter}"
            )
        return True
    if all(converted):
        place.warn(
            f"their strengths suggest that Blender has multiplied them by {LUMENS_PER_WATT} lm/W, "
            f"so that is undone; if the file is not from Blender, {brighter}"
        )
        return True
    if document.generator.startswith(_REWRITERS) and white > margin:
        place.warn(
            "they are bright, and the file no longer names its exporter; if that was Blender, "
            f"which multiplies lights by {LUMENS_PER_WATT} lm/W, {darker}"
        )
    return False
