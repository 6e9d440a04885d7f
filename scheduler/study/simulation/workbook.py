"""The workbook of a simulation."""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from scheduler.report.book import Book, Page, Series, TableSheet
from scheduler.report.charts import MOST_LABELS, Chart, Range
from scheduler.report.table import Cell, Column
from scheduler.sheets.declarations.simulation import BREAKDOWNS, SETTINGS
from scheduler.study.simulation.findings import OF_THE_FAB, OPTIMISED, Estimate, Findings, Measure, difference
from scheduler.study.simulation.summary import WORSE, comparison, conclusions, scope, shown_measures, title_of

TOOLS_CHARTED, CHARTS_ON_A_PAGE = MOST_LABELS, 4
OVER_TIME = ("fab_wip", "wip", "throughput", "availability")
BY_TOOL = (*OVER_TIME[1:], "cycle_time_hours")
GAIN = Measure("gain", "Gain so far", "money", True)
HOW_TO_READ = (
    "Every plan meets the same lots, breakdowns and overruns. A figure is the mean over the replications, and +/- is "
    "half the width of its 95% confidence interval. Differences are paired by replication, so their intervals are "
    "narrower than those of the plans. The whiskers in the charts are these intervals."
)


def render(simulation: Findings) -> bytes:
    """The .xlsx file."""
    book, measures = Book(title="PM simulation"), shown_measures(simulation)
    _summary(book.page("Summary", widths=(33, 25, 25, 22, 23, 19)), simulation)
    charts = book.page("Charts", widths=(24,) * 5)
    _totals(book, simulation, measures)
    _queues(book, simulation)
    by_tool = [measure for measure in measures if measure.name not in OF_THE_FAB]
    _tools(book, simulation, by_tool)
    changes = _tool_differences(book, simulation, by_tool)
    timeline = _timeline(book, simulation, measures)
    _lay_out(
        charts, [*_charts_over_time(simulation, measures, timeline), *_charts_by_tool(simulation, measures, changes)]
    )
    _replications(book, simulation, measures)
    _assumptions(book.page("Assumptions", widths=(22, 14, 14, 14, 14, 18, 12)), simulation)
    return book.finish()


def _summary(page: Page, simulation: Findings) -> None:
    page.title("PM simulation")
    page.text(scope(simulation))
    for sentence in conclusions(simulation):
        page.text(sentence)
    for note in simulation.notes:
        page.text(note, "note")
    for plan in simulation.plans[1:]:
        page.heading(f"The optimised plan against the {title_of(plan)}")
        header, *rows = comparison(simulation, plan)
        columns = [Column(name, "number" if 0 < n < len(header) - 1 else "text") for n, name in enumerate(header)]
        page.table(columns, rows, alerts={number for number, row in enumerate(rows) if row[-1] == WORSE})
    page.heading("How to read this")
    page.text(HOW_TO_READ)
    page.sheet.fit_to_pages(1, 1)


def _totals(book: Book, simulation: Findings, measures: Sequence[Measure]) -> None:
    columns = [Column("plan"), *_measure_columns(measures)]
    rows = [
        [title_of(plan), *(cell for m in measures for cell in _pair(simulation.estimate(m.name, plan)))]
        for plan in simulation.plans
    ]
    for plan in simulation.plans[1:]:
        changes = (cell for m in measures for cell in _pair(simulation.difference(m.name, plan)))
        rows.append([f"optimised less {title_of(plan)}", *changes])
    book.table("Totals", columns, rows)


def _queues(book: Book, simulation: Findings) -> None:
    """Those with the most lots waiting come first."""
    figures = {(q, plan): simulation.of_queue(q, plan) for q in simulation.queues for plan in simulation.plans}
    if figures:
        measures = [own for own in simulation.measures if own.name in next(iter(figures.values()))]
        rows: list[list[Cell]] = [
            [queue, title_of(plan), *(cell for m in measures for cell in _pair(figures[queue, plan][m.name]))]
            for queue, plan in sorted(figures, key=lambda key: -(figures[key[0], OPTIMISED]["waiting_lots"].mean or 0))
        ]
        book.table("Queues", [Column("queue"), Column("plan"), *_measure_columns(measures)], rows, frozen=2)


def _tools(book: Book, simulation: Findings, measures: Sequence[Measure]) -> None:
    rows = [
        [tool, title_of(plan), *(c for m in measures for c in _pair(simulation.estimate(m.name, plan, tool=tool)))]
        for tool in simulation.tools
        for plan in simulation.plans
    ]
    book.table("Tools", [Column("tool"), Column("plan"), *_measure_columns(measures)], rows, frozen=2)


def _tool_differences(book: Book, simulation: Findings, measures: Sequence[Measure]) -> TableSheet:
    """Of more tools than a chart can show, those whose profit differs most come first."""
    tools = list(simulation.tools)
    if len(tools) > TOOLS_CHARTED:
        tools.sort(key=lambda tool: -abs(simulation.difference("profit", tool=tool).mean or 0))
    rows = [
        [tool, title_of(plan), *(c for m in measures for c in _pair(simulation.difference(m.name, plan, tool=tool)))]
        for plan in simulation.plans[1:]
        for tool in tools
    ]
    columns = [Column("tool"), Column("optimised less"), *_measure_columns(measures)]
    return book.table("Differences", columns, rows, frozen=2)


