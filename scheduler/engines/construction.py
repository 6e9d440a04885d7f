"""A first plan in a fraction of a second, with no solver and nothing to compile."""

import random
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from scheduler.engines.domain import Domain, later_starts
from scheduler.engines.limits import Limits
from scheduler.model import breach
from scheduler.model.plant import Plant
from scheduler.model.score import Score
from scheduler.model.what_if import WhatIf

TRIES_PER_TASK = 15
TRIES = 15_000
RIVALS = 6
"""How many of the tasks in an overloaded slot are tried at a time."""

MENDING_ROUNDS = 8


def construct(plant: Plant, domain: Domain, unit: float, limits: Limits) -> list[int]:
    """Start periods that fit the crews, if a greedy pass and a short repair find any; else with tasks made late."""
    packing = _Packing(plant, domain, unit)
    packing.fill()
    packing.repair(random.Random(limits.seed), limits)
    return mend(plant, domain, unit, packing.periods, limits)


class _Packing:
    """Places each task as a job by itself, minding only its own cost, crews, blackouts and links.

    The repair is Morris's breakout method: a constraint that no move can mend gains weight until one does.
    """

    def __init__(self, plant: Plant, domain: Domain, unit: float) -> None:
        self.plant, self.free = plant, domain.room.tolist()
        self.periods = [-1] * len(plant.tasks)
        self.choices = [dict(self._choices(task, starts, unit)) for task, starts in enumerate(domain.starts)]
        self.users: dict[int, dict[int, None]] = defaultdict(dict)
        self.links: dict[int, list[int]] = defaultdict(list)
        for number, (before, after, _) in enumerate(plant.links, start=len(self.free)):
            self.links[before].append(number)
            self.links[after].append(number)
            self.users[number] = {before: None, after: None}
        self.weights = [1.0] * (len(self.free) + len(plant.links))
        self.broken: dict[int, None] = {}

    def fill(self) -> None:
        """The tasks with the least choice and the most work go first."""
        work = [kind.duration_hours * sum(kind.resources.values()) for kind in self.plant.kinds]
        for task in sorted(range(len(work)), key=lambda task: len(self.choices[task]) / (1 + work[task])):
            self._place(task, min(self.choices[task], key=lambda period: self._strain(task, period)))

    def repair(self, rng: random.Random, limits: Limits) -> None:
        tries, fewest, best = TRIES + TRIES_PER_TASK * len(self.periods), len(self.broken), list(self.periods)
        while self.broken and tries > 0 and limits.seconds_left:
            constraint = rng.choice(list(self.broken))
            users = list(self.users[constraint])
            moves = [self._best_move(task, rng) for task in rng.sample(users, min(len(users), RIVALS))]
            tries -= len(moves) + 1
            change, task, period = min(moves, default=(1.0, 0, 0))
            if change >= 0:
                self.weights[constraint] += 1
            if change <= 0:
                self._lift(task)
                self._place(task, period)
                if len(self.broken) < fewest:
                    fewest, best = len(self.broken), list(self.periods)
        self.periods = best

    def _choices(self, task: int, starts: list[int], unit: float) -> Iterator[tuple[int, tuple]]:
        plant, tool, kind = self.plant, self.plant.tool_of[task], self.plant.kinds[task]
        for period in starts:
            cost = plant.start_cost(task, period)
            if period == plant.horizon.periods:
                yield period, ((), False, round(cost / unit, 5))
                continue
            job = plant.footprint(kind, period)
            cost += plant.job_cost(tool, kind, None)
            yield period, (job.usage.items(), bool(plant.blackouts_hit(tool, job)), round(cost / unit, 5))

    def _strain(self, task: int, period: int) -> tuple[float, float]:
        """The weighted excess that a task adds at a start, and what it costs there."""
        usage, blackout, cost = self.choices[task][period]
        strain = 1e9 * blackout
        for slot, amount in usage:
            if (over := amount - self.free[slot]) > breach.SLACK:
                strain += self.weights[slot] * min(over, amount)
        for link in self.links.get(task, ()):
            strain += self.weights[link] * self._link_excess(link, task, period)
        return strain, cost

    def _best_move(self, task: int, rng: random.Random) -> tuple[float, int, int]:
        here = self.periods[task]
        self._take(task, -1)
        others = [(self._strain(task, other)[0], rng.random(), other) for other in self.choices[task] if other != here]
        strain, _, period = min(others, default=(np.inf, 0.0, here))
        change = strain - self._strain(task, here)[0]
        self._take(task, 1)
        return change, task, period

    def _link_excess(self, link: int, task: int, period: int) -> int:
        before, after, gap = self.plant.links[link - len(self.free)]
        first, second = (period if other == task else self.periods[other] for other in (before, after))
        return breach.link_excess(first, second, gap, self.plant.horizon.periods) if min(first, second) >= 0 else 0

    def _take(self, task: int, sign: int) -> list[int]:
        usage = self.choices[task][self.periods[task]][0]
        for slot, amount in usage:
            self.free[slot] -= sign * amount
        return [slot for slot, _ in usage]

    def _lift(self, task: int) -> None:
        for slot in self._take(task, -1):
            del self.users[slot][task]
            self._note(slot, self.free[slot] < -breach.SLACK)

    def _place(self, task: int, period: int) -> None:
        self.periods[task] = period
        for slot in self._take(task, 1):
            self.users[slot][task] = None
            self._note(slot, self.free[slot] < -breach.SLACK)
        for link in self.links.get(task, ()):
            self._note(link, self._link_excess(link, task, period) > 0)

    def _note(self, constraint: int, broken: bool) -> None:
        if broken:
            self.broken[constraint] = None
        else:
            self.broken.pop(constraint, None)


def mend(plant: Plant, domain: Domain, unit: float, periods: list[int], limits: Limits) -> list[int]:
    """Moves the tasks that have a part in a broken rule, one at a time: in their windows first, then later too."""
    late = False
    for _ in range(MENDING_ROUNDS):
        score = Score(plant, periods)
        if domain.holds(score):
            break
        trial, moved = WhatIf(plant, periods), False
        for task in _suspects(score, domain, trial):
            if not limits.seconds_left:
                return trial.periods
            starts = later_starts(plant, task) if late else domain.starts[task]
            options = trial.options(task, starts)
            breaches = np.round(options.breach, 7)
            best = np.lexsort((np.round(options.loss / unit, 5), breaches))[0]
            if breaches[best] < 0:
                trial.move(task, starts[best])
                moved = True
        if late and not moved:
            break
        periods, late = trial.periods, late or not moved or bool(score.load_excess.any())
    return periods


def _suspects(score: Score, domain: Domain, trial: WhatIf) -> Iterator[int]:
    """The tasks worth moving, judged as their turn comes. Those that take most from the crews come first."""
    plant, periods = score.plant, score.periods
    short = (score.wip_excess + score.share_missing).sum(axis=1) > 0
    unlinked = {
        task
        for before, after, gap in plant.links
        if breach.link_excess(periods[before], periods[after], gap, plant.horizon.periods)
        for task in (before, after)
    }
    capacity = plant.staffing.capacity + breach.SLACK
    for job in sorted(score.jobs, key=lambda job: -sum(job.footprint.usage.values())):
        for task in job.tasks:
            if (
                any(trial.load[slot] > capacity[slot] for slot in job.footprint.usage)
                or short[plant.flow.queue_of[job.tool]]
                or task in unlinked
                or plant.blackouts_hit(job.tool, job.footprint)
            ):
                yield task
    for task, period in enumerate(periods):
        if period not in domain.starts[task] or (task in unlinked and period == plant.horizon.periods):
            yield task
