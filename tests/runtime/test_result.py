"""`Result` and `Stats`."""

import io
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from rjmlt import Result, Stats
from rjmlt._files.images import read_image


@pytest.fixture
def result() -> Result:
    stats = Stats(
        seconds=1.5,
        samples=60,
        bootstrap_samples=2,
        rays=100,
        non_finite=0,
        brightness=(0.0, 0.25, 0.25),
        _proposed={"small": (0, 10, 30), "large": (0, 4, 0), "technique": (0, 0, 0)},
        _accepted={"small": (0, 9, 3), "large": (0, 1, 0), "technique": (0, 0, 0)},
    )
    image = np.linspace(0, 1, 18, dtype=np.float32).reshape(2, 3, 3)
    return Result(image=image, stats=stats, _tonemap="linear", _jobs=())


def test_acceptance_pools_the_counts_of_all_lengths(result: Result) -> None:
    assert result.stats.acceptance("small") == 12 / 40
    assert result.stats.acceptance("small", length=1) == 9 / 10
    assert result.stats.acceptance("large") == 1 / 4


def test_acceptance_without_proposals_is_nan(result: Result) -> None:
    assert math.isnan(result.stats.acceptance("technique"))
    assert math.isnan(result.stats.acceptance("small", length=0))
    assert math.isnan(result.stats.acceptance("small", length=99))


def test_acceptance_refuses_bad_arguments(result: Result) -> None:
    with pytest.raises(ValueError, match="choose from small, large, technique"):
        result.stats.acceptance("jump")
    with pytest.raises(ValueError, match="length must be at least 0"):
        result.stats.acceptance("small", -1)


def test_numpy_takes_a_result(result: Result) -> None:
    assert np.asarray(result) is result.image
    assert not np.shares_memory(np.array(result), result.image)
    assert np.asarray(result, dtype=np.float64).dtype == np.float64


def test_a_result_survives_pickling(result: Result) -> None:
    copy = pickle.loads(pickle.dumps(result))
    assert np.array_equal(copy, result)
    assert copy.stats == result.stats
    assert repr(copy) == "<Result 3x2, 60 samples, 1.5 s>"


@pytest.mark.parametrize("suffix", [".exr", ".pfm"])
def test_linear_formats_keep_the_values(result: Result, tmp_path: Path, suffix: str) -> None:
    result.save(str(path := tmp_path / f"out{suffix}"))
    np.testing.assert_array_equal(read_image(path), result.image)


def test_png_and_notebook_use_the_scenes_tone_map(result: Result, tmp_path: Path) -> None:
    result.save(tmp_path / "out.png")
    with Image.open(tmp_path / "out.png") as saved:
        np.testing.assert_allclose(saved, 255 * result.image, atol=1)
        assert np.array_equal(Image.open(io.BytesIO(result._repr_png_())), saved)
