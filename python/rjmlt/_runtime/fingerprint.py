"""Content hashes of scenes and arrays, used to detect that one has changed."""

import dataclasses
import hashlib

import numpy as np


def fingerprint(value: object) -> str:
    """The SHA-256 of dataclasses, sequences, arrays and plain values, by their content.

    Checkpoints and comparisons store it, so the algorithm must not change. A field at its default
    value is left out, so that adding a field to a class keeps existing fingerprints valid. So is
    one that cannot change the image, and says so in its metadata.
    """
    # Caches digests by id, as meshes and textures are often shared. Each entry keeps its object
    # alive, so that the id is not reused.
    seen: dict[int, tuple[object, bytes]] = {}

    def digest(item: object) -> bytes:
        if id(item) in seen:
            return seen[id(item)][1]
        state = hashlib.sha256()
        if isinstance(item, np.ndarray):
            state.update(f"{item.dtype.str}{item.shape}".encode())
            state.update(np.ascontiguousarray(item).reshape(-1).view(np.uint8).data)
        elif dataclasses.is_dataclass(item):
            state.update(type(item).__name__.encode())
            for field in dataclasses.fields(item):
                if not field.metadata.get("fingerprint", True):
                    continue
                content = digest(getattr(item, field.name))
                if field.default is dataclasses.MISSING or content != digest(field.default):
                    state.update(field.name.encode() + content)
        elif isinstance(item, tuple | list):
            state.update(b"[" + b"".join(map(digest, item)))
        else:
            state.update(repr(item).encode())
        seen[id(item)] = item, state.digest()
        return state.digest()

    return digest(value).hex()
