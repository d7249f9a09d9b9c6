"""Choosing the rows that stand for a larger front."""

import numpy as np

from kneeray._arrays import F64, I64
from kneeray.engine.knees import knees_first


def thin(f: F64, size: int) -> I64:
    """At most `size` rows of a front of distinct points, rising: its best knee, then spacing."""
    if len(f) <= size:
        return np.arange(len(f))
    span = np.ptp(f, axis=0)
    z = (f - f.min(axis=0)) / np.where(span > 0, span, 1.0)
    chosen = [int(knees_first(f, 1)[0])]
    gap = np.full(len(f), np.inf)
    while len(chosen) < size:
        gap = np.minimum(gap, ((z - z[chosen[-1]]) ** 2).sum(axis=1))
        gap[chosen[-1]] = -1
        chosen.append(int(gap.argmax()))
    return np.sort(chosen)
