"""How many of each resource there are over time, and when a job that may pause has its crew."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby

import numpy as np

from scheduler.model.horizon import INSTANT, Horizon, Interval, united
from scheduler.model.items import Capacity, Holiday, ProblemData, Shift
from scheduler.model.shifts import MARGIN, Premium, edges_of, steps_between, worked_hours
from scheduler.model.teams import Team, teams_of, unfilled

Needs = tuple[tuple[int, float], ...]
"""(resource, amount) pairs."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Roster:
    """The head count of one resource, which is ``levels[i]`` from ``edges[i]`` to ``edges[i + 1]`` hours.

    A resource that is someone's skill has a ``team``, whose steps these are.
    """

    edges: list[float]
    levels: list[float]
    in_hours: bool = False
    team: Team | None = None

    def at(self, hour: float) -> float:
        """The head count at a moment. The last one holds beyond the edges."""
        return self.levels[min(bisect_right(self.edges, hour + INSTANT), len(self.levels)) - 1]

    def steps(self, begin: float, end: float) -> Iterator[tuple[float, float, float]]:
        """(begin, end, head count) through a stretch of time, one for each change of the count."""
        first, stop = bisect_right(self.edges, begin + INSTANT) - 1, bisect_left(self.edges, end - INSTANT)
        for step in range(max(first, 0), min(stop, len(self.levels))):
            if step + 1 == min(stop, len(self.levels)) or self.levels[step + 1] != self.levels[step]:
                finish = end if step + 1 == stop else self.edges[step + 1]
                yield begin, finish, self.levels[step]
                begin = finish

    def stretches(self, heads: float, begin: float, end: float) -> Iterator[Interval]:
        """The unbroken stretches of some time in which there are at least so many."""
        for enough, run in groupby(self.steps(begin, end), key=lambda step: step[2] >= heads):
            if enough:
                steps = list(run)
                yield steps[0][0], steps[-1][1]


def counted_roster(
    horizon: Horizon, rows: Sequence[Capacity], shifts: Sequence[Shift], holidays: Sequence[Holiday]
) -> Roster:
    """That of a resource which is counted, not named.

    Shifts add up; a dated row replaces their sum but brings nobody in off shift; a holiday caps it.
    """

    def boundary(time: datetime | None, otherwise: float) -> float:
        return horizon.period_from(time) * horizon.period_hours if time else otherwise

    spans = [(boundary(row.start, -math.inf), boundary(row.end, math.inf)) for row in rows]
    worked = [(*hours, shift) for shift in shifts for hours in worked_hours(horizon, shift)]
    midnights = [horizon.hours(datetime(row.day.year, row.day.month, row.day.day)) for row in holidays]
    edges = edges_of(horizon, [*spans, *(row[:2] for row in worked), *((hour, hour + 24) for hour in midnights)])
    levels = np.full(len(edges) - 1, 0.0 if rows or shifts else math.inf)
    dated = np.zeros(len(levels), dtype=bool)
    for row, span in zip(rows, spans, strict=True):
        steps = steps_between(edges, *span)
        levels[steps] = row.capacity
        dated[steps] = row.start is not None or row.end is not None
    if shifts:
        total, most = np.zeros(len(levels)), np.zeros(len(levels))
        for begin, end, day, shift in worked:
            steps = steps_between(edges, begin, end)
            total[steps] += levels[steps] if shift.capacity is None else shift.capacity
            most[steps] += min((row.capacity for row in holidays if row.day == day), default=math.inf)
        levels = np.minimum(np.where(dated, levels, total), most)
    else:
        for holiday, hour in zip(holidays, midnights, strict=True):
            steps = steps_between(edges, hour, hour + 24)
            levels[steps] = np.minimum(levels[steps], holiday.capacity)
    return Roster(edges=edges, levels=levels.tolist(), in_hours=any(row.counted_in == "hours" for row in rows))


