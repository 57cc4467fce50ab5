"""The compiled core. Private: `rjmlt._native` loads the build that suits the processor."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

def load_embree(path: bytes) -> None:
    """Opens the Embree 4 shared library, once per process. Raises RuntimeError."""

def parse_numbers(text: bytes) -> tuple[NDArray[np.float64], int]:
    """The numbers between blanks, and the offset of the first other word or of the end.

    The decimal mark may be a point or a comma, in any locale.
    """

def parse_obj(
    text: bytes,
) -> tuple[
    list[NDArray[np.float64]],
    list[NDArray[np.int32]],
    NDArray[np.int32],
    list[tuple[str, bytes, int]],
]:
    """The values and colours, corners, sizes and marks of `cpp/text/obj.h`. Raises ValueError."""

def vertex_normals(
    positions: NDArray[np.floating[Any]],
    triangles: NDArray[np.uint32],
    transform: NDArray[np.float64],
) -> NDArray[np.float32]:
    """Flat unit normals, weighted by the angles that the faces have after the 4x4 `transform`."""

def mikk_tangents(
    positions: NDArray[np.floating[Any]],
    normals: NDArray[np.float32],
    uvs: NDArray[np.float32],
    triangles: NDArray[np.uint32],
) -> tuple[NDArray[np.uint32], NDArray[np.uint32], NDArray[np.float32]]:
    """The flat sources, triangles and tangents of `cpp/math/mikk_tangents.h`."""

class SceneBuilder:
    """Collects a scene. Methods return an index by which later calls name the object; -1 is none.

    Every method checks its input and raises ValueError. Vectors are in world space.
    """

    def __init__(self, origin: Sequence[float]) -> None:
        """`origin` is subtracted from every position before it is rounded to single precision."""
    def constant(self, color: Sequence[float]) -> int: ...
    def checker(self, on: Sequence[float], off: Sequence[float], cells: Sequence[float]) -> int:
        """`on` where floor(u * cells[0]) + floor(v * cells[1]) is odd."""
    def bitmap(
        self,
        pixels: NDArray[np.uint8] | NDArray[np.float32],
        decode: Sequence[float],
        scale: Sequence[float],
        bilinear: bool,
        clamp: tuple[bool, bool],
    ) -> int:
        """`pixels` is (height, width, 1 or 3), top row (v = 1) first; `decode` maps 256 bytes."""
    def variant(
        self, texture: int, scale: Sequence[float], uv_transform: Sequence[float] | None
    ) -> int:
        """A texture times a colour, read through a 2x3 matrix given by rows. They share texels."""
    def mesh_colors(self, texture: int) -> int:
        """A texture times the colours of the mesh that it covers."""
    def derived(self, operation: str, operands: Sequence[int]) -> int:
        """A texture that is computed from others: see `Texture::Operation`, in snake case."""
    def material(
        self,
        kind: str,
        numbers: Mapping[str, Sequence[float]],
        words: Mapping[str, str],
        textures: Mapping[str, int],
        materials: Mapping[str, int],
    ) -> int:
        """A BSDF or phase function, by the `kind` and parameter names of its C++ file."""
    def grid(
        self,
        values: NDArray[np.float32],
        transform: NDArray[np.float64],
        trilinear: bool,
        padded: bool,
    ) -> int:
        """`values` are (z, y, x, 1 or 3). If `padded`, half a cell is cut from each side."""
    def medium(
        self,
        sigma_a: Sequence[float],
        sigma_s: Sequence[float],
        phase: int,
        density: int = -1,
        albedo: int = -1,
    ) -> int: ...
    def surface(
        self,
        material: int,
        emission: int,
        emission_scale: float,
        emission_angle: float,
        bump: int,
        bump_strength: Sequence[float],
        interior: int,
        exterior: int,
        sheet_thickness: float = 0.0,
        emits_both_ways: bool = False,
        bump_kind: str = "slopes",
        tangent_angle: float = 0.0,
    ) -> int:
        """What covers one shape. It emits to the front, within `emission_angle` (<= 90) degrees."""
    def mesh(
        self,
        surface: int,
        positions: NDArray[np.float32] | NDArray[np.float64],
        triangles: NDArray[np.uint32],
        normals: NDArray[np.float32] | None,
        uvs: NDArray[np.float32] | None,
        transform: NDArray[np.float64],
        colors: NDArray[np.float32] | None = None,
        colors_per_face: bool = False,
        tangents: NDArray[np.float32] | None = None,
        second_uvs: NDArray[np.float32] | None = None,
        alphas: NDArray[np.float32] | None = None,
    ) -> None:
        """Front faces wind counter-clockwise before the 4x4 `transform`, even a mirroring one."""
    def quad(self, surface: int, transform: NDArray[np.float64]) -> None:
        """The square |x|, |z| <= 1/2 facing +y, with uv = (x + 1/2, z + 1/2)."""
    def analytic(
        self,
        surface: int,
        kind: str,
        center: Sequence[float],
        axes: NDArray[np.float64],
        flipped: bool,
        numbers: Mapping[str, Sequence[float]],
    ) -> None:
        """A shape by the `kind` and parameter names of its C++ file. `axes` has its x, y and z."""
    def set_shape_index(self, surface: int, index: int) -> None:
        """The value in the "shape" pass of the shapes that are added with `surface` from now on."""
    def set_sides(self, surface: int, sides: str) -> None:
        """`Shape.sides` of the shapes that are added with `surface` from now on."""
    def substance(
        self, id: int, neighbours: Sequence[tuple[int, int, int]], unscaled_ior: float
    ) -> int:
        """What fills a solid. A neighbour is its `id`, the material against it, and its medium.

        `unscaled_ior` is its index if its surface leaves radiance unscaled, and else 1.
        """
    def set_substance(self, surface: int, substance: int) -> None:
        """Makes solids of the shapes that are added with `surface` from now on, unless it is -1."""
    def set_curved(self, surface: int, curved: bool) -> None:
        """Whether the meshes added with `surface` from now on get a smooth terminator."""
    def begin_group(self) -> None:
        """The shapes until `end_group` are in a space of their own. None may emit."""
    def end_group(self, transforms: NDArray[np.float64]) -> None:
        """Places an instance of them for each row of 16 numbers: a 4x4 matrix."""
    def light(
        self,
        kind: str,
        numbers: Mapping[str, Sequence[float]],
        words: Mapping[str, str],
        textures: Mapping[str, int],
    ) -> None:
        """A light that is no shape, by the `kind` and parameter names of its C++ file."""
    def camera(
        self,
        position: Sequence[float],
        axes: NDArray[np.float64],
        fov: float,
        aperture_radius: float,
        focus_distance: float,
        medium: int,
        shift: Sequence[float] = (0.0, 0.0),
        projection: str = "perspective",
        width: float = 1.0,
        near: float = 0.0,
        far: float = ...,
        hide_emitters: bool = False,
    ) -> None:
        """`axes` has the orthonormal rows right, up, forward; `fov` is horizontal, in degrees."""
    def reuse(self, built: Scene) -> Scene:
        """`built`, with this builder's camera. They must have the same origin, and no media."""
    def build(self, threads: int, crossings_count: bool = True) -> Scene:
        """Builds the BVH without the GIL, and empties the builder."""

