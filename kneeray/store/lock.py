"""One driver to a folder: a lock that dies with its holder, or a lease where there are no locks."""

import contextlib
import fcntl
import os
import socket
import threading
import time
import uuid
from typing import Any

from kneeray._errors import InputError, KneerayError, RunError
from kneeray.store.folder import Folder, StorageError

_LOCK, _LEASE = "checkpoint/.lock", "checkpoint/.lease"
LEASE_SECONDS = 60.0


def _machine() -> str:
    """Where a process id means the same process. Containers can share a host name."""
    try:
        return f"{socket.gethostname()} {os.readlink('/proc/self/ns/pid')}"  # noqa: PTH115
    except OSError:
        return socket.gethostname()


def _read_lease(folder: Folder) -> dict[str, Any] | None:
    try:
        return dict(folder.read_json(_LEASE))
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return None
    except OSError as error:
        raise StorageError(f"cannot read the lease of {folder}: {error}") from None


def _live_lease(folder: Folder) -> dict[str, Any] | None:
    lease = _read_lease(folder)
    if lease is None or lease["expires"] < time.time():
        return None
    if lease["machine"] == _machine():
        import psutil

        try:
            if psutil.Process(lease["pid"]).status() == psutil.STATUS_ZOMBIE:
                return None
        except psutil.NoSuchProcess:
            return None
    return lease


def is_held(folder: Folder) -> bool:
    """Whether a live driver is writing to the folder."""
    if folder.local is not None:
        try:
            with (folder.local / _LOCK).open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
        except OSError:
            pass
    return _live_lease(folder) is not None


class Lock:
    """Taken on construction; raises InputError if another driver has the folder."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._file: Any = None
        self._token = uuid.uuid4().hex
        self._released = threading.Event()
        self._renewer: threading.Thread | None = None
        if not self._take_file_lock():
            self._take_lease()

    def _take_file_lock(self) -> bool:
        if self._folder.local is None:
            return False
        path = self._folder.local / _LOCK
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            file = path.open("ab")
        except OSError as error:
            raise InputError(f"cannot write to {self._folder}: {error.strerror}") from None
        for _ in range(10):  # a reader of the status holds it for an instant
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                time.sleep(0.05)
            except OSError:  # a cluster file system mounted without locks
                file.close()
                return False
            else:
                self._file = file
                return True
        file.close()
        raise InputError(f"{self._folder} is in use: another driver is running in it")

    def _take_lease(self) -> None:
        if lease := _live_lease(self._folder):
            raise InputError(
                f"{self._folder} is in use by a driver on {lease['machine'].split()[0]}; "
                f"if that one is dead, its lease ends in {lease['expires'] - time.time():.0f} s"
            )
        try:
            self._write_lease()
        except RunError as error:
            raise InputError(str(error)) from None
        time.sleep(0.2)  # of two drivers that start together, the later write wins
        self.check()
        self._renewer = threading.Thread(target=self._renew, daemon=True)
        self._renewer.start()

    def _write_lease(self) -> None:
        lease = {"token": self._token, "machine": _machine(), "pid": os.getpid()}
        self._folder.write_json(_LEASE, {**lease, "expires": time.time() + LEASE_SECONDS})

    def _renew(self) -> None:
        while not self._released.wait(LEASE_SECONDS / 4):
            with contextlib.suppress(KneerayError, OSError):
                self.check()
                self._write_lease()

    def check(self) -> None:
        """Raise if another driver took over, as it may after this one was suspended."""
        if self._file is None and (_read_lease(self._folder) or {}).get("token") != self._token:
            raise RunError(f"another driver has taken over {self._folder}")

    def release(self, remove: bool = False) -> None:
        """`remove` also takes away the lock's own file, for a folder that is being abandoned."""
        self._released.set()
        if self._file is not None:
            if remove and self._folder.local is not None:
                with contextlib.suppress(OSError, StorageError):
                    self._folder.remove(_LOCK)
                    (self._folder.local / _LOCK).parent.rmdir()
            self._file.close()
        elif self._renewer is not None:
            self._renewer.join()
            with contextlib.suppress(KneerayError, OSError):
                self.check()
                self._folder.remove(_LEASE)
