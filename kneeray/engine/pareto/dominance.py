"""Pareto dominance, with all objectives minimised and none NaN.

Rows are lined up by the sum of their objectives, so that dominators come first, and each is
compared with 64 others at a time: first in single precision, which rules out nearly all.
"""

import numpy as np

from kneeray._arrays import F32, F64, I64, Mask
from kneeray._jit import kernel, leaf
from kneeray.engine.kernels.columns import every_row
from kneeray.engine.kernels.lanes import (
    WORD,
    bits_at_most,
    bits_below,
    rounded_bits_at_most,
    trailing_zeros,
)
from kneeray.engine.kernels.sorting import argsort

_BLOCK = 2048  # dominators tried at a time by `non_dominated`, which stay in the CPU's cache
_WORTH_CELLS = 1000  # rivals, with fewer of which sorting the rows costs more than it saves
_LARGEST = 1e300  # so that no sum overflows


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

    Time: O(M n²), and up to O(n² / 64) for each front. Memory: n² / 8 bytes.
    """
    n = len(f)
    line, ahead = _line_up(f)
    columns, rounded = _padded_columns(f, line)
    words = columns.shape[1] // WORD
    over, unplaced = np.empty((n, words), np.int64), np.empty(words, np.int64)
    for word in range(words):
        unplaced[word] = -1
    for place in range(n):
        for word in range((ahead[place] + 63) >> 6):
            over[place, word] = _dominators(columns, rounded, word, f, line[place], place)
    rank, waiting, front = np.empty(n, np.int64), every_row(n), np.empty(n, np.int64)
    left, current = n, 0
    while left > max(n - needed, 0):
        found = kept = 0
        for place in waiting[:left]:
            blocking = 0
            for word in range(((ahead[place] + 63) >> 6) - 1, -1, -1):
                blocking |= over[place, word] & unplaced[word]
                if word & 7 == 7 and blocking:
                    break
            front[found] = waiting[kept] = place
            found += blocking == 0
            kept += blocking != 0
        for place in front[:found]:
            rank[line[place]] = current
            unplaced[place >> 6] ^= 1 << (place & 63)
        left, current = kept, current + 1
    for place in waiting[:left]:
        rank[line[place]] = current
    return rank


def non_dominated(f: F64) -> Mask:
    """Which rows no other dominates. Copies of such a row are all kept.

    Time: O(M n k) for k such rows. Memory: O(M n).
    """
    mask: Mask = _non_dominated(np.ascontiguousarray(f, np.float64))
    return mask


@kernel
def _non_dominated(f: F64) -> Mask:
    line, ahead = _line_up(f)
    mask, start, end = np.empty(len(f), np.bool_), 0, len(f)
    for row in range(len(f)):
        mask[row] = False
    while start < end:
        # The head of the line can be dominated only from within itself, so each pass settles it.
        stop = min(start + _BLOCK, end)
        while stop < end and ahead[stop] == ahead[stop - 1]:
            stop += 1
        columns, rounded = _padded_columns(f, line[start:stop])
        kept, tied_until = stop, start
        for place in range(start, end):
            while tied_until < stop and ahead[tied_until] <= ahead[place]:
                tied_until += 1
            for word in range((tied_until - start + 63) >> 6):
                if _dominators(columns, rounded, word, f, line[place], place - start):
                    break
            else:
                if place < stop:
                    mask[line[place]] = True
                else:
                    line[kept], ahead[kept] = line[place], ahead[place]
                    kept += 1
        start, end = stop, kept
    return mask


def dominated_by(f: F64, others: F64) -> Mask:
    """Which rows of `f` some row of `others` dominates.

    Time: at worst O(M n k). Memory: O(M (n + k)).
    """
    beaten = np.zeros(len(f), np.bool_)
    order = _by_cells(f) if len(others) >= _WORTH_CELLS else np.arange(len(f))
    if len(f):
        # With all signs turned, each of the others is tested against 64 rows at a time.
        turned = np.ascontiguousarray(-f[order])
        corners = np.minimum.reduceat(turned, np.arange(0, len(f), WORD))
        words = _dominating_any(turned, corners, np.ascontiguousarray(-others))
        beaten[order] = np.unpackbits(words.view(np.uint8), count=len(f), bitorder="little")
    return beaten


def _by_cells(f: F64) -> I64:
    """The rows in the order of a k-d tree's leaves, so that each 64 lie in a small box."""
    order = np.arange(len(f))
    for level in range(((len(f) - 1) // WORD).bit_length(), 0, -1):
        values, span = f[order, level % f.shape[1]], WORD << level
        for start in range(0, len(f) - span // 2, span):
            cell = slice(start, start + span)
            order[cell] = order[cell][values[cell].argpartition(span // 2)]
    return order


@kernel
def _dominating_any(f: F64, corners: F64, others: F64) -> I64:
    """A bitset of the rows of `f` that dominate some row of `others`.

    `corners` has the least values of each 64 rows, which rule out most of them at once.
    """
    columns, rounded = _padded_columns(f, every_row(len(f)))
    _, least = _padded_columns(corners, every_row(len(corners)))
    words = np.zeros(len(corners), np.int64)
    for row in range(len(others)):
        for first in range(0, len(corners), WORD):
            near = -1
            for j in range(len(least)):
                near &= rounded_bits_at_most(least, j, first, np.float32(others[row, j]))
            while near:
                word, near = first + trailing_zeros(near), near & (near - 1)
                words[word] |= _dominators(columns, rounded, word, others, row, columns.shape[1])
    return words


@kernel
def _line_up(f: F64) -> tuple[I64, I64]:
    """The rows by rising sum, and for each place how many rows have a sum that is no greater.

    Rounding can make the sums of a row and its dominator equal, but never reverses them.
    """
    n, m = f.shape
    totals, ahead = np.empty(n), np.empty(n, np.int64)
    for row in range(n):
        total = 0.0
        for j in range(m):
            total += max(min(f[row, j], _LARGEST), -_LARGEST)
        totals[row] = total
    line, count, above = argsort(totals), n, np.nan
    for place in range(n - 1, -1, -1):
        count = count if totals[line[place]] == above else place + 1
        ahead[place], above = count, totals[line[place]]
    return line, ahead


@kernel
def _padded_columns(f: F64, rows: I64) -> tuple[F64, F32]:
    """`f[rows].T` in both precisions, filled up to whole words with NaN, which never compares."""
    shape = (f.shape[1], -(-len(rows) // WORD) * WORD)
    columns, rounded = np.empty(shape), np.empty(shape, np.float32)
    for j in range(shape[0]):
        for place in range(shape[1]):
            value = f[np.uint64(rows[place]), j] if place < len(rows) else np.nan
            columns[j, place], rounded[j, place] = value, value
    return columns, rounded


@leaf
def _dominators(columns: F64, rounded: F32, word: int, f: F64, row: int, own_place: int) -> int:
    """A bitset of those of one word's 64 columns that dominate `f[row]`."""
    no_worse, better = ~(int(own_place >> 6 == word) << (own_place & 63)), 0
    for j in range(len(columns)):
        no_worse &= rounded_bits_at_most(rounded, j, word * WORD, np.float32(f[row, j]))
    if no_worse:
        for j in range(len(columns)):
            no_worse &= bits_at_most(columns, j, word * WORD, f[row, j])
        for j in range(len(columns)):
            better |= bits_below(columns, j, word * WORD, f[row, j])
            if not no_worse & ~better:
                break
    return no_worse & better
