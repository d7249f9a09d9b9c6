"""The Ray actor: it holds a copy of a service, and serves one call at a time."""

import pickle
import platform
import signal
import traceback
from importlib.metadata import version
from typing import Any

import ray

from kneeray._errors import KneerayError, RunError
from kneeray._version import __version__


def versions() -> dict[str, str]:
    """What must match between processes for their bits to match."""
    found = {"kneeray": __version__, "numpy": version("numpy"), "numba": version("numba")}
    return {**found, "python": ".".join(platform.python_version_tuple()[:2])}


def encode(value: object) -> bytes:
    # Ray's own serializer hands over read-only arrays, for which Numba would compile every
    # kernel a second time. Protocol 4 always gives writable ones.
    return pickle.dumps(value, protocol=4)


class Worker:
    def __init__(self) -> None:
        self._service: Any = None
        # Ray's handler raises SystemExit inside the model, which would count as a failed design.
        signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def introduce(self) -> tuple[str, str, dict[str, str]]:
        """This worker's node, by id and by address, and its versions."""
        return ray.get_runtime_context().get_node_id(), ray.util.get_node_ip_address(), versions()

    def call(self, parcel: Any, method: str, arguments: bytes) -> bytes:
        """The encoded value or error. `parcel` comes with a worker's first call only."""
        try:
            if parcel is not None:
                self._service = parcel.open()
            return encode(getattr(self._service, method)(*pickle.loads(arguments)))
        except KneerayError as error:
            return encode(error)
        except Exception:
            return encode(RunError(f"a worker met an unexpected error:\n{traceback.format_exc()}"))
