"""How far the islands may go before they report. That never changes what they do."""

import math
import time
from collections import deque

from kneeray.driver.plan import Plan

# How many epochs an island may be past the last one that all have finished.
DRIFT, ASYNCHRONOUS_DRIFT = 2, 8
_MOST_EPOCHS_BETWEEN_MARKS = 1000
_HOSTS_HEARD_A_SECOND = 32
_SECONDS_IN_PROCESS = 0.05  # between marks, which there cost only a few calls


def seconds_between_marks(hosts: int) -> float:
    """One, or as many as keep the driver's work for each host from adding up."""
    return max(hosts / _HOSTS_HEARD_A_SECOND, 1.0)


class Pace:
    """Marks are generations at which every island reports. No work passes the last one.

    Epoch 0 is the first population, and epoch e ends with generation e · migrate_every.

    Args:
        watched: something may end the run early, so it looks at every epoch, and the islands'
            lead follows from the settings alone. Otherwise marks are spaced by time.
        remote: the islands are on Ray, where reports are costly.
    """

    def __init__(
        self, plan: Plan, generation: int, final: int, watched: bool, remote: bool
    ) -> None:
        settings = plan.settings
        self.reached, self.final, self._period = generation, final, settings.migrate_every
        ahead = max(
            math.ceil(max((setup.window or 0) - setup.batch, 0) / (setup.brood * self._period))
            for setup in settings.islands
        )
        drift = min(DRIFT, len(settings.islands)) if watched or not remote else DRIFT
        self._drift = ahead + (ASYNCHRONOUS_DRIFT if settings.asynchronous else drift)
        self._waits_for_first = watched and not ahead
        self._stretches, self._remote, self._epochs = not watched, remote, 1
        self._marks: deque[int] = deque([0] if generation < 0 else [])
        self._since = time.monotonic()
        self.top_up()

    @property
    def marks(self) -> tuple[int, ...]:
        return tuple(self._marks)

    @property
    def finished(self) -> bool:
        return self.reached >= self.final

    def reach(self, generation: int, hosts: int) -> None:
        """All islands have reported at the first mark."""
        if self._stretches:
            epochs, now = (generation - self.reached) / self._period, time.monotonic()
            seconds = seconds_between_marks(hosts) if self._remote else _SECONDS_IN_PROCESS
            fitting = round(epochs * seconds / max(now - self._since, 1e-3))
            self._epochs = max(min(fitting, 4 * self._epochs, _MOST_EPOCHS_BETWEEN_MARKS), 1)
            self._since = now
        self.reached = self._marks.popleft()

    def top_up(self) -> None:
        if self.reached < 0 and self._waits_for_first:
            return
        last = self._marks[-1] if self._marks else self.reached
        while len(self._marks) - (self.reached < 0) < self._drift and last < self.final:
            last = min((last // self._period + self._epochs) * self._period, self.final)
            self._marks.append(last)

    def stop_soon(self) -> int:
        """End at the first mark that no island can have passed, however the run is placed."""
        self.final = self._marks[-1] if self._marks else self.reached
        return self.final

    def stop_at(self, generation: int) -> None:
        self.final = max(min(self.final, generation), self.reached, 0)
        earlier = [mark for mark in self._marks if mark < self.final]
        self._marks = deque([*earlier, self.final] if self.final > self.reached else [])
