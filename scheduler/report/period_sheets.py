"""Availability, WIP and resource load over time, and their charts."""

import math
from collections.abc import Iterator, Sequence
from operator import call
from typing import Any, Literal

import numpy as np

from scheduler.model import Evaluation, Load
from scheduler.report.book import Book, Page, TableSheet, encoders
from scheduler.report.charts import Chart, Range, Series
from scheduler.report.grid import Grid, write_headers
from scheduler.report.labels import in_sentence
from scheduler.report.plan_tables import has_wafers, loads_by_resource, overloaded, unit_of, wip_limits
from scheduler.report.sheet import Sheet
from scheduler.report.styles import LOOKS
from scheduler.report.table import Cell, Column, Precision, Table, precisions, shown
from scheduler.review import Comparison

MOST_QUEUE_LINES, MOST_RESOURCE_CHARTS = 6, 30
CHART_ROWS, CHARTS_A_PAGE = 12, 4
COLUMNS_A_PAGE = 45
HEADERS = 2
HOURLY = "ddd d hh:mm"


def add_period_sheets(book: Book, evaluation: Evaluation, baseline: Comparison | None) -> None:
    page = book.page("Charts", [102])
    _availability_sheet(book, evaluation)
    queue_charts = list(_wip_sheet(book, evaluation)) if has_wafers(evaluation) else []
    resource_charts = list(_resource_sheet(book, evaluation)) if evaluation.loads else []
    charts = [*_totals_sheet(book, evaluation, baseline), *queue_charts, *resource_charts]
    _place(page, charts)


def _place(page: Page, charts: Sequence[Chart]) -> None:
    """One page of them prints. The crews' load is on paper under the Gantt as well."""
    for chart in charts:
        page.chart(chart, CHART_ROWS)
    page.sheet.print_area(0, 0, min(page.row, CHART_ROWS * CHARTS_A_PAGE) - 1, 0)


def _time_axis(evaluation: Evaluation, periods: int = 1) -> dict[str, Any]:
    """For categories of so many periods. Over more than three days, labels come whole days apart if they can."""
    hours = evaluation.problem.period_hours * periods
    if hours % 24 == 0 or (24 % hours == 0 and evaluation.problem.horizon.length > 72):
        return {"x_format": "ddd d mmm", "x_cycle": max(round(24 / hours), 1)}
    return {"x_format": HOURLY}


def _totals_sheet(book: Book, evaluation: Evaluation, baseline: Comparison | None) -> Iterator[Chart]:
    horizon = evaluation.problem.horizon
    figures = {
        Column("mean availability", "percent"): evaluation.availability.mean(axis=0),
        Column("tools not fully up", "number"): (evaluation.availability < 1 - 1e-9).sum(axis=0),
    }
    if has_wafers(evaluation):
        figures[Column("output", "number")] = evaluation.output.sum(axis=0)
        figures[Column("closing WIP", "number")] = evaluation.wip.sum(axis=0)
    lowest, suffix = float(evaluation.availability.mean(axis=0).min()), ""
    if baseline and baseline.moves:
        other, suffix = baseline.evaluation, f" in {in_sentence(baseline.label)}"
        lowest = min(lowest, float(other.availability.mean(axis=0).min()))
        figures[Column(f"mean availability{suffix}", "percent")] = other.availability.mean(axis=0)
        if has_wafers(evaluation):
            figures[Column(f"closing WIP{suffix}", "number")] = other.wip.sum(axis=0)
    starts = [horizon.period_start(period) for period in range(horizon.periods)]
    rows = zip(starts, *(values.tolist() for values in figures.values()), strict=True)
    sheet = book.table("Periods", [Column("period", "time"), *figures], rows)
    periods = sheet.cells("period")

    def series(column: str, mark: Literal["line", "bar"]) -> list[Series]:
        beside = [Series(baseline.label, sheet.cells(column + suffix))] if baseline and suffix else []
        return [Series("This plan", sheet.cells(column), mark), *beside]

    yield Chart(
        title="Availability, mean of all tools",
        categories=periods,
        series=series("mean availability", "line"),
        **_time_axis(evaluation),
        y_format="0%",
        low=max(math.floor(lowest * 10 - 0.1) / 10, 0),
        high=1,
    )
    if has_wafers(evaluation):
        yield Chart(
            title="WIP at the end of each period, all queues",
            categories=periods,
            series=series("closing WIP", "bar"),
            **_time_axis(evaluation),
            y_title="wafers",
            y_format="#,##0",
            low=0,
        )


def _availability_sheet(book: Book, evaluation: Evaluation) -> None:
    tools, values = evaluation.problem.tools, evaluation.availability
    grid = Grid.of(evaluation.problem.horizon, len(tools))
    rows = [(tool.name, tool.type, mean) for tool, mean in zip(tools, values.mean(axis=1).tolist(), strict=True)]
    labels = Table([Column("tool"), Column("type"), Column("mean", "percent")], rows)
    sheet = _matrix(book, "Availability", labels, grid, grid.means(values), "0%")
    scale = {"type": "2_color_scale", "min_type": "num", "max_type": "num", "min_value": 0, "max_value": 1}
    colours = {"min_color": "#F0A35E", "max_color": "#FFFFFF"}
    sheet.conditional_format(HEADERS, 3, HEADERS + len(rows) - 1, 2 + grid.columns, scale | colours)


