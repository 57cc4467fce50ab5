"""Places in pbrt files. Of a shape, its material and a texture, only the one at fault is named."""

import contextlib
from collections.abc import Iterator
from typing import NoReturn

from rjmlt._errors import SceneError
from rjmlt._files.place import Place


class _Blamed(Exception):
    """No SceneError, so that it passes the places further out unchanged."""


class Line(Place):
    """To be used within `blaming_once`."""

    def fail(self, cause: str) -> NoReturn:
        raise _Blamed(self._located(cause))


@contextlib.contextmanager
def blaming_once() -> Iterator[None]:
    try:
        yield
    except _Blamed as error:
        raise SceneError(str(error)) from None
