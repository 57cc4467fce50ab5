"""Next-event estimation finds all the light at a point, and favours what matters there."""

import numpy as np
import pytest

from rjmlt import sampling
from rjmlt import scene as s
from tests.support.sampler_table import PANEL, direct_light, lit_by


def numbers(count: int = 4000) -> np.ndarray:
    return np.random.default_rng(0).random((count, 3))


@pytest.mark.parametrize("angle", [90, 20, 0.5])
def test_no_triangle_that_faces_the_receiver_is_culled(angle: float) -> None:
    rng = np.random.default_rng(1)
    # A rough sheet, so that the nodes' normal cones are narrow enough to cull.
    centers = rng.uniform(-1, 1, (300, 1, 3)) * (1, 0.05, 1)
    corners = centers + rng.normal(0, 0.05, (300, 3, 3)) * (1, 0.2, 1)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    corners[normals[:, 1] < 0] = corners[normals[:, 1] < 0, ::-1]
    triangles = np.arange(900).reshape(-1, 3)
    scene = lit_by(s.Mesh(corners.reshape(-1, 3), triangles, emission=1, emission_angle=angle))
    points = sampling.LightPoint(scene).sample(numbers(300))
    culled = 0
    for point, distance in zip(points, np.geomspace(1e-3, 100, len(points)), strict=True):
        # The first number is near its end, so the ray is at the edge of the emitter's cone.
        direction = sampling.LightRay(scene, point).sample([[0.9999, rng.random()]])[0]
        densities = sampling.LightPoint(scene, point[:3] + distance * direction).pdf(
            [point, *points]
        )
        assert densities[0] > 0
        culled += (densities == 0).sum()
    assert culled > 0


def test_a_spot_is_sampled_inside_its_cone_and_not_behind_it() -> None:
    lights = [s.SpotLight((0, 0, 0), (0, 1, 0), 1, 5, 10), s.PointLight((0, 5, 0), 1)]
    edge = np.array([np.sin(np.radians(9.999)), np.cos(np.radians(9.999)), 0])
    assert direct_light(lights, edge).pdf([[0, 0, 0, 0]])[0] > 0.5
    assert direct_light(lights, -edge).pdf([[0, 0, 0, 0]])[0] == 0


def test_the_bvh_picks_among_many_lights_almost_by_their_irradiance() -> None:
    rng = np.random.default_rng(2)
    positions, powers = rng.uniform(-50, 50, (1000, 3)) * (1, 0, 1), rng.lognormal(size=1000)
    lights = [s.PointLight(p, power) for p, power in zip(positions, powers, strict=True)]
    receiver = np.array([3, 1, -7])
    shares = powers / ((positions - receiver) ** 2).sum(1)
    shares /= shares.sum()
    points = np.column_stack([positions, np.arange(1000)])

    def relative_variance(sampler: sampling.LightPoint) -> float:
        probabilities = sampler.pdf(points)
        assert probabilities.sum() == pytest.approx(1)
        return float((shares**2 / probabilities).sum() - 1)

    assert relative_variance(sampling.LightPoint(lit_by(*lights))) > 10
    assert relative_variance(direct_light(lights, receiver)) < 2


def test_the_sign_of_the_normal_does_not_matter() -> None:
    lights = [PANEL, s.PointLight((1, 4, 0), 1), s.PointLight((0, 2, 1), 1)]
    up, down = (direct_light(lights, (0, 3, 0), (0, sign, 0)) for sign in (1, -1))
    np.testing.assert_array_equal(up.sample(numbers()), down.sample(numbers()))


@pytest.mark.parametrize("height", [0.5, 0.02, 0.002])
@pytest.mark.parametrize("triangles", [[(0, 2, 1)], [(0, 2, 1), (0, 3, 2)]])
def test_a_near_emitter_is_uniform_in_solid_angle(triangles: list, height: float) -> None:
    mesh = s.Mesh([(0, 0, 0), (1, 0, 0), (1, 0, 2), (0, 0, 2)], triangles, emission=1)
    receiver = np.array([0.7, height, 0.4])
    sampler = direct_light([mesh], receiver)
    points = sampler.sample(numbers())
    distances = np.linalg.norm(points[:, :3] - receiver, axis=1)
    by_solid_angle = sampler.pdf(points) * distances**3 / height
    np.testing.assert_allclose(by_solid_angle, by_solid_angle[0], rtol=1e-6)
    np.testing.assert_allclose(sampler.invert(points)[:, 1:], numbers()[:, 1:], atol=1e-6)


def test_compensation_favours_a_maps_bright_part_and_keeps_the_rest() -> None:
    sky = s.Environment(s.Bitmap(np.array([[1.0, 1, 1, 5]]), bilinear=False))
    directions = sampling.LightPoint(lit_by(sky)).sample(numbers())
    ratios = direct_light([sky], (0, 0, 0)).pdf(directions)
    ratios /= sampling.LightPoint(lit_by(sky)).pdf(directions)
    assert 0.125 <= ratios.min() < 0.5
    assert ratios.max() > 1.3


def test_a_large_smooth_map_gets_a_coarse_table_and_a_small_sun_keeps_a_fine_one() -> None:
    def densities(texels: np.ndarray) -> int:
        """How many densities the directions around the horizon have."""
        angle = (np.arange(512) + 0.5) / 512 * 2 * np.pi
        around = np.column_stack([np.cos(angle), np.full(512, 1e-3), np.sin(angle), 0 * angle])
        sampler = direct_light([s.Environment(s.Bitmap(texels, bilinear=False))], (0, 0, 0))
        return len(np.unique(sampler.pdf(around).round(9)))

    ramp = np.tile(np.linspace(1, 2, 512), (256, 1))
    sunny = ramp.copy()
    sunny[100, 100] = 1e5
    assert densities(ramp) == 128
    assert densities(sunny) == 512


def test_a_normal_needs_a_receiver() -> None:
    with pytest.raises(ValueError, match="needs a receiver"):
        sampling.LightPoint(lit_by(PANEL), normal=(0, 1, 0))
