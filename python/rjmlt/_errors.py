"""What the package raises, or warns of, when a scene or another file is at fault."""

import contextlib
import difflib
import inspect
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar

# Unicode's categories of controls, format characters (which include the overrides of the writing
# direction), surrogates, and separators of lines and paragraphs.
_UNSAFE_CATEGORIES = ("Cc", "Cf", "Cs", "Zl", "Zp")
# These format characters are part of the spelling in Persian, in Indic scripts and in emoji.
_JOINERS = "\N{ZERO WIDTH NON-JOINER}\N{ZERO WIDTH JOINER}"


def escaped(text: str) -> str:
    """`text` as one line that cannot control a terminal, with Python's escapes for what could.

    Backslashes stay, so Windows paths are readable, and a message that quotes another is not
    escaped twice.
    """
    if text.isprintable():
        return text
    return "".join(
        ascii(letter)[1:-1]
        if unicodedata.category(letter) in _UNSAFE_CATEGORIES and letter not in _JOINERS
        else letter
        for letter in text
    )


class InputError(ValueError):
    """An error whose message may quote a file or its name, and so is `escaped`."""

    def __str__(self) -> str:
        return escaped(super().__str__())


class SceneError(InputError):
    """A scene, or a file that it needs, is invalid or uses something unsupported."""


class SceneWarning(UserWarning):
    """Part of a scene was approximated or left out, so the image may not be the one intended."""


class Invalid(Exception):
    """The cause of a failed check, worded to follow the name of the field."""


Losses = dict[str, str]
"""What was approximated or left out: maps each message to its cause, without file and line."""

_collected: ContextVar[Losses | None] = ContextVar("collected", default=None)


@contextlib.contextmanager
def collecting_losses() -> Iterator[Losses]:
    """Collects this thread's calls of `warn` in a dictionary, instead of issuing warnings."""
    losses: Losses = {}
    token = _collected.set(losses)
    try:
        yield losses
    finally:
        _collected.reset(token)


def warn(message: str, cause: str = "") -> None:
    """Issues a SceneWarning, attributed to the nearest caller outside this package."""
    message = escaped(message)
    if (losses := _collected.get()) is not None:
        losses[message] = cause or message
        return
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] == "rjmlt":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, SceneWarning, stacklevel=level)


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about a misspelt name, or "" if nothing in `known` is close."""
    by_folded = {option.casefold(): option for option in known}
    close = difflib.get_close_matches(name[:200].casefold(), by_folded, n=1)
    return f"; did you mean {by_folded[close[0]]!r}?" if close else ""


def choices(name: str, known: Iterable[str]) -> str:
    """Like `suggestion`, but lists all of `known` if nothing is close."""
    options = list(known)
    return suggestion(name, options) or f"; choose from {', '.join(options)}"
