"""Mitsuba XML from Python values, and the files that small scenes need."""

import struct
import zlib
from pathlib import Path

import numpy as np
from PIL import Image

from rjmlt._files.images import write_image


class Xml(str):
    """An XML element. Passed as a keyword argument, it gets the keyword as its `name`."""


def element(tag, *children, **attributes):
    listed = "".join(f' {key.rstrip("_")}="{value}"' for key, value in attributes.items())
    return Xml(f"<{tag}{listed}>{''.join(children)}</{tag}>\n")


def listed(values):
    return ", ".join(map(str, np.ravel(values)))


def _property(name, value):
    if isinstance(value, Xml):
        tag, rest = value.replace(">", " >", 1).split(" ", 1)
        return f'{tag} name="{name}" {rest}'
    tags = {bool: "boolean", int: "integer", float: "float", str: "string", tuple: "rgb"}
    text = value if isinstance(value, str) else listed(value).lower()
    return element(tags.get(type(value), "point"), name=name, value=text)


def plugin(tag):
    """Keywords become properties: a tuple is a colour, and a list a point."""

    def make(kind, *children, id=None, **properties):
        inside = [_property(name, value) for name, value in properties.items()]
        return element(tag, *inside, *children, type=kind, **({"id": id} if id else {}))

    return make


bsdf, shape, emitter, texture = map(plugin, ("bsdf", "shape", "emitter", "texture"))
medium, phase, sensor, film = map(plugin, ("medium", "phase", "sensor", "film"))
integrator, rfilter, sampler, volume = map(plugin, ("integrator", "rfilter", "sampler", "volume"))


def ref(name):
    return element("ref", id=name)


def spectrum(value):
    return element("spectrum", value=value)


def transform(*steps, scale=None, rotate=None, translate=None):
    """A <transform> of the given steps, then the keywords'. `rotate` is an axis and an angle."""
    if scale is not None:
        steps += (element("scale", value=listed(scale)),)
    if rotate is not None:
        steps += (element("rotate", value=listed(rotate[:3]), angle=rotate[3]),)
    if translate is not None:
        steps += (element("translate", value=listed(translate)),)
    return element("transform", *steps)


def look_at(origin, target=(0, 0, 0), up=(0, 1, 0)):
    return transform(element("lookat", origin=listed(origin), target=listed(target), up=listed(up)))


def scene(*children, version="3.0.0"):
    return element("scene", "\n", *children, version=version)


def vol(values, box=(0, 0, 0, 1, 1, 1), encoding=1) -> bytes:
    """A .vol file of a (z, y, x, channels) array."""
    depth, height, width, channels = np.shape(values)
    header = struct.pack("<3sB5i6f", b"VOL", 3, encoding, width, height, depth, channels, *box)
    return header + np.asarray(values, {1: "<f4", 2: "<f2", 3: "u1"}[encoding]).tobytes()


def write_assets(folder: Path) -> None:
    rng = np.random.default_rng(0)
    pixels = rng.integers(40, 256, (3, 4, 3), np.uint8)
    Image.fromarray(pixels).save(folder / "colour.png")
    Image.fromarray(pixels[..., 0]).save(folder / "grey.png")
    Image.fromarray(pixels[..., 1].astype(np.uint16) * 257).save(folder / "deep.png")
    write_image(folder / "sky.exr", 2 * rng.random((4, 6, 3)) ** 2)
    normals = np.random.default_rng(1).integers((85, 85, 240), (170, 170, 256), (3, 4, 3), np.uint8)
    Image.fromarray(normals).save(folder / "normals.png")
    voxels = np.random.default_rng(2).random((2, 3, 4, 3))
    (folder / "grey.vol").write_bytes(vol(voxels[..., :1] ** 2, (-1, -0.8, -0.6, 1, 0.8, 0.9)))
    (folder / "colour.vol").write_bytes(vol(voxels.transpose(2, 0, 1, 3)))
    (folder / "lamp.spd").write_text("# nm value\n400 0.5\n550 1\n700 2\n")

    # A gentle hill, on which shading normals stay close to the faces'.
    u, v = (axis.ravel() for axis in np.meshgrid(np.linspace(0, 1, 7), np.linspace(0, 1, 7)))
    x, y = 2 * u - 1, 2 * v - 1
    points = np.column_stack([x, y, 0.35 * (1 - x * x - y * y)])
    normals = np.column_stack([0.6 * x, 0.8 * y, np.ones(49)])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    quads = np.arange(49).reshape(7, 7)[:-1, :-1].reshape(-1, 1) + np.array([0, 1, 8, 7])
    triangles, uvs = quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3), np.column_stack([u, v])

    def lines(keyword, rows):
        return "".join(f"{keyword} {' '.join(map(str, row))}\n" for row in rows)

    (folder / "bare.obj").write_text(lines("v", points) + lines("f", quads + 1))
    corners = [[f"{i}/{i}/{i}" for i in quad] for quad in quads + 1]
    (folder / "hill.obj").write_text(
        lines("v", points) + lines("vt", uvs) + lines("vn", normals) + lines("f", corners)
    )
    (folder / "hill.ply").write_text(
        "ply\nformat ascii 1.0\nelement vertex 49\n"
        + "".join(f"property float {name}\n" for name in "xyzuv")
        + "element face 72\nproperty list uchar int vertex_indices\nend_header\n"
        + lines("", np.hstack([points, uvs]))
        + lines("3", triangles)
    )
    (folder / "painted.ply").write_text(
        "ply\nformat ascii 1.0\nelement vertex 49\n"
        + "".join(f"property float {name}\n" for name in "xyzrgb")
        + "element face 72\nproperty list uchar int vertex_indices\nproperty float weight_0\n"
        + "end_header\n"
        + lines("", np.column_stack([points, u, v * v, 1 - u * v]))
        + lines("3", [(*corners, i / 72) for i, corners in enumerate(triangles)])
    )
    packed = []
    for flags, arrays in ((0x1000, [points / 2]), (0x1003, [points, normals, uvs])):
        body = struct.pack("<I5sQQ", flags, b"hill\0", 49, 72)
        body += b"".join(array.astype("<f4").tobytes() for array in arrays)
        packed.append(b"\x1c\x04\4\0" + zlib.compress(body + triangles.astype("<u4").tobytes()))
    table = struct.pack("<QQI", 0, len(packed[0]), 2)
    (folder / "hills.serialized").write_bytes(b"".join(packed) + table)
