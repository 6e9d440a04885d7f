"""The changes that a what-if can make to a problem."""

import math
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import count, groupby
from typing import Any

from scheduler.model import Absence, Capacity, InputError, Outage, Problem
from scheduler.model.horizon import clock
from scheduler.model.problem import detached
from scheduler.model.staffing import Staffing
from scheduler.model.teams import skills_of


@dataclass(frozen=True, kw_only=True)
class Change:
    """Of the ``kind`` down, ``name`` is a tool. Of sick and extra, it is a person or a crew that is only counted.

    The times are ISO 8601 text. An extra technician has none, and is there for the whole horizon.
    """

    kind: str
    name: str
    chamber: str = ""
    start: str = ""
    end: str = ""

    @property
    def span(self) -> tuple[datetime, datetime]:
        try:
            start, end = (datetime.fromisoformat(own).replace(tzinfo=None) for own in (self.start, self.end))
        except ValueError:
            raise InputError("Fill in when it begins and when it ends.") from None
        if end <= start:
            raise InputError("It must end after it begins.")
        return start, end

    def text(self, problem: Problem) -> str:
        named = self.name not in crews_of(problem)
        if self.kind == "extra":
            return f"One more technician like {self.name}" if named else f"One more in {self.name}, on every shift"
        what = f"{self.name} is off sick" if named else f"{self.name} is one short on every shift"
        if self.kind == "down":
            what = f"{self.name} {self.chamber}".strip() + " is down"
        return "{} from {} to {}".format(what, *map(clock, self.span))

    def applied(self, problem: Problem) -> Problem:
        """Raises `InputError` if it does not fit the problem.

        The tasks are not derived again. A tool that is down runs up no wafers, which may push a PM out of the horizon,
        and the breakdown would then seem to pay.
        """
        return detached(self._applied(detached(problem)), problem.source)

    def _applied(self, problem: Problem) -> Problem:
        if self.kind not in ("down", "sick", "extra"):
            raise InputError("Choose what happens.")
        if self.kind != "extra" and not (self.span[0] < problem.end and problem.start < self.span[1]):
            raise InputError(f"That is outside the plan, from {clock(problem.start)} to {clock(problem.end)}.")
        if self.kind == "down":
            return problem.replace(outages=[*problem.outages, self.outage()])
        if self.name in crews_of(problem):
            return problem.replace(**(self._one_fewer(problem) if self.kind == "sick" else self._one_more(problem)))
        if not (rows := [row for row in problem.people if row.name == self.name]):
            raise InputError(f"There is no person or crew '{self.name}'.")
        if self.kind == "sick":
            absence = Absence(person=self.name, start=self.span[0], end=self.span[1])
            return problem.replace(absences=[*problem.absences, absence])
        taken = {row.name for row in problem.people}
        name = next(own for number in count(1) if (own := f"Extra technician {number}") not in taken)
        return problem.replace(people=[*problem.people, *(replace(row, name=name) for row in rows)])

    def outage(self) -> Outage:
        (start, end), chambers = self.span, (self.chamber,) if self.chamber else ()
        return Outage(tool=self.name, start=start, end=end, chambers=chambers, reason="breakdown")

    def _one_more(self, problem: Problem) -> dict[str, Any]:
        """A shift with no capacity of its own follows the rows. A row of 0 closes the crew's time, and still does."""

        def raised(rows: Any) -> list[Any]:
            return [replace(r, capacity=r.capacity + 1) if r.resource == self.name and r.capacity else r for r in rows]

        return {"resources": raised(problem.resources), "shifts": raised(problem.shifts)}

    def _one_fewer(self, problem: Problem) -> dict[str, Any]:
        """Dated rows hold for whole periods, so each period that is touched gets one less than its thinnest shift."""
        staffing, horizon = Staffing(problem), problem.horizon
        roster, hours = staffing.rosters[staffing.names.index(self.name)], horizon.period_hours

        def heads(period: int) -> float:
            levels = [level for *_, level in roster.steps(period * hours, (period + 1) * hours)]
            return min(filter(None, levels), default=0.0)

        rows = []
        for level, run in groupby(horizon.touched(*map(horizon.hours, self.span)), key=heads):
            periods = list(run)
            start, end = horizon.period_start(periods[0]), horizon.period_start(periods[-1] + 1)
            if 0 < level < math.inf:
                rows.append(Capacity(resource=self.name, capacity=max(level - 1, 0), start=start, end=end))
        return {"resources": [*problem.resources, *rows]}


def crews_of(problem: Problem) -> list[str]:
    """The resources that are limited by a count, and not by people with names."""
    counted = dict.fromkeys([*(row.resource for row in problem.resources), *(row.resource for row in problem.shifts)])
    others = {*skills_of(problem.people), *(row.name for row in problem.people)}
    return [name for name in counted if name not in others]
