"""The scenes of the checkpoints in `tests/data`, and a script that makes those of today's version.

Run `python -m tests.support.saved_checkpoints` only while that version is unreleased. Afterwards
its files must keep resuming as they are.
"""

import dataclasses
from pathlib import Path

import rjmlt
from rjmlt import scene as s
from rjmlt._runtime import checkpoint_format
from rjmlt._runtime.fingerprint import fingerprint
from rjmlt._runtime.integrators import Integrator
from rjmlt._runtime.rendering import Rendering
from rjmlt._runtime.settings import Settings
from tests.support.tasks import execute, maker

DATA = Path(__file__).parents[1] / "data"

# The scene of version 1. Every pixel is 1/2.
FLOOR = s.Scene(
    s.Camera((0, 1, 0), (0, 0, 0), up=(0, 0, -1)),
    [s.Quad(material=s.Lambert(0.5), transform=s.scale(4))],
    [s.Environment(1.0)],
    film=s.Film((4, 3), "tent"),
    max_depth=2,
)
# The scene of version 2. A faint caustic leaves photons in the state, and a tiny lamp in a tiny
# mirror leaves chain seeds. Together they change the image by under 0.5 %.
FLOOR_WITH_CAUSTICS = dataclasses.replace(
    FLOOR,
    shapes=[*FLOOR.shapes, s.Disk((0, 3, 0), 0.15, (0, -1, 0), material=s.Mirror())],
    lights=[*FLOOR.lights, s.PointLight((0, 2, 0), 0.01)],
    max_depth=4,
)


def save_in_stage(integrator: Integrator, stages: int, path: Path) -> None:
    """Saves a render that has done so many stages, and the first half of the next."""
    scene = FLOOR_WITH_CAUSTICS
    rendering, new = Rendering(scene, Settings.checked(integrator)), maker(scene, integrator)
    renderer = rendering._renderer
    for workers in [1] * stages + [2]:
        renderer.prepare(None)
        task_id, task = renderer.assign(workers)
        renderer.merge(task_id, execute(new, task))
    rendering._seconds = 0.01
    saved = checkpoint_format.Checkpoint(
        scene=fingerprint(scene), result=rendering.snapshot(), state=rendering.state()
    )
    checkpoint_format.write(path, saved)


if __name__ == "__main__":
    folder = DATA / f"checkpoint-v{checkpoint_format.VERSION}"
    folder.mkdir(exist_ok=True)
    save_in_stage(rjmlt.PT(), 3, folder / "pt.ckpt")
    # After the pilot and the first round.
    for stages, name in enumerate(("light", "camera", "chains"), 5):
        save_in_stage(rjmlt.RJMLTPlus(), stages, folder / f"rjmlt+-{name}.ckpt")
