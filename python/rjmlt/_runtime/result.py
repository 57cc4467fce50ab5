"""What a render gives back: the image, and counts of the work behind it."""

import json
import math
import os
import warnings
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import DTypeLike, NDArray

from rjmlt import _arguments
from rjmlt._files import images
from rjmlt._runtime import confidence, noise, passes
from rjmlt._runtime.job import Job
from rjmlt._version import __version__

Move = Literal["small", "large", "technique"]
MOVES: tuple[Move, ...] = get_args(Move)


@dataclass(frozen=True, kw_only=True)
class TechniqueStats:
    """What one technique of `rjmlt+`, such as its photons, has added to an image.

    Attributes:
        light: Its part of the image's mean over pixels and channels.
        rays: The rays that it traced.
        variance: Its part of the image's relative variance, as a mean over pixels.
    """

    light: float
    rays: int
    variance: float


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
        noise: An estimate of the root of the relative MSE, before any denoising. It cannot see
            light that was not found. NaN while the render is too short to have independent parts,
            if the image is black, and if the brightness of Markov chains cannot be trusted.
        effective_samples: The effective number of independent samples behind the chains'
            brightness, whose relative error is about one over its root. None where not measured.
        techniques: For `rjmlt+`, each technique's share by its name. Empty for other integrators.
    """

    seconds: float
    samples: int
    bootstrap_samples: int
    rays: int
    non_finite: int
    brightness: tuple[float, ...] = field(repr=False)
    noise: float = field(default=math.nan, compare=False)
    effective_samples: float | None = None
    techniques: Mapping[str, TechniqueStats] = field(default_factory=dict, repr=False, hash=False)
    # A lower bound on the true brightness.
    _known_light: float = field(default=0.0, repr=False, compare=False)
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

    def _doubt(self) -> str:
        """Why the image's brightness cannot be trusted, or ""."""
        return confidence.doubt(sum(self.brightness), self.effective_samples, self._known_light)

    def _plain(self) -> dict[str, Any]:
        """As the core and a checkpoint hold it."""
        plain = {name.lstrip("_"): value for name, value in asdict(self).items()}
        del plain["noise"]
        return plain

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"techniques": {}} | state)  # Older pickles lack it.


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """A rendered image. `np.asarray` takes it, and a notebook shows it.

    Attributes:
        image: Linear RGB, float32 (height, width, 3), top row first.
        stats: Counts of the work behind it.
        aovs: The passes that were asked for, by name. If `image` is denoised, "noisy" is the image
            as it was rendered.
    """

    image: NDArray[np.float32]
    stats: Stats
    aovs: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    _tonemap: str
    _jobs: tuple[Job, ...]  # One for each merged render; they differ only in their seeds.
    _half: noise.Part | None = None  # About half of the samples, for estimates of the noise.
    _guides: Mapping[str, NDArray[Any]] = field(default_factory=dict)  # For the denoiser.
    _shows_sky: bool = False  # Then the image is not premultiplied by its alpha.

    def save(
        self, path: str | os.PathLike[str], *, exposure: float = 0, tonemap: str | None = None
    ) -> None:
        """Writes .exr, .pfm or .hdr in linear values, or .png or .jpg through a tone map.

        An EXR file also holds the passes as layers, and how it was rendered in its header. With
        the pass "alpha", an EXR or PNG file has that channel.

        Args:
            exposure: Stops by which to brighten a .png or .jpg.
            tonemap: For a .png or .jpg, in place of the scene's: "srgb", "gamma", "linear",
                "reinhard" or "filmic".
        """
        if not isinstance(tonemap, str | None):
            raise TypeError(f"tonemap must be a name such as 'filmic', not {tonemap!r}")
        images.write_image(
            path,
            self.image,
            self._tonemap if tonemap is None else tonemap,
            exposure=_arguments.within("exposure", exposure, -200, 200),
            channels=passes.exr_channels(self.aovs),
            attributes=self._exr_attributes(),
            alpha=self.aovs.get("alpha"),
            premultiplied=not self._shows_sky,
            window=self._window(),
        )

    def _with_noise(self, half: noise.Part | None, with_variance: bool) -> "Result":
        """This raw result, with the noise that `half` of its samples implies."""
        parts = self.image, self.stats.samples, half
        aovs = {**self.aovs, "variance": noise.variance(*parts)} if with_variance else self.aovs
        level = math.nan if self.stats._doubt() else noise.relative_noise(*parts)
        return replace(self, stats=replace(self.stats, noise=level), aovs=aovs, _half=half)

    def _warn_if_in_doubt(self) -> None:
        """The warning points at the caller of the caller."""
        if doubt := self.stats._doubt():
            other = "" if self._jobs[0].integrator == "rjmlt+" else " with rjmlt+, or"
            message = (
                f"{doubt}, so the image may be far too dark or too bright, and no noise level is "
                f"given or met: render{other} for longer"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=3)

    def _window(self) -> tuple[int, int, int, int] | None:
        """The corner of the crop and the size of the film, unless the image has been resized."""
        for job in self._jobs[:1]:
            left, top, width, height = job.crop
            if self.image.shape[:2] == (height, width):
                return left, top, *job.resolution
        return None

    def _exr_attributes(self) -> dict[str, str | float]:
        """Integers are written as text, since EXR's have only 32 bits."""
        attributes: dict[str, str | float] = {
            "software": f"rjmlt {__version__}",
            "samples": str(self.stats.samples),
            "seconds": float(self.stats.seconds),
        }
        if math.isfinite(self.stats.noise):
            attributes["noise"] = self.stats.noise
        if self._jobs:
            attributes["integrator"] = self._jobs[0].integrator
            attributes["settings"] = json.dumps(self._jobs[0].described())
            attributes["seed"] = ",".join(str(job.seed) for job in self._jobs)
        return attributes

    def __setstate__(self, state: dict[str, Any]) -> None:
        jobs = {"_jobs": tuple(job.migrated() for job in state["_jobs"])}
        vars(self).update({"aovs": {}, "_guides": {}} | state | jobs)  # Older pickles lack these.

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
