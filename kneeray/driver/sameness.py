"""Whether the problem that a run is resumed with is the one that it began with."""

import logging
import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from kneeray._arrays import F64, I64
from kneeray._errors import InputError
from kneeray.driver.snapshot import Snapshot
from kneeray.evaluation.fingerprint import is_unchanged
from kneeray.evaluation.outcome import Outcome
from kneeray.evaluation.station import LazyModel
from kneeray.problems.calling import takes_seed
from kneeray.problems.description import Description
from kneeray.problems.problem import Problem
from kneeray.store.journal import Journal

_MOST_PROBES, _PROBE_SECONDS = 16, 1.0
_log = logging.getLogger("kneeray")


def check_description(
    manifest: Mapping[str, Any], problem: Problem, source: Mapping[str, Any]
) -> None:
    stored = manifest["problem"]
    if stored.get("builtin") and source.get("builtin") and source != stored:
        raise InputError(f"the problem has changed: the run has {stored}, not {source}")
    before, now = Description.from_json(manifest["description"]), problem._description
    for kind in ("variables", "objectives", "constraints"):
        old, new = before.to_json()[kind], now.to_json()[kind]
        if old != new:
            pairs = [(a, b) for a, b in zip(old, new, strict=False) if a != b]
            was, is_now = pairs[0] if pairs else (len(old), len(new))
            raise InputError(
                f"the problem has changed: its {kind} had {was}, and now have {is_now}. "
                "Start a new run from this one's front with initial="
            )


def _differing(outcome: Outcome, values: F64) -> I64:
    return np.flatnonzero(~np.isclose(outcome.values[0], values, 1e-9, 0, equal_nan=True))


def _gives(outcome: Outcome, values: F64) -> bool:
    return not outcome.failures and not len(_differing(outcome, values))


def _difference(description: Description, values: F64, outcome: Outcome) -> str:
    if outcome.failures:
        return f"the run has values, but it now gives {outcome.failures[0].message}"
    limits = (f"the excess of {name} over its limit" for name in description.constraints)
    j = _differing(outcome, values)[0]
    name, now = [*description.objectives, *limits][j], outcome.values[0, j]
    return f"the run has {values[j]:.12g} for {name}, but it now gives {now:.12g}"


def check_model(
    manifest: Mapping[str, Any], problem: Problem, snapshot: Snapshot, journal: Journal
) -> None:
    """Unless its fingerprint shows that it is unchanged, it must give the stored values."""
    unchanged = is_unchanged(problem, manifest["fingerprint"])
    if unchanged:
        return
    rows, paid = snapshot.evaluated(), journal.beyond(snapshot.islands)
    stored = [*zip(rows.x, np.hstack([rows.f * problem._description.signs, rows.g]), strict=True)]
    stored += zip(paid.x, paid.values, strict=True) if paid else ()
    model, began = LazyModel(problem), time.monotonic()
    seeded = manifest.get("seeds_given") and takes_seed(problem)

    def evaluate(x: F64, seed: int) -> Outcome:
        return model.evaluate(x[None].copy(), np.array([seed]) if seeded else None)[0]

    try:
        for x, values in stored[:: max(len(stored) // _MOST_PROBES, 1)]:
            if not _gives(outcome := evaluate(x, 0), values):
                in_doubt = unchanged is None and not outcome.failures
                if in_doubt and not _gives(evaluate(x, 1), outcome.values[0]):
                    _log.warning("the model is noisy, so a change in it would not be noticed")
                    return
                raise InputError(
                    f"the problem has changed: for {problem._description.design(x)!s:.500} "
                    f"{_difference(problem._description, values, outcome)}. Start a new run with "
                    "initial=, or insist with trust_problem=True (--trust-problem)"
                )
            if time.monotonic() - began > _PROBE_SECONDS:
                break
    finally:
        model.close()
    if stored and unchanged is False:
        _log.warning("the problem's code or data has changed, but it gives the stored values")
