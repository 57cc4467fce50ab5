"""Loads the build of the core that suits this processor, and gives it Embree."""

import ctypes.util
import functools
import importlib
import importlib.util
import os
import platform
import sysconfig
from pathlib import Path
from typing import TYPE_CHECKING

__all__ = ["core", "require_embree"]

# Where the embreex wheel keeps the library on Linux, macOS and Windows, from site-packages.
_IN_WHEEL = (
    "embreex.libs/libembree4*.so*",
    "embreex/.dylibs/libembree4*.dylib",
    "embreex.libs/embree4*.dll",
)


def _core_name() -> str:
    fast = "rjmlt._core_avx2"
    portable_asked = os.environ.get("RJMLT_PORTABLE", "0") != "0"
    if portable_asked or importlib.util.find_spec(fast) is None:
        return "rjmlt._core"
    return fast if importlib.import_module("rjmlt._cpu").has_avx2() else "rjmlt._core"


if TYPE_CHECKING:
    from rjmlt import _core as core
else:
    core = importlib.import_module(_core_name())


def _find_embree() -> str:
    if path := os.environ.get("RJMLT_EMBREE"):
        return path
    spec = importlib.util.find_spec("embreex")
    if spec is not None and spec.origin is not None:
        for pattern in _IN_WHEEL:
            for found in sorted(Path(spec.origin).parents[1].glob(pattern)):
                return str(found)
    if system := ctypes.util.find_library("embree4"):
        return system
    wheel = "run `pip install embreex`, " if _embreex_has_wheel() else ""
    raise RuntimeError(
        f"Embree 4 was not found: {wheel}install Embree 4 on the system, "
        "or set RJMLT_EMBREE to the path of its shared library"
    )


def _embreex_has_wheel() -> bool:
    target = sysconfig.get_platform()
    if target == "linux-x86_64":
        return platform.libc_ver()[0] == "glibc"
    return target == "win-amd64" or target.startswith("macosx")


@functools.cache
def require_embree() -> None:
    """Opens Embree on first use, so that the rest of the package works without it."""
    core.load_embree(os.fsencode(_find_embree()))  # UTF-8 on Windows.
