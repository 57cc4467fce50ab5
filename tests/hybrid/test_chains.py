"""How `rjmlt+` splits the light between its path tracer and its chains.

See `significance` for the statistics.
"""

import dataclasses
import functools

import numpy as np
import pytest

import rjmlt
from rjmlt import RJMLTPlus
from rjmlt import scene as s
from rjmlt._runtime.rendering import Rendering
from rjmlt._runtime.settings import Settings
from tests.support.exact_scenes import closed_furnace
from tests.support.markers import slow_except
from tests.support.mixed_scenes import MIXED, tiles
from tests.support.significance import CHANNELS, Cells, assert_agree, lengths, regions, renders

RUNS = 32


def cells(scene: rjmlt.Scene, integrator: object, samples: int) -> list[Cells]:
    results = renders(scene, integrator, runs=RUNS, samples=samples)
    return [regions(result) | lengths(result.stats.brightness) for result in results]


@functools.cache
def path_traced(name: str) -> list[Cells]:
    return cells(MIXED[name](), "pt", 16384)


@pytest.mark.parametrize("name", slow_except(MIXED, ["rough"]))
def test_the_chains_alone_give_the_image(name: str) -> None:
    """Long chains forget where they started, so only their own balance can keep the image right."""
    settings = RJMLTPlus(threshold=0, steps=4, chain_steps=256, jump=0.5)
    runs = cells(MIXED[name](), settings, 16384)
    assert_agree(runs, path_traced(name), detects=0.06, among=CHANNELS)


@pytest.mark.parametrize("view", slow_except(["direct", "in a mirror"], ["direct"]))
def test_reconnection_keeps_the_chains_in_balance(view: str) -> None:
    """A low wall lights a floor at a grazing angle, so the density of a bounce towards one of its
    points varies greatly over the image. Without jumps, chains that hit the wall keep doing so."""
    upright = s.translate(-1, 0.4, 0) @ s.rotate((0, 0, 1), -90) @ s.scale(0.8, 1, 2)
    shapes = [*tiles([s.Lambert()]), s.Quad(material=s.Null(), emission=1, transform=upright)]
    camera = s.Camera((0, 4, 0), (0, 0, 0), up=(0, 0, -1), fov=26)
    if view == "in a mirror":
        shapes.append(s.Disk((0, 2.5, 0), 0.7, (0, -1, 0), material=s.Mirror()))
        camera = s.Camera((0, 1, 0), (0, 2, 0), up=(0, 0, -1), fov=26)
    scene = s.Scene(camera, shapes, [], s.Film((8, 8), "box"), max_depth=3)

    def columns(integrator: object) -> list[Cells]:
        results = renders(scene, integrator, runs=RUNS, samples=16384)
        return [dict(enumerate(result.image.mean((0, 2)))) for result in results]

    chains = RJMLTPlus(threshold=0, steps=8, chain_steps=128, jump=0, tilt=1, partial_step=1)
    assert_agree(columns(chains), columns("pt"), detects=0.04)


