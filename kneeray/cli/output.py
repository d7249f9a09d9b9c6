"""Printing: results to stdout, messages to stderr, and users' text never read as markup."""

import json
import math
import sys
from collections.abc import Iterable, Sequence
from typing import Annotated, Any

import typer

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]


def plain(text: object) -> str:
    """Text with its control characters spelled out, so that it cannot drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(text))


def show(text: object = "") -> None:
    print(plain(text))


def say(message: object) -> None:
    print(plain(message), file=sys.stderr, flush=True)


def show_table(rows: Iterable[Sequence[object]], indent: str = "") -> None:
    """Aligned columns; floats get six significant digits."""
    cells = [[f"{v:.6g}" if isinstance(v, float) else plain(v) for v in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print(indent + "  ".join(map(str.ljust, row, widths)).rstrip())


def _strict(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def show_json(document: object) -> None:
    """Strict JSON: arrays become lists, and NaN and infinity become null."""
    print(json.dumps(_strict(document), indent=2, default=str))


def split_names(text: str | None) -> list[str]:
    """The entries of a comma-separated flag."""
    return [name.strip() for name in (text or "").split(",") if name.strip()]
