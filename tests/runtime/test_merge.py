"""Merging renders with different seeds."""

import pickle
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import rjmlt
from rjmlt._cli import main
from rjmlt._files.images import read_image


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)


def part(seed: int, spp: int = 4, scene: str = "glass", **options: Any) -> rjmlt.Result:
    options = {"integrator": "rjmlt"} | options
    return rjmlt.render(scene, spp=spp, seed=seed, resolution=(8, 5), max_depth=4, **options)


@pytest.mark.parametrize("integrator", ["pt", "rjmlt"])
def test_parts_count_by_their_samples(integrator: str) -> None:
    a, b = part(1, 10, integrator=integrator), part(2, 30, integrator=integrator, checkpoint="b")
    merged = rjmlt.merge([pickle.loads(pickle.dumps(a)), "b"])
    np.testing.assert_allclose(merged, a.image / 4 + b.image * 3 / 4, rtol=1e-6)
    pooled = np.average([a.stats.brightness, b.stats.brightness], 0, [1, 3])
    assert merged.stats.brightness == pytest.approx(pooled)
    assert merged.stats.samples == 40 * 40
    assert merged.stats.rays == a.stats.rays + b.stats.rays
    assert merged.stats.seconds == a.stats.seconds + b.stats.seconds


def test_acceptance_is_pooled() -> None:
    parts = [part(1), part(2)]
    low, high = sorted(each.stats.acceptance("small") for each in parts)
    assert low < rjmlt.merge(parts).stats.acceptance("small") < high


def test_what_does_not_belong_together_is_refused() -> None:
    a, b = part(1, checkpoint="a"), part(2)
    part(3, scene="gap", checkpoint="gap", filter=a._jobs[0].filter)
    for parts, error, reason in [
        ([a, b, "a"], ValueError, r"parts\[0\] and a: both have the seed 1"),
        ([rjmlt.merge([a, b]), b], ValueError, "both have the seed 2"),
        ([a, part(4, integrator="pt")], ValueError, "integrator is rjmlt and pt"),
        ([a, part(4, min_depth=2)], ValueError, "min_depth is 1 and 2"),
        (["a", "gap"], ValueError, "a and gap: their scenes differ"),
        ([], ValueError, "nothing to merge"),
        (["absent"], FileNotFoundError, "absent"),
        ([a.image], TypeError, r"parts\[0\] must be"),
        ("a", TypeError, "must be a list"),
    ]:
        with pytest.raises(error, match=reason):
            rjmlt.merge(parts)


def test_the_command_merges() -> None:
    parts = [part(seed, checkpoint=f"{seed}.ckpt") for seed in (1, 2)]
    assert main(["merge", "1.ckpt", "2.ckpt", "-o", "all.exr", "-o", "all.png"]) == 0
    np.testing.assert_array_equal(read_image("all.exr"), rjmlt.merge(parts))
