"""The benchmark's arithmetic and its handling of peers, with a script that acts as Tungsten."""

import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rjmlt
from benchmarks import images, ratios, tables
from benchmarks.__main__ import main
from benchmarks.plan import _own_settings
from benchmarks.ratios import Spread
from benchmarks.renderers.exchange import read_scene, write_scene
from benchmarks.renderers.plain_scene import flatten
from benchmarks.renderers.tungsten import Tungsten
from benchmarks.renderers.workers import Earlier, Mitsuba, Ours, Separate, embree_share
from benchmarks.runner import Runner
from benchmarks.runs import IMAGE, Failure, Job, Measurement, Renderer, Run
from benchmarks.sections import choice, hard, peers
from rjmlt._files.images import read_image, write_image

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the benchmark needs POSIX")

SKY = {
    "camera": {"type": "pinhole", "resolution": [8, 8], "reconstruction_filter": "tent"},
    "integrator": {"max_bounces": 4},
    "primitives": [{"type": "infinite_sphere", "emission": 1.0}],
}

# Does what ACTS lists for its seed: fails in the way named, or fills the image with the number.
MOCK = """
import json, os, struct, sys, time

if "--version" in sys.argv:
    print("tungsten, version 0.0")
    sys.exit()
option = lambda name: sys.argv[sys.argv.index(name) + 1]
act = ACTS[min(int(option("--seed")), len(ACTS)) - 1]
scene = json.load(open(sys.argv[-1]))
print("Loading scene 'scene.json'...\\nStarting render...", flush=True)
if act == "abort":
    os.abort()
if act == "sleep":
    time.sleep(600)
if act == "give up":
    print("Renderer for file 'scene.json' encountered an unrecoverable error")
    sys.exit()
print("Completed 0/9 spp\\nCompleted 2/9 spp\\nFinished render. Render time 1s 0ms")
for move in ("Large step", "Small step", "Technique change", "Inversions"):
    print(f"    {move}: acceptance ratio 50.00% of 40 attempts")
width, height = scene["camera"]["resolution"]
name = scene["renderer"]["hdr_output_file"]
with open(os.path.join(option("--output-directory"), name), "wb") as file:
    file.write(b"PF\\n%d %d\\n-1.0\\n" % (width, height))
    file.write(struct.pack("<f", float(act)) * (3 * width * height))
"""


