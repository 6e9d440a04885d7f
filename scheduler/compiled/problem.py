"""A problem with the declarations of all its rules gathered, in the form that evaluator, engines and review share."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain
from typing import TypeVar

import numpy as np

from scheduler.compiled.base import IndexedProblem
from scheduler.compiled.constraint import SLACK, Constraint, Limit, Precedence, Profile
from scheduler.compiled.preferences import Preferences
from scheduler.compiled.start_costs import StartCosts
from scheduler.model import evaluation
from scheduler.model.horizon import Interval
from scheduler.model.items import ProblemData
from scheduler.model.jobs import Footprint, Job, JobType

Rule = TypeVar("Rule", bound=Constraint)


class CompiledProblem(IndexedProblem):
    """Limits, precedences and limits on queues, whichever rules they come from.

    Attributes
    ----------
    capacity, weight, per_tool, limit_of, fixed_load
        By row, over the rows of all ``limits``. The fixed load is that of the work in progress.
    busy_until
        By tool, the first period in which no work in progress runs. Before it, a job adds nothing to a row per tool.
    rule_of
        The rule that each limit comes from.
    precedences_of
        By task, the precedences that it is part of, each with its rule.
    last_scored
        By tool, its starts in the plan that `Score` saw last, and what came of them.
    last_listed
        By period and tasks, the jobs of the last evaluation. A move leaves all but a few as they are.
    """

    def __init__(self, problem: ProblemData, rules: Iterable[type[Constraint]]) -> None:
        super().__init__(problem)
        self.rules = [rule(self) for rule in rules]
        self.rule_of = {limit: rule for rule in self.rules for limit in rule.limits}
        self.limits = list(self.rule_of)
        self.row_counts = np.array([len(limit.capacity) for limit in self.limits], dtype=np.int64)
        self.first_rows = np.cumsum(self.row_counts) - self.row_counts
        for limit, first in zip(self.limits, self.first_rows.tolist(), strict=True):
            limit.first_row = first
        self.capacity = np.concatenate([np.zeros(0), *(limit.capacity for limit in self.limits)])
        self.weight = np.repeat([limit.weight for limit in self.limits], self.row_counts)
        self.per_tool = np.repeat([limit.per_tool for limit in self.limits], self.row_counts).astype(bool)
        self.limit_of = np.repeat(np.arange(len(self.limits)), self.row_counts)
        self.busy_until = [0] * len(problem.tools)
        for job in self.running:
            self.busy_until[job.tool] = max(self.busy_until[job.tool], self.last_period(job.footprint) + 1)

        self.precedences = [link for rule in self.rules for link in rule.precedences]
        self.precedences_of: dict[int, list[tuple[Precedence, Constraint]]] = defaultdict(list)
        for rule in self.rules:
            for link in rule.precedences:
                self.precedences_of[link.before].append((link, rule))
                self.precedences_of[link.after].append((link, rule))
        self.incomplete_rules = [rule for rule in self.rules if not rule.complete]
        self.start_rules = [rule for rule in self.rules if type(rule).start_breach is not Constraint.start_breach]
        ((self.wip_rule, self.max_wip),) = [(rule, rule.max_wip) for rule in self.rules if rule.max_wip]
        ((self.share_rule, self.min_share),) = [(rule, rule.min_share) for rule in self.rules if rule.min_share]

        self.last_scored: dict[int, tuple[list[int], list[Job], np.ndarray]] = {}
        self.last_listed: dict[tuple[int, tuple[int, ...]], evaluation.Job] = {}
        self._demands: dict[tuple[int, JobType], list[tuple[Limit, float]]] = {}
        self._profiles: dict[tuple[Profile, Footprint], Sequence[tuple[range, float]]] = {}
        self.fixed_load = self.load_of(self.running)

    @cached_property
    def preferences(self) -> Preferences:
        return Preferences(self)

    @cached_property
    def start_costs(self) -> StartCosts:
        return StartCosts(self)

    def rule(self, kind: type[Rule]) -> Rule:
        """This problem's instance of a rule."""
        return next(rule for rule in self.rules if isinstance(rule, kind))

    def start_breach(self, task: int, period: int) -> float:
        """How badly a start breaks the rules, whatever else the plan does."""
        return sum([rule.start_breach(task, period) for rule in self.start_rules])

    def demands(self, tool: int, job_type: JobType) -> list[tuple[Limit, float]]:
        """How much a job on a tool asks of each limit."""
        if (key := (tool, job_type)) not in self._demands:
            self._demands[key] = list(chain.from_iterable(rule.demands(tool, job_type) for rule in self.rules))
        return self._demands[key]

    def profile(self, profile: Profile, footprint: Footprint) -> Sequence[tuple[range, float]]:
        """A limit's profile, worked out once for all the limits and tools that share it."""
        if (runs := self._profiles.get(key := (profile, footprint))) is None:
            runs = self._profiles[key] = profile(footprint)
        return runs

    def usage(self, tool: int, job_type: JobType, footprint: Footprint) -> list[tuple[int, float]]:
        """What a job takes from each row, if its tool has no other planned job."""
        return [
            (limit.first_row + row, amount * share)
            for limit, amount in self.demands(tool, job_type)
            for rows, share in self.profile(limit.profile, footprint)
            for row in rows
            if not limit.per_tool or footprint.in_progress or row >= self.busy_until[tool]
        ]

    def fits(self, tool: int, job_type: JobType, period: int, room: np.ndarray) -> bool:
        """Whether every row has room for a job that starts in a period."""
        usage = self.usage(tool, job_type, self.jobs.footprint(job_type, period))
        return all(amount <= room.item(row) + SLACK for row, amount in usage)

    def load_of(self, jobs: Iterable[Job]) -> np.ndarray:
        """What some jobs take from each row together."""
        load, counted = np.zeros(len(self.capacity)), set[tuple[int, int]]()
        for job in jobs:
            for limit, amount in self.demands(job.tool, job.job_type):
                own = load[limit.first_row :]
                for rows, share in self.profile(limit.profile, job.footprint):
                    if not limit.per_tool:
                        own[rows.start : rows.stop] += amount * share
                    elif new := [row for row in rows if job.footprint.in_progress or row >= self.busy_until[job.tool]]:
                        own[[row for row in new if (job.tool, limit.first_row + row) not in counted]] += amount * share
                        counted.update((job.tool, limit.first_row + row) for row in new)
        return load

    def locate(self, row: int) -> tuple[Limit, int]:
        """The limit that a row belongs to, and its place there."""
        limit = self.limits[self.limit_of.item(row)]
        return limit, row - limit.first_row

    def span(self, row: int) -> Interval:
        """The hours of a row."""
        (limit, place), hours = self.locate(row), self.horizon.period_hours
        return limit.spans[place] if limit.spans else (place * hours, (place + 1) * hours)
