"""The scenes of `pbrt_scenes`, against the values that pbrt-v3 and pbrt-v4 gave for them.

Those come from 10 times the samples taken here, and count as exact in the test of `significance`.
"""

import json
import os
import warnings

import pytest

import rjmlt
from tests.support import pbrt_scenes
from tests.support.markers import slow_except
from tests.support.pbrt_scenes import CELLS, SCENES, cells
from tests.support.significance import CHANNELS, assert_agree

RUNS = 12
SPP = int(os.environ.get("RJMLT_PBRT_SPP", 64))
MEASURED = json.loads(pbrt_scenes.MEASURED.read_text())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pbrt")
    pbrt_scenes.write_assets(folder)
    return folder


@pytest.mark.parametrize("name", slow_except(SCENES, list(SCENES)[::12]))
def test_the_images_agree(folder, name):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*becomes a fine mesh", rjmlt.SceneWarning)
        scene = rjmlt.load_scene(pbrt_scenes.write(folder, name, SCENES[name]))
    runs = [cells(rjmlt.render(scene, "pt", SPP, seed=run, progress=False)) for run in range(RUNS)]
    measured = dict(zip(CELLS, MEASURED[name], strict=True))
    # An almost black region gets its light from a few rare samples, which a t-test cannot judge.
    dark = 1e-4 * max(measured[channel] for channel in CHANNELS)
    for cell in [cell for cell, value in measured.items() if 0 < value < dark]:
        assert sum(run[cell] for run in runs) / RUNS == pytest.approx(measured.pop(cell), abs=dark)
    assert_agree(runs, measured, detects=0.03, among=CHANNELS)
