"""The settings of each integrator, and their form for the core."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import ClassVar

import numpy as np

from rjmlt import _arguments
from rjmlt.scene._scene import MAX_DEPTH

COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[]*\])")

_MOST_BOOTSTRAP = 16
_WORDS = {"true": True, "false": False, "none": None}
# What Mitsuba, pbrt and Tungsten call the integrators that are here under another name.
_OTHER_NAMES = {
    "pt": ("path", "volpath", "volpathmis", "path_tracer"),
    "light": ("ptracer", "lightpath", "light_tracer"),
}


@dataclass(frozen=True, kw_only=True)
class Integrator:
    """Base of the integrators' settings. Each field is passed to the core under its own name."""

    name: ClassVar[str]

    def _numbers(self) -> dict[str, list[float]]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {
            name: [float(number) for number in np.atleast_1d(value)]
            for name, value in values.items()
            if value is not None
        }

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)


@dataclass(frozen=True, kw_only=True)
class PT(Integrator):
    """Path tracing: stratified, with next-event estimation, MIS and roulette."""

    name: ClassVar[str] = "pt"


@dataclass(frozen=True, kw_only=True)
class LightTracer(Integrator):
    """Light tracing. It cannot show what the camera sees in a mirror or through glass."""

    name: ClassVar[str] = "light"


@dataclass(frozen=True, kw_only=True)
class BDPT(Integrator):
    """Bidirectional path tracing: all techniques, with MIS and roulette.

    Attributes:
        technique: Renders only the MIS-weighted share of the technique with this many light
            vertices. The shares of all techniques add up to the whole image.
    """

    name: ClassVar[str] = "bdpt"
    technique: int | None = None

    def __post_init__(self) -> None:
        if self.technique is not None:
            self._set("technique", _arguments.integer("technique", self.technique, 0, MAX_DEPTH))


@dataclass(frozen=True, kw_only=True)
class PSSMLT(Integrator):
    """Primary sample space MLT (Kelemen et al. 2002), over bidirectional path tracing.

    Attributes:
        large_step: The probability that a step draws all random numbers afresh.
        bootstrap: Bidirectional samples per chain step, up to 16. They supply the chains' initial
            states, and estimate the image's brightness (the normalisation constant).
    """

    name: ClassVar[str] = "pssmlt"
    large_step: float = 0.3
    bootstrap: float = 1 / 32

    def __post_init__(self) -> None:
        self._set("large_step", _arguments.probability("large_step", self.large_step))
        self._set("bootstrap", _arguments.positive("bootstrap", self.bootstrap, _MOST_BOOTSTRAP))


@dataclass(frozen=True, kw_only=True)
class MMLT(Integrator):
    """Multiplexed MLT (Hachisuka et al. 2014): a small step may also change the technique.

    Attributes:
        large_step: The probability that a step draws all random numbers afresh.
        bootstrap: Bidirectional samples per chain step, up to 16. They supply the chains' initial
            states, and estimate the image's brightness (the normalisation constant).
        brightness: The image's mean for each path length from 0, as in `Stats.brightness`, to use
            in place of the render's own estimate. Lengths past its end count as black.
    """

    name: ClassVar[str] = "mmlt"
    large_step: float = 0.1
    bootstrap: float = 1 / 256
    brightness: Sequence[float] | None = None

    def __post_init__(self) -> None:
        self._set("large_step", _arguments.probability("large_step", self.large_step))
        self._set("bootstrap", _arguments.positive("bootstrap", self.bootstrap, _MOST_BOOTSTRAP))
        self._set("brightness", _brightness(self.brightness))


@dataclass(frozen=True, kw_only=True)
class RJMLT(Integrator):
    """Reversible Jump MLT (Bitterli et al. 2017): a jump changes the technique and keeps the path.

    Attributes:
        large_step: The probability that a step draws all random numbers afresh.
        small_step: The probability that a step perturbs them. None means 1 - large_step - jump.
        jump: The probability that a step is a reversible jump.
        bootstrap: Bidirectional samples per chain step, up to 16. They supply the chains' initial
            states, and estimate the image's brightness (the normalisation constant).
        brightness: The image's mean for each path length from 0, as in `Stats.brightness`, to use
            in place of the render's own estimate. Lengths past its end count as black.
        verify_jumps: Retraces each jump's new random numbers, and rejects the jump unless they
            give the same path.
    """

    name: ClassVar[str] = "rjmlt"
    large_step: float = 0.1
    small_step: float | None = None
    jump: float = 0.05
    bootstrap: float = 1 / 256
    brightness: Sequence[float] | None = None
    verify_jumps: bool = False

    def __post_init__(self) -> None:
        self._set("large_step", _arguments.probability("large_step", self.large_step))
        self._set("jump", _arguments.probability("jump", self.jump))
        if self.small_step is None:
            small_step = max(0.0, round(1 - self.large_step - self.jump, 12))
        else:
            small_step = _arguments.probability("small_step", self.small_step)
        if not math.isclose(self.large_step + small_step + self.jump, 1, abs_tol=1e-6):
            raise ValueError(
                f"large_step, small_step and jump must sum to 1, not {self.large_step:g} + "
                f"{small_step:g} + {self.jump:g}; small_step=None takes what the other two leave"
            )
        self._set("small_step", small_step)
        self._set("bootstrap", _arguments.positive("bootstrap", self.bootstrap, _MOST_BOOTSTRAP))
        self._set("brightness", _brightness(self.brightness))
        self._set("verify_jumps", _arguments.flag("verify_jumps", self.verify_jumps))

    def _numbers(self) -> dict[str, list[float]]:
        numbers = super()._numbers()
        del numbers["small_step"]  # The core computes it as 1 - large_step - jump.
        return numbers


