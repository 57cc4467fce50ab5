"""What runs on a worker. It keeps its last scenes, and with them their BVHs."""

import pickle
import threading
from collections import OrderedDict, deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rjmlt._version import __version__
from rjmlt.scene import Scene

# A check raises once nobody waits for the task. It takes, and ignores, a `Progress`.
Check = Callable[[Any], None]
Task = Callable[[Scene, Check], Any]

_SCENES_KEPT = 2

_lock = threading.Lock()
_scenes: OrderedDict[str, Scene] = OrderedDict()
_abandoned: deque[str] = deque(maxlen=256)


class SceneMissing:
    """The answer of a worker that needs the scene sent along."""


class _Abandoned(Exception):
    pass


@dataclass(frozen=True, kw_only=True)
class Errand:
    task: Task
    scene: str  # Its fingerprint.
    owner: str
    version: str


def run(errand: Errand, pickled_scene: bytes | None) -> Any:
    if errand.version != __version__:
        raise RuntimeError(
            f"a worker has rjmlt {__version__}, and this process has {errand.version}: "
            "install the same version everywhere"
        )

    def check(_: object) -> None:
        if errand.owner in _abandoned:
            raise _Abandoned

    scene = _scene(errand.scene, pickled_scene)
    try:
        return SceneMissing() if scene is None else errand.task(scene, check)
    except _Abandoned:
        return None


def abandon(owner: str) -> None:
    """Stops that owner's tasks in this process."""
    _abandoned.append(owner)


def _scene(key: str, pickled: bytes | None) -> Scene | None:
    with _lock:
        if key not in _scenes:
            if pickled is None:
                return None
            while len(_scenes) >= _SCENES_KEPT:
                _scenes.popitem(last=False)
            _scenes[key] = pickle.loads(pickled)
        _scenes.move_to_end(key)
        return _scenes[key]
