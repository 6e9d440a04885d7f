"""The workbook, written by XlsxWriter and read back by openpyxl."""

import dataclasses
import io
import random
import zipfile
from datetime import date, datetime, timedelta
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest

from scheduler.evaluator import due_date_schedule
from scheduler.model import PM, Capacity, Problem, Schedule, Status, Task, Tool
from scheduler.report import render_workbook
from scheduler.report.book import Book
from scheduler.report.charts import PALETTE, Chart, Series
from scheduler.report.table import Column
from scheduler.report.timeline import LOOKS
from scheduler.report.web_charts import chart_data

START = datetime(2027, 1, 4, 6)


def opened(data):
    return openpyxl.load_workbook(io.BytesIO(data))


def records(sheet):
    header, *rows = sheet.values
    return [dict(zip(header, row, strict=True)) for row in rows]


def text_of(sheet):
    return "\n".join(value for row in sheet.values for value in row if isinstance(value, str))


def labelled(sheet):
    """The first cell beside each label."""
    return {row[0].value: row[1] for row in reversed(list(sheet.rows))}


def bare_problem(**changes):
    fields = {"start": START, "period_hours": 24, "periods": 3, "tools": [Tool(name="007", type="T")]}
    return Problem(**fields | {"pms": [PM(type="T", name="P", duration_hours=2, resources={"crew": 2})]} | changes)


@pytest.fixture(scope="module")
def book(week):
    return opened(render_workbook(*week))


def test_sheets_and_their_set_up(book):
    tables = ["Schedule", "Readings", "Gantt", "Changes", "Events", "Availability", "WIP", "Resources", "Periods"]
    assert book.sheetnames == ["Summary", "Problems", "Shifts", *tables[:5], "Charts", *tables[5:], "Run"]
    for sheet in map(book.__getitem__, tables):
        assert sheet.freeze_panes and sheet.print_title_rows and sheet.sheet_properties.pageSetUpPr.fitToPage
        assert (
            sheet.auto_filter.ref.split(":")[1].rstrip("0123456789") == sheet.cell(1, sheet.max_column).coordinate[:-1]
        )
    assert [column.colId for column in book["Gantt"].auto_filter.filterColumn] == list(range(3, 10))
    assert len(book["Charts"]._charts) == 3


def test_summary_gives_the_evaluators_figures(book, week):
    result, review = week
    cells = labelled(book["Summary"])
    assert cells["Horizon start"].value == START
    assert cells["Loss"].value == pytest.approx(result.loss)
    assert cells["Cost of the jobs"].value == 800 + 6 * 500
    assert cells["Gain over due dates"].value == pytest.approx(review.due_dates.gain)
    assert cells["Gap to the best possible"].value == "not known"
    for text in (*(row.message for row in result.evaluation.violations), *(row.text for row in review.advice)):
        assert text in text_of(book["Summary"]) and text in text_of(book["Problems"])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"status": Status.OPTIMAL, "bound": 2}, "proven to be the best"),
        ({"bound": 1.5}, "by more than 25%"),
        ({"bound": 2 * (1 - 0.01231)}, "by more than 1.3%"),
        ({"bound": -5}, "best possible is not known"),
        ({"interrupted": True}, "is not known. The search was stopped early"),
    ],
)
def test_status_in_plain_words(outcome, changes, words):
    problem = bare_problem(tasks=[Task(name="1", tool="007", pm="P", earliest=START, latest=START)])
    summary = text_of(opened(render_workbook(*outcome(problem, Schedule({"1": START}), **changes)))["Summary"])
    assert words in summary
    assert "an hour of any tool counts as 1" in summary


def test_schedule_rows(book, week):
    rows = {row["task"]: row for row in records(book["Schedule"])}
    for placement in week[0].evaluation.placements:
        row, name = rows[placement.task.name], placement.task.name
        assert (row["start"], row["end"], row["status"]) == (placement.start, placement.end, placement.state)
        assert row["why"] == week[1].reasons[name].text
    assert [rows["WO2"][key] for key in ("crew", "consolidated with", "days late")] == ["technicians: 2", "WO1", -1]
    assert {name: row["remarks"] for name, row in rows.items() if row["remarks"]} == {
        "WO3": "pauses for 16 h",
        "WO4": "during an outage (pump swap)",
        "WO6": "qualifies for 26 h from Wed 2027-01-06 09:00; uses an opportunity (line stop)",
        "WO7": "overdue",
        "WO10": "not done",
    }


