"""A metadata provider for the build: adds dependencies that have no wheel for musl Linux."""

import platform
import sys
from collections.abc import Mapping
from typing import Any


def dynamic_metadata(settings: Mapping[str, Any], _project: object) -> dict[str, list[str]]:
    musl = sys.platform == "linux" and platform.libc_ver()[0] != "glibc"
    return {"dependencies": [] if musl else settings["dependencies"]}


def dynamic_wheel(_settings: object) -> dict[str, bool]:
    """Marks the dependencies of a source distribution as not final."""
    return {"dependencies": True}
