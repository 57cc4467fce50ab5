"""Executes the statements of a pbrt file, and collects its shapes, lights and definitions.

Nothing is converted to scene objects here, because pbrt-v4 lets a name be used before it is
defined.
"""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from rjmlt._arrays import IDENTITY, Matrix
from rjmlt._errors import Invalid, choices, suggestion
from rjmlt._files.place import Place
from rjmlt._readers.pbrt.blocks import Blocks
from rjmlt._readers.pbrt.integrator import check_option
from rjmlt._readers.pbrt.parameters import Parameters
from rjmlt._readers.pbrt.state import ATTRIBUTE_TARGETS, Entity, Key, State
from rjmlt._readers.pbrt.syntax import Statement
from rjmlt._readers.viewpoints import look_at
from rjmlt.scene import _checks as checks
from rjmlt.scene import rotate
from rjmlt.scene._transforms import affine

# The types of material and film that tell the version.
_ONLY_IN_V3 = ("matte", "plastic", "metal", "glass", "mirror", "substrate", "uber", "translucent")
_ONLY_IN_V4 = ("diffuse", "coateddiffuse", "conductor", "dielectric", "coatedconductor")
_VERSIONS = dict.fromkeys((*_ONLY_IN_V3, "image"), 3)
_VERSIONS |= dict.fromkeys((*_ONLY_IN_V4, "rgb", "gbuffer", "spectral"), 4)

_TRANSFORMS = ("Translate", "Scale", "Rotate", "LookAt", "Transform", "ConcatTransform", "Identity")
_BEGINS = ("AttributeBegin", "TransformBegin", "ObjectBegin")
_ENDS = ("AttributeEnd", "TransformEnd", "ObjectEnd")
_SETTINGS = ("Camera", "Film", "PixelFilter", "Integrator", "Sampler", "Accelerator")
_WORLD_ONLY = ("Shape", "LightSource", "ObjectInstance", "WorldEnd")
_WORLD_ONLY_IN_V3 = (
    *(*_WORLD_ONLY, *_BEGINS, *_ENDS, "ReverseOrientation", "AreaLightSource"),
    *("Texture", "Material", "MakeNamedMaterial", "NamedMaterial"),
)


@dataclass
class Group:
    """A named object, and the place and transform of each instance of it.

    `shapes` is None while the object has been instanced but not yet defined.
    """

    name: str
    shapes: list[Entity] | None = None
    uses: list[tuple[Place, Matrix]] = field(default_factory=list)


