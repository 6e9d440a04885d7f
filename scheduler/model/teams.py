"""Who is on duty when, with which skills, and whether they can fill some places all at once."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from datetime import time
from functools import cache, lru_cache

import numpy as np

from scheduler.model.groups import linked_groups
from scheduler.model.horizon import INSTANT
from scheduler.model.items import Person, ProblemData, Shift
from scheduler.model.shifts import edges_of, steps_between, worked_hours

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
        self.skills = skills_of(rows)
        duties = [duty_of(row) for row in rows]
        worked = {shift: list(worked_hours(horizon, shift)) for shift in set(duties)}
        absences = [row for row in problem.absences if row.person in self.people]
        away = [(horizon.hours(row.start), horizon.hours(row.end)) for row in absences]
        self.edges = edges_of(horizon, [*(hours[:2] for own in worked.values() for hours in own), *away])

        @cache
        def most_at_work(shift: Shift, skill: str) -> np.ndarray:
            """By step: none off duty, the holiday's count in a duty that begins on one, and else any number."""
            most = np.zeros(len(self.edges) - 1)
            for begin, end, day in worked[shift]:
                caps = (row.capacity for row in problem.holidays if row.day == day and row.resource in (None, skill))
                most[steps_between(self.edges, begin, end)] = min(caps, default=math.inf)
            return np.floor(most)

        shape = (len(self.edges) - 1, len(self.skills), len(self.people))
        regular, on_holiday, allowed = np.zeros(shape, bool), np.zeros(shape, bool), np.zeros(shape[:2])
        for row, duty in zip(rows, duties, strict=True):
            for name in row.skills:
                most, skill, person = most_at_work(duty, name), self.skills.index(name), self.people.index(row.name)
                capped = np.where(most < math.inf, most, 0.0)
                regular[:, skill, person] |= most == math.inf
                on_holiday[:, skill, person] |= capped > 0
                allowed[:, skill] = np.maximum(allowed[:, skill], capped)
        for absence, span in zip(absences, away, strict=True):
            for present in (regular, on_holiday):
                present[steps_between(self.edges, *span), :, self.people.index(absence.person)] = False
        self.heads: np.ndarray = regular.sum(axis=2) + np.minimum((on_holiday & ~regular).sum(axis=2), allowed)
        bits = np.packbits(regular | on_holiday, axis=2, bitorder="little")
        self.holders: list[Holders] = [tuple(int.from_bytes(own.tobytes(), "little") for own in step) for step in bits]

    def step_at(self, hour: float) -> int:
        """The step that holds a moment, or the nearest."""
        return min(max(bisect_right(self.edges, hour + INSTANT) - 1, 0), len(self.holders) - 1)


def skills_of(people: Sequence[Person]) -> tuple[str, ...]:
    """Every skill that someone has, in the order of the rows."""
    return tuple(dict.fromkeys(skill for row in people for skill in row.skills))


def duty_of(row: Person) -> Shift:
    """A person's hours, as a shift."""
    return Shift(resource="", start=row.start or time(0), end=row.end or time(0), weekdays=tuple(row.weekdays))


def teams_of(problem: ProblemData) -> Iterator[Team]:
    """No person and no skill is in two teams."""
    for group in linked_groups([[(row.name,), *row.skills] for row in problem.people]):
        yield Team(problem, [problem.people[place] for place in group])


def linked_skills(holders: Holders, skills: Sequence[int]) -> list[tuple[int, ...]]:
    """Some skills, in groups that share people, directly or through others of them."""
    people = [[n for n in range(holders[skill].bit_length()) if holders[skill] >> n & 1] for skill in skills]
    return [tuple(skills[place] for place in group) for group in linked_groups(people)]


@lru_cache(maxsize=1 << 16)
def unfilled(holders: Holders, places: tuple[int, ...]) -> int:
    """How many places, counted by skill, stay empty at best if each person fills one. This is Kuhn's matching."""
    filling, taken = [0] * len(holders), 0

    def fill(skill: int, tried: set[int]) -> bool:
        """Takes someone who is free, or else someone whose present place another can fill."""
        nonlocal taken
        tried.add(skill)
        if not (people := holders[skill] & ~taken):
            rivals = (other for other, own in enumerate(filling) if own & holders[skill] and other not in tried)
            if (other := next((other for other in rivals if fill(other, tried)), None)) is None:
                return False
            people = filling[other] & holders[skill]
            filling[other] ^= people & -people
        filling[skill] |= people & -people
        taken |= people & -people
        return True

    asked = (skill for skill, count in enumerate(places) for _ in range(min(count, holders[skill].bit_count())))
    return sum(places) - sum(fill(skill, set()) for skill in asked)
