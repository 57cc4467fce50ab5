"""Tungsten's textures."""

from rjmlt._readers.json_nodes import Node, boolean, whole
from rjmlt._readers.tungsten.resources import CHANNELS, Resources
from rjmlt.scene import Bitmap, Bump, Checker, Texture
from rjmlt.scene import _checks as checks
from rjmlt.scene._checks import Color

_CELLS = whole(1, 2**24)


class TextureReader:
    def __init__(self, resources: Resources) -> None:
        self._resources = resources
        self._variants: dict[tuple[Bitmap, float, bool, bool], Bitmap] = {}

    def read(self, owner: Node, key: str, default: Texture) -> Texture:
        """The texture under `key`. The key also decides whether it is a colour or a scalar."""
        node = owner.get(key)
        if node is None:
            return default
        if isinstance(node.value, str):
            return self._resources.bitmap(node, key, gamma_correct=True)
        if not isinstance(node.value, dict):
            return _constant(node.call(checks.color, node.value), key)

        texture: Texture
        kind = node.kind("texture", ("bitmap", "checker", "constant"), ("disk", "blade", "ies"))
        if kind == "bitmap":
            texture = self._read_bitmap(node, key, node.read("scale", checks.non_negative, 1.0))
        elif kind == "checker":
            texture = Checker(
                _constant(node.read("on_color", checks.color, (0.8,) * 3), key),
                _constant(node.read("off_color", checks.color, (0.2,) * 3), key),
                (node.read("res_u", _CELLS, 20), node.read("res_v", _CELLS, 20)),
            )
        else:
            texture = _constant(node.read("value", checks.color, (0.0,) * 3), key)
        node.report_unused()
        return texture

    def read_bump(self, owner: Node) -> Bump | None:
        """The bump map of a BSDF. In Tungsten, any texture but a bitmap has a gradient of 0."""
        node = owner.get("bump")
        height: Texture
        if node and isinstance(node.value, dict) and node.value.get("type") == "bitmap":
            node.ignore("type", "name")
            strength = node.read("scale", checks.finite, 1.0)
            height = self._read_bitmap(node, "bump", 1.0)
            node.report_unused()
        else:
            strength, height = 1.0, self.read(owner, "bump", 0.0)
        # Tungsten differentiates down the rows, but v runs upwards, so the slope in v is negated.
        return Bump(height, (strength, -strength)) if isinstance(height, Bitmap) else None

    def _read_bitmap(self, node: Node, key: str, scale: float) -> Bitmap:
        gamma_correct = node.read("gamma_correct", boolean, True)
        plain = self._resources.bitmap(node.require("file"), key, gamma_correct)
        options = scale, node.read("interpolate", boolean, True), node.read("clamp", boolean, False)
        if options == (1, True, False):
            return plain
        if (plain, *options) not in self._variants:
            self._variants[plain, *options] = Bitmap(plain.pixels, "linear", *options)
        return self._variants[plain, *options]


def _constant(color: tuple[float, ...], key: str) -> Color:
    """A constant texture. Where Tungsten needs a scalar, it uses the red channel."""
    return color if CHANNELS[key] == "color" and len(set(color)) > 1 else color[0]
