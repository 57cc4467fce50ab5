"""The geometry in Wavefront OBJ files."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rjmlt._errors import SceneError
from rjmlt._files.meshes.geometry import Geometry
from rjmlt._files.meshes.polygons import short_face_losses, triangulate
from rjmlt._files.reading import read_text
from rjmlt._native import core

Indices = NDArray[Any]

# A backslash that continues a line. One that follows a non-ASCII byte does not: it is the second
# byte of a character in a code page such as Shift JIS.
_CONTINUED = rb"\\(?<![\x80-\xff]\\)[ \t]*\n"
_MICROSOFT_NAN = re.compile(rb"1[.,]#(?:IND|QNAN|SNAN|INF|QO|IO)\d*")


def read_obj(path: Path) -> Geometry:
    """Reads all the faces of the file, in whatever groups and objects, as one mesh."""
    values, (position, uv, normal), sizes, statements = _parse(path, _plain(read_text(path)))
    if not (sizes >= 3).any():
        raise SceneError(f"{path}: holds no faces with 3 or more corners; is it an OBJ file?")

    positions, corners, normals, uvs = values[0].reshape(-1, 3), position, None, None
    colors = values[3].reshape(-1, 3)
    if len(uv) or len(normal):
        corners, (position, uv, normal) = _weld(len(positions), position, uv, normal)
        positions = positions.take(position, axis=0)
        colors = colors.take(position, axis=0) if len(colors) else colors
        uvs = _gather(values[1].reshape(-1, 2), uv)
        normals = _gather(values[2].reshape(-1, 3), normal)

    def named(keyword: str) -> list[tuple[int, str]]:
        """For each statement with this keyword, the number of faces before it, and its name."""
        return [
            (face, name_in(rest.decode(errors="replace")))
            for key, rest, face in statements
            if key == keyword
        ]

    losses = short_face_losses(sizes)
    if free_form := len(named("surf")):
        losses.append(f"{free_form} free-form surfaces are left out")
    breaks = [face for key, _, face in statements if key in ("g", "usemtl")]
    # The first triangle of each face.
    firsts = np.cumsum(np.append(0, np.maximum(sizes - 2, 0))) if breaks else np.zeros(0, int)
    return Geometry(
        positions,
        triangulate(positions, corners, sizes).astype(np.uint32),
        normals,
        uvs,
        losses=tuple(losses),
        libraries=tuple(dict.fromkeys(name for _, name in named("mtllib") if name)),
        runs=tuple((int(firsts[face]), name) for face, name in named("usemtl")),
        group_starts=tuple(firsts[breaks].tolist()),
        attributes={"vertex_color": colors} if len(colors) else {},
    ).checked(path)


def name_in(text: str) -> str:
    """The name that follows a keyword. In "Material #25" the hash starts no comment."""
    return re.sub(r"(?:^|\s)#(?:\s.*|$)", "", text).replace("\xa0", " ").strip()


def _parse(path: Path, text: bytes) -> Any:
    try:
        return core.parse_obj(text)
    except ValueError as error:
        cause = error
    # Microsoft's C library prints NaN as "1.#IND", whose hash the parser takes for a comment. The
    # search for it is slow, so it is made only after parsing has failed.
    text, found = _MICROSOFT_NAN.subn(b"nan", text)
    if not found:
        raise SceneError(f"{path}: {cause}")
    return _parse(path, text)


def _plain(source: str) -> bytes:
    """Replaces no-break spaces with ordinary ones, and joins continued lines."""
    text = source.replace("\N{NO-BREAK SPACE}", " ").encode()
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
    """Makes one vertex for each distinct triple of position, uv and normal indices.

    Most positions are used with only one pair of uv and normal. Vertex i is position i with one of
    its pairs, so only the corners with another pair, which lie on seams, need sorting.

    Returns:
        The vertex of each corner, and the position, uv and normal index of each vertex.
    """
    # Each corner's uv and normal index, either of which may be -1, packed into one number.
    normals = int(normal.max(initial=-1)) + 2
    pair = (uv + np.int64(1)) * normals if len(uv) else np.zeros(len(position), np.int64)
    if len(normal):
        pair += normal
        pair += 1
    main_pair = np.zeros(count, np.int64)
    np.maximum.at(main_pair, position, pair)
    seams = np.flatnonzero(main_pair.take(position) != pair)
    seam_pairs, pair_of_seam = np.unique(pair[seams], return_inverse=True)
    extras, seam_vertex = np.unique(pair_of_seam * count + position[seams], return_inverse=True)
    corners = position.astype(np.uint32)
    corners[seams] = count + seam_vertex
    pair = np.concatenate([main_pair, seam_pairs[extras // count]])
    position = np.concatenate([np.arange(count), extras % count])
    return corners, (position, pair // normals - 1, pair % normals - 1)


def _gather(values: NDArray[np.float64], indices: Indices) -> NDArray[np.float32] | None:
    if indices.max() < 0:
        return None
    padded = np.concatenate([values, np.zeros_like(values[:1])], dtype=np.float32)
    return padded.take(indices, axis=0)  # -1 picks the zeros.