class Scene:
    @property
    def triangles(self) -> int: ...
    @property
    def lights(self) -> int: ...
    @property
    def warnings(self) -> list[str]: ...

class Renderer:
    """One render: a fixed, seeded sequence of work units that `advance` works through."""

    def __init__(
        self,
        scene: Scene,
        integrator: str,
        numbers: Mapping[str, Sequence[float]],
        resolution: Sequence[int],
        crop: Sequence[int],
        filter: str,
        min_depth: int,
        max_depth: int,
        seed: int,
        batched: bool = False,
    ) -> None:
        """`numbers` holds the integrator's settings; `crop` is (left, top, width, height)."""
    def advance(
        self,
        spp: int | None,
        seconds: float | None,
        threads: int,
        poll: Callable[[int], None],
        pause_at: int | None = None,
    ) -> None:
        """Renders without the GIL until `spp` is reached in all, or for `seconds` more.

        Calls `poll` with the samples so far, about 20 times a second, on the calling thread. An
        exception from it, or a signal, stops the workers and propagates; the state stays valid.
        `poll` may call `image`, `stats` and `save`, for which the workers pause.

        It returns early, between two rounds, once `finished_samples` has reached `pause_at`.
        """
    def save(self) -> dict[str, NDArray[Any]]:
        """The whole state, as flat arrays."""
    def restore(self, checkpoint: dict[str, NDArray[Any]], version: int = ...) -> None:
        """Takes what `save` gave for the same job, or raises ValueError and changes nothing.

        `version` is that of the checkpoint's format, by default the latest.
        """
    def continue_from(self, image: NDArray[np.float32], stats: dict[str, Any]) -> None:
        """Starts anew with a finished image and its `stats`. Only `rjmlt+` can."""
    def missing_light(self, integrator: str) -> float:
        """Estimates the share of the image that the integrator's connections cannot sample."""
    def prepare(self, spp: int | None) -> bool:
        """Starts the next stage if this one is done, and tells whether `spp` needs more work."""
    def essential(self) -> bool:
        """Whether there is no image without the current stage, which then ignores a time limit."""
    def samples(self) -> int: ...
    def finished_samples(self) -> int:
        """The samples of the rounds that have ended. Later rounds add independent noise."""
    def passes(self, samples: int, through_specular: bool, threads: int) -> dict[str, NDArray[Any]]:
        """The passes of `cpp/integrators/passes.h`, by name, from `samples` rays for each pixel."""
    def alpha(self, samples: int, threads: int) -> NDArray[np.float32]:
        """The pass "alpha" alone, which takes less time."""
    def assign(self, workers: int) -> tuple[int, dict[str, NDArray[Any]]] | None:
        """A task with one of `workers` even shares of the open units, and its id; None if none."""
    def execute(
        self,
        task: dict[str, NDArray[Any]],
        seconds: float | None,
        threads: int,
        poll: Callable[[], bool],
    ) -> dict[str, NDArray[Any]]:
        """Runs a task in a new renderer. Once `poll` returns False, no further unit is started."""
    def merge(self, task_id: int, result: dict[str, NDArray[Any]]) -> None:
        """Adds a task's result, at most once, and reopens the units that it left undone."""
    def cancel(self, task_id: int) -> None:
        """Gives up on a task, and reopens its units."""
    def image(self) -> NDArray[np.float32]:
        """The normalised image so far, (height, width, 3)."""
    def stats(self) -> dict[str, Any]:
        """`samples`, `bootstrap_samples`, `rays`, `non_finite`: int. `brightness`: a list of the
        image's mean per path length, from length 0. `proposed`, `accepted`: for each of "small",
        "large", "technique", a list of counts per length; empty dicts without chains.
        `effective_samples`: a float, or None. `techniques`: for each name, a dict of `light`,
        `rays` and `variance`.
        """

