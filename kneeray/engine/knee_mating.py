"""KnEA's choice of parents (Algorithm 2), which KPEA shares."""

import math

import numpy as np

from kneeray._arrays import F64, I64, Mask
from kneeray._jit import kernel
from kneeray.engine.columns import columns_of, every_row, shift_to_origin
from kneeray.engine.dominance import dominates
from kneeray.engine.draws import below, substream


@kernel
def knee_tournament(f: F64, knee: Mask, count: int, key: int, normalize: bool) -> I64:
    """The winners of `count` duels, decided by dominance, then knees, then weighted distance.

    Time: O(M n²). Memory: O(M n).
    """
    n = len(f)
    columns = columns_of(f, every_row(n))
    shift_to_origin(columns, normalize)
    room, scratch = np.empty(n), np.empty(n)
    for row in range(n):
        room[row] = -1.0  # measured only for the rows that need it
    stream, winners = substream(key, np.int64(0)), np.empty(count, np.int64)
    for duel in range(count):
        a = below(stream, 2 * duel, n)
        b = (a + 1 + below(stream, 2 * duel + 1, n - 1)) % n
        if dominates(f[a], f[b]):
            winners[duel] = a
        elif dominates(f[b], f[a]):
            winners[duel] = b
        elif knee[a] != knee[b]:
            winners[duel] = a if knee[a] else b
        else:
            for row in (a, b):
                if room[row] < 0.0:
                    room[row] = weighted_distance(columns, row, scratch)
            winners[duel] = a if room[a] >= room[b] else b  # a tie is random, as a is
    return winners


@kernel
def weighted_distance(columns: F64, row: int, squares: F64) -> float:
    """A member's weighted distance to its three nearest neighbours (eqs. 1-3).

    `columns` has shape (M, n), with n of 4 or more. `squares` is scratch space for n values.
    """
    m, n = columns.shape
    for other in range(n):
        squares[other] = 0.0
    for j in range(0, m - 2, 3):  # three objectives a pass, to store less
        a, b, c = columns[j, row], columns[j + 1, row], columns[j + 2, row]
        for other in range(n):
            squares[other] += (
                (columns[j, other] - a) ** 2
                + (columns[j + 1, other] - b) ** 2
                + (columns[j + 2, other] - c) ** 2
            )
    for j in range(m - m % 3, m):
        here = columns[j, row]
        for other in range(n):
            squares[other] += (columns[j, other] - here) ** 2
    squares[row] = first = second = third = np.inf
    for square in squares:
        if square < third:
            third = max(second, square)
            second = max(first, min(second, square))
            first = min(first, square)
    first, second, third = math.sqrt(first), math.sqrt(second), math.sqrt(third)
    mean = (first + second + third) / 3.0
    # Eq. 3's weights times the product of their divisors, so that one divisor may be zero.
    a, b, c = abs(first - mean), abs(second - mean), abs(third - mean)
    total = b * c + a * c + a * b
    return (b * c * first + a * c * second + a * b * third) / total if total > 0.0 else mean
