"""Reads the JSON scenes of Benedikt Bitterli's Tungsten renderer."""

from pathlib import Path

from rjmlt._arrays import Matrix
from rjmlt._readers.assets import Assets
from rjmlt._readers.json_nodes import Node, boolean, read_json, string, whole
from rjmlt._readers.tungsten import lights, shapes
from rjmlt._readers.tungsten.camera import read_camera
from rjmlt._readers.tungsten.materials import MaterialReader
from rjmlt._readers.tungsten.resources import Resources
from rjmlt._readers.tungsten.textures import TextureReader
from rjmlt._readers.tungsten.transforms import read_transform
from rjmlt.scene import Light, Scene, Shape
from rjmlt.scene._scene import MAX_DEPTH

_UNSUPPORTED_PRIMITIVES = ("curves", "instances", "minecraft_map")

# Switches that leave light out of Tungsten's image when they are off.
_SWITCHES = ("enable_two_sided_shading", "include_surfaces", "low_order_scattering")
# These only affect how Tungsten's integrators sample, and are ignored without a warning.
_SAMPLING_SETTINGS = """
    type name alpha bidirectional enable_consistency_checks enable_light_is enable_light_sampling
    enable_mis enable_volume_light_sampling fixed_volume_radius gather_photon_count gather_radius
    gaussian_mutation grid_memory image_pyramid initial_sample_pool iterations_per_batch
    large_step_probability photon_count strategy_perturbation_probability use_grid
    use_frustum_grid volume_gather_radius volume_photon_count volume_photon_type
"""


def read_tungsten(path: Path, assets: Assets) -> Scene:
    root = read_json(path)
    resources = Resources(path.parent, assets)
    resources.prefetch(root.value)
    return _read_scene(root, resources)


def _read_scene(root: Node, resources: Resources) -> Scene:
    if root.get("primitives") is None and root.get("camera") is None:
        root.fail("is not a Tungsten scene: it has neither 'primitives' nor 'camera'")
    min_depth, max_depth = _read_depths(root.get("integrator"))
    textures = TextureReader(resources)
    materials = MaterialReader(root, textures, max_depth)
    shape_reader = shapes.ShapeReader(resources, textures, materials)

    primitives = [(node, read_transform(node)) for node in root.list_at("primitives")]
    pivots: dict[str, Matrix] = {}
    for node, matrix in primitives:
        pivots.setdefault(node.read("name", string, ""), matrix)

    all_shapes: list[Shape] = []
    all_lights: list[Light] = []
    for node, matrix in primitives:
        kind = node.kind("primitive", shapes.KINDS + lights.KINDS, _UNSUPPORTED_PRIMITIVES)
        if kind in shapes.KINDS:
            all_shapes += shape_reader.read(node, kind, matrix)
        else:
            all_lights += lights.read_light(node, kind, matrix, textures, pivots)
        if node.value.get("bump_strength") == 1:  # Older versions wrote it on every primitive.
            node.ignore("bump_strength")
        node.report_unused()

    camera, film = read_camera(root, materials, pivots)
    root.ignore("renderer", "name")
    root.report_unused()
    if not all_lights and all(s.emission is None and s.power is None for s in all_shapes):
        root.warn("has no light, so its image is black; Tungsten would add a white sky")
    return Scene(
        camera,
        all_shapes,
        all_lights,
        film,
        max_depth,
        min_depth,
        nested_solids=False,
        correct_normals=False,
    )


def _read_depths(node: Node | None) -> tuple[int, int]:
    """The scene's `min_depth` and `max_depth`, in segments.

    Tungsten's `max_bounces` counts segments too, but its `min_bounces` is one less.
    """
    if node is None:
        return 1, 64
    most = node.read("max_bounces", whole(1, 2**32), 64)
    if most > MAX_DEPTH:
        node.warn(f"'max_bounces' is lowered from {most} to the limit of {MAX_DEPTH}")
        most = MAX_DEPTH
    fewest = node.read("min_bounces", whole(0, most - 1), 0) + 1
    for switch in _SWITCHES:
        if not node.read(switch, boolean, True):
            node.warn(f"{switch!r} cannot be turned off, so the image may be brighter")
    node.ignore(*_SAMPLING_SETTINGS.split())
    node.report_unused()
    return fewest, most
