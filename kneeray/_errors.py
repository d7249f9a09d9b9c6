"""The errors that kneeray raises, and the checks that many modules share."""

import difflib
from collections.abc import Iterable
from numbers import Integral

MAX_OBJECTIVES = 30
MAX_VARIABLES = 100_000
MAX_POP_SIZE = 20_000
MAX_ISLANDS = 4_096
MAX_SWEEP_RUNS = 1_000_000
MAX_FRONT_ROWS = 5_000_000


class KneerayError(Exception):
    """Base of every error that kneeray raises."""


class InputError(KneerayError, ValueError):
    """A wrong argument, setting or file. The command line exits with 2."""


class RunError(KneerayError, RuntimeError):
    """Work that started could not go on. The command line exits with 1."""


def unknown_name(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a name that is not among `valid`, with the nearest one that is."""
    by_lower = {choice.lower(): choice for choice in valid}
    typed = str(name).lower()
    transposed = [choice for choice in by_lower if sorted(choice) == sorted(typed)]
    nearest = difflib.get_close_matches(typed, transposed or by_lower, n=1, cutoff=0.5)
    if nearest:
        return InputError(f"unknown {kind} {name!r}; did you mean {by_lower[nearest[0]]!r}?")
    choices = list(by_lower.values())
    listed = ", ".join(choices[:20]) + (", ..." if len(choices) > 20 else "")
    hint = f"choose from {listed}" if choices else "there are none"
    return InputError(f"unknown {kind} {name!r}; {hint}")


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """`value` as an int, or an error that names the limit it breaks."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    number = int(value)
    if number < least:
        raise InputError(f"{name} must be at least {least:,}, not {number:,}")
    if most is not None and number > most:
        raise InputError(f"{name} must be at most {most:,}, not {number:,}")
    return number
