"""`rjmlt report`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path

from rjmlt._errors import escaped
from rjmlt.analysis import Comparison

SUMMARY = "Write the report of a saved comparison, finished or not, without rendering."


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the output of `rjmlt compare`")
    parser.add_argument("-q", "--quiet", action="store_true", help="print only errors")


def run(arguments: Namespace) -> None:
    comparison = Comparison(arguments.folder)
    comparison.write_report()
    if not arguments.quiet:
        print_summary(comparison)


def print_summary(comparison: Comparison) -> None:
    print("\n".join(map(escaped, _summary(comparison))))


def _summary(comparison: Comparison) -> Iterator[str]:
    from rjmlt.analysis._report import wording

    scores = comparison.scores()
    for scene in map(comparison._scene, comparison.scenes):
        yield scene.name
        for line in wording.conclusions(scene, scores):
            yield f"  {line}"
        for line in wording.facts(comparison._manifest, scene):
            yield f"  {line}"
        for line in wording.cautions(comparison._manifest, scene):
            yield f"  Caution: {line}"
    yield f"Saved {comparison.folder / 'index.html'}"
