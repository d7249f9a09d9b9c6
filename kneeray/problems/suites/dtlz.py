"""DTLZ1-7 (Deb, Thiele, Laumanns and Zitzler 2001)."""

import numpy as np

from kneeray._arrays import F64
from kneeray.problems.benchmark import Benchmark, Entry, objective_count, variable_count
from kneeray.problems.suites.landscapes import centred_ripples, centred_squares, row_mean, row_sum
from kneeray.problems.suites.sampling import cube_points, simplex_points, sphere_points
from kneeray.problems.suites.shapes import linear, sphere


class UnitCube(Benchmark):
    """Variables in [0, 1]: M - 1 positions along the front, then a tail that sets the distance."""

    _TAIL = 10

    def __init__(self, name: str, n_obj: int = 3, n_var: int | None = None) -> None:
        n_obj = objective_count(name, n_obj)
        n_var = variable_count(name, n_var, n_obj - 1 + self._TAIL, least=n_obj)
        super().__init__(name, {"n_obj": n_obj, "n_var": n_var})

    def _outputs(self, x: F64) -> F64:
        positions = self.n_obj - 1
        return self._objectives(x[:, :positions], x[:, positions:])

    def _objectives(self, p: F64, z: F64) -> F64:
        raise NotImplementedError

    def _front(self, n: int) -> F64:
        return sphere_points(n, self.n_obj)


class Dtlz1(UnitCube):
    _TAIL = 5

    def _objectives(self, p: F64, z: F64) -> F64:
        return 0.5 * (1 + centred_ripples(z)) * linear(p)

    def _front(self, n: int) -> F64:
        return 0.5 * simplex_points(n, self.n_obj)


class Dtlz2(UnitCube):
    def _objectives(self, p: F64, z: F64) -> F64:
        return (1 + centred_squares(z)) * sphere(p)


class Dtlz3(UnitCube):
    def _objectives(self, p: F64, z: F64) -> F64:
        return (1 + centred_ripples(z)) * sphere(p)


class Dtlz4(UnitCube):
    def _objectives(self, p: F64, z: F64) -> F64:
        return (1 + centred_squares(z)) * sphere(p**100)


def pinched_sphere(p: F64, g: F64) -> F64:
    """The sphere with all angles but the first drawn to 45° as g falls to 0."""
    angles = (0.5 + g * p) / (1 + g)
    angles[:, 0] = p[:, 0]
    return sphere(angles)


class Dtlz5(UnitCube):
    def _objectives(self, p: F64, z: F64) -> F64:
        g = centred_squares(z)
        return (1 + g) * pinched_sphere(p, g)

    def _front(self, n: int) -> F64:
        arc = sphere_points(n, 2)
        others = sphere(np.full((1, self.n_obj - 2), 0.5))
        return np.hstack([arc[:, :1] * others, arc[:, 1:]])


class Dtlz6(Dtlz5):
    def _objectives(self, p: F64, z: F64) -> F64:
        g = row_sum(z**0.1)
        return (1 + g) * pinched_sphere(p, g)


class Dtlz7(UnitCube):
    _TAIL = 20

    def _objectives(self, p: F64, z: F64) -> F64:
        last = (2 + 9 * row_mean(z)) * self.n_obj - row_sum(p * (1 + np.sin(3 * np.pi * p)))
        return np.concatenate((p, last), axis=1)

    def _front(self, n: int) -> F64:
        # Each position is optimal in [0, a] and in [b, c].
        a, b, c = 0.251412, 0.631627, 0.859401
        along = cube_points(n, self.n_obj - 1) * (a + c - b)
        return self._objectives(np.where(along <= a, along, along + b - a), np.zeros((1, 1)))


ENTRIES = {
    "dtlz1": Entry(Dtlz1, "linear front, many local fronts"),
    "dtlz2": Entry(Dtlz2, "spherical front"),
    "dtlz3": Entry(Dtlz3, "spherical front, many local fronts"),
    "dtlz4": Entry(Dtlz4, "spherical front, biased density"),
    "dtlz5": Entry(Dtlz5, "degenerate front: a curve"),
    "dtlz6": Entry(Dtlz6, "degenerate front, hard to approach"),
    "dtlz7": Entry(Dtlz7, "front in 2^(M-1) pieces"),
}
