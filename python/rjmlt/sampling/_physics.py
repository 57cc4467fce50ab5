"""Checks of energy conservation and reciprocity, for BSDFs and phase functions."""

from collections.abc import Callable
from statistics import NormalDist
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from rjmlt import _arguments
from rjmlt.sampling import _protocol as checked
from rjmlt.sampling._patches import Floats
from rjmlt.sampling._protocol import Sampler, expect, expect_rows

_SINGLE_PRECISION = 1e-6  # The rounding error of the core's single-precision colours.


class Scatterer(Sampler, Protocol):
    def eval(self, x: Floats, /) -> Floats:
        """The BSDF times |cos wo|, or the phase function, per sample: (n,) or (n, channels)."""


def check_energy(
    sampler: Scatterer,
    *,
    limit: ArrayLike = 1.0,
    samples: int = 100_000,
    seed: int = 0,
    false_alarm: float = 1e-6,
) -> Floats:
    """Checks that the integral of `eval` is at most `limit` in each channel, and returns it.

    Use importance transport: refraction concentrates radiance. The integral is the mean of
    eval / pdf over the samples, so a sampler right at the limit fails for about `false_alarm` of
    all seeds.
    """
    level = _arguments.positive("false_alarm", false_alarm, 1)
    _, x = checked.draw(sampler, samples, checked.generator(seed))
    density = checked.pdf(sampler, x)
    expect_rows(density > 0, "pdf is zero at a sample", x=x)
    weights = _values(sampler, x) / density[:, None]
    mean = weights.sum(axis=0) / samples
    error = np.sqrt(np.maximum((weights**2).sum(axis=0) / samples - mean**2, 0) / samples)
    margin = -NormalDist().inv_cdf(min(level / len(mean), 0.5)) * error + _SINGLE_PRECISION
    expect(
        (mean - margin <= np.asarray(limit, np.float64)).all(),
        f"eval integrates to {mean} +- {error}, which is more than {np.asarray(limit)}",
    )
    return np.asarray(mean)


def check_adjoint(
    radiance: Callable[[Floats], Scatterer],
    importance: Callable[[Floats], Scatterer] | None = None,
    *,
    surface: bool = True,
    samples: int = 200,
    seed: int = 0,
    tolerance: float = 1e-4,
) -> None:
    """Checks reciprocity: the BSDF for importance is the adjoint of that for radiance.

    Args:
        radiance: Makes the sampler of a walk from the camera, given the unit vector wi. A sample
            starts with the unit vector wo; a fourth column that is not zero marks it as specular.
        importance: The same for a walk from a light; by default, `radiance` itself.
        surface: Whether `eval` includes |cos wo| to +z. False for a phase function.
        samples: How many wi are tried for each transport, all over the sphere.
        seed: The random seed of those directions.
        tolerance: The largest relative difference.
    """
    tolerance = _arguments.positive("tolerance", tolerance)
    rng = checked.generator(seed)
    importance = importance or radiance
    directions = rng.normal(size=(_arguments.integer("samples", samples, 1), 3))
    for wi in directions / np.linalg.norm(directions, axis=1, keepdims=True):
        for forth, back, from_camera in (
            (radiance, importance, True),
            (importance, radiance, False),
        ):
            sampler = forth(wi)
            _, x = checked.draw(sampler, 1, rng)
            if not len(x):
                continue
            wo, specular = x[0, :3], x[0, 3:4].any()
            forward = _values(sampler, x)[0]
            reverse = _values(back(wo), np.array([[*wi, *x[0, 3:]]]))[0]
            if specular:
                # Refraction scales radiance by the squared ratio of indices: Snell's law.
                eta_squared = (wo[:2] @ wo[:2]) / (wi[:2] @ wi[:2])
                reverse = reverse * eta_squared
            elif surface:
                forward, reverse = forward / abs(wo[2]), reverse / abs(wi[2])
            expect(
                np.abs(forward - reverse).max() <= tolerance * max(forward.max(), reverse.max()),
                f"{'radiance' if from_camera else 'importance'} scatters from wi = {wi} to "
                f"wo = {wo} by {forward}, but the opposite walk gives {reverse}",
            )


def _values(sampler: Scatterer, x: Floats) -> Floats:
    values = np.array(sampler.eval(x.copy()), np.float64)
    expect(
        values.ndim in (1, 2) and len(values) == len(x),
        f"eval must return a row for each sample, not the shape {values.shape}",
    )
    values = values[:, None] if values.ndim == 1 else values
    proper = np.asarray((np.isfinite(values) & (values >= 0)).all(axis=1))
    expect_rows(proper, "eval is negative or not finite", x=x, eval=values)
    return values
