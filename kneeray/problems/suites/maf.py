"""MaF1-15 (Cheng, Li, Tian, Zhang, Yang, Jin and Yao 2017), with PlatEMO's front samples."""

import itertools

import numpy as np

from kneeray._arrays import F64
from kneeray._errors import InputError
from kneeray.problems.benchmark import Benchmark, Entry, objective_count, variable_count
from kneeray.problems.suites import landscapes, polygons, wfg
from kneeray.problems.suites.dtlz import Dtlz5, Dtlz7, UnitCube, pinched_sphere
from kneeray.problems.suites.landscapes import centred_ripples, centred_squares, row_mean
from kneeray.problems.suites.sampling import simplex_points, sphere_points
from kneeray.problems.suites.shapes import (
    QUARTER_TURN,
    linear,
    positions_towards,
    product_shape,
    sphere,
)


class Maf1(UnitCube):
    def _objectives(self, p: F64, z: F64) -> F64:
        return (1 + centred_squares(z)) * (1 - linear(p))

    def _front(self, n: int) -> F64:
        return 1 - simplex_points(n, self.n_obj)


class Maf2(UnitCube):
    def _objectives(self, p: F64, z: F64) -> F64:
        cuts = z.shape[1] // self.n_obj * np.arange(1, self.n_obj)
        g = np.hstack([centred_squares(block) for block in np.split(z / 2 + 0.25, cuts, axis=1)])
        return (1 + g) * sphere(p / 2 + 0.25)

    def _front(self, n: int) -> F64:
        low, high = np.cos(3 * np.pi / 8), np.cos(np.pi / 8)
        cosines = np.cos(QUARTER_TURN * positions_towards(sphere, sphere_points(n, self.n_obj)))
        inside = cosines[((low <= cosines) & (cosines <= high)).all(axis=1)]
        # Few lattice points fall on the patch in many dimensions, so all are squeezed onto it.
        cosines = inside if self.n_obj <= 5 and len(inside) else low + (high - low) * cosines
        return product_shape(cosines, np.sqrt(1 - cosines**2))


class Maf3(UnitCube):
    def _objectives(self, p: F64, z: F64) -> F64:
        f = np.square((1 + centred_ripples(z)) * sphere(p))
        f[:, :-1] **= 2
        return f

    def _front(self, n: int) -> F64:
        w = simplex_points(n, self.n_obj)
        w[:, -1] **= 2
        f: F64 = w / w.sum(axis=1, keepdims=True)
        f[:, :-1] **= 2
        return f


def _doublings(n_obj: int) -> F64:
    return np.exp2(np.arange(1, n_obj + 1, dtype=np.float64))


class Maf4(UnitCube):
    def _objectives(self, p: F64, z: F64) -> F64:
        return _doublings(self.n_obj) * (1 + centred_ripples(z)) * (1 - sphere(p))

    def _front(self, n: int) -> F64:
        return _doublings(self.n_obj) * (1 - sphere_points(n, self.n_obj))


class Maf5(UnitCube):
    def _objectives(self, p: F64, z: F64) -> F64:
        return _doublings(self.n_obj)[::-1] * (1 + centred_squares(z)) * sphere(p**100)

    def _front(self, n: int) -> F64:
        return _doublings(self.n_obj)[::-1] * sphere_points(n, self.n_obj)


class Maf6(Dtlz5):
    def _objectives(self, p: F64, z: F64) -> F64:
        g = centred_squares(z)
        return (1 + 100 * g) * pinched_sphere(p, g)


class Maf13(Benchmark):
    def __init__(self, name: str, n_obj: int = 3, n_var: int | None = None) -> None:
        n_obj = objective_count(name, n_obj, 3, "its front is a sphere in the first three")
        n_var = variable_count(name, n_var, 5, least=5)
        tail = np.arange(n_var) >= 2
        super().__init__(name, {"n_obj": n_obj, "n_var": n_var}, -2.0 * tail, 1.0 + tail)

    def _with_copies(self, first: F64, excess: F64 | float) -> F64:
        rest = first[:, :1] ** 2 + first[:, 1:2] ** 10 + first[:, 2:] ** 10 + excess
        return np.hstack([first, np.repeat(rest, self.n_obj - 3, axis=1)])

    def _outputs(self, x: F64) -> F64:
        phases = np.pi * np.arange(1, self.n_var + 1) / self.n_var
        errors = 2 * (x - 2 * x[:, 1:2] * np.sin(2 * np.pi * x[:, :1] + phases)) ** 2
        offsets = np.hstack([row_mean(errors[:, start::3]) for start in (3, 4, 2)])
        return self._with_copies(sphere(x[:, :2])[:, ::-1] + offsets, row_mean(errors[:, 3:]))

    def _front(self, n: int) -> F64:
        return self._with_copies(sphere_points(n, 3), 0.0)


