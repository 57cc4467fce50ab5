"""pbrt's graphics state, and statements paired with the state in which they were made."""

from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from rjmlt._arrays import IDENTITY, Matrix
from rjmlt._readers.pbrt.parameters import Parameters
from rjmlt._readers.pbrt.syntax import Parameter, Statement

Key: TypeAlias = tuple[str, str]
"""A namespace ("float" or "spectrum" for textures, "material" or "medium") and a name in it."""

# For each directive, the target by which an `Attribute` statement gives it default parameters.
ATTRIBUTE_TARGETS = {
    "Shape": "shape",
    "LightSource": "light",
    "AreaLightSource": "light",
    "Material": "material",
    "MakeNamedMaterial": "material",
    "MakeNamedMedium": "medium",
    "Texture": "texture",
}


@dataclass
class State:
    """What AttributeBegin saves and AttributeEnd restores.

    Attributes:
        transform: The current transform at the start time, which is the only time rendered.
        start_time_active: False after `ActiveTransform EndTime`, when transforms have no effect.
        reversed: Whether ReverseOrientation is in force.
        media: The last MediumInterface statement.
        attributes: Default parameters from `Attribute` statements, by their target.
        names: The textures, materials and media in scope.
    """

    transform: Matrix = field(default_factory=lambda: IDENTITY)
    start_time_active: bool = True
    reversed: bool = False
    material: "Entity | None" = None
    area_light: "Entity | None" = None
    media: Statement | None = None
    attributes: Mapping[str, Mapping[str, Parameter]] = field(default_factory=dict)
    names: "ChainMap[Key, Entity]" = field(default_factory=ChainMap)

    def copy(self) -> "State":
        return State(**vars(self))


class Entity:
    """A statement with a snapshot of the graphics state, like pbrt-v4's SceneEntity.

    Attributes:
        bindings: The definitions that the names in the statement had at that point of the file.
    """

    def __init__(self, statement: Statement, state: State) -> None:
        self.statement, self.state = statement, state.copy()
        self.defaults = state.attributes.get(ATTRIBUTE_TARGETS.get(statement.directive, ""), {})
        names = statement.strings[:1] if statement.directive == "NamedMaterial" else []
        for parameter in statement.parameters.values():
            names += parameter.values if isinstance(parameter.values, list) else []
        keys = [(kind, name) for name in names for kind in ("float", "spectrum", "material")]
        keys += [("medium", name) for name in state.media.strings] if state.media else []
        self.bindings = {key: state.names[key] for key in keys if key in state.names}

    def parameters(self) -> Parameters:
        return Parameters(self.statement, self.defaults)
