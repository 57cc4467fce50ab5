"""Runs pbrt's graphics state over the statements, and notes the state in which each thing is made.

Nothing is converted here, as pbrt-v4 lets a name be used before it is defined.
"""

import copy
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from rjmlt._arrays import IDENTITY, Matrix
from rjmlt._errors import Invalid, suggestion
from rjmlt._files import limits
from rjmlt._files.place import Place
from rjmlt._readers.pbrt.integrator import check_option
from rjmlt._readers.pbrt.parameters import Parameters
from rjmlt._readers.pbrt.syntax import Parameter, Statement
from rjmlt._readers.viewpoints import look_at
from rjmlt.scene import _checks as checks
from rjmlt.scene import rotate
from rjmlt.scene._transforms import affine

Key: TypeAlias = tuple[str, str]
"""What is named ("float", "spectrum", "material" or "medium"), and its name."""

_ONLY_IN_V3 = ("matte", "plastic", "metal", "glass", "mirror", "substrate", "uber", "translucent")
_ONLY_IN_V4 = ("diffuse", "coateddiffuse", "conductor", "dielectric", "coatedconductor")
_VERSIONS = dict.fromkeys((*_ONLY_IN_V3, "image"), 3)
_VERSIONS |= dict.fromkeys((*_ONLY_IN_V4, "rgb", "gbuffer", "spectral"), 4)
_TARGETS = {"Shape": "shape", "LightSource": "light", "AreaLightSource": "light"}
_TARGETS |= {"Material": "material", "MakeNamedMaterial": "material"}
_TARGETS |= {"MakeNamedMedium": "medium", "Texture": "texture"}
_TRANSFORMS = ("Translate", "Scale", "Rotate", "LookAt", "Transform", "ConcatTransform", "Identity")
_SETTINGS = ("Camera", "Film", "PixelFilter", "Integrator", "Sampler", "Accelerator")
_CONTENTS = ("Shape", "LightSource", "ObjectInstance", "WorldEnd")


@dataclass
class State:
    transform: Matrix = field(default_factory=lambda: IDENTITY)
    start_time_active: bool = (
        True  # Whether transforms apply at the start time, which is the one rendered.
    )
    reversed: bool = False
    material: "Entity | None" = None
    area_light: "Entity | None" = None
    media: Statement | None = None
    attributes: Mapping[str, Mapping[str, Parameter]] = field(default_factory=dict)
    names: "ChainMap[Key, Entity]" = field(default_factory=ChainMap)


class Entity:
    """A statement, with its state and with what the names in it meant at that point."""

    def __init__(self, statement: Statement, state: State) -> None:
        self.statement, self.state = statement, copy.copy(state)
        self.defaults = state.attributes.get(_TARGETS.get(statement.directive, ""), {})
        names = statement.strings[:1] if statement.directive == "NamedMaterial" else []
        for parameter in statement.parameters.values():
            names += parameter.values if isinstance(parameter.values, list) else []
        keys = [(kind, name) for name in names for kind in ("float", "spectrum", "material")]
        keys += [("medium", name) for name in state.media.strings] if state.media else []
        self.bindings = {key: state.names[key] for key in keys if key in state.names}

    def parameters(self) -> Parameters:
        return Parameters(self.statement, self.defaults)


@dataclass
class Group:
    """An object and its instances. It has no shapes until it is defined."""

    name: str
    shapes: list[Entity] | None = None
    uses: list[tuple[Place, Matrix]] = field(default_factory=list)


