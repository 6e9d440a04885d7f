"""Tool families, with the PM and breakdown calendars that are attached to them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from scheduler.study.smt2020.tables import DISTRIBUTIONS, Folder, Row

MOST_TOOLS = 100_000


@dataclass(frozen=True, kw_only=True)
class Calendar:
    """A recurring PM. ``interval`` and ``first`` (the time to its first occurrence) are wafers or hours."""

    name: str
    by_wafers: bool
    interval: float
    first: float
    duration_hours: float
    duration_cv: float


@dataclass(frozen=True, kw_only=True)
class Failures:
    mtbf_hours: float
    mttr_hours: float
    repair_cv: float


@dataclass(frozen=True, kw_only=True)
class Family:
    """Interchangeable tools. A ``cascading`` tool loads the next lot while it still works on the last."""

    name: str
    area: str
    tools: int
    handling_hours: float
    cascading: bool
    location: str
    calendars: list[Calendar] = field(default_factory=list)
    failures: list[Failures] = field(default_factory=list)

    @property
    def dummy(self) -> bool:
        """Whether its stations only stand for waiting time."""
        return self.location.lower().startswith("delay") and not self.calendars and not self.failures


def read_families(folder: Folder) -> dict[str, Family]:
    families: dict[str, Family] = {}
    for row in folder.rows("STATION_FILES", "tool.txt", ["STNFAM", "STNQTY"]):
        # A row without a family only adds a dispatching rank to the row above it.
        if row.get("STNFAM") or row.get("STNQTY"):
            name = row.new_name("STNFAM", families)
            families[name] = _family(name, row)
    _attach(folder, families)
    return families


def _family(name: str, row: Row) -> Family:
    tools = row.number("STNQTY", 1.0, positive=True, most=MOST_TOOLS)
    if not tools.is_integer():
        row.fail("STNQTY", f"'{row.get('STNQTY')}' is not a whole number of tools.")
    return Family(
        name=name,
        area=row.get("STNGRP") or "Fab",
        tools=int(tools),
        handling_hours=row.hours("LTIME", "LTUNITS", 0.0) + row.hours("ULTIME", "ULTUNITS", 0.0),
        cascading=row.number("STNCAP", 1.0) > 1,
        location=row.get("STNFAMLOC") or name,
    )


def _attach(folder: Folder, families: Mapping[str, Family]) -> None:
    pms = _by_name(folder.rows("PMCAL_FILES", "pmcal.txt", ["PMCALNAME", "MTBPM", "MTTR"]), "PMCALNAME")
    down_rows = folder.rows("DOWNCAL_FILES", "downcal.txt", ["DOWNCALNAME", "MTTF", "MTTR"], needed=False)
    downs = _by_name(down_rows, "DOWNCALNAME")
    areas: dict[str, list[Family]] = {}
    for family in families.values():
        areas.setdefault(family.area, []).append(family)
    for row in folder.rows("ATTACH_FILES", "attach.txt", ["CALNAME", "CALTYPE", "RESTYPE", "RESNAME"]):
        by_area = row.choice("RESTYPE", ("stnfam", "stngrp")) == "stngrp"
        for family in (
            row.look_up("RESNAME", areas, "area") if by_area else [row.look_up("RESNAME", families, "family")]
        ):
            if row.choice("CALTYPE", ("pm", "down")) == "down":
                family.failures.append(_failures(row.look_up("CALNAME", downs, "breakdown calendar")))
                continue
            calendar = _calendar(row.look_up("CALNAME", pms, "PM calendar"), row, family)
            if any(other.name == calendar.name for other in family.calendars):
                row.fail("CALNAME", f"{family.name} already has a PM called '{calendar.name}'.")
            family.calendars.append(calendar)


def _by_name(rows: Iterator[Row], column: str) -> dict[str, Row]:
    named: dict[str, Row] = {}
    for row in rows:
        named[row.new_name(column, named)] = row
    return named


def _calendar(row: Row, attachment: Row, family: Family) -> Calendar:
    by_wafers = row.choice("PMCALTYPE", ("mtbpm_by_cal", "mtbpm_by_pieces")) == "mtbpm_by_pieces"
    interval = row.number("MTBPM", positive=True) if by_wafers else row.hours("MTBPM", "MTBPMUNITS", positive=True)
    name = row.text("PMCALNAME")
    return Calendar(
        name=name.removeprefix(f"{family.name}_") or name,
        by_wafers=by_wafers,
        interval=interval,
        first=attachment.number("FOA", interval) if by_wafers else attachment.hours("FOA", "FOAUNITS", interval),
        duration_hours=row.hours("MTTR", "MTTRUNITS", positive=True),
        duration_cv=row.spread("MTTRDIST", "MTTR"),
    )


def _failures(row: Row) -> Failures:
    row.choice("DOWNCALTYPE", ("mttf_by_cal",), "mttf_by_cal")
    row.choice("MTTFDIST", DISTRIBUTIONS, "exponential")
    return Failures(
        mtbf_hours=row.hours("MTTF", "MTTFUNITS", positive=True),
        mttr_hours=row.hours("MTTR", "MTTRUNITS"),
        repair_cv=row.spread("MTTRDIST", "MTTR"),
    )
