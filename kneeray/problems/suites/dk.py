"""DO2DK, DEB2DK and DEB3DK (Branke, Deb, Dierolf and Osswald 2004), and CKP (Yu et al. 2018)."""

from typing import Any

import numpy as np

from kneeray._arrays import F64
from kneeray._errors import whole_number
from kneeray.problems.benchmark import Entry, fixed_count, number_within, variable_count
from kneeray.problems.suites.kneed import MAX_KNEE_WAVES, SCAN, Kneed, interior_minima
from kneeray.problems.suites.landscapes import row_mean, row_sum
from kneeray.problems.suites.shapes import QUARTER_TURN, concave


class _Rippled(Kneed):
    """A front whose distance from the origin ripples `knees` times along each position."""

    _OBJECTIVES, _VARIABLES = 2, 7
    _amplitude = 1.0

    def __init__(self, name: str, n_obj: int = 2, n_var: int | None = None, knees: int = 4) -> None:
        self._set_up(name, n_obj, n_var, knees)

    def _set_up(self, name: str, n_obj: int, n_var: int | None, knees: int, **more: Any) -> None:
        n_obj = fixed_count(name, "n_obj", n_obj, self._OBJECTIVES)
        n_var = variable_count(name, n_var, self._VARIABLES, least=n_obj)
        self._waves = whole_number("knees", knees, 1, MAX_KNEE_WAVES)
        Kneed.__init__(self, name, {"n_obj": n_obj, "n_var": n_var, "knees": self._waves, **more})

    def _ripple(self, x: F64) -> F64:
        return self._amplitude / self._waves * np.cos(2 * self._waves * np.pi * x)

    def _radius(self, x: F64) -> F64:
        return 5 + 10 * (x - 0.5) ** 2 + self._ripple(x)

    def _surface(self, p: F64) -> F64:
        return row_mean(self._radius(p)) * concave(p)

    def _outputs(self, x: F64) -> F64:
        positions = self.n_obj - 1
        g = 1 + 9 * row_sum(x[:, positions:]) / (self.n_var - 1)
        return g * self._surface(x[:, :positions])

    def _knee_axes(self, sign: float) -> list[F64]:
        return [interior_minima(lambda x: sign * self._radius(x), SCAN)] * (self.n_obj - 1)


class Deb2dk(_Rippled):
    def _curvature(self, x: F64) -> F64:
        """Of the front as a polar curve; negative where it bulges towards the origin."""
        rate = 2 * self._waves * np.pi
        r = self._radius(x)
        slope = (20 * (x - 0.5) - 2 * np.pi * np.sin(rate * x)) / QUARTER_TURN
        bend = (20 - rate**2 * self._ripple(x)) / QUARTER_TURN**2
        curvature: F64 = (r * r + 2 * slope**2 - r * bend) / (r * r + slope**2) ** 1.5
        return curvature

    def _knee_axes(self, sign: float) -> list[F64]:
        # Near the ends the parabola is steeper than the ripple, so r has no minimum at those knees.
        turns = interior_minima(lambda x: sign * self._curvature(x), SCAN)
        return [turns[sign * self._curvature(turns) < 0]]


class Deb3dk(_Rippled):
    _OBJECTIVES, _VARIABLES = 3, 12
    _amplitude = 2.0

    def __init__(self, name: str, n_obj: int = 3, n_var: int | None = None, knees: int = 2) -> None:
        self._set_up(name, n_obj, n_var, knees)


class Ckp(_Rippled):
    def _radius(self, x: F64) -> F64:
        return 5 + x * x + self._ripple(x)


class Do2dk(_Rippled):
    def __init__(
        self, name: str, n_obj: int = 2, n_var: int | None = None, knees: int = 3, s: float = 1.0
    ) -> None:
        self._skew = number_within("s", s, 0, 4)  # past 4.6 the radius can fall below 0
        self._amplitude = 2 ** (self._skew / 2)
        self._set_up(name, n_obj, n_var, knees, s=self._skew)

    def _surface(self, p: F64) -> F64:
        skew = 2**self._skew
        first = 1 + np.sin(QUARTER_TURN * p / skew + np.pi * (1 + (skew - 1) / (4 * skew)))
        f: F64 = self._radius(p) * np.hstack([first, 1 - np.cos(QUARTER_TURN * p)])
        return f


ENTRIES = {
    "do2dk": Entry(Do2dk, "knees on a convex front; 2 objectives"),
    "deb2dk": Entry(Deb2dk, "knees on a concave front; 2 objectives"),
    "deb3dk": Entry(Deb3dk, "knees on a concave front; 3 objectives"),
    "ckp": Entry(Ckp, "knees on a lopsided concave front; 2 objectives"),
}
