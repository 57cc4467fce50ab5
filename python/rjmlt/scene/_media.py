"""Participating media and their phase functions."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Annotated, ClassVar

import numpy as np

from rjmlt._errors import SceneError
from rjmlt.scene import _checks as checks
from rjmlt.scene._checks import Checked, Color
from rjmlt.scene._grid import Grid


@dataclass(frozen=True)
class PhaseFunction(Checked):
    """Base of the distributions of directions into which a medium scatters."""

    _kind: ClassVar[str]

    def _check_together(self) -> None:
        if not hasattr(self, "_kind"):
            name = type(self).__name__
            raise SceneError(f"{name} is only a base class; use one such as Isotropic")


@dataclass(frozen=True)
class Isotropic(PhaseFunction):
    """Scatters equally in all directions."""

    _kind = "isotropic"


@dataclass(frozen=True)
class HenyeyGreenstein(PhaseFunction):
    """Scatters with the mean cosine `g`, between -1 (backwards) and 1 (forwards)."""

    _kind = "henyey_greenstein"
    g: Annotated[float, checks.number(-1, 1, strict=True)] = 0.0


@dataclass(frozen=True)
class Medium(Checked):
    """A medium, such as fog, smoke or the body of coloured glass.

    Attributes:
        sigma_a: The absorption coefficient, per unit of length.
        sigma_s: The scattering coefficient, per unit of length.
        phase: Where scattered light goes.
        density: A grid that multiplies both coefficients. Outside it there is a vacuum.
        albedo: A grid of values up to 1 that multiplies `sigma_s`. What it takes away is absorbed,
            so with `sigma_a=0` it is the single-scattering albedo. Outside it, its border goes on.
    """

    sigma_a: Annotated[Color, checks.color] = 0.0
    sigma_s: Annotated[Color, checks.color] = 0.0
    phase: Annotated[PhaseFunction, checks.instance(PhaseFunction)] = field(
        default_factory=Isotropic
    )
    _: KW_ONLY
    density: Annotated[Grid | None, checks.optional(checks.instance(Grid))] = None
    albedo: Annotated[Grid | None, checks.optional(checks.instance(Grid))] = None

    def _check_together(self) -> None:
        if self.albedo is not None and (most := self.albedo.values.max()) > 1:
            self._refuse("albedo", f"must be at most 1, but the greatest is {most}")
        if self.density is not None and not (np.any(self.sigma_a) or np.any(self.sigma_s)):
            self._refuse("density", "multiplies sigma_a and sigma_s, but both are 0")


optional_medium = checks.optional(checks.instance(Medium))
