"""Outputs of format version 1 must stay readable. The files in version_1/ were written once, and are never redone."""

from pathlib import Path

import pytest

from scheduler.replanning.reading import read_earlier
from tests.review.cases import at

FOLDER = Path(__file__).parent / "version_1"


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.json", "plan.csv"])
def test_a_version_1_output_is_read_back(name):
    earlier = read_earlier(FOLDER / name)
    assert earlier.start == (None if name == "plan.csv" else at(0))
    assert {row.name: (row.tool, row.pm, row.status, row.planned, row.latest) for row in earlier.tasks} == {
        "done": ("A", "Clean", "done", at(-24), at(-16)),
        "running": ("A", "Clean", "in_progress", at(-4), at(0)),
        "pinned": ("B", "Clean", "pinned", at(8), at(40)),
        "=1+1": ("C", "Clean", "open", at(24), at(24)),
        "007": ("C", "Clean", "open", None, at(120)),
    }
