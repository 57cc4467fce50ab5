"""White furnaces and shadow terminators: no light is lost to roughness or to shading normals."""

import dataclasses
import functools

import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from tests.support.significance import assert_agree, regions, renders

INTEGRATORS = ("pt", "bdpt", "rjmlt", "rjmlt+")
TO_SUN = np.array([0.93, 0.28, 0.24]) / np.linalg.norm([0.93, 0.28, 0.24])


def ball(around=12, down=8, jitter=0.0, **surface):
    """A unit ball of so many quads, with a seam. With `jitter`, they are not planar."""
    u, v = np.meshgrid(np.linspace(0, 1, around + 1), np.linspace(0, 1, down + 1))
    phi = 2 * np.pi * u
    theta = np.pi * v + jitter * np.sin(np.pi * v) * np.sin(5 * phi + 40 * v)
    points = np.dstack([np.sin(theta) * np.sin(phi), np.cos(theta), np.sin(theta) * np.cos(phi)])
    first = (np.arange(down)[:, None] * (around + 1) + np.arange(around)).ravel()
    below = first + around + 1
    triangles = np.vstack(
        [
            np.column_stack([first, below, below + 1])[:-around],
            np.column_stack([first, below + 1, first + 1])[around:],
        ]
    )
    points = points.reshape(-1, 3)
    return s.Mesh(points, triangles, points, np.dstack([u, v]).reshape(-1, 2), **surface)


def view(width):
    return s.Camera((0, 0, 5), (0, 0, 0), projection="orthographic", width=width)


def steep_normals():
    """Up to 45 degrees from the surface's."""
    u, v = np.meshgrid(*[np.linspace(0, 16 * np.pi, 128, endpoint=False)] * 2)
    normals = np.dstack([0.7 * np.sin(u), 0.7 * np.sin(v), np.ones_like(u)])
    return s.NormalMap(s.Bitmap((normals / np.linalg.norm(normals, axis=2)[..., None] + 1) / 2))


def in_furnace(shape):
    room = s.Sphere(radius=6, flipped=True, emission=1, material=s.Null())
    return s.Scene(view(1.36), [shape, room], film=s.Film((8, 8), "box"), max_depth=24)


def white(**fields):
    return s.Principled(base_color=1, **fields)


FURNACES = {
    "rough metal": s.Sphere(material=white(metallic=1, roughness=1)),
    "frosted glass": s.Sphere(material=white(transmission=1, roughness=1)),
    "coated velvet": s.Sphere(material=white(roughness=1, sheen=1, clearcoat=1)),
    "bumpy chrome": s.Sphere(material=white(metallic=1, roughness=0.1), bump=steep_normals()),
    "bumpy mirror": s.Sphere(material=s.Mirror(), bump=steep_normals()),
}


@functools.cache
def furnace_means(name, integrator):
    samples = 16384 if integrator == "rjmlt" else 4096
    runs = renders(in_furnace(FURNACES[name]), integrator, runs=12, samples=samples)
    return [{"mean": run.image.mean()} for run in runs]


