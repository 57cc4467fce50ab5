"""What has been saved of one scene in a comparison."""

from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from rjmlt._files.images import read_image, tonemap
from rjmlt._runtime.result import MOVES
from rjmlt.analysis._comparison import statistics, store
from rjmlt.analysis._metrics import Array, average_down, shrink_factor

_Record = TypeVar("_Record", bound=store.Record)


class MethodRuns:
    """The finished runs of one method on one scene."""

    def __init__(self, scene: "SceneRuns", index: int, manifest: store.Manifest) -> None:
        self.name: str = manifest["methods"][index]["name"]
        settings = manifest["methods"][index]["settings"]
        self._verifies = "verify_jumps" in settings  # Whether a separate run verifies its jumps.
        self.jumps = "jump" in settings  # Whether it changes technique by reversible jumps.
        self._files, self._index, self._operator = scene.files, index, scene.operator
        paths = {run + 1: scene.files.run(index, run) for run in range(manifest["runs"])}
        self._paths = {number: path for number, path in paths.items() if path.exists()}
        self.numbers = list(self._paths)

    @cached_property
    def runs(self) -> list[store.Run]:
        return [store.Run.load(path) for path in self._paths.values()]

    def curves(self, metric: str) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Seconds and errors, each (runs, snapshots), at the snapshots that have this metric."""
        seconds = np.array([run.seconds for run in self.runs])
        errors = np.array([getattr(run, metric) for run in self.runs])
        taken = ~np.isnan(errors[0])
        return seconds[:, taken], errors[:, taken]

    @cached_property
    def first_image(self) -> NDArray[np.float32]:
        return read_image(self._files.first_image(self._index))

    @cached_property
    def frames(self) -> NDArray[np.uint8]:
        """Each run's preview, tone-mapped to 8 bits."""
        # Tone-mapping all 31,744 finite, non-negative float16 values once, and looking pixels up by
        # their bits, is faster than tone-mapping each pixel.
        halves = np.arange(0x7C00, dtype=np.uint16).view(np.float16)
        table = tonemap(halves, self._operator)
        return np.array([table[run.preview.view(np.uint16) & 0x7FFF] for run in self.runs])

    @cached_property
    def flicker(self) -> statistics.Estimate:
        return statistics.flicker(self.frames / np.float32(255))

    def error_map(self) -> Array:
        """The MSE of each pixel of the preview, over all runs."""
        squares = sum(run.rms_error.astype(np.float64) ** 2 for run in self.runs)
        return np.asarray(squares / len(self.runs))

    @cached_property
    def verified(self) -> store.Counts | None:
        return _optional(store.Counts, self._files.verified(self._index))

    def counts(self) -> store.Counts:
        """Proposed and accepted moves, summed over the runs.

        For RJMLT, jumps are instead taken from the extra run that verified them, and are zero until
        that has finished.
        """
        proposed = np.sum([run.proposed for run in self.runs], axis=0)
        accepted = np.sum([run.accepted for run in self.runs], axis=0)
        row = MOVES.index("technique")
        if self.verified is not None:
            proposed[row], accepted[row] = self.verified.proposed[row], self.verified.accepted[row]
        elif self._verifies:
            proposed[row] = accepted[row] = 0
        return store.Counts(proposed=proposed, accepted=accepted)


class SceneRuns:
    """The saved runs, reference and other data of one scene. Files are read on first use."""

    def __init__(self, folder: Path, manifest: store.Manifest, index: int) -> None:
        entry = manifest["scenes"][index]
        self.name: str = entry["name"]
        self.size: tuple[int, int] = tuple(entry["size"])
        self.operator: str = entry["tonemap"]
        self.reference_file: str | None = entry["reference_file"]
        self.files = store.SceneFiles(folder, manifest, index)
        self.methods = [MethodRuns(self, i, manifest) for i in range(len(manifest["methods"]))]

    @cached_property
    def reference(self) -> NDArray[np.float32]:
        return read_image(self.files.reference)

    def reference_preview(self) -> Array:
        factor = shrink_factor(self.reference.shape, store.PREVIEW_PIXELS)
        return average_down(self.reference, factor)

    @cached_property
    def noise(self) -> store.Noise | None:
        return _optional(store.Noise, self.files.noise)

    @cached_property
    def brightness(self) -> store.Brightness | None:
        return _optional(store.Brightness, self.files.brightness)

    @cached_property
    def breakdown(self) -> store.Breakdown | None:
        return _optional(store.Breakdown, self.files.breakdown)


def _optional(kind: type[_Record], path: Path) -> _Record | None:
    return kind.load(path) if path.exists() else None
