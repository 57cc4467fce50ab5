"""One-thread Dask workers on this machine against as many threads, and what they are sent."""

import pickle
from typing import Any

import rjmlt
from benchmarks import tables
from benchmarks.plan import Plan
from benchmarks.runner import Runner
from rjmlt._runtime.job import Job
from rjmlt._runtime.settings import Settings

SCENE = "kitchen"

_INTEGRATORS = ("rjmlt", "rjmlt+", "pt")


def measure(plan: Plan, _: Runner) -> str:
    try:
        import distributed
    except ModuleNotFoundError:
        return tables.section("Workers", "Dask is absent.")
    dask: Any = distributed
    scene = rjmlt.load_scene(plan.folder / SCENE)
    place = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    rows = []
    with (
        dask.LocalCluster(n_workers=plan.threads, threads_per_worker=1, **place) as cluster,
        dask.Client(cluster) as client,
    ):
        for integrator in _INTEGRATORS:
            rates: dict[str, list[float]] = {"threads": [], "workers": []}
            ways = [("workers", {"executor": client}), ("threads", {"threads": plan.threads})]
            for seed in range(plan.repeats):
                for name, way in ways if seed % 2 else ways[::-1]:
                    stats = rjmlt.render(
                        scene, integrator, time=plan.seconds, seed=seed, progress=False, **way
                    ).stats
                    rates[name].append(stats.samples / stats.seconds)
            shares = (b / a for a, b in zip(rates["threads"], rates["workers"], strict=True))
            rows.append([f"`{integrator}`", ", ".join(f"{share:.1%}" for share in shares)])
            rows[-1] += _sizes(scene, integrator)
        memory = client.run(lambda dask_worker: dask_worker.monitor.get_process_memory())
    return tables.section(
        "Workers",
        f"`{SCENE}` for {plan.seconds:g} s. The pickled scene has "
        f"{len(pickle.dumps(scene)) / 1e6:.0f} MB, and a worker ends with "
        f"{max(memory.values()) / 1e6:.0f} MB of memory.",
        tables.table(
            ["Integrator", "Workers' rate over threads'", "Largest task, MB", "Result, MB"], rows
        ),
    )


def _sizes(scene: rjmlt.Scene, integrator: str) -> list[str]:
    """The most that one worker is sent and returns, if it does the first three stages alone."""
    job = Job.of(scene, Settings.checked(integrator))
    threads = Settings.checked(integrator).threads
    renderer = job.renderer(scene, threads)
    tasks: list[int] = []
    results: list[int] = []
    while len(tasks) < 3 and renderer.prepare(None) and (assignment := renderer.assign(1)):
        result = job.renderer(scene, threads).execute(assignment[1], None, threads, lambda: True)
        renderer.merge(assignment[0], result)
        tasks.append(sum(array.nbytes for array in assignment[1].values()))
        # Sums travel in single precision.
        results.append(sum(a.nbytes for a in result.values()) - 4 * len(result["sums_reals"]))
    return [tables.number(max(sizes) / 1e6) for sizes in (tasks, results)]
