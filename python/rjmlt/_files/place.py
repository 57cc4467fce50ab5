"""A location in a file, which is put in front of errors and warnings."""

from collections.abc import Callable
from pathlib import Path
from typing import NoReturn, ParamSpec, TypeVar

from rjmlt._errors import Invalid, SceneError, warn

_P = ParamSpec("_P")
_T = TypeVar("_T")

_PLACED = "_placed"


class Place:
    """A file, and a position in it such as "line 3". Messages read "file: position: cause"."""

    def __init__(self, file: Path, place: str = "") -> None:
        self.file = file
        self.place = place

    def fail(self, cause: str) -> NoReturn:
        error = SceneError(self._located(cause))
        vars(error)[_PLACED] = True
        raise error from None

    def warn(self, cause: str) -> None:
        warn(self._located(cause), cause)

    def call(self, function: Callable[_P, _T], /, *args: _P.args, **kwargs: _P.kwargs) -> _T:
        """Calls `function`, and adds this location to any scene error that has none yet."""
        try:
            return function(*args, **kwargs)
        except (SceneError, Invalid) as error:
            if _PLACED in vars(error):
                raise
            self.fail(str(error))

    def _located(self, cause: str) -> str:
        return f"{self.file}: {self.place}: {cause}" if self.place else f"{self.file}: {cause}"
