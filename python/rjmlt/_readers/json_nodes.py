"""Parses hand-edited JSON into nodes that know their place in the file, for messages."""

import re
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import Any, TypeVar

import rapidjson

from rjmlt._errors import Invalid, choices, suggestion
from rjmlt._files import limits
from rjmlt._files.place import Place
from rjmlt._files.reading import read_text
from rjmlt.scene import _checks as checks

_T = TypeVar("_T")

_BACKSLASH = re.compile(r'\\(["\\/bfnrt]|u[0-9a-fA-F]{4})?')
_PARSE_ERROR = re.compile(r"Parse error at offset (\d+): (.)(.*?)\.?")
_TOO_DEEP = f"this is nested deeper than the limit of {limits.NESTING}"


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


class _Decoder(rapidjson.Decoder):
    def start_object(self) -> list[tuple[str, Any]]:
        return []

    def end_object(self, pairs: list[tuple[str, Any]]) -> _Object:
        return _Object(pairs)


def read_json(path: Path) -> "Node":
    return parse_json(path, read_text(path))


def parse_json(path: Path, text: str) -> "Node":
    """Parses a file's text, which may hold comments, trailing commas and bare Windows paths."""
    text = _BACKSLASH.sub(lambda match: match[0] if match[1] else "/", text)
    data = text.replace("\N{NO-BREAK SPACE}", " ").encode().rstrip(b"\x1a \t\n")
    try:
        value = _Decoder(parse_mode=rapidjson.PM_COMMENTS | rapidjson.PM_TRAILING_COMMAS)(data)
    except (ValueError, RecursionError) as error:
        if not (found := _PARSE_ERROR.fullmatch(str(error))):
            Place(path).fail(f"invalid JSON: {error}")
        lines = data[: int(found[1])].decode(errors="replace").split("\n")
        place = Place(path, f"line {len(lines)}, column {len(lines[-1]) + 1}")
        if isinstance(error, RecursionError):
            place.fail(_TOO_DEEP)
        early = int(found[1]) >= len(data)
        cause = "the file ends too early" if early else found[2].lower() + found[3]
        place.fail(f"invalid JSON: {cause}")
    for key, item in value.items() if isinstance(value, dict) else ():
        if _is_deeper(item, limits.NESTING - 1):
            Place(path, key).fail(_TOO_DEEP)
    return Node(value, path, "")


def _is_deeper(value: Any, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    items = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_is_deeper(item, levels - 1) for item in items)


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
