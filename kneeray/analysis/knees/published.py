"""The three methods that Yu, Jin and Olhofer (2020) compare, as pickers of distinct knees."""

from collections.abc import Iterator

import numpy as np

from kneeray._arrays import F64
from kneeray.analysis.knees.neighbours import squared_distances
from kneeray.analysis.knees.regions import width_and_depth

_RADIUS = 0.1  # the paper's δ and Δ
_WEIGHTS = 2000


def published_knees(z: F64, noise: float, method: str) -> Iterator[int]:
    """The points that score highest in their neighbourhood and lie in a convex region."""
    scores = np.round(_scores(z, method), 9)
    order = np.argsort(-scores, kind="stable")
    apart = squared_distances(z[order])
    neighbours = min(z.shape[1], len(z) - 1)
    reach = np.maximum(_RADIUS**2, np.partition(apart, neighbours, axis=1)[:, neighbours])
    outscored = np.tril(apart <= reach[:, None], -1).any(axis=1)
    for point in order[~outscored]:
        if (method != "utility" or scores[point] > 0) and width_and_depth(z, z[point], noise):
            yield int(point)


def _scores(z: F64, method: str) -> F64:
    # Imported here, since they load Numba and the default method does without.
    from kneeray.engine.directions import reference_directions
    from kneeray.engine.knee_scores import distance_scores, tradeoff_scores, utility_scores

    z = np.ascontiguousarray(z)
    if method == "utility":
        return utility_scores(z, reference_directions(z.shape[1], _WEIGHTS))
    return distance_scores(z) if method == "distance" else tradeoff_scores(z)