def _wip_sheet(book: Book, evaluation: Evaluation) -> Iterator[Chart]:
    grid = Grid.of(evaluation.problem.horizon, len(evaluation.queues))
    peaks, last = evaluation.wip.max(axis=1), 2 + grid.columns
    rows = list(zip(evaluation.queues, wip_limits(evaluation), peaks.tolist(), strict=True))
    labels = Table([Column("queue"), Column("limit", "number"), Column("peak", "number")], rows)
    sheet = _matrix(book, "WIP", labels, grid, grid.peaks(evaluation.wip), "#,##0" if peaks.max() >= 20 else "0.0")
    over = book.workbook.add_format({key: LOOKS["alert"][key] for key in ("bg_color", "font_color")})
    rule = {"type": "formula", "criteria": "=AND(ISNUMBER($B3),C3>$B3+0.000001)", "format": over}
    sheet.conditional_format(HEADERS, 2, HEADERS + len(rows) - 1, last, rule)
    largest = (np.sort(np.argsort(-peaks, kind="stable")[:MOST_QUEUE_LINES]) + HEADERS).tolist()
    if len(rows) == 1:
        return
    yield Chart(
        title="WIP by queue" + (f": the {len(largest)} highest of {len(rows):,}" if len(largest) < len(rows) else ""),
        categories=Range("WIP", HEADERS - 1, 3, HEADERS - 1, last),
        series=[Series(Range("WIP", r, 0, r, 0), Range("WIP", r, 3, r, last)) for r in largest],
        **_time_axis(evaluation, grid.step),
        y_title="wafers",
        y_format="#,##0",
        low=0,
    )


def _matrix(book: Book, name: str, labels: Table, grid: Grid, values: np.ndarray, code: str) -> Sheet:
    """A row for each row of ``labels``, and a column for each of the grid's."""
    styles, first, digits = book.styles, len(labels.columns), precisions(labels)
    widths = [
        min(max(9, *(len(shown(row[c], column.kind, digits[c])) * 1.1 + 3 for row in labels.rows)), 40)
        for c, column in enumerate(labels.columns)
    ]
    width = max(7 if grid.hours >= 24 else 6, len(shown(float(values.max()), "number", Precision("number", []))) + 2)
    sheet = book.sheet(name, sum(widths) + width * grid.columns, pages_wide=-(-grid.columns // COLUMNS_A_PAGE))
    for c, label_width in enumerate(widths):
        sheet.set_column(c, c, label_width)
    sheet.set_column(first, first + grid.columns - 1, width)
    write_headers(sheet, styles, 0, [column.name for column in labels.columns], grid, 7 * width + 5)
    figure = styles.get("row", num_format=code, align="center")
    label_encoders = encoders(sheet, styles, "row", [column.kind for column in labels.columns], digits)
    encode = sheet.encoder(figure)
    for r, (row, figures) in enumerate(zip(labels.rows, values.tolist(), strict=True), start=HEADERS):
        sheet.put_row(r, enumerate([*map(call, label_encoders, row), *map(encode, figures)]))
    sheet.freeze_panes(HEADERS, first)
    sheet.filter_rows(HEADERS - 1, HEADERS + len(labels.rows) - 1, first, first + grid.columns)
    sheet.repeat_rows(0, HEADERS - 1)
    sheet.repeat_columns(0, 0)
    return sheet


def _resource_sheet(book: Book, evaluation: Evaluation) -> Iterator[Chart]:
    by_resource = loads_by_resource(evaluation)
    loads = [load for own in by_resource.values() for load in own]
    columns = [Column("resource"), Column("from", "time"), Column("to", "time"), Column("used", "number")]
    columns += [Column("capacity", "number"), Column("spare", "number"), Column("unit")]
    alerts = {r for r, load in enumerate(loads) if overloaded(load)}
    sheet = book.table("Resources", columns, map(_load_row, loads), alerts=alerts)
    charted = set(sorted(by_resource, key=lambda name: -_strain(by_resource[name]))[:MOST_RESOURCE_CHARTS])
    first = 0
    for name, own in by_resource.items():
        if name in charted:
            yield _load_chart(sheet, range(first, first + len(own)), own, evaluation)
        first += len(own)


def _load_row(load: Load) -> list[Cell]:
    spare = None if load.capacity is None else load.capacity - load.used
    return [load.resource, load.start, load.end, load.used, load.capacity, spare, unit_of(load.counted_in)]


def _strain(loads: Sequence[Load]) -> float:
    return sum(map(overloaded, loads)) + sum(load.used / load.capacity for load in loads if load.capacity) / len(loads)


def _load_chart(sheet: TableSheet, rows: range, loads: Sequence[Load], evaluation: Evaluation) -> Chart:
    series = [Series("used", sheet.cells("used", rows), "bar", [n for n, load in enumerate(loads) if overloaded(load)])]
    if limited := any(load.capacity is not None for load in loads):
        series.append(Series("capacity", sheet.cells("capacity", rows), "cap"))
    axis: dict[str, Any] = _time_axis(evaluation) if len(loads) == evaluation.problem.periods else {"x_format": HOURLY}
    return Chart(
        title=f"Load of {loads[0].resource}" + " against capacity" * limited,
        categories=sheet.cells("from", rows),
        series=series,
        **axis,
        y_step=1 if max(max(load.used, load.capacity or 0) for load in loads) <= 5 else None,
        y_title="labour hours" if loads[0].counted_in == "hours" else "in use",
        low=0,
    )
