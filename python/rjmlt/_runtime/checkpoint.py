"""A render's checkpoint: whether it can be resumed, and when it is saved."""

import warnings
from pathlib import Path
from time import perf_counter

from rjmlt import _atomic
from rjmlt._runtime import checkpoint_format
from rjmlt._runtime.checkpoint_format import Checkpoint
from rjmlt._runtime.fingerprint import fingerprint
from rjmlt._runtime.job import Job
from rjmlt._runtime.rendering import Rendering
from rjmlt._runtime.settings import Settings
from rjmlt.scene import Scene


class Checkpointer:
    """Resumes a render from a checkpoint file, and saves to that file at intervals.

    Create it before loading the scene, so that a damaged file or a bad path is reported at once.
    """

    def __init__(self, path: Path, interval: float) -> None:
        self._path, self._interval = path, interval
        self._existing = checkpoint_format.read(path) if path.exists() else None
        _atomic.check_writable(path)
        self._scene_fingerprint = ""
        self._due = 0.0

    def begin(self, scene: Scene, settings: Settings) -> Rendering:
        """Starts a rendering, with the state from the file if that exists."""
        self._scene_fingerprint = fingerprint(scene)
        existing, self._existing = self._existing, None
        if existing is not None:
            self._check(existing, Job.of(scene, settings))
        rendering = Rendering(scene, settings)
        if existing is not None:
            try:
                if existing.version == 1 and existing.job.integrator == "rjmlt+":
                    rendering.continue_from(existing.result)  # Its state has another layout.
                else:
                    rendering.restore(existing.state, existing.result.stats.seconds)
            except ValueError as error:
                raise checkpoint_format.damaged(self._path, error) from None
            rendering.milestones = list(existing.milestones)
        _atomic.remove_leftovers(self._path)
        self._due = perf_counter() + self._interval
        return rendering

    def save_if_due(self, rendering: Rendering) -> None:
        if perf_counter() >= self._due:
            self.save(rendering)

    def save(self, rendering: Rendering) -> None:
        """Writes the checkpoint. A failure only warns, so that the render can continue."""
        checkpoint = Checkpoint(
            scene=self._scene_fingerprint,
            state=rendering.state(),
            result=rendering.snapshot(),
            milestones=rendering.milestones,
        )
        try:
            checkpoint_format.write(self._path, checkpoint)
        except OSError as error:
            kept = ", which stays as it was" if self._path.exists() else ""
            message = f"cannot save the checkpoint {self._path}{kept}: {error.strerror or error}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        self._due = perf_counter() + self._interval

    def _check(self, existing: Checkpoint, job: Job) -> None:
        changes = (
            f"{name} was {a}, and is now {b}" for name, a, b in existing.job.differences(job)
        )
        reason = "it is of another scene, or the scene has changed"
        if existing.scene != self._scene_fingerprint or (reason := next(changes, "")):
            raise ValueError(
                f"cannot resume from the checkpoint {self._path}: {reason}. "
                "Repeat the render as it was, or choose another file"
            )
