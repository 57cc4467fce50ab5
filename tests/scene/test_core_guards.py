"""The raw bindings refuse what the scene objects would never send them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest

from rjmlt._native import core, require_embree

NAN, INF = math.nan, math.inf
ZERO, ONE, UP = (0, 0, 0), (1, 1, 1), (0, 1, 0)
AXES = np.eye(3).ravel().tolist()
# The indices that the `builder` fixture hands out.
GREY, LAMBERT, PHASE, SURFACE = 0, 0, 1, 0

VALID: dict[str, dict[str, Any]] = {
    "constant": {"color": ONE},
    "checker": {"on": ONE, "off": ZERO, "cells": (2, 2)},
    "bitmap": {
        "pixels": np.ones((2, 2, 3), np.uint8),
        "decode": [0.5] * 256,
        "scale": ONE,
        "bilinear": True,
        "clamp": (False, False),
    },
    "material": {
        "kind": "transparency",
        "numbers": {},
        "words": {},
        "textures": {"alpha": GREY},
        "materials": {"base": LAMBERT},
    },
    "grid": {
        "values": np.ones((3, 3, 3, 1)),
        "transform": np.eye(4),
        "trilinear": True,
        "padded": True,
    },
    "medium": {"sigma_a": ONE, "sigma_s": ONE, "phase": PHASE},
    "surface": {
        "material": LAMBERT,
        "emission": GREY,
        "emission_scale": 1,
        "emission_angle": 90,
        "bump": -1,
        "bump_strength": (0, 0),
        "interior": -1,
        "exterior": -1,
    },
    "mesh": {
        "surface": SURFACE,
        "positions": np.eye(3),
        "triangles": np.array([[0, 1, 2]], np.uint32),
        "normals": None,
        "uvs": None,
        "transform": np.eye(4),
    },
    "quad": {"surface": SURFACE, "transform": np.eye(4)},
    "analytic": {
        "surface": SURFACE,
        "kind": "cylinder",
        "center": ZERO,
        "axes": np.eye(3),
        "flipped": False,
        "numbers": {"radius": [1], "height": [1]},
    },
    "light": {
        "kind": "environment",
        "numbers": {"axes": AXES, "octahedral": [0]},
        "words": {},
        "textures": {"radiance": GREY},
    },
    "camera": {
        "position": ZERO,
        "axes": np.eye(3),
        "fov": 40,
        "aperture_radius": 0.1,
        "focus_distance": 1,
        "medium": -1,
    },
    "build": {"threads": 1},
}

INVALID: dict[str, dict[str, list[Any]]] = {
    "constant": {"color": [(NAN, 0, 0), (0, -1, 0), (0, 0, 1e31)]},
    "checker": {"on": [(INF, 0, 0)], "cells": [(NAN, 1)]},
    "bitmap": {
        "pixels": [
            np.ones((2, 2)),
            np.ones((0, 2, 3)),
            np.ones((2, 2, 4)),
            np.full((2, 2, 1), NAN),
            np.full((2, 2, 1), -1.0),
        ],
        "decode": [[0.5] * 255, [NAN] * 256],
    },
    "material": {
        "kind": ["velvet"],
        "numbers": [{"extra": [1]}],
        "textures": [{}, {"alpha": -1}, {"alpha": 9}],
        "materials": [{"base": PHASE}, {"base": 2}],
    },
    "grid": {
        "values": [
            np.ones((3, 3, 3)),
            np.ones((3, 3, 3, 2)),
            np.ones((3, 2, 3, 1)),
            np.full((3, 3, 3, 1), NAN),
            np.full((3, 3, 3, 1), -1.0),
        ],
        "transform": [np.eye(3), np.diag([1, 0, 1, 1]), 1e13 * np.eye(4), np.full((4, 4), NAN)],
    },
    "medium": {
        "sigma_a": [(-1, 0, 0)],
        "sigma_s": [(NAN, 0, 0)],
        "phase": [LAMBERT, -1],
        "density": [0],
        "albedo": [-2],
    },
    "surface": {
        "material": [PHASE, -1, 9],
        "emission": [-2, 9],
        "emission_scale": [NAN, -1],
        "emission_angle": [0, 91],
        "bump": [9],
        "bump_strength": [(INF, 0)],
        "interior": [0],
        "exterior": [0],
    },
    "mesh": {
        "surface": [-1, 1],
        "positions": [np.ones((3, 2)), np.ones((0, 3)), np.full((3, 3), NAN), 1e13 * np.eye(3)],
        "triangles": [np.array([[0, 1, 3]]), np.array([[0, 1, -1]]), np.array([0, 1, 2])],
        "normals": [np.ones((2, 3))],
        "uvs": [np.ones((2, 2)), np.full((3, 2), INF)],
        "transform": [np.eye(3), np.ones((3, 4)), np.full((4, 4), NAN)],
    },
    "quad": {"surface": [1], "transform": [1e13 * np.eye(4)]},
    "analytic": {
        "kind": ["blob", "sphere"],
        "center": [(NAN, 0, 0), (1e13, 0, 0)],
        "axes": [np.zeros((3, 3)), np.ones((2, 3)), 2 * np.eye(3)],
        "numbers": [
            *({"radius": [radius], "height": [1]} for radius in (0, -1, NAN, 1e13)),
            *({"radius": [1], "height": [height]} for height in (0, -1, INF)),
            {"radius": [1e-200], "height": [1e-200]},
            {"radius": [1]},
        ],
    },
    "light": {
        "kind": ["candle", "cap"],
        "numbers": [{"axes": axes, "octahedral": [0]} for axes in (AXES[1:], [NAN] * 9, [1] * 9)],
        "words": [{"extra": ""}],
        "textures": [{}, {"radiance": -1}, {"radiance": GREY, "extra": GREY}],
    },
    "camera": {
        "position": [(0, NAN, 0)],
        "fov": [0, 180, NAN],
        "aperture_radius": [-1, INF],
        "focus_distance": [0, NAN],
        "medium": [0],
    },
    "build": {"threads": [0, 10**6]},
}

AT_A_POINT = {"position": ZERO, "intensity": ONE}
# A light's valid numbers, its words and textures, and invalid numbers.
LIGHTS: dict[str, tuple[dict[str, Any], ...]] = {
    "spot": (
        AT_A_POINT | {"direction": UP, "inner_angle": [10], "outer_angle": [20]},
        {"falloff": "linear"},
        {"image": GREY},
        {
            "position": [(1e13, 0, 0), (0, 0)],
            "direction": [ZERO],
            "inner_angle": [[-1], [30]],
            "outer_angle": [[NAN], [90], [181]],
        },
    ),
    "projector": (
        AT_A_POINT | {"axes": AXES, "half_width": [1], "half_height": [1], "even": [0]},
        {},
        {"image": GREY},
        {"half_width": [[0], [1e9]], "intensity": [(NAN, 0, 0)]},
    ),
    "cap": (
        {"direction": UP, "radiance": ONE, "angle": [1]},
        {},
        {},
        {"direction": [(INF, 0, 0)], "angle": [[0], [NAN]]},
    ),
    "directional": (
        {"direction": UP, "irradiance": ONE},
        {},
        {},
        {"direction": [ZERO], "irradiance": [(-1, 0, 0)]},
    ),
}

RENDERER: dict[str, Any] = {
    "integrator": "mmlt",
    "numbers": {"large_step": [0.1], "bootstrap": [0.01]},
    "resolution": (4, 3),
    "crop": (0, 0, 4, 3),
    "filter": "box",
    "min_depth": 1,
    "max_depth": 2,
    "seed": 0,
}
INVALID_RENDERER: dict[str, list[Any]] = {
    "integrator": ["mlt", "pt", "rjmlt"],
    "numbers": [
        RENDERER["numbers"] | change
        for change in (
            {"large_step": [NAN]},
            {"large_step": []},
            {"bootstrap": [0]},
            {"brightness": [0, -1]},
        )
    ],
    "resolution": [(0, 3), (4, -3), (2**20, 3)],
    "crop": [(-1, 0, 4, 3), (0, 0, 0, 3), (0, 1, 4, 3), (2**31 - 1, 0, 4, 3)],
    "filter": ["sinc"],
    "min_depth": [0, 3],
    "max_depth": [-1, 1025],
}


@pytest.fixture
def builder() -> "core.SceneBuilder":
    require_embree()
    builder = core.SceneBuilder(ZERO)
    builder.constant((0.5, 0.5, 0.5))
    builder.material("lambert", {}, {}, {"albedo": GREY}, {})
    builder.material("isotropic", {}, {}, {}, {})
    builder.surface(**VALID["surface"])
    return builder


@pytest.fixture
def sky(builder: "core.SceneBuilder") -> "core.Scene":
    builder.light(**VALID["light"])
    return builder.build(1)


def assert_each_refused(
    call: Callable[..., object], valid: dict[str, Any], invalid: dict[str, list[Any]]
) -> None:
    """Each invalid value is the only thing wrong with its call."""
    accepted = []
    for name, values in invalid.items():
        for value in values:
            try:
                call(**valid | {name: value})
            except ValueError:
                continue
            accepted.append((name, value))
    assert not accepted
    call(**valid)


@pytest.mark.parametrize("method", VALID)
def test_the_builder_refuses_bad_values(builder: "core.SceneBuilder", method: str) -> None:
    assert_each_refused(getattr(builder, method), VALID[method], INVALID[method])


@pytest.mark.parametrize("kind", LIGHTS)
def test_a_light_refuses_bad_numbers(builder: "core.SceneBuilder", kind: str) -> None:
    valid, words, textures, invalid = LIGHTS[kind]
    assert_each_refused(lambda **given: builder.light(kind, given, words, textures), valid, invalid)


def test_a_builder_builds_once(builder: "core.SceneBuilder") -> None:
    builder.build(1)
    for method, arguments in VALID.items():
        with pytest.raises(ValueError, match="already built"):
            getattr(builder, method)(**arguments)


def test_materials_cannot_nest_without_bound(builder: "core.SceneBuilder") -> None:
    inner = LAMBERT
    with pytest.raises(ValueError, match="more than 256"):
        for _ in range(300):
            inner = builder.material(**VALID["material"] | {"materials": {"base": inner}})


def test_the_renderer_refuses_bad_values(sky: "core.Scene") -> None:
    assert_each_refused(core.Renderer, RENDERER | {"scene": sky}, INVALID_RENDERER)
    with pytest.raises(TypeError):
        core.Renderer(None, **RENDERER)
    valid = {"spp": 1, "seconds": None, "threads": 1, "poll": lambda _: None}
    invalid = {"seconds": [-1, NAN], "threads": [0, 10**6]}
    assert_each_refused(core.Renderer(sky, **RENDERER).advance, valid, invalid)


@pytest.mark.parametrize("method", ["advance", "prepare", "assign", "cancel"])
def test_a_callback_cannot_change_a_renderer_at_work(sky: "core.Scene", method: str) -> None:
    renderer = core.Renderer(sky, **RENDERER)
    arguments = (1, None, 1, lambda _: None) if method == "advance" else (1,)
    with pytest.raises(RuntimeError, match="at work"):
        renderer.advance(1, None, 1, lambda _: getattr(renderer, method)(*arguments))
    renderer.advance(64, None, 1, lambda _: None)
    assert renderer.image().mean() > 0
