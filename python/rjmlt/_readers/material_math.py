"""Builds materials from others: blends, sums of lobes, and one- or two-sided forms.

While a reader builds a material, every opaque part is wrapped in a TwoSided, so that it behaves the
same in any blend. `simplified` removes the wrappers at the end if they have no effect.
"""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rjmlt import scene as s
from rjmlt._errors import Invalid
from rjmlt._files.place import Place
from rjmlt._files.text_numbers import Floats
from rjmlt._readers import texture_math as textures

_MAX_PARTS = 256


@dataclass(frozen=True)
class Appearance:
    """A material with its bump map, which files attach to materials, and the core to shapes."""

    material: s.Material
    bump: s.Bump | s.NormalMap | None = None


def both_sides(material: s.Material) -> s.Material:
    return s.TwoSided(material, material)


def front_only(material: s.Material) -> s.Material:
    return s.TwoSided(material, s.Null())


def parts(material: s.Material) -> Iterator[s.Material]:
    """The material itself, and every material nested in it."""
    yield material
    for part in material._parts():
        yield from parts(part)


def replaced(owner: Any, kind: Any, change: Callable[[Any], Any]) -> Any:
    """A copy of a material or bump, with `change` applied to its outermost parts of type `kind`."""
    if isinstance(owner, kind):
        return change(owner)
    if not isinstance(owner, s.Material | s.Bump | s.NormalMap | s.MeshColors):
        return owner
    fields = (field.name for field in dataclasses.fields(owner))
    return type(owner)(**{name: replaced(getattr(owner, name), kind, change) for name in fields})


def moved(owner: Any, transform: Floats) -> Any:
    """A material, bump or texture in which `transform` is applied to uv before each lookup."""
    return replaced(owner, s.Bitmap | s.Checker, lambda texture: textures.moved(texture, transform))


def front_of(material: s.Material) -> s.Material:
    front: s.Material = replaced(material, s.TwoSided, lambda sides: sides.front)
    return front


def transmits(material: s.Material) -> bool:
    return any(
        isinstance(part, s.DiffuseTransmission | s.Dielectric | s.Principled | s.Disney)
        and not part._is_opaque()
        for part in parts(material)
    )


def simplified(material: s.Material) -> s.Material:
    """Removes the TwoSided wrappers if the material is opaque and the same on both sides."""
    alike = all(p.front == p.back for p in parts(material) if isinstance(p, s.TwoSided))
    return front_of(material) if alike and not transmits(material) else material


def is_textured(material: s.Material) -> bool:
    """Whether it needs texture coordinates, for a texture or for a tangent."""
    values = (value for part in parts(material) for value in vars(part).values())
    return material._is_anisotropic() or any(map(textures.needs_uvs, values))


def uses_mesh_colors(material: s.Material) -> bool:
    values = (value for part in parts(material) for value in vars(part).values())
    return any(map(textures.uses_mesh_colors, values))


def mixed(first: s.Material, second: s.Material, ratio: s.Texture, tint: float = 1) -> s.Material:
    """A blend in which `ratio` is the weight of `first`, multiplied by `tint`."""
    if tint == 1 and ratio in (0, 1):
        return first if ratio else second
    mix = s.Mix(first, second, ratio, tint)
    if sum(1 for _ in parts(mix)) > _MAX_PARTS:
        raise Invalid(f"a material is made of more than {_MAX_PARTS} others")
    return mix


def blended(place: Place, first: Appearance, second: Appearance, ratio: s.Texture) -> Appearance:
    if first.bump != second.bump:
        place.warn("the parts of a blend cannot have different bump maps, so all use the same one")
    ratio = textures.at_most(place, ratio)
    material = place.call(mixed, first.material, second.material, ratio)
    return Appearance(material, first.bump or second.bump)


def summed(lobes: Sequence[tuple[s.Material, float]]) -> s.Material:
    """The sum of BSDF lobes, expressed as nested Mix materials.

    Each lobe comes with an estimate of its reflectance at an albedo of 1. It is chosen with a
    probability p proportional to that estimate times its mean albedo, and its albedo is divided by
    p. So the estimates affect only the noise. Both sides of a TwoSided get the front's albedo.
    """
    weighed = [
        (lobe, float(textures.mean(vars(front_of(lobe))["albedo"]).max()) * guess)
        for lobe, guess in lobes
    ]
    total, result = 0.0, both_sides(s.Null())
    weighed = [(lobe, weight) for lobe, weight in weighed if weight > 0]
    whole = sum(weight for _, weight in weighed)
    for lobe, weight in weighed:
        albedo = textures.scaled(vars(front_of(lobe))["albedo"], whole / weight)
        sides: Any = lobe._parts() if isinstance(lobe, s.TwoSided) else (lobe, lobe)
        front, back = (dataclasses.replace(side, albedo=albedo) for side in sides)
        total += weight
        part = front if transmits(front) else s.TwoSided(front, back)
        result = mixed(part, result, weight / total)
    return result


def metal_of(color: s.Texture, roughness: s.Texture, **microfacets: Any) -> s.Conductor:
    """A conductor whose reflectance at normal incidence is `color`.

    A constant gives eta = 1 and k = 2 sqrt(R / (1 - R)). A texture tints a perfect reflector
    instead, so it does not fade to white at grazing angles.
    """
    if textures.varies(color):
        return s.Conductor(eta=0, k=1, roughness=roughness, albedo=color, **microfacets)
    reflectance = np.minimum(textures.mean(color), 0.9999)
    k = 2 * np.sqrt(reflectance / (1 - reflectance))
    return s.Conductor(eta=1, k=k, roughness=roughness, **microfacets)


def phong(diffuse: s.Texture, specular: s.Texture, exponent: float) -> s.Material:
    return summed([(s.Lambert(diffuse), 1), (s.Phong(specular, exponent, 0), 1)])
