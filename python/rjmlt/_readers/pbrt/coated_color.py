"""The colour of pbrt-v4's coateddiffuse, whose bounces act on each wavelength.

A base of reflectance r under a coat returns r (1 + rR + (rR)^2 + ...), where R is the share that
the coat sends back down. That is not linear in r, so it matters that pbrt applies it to a spectrum
and the renderer to RGB: by up to a fifth, in a saturated colour.
"""

import dataclasses
import functools
import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rjmlt import scene as s
from rjmlt._files import spectra
from rjmlt._files.images.srgb import BYTE_VALUES
from rjmlt._files.text_numbers import Floats
from rjmlt._readers import texture_math
from rjmlt.scene._checks import Color
from rjmlt.scene._textures import Derived

# An image's colours are converted on a coarse lattice, which is interpolated to a fine one.
_COARSE, _FINE = 13, 97
_PIXELS_AT_ONCE = 1 << 16
_ROOTS = 4096  # The steps in the square root of a value by which its byte is looked up.

# Materials that share an image and a coat share the converted image too.
_images: weakref.WeakKeyDictionary[s.Bitmap, dict[object, s.Bitmap]] = weakref.WeakKeyDictionary()


def spectral_albedo(coated: s.CoatedDiffuse) -> s.Texture:
    """The albedo with which `coated` has, in white light, the colour that pbrt gives it."""
    albedo = coated.albedo
    if isinstance(albedo, s.Bitmap):
        if albedo.pixels.shape[2] == 1 and np.ptp(albedo.scale) == 0:
            return albedo
        made, key = _images.setdefault(albedo, {}), (_trapped(coated), coated.max_bounces)
        if key not in made:
            made[key] = _converted_image(coated, albedo)
        return made[key]
    if isinstance(albedo, s.Checker):
        on, off = (_converted_color(coated, color) for color in (albedo.on, albedo.off))
        return dataclasses.replace(albedo, on=on, off=off)
    if isinstance(albedo, s.MeshColors | Derived):
        return albedo
    return _converted_color(coated, albedo)


def _converted_color(coated: s.CoatedDiffuse, color: Color) -> Color:
    rgb = texture_math.mean(color)
    if np.ptp(rgb) == 0:
        return color
    return texture_math.color_of(_albedos(coated, smooth_spectra(rgb[None]))[0])


