"""The stretches of time in which a resource is counted."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator

from scheduler.compiled.base import IndexedProblem
from scheduler.model.horizon import INSTANT, Horizon, Interval
from scheduler.model.items import PM, Consolidation
from scheduler.model.jobs import Footprint
from scheduler.model.shifts import MARGIN
from scheduler.model.staffing import Roster
from scheduler.model.teams import Team


class Slots:
    """The rows of one resource: each period, cut wherever a shift or holiday changes the head count.

    In labour hours, the staffed stretches of a period share one slot.
    """

    def __init__(self, horizon: Horizon, roster: Roster, periods: int) -> None:
        self._horizon, self.in_hours = horizon, roster.in_hours
        self.periods: list[int] = []
        self.spans: list[Interval] = []
        self.capacity: list[float] = []
        self._longest_shift: dict[int, tuple[int, float]] = {}
        self._stretches = [part for period in range(periods) for part in self._cut(roster, period)]
        self._begins = [begin for begin, _, _ in self._stretches]

    def heads(self, footprint: Footprint) -> list[tuple[range, float]]:
        """A job holds its crew throughout every slot that its work touches."""
        runs: list[range] = []
        for begin, end in footprint.work:
            if min(end, self._stretches[-1][1]) - max(begin, 0.0) > INSTANT:
                slots = self._touched(begin, end)
                runs.append(range(max(slots.start, runs[-1].stop if runs else 0), slots.stop))
        return [(run, 1.0) for run in runs]

    def hours(self, footprint: Footprint) -> list[tuple[range, float]]:
        """The hours that a job works in each slot.

        One that lies within a period counts as done on shift, if a shift there is long enough.
        """
        work, taken = footprint.work, dict[int, float]()
        periods, length = self._horizon.touched(work[0][0], work[-1][1]), work[-1][1] - work[0][0]
        inside = len(periods) == len(work) == 1 and work[0][0] >= 0 and work[0][1] <= self._horizon.length + INSTANT
        slot, longest = self._longest_shift.get(periods.start, (0, -1.0))
        if inside and length <= longest + INSTANT:
            return [(range(slot, slot + 1), length)]
        for begin, end in work:
            for low, high, slot in map(self._stretches.__getitem__, self._touched(begin, end)):
                if (hours := min(high, end) - max(low, begin)) > INSTANT:
                    taken[slot] = taken.get(slot, 0.0) + hours
        return [(range(slot, slot + 1), hours) for slot, hours in taken.items()]

    def _touched(self, begin: float, end: float) -> range:
        return range(max(bisect_right(self._begins, begin + INSTANT) - 1, 0), bisect_left(self._begins, end - INSTANT))

    def _cut(self, roster: Roster, period: int) -> Iterator[tuple[float, float, int]]:
        """Adds the slots of a period, and gives its stretches, each with its slot."""
        hours = self._horizon.period_hours
        steps = list(roster.steps(period * hours, (period + 1) * hours))
        staffed = [step for step in steps if step[2] > 0]
        shared, since = None, period * hours
        for begin, end, level in steps:
            if level == 0 or not self.in_hours:
                yield begin, end, self._add(period, (begin, end), level)
                since = end
                continue
            if shared is None:
                offered = sum((high - low) * heads for low, high, heads in staffed)
                shared = self._add(period, (begin, staffed[-1][1]), offered)
            self._longest_shift[period] = max(self._longest_shift.get(period, (shared, 0.0)), (shared, end - since))
            yield begin, end, shared

    def _add(self, period: int, span: Interval, capacity: float) -> int:
        self.periods.append(period)
        self.spans.append(span)
        self.capacity.append(capacity)
        return len(self.spans) - 1


class TeamSlots(Slots):
    """The rows of a team's skills: each period, cut wherever its people change. ``steps`` are the team's, by slot.

    A place must be filled throughout the work, so they go on past the horizon. Once the longest preparation is over,
    no work begins but with a shift, and the periods need not be told apart.
    """

    def __init__(self, base: IndexedProblem, team: Team) -> None:
        horizon, works = base.horizon, list[PM | Consolidation]((*base.problem.pms, *base.problem.consolidations))
        firsts: dict[object, int] = {}
        shifts = zip(team.holders, map(tuple, team.heads.tolist()), strict=True)
        roster = Roster(edges=team.edges, levels=[firsts.setdefault(own, step) for step, own in enumerate(shifts)])
        overhang = min(max((row.preparation_hours or 0 for row in works), default=0), MARGIN - horizon.period_hours)
        super().__init__(horizon, roster, horizon.periods + math.ceil(max(overhang, 0) / horizon.period_hours))
        for begin, end, step in roster.steps(self.spans[-1][1], team.edges[-1]):
            self._stretches.append((begin, end, self._add(self.periods[-1] + 1, (begin, end), step)))
            self._begins.append(begin)
        self.steps = [int(step) for step in self.capacity]
