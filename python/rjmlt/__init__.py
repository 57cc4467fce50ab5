"""Reversible Jump Metropolis Light Transport, and the integrators that it is compared with.

`render` takes a scene file, the name of a shipped scene, or a `Scene` built from `rjmlt.scene`.
`compare` runs several integrators on such scenes at equal time, and writes a report.
`merge` pools renders with different seeds.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from rjmlt import _exports, analysis, scene
from rjmlt._errors import SceneError, SceneWarning
from rjmlt._readers import load_scene, mesh_scene
from rjmlt._runtime.integrators import BDPT, MMLT, PSSMLT, PT, RJMLT, LightTracer, RJMLTPlus
from rjmlt._runtime.merge import merge
from rjmlt._runtime.progress import Progress
from rjmlt._runtime.render import render
from rjmlt._runtime.result import RenderInterrupted, Result, Stats, TechniqueStats
from rjmlt._version import __version__ as __version__
from rjmlt.analysis._compare import compare
from rjmlt.scene import Scene

if TYPE_CHECKING:
    from rjmlt import sampling
else:

    def __getattr__(name: str) -> object:
        """Imports `rjmlt.sampling` on first use, as rendering does not need it."""
        if name == "sampling":
            return _import_module("rjmlt.sampling")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "BDPT",
    "MMLT",
    "PSSMLT",
    "PT",
    "RJMLT",
    "LightTracer",
    "Progress",
    "RJMLTPlus",
    "RenderInterrupted",
    "Result",
    "Scene",
    "SceneError",
    "SceneWarning",
    "Stats",
    "TechniqueStats",
    "analysis",
    "compare",
    "load_scene",
    "merge",
    "mesh_scene",
    "render",
    "sampling",
    "scene",
]

_exports.publish(__name__)
