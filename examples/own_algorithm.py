"""An algorithm of your own, as an island beside the built-in ones.

python examples/own_algorithm.py
kneeray run dtlz2 --islands knea,examples/own_algorithm.py:Isolation
"""

import numpy as np

import kneeray as kr


class Isolation:
    """Keeps the members that fewest others dominate, and among equals the most isolated."""

    name = "isolation"

    def __init__(self, tournament=2):
        self.tournament = tournament

    def tell(self, pool, state, step):
        f = pool.f / (np.ptp(pool.f, axis=0) + 1e-12)
        lead = f[:, None] - f[None]
        dominators = ((lead >= 0).all(axis=2) & (lead > 0).any(axis=2)).sum(axis=1)
        gaps = np.sort(np.linalg.norm(lead, axis=2), axis=1)[:, 1]
        keep = np.lexsort((-gaps, dominators))[: step.size]
        return keep, {"dominators": dominators[keep]}

    def ask(self, population, state, step):
        entrants = step.rng.integers(len(population), size=(step.size, self.tournament))
        winners = state["dominators"][entrants].argmin(axis=1)
        return step.vary(population.x, entrants[np.arange(step.size), winners])


if __name__ == "__main__":
    islands = ["knea", kr.Island(Isolation, tournament=3)]
    print(kr.optimize("dtlz2", islands=islands, pop_size=40, generations=30, seed=1))
