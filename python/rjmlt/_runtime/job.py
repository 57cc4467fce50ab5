"""A render's resolved parameters: everything but the scene and the budget (spp or time)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import get_args, get_type_hints

from rjmlt._native import core
from rjmlt._runtime.film_size import allocating
from rjmlt._runtime.integrators import Integrator, integrator_named
from rjmlt._runtime.settings import Settings, Size, Window
from rjmlt.scene import Scene
from rjmlt.scene._compile import compile_scene


@dataclass(frozen=True, kw_only=True)
class Job:
    """`Settings` with the scene's values filled in for those that the caller left out."""

    integrator: str
    settings: dict[str, list[float]]
    resolution: Size
    crop: Window
    filter: str
    min_depth: int
    max_depth: int
    seed: int

    @classmethod
    def of(cls, scene: Scene, settings: Settings) -> "Job":
        resolution, crop = settings.window(scene.film)
        min_depth, max_depth = settings.depths(scene)
        return cls(
            integrator=settings.integrator.name,
            settings=settings.integrator._numbers(),
            resolution=resolution,
            crop=crop,
            filter=settings.filter or scene.film.filter,
            min_depth=min_depth,
            max_depth=max_depth,
            seed=settings.seed,
        )

    @property
    def pixels(self) -> int:
        return self.crop[2] * self.crop[3]

    def integrator_settings(self) -> Integrator:
        """The integrator's settings that gave `settings`."""
        kind = integrator_named(self.integrator)
        values = {
            name: _as_type(self.settings[name], hint)
            for name, hint in get_type_hints(kind).items()
            if name in self.settings
        }
        return kind(**values)

    def migrated(self) -> "Job":
        """A stored job with this release's settings: any added since gets its default."""
        return replace(self, settings=self.integrator_settings()._numbers())

    def renderer(self, scene: Scene, threads: int, *, batched: bool = True) -> "core.Renderer":
        """Creates the core's renderer, first building the scene's BVHs on `threads` if needed.

        `pt` and `rjmlt+` trace their rays in batches, through a tree of their own. A tiny render
        need not be `batched`, and then saves building it.
        """
        compiled = compile_scene(scene, threads)
        with allocating(*self.crop[2:], self.integrator):
            return core.Renderer(
                compiled,
                self.integrator,
                self.settings,
                self.resolution,
                self.crop,
                self.filter,
                self.min_depth,
                self.max_depth,
                self.seed,
                batched and self.integrator in ("pt", "rjmlt+"),
            )

    def described(self) -> dict[str, object]:
        """The integrator's settings, and those of the film and the paths, as plain values."""
        names = ("resolution", "crop", "filter", "min_depth", "max_depth")
        own = {name: _shown(numbers) for name, numbers in self.settings.items()}
        return own | {name: getattr(self, name) for name in names}

    def differences(self, other: "Job") -> Iterator[tuple[str, object, object]]:
        """Yields (name, value in this job, value in `other`) for each setting that differs."""
        for field in fields(self):
            here, there = getattr(self, field.name), getattr(other, field.name)
            if field.name != "settings" and here != there:
                yield field.name, here, there
        for name in sorted(self.settings.keys() | other.settings.keys()):
            here, there = self.settings.get(name), other.settings.get(name)
            if here != there:
                yield name, _shown(here), _shown(there)


def _as_type(numbers: list[float], hint: object) -> object:
    types = get_args(hint) or (hint,)
    if Sequence[float] in types:
        return numbers
    (number,) = numbers
    return bool(number) if bool in types else int(number) if int in types else number


def _shown(numbers: list[float] | None) -> object:
    return numbers[0] if numbers and len(numbers) == 1 else numbers
