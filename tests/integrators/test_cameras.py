"""Projections, clipping planes and hidden emitters, in every integrator.

See `significance` for the statistics.
"""

import dataclasses
import functools

import numpy as np
import pytest

import rjmlt
from rjmlt import sampling
from rjmlt import scene as s
from tests.support.markers import slow_except
from tests.support.mixed_scenes import FACING_DOWN, NOISE, tiles, wall
from tests.support.significance import CHANNELS, assert_agree, regions, renders

HAZE = s.Medium(sigma_a=0.05, sigma_s=(0.2, 0.3, 0.4))
POSE = (0.1, 0.9, 1.2), (0, 0.2, -0.2)
CAMERAS = {
    "orthographic": s.Camera(*POSE, projection="orthographic", width=1.8, near=1.3, far=2.3),
    "equirectangular": s.Camera((0.1, 0.5, 0.3), POSE[1], projection="equirectangular", near=0.2),
    "clipped": s.Camera(*POSE, fov=60, aperture_radius=0.1, near=1.1, far=2.1),
    "hiding": s.Camera(*POSE, fov=60, hide_emitters=True),
}
SAMPLES = {"pt": 8192, "light": 32768, "bdpt": 4096, "rjmlt": 49152, "rjmlt+": 8192}


@functools.cache
def scene_of(name):
    """A box of haze, a veil and two lamps, all of which the clipping planes cut."""
    veil = s.translate(-0.4, 0.5, 0) @ s.rotate((1, 0, 0), 30) @ s.scale(1.2)
    shapes = [
        *tiles([s.Lambert((0.9, 0.6, 0.3)), s.Plastic(0.8, roughness=0.4)]),
        wall(s.Lambert(0.8)),
        s.Cube(
            material=s.Boundary(),
            interior=HAZE,
            transform=s.translate(0.5, 0.55, -0.5) @ s.scale(0.9),
        ),
        s.Quad(material=s.Transparency(s.Lambert(0.9), 0.4), transform=veil),
        s.Sphere((-0.4, 0.4, -0.4), 0.2, emission=(2, 1, 1)),
        s.Quad(emission=(1, 2, 3), transform=s.translate(0, 1.5, 0) @ FACING_DOWN),
    ]
    lights = [s.Environment(s.Bitmap(0.2 + NOISE, scale=0.5))]
    return s.Scene(CAMERAS[name], shapes, lights, s.Film((8, 6), "gaussian"), max_depth=4)


@functools.cache
def runs(name, integrator):
    results = renders(scene_of(name), integrator, runs=24, samples=SAMPLES[integrator])
    return [regions(result) for result in results]


CASES = [
    (name, integrator)
    for name in CAMERAS
    for integrator in SAMPLES
    if integrator != "pt" and (name, integrator) != ("orthographic", "light")
]


@pytest.mark.parametrize(("name", "integrator"), slow_except(CASES, [("orthographic", "bdpt")]))
def test_the_integrators_agree(name, integrator):
    assert_agree(runs(name, integrator), runs(name, "pt"), detects=0.05, among=CHANNELS)


@pytest.mark.parametrize("name", CAMERAS)
@pytest.mark.parametrize("length", [1, 3])
def test_verified_jumps_are_accepted(name, length):
    if (name, length) == ("hiding", 1):
        length = 2  # It sees no emitter directly.
    settings = rjmlt.RJMLT(jump=0.3, verify_jumps=True)
    assert sampling.Paths(scene_of(name), length).run_chain(8000, settings).acceptance > 0.99


def test_light_tracing_warns_that_it_misses_the_sky_of_an_orthographic_view():
    with pytest.warns(rjmlt.SceneWarning, match="the sky in an orthographic view"):
        rjmlt.render(scene_of("orthographic"), "light", 1, progress=False)


def image_of(camera, shapes, lights=(), size=(4, 2), integrator="pt", spp=16):
    scene = s.Scene(camera, shapes, lights, s.Film(size, "box"), max_depth=2)
    return rjmlt.render(scene, integrator, spp, progress=False).image


def test_an_equirectangular_camera_gives_back_an_environment_map():
    sky = s.Environment(s.Bitmap(NOISE, bilinear=False))
    camera = s.Camera((0, 0, 0), (1, 0, 0), projection="equirectangular")
    np.testing.assert_allclose(image_of(camera, [], [sky], (4, 4)), NOISE, rtol=1e-5)


@pytest.mark.parametrize("distance", [1, 1000])
def test_an_orthographic_view_does_not_depend_on_distance(distance):
    place = s.rotate((1, 0, 0), 90) @ s.scale(2, 1, -2)
    poster = s.Quad(emission=s.Bitmap(NOISE, bilinear=False), transform=place)
    camera = s.Camera((0, 0, distance), (0, 0, 0), projection="orthographic", width=2)
    np.testing.assert_allclose(image_of(camera, [poster]), NOISE[1:3], rtol=1e-5)


