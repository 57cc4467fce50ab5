"""Runs a renderer's process, and notes when it prints each line."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks.runs import Failure

_PACKAGE = Path(__file__).resolve().parent


@dataclass(frozen=True)
class Output:
    """The lines of a process that succeeded, each with the seconds since it started."""

    lines: list[tuple[float, str]]
    peak_bytes: int

    def last(self, prefix: str) -> tuple[float, str]:
        """The time and remaining text of the last line that starts with `prefix`, or Failure."""
        for seconds, line in reversed(self.lines):
            if line.startswith(prefix):
                return seconds, line.removeprefix(prefix)
        raise Failure("crashed", f"ended without {prefix.strip()!r}: {_last_line(self.lines)}")


def execute(command: Sequence[str | Path], limit: float) -> Output:
    """Raises Failure if the command fails, or lasts more than `limit` seconds."""
    late = threading.Event()
    with subprocess.Popen(
        [sys.executable, "-I", "-S", _PACKAGE / "launcher.py", *command],
        cwd=_PACKAGE.parent,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
        process_group=0,
    ) as process:

        def stop() -> None:
            late.set()
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)

        timer = threading.Timer(limit, stop)
        timer.start()
        try:
            stamped = [(time.perf_counter(), line.strip()) for line in process.stdout or ()]
        except BaseException:
            stop()
            raise
        finally:
            timer.cancel()

    if late.is_set():
        raise Failure("timed out", f"stopped after {limit:g} s")
    if process.returncode:
        raise Failure("crashed", f"did not start: {_last_line(stamped)}")
    (start, _), *lines, (_, ending) = stamped
    peak_bytes, code = map(int, ending.split()[1:])
    if code:
        cause = f"exit status {code}" if code > 0 else signal.Signals(-code).name
        raise Failure("crashed", f"{cause} after: {_last_line(lines)}")
    return Output([(moment - start, line) for moment, line in lines], peak_bytes)


def _last_line(lines: list[tuple[float, str]]) -> str:
    return next((line for _, line in reversed(lines) if line), "no output")
