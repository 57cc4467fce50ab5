"""The checkpoint file. docs/long-renders.md describes the format."""

import io
import json
import math
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from rjmlt import _atomic
from rjmlt._errors import InputError
from rjmlt._files.images.tonemapping import check_operator
from rjmlt._runtime import noise, passes
from rjmlt._runtime.job import Job
from rjmlt._runtime.result import MOVES, Result, Stats, TechniqueStats
from rjmlt._version import __version__
from rjmlt.scene._camera import AOVS

FORMAT = "rjmlt-checkpoint"
VERSION = 3

_HEADER = "checkpoint.json"
_STATE = [f"{part}_{kind}" for part in ("plan", "units", "sums") for kind in ("integers", "reals")]
_COUNTS = ("samples", "bootstrap_samples", "rays", "non_finite")

_T = TypeVar("_T")


@dataclass(frozen=True, kw_only=True, eq=False)
class Checkpoint:
    scene: str  # The scene's fingerprint.
    result: Result
    state: Mapping[str, NDArray[Any]]
    milestones: Sequence[noise.Part] = ()  # Earlier images, for estimates of the noise.
    files: Sequence[Path] = ()  # Those that the scene was read from.
    version: int = VERSION

    @property
    def job(self) -> Job:
        return self.result._jobs[0]


class _Unsupported(Exception):
    """The file is intact, but is not a checkpoint of a version that this release reads."""


