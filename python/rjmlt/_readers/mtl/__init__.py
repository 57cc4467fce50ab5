"""The materials of OBJ files.

An MTL file has two readings here. A bare mesh gets the one that its exporter meant (`exported`),
and a mesh in a Mitsuba 0.6 scene gets the one of that renderer (`mitsuba`).
"""

import re
from pathlib import Path

from rjmlt._errors import suggestion
from rjmlt._files.meshes.geometry import Geometry
from rjmlt._files.place import Place
from rjmlt._files.reading import encoding_hint
from rjmlt._readers.assets import Assets
from rjmlt._readers.material_math import Appearance
from rjmlt._readers.mtl.maps import Maps, find_named_file
from rjmlt._readers.mtl.mitsuba import conserving_phong, mitsuba_material
from rjmlt._readers.mtl.syntax import Definition, read_library

__all__ = ["Libraries", "conserving_phong"]


class Libraries:
    """The MTL files that one mesh names. A missing file or material is a warning, not an error."""

    def __init__(self, place: Place, assets: Assets, mesh: Path, geometry: Geometry) -> None:
        self._place = place
        self._definitions: dict[str, Definition] = {}
        self._all_found = True
        folders = (mesh.parent,)
        self.maps = Maps(assets, folders)
        for line in geometry.libraries:
            # A space may be part of a name, so it separates two names only after ".mtl".
            for name in re.split(r"(?i)(?<=\.mtl)\s+", line):
                if found := find_named_file(place, assets, folders, name):
                    self._definitions |= assets.read(place, read_library, folders, found)
                else:
                    place.warn(f"the material file {name!r} is missing; grey is used")
                    self._all_found = False

    def definition(self, name: str) -> Definition | None:
        """The statements of a material, or None, with a warning, if no file defines it."""
        # Blender writes "None" or "(null)" for faces without a material.
        if name not in self._definitions and name not in ("", "None", "(null)") and self._all_found:
            hint = encoding_hint(name) + suggestion(name, self._definitions)
            self._place.warn(f"no .mtl file defines the material {name!r}; grey is used{hint}")
        return self._definitions.get(name)

    def appearance(self, name: str) -> Appearance | None:
        """A material as Mitsuba 0.6 reads it, or None if no file defines it."""
        if (given := self.definition(name)) is None:
            return None
        return given.place.call(mitsuba_material, given, self.maps)
