"""The images that a command writes."""

import math
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path

from rjmlt._files import images
from rjmlt._runtime.result import MOVES, Result


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "-o",
        "--output",
        type=Path,
        action="append",
        required=True,
        metavar="FILE",
        help=".exr, .pfm or .hdr (linear), .png or .jpg (tone-mapped); repeat it for several",
    )
    add("-q", "--quiet", action="store_true", help="print only warnings and errors")


def check(arguments: Namespace, checkpoints: Sequence[Path]) -> None:
    for path in arguments.output:
        images.check_writable(path)
        if path.resolve() in [checkpoint.resolve() for checkpoint in checkpoints]:
            raise ValueError(f"{path} is named both as an image and as a checkpoint")


def save(result: Result, arguments: Namespace) -> None:
    for path in arguments.output:
        result.save(path)
    if not arguments.quiet:
        print(f"Saved {', '.join(map(str, arguments.output))}: {_summary(result)}")


def _summary(result: Result) -> str:
    stats = result.stats
    height, width, _ = result.image.shape
    text = f"{width}x{height}, {stats.samples / (width * height):.1f} spp in {stats.seconds:.1f} s"
    rates = {move: stats.acceptance(move) for move in MOVES}
    accepted = [f"{move} {rate:.1%}" for move, rate in rates.items() if not math.isnan(rate)]
    return f"{text}; accepted: {', '.join(accepted)}" if accepted else text
