"""Every mistake is reported in one pass, at its cell, and no typo drops anything unseen."""

import pickle
import warnings
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

from scheduler.model import InputError, InputWarning
from scheduler.sheets.formats.cells import address
from scheduler.sheets.reader import load, read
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

ALL = TABLES | FURTHER


def reported(source):
    """The faults and the warnings, whether or not the input can be used."""
    try:
        return load(source).warnings
    except InputError as error:
        return (*error.faults, *error.warnings)


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_all_mistakes_come_in_one_pass_with_their_cells(tmp_path, form):
    changes = {
        **edited("settings", "throughput", "thruput"),
        **edited("tools", "20.5", "fast"),
        **edited("pms", "4.5", "-1"),
        "tasks": "Title\n\n"
        + TABLES["tasks"].lstrip().replace("W3,E2", "W3,E22").replace("Tube change", "Tube chnage"),
        **edited("arrivals", "2027-01-13", "2027-02-30"),
    }
    source = either_form(form, tmp_path, **changes)
    faults = faults_of(source)
    assert places(faults) == [
        *(("settings", "B5"), ("tools", "D2"), ("pms", "D2")),
        *(("tasks", "B6"), ("tasks", "C7"), ("arrivals", "B3")),
    ]
    hints = [fault.message.partition("Did you mean ")[2] for fault in faults]
    assert hints == ["'throughput'?", "", "", "'E2'?", "'Tube change'?", ""]
    file = source / "tools.csv" if form == "csv" else source
    assert str(faults[1]) == f"{file}, sheet tools, cell D2 (rate): 'fast' is not a number."


def test_the_sheets_of_features_are_checked_in_the_same_pass(tmp_path):
    changes = FURTHER | edited("tasks", "W3,E2", "W3,E9") | {"rules": FURTHER["rules"].replace("2 weeks", "often")}
    assert places(faults_of(folder_of(tmp_path, **changes))) == [("tasks", "B4"), ("rules", "C3")]


@pytest.mark.parametrize("sheet", ALL)
def test_an_error_value_is_one_fault_at_its_cell_in_every_column(tmp_path, sheet):
    folder_of(tmp_path, **FURTHER)
    for column in range(sheet == "settings", len(rows_of(ALL[sheet])[0])):
        rows = rows_of(ALL[sheet])
        rows[1][column] = "#REF!"
        (tmp_path / f"{sheet}.csv").write_text(text_of(rows), newline="")
        assert places(faults_of(tmp_path)) == [(sheet, address(1, column))]


@pytest.mark.parametrize("sheet", [name for name in TABLES if name != "settings"])
def test_no_misspelt_header_goes_unseen(tmp_path, sheet):
    folder_of(tmp_path)
    for column, header in enumerate(rows_of(TABLES[sheet])[0]):
        rows = rows_of(TABLES[sheet])
        rows[0][column] = misspelt = header + "x"
        (tmp_path / f"{sheet}.csv").write_text(text_of(rows), newline="")
        assert any(f"'{header}'" in fault.message and f"'{misspelt}'" in fault.message for fault in reported(tmp_path))


def test_unknown_sheets_columns_and_settings_warn_with_a_suggestion(tmp_path):
    changes = edited("queues", "wip_limit", "wip_limt") | edited("settings", "move_cost", "move_costs")
    source = folder_of(tmp_path, blackouts=None, blakouts=TABLES["blackouts"], **changes)
    with pytest.warns(InputWarning) as caught:
        problem = read(source)
    assert [str(warning.message).split()[-1] for warning in caught] == ["'move_cost'?", "'wip_limit'?", "'blackouts'?"]
    assert {warning.filename for warning in caught} == {__file__}
    assert problem.blackouts == ()


def test_what_was_not_read_is_also_said_when_the_input_is_refused(tmp_path):
    source = folder_of(tmp_path, resources=None, resorces=TABLES["resources"])
    with pytest.warns(InputWarning, match="Did you mean 'resources'"), pytest.raises(InputError) as caught:
        read(source)
    assert places(pickle.loads(pickle.dumps(caught.value)).faults) == [("shifts", "E2")]


def test_a_clean_input_has_no_warning(tmp_path):
    with warnings.catch_warnings(action="error"):
        assert read(folder_of(tmp_path)) == PROBLEM


@pytest.mark.parametrize("name", ["outages.xlsx", "Outages.csv.txt"])
def test_a_sheet_that_is_in_the_folder_in_another_form_is_pointed_out(tmp_path, name):
    (folder_of(tmp_path, outages=None) / name).write_text(TABLES["outages"])
    (tmp_path / "README.md").write_text("Week 2")
    assert [Path(warning.file).name for warning in load(tmp_path).warnings] == [name]


