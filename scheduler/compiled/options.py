"""Options: every job that a search may choose, at each of its starts, with what it costs and takes from each row."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import chain, repeat, starmap
from typing import NamedTuple

import numpy as np

from scheduler.compiled.constraint import SLACK, Profile
from scheduler.compiled.problem import CompiledProblem
from scheduler.compiled.runs import depth, expand, split
from scheduler.model.horizon import INSTANT
from scheduler.model.jobs import JobType

Group = tuple[int, ...]
"""Tasks of one cluster that start together, in order."""


class Candidate(NamedTuple):
    """A job, and the periods in which it may start."""

    tool: int
    job_type: JobType
    periods: range


class Options:
    """Jobs at starts, as arrays. Option i is ``jobs[candidate[i]]``, a tool and a job type, in ``period[i]``.

    Attributes
    ----------
    end, cost
        By option. The cost is the job's own, its premium, its margin and its carry-over.
    option, first, stop, amount
        One entry for each run of rows that an option takes from, in order of option. ``pointers`` are where each
        option's begin.
    """

    def __init__(
        self, compiled: CompiledProblem, jobs: Sequence[tuple[int, JobType]], candidate: np.ndarray, period: np.ndarray
    ) -> None:
        self.candidate, self.period, width, length = candidate, period, compiled.deferred, compiled.horizon.length
        # Footprints and profiles depend only on a job's shape and start. So Python works them out once for each such
        # pair, and numpy copies them to the options.
        shapes, profiles = dict[Hashable, int](), dict[Profile, int]()
        shape = np.array([shapes.setdefault(job_type.shape, len(shapes)) for _, job_type in jobs], dtype=int)
        example = {number: job_type for number, (_, job_type) in zip(shape.tolist(), jobs, strict=True)}
        keys, print_of = np.unique(shape[candidate] * width + period, return_inverse=True)
        prints = [compiled.jobs.footprint(example[key // width], key % width) for key in keys.tolist()]
        self.end, premium = np.array([(own.end, own.premium) for own in prints]).reshape(-1, 2)[print_of].T
        prices = [(job_type.cost, compiled.carry_over(tool, job_type, length + 1)) for tool, job_type in jobs]
        cost, hourly = np.array(prices).reshape(-1, 2)[candidate].T
        self.cost = cost + premium + hourly * np.where(self.end > length + INSTANT, self.end - length, 0.0)
        for at in np.flatnonzero(np.array([bool(own.tracked) for _, own in jobs], dtype=bool)[candidate]).tolist():
            self.cost[at] += compiled.finish_margin_cost(jobs[candidate[at]][1], prints[print_of[at]].begin)

        # Each option has some demands, and each demand some runs of rows.
        demands = [
            [(profiles.setdefault(limit.profile, len(profiles)), limit.first_row, amount) for limit, amount in own]
            for own in starmap(compiled.demands, jobs)
        ]
        option, (profile, first_row, asked) = _look_up(demands, candidate)
        keys, runs_of = np.unique(profile.astype(int) * len(prints) + print_of[option], return_inverse=True)
        functions = list(profiles)
        runs = [
            [
                (rows.start, rows.stop, share)
                for rows, share in compiled.profile(functions[number], prints[place])
                if rows
            ]
            for number, place in map(divmod, keys.tolist(), repeat(len(prints)))
        ]
        demand, (first, stop, share) = _look_up(runs, runs_of)
        self.option, self.amount = option[demand], asked[demand] * share
        self.first, self.stop = (first_row[demand] + first).astype(int), (first_row[demand] + stop).astype(int)
        self.pointers = np.searchsorted(self.option, np.arange(len(period) + 1))

    def fit(self, room: np.ndarray) -> np.ndarray:
        """By option, whether every row has room for it."""
        return np.bincount(self.option[self._too_large(room)[0]], minlength=len(self.end)) == 0

    def contested(self, room: np.ndarray, limit_of: np.ndarray) -> np.ndarray:
        """By row, whether these options might overload it: it is within reach of two jobs, or one takes too much."""
        keys, demand = np.unique(self.candidate[self.option] * len(room) + limit_of[self.first], return_inverse=True)
        first, stop = np.full(len(keys), len(room)), np.zeros(len(keys), dtype=int)
        np.minimum.at(first, demand, self.first)
        np.maximum.at(stop, demand, self.stop)
        _, low, high = self._too_large(room)
        return ((depth(first, stop, len(room)) > 1) | (depth(low, high, len(room)) > 0)) & np.isfinite(room)

    def _too_large(self, room: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The pieces of the entries that ask for more than there is."""
        entry, first, stop = split(self.first, self.stop, room)
        over = self.amount[entry] > room[first] + SLACK
        return entry[over], first[over], stop[over]


def options_of(compiled: CompiledProblem, candidates: Sequence[Candidate]) -> tuple[Options, list[int]]:
    """Every start of some candidates, and their offsets: that of candidate c in period t is ``offsets[c] + t``."""
    first, count = np.array([(c.periods.start, len(c.periods)) for c in candidates], dtype=int).reshape(-1, 2).T
    options = Options(compiled, [own[:2] for own in candidates], *expand(first, first + count))
    return options, (np.cumsum(count) - count - first).tolist()


def _look_up(lists: Sequence[Sequence[tuple]], wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of some lists of three-field records: the place in ``wanted`` of each record's list, and the fields."""
    pointers = np.cumsum([0, *map(len, lists)])
    fields = np.fromiter(chain.from_iterable(chain.from_iterable(lists)), float).reshape(-1, 3)
    place, record = expand(pointers[wanted], pointers[wanted + 1])
    return place, fields[record].T


def joint_groups(
    compiled: CompiledProblem, tool: int, starts: Sequence[Sequence[int]], most: int
) -> tuple[Mapping[Group, range], bool]:
    """The groups of two or more tasks that can start together on a tool, and whether these are all of them.

    A cluster of n tasks has up to 2^n groups. So they are listed by size, for as long as their starts stay within
    ``most``. Tasks that a rule separates are in no group, unless neither has another start.
    """
    found: dict[Group, range] = {}
    tasks = [task for task in compiled.tasks_on[tool] if starts[task][0] < compiled.deferred]
    spans = {task: range(starts[task][0], min(starts[task][-1] + 1, compiled.deferred)) for task in tasks}

    def may_join(task: int, other: int) -> bool:
        fixed = len(starts[task]) == len(starts[other]) == 1
        meet = task < other and shared(spans[task], spans[other])
        return bool(meet) and (fixed or not any(rule.separates(task, other) for rule in compiled.rules))

    partners = {
        task: [other for other in cluster if may_join(task, other)]
        for cluster in compiled.jobs.clusters(tasks)
        for task in cluster
    }
    level: list[tuple[Group, range, list[int]]] = [((task,), spans[task], partners[task]) for task in tasks]
    while level:
        larger = []
        for group, span, others in level:
            for other in others:
                if both := shared(span, spans[other]):
                    larger.append(((*group, other), both, [task for task in others if task in partners[other]]))
                    most -= len(both)
            if most < 0:
                return found, False
        found |= {group: span for group, span, _ in larger}
        level = larger
    return found, True


def shared(*spans: range) -> range:
    """The periods that lie in all of some spans."""
    return range(max(span.start for span in spans), min(span.stop for span in spans))
