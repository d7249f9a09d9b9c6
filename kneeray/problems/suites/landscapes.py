"""Distance functions g: from (n, K) variables to an (n, 1) column that is least on the front."""

import numpy as np

from kneeray._arrays import F64


def row_sum(terms: F64) -> F64:
    total: F64 = np.add.reduce(terms, axis=1, keepdims=True)
    return total


def row_mean(terms: F64) -> F64:
    mean: F64 = row_sum(terms) / terms.shape[1]
    return mean


def largest(z: F64) -> F64:
    peak: F64 = np.abs(z).max(axis=1, keepdims=True)
    return peak


def squares(z: F64) -> F64:
    return row_sum(z * z)


def centred_squares(z: F64) -> F64:
    return squares(z - 0.5)


def centred_ripples(z: F64) -> F64:
    """DTLZ1's function, with 11^K - 1 local fronts in the unit cube."""
    d = z - 0.5
    g: F64 = 100 * (z.shape[1] + row_sum(d * d - np.cos(20 * np.pi * d)))
    return g


def rastrigin(z: F64) -> F64:
    return row_sum(z * z - 10 * np.cos(2 * np.pi * z) + 10)


def dense_rastrigin(z: F64) -> F64:
    """ZDT4's function, whose least value is 1."""
    return 1 + row_sum(z * z - 10 * np.cos(4 * np.pi * z) + 10)


def rosenbrock(z: F64) -> F64:
    head = z[:, :-1]
    return row_sum(100 * (head * head - z[:, 1:]) ** 2 + (head - 1) ** 2)


def griewank(z: F64) -> F64:
    waves: F64 = np.cos(z / np.sqrt(np.arange(1, z.shape[1] + 1))).prod(axis=1, keepdims=True)
    return squares(z) / 4000 - waves + 1


def ackley(z: F64) -> F64:
    funnel = np.exp(-0.2 * np.sqrt(row_mean(z * z)))
    g: F64 = 20 * (1 - funnel) + (np.e - np.exp(row_mean(np.cos(2 * np.pi * z))))
    return g
