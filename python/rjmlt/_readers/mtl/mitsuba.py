"""MTL materials as Mitsuba 0.6 reads them: colours are sRGB, and `illum` alone picks the BSDF."""

from rjmlt import scene as s
from rjmlt._files.images.srgb import srgb_to_linear
from rjmlt._readers import material_math as materials
from rjmlt._readers import texture_math as textures
from rjmlt._readers.material_math import Appearance
from rjmlt._readers.mtl.maps import Maps
from rjmlt._readers.mtl.syntax import Definition
from rjmlt._readers.texture_files import Channel, Curve

_GLASS_MODELS, _METAL_MODELS = (4, 6, 7, 9), (5, 8)
_BK7_IN_AIR = 1.5046 / 1.000277
_USED = ("kd", "ks", "ns", "d", "illum", "map_kd", "map_ks", "map_d", "bump")
_ROUTINE = ("ni", "tf")  # Mitsuba ignores these too, and exporters write them for every material.


def mitsuba_material(given: Definition, maps: Maps) -> Appearance:
    def image(key: str, channel: Channel, curve: Curve = "usual") -> s.Bitmap | None:
        return maps.without_options(given[key], channel, curve) if key in given else None

    def color(key: str, default: float) -> s.Texture:
        return image(f"map_{key}", "color") or (
            textures.color_of(srgb_to_linear(given.color(key, 0))) if key in given else default
        )

    given.warn_of_others(_USED + _ROUTINE + ("tr",) * ("d" in given))
    model, exponent = given.number("illum", 0), given.number("ns", 0)
    material: s.Material
    if model in _GLASS_MODELS:
        material = s.Dielectric(ior=_BK7_IN_AIR)
    elif model in _METAL_MODELS:
        material = materials.both_sides(s.Conductor.metal("Al"))
    else:
        diffuse, specular = color("kd", 0.5 if "map_kd" in given else 0.0), color("ks", 0.0)
        if model == 2 and exponent > 0 and textures.peak(specular):
            material = conserving_phong(diffuse, specular, exponent)
        else:
            material = materials.both_sides(s.Lambert(conserving_diffuse(given, diffuse)))

    cutout, opacity = image("map_d", "luminance"), given.number("d", 1)
    if cutout or opacity < 1:
        material = s.Transparency(
            material, textures.at_most(given.place, cutout or max(opacity, 0))
        )
    height = image("bump", "luminance", 1.0)
    return Appearance(material, s.Bump(height, absolute=True) if height else None)


def conserving_diffuse(given: Definition, diffuse: s.Texture) -> s.Texture:
    """Scales a diffuse colour that exceeds 1 down to a peak of 0.99, with a warning."""
    if (peak := textures.peak(diffuse)) <= 1:
        return diffuse
    statement = given["map_kd" if "map_kd" in given else "kd"]
    statement.place.warn("would reflect more than all the light, so it is scaled down")
    return textures.scaled(diffuse, 0.99 / peak)


def conserving_phong(diffuse: s.Texture, specular: s.Texture, exponent: float) -> s.Material:
    """Mitsuba 0.6's Phong BSDF: if the two reflectances sum to over 1, they are scaled to 0.99."""
    total = textures.peak_of_sum(diffuse, specular)
    factor = 0.99 / total if total > 1 else 1
    return materials.phong(
        textures.scaled(diffuse, factor), textures.scaled(specular, factor), exponent
    )
