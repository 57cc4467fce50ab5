"""Converts each kind of scene object to calls of the core's builder."""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Iterator
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from rjmlt._errors import SceneError
from rjmlt._files.images.srgb import BYTE_VALUES, srgb_to_linear
from rjmlt._native import core
from rjmlt.scene._camera import Camera
from rjmlt.scene._checks import color, field_checks
from rjmlt.scene._compile.solids import Solids, outer_medium
from rjmlt.scene._compile.wrappers import FoldedReflection, MappedNormal, SolidFace
from rjmlt.scene._grid import Grid
from rjmlt.scene._instances import Instances
from rjmlt.scene._lights import (
    Light,
)
from rjmlt.scene._materials import ROUGHNESSES_ACROSS, Material
from rjmlt.scene._media import Medium, PhaseFunction
from rjmlt.scene._scene import Scene
from rjmlt.scene._shapes import Shape
from rjmlt.scene._textures import (
    SAME_UV,
    Bitmap,
    Bump,
    Checker,
    Derived,
    MeshColors,
    NormalMap,
    Texture,
    TextureCheck,
    texture,
)

NONE = -1


class Compiler:
    """Adds scene objects to a builder; equal textures, materials and media go in only once.

    Methods return the builder's index of the object, where it has one.
    """

    def __init__(self, builder: "core.SceneBuilder") -> None:
        self.builder = builder
        self.correct_normals = False  # As in Scene.
        self._textures: dict[Texture, int] = {}
        self._materials: dict[Material | PhaseFunction, int] = {}
        self._media: dict[Medium, int] = {}
        self._grids: dict[Grid, int] = {}
        self._images: dict[tuple[object, ...], int] = {}
        self._surface = functools.cache(builder.surface)
        self._solids = Solids((), ())
        self._substances: dict[tuple[object, ...], int] = {}
        self._outer_medium: Medium | None = None

    def nest_solids(self, scene: Scene) -> None:
        """Makes solids of the scene's refracting shapes, when they are added."""
        self._solids = Solids(scene.shapes, scene.instances)
        self._outer_medium = outer_medium(scene)

    def texture(self, source: Texture | None) -> int:
        if source is None:
            return NONE
        source = texture(source)
        if source not in self._textures:
            with errors_in(type(source).__name__):
                self._textures[source] = self._add_texture(source)
        return self._textures[source]

    def material(self, source: Material | PhaseFunction) -> int:
        index = self._materials.get(source)
        if index is None:
            with errors_in(type(source).__name__):
                index = self._materials[source] = self._add_material(source)
        return index

    def medium(self, source: Medium | None) -> int:
        if source is None:
            return NONE
        if source not in self._media:
            with errors_in("Medium"):
                self._media[source] = self.builder.medium(
                    _floats(source.sigma_a),
                    _floats(source.sigma_s),
                    self.material(source.phase),
                    self.grid(source.density),
                    self.grid(source.albedo),
                )
        return self._media[source]

    def grid(self, source: Grid | None) -> int:
        if source is None:
            return NONE
        if source not in self._grids:
            padded = source._padded()
            values = source.values if padded is None else padded
            self._grids[source] = self.builder.grid(
                values, source.transform, source.trilinear, padded is not None
            )
        return self._grids[source]

    def shape(self, shape: Shape, index: int = 0) -> None:
        """`index` is the shape's value in the "shape" pass."""
        surface = self._add_surface(shape)
        self.builder.set_shape_index(surface, index)
        self.builder.set_sides(surface, shape.sides)
        self.builder.set_substance(surface, self._substance(shape))
        self.builder.set_curved(surface, self.correct_normals and shape._has_terminator())
        shape._add_to(self.builder, surface)

    def instances(self, group: Instances, first_index: int = 0) -> None:
        transforms = np.asarray(group.transforms)
        self.builder.begin_group()
        for index, shape in enumerate(group.shapes, first_index):
            if not shape._emits():
                self.shape(shape, index)
        self.builder.end_group(transforms.reshape(-1, 16))
        for index, shape in enumerate(group.shapes, first_index):
            for transform in transforms if shape._emits() else ():
                self.shape(dataclasses.replace(shape, transform=transform @ shape.transform), index)

    def light(self, light: Light) -> None:
        for model in light._models():
            numbers = {name: _floats(value) for name, value in model.numbers.items()}
            textures = {name: self.texture(value) for name, value in model.textures.items()}
            self.builder.light(model.kind, numbers, model.words, textures)

    def camera(self, camera: Camera) -> None:
        self.builder.camera(
            _floats(camera.position),
            camera._axes(),
            camera.fov,
            camera.aperture_radius,
            camera._focus(),
            self.medium(camera.medium),
            camera.shift,
            camera.projection,
            camera._width() if camera.projection == "orthographic" else 1.0,
            camera.near,
            camera.far or math.inf,
            camera.hide_emitters,
        )

    def _add_texture(self, source: Texture) -> int:
        if isinstance(source, MeshColors):
            return self.builder.mesh_colors(self.texture(source.scale))
        if isinstance(source, Derived):
            operands = [self.texture(operand) for operand in source._operands()]
            return self.builder.derived(source._operation, operands)
        if isinstance(source, Bitmap) and source.uv_set:
            on_first = self.texture(dataclasses.replace(source, uv_set=0))
            return self.builder.derived("on_second_uvs", [on_first])
        if isinstance(source, Checker):
            on, off, cells = map(_floats, (source.on, source.off, source.cells))
            plain, scale = self.builder.checker(on, off, cells), [1.0] * 3
        elif isinstance(source, Bitmap):
            plain, scale = self._image(source), _floats(source.scale)
        else:
            return self.builder.constant(color(source))
        moved = None if source.uv_transform == SAME_UV else _floats(source.uv_transform)
        return self.builder.variant(plain, scale, moved) if moved or scale != [1] * 3 else plain

    def _image(self, source: Bitmap) -> int:
        """The unscaled image, which Bitmaps of the same pixels share."""
        pixels: NDArray[Any] = source.pixels
        # The pixels' address is a safe key: `_textures` keeps the Bitmap alive.
        memory = pixels.ctypes.data, pixels.shape, pixels.dtype
        key = (*memory, source.encoding, source.bilinear, source.clamp)
        if key not in self._images:
            if pixels.dtype != np.uint8 and source.encoding == "srgb":
                pixels = srgb_to_linear(pixels)
            decode = _floats(BYTE_VALUES[cast(str, source.encoding)])
            clamp = source.clamp in (True, "u"), source.clamp in (True, "v")
            index = self.builder.bitmap(pixels, decode, (1, 1, 1), source.bilinear, clamp)
            self._images[key] = index
        return self._images[key]

    def _add_material(self, source: Material | PhaseFunction) -> int:
        numbers, words, textures, materials = {}, {}, {}, {}
        for name, check in field_checks(source).items():
            value = getattr(source, name)
            if value is None:
                continue
            if isinstance(check, TextureCheck) or name in ROUGHNESSES_ACROSS:
                textures[name] = self.texture(value)
            elif isinstance(value, Material | PhaseFunction):
                materials[name] = self.material(value)
            elif isinstance(value, str):
                words[name] = value
            else:
                numbers[name] = _floats(value)
        return self.builder.material(source._kind, numbers, words, textures, materials)

    def _add_surface(self, shape: Shape) -> int:
        emission, emission_scale = shape.emission, 1.0
        if shape.power is not None:
            sides = 2 if shape.emits_both_ways else 1
            emission, emission_scale = shape.power, 1 / (math.pi * shape._area() * sides)
        image, strength, kind = _bump_map(shape.bump)
        material, exterior = shape.material, shape.exterior
        is_solid = self._solids.id(shape) is not None
        if is_solid:
            exterior = exterior or self._outer_medium
        if material._refracts_with_holes() or (is_solid and self._solids.unscaled):
            material = SolidFace(material, unscaled=True)
        return self._surface(
            self.material(self._corrected(material, shape)),
            self.texture(emission),
            emission_scale,
            shape.emission_angle,
            self.texture(image),
            tuple(strength),
            self.medium(shape.interior),
            self.medium(exterior),
            shape.sheet_thickness,
            shape.emits_both_ways,
            kind,
            shape.tangent_angle,
        )

    def _corrected(self, material: Material, shape: Shape) -> Material:
        """The material with the corrections that the shape's shading normals call for."""
        bump = shape.bump
        if bump is not None and (bump.shadowing or bump.flip_invalid):
            return MappedNormal(material, bump.shadowing, bump.flip_invalid)
        if self.correct_normals and (bump or (material._is_opaque() and shape._is_coarse())):
            return FoldedReflection(material)
        return material

    def _substance(self, shape: Shape) -> int:
        if (own := self._solids.id(shape)) is None:
            return NONE
        key = self._corrected(shape.material, shape), shape.interior
        if key not in self._substances:
            neighbours = [
                (other, self.material(self._corrected(face, shape)), self.medium(medium))
                for other, face, medium in self._solids.faces(shape)
            ]
            self._substances[key] = self.builder.substance(
                own, neighbours, self._solids.unscaled_ior(shape)
            )
        return self._substances[key]


def _bump_map(bump: Bump | NormalMap | None) -> tuple[Bitmap | None, list[float], str]:
    """The core's image, strength and kind of bump map."""
    if bump is None:
        return None, [0.0, 0.0], "slopes"
    along_u, along_v = _floats(bump.strength)
    if isinstance(bump, NormalMap):
        kind = "right_handed_normals" if bump.right_handed else "normals"
        return bump.normals, [along_u, along_v], kind
    # The core takes differences between rows, which run opposite to v.
    return bump.height, [along_u, -along_v], "heights" if bump.absolute else "slopes"


def _floats(value: object) -> list[float]:
    floats: list[float] = np.asarray(value, np.float64).ravel().tolist()
    return floats


@contextlib.contextmanager
def errors_in(name: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise SceneError(f"{name}: {error}") from None
