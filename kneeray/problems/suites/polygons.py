"""Distances in the plane from a regular polygon, whose inside is the set of best designs."""

import math
from functools import cached_property

import numpy as np

from kneeray._arrays import F64
from kneeray.problems.benchmark import Benchmark, fixed_count, objective_count
from kneeray.problems.suites.sampling import cube_points

_ROUNDING = 1e-12  # a design on an edge counts as inside


def _on_circle(angles: F64) -> F64:
    return np.stack([np.sin(angles), np.cos(angles)], axis=-1)


def _cross(a: F64, b: F64) -> F64:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


class Maf8(Benchmark):
    _BOUND = 10_000.0

    def __init__(self, name: str, n_obj: int = 10, n_var: int | None = None) -> None:
        n_obj = objective_count(name, n_obj, 3, "they belong to the sides or corners of a polygon")
        options = {"n_obj": n_obj, "n_var": fixed_count(name, "n_var", n_var, 2)}
        self._angles = 2 * np.pi * (np.arange(1, n_obj + 1) - self._lag(n_obj)) / n_obj
        self._vertices = _on_circle(self._angles)
        self._normals = _on_circle(self._angles + np.pi / n_obj)
        super().__init__(name, options, -self._BOUND, self._BOUND, self._constraint_names(n_obj))

    def _lag(self, n_obj: int) -> float:
        """By how many vertices the polygon is turned back."""
        return 0.0

    def _constraint_names(self, n_obj: int) -> tuple[str, ...]:
        return ()

    def _past_edges(self, x: F64) -> F64:
        """(..., M) signed distances from the line of each edge, negative on the polygon's side."""
        along: F64 = x[..., :1] * self._normals[:, 0] + x[..., 1:] * self._normals[:, 1]
        return along - math.cos(math.pi / self.n_obj)

    def _outputs(self, x: F64) -> F64:
        return np.hypot(x[:, :1] - self._vertices[:, 0], x[:, 1:] - self._vertices[:, 1])

    def _front(self, n: int) -> F64:
        grid = 2 * cube_points(max(n, 9), 2) - 1
        inside = self._past_edges(grid).max(axis=1) <= _ROUNDING
        return self._outputs(grid[inside])[:, : self.n_obj]


class Mpdmp(Maf8):
    """The multi-point distance minimization problem of Köppen and Yoshida (2007)."""

    _BOUND = 100.0

    def _lag(self, n_obj: int) -> float:
        return 1.0 if n_obj % 2 else 1.5


class Maf9(Maf8):
    """From 5 objectives on, a constraint forbids the undominated areas outside the polygon."""

    def _constraint_names(self, n_obj: int) -> tuple[str, ...]:
        return ("forbidden",) if n_obj > 4 else ()

    @cached_property
    def _areas(self) -> tuple[F64, F64, F64]:
        """For each run of edges: where its two neighbours' lines meet, and arms to its ends."""
        count, half = self.n_obj, np.pi / self.n_obj
        first, edges = np.indices((count, math.ceil(count / 2) - 2)).reshape(2, -1)
        edges = edges + 1
        reach = math.cos(half) / np.cos((edges + 1) * half)
        centres = reach[:, None] * _on_circle(self._angles[first] + edges * half)
        last = (first + edges) % count
        return centres, self._vertices[first] - centres, self._vertices[last] - centres

    def _depth(self, x: F64) -> F64:
        """Above 0 in a forbidden area: a parallelogram less the polygon and its mirror image."""
        centres, a, b = self._areas
        offsets = x[:, None] - centres
        depth = 1 - (np.abs(_cross(offsets, a)) + np.abs(_cross(offsets, b))) / np.abs(_cross(a, b))
        rows, areas = np.nonzero(depth > 0)
        mirrored = self._past_edges(2 * centres[areas] - x[rows]).max(axis=1)
        depth[rows, areas] = np.minimum(depth[rows, areas], mirrored)
        deepest: F64 = np.minimum(depth.max(axis=1), self._past_edges(x).max(axis=1))
        return deepest - _ROUNDING

    def _outputs(self, x: F64) -> F64:
        f = np.abs(self._past_edges(x))
        return np.column_stack([f, self._depth(x)]) if self._description.constraints else f
