"""`rjmlt merge`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from rjmlt import _overwriting
from rjmlt._cli import outputs
from rjmlt._runtime import checkpoint_format
from rjmlt._runtime.merge import merge

SUMMARY = "Pool the checkpoints of renders with different seeds into one image."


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
    add("--denoise", action="store_true", help="denoise; one render must have had --denoise too")


def run(arguments: Namespace) -> None:
    output = outputs.Outputs(arguments, arguments.checkpoints)
    if any(path.exists() for path in output.paths):
        for part in arguments.checkpoints:
            files = checkpoint_format.read(part, with_state=False).files
            _overwriting.refuse_scene_files(output.paths, files)
    output.save(merge(arguments.checkpoints, denoise=arguments.denoise))
