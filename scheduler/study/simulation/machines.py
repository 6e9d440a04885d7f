"""Queues of lots, and the tools that work them off.

Lots are nearly all of a run's events, so they move by SimPy callbacks and not by a process each, and an arrival is
an event only if a tool is waiting for it.
"""

from collections import deque
from collections.abc import Sequence
from functools import reduce
from operator import or_

import simpy

from scheduler.study.simulation.random_streams import Lot


class Station:
    """A queue, first in first out. A lot goes to the tool that has been idle longest.

    ``lots`` holds those that wait, and behind them those still to come in this period.
    """

    def __init__(self, env: simpy.Environment) -> None:
        self.env = env
        self.machines: list[Machine] = []
        self.lots: deque[Lot] = deque()
        self.idle: deque[Machine] = deque()
        self._expected: float | None = None
        self._arrived = 0.0
        self._arrival_moment = 0.0

    def feed(self, lots: Sequence[Lot]) -> None:
        self.lots.extend(lots)
        self._arrived += sum(lot[1] for lot in lots)
        self._arrival_moment += sum(lot[0] * lot[1] for lot in lots)
        self.dispatch(self.env.now)

    def dispatch(self, now: float) -> None:
        lots, idle = self.lots, self.idle
        while idle and lots:
            if lots[0][0] <= now:
                idle.popleft().load(lots.popleft(), now)
                continue
            if self._expected is None:
                self._expected = lots[0][0]
                simpy.Timeout(self.env, lots[0][0] - now).callbacks.append(self._on_arrival)
            return

    def wip(self) -> float:
        """The wafers that wait or are in process. Like `wip_hours`, this holds at the end of a period."""
        return max(self._arrived - sum(machine.wafers for machine in self.machines), 0.0)

    def wip_hours(self) -> float:
        """The integral of WIP over time so far."""
        departure_moment = sum(machine.departure_moment for machine in self.machines)
        return self.wip() * self.env.now + departure_moment - self._arrival_moment

    def _on_arrival(self, _: simpy.Event) -> None:
        """The clock may stop a rounding error short of the arrival."""
        now, self._expected = max(self.env.now, self._expected or 0.0), None
        self.dispatch(now)


class Machine:
    """A tool. It works on one lot at a time, at its rate times the availability of its present configuration.

    Attributes
    ----------
    stops, jobs
        What outages and breakdowns, and what PMs, have down, as states of the configuration matrix.
    opportunities
        Those now open. While there is one, PMs cost no output.
    wafers, cycle_hours, departure_moment
        Over the lots finished so far, the sums of wafers, of wafers times cycle time, and of wafers times finish time.
    """

    def __init__(self, station: Station, rate: float, table: Sequence[float]) -> None:
        self.env, self.station, self.rate, self.table = station.env, station, rate, table
        self.stops: list[int] = []
        self.jobs: list[int] = []
        self.opportunities: list[int] = []
        self.wafers = self.cycle_hours = self.departure_moment = 0.0
        self._level = self._speed = self._since = self._up_hours = self._done_at = 0.0
        self._lot: Lot = (0.0, 0.0, 0.0)
        self._timer: simpy.Timeout | None = None
        station.machines.append(self)
        self.reconfigure()

    def up_hours(self) -> float:
        """The integral of availability over time so far."""
        return self._up_hours + self._level * (self.env.now - self._since)

    def load(self, lot: Lot, now: float) -> None:
        hours = lot[2] / self._speed
        self._lot, self._done_at = lot, now + hours
        self._timer = timer = simpy.Timeout(self.env, hours)
        timer.callbacks.append(self._on_done)

    def reconfigure(self) -> None:
        """Follows a change in what is down. A tool that stops hands its lot, part done, to the head of the queue."""
        stopped = reduce(or_, self.stops, 0)
        level = self.table[reduce(or_, self.jobs, stopped)]
        if self.opportunities:
            level = max(level, self.table[stopped])
        now, before = self.env.now, self._speed
        self._up_hours, self._since = self.up_hours(), now
        self._level, self._speed = level, level * self.rate
        if self._speed == before:
            return
        if self._timer is not None:
            self._timer = None
            rest = (self._lot[0], self._lot[1], max(self._done_at - now, 0.0) * before)
            if self._speed:
                self.load(rest, now)
            else:
                self.station.lots.appendleft((min(rest[0], now), *rest[1:]))
        elif not before:
            self.station.idle.append(self)
        elif not self._speed:
            self.station.idle.remove(self)
        self.station.dispatch(now)

    def _on_done(self, event: simpy.Event) -> None:
        if event is not self._timer:
            return
        now, (arrival, wafers, _) = self.env.now, self._lot
        self.wafers += wafers
        self.cycle_hours += wafers * (now - arrival)
        self.departure_moment += wafers * now
        self._timer = None
        self.station.idle.append(self)
        self.station.dispatch(now)
