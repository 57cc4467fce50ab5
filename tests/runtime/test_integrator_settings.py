"""The typed settings of the integrators."""

import dataclasses
import math
import pickle
from typing import Any

import numpy as np
import pytest

from rjmlt import BDPT, MMLT, PSSMLT, PT, RJMLT, RJMLTPlus
from rjmlt._runtime.integrators import INTEGRATORS, as_integrator


def test_rjmlt_defaults_to_the_papers_probabilities() -> None:
    assert (RJMLT().large_step, RJMLT().small_step, RJMLT().jump) == (0.1, 0.85, 0.05)


@pytest.mark.parametrize(("large_step", "jump", "rest"), [(0, 0.2, 0.8), (0.7, 0.3, 0), (0, 0, 1)])
def test_small_steps_take_the_remainder(large_step: float, jump: float, rest: float) -> None:
    assert RJMLT(large_step=large_step, jump=jump).small_step == rest


@pytest.mark.parametrize("name", INTEGRATORS)
def test_settings_are_frozen_values(name: str) -> None:
    settings = as_integrator(name)
    assert settings.name == name
    assert {settings, pickle.loads(pickle.dumps(settings)), dataclasses.replace(settings)} == {
        settings
    }
    with pytest.raises(dataclasses.FrozenInstanceError):
        settings.large_step = 0.5


def test_brightness_is_copied_into_a_tuple() -> None:
    assert MMLT(brightness=np.array([0, 0.5], np.float32)) == MMLT(brightness=[0, 0.5])
    assert RJMLT(brightness=[0, 1]).brightness == (0.0, 1.0)


def test_the_core_gets_lists_of_floats_without_the_unset() -> None:
    assert PT()._numbers() == BDPT()._numbers() == {}
    assert BDPT(technique=0)._numbers() == {"technique": [0.0]}
    assert RJMLT(brightness=(0, 2), verify_jumps=True)._numbers() == {
        "large_step": [0.1],
        "jump": [0.05],
        "bootstrap": [1 / 256],
        "brightness": [0.0, 2.0],
        "verify_jumps": [1.0],
    }


@pytest.mark.parametrize(
    ("kind", "settings", "error", "message"),
    [
        (BDPT, {"technique": -1}, ValueError, "technique must be at least 0"),
        (BDPT, {"technique": 1.0}, TypeError, "technique must be an integer"),
        (PSSMLT, {"large_step": 1.5}, ValueError, "large_step must be a probability"),
        (PSSMLT, {"bootstrap": 0}, ValueError, "bootstrap must be greater than 0"),
        (MMLT, {"bootstrap": 17}, ValueError, "bootstrap must be at most 16"),
        (MMLT, {"large_step": math.nan}, ValueError, "large_step must be finite"),
        (MMLT, {"large_step": "0.1"}, TypeError, "large_step must be a number"),
        (MMLT, {"brightness": 0.5}, TypeError, "brightness must be a sequence"),
        (MMLT, {"brightness": {2: 0.5}}, TypeError, "brightness must be a sequence"),
        (MMLT, {"brightness": []}, ValueError, "brightness is empty"),
        (RJMLT, {"brightness": [0, -1]}, ValueError, "brightness must not be negative"),
        (RJMLT, {"brightness": [0, math.inf]}, ValueError, r"brightness\[1\] must be finite"),
        (RJMLT, {"small_step": 0.5}, ValueError, "must sum to 1"),
        (RJMLT, {"large_step": 0.6, "jump": 0.6}, ValueError, "must sum to 1"),
        (RJMLT, {"verify_jumps": "no"}, TypeError, "verify_jumps must be True or False"),
        (RJMLTPlus, {"threshold": -1}, ValueError, "threshold must be from 0"),
        (RJMLTPlus, {"steps": 0}, ValueError, "steps must be greater than 0"),
        (RJMLTPlus, {"even_noise": 1}, TypeError, "even_noise must be True or False"),
        (RJMLTPlus, {"merging": 0}, TypeError, "merging must be True or False"),
        (RJMLTPlus, {"chain_steps": 7}, ValueError, "chain_steps must be at least 8"),
        (RJMLTPlus, {"tilt": 0}, ValueError, "tilt must be from 0.01 to 1"),
    ],
)
def test_bad_settings_are_refused(
    kind: type, settings: dict[str, Any], error: type[Exception], message: str
) -> None:
    with pytest.raises(error, match=message):
        kind(**settings)
