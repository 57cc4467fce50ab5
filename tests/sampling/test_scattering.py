"""What materials and phase functions do to light: energy, adjoints and reverse densities."""

import contextlib
import dataclasses
import itertools
from functools import partial

import numpy as np
import pytest
from scipy.stats import qmc

from rjmlt import SceneError, sampling
from rjmlt import scene as s
from tests.support.markers import slow_except
from tests.support.sampler_table import MODELS, toward

EVEN_NUMBERS = qmc.Sobol(3, seed=0).random(2**13)
QUADRATURE_ERROR = 3e-4
ANGLES = (0, 40, 60, 80, 89.99)
ROUGHNESSES = (0.03, 0.1, 0.2, 0.4, 1)


def albedo(model, polar, numbers=EVEN_NUMBERS):
    """The share of red light that is scattered or passes."""
    sampler = sampling.Scattering(model, toward(polar), transport="importance")
    x = sampler.sample(numbers)
    x = x[~np.isnan(x[:, 0])]
    return (sampler.eval(x)[:, 0] / sampler.pdf(x)).sum() / len(numbers) + sampler.passing[0]


def white_metal(roughness, distribution):
    return s.Conductor(eta=0, k=1000, roughness=roughness, distribution=distribution)


def with_one_texture(model):
    """Copies of a material, each with a checker in one of the fields that take a texture."""
    checker = s.Checker(0.8, 0.3, cells=2)
    for field in dataclasses.fields(model):
        with contextlib.suppress(SceneError):
            changed = dataclasses.replace(model, **{field.name: checker})
            yield field.name, changed


@pytest.mark.parametrize("name", {type(model): name for name, model in MODELS.items()}.values())
def test_a_texture_that_changes_the_density_changes_the_samples(name):
    """It would not if the material took it as one that only the value depends on."""
    for field, model in with_one_texture(MODELS[name]):
        here, there = (sampling.Scattering(model, toward(50), uv=(u, 0.2)) for u in (0.2, 0.7))
        x = here.sample(EVEN_NUMBERS[:256])
        if np.array_equal(x, there.sample(EVEN_NUMBERS[:256]), equal_nan=True):
            x = x[~np.isnan(x[:, 0])]
            np.testing.assert_allclose(here.pdf(x), there.pdf(x), rtol=0.01, err_msg=field)


@pytest.mark.parametrize("name", MODELS)
def test_energy_is_conserved(name):
    for polar in 0, 60, 88, 130:
        sampler = sampling.Scattering(MODELS[name], toward(polar), transport="importance")
        sampling.check_energy(sampler, limit=1 - sampler.passing, samples=10_000)


@pytest.mark.parametrize("name", MODELS)
def test_the_two_transports_are_adjoint(name):
    model = MODELS[name]
    sampling.check_adjoint(
        partial(sampling.Scattering, model, transport="radiance"),
        partial(sampling.Scattering, model, transport="importance"),
        surface=isinstance(model, s.Material),
        samples=60,
    )


@pytest.mark.parametrize("name", [name for name in MODELS if name not in ("null", "boundary")])
def test_the_reverse_density_is_the_density_with_directions_swapped(name):
    rng = np.random.default_rng(0)
    compared = 0
    for polar in 5, 40, 70, 89, 110, 160:
        wi = toward(polar)
        forward = sampling.Scattering(MODELS[name], wi)
        x = forward.sample(rng.random((12, 3)))
        x = x[~np.isnan(x[:, 0])]
        for (*wo, specular), reverse in zip(x, forward.reverse_pdf(x), strict=True):
            backward = sampling.Scattering(MODELS[name], wo, transport="importance")
            expected = backward.pdf([[*wi, specular]])[0]
            if specular:
                # The change of solid angle, with the ratio of indices from Snell's law.
                expected *= (1 - wo[2] ** 2) / (1 - wi[2] ** 2) * abs(wi[2] / wo[2])
            assert reverse == pytest.approx(expected, rel=1e-8)
            compared += 1
    assert compared >= 30


