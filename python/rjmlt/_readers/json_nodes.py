"""Parses hand-edited JSON into nodes that know their place in the file, for messages."""

import json
import re
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from rjmlt._errors import Invalid, SceneError, choices, suggestion
from rjmlt._files import limits
from rjmlt._files.place import Place
from rjmlt._files.reading import read_text
from rjmlt.scene import _checks as checks

_T = TypeVar("_T")

# The closing quote is optional, or an unterminated string would take quadratic time.
_STRING = r'"(?:[^"\\\n]|\\.)*+"?'
_COMMENTS = re.compile(_STRING + r"|//[^\n]*|/\*[\s\S]*?(?:\*/|\Z)|[\xa0\x1a]")
_TRAILING_COMMAS = re.compile(_STRING + r"|,(?=\s*[\]}])")
_VALID_ESCAPES = re.compile(r'(?:[^\\]|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4})*+')


class _Object(dict[str, Any]):
    """Keeps the first value of a repeated key, as Tungsten's parser does."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        self.repeated: list[str] = []
        if len(self) < len(pairs):
            self.clear()
            for key, value in pairs:
                if self.setdefault(key, value) != value:
                    self.repeated.append(key)


def read_json(path: Path) -> "Node":
    return parse_json(path, read_text(path))


def parse_json(path: Path, text: str) -> "Node":
    """Parses a file's text, which may hold comments, trailing commas and bare Windows paths."""
    try:
        try:
            value = json.loads(text, object_pairs_hook=_Object)
        except json.JSONDecodeError:
            strict = _TRAILING_COMMAS.sub(_repair, _COMMENTS.sub(_repair, text))
            value = json.loads(strict, object_pairs_hook=_Object)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        cause = "the file ends too early" if error.pos >= len(text.rstrip()) else error.msg
        raise SceneError(f"{path}: {place}: invalid JSON: {cause}") from None
    except RecursionError:
        _refuse_nesting(path, text)
    except ValueError:
        raise SceneError(f"{path}: holds a number with too many digits") from None
    level = [value] if isinstance(value, dict | list) else []
    for _ in range(limits.NESTING):
        contents = (each.values() if isinstance(each, dict) else each for each in level)
        level = [item for items in contents for item in items if isinstance(item, (dict, list))]
    if level:
        _refuse_nesting(path, text)
    return Node(value, path, "")


def _refuse_nesting(path: Path, text: str) -> NoReturn:
    depth, line = 0, 1
    for token in re.finditer(_STRING + r"|[][{}\n]", _COMMENTS.sub(_repair, text)):
        depth += (token[0] in "[{") - (token[0] in "]}")
        line += token[0] == "\n"
        if depth > limits.NESTING:
            break
    Place(path, f"line {line}").fail(f"this is nested deeper than the limit of {limits.NESTING}")


def _repair(match: re.Match[str]) -> str:
    """Blanks a comment or trailing comma, or mends the backslashes of a string.

    The length stays the same, so that errors keep their lines and columns.
    """
    found = match[0]
    if not found.startswith('"'):
        return re.sub(r"[^\n]", " ", found)
    return found if _VALID_ESCAPES.fullmatch(found) else found.replace("\\", "/")


class Node(Place):
    """A JSON value. An object records which keys were read, for `report_unused`."""

    def __init__(self, value: Any, file: Path, place: str) -> None:
        super().__init__(file, place)
        self.value = value
        self._asked: set[str] = set()

    def get(self, key: str) -> "Node | None":
        if not isinstance(self.value, dict):
            self.fail(f"must be an object in braces, not {checks.describe(self.value)}")
        self._asked.add(key)
        if key not in self.value:
            return None
        return Node(self.value[key], self.file, f"{self.place}.{key}" if self.place else key)

    def require(self, key: str) -> "Node":
        child = self.get(key)
        if child is None:
            self.fail(f"{key!r} is missing" + self._misspelling_of(key))
        return child

    def read(self, key: str, check: Callable[[Any], _T], default: _T) -> _T:
        """The checked value of `key`, or `default` if it is absent."""
        child = self.get(key)
        return default if child is None else child.call(check, child.value)

    def items(self) -> list["Node"]:
        if not isinstance(self.value, list):
            self.fail(f"must be a list in brackets, not {checks.describe(self.value)}")
        nodes = []
        for index, item in enumerate(self.value):
            name = item.get("name") if isinstance(item, dict) else None
            label = f"{index} {name!r}" if name and isinstance(name, str) else index
            nodes.append(Node(item, self.file, f"{self.place}[{label}]"))
        return nodes

    def list_at(self, key: str) -> list["Node"]:
        child = self.get(key)
        return [] if child is None else child.items()

    def text(self) -> str:
        return self.call(string, self.value)

    def kind(self, what: str, supported: Collection[str], unsupported: Collection[str] = ()) -> str:
        """The object's "type", which must be a supported one of `what`."""
        self.ignore("name")
        node = self.require("type")
        kind = node.text()
        if kind in unsupported:
            node.fail(f"the {what} type {kind!r} is not supported")
        if kind not in supported:
            node.fail(f"unknown {what} type {kind!r}{choices(kind, supported)}")
        return kind

    def ignore(self, *keys: str) -> None:
        self._asked.update(keys)

    def report_unused(self) -> None:
        """Warns of the keys that were never read, and of repeated ones."""
        for key in self.value:
            if key not in self._asked:
                hint = suggestion(key, sorted(self._asked - self.value.keys()))
                self.warn(f"the unknown key {key!r} is ignored{hint}")
        for key in getattr(self.value, "repeated", ()):
            self.warn(f"{key!r} is given more than once; the first value is used")

    def _misspelling_of(self, key: str) -> str:
        others: Iterable[str] = (other for other in self.value if other not in self._asked)
        return next((f"; is {o!r} a misspelling?" for o in others if suggestion(o, [key])), "")


def string(value: Any) -> str:
    if not isinstance(value, str):
        raise Invalid(f"must be a string, not {checks.describe(value)}")
    return value


def boolean(value: Any) -> bool:
    if not isinstance(value, bool):
        raise Invalid(f"must be true or false, not {checks.describe(value)}")
    return value


def whole(low: int, high: int) -> Callable[[Any], int]:
    """Checks an integer, which JSON may spell as 64.0."""
    check = checks.integer(low, high)
    return lambda value: check(int(value) if type(value) is float and value.is_integer() else value)
