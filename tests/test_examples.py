"""The scripts in examples/ for a scene, a comparison and a mutation, with small budgets."""

import runpy
import sys
from contextlib import nullcontext
from pathlib import Path

import pytest

from rjmlt._files.images import read_image

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


def run_example(name: str, budget: str, folder: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(folder)
    monkeypatch.setattr(sys, "argv", [name, budget])
    runpy.run_path(str(EXAMPLES / name), run_name="__main__")


def test_the_scene_built_in_python_is_lit(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    run_example("scene_in_python.py", "2", tmp_path, monkeypatch)
    image = read_image(tmp_path / "caustic.png")
    assert image.shape == (200, 320, 3)
    assert 0.02 < image.mean() < 0.8


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the reference of")  # It gets little time.
def test_the_comparison_writes_its_report(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch, capsys: pytest.CaptureFixture[str]
) -> None:
    run_example("comparison.py", "0.01", tmp_path, monkeypatch)
    assert "(baseline)\n5 % jumps: " in capsys.readouterr().out
    assert "20 % jumps" in (tmp_path / "rings-comparison/index.html").read_text("utf-8")
    assert (tmp_path / "rings-error.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.slow
@pytest.mark.parametrize("drift", [0, 0.3])
def test_the_mutation_passes_its_check_unless_it_drifts(
    drift: float, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    source = (EXAMPLES / "new_mutation.py").read_text("utf-8")
    script = tmp_path / "drifting.py"
    script.write_text(source.replace("(-0.5, 0.5,", f"(-0.5 + {drift}, 0.5,"), "utf-8")
    with pytest.raises(SystemExit, match="biased") if drift else nullcontext():
        run_example(str(script), "20", tmp_path, monkeypatch)
