"""Sums and counts that grow large, and renders side by side."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from rjmlt._runtime.checkpoint_format import VERSION
from rjmlt._runtime.rendering import Rendering
from rjmlt._runtime.settings import Settings
from tests.support.significance import ALL

COLOR = (0.1, 0.7, 1.3)
SKY = s.Scene(s.Camera((0, 0, 0), (0, 0, 1)), [], [s.Environment(COLOR)], s.Film((1, 1), "box"), 1)


@pytest.mark.parametrize("integrator", ["pt", rjmlt.RJMLT(brightness=[0, 0.7])])
@pytest.mark.slow
def test_a_hundred_million_samples_in_one_pixel(integrator: Any) -> None:
    """A sum in single precision would stop growing after 2**24 of them."""
    result = rjmlt.render(SKY, integrator, 10**8)
    assert result.stats.samples == 10**8
    np.testing.assert_allclose(result.image[0, 0], COLOR, rtol=1e-6)


@pytest.mark.parametrize(
    ("integrator", "unscaled", "units"),
    [
        ("pt", {"plan_integers": [1]}, 0),
        (
            rjmlt.RJMLT(bootstrap=1e-6, brightness=[0, 0.7]),
            {"plan_integers": [0], "plan_reals": [0, 1], "sums_integers": [3]},
            390,
        ),
    ],
)
def test_counts_pass_two_to_the_32(
    integrator: Any, unscaled: dict[str, list[int]], units: int
) -> None:
    """Resumes a short render whose sums and counts were scaled to just below 2**32 samples."""
    rendering = Rendering(SKY, Settings.checked(integrator))
    rendering.advance(spp=2**16)
    state = rendering.state()
    for name in ("plan_integers", "plan_reals", "sums_integers", "sums_reals"):
        scaled = ~np.isin(np.arange(len(state[name])), unscaled.get(name, []))
        state[name][scaled] *= 2**16 - 1
    # The next stage has more units, of which none is done and none has found anything.
    rendering.restore(state | {"units_integers": np.zeros(2 * units, np.uint64)}, 1.0, VERSION)
    rendering.advance(spp=2**32 + 2**20)
    result = rendering.snapshot()
    assert result.stats.samples == 2**32 + 2**20
    assert result.stats.rays > 2**30
    np.testing.assert_allclose(result.image[0, 0], COLOR, rtol=1e-6)


def test_renders_from_several_threads_equal_the_serial_ones() -> None:
    """Half of them share a scene that is not yet built, and the rest load their own."""
    shared = rjmlt.load_scene("rings")

    def render(index: int) -> rjmlt.Result:
        scene, integrator = shared if index % 2 else "rings", ALL[index // 2]
        return rjmlt.render(scene, integrator, 30, seed=index, resolution=(24, 15), threads=2)

    indices = range(2 * len(ALL))
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(render, indices))
    for index in indices:
        np.testing.assert_allclose(together[index], render(index), rtol=1e-4)
