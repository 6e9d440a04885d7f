"""Native Excel charts."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from xlsxwriter import Workbook
from xlsxwriter.utility import quote_sheetname, xl_range_abs

from scheduler.report.styles import GREY, NAVY, RED, RULE

PALETTE = ("#3B7DC4", "#E08A1E", "#2E9E83", "#9467BD", "#8C6D4F", "#D9679F", "#6B7785", "#A3A81F")
ALERT, CAP = "#F08A80", "#7A1511"
MOST_SERIES = 255
MOST_LABELS = 8
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


class Range(NamedTuple):
    """A block of cells, counted from 0, both ends included."""

    sheet: str
    first_row: int
    first_column: int
    last_row: int
    last_column: int

    @property
    def size(self) -> int:
        return (self.last_row - self.first_row + 1) * (self.last_column - self.first_column + 1)


@dataclass(frozen=True)
class Series:
    """Figures to draw, whose name may be that in a cell.

    A ``limit`` is a dashed red line, and a ``cap`` a dark red dash over each category, for a limit in steps.
    The bars numbered in ``alerts`` are red. ``colour`` is a place in `PALETTE`, and ``margins`` hold error bars.
    """

    name: str | Range
    values: Range
    mark: Literal["line", "bar", "limit", "cap"] = "line"
    alerts: Collection[int] = ()
    colour: int | None = None
    margins: Range | None = None


@dataclass(frozen=True, kw_only=True)
class Chart:
    """Series over ``categories``. The formats are Excel's number formats; ``low`` and ``high`` fix the value axis.

    ``y_step`` is the distance between grid lines, and labels come a whole number of ``x_cycle`` categories apart.
    """

    title: str
    categories: Range
    series: Sequence[Series]
    x_title: str = ""
    y_title: str = ""
    x_format: str | None = None
    y_format: str = "General"
    low: float | None = None
    high: float | None = None
    y_step: float | None = None
    x_cycle: int = 1


def draw(workbook: Workbook, chart: Chart, width: int, height: int) -> Any:
    """The chart as XlsxWriter holds it, of a size in pixels."""
    parts: dict[str, Any] = {}
    bars_first = sorted(chart.series[:MOST_SERIES], key=lambda series: series.mark != "bar")
    for place, series in enumerate(bars_first):
        colour = PALETTE[(place if series.colour is None else series.colour) % len(PALETTE)]
        kind = "column" if series.mark == "bar" else "line"
        if kind not in parts:
            parts[kind] = workbook.add_chart({"type": kind})
        cells = {"categories": list(chart.categories), "values": list(series.values)}
        name = as_text(series.name) if isinstance(series.name, str) else list(series.name[:3])
        parts[kind].add_series({"name": name, **cells, **_paint(series, colour), **_error_bars(series.margins)})
    drawn, *overlays = parts.values()
    for overlay in overlays:
        drawn.combine(overlay)
    drawn.set_title({"name": as_text(chart.title), "name_font": {"size": 12, "color": NAVY}})
    step = -(-chart.categories.size // (MOST_LABELS * chart.x_cycle)) * chart.x_cycle
    x_axis = {"text_axis": True, "interval_unit": step, "interval_tick": step, "label_position": "low"}
    drawn.set_x_axis(_axis(chart.x_title, chart.x_format) | x_axis)
    grid = {"visible": True, "line": {"color": RULE}}
    y_axis = {
        "min": chart.low,
        "max": chart.high,
        "major_unit": chart.y_step,
        "major_gridlines": grid,
        "line": {"none": True},
    }
    drawn.set_y_axis(_axis(chart.y_title, chart.y_format) | y_axis)
    drawn.set_legend({"position": "bottom", "font": {"size": 9}} if len(chart.series) > 1 else {"none": True})
    drawn.set_chartarea({"border": {"color": RULE}})
    drawn.show_hidden_data()
    drawn.set_size({"width": width, "height": height})
    return drawn


def _paint(series: Series, colour: str) -> dict[str, Any]:
    if series.mark == "bar":
        alerts = set(series.alerts)
        points = [{"fill": {"color": ALERT}} if n in alerts else None for n in range(max(alerts, default=-1) + 1)]
        return {"fill": {"color": colour}, "gap": 40 if series.values.size < 100 else 0, "points": points}
    if series.mark == "cap":
        size = max(3, min(480 // series.values.size, 20))
        dash = {"type": "long_dash", "size": size, "fill": {"color": CAP}, "border": {"none": True}}
        return {"line": {"none": True}, "marker": dash}
    line = {"color": RED, "dash_type": "dash"} if series.mark == "limit" else {"color": colour}
    dot = {"type": "circle", "fill": {"color": line["color"]}, "border": {"none": True}}
    return {"line": line | {"width": 1.75}, "marker": dot if series.values.size == 1 else {"type": "none"}}


def _error_bars(margins: Range | None) -> dict[str, Any]:
    if margins is None:
        return {}
    cells = f"={quote_sheetname(margins.sheet)}!{xl_range_abs(*margins[1:])}"
    return {"y_error_bars": {"type": "custom", "plus_values": cells, "minus_values": cells, "line": {"color": NAVY}}}


def _axis(title: str, number_format: str | None) -> dict[str, Any]:
    font = {"size": 9, "color": GREY, "bold": False}
    return {"name": as_text(title) or None, "name_font": font, "num_font": font, "num_format": number_format}


def as_text(name: str) -> str:
    """A name fit for a chart. XlsxWriter would take ``a!B1`` for a cell reference, so an invisible joiner parts it."""
    return _NOT_IN_XML.sub(" ", name[:250]).replace("!", "!\u2060")
