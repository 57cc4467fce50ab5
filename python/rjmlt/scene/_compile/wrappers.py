"""Internal materials, which the compiler wraps around a shape's own."""

from dataclasses import dataclass
from typing import Annotated

from rjmlt.scene import _checks as checks
from rjmlt.scene._checks import Vector
from rjmlt.scene._materials import Material, material
from rjmlt.scene._textures import Texture, texture


@dataclass(frozen=True)
class SolidFace(Material):
    """What refracting glass becomes against another solid, or if it has holes.

    Attributes:
        tint, tint_exponent: This power of the texture's mean multiplies the transmitted light.
        unscaled: Refraction does not scale radiance by the square of the index.
    """

    _kind = "solid_face"
    base: Annotated[Material, material]
    tint: Annotated[Texture, texture] = 1.0
    tint_exponent: Annotated[float, checks.fraction] = 1.0
    unscaled: Annotated[bool, checks.flag] = False

    def _nesting(self) -> int:
        return self.base._nesting()


@dataclass(frozen=True)
class MappedNormal(Material):
    """What a shape's material becomes under a map with `shadowing` or `flip_invalid`.

    Attributes:
        normal: Replaces the shape's map, so that the model can be sampled without a shape.
    """

    _kind = "mapped_normal"
    base: Annotated[Material, material]
    shadowing: Annotated[bool, checks.flag]
    flip_invalid: Annotated[bool, checks.flag]
    normal: Annotated[Vector | None, checks.optional(checks.direction)] = None


@dataclass(frozen=True)
class FoldedReflection(Material):
    """A material with `Scene.correct_normals`, under a map or on a coarse mesh.

    Attributes:
        normal: The face's normal in the mapped one's frame, to sample the model without a shape.
    """

    _kind = "folded_reflection"
    base: Annotated[Material, material]
    normal: Annotated[Vector | None, checks.optional(checks.direction)] = None

    def _nesting(self) -> int:
        return self.base._nesting()  # The limit is on what the user nests.
