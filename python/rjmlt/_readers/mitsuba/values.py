"""Numbers, vectors and transforms in the attributes of elements."""

import re

import numpy as np

from rjmlt._arrays import IDENTITY, Matrix
from rjmlt._files.text_numbers import Floats, parse_numbers
from rjmlt._readers.mitsuba.document import TRANSFORM_TAGS, Node
from rjmlt._readers.viewpoints import look_at
from rjmlt.scene import rotate
from rjmlt.scene._transforms import frame

_SHORT_DECIMAL = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]{0,20})?")
_SEPARATING_COMMA = re.compile(r"(?<![0-9]),|,(?![0-9])")


def numbers(node: Node, attribute: str, *counts: int) -> Floats:
    """The numbers in an attribute, of which there must be one of the `counts`, if any are given.

    Commas normally separate numbers. If that gives a wrong count, and reading "0,5" as 0.5 gives a
    right one, they are taken as decimal commas.
    """
    text = node.attributes[attribute].replace(";", " ")
    values = node.call(parse_numbers, text.replace(",", " "))
    if counts and len(values) not in counts:
        words = _SEPARATING_COMMA.sub(" ", text).split()
        if len(words) in counts and "." not in text and all(w.count(",") < 2 for w in words):
            return node.call(parse_numbers, " ".join(words))
        wanted = " or ".join(map(str, counts))
        node.fail(
            f"{attribute!r} must hold {wanted} number{'s' * (counts != (1,))}, not {len(values)}"
        )
    return values


def number(node: Node, attribute: str) -> float:
    text = node.attributes[attribute]
    return float(text if _SHORT_DECIMAL.fullmatch(text) else numbers(node, attribute, 1)[0])


def vector(node: Node, default: float = 0.0) -> Floats:
    """A vector from the attribute `value`, or from `x`, `y` and `z`."""
    return np.array(_triple(node, default))


def _triple(node: Node, default: float = 0.0) -> list[float]:
    given = node.attributes
    if "value" not in given:
        return [number(node, axis) if axis in given else float(default) for axis in "xyz"]
    if "x" in given or "y" in given or "z" in given:
        node.fail("give either 'value' or 'x', 'y' and 'z'")
    if _SHORT_DECIMAL.fullmatch(given["value"]):
        return [float(given["value"])] * 3
    values: list[float] = numbers(node, "value", 1, 3).tolist()
    return values * (3 // len(values))


def transform(node: Node) -> Matrix:
    """The matrix of a <transform>, or of the first key frame of an <animation>."""
    if node.tag == "animation":
        if not node.inside or any(key.tag != "transform" for key in node.inside):
            node.fail("an animation must hold <transform> elements")
        if len(node.inside) > 1:
            node.warn("there is no motion blur, so the first transform is used")
        node = node.inside[0]
    matrix = IDENTITY.copy()
    for step in node.inside:
        if step.tag not in TRANSFORM_TAGS:
            step.fail(
                f"this cannot stand inside a transform; choose from {', '.join(TRANSFORM_TAGS)}"
            )
        matrix = _step(step).dot(matrix)
    return matrix


def _step(node: Node) -> Matrix:
    """The matrix of one element inside a <transform>."""
    matrix = IDENTITY.copy()
    if node.tag == "translate":
        matrix[0, 3], matrix[1, 3], matrix[2, 3] = _triple(node)
    elif node.tag == "scale":
        matrix[0, 0], matrix[1, 1], matrix[2, 2] = _triple(node, 1)
    elif node.tag == "rotate":
        matrix = node.call(rotate, _triple(node), number(node, "angle"))
    elif node.tag == "matrix":
        values = numbers(node, "value", 9, 16)
        size = 3 if len(values) == 9 else 4
        matrix[:size, :size] = values.reshape(size, size)
    else:
        origin, target = numbers(node, "origin", 3), numbers(node, "target", 3)
        up = numbers(node, "up", 3) if node.attributes.get("up") else np.zeros(3)
        if not up.any() and (target != origin).any():
            up = frame(target - origin)[0]
        matrix = node.call(look_at, origin, target, up)
    return matrix