def test_gantt_shades_windows_and_colours_jobs(book):
    looks = {"FF" + look.colour[1:]: name for name, look in LOOKS.items()}
    lanes = [
        (row[0].value, row[2].value, " ".join(looks.get(cell.fill.fgColor.rgb, ".") for cell in row[3:]))
        for row in book["Gantt"].iter_rows(min_row=5, max_row=14)
    ]
    assert lanes == [
        ("All tools", "whole tool", ". . . . . . blackout"),
        ("CT01", "Ch1", "window consolidated window window window . ."),
        ("CT01", "Ch2", ". . . window job job ."),
        ("CT02", "Ch1", ". . window pinned window . ."),
        ("CT02", "Ch1", ". . . outage . . ."),
        ("CT02", "Ch2", "in_progress . . . . . ."),
        ("CT02", "whole tool", ". . . . missed missed ."),
        ("CT03", "Ch1", "broken . . . . window window"),
        ("CT03", "whole tool", ". window job qualification . . ."),
        ("CT03", "whole tool", ". . opportunity . . . ."),
    ]


def test_gantt_names_tasks_and_sets_crews_against_capacity(book):
    rows = list(book["Gantt"].values)
    assert rows[5][4] == "Clean + Kit\nWO1, WO2, 7 h"
    assert (rows[-2][:3], rows[-2][4]) == (("technicians", None, "most in use"), 2)
    assert (rows[-1][2], rows[-1][4]) == ("capacity", 2)


def test_an_hourly_week_is_one_page_wide(outcome):
    starts = {"1": START + timedelta(hours=4), "2": START + timedelta(hours=167)}
    tasks = [Task(name=name, tool="007", pm="Clean", due=start) for name, start in starts.items()]
    pm = PM(type="T", name="Clean", duration_hours=2, resources={"crew": 2})
    problem = bare_problem(period_hours=1, periods=168, tasks=tasks, pms=[pm])
    sheet = opened(render_workbook(*outcome(problem, Schedule(starts))))["Gantt"]
    assert sheet.page_setup.fitToWidth in (None, 1)
    assert [time.hour for time in list(sheet.values)[3][3:12] if time] == [6, 9, 12]
    assert list(sheet.values)[-2][3:12:3] == (0, 2, 0)
    assert (sheet.cell(5, 3 + 168).value, sheet.cell(5, 3 + 168).alignment.horizontal) == ("Clean", "right")


@pytest.mark.parametrize("hours", [0.1, 0.25, 1.5, 2, 5, 7, 36, 168])
def test_jobs_lie_in_their_periods_whatever_their_length(outcome, hours):
    draw = random.Random(hours)
    periods, pm = draw.randint(2, 200), PM(type="T", name="P", duration_hours=1.5 * hours, resources={"crew": 1})
    firsts = {f"T{n}": draw.randrange(periods) for n in range(5)}
    tasks = [Task(name=n, tool=n, pm="P", due=START + timedelta(hours=hours * t)) for n, t in firsts.items()]
    tools = [Tool(name=name, type="T") for name in firsts]
    problem = bare_problem(period_hours=hours, periods=periods, tools=tools, pms=[pm], tasks=tasks)
    result = outcome(problem, Schedule({task.name: task.due for task in tasks}))
    sheet = opened(render_workbook(*result))["Gantt"]
    for row, first in zip(sheet.iter_rows(min_row=5, max_row=9, min_col=4), firsts.values(), strict=True):
        painted = [t for t, cell in enumerate(row) if cell.fill.fgColor.rgb == "FF" + LOOKS["job"].colour[1:]]
        assert painted == list(range(first, min(first + 2, periods)))
    for zoom, ticks in chart_data(result[0].evaluation, None)["ticks"].items():
        places = [place for place, _ in ticks]
        assert places == sorted(set(places)) and 0 <= places[0] <= places[-1] < hours * periods
        assert len(places) <= 16 * zoom + 2


def test_the_schedule_prints_in_even_rows_without_its_reasons(book):
    sheet = book["Schedule"]
    assert sheet.print_area.endswith("$O$11") and sheet["O1"].value == "remarks"
    assert len({sheet.row_dimensions[r].height for r in range(2, 12)}) <= 2


def test_the_other_plan_is_charted_beside_this_one(book, week):
    other = week[1].baseline.evaluation
    rows = records(book["Periods"])
    assert [row["closing WIP in your own plan"] for row in rows] == pytest.approx(other.wip[0])
    assert [row["mean availability in your own plan"] for row in rows] == pytest.approx(other.availability.mean(axis=0))
    assert "4 changes: 3 moved, 1 not done." in text_of(book["Summary"])


def test_no_change_is_said_in_words(outcome):
    problem = bare_problem(tasks=[Task(name="1", tool="007", pm="P", due=START, planned=START)])
    book = opened(render_workbook(*outcome(problem, Schedule({"1": START}))))
    assert book["Changes"]["A2"].value == "Nothing moves."


def test_figures_by_period(book, week):
    evaluation = week[0].evaluation
    for name, wanted in (("Availability", evaluation.availability), ("WIP", evaluation.wip)):
        header, *rows = book[name].iter_rows(min_row=2, min_col=4, values_only=True)
        assert list(header) == [START + timedelta(days=day) for day in range(7)]
        np.testing.assert_allclose(rows, wanted)
    assert [row["used"] for row in records(book["Resources"])] == [load.used for load in evaluation.loads]


