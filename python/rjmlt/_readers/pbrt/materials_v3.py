"""The materials of pbrt-v3."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from rjmlt import scene as s
from rjmlt._readers import material_math as materials
from rjmlt._readers import texture_math
from rjmlt._readers.material_math import both_sides
from rjmlt._readers.pbrt.material_parameters import MaterialParameters

# A typical Fresnel reflectance of a dielectric. It only sets how often that lobe is sampled.
_MEAN_FRESNEL = 0.15


def _reflection_lobe(color: s.Texture, ior: float, **microfacets: Any) -> tuple[s.Material, float]:
    """A dielectric lobe that only reflects, and its weight for `summed`.

    Seen from behind, its relative index of refraction is inverted, as in pbrt-v3.
    """
    front = s.Dielectric(ior=ior, refraction=False, albedo=color, **microfacets)
    return s.TwoSided(front, dataclasses.replace(front, ior=1 / ior)), _MEAN_FRESNEL


def _matte(m: MaterialParameters) -> s.Material:
    color, degrees = m.color("Kd", 0.5), texture_math.at_most(m.params, m.scalar("sigma", 0), 90)
    if not texture_math.peak(degrees):
        return both_sides(s.Lambert(color))
    m.params.warn("the full model of Oren and Nayar is used, not its fast approximation")
    return both_sides(s.OrenNayar(color, texture_math.scaled(degrees, np.radians(2**0.5))))


def _plastic(m: MaterialParameters) -> s.Material:
    # pbrt-v3 uses FresnelDielectric(1.5, 1), with the higher index outside.
    gloss = _reflection_lobe(m.color("Ks", 0.25), 1 / 1.5, **m.microfacets(v3=True, default=0.1))
    return materials.summed([(s.Lambert(m.color("Kd", 0.25)), 1), gloss])


def _metal(m: MaterialParameters) -> s.Material:
    eta, k = m.metal()
    return both_sides(s.Conductor(eta=eta, k=k, **m.microfacets(v3=True, default=0.01)))


def _mirror(m: MaterialParameters) -> s.Material:
    return both_sides(s.Mirror(m.color("Kr", 0.9)))


def _glass(m: MaterialParameters) -> s.Material:
    tints: Any = {"reflection_tint": m.color("Kr", 1), "transmission_tint": m.color("Kt", 1)}
    return s.Dielectric(ior=m.index("eta"), **tints, **m.microfacets(v3=True))


def _substrate(m: MaterialParameters) -> s.Material:
    microfacets = m.microfacets(v3=True, default=0.1)
    return both_sides(s.FresnelBlend(m.color("Kd", 0.5), m.albedo("Ks", 0.5), **microfacets))


def _uber(m: MaterialParameters) -> s.Material:
    ior, opacity = m.index("eta"), m.albedo("opacity", 1)
    lobes = [
        (s.Lambert(m.color("Kd", 0.25)), 1.0),
        _reflection_lobe(m.color("Ks", 0.25), ior, **m.microfacets(v3=True, default=0.1)),
        _reflection_lobe(m.color("Kr", 0), ior),
        (s.Dielectric(ior=ior, albedo=m.color("Kt", 0), reflection_tint=0), 1.0),
    ]
    if np.ptp(texture_math.mean(opacity)) > 0.01:
        m.params.warn("opacity cannot have a colour, so the mean of its channels is used")
    material = materials.summed(lobes)
    return material if opacity == 1 else s.Transparency(material, opacity)


def _translucent(m: MaterialParameters) -> s.Material:
    (back, through), (gloss_back, gloss_through) = (
        [
            texture_math.product(m.params, m.color(k, 0.25), m.color(side, 0.5))
            for side in ("reflect", "transmit")
        ]
        for k in ("Kd", "Ks")
    )
    microfacets = m.microfacets(v3=True, default=0.1)
    return materials.summed(
        [
            (s.Lambert(back), 1),
            (s.DiffuseTransmission(through, 1), 1),
            _reflection_lobe(gloss_back, 1.5, **microfacets),
            (s.Dielectric(albedo=gloss_through, reflection_tint=0, **microfacets), 1),
        ]
    )


def _disney(m: MaterialParameters) -> s.Material:
    def fraction(name: str, default: float = 0.0, high: float = 1.0) -> s.Texture:
        texture = m.scalar(name, default)
        if texture_math.peak(texture) > high * (1 + 1e-6):
            m.params.warn(f"{name!r} is lowered to its limit of {high:g}")
        return texture_math.at_most(m.params, texture, high)

    thin = m.params.flag("thin", False)
    flatness, through = fraction("flatness"), fraction("difftrans", 1, 2)
    if texture_math.peak(m.color("scatterdistance", 0)) > 0 and not thin:
        m.params.warn("subsurface scattering becomes diffuse reflection")
    material = s.Disney(
        base_color=m.color("color", 0.5),
        metallic=fraction("metallic"),
        roughness=m.scalar("roughness", 0.5),
        anisotropy=fraction("anisotropic"),
        ior=m.scalar("eta", 1.5),
        specular_tint=fraction("speculartint"),
        transmission=fraction("spectrans"),
        diffuse_transmission=texture_math.scaled(through, 0.5) if thin else 0.0,
        thin=thin,
        flatness=flatness if thin else 0.0,
        clearcoat=m.scalar("clearcoat", 0),
        clearcoat_gloss=fraction("clearcoatgloss", 1),
        sheen=m.scalar("sheen", 0),
        sheen_tint=fraction("sheentint", 0.5),
        variant="pbrt",
    )
    return both_sides(material) if material._is_opaque() else material


CONVERTERS: dict[str, Callable[[MaterialParameters], s.Material]] = {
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
