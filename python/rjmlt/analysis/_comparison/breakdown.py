"""An image for each path length and for each technique."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rjmlt._runtime.integrators import BDPT
from rjmlt._runtime.progress import Callback
from rjmlt._runtime.rendering import Rendering
from rjmlt._runtime.settings import Settings
from rjmlt.analysis._comparison.store import Breakdown, as_half
from rjmlt.analysis._metrics import shrink_factor
from rjmlt.scene import Scene

_IMAGES = 6  # Images per breakdown. The last one holds all remaining lengths or techniques.
_MOST_PIXELS = 2**14


def render_breakdown(
    settings: Settings, time: float, scene: Scene, report: Callback | None
) -> Breakdown:
    """Splits one set of BDPT samples by path length and by technique, in about `time` seconds."""
    (width, height), window = settings.window(scene.film)
    factor = shrink_factor(window[2:], _MOST_PIXELS)
    settings = replace(settings, integrator=BDPT(), resolution=(width // factor, height // factor))
    shortest, deepest = settings.depths(scene)

    pilot = Rendering(scene, settings)
    pilot.advance(time=time / (2 * _IMAGES), report=report)
    result = pilot.snapshot()
    spp = max(1, round(result.stats.samples / result.image[..., 0].size))

    def render(min_depth: int, technique: int | None = None) -> NDArray[np.float32]:
        integrator = BDPT(technique=technique)
        rendering = Rendering(scene, replace(settings, integrator=integrator, min_depth=min_depth))
        rendering.advance(spp=spp)
        return rendering.snapshot().image

    # Lowering max_depth would lose the paths that cross see-through surfaces. Raising min_depth
    # only drops paths from the same samples, so the difference of two such images is exact.
    lengths = range(shortest, min(shortest + _IMAGES, deepest + 1))
    at_least = np.array([render(length) for length in lengths])
    by_length = -np.diff(at_least, axis=0, append=np.zeros_like(at_least[:1]))

    shares = [render(shortest, technique) for technique in range(min(_IMAGES - 1, deepest))]
    by_technique = np.array([*shares, at_least[0] - sum(shares)])
    return Breakdown(
        spp=spp,
        first_length=shortest,
        by_length=as_half(by_length),
        by_technique=as_half(by_technique),
    )
