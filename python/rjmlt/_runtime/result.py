"""What a render gives back: the image, and counts of the work behind it."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import DTypeLike, NDArray

from rjmlt import _arguments
from rjmlt._files import images
from rjmlt._runtime.job import Job

Move = Literal["small", "large", "technique"]
MOVES: tuple[Move, ...] = get_args(Move)


@dataclass(frozen=True, kw_only=True)
class Stats:
    """Counts of the work behind an image.

    Attributes:
        seconds: Wall-clock time, with the bootstrap and without loading or the BVH build.
        samples: Samples, or chain steps, over the whole image, without the bootstrap. For `rjmlt+`,
            its path-traced samples.
        bootstrap_samples: Bidirectional samples that started and normalised the chains.
        rays: Rays traced, shadow rays and the bootstrap's included.
        non_finite: Samples dropped because they were NaN or infinite.
        brightness: The image's mean over pixels and channels, for each path length from 0.
    """

    seconds: float
    samples: int
    bootstrap_samples: int
    rays: int
    non_finite: int
    brightness: tuple[float, ...] = field(repr=False)
    _proposed: Mapping[str, tuple[int, ...]] = field(repr=False, hash=False)
    _accepted: Mapping[str, tuple[int, ...]] = field(repr=False, hash=False)

    def acceptance(self, move: Move, length: int | None = None) -> float:
        """The share of a move's proposals that were accepted, or NaN if there were none.

        Args:
            move: "small", "large", or "technique" for proposals whose technique differs from the
                current one: RJMLT's jumps, and those of MMLT's small steps that change it.
            length: Counts only paths of this many segments. PSSMLT's are all under length 0.
        """
        if move not in MOVES:
            raise ValueError(f"unknown move {move!r}: choose from {', '.join(MOVES)}")
        lengths = slice(None)
        if length is not None:
            length = _arguments.integer("length", length, 0)
            lengths = slice(length, length + 1)
        proposed = sum(self._proposed.get(move, ())[lengths])
        return sum(self._accepted[move][lengths]) / proposed if proposed else math.nan


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """A rendered image. `np.asarray` takes it, and a notebook shows it.

    Attributes:
        image: Linear RGB, float32 (height, width, 3), top row first.
        stats: Counts of the work behind it.
    """

    image: NDArray[np.float32]
    stats: Stats
    _tonemap: str
    _jobs: tuple[Job, ...]  # One for each merged render; they differ only in their seeds.

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes .exr, .pfm or .hdr in linear values, or .png or .jpg with the scene's tone map."""
        images.write_image(path, self.image, self._tonemap)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.image, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        height, width, _ = self.image.shape
        return (
            f"<Result {width}x{height}, {self.stats.samples} samples, {self.stats.seconds:.1f} s>"
        )

    def _repr_png_(self) -> bytes:
        return images.encode_png(images.tonemap(self.image, self._tonemap))


class RenderInterrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM during a render.

    Attributes:
        result: The image so far, correctly normalised.
    """

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result
