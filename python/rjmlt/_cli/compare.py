"""`rjmlt compare`."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from rjmlt._cli import scheduler, values
from rjmlt._cli.report import print_summary
from rjmlt._readers import shipped_scenes
from rjmlt.analysis._compare import (
    DEFAULT_INTEGRATORS,
    DEFAULT_RUNS,
    DEFAULT_TIME,
    compare,
)

SUMMARY = "Compare integrators at equal time, and write a report."

_PAPER = {"time": 300.0, "runs": 50, "supply_brightness": True}


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    shipped = ", ".join(shipped_scenes())
    add("scenes", nargs="+", metavar="SCENE", help=f"scene files, or any of: {shipped}")
    add(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="DIR",
        help="the folder for the runs and index.html; repeating the command resumes",
    )
    add(
        "--integrators",
        type=values.integrators,
        metavar="A,B,...",
        help=f"the first is the baseline (default: {','.join(DEFAULT_INTEGRATORS)}); with "
        "settings, for example, mmlt,rjmlt:jump=0.1,large_step=0.2,pt",
    )
    add("--time", type=float, metavar="S", help=f"seconds per run (default: {DEFAULT_TIME:g})")
    add(
        "--runs",
        type=int,
        metavar="N",
        help=f"runs per integrator and scene (default: {DEFAULT_RUNS})",
    )
    add(
        "--paper",
        action="store_true",
        help="the paper's protocol: 50 runs of 300 s with --supply-brightness; "
        "--time and --runs scale it down",
    )
    add(
        "--breakdown-time",
        type=float,
        metavar="S",
        help="seconds for a scene's images by path length and technique; 0 for none "
        "(default: --time, up to 60)",
    )
    add(
        "--seed",
        type=int,
        metavar="N",
        help="the seed from which each run's is derived (default: 0)",
    )
    add("--threads", type=int, metavar="N", help="default: the cores that this process may use")
    scheduler.add_argument(parser)
    add("-q", "--quiet", action="store_true", help="print only warnings and errors")

    group = parser.add_argument_group("reference and brightness")
    files = group.add_mutually_exclusive_group().add_argument
    files(
        "--reference",
        type=Path,
        action="append",
        metavar="FILE",
        help="an image, which may be smaller by a whole factor; repeat it for each scene "
        "(default: render one)",
    )
    files(
        "--references-beside",
        action="store_true",
        help="use the reference.exr in each scene's folder",
    )
    add = group.add_argument
    add(
        "--reference-integrator",
        type=values.integrator,
        metavar="NAME",
        help="renders the references (default: rjmlt+, or that of the comparison to resume)",
    )
    add(
        "--reference-time",
        type=float,
        metavar="S",
        help="seconds for a rendered reference (default: 20 times --time)",
    )
    add(
        "--supply-brightness",
        action="store_true",
        default=None,
        help="give all chains the same estimate of the brightness",
    )
    add(
        "--brightness-time",
        type=float,
        metavar="S",
        help="seconds for that estimate, where the reference is a file (default: 5 times --time)",
    )
    add(
        "--cache",
        type=Path,
        metavar="DIR",
        help="a folder for rendered references and brightness, which comparisons can share "
        "(default: cache/ in the output folder)",
    )

    add = parser.add_argument_group("overrides of the scenes' settings").add_argument
    add("--resolution", type=values.resolution, metavar="WxH", help="in pixels")
    add("--filter", metavar="NAME", help="the pixel filter, such as box, tent or gaussian")
    add("--max-depth", type=int, metavar="N", help="most segments in a path: 2 is direct light")


def run(arguments: Namespace) -> None:
    # Every other flag is an argument of `compare`, by the same name.
    given = {
        name: value
        for name, value in vars(arguments).items()
        if value is not None and name not in ("run", "paper", "quiet", "scheduler")
    }
    if arguments.paper:
        given = _PAPER | given
    try:
        with scheduler.connection(arguments.scheduler) as client:
            comparison = compare(
                **given, executor=client, progress=False if arguments.quiet else None
            )
    except KeyboardInterrupt:
        print("rjmlt: finished runs are saved, and the same command resumes", file=sys.stderr)
        raise
    if not arguments.quiet:
        print_summary(comparison)
