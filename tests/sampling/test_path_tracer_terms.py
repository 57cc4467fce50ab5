"""The path tracer of `rjmlt+` and its chains compute the same terms for the same path."""

import dataclasses

import numpy as np
import pytest

from tests.support.guided import guided
from tests.support.path_scenes import SCENES

COLUMNS = ("light vertices", "scattering density", "summed density", "value", "emitted", "photons")


@pytest.mark.parametrize("name", SCENES)
def test_the_running_sums_give_the_terms_of_the_whole_path(name: str) -> None:
    """Paths are long enough for Russian roulette, which the terms must not depend on."""
    stage = guided(dataclasses.replace(SCENES[name], max_depth=8))
    fast, plain = (table.reshape(-1, len(COLUMNS)) for table in stage.path_tracer_terms(4000))
    assert np.bincount(fast[:, 0].astype(int), minlength=2).min() > 100
    if name == "gallery":
        assert set(fast[:, -1]) == {0, 0.25, 0.5, 1}
    for column, title in enumerate(COLUMNS):
        # Colours are in single precision, whose products lose digits below 1e-30.
        np.testing.assert_allclose(
            fast[:, column], plain[:, column], rtol=1e-5, atol=1e-30, err_msg=title
        )
