"""One NumPy objective, and a way to run each library on it. Each returns its last objectives."""

import numpy as np

import kneeray as kr

DISTANCE_VARIABLES = 10
_LAYERS = {3: (12,), 5: (6,), 10: (3, 2)}  # NSGA-III's lattices for 91, 210 and 275 directions


def dtlz2(x, n_obj):
    radius = 1 + ((x[:, n_obj - 1 :] - 0.5) ** 2).sum(axis=1, keepdims=True)
    angles = x[:, : n_obj - 1] * (np.pi / 2)
    f = np.ones((len(x), n_obj))
    np.cumprod(np.cos(angles), axis=1, out=f[:, 1:])
    f[:, :-1] *= np.sin(angles)
    return f * radius


def width(n_obj):
    return n_obj - 1 + DISTANCE_VARIABLES


def own_problem(n_obj, n_var=None):
    bounds = [(0, 1)] * (n_var or width(n_obj))
    return kr.Problem(lambda x: dtlz2(x, n_obj), bounds, objectives=n_obj, vectorized=True)


def run_kneeray(algorithm, n_obj, size, generations, seed):
    problem = own_problem(n_obj)
    return kr.optimize(problem, algorithm, pop_size=size, generations=generations, seed=seed).F


def run_pymoors(n_obj, size, generations, seed):
    import pymoors

    # No duplicate removal, which is its quickest setting. It has no polynomial mutation.
    algorithm = pymoors.Nsga2(
        sampler=pymoors.RandomSamplingFloat(min=0.0, max=1.0),
        crossover=pymoors.SimulatedBinaryCrossover(distribution_index=20),
        mutation=pymoors.GaussianMutation(gene_mutation_rate=1 / width(n_obj), sigma=0.1),
        fitness_fn=lambda x: dtlz2(x, n_obj),
        constraints_fn=pymoors.Constraints(lower_bound=0.0, upper_bound=1.0),
        num_vars=width(n_obj),
        population_size=size,
        num_offsprings=size,
        num_iterations=generations,
        verbose=False,
        seed=seed,
    )
    algorithm.run()
    return np.asarray(algorithm.population.fitness)


class _PygmoProblem:
    def __init__(self, n_obj):
        self.n_obj = n_obj

    def fitness(self, x):
        return dtlz2(x[None], self.n_obj)[0]

    def batch_fitness(self, flat):
        return dtlz2(flat.reshape(-1, width(self.n_obj)), self.n_obj).ravel()

    def get_bounds(self):
        return [0.0] * width(self.n_obj), [1.0] * width(self.n_obj)

    def get_nobj(self):
        return self.n_obj


def run_pygmo(n_obj, size, generations, seed):
    import pygmo

    batches = pygmo.bfe(pygmo.member_bfe())
    nsga2 = pygmo.nsga2(gen=generations, eta_c=20, m=1 / width(n_obj), eta_m=20, seed=seed)
    nsga2.set_bfe(batches)
    population = pygmo.population(_PygmoProblem(n_obj), size, b=batches, seed=seed)
    return pygmo.algorithm(nsga2).evolve(population).get_f()


def run_pymoo(n_obj, size, generations, seed):
    from pymoo.algorithms.moo.nsga3 import NSGA3
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize
    from pymoo.util.ref_dirs import get_reference_directions

    class Dtlz2(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = dtlz2(x, n_obj)

    layers = [
        get_reference_directions("das-dennis", n_obj, n_partitions=parts, scaling=0.5**depth)
        for depth, parts in enumerate(_LAYERS[n_obj])
    ]
    problem = Dtlz2(n_var=width(n_obj), n_obj=n_obj, xl=0.0, xu=1.0)
    stop = ("n_gen", generations + 1)  # pymoo counts the first population
    return minimize(problem, NSGA3(np.vstack(layers), size), stop, seed=seed).pop.get("F")
