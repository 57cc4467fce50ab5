"""Refuses a film that is too large for the core or for this machine's memory."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

import numpy as np

MOST_PIXELS = 2**28  # As in the core.

# The least that a render needs: 12 bytes for the final image, and the integrator's buffers. Those
# take 24 bytes for sums by pixel, 32 for a film of splats, or both.
_BYTES_PER_PIXEL = {"pt": 36, "pssmlt": 44, "mmlt": 44, "rjmlt": 44}
_BYTES_WITH_BOTH = 68

_ADVICE = "lower the resolution, or render it in parts with a crop"


def check_pixels(width: int, height: int) -> None:
    if width * height > MOST_PIXELS:
        raise ValueError(
            f"the {width}x{height} film has {width * height:,} pixels, and the limit is "
            f"{MOST_PIXELS:,}: {_ADVICE}"
        )


@contextmanager
def allocating(width: int, height: int, integrator: str) -> Iterator[None]:
    """Wraps the allocation of a film, and raises MemoryError with its size if it cannot fit.

    Linux grants more memory than it has, and kills the process when it is used, so the size is
    checked beforehand.
    """
    needed = width * height * _BYTES_PER_PIXEL.get(integrator, _BYTES_WITH_BOTH)
    start = f"the {width}x{height} film needs at least {needed / 1e9:.3g} GB with {integrator}"
    if needed > (available := available_memory()):
        raise MemoryError(f"{start}, and {available / 1e9:.3g} GB are available: {_ADVICE}")
    try:
        # Finds a limit on the address space now, and not when the finished image is allocated.
        np.empty(needed, np.uint8)
        yield
    except MemoryError:
        raise MemoryError(f"{start}, which cannot be allocated: {_ADVICE}") from None


def available_memory(root: Path = Path("/")) -> float:
    """An upper bound on the bytes that this process can still use. Infinite except on Linux."""
    try:
        text = (root / "proc/meminfo").read_text()
    except OSError:
        return math.inf
    sizes = {name: 1024 * int(size) for name, size in re.findall(r"(\w+): +(\d+) kB", text)}
    memory = min([sizes.get("MemAvailable", math.inf), *_cgroup_limits(root)])
    return memory + sizes.get("SwapFree", 0)


def _cgroup_limits(root: Path) -> Iterator[int]:
    """The memory limits of this process's control group and its parents, as in a container."""
    try:
        text = (root / "proc/self/cgroup").read_text(errors="replace")
    except OSError:
        return
    for version_1, group in re.findall(r"^\d+:(memory)?:/(.*)$", text, re.MULTILINE):
        name = "memory.limit_in_bytes" if version_1 else "memory.max"
        for folder in (group, *PurePosixPath(group).parents):
            with suppress(OSError, ValueError):  # Without a limit, the file holds "max".
                yield int((root / "sys/fs/cgroup" / version_1 / folder / name).read_text())
