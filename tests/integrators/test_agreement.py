"""The integrators agree with the path tracer. See `significance` for the statistics.

The path tracer is the reference because it uses neither light subpaths nor the sums behind the
other integrators' MIS weights. A chain's brightness per length comes from independent samples, so
it is the regions and the colours that show whether the chain visits paths as often as it should.

The thresholds come to 1 to 2 % of the mean, 1 to 4 % of a channel and 2 to 8 % of a quarter.
"""

import dataclasses
import functools
from collections.abc import Iterator

import pytest

import rjmlt
from rjmlt import scene as s
from tests.support.markers import slow_except
from tests.support.mixed_scenes import MIXED
from tests.support.significance import CHANNELS, Cells, assert_agree, lengths, regions, renders

RUNS = 32
# Frequent jumps give a fault in them more weight against the other moves.
INTEGRATORS = {
    "pt": (rjmlt.PT(), 16384),
    "light": (rjmlt.LightTracer(), 32768),
    "bdpt": (rjmlt.BDPT(), 4096),
    "pssmlt": (rjmlt.PSSMLT(), 16384),
    "mmlt": (rjmlt.MMLT(), 98304),
    "rjmlt": (rjmlt.RJMLT(jump=0.3), 98304),
    "rjmlt+": (rjmlt.RJMLTPlus(), 16384),
}
CASES = [
    (name, integrator)
    for name in MIXED
    for integrator in INTEGRATORS
    if integrator != "pt" and (name, integrator) != ("specular", "light")
]
QUICK = [("rough", integrator) for integrator in ("bdpt", "rjmlt", "rjmlt+")]


@functools.cache
def runs(name: str, integrator: str, length: int | None = None) -> list[Cells]:
    settings, samples = INTEGRATORS[integrator]
    results = renders(
        MIXED[name](), settings, runs=RUNS, samples=samples, min_depth=length, max_depth=length
    )
    return [regions(result) | lengths(result.stats.brightness) for result in results]


@pytest.mark.parametrize(("name", "integrator"), slow_except(CASES, QUICK))
def test_lengths_regions_and_colours_agree(name: str, integrator: str) -> None:
    assert_agree(runs(name, integrator), runs(name, "pt"), detects=0.05, among=CHANNELS)


@pytest.mark.parametrize("integrator", ["bdpt", "mmlt", "rjmlt", "rjmlt+"])
@pytest.mark.slow
def test_regions_and_colours_agree_at_one_length(integrator: str) -> None:
    assert_agree(runs("foggy", integrator, 3), runs("foggy", "pt", 3), detects=0.05, among=CHANNELS)


def kinds_in(item: object) -> Iterator[type]:
    yield type(item)
    if dataclasses.is_dataclass(item):
        item = tuple(getattr(item, field.name) for field in dataclasses.fields(item))
    for part in item if isinstance(item, tuple) else ():
        yield from kinds_in(part)


def test_the_scenes_hold_every_kind_of_object() -> None:
    public = {kind for name in s.__all__ if isinstance(kind := getattr(s, name), type)}
    bases = {s.Light, s.Material, s.PhaseFunction, s.Shape}
    assert public - bases == public.intersection(kinds_in(tuple(make() for make in MIXED.values())))