class Sampler:
    """One of the renderer's samplers, over rows. A row of NaN stands for no sample."""

    def layout(self) -> tuple[int, int, bool]:
        """The numbers read, the coordinates made, and whether an integer tag follows those."""
    def domain(self) -> NDArray[np.float64]:
        """14 values for each `Patch` of probes/sampler.h: kind, tag, origin, a, b and c."""
    def charts(self) -> list[Sampler]:
        """For each patch that is an analytic shape, the sampler that is uniform in its area."""
    def sample(self, u: NDArray[np.float64]) -> NDArray[np.float64]: ...
    def pdf(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        """Has the shape (n, 1)."""
    def invert(self, x: NDArray[np.float64], seed: int) -> NDArray[np.float64]: ...

class Scattering(Sampler):
    def __init__(
        self, scene: Scene, material: int, wi: Sequence[float], uv: Sequence[float], radiance: bool
    ) -> None: ...
    def respond(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        """Rows of the value's three channels and the reverse density."""
    def passing(self) -> NDArray[np.float64]: ...

def kernel_widths() -> list[int]: ...
def shape_kinds() -> list[str]: ...
def light_kinds() -> list[str]: ...
def material_kinds() -> list[str]: ...
def warp_names() -> list[str]: ...
def warp(name: str, numbers: Mapping[str, Sequence[float]]) -> Sampler: ...
def coin(first: float) -> Sampler: ...
def discrete(weights: NDArray[np.float64]) -> Sampler: ...
def tabulated(weights: NDArray[np.float64]) -> Sampler: ...
def quadtree(points: NDArray[np.float64], uniform: float) -> Sampler: ...
def microfacets(distribution: str, roughness: float, wi: Sequence[float]) -> Sampler: ...

class Stage:
    """A scene through a window of its film, and the samplers that need one."""

    def __init__(
        self, scene: Scene, resolution: Sequence[int], crop: Sequence[int], max_depth: int
    ) -> None: ...
    def guided(self, rays: NDArray[np.float64]) -> Stage:
        """With direct light sampling, and an emission guide fitted to (n, 3) `rays`."""
    def technique_shares(
        self,
        samples: int,
        threshold: float,
        photon_paths: int,
        radius: float,
        walks: float,
        bidirectional: bool,
    ) -> NDArray[np.float64]:
        """The flat table of probes/weights.h. The stage must be guided."""
    def trace_rays(
        self, rays: NDArray[np.float64], shadows: bool, width: int
    ) -> NDArray[np.float64]: ...
    def pack_rays(self, rays: NDArray[np.float64], width: int) -> bytes: ...
    def camera_point(self) -> Sampler: ...
    def camera_ray(self, position: Sequence[float]) -> Sampler: ...
    def light_point(self) -> Sampler: ...
    def direct_light_point(
        self, position: Sequence[float], normal: Sequence[float] | None
    ) -> Sampler: ...
    def light_ray(self, position: Sequence[float], part: int) -> Sampler: ...
    def segment(self, direction: Sequence[float]) -> Sampler: ...

class Paths:
    """Paths of one length. A technique is given by its number of light vertices, one for a row."""

    def __init__(self, stage: Stage, length: int) -> None: ...
    def dimensions(self) -> int: ...
    def trace(
        self, u: NDArray[np.float64], techniques: NDArray[np.intc]
    ) -> dict[str, NDArray[np.float64]]:
        """Flat arrays, named as in `Paths::Traced` of probes/paths.h."""
    def invert(
        self,
        u: NDArray[np.float64],
        sources: NDArray[np.intc],
        targets: NDArray[np.intc],
        seed: int,
    ) -> NDArray[np.float64]: ...
    def run_chain(
        self, jumps: bool, verify_jumps: bool, large_step: float, jump: float, steps: int, seed: int
    ) -> tuple[NDArray[np.float64], NDArray[np.float64], int, int]:
        """Each technique's use and mean weight; the changes of technique proposed and accepted."""

# The parts of the planner of `rjmlt+`.

def allocate(spp: int, shares: Sequence[float]) -> list[int]: ...
def round_spp(
    pixels: int, before: int, seed_efficiency: float, photon_rate: float, adapts: bool
) -> int: ...
def merging_radii(pixels: float, spp: float, before: float) -> tuple[float, float]: ...

class SampleRate:
    def add(self, samples: float, rate: float, variance: float, cost: float) -> None: ...
    def next(self, price: float, first: float) -> float: ...

class ChainEfficiency:
    def __init__(self, cost: float, correlation: float) -> None: ...
    def deposit(self, price: float) -> float: ...
    def threshold(self, price: float, mixing: float) -> float: ...

class ReuseHistory:
    def add(self, removed: float, cost: float, samples: float, price: float) -> None: ...
    def enabled(self, rounds: int) -> bool: ...
