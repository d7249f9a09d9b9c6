"""k-means clustering, started by k-means++ (Arthur and Vassilvitskii 2007)."""

import math

import numpy as np

from kneeray._arrays import F64, I64
from kneeray._jit import kernel
from kneeray.engine.columns import columns_of, every_row
from kneeray.engine.draws import substream, uniform


@kernel
def k_means(points: F64, count: int, rounds: int, key: int) -> I64:
    """Which of `count` clusters each row falls in, after at most `rounds` of Lloyd's iteration.

    Clusters can stay empty, as they must when there are fewer distinct rows.
    Time: O(rounds n count M). Memory: O((n + count) M).
    """
    n, m = points.shape
    columns, centres = columns_of(points, every_row(n)), np.empty((count, m))
    label, nearest, scratch = np.empty(n, np.int64), np.empty(n), np.empty(n)
    for i in range(n):
        label[i], nearest[i] = 0, math.inf
    for c in range(count):
        draw = uniform(substream(key, 0), c)
        start = _draw_in_proportion(nearest, draw) if c else int(draw * n)
        for j in range(m):
            centres[c, j] = points[start, j]
        _claim_points(columns, centres, c, label, nearest, scratch)
    before = np.empty(n, np.int64)
    for _ in range(rounds):
        _move_centres(points, label, centres)
        for i in range(n):
            before[i], nearest[i] = label[i], math.inf
        for c in range(count):
            _claim_points(columns, centres, c, label, nearest, scratch)
        moved = 0
        for i in range(n):
            moved += before[i] != label[i]
        if not moved:
            break
    return label


@kernel
def _draw_in_proportion(weights: F64, draw: float) -> int:
    left = 0.0
    for i in range(len(weights)):
        left += weights[i]
    left *= draw
    for i in range(len(weights)):
        left -= weights[i]
        if left < 0.0:
            return i
    return 0


@kernel
def _claim_points(
    columns: F64, centres: F64, c: int, label: I64, nearest: F64, squared: F64
) -> None:
    """Give centre `c` the points to which it is closer than any centre so far."""
    m, n = columns.shape
    for i in range(n):
        squared[i] = 0.0
    for j in range(m):
        centre = centres[c, j]
        for i in range(n):
            gap = columns[j, i] - centre
            squared[i] += gap * gap
    for i in range(n):
        closer = squared[i] < nearest[i]
        label[i] = c if closer else label[i]
        nearest[i] = squared[i] if closer else nearest[i]


@kernel
def _move_centres(points: F64, label: I64, centres: F64) -> None:
    """Move each centre to the running mean of its points. One without points stays."""
    members = np.zeros(len(centres))
    for i in range(len(points)):
        c = label[i]
        members[c] += 1.0
        for j in range(points.shape[1]):
            mean = centres[c, j] if members[c] > 1.0 else 0.0
            centres[c, j] = mean + (points[i, j] - mean) / members[c]
