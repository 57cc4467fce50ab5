"""Renders a job with Blender's Cycles: "pt", or "guided" with Open PGL's path guiding.

Clamping, the blur of glossy reflections, adaptive sampling and denoising are off.
"""

import importlib
import re
import time
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.renderers.exchange import Plain, Rendered, Unsupported, read_scene, serve

Vector = NDArray[np.float64]

_MOST_SAMPLES = 1 << 20


def render(job: Plain) -> Rendered:
    bpy: Any = importlib.import_module("bpy")
    if job["integrator"] == "guided" and not importlib.import_module("_cycles").with_path_guiding:
        raise Unsupported("in this build of Cycles, path guiding")
    bpy.ops.wm.read_factory_settings(use_empty=True)
    source = read_scene(job)
    materials = [_material(bpy, material) for material in source["materials"]]
    for shape in source["shapes"]:
        _add_shape(bpy, shape, materials[shape["material"]])
    bpy.context.scene.camera = _add_camera(bpy, source["camera"])
    _configure(bpy.context.scene, job)

    # Rendering begins with the first status line that counts samples, after the BVH is built.
    counts: list[tuple[float, int]] = []

    def note(status: object, *_: object) -> None:
        if match := re.search(r"Sample (\d+)/", str(status)):
            counts.append((time.perf_counter(), int(match[1])))

    bpy.app.handlers.render_stats.append(note)
    bpy.ops.render.render()
    seconds = time.perf_counter() - counts[0][0]
    spp = max(count for _, count in counts if count < _MOST_SAMPLES)

    width, height = job["resolution"]
    path = str(Path(job["image"]).with_suffix(".exr"))
    bpy.data.images["Render Result"].save_render(path)
    image = np.empty(height * width * 4, np.float32)
    bpy.data.images.load(path).pixels.foreach_get(image)
    return image.reshape(height, width, 4)[::-1], seconds, spp * width * height


def _configure(scene: Any, job: Plain) -> None:
    _set(
        scene.render,
        engine="CYCLES",
        resolution_x=job["resolution"][0],
        resolution_y=job["resolution"][1],
        resolution_percentage=100,
        threads_mode="FIXED",
        threads=job["threads"],
        use_compositing=False,
        use_sequencer=False,
    )
    _set(scene.render.image_settings, file_format="OPEN_EXR", color_depth="32")
    _set(
        scene.cycles,
        device="CPU",
        samples=_MOST_SAMPLES,
        time_limit=job["seconds"],
        seed=job["seed"],
        use_adaptive_sampling=False,
        use_denoising=False,
        sample_clamp_direct=0,
        sample_clamp_indirect=0,
        blur_glossy=0,
        light_sampling_threshold=0,
        pixel_filter_type="BOX",
        use_light_tree=False,
        use_guiding=job["integrator"] == "guided",
    )
    for kind in ("max", "diffuse", "glossy", "transmission"):
        # Direct light, a path of two segments, counts as no bounce.
        setattr(scene.cycles, f"{kind}_bounces", job["max_depth"] - 2)


def _add_camera(bpy: Any, camera: Plain) -> Any:
    lens = bpy.data.cameras.new("camera")
    focal_length = lens.sensor_width / 2 / np.tan(np.radians(camera["fov"] / 2))
    _set(lens, sensor_fit="HORIZONTAL", clip_start=1e-3, clip_end=1e4, lens=focal_length)
    back = _unit(np.subtract(camera["position"], camera["look_at"]))
    return _place(bpy, lens, _unit(np.cross(camera["up"], back)), back, camera["position"])


def _add_shape(bpy: Any, shape: Plain, material: Any) -> None:
    positions, triangles = shape["positions"].astype(np.float64), shape["triangles"].astype("i4")
    if shape["radiance"]:
        if not shape["is_quad"]:
            raise Unsupported("a light that is no quad")
        # A lamp casts no shadow, so its quad stays just behind it.
        positions -= 1e-4 * _add_lamp(bpy, positions, triangles, np.array(shape["radiance"]))
    mesh = bpy.data.meshes.new("mesh")
    mesh.vertices.add(len(positions))
    mesh.loops.add(triangles.size)
    mesh.polygons.add(len(triangles))
    mesh.vertices.foreach_set("co", positions.astype(np.float32).ravel())
    mesh.loops.foreach_set("vertex_index", triangles.ravel())
    mesh.polygons.foreach_set("loop_start", np.arange(0, triangles.size, 3, dtype=np.int32))
    mesh.update(calc_edges=True)
    if shape["normals"] is None:
        mesh.shade_flat()
    else:
        mesh.shade_smooth()
        normals = mesh.attributes.new("custom_normal", "FLOAT_VECTOR", "POINT")
        normals.data.foreach_set("vector", shape["normals"].ravel())
    if shape["uvs"] is not None:
        mesh.uv_layers.new().data.foreach_set("uv", shape["uvs"][triangles].ravel())
    mesh.materials.append(material)
    _add(bpy, mesh).cycles.shadow_terminator_geometry_offset = 0


