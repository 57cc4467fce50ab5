"""The core's tasks, task results and checkpoints, under schedules that no cluster would repeat."""

import random
from typing import Any

import numpy as np
import pytest

import rjmlt
from tests.support.exact_scenes import closed_furnace
from tests.support.mixed_scenes import specular
from tests.support.significance import ALL, CHAINS
from tests.support.tasks import count_refusals, execute, maker

WIDTH, HEIGHT = 35, 19


def small(integrator: str) -> Any:
    return maker(specular(), integrator, resolution=(WIDTH, HEIGHT), filter="gaussian", max_depth=3)


def halfway(new: Any, stages: int) -> Any:
    """A renderer that has done so many stages, and then the middle one of three tasks."""
    renderer = new()
    for _ in range(stages):
        renderer.prepare(None)
        task_id, task = renderer.assign(1)
        renderer.merge(task_id, execute(new, task))
    renderer.prepare(None)
    renderer.assign(3)
    task_id, task = renderer.assign(2)
    renderer.merge(task_id, execute(new, task))
    return renderer


@pytest.mark.parametrize("integrator", ALL)
def test_lost_late_and_restored_work_gives_the_same_image(integrator: str) -> None:
    new, rng = small(integrator), random.Random(integrator)
    spp = 110 if integrator in CHAINS else 60
    renderer = new()
    for budget in (1, 2, 17, spp):
        assignments: list[Any] = []
        while renderer.prepare(budget):
            while len(assignments) < 3 and (assignment := renderer.assign(3 - len(assignments))):
                assignments.append(assignment)
            task_id, task = assignments.pop(rng.randrange(len(assignments)))
            fate = rng.random()
            if fate < 0.15:
                renderer.cancel(task_id)
            elif fate < 0.4:
                state, renderer, assignments = renderer.save(), new(), []
                renderer.restore(state)
            else:
                renderer.merge(task_id, execute(new, task))
        assert renderer.samples() == budget * WIDTH * HEIGHT

    alone = new()
    alone.advance(spp, None, 1, lambda _: None)
    np.testing.assert_allclose(renderer.image(), alone.image(), rtol=1e-4)
    stats, expected = renderer.stats(), alone.stats()
    assert stats.pop("brightness") == pytest.approx(expected.pop("brightness"), rel=1e-9)
    assert stats == expected


@pytest.mark.parametrize(
    ("integrator", "stages"),
    [("pt", 20), ("bdpt", 20), ("rjmlt", 3), (rjmlt.RJMLTPlus(threshold=0, steps=8), 4)],
)
def test_an_image_with_tasks_outstanding_is_normalised(integrator: Any, stages: int) -> None:
    case = closed_furnace()
    image = halfway(maker(case.scene, integrator, resolution=(48, 48)), stages).image()
    assert image.mean() == pytest.approx(case.image.mean(), rel=0.03)


@pytest.mark.parametrize("integrator", ["pt", "rjmlt", "rjmlt+"])
def test_a_task_is_merged_at_most_once(integrator: str) -> None:
    new = small(integrator)
    renderer = new()
    renderer.prepare(4)
    (kept, task), (cancelled, other) = renderer.assign(2), renderer.assign(1)
    result = execute(new, task)
    renderer.merge(kept, result)
    renderer.cancel(cancelled)
    before = renderer.save()
    for task_id, late in ((kept, result), (cancelled, execute(new, other))):
        with pytest.raises(ValueError, match="task is unknown"):
            renderer.merge(task_id, late)
    np.testing.assert_equal(renderer.save(), before)


def test_a_bad_result_keeps_the_render_from_being_saved() -> None:
    new = small("bdpt")
    renderer = new()
    renderer.prepare(4)
    task_id, task = renderer.assign(1)
    result = execute(new, task)
    with pytest.raises(ValueError, match="too soon"):
        renderer.merge(task_id, result | {"sums_reals": result["sums_reals"][:-1]})
    with pytest.raises(RuntimeError, match="failed earlier"):
        renderer.save()


@pytest.mark.parametrize(
    ("integrator", "stages"),
    [("bdpt", 1), ("pssmlt", 3), ("rjmlt", 2), ("rjmlt", 3), ("rjmlt+", 3), ("rjmlt+", 4)],
)
def test_no_state_or_task_crashes_the_core(integrator: str, stages: int) -> None:
    new, rng = small(integrator), random.Random(stages)
    source = halfway(new, stages)
    state, (_, task) = source.save(), source.assign(1)
    assert 0 < count_refusals(new, state, task, rng, 80) < 80
