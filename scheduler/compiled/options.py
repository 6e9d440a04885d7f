"""Options: every job that a search may choose, at each of its starts, with what it costs and takes from each row."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from scheduler.compiled.constraint import SLACK, Profile
from scheduler.compiled.problem import CompiledProblem
from scheduler.model.horizon import INSTANT
from scheduler.model.jobs import JobType

Group = tuple[int, ...]
"""Tasks of one cluster that start together, in order."""


class Candidate(NamedTuple):
    """A job, and the periods in which it may start."""

    tool: int
    job_type: JobType
    periods: range


def ranges(first: np.ndarray, count: np.ndarray) -> np.ndarray:
    """``count[i]`` whole numbers from ``first[i]`` on, for each i in turn."""
    return np.repeat(first - (np.cumsum(count) - count), count) + np.arange(count.sum())


class Options:
    """The options of some candidates as arrays. That of candidate c in period t is number ``offset[c] + t``.

    Attributes
    ----------
    candidate, end, cost
        By option. The cost is the job's own, its premium, its margin and its carry-over.
    option, row, amount
        One entry for each row that an option takes from, in order of option. ``pointers`` are where each one's begin.
    """

    def __init__(self, compiled: CompiledProblem, candidates: Sequence[Candidate]) -> None:
        first, count = np.array([(c.periods.start, len(c.periods)) for c in candidates], dtype=int).reshape(-1, 2).T
        self.offset: list[int] = (np.cumsum(count) - count - first).tolist()
        self.candidate, period = np.repeat(np.arange(len(count)), count), ranges(first, count)

        # Footprints and profiles do not depend on the tool. So Python works them out once for each type of job, over
        # all its starts, and numpy copies them to the options: a fab has a hundred options for each such start.
        spans: dict[JobType, range] = {}
        for _, job_type, own in candidates:
            span = spans.get(job_type) or own
            spans[job_type] = range(min(span.start, own.start), max(span.stop, own.stop)) if own else span
        figures: list[tuple[float, float]] = []
        figures_at: dict[JobType, int] = {}
        for job_type, span in spans.items():
            figures_at[job_type] = len(figures) - span.start
            for mark in (compiled.jobs.footprint(job_type, t) for t in span):
                figures.append((mark.end, mark.premium + compiled.finish_margin_cost(job_type, mark.begin)))
        places = np.array([figures_at[c.job_type] for c in candidates], dtype=int)[self.candidate] + period
        self.end, extra = np.array(figures).reshape(-1, 2)[places].T
        length = compiled.horizon.length
        prices = [(job_type.cost, compiled.carry_over(tool, job_type, length + 1)) for tool, job_type, _ in candidates]
        cost, hourly = np.array(prices).reshape(-1, 2)[self.candidate].T
        self.cost = cost + extra + hourly * np.where(self.end > length + INSTANT, self.end - length, 0.0)

        runs: list[tuple[int, int, float]] = []
        run_pointers, runs_at = [0], dict[tuple[Profile, JobType], int]()
        demands: list[tuple[int, int, float]] = []
        demand_pointers = [0]
        for tool, job_type, _ in candidates:
            for limit, amount in compiled.demands(tool, job_type):
                if (key := (limit.profile, job_type)) not in runs_at:
                    runs_at[key] = len(run_pointers) - 1 - spans[job_type].start
                    for t in spans[job_type]:
                        profile = compiled.profile(limit, compiled.jobs.footprint(job_type, t))
                        runs += [(rows.start, len(rows), share) for rows, share in profile]
                        run_pointers.append(len(runs))
                demands.append((runs_at[key], limit.first_row, amount))
            demand_pointers.append(len(demands))

        # Each option has some demands, each demand some runs of rows, and each run some rows.
        option, (base, first_row, asked) = _expand(demand_pointers, demands, self.candidate)
        demand, (start, size, share) = _expand(run_pointers, runs, base.astype(int) + period[option])
        size = size.astype(int)
        self.option, self.amount = np.repeat(option[demand], size), np.repeat(asked[demand] * share, size)
        self.row = ranges((first_row[demand] + start).astype(int), size)
        self.pointers = np.searchsorted(self.option, np.arange(len(period) + 1))

    def fit(self, room: np.ndarray) -> np.ndarray:
        """By option, whether every row has room for it."""
        return np.bincount(self.option[self.amount > room[self.row] + SLACK], minlength=len(self.end)) == 0

    def contested(self, room: np.ndarray) -> np.ndarray:
        """By row, whether these options could overload it: two candidates take from it, or one takes too much."""
        users, user, found = np.zeros(len(room), dtype=int), self.candidate[self.option], np.zeros(len(room), bool)
        users[self.row] = user
        found[self.row[(users[self.row] != user) | (self.amount > room[self.row] + SLACK)]] = True
        return found & np.isfinite(room)


def _expand(pointers: list[int], records: Sequence[tuple], lists: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Looks up lists of three-field records. Gives the place of each record's list in ``lists``, and the fields."""
    first, count = np.array(pointers)[lists], np.diff(pointers)[lists]
    return np.repeat(np.arange(len(lists)), count), np.array(records).reshape(-1, 3)[ranges(first, count)].T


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
