"""The functions that a PMOP problem is made of, by the names in Yu, Jin and Olhofer (2020)."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from kneeray._arrays import F64
from kneeray.problems.suites import landscapes, shapes
from kneeray.problems.suites.kneed import Curve

LANDSCAPES: dict[str, Curve] = {
    "g1": landscapes.largest,
    "g2": landscapes.squares,
    "g3": landscapes.dense_rastrigin,
    "g4": landscapes.centred_ripples,
    "g5": landscapes.rosenbrock,
    "g6": landscapes.rastrigin,
    "g7": landscapes.griewank,
    "g8": landscapes.ackley,
}
SHAPES: dict[str, Curve] = {"h1": shapes.linear, "h2": shapes.sphere, "h3": shapes.convex}
KNEE_FUNCTIONS = ("k1", "k2", "k3", "k4", "k5", "k6")


@dataclass(frozen=True)
class KneeFunction:
    """Eqs. 10-15: A waves, biased by B, flattened by s. Only k5 uses l."""

    name: str
    A: int
    B: float
    s: float
    l: int  # noqa: E741

    def __call__(self, x: F64) -> F64:
        phase = self.A * (x if self.B == 1 else x**self.B)
        turn, height = np.pi * phase, 1 / (2**self.s * self.A)
        k: F64
        if self.name == "k1":
            k = 5 + 10 * (x - 0.5) ** 2 + height * np.cos(turn)
        elif self.name == "k2":
            k = 1 + height * np.exp(-np.sin(turn))
        elif self.name == "k3":
            k = 1 + height * np.exp(np.cos(turn))
        elif self.name == "k4":
            k = 2 + height * np.abs(np.sin(phase) - np.cos(phase - np.pi / 4))
        elif self.name == "k5":
            k = 2 + height * np.minimum(np.sin(2 * turn), np.cos(2 * turn - np.pi / self.l))
        else:
            wave = np.cos(turn)
            k = 2 - height * (np.exp(wave) + 0.5 * np.square(np.square(wave - 0.5)))
        return k


def _power(exponent: float, k: F64) -> F64:
    return k**exponent


def _log_of_inverse(k: F64) -> F64:
    return np.log1p(1 / k)


STRETCHES: dict[str, Curve] = {
    "K": np.positive,
    "K^2": np.square,
    "sqrt(K)": np.sqrt,
    "K^0.4": partial(_power, 0.4),
    "K^0.2": partial(_power, 0.2),
    "2^K": np.exp2,
    "3^K": partial(np.power, 3.0),
    "ln(K)": np.log,
    "ln(1+1/K)": _log_of_inverse,
}


def linkage_factors(kind: str, count: int) -> F64:
    """The c_j of eqs. 7 ("l1") and 8 ("l2"), which turn z_j into c_j z_j - 10 x_1."""
    share = np.arange(1, count + 1) / count
    return 1 + (share if kind == "l1" else np.cos(shapes.QUARTER_TURN * share))
