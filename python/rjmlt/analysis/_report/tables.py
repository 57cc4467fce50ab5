"""The report's CSV files."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, fields
from pathlib import Path

import numpy as np

from rjmlt._runtime.result import MOVES
from rjmlt.analysis._comparison.results import Score
from rjmlt.analysis._comparison.scene_runs import SceneRuns
from rjmlt.analysis._comparison.store import write_bytes
from rjmlt.analysis._metrics import METRICS

Row = Sequence[object]


def write_tables(folder: Path, scenes: Sequence[SceneRuns], scores: Sequence[Score]) -> None:
    _write(folder / "scores.csv", [field.name for field in fields(Score)], map(astuple, scores))
    header = ["scene", "method", "run", "seed", "seconds", *METRICS, "cpu_seconds"]
    _write(folder / "runs.csv", header, _snapshots(scenes))
    header = ["scene", "method", "move", "length", "proposed", "accepted", "acceptance", "verified"]
    _write(folder / "acceptance.csv", header, _acceptance(scenes))


def _snapshots(scenes: Sequence[SceneRuns]) -> Iterator[Row]:
    for scene in scenes:
        for method in scene.methods:
            for number, run in zip(method.numbers, method.runs, strict=True):
                columns = [run.seconds, *(getattr(run, metric) for metric in METRICS)]
                table = np.column_stack(np.broadcast_arrays(*columns, run.cpu_seconds))
                # A pass that overruns several snapshots gives them all the same image. They make
                # one row, with the FLIP of whichever has it.
                _, starts = np.unique(run.seconds, return_index=True)
                for values in np.fmax.reduceat(table, starts).tolist():
                    yield scene.name, method.name, number, run.seed, *values


def _acceptance(scenes: Sequence[SceneRuns]) -> Iterator[Row]:
    for scene in scenes:
        for method in scene.methods:
            counts = method.counts()
            for row, length in np.argwhere(counts.proposed).tolist():
                proposed = int(counts.proposed[row, length])
                accepted = int(counts.accepted[row, length])
                verified = MOVES[row] == "technique" and method.jumps
                numbers = length, proposed, accepted, accepted / proposed
                yield scene.name, method.name, MOVES[row], *numbers, verified


def _write(path: Path, header: Row, rows: Iterable[Row]) -> None:
    text = io.StringIO()
    # Quoted text cannot be split by a spreadsheet that takes semicolons for separators.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(header)
    writer.writerows([_cell(value) for value in row] for row in rows)
    write_bytes(path, text.getvalue().encode())


def _cell(value: object) -> object:
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value  # A spreadsheet would run it as a formula.
    return "" if isinstance(value, float) and math.isnan(value) else value
