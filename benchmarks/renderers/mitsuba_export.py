"""Hands our scenes to Mitsuba 3, as far as the default scenes of the benchmark need.

Geometry, lights and the camera are the same. Bump maps are left out and its plastics are another
model, so its image converges to a slightly different one.
"""

from typing import Any

import numpy as np

from benchmarks.renderers.exchange import Unsupported
from benchmarks.renderers.plain_scene import linear_pixels, radiance, world_mesh
from rjmlt import scene as ours

Plugin = dict[str, Any]

_QUAD_FROM_RECTANGLE = np.array([[0.5, 0, 0, 0], [0, 0, 1, 0], [0, -0.5, 0, 0], [0, 0, 0, 1]])
_CUBE_FROM_CUBE = np.diag([0.5, 0.5, 0.5, 1])


class Exporter:
    """Converts scene objects to Mitsuba's. Takes the module `mitsuba`, with its variant set."""

    def __init__(self, mitsuba: Any) -> None:
        self._mi = mitsuba
        self._bsdfs: dict[ours.Material, Any] = {}

    def scene(self, scene: ours.Scene, max_depth: int) -> Any:
        if scene.lights:
            raise Unsupported(type(scene.lights[0]).__name__)
        if scene.min_depth > 1:
            raise Unsupported("min_depth")
        shapes = {f"shape{i}": self._shape(shape) for i, shape in enumerate(scene.shapes)}
        integrator = {"type": "path", "max_depth": max_depth}
        return self._mi.load_dict({"type": "scene", "integrator": integrator, **shapes})

    def sensor(self, camera: ours.Camera, size: tuple[int, int], filter: str, spp: int) -> Any:
        if camera.aperture_radius or camera.mirrored or camera.medium or not camera._is_plain():
            raise Unsupported("a camera other than a plain pinhole")
        pose = self._mi.ScalarTransform4f().look_at(camera.position, camera.look_at, camera.up)
        film = {"type": "hdrfilm", "width": size[0], "height": size[1], "rfilter": {"type": filter}}
        # Stratified, as the other two path tracers are.
        sampler = {"type": "multijitter", "sample_count": spp}
        sensor = {"type": "perspective", "fov": camera.fov, "fov_axis": "x", "to_world": pose}
        return self._mi.load_dict(sensor | {"film": film, "sampler": sampler})

    def _shape(self, shape: ours.Shape) -> Any:
        if shape.interior or shape.exterior or shape.emission_angle < 90:
            raise Unsupported("a medium or an emission angle")
        if shape.material not in self._bsdfs:
            self._bsdfs[shape.material] = self._mi.load_dict(self._bsdf(shape.material))
        parts = {"bsdf": self._bsdfs[shape.material]}
        if emitted := radiance(shape):
            parts["emitter"] = self._mi.load_dict({"type": "area", "radiance": _rgb(emitted)})
        match shape:
            case ours.Mesh():
                return self._mesh(shape, parts)
            case ours.Quad():
                kind, matrix = "rectangle", shape.transform @ _QUAD_FROM_RECTANGLE
            case ours.Cube():
                kind, matrix = "cube", shape.transform @ _CUBE_FROM_CUBE
            case _:
                raise Unsupported(type(shape).__name__)
        return {"type": kind, "to_world": self._mi.ScalarTransform4f(matrix.tolist()), **parts}

    def _mesh(self, shape: ours.Mesh, parts: Plugin) -> Any:
        positions, triangles, normals = world_mesh(shape)
        arrays = {"vertex_positions": positions}
        if normals is not None:
            arrays["vertex_normals"] = normals
        if shape.uvs is not None:
            arrays["vertex_texcoords"] = shape.uvs
        properties = self._mi.Properties()
        for name, part in parts.items():
            properties[name] = part
        mesh = self._mi.Mesh(
            shape.name,
            len(shape.positions),
            len(triangles),
            properties,
            has_vertex_normals="vertex_normals" in arrays,
            has_vertex_texcoords="vertex_texcoords" in arrays,
        )
        buffers = self._mi.traverse(mesh)
        buffers["faces"] = triangles.ravel()
        for name, array in arrays.items():
            buffers[name] = array.astype(np.float32).ravel()
        buffers.update()
        return mesh

    def _bsdf(self, material: ours.Material) -> Plugin:
        front: Plugin
        match material:
            case ours.Null():
                return {"type": "diffuse", "reflectance": _rgb(0.0)}
            case ours.Dielectric(refraction=True, albedo=1.0):
                return _surface("dielectric", material) | {"int_ior": material.ior, "ext_ior": 1.0}
            case ours.Lambert():
                front = {"type": "diffuse", "reflectance": self._texture(material.albedo)}
            case ours.Conductor():
                front = _surface("conductor", material) | {
                    "eta": _rgb(material.eta),
                    "k": _rgb(material.k),
                    "specular_reflectance": self._texture(material.albedo),
                }
            case ours.Plastic():
                front = _surface("plastic", material) | {
                    "int_ior": material.ior,
                    "ext_ior": 1.0,
                    "nonlinear": True,
                    "diffuse_reflectance": self._texture(material.albedo),
                }
            case _:
                raise Unsupported(type(material).__name__)
        return {"type": "twosided", "front": front}

    def _texture(self, texture: ours.Texture) -> Plugin:
        match texture:
            case ours.Bitmap():
                return {
                    "type": "bitmap",
                    "bitmap": self._mi.Bitmap(linear_pixels(texture)),
                    "raw": True,
                    "filter_type": "bilinear" if texture.bilinear else "nearest",
                    "wrap_mode": "clamp" if texture.clamp else "repeat",
                }
            case ours.Checker():
                u, v = (np.broadcast_to(texture.cells, 2) / 2).tolist()
                return {
                    "type": "checkerboard",
                    "color0": _rgb(texture.off),
                    "color1": _rgb(texture.on),
                    "to_uv": self._mi.ScalarTransform3f().scale([u, v]),
                }
        return _rgb(texture)


def _surface(kind: str, material: ours.Conductor | ours.Dielectric | ours.Plastic) -> Plugin:
    if material.roughness == 0:
        return {"type": kind}
    if not isinstance(material.roughness, float) or material.distribution == "phong":
        raise Unsupported("a textured or Phong roughness")
    return {
        "type": f"rough{kind}",
        "alpha": material.roughness,
        "distribution": material.distribution,
    }


def _rgb(color: Any) -> Plugin:
    return {"type": "rgb", "value": np.broadcast_to(color, 3).tolist()}
