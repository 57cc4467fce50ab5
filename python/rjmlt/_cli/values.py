"""Reads the values of flags from their text."""

import re
from argparse import ArgumentTypeError

from rjmlt._runtime import passes
from rjmlt._runtime.integrators import COMMA_OUTSIDE_BRACKETS, Integrator, as_integrator


def resolution(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"(\d+)[xX](\d+)", text)):
        raise ArgumentTypeError(f"expected WIDTHxHEIGHT, such as 1280x720, not {text!r}")
    return int(match[1]), int(match[2])


def crop(text: str) -> tuple[int, int, int, int]:
    if not (match := re.fullmatch(r"(\d+), *(\d+), *(\d+), *(\d+)", text)):
        raise ArgumentTypeError(f"expected LEFT,TOP,WIDTH,HEIGHT in pixels, not {text!r}")
    return int(match[1]), int(match[2]), int(match[3]), int(match[4])


def aovs(text: str) -> tuple[str, ...]:
    try:
        return passes.checked_names([name.strip() for name in text.split(",")] if text else [])
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from error


def integrator(text: str) -> Integrator:
    """Reads NAME or NAME:SETTING=VALUE,SETTING=VALUE..."""
    try:
        return as_integrator(text)
    except (TypeError, ValueError) as error:
        raise ArgumentTypeError(str(error)) from error


def integrators(text: str) -> list[Integrator]:
    """Reads a comma-separated list. A SETTING=VALUE belongs to the integrator before it."""
    texts: list[str] = []
    for part in COMMA_OUTSIDE_BRACKETS.split(text):
        if texts and "=" in part and ":" not in part:
            texts[-1] += ("," if ":" in texts[-1] else ":") + part
        else:
            texts.append(part.strip())
    return [integrator(item) for item in texts]
