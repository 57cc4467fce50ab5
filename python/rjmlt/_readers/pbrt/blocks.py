"""The stacks behind AttributeBegin, TransformBegin, ObjectBegin and their End statements."""

from rjmlt._files import limits
from rjmlt._readers.pbrt.state import State
from rjmlt._readers.pbrt.syntax import Statement


class Blocks:
    """Saves and restores the graphics state by the rules of one version of pbrt.

    pbrt-v4 has one stack, treats TransformBegin as AttributeBegin, and requires objects to nest
    properly. pbrt-v3 has a stack of transforms, on which every block pushes, and one for the rest
    of the state, which TransformBegin leaves alone. It never checks which statement made the entry
    that it pops, so its blocks may cross.
    """

    def __init__(self, v3: bool) -> None:
        self._v3 = v3
        self._states: list[tuple[Statement, State]] = []
        self._transforms: list[tuple[Statement, State]] = []

    def open(self, statement: Statement, state: State) -> State:
        """The state inside the block."""
        if max(len(self._states), len(self._transforms)) >= limits.ATTRIBUTE_DEPTH:
            statement.fail(f"blocks are nested deeper than the limit of {limits.ATTRIBUTE_DEPTH}")
        inner = state.copy()
        if self._v3:
            self._transforms.append((statement, state.copy()))
            if statement.directive == "TransformBegin":
                return inner
            inner.names = state.names.new_child()  # In v4, names are global.
        self._states.append((statement, state))
        return inner

    def close(self, statement: Statement, state: State) -> State:
        """The state after the block."""
        wanted = statement.directive.replace("End", "Begin")
        only_transform = self._v3 and wanted == "TransformBegin"
        if not (self._transforms if only_transform else self._states):
            statement.warn(f"there is no {wanted} for this, so it is ignored")
            return state
        if not only_transform:
            opening, state = self._states.pop()
            crosses = (opening.directive == "ObjectBegin") != (wanted == "ObjectBegin")
            if crosses and not self._v3:
                statement.fail(f"this cannot close {opening.file.name}, {opening.place}")
        if self._transforms:
            _, saved = self._transforms.pop()
            state.transform, state.start_time_active = saved.transform, saved.start_time_active
        return state

    def unclosed(self) -> list[Statement]:
        """The Begin statements that are still on a stack."""
        return list(dict.fromkeys(opening for opening, _ in self._states + self._transforms))
