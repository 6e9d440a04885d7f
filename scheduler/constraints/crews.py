"""Jobs never need more of a resource than there is."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from scheduler.compiled.constraint import Constraint, Limit, PlanView
from scheduler.constraints.slots import Slots, TeamSlots
from scheduler.model import Advice, Load, Violation
from scheduler.model.horizon import INSTANT, Interval, clock
from scheduler.model.jobs import JobType
from scheduler.model.words import listed, short_by


class Crews(Constraint):
    """A limit for each resource. One that nothing limits has infinite capacity, so that its load is still reported."""

    title = "crew limits"
    labels = {"resource": "resource over its limit"}

    def declare(self) -> None:
        self._staffing = staffing = self.base.jobs.staffing
        of_team = {team: TeamSlots(self.base, team) for team in staffing.teams}
        self._slots: dict[str, Slots] = {}
        self.limits = []
        for name, roster in zip(staffing.names, staffing.rosters, strict=True):
            if roster.team:
                slots: Slots = of_team[roster.team]
                capacity = [roster.levels[step] for step in of_team[roster.team].steps]
            else:
                slots = Slots(self.horizon, roster, self.horizon.periods)
                capacity = slots.capacity
            self._slots[name], profile = slots, slots.hours if slots.in_hours else slots.heads
            self.limits.append(Limit(name=name, capacity=capacity, spans=slots.spans, profile=profile, crew=True))

    def demands(self, tool: int, job_type: JobType) -> Iterable[tuple[Limit, float]]:
        return [(self.limits[resource], amount) for resource, amount in job_type.needs]

    def loads(self, load: np.ndarray) -> Iterator[Load]:
        """The use of each slot of the horizon, given a plan's load by row. Most are as they were in the last plan."""
        used, last = load.tolist(), self._last_loads
        for row, slot in last.items():
            if slot.used != used[row]:
                last[row] = slot = Load(**vars(slot) | {"used": used[row]})
            yield slot

    @cached_property
    def _last_loads(self) -> dict[int, Load]:
        return {
            limit.first_row + place: Load(
                resource=limit.name,
                period=slots.periods[place],
                start=self.horizon.time(begin),
                end=self.horizon.time(end),
                used=0.0,
                capacity=capacity if math.isfinite(capacity) else None,
                counted_in="hours" if slots.in_hours else "heads",
            )
            for limit, slots in zip(self.limits, self._slots.values(), strict=True)
            for place, ((begin, end), capacity) in enumerate(zip(slots.spans, limit.capacity, strict=True))
            if slots.periods[place] < self.horizon.periods
        }

    def violations(self, plan: PlanView) -> Iterator[Violation]:
        for limit, begin, finish, jobs, load, capacity in plan.overloads.get(self, ()):
            start, end = self.horizon.time(begin), self.horizon.time(finish)
            yield Violation(
                rule="resource",
                message=short_by(limit.name, load, capacity, start, end, in_hours=self._slots[limit.name].in_hours)
                + ".",
                tasks=self.names(jobs),
                resource=limit.name,
                start=start,
                end=end,
                amount=load - capacity,
            )

    def warnings(self, plan: PlanView) -> Iterator[str]:
        """The model counts a resource only inside the horizon, but its shifts say who will be there after it."""
        end, rostered = self.horizon.length, {shift.resource for shift in self.problem.shifts}
        beyond = [job for jobs in plan.jobs for job in jobs if job.footprint.work[-1][1] > end + INSTANT]
        for name, roster in zip(self._staffing.names, self._staffing.rosters, strict=True):
            jobs = [job for job in beyond if name in job.job_type.resources and name in rostered and not roster.team]
            work = [(max(low, end), high, job) for job in jobs for low, high in job.footprint.work if high > end]
            for hour in sorted({begin for low, high, _ in work for begin, _, _ in roster.steps(low, high)}):
                users = [job for low, high, job in work if low <= hour + INSTANT < high]
                needed = sum(job.job_type.resources[name] for job in users)
                heads = roster.at(hour)
                if needed > heads + INSTANT:
                    yield (
                        f"The work of {listed(self.names(users))} runs past the end of the plan, and needs {needed:g} "
                        f"{name} at {clock(self.horizon.time(hour))}, when {heads:g} are on shift."
                    )
                    break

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
        job = self.base.alone[task]
        begins = [period * self.horizon.period_hours + job.preparation_hours for period in periods]
        window = (begins[0], begins[-1] + self.horizon.period_hours)
        for resource, amount in job.needs:
            name = self._staffing.names[resource]
            most = max(level for _, _, level in self._staffing.rosters[resource].steps(*window))
            if not most:
                first, last = (clock(self.horizon.time(hours)) for hours in window)
                return f"it needs {name}, and none are on duty from {first} to {last}. Move the window, or add a shift."
            if most < self._heads_needed(job, resource, amount):
                more = "Certify someone" if self._staffing.rosters[resource].team else "Raise the capacity"
                return (
                    f"it needs {amount:g} {name}, and in its window there are never more than {most:g}. "
                    f"{more}, or correct what the PM needs."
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
            shift = self.horizon.time(stretches[0][0] - job.preparation_hours)
            or_wait = "" if job.pausable else ", or set pausable to yes so that the PM waits for its crew"
            ready = f"{job.preparation_hours:g} h before a time at which" if job.preparation_hours else "while"
            return (
                f"tasks start when a period begins, and no period in its window begins {ready} enough {crew} are on "
                f"shift. Choose start and period_hours so that a period begins at {shift:%H:%M}{or_wait}."
            )
        if not job.pausable and max(room) < job.duration_hours - INSTANT:
            return (
                f"it takes {job.duration_hours:g} h and may not pause, but no period begins more than {max(room):g} h "
                f"before {crew} go off shift. Line up the periods with the shifts, or set pausable to yes."
            )
        if not any(self._staffing.rosters[resource].in_hours for resource, _ in job.needs):
            return f"too few {crew} are on duty for its whole work. Change a shift, or widen the window."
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
