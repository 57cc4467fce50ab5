"""The first release's pickles of results name this module. Only they import it."""

from rjmlt._runtime.result import Result, Stats

__all__ = ["Result", "Stats"]
