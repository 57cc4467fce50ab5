"""Loads a Mitsuba XML file: checks its tags, expands includes and substitutes `$` parameters."""

import re
from pathlib import Path

from rjmlt._errors import choices, suggestion
from rjmlt._files import limits
from rjmlt._files.place import Place
from rjmlt._files.xml_elements import Element, read_xml
from rjmlt._readers.assets import Assets, Folders
from rjmlt._readers.includes import Includes

PLUGINS = (
    *("bsdf", "emitter", "film", "integrator", "medium", "phase", "rfilter", "sampler", "sensor"),
    *("shape", "subsurface", "texture", "volume"),
)
_PLUGIN_TAGS = frozenset(PLUGINS)
TRANSFORM_TAGS = ("translate", "rotate", "scale", "matrix", "lookat")

_XYZ = "x y z value"
# The attributes of each tag. Those with a ! are required.
_ATTRIBUTES = {
    **dict.fromkeys(PLUGINS, "!type id name version"),
    **dict.fromkeys(("boolean", "integer", "float", "string", "default"), "!name !value"),
    **dict.fromkeys(("rgb", "srgb"), "!name !value intent"),
    **dict.fromkeys(("point", "vector"), f"!name {_XYZ}"),
    **dict.fromkeys(("translate", "scale"), _XYZ),
    "alias": "!id !as",
    "animation": "!name",
    "blackbody": "!name !temperature scale",
    "include": "!filename name",
    "lookat": "!origin !target up",
    "matrix": "!value",
    "null": "name id",
    "path": "!value",
    "ref": "!id name",
    "rotate": f"!angle {_XYZ}",
    "scene": "version type id name",
    "spectrum": "name value filename intent type id",
    "transform": "name time",
}
_KNOWN = {tag: set(names.replace("!", "").split()) for tag, names in _ATTRIBUTES.items()}
_REQUIRED = {tag: set(re.findall(r"!(\w+)", names)) for tag, names in _ATTRIBUTES.items()}
_NOT_KEPT = ("include", "default", "path", "alias", "null")
_PARAMETER = re.compile(r"\\?\$(\w*)")


class Node(Element):
    """An XML element after the substitution of parameters.

    Attributes:
        legacy: Its file is for Mitsuba 0.6 or older, where some defaults differ.
        inside: Its child nodes, with includes expanded.
    """

    def __init__(self, source: Element, attributes: dict[str, str], legacy: bool) -> None:
        self.tag = "lookat" if source.tag == "lookAt" else source.tag
        self.file, self.line, self.attributes = source.file, source.line, attributes
        self.legacy = legacy
        self.inside: list[Node] = []

    def is_plugin(self) -> bool:
        return self.tag in _PLUGIN_TAGS or (self.tag == "spectrum" and "type" in self.attributes)


