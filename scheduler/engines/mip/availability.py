"""A tool's availability in one period, as a linear function of the model's columns.

Yao's way lists every vector of jobs that can run together, with its availability. Where the vectors are too many, the
jobs choose a row of the configuration matrix instead, which is as exact and grows only with the number of rows.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from scheduler.engines.domain import Domain
from scheduler.engines.mip.program import Builder, Linear
from scheduler.model.horizon import INSTANT, Interval
from scheduler.model.jobs import Job

MAX_PLAIN_VECTORS = 2000
MAX_VECTORS = 250
"""For one tool in one period."""


class Phase(NamedTuple):
    """A job as one period sees it. It is under way there if any of ``columns`` is chosen.

    No two phases that share one of their ``claims`` run together: a task, or a unary limit that must be kept.
    """

    task: int
    claims: frozenset[Hashable]
    end: float
    state: int
    columns: list[int]


class Availability:
    """Builds the mean and the lowest availability of one tool, period by period.

    Starts of a job that look the same from the period are one phase, which gives far fewer vectors. The ``plain``
    model keeps to vectors for as long as it can.
    """

    def __init__(
        self, builder: Builder, domain: Domain, tool: int, chances: Mapping[int, Interval], plain: bool
    ) -> None:
        self.domain, compiled = domain, domain.compiled
        self.builder, self.uptime, self.patterns = builder, compiled.uptimes[tool], compiled.matrix_of[tool].patterns
        self.chances, self.plain, self.hours = chances, plain, compiled.horizon.period_hours
        self.needs_lowest = compiled.min_share.level[compiled.queues.queue_of[tool]] > 0

    def in_period(self, period: int, jobs: Sequence[tuple[int, Job]]) -> tuple[Linear, Linear]:
        """The mean and the lowest, given the column of each job that would touch the period."""
        phases = _phases(self.domain, jobs, (period + 1) * self.hours)
        if any(period in self.uptime.horizon.touched(*span) for span in self.chances.values()):
            return self._by_pattern(period, phases)
        vectors = _vectors(phases, MAX_PLAIN_VECTORS if self.plain else MAX_VECTORS)
        return self._by_pattern(period, phases) if vectors is None else self._by_vector(period, phases, vectors)

    def _by_vector(self, period: int, phases: list[Phase], vectors: list[tuple[int, ...]]) -> tuple[Linear, Linear]:
        idle = self.uptime.in_period(period, [])
        mean, lowest = Linear(idle[0], [], []), Linear(idle[1], [], [])
        alone = len(vectors) == len(phases) and (not phases or frozenset.intersection(*(p.claims for p in phases)))
        columns_of = [phases[vector[0]].columns if alone else [self.builder.column()] for vector in vectors]
        holders: list[list[int]] = [[] for _ in phases]
        for vector, columns in zip(vectors, columns_of, strict=True):
            levels = self.uptime.in_period(period, [(phases[place].end, phases[place].state) for place in vector])
            for amount, level in zip((mean, lowest), levels, strict=True):
                amount.columns.extend(columns)
                amount.weights.extend([level - amount.constant] * len(columns))
            for place in vector:
                holders[place] += columns
        if not alone:
            self.builder.balance(mean.columns, [], upper=1)
            for phase, columns in zip(phases, holders, strict=True):
                self.builder.balance(columns, phase.columns, lower=0)
        return mean, lowest

    def _by_pattern(self, period: int, phases: list[Phase]) -> tuple[Linear, Linear]:
        builder, mean = self.builder, Linear(0.0, [], [])
        lowest = [builder.column(integer=False)] if self.needs_lowest else []
        for begin, end, outage, fixed, _ in self.uptime.pieces(period, list(self.chances.values())):
            cuts = {phase.end for phase in phases if begin + INSTANT < phase.end < end - INSTANT}
            for low, high in pairwise([begin, *sorted(cuts), end]):
                middle = (low + high) / 2
                running = [phase for phase in phases if phase.end > middle]
                columns, levels = self._matching_rows(running, fixed)
                for least in lowest:
                    builder.row([least, *columns], [1.0, *(-level for level in levels)], upper=0)
                always = any(opens <= middle < closes for opens, closes in self.uptime.opportunities)
                if_chosen = [column for column, (opens, closes) in self.chances.items() if opens <= middle < closes]
                if always or if_chosen:
                    columns, levels = self._matching_rows(running, fixed, spare=self.uptime.table[outage])
                    builder.balance(columns[-1:], if_chosen, upper=float(always))
                mean.columns.extend(columns)
                mean.weights.extend(level * (high - low) / self.hours for level in levels)
        return mean, Linear(0.0, lowest, [1.0] * len(lowest))

    def _matching_rows(
        self, running: list[Phase], fixed: int, spare: float | None = None
    ) -> tuple[list[int], list[float]]:
        """Columns that choose at most one row that matches what is down, and each row's availability.

        Choosing none gives 0, which no plan prefers. A ``spare`` availability comes last, and matches any state.
        """
        builder, reachable = self.builder, fixed
        for phase in running:
            reachable |= phase.state
        patterns = self.patterns
        rows = [(up, down, level) for up, down, level in patterns if level and not up & fixed and not down & ~reachable]
        rows += [] if spare is None else [(0, 0, spare)]
        columns = [builder.column() for _ in rows]
        builder.balance(columns, [], upper=1)
        stopped: dict[tuple[int, int], list[int]] = defaultdict(list)
        for phase in running:
            stopped[phase.task, phase.state] += phase.columns
        for (_, state), jobs in stopped.items():
            builder.balance(jobs + [c for c, row in zip(columns, rows, strict=True) if row[0] & state], [], upper=1)
        for bit in (1 << place for place in range(reachable.bit_length())):
            if not bit & fixed and (wanting := [c for c, row in zip(columns, rows, strict=True) if row[1] & bit]):
                builder.balance(wanting, [c for phase in running if phase.state & bit for c in phase.columns])
        return columns, [level for _, _, level in rows]


def _phases(domain: Domain, jobs: Sequence[tuple[int, Job]], period_end: float) -> list[Phase]:
    phases: dict[tuple[tuple[int, ...], float], Phase] = {}
    for column, job in jobs:
        end = min(job.footprint.end, period_end)
        if (job.tasks, end) not in phases:
            demands = () if domain.elastic else domain.compiled.demands(job.tool, job.job_type)
            claims = frozenset([*job.tasks, *(limit for limit, _ in demands if limit.unary)])
            phases[job.tasks, end] = Phase(job.tasks[0], claims, end, job.job_type.state, [])
        phases[job.tasks, end].columns.append(column)
    return list(phases.values())


def _vectors(phases: list[Phase], most: int) -> list[tuple[int, ...]] | None:
    """Every set of phases, but the empty one, in which no claim comes twice; None if there are more than ``most``."""
    vectors: list[tuple[tuple[int, ...], frozenset[Hashable]]] = [((), frozenset())]
    for place, phase in enumerate(phases):
        vectors += [((*own, place), held | phase.claims) for own, held in vectors if held.isdisjoint(phase.claims)]
        if len(vectors) > most:
            return None
    return [own for own, _ in vectors[1:]]
