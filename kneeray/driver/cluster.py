"""Islands on Ray: which workers host them, which evaluate for them, and placing them anew.

A cheap model is evaluated by the hosts themselves. A slow one is spread: the workers are
evaluators, which light hosts share. The choice follows the measured cost, and changes no bit.
Whenever a host is lost or the choice changes, the driver collects what has been paid for and starts
all islands again from their last report.
"""

import contextlib
import logging
import math
import time
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from kneeray import _signals
from kneeray._errors import KneerayError, RunError
from kneeray.driver import sharing
from kneeray.driver.hosting.cost import Cost
from kneeray.driver.hosting.messages import Gone, Lend, Orders, Report, Tally
from kneeray.driver.pace import seconds_between_marks
from kneeray.driver.placing import Overseer
from kneeray.driver.plan import Plan
from kneeray.engine.paid import Paid
from kneeray.evaluation.retry import CRASHES_TO_FAIL, DEATHS_TO_STOP
from kneeray.evaluation.shipping import Parcel

if TYPE_CHECKING:
    from kneeray.actors.crew import Crew, Hand, Notice

_SLOW_FIRST_DESIGNS = 2.0  # seconds
_PROBING_GAP = 0.05
_LATECOMER_SECONDS = 3.0  # that hosts wait for one another, or a retired evaluator for its mail
_MOST_RETURNS = 2  # from spreading to hosting


