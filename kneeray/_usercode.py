"""Errors from users' code, shown with their own frames and none of ours."""

import traceback
from pathlib import Path

from kneeray._errors import RunError

_PACKAGE = str(Path(__file__).parent)


def user_traceback(error: BaseException) -> str:
    report = traceback.TracebackException.from_exception(error)
    ours = (_PACKAGE, "<frozen importlib")
    report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith(ours)]
    return "".join(report.format()).rstrip()


def user_error(what: str, error: BaseException) -> RunError:
    """An error that can cross to another process, for one that user's code raised."""
    return RunError(f"{what} raised an error:\n{user_traceback(error)}")
