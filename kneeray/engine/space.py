"""The search space as the operators see it."""

import math
from dataclasses import dataclass

import numpy as np

from kneeray._arrays import F64, I64

REAL, LOG, INTEGER, CHOICE = range(4)


@dataclass(frozen=True, slots=True, eq=False)
class Space:
    """Bounds and kinds of the variables.

    Designs are float64 rows in the user's units: an integer is a whole float, and a choice is the
    index of its label. Bounds are inclusive, and equal bounds pin a variable.
    """

    lower: F64  # (D,)
    upper: F64  # (D,)
    kind: I64  # (D,) REAL, LOG, INTEGER or CHOICE

    def sample(self, count: int, rng: np.random.Generator) -> F64:
        """Uniform designs; log-scaled variables are uniform in their logarithm."""
        u = rng.random((count, len(self.lower)))
        whole, log = self.kind >= INTEGER, self.kind == LOG
        x = self.lower + u * (self.upper - self.lower + whole)
        x[:, whole] = np.floor(x[:, whole])
        x[:, log] = self.lower[log] * (self.upper[log] / self.lower[log]) ** u[:, log]
        return np.clip(x, self.lower, self.upper)

    def count_designs(self) -> float:
        """How many distinct designs there are: infinite with any free real variable."""
        if ((self.kind < INTEGER) & (self.upper > self.lower)).any():
            return math.inf
        return math.prod(float(n) for n in self.upper - self.lower + 1)
