"""Lets scenes that differ only in their camera, film or depths share one BVH."""

import threading
import weakref
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rjmlt._native import core


@dataclass
class SharedBuild:
    """The last build of some shapes and lights. It lives as long as any scene that has them."""

    lock: threading.Lock = field(default_factory=threading.Lock)
    compiled: "core.Scene | None" = None
    made_for: object = None  # What else a scene must have in common with it.


_by_contents: weakref.WeakValueDictionary[Hashable, SharedBuild] = weakref.WeakValueDictionary()
_by_scene: weakref.WeakKeyDictionary[object, SharedBuild] = weakref.WeakKeyDictionary()
_lock = threading.RLock()


def register(scene: object, contents: Hashable) -> None:
    """Links a new scene to the others with equal `contents`.

    This cannot wait for its first render, by when the scene that it was copied from may be gone.
    """
    with _lock:
        _by_scene[scene] = _by_contents.setdefault(contents, SharedBuild())


def shared_build(scene: object) -> SharedBuild:
    with _lock:
        return _by_scene[scene]
