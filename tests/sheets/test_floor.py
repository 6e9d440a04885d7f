"""People, parts, preparation, deadlines and order, as they are read, written and checked."""

import dataclasses
import random
from datetime import datetime

import pytest

from scheduler import model as m
from scheduler.sheets.reader import load
from scheduler.sheets.writer import write_input
from tests.sheets import samples
from tests.sheets.floor import PROBLEM, TABLES, edited
from tests.sheets.samples import at, either_form, faults_of, folder_of, places

FORMS = ["csv", "xlsx"]


@pytest.mark.parametrize("form", FORMS)
def test_every_sheet_is_read_with_no_warning(tmp_path, form):
    loaded = load(either_form(form, tmp_path, **TABLES))
    assert (loaded.problem, loaded.warnings) == (PROBLEM, ())


@pytest.mark.parametrize("target", ["week", "week.xlsx"])
def test_what_is_written_reads_back(tmp_path, target):
    problem = PROBLEM.replace(
        loss_tolerance=0,
        pms=[*PROBLEM.pms, m.PM(type="Furnace", name="Leak", duration_hours=1, resources={"R+D": 1})],
        people=[*PROBLEM.people, m.Person(name="=1+1", skills=("R+D",)), m.Person(name="7", skills=("R+D", "etch"))],
        parts=[*PROBLEM.parts, m.Part(name="O-ring", quantity=0, turnaround_hours=0)],
        absences=PROBLEM.absences[:1],
    )
    write_input(tmp_path / target, problem)
    loaded = load(tmp_path / target)
    assert (loaded.problem, loaded.warnings) == (problem, ())


def test_names_match_in_any_case_and_spacing(tmp_path):
    typed = TABLES | {
        "people": TABLES["people"].replace("furnace+etch", "Furnace; ETCH").replace("Tech 1,etch,", "tech1,etch,"),
        "absences": TABLES["absences"].replace("Tech 3", "TECH 3"),
        "pms": TABLES["pms"].replace("Kit", "kit"),
        "tool_groups": TABLES["tool_groups"].replace("E1+E2", "e1 + e 2"),
        "tasks": TABLES["tasks"].replace("W1+W2", "w1; w2"),
    }
    assert load(folder_of(tmp_path, **typed)).problem == PROBLEM


def test_dates_that_all_show_midnight_are_whole_days_with_a_warning(tmp_path):
    absences = "person,from,to\nTech 1,2027-01-12 00:00,2027-01-13 00:00"
    loaded = load(either_form("xlsx", tmp_path, **TABLES | {"absences": absences}))
    assert (loaded.problem.absences[0].end, places(loaded.warnings)) == (at(14, 0), [("absences", "C1")])
    assert load(either_form("csv", tmp_path, **TABLES | {"absences": absences})).problem.absences[0].end == at(13, 0)


def with_column(tmp_path, headers, cells, **sheets):
    pms = f"type,pm,duration_hours,{headers}\nEtcher,Clean,4,{cells}"
    needed = {name: TABLES[name] for name in ("settings", "tools")} | {"tasks": "task,tool,pm,due\n1,E1,Clean,20270112"}
    loaded = load(folder_of(tmp_path, **dict.fromkeys(TABLES) | needed | {"pms": pms} | sheets))
    pm = loaded.problem.pms[0]
    return pm.preparation_hours, pm.resources, [warning.message for warning in loaded.warnings]


@pytest.mark.parametrize(
    ("header", "cell"), [("cooldown_hours", 8), ("Cool-down", 8), ("vent", "8 h"), ("Purge time (min)", 480)]
)
def test_other_headers_for_preparation(tmp_path, header, cell):
    assert with_column(tmp_path, header, cell) == (8, {}, [])


@pytest.mark.parametrize(
    "header", ["bake_hours", "Bake (h)", "WaitHours", "soak time", "preperation_hours", "wait_min"]
)
def test_a_length_of_time_is_no_crew(tmp_path, header):
    preparation, resources, (warning,) = with_column(tmp_path, header, 8)
    assert (preparation, resources, "length of time" in warning) == (0, {}, True)


@pytest.mark.parametrize("header", ["admins", "part-time", "Team H", "day techs", "thrusters"])
def test_a_crew_is_no_length_of_time(tmp_path, header):
    assert with_column(tmp_path, header, 2)[1] == {header: 2}


def test_a_second_column_of_preparation_is_named(tmp_path):
    preparation, resources, (warning,) = with_column(tmp_path, "cooldown,purge", "8,2")
    assert (preparation, resources, "'purge'" in warning and "Only 'cooldown'" in warning) == (8, {}, True)


