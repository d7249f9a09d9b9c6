"""Distances between all pairs of a few thousand points."""

import numpy as np

from kneeray._arrays import F64


def squared_distances(z: F64) -> F64:
    """(n, n), summed column by column so that every machine gets the same bits."""
    total = np.zeros((len(z), len(z)))
    for column in z.T:
        total += (column[:, None] - column) ** 2
    return total
