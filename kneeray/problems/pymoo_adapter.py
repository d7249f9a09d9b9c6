"""Running a pymoo problem unchanged, without depending on pymoo."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kneeray._arrays import F64
from kneeray._errors import InputError
from kneeray.problems.problem import Problem
from kneeray.problems.variables import Choice, Integer, Real, Variable

_EQUALITY_TOLERANCE = 1e-4  # pymoo's own


def is_pymoo(thing: object) -> bool:
    return any(cls.__module__ == "pymoo.core.problem" for cls in type(thing).__mro__)


@dataclass(frozen=True)
class _Function:
    problem: Any
    dtype: type = float

    def __call__(self, x: Any) -> F64:
        single = isinstance(x, dict) or x.ndim == 1
        batch = (
            np.array([x], object) if isinstance(x, dict) else np.atleast_2d(x).astype(self.dtype)
        )
        f, g, h = self.problem.evaluate(batch, return_values_of=["F", "G", "H"])
        values = np.hstack([f, g, np.abs(h) - _EQUALITY_TOLERANCE])
        return values[0] if single else values


def _variable(name: str, given: Any) -> Variable:
    if hasattr(given, "options"):
        return Choice(given.options)
    if given.vtype is bool:
        return Choice([False, True])
    if None in given.bounds:
        raise InputError(f"the pymoo variable {name!r} needs bounds")
    return (Integer if given.vtype is int else Real)(*given.bounds)


def from_pymoo(problem: Any) -> Problem:
    common: dict[str, Any] = {
        "objectives": problem.n_obj,
        "constraints": problem.n_ieq_constr + problem.n_eq_constr,
        "name": type(problem).__name__,
    }
    if getattr(problem, "vars", None):
        variables = {name: _variable(name, given) for name, given in problem.vars.items()}
        return Problem(_Function(problem), variables=variables, **common)
    if problem.xl is None or problem.xu is None:
        raise InputError("the pymoo problem needs the bounds xl and xu")
    whole = problem.vtype in (int, bool)
    pairs = zip(problem.xl.tolist(), problem.xu.tolist(), strict=True)
    bounds = [Integer(*pair) if whole else pair for pair in pairs]
    function = _Function(problem, problem.vtype if whole else float)
    return Problem(function, bounds, vectorized=not problem.elementwise, **common)
