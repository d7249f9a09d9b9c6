"""Starting Ray so that it touches only loopback, or joining a cluster that is running."""

import atexit
import contextlib
import logging
import os
import secrets
import signal
import socket
import tempfile
import threading
import time
from collections.abc import Iterator
from typing import Any
from urllib.parse import urlsplit

import psutil
import ray
from ray._private import node, ray_constants, utils
from ray._raylet import AuthenticationTokenLoader, Config  # type: ignore[attr-defined]
from ray.exceptions import AuthenticationError

from kneeray import _signals
from kneeray._errors import InputError, RunError
from kneeray.actors import reaper

_QUIET = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # loopback only, on Linux too
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_AUTH_MODE": "token",
}
_LONGEST_TEMP = 20  # Ray's socket paths add about 85 bytes, and end at 107


def wait_seconds(default: float) -> float:
    """How long to wait for a cluster. Autoscalers need more than the default."""
    given = os.environ.get("KNEERAY_WAIT_SECONDS")
    try:
        return float(given) if given else default
    except ValueError:
        raise InputError(f"KNEERAY_WAIT_SECONDS must be a number, not {given!r}") from None


@contextlib.contextmanager
def session(address: str | None, cpus: int, gpus: bool) -> Iterator[bool]:
    """The cluster at `address`, else the caller's Ray, else RAY_ADDRESS, else an embedded one.

    Yields whether it is embedded, in which case it has `cpus` and, if asked, the machine's GPUs.
    """
    if ray.is_initialized():
        joined = ray.get_runtime_context().gcs_address
        if address not in (None, "auto", joined) and "://" not in str(address):
            raise InputError(
                f"this process is already connected to Ray at {joined}, not {address}: "
                "leave address out, or call ray.shutdown() first"
            )
        yield False
    elif (address := address or os.environ.get("RAY_ADDRESS") or "local") != "local":
        with _joined(address):
            yield False
    else:
        with _embedded(cpus, gpus):
            yield True


def check_daemons() -> None:
    """Raise if a Ray that this process started has died, before a call to it can hang."""
    head = ray._private.worker._global_node
    for name, _ in head.dead_processes() if head else ():
        if name in ("gcs_server", "raylet"):
            _signals.check()  # a signal to every process is an interruption, not a failure
            raise RunError(f"Ray's {name} process died; a run that is stored can be resumed")


def _nothing(*arguments: Any, **keywords: Any) -> None:
    return None


@contextlib.contextmanager
def _quiet_init() -> Iterator[None]:
    """Turn off what `ray.init` has no argument for, even if the caller imported Ray first."""
    changes = [
        (ray_constants, "ENABLE_RAY_CLUSTER", False),  # or it looks up a route to a public address
        (ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),
        (node.Node, "start_api_server", _nothing),  # which asks three clouds' metadata addresses
        (node.Node, "start_monitor", _nothing),  # an autoscaler with nothing to scale
        (utils, "set_sigterm_handler", _nothing),
    ]
    before = [(owner, name, getattr(owner, name)) for owner, name, _ in changes]
    on_sigterm = signal.getsignal(signal.SIGTERM)
    for change in changes:
        setattr(*change)
    try:
        yield
    finally:
        for change in before:
            setattr(*change)
        if on_sigterm is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, on_sigterm)  # Ray's native code sets a handler too


def _reread_environment() -> None:
    Config.initialize("")
    AuthenticationTokenLoader.instance().reset_cache()


