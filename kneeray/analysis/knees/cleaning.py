"""From any table to a front that no longer shows its units, row order, copies or dominated rows."""

from dataclasses import dataclass

import numpy as np

from kneeray._arrays import F64, I64, Mask

SAMPLE_SIZE = 2500  # the methods compare all pairs, so they see at most about this many rows
_GRID = 2.0**30  # scaled values snap to this grid, so that a change of units keeps their bits
_TREE_ROWS = 20_000  # from here on, the k-d tree is worth loading Numba for
_LEAST_NOISE = 0.002
_COARSEST_ROUNDING = 0.02  # larger even steps are taken as exact counts, not as rounding


@dataclass(frozen=True)
class Front:
    """Distinct, non-dominated points in an order that follows from their values alone.

    Attributes:
        rows: (n,) each point's first row in the table.
        z: (n, m) the objectives that vary, minimized and scaled to [0, 1].
        objectives: (m,) their columns in the table.
        noise: the depth, in units of `z`, that rounding could explain.
    """

    rows: I64
    z: F64
    objectives: I64
    noise: float

    def sample(self) -> I64:
        """Every point, or a fixed sample and the extremes; sorted by their objectives."""
        extremes = [self.z.argmin(axis=0), self.z.argmax(axis=0), [self.z.sum(axis=1).argmin()]]
        chosen = np.unique(np.concatenate([np.arange(min(len(self.z), SAMPLE_SIZE)), *extremes]))
        ordered: I64 = chosen[np.lexsort((chosen, *self.z[chosen].T[::-1]))]
        return ordered


def clean_front(f: F64, rows: I64) -> Front:
    """The front of the finite, minimized points `f`, which are the given rows of a table."""
    keep = _non_dominated(f)
    f, rows = f[keep] / 2, rows[keep]  # halved, so that no range overflows
    low, high = f.min(axis=0), f.max(axis=0)
    last_digit = np.spacing(np.maximum(np.abs(low), np.abs(high)))
    varying = np.flatnonzero(high - low > 8 * last_digit)
    span = (high - low)[varying]
    z = np.rint((f[:, varying] - low[varying]) / span * _GRID) / _GRID
    distinct = np.unique(_hashes(z), return_index=True)[1]
    z = z[distinct]
    steps = np.maximum(last_digit[varying] / span, [_rounding_step(column) for column in z.T])
    # A point and the plane through its neighbours can each be off by half a step per objective.
    noise = max(_LEAST_NOISE, float(np.sqrt((steps**2).sum())))
    return Front(rows[distinct], z, varying, noise)


def _non_dominated(f: F64) -> Mask:
    if len(f) >= _TREE_ROWS:
        from kneeray.analysis.knees.dominance_tree import non_dominated_by_tree

        return non_dominated_by_tree(f)
    import moocore

    mask: Mask = moocore.is_nondominated(f, keep_weakly=True)
    return mask


def _hashes(z: F64) -> I64:
    """64 scrambled bits a point. Sorting by them finds copies and shuffles the rest."""
    state = np.zeros(len(z), np.uint64)
    for column in z.T:
        state += (column * _GRID).astype(np.uint64)
        for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):  # those of SplitMix64
            state *= np.uint64(factor)
            state ^= state >> np.uint64(31)
    return state.view(np.int64)


def _rounding_step(column: F64) -> float:
    """The step that the upper or lower values were rounded to, or 0 if none shows.

    Rounding to significant digits is coarsest at one end, so each end is also tried alone.
    """
    gaps = np.diff(np.unique(column[:SAMPLE_SIZE]))
    third = max(len(gaps) // 3, 5)
    return max(map(_common_step, (gaps, gaps[:third], gaps[-third:])))


def _common_step(gaps: F64) -> float:
    if not len(gaps):
        return 0.0
    steps = gaps.min() / np.arange(1, 101)
    multiples = gaps[:200] / steps[:, None]
    fits = (np.abs(multiples - np.rint(multiples)) < 1e-3).all(axis=1)
    fitting = steps[fits & (steps <= 1.001 * _COARSEST_ROUNDING)]
    return float(fitting[0]) if len(fitting) and steps[fits][0] == fitting[0] else 0.0
