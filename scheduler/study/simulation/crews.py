"""The people on shift, and which waiting job gets them next.

A SimPy resource has one fixed capacity. Here the head count follows a roster and a job takes several kinds of people
at once, so jobs wait on events that this dispatcher grants.
"""

import math
from bisect import bisect_right, insort
from collections.abc import Generator, Iterable, Sequence
from dataclasses import dataclass

import simpy

from scheduler.compiled.constraint import SLACK
from scheduler.model.horizon import INSTANT, Interval
from scheduler.model.staffing import Needs, Roster

Steps = Generator[simpy.Event, object, None]


@dataclass(kw_only=True, eq=False)
class Call:
    """A job's call for its crew.

    Attributes
    ----------
    urgency
        The lowest is served first.
    hours, down_hours
        The planned hours of work and of downtime. The dispatcher does not know the real ones.
    blackouts
        The times that the downtime must keep clear of.
    recalled
        For a job that may pause: fires when its people go off shift.
    """

    needs: Needs
    urgency: float
    hours: float
    down_hours: float = 0.0
    blackouts: Sequence[Interval] = ()
    granted: simpy.Event
    recalled: simpy.Event | None
    expected_end: float = math.inf


class Crews:
    """Grants calls in order of urgency. One that cannot be served does not hold up those behind it."""

    def __init__(
        self, env: simpy.Environment, rosters: Sequence[Roster], overtime_hours: float, reviews: Iterable[float]
    ) -> None:
        """``reviews`` are the times, apart from changes of shift, at which a waiting job may become free to start."""
        self.env, self.rosters, self.overtime_hours = env, rosters, overtime_hours
        self.waiting: list[Call] = []
        self.working: list[Call] = []
        self.busy = [0.0] * len(rosters)
        self._longest: dict[tuple[int, float], float] = {}
        marks = {*reviews, *(edge for roster in rosters for edge in roster.edges[:-1])}
        env.process(self._follow_roster(sorted(mark for mark in marks if mark > 0)))

    def ask(self, call: Call) -> None:
        if self._can_start(call):
            self.grant(call)
        else:
            insort(self.waiting, call, key=lambda other: other.urgency)

    def grant(self, call: Call) -> None:
        for resource, amount in call.needs:
            self.busy[resource] += amount
        call.expected_end = self.env.now + call.hours
        self.working.append(call)
        call.granted.succeed()

    def release(self, call: Call) -> None:
        if call in self.working:
            self._free(call)
            self._serve()

    def on_shift(self, resource: int) -> float:
        roster = self.rosters[resource]
        return roster.levels[min(bisect_right(roster.edges, self.env.now + INSTANT), len(roster.levels)) - 1]

    def _follow_roster(self, marks: Sequence[float]) -> Steps:
        for mark in marks:
            yield self.env.timeout(max(mark - self.env.now, 0.0))
            self._recall()
            self._serve()

    def _recall(self) -> None:
        """Pauses work for which too few people are left: first jobs too large for the shift, then the newest."""
        newest_first = self.working[::-1]
        for call in sorted(newest_first, key=self._fits_shift):
            short = any(self.busy[resource] > self.on_shift(resource) + SLACK for resource, _ in call.needs)
            if short and call.recalled is not None:
                self._free(call)
                call.recalled.succeed()

    def _fits_shift(self, call: Call) -> bool:
        return all(amount <= self.on_shift(resource) + SLACK for resource, amount in call.needs)

    def _free(self, call: Call) -> None:
        self.working.remove(call)
        for resource, amount in call.needs:
            self.busy[resource] -= amount

    def _serve(self) -> None:
        for call in list(self.waiting):
            if self._can_start(call):
                self.waiting.remove(call)
                self.grant(call)

    def _can_start(self, call: Call) -> bool:
        now = self.env.now
        if any(self.busy[resource] + amount > self.on_shift(resource) + SLACK for resource, amount in call.needs):
            return False
        if any(begin < now + call.down_hours - INSTANT and now < end - INSTANT for begin, end in call.blackouts):
            return False
        return call.recalled is not None or all(self._stay(*need, call.hours) for need in call.needs)

    def _stay(self, resource: int, amount: float, hours: float) -> bool:
        """Whether enough people stay on shift for a job that cannot pause, but for the overtime allowed.

        A job longer than any shift asks only for the whole of the longest one.
        """
        now = self.env.now
        hours = min(hours - self.overtime_hours, self._longest_stretch(resource, amount))
        for begin, _, heads in list(self.rosters[resource].steps(now, now + hours))[1:]:
            bound = [call for call in self.working if call.recalled is None and call.expected_end > begin + INSTANT]
            if amount + sum(dict(call.needs).get(resource, 0.0) for call in bound) > heads + SLACK:
                return False
        return True

    def _longest_stretch(self, resource: int, amount: float) -> float:
        if (resource, amount) not in self._longest:
            roster, longest, stretch = self.rosters[resource], 0.0, 0.0
            for begin, end, heads in roster.steps(0.0, roster.edges[-1]):
                stretch = stretch + end - begin if heads + SLACK >= amount else 0.0
                longest = max(longest, stretch)
            self._longest[resource, amount] = longest
        return self._longest[resource, amount]