@contextlib.contextmanager
def _exported(values: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextlib.contextmanager
def _environment(values: dict[str, str]) -> Iterator[None]:
    """Variables for this process's Ray, which has to be told when they change."""
    try:
        with _exported(values):
            _reread_environment()
            yield
    finally:
        _reread_environment()


@contextlib.contextmanager
def _embedded(cpus: int, gpus: bool) -> Iterator[None]:
    short = len(tempfile.gettempdir()) <= _LONGEST_TEMP
    scratch = tempfile.mkdtemp(prefix="kr", dir=None if short else "/tmp")
    # Without SPT_NOENV, a process that changes its title overwrites its environment.
    marked = {reaper.MARK: scratch, "SPT_NOENV": "1"}
    with reaper.reaping(scratch), _environment({**_QUIET, "RAY_AUTH_TOKEN": secrets.token_hex(32)}):
        try:
            try:
                with _quiet_init(), _exported(marked):
                    ray.init(
                        address="local",
                        num_cpus=cpus,
                        num_gpus=None if gpus else 0,
                        resources={"TPU": 0},  # counting TPUs asks a metadata address
                        include_dashboard=False,
                        logging_level=logging.ERROR,
                        _temp_dir=scratch,
                    )
            except Exception as error:
                _signals.check()
                raise RunError(f"Ray did not start ({error}); local=True needs no Ray") from None
            yield
        finally:
            # Ending each daemon gracefully takes over a second, and they hold nothing of value.
            if (head := ray._private.worker._global_node) is not None:
                head.kill_all_processes = lambda *_, **__: reaper.kill_marked(scratch)
            ray.shutdown()


def _check_reachable(address: str, seconds: float) -> None:
    """Ray itself retries a dead address for many minutes."""
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        host, port = parts.hostname, parts.port
    except ValueError:
        host = port = None
    if not host or not port:
        raise InputError(f"address must be HOST:PORT or 'auto', not {address!r}")
    deadline = time.monotonic() + seconds
    while True:
        try:
            socket.create_connection((host, port), timeout=min(max(seconds, 1), 5)).close()
            return
        except OSError as error:
            if time.monotonic() > deadline:
                raise RunError(
                    f"no Ray cluster answers at {address} ({error}); check that its head is "
                    "running and that the port is open to this machine"
                ) from None
        time.sleep(0.25)


def _check_on_a_node(address: str, seconds: float) -> None:
    """Ray itself looks for this machine's node for a minute."""
    deadline = time.monotonic() + seconds
    while not any(each.info["name"] == "raylet" for each in psutil.process_iter(["name"])):
        if time.monotonic() > deadline:
            raise RunError(
                f"cannot join Ray at {address}: no Ray node runs on this machine. Run kneeray on "
                "a node of the cluster, or join this machine to it with --num-cpus=0"
            )
        time.sleep(0.25)


def _why_not_joined(error: Exception) -> str:
    if not isinstance(error, AuthenticationError):
        return " ".join(str(error.__cause__ or error).split())
    if os.environ.get("RAY_AUTH_MODE") == "disabled":
        return "the cluster needs its token, but RAY_AUTH_MODE is 'disabled' here"
    held = AuthenticationTokenLoader.instance().has_token(ignore_auth_mode=True)
    return (
        f"{'the cluster refuses this token' if held else 'there is no token here'}. Put the "
        "cluster's in RAY_AUTH_TOKEN or ~/.ray/auth_token, or set RAY_AUTH_MODE=disabled if it "
        "has none"
    )


@contextlib.contextmanager
def _joined(address: str) -> Iterator[None]:
    errors: list[Exception] = []

    def connect() -> None:
        try:
            ray.init(address=address, logging_level=logging.ERROR)
        except Exception as error:
            errors.append(error)

    # In a thread, because the native code that connects has no deadline and ignores signals.
    connecting, limit = threading.Thread(target=connect, daemon=True), wait_seconds(45)
    try:
        with _quiet_init(), _signals.allowed():
            if address != "auto":
                _check_reachable(address, wait_seconds(5))
            if "://" not in address:
                _check_on_a_node(address, wait_seconds(5))
            connecting.start()
            connecting.join(limit)
        if errors or connecting.is_alive():
            silence = f"no answer in {limit:g} s; is it Ray's head, and this machine a node of it?"
            why = _why_not_joined(errors[0]) if errors else silence
            raise RunError(f"cannot join Ray at {address}: {why}")
        yield
    finally:
        if connecting.is_alive():
            atexit.unregister(ray.shutdown)  # it would wait for the stuck thread
        else:
            ray.shutdown()
