"""A brightness that cannot be trusted gives a warning, and no noise level."""

import math
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from rjmlt._runtime import confidence, rendering
from rjmlt._runtime.known_light import known_light
from rjmlt._runtime.settings import Settings
from tests.support.caustic_scenes import speck, under_water
from tests.support.saved_checkpoints import DATA, FLOOR
from tests.support.stage import brightened, stage

CHAINS = ["rjmlt", "mmlt", "pssmlt"]
DOUBT = "no noise level is given"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("integrator", CHAINS)
def test_a_well_sampled_sliver_of_the_light_has_no_noise_level(integrator: str) -> None:
    seen: list[rjmlt.Progress] = []
    with pytest.warns(RuntimeWarning, match=f"found at most . % .*{DOUBT}"):
        result = rjmlt.render(under_water(), integrator, 600, progress=seen.append)
    assert result.stats.effective_samples > 100
    assert all(math.isnan(each.noise) for each in (result.stats, *seen))
    assert "noise" not in result._exr_attributes()


def test_finding_no_light_where_there_is_some_says_so() -> None:
    with pytest.warns() as caught:
        result = rjmlt.render(under_water(sky=0), "rjmlt", noise=0.1)
    assert any("found under 1 %" in str(each.message) for each in caught)
    assert math.isnan(result.stats.noise)


@pytest.mark.parametrize("integrator", CHAINS)
def test_the_effective_samples_are_those_that_found_light(integrator: str) -> None:
    """All hits are equal, so their effective number is their number."""
    stats = rjmlt.render(speck(0.1), integrator, 600).stats
    # In MMLT and RJMLT, a large step tries one of three techniques.
    techniques = 1 if integrator == "pssmlt" else 3
    large = sum(stats._proposed["large"]) / techniques
    expected = 0.1 * (stats.bootstrap_samples + large)
    assert stats.effective_samples == pytest.approx(expected, rel=0.12)  # Four standard errors.
    assert stats.noise > 0


def test_a_handful_of_samples_is_too_few() -> None:
    with pytest.warns(RuntimeWarning, match=r"rests on about \d+ sample"):
        result = rjmlt.render(speck(0.001), "rjmlt:large_step=0", 600)
    assert 1 <= result.stats.effective_samples < 16
    assert math.isnan(result.stats.noise)


def test_merging_enough_parts_earns_a_noise_level() -> None:
    with pytest.warns(RuntimeWarning, match=DOUBT):
        parts = [rjmlt.render(speck(0.004), "rjmlt:large_step=0", 1, seed=n) for n in range(16)]
    merged = rjmlt.merge(parts)
    hits = sum(part.stats.effective_samples for part in parts)
    assert merged.stats.effective_samples == pytest.approx(hits, rel=0.1)
    assert merged.stats.noise > 0


def test_one_part_with_a_firefly_spoils_a_merge() -> None:
    assert confidence.pooled_samples([(1, 1e6), (1, 1e6), (2, 1)]) == pytest.approx(4, rel=1e-3)
    assert confidence.pooled_samples([(1, None), (1, 50)]) == pytest.approx(100)
    assert confidence.pooled_samples([(1, None)]) is None


def test_a_noise_level_is_not_met_and_the_render_ends(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(rendering, "_PATIENCE", 200_000)
    with pytest.warns(RuntimeWarning, match=DOUBT):
        assert rjmlt.render(under_water(), "rjmlt", 1500, noise=10).stats.samples == 1500 * 256
    with pytest.warns(RuntimeWarning, match=DOUBT):
        assert 200_000 <= rjmlt.render(under_water(), "rjmlt", noise=10).stats.samples <= 300_000


def test_the_doubt_survives_checkpoints_executors_and_merging() -> None:
    def doubted(spp: int, **options: object) -> rjmlt.Stats:
        with pytest.warns(RuntimeWarning, match=DOUBT):
            return rjmlt.render(under_water(), "rjmlt", spp, **options).stats

    expected = doubted(600)
    doubted(300, checkpoint="a")
    with ThreadPoolExecutor(2) as pool:
        resumed = doubted(600, checkpoint="a", executor=pool)
    assert resumed.effective_samples == pytest.approx(expected.effective_samples)
    doubted(600, checkpoint="b", seed=1)
    with pytest.warns(RuntimeWarning, match=DOUBT):
        assert math.isnan(rjmlt.merge(["a", "b"]).stats.noise)


def test_samples_of_an_earlier_version_count_like_the_new_ones() -> None:
    shutil.copy(DATA / "checkpoint-v1" / "rjmlt-chains.ckpt", "a")
    assert rjmlt.merge(["a"]).stats.effective_samples is None
    resumed, new = (rjmlt.render(FLOOR, "rjmlt", 30_000, checkpoint=name) for name in "ab")
    assert resumed.stats.effective_samples == pytest.approx(new.stats.effective_samples, rel=0.1)


def test_the_measure_does_not_depend_on_the_lights_units() -> None:
    counts = [rjmlt.render(brightened(k), "rjmlt", 8).stats.effective_samples for k in (1e-9, 1e9)]
    assert counts[0] == pytest.approx(counts[1], rel=1e-3)


def test_a_supplied_brightness_is_trusted() -> None:
    result = rjmlt.render(speck(0.002), rjmlt.RJMLT(brightness=[0, 0, 0.002]), 600)
    assert result.stats.effective_samples is None
    assert result.stats.noise > 0


@pytest.mark.parametrize(
    ("resolution", "crop"),
    [((640, 400), None), ((401, 211), None), ((331, 977), (7, 300, 211, 503)), ((9, 7), None)],
)
def test_the_known_light_is_a_tight_bound(resolution: tuple[int, int], crop: object) -> None:
    options = {"resolution": resolution, "crop": crop}
    true = rjmlt.render(stage(), "pt", 1 if resolution[0] > 9 else 1024, **options).image.mean()
    assert 0.85 < known_light(stage(), Settings.checked("rjmlt", **options)) / true < 1.01


def test_a_lamp_just_outside_the_crop_is_not_known_light() -> None:
    scene = replace(speck(0.1), film=s.Film((997, 601), "box"))
    edge = int(997 / 2 * (1 - math.sqrt(0.4 / np.pi))) - 1
    assert known_light(scene, Settings.checked("rjmlt", crop=(0, 0, edge, 601))) == 0
    assert known_light(scene, Settings.checked("rjmlt", crop=(0, 0, 997, 1))) == 0
