"""`rjmlt merge`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from rjmlt._cli import outputs
from rjmlt._runtime.merge import merge

SUMMARY = "PooledRender the checkpoints of renders with different seeds into one image."


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "checkpoints",
        type=Path,
        nargs="+",
        metavar="CHECKPOINT",
        help="checkpoints of renders, finished or not",
    )
    outputs.add_arguments(parser)


def run(arguments: Namespace) -> None:
    outputs.check(arguments, arguments.checkpoints)
    outputs.save(merge(arguments.checkpoints), arguments)
