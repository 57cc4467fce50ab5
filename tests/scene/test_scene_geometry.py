"""Corners of the scene's geometry that have exact answers: sheets, scale, shift and media."""

import dataclasses

import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from tests.support.exact_scenes import disk, from_above, lit_floor
from tests.support.significance import assert_agree, regions, renders

SQUARE = np.array([[-1, 0, -1], [-1, 0, 1], [1, 0, 1], [1, 0, -1]])


@pytest.mark.parametrize("integrator", ["pt", "light", "rjmlt"])
@pytest.mark.parametrize(("thickness", "passed"), [(0, 0.25), (0.002, 0.5)])
def test_close_layers_of_a_sheet_count_once(
    thickness: float, passed: float, integrator: str
) -> None:
    curtain = s.Mesh(
        np.vstack([2 * SQUARE + (0, height, 0) for height in (0.5, 0.501)]),
        [[0, 1, 2], [0, 2, 3], [4, 5, 6], [4, 6, 7]],
        material=s.Transparency(s.Null(), 0.5),
        sheet_thickness=thickness,
    )
    lamp = s.Quad(material=s.Null(), emission=1, transform=s.scale(2.1))
    case = from_above([lamp, curtain], [], lambda _: np.array(passed), 3)
    results = renders(case.scene, integrator, runs=20, samples=16384)
    assert_agree([regions(r) for r in results], regions(case.image), detects=0.04, among=["mean"])


def test_a_vast_floor_is_lit_like_a_small_one() -> None:
    case = lit_floor(disk())
    floor, lamp = case.scene.shapes
    vast = dataclasses.replace(floor, transform=s.scale(1e6))
    results = renders(
        dataclasses.replace(case.scene, shapes=[vast, lamp]), "pt", runs=20, samples=4096
    )
    assert_agree([regions(result) for result in results], regions(case.image), detects=0.04)


def test_a_shift_moves_the_view_right_and_up() -> None:
    case = lit_floor(disk())
    camera = dataclasses.replace(case.scene.camera, shift=(0.25, 0.5))
    image = rjmlt.render(dataclasses.replace(case.scene, camera=camera), "pt", 4096).image
    np.testing.assert_allclose(image[2:, :3], case.image[:2, 1:], rtol=0.01)


def fog_box(size: float) -> s.Shape:
    return s.Cube(material=s.Boundary(), interior=s.Medium(sigma_s=0.5), transform=s.scale(size))


def test_the_sun_reaches_fog_between_walls() -> None:
    """The fog fills the yard up to its walls, so a walk from the sun may meet them together."""
    turns = [s.rotate((1, 0, 0), angle) for angle in (0, 90, 270)]
    turns += [s.rotate((0, 0, 1), angle) for angle in (90, 270)]
    walls = [s.Quad(transform=turn @ s.translate(0, -1, 0) @ s.scale(2)) for turn in turns]
    camera = s.Camera((0, 3, 0.1), (0, 0, 0))
    sun = s.DirectionalLight((0.2, 1, 0.1), 1)
    scene = s.Scene(camera, [*walls, fog_box(2.1)], [sun], s.Film((4, 4)), max_depth=6)
    assert_agree(
        *(
            [regions(result) for result in renders(scene, integrator, runs=20, samples=8192)]
            for integrator in ("light", "pt")
        ),
        detects=0.08,
        among=["mean"],
    )


def test_brightness_supplied_for_a_length_without_light_adds_nothing() -> None:
    scene = lit_floor(disk()).scene
    result = rjmlt.render(scene, rjmlt.RJMLT(brightness=(0, 3, 2)), 1024)
    assert result.image.mean() == pytest.approx(2, rel=1e-4)


def test_an_image_too_large_for_memory_is_refused() -> None:
    with pytest.raises(ValueError, match="in parts with a crop"):
        rjmlt.render(lit_floor(disk()).scene, "pt", 1, resolution=(65536, 4097))
