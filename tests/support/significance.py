"""Tests of significance over independent renders.

Each render, or run, is reduced to named means, called cells: for example one region's mean, or the
brightness of one path length. A comparison makes one t-test for each cell. Bonferroni's correction
keeps its chance of failing an unbiased renderer under `FALSE_ALARM`, provided that a cell's mean
over the runs is normally distributed. It also fails if the runs are too noisy to show a small bias.
"""

import itertools
import math
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import stats

import rjmlt

FALSE_ALARM = 1e-4
ROUNDING = 1e-4  # Relative allowance for rounding and quadrature error in noise-free renders.

Cells = Mapping[str, float]
Runs = Sequence[Cells]

CHAINS = ("pssmlt", "mmlt", "rjmlt")
ALL = ("pt", "light", "bdpt", *CHAINS, "rjmlt+")
CHANNELS = ("red", "green", "blue")


def renders(
    scene: rjmlt.Scene, integrator: Any, *, runs: int, samples: int, **options: Any
) -> list[rjmlt.Result]:
    """Independent renders of about `samples` samples each.

    The seeds depend on the integrator, the image's size and `samples`, so that the two sides of a
    comparison are independent too.
    """
    width, height = options["crop"][2:] if "crop" in options else scene.film.resolution
    name = getattr(integrator, "name", integrator)
    first = zlib.crc32(f"{name} {width} {height} {samples}".encode()) << 16
    spp = math.ceil(samples / (width * height))
    return [
        rjmlt.render(scene, integrator, spp, seed=first + run, progress=False, **options)
        for run in range(runs)
    ]


def regions(image: Any) -> dict[str, float]:
    """The means of an image, of its channels and of its quarters."""
    image = np.asarray(image, np.float64)
    cells = {"mean": image.mean()}
    cells |= dict(zip(CHANNELS, image.mean((0, 1)), strict=True))
    for row, half in zip(("top", "bottom"), np.array_split(image, 2), strict=True):
        for column, quarter in zip(("left", "right"), np.array_split(half, 2, 1), strict=True):
            cells[f"{row} {column}"] = quarter.mean()
    return cells


def pixels(image: Any) -> dict[str, float]:
    grey = np.asarray(image, np.float64).mean(2)
    return {f"pixel {x},{y}": grey[y, x] for y, x in itertools.product(*map(range, grey.shape))}


def lengths(brightness: Sequence[float]) -> dict[str, float]:
    return {f"length {k}": value for k, value in enumerate(brightness)}


def assert_agree(
    runs: Runs,
    expected: Runs | Cells,
    *,
    detects: float,
    among: Sequence[str] = (),
) -> None:
    """Compares runs with exact values, or with other runs by Welch's test, in `expected`'s cells.

    The test must also be sensitive enough: the median of threshold / expected value may not exceed
    `detects`. The median is over the cells that are not black, or over those of them in `among`.
    """
    others = [expected] * 2 if isinstance(expected, Mapping) else expected
    names = list(others[0])
    a, b = (np.array([[run[name] for name in names] for run in side]) for side in (runs, others))
    got, wanted = a.mean(0), b.mean(0)
    va, vb = (side.var(0, ddof=1) / len(side) for side in (a, b))
    va += (1e-12 * (wanted.max() or 1)) ** 2
    freedom = (va + vb) ** 2 / (va**2 / (len(a) - 1) + vb**2 / (len(b) - 1))
    threshold = stats.t.isf(FALSE_ALARM / 2 / len(names), freedom) * np.sqrt(va + vb)
    threshold += ROUNDING * wanted

    differing = [
        f"{name}: {got[i]:.5g}, not {wanted[i]:.5g} +- {threshold[i]:.2g}"
        for i, name in enumerate(names)
        if not abs(got[i] - wanted[i]) <= threshold[i]
    ]
    assert not differing, "biased in " + "; ".join(differing)
    counted = [i for i, name in enumerate(names) if wanted[i] > 0 and name in (among or names)]
    resolution = np.median(threshold[counted] / wanted[counted])
    assert resolution <= detects, f"too noisy: only a bias of {resolution:.1%} would have shown"