@pytest.mark.parametrize(
    "model",
    [
        s.Lambert(1),
        s.OrenNayar(1, roughness=0),
        s.DiffuseTransmission(1),
        s.Mirror(),
        s.Dielectric(),
        s.Plastic(1),
        s.ThinSheet(),
        s.ThinSheet(interference=True),
        s.Transparency(s.Lambert(1), 0.3),
        s.Mix(s.Lambert(1), s.Dielectric()),
        s.Boundary(),
        s.Isotropic(),
        s.HenyeyGreenstein(-0.5),
    ],
    ids=lambda model: type(model).__name__,
)
def test_white_lossless_models_keep_all_the_light(model):
    for polar in 0, 50, 85:
        assert albedo(model, polar) == pytest.approx(1, abs=QUADRATURE_ERROR)


def greatest_albedo(make):
    return max(albedo(make(roughness), polar) for roughness in ROUGHNESSES for polar in ANGLES)


@pytest.mark.parametrize(
    "make",
    [
        lambda r: s.Phong(1, exponent=2 / r**2 - 2, diffuse_ratio=0),
        lambda r: white_metal(r, "ggx"),
        lambda r: white_metal(r, "beckmann"),
        lambda r: white_metal(min(r, 0.3), "phong"),
        lambda r: s.Dielectric(roughness=r),
        lambda r: s.Dielectric(roughness=r, distribution="beckmann"),
        lambda r: s.Coat(s.Mirror(), roughness=r),
        lambda r: s.OrenNayar(0.95, roughness=r),
    ],
    ids=["phong", "ggx", "beckmann", "phong facets", "ggx glass", "beckmann glass", "coat", "clay"],
)
def test_white_rough_models_do_not_gain_energy(make):
    assert greatest_albedo(make) <= 1 + QUADRATURE_ERROR


@pytest.mark.parametrize(
    ("make", "greatest"),
    [
        # Oren and Nayar's fit, at grazing angles.
        (lambda r: s.OrenNayar(1, roughness=r), 1.0494),
        # Phong's facets borrow Beckmann's shadowing, which is too weak once they are steep.
        (lambda r: white_metal(r, "phong"), 1.3403),
        # What enters the base is what a smooth layer lets in, whatever the rough one reflects.
        (lambda r: s.Plastic(1, roughness=r), 1.0006),
        (lambda r: s.Plastic(1, roughness=r, distribution="beckmann"), 1.0021),
    ],
    ids=["oren-nayar", "phong facets", "ggx plastic", "beckmann plastic"],
)
def test_three_published_models_gain_a_known_amount_of_energy(make, greatest):
    assert greatest_albedo(make) == pytest.approx(greatest, abs=QUADRATURE_ERROR)


def test_a_smooth_clear_coat_on_a_diffuse_base_is_plastic():
    x = [[*toward(polar), 0] for polar in (0, 30, 60, 75)]
    coated, plastic = (
        sampling.Scattering(kind(0.8), toward(50)) for kind in (s.CoatedDiffuse, s.Plastic)
    )
    np.testing.assert_allclose(coated.eval(x), plastic.eval(x), rtol=2e-3)


@pytest.mark.parametrize(
    ("roughness", "distribution"), [(0, "ggx"), (0.4, "correlated_ggx"), (0.3, "beckmann")]
)
def test_a_coated_diffuse_reflects_what_a_walk_through_its_layer_does(roughness, distribution):
    """The walk takes each bounce in turn, between a Dielectric and the base, by quadrature."""
    base, depth, polar = 0.9, 0.05, 50
    top = s.Dielectric(roughness=roughness, distribution=distribution)

    def shares(wi, numbers):
        """The fractions of the light that go up, and that go down and reach the base."""
        sampler = sampling.Scattering(top, wi, transport="importance")
        x = sampler.sample(numbers)
        x = x[~np.isnan(x[:, 0])]
        weights = sampler.eval(x)[:, 0] / sampler.pdf(x) / len(numbers)
        down = x[:, 2] < 0
        return weights[~down].sum(), (weights * np.exp(-depth / np.abs(x[:, 2])))[down].sum()

    reflected, entering = shares(toward(polar), EVEN_NUMBERS)
    cosines = (np.arange(200) + 0.5) / 200
    from_below = np.array(
        [shares((np.sqrt(1 - c * c), 0, -c), EVEN_NUMBERS[:1024]) for c in cosines]
    )
    leaving, returning = (2 * cosines * np.exp(-depth / cosines)) @ from_below / len(cosines)
    expected = reflected + entering * base * leaving / (1 - base * returning)
    model = s.CoatedDiffuse(base, 1.5, roughness, distribution, depth)
    assert albedo(model, polar) == pytest.approx(expected, rel=4e-3)


