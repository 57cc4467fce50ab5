"""Whether an image's brightness can be trusted, without which its noise level means nothing.

Markov chains give an image up to a factor, which independent samples estimate. The two halves of a
render share that factor, so the estimate of the noise cannot see its error. Two things can: too few
samples carry the sum, or another integrator finds more light. The second is needed since samples
that all missed the main light look like any others.
"""

from collections.abc import Iterable

# With fewer effective samples, the standard error of the brightness is over a quarter.
_FEWEST_SAMPLES = 16
_TOLERATED_LOSS = 0.1  # The share of the light that may be missing.


def doubt(brightness: float, effective_samples: float | None, known_light: float) -> str:
    """Why `brightness` cannot be trusted, or "". The true one is at least `known_light`."""
    if not brightness and not known_light:
        return ""  # The scene may well be black.
    if brightness < (1 - _TOLERATED_LOSS) * known_light:
        share = brightness / known_light
        found = "under 1 %" if share < 0.01 else f"at most {100 * share:.0f} %"
        return f"the chains have found {found} of the image's light"
    if effective_samples is not None and effective_samples < _FEWEST_SAMPLES:
        count = max(int(effective_samples), 1)
        return f"the image's brightness rests on about {count} sample{'s' * (count > 1)}"
    return ""


def pooled_samples(parts: Iterable[tuple[float, float | None]]) -> float | None:
    """The effective samples behind a sum of parts, each given as its light and its own number.

    Parts that lack the number count as being like the others. It is None if all do.
    """
    parts = list(parts)
    total = sum(light for light, _ in parts)
    if not total:
        return None if all(count is None for _, count in parts) else 0.0
    measured = [(light / total, count) for light, count in parts if light and count]
    if not measured:
        return None
    return sum(share for share, _ in measured) / sum(share**2 / count for share, count in measured)
