"""What LBD-MOEA and KD-MOEA share: all but the sort that comes before knee dominance."""

import functools
from abc import abstractmethod

import numpy as np
from pydantic import Field

from kneeray._arrays import F64, I64
from kneeray.engine.algorithms.base import BuiltIn
from kneeray.engine.directions import lattice_size, nearest_directions, two_layers, unit_columns
from kneeray.engine.dominance import non_dominated
from kneeray.engine.extent import bounding_box, nearest_to_axes, reach
from kneeray.engine.knee_dominance import local_knee_fronts
from kneeray.engine.population import Population
from kneeray.engine.protocol import State, Step
from kneeray.engine.ranked import crowding_distances, split_at_critical_front, tournament
from kneeray.engine.sorting import argsort

_EPSILON = 1e-5  # Eq. 6
_UPDATE_EVERY = 10
_INNER_DIVISIONS = {2: 5, 3: 3, 4: 3, 8: 3}  # H2, where it is not 2; H1 is 1


class KneeDominated(BuiltIn):
    """Selection by fronts, with the critical one cut by knee dominance within subregions."""

    tau: float = Field(0.5, gt=0, le=1, description="width of the cone that a design dominates")
    update_vectors: bool = Field(True, description="move the reference vectors that go unused")
    literal: bool = Field(False, description="the paper's extremes, and an update every generation")

    @abstractmethod
    def _fronts(self, z: F64, region: I64, needed: int) -> I64:
        """Each row's front, of which only those that hold the best `needed` rows must be right."""

    def _knee_fronts(self, z: F64, region: I64, far: F64) -> I64:
        return local_knee_fronts(z, region, far, self.tau)

    def ask(self, population: Population, state: State, step: Step) -> F64:
        return self.breed(population.x, tournament(state["standing"], step.size, step.key), step)

    def tell(self, pool: Population, state: State, step: Step) -> tuple[I64, State]:
        box = bounding_box(pool.f, state["box"] if state and not self.literal else pool.f[:0])
        z, far = self._frame(pool.f, box)
        rays = state["rays"] if state else _first_rays(z.shape[1], step.size)
        region, _ = nearest_directions(z, rays)

        rank = self._fronts(z, region, step.size)
        keep, critical = split_at_critical_front(rank, step.size)
        standing = rank.astype(np.float64)
        if len(keep) < step.size:  # Algorithm 3
            contenders = z.take(critical, 0)
            level = self._knee_fronts(contenders, region.take(critical), far)
            standing[critical] += level
            sure, tied = split_at_critical_front(level, step.size - len(keep))
            roomiest = tied[argsort(-crowding_distances(contenders, tied))]
            keep = np.concatenate([keep, critical[sure], critical[roomiest]])[: step.size]

        if self.update_vectors and (self.literal or step.generation % _UPDATE_EVERY == 0):
            rays = _updated_rays(rays, z, region, step.rng)
        return keep, {"box": box, "rays": rays, "standing": standing.take(keep)}

    def _frame(self, f: F64, box: F64) -> tuple[F64, F64]:
        """The rows and the far corner of Eq. 6, measured from its ideal point."""
        z, far = f - box[0], box[1] - box[0]
        if self.normalize:
            span = reach(f[non_dominated(f)], box)
            z, far = z / span, far / span
        if self.literal:
            low, high = bounding_box(z[nearest_to_axes(z)], z[:0])
            z, far = z - low, high - low
        return z + _EPSILON, far + 2 * _EPSILON


@functools.lru_cache(maxsize=16)
def _first_rays(n_obj: int, size: int) -> F64:
    """The axes and an inner lattice (Eq. 7), coarser if the vectors outnumber the population."""
    inner = _INNER_DIVISIONS.get(n_obj, 2)
    while inner and n_obj + lattice_size(n_obj, inner) > size:
        inner -= 1
    return unit_columns(two_layers(n_obj, 1, inner))


def _updated_rays(rays: F64, z: F64, region: I64, rng: np.random.Generator) -> F64:
    """Section III-G: a vector with no member is drawn anew, and one with one member aims at it."""
    members = np.bincount(region, minlength=rays.shape[1])
    empty, alone = members == 0, members[region] == 1
    updated = rays.copy()
    updated[:, empty] = unit_columns(1.0 - rng.random((int(empty.sum()), len(rays))))
    updated[:, region[alone]] = unit_columns(np.maximum(z[alone], _EPSILON))
    return updated
