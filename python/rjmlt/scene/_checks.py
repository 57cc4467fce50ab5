"""Validation of scene objects.

A field annotated `Annotated[T, check]` passes through `check` on construction. A check returns the
value in its stored form, or raises `Invalid` with the cause; `Checked` adds the class and field.
"""

import contextlib
import dataclasses
import functools
import math
import numbers
import reprlib
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, TypeAlias, cast, get_type_hints

import numpy as np
from numpy.typing import NDArray

from rjmlt._arrays import LARGEST
from rjmlt._errors import Invalid, SceneError, choices

Check: TypeAlias = Callable[[Any], Any]
Vector: TypeAlias = Sequence[float] | NDArray[np.floating[Any]]
Color: TypeAlias = float | Vector


class Checked:
    """Base of the scene's frozen dataclasses."""

    if TYPE_CHECKING:
        __dataclass_fields__: ClassVar[dict[str, dataclasses.Field[Any]]]

    def __post_init__(self) -> None:
        cls: type = type(self)
        for name, check, valid in _class_fields(cls):
            if (value := getattr(self, name)) is not valid:
                try:
                    object.__setattr__(self, name, check(value))
                except Invalid as cause:
                    self._refuse(name, str(cause))
        self._check_together()

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Unpickled arrays are writable; running the checks again makes them read-only.
        self.__dict__.update(state)
        self.__post_init__()

    def _check_together(self) -> None:
        """Checks what involves several fields, after each has passed alone."""

    def _refuse(self, field: str, cause: str) -> NoReturn:
        raise SceneError(f"{type(self).__name__}.{field} {cause}") from None


def field_checks(owner: Checked) -> dict[str, Check]:
    """The check of each field of a scene object."""
    cls: type = type(owner)
    return _class_checks(cls)


@functools.cache
def _class_checks(cls: type) -> dict[str, Check]:
    hints = get_type_hints(cls, include_extras=True)
    return {field.name: hints[field.name].__metadata__[0] for field in dataclasses.fields(cls)}


@functools.cache
def _class_fields(cls: type) -> list[tuple[str, Check, object]]:
    """Each field's name and check, and its default if that passes the check unchanged."""
    found = []
    for field in dataclasses.fields(cls):
        check, valid = _class_checks(cls)[field.name], object()
        with contextlib.suppress(Invalid):
            default = field.default
            if default is not dataclasses.MISSING and repr(check(default)) == repr(default):
                valid = default
        found.append((field.name, check, valid))
    return found


def describe(value: object) -> str:
    """A short description of a value, for an error message."""
    if isinstance(value, np.ndarray) and value.size > 4:
        return f"an array of shape {value.shape}"
    if isinstance(value, type):
        return f"the class {value.__name__} itself"
    if isinstance(value, Checked):
        name = type(value).__name__
        return f"{'an' if name[0] in 'AEIOU' else 'a'} {name}"
    return reprlib.repr(value.tolist() if isinstance(value, np.ndarray | np.generic) else value)


def is_sequence(value: object) -> bool:
    if isinstance(value, (float, tuple, list)):  # The abstract Sequence is slow to test for.
        return not isinstance(value, float)
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def number(
    low: float = -math.inf, high: float = math.inf, *, strict: bool = False
) -> Callable[[Any], float]:
    """A finite number from `low` to `high`; `strict` excludes both ends."""

    least, most = max(low, -LARGEST), min(high, LARGEST)

    def check(value: Any) -> float:
        if type(value) in (float, int) and least < value < most:
            return float(value)
        if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
            value = value.item()
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise Invalid(f"must be a number, not {describe(value)}")
        if not abs(cast(float, value)) <= LARGEST:
            raise Invalid(f"must be finite in single precision, not {describe(value)}")
        result = float(value)
        if result < low or (strict and result == low):
            raise Invalid(f"must be {'above' if strict else 'at least'} {low:g}, not {value}")
        if result > high or (strict and result == high):
            raise Invalid(f"must be {'below' if strict else 'at most'} {high:g}, not {value}")
        return result

    return check


finite = number()
non_negative = number(0)
positive = number(0, strict=True)
fraction = number(0, 1)


def integer(low: int, high: int) -> Callable[[Any], int]:
    def check(value: Any) -> int:
        if isinstance(value, bool) or not isinstance(value, numbers.Integral):
            raise Invalid(f"must be an integer, not {describe(value)}")
        if not low <= int(value) <= high:
            raise Invalid(f"must be from {low} to {high}, not {describe(value)}")
        return int(value)

    return check


def flag(value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise Invalid(f"must be True or False, not {describe(value)}")
    return bool(value)


def word(options: Sequence[str]) -> Callable[[Any], str]:
    def check(value: Any) -> str:
        if not isinstance(value, str) or value not in options:
            raise Invalid(f"cannot be {describe(value)}{choices(str(value), options)}")
        return value

    return check


def words(options: Sequence[str]) -> Check:
    return lambda value: tuple(dict.fromkeys(map(word(options), instances(str)(value))))


def several(count: int, each: Check, *, or_one: bool = False) -> Callable[[Any], tuple[Any, ...]]:
    """A tuple of `count` numbers; with `or_one`, a single number stands for all of them."""

    def check(value: Any) -> tuple[Any, ...]:
        if or_one and not is_sequence(value):
            return (each(value),) * count
        if not is_sequence(value) or len(value) != count:
            wanted = f"{'one number or ' if or_one else ''}{count} numbers"
            raise Invalid(f"must be {wanted}, not {describe(value)}")
        return tuple(map(each, value))

    return check


point = several(3, finite)
color = several(3, non_negative, or_one=True)


def direction(value: Any) -> tuple[float, ...]:
    vector = point(value)
    if math.hypot(*vector) < 1e-30:
        raise Invalid("must not be the zero vector")
    return vector


def instance(cls: type) -> Check:
    def check(value: Any) -> Any:
        if not isinstance(value, cls):
            raise Invalid(f"must be a {cls.__name__}, not {describe(value)}")
        return value

    return check


def instances(cls: type) -> Check:
    def check(value: Any) -> tuple[Any, ...]:
        if not isinstance(value, Iterable) or isinstance(value, str):
            raise Invalid(f"must be a sequence of {cls.__name__} objects, not {describe(value)}")
        items = tuple(value)
        for index, item in enumerate(items):
            if not isinstance(item, cls):
                raise Invalid(
                    f"must hold {cls.__name__} objects, but item {index} is {describe(item)}"
                )
        return items

    return check


def optional(check: Check) -> Check:
    return lambda value: None if value is None else check(value)


def numeric(value: Any) -> NDArray[Any]:
    try:
        array = np.asarray(value)
    except ValueError:
        raise Invalid("must be an array of numbers, but its rows differ in length") from None
    if array.dtype.kind not in "iuf":
        raise Invalid(f"must be an array of numbers, not {describe(value)} ({array.dtype})")
    return array


def require_finite(array: NDArray[Any]) -> None:
    # A NaN propagates through min and max, which need no temporary array.
    if array.size and not -LARGEST <= float(array.min()) <= float(array.max()) <= LARGEST:
        index = np.argwhere(~(np.abs(array.astype(np.float64)) <= LARGEST))[0].tolist()
        raise Invalid(f"must be finite in single precision, but {index} is {array[tuple(index)]}")


def table(value: Any, columns: int) -> NDArray[Any]:
    array = numeric(value)
    if array.ndim != 2 or array.shape[1] != columns:
        raise Invalid(f"must have shape (n, {columns}), not {array.shape}")
    return array
