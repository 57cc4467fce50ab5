"""Turns our scenes into triangles, numbers and arrays, for peers that cannot import `rjmlt`.

It knows diffuse, metal and glass surfaces, area lights and a pinhole, and refuses the rest.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.renderers.exchange import Plain, Unsupported
from rjmlt import scene as ours
from rjmlt._files.images.srgb import BYTE_VALUES, srgb_to_linear

_QUAD = np.array([[-0.5, 0, -0.5], [-0.5, 0, 0.5], [0.5, 0, 0.5], [0.5, 0, -0.5]])
_QUAD_TRIANGLES = np.array([[0, 1, 2], [0, 2, 3]])
_QUAD_UVS = _QUAD[:, [0, 2]] + 0.5


def flatten(scene: ours.Scene) -> Plain:
    """The camera, the materials, and the shapes in world space. Raises Unsupported."""
    camera = scene.camera
    if scene.lights:
        raise Unsupported(type(scene.lights[0]).__name__)
    if scene.instances or scene.min_depth > 1:
        raise Unsupported("an instance or min_depth")
    shifted = max(map(abs, camera.shift)) > 1e-6
    if (
        camera.aperture_radius
        or camera.mirrored
        or camera.medium
        or shifted
        or not camera._is_plain()
    ):
        raise Unsupported("a camera other than a plain pinhole")
    materials = list(dict.fromkeys(shape.material for shape in scene.shapes))
    return {
        "camera": {name: getattr(camera, name) for name in ("position", "look_at", "up", "fov")},
        "materials": [_material(material) for material in materials],
        "shapes": [_shape(s) | {"material": materials.index(s.material)} for s in scene.shapes],
    }


def world_mesh(mesh: ours.Mesh) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any] | None]:
    """Positions, triangles and unit normals in world space. The normals are None if one is zero."""
    linear, offset = mesh.transform[:3, :3], mesh.transform[:3, 3]
    triangles = mesh.triangles[:, ::-1] if np.linalg.det(linear) < 0 else mesh.triangles
    normals = None
    if mesh.normals is not None:
        normals = mesh.normals @ np.linalg.inv(linear)
        lengths = np.linalg.norm(normals, axis=1, keepdims=True)
        normals = (normals / lengths).astype(np.float32) if lengths.all() else None
    positions = mesh.positions @ linear.T + offset
    return positions.astype(np.float32), triangles.astype(np.uint32), normals


def linear_pixels(bitmap: ours.Bitmap) -> NDArray[np.float32]:
    """The scaled linear values of a texture, with the row of v = 0 first."""
    if bitmap.pixels.dtype == np.uint8:
        pixels = BYTE_VALUES[str(bitmap.encoding)][bitmap.pixels.astype(np.uint8)]
    else:
        pixels = bitmap.pixels.astype(np.float32)
        pixels = srgb_to_linear(pixels) if bitmap.encoding == "srgb" else pixels
    return np.ascontiguousarray(pixels[::-1] * np.array(bitmap.scale, np.float32))


def radiance(shape: ours.Shape) -> list[float] | None:
    """What a shape emits, if anything."""
    if shape.power is not None:
        return [value / (np.pi * shape._area()) for value in _rgb(shape.power)]
    return None if shape.emission is None else _rgb(shape.emission)


def _shape(shape: ours.Shape) -> Plain:
    if shape.interior or shape.exterior or shape.bump:
        raise Unsupported("a medium or a bump map")
    if shape.emits_both_ways or shape.emission_angle < 90:
        raise Unsupported("two-sided or narrowed emission")
    mesh = _triangulated(shape)
    positions, triangles, normals = world_mesh(mesh)
    uvs, albedo = None, getattr(shape.material, "albedo", None)
    if mesh.uvs is not None and isinstance(albedo, ours.Bitmap | ours.Checker):
        # The texture's transform is applied here, so that a check is one unit wide.
        matrix = np.array(albedo.uv_transform)
        cells = np.array(albedo.cells if isinstance(albedo, ours.Checker) else 1)
        uvs = ((mesh.uvs @ matrix[:, :2].T + matrix[:, 2]) * cells).astype(np.float32)
    return {
        "is_quad": isinstance(shape, ours.Quad),
        "positions": positions,
        "triangles": triangles,
        "normals": normals,
        "uvs": uvs,
        "radiance": radiance(shape),
    }


def _triangulated(shape: ours.Shape) -> ours.Mesh:
    match shape:
        case ours.Mesh():
            return shape
        case ours.Quad():
            faces = [_QUAD]
        case ours.Cube():
            top = _QUAD + np.array([0, 0.5, 0])
            faces = [np.roll(face, i, 1) for face in (top, top * [-1, -1, 1]) for i in range(3)]
        case _:
            raise Unsupported(type(shape).__name__)
    return ours.Mesh(
        positions=np.concatenate(faces),
        triangles=np.concatenate([_QUAD_TRIANGLES + 4 * i for i in range(len(faces))]),
        uvs=np.tile(_QUAD_UVS, (len(faces), 1)),
        transform=shape.transform,
    )


def _material(material: ours.Material) -> Plain:
    if isinstance(material, ours.Null):
        material = ours.Lambert(0.0)
    if not isinstance(material, ours.Lambert | ours.Mirror | ours.Conductor | ours.Dielectric):
        raise Unsupported(type(material).__name__)
    plain: Plain = {"kind": type(material).__name__, "albedo": _texture(material.albedo)}
    if isinstance(material, ours.Conductor | ours.Dielectric):
        plain |= {"alpha": _rgb(material.roughness)[0], "distribution": material.distribution}
    if isinstance(material, ours.Conductor):
        plain |= {"eta": _rgb(material.eta), "k": _rgb(material.k)}
    if isinstance(material, ours.Dielectric):
        tints = (material.albedo, material.reflection_tint, material.transmission_tint)
        if not material.refraction or any(_rgb(tint) != [1, 1, 1] for tint in tints):
            raise Unsupported("tinted or opaque glass")
        plain["ior"] = material.ior
    return plain


def _texture(texture: ours.Texture) -> Plain:
    match texture:
        case ours.Checker():
            return {"kind": "checker", "even": _rgb(texture.off), "odd": _rgb(texture.on)}
        case ours.Bitmap():
            pixels = np.atleast_3d(linear_pixels(texture)) * np.ones(3, np.float32)
            return {"kind": "bitmap", "pixels": pixels, "bilinear": texture.bilinear}
    return {"kind": "rgb", "rgb": _rgb(texture)}


def _rgb(color: Any) -> list[float]:
    if isinstance(color, ours.Bitmap | ours.Checker):
        raise Unsupported("a texture other than an albedo")
    return [float(value) for value in np.broadcast_to(color, 3)]
