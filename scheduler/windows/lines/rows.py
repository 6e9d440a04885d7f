"""The rows that describe a production line, their checks, and what is found on a line."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from scheduler.model import Fault, Problem
from scheduler.model.errors import suggestion

Kind = Literal["passive", "active"]


@dataclass(frozen=True, kw_only=True)
class Buffer:
    """Sheet ``buffers``: wafers that wait between two tools of a line. ``level`` holds at the start of the horizon."""

    line: str
    from_tool: str
    to_tool: str
    capacity: int
    level: int
    travel_hours: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Line:
    """Sheet ``lines``: how a line moves wafers, and what a stop may cost it. A line without a row has the defaults.

    Attributes
    ----------
    lot_size
        Wafers that move together. A tool's random stoppages last about as long as a lot takes.
    allowed_loss
        Wafers that a stop may lose and still count as free.
    horizon_hours, required_rate
        Count output over these hours only, against so many wafers an hour (default: the line's steady rate).
    """

    name: str
    lot_size: int = 1
    allowed_loss: float = 0.0
    horizon_hours: float | None = None
    required_rate: float | None = None


@dataclass(frozen=True, kw_only=True)
class LineOpportunity:
    """In a ``passive`` opportunity the tool stands still anyway. In an ``active`` one, buffers hide its stop."""

    line: str
    tool: str
    kind: Kind
    start: datetime
    end: datetime
    reason: str


LARGEST = 1e6
"""No count, time or rate of a line is larger, which keeps the models' sums finite."""


def line_faults(
    problem: Problem, buffers: Sequence[Buffer], lines: Sequence[Line], reliabilities: Mapping[str, float]
) -> list[Fault]:
    """Every mistake that shows without running a model."""
    lot_sizes = {line.name: line.lot_size for line in lines}
    names = {buffer.line for buffer in buffers}
    faults = [*_buffer_tools(problem, buffers), *_tools(problem, buffers, reliabilities), *_groups(problem, buffers)]
    for index, buffer in enumerate(buffers):
        faults += _at("buffers", index, _buffer(buffer, lot_sizes.get(buffer.line, 1)))
    for index, line in enumerate(lines):
        faults += _at("lines", index, _line(line, names, [earlier.name for earlier in lines[:index]]))
    return faults


def _at(sheet: str, index: int, mistakes: Iterator[tuple[str, str]]) -> list[Fault]:
    return [Fault(message=message, sheet=sheet, index=index, column=column) for column, message in mistakes]


def _in_range(column: str, value: float | None, lowest: float, *, whole: bool = False) -> Iterator[tuple[str, str]]:
    if value is not None and not (lowest <= value <= LARGEST and (not whole or value == int(value))):
        yield column, f"Must be a {'whole ' * whole}number from {lowest:g} to {LARGEST:,.0f}, not {value:g}."


def _buffer(buffer: Buffer, lot_size: int) -> Iterator[tuple[str, str]]:
    yield from _in_range("capacity", buffer.capacity, 1, whole=True)
    yield from _in_range("level", buffer.level, 0, whole=True)
    yield from _in_range("travel_hours", buffer.travel_hours, 0)
    if buffer.level > buffer.capacity > 0:
        yield "level", f"The level of {buffer.level} is above the capacity of {buffer.capacity}."
    if lot_size > buffer.capacity > 0:
        yield "capacity", f"The buffer has no room for a lot of {lot_size} wafers."
    if buffer.from_tool == buffer.to_tool:
        yield "to_tool", f"A buffer cannot lead from '{buffer.to_tool}' to itself."


def _line(line: Line, names: set[str], earlier: Sequence[str]) -> Iterator[tuple[str, str]]:
    if line.name not in names:
        yield "line", f"No buffer belongs to line '{line.name}'.{suggestion(line.name, names)}"
    if line.name in earlier:
        yield "line", f"Line '{line.name}' is listed twice."
    yield from _in_range("lot_size", line.lot_size, 1, whole=True)
    yield from _in_range("allowed_loss", line.allowed_loss, 0)
    yield from _in_range("horizon_hours", line.horizon_hours, 0.01)
    yield from _in_range("required_rate", line.required_rate, 0.001)
    if line.required_rate is not None and line.horizon_hours is None:
        yield "horizon_hours", "A required rate needs the hours over which it must be met."


def _buffer_tools(problem: Problem, buffers: Sequence[Buffer]) -> Iterator[Fault]:
    known = {tool.name for tool in problem.tools}
    line_of: dict[str, str] = {}
    for index, buffer in enumerate(buffers):
        for column, tool in (("from_tool", buffer.from_tool), ("to_tool", buffer.to_tool)):
            if tool not in known:
                message = f"'{tool}' is not in the tools sheet.{suggestion(tool, known)}"
            elif line_of.setdefault(tool, buffer.line) != buffer.line:
                message = f"'{tool}' is already in line '{line_of[tool]}', and a tool can be in one line only."
            else:
                continue
            yield Fault(message=message, sheet="buffers", index=index, column=column)


def _groups(problem: Problem, buffers: Sequence[Buffer]) -> Iterator[Fault]:
    """A line's active opportunities form a group with the line's name, and a tool can be in one group only."""
    line_of = {tool: buffer.line for buffer in buffers for tool in (buffer.from_tool, buffer.to_tool)}
    for index, row in enumerate(problem.opportunities):
        if (line := line_of.get(row.tool)) is not None and row.group not in (None, line):
            message = f"'{row.tool}' is in line '{line}', so its group must be '{line}' or blank."
            yield Fault(message=message, sheet="opportunities", index=index, column="group")


def _tools(problem: Problem, buffers: Sequence[Buffer], reliabilities: Mapping[str, float]) -> Iterator[Fault]:
    in_lines = {tool for buffer in buffers for tool in (buffer.from_tool, buffer.to_tool)}
    known = [tool.name for tool in problem.tools]
    for name in sorted(reliabilities.keys() - known):
        yield Fault(message=f"A reliability is given for '{name}', which is no tool.{suggestion(name, known)}")
    for index, tool in enumerate(problem.tools):
        if tool.name not in in_lines:
            continue
        if not 0.001 <= tool.rate <= LARGEST:
            message = f"'{tool.name}' is in a line, so it needs a rate, from 0.001 to {LARGEST:,.0f} wafers an hour."
            yield Fault(message=message, sheet="tools", index=index, column="rate")
        if not 0.01 <= (reliability := reliabilities.get(tool.name, 1)) <= 1:
            message = f"Must be from 1% to 100%, not {reliability:.0%}."
            yield Fault(message=message, sheet="tools", index=index, column="reliability")
