"""The places of a plan that nobody can fill, and who is free at those times."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import pairwise
from operator import or_
from typing import NamedTuple

import numpy as np

from scheduler.constraints import Crews
from scheduler.evaluator import score_of
from scheduler.model import Evaluation
from scheduler.model.horizon import INSTANT
from scheduler.model.teams import Team, linked_skills, skills_of, unfilled
from scheduler.review.repair import with_every_skill
from scheduler.review.shortages import work_in


class Vacancy(NamedTuple):
    """From ``begin`` to ``end``, some ``places`` stay empty. One more person with any of the ``skills`` would fill one.

    Attributes
    ----------
    learners
        Each (person, skill) that would fill one: the person is on duty, and the other places can do without them.
    anyone
        Whether anyone at all is on duty.
    """

    begin: float
    end: float
    skills: tuple[str, ...]
    places: int
    tasks: Sequence[str]
    learners: Sequence[tuple[str, str]]
    anyone: bool

    @property
    def hours(self) -> float:
        """Of work that lacks a person."""
        return self.places * (self.end - self.begin)


def find_vacancies(plan: Evaluation) -> list[Vacancy]:
    """In order of time. They are counted as the rules count: a job holds its crew through every period it touches."""
    problem, hours = plan.problem, plan.problem.horizon.hours
    skills = skills_of(problem.people)
    broken = [v for v in plan.violations if v.rule == "skills" or (v.rule == "resource" and v.resource in skills)]
    if not broken:
        return []
    score = score_of(problem, plan.schedule)
    everyone, certified = Team(problem, problem.people), Team(problem, with_every_skill(problem))
    of_name = {limit.name: limit for limit in score.compiled.rule(Crews).limits}
    limits = [(of_name[skill], [begin for begin, _ in of_name[skill].spans]) for skill in everyone.skills]
    edges = np.unique([*everyone.edges, *(begin for _, begins in limits for begin in begins)])
    short = np.zeros(len(edges), bool)
    for violation in broken:
        first, last = (hours(time or problem.start) for time in (violation.start, violation.end))
        short |= (edges > first - 1 / 3600) & (edges < last - 1 / 3600)
    vacancies: list[Vacancy] = []
    for begin, end in (span for span, own in zip(pairwise(edges.tolist()), short, strict=False) if own):
        rows = [limit.first_row + bisect_right(begins, begin + INSTANT) - 1 for limit, begins in limits]
        vacancies += _in_slot(plan, everyone, certified, np.rint(score.load[rows]).astype(int), begin, end)
    return vacancies


def _in_slot(
    plan: Evaluation, everyone: Team, certified: Team, asked: np.ndarray, begin: float, end: float
) -> Iterator[Vacancy]:
    step, skills = everyone.step_at(begin), everyone.skills
    holders, heads, one = everyone.holders[step], everyone.heads[step].astype(int), np.eye(len(skills), dtype=int)

    def empty(places: np.ndarray) -> int:
        allowed = np.minimum(places, heads)
        return int((places - allowed).sum()) + unfilled(holders, tuple(allowed.tolist()))

    missing, filled = empty(asked), np.minimum(asked, heads)
    wanted = [skill for skill in np.flatnonzero(asked).tolist() if empty(asked - one[skill]) < missing]
    # Someone can be spared just if one more place of each of their skills could be filled.
    before, *after = (unfilled(holders, tuple(places.tolist())) for places in (filled, *(filled + one)))
    needed = reduce(or_, (own for own, more in zip(holders, after, strict=True) if more > before), 0)
    people = range(len(everyone.people))
    for pool in linked_skills(holders, wanted):
        names = tuple(skills[skill] for skill in pool)
        tasks, until = work_in(plan, names, begin, end)
        learners = [
            (everyone.people[n], skills[skill])
            for n in people
            for skill in pool
            if (certified.holders[step][skill] & ~needed & ~holders[skill]) >> n & 1
            and certified.heads[step, skill] > heads[skill]
        ]
        if until > begin:
            places = empty(asked * one[list(pool)].sum(axis=0))
            yield Vacancy(begin, until, names, places, tasks, learners, any(holders))
