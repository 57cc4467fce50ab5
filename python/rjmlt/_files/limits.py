"""Bounds on what a file may ask for, far above real use. docs/formats.md lists them."""

NESTING = 64
"""Of XML elements, and of materials and textures that refer to one another."""
ATTRIBUTE_DEPTH = 4096
INCLUDE_DEPTH = 32
INCLUDED = 2**24
"""Elements or statements that files contribute by being included again."""
SUBSTITUTED = 2**20
"""Characters that `$` parameters add to one value."""
COUNT = 2**30
"""Vertices or faces in one mesh."""
COORDINATE = 1e12
"""As far as the core traces."""
SUBDIVIDED = 2**25
"""Triangles made by subdivision."""


def most_unpacked(packed: int) -> int:
    """Bytes that a compressed file may hold. Meshes pack 3 to 10 times, and mere zeros 1000."""
    return max(2**28, 100 * packed)