@pytest.mark.parametrize(
    ("changes", "cell", "words"),
    [
        (edited("tools", "250", "250,x"), "F4", "more fields than the header"),
        (edited("tools", "queue", "rate"), "D1", "more than one column for rate"),
        (edited("tools", "E2,", "E2,Etcher,,,\nE2,"), "A4", "listed more than once"),
        (edited("pms", "duration_hours", "length"), "A1", "no column 'duration_hours'"),
        (edited("pms", ",16,", ",,"), "D4", "duration_hours is needed"),
        (edited("configurations", "60%", "60"), "D3", "between 0 and 1"),
        (edited("configurations", "X,0,0", "0,X,0"), "D4", "with A down"),
        (edited("settings", "move_cost,25", "periods,7"), "A6", "set twice"),
        (edited("settings", "periods,21", "periods,2.5"), "B4", "not a whole number"),
        (edited("settings", "periods,21", "periods,10001"), "B4", "10,000"),
        (edited("settings", "periods,21\n", ""), None, "no setting 'periods'"),
        (edited("settings", "move_cost,25", "format_version,2"), "B6", "Upgrade pmsched"),
        (edited("outages", "Gas line", '"Gas line'), None, "opens in row 2 is never closed"),
        ({"tools": None, "toolz": TABLES["tools"]}, None, "Is it 'toolz'?"),
        ({"Tools ": TABLES["tools"]}, None, "Keep one of them"),
        ({"headers": "sheet,column,header\ntasks,lates,Ende"}, "B2", "Did you mean 'latest'?"),
        ({"tasks": "task,tool,pm,earliest\n1,E1,Clean,2027-01-12\n2,E1,Clean,2027-01-13"}, "A2", "no column 'latest'"),
    ],
)
def test_a_mistake_is_named(tmp_path, changes, cell, words):
    first = faults_of(folder_of(tmp_path, **changes))[0]
    assert (first.cell, words in first.message) == (cell, True)


@pytest.mark.parametrize(
    ("changes", "cell", "words"),
    [
        (edited("queues", ",45,", ",45,0,"), "A3", "more fields than the header"),
        (edited("tasks", ",note", ","), "N2", "column with no header"),
        (edited("pms", "leak tester", "leak testers"), "K1", "Did you mean 'leak tester'?"),
        (edited("arrivals", "queue,", "Etch,2027-01-12,5\nqueue,"), "A1", "above the header"),
        ({"arrivals": TABLES["arrivals"] + "These are only rough figures"}, "A4", "taken for a note"),
        ({"tools": TABLES["tools"] + "e1,Etcher,Etch,,"}, "A5", "only in case or spacing"),
        ({"holidays": ""}, None, "empty"),
        ({"tasks": None}, None, "nothing to plan"),
    ],
)
def test_a_doubt_is_named(tmp_path, changes, cell, words):
    assert (cell, True) in [(w.cell, words in w.message) for w in load(folder_of(tmp_path, **changes)).warnings]


def test_a_formula_that_openpyxl_wrote_is_never_blank(tmp_path):
    book = workbook_of()
    book["queues"]["D2"], book["tools"]["C2"] = "=B2*20", '="Et"&"ch"'
    faults = faults_of(saved(book, tmp_path))
    assert places(faults) == [("tools", "C2"), ("queues", "D2")]
    assert all("no stored value" in fault.message for fault in faults)


def test_a_formula_that_xlsxwriter_wrote_is_never_zero(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "week.xlsx") as book:
        for name, text in TABLES.items():
            page = book.add_worksheet(name)
            for row, fields in enumerate(rows_of(text)):
                page.write_row(row, 0, ["=2500" if field == "2500" else field for field in fields])
    assert places(faults_of(tmp_path / "week.xlsx")) == [("queues", "D2")]


@pytest.mark.parametrize(
    ("suffix", "result", "without"), [("xlsx", b"</f><v></v>", b"</f>"), ("ods", b')"><text:p/>', b')">')]
)
def test_an_empty_result_differs_from_no_result(tmp_path, suffix, result, without):
    with zipfile.ZipFile(Path(__file__).parent / f"saved/untidy.{suffix}") as old:
        parts = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile(tmp_path / "week", "w") as new:
        for name, part in parts.items():
            new.writestr(name, part.replace(result, without))
    assert places(faults_of(tmp_path / "week")) == [("tools", "C6")]
