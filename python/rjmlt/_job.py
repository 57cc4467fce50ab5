"""The first release's pickles of results name this module. Only they import it."""

from rjmlt._runtime.job import Job

__all__ = ["Job"]
