"""Checkpoints: resuming, refusing, and surviving kills and full disks."""

import dataclasses
import errno
import io
import json
import os
import random
import shutil
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import rjmlt
from rjmlt import scene as s
from rjmlt._cli import main
from rjmlt._files.images import read_image
from rjmlt._runtime import checkpoint_format
from rjmlt._runtime.fingerprint import fingerprint
from tests.support.markers import slow_except
from tests.support.saved_checkpoints import DATA, FLOOR, FLOOR_WITH_CAUSTICS
from tests.support.significance import ALL

SAVED = DATA / "checkpoint-v1"
EARLIER_RJMLT_PLUS = sorted(DATA.glob("checkpoint-v[12]/rjmlt+*.ckpt"))
FILE = Path("render.ckpt")
SIZE = {"resolution": (40, 25), "max_depth": 5}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def rings() -> rjmlt.Scene:
    return rjmlt.load_scene("rings")


def assert_same(result: rjmlt.Result, expected: rjmlt.Result) -> None:
    np.testing.assert_allclose(result, expected, rtol=1e-4)
    assert result.stats.brightness == pytest.approx(expected.stats.brightness, rel=1e-6)
    for count in ("samples", "bootstrap_samples", "rays"):
        assert getattr(result.stats, count) == getattr(expected.stats, count)


def folder() -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize("integrator", ALL)
def test_a_finished_render_is_continued(rings: rjmlt.Scene, integrator: str) -> None:
    seconds = 0.0
    for spp, threads in ((3, 1), (40, 3), (70, 2)):
        result = rjmlt.render(rings, integrator, spp, threads=threads, checkpoint=FILE, **SIZE)
        assert result.stats.seconds > seconds
        seconds = result.stats.seconds
    assert_same(result, rjmlt.render(rings, integrator, 70, **SIZE))
    again = rjmlt.render(rings, integrator, 70, checkpoint=FILE, **SIZE)
    assert again.stats == result.stats
    assert list(folder()) == [FILE.name]


def test_time_includes_what_the_checkpoint_holds() -> None:
    first = rjmlt.render(FLOOR, "rjmlt", time=0.1, checkpoint=FILE)
    assert rjmlt.render(FLOOR, "rjmlt", time=0.1, checkpoint=FILE).stats == first.stats
    longer = rjmlt.render(FLOOR, "rjmlt", time=first.stats.seconds + 0.2, checkpoint=FILE)
    assert longer.stats.samples > first.stats.samples


@pytest.mark.parametrize("integrator", ALL)
def test_a_smaller_budget_keeps_the_samples_and_warns(integrator: str) -> None:
    whole = rjmlt.render(FLOOR, integrator, 50, checkpoint=FILE)
    with pytest.warns(RuntimeWarning, match="past spp=20, so the image has 50 samples"):
        assert_same(rjmlt.render(FLOOR, integrator, 20, checkpoint=FILE), whole)


@pytest.mark.parametrize("stop", [KeyboardInterrupt, ZeroDivisionError])
def test_a_stop_saves(stop: type[BaseException]) -> None:
    def halt(progress: rjmlt.Progress) -> None:
        if progress.samples:
            seen.append(progress.samples)
            raise stop

    seen: list[int] = []
    with pytest.raises(stop):
        rjmlt.render(FLOOR, "rjmlt", spp=10**12, checkpoint=FILE, progress=halt)
    assert rjmlt.merge([FILE]).stats.samples >= seen[0]


DYING = """
import os, signal, sys, numpy as np, rjmlt

integrator, spp, fatal = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
write, writes = np.lib.format.write_array, iter(range(10**9))

def write_and_die(entry, *arguments, **options):
    write(entry, *arguments, **options)
    if next(writes) == fatal:
        os.kill(os.getpid(), signal.SIGKILL)

np.lib.format.write_array = write_and_die
rjmlt.render("rings", integrator, spp, resolution=(40, 25), max_depth=5, checkpoint="render.ckpt",
             checkpoint_interval=1e-6, progress=lambda now: print(flush=True))
"""


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="no SIGKILL on this system")
@pytest.mark.parametrize(
    ("integrator", "spp"),
    slow_except(
        [("bdpt", 800), ("pssmlt", 700), ("rjmlt", 1500), ("rjmlt+", 600)], quick=[("rjmlt", 1500)]
    ),
)
def test_the_same_image_after_kill_9(rings: rjmlt.Scene, integrator: str, spp: int) -> None:
    rng = random.Random(integrator)
    for during_write in (True, False, False, True):
        # A checkpoint has seven arrays, so this is within the second one to be written.
        fatal = rng.randrange(7, 14) if during_write else -1
        command = [sys.executable, "-c", DYING, integrator, str(spp), str(fatal)]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            if during_write:
                process.stdout.read()
            else:
                process.stdout.readline()
                time.sleep(rng.uniform(0.05, 0.2))
                process.kill()
        if during_write:
            assert process.returncode == -signal.SIGKILL
            assert len(folder()) == 3  # With the partial file, and that of the lock.
    resumed = rjmlt.render(rings, integrator, spp, checkpoint=FILE, **SIZE)
    assert_same(resumed, rjmlt.render(rings, integrator, spp, **SIZE))
    assert list(folder()) == [FILE.name]


