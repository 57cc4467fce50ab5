"""Checkpoints of earlier releases, of scenes whose image has changed since or has not."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from rjmlt._runtime import checkpoint_format
from rjmlt._runtime.fingerprint import fingerprint, scene_fingerprint
from tests.support.gltf_files import Gltf, extended
from tests.support.saved_checkpoints import FLOOR

TRIANGLE = {"positions": np.eye(3), "triangles": [(0, 1, 2)]}
CURVED = s.Mesh(**TRIANGLE, normals=np.eye(3))
MAP = s.Bitmap(np.ones((1, 1)))
CHANGED = {
    "Principled materials lost light": s.Quad(material=s.Transparency(s.Principled(), 0.5)),
    "normal maps lost the light": s.Quad(bump=s.Bump(MAP)),
    "shadows ended in steps": CURVED,
    "shadows ended in steps on": replace(CURVED, material=s.Transparency(s.Lambert(), 0.5)),
    "glass with an alpha": s.Quad(material=s.Transparency(s.Dielectric(), 0.5)),
    "did not nest": s.Cube(
        material=s.Dielectric(), transform=s.scale(0.1) @ s.translate(0, 0.5, 0)
    ),
    "coated materials": s.Quad(material=s.CoatedConductor()),
}


def save_as_a_release_did(scene: s.Scene, path: Path, seed: int = 0) -> None:
    rjmlt.render(scene, "pt", 2, seed=seed, checkpoint=path)
    checkpoint_format.write(path, replace(checkpoint_format.read(path), scene=fingerprint(scene)))


@pytest.mark.parametrize("reason", CHANGED)
def test_old_checkpoints_of_a_changed_image_merge_but_do_not_resume(
    reason: str, tmp_path: Path
) -> None:
    scene = replace(FLOOR, instances=[s.Instances([CHANGED[reason]], [np.eye(4)])])
    first, second, new = (tmp_path / name for name in "abc")
    save_as_a_release_did(scene, first)
    save_as_a_release_did(scene, second, seed=1)
    assert rjmlt.merge([first, second]).stats.samples == 48
    with pytest.raises(ValueError, match=f"an earlier version of rjmlt, in which .*{reason}"):
        rjmlt.render(scene, "pt", 4, checkpoint=first)
    for spp in 2, 4:
        rjmlt.render(scene, "pt", spp, seed=2, checkpoint=new)
    with pytest.raises(ValueError, match="scenes differ"):
        rjmlt.merge([first, new])


@pytest.mark.filterwarnings("ignore:.*becomes a lamp")
def test_a_file_that_is_now_read_differently_says_so(tmp_path: Path) -> None:
    scene, path = Gltf(**extended(unlit={})).loaded(tmp_path), tmp_path / "a.ckpt"
    scene = replace(scene, film=FLOOR.film)
    save_as_a_release_did(replace(scene, shapes=[replace(scene.shapes[0], sides="both")]), path)
    with pytest.raises(ValueError, match="an earlier version of rjmlt, in which glTF's single"):
        rjmlt.render(scene, "pt", 4, checkpoint=path)


def test_other_scenes_keep_their_fingerprint() -> None:
    shapes = [
        s.Mesh(**TRIANGLE, normals=np.ones((3, 3))),
        replace(CURVED, material=s.Dielectric(), transform=s.translate(0, 9, 0)),
        s.Sphere(material=s.Disney(), bump=s.Bump(MAP, shadowing=True)),
        s.Quad(material=s.CoatedDiffuse()),
        s.Cube(material=s.Transparency(s.Lambert(), 0.5)),
    ]
    corrected = replace(FLOOR, shapes=shapes)
    assert scene_fingerprint(corrected) == fingerprint(corrected)
    plain = replace(FLOOR, shapes=[CURVED, s.Quad(bump=s.Bump(MAP))], correct_normals=False)
    assert scene_fingerprint(plain) == fingerprint(replace(plain, correct_normals=True))


def test_the_readers_of_other_renderers_leave_normals_and_solids_alone(tmp_path: Path) -> None:
    (tmp_path / "a.pbrt").write_text('WorldBegin LightSource "point"')
    (tmp_path / "a.xml").write_text(
        '<scene version="3.0.0"><sensor type="perspective"/><emitter type="constant"/></scene>'
    )
    for source in tmp_path / "a.pbrt", tmp_path / "a.xml", "rings":
        scene = rjmlt.load_scene(source)
        assert (scene.correct_normals, scene.nested_solids) == (False, False)
