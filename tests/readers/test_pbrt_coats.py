"""pbrt-v4's coated materials against a simulation of its model, and its film's white balance."""

import numpy as np
import pytest
from scipy import optimize
from scipy.stats import qmc

import rjmlt
from rjmlt import sampling
from rjmlt._files import spectra
from rjmlt._files.images import write_image
from rjmlt._readers.pbrt.coated_color import smooth_spectra
from tests.support import layered_walk
from tests.support.markers import slow_except
from tests.support.sampler_table import toward

NUMBERS = qmc.Sobol(3, seed=0).random(2**16)
WAVELENGTHS = np.linspace(360, 830, 95)
ALPHAS = '"bool remaproughness" false'


@pytest.fixture
def load(tmp_path):
    def load(world, film=""):
        (tmp_path / "a.pbrt").write_text(
            f"""Film "rgb" "integer xresolution" 2 "integer yresolution" 2 {film}
            WorldBegin {world}"""
        )
        return rjmlt.load_scene(tmp_path / "a.pbrt", strict=True)

    return load


@pytest.fixture
def material(load):
    return lambda text: load(f'LightSource "point" {text} Shape "sphere"').shapes[0].material


def scattered(model, wi, **options):
    sampler = sampling.Scattering(model, wi, **options)
    x = sampler.sample(NUMBERS)
    x = x[~np.isnan(x[:, 0])]
    return x[:, :3], sampler.eval(x) / sampler.pdf(x)[:, None] / len(NUMBERS)


def in_daylight(reflectance):
    return spectra.Spectrum(WAVELENGTHS, reflectance).in_daylight()


def spectrum_of(rgb):
    """pbrt's sigmoid of a parabola, by a general solver."""

    def spectrum(coefficients):
        x = np.polyval(coefficients, np.linspace(-1, 1, len(WAVELENGTHS)))
        return 0.5 + x / (2 * np.hypot(1, x))

    fit = optimize.least_squares(lambda c: in_daylight(spectrum(c)) - rgb, np.zeros(3), max_nfev=60)
    return spectrum(fit.x)


COATED_DIFFUSE = [
    ((1, 0.4, 0), 0, 10),
    ((1, 1, 1), 0, 10),
    ((0.1, 0.2, 0.9), 0.3, 10),
    ((0.9, 0.9, 0.2), 0.1, 4),
]


@pytest.mark.parametrize(("rgb", "alpha", "maxdepth"), COATED_DIFFUSE)
def test_coateddiffuse_has_the_colour_of_a_spectral_walk(material, rgb, alpha, maxdepth):
    model = material(
        f"""Material "coateddiffuse" "rgb reflectance" [{" ".join(map(str, rgb))}]
        "float roughness" {alpha} {ALPHAS} "integer maxdepth" {maxdepth}"""
    )
    base = layered_walk.diffuse(spectrum_of(rgb))
    bounces = layered_walk.walk(toward(50), base, alpha, maxdepth=maxdepth, count=20_000)
    off_coat, *off_base = (shares.sum(0) for _, shares in bounces)
    # The light from the base may be outside the gamut, and RGB has no negative channels.
    expected = off_coat + np.maximum(in_daylight(sum(off_base)), 0)
    found = scattered(model, toward(50))[1].sum(0)
    np.testing.assert_allclose(found, expected, rtol=0.03)


@pytest.mark.parametrize("suffix", ["png", "pfm"])
def test_an_image_gets_the_colours_that_constants_get(material, tmp_path, suffix):
    write_image(tmp_path / f"a.{suffix}", np.tile(np.float32([1, 0.2159, 0.0144]), (2, 2, 1)))
    mapped = material(
        f"""Texture "t" "spectrum" "imagemap" "string filename" "a.{suffix}"
        Material "coateddiffuse" "texture reflectance" "t" """
    )
    constant = material('Material "coateddiffuse" "rgb reflectance" [1 .2159 .0144]')
    assert (mapped.albedo.pixels.dtype == np.uint8) == (suffix == "png")
    found, expected = (scattered(model, toward(0))[1].sum(0) for model in (mapped, constant))
    np.testing.assert_allclose(found, expected, atol=0.01)


def test_spectra_have_their_colours():
    colors = np.vstack([np.eye(3), 1 - np.eye(3), np.random.default_rng(0).random((10, 3))])
    found = [in_daylight(spectrum) for spectrum in smooth_spectra(colors)]
    np.testing.assert_allclose(found, colors, atol=5e-3)


ROUGHNESSES = [(0, 0), (0, 0.15), (0.2, 0.3), (0.3, 0)]


@pytest.mark.parametrize(("coat", "metal"), slow_except(ROUGHNESSES, ROUGHNESSES[:2]))
def test_coatedconductor_sends_light_where_a_walk_does(material, coat, metal):
    model = material(
        f"""Material "coatedconductor" "rgb reflectance" [.9 .9 .9] "float thickness" .02 {ALPHAS}
        "float interface.roughness" {coat} "float conductor.roughness" {metal}"""
    )
    base = layered_walk.conductor((1 + 6j) / 1.5, metal)
    for wi in toward(20), toward(65):

        def by_angle(directions, shares, mirrored=wi * (-1, -1, 1)):
            angles = np.degrees(np.arccos(np.clip(directions @ mirrored, -1, 1)))
            return np.histogram(angles, (0, 8, 20, 45, 180), weights=shares[:, 0])[0]

        bounces = layered_walk.walk(wi, base, coat, 0.02, count=200_000 if coat else 20_000)
        expected = sum(by_angle(*each) for each in bounces)
        found = by_angle(*scattered(model, wi))
        np.testing.assert_allclose(found, expected, atol=0.01)
        assert found.sum() == pytest.approx(expected.sum(), rel=0.02)


def test_the_white_balance_makes_its_own_light_white(load):
    light = 'LightSource "infinite" "blackbody L" 3000'
    plain, balanced = (load(light, film) for film in ("", '"float whitebalance" 3000'))
    assert rjmlt.render(plain, "pt", 1).image[0, 0] == pytest.approx((1.77, 0.84, 0.27), abs=0.01)
    assert rjmlt.render(balanced, "pt", 1).image == pytest.approx(1, abs=5e-3)


def test_the_white_balance_is_bradfords_and_acts_on_the_image(load, tmp_path):
    """From D50 to D65, by Lindbloom's published matrix on XYZ."""
    published = [
        [0.9555766, -0.0230393, 0.0631636],
        [-0.0282895, 1.0099416, 0.0210077],
        [0.0122982, -0.0204830, 1.3299098],
    ]
    scene = load('LightSource "infinite" "rgb L" [1 0 .2]', '"float whitebalance" 5000')
    expected = spectra.XYZ_TO_RGB @ published @ np.linalg.solve(spectra.XYZ_TO_RGB, (1, 0, 0.2))
    for spp in 4, 8:
        result = rjmlt.render(scene, "pt", spp, checkpoint=tmp_path / "a.ckpt")
        assert result.image[0, 0] == pytest.approx(expected, abs=2e-3)
    result.save(tmp_path / "a.png")
