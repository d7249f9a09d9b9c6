"""LBD-MOEA (Yu, Jin and Olhofer: a multi-objective EA for finding knee regions)."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from kneeray._arrays import F64, I64
from kneeray._jit import kernel
from kneeray.engine.algorithms.knee_dominated import KneeDominated
from kneeray.engine.dominance import rank_fronts


class Lbd(KneeDominated):
    """LBD-MOEA: gathers at the knees, by α-dominance and knee dominance within subregions.

    A generation takes O(N² M) time at worst, and no N×N matrix of floats.
    """

    name: ClassVar[str] = "lbd"

    alpha: float = Field(0.75, ge=0, le=1, description="trade-off bound; 0 is Pareto dominance")
    knee_dominance: bool = Field(True, description="cut the critical front by knee dominance")

    def _fronts(self, z: F64, region: I64, needed: int) -> I64:
        return rank_fronts(localized_alpha_objectives(z, region, self.alpha), needed)

    def _knee_fronts(self, z: F64, region: I64, far: F64) -> I64:
        if self.knee_dominance:
            return super()._knee_fronts(z, region, far)
        return np.zeros(len(z), np.int64)


@kernel
def localized_alpha_objectives(z: F64, region: I64, alpha: float) -> F64:
    """(n, M + 2) objectives on which Pareto dominance is localized α-dominance (Eq. 4).

    The first M are (1 − α) z + α Σz. The last two, the region and its negative, make rows of
    different regions incomparable.
    """
    n, m = z.shape
    mixed = np.empty((n, m + 2))
    for i in range(n):
        total = 0.0
        for j in range(m):
            total += z[i, j]
        for j in range(m):
            mixed[i, j] = (1.0 - alpha) * z[i, j] + alpha * total
        mixed[i, m], mixed[i, m + 1] = region[i], -region[i]
    return mixed
