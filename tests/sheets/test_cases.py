"""The reference cases, against a plain reading of their files."""

import csv
from datetime import datetime

import pytest

from scheduler.sheets.reader import load

CASES = "tiny week-1 week-2 week-3 week-throughput week-wip-limit dense module hourly area fab"


def agrees(value, text):
    if not text:
        return not value
    if isinstance(value, tuple):
        return "+".join(value) == text
    if isinstance(value, datetime):
        return value == datetime.fromisoformat(text)
    if isinstance(value, str):
        return value == text
    return value == (None if text == "X" else float(text.removesuffix("%")) / (100 if "%" in text else 1))


@pytest.mark.parametrize("case", CASES.split())
def test_every_cell_of_a_case_is_read_as_it_stands(shared, case):
    loaded = load(shared / "cases" / case)
    assert loaded.warnings == ()
    for file in (shared / "cases" / case).glob("*.csv"):
        lines = list(csv.DictReader(file.read_text().splitlines()))
        if file.stem == "settings":
            assert all(agrees(loaded.settings[line["setting"]], line["value"]) for line in lines)
            continue
        assert len(getattr(loaded.problem, file.stem)) == len(lines)
        for row, line in zip(loaded.rows[file.stem], lines, strict=True):
            own = row["chambers"] if file.stem == "configurations" else row.get("resources", {})
            assert all(agrees((own | row).get(name), text) for name, text in line.items()), (file, line)
