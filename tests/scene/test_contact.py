"""Solids are nested where they meet something. Other scenes keep their image and checkpoints."""

from dataclasses import replace

import numpy as np
import pytest

from rjmlt import scene as s
from rjmlt._runtime.fingerprint import fingerprint, scene_fingerprint

GLASS, FOG = {"material": s.Dielectric()}, s.Medium(0.1)
CAMERA = s.Camera((0, 1, 5), (0, 0, 0))
FLOOR, ROOM = s.Quad(transform=s.scale(20)), s.Cube(transform=s.scale(30))
BALL, BLOCK = s.Sphere((0, 1, 0), **GLASS), s.Cube(transform=s.translate(0, 0.5, 0), **GLASS)
ROD = s.Cylinder((0, 1, 0), 0.5, 2, **GLASS)
POOL = s.Quad(transform=s.translate(0, 3, 0) @ s.scale(20), **GLASS)
MAT = s.Mesh(np.float32([(-3, 0, -3), (0, 0, 3), (3, 0, -3)]), [(0, 1, 2)])


def moved(shape, matrix):
    return replace(shape, transform=matrix @ shape.transform)


def scene_of(*shapes, medium=None, instances=()):
    return s.Scene(replace(CAMERA, medium=medium), shapes, instances=instances)


def turned(*shapes):
    matrix = s.translate(30, 7, -2) @ s.rotate((1, 2, 3), 50)
    return scene_of(*(moved(shape, matrix) for shape in shapes))


MEETING = {
    "a ball in a block": scene_of(BLOCK, s.Sphere((0, 0.5, 0), 0.2, **GLASS)),
    "a ball in a pool": scene_of(POOL, BALL),
    "a block on a floor": scene_of(FLOOR, BLOCK),
    "a block on a mesh, turned": turned(MAT, BLOCK),
    "a rod on a disk, turned": turned(s.Disk(radius=3), ROD),
    "a rod in a tube": scene_of(ROD, s.Cylinder((0, 1, 0), 0.5, 3, capped=False)),
    "a painted ball": scene_of(BALL, s.Sphere((0, 1, 0))),
    "an instance on a floor": scene_of(FLOOR, instances=[s.Instances([BLOCK], [s.scale(1, 3, 2)])]),
    "a block on an instance": scene_of(BLOCK, instances=[s.Instances([MAT], [s.scale(2)])]),
    "a camera in a pool": scene_of(replace(POOL, interior=FOG)),
    "a ball in fog": scene_of(BALL, medium=FOG),
}
APART = {
    "a ball on a floor": scene_of(FLOOR, ROOM, BALL),
    "a ball in a dome": scene_of(BALL, s.Sphere((0, 1, 0), 9)),
    "a block over a floor": scene_of(FLOOR, ROOM, moved(BLOCK, s.translate(0, 0.002, 0))),
    "a block over a ball": scene_of(BALL, moved(BLOCK, s.translate(0, 3, 0))),
    "a pool that cuts the walls": scene_of(ROOM, moved(POOL, s.scale(2))),
    "a slab without its rim": scene_of(POOL, moved(POOL, s.scale(1, -0.5, 1))),
    "a camera that states its pool": scene_of(replace(POOL, interior=FOG), medium=FOG),
    "a ball that states its fog": scene_of(replace(BALL, exterior=FOG), medium=FOG),
}


@pytest.mark.parametrize("name", MEETING)
def test_solids_that_meet_something_are_nested_by_default(name):
    scene = MEETING[name]
    assert scene_fingerprint(scene) == f"{fingerprint(scene)}+solids"
    assert scene_fingerprint(replace(scene, nested_solids=False)) == fingerprint(scene)


@pytest.mark.parametrize("name", APART)
def test_other_scenes_keep_their_fingerprint(name):
    assert scene_fingerprint(APART[name]) == fingerprint(APART[name])
