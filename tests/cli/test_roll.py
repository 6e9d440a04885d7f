"""``pmsched roll``, and ``pmsched plan --orders``."""

import csv
import shutil
from pathlib import Path

import openpyxl
import pytest

import scheduler
from tests.cli.running import files_here, pmsched, read_json, starts
from tests.rolling.bay import at, cleans, fill_in, order, saved, sheets

NEXT_WEEK = ("--from", "plan.xlsx", "--start", "2027-01-11T06:00")


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def plan(source, *options):
    return pmsched("plan", source, "-o", "plan.xlsx", "--solver", "highs", *options)


@pytest.fixture
def week():
    plan(saved(sheets(tasks=[order("A", day=1), order("=B", day=2), order("C", day=3), order("D", day=9)])))
    ticks = {"A": {"actual_start": at(1), "actual_finish": at(1, 9)}, "=B": {"outcome": "missed"}}
    fill_in("plan.xlsx", "Schedule", lambda row: ticks.get(row["task"], {}))


def folder(tasks, encoding="utf-8"):
    Path("bay").mkdir()
    tables = {
        "settings": "setting;value\nstart;2027-01-04 06:00\nperiod_hours;6\nperiods;56\n",
        "tools": "tool;type\nE1;Etch\n",
        "pms": "type;pm;duration_hours\nEtch;Clean;7,5\n",
        "tasks": tasks,
    }
    for name, text in tables.items():
        Path(f"bay/bay-{name}.csv").write_bytes(text.encode(encoding))
    plan("bay")


def test_the_week_is_accounted_for_on_the_screen_in_a_workbook_and_in_json(week):
    done = pmsched("roll", "week.xlsx", *NEXT_WEEK, "--report", "report.xlsx", "--json", "out.json")
    assert done.exit_code == 0
    for words in ("2 done, 1 missed", "compliance: 67%", "took 9.0 h, against 6.0 h", "C: Taken as done", "not yet"):
        assert words in done.output
    assert "Next: pmsched plan week-2027-01-11.xlsx --from plan.xlsx" in done.output
    account = read_json()
    assert (account["compliance"]["share"], account["late"][0]["hours"]) == (pytest.approx(2 / 3), 120)
    page = openpyxl.load_workbook("report.xlsx")["Outcomes"]
    assert [row[:3] for row in page.values][1:] == [
        ("A", "done", "ticked off"),
        ("=B", "missed", "ticked off"),
        ("C", "done", "assumed"),
    ]
    assert page["A3"].data_type == "s"


def test_a_replan_from_the_old_plan_believes_what_an_export_has_said_since(week):
    export = saved({"tasks": [order("C", day=3, status="APPR")]}, "export.xlsx")
    pmsched("roll", "week.xlsx", *NEXT_WEEK, "--actuals", export, "-o", "next.xlsx")
    pmsched("plan", "next.xlsx", "--from", "plan.xlsx", "--json", "out.json", "--solver", "highs")
    assert {task["task"]: task["state"] for task in read_json()["tasks"]} == dict.fromkeys(
        ["=B", "C", "D"], "scheduled"
    )


def test_the_next_name_takes_the_new_date(week):
    pmsched("roll", "week.xlsx", *NEXT_WEEK)
    plan("week-2027-01-11.xlsx")
    pmsched("roll", "week-2027-01-11.xlsx", "--from", "plan.xlsx", "--start", "2027-01-18T06:00")
    assert scheduler.read("week-2027-01-18.xlsx").start == at(14)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("week.xlsx", "-o", "week.xlsx"), "never written over"),
        (("week.xlsx", "-o", "plan.xlsx"), "never written over"),
        (("week.xlsx", "-o", "next.pdf"), "or a folder of CSV files"),
        (("week.xlsx", "-o", "same.xlsx", "--report", "same.xlsx"), "Two outputs"),
        (("week.xlsx", "--actuals", "none.csv"), "no such file"),
        (("week.xlsx", "--start", "monday"), "--start must be a time"),
        (("plan.xlsx",), "This is a plan, not an input"),
    ],
)
def test_bad_arguments_change_nothing(week, arguments, words):
    before = files_here()
    done = pmsched("roll", *NEXT_WEEK, *arguments)
    assert (done.exit_code, words in done.output, files_here()) == (2, True, before)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_a_folder_keeps_its_names_encoding_and_unchanged_rows(encoding):
    rows = [
        "sep=;\r\n# Aufträge\r\nOrder;tool;pm;earliest;latest;Bemerkung\r\n",
        "A;E1;Clean;05.01.2027 06:00;05.01.2027 06:00;\r\n",
        '"B"; E1;Clean;13.01.2027;14.01.2027;"zwei\nZeilen; später"\r\n',
    ]
    folder("".join(rows), encoding)
    Path("bay/read me.txt").write_text("Mine")
    assert pmsched("roll", "bay", *NEXT_WEEK, "-o", "next").exit_code == 0
    assert Path("next/bay-tasks.csv").read_bytes() == (rows[0] + rows[2]).encode(encoding)
    assert Path("next/read me.txt").read_text() == "Mine"
    assert Path("next/bay-pms.csv").read_bytes() == Path("bay/bay-pms.csv").read_bytes()
    assert [(row.task, row.last_done) for row in scheduler.read("next").history] == [("A", at(1, 7.5))]


