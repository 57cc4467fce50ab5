"""The renderer's samplers and their inverses over NumPy arrays, and checks for any sampler.

The classes run the same C++ code that renders. The checks take anything that follows the `Sampler`
protocol, and raise AssertionError; `check_density` needs SciPy.
"""

from rjmlt import _exports
from rjmlt.sampling._density import check_density
from rjmlt.sampling._elementary import Coin, Discrete, Microfacets, Tabulated, Warp
from rjmlt.sampling._in_scene import CameraPoint, CameraRay, LightPoint, LightRay, Segment
from rjmlt.sampling._inverse import check_round_trip, check_uniform_inverse
from rjmlt.sampling._jacobian import check_jacobian
from rjmlt.sampling._measure import Measure
from rjmlt.sampling._paths import ChainUsage, Paths, TracedPaths
from rjmlt.sampling._physics import check_adjoint, check_energy
from rjmlt.sampling._protocol import Sampler
from rjmlt.sampling._scattering import Scattering

__all__ = [
    "CameraPoint",
    "CameraRay",
    "ChainUsage",
    "Coin",
    "Discrete",
    "LightPoint",
    "LightRay",
    "Measure",
    "Microfacets",
    "Paths",
    "Sampler",
    "Scattering",
    "Segment",
    "Tabulated",
    "TracedPaths",
    "Warp",
    "check_adjoint",
    "check_density",
    "check_energy",
    "check_jacobian",
    "check_round_trip",
    "check_uniform_inverse",
]

_exports.publish(__name__)
