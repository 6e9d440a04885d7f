"""The sheets that describe production lines, and the step that turns them into opportunities."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from scheduler.model import Fault, Problem
from scheduler.sheets.declarations.columns import Column, Data, Extension, Row, Sheet
from scheduler.sheets.values.kinds import HOURS, INTEGER, NAME, NUMBER, SHARE
from scheduler.windows.lines.rows import Buffer, Line

if TYPE_CHECKING:
    from scheduler.windows.lines.opportunities import Opportunities

BUFFERS = Sheet(
    "buffers",
    "The buffers that join tools into lines. Where they can hide a stop, a PM costs no production.",
    (
        Column("line", NAME, "The line's name. A tool can be in one line only.", required=True, names="line"),
        Column("from_tool", NAME, "The tool that fills it.", required=True, names="tool", aliases=("from", "upstream")),
        Column("to_tool", NAME, "The tool that empties it.", required=True, names="tool", aliases=("to", "downstream")),
        Column("capacity", INTEGER, "Wafers that it can hold.", required=True),
        Column("level", INTEGER, "Wafers in it at the start of the horizon.", required=True),
        Column("travel_hours", HOURS, "The time for a lot to cross it. Blank: none.", default=0.0),
    ),
)

LINES = Sheet(
    "lines",
    "How each line of the buffers sheet moves wafers, and what a stop may cost it.",
    (
        Column("line", NAME, "The line's name in the buffers sheet.", required=True, names="line"),
        Column("lot_size", INTEGER, "Wafers that move together. Blank: 1.", default=1),
        Column("allowed_loss", NUMBER, "Wafers that a stop may lose and still count as free.", default=0.0),
        Column("horizon_hours", HOURS, "Count the line's output over these hours only. Blank: for ever."),
        Column("required_rate", NUMBER, "Wafers an hour needed over those hours. Blank: the usual rate.", per="hour"),
    ),
)

RELIABILITY = Column(
    "reliability", SHARE, "For a tool in a line: the share of time without a short, random stoppage. Blank: 100%."
)


def opportunities_in(problem: Problem, rows: Mapping[str, Sequence[Row]]) -> "Opportunities":
    """The opportunities on the lines that an input's rows describe."""
    from scheduler.windows.lines.opportunities import find_opportunities

    tools = zip(problem.tools, rows["tools"], strict=True)
    return find_opportunities(
        problem,
        [Buffer(**row) for row in rows["buffers"]],
        lines=[
            Line(name=row["line"], **{column.name: row[column.name] for column in LINES.columns[1:]})
            for row in rows["lines"]
        ],
        reliabilities={tool.name: row["reliability"] for tool, row in tools if row["reliability"] is not None},
    )


def _add_opportunities(problem: Problem, data: Data) -> tuple[Problem, Iterable[Fault]]:
    if not data.rows["buffers"] and not data.rows["lines"]:
        return problem, ()
    found = opportunities_in(problem, data.rows)
    return found.problem, found.doubts


EXTENSION = Extension(sheets=(BUFFERS, LINES), columns={"tools": (RELIABILITY,)}, step=_add_opportunities)