class OnRay:
    def __init__(self, plan: Plan, search: Parcel, crew: "Crew", overseer: Overseer) -> None:
        self._plan, self._search, self._crew, self._overseer = plan, search, crew, overseer
        self._islands = len(plan.settings.islands)
        self._cost = Cost(plan.known_cost)
        self._spreads = self._will_spread = self._probing = plan.known_cost is None
        self._turn = self._returns = self._host_deaths = self._crashes = 0
        self._hosts: list[Hand] = []
        self._enlisted: set[Hand] = set()  # those that have heard of this turn
        self._awaited: set[Hand] = set()  # whose answers the placing waits for
        self._polled: set[Hand] = set()
        self._for_host: dict[Hand, list[Any]] = {}
        self._retired: dict[Hand, float] = {}
        self._moving: list[Hand] = []  # to make way for workers on a node that has joined
        self._sent: Orders | None = None
        self._must_place, self._draining, self._advised = True, False, False
        self._last_poll = self._last_mark = time.monotonic()
        self._mark_seconds = 0.0  # between the last two marks
        self._lent, self._first_lent = 0, 0.0
        self._idle_hosts: set[Hand] = set()
        crew.want(min(self._islands, plan.calls_at_once))
        self._grow(crew.is_sized and self._spreads)
        self._advise()

    @property
    def workers(self) -> int:
        return max(self._crew.size, 1)

    def step(self, orders: Orders) -> None:
        if self._draining and self._sent and self._overseer.reached >= self._sent.marks[-1]:
            self._must_place = True
        while self._must_place:
            self._place()
        self._pass_on(replace(orders, probing=self._probing))
        self._listen(self._poll())
        if not self._must_place:
            self._reconsider()

    def salvage(self) -> None:
        with contextlib.suppress(Exception):
            deadline, waiting = time.monotonic() + 1.0, set(self._hosts if self._spreads else ())
            for host in waiting:
                self._crew.call(host, "recall", self._turn + 1)
            while waiting and time.monotonic() < deadline:
                for notice in self._crew.wait():
                    if notice.what in ("exchange", "recall"):
                        self._keep_paid(
                            notice.value if notice.what == "exchange" else notice.value[0]
                        )
                    if notice.what != "exchange":
                        waiting.discard(notice.hand)

    # Where the islands should be.

    def _grow(self, is_slow: bool) -> None:
        """Ask for more workers than islands only once the model has shown that it needs them."""
        if is_slow:
            self._crew.want(self._plan.calls_at_once)

    def _advise(self) -> None:
        if not self._advised and (advice := sharing.idleness(self._plan, self._crew.capacity)):
            self._advised = True
            logging.getLogger("kneeray").warning("%s", advice)

    def _hosts_needed(self) -> int:
        crew = self._crew
        return sharing.hosts_needed(self._plan, self._spreads, crew.capacity, crew.nodes.with_room)

    def _is_worth_spreading(self, margin: float) -> bool:
        per_design = (self._cost.per_design or 0.0) * margin
        return sharing.is_worth_spreading(self._plan, per_design, self._crew.capacity)

    def _reconsider(self) -> None:
        cost = self._cost
        self._moving += self._crew.misplaced()
        if not self._spreads:
            better = min(self._hosts_needed(), self._crew.size) > len(self._hosts)
            if self._is_worth_spreading(1) and self._plan.known_cost is None:
                self._must_place, self._draining = not cost.is_cheap, cost.is_cheap
                self._will_spread = True
            elif better or self._moving:
                self._draining = True  # so that nothing is computed twice
            return
        # Quick designs come back first, so the cost is known only once all of some have.
        sampled = cost.designs >= 2 * self._plan.designs_at_once
        judged = sampled or (self._probing and len(self._idle_hosts) == len(self._hosts))
        waited = self._first_lent and time.monotonic() - self._first_lent > _SLOW_FIRST_DESIGNS
        slow = self._is_worth_spreading(2) or bool(waited and not judged)
        self._grow(slow)
        self._probing &= not (judged or slow)
        may_return = self._returns < _MOST_RETURNS and self._crashes < CRASHES_TO_FAIL - 1
        if judged and cost.designs and not slow and may_return:
            self._will_spread, self._must_place, self._returns = False, True, self._returns + 1
        elif self._crew.size > 2 * sharing.EVALUATORS_TO_A_HOST * len(self._hosts):
            self._must_place = self._hosts_needed() > len(self._hosts)
        while self._moving and not self._must_place:
            if (hand := self._moving.pop()).name in self._crew.hands:
                self._crew.call(hand, "retire")
        for hand in [hand for hand, due in self._retired.items() if due < time.monotonic()]:
            del self._retired[hand]
            self._crew.dismiss(hand)
            self._tell_all(Gone(hand.name, blameless=True))

    # Placing them.

    def _place(self) -> None:
        crew = self._crew
        self._must_place = self._draining = False
        self._turn, self._spreads = self._turn + 1, self._will_spread
        self._probing &= self._spreads
        self._hosts, self._for_host, self._sent, self._idle_hosts = [], {}, None, set()
        self._awaited = {hand for hand in self._enlisted if hand.name in crew.hands}
        for hand in self._awaited:
            crew.call(hand, "recall", self._turn)
        self._await_answers()
        self._polled.clear()
        for hand in [*self._retired, *self._moving]:
            crew.dismiss(hand)
        self._retired, self._moving = {}, []
        hosts = self._light_hosts() if self._spreads else self._working_hosts()
        cuts = [self._islands * n // len(hosts) for n in range(len(hosts) + 1)]
        blocks = list(map(range, cuts, cuts[1:]))
        host_of = [host.name for host, block in zip(hosts, blocks, strict=True) for _ in block]
        self._hosts, self._for_host = hosts, {host: [] for host in hosts}
        if any(host.name not in crew.hands for host in hosts):
            self._must_place = True
            return
        for host, assignment in zip(hosts, self._overseer.assignments(blocks), strict=True):
            assignment.host_of, assignment.evaluates = host_of, not self._spreads
            assignment.seconds_per_design = self._cost.per_design
            crew.call(host, "assign", self._search, assignment)
        self._awaited = set(hosts)
        for hand in sorted(self._enlisted, key=lambda hand: hand.name):
            self._lend(hand)
        self._await_answers()
        self._last_mark, self._mark_seconds = time.monotonic(), 0.0

    def _await_answers(self) -> None:
        while self._awaited:
            self._listen(0.1)

    def _light_hosts(self) -> "list[Hand]":
        while not self._crew.nodes.slots:  # until then there is no telling how many, or where
            self._listen(0.1)
        while True:
            light = [hand for hand in self._crew.hands.values() if hand.light]
            light += [self._crew.hire_light() for _ in range(self._hosts_needed() - len(light))]
            if all(hand in self._enlisted for hand in light):
                return light
            self._listen(0.1)

    def _working_hosts(self) -> "list[Hand]":
        for hand in [hand for hand in self._crew.hands.values() if hand.light]:
            self._crew.dismiss(hand)
        deadline = math.inf
        while True:
            ready = [h for h in self._crew.hands.values() if h in self._enlisted]
            if len(ready) >= self._hosts_needed() or (ready and time.monotonic() > deadline):
                return ready[: self._hosts_needed()]
            if ready:
                deadline = min(deadline, time.monotonic() + _LATECOMER_SECONDS)
            self._listen(0.1)

    def _lend(self, hand: "Hand") -> None:
        if self._spreads and self._hosts and not hand.light and hand not in self._hosts:
            near = [host for host in self._hosts if host.node == hand.node] or self._hosts
            self._lent, self._first_lent = self._lent + 1, self._first_lent or time.monotonic()
            self._for_host[near[self._lent % len(near)]].append(Lend([(hand.name, hand.node)]))

    # Talking to them.

    def _tell_all(self, message: object) -> None:
        for messages in self._for_host.values():
            messages.append(message)

    def _pass_on(self, orders: Orders) -> None:
        sent = self._sent
        if sent and self._draining and not orders.hold and orders.marks[-1] >= sent.marks[-1]:
            orders = replace(orders, marks=sent.marks)
        if not self._must_place and not (sent and orders.repeats(sent)):
            self._sent = orders
            self._tell_all(orders)

    def _poll(self) -> float:
        """Ask for news the sooner, the sooner a mark is likely. Returns how long to listen."""
        now, longest = time.monotonic(), seconds_between_marks(len(self._hosts)) / 2
        gap = min(max(now - self._last_mark, self._mark_seconds, 0.006) / 3, longest)
        if self._probing:  # the islands wait for the driver's verdict on the model
            gap = min(gap, _PROBING_GAP)
        due = now - self._last_poll >= gap or all(self._for_host.values())
        for host in self._hosts:
            if host not in self._polled and (due or self._for_host[host]):
                if host.name in self._crew.hands:
                    self._crew.call(host, "exchange", self._for_host[host])
                self._for_host[host] = []
                self._polled.add(host)
        self._last_poll = now if due else self._last_poll
        return max(self._last_poll + gap - now, 0.001)

    def _listen(self, seconds: float) -> None:
        for notice in self._crew.wait(seconds):
            self._handle(notice)
        _signals.check()

    def _handle(self, notice: "Notice") -> None:
        hand = notice.hand
        if notice.what == "lost":
            self._lose(hand, notice.value)
        elif notice.what == "exchange":
            self._polled.discard(hand)
            if hand in self._hosts and not self._must_place:
                self._hear(hand, notice.value)
            else:
                self._keep_paid(notice.value)
        elif hand.name not in self._crew.hands:
            return
        elif notice.what == "started":
            self._crew.call(hand, "recall", self._turn)
            self._advise()
        elif notice.what == "recall":
            messages, recent, turn = notice.value
            self._keep_paid(messages)
            if recent:
                self._overseer.hear(Paid.of(recent))
            if turn < self._turn:  # it started just before this turn, or is yet to answer for it
                if hand not in self._awaited:
                    self._crew.call(hand, "recall", self._turn)
                return
            self._awaited.discard(hand)
            if hand not in self._enlisted:
                self._enlisted.add(hand)
                self._lend(hand)
        elif notice.what == "assign":
            self._awaited.discard(hand)
        elif notice.what == "retire":
            self._retired[hand] = time.monotonic() + _LATECOMER_SECONDS

    def _keep_paid(self, messages: list[Any]) -> None:
        for message in messages:
            if isinstance(message, Tally):
                self._overseer.hear(message.paid)

    def _hear(self, host: "Hand", messages: list[Any]) -> None:
        _signals.check()  # a signal to every process may be what made designs fail
        reached = self._overseer.reached
        for message in messages:
            if isinstance(message, KneerayError):
                raise message
            if isinstance(message, Report):
                if message.island.generation > 0:
                    self._host_deaths = 0
            else:
                self._cost.add(message.designs, message.seconds)
                (self._idle_hosts.add if message.idle else self._idle_hosts.discard)(host)
                for name, fate in message.unreachable:
                    if name in self._crew.hands:
                        self._crew.bury(self._crew.hands[name], fate)
                    else:
                        self._for_host[host].append(Gone(name, blameless=True))
            self._overseer.hear(message)
        if self._overseer.reached > reached:
            now = time.monotonic()
            self._last_mark, self._mark_seconds = now, now - self._last_mark

    def _lose(self, hand: "Hand", lost: Any) -> None:
        self._enlisted.discard(hand)
        self._awaited.discard(hand)
        if hand not in self._hosts:
            self._tell_all(Gone(hand.name, lost.blameless))
            return
        self._must_place = True
        if lost.blameless:
            return
        self._host_deaths += 1
        if self._host_deaths > DEATHS_TO_STOP:
            raise RunError(
                f"the islands' hosts keep dying with no work done; at last, {lost.reason}"
            )
        if not hand.light and self._host_deaths >= CRASHES_TO_FAIL - 1:
            # Spreading finds the design that kills them, if one does.
            self._will_spread, self._crashes = True, self._host_deaths
