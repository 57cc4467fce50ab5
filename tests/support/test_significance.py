"""The comparison on which the proofs of unbiasedness rest."""

import numpy as np
import pytest

from tests.support.significance import assert_agree

EXACT = {"a": 1.0, "b": 2.0, "dark": 0.0}


def runs(seed: int, noise: float, bias: float = 0.0) -> list[dict[str, float]]:
    draws = 1 + noise * np.random.default_rng(seed).standard_normal((16, 2))
    return [{"a": a, "b": 2 * (b + bias), "dark": 0.0} for a, b in draws]


@pytest.mark.parametrize("expected", [EXACT, runs(0, 0.005)], ids=["exact", "runs"])
def test_a_bias_in_one_cell_fails_and_noise_does_not(expected) -> None:
    assert_agree(runs(1, 0.01), expected, detects=0.03)
    with pytest.raises(AssertionError, match=r"biased in b: "):
        assert_agree(runs(1, 0.01, bias=0.03), expected, detects=0.03)


def test_runs_too_noisy_to_show_a_bias_fail() -> None:
    with pytest.raises(AssertionError, match="too noisy"):
        assert_agree(runs(1, 0.1), EXACT, detects=0.03)


@pytest.mark.parametrize("value", [1e-6, np.nan])
def test_a_dark_cell_must_stay_dark(value: float) -> None:
    with pytest.raises(AssertionError, match="biased in dark"):
        assert_agree([run | {"dark": value} for run in runs(1, 0.01)], EXACT, detects=0.03)
