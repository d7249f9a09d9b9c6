"""Where work runs. Ray is imported only if it is needed."""

import contextlib
import logging
import os
import sys
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from kneeray._errors import InputError, whole_number
from kneeray.actors.pool import Events, LocalPool, Pool
from kneeray.evaluation.shipping import pack

if TYPE_CHECKING:
    from kneeray.actors.crew import Crew


@contextlib.contextmanager
def _importing_ray() -> Iterator[None]:
    """In a notebook, that alone prints advice on widgets, which kneeray never shows."""
    logging.getLogger("ray.widgets").setLevel(logging.WARNING)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=r"tqdm\.")
        yield


@dataclass(frozen=True)
class Placement:
    workers: int | None = None
    address: str | None = None
    local: bool = False

    def __post_init__(self) -> None:
        if self.workers is not None:
            object.__setattr__(self, "workers", whole_number("workers", self.workers, 1))
        if self.address is not None and not (isinstance(self.address, str) and self.address):
            raise InputError(f"address must be text such as HOST:PORT, not {self.address!r}")
        if self.local and (self.address or (self.workers or 1) > 1):
            raise InputError("local runs in this process, so it takes no address and one worker")

    def is_in_process(self, jobs: int) -> bool:
        """For `jobs` things that can go on at once. One alone needs no Ray, unless there is one."""
        if self.local:
            return True
        ray = sys.modules.get("ray")
        has_cluster = (
            self.address or os.environ.get("RAY_ADDRESS") or (ray and ray.is_initialized())
        )
        return jobs == 1 and (self.workers or 1) == 1 and not has_cluster

    def crew(
        self, service: Any, events: Events, cpus: float = 1, gpus: float = 0
    ) -> "contextlib.AbstractContextManager[Crew]":
        with _importing_ray():
            from kneeray.actors.crew import ray_crew

        return ray_crew(service, self.workers, self.address, events, cpus, gpus)

    @contextlib.contextmanager
    def pool(
        self, service: Any, jobs: int, events: Events, cpus: float = 1, gpus: float = 0
    ) -> Iterator[Pool]:
        """Workers for `jobs` things that can go on at once. `service` needs a `close` method."""
        if self.is_in_process(jobs):
            with contextlib.closing(LocalPool(service)) as local:
                yield local
            return
        parcel = pack(service)  # before Ray starts, so that what cannot travel is refused at once
        with _importing_ray():
            from kneeray.actors.ray_pool import RayPool

        with self.crew(parcel, events, cpus, gpus) as crew:
            crew.want(jobs)
            yield RayPool(crew)
