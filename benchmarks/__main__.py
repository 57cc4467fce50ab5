"""Runs this renderer and its peers in turn, and prints Markdown tables of their ratios."""

import argparse
import math
import os
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import get_args

from benchmarks import hardware, ratios, tables
from benchmarks.plan import Plan, Size
from benchmarks.renderers.tungsten import Tungsten
from benchmarks.renderers.workers import Earlier, Mitsuba, Ours, Separate
from benchmarks.runner import Runner
from benchmarks.sections import (
    baselines,
    choice,
    embree,
    growth,
    hard,
    loading,
    pairs,
    peers,
    threads,
    workers,
)

_ROOT = Path(__file__).resolve().parents[1]
_SCENES = ["cornell-box", "veach-ajar", "glass-of-water", "staircase"]
_SECTIONS: dict[str, Callable[[Plan, Runner], str]] = {
    "pairs": pairs.measure,
    "choice": choice.measure,
    "embree": embree.measure,
    "threads": threads.measure,
    "workers": workers.measure,
    "load": loading.measure,
    "growth": growth.measure,
    "memory": growth.measure_over_time,
    "peers": peers.measure,
    "baselines": baselines.measure,
    "hard": hard.measure,
}
# The sections that have their own default scenes. They run only if they are named.
_OWN_SCENES = {"peers": peers.SCENES, "baselines": baselines.SCENES, "hard": hard.SCENES}


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit status is 1 if one of our own runs failed."""
    parser = _parser()
    options = parser.parse_args(arguments)
    shared = Path(os.environ.get("RJMLT_SHARED", _ROOT.parent / "shared")).resolve()
    plan = Plan(
        ours=Ours(),
        peers={
            "tungsten": Tungsten(options.tungsten, options.pool),
            "mitsuba": Mitsuba(options.mitsuba),
            "luxcore": Separate("LuxCore", "pyluxcore", options.luxcore),
            "cycles": Separate("Cycles", "bpy", options.cycles),
            "earlier": Earlier(options.earlier),
        },
        folder=shared / "scenes" / "tungsten",
        scenes=options.scenes or _SCENES,
        pairs=options.pairs,
        size=options.size,
        seconds=options.seconds,
        short_seconds=options.short_seconds,
        times=options.times,
        score=options.score,
        shortlist=options.shortlist,
        timeout=options.timeout,
        repeats=options.repeats,
        threads=options.threads,
    )
    fixed = {"load": loading.SCENE, "growth": growth.SCENE, "memory": growth.SCENE}
    fixed["workers"] = workers.SCENE
    plans = {}
    for name in options.sections:
        scenes = options.scenes or _OWN_SCENES.get(name, _SCENES)
        folder = shared / "hard" if name == "hard" else plan.folder
        plans[name] = replace(plan, scenes=scenes, folder=folder)
        for scene in [*scenes, *([fixed[name]] if name in fixed else [])]:
            if not any((folder / scene).glob("scene.*")):
                parser.error(f"no scene {scene!r} in {folder}: check --scenes and RJMLT_SHARED")
            if name in _OWN_SCENES and not (folder / scene / "reference.exr").is_file():
                parser.error(f"{folder / scene} has no reference.exr: check --scenes")
    if plan.score == "variance" and plan.repeats < 2:
        parser.error("--score variance needs at least two --repeats")

    machine = hardware.describe()
    versions = {r.name: r.version() or "absent" for r in (plan.ours, *plan.peers.values())}
    header = {"hardware": machine, "versions": versions, "options": vars(options)}
    runner = Runner(options.output, header, options.retries)
    print(
        f"# Benchmark\n\nHardware: {machine}.\n\n"
        f"Renderers: {'; '.join(f'{name} {version}' for name, version in versions.items())}.\n\n"
        f"Threads: {plan.threads}. Repeats: {plan.repeats}. A figure is the geometric mean of its "
        "repeats, with their range. Rendering time includes the bootstrap, and excludes loading "
        "and the BVH build.",
        flush=True,
    )
    start = time.perf_counter()
    for name in options.sections:
        print(f"\n{_SECTIONS[name](plans[name], runner)}", flush=True)
    print(f"\n{tables.failures(runner.runs)}\n\nAll this took {time.perf_counter() - start:.0f} s.")
    return int(any(run.renderer == Ours.name and run.status != "ok" for run in runner.runs))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog="Scenes are read from scenes/tungsten in RJMLT_SHARED, by default ../shared, and "
        "those of 'hard' from its folder hard. Mitsuba comes with `pip install '.[benchmark]'`.",
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    add = parser.add_argument
    add("--tungsten", type=Path, metavar="PATH", help="Tungsten's binary")
    for flag, packages in {
        "--luxcore": "pyluxcore",
        "--cycles": "bpy",
        "--mitsuba": "mitsuba and this project, if not this one",
        "--earlier": "an earlier release of this project",
    }.items():
        add(flag, type=Path, metavar="PYTHON", help=f"an interpreter that has {packages}")
    add("--scenes", type=_names(), help="names or absolute folders, if not each section's own")
    add("--pairs", type=_names(pairs.PAIRS), default=",".join(pairs.PAIRS), help="to compare")
    usual = ",".join(name for name in _SECTIONS if name not in _OWN_SCENES)
    add("--sections", type=_names(_SECTIONS), default=usual, help=f"of {', '.join(_SECTIONS)}")
    add("--seconds", type=_seconds, default=20.0, help="of a run that is scored, or in 'workers'")
    add("--short-seconds", type=_seconds, default=3.0, help="of a run in the other sections")
    add("--times", type=_times, default=[], help="of the runs in 'baselines', if not --seconds")
    add(
        "--score",
        choices=ratios.SCORES,
        default="error",
        help="in 'peers' and 'baselines': relMSE against the reference, or variance between seeds. "
        f"It is always variance on {', '.join(ratios.INEXACT_REFERENCES)}",
    )
    add("--shortlist", action="store_true", help="in 'peers', only a scene's two best engines")
    add("--repeats", type=_count(1), default=3, help="of each run; a variance takes two")
    add("--threads", type=_count(1), default=hardware.usable_cores(), help="of every renderer")
    add(
        "--size",
        choices=get_args(Size),
        default="auto",
        help="of the pairs' images: the scene's own, with its filter; the reference's, with the "
        "box filter; or the reference's for bdpt alone",
    )
    add("--timeout", type=_seconds, default=90.0, help="seconds that a run may exceed its budget")
    add("--retries", type=_count(0), default=4, help="of a peer's failed run, with other seeds")
    add("--pool", type=_count(1), help="Tungsten's initial_sample_pool, if not fitted to --seconds")
    add("--output", type=Path, default=Path("build/benchmark.json"), help="for the raw figures")
    return parser


def _names(known: Collection[str] = ()) -> Callable[[str], list[str]]:
    def names(text: str) -> list[str]:
        given = list(dict.fromkeys(text.split(",")))
        for name in given:
            if known and name not in known:
                raise argparse.ArgumentTypeError(f"{name!r} is none of {', '.join(known)}")
        return given

    return names


def _count(least: int) -> Callable[[str], int]:
    def count(text: str) -> int:
        if int(text) < least:
            raise argparse.ArgumentTypeError(f"must be at least {least}, not {text}")
        return int(text)

    return count


def _seconds(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"must be positive and finite, not {text}")
    return float(text)


def _times(text: str) -> list[float]:
    return [_seconds(each) for each in text.split(",")]


if __name__ == "__main__":
    raise SystemExit(main())
