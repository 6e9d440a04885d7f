"""The availability of one tool, given what is down."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from scheduler.model.horizon import INSTANT, Horizon, Interval
from scheduler.model.jobs import Job

Stop = tuple[float, float, int]
"""From and to, in hours, and the state of what is down."""

Piece = tuple[float, float, int, int, bool]
"""From, to, what outages have down, what they and work in progress have down, and whether a job is free of charge."""


@dataclass(kw_only=True)
class Uptime:
    """A tool's availability by state, and all that happens to it whatever the plan."""

    horizon: Horizon
    table: Sequence[float]
    outages: list[Stop] = field(default_factory=list)
    in_progress: list[Stop] = field(default_factory=list)
    opportunities: list[Interval] = field(default_factory=list)

    def of_jobs(self, jobs: Iterable[Job], chosen: Sequence[Interval] = ()) -> np.ndarray:
        """The mean and the lowest availability in each period, as two rows, under some planned jobs."""
        stops = [(job.footprint.begin, job.footprint.end, job.job_type.state) for job in jobs]
        levels, hours = np.full((2, self.horizon.periods), self.table[0]), self.horizon.period_hours
        # Only the periods in which something begins or ends differ from those before them.
        edges = set[int]()
        for span in (*stops, *self.outages, *self.in_progress, *self.opportunities, *chosen):
            if touched := self.horizon.touched(span[0], span[1]):
                edges.update((touched.start, touched.stop - 1, touched.stop))
                if span[0] != touched.start * hours:
                    edges.add(touched.start + 1)
        for period, stop in pairwise(sorted(edges)):
            now = period * hours + INSTANT
            if (running := [(end, state) for begin, end, state in stops if begin < now < end]) or self.eventful:
                levels[0, period:stop], levels[1, period:stop] = self.in_period(period, running, chosen)
        return levels

    @property
    def eventful(self) -> bool:
        """Whether anything happens to the tool whatever the plan."""
        return bool(self.outages or self.in_progress or self.opportunities)

    def in_period(
        self, period: int, jobs: Iterable[tuple[float, int]], chosen: Sequence[Interval] = ()
    ) -> tuple[float, float]:
        """The mean availability in a period, and the lowest at any moment of it.

        ``jobs`` are (end, state) of those that run as the period begins. In the mean, but not in the lowest, they count
        as up during the tool's own opportunities and the ``chosen`` ones.
        """
        table, ends = self.table, sorted(jobs)
        states = [0] * (len(ends) + 1)
        for index in reversed(range(len(ends))):
            states[index] = states[index + 1] | ends[index][1]
        total, lowest, ended = 0.0, 1.0, 0
        for now, end, outage, fixed, free in self.pieces(period, chosen):
            while now < end - INSTANT:
                while ended < len(ends) and ends[ended][0] <= now + INSTANT:
                    ended += 1
                until = ends[ended][0] if ended < len(ends) and ends[ended][0] < end - INSTANT else end
                level = table[fixed | states[ended]]
                total += (until - now) * (max(level, table[outage]) if free else level)
                lowest, now = min(lowest, level), until
        return total / self.horizon.period_hours, lowest

    def pieces(self, period: int, chosen: Sequence[Interval] = ()) -> list[Piece]:
        """A period, cut wherever an outage, work in progress or an opportunity begins or ends."""
        begin, end = period * self.horizon.period_hours, (period + 1) * self.horizon.period_hours
        if not (self.eventful or chosen):
            return [(begin, end, 0, 0, False)]
        free = [*self.opportunities, *chosen]
        spans = (*self.outages, *self.in_progress, *free)
        marks = {edge for span in spans for edge in span[:2] if begin + INSTANT < edge < end - INSTANT}
        pieces = []
        for low, high in pairwise([begin, *sorted(marks), end]):
            middle = (low + high) / 2
            outage = _down_at(middle, self.outages)
            is_free = any(opens <= middle < closes for opens, closes in free)
            pieces.append((low, high, outage, outage | _down_at(middle, self.in_progress), is_free))
        return pieces


def _down_at(moment: float, stops: Sequence[Stop]) -> int:
    state = 0
    for begin, end, down in stops:
        if begin <= moment < end:
            state |= down
    return state