@pytest.mark.parametrize("failing", [(np.lib.format, "write_array"), (os, "fsync")])
def test_a_full_disk_keeps_the_last_checkpoint_and_the_render(
    monkeypatch: pytest.MonkeyPatch, failing: tuple[Any, str]
) -> None:
    def full(*_: object, **__: object) -> None:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    rjmlt.render(FLOOR, "rjmlt", spp=4, checkpoint=FILE)
    before = folder()
    monkeypatch.setattr(*failing, full)
    with pytest.warns(RuntimeWarning, match="render.ckpt, which stays as it was: No space"):
        result = rjmlt.render(FLOOR, "rjmlt", spp=9, checkpoint=FILE, checkpoint_interval=1e-6)
    assert result.stats.samples == 9 * 12
    assert folder() == before


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"scene": dataclasses.replace(FLOOR, lights=[s.Environment(2.0)])}, "another scene"),
        ({"integrator": "mmlt"}, "integrator was rjmlt, and is now mmlt"),
        ({"integrator": rjmlt.RJMLT(jump=0.2)}, "jump was 0.05, and is now 0.2"),
        ({"seed": 1}, "seed was 0, and is now 1"),
        ({"resolution": (8, 6)}, r"resolution was \(4, 3\), and is now \(8, 6\)"),
        ({"crop": (1, 0, 3, 3)}, "crop was"),
        ({"filter": "box"}, "filter was tent"),
        ({"min_depth": 2}, "min_depth was 1"),
        ({"max_depth": 3}, "max_depth was 2"),
    ],
)
def test_another_renders_checkpoint_is_refused(change: dict[str, Any], reason: str) -> None:
    rjmlt.render(FLOOR, "rjmlt", spp=4, checkpoint=FILE)
    before = folder()
    with pytest.raises(ValueError, match=f"render.ckpt: .*{reason}"):
        rjmlt.render(**{"scene": FLOOR, "spp": 8, "checkpoint": FILE} | change)
    assert folder() == before


def test_any_damage_is_refused_or_harmless() -> None:
    """Damage is harmless in the zip file's dates and in the fields that it stores twice."""
    whole = rjmlt.render(FLOOR, "bdpt", 4, checkpoint=FILE)
    data, state = FILE.read_bytes(), checkpoint_format.read(FILE).state
    cut = [data[:size] for size in range(0, len(data), 7)]
    flipped = [data[:i] + bytes([data[i] ^ 1 << i % 8]) + data[i + 1 :] for i in range(len(data))]
    for damaged in cut + flipped:
        FILE.write_bytes(damaged)
        try:
            read = checkpoint_format.read(FILE)
        except ValueError as error:
            assert "render.ckpt is " in str(error)
        else:
            assert len(damaged) == len(data)
            assert read.result.stats == whole.stats
            np.testing.assert_equal((read.result.image, read.state), (whole.image, state))


def rewrite(name: str, change: Any) -> None:
    with zipfile.ZipFile(FILE) as archive:
        entries = {entry: archive.read(entry) for entry in archive.namelist()}
    entries[name] = change(entries[name])
    with zipfile.ZipFile(FILE, "w") as archive:
        for entry, data in entries.items():
            if data is not None:
                archive.writestr(entry, data)


def header_with(**changes: object) -> Any:
    return lambda data: json.dumps(json.loads(data) | changes)


@pytest.mark.parametrize(
    ("entry", "change", "reason"),
    [
        ("checkpoint.json", lambda _: None, "is not a checkpoint"),
        (
            "checkpoint.json",
            header_with(version=4),
            "version 4, and this rjmlt reads versions up to 3",
        ),
        ("checkpoint.json", header_with(stats={}), "damaged: it lacks 'proposed'"),
        ("checkpoint.json", header_with(job=[]), "damaged"),
        ("sums_reals.npy", lambda _: None, "damaged: it lacks 'sums_reals.npy'"),
        ("plan_reals.npy", lambda data: data[:-8] + b"\xff" * 8, "damaged: a weight is out of"),
    ],
)
def test_a_wrong_checkpoint_is_refused_and_kept(entry: str, change: Any, reason: str) -> None:
    rjmlt.render(FLOOR, "rjmlt", spp=4, checkpoint=FILE)
    rewrite(entry, change)
    before = folder()
    with pytest.raises(ValueError, match=f"render.ckpt .*{reason}"):
        rjmlt.render(FLOOR, "rjmlt", spp=8, checkpoint=FILE)
    assert folder() == before


def test_a_bad_place_is_reported_before_loading() -> None:
    Path("notes.txt").write_text("mine")
    for place, error, reason in [
        ("absent/a.ckpt", FileNotFoundError, "its folder does not exist"),
        (".", ValueError, "is not a file"),
        ("notes.txt", ValueError, "notes.txt is not a checkpoint"),
        (3, TypeError, "checkpoint must be the path"),
    ]:
        with pytest.raises(error, match=reason):
            rjmlt.render("no-such-scene.json", checkpoint=place)
    assert folder() == {"notes.txt": b"mine"}


