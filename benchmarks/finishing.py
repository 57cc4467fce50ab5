"""How much denoising lowers the error, and how near `stats.noise` is to the true one.

`python -m benchmarks.finishing` renders public scenes at the size of their references.
"""

import argparse
import math
import os
import warnings
from pathlib import Path

import numpy as np

import rjmlt
from benchmarks.images import Reference
from rjmlt._files.images import read_image, write_image

_SCENES = "staircase,kitchen,living-room,veach-ajar,veach-bidir,glass-of-water,cornell-box"


def measure(folder: Path, arguments: argparse.Namespace) -> str:
    """A row of the table."""
    reference = Reference(folder)
    with warnings.catch_warnings(action="ignore", category=rjmlt.SceneWarning):
        scene = rjmlt.load_scene(folder)
        result = rjmlt.render(
            scene,
            arguments.integrator,
            arguments.spp,
            time=None if arguments.spp else arguments.time,
            seed=arguments.seed,
            resolution=reference.resolution,
            filter="box",
            denoise=True,
        )
    images = result.aovs["noisy"], result.image
    raw, denoised = (reference.rel_mse(reference.matching_pixels(image)) for image in images)
    if arguments.pictures:
        row = np.concatenate([*images, read_image(folder / "reference.exr")], axis=1)
        write_image(arguments.pictures / f"{folder.name}.png", row, scene.film.tonemap)
    spp, noise = result.stats.samples / math.prod(reference.resolution), result.stats.noise
    return (
        f"| `{folder.name}` | {spp:.0f} | {raw:.4f} | {denoised:.4f} | {raw / denoised:.1f} "
        f"| {math.sqrt(raw):.3f} | {noise:.3f} | {noise / math.sqrt(raw):.2f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="Scenes are read from scenes/tungsten in RJMLT_SHARED, by default ../shared.",
    )
    add = parser.add_argument
    add("--scenes", default=_SCENES, help="names, with commas between them")
    add("--integrator", default="rjmlt+")
    add("--time", type=float, default=5.0, help="seconds for each scene (default: 5)")
    add("--spp", type=int, help="in place of --time")
    add("--seed", type=int, default=0)
    add("--pictures", type=Path, help="a folder for the raw, denoised and reference images")
    arguments = parser.parse_args()
    if arguments.pictures:
        arguments.pictures.mkdir(parents=True, exist_ok=True)
    shared = Path(os.environ.get("RJMLT_SHARED", Path(__file__).resolve().parents[2] / "shared"))
    print("| Scene | spp | Relative MSE | Denoised | Gain | True noise | `stats.noise` | Ratio |")
    print("|---" * 8 + "|")
    for name in arguments.scenes.split(","):
        print(measure(shared / "scenes" / "tungsten" / name, arguments), flush=True)


if __name__ == "__main__":
    main()
