"""Content hashes of scenes and arrays, used to detect that one has changed."""

import dataclasses
import hashlib
from collections.abc import Iterator

import numpy as np

from rjmlt import scene as s
from rjmlt.scene._compile.contact import solids_nest

# What the first releases rendered differently, by the tag that it adds to a scene's fingerprint.
_REVISIONS = {
    "principled": "Principled materials lost light as they got rough",
    "horizon": "bump maps and normal maps lost the light that they reflected into the surface",
    "terminator": "shadows ended in steps on smooth-shaded meshes",
    "holes": "glass with an alpha created light",
    "solids": "solids that touch, overlap or hold each other did not nest",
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
    """Identifies the image that a scene converges to: its hash, and then its tags.

    A revision of rjmlt that renders the same objects differently adds a tag to the scenes that it
    affects. One that reads a file as other objects needs none, as their hash changes. So a stored
    fingerprint stays valid only as long as the stored samples do.
    """
    return "+".join([fingerprint(scene), *sorted(set(_revisions(scene)))])


def why_different(stored: str, scene: s.Scene) -> str:
    """Why what was stored with another `scene_fingerprint` is not of this scene."""
    (old, *old_tags), (new, *new_tags) = stored.split("+"), scene_fingerprint(scene).split("+")
    causes = [*(_misreadings(scene) if old != new else ()), *map(_REVISIONS.__getitem__, new_tags)]
    changed = "it is of another scene, or the scene has changed"
    if old_tags or not causes:
        return changed
    earlier = f"from an earlier version of rjmlt, in which {', and '.join(causes)}"
    # `correct_normals` and `nested_solids` show only in these tags, and a user may change them.
    if old != new or set(new_tags) <= {"horizon", "terminator", "solids"}:
        return f"{changed}, or it is {earlier}"
    return f"it is {earlier}"


def _misreadings(scene: s.Scene) -> Iterator[str]:
    """What the first releases may have read differently in the scene's files."""
    suffixes = {file.suffix.lower() for file in scene.files}
    is_gltf = bool(suffixes & {".gltf", ".glb"})
    if is_gltf:
        yield "glTF's single-sided faces, tangents, alpha and lights were read differently"
    if is_gltf or (".mtl" in suffixes and ".xml" not in suffixes):
        materials = (shape.material for shape in scene._all_shapes())
        if not all(material._is_opaque() for material in materials):
            yield "a plane of glass was solid"


def _revisions(scene: s.Scene) -> Iterator[str]:
    shapes = scene._all_shapes()
    materials = list({id(shape.material): shape.material for shape in shapes}.values())
    if any(material._refracts_with_holes() for material in materials):
        yield "holes"
    while materials:
        material = materials.pop()
        materials.extend(material._parts())
        if isinstance(material, s.Principled):
            yield "principled"
        if getattr(material, "max_bounces", None) is not None:
            yield "coat"
    if scene.film.white_balance is not None:
        yield "white balance"
    if solids_nest(scene):
        yield "solids"
    if not scene.correct_normals:
        return
    if any(b and not (b.shadowing or b.flip_invalid) for b in (shape.bump for shape in shapes)):
        yield "horizon"
    if any(shape._has_terminator() for shape in shapes):
        yield "terminator"
