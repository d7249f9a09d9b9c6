"""The base of the built-in problems: vectorized, rebuilt from a name, with a known front."""

from collections.abc import Callable, Hashable
from numbers import Real as Number
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kneeray._arrays import F64
from kneeray._errors import (
    MAX_FRONT_ROWS,
    MAX_OBJECTIVES,
    MAX_VARIABLES,
    InputError,
    whole_number,
)
from kneeray.problems.problem import Problem

FRONT_POINTS = 10_000

# Sweeps rebuild a problem for every run, so its reference sets are kept by name and options.
_REMEMBERED_SETS = 32
_REMEMBERED_VALUES = 1_000_000
_remembered: dict[Hashable, F64] = {}


class Benchmark(Problem):
    """A test problem. `get_problem(p.name, **p.options)` rebuilds it.

    Attributes:
        options: every keyword, resolved, as JSON values. None for a composed problem.
    """

    def __init__(
        self,
        name: str,
        options: dict[str, Any],
        lower: ArrayLike = 0.0,
        upper: ArrayLike = 1.0,
        constraints: tuple[str, ...] = (),
    ) -> None:
        bounds = np.empty((options["n_var"], 2))
        bounds[:, 0], bounds[:, 1] = lower, upper
        super().__init__(
            self._outputs,
            bounds.tolist(),
            options["n_obj"],
            constraints=constraints,
            vectorized=True,
            name=name,
        )
        self.options: dict[str, Any] | None = options

    def _outputs(self, x: F64) -> F64:
        """The objectives, then any constraints, of (n, n_var) designs."""
        raise NotImplementedError

    def _front(self, n: int) -> F64:
        raise NotImplementedError

    def pareto_front(self, n: int = FRONT_POINTS) -> F64:
        """About `n` points of the true front, the same on every call."""
        return self._remember(self._front, whole_number("n", n, 2, MAX_FRONT_ROWS))

    def knee_points(self, kind: str = "convex", n: int = FRONT_POINTS) -> F64:
        """The true "convex" or "concave" knees: all, or a fixed sample of `n` if there are more."""
        raise self._no_knees()

    def knee_regions(self, radius: float | None = None, n: int = FRONT_POINTS) -> F64:
        """At most `n` points of the front within `radius` of a convex knee, in objective units.

        The default radius is a tenth of the knees' mean distance from the origin.
        """
        raise self._no_knees()

    def _no_knees(self) -> InputError:
        return InputError(
            f"the true knees of {self.name} are not known: only PMOP, DO2DK, DEB2DK, DEB3DK and "
            "CKP are built with knees"
        )

    def _remember(self, compute: Callable[..., F64], *arguments: Hashable) -> F64:
        if self.options is None:
            return np.ascontiguousarray(compute(*arguments))
        key = (self.name, *self.options.items(), compute.__name__, *arguments)
        points = _remembered.pop(key, None)
        if points is None:
            points = compute(*arguments)
        if points.size <= _REMEMBERED_VALUES:
            _remembered[key] = points
        for oldest in list(_remembered)[:-_REMEMBERED_SETS]:
            _remembered.pop(oldest, None)
        return points.copy()


class Entry(NamedTuple):
    """A line of the catalog. `build` takes the name; its other parameters are the options."""

    build: Callable[..., Benchmark]
    summary: str


def objective_count(name: str, n_obj: object, least: int = 2, why: str = "") -> int:
    count = whole_number("n_obj", n_obj, 2, MAX_OBJECTIVES)
    if count < least:
        raise InputError(f"{name} needs at least {least} objectives, not {count}: {why}")
    return count


def variable_count(name: str, n_var: object, default: int, least: int) -> int:
    return whole_number(
        f"n_var of {name}", default if n_var is None else n_var, least, MAX_VARIABLES
    )


def fixed_count(name: str, option: str, given: object, only: int) -> int:
    if given is not None and whole_number(option, given, 0) != only:
        raise InputError(f"{name} is defined only for {option}={only}, not {given}")
    return only


def number_within(option: str, value: object, least: float, most: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Number):
        raise InputError(f"{option} must be a number, not {value!r}")
    if value < least or not value <= most:
        raise InputError(f"{option} must be between {least:g} and {most:g}, not {value}")
    return float(value)


def switch(option: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{option} must be true or false, not {value!r}")
    return bool(value)
