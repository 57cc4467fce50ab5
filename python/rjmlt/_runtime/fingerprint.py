"""Content hashes of scenes and arrays, used to detect that one has changed."""

import dataclasses
import hashlib
from collections.abc import Iterator

import numpy as np

from rjmlt import scene as s

# What the first releases rendered differently, by the tag that it adds to a scene's fingerprint.
_REVISIONS = {
    "principled": "Principled materials lost light as they got rough",
    "horizon": "bump maps and normal maps lost the light that they reflected into the surface",
    "terminator": "shadows ended in steps on smooth-shaded meshes",
    "coat": "pbrt's coated materials were approximated",
    "white balance": "a pbrt film's white balance was left out",
}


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


def scene_fingerprint(scene: s.Scene) -> str:
    """Identifies the image that a scene converges to.

    It is `fingerprint(scene)`, followed by a tag for each revision of the renderer that has changed
    that image. So a stored fingerprint stays valid exactly as long as the stored samples do.
    """
    return "+".join([fingerprint(scene), *sorted(set(_revisions(scene)))])


def why_different(stored: str, current: str) -> str:
    """Why what was stored with another `scene_fingerprint` is not of the current scene."""
    (old, *old_tags), (new, *new_tags) = stored.split("+"), current.split("+")
    changed = "it is of another scene, or the scene has changed"
    if old_tags or not new_tags:
        return changed
    differences = ", and ".join(_REVISIONS[tag] for tag in new_tags)
    earlier = f"from an earlier version of rjmlt, in which {differences}"
    # Readers give other objects for the same file, too, and `correct_normals` is only in the tags.
    if old != new or set(new_tags) <= {"horizon", "terminator"}:
        return f"{changed}, or it is {earlier}"
    return f"it is {earlier}"


def _revisions(scene: s.Scene) -> Iterator[str]:
    shapes = [*scene.shapes, *(shape for group in scene.instances for shape in group.shapes)]
    materials = list({id(shape.material): shape.material for shape in shapes}.values())
    while materials:
        material = materials.pop()
        materials.extend(material._parts())
        if isinstance(material, s.Principled):
            yield "principled"
        if getattr(material, "max_bounces", None) is not None:
            yield "coat"
    if scene.film.white_balance is not None:
        yield "white balance"
    if not scene.correct_normals:
        return
    if any(b and not (b.shadowing or b.flip_invalid) for b in (shape.bump for shape in shapes)):
        yield "horizon"
    if any(shape._is_curved() and shape.material._is_opaque() for shape in shapes):
        yield "terminator"
