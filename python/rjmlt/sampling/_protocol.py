"""The `Sampler` protocol, and wrappers that call a sampler and validate what it returns."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from rjmlt import _arguments
from rjmlt.sampling._measure import Measure
from rjmlt.sampling._patches import Floats

BELOW_ONE = float(np.nextafter(1, 0))


class Sampler(Protocol):
    """A map from random numbers to samples, with its density and inverse. Each row is a sample."""

    @property
    def dimensions(self) -> int:
        """The number of random numbers reserved for one sample, including any that are unused."""

    @property
    def measure(self) -> Measure:
        """The domain of the samples, and the measure with respect to which `pdf` is a density."""

    def sample(self, u: Floats, /) -> Floats:
        """Turns (n, dimensions) numbers in [0, 1) into (n, columns) samples; NaN if one fails."""

    def pdf(self, x: Floats, /) -> Floats:
        """The (n,) densities. They integrate to the probability that `sample` does not fail."""

    def invert(self, x: Floats, /, *, seed: int = 0) -> Floats:
        """Random numbers that `sample` maps to `x`, uniformly distributed among all that do."""


def generator(seed: object) -> np.random.Generator:
    return np.random.default_rng(_arguments.seed(seed))


def new_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**63))


def expect(holds: bool | np.bool_, message: str) -> None:
    if not holds:
        raise AssertionError(message)


def expect_rows(holds: NDArray[np.bool_], message: str, **shown: Floats) -> None:
    """Fails unless all rows hold, and shows the first that does not."""
    if not holds.all():
        row = int(np.argmin(holds))
        values = ", ".join(f"{name} = {array[row].tolist()}" for name, array in shown.items())
        raise AssertionError(f"{message}, in {np.sum(~holds)} of {len(holds)} rows; first {values}")


def succeeded(x: Floats) -> NDArray[np.bool_]:
    """A mask of the rows in which sampling succeeded; the others hold NaN."""
    return ~np.asarray(np.isnan(x).any(axis=1))


def sample(sampler: Sampler, u: Floats) -> Floats:
    x = np.array(sampler.sample(u.copy()), np.float64)
    expect(x.ndim == 2 and len(x) == len(u), f"sample must return rows, not the shape {x.shape}")
    expect_rows(~np.asarray(np.isinf(x).any(axis=1)), "a sample is infinite", u=u, x=x)
    return x


def pdf(sampler: Sampler, x: Floats) -> Floats:
    p = np.array(sampler.pdf(x.copy()), np.float64)
    expect(p.shape == (len(x),), f"pdf must return the shape {(len(x),)}, not {p.shape}")
    expect_rows(np.isfinite(p) & (p >= 0), "pdf is negative or not finite", x=x, pdf=p)
    return p


def invert(sampler: Sampler, x: Floats, seed: int) -> Floats:
    """Calls `invert` and validates its result. Every row of `x` must have a positive density."""
    u = np.array(sampler.invert(x.copy(), seed=seed), np.float64)
    shape = (len(x), sampler.dimensions)
    expect(u.shape == shape, f"invert must return the shape {shape}, not {u.shape}")
    expect_rows(np.asarray(((u >= 0) & (u < 1)).all(axis=1)), "invert leaves [0, 1)", x=x, u=u)
    return u


def draw(sampler: Sampler, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Samples `count` rows of uniform numbers, and returns (u, x) for the rows that succeed."""
    u = rng.random((_arguments.integer("samples", count, 1), sampler.dimensions))
    x = sample(sampler, u)
    kept = succeeded(x)
    return u[kept], x[kept]
