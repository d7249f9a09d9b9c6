"""KPEA's removal of dominance-resistant solutions (Algorithm 2)."""

import math

import numpy as np

from kneeray._arrays import F64, I64
from kneeray._jit import kernel
from kneeray.engine.columns import columns_of, every_row, lengths, shift_to_origin
from kneeray.engine.sorting import argsort


@kernel
def inliers(f: F64, needed: int, factor: float, normalize: bool) -> I64:
    """The rows within `factor` interquartile ranges above the upper quartile (eqs. 2-3).

    What is measured is the distance from the ideal point. At least `needed` rows stay, and all
    do unless the others widen some objective's range (eqs. 4-5). Time and memory: O(M n).
    """
    n, m = f.shape
    rows = every_row(n)
    columns = columns_of(f, rows)
    shift_to_origin(columns, normalize)
    distance = lengths(columns)
    order = argsort(distance)
    low, high = distance[order[(n - 1) // 4]], distance[order[(3 * n - 1) // 4]]
    bound = max(distance[order[needed - 1]], high + factor * (high - low))
    kept, count = np.empty(n, np.int64), 0
    for row in range(n):
        kept[count] = row
        count += distance[row] <= bound
    for j in range(m):
        least, most = math.inf, -math.inf
        for row in kept[:count]:
            least, most = min(least, f[row, j]), max(most, f[row, j])
        for row in order[count:]:
            if f[row, j] < least or f[row, j] > most:
                return kept[:count]
    return rows
