"""WFG1-9 (Huband, Hingston, Barone and While 2006), with their constants filled in."""

from typing import Any

import numpy as np

from kneeray._arrays import F64
from kneeray._errors import MAX_VARIABLES, InputError, whole_number
from kneeray.problems.benchmark import Benchmark, Entry, objective_count, switch, variable_count
from kneeray.problems.suites import shapes
from kneeray.problems.suites.sampling import simplex_points, sphere_points, undominated

_OPTIMUM = 0.35


def _shift_linear(y: F64) -> F64:
    return np.maximum((_OPTIMUM - y) / _OPTIMUM, (y - _OPTIMUM) / (1 - _OPTIMUM))


def _shift_deceptive(y: F64) -> F64:
    return np.interp(y, (0, 0.349, _OPTIMUM, 0.351, 1), (0.05, 1, 0, 1, 0.05))


def _shift_multimodal(y: F64, hill: float) -> F64:
    d = _shift_linear(y)
    shifted: F64 = (1 - np.cos(61 * np.pi * d) + hill * d * d) / (hill + 2)
    return shifted


def _bias_flat(y: F64) -> F64:
    return np.interp(y, (0, 0.75, 0.85, 1), (0, 0.8, 0.8, 1))


def _bias_by(y: F64, u: F64) -> F64:
    return y ** np.maximum(0.02 + 1.96 * u, 98 * u - 48)


def _running_means(y: F64) -> F64:
    return np.add.accumulate(y, axis=1) / np.arange(1, y.shape[1] + 1)


def _means_after(y: F64) -> F64:
    """For each column but the last, the mean of the columns after it."""
    return _running_means(y[:, :0:-1])[:, ::-1]


def _mean(y: F64) -> F64:
    mean: F64 = np.add.reduce(y, axis=-1) / y.shape[-1]
    return mean


def _nonseparable(y: F64) -> F64:
    """r_nonsep over the last axis. Sorting gives the sum of all gaps without forming pairs."""
    size = y.shape[-1]
    if size == 1:
        return y[..., 0]
    half = (size + 1) // 2
    weights = np.arange(3 - 2 * size, 2 * size, 4) / (half * (1 + 2 * size - 2 * half))
    reduced: F64 = np.add.reduce(np.sort(y, axis=-1) * weights, axis=-1)
    return reduced


