"""The scene argument, and the flags that say how it is read."""

from argparse import ArgumentParser, ArgumentTypeError

from rjmlt._readers import shipped_scenes


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "scene",
        metavar="SCENE",
        help="a Mitsuba, pbrt, Tungsten, glTF or mesh file, or one of: "
        + ", ".join(shipped_scenes()),
    )
    add(
        "-D",
        "--define",
        type=_parameter,
        action="append",
        default=[],
        dest="parameters",
        metavar="NAME=VALUE",
        help="the value of $NAME in a Mitsuba file",
    )
    add("--strict", action="store_true", help="refuse what would be approximated or left out")


def _parameter(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not name or not equals:
        raise ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    return name, value
