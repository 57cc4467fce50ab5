"""The errors of an image, and the statistics over runs."""

import math
import runpy
from pathlib import Path

import flip_evaluator
import numpy as np
import pytest
from scipy import stats

from rjmlt._files.images import tonemap
from rjmlt.analysis._comparison import statistics
from rjmlt.analysis._metrics import Reference


def test_errors_are_those_of_the_known_pixels_averaged_down() -> None:
    reference = Reference(np.array([[[0.3] * 3, [1, math.nan, 1]]]), (4, 2), "srgb")
    image = np.array([[0.1, 0.9, 50, 50], [0.3, 0.7, 50, 50]])[..., None].repeat(3, axis=2)
    assert reference.errors(reference.fit(image)) == pytest.approx(
        {"mse": 0.04, "rel_mse": 0.04 / (0.09 + 0.01), "mape": 0.2 / (0.3 + 0.01)}
    )
    np.testing.assert_allclose(reference.squared_error(reference.fit(image)), [[0.04, math.nan]])


def test_errors_agree_with_the_checker_of_the_public_scenes(shared: Path) -> None:
    score = runpy.run_path(str(shared / "check_image.py"))["score"]
    rng = np.random.default_rng(0)
    image, pixels = rng.exponential(size=(36, 64, 3)), rng.exponential(size=(9, 16, 3))
    pixels[2, 3, 1] = math.nan
    reference = Reference(pixels, (64, 36), "srgb")
    errors, expected = reference.errors(reference.fit(image)), score(image, pixels)
    assert errors["mse"] == pytest.approx(expected.mse, rel=1e-12)
    assert errors["rel_mse"] == pytest.approx(expected.rel_mse, rel=1e-12)


def test_flip_is_that_of_the_displayed_images_and_ignores_unknown_pixels() -> None:
    pixels, image = np.random.default_rng(0).exponential(size=(2, 12, 16, 3))
    displayed = [tonemap(values, "filmic") / np.float32(255) for values in (pixels, image)]
    expected = flip_evaluator.evaluate(*displayed, "LDR")[1]
    assert Reference(pixels, (16, 12), "filmic").flip(image) == pytest.approx(expected, rel=1e-4)

    image = pixels.copy()
    pixels[3, 4], image[3, 4] = math.nan, 100
    assert Reference(pixels, (16, 12), "filmic").flip(image) == 0


@pytest.mark.parametrize("size", [(8, 4), (9, 6), (2, 1), (4, 4)])
def test_a_reference_must_fit_by_a_whole_factor(size: tuple[int, int]) -> None:
    with pytest.raises(ValueError, match="no whole multiple"):
        Reference(np.ones((3, 4, 3)), size, "srgb")


def test_the_interval_of_a_mean_is_students_in_the_logarithm() -> None:
    values = np.array([1.0, 1.5, 0.8, 1.2, 2.0])
    reach = stats.t.ppf(0.975, 4) * stats.sem(values) / values.mean()
    assert statistics.mean(values).interval() == pytest.approx(1.3 * np.exp([-reach, reach]))


@pytest.mark.parametrize("quantity", ["mean", "deviation", "flicker"])
def test_equal_methods_are_rarely_told_apart_and_unequal_ones_usually(quantity: str) -> None:
    rng, estimate = np.random.default_rng(1), getattr(statistics, quantity)
    shape = (10, 50) if quantity == "flicker" else 10

    def share(factor: float, verdict: str, trials: int) -> float:
        pairs = (rng.lognormal(0, 0.4, (2, *np.atleast_1d(shape))) for _ in range(trials))
        ratios = (estimate(factor * a).over(estimate(b)) for a, b in pairs)
        return [statistics.verdict(ratio) for ratio in ratios].count(verdict) / trials

    assert 0.91 < share(1, "within the noise", 400) < 0.99
    assert share(0.1, "lower", 40) > 0.8
    assert share(10, "higher", 40) > 0.8


def test_one_run_decides_nothing() -> None:
    ratio = statistics.mean(np.array([1.0])).over(statistics.mean(np.array([100.0])))
    assert (ratio.value, statistics.verdict(ratio)) == (0.01, "too few runs")


def test_flicker_is_the_deviation_across_frames() -> None:
    frames = np.random.default_rng(2).normal(np.linspace(0, 1, 4000), 0.1, (5, 4000))
    assert statistics.flicker(frames).value == pytest.approx(0.1, rel=0.02)


@pytest.mark.parametrize("expected", [0.25, 3, 8, 40])
def test_time_to_equal_error_follows_a_power_law_beyond_the_snapshots(expected: float) -> None:
    seconds, spread = np.array([1.0, 2, 4, 8]), np.array([0.9, 1, 1.1])
    time = statistics.time_to_reach(seconds, np.outer(spread, 1 / seconds), spread / expected)
    low, high = time.interval()
    assert time.value == pytest.approx(expected)
    assert expected / 2 < low < 0.9 * expected < 1.1 * expected < high < 2 * expected


def test_an_error_that_does_not_fall_is_never_reached() -> None:
    time = statistics.time_to_reach(np.array([1.0, 2, 4]), np.ones((3, 3)), np.full(3, 0.5))
    assert math.isnan(time.value)
