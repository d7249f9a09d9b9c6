"""The kinds of variable that a problem can have."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real as Number
from typing import Any

import numpy as np

from kneeray._errors import InputError

Label = str | int | float | bool | None


def _check_bounds(lower: object, upper: object) -> tuple[float, float]:
    if not isinstance(lower, Number) or not isinstance(upper, Number):
        raise InputError(f"bounds must be numbers, not ({lower!r}, {upper!r})")
    low, high = float(lower), float(upper)
    if not math.isfinite(high - low):
        raise InputError(f"bounds must be finite, not ({lower}, {upper})")
    if low > high:
        raise InputError(f"bounds are reversed: lower {lower} is above upper {upper}")
    return low, high


@dataclass(frozen=True)
class Real:
    """A real variable. With `log`, it is sampled and varied on a logarithmic scale."""

    lower: float
    upper: float
    log: bool = False

    def __post_init__(self) -> None:
        if _check_bounds(self.lower, self.upper)[0] <= 0 and self.log:
            raise InputError(f"a log-scaled variable needs positive bounds, not {self.lower}")


@dataclass(frozen=True)
class Integer:
    """A whole number; both bounds are included."""

    lower: int
    upper: int

    def __post_init__(self) -> None:
        for bound in _check_bounds(self.lower, self.upper):
            if not bound.is_integer() or abs(bound) >= 2**53:
                raise InputError(f"an Integer's bounds must be whole and below 2**53, not {bound}")


@dataclass(frozen=True, init=False)
class Choice:
    """One of some labels, which have no order. Arrays of designs hold the label's index."""

    labels: tuple[Label, ...]

    def __init__(self, labels: Iterable[Label]) -> None:
        # A set's order changes from process to process, and with it the result.
        if isinstance(labels, str | set | frozenset) or not isinstance(labels, Iterable):
            raise InputError(f"Choice takes a list of labels, not {labels!r}")
        plain = tuple(v.item() if isinstance(v, np.generic) else v for v in labels)
        if not plain:
            raise InputError("Choice needs at least one label")
        for label in plain:
            if not isinstance(label, Label):
                raise InputError(
                    f"a label must be text, a number, a bool or None, not {label!r}; "
                    "give it a name, and look the object up in your function"
                )
        if len(set(plain)) < len(plain):
            raise InputError(f"Choice has a label twice: {list(plain)}")
        object.__setattr__(self, "labels", plain)

    @property
    def lower(self) -> int:
        return 0

    @property
    def upper(self) -> int:
        return len(self.labels) - 1


Variable = Real | Integer | Choice


def as_variable(name: str, given: Any) -> Variable:
    """A variable from itself or from a pair of bounds."""
    if isinstance(given, Variable):
        return given
    try:
        lower, upper = given
    except (TypeError, ValueError):
        raise InputError(
            f"variable {name!r} must be (lower, upper), Real, Integer or Choice, not {given!r}"
        ) from None
    try:
        return Real(*_check_bounds(lower, upper))
    except InputError as error:
        raise InputError(f"variable {name!r}: {error}") from None
