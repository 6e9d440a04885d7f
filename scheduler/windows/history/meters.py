"""The meters that an input names, and what the sheet ``meters`` says about each on each tool."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from policies.units import UNITS, Unit, compact, meter_key
from scheduler.model.errors import Fault, suggestion
from scheduler.model.items import Tool
from scheduler.windows.rows import History, Meter
from scheduler.windows.rules.intervals import in_range

COLUMNS = ("wafers", "process_hours", "meter_count")
"""The counters that have a column of their own."""
LEEWAY = 3
"""A rate is nominal, so a count is doubted only if it is this many times as high."""

_NUMBERS = ("per_day", "per_process_hour", "rollover")


def built_in(name: str) -> Unit | None:
    """The unit that a meter's name stands for, unless it is the user's own. RF hours need not be process hours."""
    word = compact(name)
    unit, size = UNITS.get(word, (None, 1))
    if "rf" in word or (unit == "wafers" and size != 1):
        return None
    return "process_hours" if (unit, size) == ("hours", 1) else "meter_count" if word == "metercount" else unit


def spoken(unit: Unit) -> str:
    return {"process_hours": "process hours", "meter_count": "on its meter"}.get(unit, unit)


class Meters:
    """``names`` has the user's own meters by `meter_key`. Each is its own unit."""

    def __init__(self, meters: Sequence[Meter], history: Sequence[History]) -> None:
        read = {name for row in history for name in (*row.counts, *[row.meter] * (row.reading is not None)) if name}
        named = [*sorted(read, reverse=True), *sorted((row.meter for row in meters), reverse=True)]
        self.names = {meter_key(name): name for name in named if _is_free(name)}
        self._rows = {(self.unit(row.meter), row.tool, None if row.tool else row.type): row for row in meters}
        self._merged: dict[tuple[str, Unit], Meter] = {}

    def unit(self, name: str) -> Unit:
        return built_in(name) or self.names.get(meter_key(name), name)

    def is_for_life(self, tool: Tool, name: str, column: str) -> bool:
        """Whether a count of this meter, in this column of the history, runs over the meter's life."""
        return column == "reading" or self.on(tool, self.unit(name)).lifetime

    def on(self, tool: Tool, unit: Unit) -> Meter:
        """The tool's own row, with what it leaves blank from its type's row, or from that for all tools."""
        if (tool.name, unit) not in self._merged:
            merged = Meter(meter=unit)
            keys = [(unit, None, None), (unit, None, tool.type), (unit, tool.name, None)]
            for row in (self._rows[key] for key in keys if key in self._rows):
                rated = merged if row.per_day is None and row.per_process_hour is None else row
                merged = replace(
                    rated, lifetime=row.lifetime or merged.lifetime, rollover=row.rollover or merged.rollover
                )
            self._merged[tool.name, unit] = merged
        return self._merged[tool.name, unit]

    def fastest(self, tool: Tool, unit: Unit) -> float:
        """The most that can be believed of a meter in an hour; infinity if nothing tells."""
        if unit == "process_hours":
            return 1.0
        row = self.on(tool, unit)
        rate = max((row.per_day or 0) / 24, row.per_process_hour or 0, tool.rate * (unit == "wafers"))
        return LEEWAY * rate or math.inf


def meter_faults(tools: Sequence[Tool], meters: Sequence[Meter]) -> Iterator[Fault]:
    known = {"tool": {tool.name for tool in tools}, "type": {tool.type for tool in tools}}
    seen = set()
    for index, row in enumerate(meters):
        found = {
            column: f"'{name}' is not a {column} in the tools sheet.{suggestion(str(name), known[column])}"
            for column in known
            if (name := getattr(row, column)) is not None and name not in known[column]
        }
        for column in _NUMBERS:
            if (value := getattr(row, column)) is not None and not in_range(value, 0):
                found[column] = f"{column} must be a number from 0 to 1e12, not {value}."
        if row.per_day is not None and row.per_process_hour is not None:
            found["per_process_hour"] = "Give per_day or per_process_hour, but not both."
        key = built_in(row.meter) or meter_key(row.meter), row.tool, None if row.tool else row.type
        if not _is_free(row.meter) and built_in(row.meter) not in COLUMNS:
            found["meter"] = f"A meter cannot be called '{row.meter}', which means something else in a rule."
        elif key in seen:
            found["meter"] = f"'{row.meter}' is listed twice for these tools."
        seen.add(key)
        yield from (Fault(sheet="meters", index=index, column=column, message=text) for column, text in found.items())


def _is_free(name: str) -> bool:
    return not built_in(name) and meter_key(name) not in ("date", "share")
