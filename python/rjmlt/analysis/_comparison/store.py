"""A comparison's folder. docs/comparing.md describes the format."""

import io
import json
import math
import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import MISSING, dataclass, fields
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rjmlt import _atomic
from rjmlt._errors import InputError, escaped

FORMAT = "rjmlt-comparison"
VERSION = 2  # Version 1 differs only in that its runs lack `cpu_seconds`.
MANIFEST = "comparison.json"
PREVIEW_PIXELS = 2**16  # The most pixels in a preview, which is stored for every run.

Manifest = dict[str, Any]


def write_bytes(path: Path, data: bytes) -> None:
    """Writes a file atomically, creating its folder if needed."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with _atomic.replacing(path) as partial:
        partial.write_bytes(data)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{path} is damaged ({error}): delete it and repeat the comparison to make it again"
        ) from None


@dataclass(frozen=True, kw_only=True, eq=False)
class Record:
    """Numbers and arrays, saved as an .npz file with one entry for each field."""

    def save(self, path: Path) -> None:
        stream = io.BytesIO()
        np.savez_compressed(stream, **vars(self))
        write_bytes(path, stream.getvalue())

    @classmethod
    def load(cls, path: Path) -> Self:
        with _reading(path), zipfile.ZipFile(path) as archive:
            values: dict[str, Any] = {}
            for field in fields(cls):
                name = f"{field.name}.npy"
                if field.default is not MISSING and name not in archive.namelist():
                    continue  # The file is from an earlier version.
                with archive.open(name) as entry:
                    array = np.lib.format.read_array(entry, allow_pickle=False)
                values[field.name] = array if array.ndim else array.item()
            return cls(**values)


@dataclass(frozen=True, kw_only=True, eq=False)
class Counts(Record):
    """Proposals by move, in the order of `MOVES`, and by path length from 0."""

    proposed: NDArray[np.int64]
    accepted: NDArray[np.int64]


@dataclass(frozen=True, kw_only=True, eq=False)
class Run(Counts):
    """One timed render. Times and metrics hold a value for each snapshot; FLIP's may be NaN."""

    seed: int
    samples: int
    rays: int
    non_finite: int
    seconds: NDArray[np.float64]
    mse: NDArray[np.float64]
    rel_mse: NDArray[np.float64]
    mape: NDArray[np.float64]
    flip: NDArray[np.float64]
    preview: NDArray[np.float16]
    rms_error: NDArray[np.float16]
    cpu_seconds: NDArray[np.float64] | float = math.nan  # Of all threads; NaN if not recorded.
    doubt: str = ""  # Why its own estimate of the brightness cannot be trusted.


@dataclass(frozen=True, kw_only=True, eq=False)
class Noise(Record):
    """The estimated error of a rendered reference itself."""

    mse: float
    rel_mse: float
    doubt: str = ""  # Why its brightness cannot be trusted, which these errors do not show.


@dataclass(frozen=True, kw_only=True, eq=False)
class Brightness(Record):
    """The brightness by path length that all chains get, and its sum's relative standard error."""

    by_length: NDArray[np.float64]
    noise: float
    doubt: str = ""  # Why it cannot be trusted.


@dataclass(frozen=True, kw_only=True, eq=False)
class Breakdown(Record):
    """Two stacks of images that each sum to the full image. A stack's last holds the remainder."""

    spp: int
    first_length: int
    by_length: NDArray[np.float16]
    by_technique: NDArray[np.float16]


def as_half(values: NDArray[np.floating[Any]]) -> NDArray[np.float16]:
    return np.asarray(np.clip(values, 0, np.finfo(np.float16).max), np.float16)


def slug(index: int, name: str) -> str:
    """A safe, unique file name: the index from 1, then the letters and digits of `name`."""
    return "-".join([str(index + 1), *re.findall(r"[a-z0-9]+", name.lower())])[:40].rstrip("-")


class SceneFiles:
    """The paths of one scene's files. Methods and runs are indexed from 0."""

    def __init__(self, folder: Path, manifest: Manifest, index: int) -> None:
        self.slug = slug(index, manifest["scenes"][index]["name"])
        self.folder = folder / "data" / self.slug
        self.reference = self.folder / "reference.exr"
        self.noise = self.folder / "reference-noise.npz"
        self.brightness = self.folder / "brightness.npz"
        self.breakdown = self.folder / "breakdown.npz"
        self._methods = [
            self.folder / slug(i, method["name"]) for i, method in enumerate(manifest["methods"])
        ]

    def run(self, method: int, run: int) -> Path:
        return self._methods[method] / f"run-{run + 1:03}.npz"

    def first_image(self, method: int) -> Path:
        return self._methods[method] / "run-001.exr"

    def verified(self, method: int) -> Path:
        return self._methods[method] / "verified.npz"


def write_manifest(folder: Path, manifest: Mapping[str, object]) -> None:
    write_bytes(folder / MANIFEST, (json.dumps(manifest, indent=2) + "\n").encode())


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    if not path.is_file():
        raise FileNotFoundError(
            escaped(f"{folder} holds no comparison: there is no {MANIFEST} in it")
        )
    try:
        manifest = json.loads(path.read_bytes())
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}") from None
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise InputError(f"{path} does not describe a comparison")
    if (version := manifest.get("version")) not in range(1, VERSION + 1):
        raise InputError(
            f"{path} has version {version} of the format, and this rjmlt reads versions 1 to "
            f"{VERSION}"
        )
    if missing := {"runs", "machine", "settings", "methods", "scenes"} - manifest.keys():
        raise InputError(f"{path} is damaged: it lacks {', '.join(sorted(missing))}")
    return manifest
