"""The description of a benchmark render, and the record of its outcome."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol

CHAINS = ("rjmlt", "mmlt")
IMAGE = "image.pfm"

Status = Literal[
    "ok", "absent", "unavailable", "crashed", "hung", "timed out", "non-finite", "wrong"
]


@dataclass(frozen=True, kw_only=True)
class Job:
    """One render, in terms that every renderer is given alike.

    Attributes:
        scene: A folder that holds Tungsten's `scene.json`, or a `scene` in another format.
        integrator: Our name for it, or that of a peer's engine in `sections.peers.ENGINES`.
        seconds: The budget, with the bootstrap and without loading or the BVH build.
        timeout: Seconds beyond the budget after which the process is stopped.
        max_depth: The most segments in a path.
        scored: Whether to compare the image with `reference.exr` in the scene's folder.
        any_brightness: Whether to score even an image that is far too bright or too dark.
    """

    scene: Path
    integrator: str
    seconds: float
    timeout: float
    threads: int
    resolution: tuple[int, int]
    filter: str
    max_depth: int
    scored: bool = False
    any_brightness: bool = False


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """What a finished render cost. None stands for what a renderer cannot tell.

    Attributes:
        seconds: Rendering, with the bootstrap and without loading or the BVH build.
        samples: Samples, or chain steps, the bootstrap aside.
        load_seconds: Reading the scene and building the BVH.
        launch_seconds: From the start of the process to that of rendering: loading, and with it
            the start of Python and its imports.
        peak_bytes: The most resident memory of the whole process.
        embree_share: The part of the processor time of rendering that was spent inside Embree.
    """

    seconds: float
    samples: int
    rays: int | None = None
    bootstrap_seconds: float | None = None
    load_seconds: float | None = None
    launch_seconds: float | None = None
    peak_bytes: int | None = None
    embree_share: float | None = None


@dataclass(frozen=True, kw_only=True)
class Run:
    """One attempt at a job.

    Attributes:
        detail: What went wrong.
        brightness: The mean of the image over that of the reference.
        channel_brightness: The same in the colour channel where it is furthest from 1.
        region_error: The relative error that nine in ten regions of the image stay under.
        rel_mse: The error against the reference.
        variance_time: Relative variance times seconds, from the difference between this image and
            the same job's previous one.
    """

    renderer: str
    job: Job
    seed: int
    status: Status
    detail: str = ""
    measured: Measurement | None = None
    brightness: float | None = None
    channel_brightness: float | None = None
    region_error: float | None = None
    rel_mse: float | None = None
    variance_time: float | None = None


class Failure(Exception):
    """A render that gave no usable image."""

    def __init__(self, status: Status, detail: str) -> None:
        super().__init__(detail)
        self.status = status


class Renderer(Protocol):
    name: str
    is_peer: bool

    def version(self) -> str | None:
        """None if the renderer is absent."""

    def render(self, job: Job, seed: int, folder: Path) -> Measurement:
        """Renders in a process of its own, to `IMAGE` in an empty folder. Raises Failure."""
