"""The checked settings of a comparison, and whether a saved one can be resumed with them."""

import json
import os
import platform
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from rjmlt._errors import InputError
from rjmlt._runtime.fingerprint import fingerprint, scene_fingerprint
from rjmlt._runtime.integrators import INTEGRATORS, Integrator, as_integrator
from rjmlt._runtime.settings import Settings
from rjmlt._version import __version__
from rjmlt.analysis._comparison import store
from rjmlt.analysis._comparison.inputs import LoadedScene, label

_PURPOSES = ("run", "verification", "breakdown")


@dataclass(frozen=True, kw_only=True)
class Protocol:
    """A comparison's settings. `settings` is for all renders; its integrator makes references."""

    methods: Mapping[str, Integrator]
    settings: Settings
    time: float
    runs: int
    reference_time: float
    supply_brightness: bool
    brightness_time: float
    breakdown_time: float
    on_cluster: bool = False

    def settings_for(
        self,
        integrator: Integrator,
        purpose: Literal["run", "verification", "breakdown"],
        *indices: int,
    ) -> Settings:
        """The settings of one render, with a seed unique to its purpose, scene, method and run."""
        key = (_PURPOSES.index(purpose), *indices)
        state = np.random.SeedSequence(self.settings.seed, spawn_key=key).generate_state(1, "u8")
        return replace(self.settings, integrator=integrator, seed=int(state[0]))

    def manifest(self, loaded_scenes: Sequence[LoadedScene]) -> store.Manifest:
        shared = self.settings
        manifest = {
            "format": store.FORMAT,
            "version": store.VERSION,
            "runs": self.runs,
            "machine": "the workers of an executor" if self.on_cluster else _machine(),
            "settings": {
                "rjmlt_version": __version__,
                "time": self.time,
                "seed": shared.seed,
                "threads": shared.threads,
                "resolution": shared.resolution,
                "filter": shared.filter,
                "max_depth": shared.max_depth,
                "reference_integrator": label(shared.integrator),
                "reference_time": self.reference_time,
                "supply_brightness": self.supply_brightness,
                "brightness_time": self.brightness_time,
                "breakdown_time": self.breakdown_time,
            },
            "methods": [
                {"name": name, "integrator": method.name, "settings": asdict(method)}
                for name, method in self.methods.items()
            ],
            "scenes": [_describe(loaded) for loaded in loaded_scenes],
        }
        as_saved: store.Manifest = json.loads(json.dumps(manifest))
        return as_saved


def saved_reference_integrator(folder: Path) -> Integrator | None:
    """That of the comparison in `folder`, if there is one and its label gives all its settings."""
    if (folder / store.MANIFEST).exists():
        settings = store.read_manifest(folder)["settings"]
        with suppress(KeyError, TypeError, ValueError):
            return as_integrator(settings["reference_integrator"])
    return None


def start_or_resume(folder: Path, manifest: store.Manifest) -> None:
    """Writes the manifest. Raises ValueError if the folder holds anything but this comparison."""
    if (folder / store.MANIFEST).exists():
        saved = store.read_manifest(folder)
        if reason := next(_differences(saved, manifest), None):
            raise InputError(
                f"cannot resume the comparison in {folder}: {reason}. "
                f"Repeat it as it was, or choose another folder"
            )
        manifest = saved | {"version": store.VERSION, "runs": manifest["runs"]}
    elif folder.exists() and any(not entry.name.startswith(".") for entry in folder.iterdir()):
        raise InputError(f"{folder} is not empty and holds no comparison: choose another folder")
    store.write_manifest(folder, manifest)


def _differences(saved: store.Manifest, now: store.Manifest) -> Iterator[str]:
    for part in ("scenes", "methods"):
        before, after = ([item["name"] for item in side[part]] for side in (saved, now))
        if before != after:
            yield f"its {part} were {', '.join(before)}, and are now {', '.join(after)}"
    yield from _changes(saved["settings"], now["settings"], "")
    for old, new in zip(saved["methods"], now["methods"], strict=True):
        if old["integrator"] != new["integrator"]:
            yield f"{old['name']} was {old['integrator']}, and is now {new['integrator']}"
        # A setting that was added since the comparison was saved had its default then.
        defaults = asdict(INTEGRATORS[new["integrator"]]())
        yield from _changes(defaults | old["settings"], new["settings"], f" of {old['name']}")
    for old, new in zip(saved["scenes"], now["scenes"], strict=True):
        if old["fingerprint"] != new["fingerprint"]:
            yield f"the scene {old['name']} has changed"
        if old["reference_fingerprint"] != new["reference_fingerprint"]:
            yield f"the reference of {old['name']} has changed"
    if now["runs"] < saved["runs"]:
        yield f"runs was {saved['runs']}, and can grow but not fall to {now['runs']}"


def _changes(old: Mapping[str, Any], new: Mapping[str, Any], owner: str) -> Iterator[str]:
    for key, value in new.items():
        if old.get(key) != value:
            yield f"{key}{owner} was {old.get(key)}, and is now {value}"


def _describe(loaded: LoadedScene) -> dict[str, object]:
    reference = loaded.reference
    return {
        "name": loaded.name,
        "fingerprint": scene_fingerprint(loaded.scene),
        "size": loaded.size,
        "tonemap": loaded.scene.film.tonemap,
        "reference_file": loaded.reference_name,
        "reference_fingerprint": reference and fingerprint(reference.image),
    }


def _machine() -> str:
    processor = platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line for line in lines if "model name" in line).partition(":")[2].strip()
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}"
