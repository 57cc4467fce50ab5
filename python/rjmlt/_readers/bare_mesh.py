"""Makes a scene of a bare mesh file, by adding a camera that frames it, a sun and a sky."""

import dataclasses
from pathlib import Path

import numpy as np

from rjmlt import scene as s
from rjmlt._arrays import IDENTITY, Matrix
from rjmlt._files.meshes import read_mesh
from rjmlt._files.meshes.geometry import Geometry
from rjmlt._files.place import Place
from rjmlt._readers import material_math as materials
from rjmlt._readers.assets import Assets
from rjmlt._readers.contents import Contents, Surface
from rjmlt._readers.glass import make_windows_thin
from rjmlt._readers.mesh_colors import COLOR_NAMES, showing
from rjmlt._readers.mtl import Libraries
from rjmlt._readers.mtl.exported import exported_material
from rjmlt._readers.viewpoints import framing_camera
from rjmlt.scene._checks import Vector
from rjmlt.scene._transforms import unit

FILM = s.Film((800, 600))
INVENTED_LIGHTS = "the file defines no lights, so a soft sun and a grey sky are added"

_DEFAULT_MATERIAL = s.Lambert(0.6)
# The camera looks down, so the dark lower half is the backdrop against which the mesh stands out.
_SKY = s.Bitmap(np.array([[0.5], [0.05]]), bilinear=False)


def _colored(place: Place, mesh: Geometry) -> Geometry:
    name = next((name for name in COLOR_NAMES if name in mesh.attributes), COLOR_NAMES[0])
    return showing(place, mesh, name, srgb=True)


def read_bare_mesh(
    path: Path, assets: Assets, material: s.Material | None = None, up: Vector = (0, 1, 0)
) -> s.Scene:
    place, contents = Place(path), Contents()
    mesh = assets.start(read_mesh, (path.parent,), path.name).result()
    if mesh.faceted:
        mesh = dataclasses.replace(mesh, normals=None)
    if material is not None:
        if materials.uses_mesh_colors(material):
            mesh = _colored(place, mesh)
        contents.add_mesh(place, mesh, np.eye(4), Surface(material=material, name=path.stem))
    else:
        libraries = Libraries(place, assets, path, mesh)
        for name, part in (mesh.by_material() or {"": mesh}).items():
            surface = Surface(material=_DEFAULT_MATERIAL, name=name or path.stem)
            if (given := libraries.definition(name)) is not None:
                surface = exported_material(given, libraries.maps, surface.name)
            elif not part.attributes.keys().isdisjoint(COLOR_NAMES):
                surface = dataclasses.replace(surface, material=s.Lambert(s.MeshColors()))
                contents.add_mesh(place, _colored(place, part), np.eye(4), surface)
                continue
            contents.add_mesh(place, part, np.eye(4), surface)
        make_windows_thin(place, contents, up)

    camera = place.call(framing_camera, contents.shapes, (), up, 4 / 3)
    right = camera._axes()[0]
    sky_to_world = np.eye(4)
    sky_to_world[:3, :3] = np.transpose([right, unit(up), np.cross(right, unit(up))])
    return place.call(s.Scene, camera, contents.shapes, default_lights(camera, sky_to_world), FILM)


def default_lights(camera: s.Camera, sky_to_world: Matrix = IDENTITY) -> list[s.Light]:
    """A soft sun over the camera's left shoulder, and a grey sky whose zenith is +y."""
    right, above, forward = camera._axes()
    sun = s.Sun(above - 0.7 * forward - 0.8 * right, radiance=24, angle=10)
    return [sun, s.Environment(_SKY, sky_to_world)]
