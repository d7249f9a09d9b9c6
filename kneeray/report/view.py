"""A front, its knees and its outliers, cut down to what a page or a figure can show."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from kneeray._arrays import F64, I64
from kneeray.knees import Knees
from kneeray.knees.cleaning import clean_front
from kneeray.knees.picking import pick_knees
from kneeray.knees.pooling import JointFront
from kneeray.knees.request import Request
from kneeray.knees.sheet import sheet_of_front
from kneeray.report.charts import shortened
from kneeray.tables.fronts import Front, front_of

if TYPE_CHECKING:
    from kneeray.store.run import StoredRun

SOUND, DOMINATED, OUTLIER = 0, 1, 2  # as in assets/model.js
MOST_ROWS = 20_000
_MOST_CELLS, _FEWEST_ROWS = 600_000, 20
_DECADES = 100.0  # the least ratio of an axis's ends at which a log scale may fit
_ROUNDING = 1e-15  # of the largest value: less is a zero, such as cos(π/2) gives
_ROOMIER = 1.6  # it fits if it gives the middle half of the values this many times the room


@dataclass(frozen=True)
class FrontView:
    """What every chart of a front is drawn from.

    Attributes:
        asked: how the knees were picked.
        command: the words of a command that reads the same rows, if they are in files.
        rows: the data rows to show, knees first.
        states: for each of those, SOUND, DOMINATED (or repeated) or OUTLIER.
        sound: all the rows that are neither, shown or not.
        within: all the rows that have every objective, and are within the limits.
    """

    pool: JointFront
    asked: Request
    command: list[str] | None
    knees: Knees
    rows: I64
    states: I64
    sound: I64
    within: I64

    @property
    def front(self) -> Front:
        return self.pool.front

    @property
    def values(self) -> F64:
        return self.front.F[self.rows]

    @cached_property
    def _ends(self) -> F64:
        values = self.front.F[self.sound]
        ends = np.array([values.min(axis=0), values.max(axis=0)])
        return np.where(np.isin(np.arange(len(ends.T)), self.front.maximize), ends[::-1], ends)

    @property
    def best(self) -> F64:
        """Each objective's best value among the sound rows, as `worst` is its worst."""
        return np.asarray(self._ends[0])

    @property
    def worst(self) -> F64:
        return np.asarray(self._ends[1])

    @cached_property
    def digits(self) -> list[int]:
        return [digits_for(best, worst) for best, worst in self._ends.T.tolist()]

    @property
    def logged(self) -> list[int]:
        """The objectives that the knees were picked on the logarithms of."""
        return [self.front.names.index(name) for name in self.knees.log]

    @cached_property
    def log_axes(self) -> list[bool]:
        """For each objective, whether to draw it on a log scale."""
        sound = self.values[self.states == SOUND]
        return [
            j in self.logged or (bool((column > 0).all()) and log_fits(sound[:, j]))
            for j, column in enumerate(self.values.T)
        ]

    def position(self, row: int) -> int:
        return int(np.flatnonzero(self.rows == row)[0])

    def labels(self, most: int = 40) -> list[str]:
        """The objectives' names, each with an arrow in its better direction."""
        return [
            f"{shortened(name, most)} {'↑' if j in self.front.maximize else '↓'}"
            for j, name in enumerate(self.front.names)
        ]


def digits_for(low: float, high: float) -> int:
    """Enough significant digits to tell a thousandth of a range."""
    span = abs(high / 2 - low / 2)
    offset = math.log10(max(abs(low), abs(high)) / 2 / span) if span else 0
    return min(4 + math.ceil(max(offset - 0.01, 0)), 16)


def log_fits(values: F64) -> bool:
    """Whether positive values span decades, and a log axis spreads them better."""
    if len(values) < 8 or not _ROUNDING * values.max() < values.min() <= values.max() / _DECADES:
        return False
    marks = np.sort(values)[[0, len(values) // 4, 3 * len(values) // 4, -1]]
    linear, log = ((c - b) / (d - a) for a, b, c, d in (marks, np.log(marks)))
    return bool(log > max(_ROOMIER * linear, 0.1))


def _sample(rows: I64, count: int) -> I64:
    count = max(count, 0)
    return rows if len(rows) <= count else np.random.default_rng(0).choice(rows, count, False)


def view_of(
    source: JointFront | Front, asked: Request | None = None, command: list[str] | None = None
) -> FrontView:
    pool, asked = (
        source if isinstance(source, JointFront) else JointFront({"": source}),
        asked or Request(),
    )
    front = pool.front
    sheet = sheet_of_front(front)
    knees = pick_knees(sheet, asked)
    none = np.empty(0, np.int64)
    if not knees.points:
        return FrontView(pool, asked, command, knees, none, none, none, none)
    usable = np.flatnonzero(np.isfinite(front.F).all(axis=1) & sheet.within(asked.where))
    kept = usable
    if not front.is_of_run and knees.points < len(usable):
        kept = clean_front(front.F[usable] * sheet.signs, usable, drop_outliers=False).rows
    outliers = np.array(knees.outlier_rows, np.int64)
    picked = [knee.row for knee in knees or [knees.compromise] if knee]
    sound = np.union1d(np.setdiff1d(kept, outliers), picked)
    width = len(front.names) + front.others.num_columns
    most = int(np.clip(_MOST_CELLS // width, _FEWEST_ROWS, MOST_ROWS))
    extremes = sound[np.r_[front.F[sound].argmin(axis=0), front.F[sound].argmax(axis=0)]]
    shown = np.unique(np.r_[picked, extremes, _sample(outliers, most // 10)])
    for rows in (sound, outliers, usable):  # dominated rows get the room that is left
        shown = np.r_[shown, _sample(np.setdiff1d(rows, shown), most - len(shown))]
    rows = np.r_[picked, np.setdiff1d(shown, picked)]
    states = np.select([np.isin(rows, sound), np.isin(rows, outliers)], [SOUND, OUTLIER], DOMINATED)
    return FrontView(pool, asked, command, knees, rows, states, sound, usable)


def view_of_runs(runs: "list[StoredRun]", asked: Request | None = None) -> FrontView:
    paths = [run.path for run in runs if run.path is not None]
    if len(paths) == len(runs):
        pool = JointFront.of(paths, [front_of(run) for run in runs])
        return view_of(pool, asked, knees_command(paths))
    names = (f"{k}: {run._title}, seed {run.seed}" for k, run in enumerate(runs, 1))
    return view_of(JointFront(dict(zip(names, map(front_of, runs), strict=True))), asked)


def knees_command(paths: list[str]) -> list[str]:
    return ["kneeray", "knees", *(f"./{path}" if path[:1] == "-" else path for path in paths)]
