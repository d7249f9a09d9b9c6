"""Where a grid's table is: below titles and comments, under a header, above totals."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from kneeray._errors import InputError
from kneeray.store.tables.grid import Grid, flags
from kneeray.store.tables.numbers import MISSING, are_numbers, is_missing

_HEAD_ROWS, _HEAD_CELLS = 120, 50_000
_COMMENT = "^(#+|%+|//)"
_RULE = r"^(```.*|~~~.*|:?[-=+_]{3,}:?)$"
_UNITS = re.compile(
    r"(?i)|[-–%$€£¥]|[\[(].*[\])]|.*[/°²³^·].*|min|max|units?|[kmcµunMG]?(g|m|s|n|j|w|wh|pa|hz|v|l)"
    r"|mm2|m2|m3|t|h|hours?|days?|years?|lbs?|ft|in|psi|bar|db|k|rpm|deg|rad|eur|usd|gbp|chf"
)
_TOTAL = re.compile(
    r"(?i)(grand |sub)?(totals?|totale|sum|summe|somme|gesamt|mean|average|median|std|合计|合計):?"
)


@dataclass(frozen=True)
class Layout:
    header: list[str] | None
    body: Grid
    width: int


@dataclass(frozen=True)
class _Head:
    """A grid's first rows, and which of its columns hold numbers."""

    rows: list[list[str]]
    numbers: list[list[bool]]
    numeric: list[int]
    width: int

    @staticmethod
    def of(grid: Grid) -> "_Head":
        count = min(_HEAD_ROWS, max(8, _HEAD_CELLS // int(grid.lengths[:_HEAD_ROWS].max())))
        rows = grid[:count].rows()
        numbers = are_numbers(rows)
        # Rows with one number may be details such as "Seed, 42".
        data = [n for n in numbers if sum(n) > 1] or [n for n in numbers if any(n)]
        if not data:
            return _Head(rows, numbers, [], max(map(len, rows)))
        width = int(np.bincount([len(n) for n in data]).argmax())
        share = np.mean([n for n in data if len(n) == width], axis=0)
        return _Head(rows, numbers, np.flatnonzero(share >= 0.5).tolist(), width)

    def count(self, i: int) -> tuple[int, int]:
        """The numbers and the words that row i has in the numeric columns."""
        present = [j for j in self.numeric if j < len(self.rows[i])]
        numbers = sum(self.numbers[i][j] for j in present)
        return numbers, sum(not is_missing(self.rows[i][j]) for j in present) - numbers

    def first_data_row(self) -> int:
        counts = map(self.count, range(len(self.rows)))
        least = min(2, len(self.numeric))
        whole = (i for i, (numbers, words) in enumerate(counts) if numbers >= least and not words)
        return next(whole, len(self.rows))


def _comments(grid: Grid) -> np.ndarray:
    first = grid.column(0)
    marked = flags(pc.match_substring_regex(first, _COMMENT))
    if not marked.any():
        return marked
    marked &= ~flags(pc.match_substring_regex(first, MISSING))
    # "#12" is a label rather than a comment where the first column does not hold numbers.
    others = first.filter(~marked).slice(0, _HEAD_ROWS).to_pylist()
    if not any(are_numbers([others])[0]):
        usual = np.bincount(grid.lengths).argmax()
        marked &= ~(flags(pc.match_substring_regex(first, r"^#\w")) & (grid.lengths == usual))
    return marked


def _join_units(cells: list[str]) -> list[str]:
    """Where spaces separate, "mass (kg)" is still one name."""
    return re.findall(r"\S+(?: [\[(][^\])]*[\])])?", " ".join(cells))


def _comment_header(above: Grid, head: _Head) -> list[str] | None:
    """Names in the last comment above the data, where NumPy's savetxt puts them."""
    if not len(above):
        return None
    cells = above.row(-1)
    if len(cells) != head.width or re.sub(_COMMENT, "", cells[0]):  # else "#" names a column
        cells = [re.sub(_COMMENT, "", cells[0]).strip(), *cells[1:]]
    if above.separator == " " or len(cells) == 1:
        cells = _join_units(cells)
    fits = len(cells) == head.width and not any(are_numbers([cells])[0])
    return cells if fits and all(cells[1:]) and not cells[0].endswith(":") else None


def _positions_header(head: _Head, grid: Grid, notes: list[str]) -> bool:
    """Whether the first row is the 0, 1, 2, ... that pandas writes for unnamed columns."""
    first, rest = head.rows[0], head.rows[1:]
    indexed = not first[0]
    if len(first) < 2 or not rest or first[indexed:] != list(map(str, range(len(first) - indexed))):
        return False
    if not indexed:
        if not all(re.fullmatch(r"-?\d+\.\d+(e[-+]\d+)?", cell) for row in rest for cell in row):
            return False
        if head.width == 2:  # many a front does end in (0, 1)
            values = np.array([row for row in rest if len(row) == 2], float)
            low, high = values.min(axis=0), values.max(axis=0)
            if np.all(np.abs(np.clip([0, 1], low, high) - [0, 1]) <= (high - low) / 2):
                notes.append(f"{grid.place(0)} was read as data; delete it if 0 and 1 are names")
                return False
    notes.append(f"{grid.place(0)} numbers the columns, and was not read as data")
    return True


def _find_header(head: _Head, grid: Grid, notes: list[str]) -> tuple[int | None, int]:
    """The header's row, and the first row of data."""
    if not head.numeric:
        widest = int(np.argmax(grid.filled[: len(head.rows)]))
        return widest, widest + 1
    first = head.first_data_row()
    counts = [head.count(i) for i in range(first)]
    least = max(len(head.numeric) - 1, min(2, len(head.numeric)))
    named = [i for i, (numbers, words) in enumerate(counts) if words >= least and not numbers]
    if grid.separator == " ":
        named = [i for i in named if len(_join_units(head.rows[i])) <= head.width] or [
            i for i in named if len(head.rows[i]) == head.width
        ]
    if not named:
        data = (i for i, (numbers, _) in enumerate(counts) if _could_be_data(head, i, numbers))
        return None, next(data, first)
    row = named[-1]
    while row - 1 in named and (_is_units(head.rows[row]) or _is_one_word(head, row)):
        row -= 1
    below = row + 1
    if below < first and _is_units(head.rows[below]) and not _is_one_word(head, below, "nan"):
        notes.append(f"{grid.place(below)} was taken as units, not as data")
        below += 1
    return row, below


def _could_be_data(head: _Head, i: int, numbers: int) -> bool:
    row = head.rows[i]
    return len(row) == head.width and (numbers > 0 or (head.count(i)[1] == 0 and all(row)))


def _is_units(row: list[str]) -> bool:
    return (
        sum(bool(_UNITS.fullmatch(cell)) for cell in row) >= len(row) * 2 / 3
        and not any(are_numbers([row])[0])
        and not any(cell.lower() in ("n/a", "#n/a", "#div/0!") for cell in row)
    )


def _is_one_word(head: _Head, i: int, word: str | None = None) -> bool:
    """Whether a row has the same text for every number, as a failed evaluation leaves."""
    cells = {cell.lower() for j, cell in enumerate(head.rows[i]) if j in head.numeric}
    return len(cells) == 1 and word in (None, *cells)


def _without_footer(body: Grid, head: _Head, notes: list[str]) -> Grid:
    while len(body) > 1 and head.width > 1:
        row = body.row(-1)
        numbers = are_numbers([row])[0]
        words = [c for c, number in zip(row, numbers, strict=True) if not (number or is_missing(c))]
        remark = len(words) == body[-1:].filled[0] == 1 and len(row) != head.width
        prose = body.separator == " " and len(words) > 1 and not any(numbers)
        if not (remark or prose or (words and _TOTAL.fullmatch(words[0]))):
            break
        notes.append(f"{body.place(-1)} ({words[0][:40]!r}) was taken as a footer, not as data")
        body = body[:-1]
    return body


def _fit_header(header: list[str], place: str, body: Grid, head: _Head) -> list[str] | None:
    if body.separator == " " and len(header) > head.width:
        header = _join_units(header)
    if not len(body) or not head.numeric:
        return header
    first = body[:_HEAD_ROWS].column(0).to_pylist()
    row_names = 0 not in head.numeric or all(cell.isdigit() for cell in first)
    used = 1 + max(j for row in body[:_HEAD_ROWS].rows() for j, cell in enumerate(row) if cell)
    if len(header) == head.width - 1 == used - 1 and row_names and len(set(first)) == len(first):
        return ["", *header]  # R gives its row names no heading
    if len(header) > head.numeric[-1]:
        return header
    if body.separator == " ":
        return None
    hint = "; if its numbers have decimal commas, separate them with semicolons"
    raise InputError(
        f"{place} has {len(header)} names but {body.place(0)} has {used} values"
        + (hint if body.separator == "," else "")
    )


def _check_lengths(body: Grid, width: int, head: _Head, named: bool, notes: list[str]) -> None:
    for row in np.flatnonzero(body.lengths > width)[:100_000]:
        if any(body.row(row)[width:]):
            raise InputError(
                f"{body.place(row)} has {body.lengths[row]} values where {width} are expected"
                + ("; a value with a comma needs quotes" if body.separator == "," else "")
            )
    needed = width if body.separator == " " else max(head.numeric, default=0) + 1
    short = np.flatnonzero(body.lengths < needed)
    if len(short) and body.separator:
        found = f"{body.place(short[0])} has {body.lengths[short[0]]} of {width} values"
        if not named or body.separator == " ":
            raise InputError(f"{found}; write nan for a missing one")
        notes.append(f"{found}; its last ones were taken as missing")


def _without_repeats(body: Grid, header: list[str], notes: list[str]) -> Grid:
    """Files that were joined end to end repeat their header."""
    j = len(header) - 1
    suspects = np.flatnonzero(flags(pc.equal(body.column(j), header[j]))) if header[j] else []
    repeats = [row for row in suspects if body.row(row) == header]
    if repeats:
        notes.append(f"{body.place(repeats[0])} repeats the header, and was skipped")
    return body[np.delete(np.arange(len(body)), repeats)]


def _without_rules(grid: Grid) -> Grid:
    """Without blank rows, code fences and the lines that are drawn in a table."""
    grid = grid[grid.filled > 0]
    first = grid.column(0)
    first = pc.if_else(pc.equal(first, ""), grid.column(1), first)
    rules = [
        row
        for row in np.flatnonzero(flags(pc.match_substring_regex(first, _RULE)))
        if all(re.match(_RULE, cell) for cell in grid.row(row) if cell)
    ]
    return grid[np.delete(np.arange(len(grid)), rules)]


def find_layout(grid: Grid, notes: list[str]) -> Layout:
    grid = _without_rules(grid)
    marked = _comments(grid)
    comments, grid = grid[marked], grid[~marked]
    if not len(grid):
        return Layout(None, grid, 0)
    head = _Head.of(grid)
    row, start = _find_header(head, grid, notes)
    header = None
    if row is not None:
        body = _without_repeats(grid[start:], head.rows[row], notes)
        header = _fit_header(head.rows[row], grid.place(row), body, head)
    elif start == 0 and _positions_header(head, grid, notes):
        body = grid[1:]
    else:
        body = grid[start:]
        if start == 0:
            header = _comment_header(comments[comments.lines < grid.lines[0]], head)
    if skipped := start if header is None or row is None else row:
        more = f" to {grid.lines[skipped - 1]}" if skipped > 1 else ""
        notes.append(f"{grid.place(0)}{more} was taken as a title, and skipped")
    if len(body) and len(inside := comments[comments.lines > body.lines[0]]):
        notes.append(f"comments were skipped, from {inside.place(0)}")
    body = _without_footer(body, head, notes)
    width = max(head.width, len(header or ()))
    if header is not None and body.separator == " ":
        width = len(header)
    _check_lengths(body, width, head, header is not None, notes)
    return Layout(header and header + [""] * (width - len(header)), body, width)
