"""A mutation written in NumPy, run with reversible jumps and checked against the path tracer.

The optional argument is the number of steps in each chain.
"""

import sys

import numpy as np

import rjmlt
from rjmlt import sampling
from rjmlt import scene as s

STEPS = int(sys.argv[1]) if len(sys.argv) > 1 else 50
CHAINS, BOOTSTRAP, RUNS = 200, 4000, 16
WIDTH, HEIGHT = 8, 6
BLOCK = 8  # The random numbers of one vertex.

floor = s.Quad(transform=s.scale(6))
ball = s.Sphere((0, 1, 0), 1, material=s.Conductor(roughness=0.3))
lamp = s.Disk((0, 4, 2), 2, normal=(0, -1, 0), material=s.Null(), emission=5)
camera = s.Camera((0, 4, 4), look_at=(0, 0.3, 0), fov=40)
scene = s.Scene(camera, [floor, ball, lamp], film=s.Film((WIDTH, HEIGHT), "box"), max_depth=3)
rng = np.random.default_rng(0)


def mutate(u):
    """The new mutation: moves each vertex's numbers on a scale of their own, from 0.001 to 1.

    It is symmetric, so its densities cancel in the acceptance probability.
    """
    scales = 10 ** rng.uniform(-3, 0, (len(u), u.shape[1] // BLOCK)).repeat(BLOCK, axis=1)
    return (u + scales * rng.uniform(-0.5, 0.5, u.shape)) % 1


def target(traced):
    """The chains' density: the mean over the channels of a path's MIS-weighted contribution."""
    return traced.value.mean(axis=1) * traced.weight


def jump(paths, u, technique):
    """Picks a technique by its MIS weight and keeps the path, which is always accepted."""
    cumulative = paths.trace(u, technique).weights.cumsum(axis=1)
    chosen = (cumulative <= rng.random((len(u), 1)) * cumulative[:, -1:]).sum(axis=1)
    inverted = paths.invert(u, technique, chosen, seed=int(rng.integers(2**63)))
    worked = ~np.isnan(inverted[:, 0])
    return np.where(worked[:, None], inverted, u), np.where(worked, chosen, technique)


def render_length(length):
    """The grey image of the paths with `length` segments."""
    paths = sampling.Paths(scene, length)
    u = rng.random((BOOTSTRAP, paths.dimensions))
    technique = rng.integers(length + 1, size=BOOTSTRAP)
    f = target(paths.trace(u, technique))
    brightness = f.mean() * (length + 1)
    starts = rng.choice(BOOTSTRAP, CHAINS, p=f / f.sum())
    u, technique = u[starts], technique[starts]

    visits = np.zeros((HEIGHT, WIDTH))
    for step in range(STEPS):
        if step % 5 == 0:
            u, technique = jump(paths, u, technique)
        proposal = mutate(u)
        before, after = paths.trace(u, technique), paths.trace(proposal, technique)
        accepted = (rng.random(CHAINS) * target(before) < target(after))[:, None]
        u = np.where(accepted, proposal, u)
        x, y = (np.where(accepted, after.film, before.film) * (WIDTH, HEIGHT)).astype(int).T
        np.add.at(visits, (y, x), 1)
    return visits * (brightness / visits.mean())


# The camera does not see the lamp, so no path has a single segment.
images = np.array([render_length(2) + render_length(3) for _ in range(RUNS)])
reference = rjmlt.render(scene, "pt", 4096).image.mean(axis=2)

difference = images.mean(axis=0) - reference
score = np.sqrt(np.mean(difference**2 / (images.var(axis=0, ddof=1) / RUNS)))
print(f"The chains differ from pt by {np.abs(difference).mean() / reference.mean():.1%}.")
print(f"That is {score:.2f} standard errors, and should be about 1.")
if score > 2:
    sys.exit("The mutation is biased.")
