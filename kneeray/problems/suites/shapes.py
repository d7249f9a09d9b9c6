"""The shapes that scalable fronts share: (n, M - 1) positions in [0, 1] to (n, M) points."""

from collections.abc import Callable

import numpy as np

from kneeray._arrays import F64

QUARTER_TURN = np.pi / 2

Shape = Callable[[F64], F64]


def product_shape(a: F64, b: F64) -> F64:
    """h_m = a_1 ⋯ a_{M-m} · b_{M-m+1}, without the factor b for m = 1."""
    h = np.empty((len(a), a.shape[1] + 1))
    h[:, 0] = 1.0
    np.multiply.accumulate(a, axis=1, out=h[:, 1:])
    h[:, :-1] *= b
    return h[:, ::-1]


def linear(p: F64) -> F64:
    return product_shape(p, 1 - p)


def sphere(p: F64) -> F64:
    angle = QUARTER_TURN * p
    return product_shape(np.cos(angle), np.sin(angle))


def concave(p: F64) -> F64:
    """The sphere as WFG walks it, with sine and cosine swapped."""
    angle = QUARTER_TURN * p
    return product_shape(np.sin(angle), np.cos(angle))


def convex(p: F64) -> F64:
    angle = QUARTER_TURN * p
    return product_shape(1 - np.cos(angle), 1 - np.sin(angle))


def positions_towards(shape: Shape, directions: F64) -> F64:
    """The positions at which `linear`, `sphere` or `convex` points along each direction.

    Solves size · (a, b) = (previous size, w_m) for one objective after another. A position
    that has no effect, as all objectives it bears on are 0, is NaN.
    """
    positions = np.empty((len(directions), directions.shape[1] - 1))
    a = directions[:, 0]
    for m, b in enumerate(directions.T[1:], start=1):
        with np.errstate(invalid="ignore"):
            if shape is linear:
                size = a + b
                position = a / size
            elif shape is sphere:
                size = np.hypot(a, b)
                position = np.arctan2(b, a) / QUARTER_TURN
            else:
                size = a + b + np.sqrt(2 * a * b)
                position = np.arctan2(size - b, size - a) / QUARTER_TURN
        positions[:, -m] = np.where(size > 0, position, np.nan)
        a = size
    return positions
