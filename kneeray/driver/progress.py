"""Progress on stderr: a bar on a terminal, and plain lines in a log."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

Update = Callable[[int], None]

_FIRST_LINE_SECONDS, _LONGEST_SILENCE = 2.0, 60.0


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"
    if seconds < 6000:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h" if seconds < 48 * 3600 else f"{seconds / 86400:.1f} days"


class _Pace:
    def __init__(self, unit: str, done: int, total: int) -> None:
        self._unit, self._before, self._total = unit, done, total
        self.began = time.monotonic()

    def describe(self, done: int) -> str:
        text = f"{done:,}/{self._total:,} {self._unit}"
        rate = (done - self._before) / max(time.monotonic() - self.began, 1e-9)
        if rate <= 0:
            return text
        speed = f"{rate:,.0f}" if rate >= 100 else f"{rate:.3g}"
        return f"{text}, {speed}/s, {duration(max(self._total - done, 0) / rate)} left"


@contextlib.contextmanager
def progress(shown: bool | None, unit: str, done: int, total: int) -> Iterator[Update]:
    """A function that takes how many are done. `shown=None` shows only on a terminal."""
    terminal = sys.stderr is not None and sys.stderr.isatty()
    if not (terminal if shown is None else shown):
        yield lambda done: None
    else:
        with (_bar if terminal else _lines)(_Pace(unit, done, total), done, total) as update:
            yield update


@contextlib.contextmanager
def _lines(pace: _Pace, done: int, total: int) -> Iterator[Update]:
    due, latest, printed = pace.began + _FIRST_LINE_SECONDS, done, done

    def update(done: int) -> None:
        nonlocal due, latest, printed
        latest, now = done, time.monotonic()
        if now >= due and latest != printed:
            print(pace.describe(done), file=sys.stderr, flush=True)
            due, printed = now + min(now - pace.began, _LONGEST_SILENCE), done

    yield update
    due = 0.0
    update(latest)


@contextlib.contextmanager
def _bar(pace: _Pace, done: int, total: int) -> Iterator[Update]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = (BarColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task, due = bar.add_task(pace.describe(done), total=total, completed=done), 0.0

        def update(done: int) -> None:
            nonlocal due
            if (now := time.monotonic()) >= due:
                due = now + 0.1
                bar.update(task, completed=done, description=pace.describe(done))

        yield update
