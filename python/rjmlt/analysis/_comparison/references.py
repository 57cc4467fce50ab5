"""Renders references and brightness as the mean of independent parts, cached after each part."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rjmlt._runtime import confidence
from rjmlt._runtime.cluster import Cluster
from rjmlt._runtime.fingerprint import fingerprint, scene_fingerprint
from rjmlt._runtime.known_light import known_light
from rjmlt._runtime.progress import Callback
from rjmlt._runtime.rendering import Rendering
from rjmlt._runtime.settings import Settings
from rjmlt._version import __version__
from rjmlt.analysis._comparison.store import PREVIEW_PIXELS, Brightness, Noise, Record
from rjmlt.analysis._metrics import relative_mean
from rjmlt.scene import Scene

PARTS = 4


@dataclass(frozen=True, kw_only=True, eq=False)
class PooledRender(Record):
    """Running statistics of the parts: the mean image, its squared deviations, and brightnesses."""

    mean: NDArray[np.float32]
    squares: NDArray[np.float32]
    by_length: NDArray[np.float64]
    effective_samples: float = math.nan  # Behind the brightness of all parts; NaN if not measured.
    known_light: float = 0.0

    def doubt(self) -> str:
        """Why the brightness cannot be trusted, or ""."""
        brightness = float(self.by_length.sum(axis=1).mean())
        return confidence.doubt(brightness, self._samples(), self.known_light)

    def _samples(self) -> float | None:
        return None if math.isnan(self.effective_samples) else self.effective_samples

    def noise(self) -> Noise:
        variance = self.squares.astype(np.float64) / (PARTS * (PARTS - 1))
        return Noise(
            mse=float(variance.mean()),
            rel_mse=relative_mean(variance, self.mean),
            doubt=self.doubt(),
        )

    def brightness(self) -> Brightness:
        totals = self.by_length.sum(axis=1)
        noise = totals.std(ddof=1) / math.sqrt(PARTS) / (totals.mean() or 1)
        return Brightness(
            by_length=self.by_length.mean(axis=0), noise=float(noise), doubt=self.doubt()
        )


def render_pool(
    scene: Scene,
    settings: Settings,
    time: float,
    cache: Path,
    next_part: Callable[[], Callback],
    cluster: Cluster | None,
) -> PooledRender:
    """Renders the parts that `cache` lacks. `next_part` gives each its progress callback."""
    settings = replace(settings, seed=0)
    key = fingerprint((__version__, scene_fingerprint(scene), replace(settings, threads=1), time))
    path = cache / f"{key[:32]}.npz"
    pool = PooledRender.load(path) if path.exists() else None
    for part in range(0 if pool is None else len(pool.by_length), PARTS):
        rendering = Rendering(scene, replace(settings, seed=part))
        rendering.advance(time=time / PARTS, report=next_part(), cluster=cluster)
        result = rendering.snapshot()
        by_length = np.array([result.stats.brightness])
        pool = _add(pool, result.image, by_length, result.stats.effective_samples)
        pool = replace(pool, known_light=known_light(scene, settings))
        pool.save(path)
    assert pool is not None
    return pool


def distrust(doubt: str) -> str:
    """The end of a sentence about a reference or a brightness that has this `doubt`."""
    return (
        f"may be far too dark or too bright, as {doubt}: repeat the comparison with more time for "
        f"it, or with another reference integrator"
    )


def for_brightness(scene: Scene, settings: Settings) -> Settings:
    """Settings for a cheap estimate of the brightness: a smaller image with the same mean."""
    size, window = settings.window(scene.film)
    if window[2:] != size:
        return settings
    width, height = size
    most = math.isqrt(width * height * 2 // PREVIEW_PIXELS)
    factor = max(n for n in range(1, max(most, 1) + 1) if width % n == height % n == 0)
    return replace(settings, resolution=(width // factor, height // factor), filter="box")


def _add(
    pool: PooledRender | None,
    image: NDArray[np.float32],
    by_length: NDArray[np.float64],
    effective_samples: float | None,
) -> PooledRender:
    """Adds one part to the running mean and sum of squared deviations (Welford's algorithm)."""
    if pool is None:
        pool = PooledRender(mean=image, squares=np.zeros_like(image), by_length=by_length[:0])
    step = image - pool.mean
    mean = pool.mean + step / np.float32(len(pool.by_length) + 1)
    samples = confidence.pooled_samples(
        [(pool.by_length.sum(), pool._samples()), (by_length.sum(), effective_samples)]
    )
    return PooledRender(
        mean=mean,
        squares=pool.squares + step * (image - mean),
        by_length=np.vstack([pool.by_length, by_length]),
        effective_samples=math.nan if samples is None else samples,
    )
