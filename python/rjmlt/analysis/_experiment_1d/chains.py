"""The target, techniques and moves of the paper's section "1D Markov Chain Integrator".

A state is a column of three random numbers: they choose the technique, the position, and the
component of the mixture. Every function works on many states at once.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Move = Callable[[Floats, np.random.Generator], Floats]

TECHNIQUES = ("triangular", "step", "mixture")
_TRIANGULAR, _STEP, _MIXTURE = range(3)

_STEP_EDGE = 0.4
_STEP_MASS = 0.7  # The probability that the step technique samples left of the edge.
# The weight of the mixture's linear component. With equal weights, symmetry would hide the bias of
# the "fixed-point" chain.
_LINEAR_SHARE = 0.2
_SMALL_STEP = 0.1  # Standard deviation, in each random number.
_JUMP_PROBABILITY = 0.5


def target(x: Floats) -> Floats:
    """The density on [0, 1] that the chains should converge to."""
    return 1 + 0.6 * np.cos(4 * np.pi * x)


def _triangular_sample(u: Floats) -> Floats:
    return np.where(u < 0.5, np.sqrt(u / 2), 1 - np.sqrt((1 - u) / 2))


def _triangular_pdf(x: Floats) -> Floats:
    return 4 * np.minimum(x, 1 - x)


def _triangular_invert(x: Floats) -> Floats:
    return np.where(x < 0.5, 2 * x**2, 1 - 2 * (1 - x) ** 2)


def _step_sample(u: Floats) -> Floats:
    return np.interp(u, [0, _STEP_MASS, 1], [0, _STEP_EDGE, 1])


def _step_pdf(x: Floats) -> Floats:
    return np.where(x < _STEP_EDGE, _STEP_MASS / _STEP_EDGE, (1 - _STEP_MASS) / (1 - _STEP_EDGE))


def _step_invert(x: Floats) -> Floats:
    return np.interp(x, [0, _STEP_EDGE, 1], [0, _STEP_MASS, 1])


def _mixture_sample(u: Floats, component: Floats) -> Floats:
    """A linear density 2x, or the sinusoid (pi / 2) cos(pi x / 2)."""
    return np.where(component < _LINEAR_SHARE, np.sqrt(u), np.arcsin(u) * 2 / np.pi)


def _mixture_pdf(x: Floats) -> Floats:
    return _LINEAR_SHARE * 2 * x + (1 - _LINEAR_SHARE) * np.pi / 2 * np.cos(np.pi / 2 * x)


def _mixture_invert(x: Floats, choice: Floats, place: Floats) -> tuple[Floats, Floats]:
    # The paper's mixture rule: pick a component by its share of the density.
    linear = choice * _mixture_pdf(x) < _LINEAR_SHARE * 2 * x
    u = np.where(linear, x**2, np.sin(np.pi / 2 * x))
    component = np.where(linear, place * _LINEAR_SHARE, _LINEAR_SHARE + place * (1 - _LINEAR_SHARE))
    return u, component


def technique(states: Floats) -> Indices:
    return np.asarray(np.minimum(states[0] * len(TECHNIQUES), _MIXTURE), np.intp)


def sample(states: Floats) -> Floats:
    """The position that each state maps to."""
    _, u, component = states
    positions = [_triangular_sample(u), _step_sample(u), _mixture_sample(u, component)]
    return _of(np.stack(positions), technique(states))


def pdfs(x: Floats) -> Floats:
    """The density of each technique, one to a row."""
    return np.stack([_triangular_pdf(x), _step_pdf(x), _mixture_pdf(x)])


def invert(x: Floats, into: Indices, choice: Floats, place: Floats) -> Floats:
    """States of the techniques `into` that map to `x`.

    `choice` picks the mixture's component, and `place` the third number within the interval that
    leads to `x`. A correct inverse draws both uniformly.
    """
    mixture_u, component = _mixture_invert(x, choice, place)
    u = _of(np.stack([_triangular_invert(x), _step_invert(x), mixture_u]), into)
    third = np.where(into == _MIXTURE, component, place)
    return np.stack([(into + 0.5) / len(TECHNIQUES), u, third])


def mis_weights(x: Floats) -> Floats:
    """The balance heuristic, one technique to a row."""
    densities = pdfs(x)
    return np.asarray(densities / densities.sum(axis=0))


def _of(rows: Floats, techniques: Indices) -> Floats:
    return rows[techniques, np.arange(len(techniques))]


def _importance(states: Floats) -> Floats:
    """The chain's target in primary sample space: w_i f / p_i = f / sum(p), for any technique i."""
    x = sample(states)
    return np.asarray(target(x) / pdfs(x).sum(axis=0))


def _small_step(states: Floats, rng: np.random.Generator, *, keep_technique: bool) -> Floats:
    proposal = states + rng.normal(0, _SMALL_STEP, states.shape)
    proposal -= np.floor(proposal)
    if keep_technique:
        proposal[0] = states[0]
    accepted = rng.random(states.shape[1]) * _importance(states) < _importance(proposal)
    return np.where(accepted, proposal, states)


def _jump(states: Floats, rng: np.random.Generator, *, jacobian: bool, fixed_point: bool) -> Floats:
    pick, choice, place, accept = rng.random((4, states.shape[1]))
    x = sample(states)
    weights = mis_weights(x)
    into = (pick >= weights.cumsum(axis=0)[:-1]).sum(axis=0)
    proposal = invert(x, into, choice, np.full_like(place, 0.5) if fixed_point else place)
    if jacobian:
        return proposal  # p_j / p_i cancels the proposal's w_i / w_j: always accepted.
    accepted = accept * _of(weights, into) < _of(weights, technique(states))
    return np.where(accepted, proposal, states)


def _small_step_or_jump(
    states: Floats, rng: np.random.Generator, *, jacobian: bool, fixed_point: bool
) -> Floats:
    jumps = rng.random(states.shape[1]) < _JUMP_PROBABILITY
    moved = np.empty_like(states)
    moved[:, jumps] = _jump(states[:, jumps], rng, jacobian=jacobian, fixed_point=fixed_point)
    moved[:, ~jumps] = _small_step(states[:, ~jumps], rng, keep_technique=True)
    return moved


MOVES: dict[str, Move] = {
    "mmlt": partial(_small_step, keep_technique=False),
    "no-jacobian": partial(_small_step_or_jump, jacobian=False, fixed_point=False),
    "fixed-point": partial(_small_step_or_jump, jacobian=True, fixed_point=True),
    "rjmlt": partial(_small_step_or_jump, jacobian=True, fixed_point=False),
}
