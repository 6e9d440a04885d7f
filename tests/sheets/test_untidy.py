"""Files as people save them give the same problem as clean ones."""

import codecs
import re
from datetime import date, datetime
from pathlib import Path

import openpyxl
import pytest

from scheduler.sheets.reader import load
from tests.sheets.samples import (
    FURTHER,
    PROBLEM,
    TABLES,
    edited,
    either_form,
    faults_of,
    folder_of,
    places,
    rows_of,
    saved,
    text_of,
    workbook_of,
)

SAVED = Path(__file__).parent / "saved"
FORMS = ["csv", "xlsx"]
OWN_HEADERS = ("A", "B", "techs", "leak tester")


def headers(change):
    return lambda rows: [[name if name in OWN_HEADERS else change(name) for name in rows[0]], *rows[1:]]


def cells(pattern, change):
    return lambda rows: [[change(cell) if re.fullmatch(pattern, cell) else cell for cell in row] for row in rows]


def times(change):
    return cells(r"\d{4}-\d\d-\d\d \d\d:\d\d", lambda cell: change(datetime.fromisoformat(cell)))


CHANGES = {
    "capitals": headers(str.upper),
    "words": headers(lambda name: f" {name.replace('_', ' ').title()}: "),
    "wrapped headers": headers(lambda name: name.replace("_", "\n") + "*"),
    "titles": lambda rows: [["Week 2"], ["Exported on 2027-01-08"], [], *rows],
    "empty rows": lambda rows: [line for row in rows for line in (row, [""] * len(row), [])],
    "margin": lambda rows: [["", "", *row] for row in rows],
    "reversed columns": lambda rows: [row[::-1] for row in rows],
    "repeated header": lambda rows: [*rows[:2], rows[0], *rows[2:]],
    "notes": lambda rows: [rows[0], ["# checked"], *rows[1:], [], ["Note: all times are local"]],
    "column of notes": lambda rows: [[*row, "Notes" if "note" not in rows[0] else ""] for row in rows[:1]] + rows[1:],
    "spaces": cells(".+", lambda cell: f" {cell}\xa0"),
    "decimal commas": cells(r"\d+\.\d+", lambda cell: cell.replace(".", ",")),
    "month names": times(lambda moment: moment.strftime("%d %b %Y %I:%M %p")),
    "dots": times(lambda moment: moment.strftime("%d.%m.%Y %H:%M:%S")),
    "serials": times(lambda moment: f"{(moment - datetime(1899, 12, 30)).total_seconds() / 86_400:.6f}"),
}
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return load(folder_of(tmp_path_factory.mktemp("clean"), **FURTHER))


@pytest.mark.parametrize("form", FORMS)
def test_a_clean_input_gives_the_problem_that_was_built_from_objects(tmp_path, form):
    loaded = load(either_form(form, tmp_path))
    assert (loaded.problem, loaded.warnings) == (PROBLEM, ())


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("change", CHANGES)
def test_a_change_to_every_sheet_leaves_every_value(tmp_path, clean, change, form):
    changed = {name: text_of(CHANGES[change](rows_of(text))) for name, text in (TABLES | FURTHER).items()}
    loaded = load(either_form(form, tmp_path, **changed))
    assert (loaded.rows, loaded.settings) == (clean.rows, clean.settings)
    assert [warning.message for warning in loaded.warnings] == [warning.message for warning in clean.warnings]


@pytest.mark.parametrize(("encoding", "delimiter"), list(zip(ENCODINGS, ",\t\t|;;", strict=True)))
def test_any_encoding_and_separator(tmp_path, encoding, delimiter):
    named = {name: text.replace("Etcher", "Ätzer µ€") for name, text in TABLES.items()}
    rows = {name: CHANGES["decimal commas"](rows_of(text)) for name, text in named.items()}
    loaded = load(folder_of(tmp_path, **{name: text_of(rows[name], delimiter).encode(encoding) for name in rows}))
    assert loaded.problem.tools[0].type == "Ätzer µ€"
    assert loaded.problem == load(folder_of(tmp_path, **named)).problem


@pytest.mark.parametrize("encoding", ["gbk", "cp932", "cp949"])
def test_another_code_page_is_refused_and_not_garbled(tmp_path, encoding):
    (fault,) = faults_of(
        folder_of(tmp_path, outages=TABLES["outages"].replace("Gas line", "配管工事").encode(encoding))
    )
    assert (Path(fault.file).name, "CSV UTF-8" in fault.message) == ("outages.csv", True)


