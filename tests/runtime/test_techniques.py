"""`stats.techniques`, through checkpoints, merging and the core."""

import pickle
from dataclasses import astuple, replace
from pathlib import Path

import pytest

import rjmlt
from rjmlt import TechniqueStats
from rjmlt._runtime import checkpoint_format
from rjmlt._runtime.rendering import Rendering
from rjmlt._runtime.settings import Settings
from tests.support.saved_checkpoints import DATA, FLOOR

PHOTONS = TechniqueStats(light=0.25, rays=2**40, variance=0.5)


def part(seed: int, spp: int, **techniques: TechniqueStats) -> rjmlt.Result:
    result = rjmlt.render(FLOOR, "rjmlt+", spp, seed=seed)
    return replace(result, stats=replace(result.stats, techniques=techniques))


def test_other_integrators_and_earlier_checkpoints_have_none() -> None:
    assert rjmlt.render(FLOOR, "pt", 1).stats.techniques == {}
    assert rjmlt.merge([DATA / "checkpoint-v2" / "rjmlt+-chains.ckpt"]).stats.techniques == {}


def test_a_checkpoint_and_a_pickle_keep_them(tmp_path: Path) -> None:
    result = part(0, 4, photons=PHOTONS)
    checkpoint_format.write(
        tmp_path / "a", checkpoint_format.Checkpoint(scene="", result=result, state={})
    )
    assert rjmlt.merge([tmp_path / "a"]).stats.techniques == {"photons": PHOTONS}
    assert pickle.loads(pickle.dumps(result)).stats == result.stats


def test_merging_weights_light_by_samples_and_variance_by_their_squares() -> None:
    other = TechniqueStats(light=1.0, rays=3, variance=2.0)
    merged = rjmlt.merge([part(0, 4, photons=PHOTONS), part(1, 12, photons=other, chains=other)])
    assert merged.stats.techniques == {
        "photons": TechniqueStats(light=1 / 16 + 3 / 4, rays=2**40 + 3, variance=1 / 32 + 9 / 8),
        "chains": TechniqueStats(light=3 / 4, rays=3, variance=9 / 8),
    }


def test_a_render_that_continues_from_an_image_keeps_them() -> None:
    result = rjmlt.render(FLOOR, "rjmlt+", 4)
    rendering = Rendering(FLOOR, Settings.checked("rjmlt+"))
    rendering.continue_from(result)
    kept = rendering.snapshot().stats
    assert kept.rays == result.stats.rays
    assert sum(part.variance for part in kept.techniques.values()) > 0
    for name, part in result.stats.techniques.items():
        assert astuple(kept.techniques[name]) == pytest.approx(astuple(part), rel=1e-12)
