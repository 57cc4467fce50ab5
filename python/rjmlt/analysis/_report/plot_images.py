"""A comparison's figures that are made of images."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Rectangle
from matplotlib.ticker import NullLocator
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rjmlt._errors import InputError
from rjmlt._files.images import tonemap
from rjmlt._runtime.settings import Window, _check_inside, _crop
from rjmlt.analysis._comparison.results import SavedRuns
from rjmlt.analysis._comparison.scene_runs import SceneRuns
from rjmlt.analysis._comparison.store import Breakdown
from rjmlt.analysis._metrics import Array, average_down, shrink_factor
from rjmlt.analysis._report.plot_curves import literal

_INSET_COLOURS = ("#e6194b", "#ffd400", "#00b8d4", "#3cb44b")
_OVERVIEW_PIXELS = 2**18
_PANEL = 3.3  # Inches.


def equal_time_images(
    comparison: SavedRuns, scene: str | None = None, insets: Sequence[Sequence[int]] | None = None
) -> Figure:
    """Each method's first run beside the reference, with magnified insets.

    `insets` are (left, top, width, height) in pixels of the render. By default they are the two
    places where the displayed error, summed over all methods alike, is largest.
    """
    runs = comparison._scene(scene)
    windows = _worst_windows(runs) if insets is None else [_crop(inset) for inset in insets]
    for window in windows:
        _check_inside(window, runs.size)
    width, height = runs.size
    columns = [(literal(method.name, 32), method.first_image) for method in runs.methods]
    columns.append(("reference", runs.reference))

    heights = [height / width]
    if windows:
        heights.append(max(h / w for _, _, w, h in windows) / len(windows))
    size = _PANEL * len(columns), min(_PANEL * sum(heights), 12) + 0.5
    figure = Figure(figsize=size, layout="constrained")
    span = max(len(windows), 1)
    grid = figure.add_gridspec(len(heights), span * len(columns), height_ratios=heights)
    for column, (title, image) in enumerate(columns):
        axes = figure.add_subplot(grid[0, column * span : (column + 1) * span])
        factor = shrink_factor(image.shape, _OVERVIEW_PIXELS)
        overview = tonemap(average_down(image, factor), runs.operator)
        _show(axes, overview, title, extent=(0, width, height, 0))
        scale = width // image.shape[1]
        for index, (left, top, across, down) in enumerate(windows):
            colour = _INSET_COLOURS[index % len(_INSET_COLOURS)]
            axes.add_patch(Rectangle((left, top), across, down, fill=False, color=colour))
            rows, cells = np.arange(top, top + down), np.arange(left, left + across)
            part = tonemap(image[np.ix_(rows // scale, cells // scale)], runs.operator)
            inset = figure.add_subplot(grid[1, column * span + index])
            _show(inset, part, "")
            inset.spines[:].set(visible=True, color=colour, linewidth=2)
    return figure


def _worst_windows(runs: SceneRuns) -> list[Window]:
    reference = runs.reference_preview()
    shown = tonemap(reference, runs.operator).astype(np.float64)
    errors = np.sum([(method.frames[0] - shown) ** 2 for method in runs.methods], axis=(0, 3))
    errors[~np.isfinite(reference).all(axis=2)] = 0
    side = max(min(errors.shape) // 5, 1)
    sums = errors
    for axis in (0, 1):
        sums = sliding_window_view(sums, side, axis=axis).sum(axis=-1)
    scale = min(runs.size[0] // errors.shape[1], runs.size[1] // errors.shape[0])
    windows = []
    for _ in range(2):
        top, left = divmod(int(sums.argmax()), sums.shape[1])
        windows.append((left * scale, top * scale, side * scale, side * scale))
        apart = side * 3 // 2
        sums[max(top - apart, 0) : top + apart, max(left - apart, 0) : left + apart] = -1
    return windows


def error_maps(comparison: SavedRuns, scene: str | None = None) -> Figure:
    """The MSE of each pixel over all runs, on one logarithmic scale. Unknown pixels are grey."""
    runs = comparison._scene(scene)
    maps = [method.error_map() for method in runs.methods]
    positive = np.concatenate([values[values > 0] for values in maps])
    low, high = np.percentile(positive, (2, 99.8)) if positive.size else (1e-6, 1)
    low = min(max(low, high * 1e-5), high / 10)
    titles = [
        f"{literal(method.name, 32)}\nMSE {method.curves('mse')[1][:, -1].mean():.3g}"
        for method in runs.methods
    ]
    maps = [np.maximum(values, low) for values in maps]
    return _heat_maps(maps, titles, LogNorm(low, high), "MSE over runs")


def flicker_maps(comparison: SavedRuns, scene: str | None = None) -> Figure:
    """Each tone-mapped pixel's standard deviation across the runs, and the flicker score."""
    runs = comparison._scene(scene)
    if min(len(method.runs) for method in runs.methods) < 2:
        raise ValueError("flicker needs at least two runs of each method")
    maps = [
        np.sqrt(method.frames.var(axis=0, ddof=1, dtype=np.float32).mean(axis=2)) / 255
        for method in runs.methods
    ]
    titles = [
        f"{literal(method.name, 32)}\nflicker {method.flicker.value:.3g}" for method in runs.methods
    ]
    norm = Normalize(0, float(np.percentile(maps, 99.5)) or 1)
    return _heat_maps(maps, titles, norm, "deviation (white is 1)")


