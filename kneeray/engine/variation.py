"""Crossover and mutation for every kind of variable. Children always lie inside the bounds.

Log-scaled variables vary in their logarithm. Integers vary as reals and are rounded. Choices are
exchanged whole and mutate to another label. A pinned variable never changes.
"""

import math

import numpy as np

from kneeray._arrays import F64, I64
from kneeray._jit import kernel
from kneeray.engine.draws import below, bits, substream, uniform
from kneeray.engine.space import CHOICE, INTEGER, LOG, REAL, Space

# Substreams. As literals, each would have `substream` compiled once more.
_CROSSING, _MUTATING, _PICKING = np.int64(-1), np.int64(-2), np.int64(-3)
_DIFFERENCE_WEIGHT = 0.5  # F
_DIFFERENCE_RATE = 0.9  # CR


def vary(
    x: F64, parents: I64, space: Space, key: int, crossover_eta: float, mutation_eta: float
) -> F64:
    """One child per entry of `parents` (rows of `x`), by SBX and polynomial mutation.

    Entries 0 and 1 mate, then 2 and 3, and so on; an odd one out mates with the first.
    Time and memory: O(n D).
    """
    return _vary(x, parents, space.lower, space.upper, space.kind, key, crossover_eta, mutation_eta)


def vary_differential(x: F64, parents: I64, space: Space, key: int, mutation_eta: float) -> F64:
    """One child per entry of `parents`, by DE/rand/1/bin and polynomial mutation.

    Nine in ten of the parent's variables move by half the difference of two random rows of `x`.
    Time and memory: O(n D).
    """
    return _vary_differential(x, parents, space.lower, space.upper, space.kind, key, mutation_eta)


@kernel
def _vary(
    x: F64,
    parents: I64,
    lower: F64,
    upper: F64,
    kind: I64,
    key: int,
    crossover_eta: float,
    mutation_eta: float,
) -> F64:
    count, width = len(parents), x.shape[1]
    children = np.empty((count + count % 2, width))
    crossing, power = substream(key, _CROSSING), 1.0 / (crossover_eta + 1.0)
    crossed = np.empty(width, np.int64)
    for child in range(0, count, 2):
        mother, father = parents[child], parents[(child + 1) % count]
        # Half the variables cross. Listing them first avoids a branch that no CPU can predict.
        listed = 0
        for j in range(width):
            children[child, j], children[child + 1, j] = x[mother, j], x[father, j]
            crossed[listed] = j
            listed += bits(crossing, child * width + j) & 1 & (x[mother, j] != x[father, j])
        for j in crossed[:listed]:
            draw = bits(crossing, (child + 1) * width + j)
            spread = _spread_factor(draw, power)
            a, b = x[mother, j], x[father, j]
            if kind[j] == CHOICE:
                children[child, j], children[child + 1, j] = (a, b) if spread > 0 else (b, a)
                continue
            a, b = _unfold(a, kind[j]), _unfold(b, kind[j])
            middle, offset = 0.5 * a + 0.5 * b, spread * (0.5 * a - 0.5 * b)
            children[child, j] = _fold(middle + offset, kind[j], lower[j], upper[j])
            children[child + 1, j] = _fold(middle - offset, kind[j], lower[j], upper[j])
    _mutate(children, lower, upper, kind, key, mutation_eta)
    return children[:count]


@kernel
def _spread_factor(draw: int, power: float) -> float:
    """SBX's β (Deb and Agrawal 1995), unbounded. A negative one exchanges the children."""
    u = ((draw >> 10) + 1) * 2.0**-53
    return ((draw & 2) - 1) * math.exp(math.log(u) * power * (2 * (draw & 1) - 1))


@kernel
def _vary_differential(
    x: F64, parents: I64, lower: F64, upper: F64, kind: I64, key: int, mutation_eta: float
) -> F64:
    count, width = len(parents), x.shape[1]
    children = np.empty((count, width))
    crossing, picking = substream(key, _CROSSING), substream(key, _PICKING)
    for child in range(count):
        first = below(picking, 3 * child, len(x))
        second = (first + 1 + below(picking, 3 * child + 1, len(x) - 1)) % len(x)
        forced = below(picking, 3 * child + 2, width)
        for j in range(width):
            value, a, b = x[parents[child], j], x[first, j], x[second, j]
            u = uniform(crossing, child * width + j)
            if kind[j] == CHOICE:
                value = a if u < 0.5 else value
            elif a != b and (u < _DIFFERENCE_RATE or j == forced):
                shift = _DIFFERENCE_WEIGHT * (_unfold(a, kind[j]) - _unfold(b, kind[j]))
                value = _fold(_unfold(value, kind[j]) + shift, kind[j], lower[j], upper[j])
            children[child, j] = value
    _mutate(children, lower, upper, kind, key, mutation_eta)
    return children


@kernel
def _mutate(children: F64, lower: F64, upper: F64, kind: I64, key: int, eta: float) -> None:
    """Mutate each of the D free variables of each child with probability 1 / D, in place."""
    free, width = np.empty(len(lower), np.int64), 0
    for j in range(len(lower)):
        free[width] = j
        width += lower[j] < upper[j]
    if width == 0:
        return
    mutating = substream(key, _MUTATING)
    # The gaps between mutations are geometric, so the other variables cost nothing.
    gap_scale = 1.0 / math.log1p(-1.0 / width) if width > 1 else 0.0
    cell, index = -1, np.int64(0)
    while True:
        cell += 1 + int(math.log(1.0 - uniform(mutating, index)) * gap_scale)
        if cell >= len(children) * width:
            return
        child, j = cell // width, free[cell % width]
        u = uniform(mutating, index + 1)
        children[child, j] = _mutant(children[child, j], kind[j], lower[j], upper[j], u, eta)
        index += 2


@kernel
def _mutant(value: float, kind: int, lower: float, upper: float, u: float, eta: float) -> float:
    """Bounded polynomial mutation (Deb and Goyal 1996) for the uniform draw `u`."""
    if kind == CHOICE:
        other = lower + math.floor(u * (upper - lower))
        return other + (other >= value)
    here, low, high = _unfold(value, kind), _unfold(lower, kind), _unfold(upper, kind)
    down = u < 0.5
    if kind == INTEGER and value == (lower if down else upper):
        down, u = not down, 1.0 - u
    tail = 2.0 * (u if down else 1.0 - u)
    behind = ((high - here) if down else (here - low)) / (high - low)
    reach = tail + (1.0 - tail) * behind ** (eta + 1.0)
    move = (1.0 - reach ** (1.0 / (eta + 1.0))) * (high - low)
    if kind == INTEGER:
        move = max(move, 1.0)  # rounding would undo a smaller one
    return _fold(here - move if down else here + move, kind, lower, upper)


@kernel
def _unfold(value: float, kind: int) -> float:
    """A variable on the scale on which it varies."""
    return math.log(value) if kind == LOG else value


@kernel
def _fold(value: float, kind: int, lower: float, upper: float) -> float:
    """The nearest allowed value to a point on the scale of `_unfold`."""
    if kind != REAL:
        value = math.exp(value) if kind == LOG else np.rint(value) + 0.0  # never -0.0
    return min(upper, max(lower, value))
