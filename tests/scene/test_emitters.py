"""Each shape and light of the table is the same to Python, to rays and to its samplers."""

from dataclasses import replace

import numpy as np
import pytest

import rjmlt
from rjmlt import sampling
from rjmlt import scene as s
from rjmlt.sampling._patches import Sphere, Warped
from rjmlt.scene._bounds import bounding_box
from tests.support.sampler_table import EMITTERS, lit_by

SHAPES = [name for name, emitter in EMITTERS.items() if isinstance(emitter, s.Shape)]
LIGHTS = [name for name in EMITTERS if name not in SHAPES]


def points_on(shape: s.Shape, count: int) -> tuple[sampling.LightPoint, np.ndarray]:
    sampler = sampling.LightPoint(lit_by(shape))
    return sampler, sampler.sample(np.random.default_rng(0).uniform(0.02, 0.98, (count, 3)))


@pytest.mark.parametrize("name", SHAPES)
def test_a_shape_has_the_area_and_the_bounds_that_python_gives_it(name: str) -> None:
    shape = EMITTERS[name]
    sampler, points = points_on(shape, 2000)
    low, high = bounding_box([shape])
    assert (np.abs(points[:, :3] - (low + high) / 2) <= (high - low) / 2 + 1e-6).all()
    # Each part is a light with a uniform density. Its last column tells the parts apart.
    densities = np.unique(sampler.pdf(points).round(12))
    chances = [np.isclose(sampler.pdf(points), density).mean() for density in densities]
    area = sum(chances / densities)
    assert area == pytest.approx(shape._area(), rel=1e-6 if len(densities) == 1 else 0.05)


@pytest.mark.parametrize("name", SHAPES)
def test_rays_meet_a_shape_at_its_sampled_points_and_along_their_normals(name: str) -> None:
    shape = replace(EMITTERS[name], emits_both_ways=False)
    step = 1e-3
    for point in points_on(shape, 8)[1]:
        # The middle of the unit square is the direction of the normal.
        normal = sampling.LightRay(lit_by(shape), point).sample([[0.5, 0.5]])[0]
        aside = np.cross(normal, (0.48, 0.6, 0.64))
        aside /= np.linalg.norm(aside)
        for w in normal, 0.8 * normal + 0.6 * aside, 0.8 * normal + 0.6 * np.cross(normal, aside):
            # A step across the normal stays on the surface, to first order.
            target = point[:3] + step / 10 * (w - (w @ normal) * normal)
            camera = s.Camera(target + step * w, target, up=(0.6, 0.64, 0.48))
            hit = sampling.Segment(s.Scene(camera, [shape]), -w).sample([[0.5] * 3])[0]
            assert hit == pytest.approx([step, 1], abs=step / 500)


@pytest.mark.parametrize("name", SHAPES)
def test_a_shape_has_the_tangents_of_its_uvs(name: str) -> None:
    """A height that grows with u and v tilts the normal against their gradients."""
    shape = replace(EMITTERS[name], emits_both_ways=False)
    if isinstance(shape, s.Mesh) and shape.uvs is None:
        shape = replace(shape, uvs=shape.positions[:, ::2] / 4 + 0.25)
    ramp = (np.arange(64) + 0.5) / 64
    heights = s.Bitmap(ramp + 2 * ramp[::-1, None], clamp=True)
    point = sampling.LightPoint(lit_by(shape)).sample([[0.3, 0.3, 0.6]])[0]
    normal = sampling.LightRay(lit_by(shape), point).sample([[0.5, 0.5]])[0]
    across = np.linalg.svd(normal[None])[2][1:]

    def seen(at: np.ndarray, aov: str, **surface: object) -> np.ndarray:
        camera = s.Camera(at + 1e-2 * normal, at, up=across[0], fov=1e-3)
        scene = s.Scene(camera, [replace(shape, **surface)], film=s.Film((1, 1), "box"))
        return rjmlt.render(scene, "pt", 1, aovs=[aov], threads=1).aovs[aov][0, 0]

    def height(at: np.ndarray) -> float:
        paint = replace(heights, scale=1 / 3)
        return 3 * float(seen(at, "albedo", material=s.Lambert(paint))[0])

    p, scale, step = point[:3], 0.05, 1e-3
    slope = sum(w * (height(p + step * w) - height(p - step * w)) / (2 * step) for w in across)
    tilted = seen(p, "normal", bump=s.Bump(heights, scale, absolute=True))
    np.testing.assert_allclose(tilted / (tilted @ normal), normal - scale * slope, atol=1e-3)


@pytest.mark.parametrize("name", LIGHTS)
def test_python_knows_which_lights_a_ray_can_see(name: str) -> None:
    patches = sampling.LightPoint(lit_by(EMITTERS[name])).measure._patches
    assert EMITTERS[name]._is_sky() == any(isinstance(patch, Sphere) for patch in patches)


def test_the_area_of_a_patch_is_measured_from_its_points() -> None:
    def crowded(u: np.ndarray) -> np.ndarray:
        return np.column_stack([3 * u[:, 0] ** 2, 2 * u[:, 1], 0 * u[:, 0]])

    chart = np.random.default_rng(0).uniform(0.1, 1, (100, 2))
    np.testing.assert_allclose(Warped(crowded, crowded).jacobian(chart), 12 * chart[:, 0], 1e-5)
