"""What refracting solids are made of, and how each one's surface looks against the others.

The core finds out which solid lies in front of a point. It is given a material for each answer.
"""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from rjmlt.scene._bounds import bounding_box, overlap
from rjmlt.scene._compile.wrappers import SolidFace
from rjmlt.scene._instances import Instances
from rjmlt.scene._materials import Dielectric, Material
from rjmlt.scene._media import Medium
from rjmlt.scene._scene import Scene
from rjmlt.scene._shapes import Shape
from rjmlt.scene._textures import Product, Texture, mean, peak

_IOR_RANGE = 1e-3, 1e3
_Kind: TypeAlias = tuple[Material, Medium | None]


@dataclass(frozen=True)
class Substance:
    """What fills a solid. Crossing its surface tints light by `tint` to the `tint_exponent`."""

    ior: float
    tint: Texture
    tint_exponent: float
    medium: Medium | None


def substance_of(shape: Shape) -> Substance | None:
    """None unless the shape refracts. If its index varies over it, the mean fills it."""
    glass = next(shape.material._refracting_parts(), None)
    if glass is None:
        return None
    if isinstance(glass, Dielectric):
        return Substance(glass.ior, glass.transmission_tint, 1.0, shape.interior)
    ior, color = vars(glass)["ior"], vars(glass)["base_color"]
    return Substance(max(mean(ior), _IOR_RANGE[0]), color, 0.5, shape.interior)


def outer_medium(scene: Scene) -> Medium | None:
    """What lies outside all solids: the camera's medium, unless that is some shape's interior."""
    medium = scene.camera.medium
    return None if medium and any(s.interior == medium for s in scene._all_shapes()) else medium


class Solids:
    """The substances of a scene, and which of them may meet."""

    def __init__(self, shapes: Sequence[Shape], instances: Sequence[Instances]) -> None:
        self._substances: dict[_Kind, Substance] = {}
        places: dict[_Kind, tuple[list[Shape], list[Instances]]] = {}
        placed = [(shape, group) for group in instances for shape in group.shapes]
        for shape, group in [*((shape, None) for shape in shapes), *placed]:
            if (group is None or len(group.transforms)) and (substance := substance_of(shape)):
                kind = shape.material, shape.interior
                self._substances[kind] = substance
                alone, grouped = places.setdefault(kind, ([], []))
                if group is None:
                    alone.append(shape)
                else:
                    grouped.append(Instances([shape], group.transforms))
        self._ids = {substance: i for i, substance in enumerate(self._substances.values())}

        # A pool holds all that lies beneath it, so heights do not count.
        outlines = np.reshape([bounding_box(*place) for place in places.values()], (-1, 2, 3))
        outlines[:, :, 1] = 0
        kinds = list(places)
        self._near = {
            kind: [kinds[i] for i in np.flatnonzero(overlap(outline, outlines))]
            for kind, outline in zip(kinds, outlines, strict=True)
        }
        # Light that leaves a solid by a hole may have entered it through any of its neighbours.
        self.unscaled = any(
            material._refracts_with_holes() and len(near) > 1
            for (material, _), near in self._near.items()
        )

    def id(self, shape: Shape) -> int | None:
        """The number of the shape's substance, if it has one."""
        substance = self._substances.get((shape.material, shape.interior))
        return None if substance is None else self._ids[substance]

    def unscaled_ior(self, shape: Shape) -> float:
        """A solid's index if refraction at its surface leaves radiance unscaled, and else 1."""
        substance = self._substances[shape.material, shape.interior]
        return substance.ior if self._is_unscaled(shape) else 1.0

    def _is_unscaled(self, shape: Shape) -> bool:
        return self.unscaled or shape.material._refracts_with_holes()

    def faces(self, shape: Shape) -> Iterator[tuple[int, Material, Medium | None]]:
        """For each substance that a solid may meet: its number, the material there, its medium."""
        near = self._near[shape.material, shape.interior]
        unscaled = self._is_unscaled(shape)
        for other in dict.fromkeys(self._substances[kind] for kind in near):
            relative = _relative_to(shape.material, other.ior)
            face = SolidFace(relative, other.tint, other.tint_exponent, unscaled)
            yield self._ids[other], face, other.medium


def _relative_to(material: Material, ior: float) -> Material:
    """The material with this index in front of it, instead of 1."""
    fields = vars(material)
    changes: dict[str, object]
    if material._refracts():
        own, most = fields["ior"], _IOR_RANGE[1]
        if isinstance(own, float | tuple):
            changes = {"ior": np.clip(np.mean(own) / ior, *_IOR_RANGE)}
        else:
            changes = {"ior": Product(own, 1 / max(ior, peak(own) / most))}
    else:
        changes = {k: _relative_to(v, ior) for k, v in fields.items() if isinstance(v, Material)}
    return dataclasses.replace(material, **changes)
