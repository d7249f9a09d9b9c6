"""The surroundings of one point: its region's width and depth, and the steps that leave it.

All take scaled, minimized points `z` (n, m). Height is measured along the normal of the
hyperplane through the extreme points, which is (1, ..., 1).
"""

import numpy as np

from kneeray._arrays import F64

STEP = 0.1  # the share of an objective's range that a step gains, if that much is left
_SECTION_COSINE = 0.9  # points within 26 degrees of a section count as lying in it


def step_towards(z: F64, point: F64, objective: int) -> int | None:
    """The point that gains a full step in `objective` at the least total loss in the others."""
    left = point[objective]
    if left <= 1e-6:
        return None
    better = np.flatnonzero(left - z[:, objective] >= min(STEP, left / 2) - 1e-6)
    if not len(better):
        return None
    return int(better[np.maximum(z[better] - point, 0.0).sum(axis=1).argmin()])


def width_and_depth(z: F64, point: F64, noise: float) -> tuple[float, float] | None:
    """The narrowest convex region around `point`, or None (Yu et al. 2020, Section III-B).

    The front is cut through the point, perpendicular to the hyperplane, once towards each
    objective. In a cut, the region ends on each side where a line from the point touches the
    front. Its width is the distance between those ends, its depth the point's from their chord.
    """
    m = z.shape[1]
    offset = z - point
    height = offset.sum(axis=1) / np.sqrt(m)
    across = offset - offset.mean(axis=1, keepdims=True)
    distance = np.sqrt((across * across).sum(axis=1))
    away = distance > 1e-9
    height, distance = height[away], distance[away]
    cosines = across[away] / distance[:, None] * np.sqrt(m / (m - 1))
    found = []
    for cosine in cosines.T:
        sides = [_horizon(distance, height, sign * cosine, noise) for sign in (1.0, -1.0)]
        if sides[0] is None or sides[1] is None:
            continue
        (right, right_height), (left, left_height) = sides[0], sides[1]
        width = float(np.hypot(right + left, right_height - left_height))
        depth = (right * left_height + left * right_height) / width
        if depth > noise:
            found.append((width, depth))
    return min(found, default=None)


def _horizon(distance: F64, height: F64, cosine: F64, noise: float) -> tuple[float, float] | None:
    """Distance and height of the first point, on one side, behind which the front falls away."""
    best = cosine.max(initial=0.0)
    if best < 0.1:
        return None
    side = np.flatnonzero(cosine >= _SECTION_COSINE * best)
    side = side[np.argsort(distance[side], kind="stable")]
    distance, height = distance[side], height[side]
    slope = (height - noise) / distance  # noise must not raise a horizon right beside the point
    steepest = np.maximum.accumulate(slope)
    hidden = np.flatnonzero(height + noise < steepest * distance)
    end = int(slope[: hidden[0] if len(hidden) else None].argmax())
    return float(distance[end]), float(height[end])