def _converted_image(coated: s.CoatedDiffuse, image: s.Bitmap) -> s.Bitmap:
    colors, lattice_spectra = _lattice()
    change = (_albedos(coated, lattice_spectra) - colors).reshape(*[_COARSE] * 3, 3)
    places = np.linspace(0, _COARSE - 1, _FINE)
    refine = np.maximum(1 - np.abs(places[:, None] - np.arange(_COARSE)), 0)
    change = np.einsum("ai,bj,ck,ijkl->abcl", *[refine] * 3, change, optimize=True)
    table = change.astype(np.float32).reshape(-1, 3)

    # An 8-bit image stays one, with a scale that leaves room for the change.
    in_bytes = image.pixels.dtype == np.uint8
    scale = max(float((colors + change[::8, ::8, ::8].reshape(-1, 3)).max()), 1) if in_bytes else 1
    levels = BYTE_VALUES["srgb"]
    values = (np.arange(_ROOTS + 1) / _ROOTS) ** 2
    to_byte = np.searchsorted((levels[1:] + levels[:-1]) / 2, values).astype(np.uint8)
    height, width, _ = image.pixels.shape
    pixels: NDArray[Any] = np.empty((height, width, 3), np.uint8 if in_bytes else np.float32)
    step = max(_PIXELS_AT_ONCE // width, 1)
    for top in range(0, height, step):
        rows = dataclasses.replace(image, pixels=image.pixels[top : top + step])
        rgb = texture_math.linear_pixels(rows) * np.ones(3, np.float32)
        cells = np.rint(np.sqrt(np.minimum(rgb, 1)) * (_FINE - 1))
        index = (cells @ np.array([_FINE**2, _FINE, 1], np.float32)).astype(np.intp)
        rgb = np.maximum(rgb + table.take(index, axis=0), 0)
        if in_bytes:
            rgb = to_byte.take((np.sqrt(rgb / scale) * _ROOTS + 0.5).astype(np.intp), mode="clip")
        pixels[top : top + step] = rgb
    encoding: Any = "srgb" if in_bytes else "linear"
    return dataclasses.replace(image, pixels=pixels, encoding=encoding, scale=scale)


@functools.cache
def _lattice() -> tuple[Floats, Floats]:
    """Colours at even steps in the square root of each channel, and their spectra."""
    steps = np.linspace(0, 1, _COARSE) ** 2
    colors = np.stack(np.meshgrid(steps, steps, steps, indexing="ij"), -1).reshape(-1, 3)
    return colors, smooth_spectra(colors)


def _albedos(coated: s.CoatedDiffuse, reflectances: Floats) -> Floats:
    """For each row of `reflectances`, the RGB albedo whose bounces give the same colour."""
    trapped, bounces = _trapped(coated), max(coated.max_bounces or 0, 1)

    def bounced(r: Floats) -> Floats:
        return np.asarray(r * (1 - (r * trapped) ** bounces) / (1 - r * trapped))

    albedos = np.linspace(0, min(1.5, (1 + 1 / trapped) / 2), 1024)
    return np.interp(bounced(reflectances) @ _to_rgb(), bounced(albedos), albedos)


def _trapped(coated: s.CoatedDiffuse) -> float:
    """The share of diffuse light from the base that the coat sends back onto it."""
    across = coated.roughness if coated.roughness_v is None else coated.roughness_v
    alpha = np.sqrt(texture_math.mean(coated.roughness)[0] * texture_math.mean(across)[0])
    return _trapped_under(coated.ior, float(alpha), float(np.mean(coated.absorption)))


@functools.lru_cache(256)
def _trapped_under(ior: float, alpha: float, depth: float) -> float:
    """Integrates over the light's cosine, and over GGX's normals in proportion to D cos."""
    cos_i, u, turn = np.meshgrid(*((np.arange(n) + 0.5) / n for n in (128, 16, 8)), sparse=True)
    m_z = 1 / np.sqrt(1 + alpha**2 * u / (1 - u))
    cosine = np.sqrt((1 - cos_i**2) * (1 - m_z**2)) * np.cos(np.pi * turn) + cos_i * m_z
    cosine = np.maximum(cosine, 1e-9)
    cos_o = np.maximum(2 * cosine * m_z - cos_i, 1e-9)
    cos_t = np.sqrt(np.maximum(1 - ior**2 * (1 - cosine**2), 0))
    fresnel = (
        ((ior * cosine - cos_t) / (ior * cosine + cos_t)) ** 2
        + ((cosine - ior * cos_t) / (cosine + ior * cos_t)) ** 2
    ) / 2
    masking = 2 / sum(np.sqrt(1 + alpha**2 * (1 / c**2 - 1)) for c in (cos_i, cos_o))
    passed = np.exp(-depth * (1 / cos_i + 1 / cos_o))
    return float(np.clip(np.mean(2 * fresnel * masking * passed * cosine / m_z), 1e-3, 0.999))


@functools.cache
def _to_rgb() -> Floats:
    """From a reflectance at the observer's wavelengths to its colour under D65."""
    observer = spectra.measured("observer")
    weights = spectra.XYZ_TO_RGB @ (np.array([observer[axis] for axis in "xyz"]) * observer["d65"])
    return np.asarray(weights.T / weights.sum(axis=1))


def smooth_spectra(colors: Floats) -> Floats:
    """The reflectances that pbrt gives (n, 3) colours, from 360 to 830 nm.

    Each is a sigmoid of a parabola (Jakob and Hanika 2019). Newton's method follows it from a grey.
    """
    to_rgb = _to_rgb()
    basis = np.vander(np.linspace(-1, 1, len(to_rgb)), 3).T
    products = (to_rgb[:, :, None] * basis.T[:, None, :]).reshape(-1, 9)
    coefficients = np.zeros((len(colors), 3))
    # A channel of exactly 0 or 1 may need infinite coefficients.
    for remaining in np.repeat(0.5 ** np.arange(1, 11), 2):
        x = coefficients @ basis
        inverse = 1 / np.sqrt(1 + x * x)
        error = colors + (0.5 - colors) * remaining - (0.5 + x * inverse / 2) @ to_rgb
        jacobian = (inverse * inverse * inverse / 2 @ products).reshape(-1, 3, 3)
        step = np.linalg.solve(jacobian, error[..., None])[..., 0]
        size, reach = np.abs(step).max(axis=1), 1 + np.abs(coefficients).max(axis=1)
        coefficients += step * (reach / np.maximum(size, reach))[:, None]
    x = coefficients @ basis
    return np.asarray(0.5 + x / np.sqrt(1 + x * x) / 2)
