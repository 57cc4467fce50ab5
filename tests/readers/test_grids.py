"""Heterogeneous media in scene files. `test_against_mitsuba` compares their images."""

import gzip
import struct
from pathlib import Path

import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from tests.support import mitsuba_xml as x

VALUES = np.arange(24).reshape(2, 3, 4, 1) / 32
VOL = x.vol(VALUES, (1, 2, 3, 2, 4, 7))
FILE = x.volume("gridvolume", filename="a.vol")


@pytest.fixture
def mitsuba(tmp_path):
    def load(data=VOL, version="3.0.0", kind="heterogeneous", **fields):
        (tmp_path / "a.vol").write_bytes(data)
        medium = x.medium(kind, **(fields or {"sigma_t": FILE}))
        parts = x.shape("cube", interior=medium), x.integrator("volpath"), x.emitter("constant")
        (tmp_path / "a.xml").write_text(x.scene(*parts, x.sensor("perspective"), version=version))
        return rjmlt.load_scene(tmp_path / "a.xml").shapes[0].interior

    return load


@pytest.fixture
def pbrt(tmp_path):
    def load(kind, parameters, density=VALUES):
        numbers = " ".join(map(str, np.ravel(density)))
        (tmp_path / "a.pbrt").write_text(f"""Integrator "volpath" WorldBegin LightSource "infinite"
            AttributeBegin Translate 10 0 0
            MakeNamedMedium "m" "string type" "{kind}" "integer nx" 4 "integer ny" 3 "integer nz" 2
                "float density" [{numbers}] {parameters}
            AttributeEnd MediumInterface "m" "" Shape "sphere"
            {"WorldEnd" * (kind == "heterogeneous")}""")
        return rjmlt.load_scene(tmp_path / "a.pbrt").shapes[0].interior

    return load


def corners(grid):
    return [(grid.transform @ (side, side, side, 1))[:3].tolist() for side in (-0.5, 0.5)]


@pytest.mark.parametrize(
    ("data", "scale"),
    [
        (VOL, 1),
        (gzip.compress(VOL, mtime=0), 1),
        (VOL + b"\r\n", 1),
        (x.vol(VALUES, encoding=2), 1),
        (x.vol(VALUES * 32, encoding=3), 32 / 255),
    ],
    ids=["float32", "gzipped", "line end", "float16", "uint8"],
)
def test_a_vol_file_fills_the_unit_cube(mitsuba, data, scale):
    grid = mitsuba(data).density
    np.testing.assert_allclose(grid.values, VALUES * scale, rtol=1e-6)
    assert corners(grid) == [[0, 0, 0], [1, 1, 1]]


def test_mitsuba_0_6_puts_values_on_the_faces_of_the_files_box(mitsuba):
    albedo = x.volume("constvolume", value=x.spectrum(0.5))
    medium = mitsuba(version="0.6.0", density=FILE, albedo=albedo, scale=4.0, method="woodcock")
    assert (medium.sigma_a, medium.sigma_s) == ((2, 2, 2), (2, 2, 2))
    assert (medium.density.border, corners(medium.density)) == ("samples", [[1, 2, 3], [2, 4, 7]])
    moved = x.volume("gridvolume", filename="a.vol", min=[0, 0, 0], max=[2, 2, 2])
    medium = mitsuba(version="0.6.0", density=moved, albedo=albedo)
    assert corners(medium.density) == [[0, 0, 0], [2, 2, 2]]


def test_smoke_may_be_scaled_to_nothing(mitsuba):
    assert mitsuba(sigma_t=FILE, scale=0.0) == s.Medium()


def test_values_out_of_range_are_repaired_with_a_warning(mitsuba):
    with pytest.warns(rjmlt.SceneWarning, match="negative and NaN values in the grid become 0"):
        grid = mitsuba(x.vol([[[[-1], [np.nan], [2]]]])).density
    assert grid.values.ravel().tolist() == [0, 0, 2]
    with pytest.warns(rjmlt.SceneWarning, match="an albedo above 1 becomes 1"):
        assert mitsuba(x.vol(VALUES * 2), albedo=FILE).albedo.values.max() == 1


