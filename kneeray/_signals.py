"""Ctrl-C and SIGTERM, held back until the work in hand can be saved."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any


class _Watch(threading.local):
    """Handlers run in the main thread, so other threads never see a signal."""

    pending: int | None = None
    allowed = False
    active = False


_watch = _Watch()


class Terminated(BaseException):
    """SIGTERM inside `watching`. Not a SystemExit, which counts as a design's failure."""


def _handle(number: int, frame: Any) -> None:
    _watch.pending = _watch.pending or number
    if _watch.allowed:
        _watch.allowed = False  # a second signal must not cut the clean-up short
        check()


def check() -> None:
    """Raise if a signal has arrived."""
    if _watch.pending == signal.SIGINT:
        raise KeyboardInterrupt
    if _watch.pending:
        raise Terminated


@contextlib.contextmanager
def allowed() -> Iterator[None]:
    """Let a signal raise at once, inside work that can be thrown away."""
    before, _watch.allowed = _watch.allowed, True
    try:
        check()
        yield
    finally:
        _watch.allowed = before
    check()  # the user's code may have swallowed it


@contextlib.contextmanager
def watching() -> Iterator[None]:
    """Signals raise only in `check` and `allowed`, and leave as KeyboardInterrupt or SystemExit."""
    if _watch.active or threading.current_thread() is not threading.main_thread():
        yield
        return
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) is signal.SIG_DFL:  # nohup keeps its meaning
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, _handle) for number in numbers}
    _watch.active = True
    try:
        yield
        check()
    except Terminated:
        raise SystemExit(128 + (_watch.pending or signal.SIGTERM)) from None
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        _watch.pending, _watch.active = None, False