@pytest.mark.parametrize("saved", sorted(SAVED.glob("*.ckpt")), ids=lambda path: path.stem)
def test_checkpoints_of_version_1_resume(saved: Path) -> None:
    """Each was saved in the middle of a stage. The final mean varies by about 0.4 % at most."""
    shutil.copy(saved, FILE)
    stored = rjmlt.merge([FILE])
    integrator = saved.stem.split("-")[0]
    as_saved = rjmlt.render(FLOOR, integrator, time=1e-9, checkpoint=FILE)
    assert as_saved.stats.samples == stored.stats.samples > 0
    np.testing.assert_allclose(as_saved, stored, rtol=1e-5)
    spp = 300_000 if integrator == "light" else 30_000
    continued = rjmlt.render(FLOOR, integrator, spp, checkpoint=FILE)
    assert continued.stats.samples == spp * 12
    assert continued.image.mean() == pytest.approx(0.5, rel=0.02)


@pytest.mark.parametrize(
    "saved", EARLIER_RJMLT_PLUS, ids=lambda path: f"{path.parent.name}/{path.stem}"
)
def test_rjmlt_plus_weights_an_image_of_an_earlier_version_by_its_samples(saved: Path) -> None:
    """What is added to the stored image shows in the final one, times the stored samples' share."""

    def resumed(added: np.ndarray) -> rjmlt.Result:
        shutil.copy(saved, FILE)
        image = io.BytesIO()
        np.save(image, stored.image + added)
        rewrite("image.npy", lambda _: image.getvalue())
        rjmlt.render(scene, "rjmlt+", spp - 100, checkpoint=FILE)
        assert checkpoint_format.read(FILE).version == checkpoint_format.VERSION
        return rjmlt.render(scene, "rjmlt+", spp, checkpoint=FILE)

    scene = FLOOR if saved.parent == SAVED else FLOOR_WITH_CAUSTICS
    stored = rjmlt.merge([saved])
    spp = stored.stats.samples // 4 + 200
    added = 1 + np.arange(36, dtype=np.float32).reshape(3, 4, 3)
    plain, changed = resumed(0 * added), resumed(added)
    assert plain.stats.samples == spp * 12
    assert plain.stats.rays > stored.stats.rays
    share = stored.stats.samples / plain.stats.samples
    np.testing.assert_allclose(changed.image - plain.image, share * added, rtol=1e-5)


@pytest.mark.parametrize(
    "saved",
    sorted(DATA.glob("checkpoint-v[23]/*")),
    ids=lambda path: f"{path.parent.name}/{path.stem}",
)
def test_checkpoints_of_later_versions_resume(saved: Path) -> None:
    """Each was saved in the middle of a stage, by `tests.support.saved_checkpoints`."""
    shutil.copy(saved, FILE)
    stored = rjmlt.merge([FILE])
    integrator = saved.stem.split("-")[0]
    as_saved = rjmlt.render(FLOOR_WITH_CAUSTICS, integrator, time=1e-9, checkpoint=FILE)
    assert as_saved.stats.samples == stored.stats.samples > 0
    np.testing.assert_allclose(as_saved, stored, rtol=1e-5)
    spp = stored.stats.samples // 12 + 4000
    continued = rjmlt.render(FLOOR_WITH_CAUSTICS, integrator, spp, checkpoint=FILE)
    assert continued.stats.samples == spp * 12
    assert continued.image.mean() == pytest.approx(0.5, rel=0.02)


def test_every_integrator_has_a_saved_checkpoint() -> None:
    assert {path.stem.split("-")[0] for path in SAVED.glob("*.ckpt")} == set(ALL)


def test_a_class_can_gain_a_field_and_keep_its_fingerprint() -> None:
    old = dataclasses.make_dataclass("Lamp", [("power", float)])
    new = dataclasses.make_dataclass("Lamp", [("power", float), ("sides", int, 1)])
    assert fingerprint(old(2.0)) == fingerprint(new(2.0)) != fingerprint(new(2.0, 2))


def test_the_command_resumes(capsys: pytest.CaptureFixture[str]) -> None:
    line = "render rings --resolution 8x5 -o a.exr --checkpoint"
    assert main(f"{line} a.ckpt --spp 3".split()) == 0
    assert main(f"{line} a.ckpt --spp 9 --checkpoint-interval 5".split()) == 0
    expected = rjmlt.render("rings", spp=9, resolution=(8, 5))
    np.testing.assert_allclose(read_image("a.exr"), expected, rtol=1e-4)
    assert main(f"{line} a.ckpt --seed 1".split()) == 1
    assert "a.ckpt: seed was 0" in capsys.readouterr().err
    assert main(f"{line} ./a.exr".split()) == 1
    assert "both as an image and as a checkpoint" in capsys.readouterr().err
