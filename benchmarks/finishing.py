"""How much denoising lowers the error, and how near `stats.noise` is to the true one.

`python -m benchmarks.finishing` renders public scenes at the size of their references.
"""

import argparse
import functools
import math
import os
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

import rjmlt
from benchmarks.images import read_reference, reference_size
from rjmlt._files.images import write_image
from rjmlt._runtime.denoising import denoised
from rjmlt._runtime.noise import dark_level
from rjmlt._runtime.settings import usable_cores

_SCENES = (
    "staircase,kitchen,living-room,glass-of-water,classroom,veach-ajar,veach-bidir,veach-mis,"
    "material-testball,volumetric-caustic,water-caustic,cornell-box"
)
_COLUMNS = "Scene", "spp", "Relative MSE", "Gain", "Gain, network alone", "`stats.noise` / true"


def measure(folder: Path, arguments: argparse.Namespace) -> list[str]:
    """A row of the table."""
    size = reference_size(folder)
    reference = read_reference(folder, size)
    scene = rjmlt.load_scene(folder)
    render = functools.partial(
        rjmlt.render,
        scene,
        arguments.integrator,
        arguments.spp,
        time=None if arguments.spp else arguments.seconds,
        resolution=size,
        filter="box",
    )
    result = render(seed=arguments.seed, denoise=True)
    noisy = result.aovs["noisy"]
    # Without an estimate of the variance, the network gets the image as it is.
    alone = denoised(replace(result, image=noisy, _half=None), usable_cores()).image
    images = noisy, alone, result.image
    raw, plain, final = (reference.errors(image)["rel_mse"] for image in images)
    if arguments.pictures:
        row = np.concatenate([*images, np.nan_to_num(reference.image)], axis=1)
        write_image(arguments.pictures / f"{folder.name}.png", row, scene.film.tonemap)
    error = reference.fit(noisy) - reference.image
    if arguments.twin:
        error = (reference.fit(noisy) - render(seed=arguments.seed + 1).image) / math.sqrt(2)
    true = np.mean((error**2 / (reference.image**2 + dark_level(noisy) ** 2))[reference.known])
    gains = (f"{raw / left:.1f}" for left in (final, plain))
    ratio = result.stats.noise / math.sqrt(true)
    spp = result.stats.samples / math.prod(size)
    return [f"`{folder.name}`", f"{spp:.0f}", f"{raw:.2g}", *gains, f"{ratio:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="Scenes are read from scenes/tungsten in RJMLT_SHARED, by default ../shared.",
    )
    add = parser.add_argument
    add("--scenes", default=_SCENES, help="names, with commas between them")
    add("--integrator", default="rjmlt+")
    add("--seconds", type=float, default=5, help="of each render")
    add("--spp", type=int, help="instead of --seconds")
    add("--twin", action="store_true", help="take the true noise from a second seed's image")
    add("--seed", type=int, default=0)
    add(
        "--pictures",
        type=Path,
        help="a folder for raw, network alone, denoised and reference images",
    )
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", rjmlt.SceneWarning)
    if arguments.pictures:
        arguments.pictures.mkdir(parents=True, exist_ok=True)
    shared = Path(os.environ.get("RJMLT_SHARED", Path(__file__).resolve().parents[2] / "shared"))
    print(f"| {' | '.join(_COLUMNS)} |\n{'|---' * len(_COLUMNS)}|")
    for name in arguments.scenes.split(","):
        row = measure(shared / "scenes" / "tungsten" / name, arguments)
        print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
