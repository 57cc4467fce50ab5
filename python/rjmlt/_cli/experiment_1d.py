"""`rjmlt experiment-1d`."""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from rjmlt import _atomic
from rjmlt.analysis import experiment_1d
from rjmlt.analysis._extras import require

SUMMARY = "Run the paper's 1D experiment and draw its figure."

_SUFFIXES = (".png", ".svg", ".pdf")
_OPTIONS = {
    "chains": "independent chains of each kind",
    "steps": "recorded steps of each chain",
    "bins": "bins of the histograms",
    "seed": "the random seed",
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FILE", help=", ".join(_SUFFIXES)
    )
    for name, default in (experiment_1d.__kwdefaults__ or {}).items():
        text = f"{_OPTIONS[name]} (default: {default})"
        parser.add_argument(f"--{name}", type=int, default=default, metavar="N", help=text)


def run(arguments: Namespace) -> None:
    require("matplotlib", "figures")  # Reported now, rather than after the chains have run.
    _check_writable(arguments.output)
    experiment = experiment_1d(**{name: getattr(arguments, name) for name in _OPTIONS})
    with _atomic.replacing(arguments.output) as partial:
        experiment.plot().savefig(partial, format=arguments.output.suffix[1:].lower())
    print(f"Saved {arguments.output}")


def _check_writable(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise ValueError(f"cannot write {path}: a figure ends in {', '.join(_SUFFIXES)}")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {path.parent}")
    if path.is_dir():
        raise IsADirectoryError(f"cannot write {path}: it is a folder")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise PermissionError(f"cannot write {path}: permission denied")
