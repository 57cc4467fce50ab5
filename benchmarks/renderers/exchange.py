"""What passes between the benchmark and a peer's worker: a job, a scene, an image and a report.

Workers run in the peers' own environments, so this needs only NumPy, in any version.
"""

import json
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

Plain = dict[str, Any]
# An image with its top row first, the seconds of rendering, and the number of samples.
Rendered = tuple[NDArray[Any], float, int]

_SCENE = "plain_scene.json"


class Unsupported(Exception):
    """Names a part of a scene that has no counterpart in a peer."""


def write_scene(folder: Path, scene: Plain) -> None:
    """Stores JSON with `.npy` files beside it, since pickled arrays depend on NumPy's version."""

    def store(array: NDArray[Any]) -> Plain:
        name = f"{id(array)}.npy"
        np.save(folder / name, np.ascontiguousarray(array))
        return {"npy": name}

    (folder / _SCENE).write_text(json.dumps(scene, default=store))


def read_scene(job: Plain) -> Any:
    """The scene that was written to the folder of the job's image."""
    folder = Path(job["image"]).parent
    return json.loads(
        (folder / _SCENE).read_text(),
        object_hook=lambda item: np.load(folder / item["npy"]) if "npy" in item else item,
    )


def serve(render: Callable[[Plain], Rendered]) -> NoReturn:
    """Renders the job that is the first argument, saves a PFM image and prints what it cost."""
    job = json.loads(sys.argv[1])
    report: Plain
    try:
        image, seconds, samples = render(job)
    except Unsupported as error:
        report = {"unavailable": f"{error} is not exported"}
    else:
        header = f"PF\n{image.shape[1]} {image.shape[0]}\n-1.0\n".encode()
        Path(job["image"]).write_bytes(header + image[::-1, :, :3].astype("<f4").tobytes())
        report = {"seconds": seconds, "samples": samples}
    # A peer's log may have left a line unfinished.
    print("\nreport", json.dumps(report), flush=True)
    os._exit(0)  # LuxCore aborts if Python shuts down while it has a log handler.