def _timeline(book: Book, simulation: Findings, measures: Sequence[Measure]) -> TableSheet:
    """The gain is the optimised plan's profit less the other's, added up from the start."""
    rows: list[list[Cell]] = []
    so_far = {
        plan: np.cumsum([simulation.values("profit", plan, step=n) for n in range(len(simulation.steps))], axis=0)
        for plan in simulation.plans
    }
    for plan in simulation.plans:
        for step, start in enumerate(simulation.steps):
            gain = _pair(difference(so_far[OPTIMISED][step].tolist(), so_far[plan][step].tolist()))
            figures = (cell for m in measures for cell in _pair(simulation.estimate(m.name, plan, step=step)))
            rows.append([start, title_of(plan), *figures, *((None, None) if plan == OPTIMISED else gain)])
    columns = [Column("from", "time"), Column("plan"), *_measure_columns([*measures, GAIN])]
    return book.table("Timeline", columns, rows, frozen=2)


def _replications(book: Book, simulation: Findings, measures: Sequence[Measure]) -> None:
    rows: list[list[Cell]] = [
        [number, title_of(plan), *values]
        for plan in simulation.plans
        for number, values in enumerate(zip(*(simulation.values(m.name, plan) for m in measures), strict=True), 1)
    ]
    columns = [Column("replication", "number"), Column("plan"), *(Column(m.label, m.kind) for m in measures)]
    book.table("Replications", columns, rows, frozen=2)


def _charts_over_time(simulation: Findings, measures: Sequence[Measure], timeline: TableSheet) -> Iterator[Chart]:
    steps, plans = len(simulation.steps), simulation.plans
    step, dates = ("week", "d mmm") if simulation.weeks else ("period", "ddd d mmm hh:mm")
    blocks = {plan: range(number * steps, (number + 1) * steps) for number, plan in enumerate(plans)}

    def chart(title: str, column: str, shown: Sequence[str], y_format: str) -> Chart:
        series = [
            Series(title_of(plan), cells, colour=plans.index(plan), margins=margins)
            for plan in shown
            for cells in [timeline.cells(column, blocks[plan])]
            for margins in [_margins(simulation, cells) if column == GAIN.label else None]
        ]
        categories = timeline.cells("from", range(steps))
        return Chart(title=title, categories=categories, series=series, x_format=dates, y_format=y_format)

    others = " and the ".join(map(title_of, plans[1:]))
    yield chart(f"Gain in profit so far over the {others}", GAIN.label, plans[1:], "#,##0")
    for measure in measures:
        if measure.name in OVER_TIME:
            y_format = "0.0%" if measure.kind == "percent" else "#,##0"
            yield chart(f"{measure.label} by {step}", measure.label, plans, y_format)


def _charts_by_tool(simulation: Findings, measures: Sequence[Measure], changes: TableSheet) -> Iterator[Chart]:
    count = len(simulation.tools)
    charted = min(count, TOOLS_CHARTED)
    which = "by tool" if charted == count else f"on the {charted} tools whose profit differs most"
    blocks = {plan: range(n * count, n * count + charted) for n, plan in enumerate(simulation.plans[1:])}
    for measure in measures:
        if measure.name in BY_TOOL:
            series = [
                Series(f"less the {title_of(plan)}", cells, "bar", colour=colour, margins=_margins(simulation, cells))
                for colour, (plan, rows) in enumerate(blocks.items(), start=1)
                for cells in [changes.cells(measure.label, rows)]
            ]
            yield Chart(
                title=f"{measure.label} {which}: optimised {series[0].name if len(series) == 1 else 'less the others'}",
                categories=changes.cells("tool", range(charted)),
                series=series,
                y_format="0.0%" if measure.kind == "percent" else "General",
            )


def _margins(simulation: Findings, means: Range) -> Range | None:
    """The column +/- beside a column of means."""
    beside = means.first_column + 1
    return means._replace(first_column=beside, last_column=beside) if simulation.replications > 1 else None


def _lay_out(page: Page, charts: Iterable[Chart]) -> None:
    tops = []
    for chart in charts:
        tops.append(page.row)
        page.chart(chart)
    page.sheet.set_h_pagebreaks(tops[CHARTS_ON_A_PAGE::CHARTS_ON_A_PAGE])


def _assumptions(page: Page, simulation: Findings) -> None:
    conditions = simulation.conditions
    page.title("Assumptions")
    page.text("Change them in the input's sheets settings and breakdowns.", "note")
    page.heading("Settings")
    rows = [[c.name, getattr(conditions, c.name), c.help.partition(": ")[2]] for c in SETTINGS]
    page.table([Column("setting"), Column("value", "number"), Column("meaning", "prose")], rows)
    if conditions.breakdowns:
        page.heading("Breakdowns")
        names = [column.name for column in BREAKDOWNS.columns]
        failures = [dataclasses.asdict(row) | {"chambers": "+".join(row.chambers)} for row in conditions.breakdowns]
        columns = [Column(name, "text" if name in ("type", "chambers", "resource") else "number") for name in names]
        page.table(columns, [[row[name] for name in names] for row in failures])


def _pair(value: Estimate) -> tuple[float | None, float | None]:
    """The mean, and half the width of its interval."""
    return value.mean, None if value.mean is None or value.high is None else value.high - value.mean


def _measure_columns(measures: Sequence[Measure]) -> list[Column]:
    return [Column(name, measure.kind) for measure in measures for name in (measure.label, "+/-")]
