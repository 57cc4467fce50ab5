"""Fixtures that load a Mitsuba scene from its parts."""

import pytest

import rjmlt
from rjmlt._readers.material_math import front_of
from tests.support import mitsuba_xml as x
from tests.support.mitsuba_xml import (
    emitter,
    shape,
)

OLD = "0.5.0"
VIEW = x.sensor("perspective", fov=40.0, to_world=x.look_at((0, 0, 9)))
SKY = emitter("constant")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mitsuba")
    x.write_assets(folder)
    return folder


@pytest.fixture
def load(folder):
    def load(*parts, version="3.0.0", **options):
        view = [] if any(part.startswith("<sensor") for part in parts) else [VIEW]
        (folder / "scene.xml").write_text(x.scene(*parts, *view, SKY, version=version))
        return rjmlt.load_scene(folder / "scene.xml", **options)

    return load


@pytest.fixture
def material(load):
    return lambda xml, version=OLD: front_of(
        load(shape("sphere", xml), version=version).shapes[0].material
    )
