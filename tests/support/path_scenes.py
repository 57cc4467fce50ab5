"""Small scenes that together contain every kind of vertex, segment and light."""

import dataclasses

import numpy as np

from rjmlt import scene as s
from tests.support.sampler_table import COLOR, FAN, FOG, IMAGE, MODELS, RED_SMOKE, TEA, TEXELS

DOWN = s.rotate((1, 0, 0), 180)
UPRIGHT = s.rotate((1, 0, 0), 90)
BUMPS = s.Bump(s.Bitmap(np.random.default_rng(0).random((8, 8))), strength=0.8)
DENTS = s.NormalMap(
    s.Bitmap(np.random.default_rng(0).uniform((0.3, 0.3, 1), (0.7, 0.7, 1), (8, 8, 3)))
)
FLIPPING_BUMPS, FLIPPING_DENTS = (
    dataclasses.replace(bump, shadowing=True, flip_invalid=True) for bump in (BUMPS, DENTS)
)


def floor(**surface):
    return s.Quad(transform=s.scale(4), **surface)


def back_wall(**surface):
    return s.Quad(transform=s.translate(0, 1, -1.5) @ UPRIGHT @ s.scale(4, 1, 2.2), **surface)


def octahedron(transform, material):
    """An octahedron with the shading normals of a sphere."""
    corners = np.vstack([np.eye(3), -np.eye(3)])
    faces = [(0, 1, 2), (1, 3, 2), (3, 4, 2), (4, 0, 2), (1, 0, 5), (3, 1, 5), (4, 3, 5), (0, 4, 5)]
    return s.Mesh(corners, faces, normals=corners, transform=transform, material=material)


def camera(**lens):
    return s.Camera((0.2, 1.4, 2.6), (0, 0.5, 0), fov=75, **lens)


def room():
    """Shading normals and glass, through a thin lens, under area, point and spot lights."""
    shapes = [
        floor(material=MODELS["lambert"], bump=BUMPS),
        back_wall(material=MODELS["rough plastic"], bump=DENTS),
        s.Quad(transform=s.translate(0, 2.2, 0) @ s.scale(4)),
        octahedron(s.translate(-1, 0.7, 0) @ s.scale(0.7), MODELS["smooth mix"]),
        octahedron(s.translate(0, 0.4, 0.8) @ s.scale(0.4), MODELS["ggx glass"]),
        s.Sphere((1, 0.55, 0), 0.5, material=MODELS["glass"], bump=FLIPPING_BUMPS),
        s.Quad(transform=s.translate(0.5, 2, -0.3) @ DOWN @ s.scale(1.6), emission=IMAGE),
        s.Mesh(**FAN, transform=s.translate(-1.5, 1.5, -1), emission=2),
    ]
    lights = [s.PointLight((0, 1.7, 1), COLOR), s.SpotLight((1.5, 1.8, 1), (-1, -1, -1), 5, 20, 50)]
    return s.Scene(camera(aperture_radius=0.15), shapes, lights)


def garden():
    """Cut-outs and panes under all the distant lights."""
    leaves = s.Transparency(MODELS["paper"], s.Checker(0.9, 0, cells=5))
    shapes = [
        floor(),
        back_wall(material=MODELS["coated mix"]),
        s.Quad(transform=s.translate(-0.5, 0.8, 0) @ s.scale(2), material=leaves),
        s.Quad(
            transform=s.translate(0.8, 0.7, 0.7) @ UPRIGHT @ s.scale(1.3),
            material=MODELS["thin sheet"],
        ),
        s.Cylinder((1.2, 0.6, -0.6), 0.4, material=MODELS["veil"], emission=0.5),
    ]
    lights = [
        s.Environment(s.Bitmap(TEXELS / 10)),
        s.Environment(0.1),
        s.Sun((1, 2, 1), 3, angle=20),
        s.DirectionalLight((-1, 1, 1), COLOR),
    ]
    bush = [
        octahedron(s.scale(0.3), MODELS["two-sided mix"]),
        s.Sphere((0, 0.4, 0), 0.2, bump=BUMPS),
        s.Sphere((0, 0.8, 0), 0.2, material=MODELS["brushed metal"], bump=FLIPPING_DENTS),
    ]
    places = [
        s.translate(x, 0.3, 1) @ s.scale(x, 1, 1.5) @ s.rotate((1, 1, 0), 30) for x in (-1.2, 0.7)
    ]
    return s.Scene(camera(), shapes, lights, instances=[s.Instances(bush, places)])


def mist():
    """Coloured media, one inside another, around the camera and the lights."""
    shapes = [
        floor(),
        back_wall(material=MODELS["phong"]),
        s.Sphere((-0.8, 0.8, 0), 0.7, material=s.Boundary(), interior=RED_SMOKE, exterior=FOG),
        s.Cube(
            transform=s.translate(0.9, 0.6, 0),
            material=MODELS["ggx glass"],
            interior=TEA,
            exterior=FOG,
        ),
        s.Quad(transform=s.translate(0, 1.7, 0) @ s.scale(2), material=MODELS["veil"]),
        s.Disk((0, 2, 0), 1.2, normal=(0, -1, 0), emission=2, emission_angle=70),
        s.Sphere((0, 0.4, 1), 0.3, emission=1),
    ]
    return s.Scene(camera(medium=FOG), shapes, [s.PointLight((1, 1.5, 1), 0.5)])


def tank():
    """Media, cut-outs and glass that touch each other, and a lamp that crosses them."""

    def box(x, y=0.5, **surface):
        return s.Cube(transform=s.translate(x, y, 0) @ s.scale(1, 1, 2), **surface)

    lid = s.translate(-0.5, 1, 0) @ s.scale(2)
    shapes = [
        floor(),
        box(-1, material=s.Boundary(), interior=RED_SMOKE),
        box(0, material=s.Boundary(), interior=FOG),
        box(1, 0.6, material=MODELS["ggx glass"], interior=TEA),
        s.Quad(transform=lid, material=MODELS["veil"]),
        s.Quad(transform=lid @ s.scale(0.8), material=s.Transparency(MODELS["paper"], 0.5)),
        s.Quad(transform=s.translate(0, 1, -0.6) @ UPRIGHT @ s.scale(3, 1, 1.5), emission=2),
    ]
    return s.Scene(camera(), shapes)


def gallery():
    """Every material of the table, on tiles that face each other inside a glowing box."""
    materials = [model for model in MODELS.values() if isinstance(model, s.Material)]
    side = int(np.ceil(np.sqrt(len(materials))))
    shapes = [s.Cube(transform=s.translate(0, 1, 0) @ s.scale(6, 3, 6))]
    for index, material in enumerate(materials):
        x, z = (np.array(divmod(index, side)) + 0.5) * 4 / side - 2
        for place in (
            s.translate(x, 0, z),
            s.translate(x, 1 + z / 2, -1.5) @ UPRIGHT @ s.scale(1, 1, 0.5),
        ):
            shapes.append(s.Quad(transform=place @ s.scale(3.9 / side), material=material))
    shapes.append(s.Quad(transform=s.translate(0, 2.3, 0) @ DOWN @ s.scale(4), emission=1))
    return s.Scene(camera(), shapes, nested_solids=False)  # Some are the compiler's own wrappers.


SCENES = {make.__name__: make() for make in (room, garden, mist, tank, gallery)}
