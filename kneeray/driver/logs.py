"""What a run adds to epoch by epoch: history, evaluations, migrations and failures."""

import numpy as np
import pyarrow as pa

from kneeray.driver.plan import Plan
from kneeray.driver.snapshot import failures_table, held_table
from kneeray.driver.stage import Failed, Report
from kneeray.engine.population import Population
from kneeray.store import manifest as files
from kneeray.store import run_writer, schema
from kneeray.store.folder import Folder

_SEGMENT_BYTES = 4 * 2**20
_MOST_MIGRATION_ROWS = 200_000


class Logs:
    """Buffers rows for a folder. Without one it keeps only the failures."""

    def __init__(self, plan: Plan, folder: Folder | None) -> None:
        self._plan, self._folder = plan, folder
        self._row_bytes = 8 * (sum(plan.problem._description.widths) + 8)
        self.failures: list[Failed] = []
        self._migrations: list[tuple[int, ...]] = []
        self._history: list[tuple[Population, int, int, int]] = []
        self._evaluated: list[Population] = []
        self._buffered_rows = self._generation = 0

    def add(self, reports: list[Report]) -> None:
        for report in reports:
            self.failures += report.failures
        if self._folder is None:
            return
        generation, period = reports[0].island.generation, self._plan.settings.migrate_every
        if generation % period:  # the end of a run, inside an epoch: an extension replaces it
            self._write_segments(self._folder)
        self._generation = generation
        epoch, evaluations = -(-generation // period), sum(r.island.evaluations for r in reports)
        for report in reports:
            index = report.island.index
            for arrival, source, sent, survived in report.migrations:
                self._migrations.append((arrival // period, arrival, source, index, sent, survived))
            if report.front is not None:
                front = report.island.population.take(report.front)
                self._history.append((front, index, epoch, evaluations))
                self._buffered_rows += len(front) + 4
            self._evaluated += report.evaluated
            self._buffered_rows += sum(map(len, report.evaluated))
        if self._buffered_rows * self._row_bytes >= _SEGMENT_BYTES:
            self._write_segments(self._folder)
        if len(self._migrations) >= _MOST_MIGRATION_ROWS:
            self.flush()

    def _write_segments(self, folder: Folder) -> None:
        plan = self._plan
        if self._history:
            parts, holders, epochs, evaluations = zip(*self._history, strict=True)
            table = held_table(plan, parts, holders, epoch=epochs, evaluations=evaluations)
            run_writer.write_segment(folder, files.HISTORY, self._generation, table)
        if self._evaluated:
            rows = Population.join(self._evaluated)
            rows = rows.take(np.lexsort(rows.birth.T))  # the same order however a run was split
            table = schema.front_table(rows, plan.problem._description, plan.settings.algorithms)
            run_writer.write_segment(folder, files.EVALUATIONS, self._generation, table)
        self._history, self._evaluated, self._buffered_rows = [], [], 0

    def flush(self) -> None:
        if self._folder is None:
            return
        self._write_segments(self._folder)
        if self._migrations:
            columns = list(np.array(self._migrations, np.int64).T)
            table = pa.table(columns, schema=schema.MIGRATIONS)
            run_writer.append_rows(self._folder, files.MIGRATIONS, table)
            self._migrations = []
        if self.failures:
            run_writer.append_rows(self._folder, files.FAILURES, self.failures_table())
            self.failures = []

    def failures_table(self) -> pa.Table:
        """The failures that are not in the folder yet."""
        ordered = sorted(self.failures, key=lambda each: (each.generation, each.island))
        return failures_table(self._plan, ordered)

    def wind_back(self, generation: int, goes_on: bool) -> None:
        """Make the folder's logs end with `generation`, and create any that are missing."""
        folder = self._folder
        if folder is None:
            return
        inside_epoch = goes_on and generation % self._plan.settings.migrate_every > 0
        run_writer.drop_segments(folder, files.HISTORY, generation - inside_epoch)
        run_writer.drop_segments(folder, files.EVALUATIONS, generation)
        run_writer.drop_rows(folder, files.MIGRATIONS, schema.MIGRATIONS, generation)
        run_writer.drop_rows(folder, files.FAILURES, self.failures_table().schema, generation)
