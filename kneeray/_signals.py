"""Ctrl-C and SIGTERM, held back until the work in hand can be saved."""

import contextlib
import os
import signal
import threading
from collections.abc import Iterator
from typing import Any


class _Watch(threading.local):
    """Handlers run in the main thread, so other threads never see a signal."""

    pending: int | None = None
    allowed = False
    active = False
    mask: Any = None  # while this thread forks


_watch = _Watch()
_replaced: dict[int, Any] = {}  # the handlers from before `watching`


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
    except Exception:
        check()  # compiled code may have turned it into another error, as Numba does
        raise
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
    for name in ("SIGHUP", "SIGBREAK"):  # a closed terminal, and Ctrl-Break on Windows
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) is signal.SIG_DFL:  # nohup keeps its meaning
            numbers.append(number)
    _replaced.update({number: signal.signal(number, _handle) for number in numbers})
    _watch.active = True
    try:
        yield
        check()
    except Terminated:
        raise SystemExit(128 + (_watch.pending or signal.SIGTERM)) from None
    finally:
        _stop_watching()


@contextlib.contextmanager
def sparing_children() -> Iterator[None]:
    """Processes that start inside never see SIGTERM, unless they call `accept_termination`."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def accept_termination() -> None:
    """Let SIGTERM end this process at once, and the programs that this thread starts."""
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])


def _stop_watching() -> None:
    while _replaced:
        number, handler = _replaced.popitem()
        signal.signal(number, signal.SIG_DFL if handler is None else handler)
    _watch.pending, _watch.allowed, _watch.active = None, False, False


def _before_fork() -> None:
    # A signal that reached the child before its handlers were put back would be lost.
    if _replaced:
        _watch.mask = signal.pthread_sigmask(signal.SIG_BLOCK, list(_replaced))


def _after_fork() -> None:
    mask, _watch.mask = _watch.mask, None
    if mask is not None:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _in_child() -> None:
    """A model's own processes, such as those of a `multiprocessing.Pool`, end when told to."""
    _stop_watching()
    _after_fork()


if hasattr(os, "register_at_fork") and hasattr(signal, "pthread_sigmask"):
    os.register_at_fork(before=_before_fork, after_in_parent=_after_fork, after_in_child=_in_child)