class World:
    """The result of executing a file's statements.

    Attributes:
        v3: The file is for pbrt-v3, and not for pbrt-v4.
        settings: The last Camera, Film, Integrator and so on, by directive.
        shapes: Those outside any object.
        state: The graphics state at the end of the file.
    """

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
        self._blocks = Blocks(self.v3)
        self._object_begin: Statement | None = None
        self._current_shapes = self.shapes
        for statement in statements:
            if self.v3 and self._section == "end":
                statement.warn("only the first world is rendered, so the file is ignored from here")
                break
            statement.call(self._run, statement)

        for opening in self._blocks.unclosed():
            if opening is not self._object_begin:
                opening.warn("this is never closed")
        if self._object_begin:
            self._object_begin.warn("this is never closed, so all later shapes are in the object")
        for group in self.groups:
            if group.shapes is None:
                self._report_unknown_object(group.uses[0][0], group.name)

    def recover(self, place: Place, cause: str, outcome: str, hint: str = "") -> None:
        """Reports an error that is fatal in pbrt-v4, but after which pbrt-v3 carries on.

        Args:
            outcome: What pbrt-v3 does next, which the caller must do too.
            hint: The end of the message, such as a `suggestion`.
        """
        if not self.v3:
            place.fail(cause + hint)
        place.warn(f"{cause}, so {outcome}, as in pbrt-v3{hint}")

    def check_kind(
        self,
        params: Parameters,
        what: str,
        kind: str,
        supported: Collection[str],
        unsupported: Collection[str] = (),
        outcome: str = "it is ignored",
    ) -> bool:
        """Whether a type of shape, light or such exists. One that is `unsupported` is an error."""
        if kind not in supported and kind not in unsupported:
            self.recover(params, f"unknown {what} {kind!r}", outcome, choices(kind, supported))
            params.ignore(*params.by_name)
            return False
        params.require_kind(what, kind, supported, unsupported)
        return True

    def find(
        self, place: Place, user: Entity, name: str, kinds: tuple[str, ...], outcome: str
    ) -> Entity | None:
        """The definition of a name in one of the namespaces `kinds`, or None after a `recover`.

        pbrt-v3 sees only what is in scope at `user`, and only in the first namespace. In a pbrt-v4
        file, the definition may stand anywhere.
        """
        for definitions in (user.bindings,) if self.v3 else (user.bindings, self._defined):
            for kind in kinds[:1] if self.v3 else kinds:
                if (kind, name) in definitions:
                    return definitions[kind, name]
        known = [known for kind, known in self._defined if kind in kinds]
        hint = suggestion(name, known)
        if (kinds[0], name) in self._defined:
            hint = "; its definition comes later, or in a block that has ended"
        elif name in known:
            hint = f"; a {kinds[0]} texture is needed, but that is a {kinds[1]} texture"
        what = "texture" if kinds[0] in ("float", "spectrum") else kinds[0]
        self.recover(place, f"there is no {what} named {name!r}", outcome, hint)
        return None

    def _run(self, statement: Statement) -> None:
        directive, state = statement.directive, self.state
        name = statement.strings[0] if statement.strings else ""
        if fault := self._section_fault(directive):
            self.recover(statement, fault, "it is ignored")
        elif directive in _TRANSFORMS or directive.startswith("Coord"):
            self._transform(statement, name)
        elif directive in _BEGINS:
            self.state = self._blocks.open(statement, state)
            if directive == "ObjectBegin":
                self._begin_object(statement, name)
        elif directive in _ENDS:
            self.state = self._blocks.close(statement, state)
            if directive == "ObjectEnd":
                self._end_object(statement)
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
            self._instantiate(statement, name)
        else:
            self._set(statement, name)

    def _section_fault(self, directive: str) -> str:
        """Why a directive cannot stand in the current section of the file, or ""."""
        if directive == "WorldBegin" and self._section != "options":
            return "a file can hold only one world"
        if directive in _SETTINGS and self._section != "options":
            return "this must come before WorldBegin"
        if directive in (_WORLD_ONLY_IN_V3 if self.v3 else _WORLD_ONLY):
            if self._section == "options":
                return "this must come after WorldBegin"
            if self._section == "end":
                return "this must come before WorldEnd"
        return ""

    def _set(self, statement: Statement, name: str) -> None:
        state = self.state
        match statement.directive:
            case "Material" | "NamedMaterial":
                self._set_material(statement, name)
            case "AreaLightSource":
                light = Entity(statement, State(attributes=state.attributes))
                state.area_light = light if name else None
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
                target = checks.word(sorted(set(ATTRIBUTE_TARGETS.values())))(name)
                merged = {**state.attributes.get(target, {}), **statement.parameters}
                state.attributes = {**state.attributes, target: merged}
            case "ActiveTransform":
                checks.word(("All", "StartTime", "EndTime"))(name)
                state.start_time_active = name != "EndTime"
                if name != "All":
                    statement.warn("there is no motion blur, so the start time is rendered")
            case "ColorSpace" if name.lower() != "srgb":
                statement.warn("colours are taken as linear sRGB, without conversion")

    def _set_material(self, statement: Statement, name: str) -> None:
        """pbrt-v3 looks a NamedMaterial up at once, and pbrt-v4 after the whole file is read."""
        state = self.state
        entity = Entity(statement, State(attributes=state.attributes, names=state.names))
        if self.v3 and statement.directive == "NamedMaterial":
            outcome = "the current material stays"
            named = self.find(statement, entity, name, ("material",), outcome)
            state.material = named or state.material
        else:
            state.material = entity

    def _transform(self, statement: Statement, name: str) -> None:
        numbers, current, step = statement.numbers, self.state.transform, IDENTITY.copy()
        match statement.directive:
            case "CoordinateSystem":
                self._systems[name] = current
            case "CoordSysTransform" if name not in self._systems:
                hint = suggestion(name, self._systems)
                statement.warn(f"this unknown coordinate system is ignored, as in pbrt{hint}")
            case "CoordSysTransform":
                # This sets the transforms of both times, whichever is active.
                current = self.state.transform = self._systems[name]
            case "Translate":
                step[:3, 3] = numbers
            case "Scale":
                step[0, 0], step[1, 1], step[2, 2] = numbers.tolist()
            case "Rotate" if numbers[0]:
                step = rotate(numbers[1:].tolist(), numbers.item(0))
            case "LookAt":
                step = np.asarray(np.linalg.inv(look_at(*numbers.reshape(3, 3))), np.float64)
            case "Identity":
                current = IDENTITY
            case "Transform" | "ConcatTransform":
                step = numbers.reshape(4, 4).T
                current = IDENTITY if statement.directive == "Transform" else current
        if self.state.start_time_active:
            self.state.transform = current.dot(step)

    def _define(self, statement: Statement, name: str) -> None:
        kind = statement.directive.removeprefix("MakeNamed").lower()
        if kind == "texture":
            classes = ("float", "spectrum", "color")
            params = Parameters(statement)
            if not self.check_kind(params, "texture type", statement.strings[1], classes):
                return
            kind = "float" if statement.strings[1] == "float" else "spectrum"
        entity = Entity(statement, self.state)
        scope = self.state.names.maps[-1 if kind == "medium" else 0]  # Media are always global.
        scope[kind, name] = self._defined[kind, name] = entity

    def _new_group(self, name: str) -> Group:
        self._objects[name] = Group(name)
        self.groups.append(self._objects[name])
        return self._objects[name]

    def _begin_object(self, statement: Statement, name: str) -> None:
        if self._object_begin:
            cause = "an object cannot be defined inside another"
            self.recover(statement, cause, "the outer one ends here")
        group = self._objects.get(name)
        if group and group.shapes is not None:
            if not self.v3:
                statement.fail("an object of this name is defined already")
            group = None  # The instances so far keep the earlier definition.
        self._object_begin = statement
        self._current_shapes = (group or self._new_group(name)).shapes = []

    def _end_object(self, statement: Statement) -> None:
        if self.v3 and not self._object_begin:
            self.recover(statement, "no object is being defined", "this acts as AttributeEnd")
        self._object_begin, self._current_shapes = None, self.shapes

    def _instantiate(self, statement: Statement, name: str) -> None:
        if self._object_begin:
            self.recover(statement, "an instance cannot stand inside an object", "it is ignored")
        elif self.v3 and name not in self._objects:
            self._report_unknown_object(statement, name)
        else:
            group = self._objects.get(name) or self._new_group(name)
            group.uses.append((statement, self.state.transform))

    def _report_unknown_object(self, place: Place, name: str) -> None:
        hint = suggestion(name, [group.name for group in self.groups if group.shapes is not None])
        self.recover(place, f"there is no object named {name!r}", "it is left out", hint)


def _invertible(place: Place, matrix: Matrix) -> Matrix:
    try:
        return affine(matrix)
    except Invalid as cause:
        place.fail(f"its transform {cause}")


def _is_v3(statements: list[Statement]) -> bool:
    """Whether a file is for pbrt-v3. Files do not state their version.

    The first film or material that exists in only one version decides. Failing that, a WorldEnd
    means pbrt-v3, because pbrt-v4 no longer has that statement.
    """
    for statement in statements:
        kinds = statement.strings if statement.directive in ("Material", "Film") else []
        if statement.directive == "MakeNamedMaterial" and "type" in statement.parameters:
            kinds = [str(value) for value in statement.parameters["type"].values]
        for kind in kinds:
            if kind in _VERSIONS:
                return _VERSIONS[kind] == 3
    return any(statement.directive == "WorldEnd" for statement in statements)
