"""The planning problem."""

import copy
import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from scheduler.model.checks import find_faults
from scheduler.model.doubts import find_doubts
from scheduler.model.errors import Doubt, Fault, InputError
from scheduler.model.items import ProblemData, unlinked
from scheduler.model.routing import with_route_rates
from scheduler.model.source import RULE_SHEETS, Counter, Source, from_above

_NO_BEARING = {"warnings", "forecast", "move_cost", "source"}
"""Fields on which nothing that is derived depends."""


def _sheet(name: str) -> property:
    def items(problem: "Problem") -> tuple[Any, ...]:
        return problem.source.sheets.get(name, ()) if problem.source else ()

    return property(items, doc=f"The rows of the sheet ``{name}``.")


@dataclass(frozen=True, kw_only=True, repr=False)
class Problem(ProblemData):
    """Everything that a plan depends on. The fields are named after the workbook's settings and sheets.

    ``move_cost`` is the price of starting a task in another period than the one it is ``planned`` for. With
    ``overlap`` False, jobs in one work area form a visit or keep apart. True lets them overlap, and so does None, which
    warns of a plan in which they do. ``safety_margin_hours`` is the room for overruns that a plan tries to leave before
    each deadline. ``loss_tolerance`` is the share of the loss that may be given up for day shifts and fewer trips.
    ``default_tolerance_hours`` (None: 3 days) closes a window that a task leaves open. With ``look_ahead``, a start
    pays for what it gains merely because the horizon ends; None means only for the PMs that rules price.
    With ``congestion``, downtime also pays for the waiting that variability causes, which follows from ``lot_size``,
    ``arrival_cv`` and ``process_cv`` or from the ``forecast``; and a plan then has ``triggers``, unless that is False.
    ``warnings`` are those that came up as the problem was read. They and the forecast do not count in a comparison.
    Nor do ``rules``, ``history``, ``policies``, ``failures``, ``signals``, ``readings`` and ``meters``, from which some
    of the tasks follow. These are kept in ``source``, and set with `replace`.

    Raises
    ------
    InputError
        With every fault that was found.
    """

    rules, history, policies, failures, signals, readings, meters = map(_sheet, RULE_SHEETS)

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            if field.name == "tools" or field.name == "pms" or field.default == ():
                object.__setattr__(self, field.name, tuple(getattr(self, field.name)))
        if faults := find_faults(self):
            raise InputError(faults)
        if gone := {task.name for task in self.tasks if task.status == "cancelled"}:
            kept = (task for task in self.tasks if task.name not in gone)
            object.__setattr__(self, "tasks", tuple(dataclasses.replace(t, **unlinked(vars(t), gone)) for t in kept))
        if self.routes:
            object.__setattr__(self, "tools", with_route_rates(self))

    def replace(self, **changes: Any) -> "Problem":
        """A copy with some fields changed, checked like any other. Other routes, lots or releases end the forecast.

        The tasks that follow from rules are derived again, unless ``tasks`` alone changes. One that is given with
        changes counts as typed in. If one is left out, the copy has no rules.
        """
        if changes.keys() & {"routes", "lots", "releases"}:
            changes.setdefault("forecast", None)
        if changes.keys() & {*RULE_SHEETS} or (self.source and self.source.derives and changes.keys() - _NO_BEARING):
            return from_above("sheets.derivation:replaced")(self, changes)
        return dataclasses.replace(self, **changes)

    def doubts(self) -> list[Fault]:
        """Entries that are allowed but may not say what their author meant."""
        return list(find_doubts(self))

    @cached_property
    def current_warnings(self) -> tuple[str, ...]:
        """Each warning about the problem as it is now, once: those read that no change has settled, and any doubts."""
        doubts = self.doubts()
        standing = {doubt.message for doubt in doubts}
        read = [text for text in self.warnings if not isinstance(text, Doubt) or text.message in standing]
        said = {text.message for text in read if isinstance(text, Doubt)}
        return tuple(dict.fromkeys(map(str, [*read, *(doubt for doubt in doubts if doubt.message not in said)])))

    def __getstate__(self) -> dict[str, Any]:
        """The fields alone, without the compiled form and the warnings that are cached beside them."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def __repr__(self) -> str:
        return (
            f"<Problem: {len(self.tools)} tools, {len(self.tasks)} tasks, "
            f"{self.periods} periods of {self.period_hours:g} h from {self.start:%Y-%m-%d %H:%M}>"
        )


def counters_of(problem: Problem) -> tuple[Counter, ...]:
    return problem.source.counters if problem.source else ()


def detached(problem: Problem, source: Source | None = None) -> Problem:
    """The same problem with no source, so that `Problem.replace` leaves its tasks as they are; or with another."""
    if problem.source is source:
        return problem
    twin = copy.copy(problem)
    vars(twin).update(vars(problem), source=source)  # what is compiled holds for both
    return twin