def test_a_folder_that_is_there_already_loses_nothing():
    folder("task;tool;pm;earliest;latest\nA;E1;Clean;2027-01-11 00:00;2027-01-11 00:00\n")
    assert "never written over" in pmsched("roll", "bay", *NEXT_WEEK, "-o", "bay").output
    pmsched("roll", "bay", *NEXT_WEEK, "-o", "next")
    assert Path("next/bay-tasks.csv").read_text().endswith(";in progress;1,5\n")
    Path("next/bay-tools.csv").write_text("tool;type\nE1;Etch\nE2;Etch\n")
    assert "kept in next-older" in pmsched("roll", "bay", *NEXT_WEEK, "-o", "next").output
    assert "E2" in Path("next-older/bay-tools.csv").read_text()
    Path("next/bay-outages.csv").write_text("tool;from;to\n")
    assert "It has other tables" in pmsched("roll", "bay", *NEXT_WEEK, "-o", "next").output


def test_another_form_is_written_afresh_with_a_warning(week):
    assert "next is written afresh" in pmsched("roll", "week.xlsx", *NEXT_WEEK, "-o", "next").output
    assert [task.name for task in scheduler.read("next").tasks] == ["=B", "D"]


@pytest.mark.parametrize("suffix", [".xls", ".ods"])
def test_an_older_kind_of_workbook_becomes_an_xlsx_file(suffix):
    source = shutil.copy(Path(__file__).parents[1] / "sheets" / "saved" / f"untidy{suffix}", ".")
    plan(source, "--work-limit", 0.1)
    start = scheduler.read(source).start + (at(1) - at(0))
    assert "save it from Excel" in pmsched("roll", source, "--from", "plan.xlsx", "--start", start).output
    assert scheduler.read(f"untidy-{start:%Y-%m-%d}.xlsx").start == start


@pytest.mark.parametrize("suffix", [".xlsx", ".json", ".csv"])
def test_a_plan_of_the_first_release_matches_up(suffix):
    released = Path(__file__).parents[1] / "replanning" / "version_1"
    source = saved(sheets(**cleans()))
    assert (
        pmsched("roll", source, "--from", released / f"rules{suffix}", *NEXT_WEEK[2:], "--json", "out.json").exit_code
        == 0
    )
    first, second = (task.name for task in scheduler.read(source).tasks)
    assert [(own["task"], own["outcome"]) for own in read_json()["outcomes"]] == [(first, "done")]
    assert scheduler.read("week-2027-01-11.xlsx").tasks[0].name == second


def test_orders_go_back_under_the_headers_of_maximo(request):
    source = request.config.rootpath / "data" / "maximo.xlsx"
    plan(source, "--orders", "orders.xlsx", "--json", "out.json", "--work-limit", 0.2)
    given = {row[0]: row for row in openpyxl.load_workbook(source)["tasks"].values}
    header, *rows = openpyxl.load_workbook("orders.xlsx").active.values
    assert header == (*given["WONUM"], "SCHEDSTART")
    numbered = [row for row in rows if row[0]]
    assert len(numbered) > 2
    assert [(row[:-1], row[-1].isoformat()) for row in numbered] == [(given[r[0]], starts()[r[0]]) for r in numbered]
    assert len(rows) == sum(task["state"] == "scheduled" for task in read_json()["tasks"])


def test_orders_go_back_in_the_manner_of_sap(request):
    shutil.copytree(request.config.rootpath / "data" / "sap", "sap")
    done = plan("sap", "--orders", "orders.csv", "--json", "out.json", "--work-limit", 0.2)
    assert "with no order yet" in done.output
    rows = list(csv.DictReader(Path("orders.csv").read_text().splitlines(), delimiter=";"))
    assert {len(row["EQUNR"]) for row in rows} == {18}
    written = {
        row["AUFNR"]: "-".join(row["GSTRS"].split(".")[::-1]) + "T" + row["GSUZS"] for row in rows if row["AUFNR"]
    }
    assert len(written) > 2
    assert written == {name: starts()[name] for name in written}


def test_a_new_order_keeps_its_own_cells_and_its_number_on_the_way_back():
    header = "WONUM;DESCRIPTION;ASSETNUM;JPNUM;STATUS;TARGSTARTDATE\n"
    folder(header + "41;Old;E1;Clean;APPR;2027-01-13\n")
    Path("fresh.csv").write_text(header + (new := "42;New;E1;Clean;WSCH;2027-01-15\n"))
    rolled = scheduler.roll("bay", "plan.xlsx", start=at(7), actuals="fresh.csv", output="next")
    assert Path("next/bay-tasks.csv").read_text().endswith(new)
    scheduler.write_orders(scheduler.plan(rolled.problem), "orders.csv")
    assert [line.split(";")[0] for line in Path("orders.csv").read_text().splitlines()] == ["WONUM", "41", "42"]


def test_orders_keep_text_as_text():
    result = scheduler.plan(scheduler.read(sheets(tasks=[order("=1+1", day=1, planned=at(2))])))
    scheduler.write_orders(result, "orders.csv")
    assert Path("orders.csv").read_text().splitlines() == [
        "task,tool,pm,earliest,latest,planned",
        "'=1+1,E1,Clean" + ",2027-01-05 06:00" * 3,
    ]
    with pytest.raises(scheduler.InputError, match="must end in"):
        scheduler.write_orders(result, "orders.txt")
