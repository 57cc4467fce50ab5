"""Estimates of the noise, rendering to a noise level, and denoising.

The renders are seeded. The bounds of 1.5 on a ratio are over five standard deviations wide.
"""

import math
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import rjmlt
from rjmlt._cli import main
from rjmlt._files.images import read_image
from rjmlt._runtime import denoising, noise, rendering
from tests.support.markers import slow_except
from tests.support.significance import ALL
from tests.support.stage import brightened, stage, true_noise


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("part", [10, 16, 21])
def test_the_estimates_are_right_for_a_known_variance(part: int) -> None:
    samples = np.random.default_rng(part).normal(2, 0.5, (32, 70, 90, 3)).astype(np.float32)
    image, half = samples.mean(axis=0), (part, samples[:part].mean(axis=0))
    # The dark level is 1. The standard error of these means of 18,900 chi-square values is 1 %.
    assert noise.variance(image, 32, half).mean() == pytest.approx(0.25 / 32, rel=0.05)
    assert noise.relative_noise(image, 32, half) ** 2 == pytest.approx(0.25 / 32 / 5, rel=0.05)
    twin = noise.half_from_twin(half[1], part, samples[part : 2 * part].mean(axis=0))
    if 2 * part <= 32:
        assert noise.variance(half[1], part, twin).mean() == pytest.approx(0.25 / part, rel=0.05)


def test_a_firefly_does_not_hide_its_own_error() -> None:
    image = np.full((10, 10, 3), 0.5, np.float32)
    half = image.copy()
    image[4, 4] = 500
    assert noise.relative_noise(image, 2, (1, half)) > 3  # By its own value, it would be 0.1.


def test_a_small_highlight_is_no_firefly() -> None:
    image = np.full((10, 10, 3), 0.01, np.float32)
    half = image.copy()
    image[4, 4], half[4, 4] = 500, 510  # An error of 2 % in one pixel of 100.
    assert noise.relative_noise(image, 2, (1, half)) == pytest.approx(0.002, rel=0.05)


@pytest.mark.parametrize("integrator", slow_except(ALL, ["pt", "rjmlt", "rjmlt+"]))
def test_a_render_stops_near_the_true_noise_that_was_asked_for(integrator: str) -> None:
    level = 0.02 if integrator in ("pt", "bdpt", "rjmlt+") else 0.1
    seen: list[rjmlt.Progress] = []
    result = rjmlt.render(stage(), integrator, noise=level, progress=seen.append)
    assert level / 1.5 < result.stats.noise <= level
    assert 1 / 1.5 < result.stats.noise / true_noise(result.image) < 1.5
    assert (seen[-1].fraction, seen[-1].noise) == (1, pytest.approx(result.stats.noise))
    assert all(0 <= progress.fraction < 1 for progress in seen[:-1])


def test_a_budget_caps_a_noise_level() -> None:
    capped = rjmlt.render(stage(), "pt", 8, noise=1e-9)
    assert capped.stats.samples == 8 * 32 * 24
    assert capped.stats.noise == pytest.approx(rjmlt.render(stage(), "pt", 8).stats.noise)
    assert rjmlt.render(stage(), "pt", time=0.01, noise=1e-9).stats.samples > 0
    assert rjmlt.render(stage(), "pt", 10**9, noise=100).stats.samples == 4 * 32 * 24


def test_one_sample_has_no_estimate() -> None:
    assert math.isnan(rjmlt.render(stage(), "pt", 1).stats.noise)


