"""The paper's 1D experiment: the two correct chains converge, and the two broken ones do not."""

import io
import sys

import numpy as np
import pytest
from scipy import stats

from rjmlt.analysis import Experiment1D, experiment_1d
from rjmlt.analysis._experiment_1d import chains

# The chance, over seeds, that a correct chain fails one test of one histogram. Chains are
# independent, so each bin's error is normal; the rate is shared among the bins (Bonferroni).
FALSE_ALARM_RATE = 1e-4


@pytest.fixture(scope="module")
def experiment() -> Experiment1D:
    return experiment_1d(chains=2048, steps=500, bins=10, seed=1)


def p_value(experiment: Experiment1D, chain: str, histogram: str) -> float:
    """The p-value of the hypothesis that the histogram converges to its exact values."""
    found = experiment.histograms[chain]
    if histogram == "density":
        z = (found.density - experiment.target) / found.density_error
    else:
        z = (found.usage - experiment.mis_weights) / found.usage_error
    return float(2 * stats.norm.sf(np.abs(z).max()) * z.size)


@pytest.mark.parametrize("histogram", ["density", "usage"])
@pytest.mark.parametrize("chain", ["mmlt", "rjmlt"])
def test_correct_chains_converge(experiment: Experiment1D, chain: str, histogram: str) -> None:
    assert p_value(experiment, chain, histogram) > FALSE_ALARM_RATE


@pytest.mark.parametrize("histogram", ["density", "usage"])
@pytest.mark.parametrize("chain", ["no-jacobian", "fixed-point"])
def test_broken_chains_do_not(experiment: Experiment1D, chain: str, histogram: str) -> None:
    assert p_value(experiment, chain, histogram) < FALSE_ALARM_RATE


def test_histograms_are_normalised(experiment: Experiment1D) -> None:
    widths = np.diff(experiment.edges)
    assert experiment.target @ widths == pytest.approx(1)
    np.testing.assert_allclose(experiment.mis_weights.sum(axis=0), 1)
    for histograms in experiment.histograms.values():
        assert histograms.density @ widths == pytest.approx(1)
        np.testing.assert_allclose(histograms.usage.sum(axis=0), 1)


@pytest.mark.parametrize("technique", range(3), ids=chains.TECHNIQUES)
def test_an_inverse_leads_back_to_the_position(technique: int) -> None:
    x, choice, place = np.random.default_rng(0).random((3, 1000))
    states = chains.invert(x, np.full(1000, technique), choice, place)
    assert (chains.technique(states) == technique).all()
    np.testing.assert_allclose(chains.sample(states), x, atol=1e-9)


def test_the_seed_decides_the_outcome() -> None:
    first, again, other = (
        experiment_1d(chains=8, steps=20, seed=seed).histograms["rjmlt"].density
        for seed in (3, 3, 4)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_the_figure_has_two_histograms_per_chain_even_with_empty_bins() -> None:
    sparse = experiment_1d(chains=2, steps=1)
    assert np.isnan(sparse.histograms["mmlt"].usage).any()
    figure = sparse.plot()
    figure.savefig(io.BytesIO(), format="svg")
    assert len(figure.axes) == 8


def test_a_figure_without_matplotlib_says_what_to_install(
    experiment: Experiment1D, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.delitem(sys.modules, "rjmlt.analysis._experiment_1d.plot", raising=False)
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(ModuleNotFoundError, match=r"rjmlt\[analysis\]"):
        experiment.plot()


@pytest.mark.parametrize(
    ("name", "value"), [("chains", 1), ("steps", 0), ("bins", 0), ("seed", -1)]
)
def test_bad_arguments_are_named(name: str, value: int) -> None:
    with pytest.raises(ValueError, match=name):
        experiment_1d(**{name: value})
