"""`find_knees`: check the input, clean the front, run a method and describe what it picked."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from kneeray._arrays import F64
from kneeray._errors import MAX_FRONT_ROWS, MAX_OBJECTIVES, InputError, unknown_name, whole_number
from kneeray.analysis.knees.answer import Knee, Knees, Step
from kneeray.analysis.knees.bulges import bulge_knees
from kneeray.analysis.knees.cleaning import Front, clean_front
from kneeray.analysis.knees.edges import GAMMA, edge_knees
from kneeray.analysis.knees.published import published_knees
from kneeray.analysis.knees.regions import step_towards, width_and_depth

_METHODS = ("auto", "distance", "tradeoff", "utility")
_KINDS = ("convex", "concave", "edge")
_FEWEST_POINTS = 3
_SHORT_LIST = 10


def find_knees(
    F: ArrayLike,
    count: int | None = None,
    maximize: Iterable[int] = (),
    method: str = "auto",
    *,
    kind: str = "convex",
) -> Knees:
    """The rows of a front where a small gain in any objective costs much in the others.

    The answer does not depend on units, row order, copies or dominated rows.

    Args:
        F: a row per design and a column per objective. Rows with a missing or infinite value
            are set aside.
        count: the most knees to return. By default, those that stand out.
        maximize: the indices of the columns to maximize.
        method: "auto", or one of the published "distance", "tradeoff" and "utility".
        kind: "convex" knees bulge towards the ideal point, "concave" ones away from it, and
            "edge" knees lie near an extreme point with a steep trade-off on one side.
    """
    count = None if count is None else whole_number("count", count, 1)
    method, kind = _choice("method", method, _METHODS), _choice("kind", kind, _KINDS)
    if kind == "edge" and method != "auto":
        raise InputError(f"edge knees have one definition, so method {method!r} does not apply")
    table = _as_table(F)
    signs = _signs(maximize, table.shape[1])
    usable = np.flatnonzero(np.isfinite(table).all(axis=1))
    names = tuple(f"f{j + 1}" for j in range(table.shape[1]))
    answer = Knees((), _too_few(0), None, names, 0, len(table) - len(usable), method, kind)
    if not len(usable):
        return answer
    front = clean_front(table[usable] * signs, usable)
    answer = replace(answer, points=len(front.z))
    sample = front.sample()
    facing = 1.0 - front.z[sample] if kind == "concave" else front.z[sample]
    reason = _why_none(front)
    if reason is None:
        knees = []
        for pick in itertools.islice(_ranked(facing, front.noise, answer), count or _SHORT_LIST):
            region = None if kind == "edge" else width_and_depth(facing, facing[pick], front.noise)
            knees.append(_describe(table, signs, front, int(sample[pick]), region))
        if knees:
            return replace(answer, knees=tuple(knees), reason=None)
        reason = _nothing_found(kind)
    nearest_ideal = int(sample[np.round((front.z[sample] ** 2).sum(axis=1), 8).argmin()])
    return replace(answer, reason=reason, compromise=_describe(table, signs, front, nearest_ideal))


def _ranked(z: F64, noise: float, asked: Knees) -> Iterator[int]:
    if asked.kind == "edge":
        return edge_knees(z, noise)
    if asked.method == "auto":
        return bulge_knees(z, noise)
    return published_knees(z, noise, asked.method)


def _why_none(front: Front) -> str | None:
    """The reason that no method need look, if there is one."""
    if len(front.z) < _FEWEST_POINTS or front.z.shape[1] < 2:
        return _too_few(len(front.z))
    return None


def _too_few(points: int) -> str:
    return f"too few distinct points on the front ({points}; a knee needs {_FEWEST_POINTS})"


def _nothing_found(kind: str) -> str:
    if kind == "edge":
        return f"near no extreme point does a gain cost {GAMMA:g} times as much"
    side = "towards" if kind == "convex" else "away from"
    return f"the front is flat, or nowhere bulges {side} the ideal point"


def _describe(
    table: F64, signs: F64, front: Front, point: int, region: tuple[float, float] | None = None
) -> Knee:
    row = int(front.rows[point])
    steps = []
    for axis, objective in enumerate(front.objectives.tolist()):
        target = step_towards(front.z, front.z[point], axis)
        if target is not None:
            to = int(front.rows[target])
            costs = ((table[to] - table[row]) * signs + 0.0).tolist()
            steps.append(Step(objective, to, -costs[objective], tuple(costs)))
    width, depth = region or (None, None)
    return Knee(row, tuple(table[row].tolist()), width, depth, tuple(steps))


def _choice(what: str, given: object, valid: tuple[str, ...]) -> str:
    if not isinstance(given, str) or given.lower() not in valid:
        raise unknown_name(what, given, valid)
    return given.lower()


def _as_table(given: ArrayLike) -> F64:
    try:
        if np.iscomplexobj(given):
            raise TypeError("its values are complex")
        table: F64 = np.ma.filled(np.ma.asarray(given, dtype=np.float64), np.nan)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"F must be a table of real numbers: {error}") from None
    if table.ndim and not len(table):
        return np.empty((0, table.shape[1] if table.ndim == 2 else 0))
    if table.ndim != 2:
        raise InputError(
            f"F must have a row per design and a column per objective, not shape {table.shape}"
        )
    whole_number("the number of objectives (columns)", table.shape[1], 2, MAX_OBJECTIVES)
    whole_number("the number of rows", len(table), 0, MAX_FRONT_ROWS)
    return np.ascontiguousarray(table)


def _signs(maximize: Iterable[int], n_obj: int) -> F64:
    signs = np.ones(n_obj)
    if isinstance(maximize, str | Integral) or not isinstance(maximize, Iterable):
        maximize = [] if maximize is None else [maximize]
    for column in maximize if n_obj else ():
        signs[whole_number("a column index in maximize", column, 0, n_obj - 1)] = -1.0
    return signs
