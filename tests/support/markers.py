"""Marks for tests: which cases are left to `pytest -m slow`, and which warnings are expected."""

from collections.abc import Iterable
from typing import Any

import pytest

# For tests that render a scene with an integrator that cannot sample all of its light.
allow_missing_light = pytest.mark.filterwarnings(
    "ignore:about .* will be missing:rjmlt.SceneWarning"
)


def slow_except(cases: Iterable[Any], quick: Iterable[Any]) -> list[Any]:
    """The `cases` for `pytest.mark.parametrize`, marked `slow` unless they are in `quick`.

    A tuple is a case with several arguments.
    """
    cases, quick = list(cases), list(quick)
    if unknown := [case for case in quick if case not in cases]:
        raise ValueError(f"these quick cases are not among the cases: {unknown}")
    return [
        pytest.param(
            *(case if isinstance(case, tuple) else [case]),
            marks=() if case in quick else pytest.mark.slow,
        )
        for case in cases
    ]
