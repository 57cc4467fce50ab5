"""Bounds on what a file may ask for, far above real use. docs/formats.md lists them."""

NESTING = 64
"""The depth of XML elements, of JSON values, and of references among a file's objects."""
ATTRIBUTE_DEPTH = 4096
INCLUDE_DEPTH = 32
INCLUDED = 2**24
"""Elements or statements that files contribute by being included again."""
SUBSTITUTED = 2**20
"""Characters that `$` parameters add to one value."""
COUNT = 2**30
"""Vertices or faces in one mesh."""
VOXELS = 2**29
"""Voxels in the box around a sparse grid."""
COORDINATE = 1e12
"""The largest magnitude of a coordinate that the core can trace."""
SUBDIVIDED = 2**25
"""Triangles made by subdivision."""


def max_decompressed(packed: int) -> int:
    """The bytes that `packed` bytes may decompress to. Real meshes expand 3 to 10 times."""
    return max(2**28, 100 * packed)
