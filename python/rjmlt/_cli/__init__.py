"""The `rjmlt` command. Each subcommand is a module with `SUMMARY`, `add_arguments` and `run`."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from rjmlt._cli import compare, experiment_1d, info, merge, render, report
from rjmlt._errors import escaped
from rjmlt._runtime.signals import Terminated, interrupting_on_sigterm
from rjmlt._version import __version__

_COMMANDS = {
    "render": render,
    "info": info,
    "merge": merge,
    "compare": compare,
    "report": report,
    "experiment-1d": experiment_1d,
}
_INTERRUPTED, _TERMINATED = 130, 143


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"rjmlt: error: {escaped(message)} (see `{self.prog} --help`)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="rjmlt",
        description=f"Reversible Jump Metropolis Light Transport. Start with: {render.EXAMPLE}",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"rjmlt {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, module in _COMMANDS.items():
        # An abbreviation that works today would break when a flag is added.
        command = commands.add_parser(
            name, help=module.SUMMARY, description=module.SUMMARY, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def _say(kind: str, message: object) -> None:
    print(f"rjmlt: {kind}: {escaped(' '.join(str(message).splitlines()))}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Runs the command, and returns its exit status."""
    arguments = _parser().parse_args(argv)
    try:
        with warnings.catch_warnings(), interrupting_on_sigterm():
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            arguments.run(arguments)
    except KeyboardInterrupt as stop:
        print("rjmlt: interrupted", file=sys.stderr)
        return _TERMINATED if Terminated in (type(stop), type(stop.__cause__)) else _INTERRUPTED
    except MemoryError as error:
        _say("error", f"out of memory: {error}" if str(error) else "out of memory")
        return 1
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        return 1
    except (ValueError, RuntimeError, ImportError) as error:
        _say("error", error)
        return 1
    return 0


def script() -> NoReturn:
    """The entry point of the installed script: runs `main`, and exits with its status."""
    status = main()
    if status in (_INTERRUPTED, _TERMINATED):
        # Everything is saved, so exit at once: a normal exit would wait for the threads that are
        # still reading the scene's files.
        sys.stdout.flush()
        os._exit(status)
    sys.exit(status)
