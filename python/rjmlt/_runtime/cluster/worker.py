"""The code that runs on a worker, which caches its last scenes and with them their BVHs."""

import pickle
import threading
from collections import OrderedDict, deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from rjmlt._version import __version__
from rjmlt.scene import Scene

# A task calls its check often. The check raises if the task was abandoned. It has the signature of
# a progress callback, and ignores its argument.
Check = Callable[[Any], None]
# Called with the scene and a check, and then with the shared arrays if it has any.
Task = Callable[..., Any]
Arrays = dict[str, NDArray[Any]]

_SCENES_KEPT = 2

_lock = threading.Lock()
_scenes: OrderedDict[str, Scene] = OrderedDict()
_abandoned: deque[str] = deque(maxlen=256)


class SceneMissing:
    """Returned by a worker that lacks the scene: the task must be sent again, with the scene."""


class _Abandoned(Exception):
    pass


@dataclass(frozen=True, kw_only=True)
class Request:
    """A task, and what a worker must know to run it."""

    task: Task
    scene: str  # The scene's fingerprint.
    owner: str  # A token by which the task can be abandoned.
    version: str


def run(request: Request, pickled_scene: bytes | None, shared: Arrays | None = None) -> Any:
    if request.version != __version__:
        raise RuntimeError(
            f"a worker has rjmlt {__version__}, and this process has {request.version}: "
            "install the same version everywhere"
        )

    def check(_: object) -> None:
        if request.owner in _abandoned:
            raise _Abandoned

    scene = _scene(request.scene, pickled_scene)
    if scene is None:
        return SceneMissing()
    try:
        return request.task(scene, check) if shared is None else request.task(scene, check, shared)
    except _Abandoned:
        return None


def placeholder(_: int) -> None:
    """A task that never runs. It waits at Dask's scheduler to make an adaptive cluster grow."""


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
