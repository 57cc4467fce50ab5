"""Each stage of `rjmlt+` can be threaded, distributed, saved and stopped, with photons at work.

The tests step through the first stages, whatever their sizes. These hold several rounds, and so
several light passes, camera passes with adaptive sampling, and sets of chains.
"""

import functools
import random
from typing import Any, NamedTuple

import numpy as np
import pytest

import rjmlt
from tests.support.caustic_scenes import point_over_water, pool, sun_over_water
from tests.support.tasks import count_refusals, execute, maker

STAGES = 11
# Photons bring the point's light. The wide sun's is split between the path tracer and the chains.
CASE = pool(point_over_water(), sun_over_water(20), side=40)
SETTINGS = rjmlt.RJMLTPlus(threshold=2, steps=1, chain_steps=16)
new = maker(CASE.scene, SETTINGS)


class Halfway(NamedTuple):
    """A render in the middle of a stage, and a task with some of the stage's other units."""

    state: dict[str, Any]
    image: np.ndarray
    samples: int
    task: dict[str, Any]


@functools.cache
def stages() -> list[Halfway]:
    """Renders by tasks, and stops in each stage when only the second of its tasks is done."""
    renderer, stops = new(), []
    for _ in range(STAGES):
        renderer.prepare(None)
        first, second = renderer.assign(3), renderer.assign(2)
        renderer.merge(second[0], execute(new, second[1]))
        stops.append(Halfway(renderer.save(), renderer.image(), renderer.samples(), first[1]))
        for task_id, task in filter(None, (first, renderer.assign(1))):
            renderer.merge(task_id, execute(new, task))
    return stops


def finished(renderer: Any, threads: int) -> Any:
    """Renders on to somewhat past the last of the `stages`."""
    renderer.advance(
        stages()[-1].samples // CASE.image[..., 0].size + 7, None, threads, lambda _: None
    )
    return renderer


@functools.cache
def alone() -> Any:
    return finished(new(), 1)


def assert_same(renderer: Any) -> None:
    np.testing.assert_allclose(renderer.image(), alone().image(), rtol=1e-4)
    stats, expected = renderer.stats(), alone().stats()
    assert stats.pop("brightness") == pytest.approx(expected.pop("brightness"), rel=1e-9)
    assert stats == expected


def test_photons_and_chains_are_at_work_for_several_rounds() -> None:
    assert alone().image().mean() == pytest.approx(CASE.image.mean(), rel=0.1)
    assert sum(alone().stats()["proposed"]["small"]) > 10_000
    assert len({stop.samples for stop in stages()}) > 4


@pytest.mark.parametrize("threads", [2, 5])
def test_threads_do_not_matter(threads: int) -> None:
    assert_same(finished(new(), threads))


@pytest.mark.parametrize("stage", range(STAGES))
def test_tasks_and_a_resume_in_any_stage_give_the_same_image(stage: int) -> None:
    renderer = new()
    renderer.restore(stages()[stage].state)
    np.testing.assert_allclose(renderer.image(), stages()[stage].image, rtol=1e-6)
    assert_same(finished(renderer, 2))


def test_an_image_from_any_stage_is_normalised() -> None:
    """That is, after the two stages of the pilot and the first two of the first round."""
    whole = [stop.image for stop in stages() if stop.image.any(axis=2).mean() > 0.99]
    assert len(whole) >= STAGES - 4
    for image in whole:
        assert image.mean() == pytest.approx(CASE.image.mean(), rel=0.06)


@pytest.mark.slow
@pytest.mark.parametrize("stage", range(STAGES - 3, STAGES))
def test_no_state_or_task_crashes_the_core(stage: int) -> None:
    stop = stages()[stage]
    assert 0 < count_refusals(new, stop.state, stop.task, random.Random(stage), 80) < 80