class _LargeScale(Benchmark):
    """Each objective has two blocks of variables to itself, of a size set by a chaotic series."""

    _LANDSCAPES = (landscapes.rastrigin, landscapes.rosenbrock)  # of odd and even objectives

    def __init__(self, name: str, n_obj: int = 3, n_var: int | None = None) -> None:
        n_obj = objective_count(name, n_obj)
        n_var = variable_count(name, n_var, 20 * n_obj, least=n_obj)
        series = itertools.accumulate(range(n_obj), lambda c, _: 3.8 * c * (1 - c), initial=0.1)
        chaos = np.array(list(series)[1:])
        self._sizes = np.floor(chaos / chaos.sum() * (n_var - n_obj + 1) / 2).astype(int).tolist()
        if min(self._sizes) == 0:
            least = n_obj + int(2 * chaos.sum() / chaos.min())
            raise InputError(
                f"{name} needs n_var of at least {least} at {n_obj} objectives, not {n_var}, so "
                "that each objective has variables of its own"
            )
        self._shares = np.arange(n_obj, n_var + 1) / n_var
        upper = np.where(np.arange(n_var) < n_obj - 1, 1, 10)
        super().__init__(name, {"n_obj": n_obj, "n_var": n_var}, upper=upper)

    def _distances(self, x: F64, links: F64) -> F64:
        y = (1 + links) * x[:, self.n_obj - 1 :] - 10 * x[:, :1]
        g, start = np.empty((len(x), self.n_obj)), 0
        for m, size in enumerate(self._sizes):
            blocks = y[:, start : start + 2 * size].reshape(2 * len(x), size)
            g[:, m] = self._LANDSCAPES[m % 2](blocks).reshape(len(x), 2).sum(axis=1) / (2 * size)
            start += 2 * size
        return g


class Maf14(_LargeScale):
    def _outputs(self, x: F64) -> F64:
        return (1 + self._distances(x, self._shares)) * linear(x[:, : self.n_obj - 1])

    def _front(self, n: int) -> F64:
        return simplex_points(n, self.n_obj)


class Maf15(_LargeScale):
    _LANDSCAPES = (landscapes.griewank, landscapes.squares)

    def _outputs(self, x: F64) -> F64:
        g = self._distances(x, np.cos(QUARTER_TURN * self._shares))
        g[:, :-1] += g[:, 1:].copy()
        return (1 + g) * (1 - sphere(x[:, : self.n_obj - 1]))

    def _front(self, n: int) -> F64:
        return 1 - sphere_points(n, self.n_obj)


ENTRIES = {
    "maf1": Entry(Maf1, "inverted linear front"),
    "maf2": Entry(Maf2, "a patch of a sphere; each objective converges on its own"),
    "maf3": Entry(Maf3, "convex front, many local fronts"),
    "maf4": Entry(Maf4, "inverted, badly scaled front, many local fronts"),
    "maf5": Entry(Maf5, "badly scaled spherical front, biased density"),
    "maf6": Entry(Maf6, "degenerate front: a curve"),
    "maf7": Entry(Dtlz7, "front in 2^(M-1) pieces: DTLZ7"),
    "maf8": Entry(polygons.Maf8, "distances to a polygon's vertices; 2 variables"),
    "maf9": Entry(polygons.Maf9, "distances to the lines of a polygon's edges; 2 variables"),
    "maf10": Entry(wfg.Wfg1, "mixed front, strong bias: WFG1"),
    "maf11": Entry(wfg.Wfg2, "disconnected convex front: WFG2"),
    "maf12": Entry(wfg.Wfg9, "concave front, deceptive and non-separable: WFG9"),
    "maf13": Entry(Maf13, "degenerate front, linked variables"),
    "maf14": Entry(Maf14, "linear front, 20 variables per objective"),
    "maf15": Entry(Maf15, "inverted spherical front, 20 variables per objective"),
    "mpdmp": Entry(polygons.Mpdmp, "distances to a polygon's vertices, in a smaller box than MaF8"),
}