def write(path: Path, checkpoint: Checkpoint) -> None:
    result = checkpoint.result
    header = {
        "format": FORMAT,
        "version": VERSION,
        "rjmlt_version": __version__,
        "scene": checkpoint.scene,
        "job": asdict(checkpoint.job),
        "tonemap": result._tonemap,
        "shows_sky": result._shows_sky,
        "files": [str(file) for file in checkpoint.files],
        "stats": result.stats._plain(),
        "aovs": list(result.aovs),
        "guides": list(result._guides),
        "milestones": [samples for samples, _ in checkpoint.milestones],
    }
    arrays = {
        "image": result.image,
        **checkpoint.state,
        **{f"aov_{name}": array for name, array in result.aovs.items()},
        **{f"guide_{name}": array for name, array in result._guides.items()},
        **{f"milestone_{index}": part[1] for index, part in enumerate(checkpoint.milestones)},
    }
    with _atomic.replacing(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        archive.writestr(_HEADER, json.dumps(header))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                np.lib.format.write_array(entry, array, allow_pickle=False)


def read(path: Path, *, with_state: bool = True) -> Checkpoint:
    """Reads a checkpoint. Raises ValueError with the reason if it is damaged or unsupported."""
    require_file(path)
    with path.open("rb") as file:
        if file.read(4) != b"PK\3\4":
            raise InputError(f"{path} is not a checkpoint")
        try:
            with zipfile.ZipFile(file) as archive:
                return _read(archive, with_state)
        except _Unsupported as reason:
            raise InputError(f"{path} {reason}") from None
        except KeyError as error:
            raise damaged(path, f"it lacks {error}") from None
        except (
            EOFError,
            OSError,
            OverflowError,
            RuntimeError,
            TypeError,
            ValueError,
            zipfile.BadZipFile,
        ) as error:
            cut_short = "not a zip file" in str(error) or isinstance(error, EOFError)
            raise damaged(path, "it is cut short" if cut_short else error) from None


def require_file(path: Path) -> None:
    if path.exists() and not path.is_file():  # Reading a device or pipe might never end.
        raise InputError(f"{path} is not a file")


def damaged(path: Path, cause: object) -> ValueError:
    return InputError(f"the checkpoint {path} is damaged: {cause}")


def _read(archive: zipfile.ZipFile, with_state: bool) -> Checkpoint:
    if _HEADER not in archive.namelist():
        raise _Unsupported("is not a checkpoint")
    header = _typed(json.loads(_entry(archive, _HEADER)), dict)
    if header.get("format") != FORMAT:
        raise _Unsupported("is not a checkpoint")
    if header["version"] not in range(1, VERSION + 1):
        raise _Unsupported(
            f"is a checkpoint of version {header['version']}, and this rjmlt reads versions "
            f"up to {VERSION}: upgrade it to {header.get('rjmlt_version')} or later"
        )
    job, image = _job(header["job"]), _array(archive, "image")
    if image.dtype != np.float32 or image.shape != (job.crop[3], job.crop[2], 3):
        raise ValueError("its image does not fit its settings")
    check_operator(_typed(header["tonemap"], str))
    stats = _stats(header["stats"], job.max_depth + 1)

    def layer(entry: str, name: str) -> NDArray[Any]:
        array, channels = _array(archive, entry), len(passes.CHANNELS[name])
        fits = array.shape == (image.shape if channels == 3 else image.shape[:2])
        if not fits or array.dtype != (np.int32 if name == "shape" else np.float32):
            raise ValueError(f"{entry} does not fit its settings")
        return array

    aovs, guides = header.get("aovs", []), header.get("guides", [])
    if not set(_typed(aovs, list)) <= set(AOVS) or guides not in ([], ["albedo", "normal"]):
        raise ValueError("it names an unknown pass")
    counts = _counts(header.get("milestones", []))
    if not all(0 < count <= stats.samples for count in counts):
        raise ValueError("its earlier images do not fit its statistics")
    milestones = [(count, layer(f"milestone_{i}", "noisy")) for i, count in enumerate(counts)]
    return Checkpoint(
        scene=_typed(header["scene"], str),
        result=Result(
            image=image,
            stats=stats,
            aovs={name: layer(f"aov_{name}", name) for name in aovs},
            _tonemap=header["tonemap"],
            _jobs=(job,),
            _shows_sky=_typed(header.get("shows_sky", False), bool),
            _half=noise.nearest_half(milestones, stats.samples),
            _guides={name: layer(f"guide_{name}", name) for name in guides},
        ),
        milestones=milestones,
        state={name: _array(archive, name) for name in _STATE} if with_state else {},
        files=[Path(_typed(file, str)) for file in _typed(header.get("files", []), list)],
        version=header["version"],
    )


def _entry(archive: zipfile.ZipFile, name: str) -> bytes:
    """Reads a whole entry at once, so that its CRC is verified before it is parsed."""
    if name not in archive.namelist():
        raise KeyError(name)
    if archive.getinfo(name).compress_type != zipfile.ZIP_STORED:
        raise ValueError(f"{name} is compressed")
    return archive.read(name)


def _array(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    data = _entry(archive, f"{name}.npy")
    stream = io.BytesIO(data)
    np.lib.format.read_magic(stream)
    shape, by_columns, dtype = np.lib.format.read_array_header_1_0(stream)
    if by_columns or dtype.kind not in "iuf":
        raise ValueError(f"{name} is not an array of numbers")
    return np.frombuffer(data, dtype, offset=stream.tell()).reshape(shape)


def _job(saved: Any) -> Job:
    width, height = _counts(saved["resolution"])
    left, top, columns, rows = _counts(saved["crop"])
    settings = _typed(saved["settings"], dict)
    return Job(
        integrator=_typed(saved["integrator"], str),
        settings={name: list(map(_real, values)) for name, values in settings.items()},
        resolution=(width, height),
        crop=(left, top, columns, rows),
        filter=_typed(saved["filter"], str),
        **{name: _counts([saved[name]])[0] for name in ("min_depth", "max_depth", "seed")},
    ).migrated()


def _stats(saved: Any, lengths: int) -> Stats:
    proposed, accepted = (
        {move: _counts(row) for move, row in _typed(saved[name], dict).items()}
        for name in ("proposed", "accepted")
    )
    brightness = tuple(map(_real, saved["brightness"]))
    moves_fit = proposed.keys() == accepted.keys() <= set(MOVES)
    if len(brightness) != lengths or not moves_fit:
        raise ValueError("its statistics do not fit its settings")
    # Versions 1 and 2 lack these, and `known_light`.
    effective, techniques = saved.get("effective_samples"), saved.get("techniques", {})
    return Stats(
        seconds=_real(saved["seconds"]),
        **{name: _counts([saved[name]])[0] for name in _COUNTS},
        brightness=brightness,
        effective_samples=None if effective is None else _real(effective),
        techniques={name: _technique(each) for name, each in _typed(techniques, dict).items()},
        _known_light=_real(saved.get("known_light", 0.0)),
        _proposed=proposed,
        _accepted=accepted,
    )


def _technique(saved: Any) -> TechniqueStats:
    (rays,) = _counts([saved["rays"]])
    return TechniqueStats(light=_real(saved["light"]), rays=rays, variance=_real(saved["variance"]))


def _typed(value: object, kind: type[_T]) -> _T:
    if not isinstance(value, kind):
        raise ValueError(f"expected a value of type {kind.__name__}, but found {value!r:.40}")
    return value


def _counts(values: object) -> tuple[int, ...]:
    counts = tuple(_typed(value, int) for value in _typed(values, list))
    if not all(0 <= count < 2**64 for count in counts):
        raise ValueError("a count is out of range")
    return counts


def _real(value: object) -> float:
    number = _typed(value, float)
    if not 0 <= number < math.inf:
        raise ValueError(f"the number {number} is out of range")
    return number