def test_the_habits_of_csv_exports(tmp_path):
    tools = TABLES["tools"].replace(",", ";").replace("007", '="007"').replace("\n", ";\r").lstrip(";\r")
    folder_of(tmp_path, tools=codecs.BOM_UTF8 + b"sep=;\r" + tools.encode() + b";;;;\r" * 1000 + b"\x1a")
    (tmp_path / "._tools.csv").write_bytes(b"\x00\x05")
    for file in list(tmp_path.glob("[a-z]*")):
        file.rename(tmp_path / f"Week-2 - {file.stem.title()}.CSV")
    loaded = load(tmp_path)
    assert (loaded.problem, loaded.warnings) == (PROBLEM, ())


@pytest.mark.parametrize("suffix", ["xlsx", "xlsm", "xls", "ods"])
def test_workbooks_that_libreoffice_saved(suffix):
    """With titles, merged cells, formulas, rich text, a comment, a text box and number formats of many kinds."""
    loaded = load(SAVED / f"untidy.{suffix}")
    assert (loaded.problem, loaded.warnings) == (PROBLEM, ())
    faults = faults_of(SAVED / f"faulty.{suffix}")
    assert places(faults) == [("tools", "D4"), ("Pms", "E5"), ("Tasks", "G5")]
    assert [fault.message.split()[-1] for fault in faults] == ["#DIV/0!.", "#N/A.", "#VALUE!."]


def test_the_form_is_told_from_the_content(tmp_path):
    (tmp_path / "week.xls").write_bytes((SAVED / "untidy.xlsx").read_bytes())
    assert load(tmp_path / "week.xls").problem == PROBLEM


@pytest.mark.parametrize("option", ["1904", "iso"])
def test_other_ways_of_storing_dates(tmp_path, option):
    book = workbook_of()
    book.iso_dates = option == "iso"
    if option == "1904":
        book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    assert load(saved(book, tmp_path)).problem == PROBLEM


def test_sheet_names_in_any_case_and_spacing(tmp_path):
    book = workbook_of()
    for old, new in {
        "tools": " TOOLS ",
        "tasks": "Work Orders",
        "pms": "P.M.s",
        "opportunities": "Opportunity",
    }.items():
        book[old].title = new
    loaded = load(saved(book, tmp_path))
    assert (loaded.problem, loaded.warnings) == (PROBLEM, ())


def test_a_header_of_two_merged_rows(tmp_path):
    book = workbook_of(configurations="type,Chambers,,availability\n,A,B,\nEtcher,1,1,1\n,0,1,60%\n,X,0,0")
    for span in ("A1:A2", "B1:C1", "D1:D2", "A3:A5"):
        book["configurations"].merge_cells(span)
    assert load(saved(book, tmp_path)).problem == PROBLEM


@pytest.mark.parametrize("form", FORMS)
def test_names_are_brought_to_the_spelling_of_their_own_sheet(tmp_path, form):
    tasks = TABLES["tasks"].replace("E1,Kit+seal", "e 1,KIT + Seal").replace("007", "7").replace(",W1,", ",w1,")
    changes = edited("pms", "A+B", "a; b") | edited("queues", "007", "7.0") | edited("shifts", "techs", "Techs")
    assert load(either_form(form, tmp_path, tasks=tasks, **changes)).problem == PROBLEM


def test_ids_that_differ_in_their_zeros_stay_apart(tmp_path):
    tools = TABLES["tools"] + "07,Furnace,,,\n"
    assert [tool.name for tool in load(folder_of(tmp_path, tools=tools)).problem.tools[2:]] == ["007", "07"]
    assert places(faults_of(folder_of(tmp_path, tools=tools, **edited("tasks", "007", "7")))) == [("tasks", "B5")]


def test_units_in_headers_and_in_a_row_of_their_own(tmp_path):
    changes = {
        "consolidations": TABLES["consolidations"].replace("duration_hours", "Duration (min)").replace(",13,", ",780,"),
        "configurations": "type,A,B,Availability %\nEtcher,1,1,100\nEtcher,0,1,60\nEtcher,X,0,0",
        **edited("tools", "value\n", "value\n,,,wafers/h,$/h\n"),
    }
    assert load(folder_of(tmp_path, **changes)).problem == PROBLEM
    assert places(faults_of(folder_of(tmp_path, **edited("tools", "rate", "rate (wafers/day)")))) == [("tools", "D1")]


def test_a_row_of_totals_is_left_out_with_a_warning(tmp_path):
    loaded = load(folder_of(tmp_path, queues=TABLES["queues"] + "Total,150,,,,\n"))
    assert (loaded.problem, places(loaded.warnings)) == (PROBLEM, [("queues", "A4")])


