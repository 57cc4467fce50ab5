"""A simulation of the random walk that pbrt-v4's coated materials take, to compare them with.

It follows the description in Physically Based Rendering, 4th edition, section 14.3, and shares no
code with the renderer. Both surfaces are GGX, correlated by height.
"""

import numpy as np


def fresnel(cosine, eta):
    """The reflectance, for a real or complex index `eta` of the far side over the near one."""
    cos_t = np.sqrt(1 - (1 - cosine**2) / eta**2 + 0j)
    s, p = ((a - b) / (a + b) for a, b in ((cosine, eta * cos_t), (eta * cosine, cos_t)))
    return (np.abs(s) ** 2 + np.abs(p) ** 2) / 2


def _meet(w, alpha, rng):
    """A normal drawn by D cos, its cosine to `w`, and the weight that makes it a visible one."""
    u, turn = rng.random((2, len(w)))
    slope = alpha * np.sqrt(u / (1 - u))
    m = np.column_stack(
        [slope * np.cos(2 * np.pi * turn), slope * np.sin(2 * np.pi * turn), u * 0 + 1]
    )
    m /= np.linalg.norm(m, axis=1)[:, None]
    cosine = np.maximum((w * m).sum(1), 1e-12)
    return m, cosine, cosine / (w[:, 2] * m[:, 2])


def _leave(w, out, alpha):
    """`out` mirrored to z > 0 if it is below, and the shadowing of the pair."""
    out = np.column_stack([out[:, :2], np.maximum(np.abs(out[:, 2]), 1e-9)])
    return out, 2 / sum(
        np.sqrt(1 + alpha**2 * np.maximum(1 / v[:, 2] ** 2 - 1, 0)) for v in (w, out)
    )


def _coat(w, alpha, eta, rng):
    """The reflected and the refracted direction, each with its weight."""
    m, cosine, weight = _meet(w, alpha, rng)
    r = fresnel(cosine, eta)
    cos_t = np.sqrt(np.maximum(1 - (1 - cosine**2) / eta**2, 0))
    back, through = 2 * cosine[:, None] * m - w, (cosine / eta - cos_t)[:, None] * m - w / eta
    for out, share in (back, r * (back[:, 2] > 0)), (through, (1 - r) * (through[:, 2] < 0)):
        direction, shadowing = _leave(w, out, alpha)
        yield direction, weight * share * shadowing


def diffuse(reflectance):
    """A base: it gives the direction that it scatters `w` to, and a weight per wavelength."""

    def scatter(w, rng):
        u, turn = rng.random((2, len(w)))
        x, y = np.sqrt(u) * [np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn)]
        return np.column_stack([x, y, np.sqrt(1 - u)]), np.atleast_2d(reflectance)

    return scatter


def conductor(index, alpha):
    def scatter(w, rng):
        m, cosine, weight = _meet(w, alpha, rng)
        out = 2 * cosine[:, None] * m - w
        direction, shadowing = _leave(w, out, alpha)
        return direction, (weight * fresnel(cosine, index) * shadowing * (out[:, 2] > 0))[:, None]

    return scatter


def walk(wi, base, alpha=0.0, thickness=0.01, maxdepth=10, eta=1.5, count=40_000):
    """Yields the (count, 3) directions in which light leaves, and their shares of it, by bounce."""
    rng, onward = np.random.default_rng(0), np.array([-1, -1, 1])
    (out, reflected), (w, entered) = _coat(np.tile(wi, (count, 1)), alpha, eta, rng)
    yield out, reflected[:, None] / count
    weight = entered[:, None] / count
    for _ in range(maxdepth // 2):
        up, scattered = base(w * onward, rng)
        weight = weight * scattered * np.exp(-thickness * (1 / w[:, 2:] + 1 / up[:, 2:]))
        (w, reflected), (out, escaped) = _coat(up * onward, alpha, 1 / eta, rng)
        yield out, weight * escaped[:, None]
        weight = weight * reflected[:, None]
