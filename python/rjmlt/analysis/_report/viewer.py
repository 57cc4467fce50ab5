"""Writes the viewer's images, keeping their dynamic range, in a form that loads from file://.

A page opened from disk may neither fetch a file nor read the pixels of an image, but it may run a
script. So each stack of images is written as a script that passes its pixels to the page. A value
is stored as a code proportional to its logarithm, so a change of exposure only shifts the index
into one table of the tone map.
"""

import base64
import json
import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rjmlt._files.images import tonemap
from rjmlt.analysis._comparison.scene_runs import SceneRuns
from rjmlt.analysis._comparison.store import write_bytes
from rjmlt.analysis._metrics import Array

_CODES_PER_STOP = 32
_DARKEST, _BRIGHTEST = -24, 24  # Stops.
_CODES = (_BRIGHTEST - _DARKEST) * _CODES_PER_STOP


def describe(scene: SceneRuns) -> dict[str, object]:
    """The settings for page.js. `sources` lists the methods, and then the reference."""
    values = np.exp2(np.arange(_CODES) / _CODES_PER_STOP + _DARKEST)
    return {
        "width": scene.size[0],
        "codesPerStop": _CODES_PER_STOP,
        "curve": tonemap(values, scene.operator).tolist(),
        "frames": min(len(method.runs) for method in scene.methods),
        "sources": [
            {kind: _script(scene, index, kind) for kind in ("still", "runs")}
            for index in range(len(scene.methods) + 1)
        ],
    }


def write_images(folder: Path, scene: SceneRuns) -> None:
    sources: list[tuple[Array, Sequence[Array]]] = [
        (method.first_image, [run.preview for run in method.runs]) for method in scene.methods
    ]
    sources.append((scene.reference, [scene.reference_preview()]))
    for index, (still, previews) in enumerate(sources):
        _write(folder, _script(scene, index, "still"), [still])
        _write(folder, _script(scene, index, "runs"), previews)


def _script(scene: SceneRuns, index: int, kind: str) -> str:
    return f"viewer/{scene.files.slug}/{index + 1}-{kind}.js"


def _write(folder: Path, name: str, images: Sequence[Array]) -> None:
    linear = np.fmax(np.array(images, np.float32), np.float32(2.0**_DARKEST))
    stops = np.log2(linear) - _DARKEST
    codes = np.minimum(np.rint(stops * _CODES_PER_STOP), _CODES - 1).astype("<u2")
    planes = codes.view(np.uint8).reshape(-1, 2).T.tobytes()  # All low bytes, then all high ones.
    # Searching for longer matches gains nothing on noisy images.
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    frames, height, width, _ = codes.shape
    data = base64.b64encode(packer.compress(planes) + packer.flush()).decode()
    stack = {"frames": frames, "width": width, "height": height, "data": data}
    write_bytes(
        folder / name, f"receiveImages({json.dumps(name)}, {json.dumps(stack)});\n".encode()
    )
