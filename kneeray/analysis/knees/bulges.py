"""The default method."""

from collections.abc import Iterator

import numpy as np

from kneeray._arrays import F64
from kneeray.analysis.knees.neighbours import squared_distances
from kneeray.analysis.knees.regions import width_and_depth


def bulge_knees(z: F64, noise: float) -> Iterator[int]:
    order = np.argsort(z.sum(axis=1), kind="stable")
    apart = squared_distances(z[order])
    neighbours = min(2 * z.shape[1], len(z) - 1)
    reach = np.maximum(0.01, np.partition(apart, neighbours, axis=1)[:, neighbours])
    for point in order[~np.tril(apart <= reach[:, None], -1).any(axis=1)]:
        if width_and_depth(z, z[point], noise):
            yield int(point)
