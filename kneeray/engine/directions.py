"""Reference directions: points spread over the unit simplex."""

import itertools
import math

import numpy as np

from kneeray._arrays import F64


def lattice_size(n_obj: int, divisions: int) -> int:
    """How many points `simplex_lattice` returns."""
    return math.comb(divisions + n_obj - 1, n_obj - 1)


def simplex_lattice(n_obj: int, divisions: int) -> F64:
    """Every point of the unit simplex whose coordinates are multiples of 1 / `divisions`.

    This is Das and Dennis's design. With 0 divisions it is the simplex's centre.
    """
    if divisions == 0:
        return np.full((1, n_obj), 1.0 / n_obj)
    slots, count = divisions + n_obj - 1, lattice_size(n_obj, divisions)
    choices = itertools.chain.from_iterable(itertools.combinations(range(slots), n_obj - 1))
    bars = np.fromiter(choices, np.int64, count * (n_obj - 1)).reshape(count, n_obj - 1)
    parts: F64 = (np.diff(bars, axis=1, prepend=-1, append=slots) - 1) / divisions
    return parts