class Wfg(Benchmark):
    """`k` position variables in M - 1 equal groups, then the distance variables."""

    _PAIRED = False

    def __init__(
        self, name: str, n_obj: int = 3, n_var: int | None = None, k: int | None = None
    ) -> None:
        self._set_up(name, n_obj, n_var, k)

    def _set_up(self, name: str, n_obj: int, n_var: int | None, k: int | None, **more: Any) -> None:
        n_obj = objective_count(name, n_obj)
        k = whole_number("k", n_obj - 1 if k is None else k, 1, MAX_VARIABLES)
        if k % (n_obj - 1):
            raise InputError(f"k of {name} must be a multiple of n_obj - 1 = {n_obj - 1}, not {k}")
        n_var = variable_count(name, n_var, k + 10, least=k + 1)
        if self._PAIRED and (n_var - k) % 2:
            raise InputError(
                f"{name} pairs its distance variables, so n_var - k must be even, not "
                f"{n_var} - {k}; try n_var={n_var + 1}"
            )
        self._k = k
        self._widths: F64 = np.arange(2, 2 * n_var + 1, 2, dtype=np.float64)
        self._scales = 2.0 * np.arange(1, n_obj + 1)
        options = {"n_obj": n_obj, "n_var": n_var, "k": k, **more}
        Benchmark.__init__(self, name, options, upper=self._widths)

    def _outputs(self, x: F64) -> F64:
        positions, distance = self._reduce(x / self._widths)
        return distance[:, None] + self._scales * self._shape(positions)

    def _reduce(self, y: F64) -> tuple[F64, F64]:
        """(n, M - 1) positions and (n,) distances of variables scaled to [0, 1]."""
        raise NotImplementedError

    def _groups(self, y: F64) -> F64:
        groups = len(self._scales) - 1
        return y[:, : self._k].reshape(len(y), groups, self._k // groups)

    def _shape(self, positions: F64) -> F64:
        return shapes.concave(positions)

    def _front(self, n: int) -> F64:
        return self._scales * sphere_points(n, self.n_obj)


class _Convex(Wfg):
    """A convex front whose last objective has a profile of its own."""

    def _last(self, t: F64) -> F64:
        raise NotImplementedError

    def _shape(self, positions: F64) -> F64:
        h = shapes.convex(positions)
        h[:, -1] = self._last(positions[:, 0])
        return h

    def _front(self, n: int) -> F64:
        # PlatEMO's construction: for each direction, the least first position among the ten of
        # a fine grid that best keep the direction.
        positions = shapes.positions_towards(shapes.convex, simplex_points(n, self.n_obj))
        plain = shapes.convex(positions[:, :1])
        slopes, slope_of = np.unique(plain[:, 1] / plain[:, 0], return_inverse=True)
        grid = np.linspace(0, 1, 10_001)
        run, rise = 1 - np.cos(shapes.QUARTER_TURN * grid), self._last(grid)
        first = [np.abs(slope * run - rise).argpartition(10)[:10].min() for slope in slopes]
        positions[:, 0] = grid[first][slope_of]
        return self._scales * self._shape(positions)


class Wfg1(_Convex):
    def __init__(
        self,
        name: str,
        n_obj: int = 3,
        n_var: int | None = None,
        k: int | None = None,
        rounding: bool = True,
    ) -> None:
        self._rounding = switch("rounding", rounding)
        self._set_up(name, n_obj, n_var, k, rounding=self._rounding)

    def _reduce(self, y: F64) -> tuple[F64, F64]:
        k, weights = self._k, self._widths[None]
        tail = _bias_flat(_shift_linear(y[:, k:]))
        y[:, k:] = np.floor(tail * 1e4 + 0.5) / 1e4 if self._rounding else tail
        y = y**0.02 * weights
        positions = _mean(self._groups(y)) / _mean(self._groups(weights))
        return positions, _mean(y[:, k:]) / _mean(weights[:, k:])

    def _last(self, t: F64) -> F64:
        return 1 - t + np.sin(10 * np.pi * t) / (10 * np.pi)


def _paired_distance(tail: F64) -> F64:
    shifted = _shift_linear(tail)
    a, b = shifted[:, ::2], shifted[:, 1::2]
    return _mean(a + b + 2 * np.abs(a - b)) / 3


class Wfg2(_Convex):
    _PAIRED = True

    def _reduce(self, y: F64) -> tuple[F64, F64]:
        return _mean(self._groups(y)), _paired_distance(y[:, self._k :])

    def _last(self, t: F64) -> F64:
        h: F64 = 1 - t * np.cos(5 * np.pi * t) ** 2
        return h

    def _front(self, n: int) -> F64:
        points = super()._front(n)
        return points[undominated(points)]


class Wfg3(Wfg):
    _PAIRED = True

    def _reduce(self, y: F64) -> tuple[F64, F64]:
        positions, distance = _mean(self._groups(y)), _paired_distance(y[:, self._k :])
        positions[:, 1:] = 0.5 + distance[:, None] * (positions[:, 1:] - 0.5)
        return positions, distance

    def _shape(self, positions: F64) -> F64:
        return shapes.linear(positions)

    def _front(self, n: int) -> F64:
        positions = np.full((n, self.n_obj - 1), 0.5)
        positions[:, 0] = np.linspace(0, 1, n)
        return self._scales * self._shape(positions)


class Wfg4(Wfg):
    def _reduce(self, y: F64) -> tuple[F64, F64]:
        y = _shift_multimodal(y, hill=10)
        return _mean(self._groups(y)), _mean(y[:, self._k :])


class Wfg5(Wfg):
    def _reduce(self, y: F64) -> tuple[F64, F64]:
        y = _shift_deceptive(y)
        return _mean(self._groups(y)), _mean(y[:, self._k :])


class Wfg6(Wfg):
    def _reduce(self, y: F64) -> tuple[F64, F64]:
        return _nonseparable(self._groups(y)), _nonseparable(_shift_linear(y[:, self._k :]))


class Wfg7(Wfg):
    def _reduce(self, y: F64) -> tuple[F64, F64]:
        k = self._k
        biased = _bias_by(y[:, :k], _means_after(y)[:, :k])
        return _mean(self._groups(biased)), _mean(_shift_linear(y[:, k:]))


class Wfg8(Wfg):
    def _reduce(self, y: F64) -> tuple[F64, F64]:
        biased = _bias_by(y[:, self._k :], _running_means(y)[:, self._k - 1 : -1])
        return _mean(self._groups(y)), _mean(_shift_linear(biased))


class Wfg9(Wfg):
    def _reduce(self, y: F64) -> tuple[F64, F64]:
        y[:, :-1] = _bias_by(y[:, :-1], _means_after(y))
        positions = _nonseparable(_shift_deceptive(self._groups(y)))
        return positions, _nonseparable(_shift_multimodal(y[:, self._k :], hill=95))


ENTRIES = {
    "wfg1": Entry(Wfg1, "mixed convex and concave front, flat regions, strong bias"),
    "wfg2": Entry(Wfg2, "disconnected convex front, non-separable"),
    "wfg3": Entry(Wfg3, "degenerate linear front, non-separable"),
    "wfg4": Entry(Wfg4, "concave front, multimodal"),
    "wfg5": Entry(Wfg5, "concave front, deceptive"),
    "wfg6": Entry(Wfg6, "concave front, non-separable"),
    "wfg7": Entry(Wfg7, "concave front, positions biased by the distance variables"),
    "wfg8": Entry(Wfg8, "concave front, distance biased by the position variables"),
    "wfg9": Entry(Wfg9, "concave front, deceptive, multimodal and non-separable"),
}
