"""A problem without its function: the names, bounds and senses that a stored run keeps."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kneeray._arrays import F64
from kneeray.engine.space import CHOICE, INTEGER, LOG, REAL, Space
from kneeray.problems.variables import Choice, Integer, Label, Real, Variable

_KIND_NAMES = {REAL: "real", LOG: "log", INTEGER: "integer", CHOICE: "choice"}


def _kind(variable: Variable) -> int:
    if isinstance(variable, Real):
        return LOG if variable.log else REAL
    return INTEGER if isinstance(variable, Integer) else CHOICE


def _variable_to_json(name: str, variable: Variable) -> dict[str, Any]:
    entry = {"name": name, "kind": _KIND_NAMES[_kind(variable)]}
    if isinstance(variable, Choice):
        return {**entry, "labels": list(variable.labels)}
    number = int if isinstance(variable, Integer) else float
    return {**entry, "lower": number(variable.lower), "upper": number(variable.upper)}


def _variable_from_json(entry: Mapping[str, Any]) -> Variable:
    if entry["kind"] == "choice":
        return Choice(entry["labels"])
    if entry["kind"] == "integer":
        return Integer(entry["lower"], entry["upper"])
    return Real(entry["lower"], entry["upper"], log=entry["kind"] == "log")


@dataclass(frozen=True)
class Description:
    variables: dict[str, Variable]
    objectives: dict[str, str]  # name -> "min" or "max"
    constraints: tuple[str, ...]

    @cached_property
    def space(self) -> Space:
        variables = self.variables.values()
        return Space(
            np.array([v.lower for v in variables], np.float64),
            np.array([v.upper for v in variables], np.float64),
            np.array([_kind(v) for v in variables], np.int64),
        )

    @cached_property
    def signs(self) -> F64:
        """(M,) factors between the user's objectives and minimised ones, either way."""
        return np.array([1.0 if sense == "min" else -1.0 for sense in self.objectives.values()])

    @property
    def maximize(self) -> tuple[int, ...]:
        return tuple(j for j, sense in enumerate(self.objectives.values()) if sense == "max")

    @property
    def widths(self) -> tuple[int, int, int]:
        """The numbers of variables, objectives and constraints."""
        return len(self.variables), len(self.objectives), len(self.constraints)

    def design(self, row: F64) -> dict[str, Label]:
        """One design by name, with ints for integers and labels for choices."""
        named: dict[str, Label] = {}
        for (name, variable), value in zip(self.variables.items(), row.tolist(), strict=True):
            if isinstance(variable, Choice):
                named[name] = variable.labels[int(value)]
            else:
                named[name] = int(value) if isinstance(variable, Integer) else value
        return named

    def to_json(self) -> dict[str, Any]:
        return {
            "variables": [_variable_to_json(name, v) for name, v in self.variables.items()],
            "objectives": [{"name": n, "sense": sense} for n, sense in self.objectives.items()],
            "constraints": list(self.constraints),
        }

    @staticmethod
    def from_json(document: Mapping[str, Any]) -> "Description":
        return Description(
            {entry["name"]: _variable_from_json(entry) for entry in document["variables"]},
            {entry["name"]: entry["sense"] for entry in document["objectives"]},
            tuple(document["constraints"]),
        )
