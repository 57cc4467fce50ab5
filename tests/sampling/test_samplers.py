"""Every sampler agrees with its density and its inverse."""

import re
from pathlib import Path

import numpy as np
import pytest

from rjmlt import sampling
from rjmlt import scene as s
from rjmlt._native import core
from rjmlt.scene._compile.wrappers import FoldedReflection, MappedNormal, SolidFace
from rjmlt.scene._shapes import Round
from tests.support.markers import slow_except
from tests.support.sampler_table import EMITTERS, MODELS, SAMPLERS, WARPS, lit_by

CORE_SOURCES = Path(__file__).parents[2] / "cpp"

every_fifth_is_quick = pytest.mark.parametrize(
    "row", slow_except(SAMPLERS, SAMPLERS[::5]), ids=lambda row: row.name
)


def public_subclasses(module, base):
    public = (getattr(module, name) for name in module.__all__)
    return {cls for cls in public if isinstance(cls, type) and issubclass(cls, base)} - {base}


@pytest.fixture(scope="module", params=SAMPLERS, ids=lambda row: row.name)
def sampler(request):
    return request.param.make()


def test_the_table_has_every_model():
    assert {model._kind for model in MODELS.values()} == set(core.material_kinds())
    classes = public_subclasses(s, s.Material) | public_subclasses(s, s.PhaseFunction)
    internal = {FoldedReflection, MappedNormal, SolidFace}
    assert {type(model) for model in MODELS.values()} == classes | internal


def test_the_table_has_every_light_and_shape():
    classes = public_subclasses(s, s.Light) | public_subclasses(s, s.Shape)
    assert {type(emitter) for emitter in EMITTERS.values()} == classes
    for base, kinds in (s.Light, core.light_kinds()), (Round, core.shape_kinds()):
        rows = (emitter for emitter in EMITTERS.values() if isinstance(emitter, base))
        assert {model.kind for row in rows for model in row._models()} == set(kinds)


def test_the_table_has_every_warp():
    assert set(WARPS) == set(sampling.Warp.names())


def test_every_warp_in_the_sources_is_bound():
    if not CORE_SOURCES.is_dir():
        pytest.skip("the C++ sources are not beside the tests")
    text = (CORE_SOURCES / "sampling" / "warps.h").read_text()
    structs = re.findall(r"^(?:struct|class) (\w+)", text, re.MULTILINE)
    assert structs
    names = {re.sub(r"(?<!^)([A-Z])", r"_\1", name).lower() for name in structs}
    assert names <= set(sampling.Warp.names())


def test_the_table_has_every_class_of_sampler():
    classes = {cls for cls in public_subclasses(sampling, object) if hasattr(cls, "pdf")}
    assert {type(row.make()) for row in SAMPLERS} >= classes - {sampling.Sampler}


def test_round_trip(sampler):
    sampling.check_round_trip(sampler, samples=3000)


@every_fifth_is_quick
def test_density(row):
    sampling.check_density(row.make(), samples=40_000)


def test_jacobian(sampler):
    sampling.check_jacobian(sampler, samples=40)


@every_fifth_is_quick
def test_uniform_inverse(row):
    sampling.check_uniform_inverse(row.make(), samples=40_000)


@pytest.mark.parametrize("name", EMITTERS)
def test_picking_a_point_on_a_light_never_fails(name):
    points = sampling.LightPoint(lit_by(EMITTERS[name]))
    assert (points.pdf(points.sample(np.random.default_rng(0).random((1000, 3)))) > 0).all()
