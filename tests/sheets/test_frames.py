"""Input from DataFrames and lists of dictionaries."""

import io
from datetime import datetime, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from scheduler.sheets.reader import load, read
from tests.sheets.samples import PROBLEM, TABLES, faults_of, saved, workbook_of


@pytest.fixture
def frames():
    return {name: pd.read_csv(io.StringIO(text)) for name, text in TABLES.items()}


def test_frames_as_pandas_reads_them(frames):
    assert read(frames) == PROBLEM


def test_frames_with_nullable_types_and_an_index(frames):
    frames = {name: frame.convert_dtypes() for name, frame in frames.items()}
    frames["tools"] = frames["tools"].set_index("tool").astype({"type": "category"})
    assert read(frames) == PROBLEM


def test_frames_with_timestamps_and_timedeltas(frames):
    frames["tasks"]["due"] = pd.to_datetime(frames["tasks"]["due"])
    frames["pms"]["duration_hours"] = pd.to_timedelta(frames["pms"]["duration_hours"], unit="h")
    frames["holidays"]["day"] = pd.to_datetime(frames["holidays"]["day"])
    assert read(frames) == PROBLEM


def test_lists_of_dictionaries_with_python_and_numpy_values():
    loaded = load(
        {
            "settings": {"start": np.datetime64("2027-01-11T06"), "period_hours": timedelta(hours=8), "periods": 3},
            "tools": [{"tool": np.int64(7), "type": "T", "rate": Decimal("1.5")}],
            "pms": [{"type": "T", "pm": "P", "duration_hours": np.float32(2), "cost": float("nan")}],
            "tasks": [{"task": 1, "tool": 7.0, "pm": "P", "due": "2027-01-11", "latest": pd.Timestamp("2027-01-12")}],
        }
    )
    problem = loaded.problem
    assert (problem.start, problem.period_hours) == (datetime(2027, 1, 11, 6), 8)
    assert (problem.tools[0].name, problem.tools[0].rate, problem.pms[0].cost) == ("7", 1.5, 0)
    assert (problem.tasks[0].latest, loaded.warnings) == (datetime(2027, 1, 12, 23, 59, 59), ())


def test_faults_name_the_sheet_the_item_and_the_column(frames):
    frames["tasks"].loc[2, "tool"] = "E22"
    frames["tools"] = frames["tools"].astype({"rate": object})
    frames["tools"].loc[0, "rate"] = "fast"
    frames["holidays"] = "2027-01-14"
    assert [str(fault) for fault in faults_of(frames)] == [
        "sheet tools, item 1, column rate: 'fast' is not a number.",
        "sheet tasks, item 3, column tool: 'E22' is not in the tools sheet. Did you mean 'E2'?",
        "sheet holidays: A sheet is a DataFrame or a list of dictionaries, not str.",
    ]


def test_settings_from_the_caller_come_first(tmp_path):
    source = saved(workbook_of(), tmp_path)
    assert read(source, settings={"periods": 30}) == PROBLEM.replace(periods=30)
    assert "Did you mean 'periods'?" in faults_of(source, settings={"perods": 30})[0].message
