"""Fixtures and hooks for all tests."""

import os
import signal
from collections.abc import Iterator
from pathlib import Path

import hypothesis
import pytest

from rjmlt._native import core

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def default_sigint_handler() -> Iterator[None]:
    """Makes SIGINT raise KeyboardInterrupt, even if pytest was started with it ignored.

    A shell script starts its background jobs that way, and the tests of Ctrl-C would never end.
    """
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


def pytest_report_header() -> str:
    return f"core: {core.__name__}"


def pytest_xdist_auto_num_workers(config: pytest.Config) -> int | None:
    """Turns off parallel runs where they do not pay. None leaves the choice to pytest-xdist.

    Tests that are selected by path or by name are usually too few to be worth starting processes
    for, and each of the `references` needs all cores for its time budget.
    """
    selected = config.args_source is pytest.Config.ArgsSource.ARGS or config.option.keyword
    return 0 if selected or config.option.markexpr == "references" else None


@pytest.fixture(scope="session")
def shared() -> Path:
    """The folder of public scenes and reference images; skips the test if it is absent."""
    default = Path(__file__).resolve().parents[2] / "shared"
    folder = Path(os.environ.get("RJMLT_SHARED", default)).resolve()
    if not (folder / "scenes").is_dir():
        pytest.skip(f"the public scenes are not in {folder}; set RJMLT_SHARED to their folder")
    return folder
