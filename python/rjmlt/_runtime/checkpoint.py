"""A render's checkpoint: whether it can be resumed, and when it is saved."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import Any

from numpy.typing import NDArray

from rjmlt import _atomic
from rjmlt._errors import InputError, escaped
from rjmlt._runtime import checkpoint_format, noise
from rjmlt._runtime.checkpoint_format import Checkpoint
from rjmlt._runtime.fingerprint import scene_fingerprint, why_different
from rjmlt._runtime.integrators import Integrator
from rjmlt._runtime.job import Job
from rjmlt._runtime.rendering import Rendering
from rjmlt._runtime.settings import Settings
from rjmlt.scene import Scene


class Checkpointer:
    """Resumes a render from a checkpoint file, and saves to that file at intervals.

    Create it before loading the scene, so that a damaged file or a bad path is reported at once.
    It holds the file's lock until `stack` is closed.
    """

    def __init__(self, path: Path, interval: float, stack: ExitStack) -> None:
        self._path, self._interval = path, interval
        checkpoint_format.require_file(path)
        _atomic.check_writable(path)
        stack.enter_context(_atomic.locked(path))
        self._existing = checkpoint_format.read(path) if path.exists() else None
        self._scene_fingerprint = ""
        self._files: Sequence[Path] = ()
        self._passes: Mapping[str, NDArray[Any]] = {}  # Those of earlier runs.
        self._due = 0.0

    def integrator(self) -> Integrator | None:
        """That of the render in the file, with its settings, if the file exists."""
        return None if self._existing is None else self._existing.job.integrator_settings()

    def begin(self, scene: Scene, settings: Settings) -> Rendering:
        """Starts a rendering, with the state from the file if that exists."""
        self._scene_fingerprint = scene_fingerprint(scene)
        self._files = scene.files
        if self._existing is not None:
            self._check(self._existing, scene, Job.of(scene, settings))
        existing, self._existing = self._existing, None
        rendering = Rendering(scene, settings)
        if existing is not None:
            try:
                if existing.version < 3 and existing.job.integrator == "rjmlt+":
                    rendering.continue_from(existing.result)  # Its state has another layout.
                else:
                    rendering.restore(
                        existing.state, existing.result.stats.seconds, existing.version
                    )
            except ValueError as error:
                raise checkpoint_format.damaged(self._path, error) from None
            rendering.milestones = list(existing.milestones)
            rendering.guides = dict(existing.result._guides)
            self._passes = existing.result.aovs
        _atomic.remove_leftovers(self._path)
        self._due = perf_counter() + self._interval
        return rendering

    def save_if_due(self, rendering: Rendering) -> None:
        if perf_counter() >= self._due:
            self.save(rendering)

    def save(self, rendering: Rendering) -> None:
        """Writes the checkpoint. A failure only warns, so that the render can continue."""
        result = rendering.snapshot()
        aovs = {**self._passes, **result.aovs}
        if "variance" in aovs and "variance" not in result.aovs:
            aovs["variance"] = noise.variance(result.image, result.stats.samples, result._half)
        checkpoint = Checkpoint(
            scene=self._scene_fingerprint,
            state=rendering.state(),
            result=replace(result, aovs=aovs),
            milestones=rendering.milestones,
            files=self._files,
        )
        try:
            checkpoint_format.write(self._path, checkpoint)
        except OSError as error:
            kept = ", which stays as it was" if self._path.exists() else ""
            message = f"cannot save the checkpoint {self._path}{kept}: {error.strerror or error}"
            warnings.warn(escaped(message), RuntimeWarning, stacklevel=2)
        self._due = perf_counter() + self._interval

    def _check(self, existing: Checkpoint, scene: Scene, job: Job) -> None:
        differences = existing.job.differences(job)
        changes = (f"{name} was {a}, and is now {b}" for name, a, b in differences)
        same_scene = existing.scene == self._scene_fingerprint
        if reason := next(changes, "") if same_scene else why_different(existing.scene, scene):
            raise InputError(
                f"cannot resume from the checkpoint {self._path}: {reason}. "
                "Repeat the render as it was, or choose another file"
            )
