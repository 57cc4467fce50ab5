"""The images that a command writes."""

import math
import os
import tempfile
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


def has_exr(arguments: Namespace) -> bool:
    return any(path.suffix.lower() == ".exr" for path in arguments.output)


def save(result: Result, arguments: Namespace) -> None:
    """Tries every output, then raises OSError if any failed. If all did, it saves a copy first."""
    saved, failures = [], []
    for path in arguments.output:
        if failure := _try_to_save(result, path):
            failures.append(failure)
        else:
            saved.append(str(path))
    if not saved:
        failures.append(_save_in_temporary_folder(result))
    elif not arguments.quiet:
        print(f"Saved {', '.join(saved)}: {_summary(result)}")
    if failures:
        raise OSError("; ".join(failures))


def _try_to_save(result: Result, path: Path) -> str:
    """Returns what went wrong, or "" if the image is saved."""
    try:
        result.save(path)
    except Exception as error:  # Whatever an encoder raises, the other formats may still work.
        cause = error.strerror if isinstance(error, OSError) else None
        return f"cannot write {path}: {cause or str(error) or type(error).__name__}"
    return ""


def _save_in_temporary_folder(result: Result) -> str:
    """Returns where the image now is, or why that failed too."""
    try:
        handle, name = tempfile.mkstemp(".exr", "rjmlt-")
    except OSError as error:
        return f"cannot write to the temporary folder either: {error.strerror}"
    os.close(handle)
    if failure := _try_to_save(result, Path(name)):
        Path(name).unlink(missing_ok=True)
        return failure
    return f"the image is saved as {name} instead"


def _summary(result: Result) -> str:
    stats = result.stats
    height, width, _ = result.image.shape
    text = f"{width}x{height}, {stats.samples / (width * height):.1f} spp in {stats.seconds:.1f} s"
    if not math.isnan(stats.noise):
        text += f", noise {stats.noise:.3g}{' before denoising' * ('noisy' in result.aovs)}"
    rates = {move: stats.acceptance(move) for move in MOVES}
    accepted = [f"{move} {rate:.1%}" for move, rate in rates.items() if not math.isnan(rate)]
    return f"{text}; accepted: {', '.join(accepted)}" if accepted else text