def flicker_animation(comparison: SavedRuns, scene: str | None = None) -> FuncAnimation:
    """The methods side by side, with one run in each frame."""
    runs = comparison._scene(scene)
    count = min(len(method.runs) for method in runs.methods)
    figure, panels = _grid(len(runs.methods), runs.size)
    images = [
        _show(axes, method.frames[0], literal(method.name, 32))
        for axes, method in zip(panels, runs.methods, strict=True)
    ]
    figure.draw_without_rendering()
    figure.set_layout_engine(None)

    def show(frame: int) -> list[AxesImage]:
        for image, method in zip(images, runs.methods, strict=True):
            image.set_data(method.frames[frame])
        return images

    return FuncAnimation(figure, show, frames=count, interval=125)


def path_lengths(comparison: SavedRuns, scene: str | None = None) -> Figure:
    """The light that arrives over paths of each length, by bidirectional path tracing."""
    runs = comparison._scene(scene)
    breakdown = _breakdown(runs)
    return _shares(runs, breakdown.by_length, breakdown.first_length, "length {}")


def techniques(comparison: SavedRuns, scene: str | None = None) -> Figure:
    """The MIS-weighted share of each technique, named by its s vertices on the light's side."""
    runs = comparison._scene(scene)
    return _shares(runs, _breakdown(runs).by_technique, 0, "s = {}")


def _breakdown(runs: SceneRuns) -> Breakdown:
    if runs.breakdown is None:
        raise InputError(f"{runs.name} has no images by length and technique: see breakdown_time")
    return runs.breakdown


def _shares(runs: SceneRuns, images: Array, first: int, name: str) -> Figure:
    sums = images.sum(axis=(1, 2, 3), dtype=np.float64)
    figure, panels = _grid(len(images), runs.size)
    for index, (axes, image) in enumerate(zip(panels, images, strict=True)):
        title = name.format(first + index) + (" and more" if index == len(images) - 1 else "")
        share = sums[index] / (sums.sum() or 1)
        _show(axes, tonemap(image, runs.operator), f"{title}: {share:.1%} of the light")
    return figure


def _heat_maps(maps: Sequence[Array], titles: Sequence[str], norm: Normalize, label: str) -> Figure:
    figure, panels = _grid(len(maps), maps[0].shape[::-1], margin=(1.1, 0.5))
    colours = colormaps["inferno"].with_extremes(bad="#808080")
    for axes, values, title in zip(panels, maps, titles, strict=True):
        image = _show(axes, values, title, cmap=colours, norm=norm)
    bar = figure.colorbar(image, ax=panels, label=label, format="{x:g}", shrink=0.85, pad=0.02)
    bar.ax.yaxis.set_minor_locator(NullLocator())
    return figure


def _grid(
    count: int, size: Sequence[int], margin: tuple[float, float] = (0, 0)
) -> tuple[Figure, list[Axes]]:
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    width = _PANEL if columns == 3 else 1.3 * _PANEL
    height = min(max(width * size[1] / size[0], 1), 2 * width) + 0.3 + margin[1]
    figure = Figure(figsize=(columns * width + margin[0], rows * height), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def _show(axes: Axes, pixels: NDArray[Any], title: str, **style: Any) -> AxesImage:
    axes.set_title(title, fontsize="medium")
    axes.xaxis.set_visible(False)
    axes.yaxis.set_visible(False)
    axes.spines[:].set_visible(False)
    return axes.imshow(pixels, interpolation="none", **style)
