"""The materials of pbrt-v3."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from rjmlt import scene as s
from rjmlt._readers import material_math as materials
from rjmlt._readers import texture_math
from rjmlt._readers.material_math import both_sides
from rjmlt._readers.pbrt.recipe import Recipe

_GLOSS = 0.15  # About what Fresnel's equations leave of a dielectric's reflection.
_UNUSED_BY_DISNEY = """
    speculartint anisotropic sheen sheentint clearcoat clearcoatgloss scatterdistance thin flatness
    difftrans
"""


def _gloss(color: s.Texture, ior: float, **finish: Any) -> tuple[s.Material, float]:
    """From behind, the indices change places."""
    front = s.Dielectric(ior=ior, refraction=False, albedo=color, **finish)
    return s.TwoSided(front, dataclasses.replace(front, ior=1 / ior)), _GLOSS


def _matte(r: Recipe) -> s.Material:
    color, degrees = r.color("Kd", 0.5), texture_math.at_most(r.given, r.scalar("sigma", 0), 90)
    if not texture_math.peak(degrees):
        return both_sides(s.Lambert(color))
    r.given.warn("the full model of Oren and Nayar is used, not its fast approximation")
    return both_sides(s.OrenNayar(color, texture_math.scaled(degrees, np.radians(2**0.5))))


def _plastic(r: Recipe) -> s.Material:
    # pbrt-v3 has the two indices this way round.
    gloss = _gloss(r.color("Ks", 0.25), 1 / 1.5, **r.finish(v3=True, default=0.1))
    return materials.summed([(s.Lambert(r.color("Kd", 0.25)), 1), gloss])


def _metal(r: Recipe) -> s.Material:
    eta, k = r.metal()
    return both_sides(s.Conductor(eta=eta, k=k, **r.finish(v3=True, default=0.01)))


def _mirror(r: Recipe) -> s.Material:
    return both_sides(s.Mirror(r.color("Kr", 0.9)))


def _glass(r: Recipe) -> s.Material:
    tints: Any = {"reflection_tint": r.color("Kr", 1), "transmission_tint": r.color("Kt", 1)}
    return s.Dielectric(ior=r.index("eta"), **tints, **r.finish(v3=True))


def _substrate(r: Recipe) -> s.Material:
    r.given.warn("this material becomes a plastic with the same reflectance head-on")
    specular = r.color("Ks", 0.5)
    head_on = min(max(texture_math.peak(specular), 1e-4), 0.8)
    ior = (1 + head_on**0.5) / (1 - head_on**0.5)
    tint = texture_math.scaled(specular, 1 / head_on)
    finish = r.finish(v3=True, default=0.1)
    return both_sides(s.MitsubaPlastic(r.color("Kd", 0.5), ior, specular=tint, **finish))


def _uber(r: Recipe) -> s.Material:
    ior, opacity = r.index("eta"), r.albedo("opacity", 1)
    lobes = [
        (s.Lambert(r.color("Kd", 0.25)), 1.0),
        _gloss(r.color("Ks", 0.25), ior, **r.finish(v3=True, default=0.1)),
        _gloss(r.color("Kr", 0), ior),
        (s.Dielectric(ior=ior, albedo=r.color("Kt", 0), reflection_tint=0), 1.0),
    ]
    if np.ptp(texture_math.mean(opacity)) > 0.01:
        r.given.warn("opacity cannot have a colour, so the mean of its channels is used")
    material = materials.summed(lobes)
    return material if opacity == 1 else s.Transparency(material, opacity)


def _translucent(r: Recipe) -> s.Material:
    (back, through), (gloss_back, gloss_through) = (
        [
            texture_math.product(r.given, r.color(k, 0.25), r.color(side, 0.5))
            for side in ("reflect", "transmit")
        ]
        for k in ("Kd", "Ks")
    )
    finish = r.finish(v3=True, default=0.1)
    return materials.summed(
        [
            (s.Lambert(back), 1),
            (s.DiffuseTransmission(through, 1), 1),
            _gloss(gloss_back, 1.5, **finish),
            (s.Dielectric(albedo=gloss_through, reflection_tint=0, **finish), 1),
        ]
    )


def _disney(r: Recipe) -> s.Material:
    r.given.ignore(*_UNUSED_BY_DISNEY.split())
    scalars = r.scalar("roughness", 0.5), r.scalar("metallic", 0), r.scalar("spectrans", 0)
    return materials.principled(r.given, r.color("color", 0.5), *scalars, r.index("eta"))


MAKERS: dict[str, Callable[[Recipe], s.Material]] = {
    "matte": _matte,
    "plastic": _plastic,
    "metal": _metal,
    "mirror": _mirror,
    "glass": _glass,
    "substrate": _substrate,
    "uber": _uber,
    "translucent": _translucent,
    "disney": _disney,
}
