"""Flags that several commands share, and the values typed after them."""

import json
import re
from typing import Annotated, Any

import typer

from kneeray._errors import InputError

RunFolder = Annotated[str, typer.Argument(metavar="DIR", help="A run's folder or URI.")]
Workers = Annotated[
    int | None, typer.Option(help="Processes that compute at once. [default: the CPUs granted]")
]
Address = Annotated[str | None, typer.Option(help="A Ray cluster: HOST:PORT, or auto.")]
Local = Annotated[bool, typer.Option("--local", help="Run in this process, without Ray.")]
ProgressFlag = Annotated[bool, typer.Option(help="Show progress on stderr.")]
TimeLimit = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="Start no generation after this: 90, 90s, 30m, 12h, 2d."),
]

_SECONDS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


def seconds(text: str | None) -> float | None:
    if text is None:
        return None
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+)\s*([a-z]*)", text.strip().lower())
    if not match or match[2] not in _SECONDS:
        raise InputError(f"a time is written as 90, 90s, 30m, 12h or 2d, not {text!r}")
    return float(match[1]) * _SECONDS[match[2]]


def assignments(given: list[str] | None) -> dict[str, Any]:
    """NAME=VALUE pairs. A value is a number or JSON if it can be, and text otherwise."""
    values = {}
    for entry in given or ():
        name, equals, text = (part.strip() for part in entry.partition("="))
        if not equals or not name:
            raise InputError(f"--set takes NAME=VALUE, as in knea.knee_rate=0.3, not {entry!r}")
        values[name] = _value(text)
    return values


def _value(text: str) -> Any:
    for read in (json.loads, float):
        try:
            return read(text.lower() if text in ("True", "False") else text)
        except ValueError:
            pass
    return text


def topology(text: str) -> str | list[tuple[int, int]]:
    """A name, or edges such as 0-1,1-2."""
    if not text[:1].isdigit():
        return text
    edges = [re.fullmatch(r"\s*(\d+)\s*(?:->|[-:>])\s*(\d+)\s*", part) for part in text.split(",")]
    if not all(edges):
        raise InputError(f"edges are written SOURCE-DESTINATION, as in 0-1,1-2, not {text!r}")
    return [(int(edge[1]), int(edge[2])) for edge in edges if edge]