@pytest.mark.parametrize("name", ["preparation_hours", "purge", "labour_hours"])
def test_a_listed_resource_keeps_its_column(tmp_path, name):
    assert with_column(tmp_path, name, 2, resources=f"resource,capacity\n{name},3") == (0, {name: 2}, [])


def test_a_crew_called_vent_is_not_written_as_preparation(tmp_path):
    problem = PROBLEM.replace(
        pms=[dataclasses.replace(pm, preparation_hours=0, resources={"vent": 1}) for pm in PROBLEM.pms]
    )
    write_input(tmp_path, problem)
    assert [pm.preparation_hours for pm in load(tmp_path).problem.pms] == [0, 0, 0]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("sheet", "text"),
    [
        ("parts", "part,supplier\nO-ring,Acme"),
        ("Part", "number,quantity\n1,many"),
        ("people", "name,phone\nTech 1,555"),
        ("absences", "Ask at the office"),
        ("Tool groups", "group,tools\nEtch,E1+E9"),
    ],
)
def test_an_unrelated_sheet_of_a_new_name_is_passed_over(tmp_path, form, sheet, text):
    loaded = load(either_form(form, tmp_path, **{sheet: text}))
    (warning,) = loaded.warnings
    assert (loaded.problem, warning.sheet, "not read" in warning.message) == (samples.PROBLEM, sheet, True)


def test_a_sheet_that_the_site_names_must_have_its_columns(tmp_path):
    own = {"headers": "sheet,column,header\npeople,,Staff", "Staff": "name,skills\nTech 1,techs"}
    assert places(faults_of(folder_of(tmp_path, **own))) == [("Staff", "A1")]


def test_a_finish_date_that_is_read_as_a_start_says_so(tmp_path):
    loaded = load(folder_of(tmp_path, **edited("tasks", ",latest,", ",finish_no_later_than,")))
    assert (loaded.problem, places(loaded.warnings)) == (PROBLEM, [("tasks", "F1")])


@pytest.mark.parametrize(
    ("sheet", "old", "new", "cell", "words"),
    [
        ("settings", "hours,6", "hours,-6", "B6", "from 0"),
        ("settings", "2%", "2", "B7", "between 0 and 1"),
        ("pms", "Clean,1.5", "Clean,-1", "C2", "from 0"),
        ("consolidations", "Seals,2", "Seals,soon", "C2", "not a length of time"),
        ("tasks", "W1+W2", "W1+W22", "H5", "Did you mean 'W2'"),
        ("tasks", "W1+W2", "W4", "H5", "waits for itself."),
        ("tasks", "2027-01-12,,", "2027-01-12,W2,", "H2", "circle through 'W2'"),
        ("tasks", "2027-01-12,,", "2027-01-12,W3,", "H2", "circle through 'W3'"),
        ("tasks", ",W1,24", ",W3,24", "I4", "waits for itself."),
        ("tasks", ",W1,24,72", ",,24,", "I4", "a task to follow"),
        ("tasks", "24,72", "96,72", "J4", "longer than its longest"),
        ("tasks", ",,,2027-01-12,", ",,,2027-01-10,", "G2", "before its earliest"),
        ("tasks", "2027-01-14 18:00", "Thursday", "G3", "not a date"),
        ("shifts", ",35", ",-35", "D2", "from 0"),
        ("shifts", "etch", "ecth", "A2", "Did you mean 'etch'"),
        ("people", "Tech 2,etch", "Tech 2,", "B4", "empty"),
        ("people", "Tech 2,etch", "Tech 2,+", "B4", "one or more"),
        ("people", "Tech 3,", ",", "A5", "empty"),
        ("people", "Mon-Fri", "Mon-Fry", "C2", "weekdays"),
        ("people", "12:00", "25:00", "E3", "time of day"),
        ("absences", "Tech 3", "Teck 3", "A3", "Did you mean 'Tech 3'"),
        ("absences", "2027-01-13", "2027-01-11", "C2", "after from"),
        ("holidays", "furnace", "furnice", "B2", "Did you mean 'furnace'"),
        ("parts", "Kit,1", "Kit,-1", "B2", "from 0"),
        ("parts", "Kit,1", "etch,1", "A2", "also a skill"),
        ("parts", "O-ring,4,,", "Kit,4,,12", "D3", "turnaround of 36 h"),
        ("tool_groups", "E1+E2", "E1+E22", "B2", "Did you mean 'E2'"),
        ("tool_groups", "E1+E2", "E1+E2+e1", "B2", "more than once"),
        ("tool_groups", ",1", ",1.5", "C2", "whole number"),
        ("tool_groups", ",1", ",-1", "C2", "whole number"),
        ("tool_groups", ",1", ",1\nEtchers,E1+F1,1", "A3", "more than once"),
        ("arrivals", "2027-01-16", "2027-01-09", "D2", "after time"),
    ],
)
def test_a_bad_row_is_one_fault_at_its_cell(tmp_path, sheet, old, new, cell, words):
    (fault,) = faults_of(folder_of(tmp_path, **edited(sheet, old, new)))
    assert (fault.sheet, fault.cell) == (sheet, cell)
    assert words in fault.message