@pytest.fixture
def job(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Job:
    """On the scene "sky", which is 1 everywhere and the only one in RJMLT_SHARED."""
    monkeypatch.setenv("RJMLT_SHARED", str(tmp_path))
    scene = tmp_path / "scenes" / "tungsten" / "sky"
    scene.mkdir(parents=True)
    (scene / "scene.json").write_text(json.dumps(SKY))
    write_image(scene / "reference.exr", np.ones((2, 2, 3), np.float32), "linear")
    return Job(
        scene=scene,
        integrator="rjmlt",
        seconds=0.01,
        timeout=60,
        threads=1,
        resolution=(8, 8),
        filter="tent",
        max_depth=4,
        scored=True,
    )


def mock_binary(folder: Path, *acts: str) -> Path:
    script, binary = folder / "mock.py", folder / "tungsten"
    script.write_text(f"ACTS = {acts!r}\n{MOCK}")
    binary.write_text(f'#!/bin/sh\nexec "{sys.executable}" -I -S "{script}" "$@"\n')
    binary.chmod(0o755)
    return binary


def run_mock(folder: Path, job: Job, *acts: str, repeats: int = 1) -> tuple[list[Run], list[Run]]:
    """The result of each repeat, and all attempts, with up to two retries."""
    runner = Runner(folder / "raw.json", {}, retries=2)
    (results,) = runner.interleave([(Tungsten(mock_binary(folder, *acts)), job)], repeats)
    return results, runner.runs


def finished(job: Job, samples: int, seconds: float, bootstrap: float | None = None) -> Run:
    measured = Measurement(seconds=seconds, samples=samples, bootstrap_seconds=bootstrap)
    return Run(renderer="any", job=job, seed=1, status="ok", measured=measured, rel_mse=0.5)


def test_ratios_pair_the_repeats_and_skip_those_that_failed() -> None:
    ratio = ratios.ratio([2.0, 24.0, None, 5.0], [1.0, 3.0, 7.0, None])
    assert tables.spread(ratio) == "4.00 (2.00 to 8.00)"
    assert ratios.ratio([None], [1.0]) is None


def test_the_mean_over_scenes_is_geometric() -> None:
    mean = ratios.overall([Spread(2, 1, 4), Spread(8, 4, 9)])
    assert (mean.mean, mean.low, mean.high) == pytest.approx((4, 2, 6))


def test_figures_use_the_time_that_a_run_really_took(job: Job) -> None:
    run = finished(job, samples=6_000_000, seconds=4, bootstrap=1)
    assert ratios.sample_rate(run) == pytest.approx(1.5)
    assert ratios.steady_rate(run) == pytest.approx(2)
    assert ratios.error_time(run) == pytest.approx(2)
    assert ratios.ray_rate(run) is None


def test_a_mean_says_when_it_lacks_a_scene(job: Job) -> None:
    fast, slow = finished(job, 300, 1), finished(job, 200, 2)
    late = replace(slow, status="timed out", measured=None)
    column = tables.ratio_column(ratios.sample_rate, [([fast], [slow]), ([fast], [late])])
    assert column == ["3.00", "timed out", "3.00, over 1 of 2 scenes"]


def test_variance_between_seeds_ignores_bias_and_unequal_times(job: Job) -> None:
    write_image(job.scene / "reference.exr", np.ones((200, 200, 3), np.float32), "linear")
    reference, rng = images.read_reference(job.scene, (200, 200)), np.random.default_rng(0)
    first, second = (
        (rng.normal(1.5, (0.04 / seconds) ** 0.5, reference.image.shape), seconds)
        for seconds in (1.0, 5.0)
    )
    assert images.variance_time(reference, first, second) == pytest.approx(0.04 / 1.01, rel=0.03)


def test_the_share_of_embree_counts_only_the_render() -> None:
    lines = [
        "a warning: from perf",
        "0.5: 7f01 (/site/embreex.libs/libembree4-0a.so.4)",
        "1.1: 7f01 (/site/embreex.libs/libembree4-0a.so.4)",
        *["1.2: 7f02 (/libembree/rjmlt/_core.so)"] * 3,
        "2.5: 7f03 (/lib/libc.so.6)",
    ]
    assert embree_share(lines, 1, 2) == 0.25


def test_crashes_are_counted_and_retried_with_other_seeds(tmp_path: Path, job: Job) -> None:
    (result,), attempts = run_mock(tmp_path, job, "abort", "give up", "1.25")
    assert [(run.seed, run.status) for run in attempts] == [
        (1, "crashed"),
        (2, "crashed"),
        (3, "ok"),
    ]
    assert result.rel_mse == pytest.approx(0.25**2 / 1.01)
    report = tables.failures(attempts)
    assert "2 of 3" in report and "SIGABRT" in report and "unrecoverable error" in report
    saved = json.loads((tmp_path / "raw.json").read_text())["runs"]
    assert [run["status"] for run in saved] == ["crashed", "crashed", "ok"]


def test_bad_images_are_reported_and_retries_end(tmp_path: Path, job: Job) -> None:
    results, attempts = run_mock(tmp_path, job, "nan", "0.16", "3", "1")
    assert [run.status for run in attempts] == ["non-finite", "wrong", "wrong"]
    assert tables.figure(ratios.sample_rate, results) == "wrong"


@pytest.mark.parametrize(
    ("integrator", "statuses"), [("bdpt", ["timed out"]), ("rjmlt", ["hung"] * 6)]
)
def test_a_hang_is_retried_and_a_time_out_is_not(
    tmp_path: Path, job: Job, integrator: str, statuses: list[str]
) -> None:
    job = replace(job, integrator=integrator, timeout=0.05)
    _, attempts = run_mock(tmp_path, job, "sleep", repeats=2)
    assert [run.status for run in attempts] == statuses


@pytest.mark.parametrize(("integrator", "samples"), [("pt", 2 * 8 * 8), ("rjmlt", 3 * 40)])
def test_tungstens_samples_are_read_from_its_log(
    tmp_path: Path, job: Job, integrator: str, samples: int
) -> None:
    (result,), _ = run_mock(tmp_path, replace(job, integrator=integrator), "1")
    assert result.measured is not None and result.measured.samples == samples


def command(folder: Path, tungsten: Path) -> list[str]:
    options = "--scenes sky --pairs pt --sections pairs --seconds 0.01 --repeats 1 --threads 1"
    return [*options.split(), "--tungsten", str(tungsten), "--output", str(folder / "raw.json")]


@pytest.mark.usefixtures("job")
def test_an_absent_peer_is_reported(tmp_path: Path, capsys: pytest.CaptureFixture[str]) -> None:
    assert main(command(tmp_path, tmp_path / "missing")) == 0
    report = capsys.readouterr().out
    assert "Tungsten is absent." in report
    assert "| sky | 8x8, tent, 4 | rjmlt | 1 |" in report
    assert "Geometric mean" not in report


@pytest.mark.usefixtures("job")
def test_a_present_peer_gets_ratios(tmp_path: Path, capsys: pytest.CaptureFixture[str]) -> None:
    assert main(command(tmp_path, mock_binary(tmp_path, "1.25"))) == 0
    report = capsys.readouterr().out
    assert "Tungsten 0.0" in report and "Geometric mean" in report
    assert "| sky | 8x8, tent, 4 | Tungsten | 1 |" in report


@pytest.mark.usefixtures("job")
@pytest.mark.slow
def test_the_choice_compares_arithmetic_means(
    tmp_path: Path, capsys: pytest.CaptureFixture[str]
) -> None:
    assert main([*command(tmp_path, tmp_path / "missing"), "--sections=choice"]) == 0
    assert "| Scene | `rjmlt+` | `pt` | `rjmlt` | Tungsten's RJMLT |" in capsys.readouterr().out

    def runs(*errors: float) -> list[Run]:
        measured = Measurement(seconds=2, samples=1)
        return [
            Run(renderer="", job=None, seed=0, status="ok", measured=measured, rel_mse=error)
            for error in errors
        ]

    assert choice._error(runs(1, 9)) == "10.0 ± 8"
    results = {"a": [runs(1, 1), runs(1, 15), []], "b": [runs(2), runs(4), runs(2)]}
    assert choice._gains(results) == [
        ["a", "8.00", "n/a"],
        ["b", "2.00", "1.00"],
        ["**Geometric mean**", "4.00", "n/a"],
    ]


@pytest.mark.usefixtures("job")
@pytest.mark.parametrize(
    "option",
    [
        "--scenes=sea",
        "--pairs=sea",
        "--seconds=0",
        "--repeats=0",
        "--times=1,0",
        "--score=variance",
    ],
)
def test_bad_options_are_refused(
    tmp_path: Path, capsys: pytest.CaptureFixture[str], option: str
) -> None:
    with pytest.raises(SystemExit):
        main([*command(tmp_path, tmp_path), option])
    assert option.split("=")[0] in capsys.readouterr().err.splitlines()[-1]


def fill(monkeypatch: pytest.MonkeyPatch, values: dict[tuple[str, str], list[float]]) -> list[Job]:
    """Makes each renderer and engine in `values` fill its images with its numbers in turn.

    Every run takes one second. Returns the jobs as they are run.
    """
    jobs = []

    def render(self: Renderer, job: Job, seed: int, folder: Path) -> Measurement:
        jobs.append(job)
        if (self.name, job.integrator) not in values:
            raise Failure("unavailable", "in this test")
        value = values[self.name, job.integrator].pop(0)
        write_image(folder / IMAGE, np.full((*job.resolution[::-1], 3), value), "linear")
        return Measurement(seconds=1, samples=1)

    monkeypatch.setattr("benchmarks.renderers.workers._installed", lambda *_: "0")
    monkeypatch.setattr(Tungsten, "version", lambda _: "0")
    for kind in (Ours, Tungsten, Separate, Mitsuba):
        monkeypatch.setattr(kind, "render", render)
    return jobs


def report(job: Job, options: str, capsys: pytest.CaptureFixture[str]) -> str:
    files = ["--scenes", str(job.scene), "--output", str(job.scene.parent / "raw.json")]
    assert main([*options.split(), *files]) == 0
    return capsys.readouterr().out


@pytest.mark.parametrize(
    ("score", "row"),
    [("error", "| LuxCore `bdpt` | 4.00 |"), ("variance", "| Cycles `guided` | 9.00 |")],
)
def test_the_best_engine_of_all_peers_is_found(
    job: Job,
    monkeypatch: pytest.MonkeyPatch,
    capsys: pytest.CaptureFixture[str],
    score: str,
    row: str,
) -> None:
    values = {
        ("rjmlt", "rjmlt+"): [1.01, 0.99],
        ("LuxCore", "bdpt"): [1.02, 0.98] if score == "error" else [1.04, 0.96],
        ("Cycles", "guided"): [1.08, 1.02],
        ("Tungsten", "pt"): [0.7, 0.701],  # The least variance, from missing light.
    }
    jobs = fill(monkeypatch, values)
    assert row in report(job, f"--sections peers --repeats 2 --score {score}", capsys)
    assert {(each.resolution, each.filter) for each in jobs} == {((2, 2), "box")}


def test_the_shortlist_limits_the_engines_and_may_leave_no_peer(
    job: Job, monkeypatch: pytest.MonkeyPatch, capsys: pytest.CaptureFixture[str]
) -> None:
    for scene in peers.SHORTLIST.values():
        assert all(engine in peers.ENGINES[peer] for peer, engine in scene)
    monkeypatch.setitem(peers.SHORTLIST, str(job.scene), [("tungsten", "ppm")])
    jobs = fill(monkeypatch, {("rjmlt", "rjmlt+"): [1.1]})
    assert "| none | n/a |" in report(job, "--sections peers --repeats 1 --shortlist", capsys)
    assert [each.integrator for each in jobs] == ["rjmlt+", "ppm"]


def test_the_baselines_are_compared_at_each_time(
    job: Job, monkeypatch: pytest.MonkeyPatch, capsys: pytest.CaptureFixture[str]
) -> None:
    values = {
        ("rjmlt", "rjmlt+"): [1.1, 1.1],
        ("rjmlt", "pt"): [1.2, 1.05],
        ("earlier rjmlt", "rjmlt+"): [1.3, 1.1],
    }
    jobs = fill(monkeypatch, values)
    text = report(job, "--sections baselines --repeats 1 --times 0.25,4", capsys)
    short, long = text.split("Runs of 4 s")
    assert "| 4.00 | 9.00 |" in short and "| 0.250 | 1.00 |" in long
    assert [each.seconds for each in jobs] == [0.25] * 3 + [4] * 3


def test_a_black_image_of_hard_light_is_scored(
    job: Job, monkeypatch: pytest.MonkeyPatch, capsys: pytest.CaptureFixture[str]
) -> None:
    fill(monkeypatch, {("rjmlt", "rjmlt+"): [0, 1.02, 1.04]})
    text = report(job, "--sections hard --repeats 3", capsys)
    assert "| sky | 0.000 to 1.040 |" in text and "| 1 of 3 |" in text


@pytest.mark.parametrize(
    "miss", [{"channel_brightness": 0.96}, {"region_error": 0.11}, {"rel_mse": 0.011}]
)
def test_hard_light_must_meet_every_mark(job: Job, miss: dict[str, float]) -> None:
    run = replace(finished(job, 1, 1), channel_brightness=0.98, region_error=0.09, rel_mse=0.009)
    assert hard.matches(run)
    assert not hard.matches(replace(run, **miss))


def test_channels_and_regions_show_what_the_mean_hides(job: Job) -> None:
    image = np.ones((16, 16, 3), np.float32)
    write_image(job.scene / "reference.exr", image, "linear")
    reference = images.read_reference(job.scene, (16, 16))
    image[:8] += 0.25
    image[8:] -= 0.25
    pixels = reference.fit(image * np.float32([1.125, 1.125, 0.75]))
    assert images.brightness(reference, pixels) == pytest.approx(1)
    assert images.channel_brightness(reference, pixels) == pytest.approx(0.75)
    assert images.region_error(reference, pixels) == pytest.approx(0.25 / 1.1)


def test_tungstens_photon_mapper_traces_new_photons_for_each_sample(job: Job) -> None:
    document = Tungsten(None)._document(replace(job, integrator="ppm", seconds=10))
    assert document["integrator"]["type"] == "progressive_photon_map"
    assert document["integrator"]["photon_count"] == 250_000
    assert document["renderer"]["spp_step"] == 1


def test_a_plain_scene_is_in_world_space_and_faces_outwards(tmp_path: Path, job: Job) -> None:
    cube = rjmlt.scene.Cube(transform=np.diag([-2.0, 2, 2, 1]), power=24 * np.pi)
    scene = replace(rjmlt.load_scene(job.scene), lights=(), shapes=(cube,))
    write_scene(tmp_path, flatten(scene))
    (shape,) = read_scene({"image": tmp_path / IMAGE})["shapes"]
    assert shape["radiance"] == pytest.approx([1, 1, 1])
    # The determinants sum to six times the volume only if every triangle faces outwards.
    assert np.linalg.det(shape["positions"][shape["triangles"]]).sum() == pytest.approx(6 * 8)


def mock_python(folder: Path, script: str) -> Path:
    """An interpreter that has version 7 of any package, and runs `script` in place of a worker."""
    python = folder / "python"
    python.write_text(
        '#!/bin/sh\n[ "$1" = -E ] || exit 1\n[ "$2" = -c ] && echo version 7 && exit\n'
        f'exec "{sys.executable}" -c "{script}" "$4"\n'
    )
    python.chmod(0o755)
    return python


def test_a_peer_renders_in_its_own_environment(tmp_path: Path, job: Job) -> None:
    script = (
        "import numpy; from benchmarks.renderers.exchange import *; "
        "serve(lambda job: (numpy.arange(8).reshape(2, 1, 4), 2, len(read_scene(job)['shapes'])))"
    )
    peer = Separate("Cycles", "bpy", mock_python(tmp_path, script))
    assert peer.version() == "7"
    with pytest.raises(Failure, match="is not exported") as failure:
        peer.render(job, 1, tmp_path)
    assert failure.value.status == "unavailable"

    quad = {"type": "quad", "bsdf": {"type": "lambert"}, "emission": 1}
    (job.scene / "scene.json").write_text(json.dumps(SKY | {"primitives": [quad]}))
    assert peer.render(job, 1, tmp_path) == Measurement(seconds=2, samples=1)
    assert read_image(tmp_path / IMAGE).tolist() == [[[0, 1, 2]], [[4, 5, 6]]]


def test_an_earlier_release_runs_in_its_own_environment(tmp_path: Path, job: Job) -> None:
    assert Earlier(None).version() is None
    assert Earlier(tmp_path / "missing").version() is None
    with pytest.raises(Failure, match="exit status 42"):
        Earlier(mock_python(tmp_path, "raise SystemExit(42)")).render(job, 1, tmp_path)


def test_a_scene_in_another_format_keeps_its_depth_and_is_not_for_tungsten(
    job: Job, monkeypatch: pytest.MonkeyPatch, capsys: pytest.CaptureFixture[str]
) -> None:
    (job.scene / "scene.json").unlink()
    (job.scene / "scene.pbrt").write_text(
        'Integrator "path" "integer maxdepth" 6\nWorldBegin\nLightSource "infinite"\n'
    )
    with pytest.raises(Failure, match="another format"):
        Tungsten(None).render(job, 1, job.scene.parent)
    jobs = fill(monkeypatch, {("rjmlt", "rjmlt+"): [1]})
    assert "| 1 of 1 |" in report(job, "--sections hard --repeats 1", capsys)
    assert jobs[0].max_depth == 7


@pytest.mark.parametrize("camera", [{}, {"resolution": 6}, {"resolution": [6, 4]}])
def test_a_job_has_the_settings_that_the_reader_finds(tmp_path: Path, camera: dict) -> None:
    document = {"camera": {"type": "pinhole", **camera}, "primitives": SKY["primitives"]}
    (tmp_path / "scene.json").write_text(json.dumps(document))
    scene = rjmlt.load_scene(tmp_path)
    assert _own_settings(tmp_path) == (scene.film.resolution, scene.film.filter, scene.max_depth)
