"""Times the loading of large OBJ files, here and in Mitsuba 3, each in a process of its own."""

import argparse
import importlib
import json
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

import rjmlt
from benchmarks import hardware, process, ratios, tables

_SCENE = """<scene version="3.0.0">
  <sensor type="perspective">
    <transform name="to_world"><lookat origin="0,0,4" target="0,0,0" up="0,1,0"/></transform>
    <film type="hdrfilm"><integer name="width" value="8"/><integer name="height" value="8"/></film>
  </sensor>
  <emitter type="constant"/>
  <shape type="obj"><string name="filename" value="mesh.obj"/></shape>
</scene>"""
_STYLES = {"positions": False, "positions, uvs and normals": True}
_STAGES = ("reading", "with the BVH")


def write_scene(folder: Path, triangles: int, attributes: bool) -> Path:
    """A wavy square of about that many triangles."""
    side = round((triangles / 2) ** 0.5)
    u, v = (axis.ravel() for axis in np.meshgrid(*[np.linspace(0, 1, side + 1)] * 2))
    points = np.column_stack([u, v, 0.1 * np.sin(9 * u) * np.cos(7 * v)])
    corners = np.arange(len(u)).reshape(side + 1, -1)[:-1, :-1].reshape(-1, 1) + 1
    faces = (corners + np.array([0, 1, side + 2, 0, side + 2, side + 1])).reshape(-1, 3)
    blocks: list[tuple[str, Any]] = [("v %.6f %.6f %.6f\n", points), ("f %d %d %d\n", faces)]
    if attributes:
        blocks[1:] = [
            ("vt %.6f %.6f\n", points[:, :2]),
            ("vn %.6f %.6f %.6f\n", points * (0.1, 0.1, 0) + (0, 0, 1)),
            ("f" + " %d/%d/%d" * 3 + "\n", np.repeat(faces, 3, axis=1)),
        ]
    with (folder / "mesh.obj").open("w") as file:
        for line, rows in blocks:
            for part in np.array_split(rows, len(rows) // 100_000 + 1):
                file.write(line * len(part) % tuple(part.ravel().tolist()))
    (folder / "scene.xml").write_text(_SCENE)
    return folder / "scene.xml"


def _seconds(renderer: str, scene: Path) -> list[float]:
    """The seconds to read the mesh, and to read it and build its BVH. Imports are not counted."""
    if renderer == "rjmlt":
        start = time.perf_counter()
        loaded = rjmlt.load_scene(scene)
        read = time.perf_counter() - start
        rjmlt.render(loaded, "pt", 1, progress=False)
        return [read, time.perf_counter() - start]
    mi: Any = importlib.import_module("mitsuba")
    mi.set_variant("scalar_rgb")
    start = time.perf_counter()
    mesh = mi.load_dict({"type": "obj", "filename": str(scene.with_name("mesh.obj"))})
    read = time.perf_counter() - start
    mi.load_dict({"type": "scene", "mesh": mesh})
    return [read, time.perf_counter() - start]


def _measure(scene: Path, repeats: int) -> dict[str, list[Sequence[float]]]:
    """Each renderer's seconds, by stage and then by repeat."""
    runs: dict[str, list[list[float]]] = {"rjmlt": [], "mitsuba": []}
    for _ in range(repeats):
        for name, found in runs.items():
            command = [sys.executable, "-m", "benchmarks.meshes", "--time", name, str(scene)]
            found.append(json.loads(process.execute(command, 600).last("report ")[1]))
    return {name: list(zip(*found, strict=True)) for name, found in runs.items()}


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.meshes", description=__doc__)
    parser.add_argument("--triangles", type=int, default=10**6, help="of the smaller mesh")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--time", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args(arguments)
    if options.time:
        print("\nreport", json.dumps(_seconds(options.time[0], Path(options.time[1]))))
        return

    rows = []
    for style, attributes in _STYLES.items():
        with tempfile.TemporaryDirectory() as folder:
            small, large = (
                _measure(
                    write_scene(Path(folder), options.triangles * n, attributes), options.repeats
                )
                for n in (1, 10)
            )
        for stage, name in enumerate(_STAGES):
            ours, theirs = small["rjmlt"][stage], small["mitsuba"][stage]
            figures = [
                ratios.spread(ours),
                ratios.spread(theirs),
                ratios.ratio(ours, theirs),
                ratios.ratio(large["rjmlt"][stage], ours),
                ratios.ratio(large["mitsuba"][stage], theirs),
            ]
            rows.append([f"{style}; {name}", *map(tables.spread, figures)])
    header = [
        "",
        "Ours, s",
        "Mitsuba's, s",
        "Ours over Mitsuba's",
        "Ours, ten times the triangles",
        "Mitsuba's",
    ]
    title = f"An OBJ file of {options.triangles:,} triangles"
    print(tables.section(title, f"Hardware: {hardware.describe()}.", tables.table(header, rows)))


if __name__ == "__main__":
    main()