@pytest.mark.parametrize("roughness", [0, 0.3, 0.62, 1])
def test_a_white_principled_plastic_keeps_all_the_light(roughness):
    """To 0.5 %, as the albedo of its glossy lobe is interpolated from a table."""
    for polar in 0, 60, 85:
        model = s.Principled(base_color=1, roughness=roughness)
        assert albedo(model, polar) == pytest.approx(1, abs=5e-3)


BASES = {
    "plastic": {},
    "metal": {"metallic": 1},
    "thin glass": {"transmission": 1, "thin": True},
    "glass": {"transmission": 1},
    "bubble": {"transmission": 1, "ior": 0.9},
    "blend": {"metallic": 0.3, "transmission": 0.5, "diffuse_transmission": 0.5, "ior": 2.2},
}
COVERS = {
    "bare": {},
    "brushed": {"anisotropy": 0.9},
    "coat": {"clearcoat": 1},
    "sheen": {"sheen": 1, "sheen_roughness": 0.3},
    "both": {"sheen": 0.7, "clearcoat": 1, "clearcoat_roughness": 0.4},
}


@pytest.mark.parametrize("cover", slow_except(COVERS, ["bare"]))
@pytest.mark.parametrize("base", BASES)
def test_a_white_principled_material_keeps_all_the_light(base, cover):
    """From each direction. In glass of index 1.5, the critical angle is at 138.2 degrees."""
    for roughness in 0, 0.27, 0.6, 1:
        model = s.Principled(base_color=1, roughness=roughness, **BASES[base], **COVERS[cover])
        for polar in (0, 60, 85, 137, 140)[: 3 if model._is_opaque() else 5]:
            assert albedo(model, polar) == pytest.approx(1, abs=0.02), (roughness, polar)


@pytest.mark.parametrize(
    ("cover", "ior", "anisotropy"),
    slow_except(
        [*itertools.product(["coat", "sheen", "both"], [0.7, 1.5, 2.4], [0]), ("coat", 1.5, 0.9)],
        [("both", 1.5, 0)],
    ),
)
def test_covered_principled_glass_keeps_all_the_light_at_its_critical_angle(cover, ior, anisotropy):
    """There it refracts light to grazing angles, where the covers take most of it."""
    critical = np.degrees(np.arcsin(min(ior, 1 / ior)))
    covers = COVERS["coat"] | COVERS["sheen"] if cover == "both" else COVERS[cover]
    numbers = qmc.Sobol(3, seed=0).random(2**16)  # Fewer leave an error of 1 % in the sheen.
    for roughness in 0, 0.08:
        model = s.Principled(
            base_color=1,
            transmission=1,
            ior=ior,
            roughness=roughness,
            anisotropy=anisotropy,
            **covers,
        )
        for angle in critical + np.array([-1, -0.2, 0, 0.1, 0.2]):
            polar = 180 - angle if ior > 1 else angle
            found = albedo(model, polar, numbers)
            assert found == pytest.approx(1, abs=0.02), (roughness, polar)


def test_further_bounces_deepen_the_colour_of_rough_metal():
    once = s.Conductor(eta=0, k=1000, albedo=0.5, roughness=1, distribution="correlated_ggx")
    metal = s.Principled(base_color=0.5, metallic=1, roughness=1)
    assert albedo(once, 0) + 0.1 < albedo(metal, 0) < 0.4


def test_smooth_principled_glass_stays_clear_under_a_coat():
    model = s.Principled(base_color=1, transmission=1, roughness=0, clearcoat=1)
    for polar in 30, 100, 145, 160:
        aside = [[*toward(leaving, 120), 0] for leaving in (40, 120, 150)]
        assert sampling.Scattering(model, toward(polar)).eval(aside).max() < 1e-3


def test_principled_glass_is_a_rough_dielectric_and_a_wide_lobe():
    glass = s.Dielectric(ior=1.4, roughness=0.25, distribution="correlated_ggx")
    model = s.Principled(base_color=1, transmission=1, ior=1.4)
    for wi, polar in itertools.product((toward(40), toward(150)), (10, 50, 130, 160)):
        x = [[*toward(polar, around), 0] for around in (0, 120, 210)]
        extra = sampling.Scattering(model, wi).eval(x) - sampling.Scattering(glass, wi).eval(x)
        assert 0 < extra.min() < 0.05
        np.testing.assert_allclose(extra, extra.mean(), atol=1e-5)
