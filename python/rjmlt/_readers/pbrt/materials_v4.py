"""The materials of pbrt-v4."""

import dataclasses
from collections.abc import Callable

import numpy as np

from rjmlt import scene as s
from rjmlt._readers import material_math as materials
from rjmlt._readers import texture_math
from rjmlt._readers.material_math import both_sides
from rjmlt._readers.pbrt.recipe import Recipe


def _diffuse(r: Recipe) -> s.Material:
    return both_sides(s.Lambert(r.albedo("reflectance", 0.5)))


def _diffuse_transmission(r: Recipe) -> s.Material:
    scale = r.given.number("scale", 1)
    back, through = (
        texture_math.at_most(r.given, texture_math.scaled(r.color(name, 0.25), scale))
        for name in ("reflectance", "transmittance")
    )
    return materials.summed([(s.Lambert(back), 1), (s.DiffuseTransmission(through, 1), 1)])


def _dielectric(r: Recipe) -> s.Material:
    return s.Dielectric(ior=r.index("eta") or 1, **r.finish(v3=False))


def _thin_dielectric(r: Recipe) -> s.Material:
    return s.ThinSheet(ior=r.index("eta") or 1, polarized=False)


def _metal(r: Recipe, prefix: str, outside: float) -> s.Conductor:
    finish = r.finish(v3=False, prefix=prefix)
    if r.given.get("reflectance"):
        color = r.albedo("reflectance", 1)
        if texture_math.varies(color):
            r.given.warn("a textured reflectance tints the metal alike at all angles")
        metal = materials.metal_of(color, **finish)
    else:
        eta, k = r.metal(prefix)
        metal = s.Conductor(eta=eta, k=k, **finish)
    return dataclasses.replace(
        metal, eta=np.divide(metal.eta, outside), k=np.divide(metal.k, outside)
    )


def _conductor(r: Recipe) -> s.Material:
    return both_sides(_metal(r, "", 1))


def _absorption(r: Recipe) -> float:
    """The layer between a coat and its base has an extinction of 1."""
    r.given.ignore("g", "maxdepth", "nsamples")
    if texture_math.peak(r.color("albedo", 0)) > 0:
        r.given.warn("the layer under a coat only absorbs, so its 'albedo' is ignored")
    return r.number("thickness", 0.01)


def _coated_diffuse(r: Recipe) -> s.Material:
    color, finish = r.albedo("reflectance", 0.5), r.finish(v3=False)
    if texture_math.varies(finish["roughness"]):
        r.given.warn("the diffuse part takes the mean of a textured roughness")
    if texture_math.peak(color) > 0.8:  # Up to there, a grey is within 2 % of pbrt's.
        r.given.warn("so bright a base is darker in pbrt, whose walk is spectral and cut short")
    return both_sides(s.CoatedDiffuse(color, r.index("eta"), absorption=_absorption(r), **finish))


def _coated_conductor(r: Recipe) -> s.Material:
    r.given.warn("light reaches the metal under a coat only once, so it is darker")
    ior, finish = r.index("interface.eta") or 1, r.finish(v3=False, prefix="interface.")
    return both_sides(
        s.Coat(_metal(r, "conductor.", ior), ior, absorption=_absorption(r), **finish)
    )


MAKERS: dict[str, Callable[[Recipe], s.Material]] = {
    "diffuse": _diffuse,
    "diffusetransmission": _diffuse_transmission,
    "dielectric": _dielectric,
    "thindielectric": _thin_dielectric,
    "conductor": _conductor,
    "coateddiffuse": _coated_diffuse,
    "coatedconductor": _coated_conductor,
}
