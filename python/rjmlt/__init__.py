"""Reversible Jump Metropolis Light Transport, and the integrators that it is compared with.

`render` takes a scene file, the name of a shipped scene, or a `Scene` built from `rjmlt.scene`.
`compare` runs several integrators on such scenes at equal time, and writes a report.
`merge` pools renders with different seeds.
"""

from rjmlt import scene
from rjmlt._errors import SceneError, SceneWarning
from rjmlt._readers import load_scene, mesh_scene
from rjmlt._runtime.integrators import BDPT, MMLT, PSSMLT, PT, RJMLT, LightTracer, RJMLTPlus
from rjmlt._runtime.merge import merge
from rjmlt._runtime.progress import Progress
from rjmlt._runtime.render import render
from rjmlt._runtime.result import RenderInterrupted, Result, Stats
from rjmlt._version import __version__ as __version__
from rjmlt.analysis._comparison.compare import compare
from rjmlt.scene import Scene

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
    "compare",
    "load_scene",
    "merge",
    "mesh_scene",
    "render",
    "scene",
]
