"""Writers of mesh and image files, for the tests of their readers."""

import struct
import zlib

import numpy as np

CODES = {"uchar": "B", "short": "h", "int": "i", "uint": "I", "float": "f", "double": "d"}
ENCODINGS = ("ascii", "binary_little_endian", "binary_big_endian")
XYZ = ("float x", "float y", "float z")
INDICES = "list uchar int vertex_indices"


def ply(encoding: str, newline: str = "\n", **elements) -> bytes:
    """A PLY file. Each keyword is an element: (its property declarations, its rows)."""
    header, body = ["ply", f"format {encoding} 1.0", "comment made for a test"], b""
    order = ">" if "big" in encoding else "<"
    for name, (properties, rows) in elements.items():
        header += [f"element {name} {len(rows)}", *(f"property {p}" for p in properties)]
        for row in rows:
            codes, values = "", []
            for (*types, _), value in zip(map(str.split, properties), row, strict=True):
                if types[0] == "list":
                    codes += CODES[types[1]] + CODES[types[2]] * len(value)
                    values += [len(value), *value]
                else:
                    codes += CODES[types[0]]
                    values.append(value)
            if encoding == "ascii":
                body += (" ".join(map(str, values)) + newline).encode()
            else:
                body += struct.pack(order + codes, *values)
    return newline.join([*header, "end_header", ""]).encode() + body


def serialized_mesh(
    version: int, positions, triangles, normals=None, uvs=None, flags: int = 0, counts=None
) -> bytes:
    """In `flags`, the bit 0x8 adds vertex colours and 0x2000 selects double precision."""
    flags |= (normals is not None) | (0 if flags & 0x2000 else 0x1000)
    sizes = struct.pack("<2Q", *(counts or (len(positions), len(triangles))))
    if version == 5:
        records = np.zeros((len(positions), 8), "<f4")
        for columns, values in ((slice(3), positions), (slice(3, 6), normals), (slice(6, 8), uvs)):
            records[:, columns] = 0 if values is None else values
        faces = np.pad(np.array(triangles, "<u4"), ((0, 0), (0, 1)))
        content = struct.pack("<2I", flags | 4 * (uvs is not None), 4) + b"name" + sizes
        content += bytes(16) + records.tobytes() + faces.tobytes() + bytes(4)
    else:
        content = struct.pack("<I", flags | 2 * (uvs is not None))
        content += "näme\0".encode() * (version == 4) + sizes
        colors = np.full((len(positions), 3), 0.5) if flags & 0x8 else None
        for values in (positions, normals, uvs, colors):
            if values is not None:
                content += np.array(values, "<f8" if flags & 0x2000 else "<f4").tobytes()
        content += np.array(triangles, "<u4").tobytes()
    return struct.pack("<2H", 0x041C, version) + zlib.compress(content)


def serialized(*meshes: bytes) -> bytes:
    offsets = np.cumsum([0, *map(len, meshes[:-1])]).astype("<u4" if meshes[0][2] == 3 else "<u8")
    return b"".join(meshes) + offsets.tobytes() + struct.pack("<I", len(meshes))


def wo3(vertices, triangles) -> bytes:
    blocks = (np.array(vertices, "<f4"), np.array(triangles, "<i4"))
    return b"".join(struct.pack("<Q", len(block)) + block.tobytes() for block in blocks)


def png16(pixels, size=None, clear=None) -> bytes:
    """Pillow cannot write 16-bit colour. `clear` is the value that stands for transparent."""

    def chunk(kind: bytes, body: bytes) -> bytes:
        checksum = zlib.crc32(kind + body)
        return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", checksum)

    pixels = np.array(pixels, ">u2")
    height, width, channels = pixels.shape
    kind = (0, 4, 2, 6)[channels - 1]
    header = chunk(b"IHDR", struct.pack(">2I5B", *(size or (width, height)), 16, kind, 0, 0, 0))
    if clear is not None:
        header += chunk(b"tRNS", np.array(clear, ">u2").tobytes())
    data = chunk(b"IDAT", zlib.compress(b"".join(b"\0" + row.tobytes() for row in pixels)))
    return b"\x89PNG\r\n\x1a\n" + header + data + chunk(b"IEND", b"")
