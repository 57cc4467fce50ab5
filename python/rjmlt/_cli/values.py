"""Reads the values of flags from their text."""

import re
from argparse import ArgumentTypeError
from contextlib import suppress
from dataclasses import fields

from rjmlt._runtime.integrators import Integrator, integrator_named

_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[]*\])")
_WORDS = {"true": True, "false": False, "none": None}


def resolution(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"(\d+)[xX](\d+)", text)):
        raise ArgumentTypeError(f"expected WIDTHxHEIGHT, such as 1280x720, not {text!r}")
    return int(match[1]), int(match[2])


def crop(text: str) -> tuple[int, int, int, int]:
    if not (match := re.fullmatch(r"(\d+), *(\d+), *(\d+), *(\d+)", text)):
        raise ArgumentTypeError(f"expected LEFT,TOP,WIDTH,HEIGHT in pixels, not {text!r}")
    return int(match[1]), int(match[2]), int(match[3]), int(match[4])


def integrator(text: str) -> Integrator:
    """Reads NAME or NAME:SETTING=VALUE,SETTING=VALUE..."""
    name, _, settings = text.partition(":")
    try:
        kind = integrator_named(name)
        known = [field.name for field in fields(kind)]
        values: dict[str, object] = {}
        for setting in _COMMA_OUTSIDE_BRACKETS.split(settings) if settings else ():
            key, equals, value = (part.strip() for part in setting.partition("="))
            key = key.replace("-", "_")
            if key not in known:
                raise ValueError(
                    f"{name} has no setting {key!r}: it has {', '.join(known) or 'none'}"
                )
            if not equals:
                raise ValueError(f"{key} needs a value, as in {key}=VALUE")
            if key in values:
                raise ValueError(f"{key} is given twice")
            values[key] = _value(value)
        return kind(**values)
    except (TypeError, ValueError) as error:
        raise ArgumentTypeError(str(error)) from error


def integrators(text: str) -> list[Integrator]:
    """Reads a comma-separated list. A SETTING=VALUE belongs to the integrator before it."""
    texts: list[str] = []
    for part in _COMMA_OUTSIDE_BRACKETS.split(text):
        if texts and "=" in part and ":" not in part:
            texts[-1] += ("," if ":" in texts[-1] else ":") + part
        else:
            texts.append(part.strip())
    return [integrator(item) for item in texts]


def _value(text: str) -> object:
    """Parses a number, true, false, none or a [list]. Other text is returned as it is."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if text.startswith("[") and text.endswith("]"):
        return [_value(item.strip()) for item in text[1:-1].split(",")]
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return text
