"""Reads glTF 2.0 scenes, as `.gltf` or `.glb`."""

from pathlib import Path

from rjmlt._readers.assets import Assets
from rjmlt._readers.bare_mesh import FILM, INVENTED_LIGHTS, default_lights
from rjmlt._readers.glass import make_windows_thin
from rjmlt._readers.gltf import materials
from rjmlt._readers.gltf.camera import read_camera
from rjmlt._readers.gltf.document import MESHOPT, Document, report_unused
from rjmlt._readers.gltf.lights import PUNCTUAL, read_lights
from rjmlt._readers.gltf.meshes import read_meshes
from rjmlt._readers.gltf.nodes import walk
from rjmlt._readers.gltf.outlines import mark_outlines
from rjmlt._readers.gltf.textures import IMAGE_EXTENSIONS
from rjmlt._readers.json_nodes import Node
from rjmlt._readers.viewpoints import clipped, framing_camera
from rjmlt.scene import Scene, Shape

_EXTENSIONS = (
    *(PUNCTUAL, "KHR_node_visibility", "EXT_mesh_gpu_instancing", "KHR_mesh_quantization"),
    *("KHR_draco_mesh_compression", "KHR_texture_transform", *MESHOPT, *IMAGE_EXTENSIONS),
    *materials.EXTENSIONS,
    # These do not change the image of the default scene.
    *("KHR_materials_variants", "KHR_animation_pointer", "KHR_xmp", "KHR_xmp_json_ld"),
)
_LISTS = (
    "accessors buffers bufferViews cameras images materials meshes nodes samplers skins textures"
)


def read_gltf(path: Path, assets: Assets) -> Scene:
    document = Document(path, assets)
    root = document.root
    _check_extensions(root)
    if root.list_at("animations"):
        root.warn("animations are not played, so the nodes stay as the file places them")
    to_world, hidden = walk(document)
    visible = [node for node in to_world if node not in hidden]
    contents = read_meshes(document, visible, to_world)
    mark_outlines(contents)
    if document.blender is not None:  # Other files say which glass is thin.
        make_windows_thin(root, contents)
    lights = read_lights(document, visible, to_world, contents)
    report_unused(root, *_LISTS.split())
    if not contents.all_shapes():
        root.warn("the scene has no mesh")

    viewers = [node for node in to_world if node.get("camera")]
    if len(viewers) > 1:
        viewers[0].warn(f"only this first of {len(viewers)} cameras is used")
    if viewers:
        node = document.target(viewers[0].require("camera"), "cameras")
        camera, film, clips = read_camera(node, to_world[viewers[0]])
    else:
        camera = root.call(framing_camera, contents.shapes, contents.instances, (0, 1, 0), 4 / 3)
        film = FILM
    # A file without a camera is a model, and what glows on it is not meant to light it.
    if not lights and not (viewers and _lights_itself(contents.all_shapes())):
        root.warn(INVENTED_LIGHTS)
        lights = default_lights(camera)
    scene = Scene(
        camera,
        contents.shapes,
        lights,
        film,
        instances=contents.instances,
        crossings_count=False,
    )
    return clipped(scene, *clips) if viewers else scene


def _check_extensions(root: Node) -> None:
    for node in root.list_at("extensionsRequired"):
        # Without one of a material, the file can still be read.
        if (name := node.text()) not in _EXTENSIONS and not name.startswith("KHR_materials_"):
            node.fail(f"the extension {name[:60]!r} is not supported; export the file without it")
    for node in root.list_at("extensionsUsed"):
        if (name := node.text()) not in _EXTENSIONS:
            node.warn(f"the extension {name[:60]!r} is ignored")


def _lights_itself(shapes: list[Shape]) -> bool:
    """Whether a scene has a lamp, or nothing that needs light. An unlit surface is no lamp."""
    lit = [shape for shape in shapes if not materials.is_unlit(shape.material)]
    return any(shape._emits() for shape in lit or shapes)