class Document:
    """The tree of a scene file, with includes expanded and parameters substituted.

    Attributes:
        root: The <scene> element.
        plugins: Every plugin element at any depth, in the order of the file.
    """

    def __init__(self, path: Path, assets: Assets, parameters: dict[str, str]) -> None:
        self.assets = assets
        self._includes = Includes(read_xml)
        self.root = self._includes.expand(lambda: self._read(path, parameters))
        del self._includes  # With it go the elements as parsed, which are as many as the nodes.
        for name in parameters.keys() - self._used:
            Place(path).fail(f"the scene has no parameter {name!r}{suggestion(name, self._used)}")

    def _read(self, path: Path, parameters: dict[str, str]) -> Node:
        self.plugins: list[Node] = []
        self._folders: Folders = (path.parent,)
        self._values, self._used = dict(parameters), set[str]()
        self._named: dict[str, list[Node]] = {}

        def expand(root: Element) -> list[Node]:
            if root.tag != "scene":
                root.fail("this is not a Mitsuba scene, which starts with <scene>")
            return self._expand(root, _is_legacy(root, default=False), 0)

        return self._includes.include(path, Place(path), expand)[0]

    def folders(self, node: Node) -> Folders:
        """The folders to search for a file that a node names."""
        return (*self._folders, node.file.parent)

    def target(self, node: Node) -> Node:
        """The plugin that a <ref> or <alias> refers to. Any other node is its own target."""
        if node.tag not in ("ref", "alias"):
            return node
        name = node.attributes["id"]
        if name not in self._named:
            node.fail(f"nothing has the id {name!r}{suggestion(name, self._named)}")
        found = self._named[name]
        first = found[0]
        if len(found) > 1:
            other = f"{found[1].file.name}, line {found[1].line}"
            node.fail(
                f"the id {name!r} is ambiguous: {first.file.name}, line {first.line} and {other}"
            )
        return first

    def _expand(self, source: Element, legacy: bool, depth: int) -> list[Node]:
        """The nodes that an element stands for: none for a <default>, many for an <include>."""
        given = source.attributes
        if "$" in "".join(given.values()):
            given = {key: self._substitute(source, text) for key, text in given.items()}
        node = Node(source, given, legacy)
        if node.tag not in _KNOWN or not _REQUIRED[node.tag] <= given.keys() <= _KNOWN[node.tag]:
            _check(node)
        if depth > limits.NESTING:
            node.fail(f"elements are nested deeper than the limit of {limits.NESTING}")
        if (
            source.children
            and not node.is_plugin()
            and node.tag not in ("scene", "transform", "animation")
        ):
            source.children[0].fail(f"this cannot stand inside <{node.tag}>; is a '/' missing?")
        if node.tag not in _NOT_KEPT:
            if node.is_plugin():
                self.plugins.append(node)
                self._named.setdefault(given.get("id", ""), []).append(node)
            for child in source.children:
                node.inside += self._expand(child, legacy, depth + 1)
            return [node]
        if node.tag == "include":
            return self._include(node, depth)
        if node.tag == "default":
            self._values.setdefault(given["name"], given["value"])
            self._used.add(given["name"])
        elif node.tag == "path":
            folders = (node.file.parent, *self._folders)
            self._folders = (node.call(self.assets.find, folders, given["value"]), *self._folders)
        elif node.tag == "alias":
            self._named.setdefault(given["as"], []).append(self.target(node))
        return []

    def _include(self, node: Node, depth: int) -> list[Node]:
        folders = (node.file.parent, *self._folders)
        path = node.call(self.assets.find, folders, node.attributes["filename"])

        def expand(root: Element) -> list[Node]:
            found = self._expand(root, _is_legacy(root, node.legacy), depth)
            if root.tag == "scene":
                return found[0].inside
            if found and "name" in node.attributes:
                found[0].attributes = found[0].attributes | {"name": node.attributes["name"]}
            return found

        return self._includes.include(path, node, expand)

    def _substitute(self, place: Place, text: str) -> str:
        """The text with each `$name` replaced by its value."""
        added = 0

        def value(match: re.Match[str]) -> str:
            nonlocal added
            word = match[1]
            if match[0].startswith("\\"):
                return match[0][1:]
            # Use the longest defined name: "$res_2" may be "$res" followed by the text "_2".
            ends = range(min(len(word), 256), 0, -1)
            name = next((word[:end] for end in ends if word[:end] in self._values), None)
            if name is None:
                hint = suggestion(word, self._values) or "; add a <default>, or give it a value"
                place.fail(f"the parameter ${word[:60]} is not defined{hint}")
            self._used.add(name)
            added += len(self._values[name])
            if added > limits.SUBSTITUTED:
                place.fail(f"parameters add more than the limit of {limits.SUBSTITUTED} characters")
            return self._values[name] + word[len(name) :]

        return _PARAMETER.sub(value, text) if "$" in text else text


def _check(node: Node) -> None:
    """Refuses an unknown tag, and unknown or missing attributes."""
    if node.tag not in _ATTRIBUTES:
        node.fail(f"unknown element <{node.tag}>{suggestion(node.tag, _ATTRIBUTES)}")
    listed = _ATTRIBUTES[node.tag].split()
    known = [name.lstrip("!") for name in listed]
    for name in node.attributes:
        if name not in known and not name.startswith(("xmlns", "xsi:")):
            node.fail(f"unknown attribute {name!r}{choices(name, known)}")
    for name in listed:
        if name.startswith("!") and name[1:] not in node.attributes:
            node.fail(f"the attribute {name[1:]!r} is missing")


def _is_legacy(root: Element, default: bool) -> bool:
    """Whether a file's version is below 2, or `default` if it states none."""
    version = root.attributes.get("version")
    if version is None:
        return default
    if not (match := re.fullmatch(r"\s*([0-9]{1,4})(?:\.([0-9]{1,4}))?[.0-9]*\s*", version)):
        root.fail(f"{version!r} is not a version, such as 3.0.0")
    if (int(match[1]), int(match[2] or 0)) < (0, 4):
        root.fail(f"version {version} is too old; Mitsuba 0.6 can upgrade it")
    return int(match[1]) < 2
