"""A calendar file for each person."""

import re
from datetime import datetime

import icalendar
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from typer.testing import CliRunner

import scheduler
from scheduler.cli.app import app
from scheduler.report.calendar_paths import file_names


def events_in(path):
    return icalendar.Calendar.from_ical(path.read_bytes()).walk("VEVENT")


def test_each_person_gets_their_own_work(bay, tmp_path):
    paths = scheduler.write_calendars(bay[0], tmp_path / "people")
    assert sorted(path.name for path in (tmp_path / "people").iterdir()) == ["Tech 1.ics", "Tech 2.ics", "Tech 3.ics"]
    for person, path in paths.items():
        own = [(row.start, row.end) for row in bay[0].evaluation.assignments if row.person == person]
        assert [(event["DTSTART"].dt, event["DTEND"].dt) for event in events_in(path)] == own != []
    (night,) = events_in(paths["Tech 3"])
    assert (night["SUMMARY"], night["DTSTART"].dt) == ("P1: Target", datetime(2027, 1, 4, 19))
    assert {"Take over from: Tech 2", "Parts: kit: 1, target: 1"} <= set(night["DESCRIPTION"].splitlines())
    assert "Pinned at Tue 2027-01-05 07:30" in events_in(paths["Tech 1"])[0]["DESCRIPTION"]
    assert len({event["UID"] for path in paths.values() for event in events_in(path)}) == 5


@given(st.sets(st.text(st.sampled_from("aA./\\:~ -é\u0301\x00\n🔧"), min_size=1, max_size=80), max_size=6))
@example({"../up", "CON", "nul", "a", "A", "a/b", "a_b", "..", "-rf", "漢" * 300})
def test_any_name_gives_a_safe_file_of_its_own(people):
    names = file_names(people)
    assert len({name.casefold() for name in names.values()}) == len(people)
    for name in names.values():
        assert re.fullmatch(r"[\w~][\w ~-]*\.ics", name) and len(name.encode()) <= 255
        assert name.casefold() not in ("con.ics", "nul.ics")


def test_an_input_is_never_written_over(bay, tmp_path):
    source = tmp_path / "bay.xlsx"
    scheduler.write(bay[0].problem, source)
    with pytest.warns(scheduler.InputWarning):
        scheduler.read(source)
    (tmp_path / "Tech 2.ics").symlink_to(source)
    before = source.read_bytes()
    for folder, words in ((tmp_path, "This is the input"), (source, "This is a file"), (tmp_path / "a/b", "no folder")):
        with pytest.raises(scheduler.InputError, match=words):
            scheduler.write_calendars(bay[0], folder)
    assert source.read_bytes() == before and not (tmp_path / "Tech 1.ics").exists()


def test_calendars_need_people(week, tmp_path):
    with pytest.raises(scheduler.InputError, match="people sheet"):
        scheduler.write_calendars(week[0], tmp_path / "people")
    assert not (tmp_path / "people").exists()


def test_the_command_writes_them(bay, tmp_path):
    scheduler.write(bay[0].problem, tmp_path / "bay.xlsx")
    arguments = ["plan", str(tmp_path / "bay.xlsx"), "--work-limit", "1", "--calendars", str(tmp_path / "people")]
    done = CliRunner().invoke(app, arguments)
    assert done.exit_code == 0 and "tool hours" in done.output
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bay.xlsx", "people"]
    assert events_in(tmp_path / "people" / "Tech 1.ics")[0]["SUMMARY"] == "F1: Tube"