def _add_lamp(bpy: Any, corners: Vector, triangles: NDArray[np.int32], radiance: Vector) -> Vector:
    """Adds an area lamp in the place of a quad, and returns its normal."""
    first, second, third = corners[triangles[0]]
    normal = _unit(np.cross(second - first, third - first))
    x, y = corners[1] - corners[0], corners[3] - corners[0]
    lamp = bpy.data.lights.new("lamp", "AREA")
    _set(lamp, shape="RECTANGLE", size=np.linalg.norm(x), size_y=np.linalg.norm(y))
    power = radiance.max() * np.pi * np.linalg.norm(np.cross(x, y))
    _set(lamp, color=radiance / radiance.max(), energy=power)
    _place(bpy, lamp, _unit(x), -normal, corners.mean(0)).visible_camera = True
    return normal


def _material(bpy: Any, material: Plain) -> Any:
    made = bpy.data.materials.new("material")
    tree, kind = made.node_tree, material["kind"]
    tree.nodes.clear()
    bsdfs = {
        "Lambert": "Diffuse",
        "Mirror": "Anisotropic",
        "Dielectric": "Glass",
        "Conductor": "Metallic",
    }
    node = tree.nodes.new(f"ShaderNodeBsdf{bsdfs[kind]}")
    node.inputs["Roughness"].default_value = material.get("alpha", 0) ** 0.5
    if "distribution" in material:
        node.distribution = "BECKMANN" if material["distribution"] == "beckmann" else "GGX"
    if kind == "Dielectric":
        node.inputs["IOR"].default_value = material["ior"]
    if kind != "Conductor":
        _paint(bpy, tree, node.inputs["Color"], material["albedo"])
    else:
        node.fresnel_type = "PHYSICAL_CONDUCTOR"
        node.inputs["IOR"].default_value = material["eta"]
        node.inputs["Extinction"].default_value = material["k"]
        if material["albedo"].get("rgb") != [1, 1, 1]:
            # Its metal has no albedo, so it is mixed with an empty shader.
            mix, grey = tree.nodes.new("ShaderNodeMixShader"), tree.nodes.new("ShaderNodeRGBToBW")
            _paint(bpy, tree, grey.inputs[0], material["albedo"])
            tree.links.new(grey.outputs[0], mix.inputs[0])
            tree.links.new(node.outputs[0], mix.inputs[2])
            node = mix
    tree.links.new(node.outputs[0], tree.nodes.new("ShaderNodeOutputMaterial").inputs["Surface"])
    return made


def _paint(bpy: Any, tree: Any, socket: Any, texture: Plain) -> None:
    """Feeds a texture into an input of a shader node."""
    if texture["kind"] == "rgb":
        socket.default_value = (*texture["rgb"], 1)
        return
    if texture["kind"] == "checker":
        node = tree.nodes.new("ShaderNodeTexChecker")
        node.inputs["Color1"].default_value = (*texture["odd"], 1)
        node.inputs["Color2"].default_value = (*texture["even"], 1)
        node.inputs["Scale"].default_value = 1
    else:
        height, width, _ = texture["pixels"].shape
        node = tree.nodes.new("ShaderNodeTexImage")
        node.image = bpy.data.images.new("image", width, height, float_buffer=True, is_data=True)
        opaque = np.dstack([texture["pixels"], np.ones((height, width), np.float32)])
        node.image.pixels.foreach_set(opaque.ravel())
        node.interpolation = "Linear" if texture["bilinear"] else "Closest"
    tree.links.new(tree.nodes.new("ShaderNodeTexCoord").outputs["UV"], node.inputs["Vector"])
    tree.links.new(node.outputs["Color"], socket)


def _add(bpy: Any, data: Any) -> Any:
    made = bpy.data.objects.new("object", data)
    bpy.context.scene.collection.objects.link(made)
    return made


def _place(bpy: Any, data: Any, x: Vector, z: Vector, origin: Vector) -> Any:
    """Adds an object whose frame has the unit axes `x` and `z`."""
    made = _add(bpy, data)
    matrix = np.vstack([np.column_stack([x, np.cross(z, x), z, origin]), [0, 0, 0, 1]])
    made.matrix_world = importlib.import_module("mathutils").Matrix(matrix.tolist())
    return made


def _set(target: Any, **values: object) -> None:
    for name, value in values.items():
        setattr(target, name, value)


def _unit(vector: NDArray[Any]) -> Vector:
    return np.asarray(vector / np.linalg.norm(vector), np.float64)


if __name__ == "__main__":
    serve(render)
