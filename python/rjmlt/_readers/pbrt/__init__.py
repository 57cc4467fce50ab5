"""Reads the scenes of pbrt-v3 and pbrt-v4."""

from pathlib import Path

from rjmlt._files.place import Place
from rjmlt._readers.assets import Assets
from rjmlt._readers.pbrt.camera import read_camera, read_film
from rjmlt._readers.pbrt.colors import ColorReader
from rjmlt._readers.pbrt.integrator import read_depth
from rjmlt._readers.pbrt.lights import LightReader
from rjmlt._readers.pbrt.materials import MaterialReader
from rjmlt._readers.pbrt.shapes import ShapeReader
from rjmlt._readers.pbrt.state import Entity, State
from rjmlt._readers.pbrt.syntax import Statement, read_statements
from rjmlt._readers.pbrt.textures import TextureReader
from rjmlt._readers.pbrt.world import World
from rjmlt.scene import Scene


def read_pbrt(path: Path, assets: Assets) -> Scene:
    statements = read_statements(path, assets)
    if not any(statement.directive == "WorldBegin" for statement in statements):
        Place(path).fail("this has no WorldBegin; is it only a part of a scene?")
    world = World(statements)

    def setting(directive: str, default: str) -> Entity:
        return world.settings.get(directive) or Entity(
            Statement.implied(Place(path), directive, default), State()
        )

    view = setting("Camera", "perspective")
    pixel_filter = setting("PixelFilter", "box" if world.v3 else "gaussian")
    film, exposure = read_film(setting("Film", "rgb"), pixel_filter, view, world.v3)
    colors = ColorReader(assets, path.parent, world.v3)
    textures, light_reader = TextureReader(world, colors), LightReader(world, colors, exposure)
    materials = MaterialReader(world, textures)
    reader = ShapeReader(world, textures, materials, light_reader)
    used = [(group.shapes, group.uses) for group in world.groups if group.shapes and group.uses]
    for entities in (world.shapes, *(entities for entities, _ in used)):
        reader.prefetch(entities)

    contents = reader.read(world.shapes)
    for entities, uses in used:
        group = reader.read(entities)
        if any(shape._emits() for shape in group.all_shapes()):
            uses[0][0].warn("the lights in this object shine, though pbrt does not support them")
        contents.add_instances(group, uses)
    lights = [light for entity in world.lights if (light := light_reader.light(entity))]
    shapes = contents.all_shapes()
    if not lights and not any(shape._emits() for shape in shapes):
        Place(path).warn("the scene has no light, so its image is black")

    # pbrt-v3 creates its camera at WorldEnd, and so takes its medium from the state at that point.
    created = Entity(view.statement, world.state) if world.v3 else view
    interface = created.state.media
    medium = materials.medium(created, interface, interface.strings[1]) if interface else None
    camera = read_camera(view, film, medium)
    has_media = camera.medium is not None or any(s.interior or s.exterior for s in shapes)
    depth = read_depth(
        setting("Integrator", "path" if world.v3 else "volpath").parameters(), has_media
    )
    return Scene(
        camera,
        contents.shapes,
        lights,
        film,
        depth,
        instances=contents.instances,
        crossings_count=False,
        nested_solids=False,
        correct_normals=False,
    )
