"""The geometry in Wavefront OBJ files."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rjmlt._errors import SceneError
from rjmlt._files.meshes.geometry import Geometry
from rjmlt._files.meshes.polygons import triangulate
from rjmlt._files.reading import decoded, read_narrow
from rjmlt._native import core

Indices = NDArray[Any]

# After a byte beyond ASCII, a backslash is the second half of an East Asian letter.
_CONTINUED = rb"\\(?<![\x80-\xff]\\)[ \t]*\n"
_MICROSOFT_NAN = re.compile(rb"1[.,]#(?:IND|QNAN|SNAN|INF|QO|IO)\d*")


def read_obj(path: Path) -> Geometry:
    """All faces as one mesh."""
    values, (position, uv, normal), sizes, marks = _parse(path, _plain(read_narrow(path)))
    if not len(sizes):
        raise SceneError(f"{path}: holds no faces; is it an OBJ file?")

    positions, corners, normals, uvs = values[0].reshape(-1, 3), position, None, None
    if len(uv) or len(normal):
        corners, (position, uv, normal) = _weld(len(positions), position, uv, normal)
        positions = positions.take(position, axis=0)
        uvs = _gather(values[1].reshape(-1, 2), uv)
        normals = _gather(values[2].reshape(-1, 3), normal)

    def marked(keyword: str) -> list[tuple[int, str]]:
        return [(face, name_in(decoded(rest))) for word, rest, face in marks if word == keyword]

    free_form, runs = len(marked("surf")), marked("usemtl")
    firsts = np.cumsum(np.concatenate([[0], sizes - 2])) if runs else ()
    return Geometry(
        positions,
        triangulate(positions, corners, sizes).astype(np.uint32),
        normals,
        uvs,
        losses=(f"{free_form} free-form surfaces are left out",) if free_form else (),
        libraries=tuple(dict.fromkeys(name for _, name in marked("mtllib") if name)),
        runs=tuple((int(firsts[face]), name) for face, name in runs),
    ).checked(path)


def name_in(text: str) -> str:
    """The name that follows a keyword. In "Material #25" the hash starts no comment."""
    return re.sub(r"(?:^|\s)#(?:\s.*|$)", "", text).replace("\xa0", " ").strip()


def _parse(path: Path, text: bytes) -> Any:
    try:
        return core.parse_obj(text)
    except ValueError as error:
        cause = error
    # Sought only now, to spare other files the time. To the parser its hash starts a comment.
    text, found = _MICROSOFT_NAN.subn(b"nan", text)
    if not found:
        raise SceneError(f"{path}: {cause}")
    return _parse(path, text)


def _plain(text: bytes) -> bytes:
    """With ordinary spaces, and no continued lines."""
    if not text.isascii():
        text = text.replace("\N{NO-BREAK SPACE}".encode(), b" ")
    if b"\\" in text and re.search(_CONTINUED, text):
        # The line feeds move to the end of a continued line, so later lines keep their numbers.
        text = re.sub(rb"#.*", lambda comment: comment[0].rstrip(b"\\ \t"), text)
        text = re.sub(rb"%b(?:.*%b)*.*" % (_CONTINUED, _CONTINUED), _join_lines, text)
    return text


def _join_lines(match: re.Match[bytes]) -> bytes:
    return re.sub(_CONTINUED, b" ", match[0]) + b"\n" * match[0].count(b"\n")


def _weld(
    count: int, position: Indices, uv: Indices, normal: Indices
) -> tuple[Indices, tuple[Indices, Indices, Indices]]:
    """A vertex for each corner, and the position, uv and normal index of each vertex.

    Most positions come with just one uv and normal, so only the corners on seams are sorted.
    """
    normals = int(normal.max(initial=-1)) + 2
    style = (uv + np.int64(1)) * normals if len(uv) else np.zeros(len(position), np.int64)
    if len(normal):
        style += normal
        style += 1
    usual = np.zeros(count, np.int64)
    np.maximum.at(usual, position, style)
    seams = np.flatnonzero(usual.take(position) != style)
    styles, seam_style = np.unique(style[seams], return_inverse=True)
    extras, seam_vertex = np.unique(seam_style * count + position[seams], return_inverse=True)
    corners = position.astype(np.uint32)
    corners[seams] = count + seam_vertex
    style = np.concatenate([usual, styles[extras // count]])
    position = np.concatenate([np.arange(count), extras % count])
    return corners, (position, style // normals - 1, style % normals - 1)


def _gather(values: NDArray[np.float64], indices: Indices) -> NDArray[np.float32] | None:
    if indices.max() < 0:
        return None
    padded = np.concatenate([values, np.zeros_like(values[:1])], dtype=np.float32)
    return padded.take(indices, axis=0)  # -1 picks the zeros.
