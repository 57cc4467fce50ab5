"""Writes small glTF files."""

import base64
import io
import json
import struct

import numpy as np
import pytest
from PIL import Image

import rjmlt

# For tests that are not about lights. A `Gltf` starts without any.
ALLOW_INVENTED_LIGHTS = pytest.mark.filterwarnings("ignore:.*defines no lights:rjmlt.SceneWarning")
BLENDER = "Khronos glTF Blender I/O v5.0.21"

CORNERS = np.float32([(-1, -1, 0), (1, -1, 0), (-1, 1, 0), (1, 1, 0)])
FACES = np.uint16([0, 1, 2, 2, 1, 3])
UVS = np.float32([(0, 1), (1, 1), (0, 0), (1, 0)])

_CODES = {"int8": 5120, "uint8": 5121, "int16": 5122, "uint16": 5123, "uint32": 5125}
_TYPES = {1: "SCALAR", 2: "VEC2", 3: "VEC3", 4: "VEC4", 16: "MAT4"}


def extended(**extensions):
    return {"extensions": {f"KHR_materials_{name}": part for name, part in extensions.items()}}


class Gltf(dict):
    """A file's JSON. It starts as a square that faces +z, and fills the view of a camera."""

    def __init__(self, **material):
        super().__init__(asset={"version": "2.0"}, materials=[material])
        self.data = b""
        self.attributes = {"POSITION": self.accessor(CORNERS), "TEXCOORD_0": self.accessor(UVS)}
        self.primitive = {"attributes": self.attributes, "indices": self.accessor(FACES)}
        self.primitive["material"] = 0
        self["meshes"] = [{"primitives": [self.primitive]}]
        view = {"yfov": np.pi / 2, "aspectRatio": 1, "znear": 0.01}
        self["cameras"] = [{"type": "perspective", "perspective": view}]
        self["nodes"] = [{"mesh": 0}, {"camera": 0, "translation": [0, 0, 1]}]

    def add(self, kind, **item):
        self.setdefault(kind, []).append(item)
        return len(self[kind]) - 1

    def view(self, data, **more):
        start = len(self.data)
        self.data += data + bytes(-len(data) % 4)
        return self.add("bufferViews", buffer=0, byteOffset=start, byteLength=len(data), **more)

    def accessor(self, array, **more):
        return self.add(
            "accessors",
            bufferView=self.view(array.tobytes()),
            componentType=_CODES.get(array.dtype.name, 5126),
            count=len(array),
            type=_TYPES[array[0].size],
            **more,
        )

    def texture(self, pixels, **sampler):
        """A reference to a new texture, which is not interpolated."""
        png = io.BytesIO()
        Image.fromarray(np.uint8(pixels)).save(png, "PNG")
        image = self.add("images", bufferView=self.view(png.getvalue()), mimeType="image/png")
        sampler = self.add("samplers", magFilter=9728, **sampler)
        return {"index": self.add("textures", source=image, sampler=sampler)}

    def light(self, node, **light):
        lights = self.setdefault("extensions", {}).setdefault("KHR_lights_punctual", {"lights": []})
        use = {"KHR_lights_punctual": {"light": len(lights["lights"])}}
        lights["lights"].append(light)
        self.add("nodes", extensions=use, **node)

    def loaded(self, folder, **options):
        (folder / "a.glb").write_bytes(self.binary())
        return rjmlt.load_scene(folder / "a.glb", **options)

    def text(self, uri=None):
        uri = uri or "data:application/octet-stream;base64," + base64.b64encode(self.data).decode()
        return json.dumps({"buffers": [{"byteLength": len(self.data), "uri": uri}], **self})

    def binary(self):
        text = json.dumps({"buffers": [{"byteLength": len(self.data)}], **self}).encode()
        chunks = {b"JSON": text + b" " * (-len(text) % 4), b"BIN\0": self.data}
        body = b"".join(struct.pack("<I4s", len(c), kind) + c for kind, c in chunks.items())
        return struct.pack("<4sII", b"glTF", 2, 12 + len(body)) + body
