"""The stock of a part never falls below zero."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import pairwise

import numpy as np

from scheduler.compiled.base import IndexedProblem
from scheduler.compiled.constraint import SLACK, Constraint, Limit, Overload, PlanView
from scheduler.model import Advice, Violation
from scheduler.model.horizon import clock
from scheduler.model.items import turnarounds
from scheduler.model.jobs import Footprint, JobType
from scheduler.model.words import duration, listed, short_by


class Stock:
    """The limit of one part. Jobs take parts only as periods begin, so no other moment needs a row.

    A part that comes back has a row for each period. One that is used up needs only a row for each stretch between
    deliveries, of which a job takes its own and all later ones.
    """

    def __init__(self, base: IndexedProblem, name: str) -> None:
        self._horizon = horizon = base.horizon
        rows = [row for row in base.problem.parts if row.name == name]
        self.turnaround = turnarounds(rows).get(name)
        self.supplied = np.zeros(horizon.periods)
        for row in rows:
            self.supplied[max(horizon.period_from(row.start), 0) if row.start else 0 :] += row.quantity
        if self.turnaround is None:
            self._firsts = [0, *(np.flatnonzero(np.diff(self.supplied)) + 1).tolist()]
            spans = list(pairwise(period * horizon.period_hours for period in [*self._firsts, horizon.periods]))
            self.limit = Limit(name=name, capacity=self.supplied[self._firsts], spans=spans, profile=self._used_up)
        else:
            # The kits that work in progress holds are there, whatever the sheet says.
            self.supplied = np.maximum(self.supplied, sum(job.job_type.parts.get(name, 0) for job in base.running))
            self.limit = Limit(name=name, capacity=self.supplied, profile=self._out)

    def short_from(self, over: Overload) -> float:
        """The hour at which the stock first falls below zero."""
        taken = 0.0
        for job in sorted(over.jobs, key=lambda job: job.period) if self.turnaround is None else ():
            taken += job.job_type.parts[self.limit.name]
            if taken > self.supplied[job.period] + SLACK and job.footprint.begin >= over.begin:
                return job.footprint.begin
        return over.begin

    def _used_up(self, footprint: Footprint) -> list[tuple[range, float]]:
        """Work in progress has taken its parts already."""
        first = bisect_right(self._firsts, round(footprint.begin / self._horizon.period_hours)) - 1
        return [] if footprint.in_progress else [(range(first, len(self._firsts)), 1.0)]

    def _out(self, footprint: Footprint) -> list[tuple[range, float]]:
        return [(self._horizon.touched(footprint.begin, footprint.work[-1][1] + (self.turnaround or 0.0)), 1.0)]


class Parts(Constraint):
    title = "the stock of parts"
    labels = {"part": "part not in stock"}

    def declare(self) -> None:
        self.stocks = {name: Stock(self.base, name) for name in dict.fromkeys(row.name for row in self.problem.parts)}
        self.limits = [stock.limit for stock in self.stocks.values()]

    def demands(self, tool: int, job_type: JobType) -> Iterable[tuple[Limit, float]]:
        return [(self.stocks[name].limit, amount) for name, amount in job_type.parts.items()]

    def violations(self, plan: PlanView) -> Iterator[Violation]:
        for over in plan.overloads.get(self, ()):
            start, end = self._short_from(over), self.horizon.time(over.end)
            yield Violation(
                rule="part",
                message=short_by(over.limit.name, over.load, over.capacity, start, end) + ".",
                tasks=self.names(over.jobs),
                resource=over.limit.name,
                start=start,
                end=end,
                amount=over.load - over.capacity,
            )

    def obstacle(self, task: int, period: int, row: tuple[Limit, int] | None) -> str:
        if row is None:
            return super().obstacle(task, period, row)
        used_up = self.stocks[row[0].name].turnaround is None
        return f"{row[0].name} would {'be out of stock' if used_up else 'not be free'}"

    def cause(self, task: int, periods: Sequence[int]) -> str:
        for name, amount in self.base.alone[task].parts.items():
            if (most := self.stocks[name].supplied[periods[-1]]) < amount - SLACK:
                return f"it takes {amount:g} {name}, and in its window there are at most {most:g}. Add them in parts."
        return "work that is pinned, frozen or in progress takes its parts. Add some, or widen the window."

    def remedies(self, plan: PlanView) -> Iterator[Advice]:
        for name, stock in self.stocks.items():
            if overloads := [over for over in plan.overloads.get(self, ()) if over.limit is stock.limit]:
                tasks = tuple(dict.fromkeys(task for over in overloads for task in self.names(over.jobs)))
                more, when = max(over.load - over.capacity for over in overloads), self._short_from(overloads[0])
                text = f"Have {more:g} more {name} in stock by {clock(when)}, for {listed(tasks)}."
                if stock.turnaround:
                    text += f" Each is out until {duration(stock.turnaround)} after its work ends."
                yield Advice(text=text, tasks=tasks)

    def _short_from(self, over: Overload) -> datetime:
        return self.horizon.time(self.stocks[over.limit.name].short_from(over))
