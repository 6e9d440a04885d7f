"""A first plan in a fraction of a second, with no solver and nothing to compile."""

import random
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from scheduler.compiled.constraint import SLACK, excess
from scheduler.compiled.delta import DeltaEvaluator
from scheduler.compiled.options import options_of
from scheduler.compiled.runs import expand
from scheduler.compiled.score import Score
from scheduler.engines.domain import Domain, later_starts
from scheduler.runtime.clock import Budget

TRIES, TRIES_PER_TASK = 15_000, 15
RIVALS = 6
"""How many of the tasks in an overloaded row are tried at a time."""
MENDING_ROUNDS = 8
MOST_ROWS = 20_000
"""Over all the starts of a task that are tried. Where they would take from more rows, they are thinned out."""


def construct(domain: Domain, unit: float, budget: Budget) -> list[int]:
    """Start periods that fit the limits, if a greedy pass and a short repair find any; else with tasks made late."""
    packing = _Packing(domain, unit)
    packing.fill()
    packing.repair(random.Random(budget.seed), budget)
    return mend(domain, unit, packing.periods, budget)


class _Packing:
    """Places each task as a job by itself, minding only its own cost, the limits and the precedences.

    The repair is the breakout method (Morris, 1993): a constraint that no move can mend gains weight until one does.
    Constraints are numbered by row, and the precedences after the rows.
    """

    def __init__(self, domain: Domain, unit: float) -> None:
        self.compiled, self.unit, self.free = domain.compiled, unit, domain.room.copy()
        self.options, self.offsets = options_of(domain.compiled, domain.singles())
        options = self.options
        rows = np.bincount(options.candidate[options.option], options.stop - options.first, len(domain.starts))
        steps = (rows // MOST_ROWS + 1).astype(int).tolist()
        self.starts = [np.array(own[::step]) for own, step in zip(domain.starts, steps, strict=True)]
        self.costs = [own[::step] for own, step in zip(domain.start_costs, steps, strict=True)]
        self._usage = lru_cache(2000)(self._usage_of)
        self.periods = [-1] * len(self.starts)
        self.users: dict[int, dict[int, None]] = defaultdict(dict)
        self.links = dict(enumerate(domain.precedences, start=len(self.free)))
        self.links_of: dict[int, list[int]] = defaultdict(list)
        for number, link in self.links.items():
            self.users[number] = dict.fromkeys(link[:2])
            self.links_of[link.before].append(number)
            self.links_of[link.after].append(number)
        self.weights = np.ones(len(self.free) + len(self.links))
        self.broken: dict[int, None] = {}

    def fill(self) -> None:
        """The tasks with the least choice and the most work go first."""
        compiled = self.compiled
        work = [job.duration_hours * sum(job.resources.values()) for job in compiled.alone]
        for task in sorted(range(len(work)), key=lambda task: len(self.starts[task]) / (1 + work[task])):
            strains, whole = self._strains(task), compiled.job_cost(compiled.tool_of[task], compiled.alone[task], None)
            costs = np.round((self.costs[task] + whole * (self.starts[task] < compiled.deferred)) / self.unit, 5)
            self._place(task, self.starts[task].item(np.lexsort((costs, strains))[0]))

    def repair(self, rng: random.Random, budget: Budget) -> None:
        tries, fewest, best = TRIES + TRIES_PER_TASK * len(self.periods), len(self.broken), list(self.periods)
        while self.broken and tries > 0 and budget.seconds_left:
            constraint = rng.choice(list(self.broken))
            users = list(self.users[constraint])
            moves = [self._best_move(task, rng) for task in rng.sample(users, min(len(users), RIVALS))]
            tries -= len(moves) + 1
            change, task, period = min(moves, default=(1.0, 0, 0))
            if change >= 0:
                self.weights[constraint] += 1
            if change <= 0:
                for row in self._take(task, -1).tolist():
                    del self.users[row][task]
                    self._note(row, self.free[row] < -SLACK)
                self._place(task, period)
                if len(self.broken) < fewest:
                    fewest, best = len(self.broken), list(self.periods)
        self.periods = best

    def _usage_of(self, task: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What a task takes at each of its starts, as entries: the place of the start, the row, and the amount."""
        options, starts = self.options, self.starts[task]
        own = self.offsets[task] + starts[starts < self.compiled.deferred]
        place, entry = expand(options.pointers[own], options.pointers[own + 1])
        run, rows = expand(options.first[entry], options.stop[entry])
        return place[run], rows, options.amount[entry[run]]

    def _strains(self, task: int) -> np.ndarray:
        """The weighted excess that a task, which is not placed, would add at each of its starts."""
        (places, rows, amounts), starts = self._usage(task), self.starts[task]
        over = np.minimum(excess(amounts, self.free[rows]), amounts)
        strains = np.bincount(places, self.weights[rows] * over, len(starts)).astype(float)
        for link in self.links_of.get(task, ()):
            strains += self.weights[link] * np.array([self._link_excess(link, task, t) for t in starts.tolist()])
        return strains

    def _best_move(self, task: int, rng: random.Random) -> tuple[float, int, int]:
        self._take(task, -1)
        strains, starts = self._strains(task), self.starts[task]
        self._take(task, 1)
        here = starts.searchsorted(self.periods[task])
        now, strains[here] = strains.item(here), np.inf
        least = strains.min()
        return least - now, task, rng.choice(starts[strains == least].tolist())

    def _link_excess(self, link: int, task: int, period: int) -> int:
        starts = [period if other == task else self.periods[other] for other in self.links[link][:2]]
        if min(starts) < 0:
            return 0
        if self.links[link].from_end:
            starts[0] = self.compiled.last_period_alone(self.links[link].before, starts[0])
        return self.links[link].excess(*starts)

    def _take(self, task: int, sign: int) -> np.ndarray:
        """Takes a task's usage from the rows, or gives it back. Returns the rows."""
        places, rows, amounts = self._usage(task)
        here = self.starts[task].searchsorted(self.periods[task])
        own = slice(*places.searchsorted((here, here + 1)))
        self.free[rows[own]] -= sign * amounts[own]
        return rows[own]

    def _place(self, task: int, period: int) -> None:
        self.periods[task] = period
        for row in self._take(task, 1).tolist():
            self.users[row][task] = None
            self._note(row, self.free[row] < -SLACK)
        for link in self.links_of.get(task, ()):
            self._note(link, self._link_excess(link, task, period) > 0)

    def _note(self, constraint: int, broken: bool) -> None:
        if broken:
            self.broken[constraint] = None
        else:
            self.broken.pop(constraint, None)


def mend(domain: Domain, unit: float, periods: list[int], budget: Budget) -> list[int]:
    """Moves the tasks that have a part in a broken rule, one at a time: in their windows first, then later too."""
    compiled, late = domain.compiled, False
    for _ in range(MENDING_ROUNDS):
        score = Score(compiled, periods)
        if domain.holds(score):
            break
        trial, moved = DeltaEvaluator(compiled, periods), False
        for task in _suspects(score, domain, trial):
            if not budget.seconds_left:
                return trial.periods
            starts = later_starts(compiled, task) if late else domain.starts[task]
            changes = trial.changes(task, starts)
            breaches = np.round(changes.breach, 7)
            best = np.lexsort((np.round(changes.loss / unit, 5), breaches))[0]
            if breaches[best] < 0:
                trial.move(task, starts[best])
                moved = True
        if late and not moved:
            break
        periods, late = trial.periods, late or not moved or bool(score.load_excess.any())
    return periods


def _suspects(score: Score, domain: Domain, trial: DeltaEvaluator) -> Iterator[int]:
    """The tasks worth moving, judged as their turn comes. Those that take most from the limits come first."""
    compiled, periods = score.compiled, score.periods
    short = (score.wip_excess + score.share_missing).sum(axis=1) > 0
    links = [link for link in compiled.precedences if link.breach(periods, score.last_periods)]
    unlinked, incomplete = {task for link in links for task in link[:2]}, compiled.incomplete_rules
    usages = [(job, trial.usage_change([], [job])) for job in score.jobs]
    for job, usage in sorted(usages, key=lambda entry: -sum(entry[1].values())):
        for task in job.tasks:
            overloaded = any(trial.load[row] > trial.capacity[row] + SLACK for row in usage)
            overloaded |= any(rule.undeclared_breach(trial.load.__getitem__, [*usage]) for rule in incomplete)
            if overloaded or short[compiled.queues.queue_of[job.tool]] or task in unlinked:
                yield task
    for task, period in enumerate(periods):
        if period not in domain.starts[task] or (task in unlinked and period == compiled.deferred):
            yield task
