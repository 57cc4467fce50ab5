"""The images that a command writes."""

import itertools
import math
import os
import tempfile
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping, Sequence
from pathlib import Path

from rjmlt._files import images
from rjmlt._overwriting import same_file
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


class Outputs:
    """The files of `-o`. Create it early, as it checks them."""

    def __init__(self, arguments: Namespace, checkpoints: Sequence[Path]) -> None:
        self.paths: Sequence[Path] = arguments.output
        self._quiet = arguments.quiet
        self._raw: dict[Path, Path] = {}  # For each output, where its raw image is.
        for path in self.paths:
            images.check_writable(path)
            if any(same_file(path, checkpoint) for checkpoint in checkpoints):
                raise ValueError(f"{path} is named both as an image and as a checkpoint")

    def holds(self, aovs: Sequence[str]) -> bool:
        """Whether each of these passes goes into some file."""
        suffixes = {path.suffix.lower() for path in self.paths}
        return ".exr" in suffixes or set(aovs) <= ({"alpha"} if ".png" in suffixes else set())

    def save(self, result: Result) -> None:
        self._save(result, {path: path for path in self.paths})

    def save_raw(self, result: Result) -> None:
        """Keeps an image that is yet to be denoised, until the denoised one is saved."""
        for path in self.paths:
            if path not in self._raw and not _try_to_save(result, place := _free_name(path, "raw")):
                self._raw[path] = place

    def save_stopped(self, result: Result, preview: Path | None) -> None:
        """Saves an unfinished image, which replaces nothing but this render's own files."""
        places = {}
        for path in self.paths:
            own = preview is not None and same_file(path, preview)
            places[path] = path if own else self._raw.get(path) or _free_name(path, "stopped")
            if places[path] != path:
                message = f"{path} stays as it was, and the image so far goes to {places[path]}"
                warnings.warn(message, RuntimeWarning, stacklevel=1)
        self._save(result, places)

    def _save(self, result: Result, places: Mapping[Path, Path]) -> None:
        """Tries every output, then raises OSError if any failed. If all did, it saves a copy."""
        saved, failures = [], []
        for path, place in places.items():
            if failure := _try_to_save(result, place):
                failures.append(failure)
                continue
            saved.append(str(place))
            if (raw := self._raw.get(path, place)) != place:
                raw.unlink(missing_ok=True)
        if not saved:
            failures.append(_save_in_temporary_folder(result))
        elif not self._quiet:
            print(f"Saved {', '.join(saved)}: {_summary(result)}")
        if failures:
            raise OSError("; ".join(failures))


def _free_name(path: Path, mark: str) -> Path:
    """`path` if it holds nothing, or else the first unused of a.MARK.exr, a.MARK-2.exr..."""
    if not (path.exists() and path.stat().st_size):
        return path
    marks = itertools.chain([mark], (f"{mark}-{number}" for number in itertools.count(2)))
    names = (path.with_stem(f"{path.stem}.{each}") for each in marks)
    return next(name for name in names if not os.path.lexists(name))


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
