"""Who is on duty when, with which skills, and whether they can fill some places all at once."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from datetime import time
from functools import lru_cache

import numpy as np

from scheduler.model.groups import linked_groups
from scheduler.model.horizon import INSTANT
from scheduler.model.items import Person, ProblemData, Shift
from scheduler.model.shifts import edges_of, worked_hours

Holders = tuple[int, ...]
"""For each skill of a team, the people who could fill a place of it, as bits in the order of `Team.people`."""


class Team:
    """The people who share a skill, directly or through others. Step ``i`` runs from ``edges[i]`` to the next edge.

    Attributes
    ----------
    holders
        By step, who is on duty with each of the ``skills``.
    heads
        By step, how many places of each skill may be filled: its holders, unless a holiday allows fewer.
    """

    def __init__(self, problem: ProblemData, rows: Sequence[Person]) -> None:
        horizon = problem.horizon
        self.people = tuple(dict.fromkeys(row.name for row in rows))
        self.skills = tuple(dict.fromkeys(skill for row in rows for skill in row.skills))
        duties = [(row, *worked) for row in rows for worked in worked_hours(horizon, duty_of(row))]
        absences = [row for row in problem.absences if row.person in self.people]
        away = [(horizon.hours(row.start), horizon.hours(row.end)) for row in absences]
        self.edges = edges_of(horizon, [*(duty[1:3] for duty in duties), *away])

        shape = (len(self.edges) - 1, len(self.skills), len(self.people))
        regular, on_holiday, allowed = np.zeros(shape, bool), np.zeros(shape, bool), np.zeros(shape[:2])
        for row, begin, end, day in duties:
            steps, person = self._between(begin, end), self.people.index(row.name)
            for skill in map(self.skills.index, row.skills):
                days_off = (own for own in problem.holidays if own.day == day)
                most = min((h.capacity for h in days_off if h.resource in (None, self.skills[skill])), default=math.inf)
                if most == math.inf:
                    regular[steps, skill, person] = True
                elif most >= 1:
                    on_holiday[steps, skill, person] = True
                    allowed[steps, skill] = np.maximum(allowed[steps, skill], math.floor(most))
        for absence, span in zip(absences, away, strict=True):
            for present in (regular, on_holiday):
                present[self._between(*span), :, self.people.index(absence.person)] = False
        self.heads: np.ndarray = regular.sum(axis=2) + np.minimum((on_holiday & ~regular).sum(axis=2), allowed)
        bits = np.packbits(regular | on_holiday, axis=2, bitorder="little")
        self.holders: list[Holders] = [tuple(int.from_bytes(own.tobytes(), "little") for own in step) for step in bits]

    def step_at(self, hour: float) -> int:
        """The step that holds a moment, or the nearest."""
        return min(max(bisect_right(self.edges, hour + INSTANT) - 1, 0), len(self.holders) - 1)

    def _between(self, begin: float, end: float) -> slice:
        return slice(bisect_left(self.edges, begin), bisect_left(self.edges, end))


def duty_of(row: Person) -> Shift:
    """A person's hours, as a shift of their own."""
    return Shift(resource=row.name, start=row.start or time(0), end=row.end or time(0), weekdays=row.weekdays)


def teams_of(problem: ProblemData) -> Iterator[Team]:
    """No person and no skill is in two teams."""
    for group in linked_groups([[(row.name,), *row.skills] for row in problem.people]):
        yield Team(problem, [problem.people[place] for place in group])


@lru_cache(maxsize=1 << 16)
def unfilled(holders: Holders, places: tuple[int, ...]) -> int:
    """How many places, counted by skill, stay empty at best if each person fills one. This is Kuhn's matching."""
    filling: dict[int, int] = {}

    def fill(skill: int, tried: set[int]) -> bool:
        tried.add(skill)
        people = [person for person in range(holders[skill].bit_length()) if holders[skill] >> person & 1]
        for person in sorted(people, key=filling.__contains__):
            if person not in filling or (filling[person] not in tried and fill(filling[person], tried)):
                filling[person] = skill
                return True
        return False

    asked = (skill for skill, count in enumerate(places) for _ in range(min(count, holders[skill].bit_count())))
    return sum(places) - sum(fill(skill, set()) for skill in asked)
