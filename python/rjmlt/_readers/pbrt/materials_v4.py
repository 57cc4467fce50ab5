"""The materials of pbrt-v4."""

import dataclasses
from collections.abc import Callable

import numpy as np

from rjmlt import scene as s
from rjmlt._readers import material_math as materials
from rjmlt._readers import texture_math
from rjmlt._readers.material_math import both_sides
from rjmlt._readers.pbrt.coated_color import spectral_albedo
from rjmlt._readers.pbrt.material_parameters import MaterialParameters
from rjmlt.scene._materials import MAX_BOUNCES


def _diffuse(m: MaterialParameters) -> s.Material:
    return both_sides(s.Lambert(m.albedo("reflectance", 0.5)))


def _diffuse_transmission(m: MaterialParameters) -> s.Material:
    scale = m.params.number("scale", 1)
    back, through = (
        texture_math.at_most(m.params, texture_math.scaled(m.color(name, 0.25), scale))
        for name in ("reflectance", "transmittance")
    )
    return materials.summed([(s.Lambert(back), 1), (s.DiffuseTransmission(through, 1), 1)])


def _dielectric(m: MaterialParameters) -> s.Material:
    return s.Dielectric(ior=m.index("eta") or 1, **m.microfacets(v3=False))


def _thin_dielectric(m: MaterialParameters) -> s.Material:
    return s.ThinSheet(ior=m.index("eta") or 1, polarized=False)


def _metal(m: MaterialParameters, prefix: str, outside: float) -> s.Conductor:
    """A conductor, with its index made relative to the index `outside` it."""
    microfacets = m.microfacets(v3=False, prefix=prefix)
    if m.params.get("reflectance"):
        color = m.albedo("reflectance", 1)
        if texture_math.varies(color):
            m.params.warn("a textured reflectance tints the metal equally at all angles")
        metal = materials.metal_of(color, **microfacets)
    else:
        eta, k = m.metal(prefix)
        metal = s.Conductor(eta=eta, k=k, **microfacets)
    return dataclasses.replace(
        metal, eta=np.divide(metal.eta, outside), k=np.divide(metal.k, outside)
    )


def _conductor(m: MaterialParameters) -> s.Material:
    return both_sides(_metal(m, "", 1))


def _absorption(m: MaterialParameters) -> float:
    """The optical depth of a coat: its `thickness`, as pbrt-v4 gives it an extinction of 1."""
    m.params.ignore("g", "nsamples")
    if texture_math.peak(m.color("albedo", 0)) > 0:
        m.params.warn("the layer under a coat only absorbs, so its 'albedo' is ignored")
    return m.number("thickness", 0.01)


def _bounces(m: MaterialParameters) -> int:
    """The bounces off the base. `maxdepth` counts those off the coat too."""
    return min((m.params.integer("maxdepth", 10, 0, 2**31) + 1) // 2, MAX_BOUNCES)


def _coated_diffuse(m: MaterialParameters) -> s.Material:
    color, microfacets = m.albedo("reflectance", 0.5), m.microfacets(v3=False)
    if texture_math.varies(microfacets["roughness"]):
        m.params.warn("the diffuse part takes the mean of a textured roughness")
    if "roughness_v" in microfacets:
        m.params.warn("the diffuse part takes the geometric mean of an anisotropic roughness")
    coated = s.CoatedDiffuse(
        color,
        m.index("eta") or 1,
        absorption=_absorption(m),
        max_bounces=_bounces(m),
        **microfacets,
    )
    return both_sides(dataclasses.replace(coated, albedo=spectral_albedo(coated)))


def _coated_conductor(m: MaterialParameters) -> s.Material:
    ior, coat = m.index("interface.eta") or 1, m.microfacets(v3=False, prefix="interface.")
    return both_sides(
        s.CoatedConductor(
            **vars(_metal(m, "conductor.", ior)),
            ior=ior,
            coat_roughness=coat["roughness"],
            coat_roughness_v=coat.get("roughness_v"),
            absorption=_absorption(m),
            max_bounces=_bounces(m),
        )
    )


CONVERTERS: dict[str, Callable[[MaterialParameters], s.Material]] = {
    "diffuse": _diffuse,
    "diffusetransmission": _diffuse_transmission,
    "dielectric": _dielectric,
    "thindielectric": _thin_dielectric,
    "conductor": _conductor,
    "coateddiffuse": _coated_diffuse,
    "coatedconductor": _coated_conductor,
}
