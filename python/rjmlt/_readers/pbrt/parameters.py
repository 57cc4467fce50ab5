"""Typed access to the parameters of a pbrt statement."""

from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from rjmlt._errors import choices, suggestion
from rjmlt._files.place import Place
from rjmlt._files.text_numbers import Floats
from rjmlt._readers.pbrt.syntax import Parameter, Statement
from rjmlt.scene import _checks as checks

_NUMERIC = ("float", "integer")
_VECTORS = ("point3", "vector3", "normal3", "point", "vector", "normal", "point2", "vector2")


class Parameters(Place):
    """The parameters of one statement, like pbrt's ParamSet.

    It records which were read, so that `report_unused` can warn of the rest.

    Args:
        defaults: Parameters from `Attribute` statements. Unused ones cause no warning.
    """

    def __init__(self, statement: Statement, defaults: Mapping[str, Parameter] = {}) -> None:
        super().__init__(statement.file, statement.place)
        self.statement = statement
        self.by_name = {**defaults, **statement.parameters}
        self.queried: set[str] = set()

    def require_kind(
        self, what: str, kind: str, supported: Collection[str], unsupported: Collection[str] = ()
    ) -> str:
        if kind in unsupported:
            self.fail(f"the {what} {kind!r} is not supported")
        if kind not in supported:
            self.fail(f"unknown {what} {kind!r}{choices(kind, supported)}")
        return kind

    def get(self, name: str, *types: str) -> Parameter | None:
        self.queried.add(name)
        found = self.by_name.get(name)
        if found and types and found.type not in types:
            found.place.fail(f"this must be of the type {types[0]!r}, not {found.type!r}")
        return found

    def require(self, name: str) -> None:
        if not self.get(name):
            self.fail(f"{name!r} is missing{self.misspelling(name)}")

    def misspelling(self, name: str) -> str:
        """The end of a message about a missing parameter: an unused one like it, or ""."""
        close = [other for other in self.unused() if suggestion(other, [name])]
        return f"; is {close[0]!r} a misspelling?" if close else ""

    def numbers(self, name: str, count: int | None = None) -> Floats | None:
        found = self.get(name, *_NUMERIC, *_VECTORS)
        if found and count is not None and len(found.values) != count:
            found.place.fail(
                f"this takes {count} number{'s' * (count != 1)}, not {len(found.values)}"
            )
        return None if found is None else np.asarray(found.values, np.float64)

    def table(self, name: str, columns: int) -> Floats | None:
        """An array parameter, reshaped to rows of `columns` numbers."""
        values = self.numbers(name)
        if values is not None and len(values) % columns:
            self.by_name[name].place.fail(f"{len(values)} numbers do not make groups of {columns}")
        return None if values is None else values.reshape(-1, columns)

    def indices(self, name: str, columns: int, count: int) -> NDArray[np.uint32] | None:
        """Rows of vertex indices, each of which must be below `count`."""
        values = self.table(name, columns)
        if values is None:
            return None
        if (wrong := (values < 0) | (values >= count) | (values % 1 != 0)).any():
            self.by_name[name].place.fail(
                f"the index {values[wrong][0]:.10g} is out of range for {count} points"
            )
        return values.astype(np.uint32)

    def vector(self, name: str, default: Sequence[float]) -> Floats:
        values = self.numbers(name, len(default))
        return np.array(default, np.float64) if values is None else values

    def number(
        self, name: str, default: float, check: Callable[[float], float] = checks.finite
    ) -> float:
        values = self.numbers(name, 1)
        return default if values is None else self.by_name[name].place.call(check, values.item())

    def integer(self, name: str, default: int, low: int, high: int) -> int:
        check = checks.integer(low, high)
        return int(self.number(name, default, lambda x: check(int(x) if x % 1 == 0 else x)))

    def string(self, name: str, default: str = "", kind: str = "string") -> str:
        found = self.get(name, kind)
        if found and len(found.values) != 1:
            found.place.fail(f"this takes one value, not {len(found.values)}")
        return str(found.values[0]) if found else default

    def word(self, name: str, options: Sequence[str], kind: str = "string") -> str:
        """A string parameter that must be one of the `options`. The first is the default."""
        text = self.string(name, options[0], kind)
        return self.place_of(name).call(checks.word(options), text)

    def flag(self, name: str, default: bool = False) -> bool:
        return (
            self.word(name, ("true", "false") if default else ("false", "true"), "bool") == "true"
        )

    def place_of(self, name: str) -> Place:
        return self.by_name[name].place if name in self.by_name else self

    def ignore(self, *names: str) -> None:
        self.queried.update(names)

    def unused(self) -> list[str]:
        return [name for name in self.statement.parameters if name not in self.queried]

    def report_unused(self) -> None:
        for name in self.unused():
            hint = suggestion(name, sorted(self.queried - self.by_name.keys()))
            self.by_name[name].place.warn(f"the unknown parameter {name!r} is ignored{hint}")
