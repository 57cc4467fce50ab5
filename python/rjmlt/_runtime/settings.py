"""The checked arguments of a render, and how they override the scene's own."""

import os
from dataclasses import dataclass
from typing import cast

from rjmlt import _arguments
from rjmlt._runtime.film_size import check_pixels
from rjmlt._runtime.integrators import Integrator, as_integrator
from rjmlt.scene._camera import FILTERS, MAX_SIDE, Film
from rjmlt.scene._scene import MAX_DEPTH, Scene

Size = tuple[int, int]
Window = tuple[int, int, int, int]

_MOST_THREADS = 4096


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The arguments of `render`, except the scene and the budget. None means the scene's value."""

    integrator: Integrator
    seed: int
    threads: int
    resolution: Size | None
    crop: Window | None
    filter: str | None
    min_depth: int | None
    max_depth: int | None

    @classmethod
    def checked(
        cls,
        integrator: object,
        *,
        seed: object = 0,
        threads: object = None,
        resolution: object = None,
        crop: object = None,
        filter: object = None,
        min_depth: object = None,
        max_depth: object = None,
    ) -> "Settings":
        """Validates all that does not depend on the scene. Raises TypeError or ValueError."""
        if threads is None:
            threads = min(usable_cores(), _MOST_THREADS)
        settings = cls(
            integrator=as_integrator(integrator),
            seed=_arguments.seed(seed),
            threads=_arguments.integer("threads", threads, 1, _MOST_THREADS),
            resolution=None if resolution is None else _resolution(resolution),
            crop=None if crop is None else _crop(crop),
            filter=None if filter is None else _filter(filter),
            min_depth=None if min_depth is None else _depth("min_depth", min_depth),
            max_depth=None if max_depth is None else _depth("max_depth", max_depth),
        )
        if settings.min_depth and settings.max_depth:
            _check_depths(settings.min_depth, settings.max_depth)
        if settings.crop and settings.resolution:
            _check_inside(settings.crop, settings.resolution)
        return settings

    def window(self, film: Film) -> tuple[Size, Window]:
        """The size of the whole image, and the part of it to render."""
        size, window = self._window(film)
        check_pixels(*window[2:])
        return size, window

    def _window(self, film: Film) -> tuple[Size, Window]:
        size = self.resolution or film.resolution
        if self.crop is not None:
            _check_inside(self.crop, size)
            return size, self.crop
        if film.crop is None:
            return size, (0, 0, *size)
        # Scales the scene's crop window to the new resolution, rounded outwards to whole pixels.
        left, width = _scaled(film.crop[0], film.crop[2], size[0], film.resolution[0])
        top, height = _scaled(film.crop[1], film.crop[3], size[1], film.resolution[1])
        return size, (left, top, width, height)

    def depths(self, scene: Scene) -> tuple[int, int]:
        """The fewest and the most segments in a path."""
        depths = self.min_depth or scene.min_depth, self.max_depth or scene.max_depth
        _check_depths(*depths)
        return depths


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _resolution(value: object) -> Size:
    sides = _arguments.sequence("resolution", value, "(width, height)", 2)
    return cast(Size, tuple(_arguments.integer("resolution", n, 1, MAX_SIDE) for n in sides))


def _crop(value: object) -> Window:
    left, top, width, height = _arguments.sequence("crop", value, "(left, top, width, height)", 4)
    return (
        _arguments.integer("crop's left", left, 0),
        _arguments.integer("crop's top", top, 0),
        _arguments.integer("crop's width", width, 1),
        _arguments.integer("crop's height", height, 1),
    )


def _filter(value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(f"filter must be a name such as 'tent', not {value!r}")
    if value not in FILTERS:
        raise ValueError(f"unknown filter {value!r}: choose from {', '.join(FILTERS)}")
    return value


def _depth(name: str, value: object) -> int:
    return _arguments.integer(name, value, 1, MAX_DEPTH)


def _check_depths(min_depth: int, max_depth: int) -> None:
    if min_depth > max_depth:
        raise ValueError(f"min_depth ({min_depth}) must be at most max_depth ({max_depth})")


def _check_inside(crop: Window, size: Size) -> None:
    left, top, width, height = crop
    if left + width > size[0] or top + height > size[1]:
        raise ValueError(f"crop {crop} reaches outside the {size[0]}x{size[1]} image")


def _scaled(start: int, extent: int, new: int, old: int) -> tuple[int, int]:
    first, end = start * new // old, -(-(start + extent) * new // old)
    return first, end - first