def test_an_albedo_is_not_tiled(mitsuba):
    half = x.transform(scale=0.5)
    tiles = x.volume("gridvolume", filename="a.vol", wrap_mode="repeat", to_world=half)
    with pytest.warns(rjmlt.SceneWarning, match="reaches beyond this grid"):
        mitsuba(albedo=tiles)
    mitsuba(sigma_t=tiles, albedo=tiles)


def with_word(index, value):
    return VOL[: 4 * index] + struct.pack("<i", value) + VOL[4 * index + 4 :]


BROKEN = {
    "does not start with 'VOL'": b"",
    "is an OpenVDB file": b" BDV\0\0\0\0",
    "20 bytes cannot hold its header": VOL[:20],
    "has the version 2": b"VOL\2" + VOL[4:],
    "has the encoding 4": with_word(1, 4),
    "has no voxels: its size is -4 x 3 x 2": with_word(2, -4),
    "has 6 channels": with_word(5, 6),
    "is cut short: 4 x 3 x 2 x 1 values of float32 take 96 bytes, but it has 95": VOL[:-1],
    "is cut short: 2147483647 x 3": with_word(2, 2**31 - 1),
    "is too long": VOL[:48] + VALUES.tobytes(),
    r"finite in single precision, but \[0, 0, 0, 0\] is inf": x.vol([[[[np.inf]]]]),
}


@pytest.mark.parametrize("message", BROKEN)
def test_a_broken_vol_file_is_refused(mitsuba, message):
    with pytest.raises(rjmlt.SceneError, match=rf"a\.xml: line \d+.*{message}"):
        mitsuba(BROKEN[message])


def test_a_grid_needs_a_box_and_a_heterogeneous_medium(mitsuba):
    boxed = x.volume("gridvolume", filename="a.vol", use_grid_bbox=True)
    with pytest.raises(rjmlt.SceneError, match="has no volume"):
        mitsuba(x.vol(VALUES, [0] * 6), sigma_t=boxed)
    with pytest.raises(rjmlt.SceneError, match="needs a 'heterogeneous' medium"):
        mitsuba(kind="homogeneous")


def test_a_vol_file_by_itself_fills_its_box(tmp_path):
    (tmp_path / "a.vol").write_bytes(VOL)
    assert corners(s.Grid.from_file(tmp_path / "a.vol")) == [[1, 2, 3], [2, 4, 7]]


# Written by OpenVDB 13. Each float grid has 1 to 24 in 4 x 3 x 2 voxels from the index (6, -3, 0).
VDB = Path(__file__).parents[1] / "data" / "grids.vdb.gz"
INDEX_TO_WORLD = {
    "density": s.scale(0.25),
    "moved": s.translate(5, 6, 7) @ s.scale(2),
    "stretched": s.translate(5, 6, 7) @ s.scale(2, 1, 3),
    "turned": s.translate(5, 6, 7) @ s.rotate((0, 0, 1), 90) @ s.scale(2, 1, 3),
}


@pytest.mark.parametrize("name", INDEX_TO_WORLD)
def test_each_voxel_of_an_openvdb_grid_is_in_its_place(name):
    grid = s.Grid.from_file(VDB, name)
    values = grid.values[..., 0]
    assert (grid.border, values[values > 0].tolist()) == ("samples", list(range(1, 25)))
    in_cube = (np.argwhere(values) / np.subtract(values.shape, 1) - 0.5)[:, ::-1]
    indices = np.argwhere(np.ones((2, 3, 4)))[:, ::-1] + (6, -3, 0)
    np.testing.assert_allclose(
        np.insert(in_cube, 3, 1, axis=1) @ grid.transform.T,
        np.insert(indices, 3, 1, axis=1) @ INDEX_TO_WORLD[name].T,
        atol=1e-9,
    )


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("densty", "has no grid 'densty'.*'density'"),
        ("distance", "is it a level set"),
        ("velocity", "must hold floats"),
    ],
)
def test_other_openvdb_grids_are_refused(name, message):
    with pytest.raises(rjmlt.SceneError, match=rf"grids\.vdb\.gz.*{message}"):
        s.Grid.from_file(VDB, name)