def test_settings_without_a_header(tmp_path):
    assert load(folder_of(tmp_path, **edited("settings", "setting,value", "Our week"))).problem == PROBLEM


def only_task(tmp_path, header, row, **changes):
    (task,) = load(folder_of(tmp_path, tasks=f"{header}\n{row}", **changes)).problem.tasks
    return task.name, task.tool, task.pm, *(when and when.day for when in (task.earliest, task.due, task.finish_by))


def test_maximo_headers(tmp_path):
    header = "WONUM,ASSETNUM,JPNUM,SNECONSTRAINT,TARGSTARTDATE,FNLCONSTRAINT,ESTDUR,STATUS"
    row = "0042,E1,CLEAN,1/12/27 6:00 AM,1/13/27 6:00 AM,1/14/27 2:00 PM,4:30,WAPPR"
    assert only_task(tmp_path, header, row) == ("0042", "E1", "Clean", 12, 13, 14)
    assert load(tmp_path).problem.tasks[0].duration_hours == 4.5


def test_sap_headers(tmp_path):
    row = "4001;000000000000000007;Tube change;12.01.2027"
    assert only_task(tmp_path, "AUFNR;EQUNR;PLNNR;GSTRP", row) == ("4001", "007", "Tube change", None, 12, None)
    assert only_task(tmp_path, "AUFNR;EQUNR;PLNNR;GSTRP;GLTRP", row + ";20270114")[3:] == (12, None, 15)


def test_a_sites_own_names(tmp_path):
    own = "sheet,column,header\ntasks,,Aufträge\ntasks,task,Nr\ntasks,due,Termin\ntasks,ignore,Kst\nignore,,Pivot"
    extra = {"Aufträge": "Nr,tool,pm,Termin,Kst\n1,E1,Clean,2027-01-13,4711", "Pivot": "a,b"}
    loaded = load(folder_of(tmp_path, tasks=None, headers=own, **extra))
    assert [(task.name, task.due) for task in loaded.problem.tasks] == [("1", datetime(2027, 1, 13))]
    assert loaded.warnings == ()


@pytest.mark.parametrize(("proof", "day"), [("13/01/2027", date(2027, 2, 1)), ("01/13/2027", date(2027, 1, 2))])
def test_the_column_shows_the_date_order(tmp_path, proof, day):
    assert load(folder_of(tmp_path, holidays=f"day\n01/02/2027\n{proof}")).problem.holidays[0].day == day


def test_a_date_order_that_nothing_shows_is_asked_for_once(tmp_path):
    holidays = "day\n01/02/2027\n02/03/2027"
    (fault,) = faults_of(folder_of(tmp_path, holidays=holidays))
    assert (fault.cell, "date_order" in fault.message) == ("A2", True)
    folder_of(tmp_path, holidays=holidays, settings=TABLES["settings"] + "Date order,MDY")
    assert load(tmp_path).problem.holidays[0].day == date(2027, 1, 2)
    assert load(tmp_path, settings={"date_order": "dmy"}).problem.holidays[0].day == date(2027, 2, 1)


def test_dates_that_a_spreadsheet_may_have_swapped_get_a_warning(tmp_path):
    (warning,) = load(saved(workbook_of(holidays="day\n2027-12-01\n13/01/2027"), tmp_path)).warnings
    assert "swaps day and month" in warning.message


def test_the_decimal_mark_comes_from_the_sheet_or_is_asked_for(tmp_path):
    arrivals = "queue;time;wafers\nEtch;2027-01-12;1.200\n"
    assert "decimal_mark" in faults_of(folder_of(tmp_path, arrivals=arrivals))[0].message
    assert load(tmp_path, settings={"decimal_mark": "point"}).problem.arrivals[0].wafers == 1.2
    assert load(folder_of(tmp_path, arrivals=arrivals + "Etch;2027-01-13;2,5")).problem.arrivals[0].wafers == 1200


def test_date_cells_that_are_all_at_midnight_are_days(tmp_path):
    tasks = "task,tool,pm,earliest,latest\n1,E1,Clean,2027-01-12,2027-01-13 00:00\n"
    loaded = load(saved(workbook_of(tasks=tasks), tmp_path))
    assert (loaded.problem.tasks[0].latest.hour, places(loaded.warnings)) == (23, [("tasks", "E1")])
    beside_a_time = workbook_of(tasks=tasks + "2,E2,Clean,2027-01-12,2027-01-13 06:00")
    for source in (saved(beside_a_time, tmp_path), folder_of(tmp_path / "typed", tasks=tasks)):
        assert load(source).problem.tasks[0].latest == datetime(2027, 1, 13)
