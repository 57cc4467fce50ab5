"""Typed access to the properties and children of a Mitsuba plugin."""

import contextlib
import difflib
import functools
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Generic, TypeVar

import numpy as np

from rjmlt._arrays import IDENTITY, Matrix
from rjmlt._errors import choices, suggestion
from rjmlt._files import limits
from rjmlt._files.place import Place
from rjmlt._files.text_numbers import Floats
from rjmlt._readers.assets import Folders
from rjmlt._readers.mitsuba import values
from rjmlt._readers.mitsuba.document import TRANSFORM_TAGS, Document, Node
from rjmlt.scene import _checks as checks

_T = TypeVar("_T")


@functools.lru_cache(1024)
def _normalized_name(name: str) -> str:
    """A property's name in a form that is the same for "toWorld" and "to_world"."""
    return name.replace("_", "").lower()


class Plugin(Place):
    """One plugin element, such as a <bsdf>, like Mitsuba's Properties.

    It records which properties and children were read, so that `report_unused` can warn of the
    rest.
    """

    def __init__(self, document: Document, node: Node) -> None:
        self.file, self.document, self.node, self.legacy = node.file, document, node, node.legacy
        self.type = node.attributes.get("type", "").lower()
        self._queried: dict[str, str] = {}
        self._unread = dict.fromkeys(node.inside)
        self._named: dict[str, Node] = {}
        for child in node.inside:
            if child.tag in TRANSFORM_TAGS:
                child.fail("this must stand inside a <transform>")
            key = _normalized_name(child.attributes.get("name", ""))
            if key in self._named and not document.target(child).is_plugin():
                child.warn("this is given more than once; the last value is used")
                self._unread.pop(self._named[key])
            if key:
                self._named[key] = child

    @functools.cached_property
    def place(self) -> str:  # type: ignore[override]
        return self.node.place

    @property
    def folders(self) -> Folders:
        return self.document.folders(self.node)

    def require_type(self, supported: Collection[str], unsupported: Collection[str] = ()) -> str:
        if self.type in unsupported:
            self.fail(f"the {self.node.tag} type {self.type!r} is not supported")
        if self.type not in supported:
            self.fail(f"unknown {self.node.tag} type {self.type!r}{choices(self.type, supported)}")
        return self.type

    def has(self, name: str) -> bool:
        self._queried[key := _normalized_name(name)] = name
        return key in self._named

    def get(self, name: str, *tags: str) -> Node | None:
        """A named property, or the plugin that it refers to. Its tag must be among `tags`."""
        self._queried[key := _normalized_name(name)] = name
        child = self._named.get(key)
        if child is None:
            return None
        self._unread.pop(child, None)
        target = self.document.target(child)
        if tags and target.tag not in tags:
            child.fail(
                f"this must be a {' or '.join(f'<{t}>' for t in tags)}, not a <{target.tag}>"
            )
        return target

    def require(self, *names: str) -> None:
        for name in names:
            if not self.has(name):
                close = self._misspelling(name)
                self.fail(f"{name!r} is missing" + f"; is {close!r} a misspelling?" * bool(close))

    def warn_of_misspelling(self, name: str) -> None:
        """Warns of a near miss of `name`, on a plugin for which `report_unused` is not called."""
        if not self.has(name) and (close := self._misspelling(name, 0.8)):
            self.warn(f"{close!r} is ignored; did you mean {name!r}?")

    def _misspelling(self, name: str, similarity: float = 0.6) -> str:
        others = [child.attributes.get("name", "")[:200] for child in self._unread]
        return "".join(difflib.get_close_matches(name, others, 1, similarity))

    def number(
        self, name: str, default: float, check: Callable[[float], float] = checks.finite
    ) -> float:
        node = self.get(name, "float", "integer")
        return default if node is None else node.call(check, values.number(node, "value"))

    def integer(self, name: str, default: int, low: int = 0, high: int = 2**31) -> int:
        node = self.get(name, "integer", "float")
        if node is None:
            return default
        value = values.number(node, "value")
        return node.call(checks.integer(low, high), int(value) if value.is_integer() else value)

    def flag(self, name: str, default: bool = False) -> bool:
        node = self.get(name, "boolean")
        if node is None:
            return default
        return node.call(checks.word(("true", "false")), _lower(node)) == "true"

    def string(self, name: str, default: str = "") -> str:
        node = self.get(name, "string")
        return default if node is None else node.attributes["value"]

    def word(self, name: str, options: Sequence[str]) -> str:
        """A string property that must be one of the `options`. The first is the default."""
        node = self.get(name, "string")
        return options[0] if node is None else node.call(checks.word(options), _lower(node))

    def filename(self) -> tuple[Node, str]:
        """The required "filename" property: its element, for messages, and its value."""
        self.require("filename")
        return self._named["filename"], self.string("filename")

    def vector(self, name: str, default: Sequence[float] | Floats) -> Floats:
        node = self.get(name, "point", "vector", "rgb")
        return np.array(default, np.float64) if node is None else values.vector(node)

    def transform(self, name: str = "to_world") -> Matrix:
        node = self.get(name, "transform", "animation")
        return IDENTITY.copy() if node is None else values.transform(node)

    def named_children(self, tag: str) -> list[tuple[str, Node]]:
        """Takes the unread child plugins with this tag, each with its `name` attribute."""
        found = []
        for child in tuple(self._unread):
            target = self.document.target(child) if child.tag == "ref" else child
            if target.tag == tag:
                del self._unread[child]
                found.append((child.attributes.get("name", ""), target))
        return found

    def children(self, tag: str, least: int = 0, most: int = 2**31) -> list[Node]:
        """Takes the unread child plugins with this tag. There must be `least` to `most` of them."""
        found = [node for _, node in self.named_children(tag)]
        if not least <= len(found) <= most:
            wanted = least if least == most else f"{least} to {most}"
            self.fail(f"this must hold {wanted} <{tag}>, not {len(found)}")
        return found

    def child(self, tag: str) -> Node | None:
        return next(iter(self.children(tag, most=1)), None)

    def ignore(self, *names: str) -> None:
        for name in names:
            self.get(name)

    def report_unused(self) -> None:
        """Warns of each property and child that was never read."""
        if not self._unread:
            return
        unused = [name for key, name in self._queried.items() if key not in self._named]
        for child in self._unread:
            name = child.attributes.get("name", "")
            what = repr(name) if name else f"<{self.document.target(child).tag}>"
            owner = repr(self.type) if self.type else "a scene"
            child.warn(f"{owner} takes no {what}, so it is ignored{suggestion(name, unused)}")


def _lower(node: Node) -> str:
    return node.attributes["value"].strip().lower()


class ConversionCache(Generic[_T]):
    """Converts each plugin once, and refuses cyclic or too deeply nested references."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._done: dict[tuple[object, ...], _T] = {}
        self._open: list[Node] = []

    def get(self, node: Node, convert: Callable[..., _T], *options: object) -> _T:
        key = (node, *options)
        if key not in self._done:
            with self._entering(node):
                plugin = Plugin(self._document, node)
                self._done[key] = plugin.call(convert, plugin, *options)
                plugin.report_unused()
        return self._done[key]

    @contextlib.contextmanager
    def _entering(self, node: Node) -> Iterator[None]:
        if node in self._open:
            node.fail("this refers to itself")
        if len(self._open) >= limits.NESTING:
            node.fail(f"references are nested deeper than the limit of {limits.NESTING}")
        self._open.append(node)
        yield
        self._open.pop()
