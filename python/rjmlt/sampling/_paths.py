"""Whole paths: the walk, the inverse walk, MIS weights, and one Markov chain."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rjmlt import _arguments
from rjmlt._native import core
from rjmlt._runtime.integrators import MMLT, RJMLT, as_integrator
from rjmlt.sampling._bound import floats
from rjmlt.sampling._in_scene import bind_scene
from rjmlt.sampling._patches import Floats
from rjmlt.scene import Scene


@dataclass(frozen=True, eq=False, kw_only=True)
class TracedPaths:
    """A path for each row of numbers. Where none was found, positions are NaN and all else zero.

    Attributes:
        found: (n,) Whether the numbers make a path that carries light.
        vertices: (n, length + 1, 3) From the lens to the light.
        distant: (n, length + 1) Whether a vertex is the direction towards a distant light.
        specular: (n, length + 1) Whether the path leaves a vertex by a specular lobe.
        film: (n, 2) The position on the film or its crop window, from the top left, in [0, 1).
        value: (n, 3) The contribution over the technique's density, before MIS.
        weight: (n,) The MIS weight of the technique used, as the integrators compute it.
        weights: (n, length + 1) The MIS weight of every technique, as jumps compute it.
    """

    found: NDArray[np.bool_]
    vertices: Floats
    distant: NDArray[np.bool_]
    specular: NDArray[np.bool_]
    film: Floats
    value: Floats
    weight: Floats
    weights: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class ChainUsage:
    """How one chain used the techniques. In a correct chain, `use` converges to `weights`.

    Attributes:
        use: (length + 1,) The share of its steps that it spent in each technique.
        weights: (length + 1,) The mean MIS weights of the paths that it visited.
        acceptance: The share of its proposals of another technique that it accepted; NaN if none.
    """

    use: Floats
    weights: Floats
    acceptance: float


class Paths:
    """The paths of a scene with `length` segments between their vertices, as chains trace them.

    A technique is named by its number of light vertices, from 0 to `length`: the paper's s. Methods
    take one for all rows, or one for each.

    A row of random numbers holds `length + 1` blocks for the camera's vertices, then `length` for
    the light's. A technique reads as many from the start of each as it has vertices on that side.
    """

    def __init__(self, scene: Scene, length: int) -> None:
        bound = bind_scene(scene)
        self._length = _arguments.integer("length", length, 1, scene.max_depth)
        self._native = core.Paths(bound, self._length)

    @property
    def length(self) -> int:
        return self._length

    @property
    def dimensions(self) -> int:
        """How many random numbers a row holds."""
        return self._native.dimensions()

    def trace(self, u: ArrayLike, technique: ArrayLike) -> TracedPaths:
        """The paths that (n, dimensions) numbers in [0, 1) make. A row of NaN makes none."""
        numbers = self._rows(u)
        flat = self._native.trace(numbers, self._techniques(technique, len(numbers)))
        shape = (len(numbers), self.length + 1)
        return TracedPaths(
            found=~np.isnan(flat["film"][::2]),
            vertices=flat["vertices"].reshape(*shape, 3),
            distant=flat["distant"].reshape(shape) > 0,
            specular=flat["specular"].reshape(shape) > 0,
            film=flat["film"].reshape(-1, 2),
            value=flat["value"].reshape(-1, 3),
            weight=flat["weight"],
            weights=flat["weights"].reshape(shape),
        )

    def invert(
        self, u: ArrayLike, technique: ArrayLike, target: ArrayLike, *, seed: int = 0
    ) -> Floats:
        """The reversible jump: numbers from which `target` traces the path of (`u`, `technique`).

        Only the blocks of vertices that move to the other subpath are rewritten. A row becomes NaN
        if it gives no path, or a path that `target` cannot sample.
        """
        numbers = self._rows(u)
        source, into = (self._techniques(given, len(numbers)) for given in (technique, target))
        return self._native.invert(numbers, source, into, _arguments.seed(seed))

    def run_chain(
        self, steps: int, integrator: str | RJMLT | MMLT = "rjmlt", *, seed: int = 0
    ) -> ChainUsage:
        """Runs one chain with an integrator's moves, from a start drawn by its contribution.

        Raises ValueError if a million bidirectional samples find no path of this length.
        """
        settings = as_integrator(integrator)
        if not isinstance(settings, RJMLT | MMLT):
            raise ValueError(f"integrator must be RJMLT or MMLT, not {settings!r}")
        jump = min(settings.jump, 1 - settings.large_step) if isinstance(settings, RJMLT) else 0.0
        use, weights, proposed, accepted = self._native.run_chain(
            isinstance(settings, RJMLT),
            isinstance(settings, RJMLT) and settings.verify_jumps,
            settings.large_step,
            jump,
            _arguments.integer("steps", steps, 1, 2**63),
            _arguments.seed(seed),
        )
        acceptance = accepted / proposed if proposed else math.nan
        return ChainUsage(use=use, weights=weights, acceptance=acceptance)

    def _rows(self, u: ArrayLike) -> Floats:
        numbers = floats(u)
        if numbers.ndim != 2 or numbers.shape[1] != self.dimensions:
            raise ValueError(f"u must have the shape (n, {self.dimensions}), not {numbers.shape}")
        return numbers

    def _techniques(self, given: ArrayLike, rows: int) -> NDArray[np.intc]:
        array = np.asarray(given)
        if array.dtype.kind not in "iu":
            raise TypeError(f"a technique must be an integer, not {array.dtype}")
        if array.shape not in ((), (rows,)):
            raise ValueError(f"give one technique, or one for each of the {rows} rows")
        if ((array < 0) | (array > self.length)).any():
            raise ValueError(f"a technique must be from 0 to the length, {self.length}")
        return np.broadcast_to(array, rows).astype(np.intc)
