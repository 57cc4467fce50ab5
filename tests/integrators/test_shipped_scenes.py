"""The scenes that come with the package."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import rjmlt
from rjmlt._readers import shipped_scenes

NAMES = ["gap", "glass", "pool", "rings", "shaft"]


def test_every_scene_is_shipped() -> None:
    assert shipped_scenes() == NAMES


@pytest.mark.parametrize("name", NAMES)
def test_a_scene_loads_by_name_and_renders_well_exposed(
    name: str, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings(action="error"):
        scene = rjmlt.load_scene(name)
        result = rjmlt.render(
            scene, "rjmlt+" if name == "pool" else "rjmlt", spp=64, resolution=(32, 20)
        )
    assert scene.film.resolution == (640, 400)
    assert np.isfinite(result).all()
    assert 0.02 < result.image.mean() < 1
