"""The kernels behind adaptive variation, leniency, archives and focus, against plain NumPy."""

import numpy as np
import pytest

from kneeray.engine import focus, leniency
from kneeray.engine.pareto import archive
from kneeray.engine.pareto.dominance import dominated_by, non_dominated
from kneeray.engine.pareto.thinning import thin
from kneeray.engine.population import Population
from kneeray.engine.protocol import Step
from kneeray.engine.selection import shortlist
from kneeray.engine.space import CHOICE, INTEGER, LOG, PERMUTATION, REAL, Space
from kneeray.engine.variation import credit, moves, novelty
from kneeray.engine.variation.adaptive import CANDIDATES, AdaptiveVariation

seeds = pytest.mark.parametrize("seed", range(4))
CUBE = Space(np.zeros(3), np.ones(3), np.full(3, REAL))


def with_ties(rng, *shape):
    return rng.integers(6, size=shape).astype(float)


def rows_of(f, g=None, x=None):
    g = np.empty((len(f), 0)) if g is None else g
    return Population(f if x is None else x, f, g, np.zeros((len(f), 2), np.int64))


@seeds
@pytest.mark.parametrize("n", [0, 1, 64, 150])
def test_dominated_by(seed, n):
    rng = np.random.default_rng(seed)
    f, others = with_ties(rng, n, 3), 1 + with_ties(rng, 9, 3)
    plain = ((others <= f[:, None]).all(axis=2) & (others < f[:, None]).any(axis=2)).any(axis=1)
    np.testing.assert_array_equal(dominated_by(f, others), plain)


