"""The sheet ``breakdowns`` and the settings of the simulation."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Real

from scheduler.model import Fault, InputError, Problem
from scheduler.model.errors import suggestion
from scheduler.model.teams import skills_of
from scheduler.sheets.declarations.columns import Column, Data, Extension, Sheet
from scheduler.sheets.declarations.settings import VARIABILITY
from scheduler.sheets.values.kinds import HOURS, NAME, NAMES, NUMBER, SHARE

RANGES = {
    "lot_size": (1e-3, 1e9),
    "arrival_cv": (0, 10),
    "process_cv": (0, 10),
    "pm_overrun": (-0.9, 10),
    "pm_cv": (0, 10),
    "overtime_hours": (0, 1e5),
    "mtbf_hours": (0.1, 1e9),
    "mttr_hours": (0, 1e5),
    "repair_cv": (0, 10),
    "crew": (1e-3, 1e6),
}


@dataclass(frozen=True, kw_only=True)
class Breakdown:
    """Sheet ``breakdowns``: one way in which every tool of a type fails. No ``chambers`` means the whole tool.

    ``crew`` people of ``resource``, if it is given, do the repair.
    """

    type: str
    mtbf_hours: float
    mttr_hours: float
    chambers: tuple[str, ...] = ()
    repair_cv: float = 1.0
    resource: str | None = None
    crew: float = 1.0


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """The randomness that plans are put through. The fields are named after the settings and the sheet.

    ``mtbf_hours`` and ``mttr_hours`` hold for the types that ``breakdowns`` leaves out. A ``_cv`` is a standard
    deviation over its mean.
    """

    lot_size: float = Problem.lot_size
    arrival_cv: float = Problem.arrival_cv
    process_cv: float = Problem.process_cv
    pm_overrun: float = 0.1
    pm_cv: float = 0.25
    overtime_hours: float = 2.0
    mtbf_hours: float = 168.0
    mttr_hours: float = 4.0
    breakdowns: Sequence[Breakdown] = ()

    def without_randomness(self) -> "Conditions":
        """Evenly spaced lots, no breakdowns, and every time as planned."""
        return dataclasses.replace(self, arrival_cv=0, process_cv=0, pm_overrun=0, pm_cv=0, mttr_hours=0, breakdowns=())

    def breakdowns_of(self, type: str) -> list[Breakdown]:
        """The ways in which a type of tool fails."""
        default = Breakdown(type=type, mtbf_hours=self.mtbf_hours, mttr_hours=self.mttr_hours)
        return [row for row in [row for row in self.breakdowns if row.type == type] or [default] if row.mttr_hours]

    def check(self, problem: Problem) -> None:
        """Raises `InputError` for each value out of range, and each name that the problem lacks."""
        faults = [Fault(sheet="settings", column=column, message=message) for column, message in _out_of_range(self)]
        for index, row in enumerate(self.breakdowns):
            for column, message in [*_out_of_range(row), *_unknown_names(row, problem)]:
                faults.append(Fault(sheet="breakdowns", index=index, column=column, message=message))
        if faults:
            raise InputError(faults)


def conditions_from(data: Data) -> Conditions:
    """What an input says about the simulation."""
    names = [column.name for column in BREAKDOWNS.columns]
    rows = tuple(Breakdown(**{name: row[name] for name in names}) for row in data.rows["breakdowns"])
    return Conditions(breakdowns=rows, **{column.name: data.settings[column.name] for column in SETTINGS})


def conditions_of(problem: Problem) -> Conditions:
    """The defaults, but for what a problem holds."""
    return Conditions(**{column.name: getattr(problem, column.name) for column in VARIABILITY})


def _out_of_range(item: Conditions | Breakdown) -> Iterator[tuple[str, str]]:
    for name, (low, high) in RANGES.items():
        value = getattr(item, name, low)
        if not (isinstance(value, Real) and low <= float(value) <= high):
            yield name, f"{name} must be a number from {low:g} to {high:,.0f}, not {value}."


def _unknown_names(row: Breakdown, problem: Problem) -> Iterator[tuple[str, str]]:
    types = {tool.type for tool in problem.tools} | {pm.type for pm in problem.pms}
    if row.type not in types:
        yield "type", f"No tool is of type '{row.type}'.{suggestion(str(row.type), types)}"
    chambers = {name for state in problem.configurations if state.type == row.type for name in state.chambers}
    for name in row.chambers:
        if chambers and name not in chambers:
            yield "chambers", f"Type '{row.type}' has no chamber '{name}'.{suggestion(name, chambers)}"
    resources = {limit.resource for limit in problem.resources} | {shift.resource for shift in problem.shifts}
    resources.update(skills_of(problem.people))
    if row.resource is not None and row.resource not in resources:
        hint = suggestion(row.resource, resources)
        yield "resource", f"None of resources, shifts and people has a resource '{row.resource}'.{hint}"


def _check(problem: Problem, data: Data) -> tuple[Problem, tuple[Fault, ...]]:
    conditions_from(data).check(problem)
    return problem, ()


BREAKDOWNS = Sheet(
    "breakdowns",
    "For pmsched simulate: how the tools fail. A type may have several rows; one with none fails as settings says.",
    (
        Column("type", NAME, "The type of tool.", required=True, names="type"),
        Column("chambers", NAMES, "What fails, as Ch1+Ch2. Blank is the whole tool.", default=(), names="chamber"),
        Column(
            "mtbf_hours",
            HOURS,
            "Mean calendar hours from the end of a repair to the next failure.",
            required=True,
            aliases=("mtbf", "mttf", "mttf_hours"),
        ),
        Column("mttr_hours", HOURS, "Mean hours of a repair. 0 means no failures.", required=True, aliases=("mttr",)),
        Column("repair_cv", NUMBER, "Standard deviation of a repair over its mean.", default=Breakdown.repair_cv),
        Column("resource", NAME, "Who repairs. Blank: people whom PMs do not need.", names="resource"),
        Column("crew", NUMBER, "How many of that resource a repair takes.", default=Breakdown.crew),
    ),
)

OWN_SETTINGS = tuple(
    Column(name, kind, f"Simulation: {help}", default=getattr(Conditions, name))
    for name, kind, help in [
        ("pm_overrun", SHARE, "how much longer than its duration a PM takes on average."),
        ("pm_cv", NUMBER, "standard deviation of a PM's real duration over its mean."),
        ("overtime_hours", HOURS, "how far past its crew's shift a PM may be expected to run, and still be started."),
        ("mtbf_hours", HOURS, "mean hours between failures, for types with no row in breakdowns."),
        ("mttr_hours", HOURS, "mean hours of a repair, for types with no row in breakdowns. 0 means no failures."),
    ]
)

SETTINGS = (*VARIABILITY, *OWN_SETTINGS)

EXTENSION = Extension(sheets=(BREAKDOWNS,), settings=OWN_SETTINGS, step=_check)
