"""Refuses to write a file that is also needed for something else."""

import os
from collections.abc import Iterable
from pathlib import Path

from rjmlt._errors import InputError


def same_file(a: Path, b: Path) -> bool:
    """Whether two paths name one file, through links of either kind. It need not exist yet."""
    try:
        return a.samefile(b)
    except OSError:
        return os.path.realpath(a) == os.path.realpath(b)


def refuse_scene_files(written: Iterable[Path], read: Iterable[Path]) -> None:
    """Raises ValueError if a path to be `written` is one of the files that a scene has `read`."""
    existing = [path for path in written if path.exists()]
    for file in read:
        for path in existing:
            if same_file(path, file):
                alias = "" if path.absolute() == file else f" as {file}"
                raise InputError(
                    f"cannot write to {path}, which the scene reads{alias}: choose another name"
                )
