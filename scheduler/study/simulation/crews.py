"""The people on shift, and which waiting job gets them next.

A SimPy resource has one fixed capacity. Here the head count follows a roster and a job takes several kinds of people
at once, so jobs wait on events that this dispatcher grants.
"""

import math
from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass

import simpy

from scheduler.compiled.constraint import SLACK
from scheduler.model.horizon import INSTANT
from scheduler.model.staffing import Needs, Staffing
from scheduler.model.teams import unfilled

Steps = Generator[simpy.Event, object, None]


@dataclass(kw_only=True, eq=False)
class Call:
    """A job's call for its crew.

    Attributes
    ----------
    urgency
        The lowest is served first.
    hours
        The planned hours of work. The dispatcher does not know the real ones.
    admitted, on_grant
        Whether all else that the job needs is there, and what takes it in the same moment as the crew.
    recalled
        For a job that may pause: fires when its people go off shift.
    """

    needs: Needs
    urgency: float
    hours: float
    admitted: Callable[[], bool] = lambda: True
    on_grant: Callable[[], None] = lambda: None
    granted: simpy.Event
    recalled: simpy.Event | None
    expected_end: float = math.inf


class Crews:
    """Grants calls in order of urgency. One that cannot be served does not hold up those behind it.

    Named people change places whenever that frees someone for a waiting job.
    """

    def __init__(self, env: simpy.Environment, staffing: Staffing, overtime_hours: float) -> None:
        self.env, self.staffing, self.rosters, self.overtime_hours = env, staffing, staffing.rosters, overtime_hours
        self.waiting: list[Call] = []
        self.working: list[Call] = []
        self.changes = sorted({edge for roster in self.rosters for edge in roster.edges[:-1] if edge > 0})
        self.review_at(self.changes)

    def ask(self, call: Call) -> None:
        if self._can_start(call):
            self.grant(call)
        else:
            insort(self.waiting, call, key=lambda other: other.urgency)

    def grant(self, call: Call) -> None:
        call.expected_end = self.env.now + call.hours
        self.working.append(call)
        call.on_grant()
        call.granted.succeed()

    def release(self, call: Call) -> None:
        if call in self.working:
            self.working.remove(call)
            self.serve()

    def serve(self) -> None:
        """Starts each waiting job that now can."""
        for call in list(self.waiting):
            if self._can_start(call):
                self.waiting.remove(call)
                self.grant(call)

    def review_at(self, hours: Iterable[float]) -> None:
        """Looks at the jobs again at some times, since one may then have to pause, or be free to start."""
        if marks := sorted(hour for hour in set(hours) if hour > self.env.now):
            self.env.process(self._review(marks))

    def expects(self, call: Call, hour: float) -> bool:
        """Whether the roster would have the crew for a call at a later hour, were there no other job."""
        return self._fits(call, hour, ()) and self._stay(call, hour, ())

    def _review(self, marks: Sequence[float]) -> Steps:
        for mark in marks:
            yield self.env.timeout(max(mark - self.env.now, 0.0))
            self._recall()
            self.serve()

    def _recall(self) -> None:
        """Pauses work for which too few people are left: first jobs too large for the shift, then the newest."""
        now, newest_first = self.env.now, [call for call in self.working[::-1] if call.recalled is not None]
        for call in sorted(newest_first, key=lambda call: self._fits(call, now, ())):
            if not self._fits(call, now, [other for other in self.working if other is not call]):
                assert call.recalled is not None
                self.working.remove(call)
                call.recalled.succeed()

    def _can_start(self, call: Call) -> bool:
        now = self.env.now
        return call.admitted() and self._fits(call, now, self.working) and self._stay(call, now, self.working)

    def _fits(self, call: Call, hour: float, others: Sequence[Call]) -> bool:
        """Whether those on shift at an hour can staff a call beside others, and leave none of those shorter."""
        for resource, amount in call.needs:
            taken = sum([heads for other in others for own, heads in other.needs if own == resource])
            if amount + taken > self.rosters[resource].at(hour) + SLACK:
                return False
        for team in filter(None, {self.rosters[resource].team for resource, _ in call.needs}):
            beside = tuple(need for other in others for need in other.needs)
            holders, places = team.holders[team.step_at(hour)], self.staffing.places
            if unfilled(holders, places(team, beside + call.needs)) > unfilled(holders, places(team, beside)):
                return False
        return True

    def _stay(self, call: Call, begin: float, others: Sequence[Call]) -> bool:
        """Whether enough people stay on shift for a job that cannot pause, but for the overtime allowed.

        A job longer than any shift asks only for the whole of the longest one.
        """
        if call.recalled is not None:
            return True
        longest = max((end - start for start, end in self.staffing.stretches(call.needs)), default=0.0)
        end = begin + min(call.hours - self.overtime_hours, longest)
        changes = self.changes[bisect_right(self.changes, begin + INSTANT) : bisect_left(self.changes, end - INSTANT)]
        return all(
            self._fits(call, hour, [own for own in others if not own.recalled and own.expected_end > hour + INSTANT])
            for hour in changes
        )
