"""Problems whose knees follow from a knee function of each position variable."""

import math
from collections.abc import Callable

import numpy as np

from kneeray._arrays import F64
from kneeray._errors import MAX_FRONT_ROWS, InputError, unknown_name, whole_number
from kneeray.problems.benchmark import FRONT_POINTS, Benchmark, number_within
from kneeray.problems.suites.sampling import cube_points, quasi_random, undominated

Curve = Callable[[F64], F64]

MAX_KNEE_WAVES = 100  # which `SCAN` still resolves
SCAN = np.linspace(0, 1, 2**16 + 1)
_RADIUS_SHARE = 0.1
_KINDS = {"convex": 1.0, "concave": -1.0}


def interior_minima(curve: Curve, grid: F64) -> F64:
    """Where a curve has a local minimum between the grid's ends. It may have corners."""
    values = curve(grid)
    steps = np.diff(values)
    moving = np.flatnonzero(np.abs(steps) > 4 * np.spacing(np.abs(values).max()))  # not rounding
    turns = np.flatnonzero((steps[moving[:-1]] < 0) & (steps[moving[1:]] > 0))
    low, high = grid[moving[turns]], grid[moving[turns + 1] + 1]
    for _ in range(50):
        third = (high - low) / 3
        left, right = curve(low + third), curve(high - third)
        low, high = low + third * (left >= right), high - third * (left <= right)
    middle: F64 = (low + high) / 2
    return middle


def _combinations(axes: list[F64], n: int) -> F64:
    """A value from each axis, in every way, or in `n` distinct ways fixed by a seed."""
    sizes = [len(axis) for axis in axes]
    total, rng = math.prod(sizes), np.random.default_rng(0)
    if total <= n:
        picks = np.indices(sizes).reshape(len(sizes), -1)
    elif total < 2**62:
        picks = np.array(np.unravel_index(np.sort(rng.choice(total, n, replace=False)), sizes))
    else:  # too many for one to come up twice
        picks = rng.integers(sizes, size=(n, len(sizes))).T
    return np.column_stack([axis[pick] for axis, pick in zip(axes, picks, strict=True)])


class Kneed(Benchmark):
    """The front is the undominated part of a surface over M - 1 positions in [0, 1]."""

    def _surface(self, p: F64) -> F64:
        """The objectives at positions `p`, with the other variables at their best."""
        raise NotImplementedError

    def _knee_axes(self, sign: float) -> list[F64]:
        """For each position, its values at convex (`sign` 1) or concave (-1) knees."""
        raise NotImplementedError

    def _even_positions(self, n: int) -> F64:
        return cube_points(n, self.n_obj - 1)

    def _front(self, n: int) -> F64:
        points = self._undominated_surface(n)
        if len(points) < 0.7 * n:
            points = self._undominated_surface(min(n * n // len(points), 4 * n))
        return points

    def _undominated_surface(self, n: int) -> F64:
        points = self._surface(self._even_positions(n))
        return points[undominated(points)]

    def _knee_positions(self, kind: str, n: int) -> F64:
        axes = self._knee_axes(_KINDS[kind])
        if not all(len(axis) for axis in axes):
            raise InputError(
                f"{self.name} has no {kind} knees with these options: its knee function has no "
                "such turning point between 0 and 1"
            )
        return _combinations(axes, n)

    def _knees(self, kind: str, n: int) -> F64:
        return self._surface(self._knee_positions(kind, n))

    def knee_points(self, kind: str = "convex", n: int = FRONT_POINTS) -> F64:
        if not isinstance(kind, str) or kind not in _KINDS:
            raise unknown_name("kind of knee", kind, _KINDS)
        return self._remember(self._knees, kind, whole_number("n", n, 1, MAX_FRONT_ROWS))

    def knee_regions(self, radius: float | None = None, n: int = FRONT_POINTS) -> F64:
        if radius is None:
            radius = _RADIUS_SHARE * float(np.linalg.norm(self.knee_points(), axis=1).mean())
        radius = number_within("radius", radius, 0, 1e150)
        return self._remember(self._regions, radius, whole_number("n", n, 1, MAX_FRONT_ROWS))

    def _regions(self, radius: float, n: int) -> F64:
        centres = self._knee_positions("convex", max(n // 2, 1))
        knees = self._surface(centres)
        count = n - len(knees)
        if count == 0 or radius == 0:
            return knees
        near = self._around(centres[np.arange(count) * len(centres) // count], radius)
        rivals = np.vstack([knees, self.pareto_front(), near])
        return np.vstack([knees, near[undominated(rivals)[len(rivals) - len(near) :]]])

    def _around(self, centres: F64, radius: float) -> F64:
        """For most centres, a point of the surface within `radius` of it.

        Each lies on a ray of its own from the centre, so that no draws are wasted in many
        dimensions, where a region is a tiny part of the positions.
        """
        from scipy.special import ndtri

        count, width = centres.shape
        draws = np.clip(quasi_random(count, width + 1), 1e-9, 1 - 1e-9)
        rays = ndtri(draws[:, 1:]) + 1e-12  # never 0
        rays *= (((rays > 0) - centres) / rays).min(axis=1, keepdims=True)  # to the cube's wall
        knees = self._surface(centres)

        def walk(share: F64) -> F64:
            return self._surface(np.clip(centres + share[:, None] * rays, 0, 1))

        reach = np.zeros(count)
        for step in 0.5 ** np.arange(1, 17):
            reach += step * (np.linalg.norm(walk(reach + step) - knees, axis=1) <= radius)
        points = walk(reach * draws[:, 0] ** (1 / width))
        near: F64 = points[np.linalg.norm(points - knees, axis=1) <= radius]
        return near
