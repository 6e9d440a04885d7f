"""How far a slot can grow and leave the plan safe.

- The plan in which every job starts at the end of its slot keeps every rule.
- The jobs of a tool keep their order, and each is over by the time that the next must start.
- Every precedence holds, wherever in their slots its two tasks start.
- A job holds what else it needs for the whole of its slot, such as parts or a small crew. A large crew is not held.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from scheduler.compiled.constraint import SLACK
from scheduler.compiled.runs import expand
from scheduler.compiled.score import Score
from scheduler.engines.slots import Slot

LARGE_CREW = 4
"""A crew is large if it could staff more than so many of its largest jobs at once."""


class SlotRoom:
    """Of the ``slots`` that it is given, it keeps those of jobs that have their tool to themselves.

    Attributes
    ----------
    at_end, held
        The load by row: with each job at the end of its slot, and with each in all of it.
    closed
        By tool and period: a blackout, an outage, an opportunity, or a job that has no slot.
    """

    def __init__(self, score: Score, slots: Iterable[Slot]) -> None:
        self.compiled = compiled = score.compiled
        self.at_end, self.held = score.load.copy(), score.load.copy()
        self._spare = compiled.queues.by_queue(score.lowest, compiled.queues.share) - compiled.min_share.level[:, None]
        self._starts = [[period, period] for period in score.periods]
        self._ends = [[period, period] for period in score.last_periods]
        taken = np.zeros(score.availability.shape, dtype=int)
        spans = [(own.tool, own.span) for own in score.chosen]
        for tool, uptime in enumerate(compiled.uptimes):
            spans += [(tool, job.footprint[:2]) for job in score.view.jobs[tool]]
            spans += [(tool, span) for span in (*(own[:2] for own in uptime.outages), *uptime.opportunities)]
        for tool, span in spans:
            taken[tool, self._touched(*span)] += 1
        self.slots = [slot for slot in slots if (taken[slot.tool, self._periods(slot)] == 1).all()]
        largest, last_on = np.zeros(len(compiled.limits)), dict[int, Slot]()
        for slot in self.slots:
            taken[slot.tool, self._periods(slot)] = 0
            np.maximum.at(largest, compiled.limit_of[slot.runs.first], slot.runs.amount)
            if before := last_on.get(slot.tool):
                before.after, slot.before = slot, before
            last_on[slot.tool] = slot
        self.closed = taken > 0
        for row in compiled.problem.blackouts:
            span = compiled.horizon.hours(row.start), compiled.horizon.hours(row.end)
            self.closed[compiled.tool_index[row.tool] if row.tool else slice(None), self._touched(*span)] = True
        crew, unary = np.array([(own.crew, own.unary) for own in compiled.limits], dtype=bool).reshape(-1, 2).T
        large = crew[compiled.limit_of] & (compiled.capacity > LARGE_CREW * largest[compiled.limit_of])
        self._not_held = large | unary[compiled.limit_of]

    def place(self, slot: Slot, sign: int) -> None:
        """Counts a job in with its slot, or out."""
        self.add(self.at_end, slot, slot.last, sign)
        if slot.first == slot.last:
            self.add(self.held, slot, slot.last, sign)
        for _, first, stop, amount in self._hulls(slot) if slot.first < slot.last else ():
            self.held[first:stop] += sign * amount
        queues = self.compiled.queues
        self._spare[queues.queue_of[slot.tool], self._periods(slot)] -= sign * queues.share[slot.tool] * slot.share
        for task in slot.tasks:
            self._starts[task] = [slot.first, slot.last]
            self._ends[task] = [self._last_period(slot, start) for start in (slot.first, slot.last)]

    @staticmethod
    def add(load: np.ndarray, slot: Slot, start: int, sign: int) -> None:
        """Adds what a job takes at a start to a load, or takes it off."""
        for run in np.flatnonzero(slot.runs.start == start).tolist():
            load[slot.runs.first[run] : slot.runs.stop[run]] += sign * slot.runs.amount[run]

    def fits(self, slot: Slot, starts: np.ndarray) -> np.ndarray:
        """Whether a job that is counted out has room at each start, with all others at the ends of their slots."""
        run, rows = expand(slot.runs.first, slot.runs.stop)
        over = self.at_end[rows] + slot.runs.amount[run] > self.compiled.capacity[rows] + SLACK
        return ~np.isin(starts, slot.runs.start[run[over]]) | (starts == slot.planned)

    def reach(self, slot: Slot, way: int) -> np.ndarray:
        """For a job that is counted out: its planned start, then the later or earlier ones that it may have."""
        fine, start = slot.allowed & self._can_hold(slot) & self._keeps_clear(slot), slot.planned
        while 0 <= (place := start + way - slot.low) < len(fine) and fine[place] and self._in_order(slot, start + way):
            start += way
        return np.arange(slot.planned, start + way, way)

    def _can_hold(self, slot: Slot) -> np.ndarray:
        fine, runs = np.ones(len(slot.cost), dtype=bool), slot.runs
        for own, first, stop, amount in self._hulls(slot):
            rows = np.arange(runs.first[own].min(), runs.stop[own].max())
            full = rows[(self.held[rows] + amount > self.compiled.capacity[rows] + SLACK) & ~self._not_held[rows]]
            before, after = full[full < stop].max(initial=-1), full[full >= first].min(initial=len(self.held))
            fine[runs.start[own & ((runs.first <= before) | (runs.stop > after))] - slot.low] = False
            fine &= before < first
        return fine

    def _keeps_clear(self, slot: Slot) -> np.ndarray:
        """Of the tool's closed periods and its other slots, and of the queue's least share."""
        compiled, starts = self.compiled, slot.low + np.arange(len(slot.cost))
        closed, q = self.closed[slot.tool], compiled.queues.queue_of[slot.tool]
        if compiled.min_share.level[q]:
            closed = closed | (self._spare[q] < compiled.queues.share[slot.tool] - SLACK)
        sums, ends = np.r_[0, closed.cumsum()], np.ceil(slot.end / compiled.horizon.period_hours - SLACK).astype(int)
        ends = np.minimum(np.maximum(ends, ends[slot.last - slot.low]), compiled.deferred)
        fine = sums[ends] == sums[np.minimum(starts, slot.first)]
        if before := slot.before:
            free = before.end[before.first - before.low] / compiled.horizon.period_hours - SLACK
            fine &= starts >= min(free, slot.planned)
        if slot.after:
            fine &= (slot.end <= slot.after.until + SLACK) | (starts <= slot.planned)
        return fine

    def _in_order(self, slot: Slot, start: int) -> bool:
        for task in slot.tasks:
            for link, _ in self.compiled.precedences_of.get(task, ()):
                if link.after not in slot.tasks:
                    own = self._last_period(slot, start) if link.from_end else start
                    pairs = [(own, other) for other in self._starts[link.after]]
                else:
                    others = (self._ends if link.from_end else self._starts)[link.before]
                    pairs = [(other, start) for other in others if link.before not in slot.tasks]
                if any(link.excess(*pair) for pair in pairs):
                    return False
        return True

    def _hulls(self, slot: Slot) -> Iterator[tuple[np.ndarray, int, int, float]]:
        """For each limit: which runs are its, the ends of the rows that the slot spans, and the amount."""
        runs = slot.runs
        limits, inside = self.compiled.limit_of[runs.first], (runs.start >= slot.first) & (runs.start <= slot.last)
        for limit in set(limits.tolist()):
            own = limits == limit
            end, used = runs.stop[own].max(), own & inside
            first = runs.first[used].min(initial=end)
            yield own, first, runs.stop[used].max(initial=first), runs.amount[own].max()

    def _touched(self, begin: float, end: float) -> slice:
        periods = self.compiled.horizon.touched(begin, end)
        return slice(periods.start, periods.stop)

    def _periods(self, slot: Slot) -> slice:
        """Those in which the job may be down."""
        return self._touched(slot.first * self.compiled.horizon.period_hours, slot.end[slot.last - slot.low])

    def _last_period(self, slot: Slot, start: int) -> int:
        return max(
            self._touched(start * self.compiled.horizon.period_hours, slot.end[start - slot.low]).stop - 1, start
        )
