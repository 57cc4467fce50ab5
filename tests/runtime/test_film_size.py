"""A film that is too large is refused with its size."""

import math
from pathlib import Path

import pytest

import rjmlt
from rjmlt._cli import main
from rjmlt._native import core
from rjmlt._runtime import film_size
from rjmlt.scene import Camera, Environment, Scene

SKY = Scene(Camera((0, 0, 0), (0, 0, 1)), [], [Environment()])


def test_too_many_pixels_are_refused_unless_cropped() -> None:
    with pytest.raises(ValueError, match=r"20000x30000 film has 600,000,000 pixels.* 268,435,456"):
        rjmlt.render(SKY, "pt", 1, resolution=(20000, 30000))
    result = rjmlt.render(SKY, "pt", 1, resolution=(20000, 30000), crop=(5, 5, 2, 1))
    assert result.image.shape == (1, 2, 3)


def test_a_film_beyond_the_available_memory_is_refused(
    monkeypatch: pytest.MonkeyPatch, tmp_path: Path, capsys: pytest.CaptureFixture[str]
) -> None:
    monkeypatch.setattr(film_size, "available_memory", lambda: 2e7)
    with pytest.raises(MemoryError, match=r"1000x1000 film needs at least 0\.036 GB.* 0\.02 GB"):
        rjmlt.render(SKY, "pt", 1, resolution=(1000, 1000))
    assert main(["render", "rings", "--resolution=900x800", "-o", str(tmp_path / "a.exr")]) == 1
    assert "out of memory: the 900x800 film needs" in capsys.readouterr().err


def test_a_failed_allocation_gives_the_size(monkeypatch: pytest.MonkeyPatch) -> None:
    def fail(*_: object) -> None:
        raise MemoryError("std::bad_alloc")

    monkeypatch.setattr(core, "Renderer", fail)
    with pytest.raises(MemoryError, match=r"640x480 film needs .* cannot be allocated"):
        rjmlt.render(SKY)


@pytest.mark.parametrize(
    ("groups", "limits", "expected"),
    [
        ("0::/\n", {"memory.max": "max"}, 8192),
        ("0::/\n", {"memory.max": "5000"}, 5000),
        ("0::/job/step\n", {"job/memory.max": "3000", "job/step/memory.max": "max"}, 3000),
        ("5:cpu:/a\n4:memory:/job\n", {"memory/job/memory.limit_in_bytes": "2000"}, 2000),
    ],
)
def test_available_memory_follows_control_groups_and_swap(
    groups: str, limits: dict[str, str], expected: int, tmp_path: Path
) -> None:
    assert film_size.available_memory(tmp_path) == math.inf
    files = {f"sys/fs/cgroup/{name}": text for name, text in limits.items()}
    files["proc/meminfo"] = "MemTotal:  99 kB\nMemAvailable:   8 kB\nSwapFree:  1 kB\n"
    for name, text in (files | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert film_size.available_memory(tmp_path) == expected + 1024
