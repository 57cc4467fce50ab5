"""Buffer views with meshopt compression, which the optional library meshopt decodes."""

import importlib.util
from typing import Any

from rjmlt._readers.json_nodes import Node
from rjmlt.scene import _checks as checks

_mode = checks.word(("ATTRIBUTES", "TRIANGLES", "INDICES"))
_filter = checks.word(("NONE", "OCTAHEDRAL", "QUATERNION", "EXPONENTIAL", "COLOR"))


def is_available() -> bool:
    return importlib.util.find_spec("meshopt") is not None


def decode(packed: Node, data: memoryview, count: int, stride: int) -> memoryview:
    """The `count` elements of `stride` bytes in `data`, which the extension `packed` describes."""
    import meshopt

    mode = packed.require("mode")
    options: Any = mode.call(_mode, mode.value), packed.read("filter", _filter, "NONE")
    try:
        return memoryview(
            meshopt.decode_gltf_buffer(bytes(data), count, stride, *options).tobytes()
        )
    except (ValueError, RuntimeError) as error:
        packed.fail(f"its compressed data cannot be decoded: {error}")
