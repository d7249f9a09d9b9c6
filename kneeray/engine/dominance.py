"""Pareto dominance, with all objectives minimised and none NaN.

Each row's dominators are a bitset: the intersection, over the objectives, of the rows that are
no worse in it (as in Moreno et al.'s merge non-dominated sorting).
"""

import numpy as np

from kneeray._arrays import F64, I64, Mask
from kneeray._jit import kernel
from kneeray.engine.columns import columns_of, every_row
from kneeray.engine.sorting import argsort

_BLOCK = 2048  # dominators tried at a time by `non_dominated`


@kernel
def dominates(a: F64, b: F64) -> bool:
    """Whether point `a` is nowhere worse than `b`, and somewhere better."""
    no_worse, better = True, False
    for j in range(len(a)):
        no_worse &= a[j] <= b[j]
        better |= a[j] < b[j]
    return no_worse and better


@kernel
def rank_fronts(f: F64, needed: int) -> I64:
    """Each row's front, 0 being the best. Once `needed` rows are placed, the rest share the next.

    Time: O(M n² / 64), and up to O(n² / 64) for each front. Memory: n² / 8 bytes.
    """
    n = len(f)
    orders, levels, totals = _levels(f)
    line = argsort(totals)
    over = _dominators(orders, levels, totals, line, n)
    unplaced = np.empty(over.shape[1], np.int64)
    for word in range(len(unplaced)):
        unplaced[word] = -1
    rank, waiting, front = np.empty(n, np.int64), every_row(n), np.empty(n, np.int64)
    left, current = n, 0
    while left > max(n - needed, 0):
        found = kept = 0
        for place in waiting[:left]:
            word = place >> 6
            while word >= 0 and not over[place, word] & unplaced[word]:
                word -= 1
            front[found] = waiting[kept] = place
            found += word < 0
            kept += word >= 0
        for place in front[:found]:
            rank[line[place]] = current
            unplaced[place >> 6] ^= 1 << (place & 63)
        left, current = kept, current + 1
    for place in waiting[:left]:
        rank[line[place]] = current
    return rank


def non_dominated(f: F64) -> Mask:
    """Which rows no other dominates. Copies of such a row are all kept.

    Time: O(M n k / 64) for k such rows. Memory: O(M n), and 256 bytes a row.
    """
    f = np.ascontiguousarray(f, np.float64)
    if len(f) <= _BLOCK:
        mask: Mask = rank_fronts(f, 1) == 0
        return mask
    orders, levels, totals = _levels(f)
    line = argsort(totals)
    mask = np.zeros(len(f), np.bool_)
    # The head of the line can be dominated only from within itself, so each pass settles it.
    while len(line):
        block = min(_BLOCK, len(line))
        free = np.count_nonzero(_dominators(orders, levels, totals, line, block), axis=1) == 0
        mask[line[:block][free[:block]]] = True
        line = line[block:][free[block:]]
        in_line = np.zeros(len(f), np.bool_)
        in_line[line] = True
        orders = orders[in_line[orders]].reshape(len(orders), len(line))
    return mask


@kernel
def _levels(f: F64) -> tuple[I64, I64, F64]:
    """Per objective, the rows in order and the count of rows no worse than each; and their sums.

    Both have shape (M, n). A row's sum is above that of each row that dominates it.
    """
    n, m = f.shape
    columns = columns_of(f, every_row(n))
    orders, levels = np.empty((m, n), np.int64), np.empty((m, n), np.int64)
    totals = np.empty(n)
    for row in range(n):
        totals[row] = 0.0
    for j in range(m):
        order, level, above = argsort(columns[j]), n, np.nan
        for place in range(n - 1, -1, -1):
            row = order[place]
            level = level if columns[j, row] == above else place + 1
            orders[j, place], levels[j, row], above = row, level, columns[j, row]
            totals[row] += level
    return orders, levels, totals


@kernel
def _dominators(orders: I64, levels: I64, totals: F64, line: I64, block: int) -> I64:
    """For each place in `line`, a bitset of those of the first `block` places that dominate it.

    `line` holds the rows of `orders` by rising total.
    """
    n, words = len(line), (block + 63) >> 6
    place_of = np.empty(len(totals), np.int64)
    over, no_worse = np.empty((n, words), np.int64), np.empty(words, np.int64)
    lower = 0  # places with a lower total, which leaves out the row itself and its copies
    for place in range(n):
        place_of[line[place]] = place
        if totals[line[place]] > totals[line[lower]]:
            lower = place
        for word in range(words):
            inside = min(lower, block) - 64 * word
            over[place, word] = -1 if inside >= 64 else (1 << max(inside, 0)) - 1
    for j in range(len(orders)):
        for word in range(words):
            no_worse[word] = 0
        added = 0
        for row in orders[j]:
            while added < n and levels[j, orders[j, added]] <= levels[j, row]:
                other = place_of[orders[j, added]]
                if other < block:
                    no_worse[other >> 6] |= 1 << (other & 63)
                added += 1
            place = place_of[row]
            for word in range(words):
                over[place, word] &= no_worse[word]
    return over