@pytest.mark.parametrize(("n", "n_obj"), [(0, 3), (64, 2), (65, 5), (192, 3), (4500, 6)])
def test_dominated_by_many_rivals(n, n_obj):
    rng = np.random.default_rng(n)
    f, others = (np.round(rng.dirichlet(np.ones(n_obj), k), 2) for k in (n, 1100))
    others[:, 0] += 0.01 * rng.integers(0, 3, len(others))
    others[: n // 16] = f[: n // 16]  # copies beat nothing
    f[-n // 4 :, 1] += 1e-12  # which single precision cannot see
    others[-(n // 8) - 1 :][: n // 8] = np.round(f[n - n // 8 :], 2)
    plain = [((others <= row).all(axis=1) & (others < row).any(axis=1)).any() for row in f]
    assert n == 0 or 0 < sum(plain) < n
    np.testing.assert_array_equal(dominated_by(f, others), np.array(plain, bool))


@seeds
def test_nearest(seed):
    z, near = with_ties(np.random.default_rng(seed), 2, 40), np.empty(10, np.int64)
    moves.nearest(z, 7, near, np.empty(40))
    order = np.argsort(((z - z[:, [7]]) ** 2).sum(axis=0), kind="stable")
    np.testing.assert_array_equal(near, order[order != 7][:10])


@seeds
def test_gains(seed):
    rng = np.random.default_rng(seed)
    f, kept = with_ties(rng, 40, 3), rng.permutation(40)[:30]
    f[10:] -= 1
    excess = np.where(np.arange(40) % 4 == 3, 1 + with_ties(rng, 40), 0.0)
    unit, plain = np.ptp(f[:10][excess[:10] == 0], axis=0), np.zeros(25)
    for row in kept[(kept >= 10) & (kept < 35)]:
        ahead = (f[:10] - f[row]) / unit * (excess[row] == 0)
        less = excess[:10] > excess[row]
        lead = np.where(less, 1 - excess[row] / np.maximum(excess[:10], 1), ahead.max(1).clip(0))
        dominates = ((lead > 0) & (less | (ahead >= 0).all(axis=1))).any()
        plain[row - 10] = min(lead.min(), 1) / (1 if dominates else 8)
    assert plain.any()
    np.testing.assert_allclose(credit.gains(f, excess, 10, 25, kept), plain)


def test_chances_follow_the_recent_gains():
    least, before = np.array([0.1, 0.0, 0.2]), np.array([[1.0, 5.0, 0.0], [8.0, 8.0, 8.0]])
    record = credit.credited(before, np.array([2, -1, 2, 0]), np.array([0.5, 9.0, 1.5]))
    np.testing.assert_allclose(record, before * np.exp(-4 / 300) + [[0, 0, 2], [1, 0, 2]])
    merit = (record[0] / (record[1] + 1)) ** 2 * [1, 0, 1]
    np.testing.assert_allclose(credit.chances(record, least), least + 0.7 * merit / merit.sum())


def moved(kind, x, count=2000):
    children, box = np.zeros((count, 3)), np.array([[-50.0] * 3, [50.0] * 3])
    parents, kinds = np.zeros(count, np.int64), np.full(count, kind)
    moves.move(children, x, np.ascontiguousarray(x.T), parents, kinds, box, np.arange(3), 1)
    return children - x[0]


def test_each_move_is_what_it_says():
    along = np.random.default_rng(0).permutation(30)[:, None] * 0.1
    x = along * [1.0, -2.0, 0.5]
    for kind in (moves.DIFFERENCE, moves.NEIGHBOURS):  # on a line, differences stay on it
        np.testing.assert_allclose(np.cross(moved(kind, x), [1.0, -2.0, 0.5]), 0, atol=1e-12)
    assert abs(moved(moves.NEIGHBOURS, x)).max() <= 0.9 * 2 < abs(moved(moves.DIFFERENCE, x)).max()
    assert ((moved(moves.NUDGE, x) != 0).sum(axis=1) == 1).all()
    steps = moved(moves.GAUSSIAN, x)
    lengths = np.linalg.norm(steps, axis=1, keepdims=True)
    np.testing.assert_allclose(np.cov((steps / lengths).T), np.eye(3) / 3, atol=0.03)
    assert np.ptp(np.log10(np.quantile(lengths, [0.1, 0.9]))) == pytest.approx(1.85, abs=0.2)


@seeds
def test_children_are_valid_for_every_kind_of_variable(seed):
    kind = np.array([REAL, REAL, LOG, INTEGER, INTEGER, CHOICE, *[PERMUTATION] * 4])
    lower, upper = [-1, 0.3, 1e-3, 0, 0, 0, *[0] * 4], [1, 0.3, 1e3, 1, 20, 4, *[3] * 4]
    space = Space(np.array(lower, float), np.array(upper, float), kind, {}, (slice(6, 10),))
    rng = np.random.default_rng(seed)
    population = rows_of(with_ties(rng, 12, 2), x=space.sample(12, rng))
    offered, step = rng.integers(12, size=CANDIDATES * 501), Step(space, 12, 1, 9, seed, 501)
    x, parents, made_by = AdaptiveVariation(100.0, 10.0).breed({}, population, offered, False, step)
    assert x.shape == (501, 10) and not space.invalid(x).any()
    assert set(made_by) == set(range(5))
    moved_on = made_by != moves.SBX
    np.testing.assert_array_equal(x[moved_on, 5:], population.x[parents[moved_on], 5:])
    assert (parents == offered.reshape(CANDIDATES, -1)).any(axis=0).all()


def test_novelty_is_a_set_that_islands_divide():
    rng, memory, seen = np.random.default_rng(0), {}, set()
    grid = Space(np.full(3, -10.0), np.full(3, 10.0), np.full(3, INTEGER))
    for _ in range(60):
        x = grid.sample(50, rng) * rng.choice([-1.0, 1.0])  # and so some -0.0
        first = {}
        for row, design in enumerate(map(tuple, x)):
            if design not in seen:
                first.setdefault(design, row)
        assert novelty.novel(memory, x, x, grid, (0, 1)).tolist() == list(first.values())
        shares = [novelty.novel(memory, x, x, grid, (k, 3)) for k in range(3)]
        assert sorted(np.concatenate(shares)) == list(first.values())
        memory, seen = novelty.remember(memory, x), seen | set(first)
    real = CUBE.sample(30, rng)
    assert len(novelty.novel({}, real, real[::-1].copy(), CUBE, (1, 3))) == 30


@pytest.mark.parametrize("kind", ["strict", "shrinking", "ignoring"])
def test_leniency_ends_strict_whatever_the_units(kind):
    rng = np.random.default_rng(0)
    f, g = rng.random((200, 2)), rng.normal(size=(200, 2))
    f[0], g[0] = np.nan, 1e-9

    def admitted(g):
        memory, counts = {}, []
        for generation in range(101):
            step = Step(CUBE, 50, generation, 100, 0)
            excess, memory = leniency.excess(rows_of(f, g), kind, memory, step)
            assert excess[0] > 0
            counts.append(int((excess == 0).sum()))
        return counts

    counts, feasible = admitted(g), int((g <= 0).all(axis=1).sum())
    assert counts == admitted(g * [2.0**30, 2.0**-30]) == sorted(counts, reverse=True)
    assert counts[80] == feasible
    assert (counts[5] > feasible, counts[25] == 199) == (kind != "strict", kind == "ignoring")


@seeds
@pytest.mark.parametrize("n_obj", [2, 3, 6])
def test_archives_keep_the_best_of_each_objective_and_nothing_beaten(seed, n_obj):
    rng = np.random.default_rng(seed)
    f = rng.dirichlet(np.ones(n_obj), 1500) * rng.uniform(1, 1.05, (1500, 1))
    held, memory = rows_of(f[:0]), {}
    for part in np.split(f, 10):
        held, memory = archive.prune(held.then(rows_of(part)), 20, memory)
    front = archive.unbeaten(held, [memory, {}]).f
    np.testing.assert_array_equal(front.min(axis=0), f.min(axis=0))
    assert len(front) >= 15 and not dominated_by(front, f).any()
    whole = f[non_dominated(f)]
    np.testing.assert_array_equal(whole[thin(whole, n_obj, [5])].min(axis=0), f.min(axis=0))


def test_the_best_known_designs_are_whole_fronts_and_then_the_least_violating():
    f = np.array([[2, 2], [0, 1], [np.nan, np.nan], [1, 0], [0, 0], [1, 1]], float)
    rows = rows_of(f, np.array([[0], [0], [1], [0], [2], [0]], float), np.arange(6.0)[:, None])
    assert shortlist(rows, 5).x.ravel().tolist() == [1, 3, 5, 0, 2]
    assert shortlist(rows, 3).x.ravel().tolist() == [1, 3, 5]


def test_focus_draws_the_bottoms_of_the_bulges():
    t = np.linspace(0, 1, 201)
    f = np.column_stack([t, 1 - t]) - 0.03 * np.sin(3 * np.pi * t)[:, None] ** 2
    drawn = t[focus.near_knees(f * [1, 1000], 500, np.random.default_rng(0))]
    apart = abs(drawn[:, None] - [1 / 6, 1 / 2, 5 / 6])
    assert np.mean(apart.min(axis=1) < 0.03) > 0.4  # 0.18 by chance
    assert set(apart.argmin(axis=1)) == {0, 1, 2}
    assert focus.near_knees(f[:1], 3, np.random.default_rng(0)).tolist() == [0, 0, 0]
