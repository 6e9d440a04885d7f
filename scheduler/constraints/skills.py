"""A person fills one place at a time, so skills that share people are short together sooner than each by itself.

By Hall's theorem (1935), every place can be filled just if no set of skills needs more people than hold any of them.
`Crews` has the sets of one skill. Here each larger set that no smaller ones imply, a pool, is a limit.
"""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from itertools import groupby, islice
from operator import or_

import numpy as np

from scheduler.compiled.base import IndexedProblem
from scheduler.compiled.constraint import HARD, Constraint, Limit, PlanView
from scheduler.constraints.slots import TeamSlots
from scheduler.model import Advice, Violation
from scheduler.model.horizon import INSTANT
from scheduler.model.jobs import Job, JobType
from scheduler.model.teams import Holders, Team, linked_skills, unfilled
from scheduler.model.words import listed, short_by

MOST_POOLS, FEWEST_POOLS, MOST_USES = 128, 32, 1_000_000
"""Each pool that becomes a limit adds a use of a row for each period of each start, so a large team gets fewer. Seven
skills never have more than the first number, and five never more than the second."""
MOST_TRIED = 2000
"""The pools that are looked at for each shift."""

Pool = tuple[int, ...]
"""Skills, by their places in `Team.skills`."""


class Pools:
    """The limits of one team. Of too many, the tightest are kept, and ``tallies`` count each skill's places."""

    def __init__(self, base: IndexedProblem, team: Team) -> None:
        self.team, self.slots = team, TeamSlots(base, team)
        self.holders = [team.holders[step] for step in self.slots.steps]
        hours, period = np.zeros(len(team.skills)), base.horizon.period_hours
        for task, job in enumerate(base.jobs.alone):
            held = math.ceil(job.duration_hours / period) * period
            hours += np.multiply(base.jobs.staffing.places(team, job.needs), held)
            for row in base.jobs.consolidations(task):  # they must count, but are too rare to weigh
                hours += np.multiply(base.jobs.staffing.places(team, row.needs), INSTANT)
        shifts = [tuple(own if hours[skill] else 0 for skill, own in enumerate(shift)) for shift in set(self.holders)]
        found = sorted({pool for shift in shifts for pool in islice(_pools(shift), MOST_TRIED)})
        self.tallies: list[Limit] = []
        uses = sum(
            (last - first + 1) * (1 + job.duration_hours / period)
            for job, window in zip(base.alone, base.windows, strict=True)
            for first, last in [window.reach()]
            if not job.resources.keys().isdisjoint(team.skills)
        )
        if len(found) > (most := min(max(int(MOST_USES / (uses + 1)), FEWEST_POOLS), MOST_POOLS)):
            found = _tightest_first(found, shifts, hours)
            self.tallies = [self._limit(skill, [np.inf] * len(self.holders)) for skill in team.skills]
        self.limits: dict[Pool, Limit] = {}
        for pool in found[:most]:
            heads = {shift: float(_heads(shift, pool)) for shift in set(self.holders)}
            self.limits[pool] = self._limit(self.name(pool), [heads[shift] for shift in self.holders])

    def name(self, pool: Pool) -> str:
        return listed([self.team.skills[skill] for skill in pool], most=len(pool))

    def short(self, slot: int, asked: Sequence[int]) -> Iterator[tuple[Pool, int, int]]:
        """The smallest sets of skills that share too few people, each with its places and its people.

        What a skill lacks by itself is left out. A skill is in such a set if one place less of it would help.
        """
        holders = self.holders[slot]
        places = tuple(np.minimum(asked, self.team.heads[self.slots.steps[slot]]).astype(int).tolist())
        missing = unfilled(holders, places)
        skills = [
            skill
            for skill, count in enumerate(places)
            if missing and count and unfilled(holders, (*places[:skill], count - 1, *places[skill + 1 :])) < missing
        ]
        for pool in linked_skills(holders, skills):
            yield pool, sum(asked[skill] for skill in pool), _heads(holders, pool)

    def _limit(self, name: str, capacity: Sequence[float]) -> Limit:
        return Limit(name=name, capacity=capacity, spans=self.slots.spans, profile=self.slots.heads, crew=True)


