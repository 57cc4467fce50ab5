"""BSDFs and phase functions."""

import functools
from typing import Literal

from numpy.typing import ArrayLike

from rjmlt._native import core, require_embree
from rjmlt.sampling._bound import BoundSampler, floats, vector
from rjmlt.sampling._patches import Floats
from rjmlt.scene import Material, PhaseFunction
from rjmlt.scene._compile.compiler import Compiler


class Scattering(BoundSampler):
    """How a material or a phase function scatters a walk that came from `wi`.

    Its three numbers pick a lobe and then a direction. A sample is (x, y, z, specular): the unit
    vector wo, then 1 for a specular lobe and 0 for any other. Densities are by solid angle, or
    probabilities where specular.

    Args:
        model: From `rjmlt.scene`.
        wi: A unit vector. Like wo it points away from the vertex, and +z is the shading normal. The
            renderer turns the normal of an opaque material towards wi.
        transport: "radiance" for a walk from the camera, "importance" for one from a light.
        uv: Where textures are read.
    """

    _native: "core.Scattering"

    def __init__(
        self,
        model: Material | PhaseFunction,
        wi: ArrayLike,
        *,
        transport: Literal["radiance", "importance"] = "radiance",
        uv: ArrayLike = (0.5, 0.5),
    ) -> None:
        if not isinstance(model, Material | PhaseFunction):
            raise TypeError(f"model must be a Material or a PhaseFunction, not {model!r}")
        if transport not in ("radiance", "importance"):
            raise ValueError(f"transport must be 'radiance' or 'importance', not {transport!r}")
        scene, index = _compiled(model)
        at, radiance = vector("uv", uv, 2), transport == "radiance"
        super().__init__(core.Scattering(scene, index, vector("wi", wi), at, radiance))

    def eval(self, x: ArrayLike, /) -> Floats:
        """(n, 3): the BSDF times |cos wo|, the phase function, or a specular lobe's share."""
        return self._native.respond(floats(x))[:, :3]

    def reverse_pdf(self, x: ArrayLike, /) -> Floats:
        """(n,): the density of wi given wo; if specular, times d(wo) / d(wi) in solid angle."""
        return self._native.respond(floats(x))[:, 3]

    @property
    def passing(self) -> Floats:
        """(3,): the fraction of light that passes straight through, without being scattered."""
        return self._native.passing()


@functools.lru_cache(maxsize=4)
def _compiled(model: Material | PhaseFunction) -> tuple["core.Scene", int]:
    require_embree()
    compiler = Compiler(core.SceneBuilder((0, 0, 0)))
    index = compiler.material(model)
    return compiler.builder.build(1), index
