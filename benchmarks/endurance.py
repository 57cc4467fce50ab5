"""Resident memory along one long render, or along many cycles of loading and rendering. Linux."""

import argparse
import mmap
import tempfile
from pathlib import Path

import rjmlt
from rjmlt._runtime.integrators import INTEGRATORS

_READINGS = 10


def resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE / 1e6


def long_render(scene: str, integrator: str, seconds: float, threads: int | None) -> None:
    readings = 0

    def watch(now: rjmlt.Progress) -> None:
        nonlocal readings
        if now.fraction * _READINGS >= readings + 1:
            readings += 1
            memory = resident_megabytes()
            print(f"{now.seconds:.0f} s, {now.samples} samples: {memory:.1f} MB", flush=True)

    with tempfile.TemporaryDirectory() as folder:
        checkpoint = Path(folder) / "render.ckpt"
        rjmlt.render(
            scene, integrator, time=seconds, threads=threads, checkpoint=checkpoint, progress=watch
        )


def cycles(scene: str, count: int, threads: int | None) -> None:
    names = list(INTEGRATORS)
    for cycle in range(1, count + 1):
        integrator = names[cycle % len(names)]
        rjmlt.render(scene, integrator, 1, resolution=(64, 40), threads=threads, progress=False)
        if cycle % max(count // _READINGS, 1) == 0:
            print(f"{cycle} cycles: {resident_megabytes():.1f} MB", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.endurance", description=__doc__)
    parser.add_argument("--scene", default="gap")
    parser.add_argument("--integrator", default="rjmlt", help="of the long render")
    parser.add_argument("--threads", type=int)
    kind = parser.add_mutually_exclusive_group(required=True)
    kind.add_argument("--seconds", type=float, help="of one render, with checkpoints")
    kind.add_argument("--cycles", type=int, help="with each integrator in turn")
    options = parser.parse_args()
    if options.cycles is None:
        long_render(options.scene, options.integrator, options.seconds, options.threads)
    else:
        cycles(options.scene, options.cycles, options.threads)


if __name__ == "__main__":
    main()
