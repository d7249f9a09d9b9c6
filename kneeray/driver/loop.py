"""The run loop: give orders, hear the hosts, settle each mark, and save however the run ends."""

import contextlib
import logging
import math
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from kneeray import _signals
from kneeray._arrays import F64
from kneeray._errors import InputError, KneerayError, RunError
from kneeray.driver import stopping
from kneeray.driver.cluster import OnRay
from kneeray.driver.hosting.messages import Assignment, EpochLog, Orders, Report, Tally
from kneeray.driver.pace import Pace
from kneeray.driver.placing import InProcess, Site
from kneeray.driver.plan import Plan
from kneeray.driver.progress import progress
from kneeray.driver.recording import Recorder
from kneeray.driver.sitting import Sitting
from kneeray.driver.snapshot import Snapshot
from kneeray.driver.warming import compiling_ahead
from kneeray.engine.paid import Paid
from kneeray.evaluation.outcome import Failure
from kneeray.evaluation.shipping import pack
from kneeray.evaluation.station import Station
from kneeray.result import Result
from kneeray.store.folder import StorageError


class Run:
    def __init__(
        self, plan: Plan, snapshot: Snapshot, recorder: Recorder, sitting: Sitting
    ) -> None:
        if plan.problem.fn is None:
            raise InputError("this problem has no function: give it one, or use kneeray.Optimizer")
        self._plan, self._recorder, self._sitting = plan, recorder, sitting
        recorder.snapshot = self._snapshot = snapshot  # the last mark that all islands have reached
        self._budget = plan.budget(snapshot.generation, snapshot.allotted)
        final = min(self._budget.final, snapshot.stop[0] if snapshot.stop else math.inf)
        self._in_process = sitting.placement.is_in_process(plan.jobs)
        self._may_run_out = plan.may_run_out(self._budget.allotted(self._budget.final))
        watched = bool(sitting.callback or plan.settings.patience or self._may_run_out)
        self._pace = Pace(plan, snapshot.generation, int(final), watched, not self._in_process)
        self._reports: dict[int, list[Report]] = defaultdict(list)
        self._tallies: dict[range, Tally] = {}  # each host's last
        # Marks that are not recorded yet, since an outage may have begun on these islands.
        self._in_doubt: list[tuple[Snapshot, list[list[EpochLog]], set[int]]] = []
        self._good = recorder.good_design(snapshot)
        self._orders = Orders(self._pace.marks, self._good)
        self._done = snapshot.evaluations
        self._out_of_time = self._warned = self._is_broken = False

    @property
    def has_work(self) -> bool:
        return not self._pace.finished

    @property
    def reached(self) -> int:
        return self._pace.reached

    def execute(self, when_placed: Callable[[], None] | None = None, new: bool = False) -> Result:
        """Run to the end. `when_placed` is called once there is somewhere to run."""
        recorder = self._recorder
        try:
            with contextlib.ExitStack() as stack:
                try:
                    if self.has_work:
                        self._go(stack, when_placed)
                except BaseException as error:
                    self._save_after(error, new)  # before Ray stops: Slurm's grace time is short
                    raise
                self._record_marks()
                return recorder.save(self._snapshot, "finished", ended_by=self._ending())
        except StorageError as error:
            if recorder.lock is None:
                raise
            raise StorageError(f"{error}. What was saved before is intact: resume it") from None
        finally:
            recorder.release()

    def _ending(self) -> str:
        generation, stop = self._snapshot.generation, self._snapshot.stop
        if generation >= self._budget.final:
            return "budget"
        return stop[1] if stop and generation >= stop[0] else "time_limit"

    def _save_after(self, error: BaseException, new: bool) -> None:
        recorder = self._recorder
        if isinstance(error, StorageError):
            return
        never_began = not recorder.usage.evaluations or isinstance(error, InputError)
        if new and isinstance(error, KneerayError) and never_began and self._good is None:
            recorder.discard()
            return
        ending: dict[str, Any] = {"error": str(error)} if isinstance(error, Exception) else {}
        if not self._is_broken and self._good is not None and isinstance(error, Exception):
            self._record_marks()
        recorder.counts_failures = not self._is_broken
        if self._is_broken and self._good is None:
            ending["false_starts"] = recorder.false_starts + 1
        result = recorder.save(recorder.snapshot, "failed" if ending else "interrupted", **ending)
        with contextlib.suppress(AttributeError):  # for a run with no folder, the only way to it
            error.result = result  # type: ignore[attr-defined]

    def _go(self, stack: contextlib.ExitStack, when_placed: Callable[[], None] | None) -> None:
        recorder, pace, began = self._recorder, self._pace, time.monotonic()
        stack.enter_context(compiling_ahead(self._plan))
        total = self._budget.allotted(pace.final)
        with progress(self._sitting.progress, "evaluations", self._done, total) as show:
            site = self._site(stack)
            if when_placed:
                when_placed()
            try:
                with recorder.keeping_up():
                    while not pace.finished:
                        if time.monotonic() - began > self._sitting.time_limit:
                            self._wind_down()
                        if not pace.finished:
                            site.step(self._orders)
                        recorder.usage.workers = max(recorder.usage.workers, site.workers)
                        self._check_the_start()
                        if not pace.finished:
                            recorder.save_if_due()
                        show(self._done, **recorder.progress(show.is_shown))
                show(self._done, front=0)  # its last count is out of date, and the result has it
            except BaseException:
                site.salvage()
                raise

    def _site(self, stack: contextlib.ExitStack) -> Site:
        plan, problem = self._plan, self._plan.problem
        if self._in_process:
            return stack.enter_context(contextlib.closing(InProcess(plan, self)))
        # Before Ray starts, so that what cannot travel is refused at once.
        station, search = Station(pack(problem)), pack(plan.search)
        placement, events = self._sitting.placement, self._recorder.event
        crew = stack.enter_context(placement.crew(station, events, problem.cpus, problem.gpus))
        return OnRay(plan, search, crew, self)

    # What a site asks of the run.

    def assignments(self, blocks: list[range]) -> list[Assignment]:
        self._reports.clear()
        self._tallies.clear()
        islands, self._done = self._snapshot.islands, self._snapshot.evaluations
        paid = self._recorder.start_again(islands)
        keeps_files, starts = self._recorder.folder is not None, self._recorder.false_starts
        routine = self._plan.routine(self._budget, keeps_files, leniency=4.0**starts)
        return [
            Assignment(
                routine,
                islands[block.start : block.stop],
                paid
                and paid.take((paid.place[:, 0] >= block.start) & (paid.place[:, 0] < block.stop)),
                self._plan.known_cost,
            )
            for block in blocks
        ]

    def hear(self, message: Any) -> None:
        if isinstance(message, Tally):
            self._count(message)
        elif isinstance(message, Paid):
            self._recorder.note(message)
        elif isinstance(message, Report):
            generation = message.island.generation
            self._reports[generation].append(message)
            if len(self._reports[generation]) == len(self._snapshot.islands):
                self._settle(sorted(self._reports.pop(generation), key=lambda r: r.island.index))

    def _count(self, tally: Tally) -> None:
        self._tallies[tally.islands] = tally
        self._done += tally.designs + tally.recalled
        self._recorder.usage.add(tally)
        self._recorder.note(tally.paid, tally.failed)
        if tally.good is not None:
            if not tally.in_doubt:
                for _, _, doubters in self._in_doubt:
                    doubters.difference_update(tally.islands)
                self._record_marks(only_sure=True)
            if self._good is None:
                self._good = tally.good
                self._orders = replace(self._orders, good=tally.good)
        if self._good is not None and self._recorder.first_failure and not self._warned:
            self._warned = True
            message = self._recorder.first_failure.failure.message
            logging.getLogger("kneeray").warning(
                "a design failed, and the run goes on: %s", message
            )
        if tally.outage is not None:
            self._is_broken = True
            raise RunError(
                "the model has stopped working: design after design failed, and so did one that "
                "succeeded before. Those failures do not count against the budget, so resume the "
                f"run once the cause is mended. The design was {self._describe(*tally.outage)}"
            )

    def _all_hosts(self, condition: Callable[[Tally], bool]) -> bool:
        agreeing = sum(len(islands) for islands, tally in self._tallies.items() if condition(tally))
        return agreeing == len(self._snapshot.islands)

    def _check_the_start(self) -> None:
        first = self._recorder.first_failure
        if self._good is not None or first is None:
            return
        if self._pace.finished or (
            any(tally.gave_up for tally in self._tallies.values())
            and self._all_hosts(lambda tally: tally.idle)
        ):
            self._is_broken = True
            error = InputError if first.failure.cause == "malformed" else RunError
            raise error(
                f"all {self._recorder.usage.evaluations:,} designs that were tried failed. If that "
                "is to be expected, resume the run, which then tries more. The first was "
                f"{self._describe(first.x, first.failure)}"
            )

    def _describe(self, x: F64, failure: Failure) -> str:
        design = self._plan.problem._description.design(x)
        return f"{design!s:.2000}:\n{failure.traceback or failure.message}"

    def _wind_down(self) -> None:
        """Time is up. Find the last generation that any island has begun, and end with that."""
        if self._out_of_time:
            return
        if not self._orders.hold:
            self._orders = replace(self._orders, hold=True)
        elif self._all_hosts(lambda tally: tally.held_at is not None):
            self._out_of_time = True
            self._pace.stop_at(max(tally.held_at or 0 for tally in self._tallies.values()))
            self._orders = Orders(self._pace.marks, self._good)

    def _settle(self, reports: list[Report]) -> None:
        """All islands have reached a mark: record it, and decide whether to go on."""
        before, islands, pace = self._snapshot, [report.island for report in reports], self._pace
        generation = islands[0].generation
        epochs = [list(logs) for logs in zip(*(report.epochs for report in reports), strict=True)]
        after = replace(before, islands=islands, allotted=self._budget.allotted(generation))
        after.failures += sum(len(log.failures) for logs in epochs for log in logs)
        pace.reach(generation, len(self._tallies))
        self._snapshot = after
        self._in_doubt.append((after, epochs, {r.island.index for r in reports if r.in_doubt}))
        reason = self._reason_to_stop(before, after)
        with self._recorder.pausing():  # a checkpoint must have the decision
            self._record_marks(only_sure=True)
            try:
                if self._callback_stops():
                    reason = "callback"
            finally:
                if (
                    reason
                    and not after.stop
                    and generation % self._plan.settings.migrate_every == 0
                ):
                    after.stop = (pace.stop_soon(), reason)
        pace.top_up()
        self._orders = replace(self._orders, marks=pace.marks)

    def _record_marks(self, only_sure: bool = False) -> None:
        """A mark that is beyond doubt vouches for those before it."""
        sure = [n for n, mark in enumerate(self._in_doubt, 1) if not (only_sure and mark[2])]
        for _ in range(max(sure, default=0)):
            self._recorder.record(*self._in_doubt.pop(0)[:2])

    def _reason_to_stop(self, before: Snapshot, after: Snapshot) -> str | None:
        settings = self._plan.settings
        if after.generation % settings.migrate_every:
            return None
        if self._may_run_out:
            designs = self._plan.search.space.count_designs()
            seen_all = all(len(i.seen) >= designs and not len(i.under_way) for i in after.islands)
            if seen_all or after.evaluations == before.evaluations:
                return "exhausted"
        if settings.patience is not None and len(rows := after.rows()):
            after.best = stopping.track(before.best, rows, after.generation)
            if after.generation - after.best.generation >= settings.patience:
                return "patience"
        return None

    def _callback_stops(self) -> bool:
        if self._sitting.callback is None or self._good is None:
            return False
        with _signals.allowed():
            answer = self._sitting.callback(self._recorder.so_far(self._snapshot))
        return isinstance(answer, bool | np.bool_) and bool(answer)
