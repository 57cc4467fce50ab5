"""A lenient XML parser whose elements record their line, for error messages."""

import functools
import re
from pathlib import Path
from xml.parsers import expat

from rjmlt._files import limits
from rjmlt._files.place import Place
from rjmlt._files.reading import read_text

# Comments and the XML declaration are blanked out before parsing. Mitsuba allows "--" inside the
# former and text before the latter, and expat allows neither.
_SKIPPED = re.compile(r"<!--.*?(?:-->|\Z)|<\?xml\b[^<>]*>|\x1a\s*\Z", re.DOTALL)
_BARE_AMPERSAND = re.compile(r"&(?!#?\w+;)")


class Element(Place):
    def __init__(self, file: Path, line: int, tag: str, attributes: dict[str, str]) -> None:
        self.file, self.line, self.tag, self.attributes = file, line, tag, attributes
        self.children: list[Element] = []

    @functools.cached_property
    def place(self) -> str:  # type: ignore[override]
        label = self.attributes.get("id") or self.attributes.get("name")
        return f"line {self.line}, <{self.tag}>" + (f" {label[:60]!r}" if label else "")


def read_xml(path: Path) -> tuple[Element, int]:
    """The root, and the number of elements."""
    parser = expat.ParserCreate("utf-8")
    stack, count = [Element(path, 0, "", {})], 0

    def here() -> Place:
        return Place(path, f"line {parser.CurrentLineNumber}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        if len(stack) > limits.NESTING:
            here().fail(f"elements are nested deeper than the limit of {limits.NESTING}")
        element, count = Element(path, parser.CurrentLineNumber, tag, attributes), count + 1
        stack[-1].children.append(element)
        stack.append(element)

    def doctype(_name: str, system: str | None, _public: str | None, subset: bool) -> None:
        if system or subset:
            here().fail("XML entities and document type definitions are not allowed")

    def character_data(text: str) -> None:
        if text.strip():
            here().warn(f"the stray text {text.strip()[:40]!r} is ignored")

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: stack.pop()
    parser.StartDoctypeDeclHandler, parser.CharacterDataHandler = doctype, character_data
    try:
        parser.Parse(_tidied(read_text(path)).encode(), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        if len(stack) > 1 and cause in ("mismatched tag", "no element found"):
            cause = f"the <{stack[-1].tag}> of line {stack[-1].line} is not closed"
        Place(path, f"line {error.lineno}, column {error.offset + 1}").fail(f"invalid XML: {cause}")
    return stack[0].children[0], count


def _tidied(text: str) -> str:
    text = _SKIPPED.sub(lambda match: re.sub(r"[^\n]", " ", match[0]), text)
    return _BARE_AMPERSAND.sub("&amp;", text).replace("\N{NO-BREAK SPACE}", " ")
