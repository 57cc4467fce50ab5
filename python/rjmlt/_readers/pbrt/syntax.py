"""Parses pbrt files into lists of statements."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np

from rjmlt._arrays import frozen
from rjmlt._errors import choices, suggestion
from rjmlt._files.place import Place
from rjmlt._files.reading import read_text
from rjmlt._files.text_numbers import Floats, parse_numbers
from rjmlt._readers.assets import Assets
from rjmlt._readers.includes import Includes

Values: TypeAlias = Floats | list[str]

# How many numbers or strings follow each directive. A + allows parameters after those.
_NUMBERS = {"Translate": 3, "Scale": 3, "Rotate": 4, "LookAt": 9, "TransformTimes": 2}
_NUMBERS |= {"Transform": 16, "ConcatTransform": 16}
_STRINGS = {
    name: form
    for form, names in {
        "0": "AttributeBegin AttributeEnd TransformBegin TransformEnd ObjectEnd WorldBegin "
        "WorldEnd Identity ReverseOrientation",
        "0+": "Option",
        "1": "ActiveTransform CoordinateSystem CoordSysTransform ColorSpace Include Import "
        "NamedMaterial ObjectBegin ObjectInstance",
        "1+": "Accelerator AreaLightSource Attribute Camera Film Integrator LightSource Material "
        "MakeNamedMaterial MakeNamedMedium PixelFilter Sampler Shape",
        "2": "MediumInterface",
        "3+": "Texture",
    }.items()
    for name in names.split()
}
_NO_NUMBERS = frozen(np.zeros(0))
_WORDS = ("true", "false", "All", "StartTime", "EndTime")
# The numbers per value of each parameter type; 0 for text.
_TYPES = {
    **dict.fromkeys(("integer", "float", "blackbody", "spectrum"), 1),
    **dict.fromkeys(("point2", "vector2"), 2),
    **dict.fromkeys(("point3", "vector3", "normal3", "point", "vector", "normal"), 3),
    **dict.fromkeys(("rgb", "color", "xyz"), 3),
    **dict.fromkeys(("bool", "string", "texture"), 0),
}

_STRING = r'"(?:[^"\\\n]|\\\\|\\"(?=[^"\n]*+")|\\)*+"'
_TOKEN = re.compile(
    rf"""(?:[\s\x1a]++|\#[^\n]*+)*+
    (?:(?P<string>{_STRING})
    |(?P<word>[A-Za-z_][^\s"\[\]\#]*+)
    |(?P<numbers>[-+.0-9][^\s"\[\]\#]*+(?:[ \t]++[-+.0-9][^\s"\[\]\#]*+)*+)
    |\[(?P<array>(?:[^\[\]"\#]++|\#[^\n]*+|{_STRING})*+)\]
    |(?P<other>.)|\Z)""",
    re.VERBOSE,
)
# A few plain numbers, which need none of the checks of `parse_numbers`.
_SHORT_DECIMALS = re.compile(r" *+(?:-?[0-9]{1,20}+(?:\.[0-9]{0,20}+)?(?: ++|\Z)){1,16}")
_BOOLEAN = re.compile(r"\s*(true|false)")
_ITEM = re.compile(rf'#[^\n]*|({_STRING}|[^\s"#]+)')


@dataclass(frozen=True)
class Parameter:
    place: Place
    type: str
    values: Values


class Statement(Place):
    """A directive with its arguments: quoted names, bare numbers and typed parameters."""

    def __init__(self, file: Path, line: int, directive: str) -> None:
        self.file, self.place = file, f"line {line}, {directive}"
        self.directive = directive
        self.strings: list[str] = []
        self.numbers: Floats = _NO_NUMBERS
        self.parameters: dict[str, Parameter] = {}

    @classmethod
    def implied(cls, place: Place, directive: str, *strings: str) -> "Statement":
        """A statement that is not in the file, such as a default Camera. Messages name `place`."""
        statement = cls(place.file, 0, directive)
        statement.place, statement.strings = place.place, list(strings)
        return statement


def read_statements(path: Path, assets: Assets) -> list[Statement]:
    """The statements of a file, with each Include and Import replaced by those of its file."""
    includes = Includes(_parse)

    def expand(statements: list[Statement]) -> list[Statement]:
        found = []
        for statement in statements:
            if statement.directive not in ("Include", "Import"):
                found.append(statement)
                continue
            folders = path.parent, statement.file.parent
            file = statement.call(assets.find, folders, statement.strings[0])
            included = includes.include(file, statement, expand)
            if statement.directive == "Import":  # Its changes to the graphics state end with it.
                included.insert(0, Statement.implied(statement, "AttributeBegin"))
                included.append(Statement.implied(statement, "AttributeEnd"))
            found += included
        return found

    return includes.expand(lambda: includes.include(path, Place(path), expand))


def _parse(path: Path) -> tuple[list[Statement], int]:
    """The statements of one file, and their number."""
    statements: list[Statement] = []
    arguments: list[tuple[int, Values]] = []
    for line, token in _tokens(path):
        if not isinstance(token, str):
            if not statements:
                Place(path, f"line {line}").fail(
                    "this is not a pbrt scene: a directive must come first"
                )
            arguments.append((line, token))
            continue
        if token not in _STRINGS and token not in _NUMBERS:
            hint = suggestion(token, [*_STRINGS, *_NUMBERS])
            Place(path, f"line {line}").fail(f"unknown directive {token[:60]!r}{hint}")
        if statements:
            _fill(statements[-1], arguments)
        statements.append(Statement(path, line, token))
        arguments = []
    if statements:
        _fill(statements[-1], arguments)
    return statements, len(statements)


def _tokens(path: Path) -> Iterator[tuple[int, str | Values]]:
    """Each directive (a string) and each value or bracketed list, with its line number."""
    text, line, counted = read_text(path), 1, 0
    for match in _TOKEN.finditer(text):
        if (kind := match.lastgroup) is None:
            continue
        start, token = match.start(kind), match[kind]
        line += text.count("\n", counted, start)
        counted = start
        if kind == "string":
            yield line, [_unquoted(token)]
        elif kind == "word":
            yield line, [token] if token in _WORDS else token
        elif kind == "other":
            causes = {'"': "this string does not end on its line", "[": "this [ is not closed"}
            Place(path, f"line {line}").fail(causes.get(token, f"unexpected {token!r}"))
        elif _SHORT_DECIMALS.fullmatch(token):
            yield line, np.array([*map(float, token.split())])
        else:
            yield line, Place(path, f"line {line}").call(_values, token)


def _values(text: str) -> Values:
    if "#" in text and '"' not in text:
        text = re.sub(r"#.*", "", text)
    if '"' not in text and not _BOOLEAN.match(text):
        return parse_numbers(text)
    items = [item for item in _ITEM.findall(text) if item]
    if all(item.startswith('"') or item in _WORDS for item in items):
        return [_unquoted(item) if item.startswith('"') else item for item in items]
    return parse_numbers(" ".join(items))


def _unquoted(token: str) -> str:
    """The text of a quoted string.

    A backslash escapes only a quote or another backslash. Any other is kept, for Windows paths.
    """
    text = re.sub(r"""\\([\\"])""", r"\1", token[1:-1]) if "\\" in token else token[1:-1]
    return unicodedata.normalize("NFC", text)  # An accent may be saved composed or decomposed.


def _fill(statement: Statement, arguments: list[tuple[int, Values]]) -> None:
    """Sorts the values after a directive into the statement's names, numbers and parameters."""
    if wanted := _NUMBERS.get(statement.directive):
        arrays = [values for _, values in arguments if isinstance(values, np.ndarray)]
        statement.numbers = (
            arrays[0] if len(arrays) == 1 else np.concatenate([_NO_NUMBERS, *arrays])
        )
        if len(arrays) < len(arguments) or len(statement.numbers) != wanted:
            found = "text" if len(arrays) < len(arguments) else len(statement.numbers)
            statement.fail(f"this takes {wanted} numbers and nothing else, but has {found}")
        return
    form = _STRINGS[statement.directive]
    if form == "0" and not arguments:
        return
    if statement.directive == "MediumInterface" and len(arguments) == 1:
        arguments = arguments * 2
    if statement.directive == "Option" and len(arguments) == 2:
        arguments = _typed(*arguments)
    count = int(form[0])
    statement.strings = [v[0] for _, v in arguments[:count] if isinstance(v, list) and len(v) == 1]
    if len(statement.strings) < count or (len(arguments) > count and "+" not in form):
        after = "before its parameters" if "+" in form else "and nothing else"
        statement.fail(f"this takes {count} quoted name{'s' * (count != 1)} {after}")
    if statement.strings:
        statement.place += f" {statement.strings[0][:60]!r}"
    rest = iter(arguments[count:])
    for line, declaration in rest:
        words = (
            declaration[0].split()
            if isinstance(declaration, list) and len(declaration) == 1
            else []
        )
        place = Place(statement.file, f"line {line}")
        if len(words) != 2:
            place.fail(
                'expected a parameter such as "float radius"; do values lack their brackets?'
            )
        kind, name = words
        place.place += f", {name[:60]!r}"
        _, values = next(rest, None) or place.fail("this has no value")
        _check(place, kind, values)
        # Of repeated parameters the last wins, except that a texture always beats a constant.
        earlier = statement.parameters.get(name)
        if not earlier or earlier.type != "texture" or kind == "texture":
            statement.parameters[name] = Parameter(place, kind, values)


def _typed(name: tuple[int, Values], value: tuple[int, Values]) -> list[tuple[int, Values]]:
    """The name and value of an Option, with a type added to the name if it has none."""
    line, words = name
    if isinstance(words, list) and len(words) == 1 and len(words[0].split()) == 1:
        name = line, [f"{'string' if isinstance(value[1], list) else 'float'} {words[0]}"]
    return [name, value]


def _check(place: Place, kind: str, values: Values) -> None:
    """Refuses values that do not fit the declared type of their parameter."""
    if kind not in _TYPES:
        place.fail(f"unknown type {kind[:60]!r}{choices(kind, _TYPES)}")
    width = _TYPES[kind]
    if len(values) and kind != "spectrum" and isinstance(values, list) != (width == 0):
        place.fail(f"a {kind!r} takes {'numbers' if width else 'quoted text'}")
    if width and len(values) % width:
        place.fail(
            f"a {kind!r} takes its numbers in groups of {width}, but there are {len(values)}"
        )