TILES = VDB.with_name("tiles.vdb.gz")  # Also written by OpenVDB 13.


@pytest.mark.parametrize("name", ["density", "half", "instance"])
def test_tiles_of_each_size_fill_their_voxels(name):
    expected = np.zeros((138, 130, 154), np.float32)  # From the index (-129, -1, -129).
    expected[1:129, 1:129, 1:129] = 0.5
    expected[113:121, 1:9, 113:121] = 0.25
    expected[129:137, 9:17, 137:153] = 2
    expected[136, 4, 131] = 3
    grid = s.Grid.from_file(TILES, name)
    np.testing.assert_array_equal(grid.values[..., 0], expected)
    np.testing.assert_allclose(corners(grid), [(-129, -1, -129), (24, 128, 8)])


def test_tiles_count_towards_the_limit_of_voxels():
    assert np.count_nonzero(s.Grid.from_file(VDB, "tiled").values) == 536
    with pytest.raises(rjmlt.SceneError, match="spans 4096 x 4096 x 4096 voxels"):
        s.Grid.from_file(TILES, "huge")


def test_a_cut_openvdb_file_is_refused(tmp_path):
    (tmp_path / "a.vdb").write_bytes(gzip.decompress(VDB.read_bytes())[:5000])
    with pytest.raises(rjmlt.SceneError, match=r"a\.vdb: is damaged"):
        s.Grid.from_file(tmp_path / "a.vdb")


GREY = '"rgb sigma_a" [1 1 1] "rgb sigma_s" [2 2 2] "float scale" 2'


@pytest.mark.parametrize("kind", ["heterogeneous", "uniformgrid"])
def test_a_pbrt_grid_is_placed_where_it_is_defined(pbrt, kind):
    medium = pbrt(kind, f'{GREY} "point3 p0" [1 2 3] "point3 p1" [2 4 7]')
    assert (medium.sigma_a, medium.sigma_s) == ((2, 2, 2), (4, 4, 4))
    assert (medium.density.border, corners(medium.density)) == ("zero", [[11, 2, 3], [12, 4, 7]])
    np.testing.assert_array_equal(medium.density.values, VALUES)


@pytest.mark.parametrize(("kind", "step"), [("heterogeneous", -1), ("uniformgrid", 1)])
def test_swapped_corners_mirror_the_grid_only_in_pbrt_v3(pbrt, kind, step):
    grid = pbrt(kind, f'{GREY} "point3 p1" [-1 1 1]').density
    assert corners(grid) == [[9, 0, 0], [10, 1, 1]]
    np.testing.assert_array_equal(grid.values, VALUES[:, :, ::step])


@pytest.mark.parametrize(
    ("kind", "parameters", "message"),
    [
        ("uniformgrid", '"float temperature" [1 2]', "'temperature' is ignored"),
        ("uniformgrid", '"rgb Le" [1 1 1] "float Lescale" [0 1]', "'Le' is ignored"),
        ("heterogeneous", '"rgb sigma_a" [1 2 3]', "pbrt-v3 gives all that of red"),
    ],
)
def test_what_a_pbrt_grid_loses_is_named(pbrt, kind, parameters, message):
    with pytest.warns(rjmlt.SceneWarning, match=message):
        pbrt(kind, parameters)


def test_a_pbrt_grid_must_have_its_size(pbrt):
    with pytest.raises(rjmlt.SceneError, match=r"line 4.*4 x 3 x 2 takes 24 numbers, not 2"):
        pbrt("uniformgrid", "", [1, 2])
