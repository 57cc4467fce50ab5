"""Pictures of a render in progress, in a file and in a notebook."""

import base64
import io
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import rjmlt
from rjmlt._cli import main
from rjmlt._files.images import read_image
from rjmlt._runtime import preview
from tests.support.stage import stage


@pytest.fixture(autouse=True)
def refreshing_at_once(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(preview, "_FIRST_AFTER", 0)
    monkeypatch.setattr(preview, "_INTERVAL", 0)
    monkeypatch.setattr(preview, "_MOST_TIME_SHARE", 1)


def test_the_file_is_rewritten_during_the_render() -> None:
    seen = set()

    def look(_: rjmlt.Progress) -> None:
        if Path("a.pfm").exists():
            seen.add(read_image("a.pfm").tobytes())
        if len(seen) == 3:
            raise StopIteration

    with pytest.raises(StopIteration):
        rjmlt.render(stage(), "pt", 10**5, threads=1, preview="a.pfm", progress=look)
    assert [path.name for path in Path().iterdir()] == ["a.pfm"]


def test_only_repeated_slowness_spaces_the_refreshes(monkeypatch: pytest.MonkeyPatch) -> None:
    now, starts = [0.0], []
    monkeypatch.setattr(preview, "perf_counter", lambda: now[0])
    monkeypatch.setattr(preview, "_MOST_TIME_SHARE", 0.125)

    def picture(_: object, final: bool) -> None:
        starts.append(now[0])
        now[0] += 1

    previews = preview.Previews([picture])
    while len(starts) < 3:
        previews.refresh_if_due(lambda: None)
        now[0] += 1
    assert starts == [0, 2, 10]


def test_the_file_ends_as_the_final_image() -> None:
    assert main(["render", "rings", "--resolution=8x5", "-o", "a.png", "--preview", "b.png"]) == 0
    np.testing.assert_array_equal(read_image("a.png"), read_image("b.png"))


def test_a_bad_place_is_refused_at_first_and_only_warns_later() -> None:
    with pytest.raises(OSError, match="folder does not exist"):
        rjmlt.render("no-such-scene.json", preview="folder/a.png")
    with pytest.raises(ValueError, match="both as the preview and as the checkpoint"):
        rjmlt.render("no-such-scene.json", preview="a.png", checkpoint="a.png")
    with pytest.warns(RuntimeWarning, match="cannot write the preview a.png") as caught:
        rjmlt.render(
            stage(), "pt", 4, preview="a.png", progress=lambda _: Path("a.png").mkdir(exist_ok=True)
        )
    assert len(caught) == 1


def test_the_bar_shows_the_noise_and_the_time_left(monkeypatch: pytest.MonkeyPatch) -> None:
    from rjmlt._runtime.progress import reporting

    monkeypatch.setattr(sys, "stderr", stream := io.StringIO())
    with reporting(True, "pt") as report:
        report(rjmlt.Progress(fraction=0.25, samples=9, seconds=30, noise=0.1))
    assert "noise 0.1, 01:30 left" in stream.getvalue()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_the_picture_refreshes_in_a_real_kernel() -> None:
    from jupyter_client.manager import run_kernel

    code = """
import rjmlt
rjmlt._runtime.preview._FIRST_AFTER = 0
# The bar's first report comes before any sample, so this goes on from a checkpoint.
rjmlt.render("rings", "pt", 1, resolution=(16, 10), checkpoint="a", progress=False)
result = rjmlt.render("rings", "pt", 256, resolution=(16, 10), checkpoint="a")
result.save("a.png")
"""
    messages: list[dict[str, Any]] = []
    with run_kernel(startup_timeout=240) as client:
        reply = client.execute_interactive(code, output_hook=messages.append, timeout=240)
    assert reply["content"]["status"] == "ok", reply["content"]
    pictures = [each for each in messages if "image/png" in each["content"].get("data", ())]
    kinds = [each["msg_type"] for each in pictures]
    assert (kinds[0], set(kinds[1:])) == ("display_data", {"update_display_data"})
    assert len({each["content"]["transient"]["display_id"] for each in pictures}) == 1
    first, *_, last = (base64.b64decode(each["content"]["data"]["image/png"]) for each in pictures)
    assert first != last == Path("a.png").read_bytes()
