"""Jobs never need more of a resource than there is."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from scheduler.compiled.constraint import Constraint, Limit, PlanView
from scheduler.model import Advice, Load, Violation
from scheduler.model.horizon import INSTANT, Horizon, Interval, clock
from scheduler.model.jobs import Footprint, JobType
from scheduler.model.staffing import Roster
from scheduler.model.words import listed


class Slots:
    """The rows of one resource: each period, cut wherever a shift or holiday changes the head count.

    In labour hours, the staffed stretches of a period share one slot.
    """

    def __init__(self, horizon: Horizon, roster: Roster) -> None:
        self._horizon, self.in_hours = horizon, roster.in_hours
        self.periods: list[int] = []
        self.spans: list[Interval] = []
        self.capacity: list[float] = []
        self._longest_shift: dict[int, tuple[int, float]] = {}
        self._stretches = [part for period in range(horizon.periods) for part in self._cut(roster, period)]
        self._begins = [begin for begin, _, _ in self._stretches]

    def heads(self, footprint: Footprint) -> list[tuple[range, float]]:
        """A job holds its crew throughout every slot that its work touches."""
        runs: list[range] = []
        for begin, end in footprint.work:
            if min(end, self._horizon.length) - max(begin, 0.0) > INSTANT:
                slots = self._touched(begin, end)
                runs.append(range(max(slots.start, runs[-1].stop if runs else 0), slots.stop))
        return [(run, 1.0) for run in runs]

    def hours(self, footprint: Footprint) -> list[tuple[range, float]]:
        """The hours that a job works in each slot.

        One that lies within a period counts as done on shift, if a shift there is long enough.
        """
        work, taken = footprint.work, dict[int, float]()
        periods, length = self._horizon.touched(work[0][0], work[-1][1]), work[-1][1] - work[0][0]
        inside = len(periods) == len(work) == 1 and work[0][0] >= 0 and work[0][1] <= self._horizon.length + INSTANT
        slot, longest = self._longest_shift.get(periods.start, (0, -1.0))
        if inside and length <= longest + INSTANT:
            return [(range(slot, slot + 1), length)]
        for begin, end in work:
            for low, high, slot in map(self._stretches.__getitem__, self._touched(begin, end)):
                if (hours := min(high, end) - max(low, begin)) > INSTANT:
                    taken[slot] = taken.get(slot, 0.0) + hours
        return [(range(slot, slot + 1), hours) for slot, hours in taken.items()]

    def _touched(self, begin: float, end: float) -> range:
        return range(max(bisect_right(self._begins, begin + INSTANT) - 1, 0), bisect_left(self._begins, end - INSTANT))

    def _cut(self, roster: Roster, period: int) -> Iterator[tuple[float, float, int]]:
        """Adds the slots of a period, and gives its stretches, each with its slot."""
        hours = self._horizon.period_hours
        steps = list(roster.steps(period * hours, (period + 1) * hours))
        staffed = [step for step in steps if step[2] > 0]
        shared, since = None, period * hours
        for begin, end, level in steps:
            if level == 0 or not self.in_hours:
                yield begin, end, self._add(period, (begin, end), level)
                since = end
                continue
            if shared is None:
                offered = sum((high - low) * heads for low, high, heads in staffed)
                shared = self._add(period, (begin, staffed[-1][1]), offered)
            self._longest_shift[period] = max(self._longest_shift.get(period, (shared, 0.0)), (shared, end - since))
            yield begin, end, shared

    def _add(self, period: int, span: Interval, capacity: float) -> int:
        self.periods.append(period)
        self.spans.append(span)
        self.capacity.append(capacity)
        return len(self.spans) - 1


class Crews(Constraint):
    """A limit for each resource. One that nothing limits has infinite capacity, so that its load is still reported."""

    title = "crew limits"
    labels = {"resource": "resource over its limit"}

    def declare(self) -> None:
        self._staffing = staffing = self.base.jobs.staffing
        self._slots = {
            name: Slots(self.horizon, own) for name, own in zip(staffing.names, staffing.rosters, strict=True)
        }
        self.limits = [
            Limit(name=name, capacity=own.capacity, spans=own.spans, profile=own.hours if own.in_hours else own.heads)
            for name, own in self._slots.items()
        ]

    def demands(self, tool: int, job_type: JobType) -> Iterable[tuple[Limit, float]]:
        return [(self.limits[resource], amount) for resource, amount in job_type.needs]

    def loads(self, load: np.ndarray) -> Iterator[Load]:
        """The use of each slot, given a plan's load by row."""
        for limit, slots in zip(self.limits, self._slots.values(), strict=True):
            for place, ((begin, end), capacity) in enumerate(zip(slots.spans, slots.capacity, strict=True)):
                yield Load(
                    resource=limit.name,
                    period=slots.periods[place],
                    start=self.horizon.time(begin),
                    end=self.horizon.time(end),
                    used=load.item(limit.first_row + place),
                    capacity=capacity if math.isfinite(capacity) else None,
                    counted_in="hours" if slots.in_hours else "heads",
                )

    def violations(self, plan: PlanView) -> Iterator[Violation]:
        for limit, begin, finish, jobs, load, capacity in plan.overloads.get(self, ()):
            start, end = self.horizon.time(begin), self.horizon.time(finish)
            unit = " labour hours" if self._slots[limit.name].in_hours else ""
            yield Violation(
                rule="resource",
                message=f"{limit.name}: short by {load - capacity:g}{unit} "
                f"from {clock(start)} to {clock(end)} ({load:g} needed, {capacity:g} available).",
                tasks=self.names(jobs),
                resource=limit.name,
                start=start,
                end=end,
                amount=load - capacity,
            )

    def obstacle(self, task: int, period: int, row: tuple[Limit, int] | None) -> str:
        if row is None:
            return super().obstacle(task, period, row)
        limit, slot = row
        begin = self.horizon.time(limit.spans[slot][0])
        when = "" if begin == self.horizon.period_start(period) else f" from {clock(begin)}"
        return f"{limit.name} would be {'short' if limit.capacity[slot] else 'off duty'}{when}"

    def remedies(self, plan: PlanView) -> Iterator[Advice]:
        """None here: the review reports crews as shortages, and words their remedy from those."""
        return iter(())

    def cause(self, task: int, periods: Sequence[int]) -> str:
        job, begins = self.base.alone[task], [period * self.horizon.period_hours for period in periods]
        window = (begins[0], begins[-1] + self.horizon.period_hours)
        for resource, amount in job.needs:
            name = self._staffing.names[resource]
            most = max(level for _, _, level in self._staffing.rosters[resource].steps(*window))
            if not most:
                first, last = (clock(self.horizon.time(hours)) for hours in window)
                return f"it needs {name}, and none are on duty from {first} to {last}. Move the window, or add a shift."
            if most < self._heads_needed(job, resource, amount):
                return (
                    f"it needs {amount:g} {name}, and in its window there are never more than {most:g}. "
                    "Raise the capacity, or correct what the PM needs."
                )
        if any(self._fits(job, period) for period in periods):
            return "work that is pinned, frozen or in progress holds its crew. Release that work, or widen the window."
        stretches = [(window[0], window[1] + job.duration_hours)]
        for resource, amount in job.needs:
            roster, heads = self._staffing.rosters[resource], self._heads_needed(job, resource, amount)
            stretches = [part for whole in stretches for part in roster.stretches(heads, *whole)]
        return self._shift_cause(job, begins, stretches)

    def _shift_cause(self, job: JobType, begins: list[float], stretches: list[Interval]) -> str:
        """``stretches`` are those in which the job's whole crew is on shift."""
        crew = listed(list(job.resources))
        if not stretches:
            return f"it needs {crew} together, and they are never on shift together. Make their shifts overlap."
        longest = max(end - begin for begin, end in stretches)
        room = [end - start for begin, end in stretches for start in begins if begin - INSTANT < start < end]
        if not job.pausable and longest < job.duration_hours - INSTANT:
            return (
                f"it takes {job.duration_hours:g} h and may not pause, but enough {crew} are on shift for at most "
                f"{longest:g} h at a stretch. Set pausable to yes for this PM, or lengthen a shift."
            )
        if not room:
            shift = self.horizon.time(stretches[0][0])
            or_wait = "" if job.pausable else ", or set pausable to yes so that the PM waits for its crew"
            return (
                f"tasks start when a period begins, and no period in its window begins while enough {crew} are on "
                f"shift. Choose start and period_hours so that a period begins at {shift:%H:%M}{or_wait}."
            )
        if not job.pausable and max(room) < job.duration_hours - INSTANT:
            return (
                f"it takes {job.duration_hours:g} h and may not pause, but no period begins more than {max(room):g} h "
                f"before {crew} go off shift. Line up the periods with the shifts, or set pausable to yes."
            )
        return f"it takes more labour hours of {crew} than a period offers. Raise the capacity."

    def _heads_needed(self, job: JobType, resource: int, amount: float) -> float:
        """In labour hours, anyone on shift will do, unless the job would wait for its full crew."""
        return INSTANT if self._staffing.rosters[resource].in_hours and not job.pausable else amount - 1e-9

    def _fits(self, job: JobType, period: int) -> bool:
        return all(
            amount * share <= self.limits[resource].capacity[slot] + INSTANT
            for resource, amount in job.needs
            for slots, share in self.limits[resource].profile(self.base.jobs.footprint(job, period))
            for slot in slots
        )