@pytest.mark.parametrize("name", FURNACES)
def test_a_white_ball_vanishes_in_a_furnace(name):
    means = [run["mean"] for run in furnace_means(name, "pt")]
    assert np.mean(means) == pytest.approx(1, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("integrator", INTEGRATORS[1:])
@pytest.mark.parametrize("name", FURNACES)
def test_integrators_agree_in_a_furnace(name, integrator):
    assert_agree(furnace_means(name, integrator), furnace_means(name, "pt"), detects=0.1)


def test_a_map_blackens_metal_as_in_other_renderers_without_the_correction():
    scene = dataclasses.replace(in_furnace(FURNACES["bumpy mirror"]), correct_normals=False)
    assert rjmlt.render(scene, "pt", 64).image.mean() < 0.8


def test_a_map_leaves_diffuse_shading_as_the_cosine_in_grazing_light():
    normal, to_light = np.array([0.6, 0, 0.8]), np.array([0.96, 0, 0.28])
    bump = s.NormalMap(s.Bitmap((normal[None, None] + 1) / 2))
    wall = s.Quad(transform=s.rotate((1, 0, 0), 90), bump=bump, material=s.Lambert(1))
    scene = s.Scene(view(0.5), [wall], [s.DirectionalLight(to_light, np.pi)], s.Film((1, 1), "box"))
    assert rjmlt.render(scene, "pt", 4).image == pytest.approx(normal @ to_light, rel=1e-4)


def in_sun(shapes=(), instances=(), size=16, **options):
    lights, film = [s.DirectionalLight(TO_SUN, np.pi)], s.Film((size, size), "box")
    return s.Scene(view(1.2), shapes, lights, film, 2, instances=instances, **options)


def cosines(scene):
    """n . l for each pixel, and whether all of the pixel faces the sun."""
    expected = rjmlt.render(scene, "pt", 1, aovs=["normal"]).aovs["normal"] @ TO_SUN
    return expected, expected > 0.04


@pytest.mark.parametrize("kind", ["plain", "twisted", "instanced", "mapped", "inside out"])
def test_a_coarse_ball_is_shaded_as_the_cosine_up_to_its_terminator(kind):
    mesh = ball(jitter=0.1 * (kind == "twisted"), material=s.Lambert(1))
    if kind == "mapped":
        mesh = dataclasses.replace(mesh, bump=s.NormalMap(s.Bitmap(np.array([[(0.5, 0.5, 1)]]))))
    if kind == "inside out":
        mesh = dataclasses.replace(mesh, triangles=mesh.triangles[:, ::-1])
    group = s.Instances([mesh], [s.rotate((1, 2, 3), 40) @ s.scale(-1.1, 1, 0.9)])
    scene = in_sun(instances=[group]) if kind == "instanced" else in_sun([mesh])
    expected, lit = cosines(scene)
    image = rjmlt.render(scene, "pt", 64).image[..., 0]
    np.testing.assert_allclose(image[lit], expected[lit], atol=0.005)


FROST = s.Dielectric(roughness=0.5, reflection_tint=0)
# Each reflects this share of the light diffusely, and no more.
NOT_OPAQUE = {
    "whole cut-out": (s.Transparency(s.Lambert(1), 1), 1),
    "cut-out": (s.Transparency(s.Lambert(1), 0.7), 0.7),
    "translucent": (s.DiffuseTransmission(1, 0.3), 0.7),
    "dusty glass": (s.Mix(s.Lambert(1), FROST, 0.7), 0.7),
    "translucent cut-out": (s.Transparency(s.DiffuseTransmission(1, 0.2), 0.8), 0.64),
}


@pytest.mark.parametrize("name", NOT_OPAQUE)
def test_a_coarse_ball_that_is_not_opaque_is_shaded_as_the_cosine_too(name):
    material, share = NOT_OPAQUE[name]
    expected, lit = cosines(in_sun([ball()]))
    # A ray stops at a cut-out by chance. The tolerance is five deviations of that, so a false
    # alarm has a probability of 1e-4.
    spp = 16384 if "cut-out" in name and share < 1 else 256
    image = rjmlt.render(in_sun([ball(material=material)]), "pt", spp).image[..., 0]
    np.testing.assert_allclose(image[lit], share * expected[lit], atol=0.015)


@pytest.mark.parametrize("material", [s.Lambert(1), s.Mirror()], ids=["diffuse", "mirror"])
def test_a_coarse_ball_has_no_black_rim(material):
    mesh = ball(8, 6, material=material, transform=s.rotate((1, 2, 3), 40))
    scene = s.Scene(view(2.1), [mesh], [s.Environment(1)], s.Film((48, 48), "box"))
    image = rjmlt.render(scene, "pt", 64).image
    assert image.min() > 0.7
    assert image.mean() == pytest.approx(1, abs=0.01)


def test_the_terminator_has_steps_without_the_correction():
    scene = in_sun([ball(material=s.Lambert(1))], correct_normals=False)
    expected, lit = cosines(scene)
    assert (expected - rjmlt.render(scene, "pt", 16).image[..., 0])[lit].max() > 0.1


@pytest.mark.filterwarnings("ignore:no light path found")
def test_a_mesh_still_shadows_itself_and_an_open_one_lets_no_light_through():
    one = ball()
    pair = s.Mesh(
        np.vstack([one.positions, 1.5 * one.positions + 2.6 * TO_SUN]),
        np.vstack([one.triangles, one.triangles + len(one.positions)]),
        np.vstack([one.normals] * 2),
    )
    assert rjmlt.render(in_sun([pair]), "pt", 4).image.max() == 0
    corners = np.array([(-1, -1, 0.4), (1, -1, -0.4), (1, 1, -0.4), (-1, 1, 0.4)]) * (1, 1, -1)
    sheet = s.Mesh(corners, [(0, 1, 2), (0, 2, 3)], corners * (0.5, 0, 0) + (0, 0, 1))
    assert rjmlt.render(in_sun([sheet]), "pt", 4).image.max() == 0


SHELLS = {
    "cut-out": {"material": s.Transparency(s.Lambert(0.8), s.Checker(0.8, 0.3, 9))},
    "leaf": {"material": s.Transparency(s.DiffuseTransmission(0.9, 0.3), s.Checker(1, 0, 9))},
    "frosted": {
        "material": s.Mix(s.Lambert(0.8), s.Dielectric(roughness=0.5)),
        "interior": s.Medium(0.2, 0.5),
    },
}


def band(name):
    """A view of little but the terminator, lit by a lamp and by a wall that reflects it."""
    glossy = s.Mix(s.Principled(metallic=1, roughness=0.4), s.Mirror(), 0.7)
    mesh = ball(6, 4, 0.1, material=s.Lambert(0.8))
    if name == "mapped":
        mesh = dataclasses.replace(mesh, material=glossy, bump=steep_normals())
    if name in SHELLS:
        mesh = dataclasses.replace(mesh, **SHELLS[name])
    shapes = [
        mesh,
        s.Disk((1.8, 0, 0.3), 1, (-1, 0, 0), emission=1, material=s.Null()),
        s.Disk((-1.5, 0, 0.3), 1.5, (1, 0, 0), material=s.Lambert(0.9)),
    ]
    if name == "veiled":
        veil = s.Transparency(s.Lambert(), 0.4)
        shapes.append(s.Disk((1.4, 0, 0.3), 1.2, (1, 0, 0), material=veil))
    camera = s.Camera((0, 0, 3), (-0.1, 0, 0), fov=22)
    return s.Scene(camera, shapes, film=s.Film((8, 8), "box"), max_depth=4)


@functools.cache
def band_renders(name, integrator):
    samples = {"light": 196608, "rjmlt": 65536}.get(integrator, 8192)
    if (name, integrator) == ("frosted", "light"):
        samples *= 3
    return [regions(run) for run in renders(band(name), integrator, runs=16, samples=samples)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "integrator"),
    [
        *(("plain", each) for each in ("light", *INTEGRATORS[1:])),
        *(("mapped", each) for each in INTEGRATORS[1:]),
        ("veiled", "bdpt"),
        *((name, each) for name in SHELLS for each in ("light", *INTEGRATORS[1:])),
    ],
)
def test_integrators_agree_along_a_terminator(name, integrator):
    found, expected = band_renders(name, integrator), band_renders(name, "pt")
    assert_agree(found, expected, detects=0.08, among=["mean"])


@pytest.mark.parametrize(
    "scene",
    [
        *map(band, ("plain", "mapped", "veiled", *SHELLS)),
        in_furnace(FURNACES["frosted glass"]),
        in_furnace(s.Sphere(material=s.CoatedConductor(roughness=0.2, coat_roughness=0.2))),
    ],
    ids=["terminator", "mapped", "veiled", *SHELLS, "frosted glass", "coated metal"],
)
def test_verified_jumps_are_accepted(scene):
    stats = rjmlt.render(scene, rjmlt.RJMLT(jump=0.3, verify_jumps=True), 512).stats
    assert stats.acceptance("technique") > 0.99
