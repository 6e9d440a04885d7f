"""Why a task has no valid start even with the horizon to itself."""

from collections.abc import Iterator

import numpy as np

from scheduler.model.horizon import INSTANT, clock
from scheduler.model.jobs import Kind
from scheduler.model.plant import Plant
from scheduler.model.staffing import Interval
from scheduler.model.what_if import WhatIf
from scheduler.review.reasons import NO_BREACH
from scheduler.review.words import listed


class Obstacles:
    """Tries open tasks in a plan that holds only pinned work and work in progress."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._empty = WhatIf(plant, [s.reach()[0] if s.pinned else s.deferred for s in plant.starts])

    def of(self, task: int) -> list[str]:
        """Each cause with its remedy, as the end of a sentence and one more; none if some start would do."""
        plant = self._plant
        first, last = plant.starts[task].reach()
        if plant.starts[task].pinned or last == plant.horizon.periods:
            return []
        periods = np.arange(first, last + 1)
        options = self._empty.options(task, periods)
        rules = {
            "crew limits": (options.resource > NO_BREACH, self._crew),
            "a blackout": (options.blackout > NO_BREACH, self._blackout),
            "min_share": (options.share > NO_BREACH, self._share),
            "the WIP limit": (options.wip > NO_BREACH, self._wip),
        }
        if not np.any([barred for barred, _ in rules.values()], axis=0).all() or self._joins(task, periods):
            return []
        if causes := [explain(task, periods) for barred, explain in rules.values() if barred.all()]:
            return causes
        counts = [f"{barred.sum()} by {name}" for name, (barred, _) in rules.items() if barred.any()]
        return [f"all {len(periods)} starts in its window are barred, {listed(counts)}. Widen the window."]

    def _joins(self, task: int, periods: np.ndarray) -> bool:
        """Whether it might do as part of a joint job, which can be shorter or need fewer people."""
        plant, tool = self._plant, self._plant.tool_of[task]
        rows = [row for row in plant.joinable[tool] if plant.tasks[task].pm in row.pms]
        reaches = [(plant.tasks[other].pm, *plant.starts[other].reach()) for other in plant.tasks_on[tool]]
        return any(
            {pm for pm, first, last in reaches if first <= period <= last}.issuperset(row.pms)
            and self._fits(row, period)
            and not plant.blackouts_hit(tool, plant.footprint(row, period))
            for row in rows
            for period in periods.tolist()
        )

    def _blackout(self, task: int, periods: np.ndarray) -> str:
        plant = self._plant
        jobs = (plant.footprint(plant.kinds[task], period) for period in periods.tolist())
        rows = dict.fromkeys(row for job in jobs for row in plant.blackouts_hit(plant.tool_of[task], job))
        spans = listed([f"{clock(row.start)} to {clock(row.end)}" for row in rows], most=2)
        return f"every start in its window runs into a blackout ({spans}). Move the window or shorten the blackout."

    def _share(self, task: int, _: np.ndarray) -> str:
        flow = self._plant.flow
        queue = flow.queue_of[self._plant.tool_of[task]]
        return (
            f"whenever it runs, less than {flow.min_share[queue]:.0%} of queue {flow.names[queue]} is up. "
            "Lower that queue's min_share."
        )

    def _wip(self, task: int, _: np.ndarray) -> str:
        flow = self._plant.flow
        queue = flow.queue_of[self._plant.tool_of[task]]
        return (
            f"whenever it runs, queue {flow.names[queue]} goes over its WIP limit of {flow.wip_limit[queue]:,g}. "
            "Raise the limit, or move the window to a time with fewer arrivals."
        )

    def _crew(self, task: int, periods: np.ndarray) -> str:
        plant, kind = self._plant, self._plant.kinds[task]
        begins = periods * plant.horizon.period_hours
        window = (float(begins[0]), float(begins[-1]) + plant.horizon.period_hours)
        for resource, amount in kind.needs:
            name = plant.staffing.names[resource]
            most = max(level for _, _, level in plant.staffing.rosters[resource].steps(*window))
            if not most:
                first, last = (clock(plant.horizon.time(hours)) for hours in window)
                return f"it needs {name}, and none are on duty from {first} to {last}. Move the window, or add a shift."
            if most < self._heads_needed(kind, resource, amount):
                return (
                    f"it needs {amount:g} {name}, and in its window there are never more than {most:g}. "
                    "Raise the capacity, or correct what the PM needs."
                )
        fits = (self._fits(kind, period) for period in periods.tolist())
        if any(fits):
            return "work that is pinned, frozen or in progress holds its crew. Release that work, or widen the window."
        return self._shifts(kind, begins, self._staffed(kind, (window[0], window[1] + kind.duration_hours)))

    def _shifts(self, kind: Kind, begins: np.ndarray, stretches: list[Interval]) -> str:
        crew = listed(list(kind.resources))
        if not stretches:
            return f"it needs {crew} together, and they are never on shift together. Make their shifts overlap."
        longest = max(end - begin for begin, end in stretches)
        room = [end - start for begin, end in stretches for start in begins.tolist() if begin - INSTANT < start < end]
        if not kind.pausable and longest < kind.duration_hours - INSTANT:
            return (
                f"it takes {kind.duration_hours:g} h and may not pause, but enough {crew} are on shift for at most "
                f"{longest:g} h at a stretch. Set pausable to yes for this PM, or lengthen a shift."
            )
        if not room:
            shift = self._plant.horizon.time(stretches[0][0])
            or_wait = "" if kind.pausable else ", or set pausable to yes so that the PM waits for its crew"
            return (
                f"tasks start when a period begins, and no period in its window begins while enough {crew} are on "
                f"shift. Choose start and period_hours so that a period begins at {shift:%H:%M}{or_wait}."
            )
        if not kind.pausable and max(room) < kind.duration_hours - INSTANT:
            return (
                f"it takes {kind.duration_hours:g} h and may not pause, but no period begins more than {max(room):g} h "
                f"before {crew} go off shift. Line up the periods with the shifts, or set pausable to yes."
            )
        return f"it takes more labour hours of {crew} than a period offers. Raise the capacity."

    def _heads_needed(self, kind: Kind, resource: int, amount: float) -> float:
        """In labour hours, anyone on shift will do, unless the job would wait for its full crew."""
        return INSTANT if self._plant.staffing.rosters[resource].in_hours and not kind.pausable else amount - 1e-9

    def _fits(self, kind: Kind, period: int) -> bool:
        capacity = self._plant.staffing.capacity
        return all(used <= capacity[slot] + INSTANT for slot, used in self._plant.footprint(kind, period).usage.items())

    def _staffed(self, kind: Kind, span: Interval) -> list[Interval]:
        """The unbroken stretches of a span in which the job's whole crew is on shift."""
        stretches = [span]
        for resource, amount in kind.needs:
            heads = self._heads_needed(kind, resource, amount)
            stretches = [part for whole in stretches for part in self._with_heads(resource, heads, whole)]
        return stretches

    def _with_heads(self, resource: int, heads: float, span: Interval) -> Iterator[Interval]:
        since = None
        for begin, _, level in self._plant.staffing.rosters[resource].steps(*span):
            if level >= heads and since is None:
                since = begin
            elif level < heads and since is not None:
                yield since, begin
                since = None
        if since is not None:
            yield since, span[1]
