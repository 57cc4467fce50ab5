"""Writes the OBJ meshes of the shipped scenes: surfaces of revolution, and the pool's water."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

SCENES = Path(__file__).resolve().parents[1] / "scenes"

# Control points as (radius, height), with the solid to their left. An outline that starts on the
# axis ends on it; any other is a closed loop.
# fmt: off
RING = [(0.94, 0), (1.01, 0), (1.06, 0.24), (1.01, 0.48), (0.94, 0.48), (0.94, 0.44), (0.94, 0.04)]
VASE = [
    (0, 0), (0.16, 0), (0.18, 0.03), (0.36, 0.42), (0.27, 0.68), (0.08, 0.76), (0.08, 0.93),
    (0.15, 1), (0.11, 1), (0.04, 0.9), (0, 0.8),
]
GOBLET = [
    (0, 0), (0.2, 0), (0.22, 0.018), (0.04, 0.035), (0.018, 0.1), (0.018, 0.38), (0.06, 0.44),
    (0.23, 0.53), (0.27, 0.72), (0.2, 0.98), (0.192, 1), (0.184, 0.98), (0.252, 0.72),
    (0.21, 0.55), (0.06, 0.48), (0, 0.48),
]
# fmt: on

# Each wave has the same peak curvature, in 1 / metre. Together they focus light near the floor.
WAVELENGTHS = np.geomspace(0.45, 1.3, 9)
WAVE_CURVATURE = 1.0
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def rounded(points: NDArray[np.float64], closed: bool) -> NDArray[np.float64]:
    """One round of Chaikin's corner cutting."""
    starts, ends = (points, np.roll(points, -1, axis=0)) if closed else (points[:-1], points[1:])
    cut = np.stack([0.75 * starts + 0.25 * ends, 0.25 * starts + 0.75 * ends], 1).reshape(-1, 2)
    return cut if closed else np.vstack([points[:1], cut[1:-1], points[-1:]])


def turn(outline: list[tuple[float, float]], sides: int, rounds: int) -> str:
    """A smooth, closed surface of revolution as OBJ text."""
    points = np.array(outline, dtype=np.float64)
    closed = bool(points[0, 0] > 0)
    for _ in range(rounds):
        points = rounded(points, closed)
    tangents = np.roll(points, -1, axis=0) - np.roll(points, 1, axis=0)
    if not closed:
        tangents[[0, -1]] = (1, 0), (-1, 0)
    normals = tangents[:, ::-1] * (1, -1) / np.linalg.norm(tangents, axis=1, keepdims=True)

    lines = []
    angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)
    for key, rows in (("v", points), ("vn", normals)):
        for radial, y in rows:
            for angle in angles:
                xyz = np.round([radial * np.cos(angle), y, radial * np.sin(angle)], 4) + 0.0
                lines.append(f"{key} {xyz[0]:g} {xyz[1]:g} {xyz[2]:g}")

    def vertex(row: int, side: int) -> int:
        row %= len(points)
        return 1 + row * sides + (side % sides if points[row, 0] > 0 else 0)

    for row in range(len(points) if closed else len(points) - 1):
        for side in range(sides):
            around = (row, side), (row + 1, side), (row + 1, side + 1), (row, side + 1)
            corners = dict.fromkeys(vertex(*corner) for corner in around)
            lines.append("f " + " ".join(f"{corner}//{corner}" for corner in corners))
    return "\n".join(lines) + "\n"


def water(width: float, length: float, spacing: float) -> str:
    """A rectangle of sine waves around y = 0, with their exact normals, as OBJ text."""
    columns, rows = (round(side / spacing) + 1 for side in (width, length))
    x, z = np.meshgrid(
        np.linspace(-width / 2, width / 2, columns), np.linspace(-length / 2, length / 2, rows)
    )
    y, slope_x, slope_z = np.zeros((3, rows, columns))
    for index, wavelength in enumerate(WAVELENGTHS):
        k, heading = 2 * np.pi / wavelength, index * GOLDEN_ANGLE
        phase = k * (x * np.cos(heading) + z * np.sin(heading)) + index**2
        amplitude = WAVE_CURVATURE / k**2
        y += amplitude * np.sin(phase)
        slope_x += amplitude * k * np.cos(heading) * np.cos(phase)
        slope_z += amplitude * k * np.sin(heading) * np.cos(phase)
    normals = np.stack([-slope_x, np.ones_like(y), -slope_z], axis=-1)
    normals /= np.linalg.norm(normals, axis=-1, keepdims=True)

    lines = [
        f"{key} {xyz[0]:g} {xyz[1]:g} {xyz[2]:g}"
        for key, vectors in (("v", np.stack([x, y, z], axis=-1)), ("vn", normals))
        for xyz in np.round(vectors.reshape(-1, 3), 3) + 0.0
    ]
    for first in (1 + np.arange(x.size).reshape(x.shape))[:-1, :-1].flat:
        corners = first, first + columns, first + columns + 1, first + 1
        lines.append("f " + " ".join(f"{corner}//{corner}" for corner in corners))
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    (SCENES / "rings/ring.obj").write_text(turn(RING, sides=72, rounds=1))
    (SCENES / "gap/vase.obj").write_text(turn(VASE, sides=24, rounds=2))
    (SCENES / "glass/goblet.obj").write_text(turn(GOBLET, sides=32, rounds=2))
    (SCENES / "pool/water.obj").write_text(water(width=4.08, length=3.12, spacing=0.06))
