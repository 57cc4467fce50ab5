"""The scene as a whole."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Annotated, Any

from rjmlt._errors import suggestion
from rjmlt.scene import _builds
from rjmlt.scene import _checks as checks
from rjmlt.scene._camera import Camera, Film
from rjmlt.scene._checks import Checked
from rjmlt.scene._instances import Instances
from rjmlt.scene._lights import Light
from rjmlt.scene._shapes import Shape

MAX_DEPTH = 1024


@dataclass(frozen=True, eq=False, repr=False)
class Scene(Checked):
    """Everything that an image depends on. Make a variant with `dataclasses.replace`.

    Attributes:
        camera: The viewpoint.
        shapes: The surfaces, including those that emit.
        lights: The lights that have no surface.
        film: The size and filter of the image.
        max_depth: The most segments in a path, up to 1024: 1 shows emitters, and 2 adds direct
            light.
        min_depth: The fewest segments between scattering vertices: 3 leaves only indirect light.
        instances: Groups of shapes that appear many times.
        crossings_count: Whether crossing a see-through surface starts a new segment, for
            `max_depth`. If not, a segment may cross up to 1024.
        nested_solids: Work out the index and the medium on each side of a refracting surface from
            the solids that hold it. Each `ior` is then that of the substance itself, and solids
            may touch, overlap, and hold each other or the camera. If not, an `ior` is relative to
            what lies in front, as in the scenes of Mitsuba, pbrt and Tungsten.
        correct_normals: Whether shadows end smoothly on coarse smooth-shaded meshes, and a bump or
            normal map keeps the reflections that it sends into the surface. Mitsuba, pbrt and
            Tungsten do neither, so their scenes have this off.
        files: The files that it was read from, which a render refuses to overwrite.
    """

    camera: Annotated[Camera, checks.instance(Camera)]
    shapes: Annotated[Sequence[Shape], checks.instances(Shape)]
    lights: Annotated[Sequence[Light], checks.instances(Light)] = ()
    film: Annotated[Film, checks.instance(Film)] = field(default_factory=Film)
    max_depth: Annotated[int, checks.integer(1, MAX_DEPTH)] = 16
    min_depth: Annotated[int, checks.integer(1, MAX_DEPTH)] = 1
    _: KW_ONLY
    instances: Annotated[Sequence[Instances], checks.instances(Instances)] = ()
    crossings_count: Annotated[bool, checks.flag] = True
    # `scene_fingerprint` counts these two only where they change the image.
    nested_solids: Annotated[bool, checks.flag] = field(
        default=True, metadata={"fingerprint": False}
    )
    correct_normals: Annotated[bool, checks.flag] = field(
        default=True, metadata={"fingerprint": False}
    )
    files: Annotated[Sequence[Path], checks.instances(Path)] = field(
        default=(), metadata={"fingerprint": False}
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        rules = self.crossings_count, self.nested_solids, self.correct_normals
        _builds.register(self, (self.shapes, self.lights, self.instances, rules))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle that is older than these fields keeps the image that it had.
        super().__setstate__({"nested_solids": False, "correct_normals": False} | state)

    def shape(self, name: str) -> Shape:
        """The shape with this `name`, in `shapes` or in a group of `instances`.

        Raises:
            KeyError: No shape has that name.
            ValueError: Several have.
        """
        if not isinstance(name, str):
            raise TypeError(f"name must be a string, not {checks.describe(name)}")
        shapes = self._all_shapes()
        found = {shape for shape in shapes if shape.name == name}
        if not found:
            hint = suggestion(name, {shape.name for shape in shapes if shape.name})
            raise KeyError(f"no shape is named {name!r}{hint}")
        if len(found) > 1:
            raise ValueError(
                f"{len(found)} shapes are named {name!r}: get them all with "
                f"[shape for shape in scene.shapes if shape.name == {name!r}]"
            )
        return found.pop()

    def _all_shapes(self) -> list[Shape]:
        return [*self.shapes, *(shape for group in self.instances for shape in group.shapes)]

    def _shows_sky(self, min_depth: int) -> bool:
        """Whether a camera ray that leaves the scene brings any light."""
        hidden = self.camera.hide_emitters or min_depth > 1
        return not hidden and any(light._is_sky() for light in self.lights)

    def _check_together(self) -> None:
        if self.min_depth > self.max_depth:
            limit = f"max_depth ({self.max_depth})"
            self._refuse("min_depth", f"must be at most {limit}, not {self.min_depth}")

    def __repr__(self) -> str:
        width, height = self.film.resolution
        count = sum(len(group.transforms) for group in self.instances)
        instances = f"{count} instances, " if count else ""
        return (
            f"<Scene: {len(self.shapes)} shapes, {instances}{len(self.lights)} other lights, "
            f"{width}x{height}, depth {self.min_depth} to {self.max_depth}>"
        )