@pytest.mark.parametrize("light", slow_except(["lamp", "sky"], ["sky"]))
def test_moving_a_caustics_light_point_keeps_the_chains_in_balance(light: str) -> None:
    """A floor is lit only by way of a mirror, so the density of a ray to one of the mirror's points
    varies greatly over the light. The tilt keeps chains on the light's side."""
    shapes, lights = [*tiles([s.Lambert(0.9)])], []
    if light == "lamp":
        beside = s.translate(-0.8, 0.7, 0) @ s.scale(1.2, 1, 1)
        shapes.append(s.Quad(material=s.Null(), emission=1, transform=beside))
        shapes.append(s.Disk((-0.2, 1, 0), 0.3, (0, -1, 0), material=s.Mirror()))
    else:
        shapes.append(s.Disk((-0.8, 0.5, 0), 0.5, (1, 0, 0), material=s.Mirror()))
        lights.append(s.Environment(1))
    camera = s.Camera((0.3, 0.9, 0), (0.3, 0, 0), up=(0, 0, -1), fov=70)
    scene = s.Scene(camera, shapes, lights, s.Film((8, 8), "box"), min_depth=3, max_depth=3)

    def columns(integrator: object, samples: int) -> list[Cells]:
        results = renders(scene, integrator, runs=RUNS, samples=samples)
        return [dict(enumerate(result.image.mean((0, 2)))) for result in results]

    chains = RJMLTPlus(threshold=0, steps=4, chain_steps=512, tilt=0.01, partial_step=1)
    assert_agree(columns(chains, 16384), columns("pt", 65536), detects=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        RJMLTPlus(threshold=0.3, steps=1, chain_steps=8, jump=0, tilt=0.01),
        RJMLTPlus(threshold=0.3, steps=1, chain_steps=32, partial_step=0, tilt=1, even_noise=False),
    ],
    ids=["short chains", "plain chains"],
)
def test_no_setting_changes_the_image(settings: RJMLTPlus) -> None:
    runs = cells(MIXED["specular"](), settings, 16384)
    assert_agree(runs, path_traced("specular"), detects=0.05, among=CHANNELS)


@pytest.mark.slow
def test_the_brightness_estimate_does_not_show_in_the_image() -> None:
    """The floor is many cells of the estimate wide, and thirty times brighter at one end."""
    floor = tiles([s.Lambert(albedo) for albedo in (0.03, 0.1, 0.3, 0.9)])
    camera = s.Camera((0, 1, 0), (0, 0, 0), up=(0, 0, -1), fov=90)
    scene = s.Scene(camera, floor, [s.Environment(1)], s.Film((64, 4), "box"), max_depth=2)
    results = renders(scene, RJMLTPlus(threshold=0.2, steps=2), runs=RUNS, samples=32768)
    strips = [dict(enumerate(r.image.reshape(4, 8, 8, 3).mean((0, 2, 3)))) for r in results]
    assert_agree(strips, dict(enumerate(np.repeat((0.03, 0.1, 0.3, 0.9), 2))), detects=0.04)


@pytest.mark.slow
def test_it_finds_a_caustic_that_a_path_tracer_cannot() -> None:
    """A point light reaches the floor only by way of a mirror."""
    mirror = s.Quad(material=s.Mirror(), transform=s.translate(0, 2, 0) @ s.scale(6))
    spot = s.SpotLight((0, 1, 0), (0, 1, 0), 10, 20, 25)
    camera = s.Camera((0, 1.5, 0), (0, 0, 0), up=(0, 0, -1), fov=60)
    scene = s.Scene(camera, [*tiles([s.Lambert()]), mirror], [spot], s.Film((8, 8)), max_depth=3)
    with (
        pytest.warns(rjmlt.SceneWarning, match="black"),
        pytest.warns(rjmlt.SceneWarning, match="100% of the image's light will be missing"),
    ):
        rjmlt.render(scene, "pt", 64)
    assert_agree(
        cells(scene, RJMLTPlus(steps=2), 65536),
        cells(scene, "light", 16384),
        detects=0.1,
        among=["mean"],
    )


def test_the_shortest_render_runs_chains_for_its_seeds() -> None:
    settings = RJMLTPlus(threshold=0, steps=1)
    result = rjmlt.render(closed_furnace().scene, settings, time=1e-9, resolution=(128, 128))
    assert result.stats.acceptance("small") > 0


def direct_light_noise(scene: rjmlt.Scene, integrator: object, spp: int) -> float:
    """The variance between seeds, relative to the squared pixel values."""
    samples = spp * int(np.prod(scene.film.resolution))
    images = np.array(renders(scene, integrator, runs=8, samples=samples))
    return float((images.var(0) / (images.mean(0) ** 2 + 0.01)).mean())