@pytest.mark.parametrize(
    ("tables", "sheet", "cell", "words"),
    [
        (edited("people", "Tech 2,etch", "Tech 2,etch+furnice"), "people", "B4", "Did you mean 'furnace'"),
        (TABLES | {"resources": "resource,capacity\netch,9"}, "resources", "B2", "capacity is not used"),
        (TABLES | {"resources": "resource,capacity,counted_in\netch,9,hours"}, "resources", "C2", "not counted in"),
        (edited("shifts", "hourly_cost", "capacity"), "shifts", "D2", "only the hourly_cost"),
        (edited("shifts", ",35", ","), "shifts", "A2", "only the hourly_cost"),
        (edited("pms", "1.5,4,1", "1.5,4,0.5"), "pms", "E2", "counts as 1"),
        (edited("pms", "Kit", "Kits"), "pms", "G1", "Did you mean 'Kit'"),
        (edited("pms", "Kit", "Kits"), "parts", "A2", "Did you mean 'Kits'"),
        (TABLES | {"resources": "resource,capacity\nKit,1"}, "parts", "A2", "also a resource"),
        (TABLES | {"people": None, "shifts": None}, "absences", "A2", "change nothing"),
        (edited("tool_groups", ",1", ",2"), "tool_groups", "C2", "all of its tools"),
        (edited("tool_groups", ",1", ",0"), "tool_groups", "C2", "none of its tools"),
        (edited("tasks", ",,,2027-01-12,", ",,,2027-01-11 11:00,"), "tasks", "G2", "takes 5.5 h"),
        (edited("arrivals", "2027-01-16", "2027-01-11 06:00"), "arrivals", "B2", "before the horizon (1)"),
    ],
)
def test_a_doubtful_row_gets_a_warning_at_its_cell(tmp_path, tables, sheet, cell, words):
    warnings = load(folder_of(tmp_path, **tables)).warnings
    assert [(fault.sheet, fault.cell) for fault in warnings if words in fault.message] == [(sheet, cell)]


@pytest.mark.parametrize(
    ("sheet", "field", "value", "column"),
    [
        ("people", "skills", "etch", "skills"),
        ("people", "skills", None, "skills"),
        ("people", "weekdays", 5, "weekdays"),
        ("people", "start", "06:00", "from"),
        ("absences", "end", None, "to"),
        ("parts", "name", "", "part"),
        ("parts", "turnaround_hours", "a day", "turnaround_hours"),
        ("tool_groups", "tools", "E1+E2", "tools"),
        ("tool_groups", "max_down", None, "max_down"),
        ("tasks", "after", "W2", "after"),
        ("tasks", "after", None, "after"),
        ("tasks", "finish_by", "2027-01-12", "finish_by"),
        ("arrivals", "end", datetime(2027, 1, 1), "to"),
    ],
)
def test_a_bad_value_from_python_is_one_fault(sheet, field, value, column):
    first, *rest = getattr(PROBLEM, sheet)
    with pytest.raises(m.InputError) as caught:
        PROBLEM.replace(**{sheet: [dataclasses.replace(first, **{field: value}), *rest]})
    assert [(fault.sheet, fault.index, fault.column) for fault in caught.value.faults] == [(sheet, 0, column)]


@pytest.mark.parametrize("seed", range(40))
def test_circles_are_refused_exactly_when_a_task_can_reach_itself(seed):
    rng, names = random.Random(seed), "ABCDEF"
    after = {name: tuple(other for other in names if rng.random() < 0.08) for name in names}
    follows = {name: rng.choice(names) if rng.random() < 0.3 else None for name in names}
    reached = {name: {*after[name], follows[name]} - {None} for name in names}
    for _ in names:
        reached = {name: own.union(*(reached[other] for other in own)) for name, own in reached.items()}
    circling = {name for name in names if name in reached[name]}
    tasks = [m.Task(name=n, tool="E1", pm="Clean", due=at(12), after=after[n], follows=follows[n]) for n in names]
    try:
        PROBLEM.replace(tasks=tasks)
        blamed = set()
    except m.InputError as error:
        blamed = {names[fault.index] for fault in error.faults}
    assert blamed <= circling
    assert bool(blamed) == bool(circling)