def test_changes_events_and_run(book):
    assert [(row["task"], row["hours later"]) for row in records(book["Changes"])][:2] == [("WO1", -24), ("WO2", -48)]
    events = {row["event"]: row["PMs under way"] for row in records(book["Events"])}
    assert events == {"opportunity": "WO6", "outage": "WO4", "blackout": None}
    run = {row["setting"]: row["value"] for row in records(book["Run"])}
    assert {"format_version": 1, "start": START, "period_hours": 24, "periods": 7}.items() <= run.items()


def test_a_shortage_says_how_much_and_when(outcome):
    tasks = [Task(name=name, tool="007", pm="P", earliest=START, latest=START) for name in "ab"]
    problem = bare_problem(tasks=tasks, resources=[Capacity(resource="crew", capacity=3)])
    book = opened(render_workbook(*outcome(problem, due_date_schedule(problem))))
    assert ("crew", START, START + timedelta(days=1), 1, 3) in [row[:5] for row in book["Problems"].values]
    assert records(book["Resources"])[0]["spare"] == -1


def test_no_plan_gets_an_honest_summary(no_plan):
    book = opened(render_workbook(*no_plan))
    assert book.sheetnames == ["Summary", "Run"]
    assert "Loss" not in labelled(book["Summary"])
    assert ("It is proven" in text_of(book["Summary"])) == (no_plan[0].status == "infeasible")


@pytest.mark.parametrize("dress", ["={}+1", "<b>{}</b>", "={}!A1", "<r>{}</r>", "mailto:{}", "{}\x1b&\"'"])
def test_names_stay_text(make_week, outcome, dress):
    problem, schedule = make_week(dress.format)
    apart = [dataclasses.replace(tool, queue=None) for tool in problem.tools[1:]]
    data = render_workbook(*outcome(problem.replace(tools=[problem.tools[0], *apart]), schedule))
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {name: ElementTree.fromstring(archive.read(name)) for name in archive.namelist()}
    formulas = [node.text for part in parts.values() for node in part.findall(".//{*}f")]
    assert all(formula.startswith(("Periods!$", "WIP!$", "Resources!$")) for formula in formulas)
    assert not any(part.findall(".//{*}hyperlink") for part in parts.values())
    tool = openpyxl.utils.escape.unescape(records(opened(data)["Schedule"])[0]["tool"])
    assert tool == dress.format("CT02")


def test_small_prices_keep_their_digits(make_week, outcome):
    cells = labelled(opened(render_workbook(*outcome(*make_week(price=1e-6))))["Summary"])
    for label in ("Loss", "Starting early or late", "Gain over due dates"):
        decimals = len(cells[label].number_format.partition(".")[2])
        assert round(cells[label].value, decimals) == pytest.approx(cells[label].value, rel=0.02)


def test_a_week_without_tasks(outcome):
    book = opened(render_workbook(*outcome(bare_problem(periods=1), Schedule({}))))
    assert records(book["Schedule"]) == []
    assert book["Gantt"]["A5"].value == "007"


def test_many_periods_share_columns(outcome):
    task = Task(name="1", tool="007", pm="P", earliest=START, latest=START)
    problem = bare_problem(period_hours=1, periods=2_003, tasks=[task], pms=[PM(type="T", name="P", duration_hours=1)])
    sheet = opened(render_workbook(*outcome(problem, Schedule({"1": START}))))["Availability"]
    assert (sheet.max_column, sheet["A1"].value) == (3 + 1_002, "2 periods a column")
    assert [sheet.cell(3, column).value for column in (4, 5, sheet.max_column)] == [0.5, 1, 1]


def test_a_series_may_have_its_own_colour_and_error_bars():
    book = Book(title="Runs")
    sheet = book.table("Runs", [Column("plan"), Column("mean", "number"), Column("margin", "number")], [["a", 5, 1]])
    series = Series("mean", sheet.cells("mean"), "bar", colour=2, margins=sheet.cells("margin"))
    book.page("Chart").chart(Chart(title="Loss", categories=sheet.cells("plan"), series=[series]))
    drawn = opened(book.finish())["Chart"]._charts[0].series[0]
    assert "#" + drawn.spPr.solidFill.srgbClr == PALETTE[2]
    assert drawn.errBars.plus.numRef.f == drawn.errBars.minus.numRef.f == "Runs!$C$2"


def test_what_excel_cannot_hold_becomes_text():
    book = Book(title="R&D")
    values = ["🔧" * 20_000, datetime(1850, 1, 1), date(1899, 1, 1), float("inf"), float("nan"), True, "a\ud800"]
    book.table("Odd", [Column("value"), Column("n", "number")], [[value, 1] for value in values])
    long, *rest = (row["value"] for row in records(opened(book.finish())["Odd"]))
    assert long.endswith("…") and len(long.encode("utf-16-le")) <= 2 * 32_767
    assert rest == ["Tue 1850-01-01 00:00", "Sun 1899-01-01", "∞", None, "yes", "a\ufffd"]