class Skills(Constraint):
    title = "the skills of the people on duty"
    labels = {"skills": "too few people for these skills"}

    def declare(self) -> None:
        self._staffing = self.base.jobs.staffing
        self.pools = [Pools(self.base, team) for team in self._staffing.teams if len(team.skills) > 1]
        self.limits = [limit for own in self.pools for limit in (*own.limits.values(), *own.tallies)]
        self.complete = not any(own.tallies for own in self.pools)
        self._demands: dict[JobType, list[tuple[Limit, float]]] = {}

    def demands(self, tool: int, job_type: JobType) -> Iterable[tuple[Limit, float]]:
        if job_type not in self._demands:
            asked: list[tuple[Limit, float]] = []
            for own in self.pools:
                places = self._staffing.places(own.team, job_type.needs)
                asked += [(limit, sum(places[skill] for skill in pool)) for pool, limit in own.limits.items()]
                asked += zip(own.tallies, places, strict=False)
            self._demands[job_type] = [(limit, float(amount)) for limit, amount in asked if amount]
        return self._demands[job_type]

    def undeclared_breach(self, load: Callable[[int], float], rows: Sequence[int]) -> float:
        """The places that stay empty, whichever pools are limits."""
        empty = 0
        for own in (own for own in self.pools if own.tallies):
            first, size = own.tallies[0].first_row, len(own.holders)
            for slot in {(row - first) % size for row in rows if first <= row < first + size * len(own.tallies)}:
                empty += unfilled(
                    own.holders[slot], tuple(round(load(tally.first_row + slot)) for tally in own.tallies)
                )
        return HARD * empty

    def violations(self, plan: PlanView) -> Iterator[Violation]:
        for own in self.pools if self in plan.overloads or not self.complete else ():
            working: dict[int, list[Job]] = defaultdict(list)
            for job in (job for jobs in plan.jobs for job in jobs):
                for slot in (slot for slots, _ in own.slots.heads(job.footprint) for slot in slots):
                    working[slot].append(job)
            slots_of: dict[tuple[Pool, int, int], list[int]] = defaultdict(list)
            for slot, jobs in sorted(working.items()):
                needs = tuple(need for job in jobs for need in job.job_type.needs)
                for shortage in own.short(slot, self._staffing.places(own.team, needs)):
                    slots_of[shortage].append(slot)
            for (pool, needed, heads), slots in slots_of.items():
                for _, pairs in groupby(enumerate(slots), key=lambda pair: pair[1] - pair[0]):
                    run, skills = [slot for _, slot in pairs], {own.team.skills[skill] for skill in pool}
                    users = (job for slot in run for job in working[slot] if skills & job.job_type.resources.keys())
                    start, end = map(self.horizon.time, (own.slots.spans[run[0]][0], own.slots.spans[run[-1]][1]))
                    yield Violation(
                        rule="skills",
                        message=short_by(own.name(pool), needed, heads, start, end, shared=True) + ".",
                        tasks=tuple(dict.fromkeys(self.names(users))),
                        resource=own.name(pool),
                        start=start,
                        end=end,
                        amount=float(needed - heads),
                    )

    def obstacle(self, task: int, period: int, row: tuple[Limit, int] | None) -> str:
        return "too few people with the right skills would be free"

    def cause(self, task: int, periods: Sequence[int]) -> str:
        crew = listed([f"{amount:g} {name}" for name, amount in self.base.alone[task].resources.items()])
        return (
            f"it needs {crew}, each a person of their own, and in its window so many are never free for long enough. "
            "Certify someone, change a shift, or widen the window."
        )

    def remedies(self, plan: PlanView) -> Iterator[Advice]:
        """None here: the review reports these as shortages, and finds whom to certify."""
        return iter(())


def _tightest_first(pools: list[Pool], shifts: Sequence[Holders], hours: np.ndarray) -> list[Pool]:
    """By the standard deviations of room that each has left when the work is scaled up until one of them is full."""
    heads = np.array([np.mean([_heads(shift, pool) for shift in shifts]) for pool in pools])
    work = np.array([hours[list(pool)].sum() for pool in pools])
    mean = work * (heads / work).min()
    spread = np.sqrt(mean * (1 - work / hours.sum()).clip(1e-9))
    return [pools[place] for place in np.argsort((heads - mean).round(9) / spread, kind="stable")]


def _heads(holders: Holders, pool: Pool) -> int:
    return reduce(or_, (holders[skill] for skill in pool)).bit_count()


def _pools(holders: Holders) -> Iterator[Pool]:
    """The sets of two or more skills that people link, and that have every skill which adds no person.

    Any other set is implied by its unlinked halves, or by the larger set with the same people. The widest come first.
    """
    widest = (reduce(or_, (holders[skill] for skill in group)) for group in linked_skills(holders, range(len(holders))))
    waiting, seen = deque([*widest, *holders]), {0}
    while waiting:
        if (people := waiting.popleft()) not in seen:
            seen.add(people)
            waiting += (people | own for own in holders if own & people)
            if len(pool := tuple(skill for skill, own in enumerate(holders) if own and own | people == people)) > 1:
                yield pool
