"""A timeline as HTML, for the plan's page and the desk."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from markupsafe import Markup

from scheduler.model.horizon import Horizon
from scheduler.report.timeline import Entry, Lane, ToolLanes, looks_in
from scheduler.report.web_charts import ticks
from scheduler.report.web_templates import MOST_UNBOXED_ROWS, TEMPLATES

LETTER = 0.0075
"""About the width of a letter, as a share of a time axis that is as wide as a page."""


class Placed(NamedTuple):
    """An entry with the CSS that places its bar and its label."""

    entry: Entry
    bar: str
    label: str


class Gantt:
    """Draws charts of one horizon, ``width`` pages wide. ``row_of`` gives the number by which a script knows a task."""

    def __init__(self, horizon: Horizon, row_of: Mapping[str, int], width: float = 1.0) -> None:
        self.horizon, self.row_of, self._width = horizon, row_of, width
        self._macros: Any = TEMPLATES.get_template("gantt.html").module
        self._drawn: dict[tuple[str, str], tuple[ToolLanes, Markup]] = {}

    def chart(self, name: str, tools: Sequence[ToolLanes], headings: Sequence[str] = ("tool", "chambers")) -> Markup:
        """The whole chart, as the element with the id ``name``."""
        long = sum(len(tool.lanes) for tool in tools) > MOST_UNBOXED_ROWS
        return self._macros.chart(self, name, map(self.rows, tools), headings, ticks(self.horizon, self._width), long)

    def rows(self, tool: ToolLanes) -> Markup:
        """One tool's part of a chart. A move changes few, so the last of each is kept."""
        known = self._drawn.get((tool.tool, tool.type))
        if known is None or (known[0] is not tool and known[0] != tool):
            known = self._drawn[tool.tool, tool.type] = tool, self._macros.rows(self, tool)
        return known[1]

    def legend(self, tools: Sequence[ToolLanes]) -> Markup:
        return self._macros.legend(looks_in(tools))

    def data(self, entry: Entry) -> dict[str, str]:
        """What a script gets to know about an entry, as attributes."""
        rows = " ".join(str(self.row_of[name]) for name in entry.tasks)
        return {"data-rows": rows} if rows else {"data-detail": entry.detail}

    def at(self, hours: float) -> str:
        return _percent(hours / self.horizon.length)

    def placed(self, lane: Lane) -> Iterator[Placed]:
        """A label that its bar cannot hold goes after it, or before it at the right edge, if there is room."""
        length, letter = self.horizon.length, LETTER / self._width
        spans = [(begin / length, end / length) for begin, end in map(_extent, lane.entries)]
        for number, (entry, (begin, end)) in enumerate(zip(lane.entries, spans, strict=True)):
            previous = spans[number - 1][1] + letter * len(lane.entries[number - 1].label) if number else 0.0
            following = spans[number + 1][0] if number + 1 < len(spans) else 1.0
            needed = letter * (len(entry.label) + 0.5)
            if end - begin < needed <= following - end:
                label = f"left:{_percent(end)};max-width:{_percent(following - end)}"
            elif following - begin < needed <= begin - previous:
                label = f"right:{_percent(1 - begin)};max-width:{_percent(begin - previous)}"
            else:
                label = f"left:{_percent(begin)};max-width:{_percent(following - begin)}"
            yield Placed(entry, f"left:{_percent(begin)};width:{_percent(end - begin)}", label)


def _extent(entry: Entry) -> Sequence[float]:
    """That of the job or event, or else of the window."""
    if entry.pieces:
        return min(piece.begin for piece in entry.pieces), max(piece.end for piece in entry.pieces)
    return entry.window or (0.0, 0.0)


def _percent(share: float) -> str:
    return f"{round(share * 100, 3):g}%"
