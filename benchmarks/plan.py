"""What a benchmark is to measure, and with which renderers."""

import json
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Literal

import rjmlt
from benchmarks.images import reference_size
from benchmarks.runs import Job, Renderer

Size = Literal["auto", "own", "reference"]


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The command's options, as `python -m benchmarks --help` describes them."""

    ours: Renderer
    peers: dict[str, Renderer]
    folder: Path
    scenes: list[str]
    pairs: list[str]
    size: Size
    seconds: float
    short_seconds: float
    times: list[float]
    score: str
    shortlist: bool
    timeout: float
    repeats: int
    threads: int

    def job(self, scene: str, integrator: str, seconds: float, *, scored: bool = False) -> Job:
        """A job with the scene's own path lengths, and the resolution and filter of `size`."""
        folder = self.folder / scene
        (width, height), pixel_filter, max_depth = _own_settings(folder)
        if scored and (self.size == "reference" or (self.size, integrator) == ("auto", "bdpt")):
            (width, height), pixel_filter = reference_size(folder), "box"
        return Job(
            scene=folder,
            integrator=integrator,
            seconds=seconds,
            timeout=self.timeout,
            threads=self.threads,
            resolution=(width, height),
            filter=pixel_filter,
            max_depth=max_depth,
            scored=scored,
        )

    def box_job(self, scene: str, integrator: str, seconds: float) -> Job:
        """A scored job at the reference's size with the box filter, whatever `size` is."""
        return replace(self, size="reference").job(scene, integrator, seconds, scored=True)


@cache
def _own_settings(folder: Path) -> tuple[tuple[int, int], str, int]:
    """A scene's resolution, filter and most segments. Tungsten's format needs no mesh loaded."""
    if not (folder / "scene.json").is_file():
        scene = rjmlt.load_scene(folder)
        return scene.film.resolution, scene.film.filter, scene.max_depth
    document = json.loads((folder / "scene.json").read_text())
    camera, integrator = document.get("camera", {}), document.get("integrator", {})
    size = camera.get("resolution", (1000, 563))
    width, height = (size, size) if isinstance(size, int) else size
    pixel_filter = camera.get("reconstruction_filter", "tent")
    return (width, height), pixel_filter, integrator.get("max_bounces", 64)