@pytest.mark.parametrize("integrator", slow_except(["pt", "rjmlt", "rjmlt+"], ["pt"]))
def test_a_black_scene_ends_without_a_noise_level(
    integrator: str, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(rendering, "_PATIENCE", 1)
    with pytest.warns(rjmlt.SceneWarning, match="no light path"):
        result = rjmlt.render(replace(stage(), max_depth=1), integrator, noise=0.01)
    assert math.isnan(result.stats.noise)


@pytest.mark.parametrize("factor", [1e-9, 0.01, 1e9])
def test_the_noise_and_the_denoiser_do_not_depend_on_the_lights_units(factor: float) -> None:
    expected = rjmlt.render(stage(), "pt", noise=0.1, denoise=True)
    result = rjmlt.render(brightened(factor), "pt", noise=0.1, denoise=True)
    assert result.stats.samples == expected.stats.samples
    assert result.stats.noise == pytest.approx(expected.stats.noise, rel=1e-3)
    np.testing.assert_allclose(result.image / factor, expected, rtol=0.01, atol=1e-4)
    one = rjmlt.render(brightened(factor), "pt", 1, denoise=True)  # It has no estimate to go by.
    assert one.image.mean() == pytest.approx(one.aovs["noisy"].mean(), rel=0.05, abs=0)


def test_lamps_and_fireflies_do_not_raise_the_dark_level() -> None:
    image = np.full((20, 20, 3), 0.2, np.float32)
    image[3, :5] = 1e6
    assert noise.dark_level(image) == pytest.approx(0.1)
    speck = np.zeros((600, 600, 3), np.float32)
    speck[1, 1] = 1
    assert noise.dark_level(speck) > 0 == noise.dark_level(0 * speck)


def test_denoising_leaves_a_black_image_black() -> None:
    with pytest.warns(rjmlt.SceneWarning, match="no light path"):
        assert not rjmlt.render(stage(), "pt", 4, max_depth=1, denoise=True).image.any()


@pytest.mark.parametrize(
    ("integrator", "level"),
    slow_except([("pt", 0.03), ("rjmlt", 0.1), ("rjmlt+", 0.02)], [("pt", 0.03)]),
)
def test_a_checkpoint_or_an_executor_stops_at_the_same_image(integrator: str, level: float) -> None:
    expected = rjmlt.render(stage(), integrator, noise=level)
    rjmlt.render(stage(), integrator, noise=2 * level, checkpoint="a")
    results = [rjmlt.render(stage(), integrator, noise=level, checkpoint="a") for _ in range(2)]
    with ThreadPoolExecutor(2) as pool:
        results.append(rjmlt.render(stage(), integrator, noise=level, executor=pool))
    for result in (*results, rjmlt.merge(["a"])):
        np.testing.assert_allclose(result, expected, rtol=1e-4)
        assert result.stats.noise == pytest.approx(expected.stats.noise, rel=1e-3)


def test_a_large_image_is_not_examined_after_each_tiny_round(
    monkeypatch: pytest.MonkeyPatch,
) -> None:
    calls, estimate = [], noise.relative_noise

    def record(image: Any, samples: int, half: Any, stride: int = 1) -> float:
        calls.append((samples, stride))
        return estimate(image, samples, half, stride)

    monkeypatch.setattr(noise, "relative_noise", record)
    seen = []
    result = rjmlt.render(stage(), "rjmlt", 1, resolution=(1024, 768), progress=seen.append)
    *while_rendering, last = calls
    assert all(samples >= 1024 * 768 / 4 and stride > 1 for samples, stride in while_rendering)
    assert last == (result.stats.samples, 1)
    assert 1 / 1.5 < seen[-1].noise / result.stats.noise < 1.5


@pytest.mark.parametrize("spp", [1, 8])
def test_merged_renders_have_their_own_estimate(spp: int) -> None:
    merged = rjmlt.merge(rjmlt.render(stage(), "bdpt", spp, seed=seed) for seed in range(6))
    assert 1 / 1.5 < merged.stats.noise / true_noise(merged.image) < 1.5


@pytest.mark.parametrize(("integrator", "spp"), [("pt", 1), ("rjmlt", 256)])
def test_denoising_lowers_the_error_and_keeps_the_raw_image(integrator: str, spp: int) -> None:
    result = rjmlt.render(stage(), integrator, spp, denoise=True, checkpoint="a")
    assert list(result.aovs) == ["noisy"]
    raw = result.aovs["noisy"]
    assert true_noise(result.image) < true_noise(raw) / 1.5
    assert result.image.mean() == pytest.approx(raw.mean(), rel=0.03)
    with np.load("a") as checkpoint:
        np.testing.assert_array_equal(checkpoint["image"], raw)
    np.testing.assert_allclose(raw, rjmlt.render(stage(), integrator, spp), rtol=1e-4)


def test_denoising_keeps_detail_that_exceeds_the_noise_but_no_firefly() -> None:
    """The guides do not show the grain, so the network alone takes it for noise."""
    result = rjmlt.render(stage(), "pt", 4, denoise=True)
    grain = np.random.default_rng(0).uniform(0.3, 0.7, result.image.shape).astype(np.float32)
    quarter = result.stats.samples // 4, grain
    clean = denoising.denoised(replace(result, image=grain, _half=quarter), 1)
    np.testing.assert_allclose(clean.image, grain, rtol=1e-5)
    spotted = grain.copy()
    spotted[5, 5] = 30
    assert denoising.denoised(replace(result, image=spotted, _half=quarter), 1).image.max() < 3


def test_merging_pools_raw_images_and_may_denoise_them() -> None:
    a = rjmlt.render(stage(), "light", 8, denoise=True, checkpoint="a")
    b = rjmlt.render(stage(), "light", 8, seed=1, checkpoint="b")
    raw = rjmlt.merge([a, b])
    assert raw.aovs == {}
    np.testing.assert_allclose(raw, (a.aovs["noisy"] + b.image) / 2, rtol=1e-6)
    assert main(["merge", "b", "a", "--denoise", "-o", "a.exr"]) == 0
    assert true_noise(read_image("a.exr")) < true_noise(raw.image) / 1.5
    with pytest.raises(ValueError, match="no part was rendered with denoise"):
        rjmlt.merge([b], denoise=True)


def test_the_command_denoises_at_a_noise_level(capsys: pytest.CaptureFixture[str]) -> None:
    line = "render rings --resolution 8x5 --integrator pt --noise 0.5 --denoise -o a.exr"
    assert main(line.split()) == 0
    assert "before denoising" in capsys.readouterr().out
    expected = rjmlt.render("rings", "pt", resolution=(8, 5), noise=0.5, denoise=True)
    np.testing.assert_allclose(read_image("a.exr"), expected, rtol=1e-3)


def test_a_missing_denoiser_is_reported_before_loading(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setitem(sys.modules, "mitsuba_oidn", None)
    with pytest.raises(ModuleNotFoundError, match=r"rjmlt\[denoise\]"):
        rjmlt.render("no-such-scene.json", denoise=True)


def test_a_render_survives_a_failure_of_the_denoiser(monkeypatch: pytest.MonkeyPatch) -> None:
    def fail(*_: Any) -> None:
        raise MemoryError

    monkeypatch.setattr(denoising, "_filtered", fail)
    with pytest.warns(RuntimeWarning, match="not denoised"):
        result = rjmlt.render(stage(), "pt", 1, denoise=True)
    assert result.image.any()
    assert result.aovs == {}