@dataclass(frozen=True, kw_only=True)
class RJMLTPlus(Integrator):
    """An adaptive path tracer, with photons for caustics and short chains for other hard light.

    Its `spp` is the mean number of path-traced samples. Photons and chain steps come on top.

    Attributes:
        threshold: The most that the path tracer keeps of a path, in units of the image's brightness
            around it. 0 leaves all but visible lights and caustics to the chains. None follows the
            noise.
        steps: Chain steps per path-traced sample, up to 64. None follows the noise.
        even_noise: Weighs paths against the brightness around them, not against the image's mean.
        chain_steps: The length of a chain, from 8 to 65,536.
        partial_step: The probability that a step moves one subpath and keeps the other.
        jump: The probability of a reversible jump before a step.
        tilt: The factor, from 0.01 to 1, by which each further camera vertex makes a technique less
            likely than its MIS weight does.
        merging: Renders by vertex merging the caustics that no connection can reach, as behind
            glass and in mirrors. It blurs them by about a pixel, and ever less. Without it the
            render is unbiased, but lacks those of lights without extent.
        path_reuse: Lets nearby pixels share their indirect light where that lowers the error. The
            noise of a short render then comes in small blocks.
        light_tracing: Connects photons to the lens.
        connections: Connects camera vertices to photons.
        emission_guiding: Aims photons and light subpaths at what the camera sees.
        chains: Gives the light that the other techniques sample badly to Markov chains.
        bidirectional_seeds: Looks for the chains' initial states with bidirectional samples too.
            Without these, or without chains, merging also takes light that they would have.
        adaptive_sampling: Gives noisy pixels more samples.
        specular_walks: Adds samples of the lights that are seen directly or in mirrors and glass.
    """

    name: ClassVar[str] = "rjmlt+"
    threshold: float | None = None
    steps: float | None = None
    even_noise: bool = True
    chain_steps: int = 128
    partial_step: float = 0.95
    jump: float = 0.2
    tilt: float = 0.15
    merging: bool = True
    path_reuse: bool = True
    light_tracing: bool = True
    connections: bool = True
    emission_guiding: bool = True
    chains: bool = True
    bidirectional_seeds: bool = True
    adaptive_sampling: bool = True
    specular_walks: bool = True

    def __post_init__(self) -> None:
        if self.threshold is not None:
            self._set("threshold", _arguments.within("threshold", self.threshold, 0, 1e30))
        if self.steps is not None:
            self._set("steps", _arguments.positive("steps", self.steps, 64))
        self._set("chain_steps", _arguments.integer("chain_steps", self.chain_steps, 8, 65536))
        self._set("partial_step", _arguments.probability("partial_step", self.partial_step))
        self._set("jump", _arguments.probability("jump", self.jump))
        self._set("tilt", _arguments.within("tilt", self.tilt, 0.01, 1))
        for name in (field.name for field in fields(self) if field.type is bool):
            self._set(name, _arguments.flag(name, getattr(self, name)))


INTEGRATORS: dict[str, type[Integrator]] = {
    kind.name: kind for kind in (PT, LightTracer, BDPT, PSSMLT, MMLT, RJMLT, RJMLTPlus)
}


def integrator_named(name: str) -> type[Integrator]:
    if name not in INTEGRATORS:
        hint = "".join(
            f"here it is called {ours!r}; " for ours in _OTHER_NAMES if name in _OTHER_NAMES[ours]
        )
        raise ValueError(f"unknown integrator {name!r}: {hint}choose from {', '.join(INTEGRATORS)}")
    return INTEGRATORS[name]


def as_integrator(integrator: object) -> Integrator:
    """Settings as they are, or read from NAME or NAME:SETTING=VALUE,SETTING=VALUE..."""
    if isinstance(integrator, Integrator):
        return integrator
    if isinstance(integrator, str):
        return _parse(integrator)
    raise TypeError(
        f"integrator must be a name such as 'rjmlt' or settings such as rjmlt.RJMLT(), "
        f"not {integrator!r}"
    )


def _parse(text: str) -> Integrator:
    name, _, settings = text.partition(":")
    kind = integrator_named(name)
    known = [field.name for field in fields(kind)]
    values: dict[str, object] = {}
    for setting in COMMA_OUTSIDE_BRACKETS.split(settings) if settings else ():
        key, equals, value = (part.strip() for part in setting.partition("="))
        key = key.replace("-", "_")
        if key not in known:
            raise ValueError(f"{name} has no setting {key!r}: it has {', '.join(known) or 'none'}")
        if not equals:
            raise ValueError(f"{key} needs a value, as in {key}=VALUE")
        if key in values:
            raise ValueError(f"{key} is given twice")
        values[key] = _value(value)
    return kind(**values)


def _value(text: str) -> object:
    """Parses a number, true, false, none or a [list]. Other text is returned as it is."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if text.startswith("[") and text.endswith("]"):
        return [_value(item.strip()) for item in text[1:-1].split(",")]
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return text


def _brightness(value: object) -> tuple[float, ...] | None:
    if value is None:
        return None
    items = _arguments.sequence("brightness", value, "a sequence of means by path length from 0")
    means = tuple(_arguments.finite(f"brightness[{k}]", item) for k, item in enumerate(items))
    if not means:
        raise ValueError("brightness is empty: give a mean for each path length from 0, or None")
    if min(means) < 0:
        raise ValueError(f"brightness must not be negative, but holds {min(means)}")
    return means