@pytest.mark.parametrize(
    ("options", "seen"),
    [({}, 1), ({"near": 1.5}, 2), ({"near": 1.5, "far": 1.9}, 3)],
)
def test_what_a_camera_leaves_out(options, seen):
    lamps = [s.Disk((0, 0, -z), 9, (0, 0, 1), material=s.Null(), emission=z) for z in (1, 2)]
    camera = s.Camera((0, 0, 0), (0, 0, -1), **options)
    np.testing.assert_allclose(image_of(camera, lamps, [s.Environment(3)]), seen, rtol=1e-5)


def test_a_hidden_lamp_lights_what_the_camera_sees_through_it():
    lamp = s.Disk((0, 0, -1), 1e3, (0, 0, -1), material=s.Null(), emission=1)
    screen = s.Disk((0, 0, -2), 9, (0, 0, 1), material=s.Lambert(0.5))
    camera = s.Camera((0, 0, 0), (0, 0, -1), hide_emitters=True)
    np.testing.assert_allclose(image_of(camera, [lamp, screen]), 0.5, rtol=1e-3)


def test_a_clipped_wall_still_casts_its_shadow():
    screen = s.Disk((0, 0, -1), 99, (0, 0, 1))
    camera, light = s.Camera((0, 0, 0), (0, 0, -1), near=1.5), s.PointLight((0, 0, 0), 1)
    behind = dataclasses.replace(screen, center=(0, 0, -2))
    assert image_of(camera, [behind], [light]).all()
    with pytest.warns(rjmlt.SceneWarning, match="the image is black"):
        image_of(camera, [screen, behind], [light])


def test_a_ray_starts_in_the_medium_that_the_near_plane_cuts():
    tea = s.Cube(material=s.Boundary(), interior=s.Medium(sigma_a=1), transform=s.scale(9, 9, 1))
    camera = s.Camera((0, 0, 1), (0, 0, 0), projection="orthographic", near=0.75)
    np.testing.assert_allclose(image_of(camera, [tea], [s.Environment()]), np.exp(-0.75), 1e-4)


@pytest.mark.parametrize("integrator", ["pt", "light"])
def test_a_projector_throws_its_image_upright(integrator):
    pixels = 0.5 + NOISE[:2]
    light = s.Projector((0, 0, 0), (0, 0, -1), s.Bitmap(pixels, bilinear=False), 90, even=True)
    screen = s.Disk((0, 0, -1), 9, (0, 0, 1), material=s.Lambert(1))
    camera = s.Camera((0, 0, 5), (0, 0, 0), projection="orthographic", width=2)
    image = image_of(camera, [screen], [light], integrator=integrator, spp=20_000)
    # The light tracer's counts are binomial, so 4 % is over 5 sigma.
    np.testing.assert_allclose(image, pixels / np.pi, rtol=0.04)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"near": 2, "far": 1}, "far must be beyond near"),
        ({"width": 2}, "needs projection='orthographic'"),
        ({"projection": "orthographic", "aperture_radius": 1}, "must be 0 for an orthographic"),
        ({"projection": "equirectangular", "shift": (1, 0)}, "shift must be"),
    ],
)
def test_faulty_cameras_are_refused(options, message):
    with pytest.raises(rjmlt.SceneError, match=message):
        s.Camera(*POSE, **options)


def test_faulty_projectors_are_refused():
    with pytest.raises(rjmlt.SceneError, match="up must not be parallel"):
        s.Projector((0, 1, 0), (0, -1, 0), 1)
    with pytest.raises(rjmlt.SceneError, match="must be below 90"):
        s.SpotLight((0, 1, 0), (1, 0, 0), 1, outer_angle=90, image=1)


def test_camera_rays_hit_the_same_in_packets_as_one_by_one() -> None:
    """A pinhole's rays are traced as packets, and those of a lens are not, however small it is."""
    group = [s.Sphere((0, 0, 0), 0.2), s.Cube(transform=s.translate(0.3, 0, 0) @ s.scale(0.2))]
    shapes = [
        s.Quad(material=s.Lambert(0.3), transform=s.scale(3)),
        s.Sphere((-0.5, 0.2, 0), 0.3, material=s.Lambert((0.9, 0.2, 0.2))),
        s.Disk((0, 0.4, 0.3), 0.2, material=s.Transparency(s.Lambert(0.9), alpha=0.5)),
    ]
    copies = s.Instances(group, [s.translate(0.3, 0.2, z) @ s.scale(1, 1.5, 1) for z in (-0.5, 0)])

    def image(radius: float) -> np.ndarray:
        camera, film = s.Camera(*POSE, fov=70, aperture_radius=radius), s.Film((37, 29), "box")
        lights = [s.PointLight((1, 3, 2), 30)]
        scene = s.Scene(camera, shapes, lights, film, max_depth=3, instances=[copies])
        return rjmlt.render(scene, "pt", 2).image

    assert image(0).std() > 0.05
    assert image(0) == pytest.approx(image(1e-9), abs=1e-4)
