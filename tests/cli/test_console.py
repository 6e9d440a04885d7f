import unicodedata
import warnings

import pytest
import typer
from hypothesis import given
from hypothesis import strategies as st

from scheduler.cli.console import plain, say_table
from scheduler.cli.guard import guarded
from scheduler.report.strict_json import json_text


@given(st.text(st.characters()))
def test_no_text_can_steer_the_terminal(text):
    assert not any(unicodedata.category(character) in ("Cc", "Cs") for character in plain(text))


def test_control_characters_are_shown_and_other_text_is_kept():
    assert plain("\x1b[2J\r\u202eÄtzer\xa01") == "\\x1b[2J\\r\\u202eÄtzer\xa01"


def test_columns_line_up_under_wide_characters(capsys):
    say_table([("露光", 5), ("etch1", 10)], right=[1])
    assert capsys.readouterr().out == "  露光    5\n  etch1  10\n"


def test_json_is_strict():
    assert json_text({"gap": float("inf"), "rows": (float("nan"),)}).split() == [
        "{",
        '"gap":',
        "null,",
        '"rows":',
        "[",
        "null",
        "]",
        "}",
    ]


def test_a_file_error_is_a_message(capsys):
    with pytest.raises(typer.Exit) as stop:
        guarded(lambda: open("missing.txt"))()  # noqa: SIM115
    assert (stop.value.exit_code, capsys.readouterr().err) == (2, "Error: missing.txt: No such file or directory.\n")


def test_a_defect_is_not_passed_off_as_bad_input():
    with pytest.raises(ValueError, match="invalid literal"):
        guarded(lambda: int("x"))()


def test_a_flood_of_warnings_is_counted(capsys):
    guarded(lambda: [warnings.warn(f"row {number}", stacklevel=1) for number in range(25)])()
    assert capsys.readouterr().err.splitlines()[-2:] == ["Warning: row 19", "Warning: 5 more warnings were not shown."]