class Staffing:
    """The ``names`` and ``rosters`` of all resources. One that nothing limits has an infinite head count.

    A part is no resource, unless ``resources`` or ``shifts`` limit it as well.
    """

    def __init__(self, problem: ProblemData) -> None:
        self._horizon = horizon = problem.horizon
        self.teams = list(teams_of(problem))
        named = {
            skill: Roster(edges=team.edges, levels=team.heads[:, place].tolist(), team=team)
            for team in self.teams
            for place, skill in enumerate(team.skills)
        }
        limited = dict.fromkeys([*(row.resource for row in problem.resources), *(s.resource for s in problem.shifts)])
        works = [*(pm.resources for pm in problem.pms), *(row.resources for row in problem.consolidations)]
        parts = {part.name for part in problem.parts}
        needed = [name for needs in works for name, amount in needs.items() if amount and name not in parts]
        self.names = tuple(dict.fromkeys([*limited, *named, *needed]))
        self.rosters = [
            named.get(name)
            or counted_roster(
                horizon,
                [row for row in problem.resources if row.resource == name],
                [shift for shift in problem.shifts if shift.resource == name],
                [row for row in problem.holidays if row.resource == name or (not row.resource and name in limited)],
            )
            for name in self.names
        ]
        self._stretches: dict[Needs, list[Interval]] = {}
        self._premiums = {
            resource: Premium(horizon, dear)
            for resource, name in enumerate(self.names)
            if (dear := [shift for shift in problem.shifts if shift.resource == name and shift.hourly_cost])
        }

    def needs(self, resources: Mapping[str, float]) -> Needs:
        """What a job asks of the rosters. A person fills a whole place, so a fraction of a skill is rounded up."""
        asked = [(self.names.index(name), float(n)) for name, n in resources.items() if n and name in self.names]
        return tuple((own, float(math.ceil(n - 1e-9)) if self.rosters[own].team else n) for own, n in asked)

    def places(self, team: Team, needs: Needs) -> tuple[int, ...]:
        """How many places of each of a team's skills some needs add up to."""
        return tuple(round(sum(n for own, n in needs if self.names[own] == skill)) for skill in team.skills)

    def premium(self, needs: Needs, work: Sequence[Interval]) -> float:
        """What the shifts charge for a crew's work."""
        if not self._premiums:
            return 0.0
        return sum(amount * self._premiums[own].of(work) for own, amount in needs if own in self._premiums)

    def paused_work(self, needs: Needs, start: float, hours: float, begun: bool = False) -> tuple[Interval, ...]:
        """The hours that a pausable job works: those with enough people on shift.

        Work that could not begin within a period of ``start`` does not wait: it runs on, and so breaks the limit.
        A job that has ``begun`` has no other start to take, so it waits as long as it must.
        """
        work: list[Interval] = []
        left, last_begin = hours, math.inf if begun else max(start, 0) + self._horizon.period_hours - INSTANT
        for begin, end in self.staffed(needs, start):
            if left <= INSTANT or (not work and begin > last_begin):
                break
            finish = min(end, begin + left)
            left -= finish - begin
            work.append((work.pop()[0] if work and begin - work[-1][1] < INSTANT else begin, finish))
        if not work:
            return ((start, start + hours),)
        if left > INSTANT:
            resume = max(work[-1][1], self._horizon.length)
            work.append((resume, resume + left))
        return tuple(work)

    def stretches(self, needs: Needs) -> list[Interval]:
        """The unbroken stretches, from the start of the horizon on, in which a job by itself would have its crew."""
        if needs not in self._stretches:
            self._stretches[needs] = united(self.staffed(needs, 0.0)) if needs else [(0.0, math.inf)]
        return self._stretches[needs]

    def staffed(self, needs: Needs, start: float) -> Iterator[Interval]:
        """The stretches from ``start`` on in which a job by itself would have its whole crew. They may adjoin."""
        rosters = [(self.rosters[resource], amount) for resource, amount in needs]
        teams = {roster.team: self.places(roster.team, needs) for roster, _ in rosters if roster.team}
        begin = max(start, -MARGIN)
        while begin < self._horizon.length + MARGIN - INSTANT:
            steps = [bisect_right(roster.edges, begin + INSTANT) - 1 for roster, _ in rosters]
            end = min(roster.edges[step + 1] for (roster, _), step in zip(rosters, steps, strict=True))
            enough = all(own.levels[step] >= amount - 1e-9 for (own, amount), step in zip(rosters, steps, strict=True))
            if enough and not any(unfilled(team.holders[team.step_at(begin)], own) for team, own in teams.items()):
                yield begin, end
            begin = end
