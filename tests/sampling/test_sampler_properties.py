"""Round trips hold whatever the parameters, at grazing angles and at the ends of their ranges."""

import dataclasses

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from rjmlt import sampling
from rjmlt import scene as s
from tests.support.markers import slow_except
from tests.support.sampler_table import (
    EMITTERS,
    MODELS,
    WARPS,
    camera_ray,
    light_ray,
    lit_by,
    segment,
    toward,
)

SAMPLES = 200


def examples(count):
    return settings(max_examples=count, derandomize=True, deadline=None, phases=[Phase.generate])


def between(low, high, *special):
    """The ends and the special values, or steps of a thousandth of the range."""
    inner = st.integers(0, 1000).map(lambda i: low + (high - low) * i / 1000)
    return st.sampled_from([low, high, *special]) | inner


def powers(low, high):
    return between(low, high).map(lambda exponent: 10.0**exponent)


FRACTIONS = between(0, 1, 1e-6, 1 - 1e-6)
COLORS = st.tuples(FRACTIONS, FRACTIONS, FRACTIONS)
POLAR = between(0, 89, 89.9, 89.999)
FRONT = st.builds(toward, POLAR, between(0, 360))
DIRECTIONS = FRONT | FRONT.map(np.negative)
WEIGHTS = st.sampled_from([0.0, 1.0]) | powers(-4, 4)

# A model's parameters are varied by their names.
PARAMETERS = {
    "albedo": COLORS,
    "absorption": COLORS,
    "alpha": FRACTIONS,
    "diffuse_ratio": FRACTIONS,
    "distribution": st.sampled_from(["ggx", "beckmann", "phong"]),
    "exponent": st.just(0.0) | powers(-1, 6),
    "g": between(-0.999, 0.999, 0, 1e-9),
    "ior": between(0.4, 3, 1, 1.001),
    "ratio": FRACTIONS,
    "roughness": st.just(0.0) | powers(-3, 0.3),
    "thickness": FRACTIONS,
    "transmittance": FRACTIONS,
}
WARP_PARAMETERS = {
    "angle": between(0.01, 90),
    "exponent": PARAMETERS["exponent"],
    "height": powers(-3, 3),
    "radius": powers(-3, 3),
}


def varied(model):
    changes = {}
    for field in dataclasses.fields(model):
        value = getattr(model, field.name)
        if isinstance(value, s.Material):
            changes[field.name] = varied(value)
        elif field.name in PARAMETERS:
            changes[field.name] = PARAMETERS[field.name]
    if getattr(model, "roughness_v", None) is not None and "distribution" in changes:
        changes["distribution"] = st.sampled_from(["ggx", "beckmann"])
    if isinstance(model, s.Principled | s.Disney):
        changes["roughness"] = FRACTIONS
    return st.fixed_dictionaries(changes).map(lambda new: dataclasses.replace(model, **new))


@pytest.mark.parametrize("name", slow_except(MODELS, list(MODELS)[::4]))
@examples(8)
@given(data=st.data())
def test_scattering(name, data):
    model = data.draw(varied(MODELS[name]))
    for wi in data.draw(st.tuples(FRONT, DIRECTIONS)):
        sampling.check_round_trip(sampling.Scattering(model, wi), samples=SAMPLES)


@pytest.mark.parametrize(
    "model",
    [s.Phong(exponent=0, diffuse_ratio=0), s.Dielectric(ior=1, roughness=0.1, refraction=False)],
    ids=["a lobe that reaches the horizon", "rough glass that is not there"],
)
def test_degenerate_models(model):
    sampling.check_round_trip(sampling.Scattering(model, (0, 0, 1)), samples=SAMPLES)


@pytest.mark.parametrize("name", WARPS)
@examples(10)
@given(data=st.data())
def test_warps(name, data):
    parameters = {key: data.draw(WARP_PARAMETERS[key]) for key in WARPS[name]}
    sampling.check_round_trip(sampling.Warp(name, **parameters), samples=SAMPLES)


@examples(40)
@given(PARAMETERS["distribution"], powers(-3, 0.3), FRONT)
def test_microfacets(distribution, roughness, wi):
    sampling.check_round_trip(sampling.Microfacets(distribution, roughness, wi), samples=SAMPLES)


@examples(40)
@given(FRACTIONS, st.lists(st.lists(WEIGHTS, min_size=3, max_size=3), min_size=1, max_size=6))
def test_distributions(first, table):
    for sampler in (
        sampling.Coin(first),
        sampling.Discrete(np.ravel(table)),
        sampling.Tabulated(table),
    ):
        sampling.check_round_trip(sampler, samples=SAMPLES)


LIGHTS = st.one_of(
    st.sampled_from(list(EMITTERS.values())),
    st.builds(s.Sun, DIRECTIONS, powers(-3, 3), between(0.01, 180)),
    st.builds(
        s.SpotLight, st.just((0, 1, 0)), DIRECTIONS, powers(-3, 3), st.just(0), between(0.01, 180)
    ),
    st.builds(
        s.Disk,
        radius=powers(-2, 2),
        normal=DIRECTIONS,
        emission=powers(-3, 3),
        emission_angle=between(0.01, 90),
    ),
)


@examples(30)
@given(st.lists(LIGHTS, min_size=1, max_size=4))
def test_lights(emitters):
    sampling.check_round_trip(sampling.LightPoint(lit_by(*emitters)), samples=SAMPLES)
    sampling.check_round_trip(light_ray(emitters[0]), samples=SAMPLES)


@examples(20)
@given(between(0.1, 175), st.just(0.0) | powers(-3, 1), powers(-1, 3), st.booleans())
def test_cameras(fov, aperture, focus, mirrored):
    lens = {"aperture_radius": aperture, "focus_distance": focus, "mirrored": mirrored}
    camera = s.Camera((1, 2, 3), (0, 0, 0), fov=fov, **lens)
    sampling.check_round_trip(sampling.CameraPoint(s.Scene(camera, [])), samples=SAMPLES)
    sampling.check_round_trip(camera_ray(camera, s.Film()), samples=SAMPLES)


MEDIA = st.none() | st.builds(s.Medium, COLORS, COLORS)
LAYERS = st.fixed_dictionaries(
    {
        "material": varied(MODELS["veil"]) | varied(MODELS["thin sheet"]) | st.just(s.Boundary()),
        "interior": MEDIA,
    }
)


@examples(30)
@given(st.lists(LAYERS, max_size=3), MEDIA)
def test_segments(layers, medium):
    sampling.check_round_trip(segment([*layers, {}], medium, sky=False), samples=SAMPLES)