def test_a_highlight_that_the_pilot_misses_stays_with_the_path_tracer() -> None:
    """The first round's few chains would be noisier there than one light sample for each pixel."""
    gloss = s.Mix(s.Lambert(0.5), s.Conductor(eta=0, k=1, roughness=0.05), 0.5)
    camera = s.Camera((0, 1, 0), (0, 0, 0), up=(0, 0, -1), fov=90)
    floor, light = s.Quad(material=gloss, transform=s.scale(4)), s.PointLight((0, 1, 0), 3)
    scene = s.Scene(camera, [floor], [light], s.Film((128, 128), "box"), max_depth=2)
    assert direct_light_noise(scene, "rjmlt+", 1) < 1.2 * direct_light_noise(scene, "pt", 1)


def test_rare_direct_light_goes_to_the_chains() -> None:
    """Five lamps in six are hidden, so a light sample is six times a pixel's value or nothing."""
    camera = s.Camera((0, 1, 0), (0, 0, 0), up=(0, 0, -1), fov=30)
    places = [(9 * np.cos(turn), 9, 9 * np.sin(turn)) for turn in np.arange(6) * np.pi / 3]
    shapes = [s.Quad(material=s.Lambert(0.8), transform=s.scale(4))]
    shapes += [s.Sphere(place, 0.5, material=s.Null()) for place in places[1:]]
    lights = [s.PointLight(place, 900) for place in places]
    scene = s.Scene(camera, shapes, lights, s.Film((128, 128), "box"), max_depth=2)
    assert direct_light_noise(scene, "rjmlt+", 4) < 0.8 * direct_light_noise(scene, "pt", 4)


def test_the_first_free_flight_is_stratified() -> None:
    """Each sample either crosses the fog or adds nothing, so a pixel is off by one at most."""
    camera = s.Camera((0, 1, 0), (0, 0, 0), up=(0, 0, -1), fov=0.1, medium=s.Medium(sigma_s=1))
    lamp = s.Quad(material=s.Lambert(0), emission=1)
    scene = s.Scene(camera, [lamp], [], s.Film((8, 8), "box"), max_depth=1)
    image = rjmlt.render(scene, "pt", 256).image
    assert image == pytest.approx(np.exp(-1), abs=1 / 256)


def test_a_render_stopped_among_its_chains_is_normalised() -> None:
    """The callback raises at its second call, with a round of four million steps under way."""
    case = closed_furnace()
    settings = Settings.checked(RJMLTPlus(threshold=0, steps=64), resolution=(256, 256), threads=2)
    rendering = Rendering(case.scene, settings)
    rendering._renderer.advance(None, 0.0, 2, lambda samples: None)
    before = rendering.snapshot().stats.samples
    calls = []

    def stop(progress: rjmlt.Progress) -> None:
        calls.append(progress)
        if len(calls) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        rendering.advance(spp=64, report=stop)
    result = rendering.snapshot()
    assert result.stats.samples >= before > 0
    assert result.image.mean() == pytest.approx(case.image.mean(), rel=0.03)


@pytest.mark.slow
def test_it_beats_pt_and_rjmlt_ray_for_ray_behind_a_gap() -> None:
    """Errors are measured against a longer render by `rjmlt`, so lost light counts as error.

    The reference has two independent halves. The product of an image's differences from the two
    has the expectation of its squared error, free of the reference's own noise.
    """
    scene = dataclasses.replace(rjmlt.load_scene("gap"), film=s.Film((80, 50), "box"))
    halves = [rjmlt.render(scene, "rjmlt", 512, seed=seed).image for seed in (3, 4)]
    reference = np.mean(halves, axis=0)

    def error_times_rays(integrator: str, spp: int) -> float:
        results = [rjmlt.render(scene, integrator, spp, seed=seed) for seed in (1, 2)]
        images = np.array(results)
        if integrator == "rjmlt+":
            assert images.mean() == pytest.approx(reference.mean(), rel=0.1)
        squared = (images - halves[0]) * (images - halves[1])
        return np.mean(squared / (reference**2 + 0.01)) * results[0].stats.rays

    others = error_times_rays("pt", 64), error_times_rays("rjmlt", 64)
    assert error_times_rays("rjmlt+", 16) < 0.5 * min(others)