class World:
    def __init__(self, statements: list[Statement]) -> None:
        self.v3 = _is_v3(statements)
        self.settings: dict[str, Entity] = {}
        self.lights: list[Entity] = []
        self.shapes: list[Entity] = []
        self.groups: list[Group] = []
        self.state = State()
        self._objects: dict[str, Group] = {}
        self._section = "options"
        self._defined: dict[Key, Entity] = {}
        self._systems: dict[str, Matrix] = {}
        self._stack: list[tuple[Statement, State]] = []
        self._current_shapes = self.shapes
        for statement in statements:
            statement.call(self._run, statement)
        for opening, _ in self._stack:
            opening.warn("this is never closed")
        for group in self.groups:
            if group.shapes is None:
                known = [other.name for other in self.groups if other.shapes is not None]
                hint = suggestion(group.name, known)
                group.uses[0][0].fail(f"there is no object named {group.name!r}{hint}")

    def find(self, place: Place, user: Entity, name: str, *kinds: str) -> Entity:
        """The definition that a name had where it was used, or else any."""
        for definitions in (user.bindings, self._defined):
            for kind in kinds:
                if (kind, name) in definitions:
                    return definitions[kind, name]
        known = [known for kind, known in self._defined if kind in kinds]
        what = "texture" if kinds[0] in ("float", "spectrum") else kinds[0]
        place.fail(f"there is no {what} named {name!r}{suggestion(name, known)}")

    def _run(self, statement: Statement) -> None:
        directive, state = statement.directive, self.state
        name = statement.strings[0] if statement.strings else ""
        self._check_section(statement)
        if directive in _TRANSFORMS or directive.startswith("Coord"):
            self._transform(statement, name)
        elif directive.endswith("Begin") and directive != "WorldBegin":
            self._open(statement, name)
        elif directive.endswith("End") and directive != "WorldEnd":
            self._close(statement)
        elif directive in _SETTINGS:
            self.settings[directive] = Entity(statement, state)
            if directive == "Camera":
                inverse = np.linalg.inv(_invertible(statement, state.transform))
                self._systems["camera"] = np.asarray(inverse, np.float64)
        elif directive in ("Texture", "MakeNamedMaterial", "MakeNamedMedium"):
            self._define(statement, name)
        elif directive == "Shape":
            self._current_shapes.append(Entity(statement, state))
        elif directive == "LightSource":
            self.lights.append(Entity(statement, state))
        elif directive == "ObjectInstance":
            if self._current_shapes is not self.shapes:
                statement.fail("an instance cannot stand inside an object")
            (self._objects.get(name) or self._group(name)).uses.append((statement, state.transform))
        else:
            self._set(statement, name)

    def _check_section(self, statement: Statement) -> None:
        directive = statement.directive
        if directive == "WorldBegin" and self._section != "options":
            statement.fail("a file can hold only one world")
        if directive in _SETTINGS and self._section != "options":
            statement.fail("this must come before WorldBegin")
        if directive in _CONTENTS and self._section != "world":
            where = "before WorldEnd" if self._section == "end" else "after WorldBegin"
            statement.fail(f"this must come {where}")

    def _group(self, name: str) -> Group:
        self._objects[name] = Group(name)
        self.groups.append(self._objects[name])
        return self._objects[name]

    def _set(self, statement: Statement, name: str) -> None:
        state = self.state
        match statement.directive:
            case "Material" | "NamedMaterial":
                state.material = Entity(
                    statement, State(attributes=state.attributes, names=state.names)
                )
            case "AreaLightSource":
                state.area_light = Entity(statement, State(attributes=state.attributes))
            case "MediumInterface":
                state.media = statement
            case "ReverseOrientation":
                state.reversed = not state.reversed
            case "WorldBegin":
                state.transform, state.start_time_active = IDENTITY, True
                self._systems["world"], self._section = IDENTITY, "world"
            case "WorldEnd":
                self._section = "end"
            case "Option":
                check_option(statement)
            case "Attribute":
                target = checks.word(sorted(set(_TARGETS.values())))(name)
                merged = {**state.attributes.get(target, {}), **statement.parameters}
                state.attributes = {**state.attributes, target: merged}
            case "ActiveTransform":
                state.start_time_active = (
                    checks.word(("All", "StartTime", "EndTime"))(name) != "EndTime"
                )
                if name != "All":
                    statement.warn("there is no motion blur, so the start time is rendered")
            case "ColorSpace" if name.lower() != "srgb":
                statement.warn("colours are taken as linear sRGB, without conversion")

    def _transform(self, statement: Statement, name: str) -> None:
        numbers, current, step = statement.numbers, self.state.transform, np.eye(4)
        match statement.directive:
            case "CoordinateSystem":
                self._systems[name] = current
            case "CoordSysTransform":
                if name not in self._systems:
                    statement.fail(f"unknown coordinate system{suggestion(name, self._systems)}")
                # This sets the transforms of both times, whichever is active.
                current = self.state.transform = self._systems[name]
            case "Translate":
                step[:3, 3] = numbers
            case "Scale":
                step[:3, :3] *= numbers
            case "Rotate" if numbers[0]:
                step = rotate(numbers[1:], numbers[0])
            case "LookAt":
                step = np.asarray(np.linalg.inv(look_at(*numbers.reshape(3, 3))), np.float64)
            case "Identity":
                current = IDENTITY
            case "Transform" | "ConcatTransform":
                step = numbers.reshape(4, 4).T
                current = IDENTITY if statement.directive == "Transform" else current
        if self.state.start_time_active:
            self.state.transform = current @ step

    def _define(self, statement: Statement, name: str) -> None:
        kind = statement.directive.removeprefix("MakeNamed").lower()
        if kind == "texture":
            kind = checks.word(("float", "spectrum", "color"))(statement.strings[1])
            kind = "float" if kind == "float" else "spectrum"
        entity = Entity(statement, self.state)
        scope = self.state.names.maps[-1 if kind == "medium" else 0]  # Media are always global.
        scope[kind, name] = self._defined[kind, name] = entity

    def _open(self, statement: Statement, name: str) -> None:
        if len(self._stack) >= limits.ATTRIBUTE_DEPTH:
            statement.fail(f"blocks are nested deeper than the limit of {limits.ATTRIBUTE_DEPTH}")
        self._stack.append((statement, self.state))
        self.state = copy.copy(self.state)
        if self.v3 and statement.directive != "TransformBegin":  # In v4, names are global.
            self.state.names = self.state.names.new_child()
        if statement.directive == "ObjectBegin":
            if self._current_shapes is not self.shapes:
                statement.fail("an object cannot be defined inside another")
            group = self._objects.get(name)
            if group and group.shapes is not None:
                if not self.v3:
                    statement.fail("an object of this name is defined already")
                group = None  # The instances so far keep the earlier one.
            self._current_shapes = (group or self._group(name)).shapes = []

    def _close(self, statement: Statement) -> None:
        wanted = statement.directive.replace("End", "Begin")
        if not self._stack:
            statement.warn(f"there is no {wanted} for this, so it is ignored")
            return
        opening, outer = self._stack.pop()
        alike = not self.v3 and "ObjectBegin" not in (opening.directive, wanted)
        if opening.directive != wanted and not alike:
            statement.fail(f"this cannot close {opening.file.name}, {opening.place}")
        if wanted == "TransformBegin" and self.v3:  # In v4 it is another AttributeBegin.
            self.state.transform, self.state.start_time_active = (
                outer.transform,
                outer.start_time_active,
            )
        else:
            self.state = outer
        if wanted == "ObjectBegin":
            self._current_shapes = self.shapes


def _invertible(place: Place, matrix: Matrix) -> Matrix:
    try:
        return affine(matrix)
    except Invalid as cause:
        place.fail(f"its transform {cause}")


def _is_v3(statements: list[Statement]) -> bool:
    """A file names no version, but its film and materials tell, and only v3 ends its world."""
    for statement in statements:
        kinds = statement.strings if statement.directive in ("Material", "Film") else []
        if statement.directive == "MakeNamedMaterial" and "type" in statement.parameters:
            kinds = [str(value) for value in statement.parameters["type"].values]
        for kind in kinds:
            if kind in _VERSIONS:
                return _VERSIONS[kind] == 3
    return any(statement.directive == "WorldEnd" for statement in statements)
