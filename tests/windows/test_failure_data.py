"""Failure data as users keep them."""

from datetime import timedelta

import openpyxl
import pytest
from typer.testing import CliRunner

from policies import fit_lifetime
from scheduler import InputError
from scheduler.cli.app import app
from scheduler.sheets.declarations.rules import windows_from
from scheduler.sheets.reader import load
from tests.windows.windows_kit import START, at

AGES, FAILED = [300, 520, 610, 700, 880, 900, 1010], [True, False, True, True, False, True, True]


def found(header, rows, **values):
    values = {"model": "age", "pm_cost": 1, "failure_cost": 5, "distribution": "weibull"} | values
    loaded = load(
        {
            "settings": {"start": START, "period_hours": 24, "periods": 2},
            "tools": [{"tool": "A", "type": "T", "rate": 10}],
            "pms": [{"type": "T", "pm": "M", "duration_hours": 4}],
            "rules": [{"type": "T", "pm": "M", "policy": "P"}],
            "history": [{"tool": "A", "pm": "M", "last_done": at(-5), "wafers": 0}],
            "policies": [{"policy": "P", "parameter": name, "value": value} for name, value in values.items()],
            "failures": [dict(zip(header.split(), row, strict=True)) for row in rows],
        }
    )
    return windows_from(loaded.typed, loaded.rows)


def fitted(*given, **values):
    fit = found(*given, **values).policies[0].fit
    return pytest.approx((fit.shape, fit.scale), rel=5e-5)


@pytest.mark.parametrize(("yes", "no"), [("F", "S"), ("f", "C"), ("x", None), ("X", "S"), (None, "S")])
def test_codes_say_which_lives_failed(yes, no):
    rows = [(age, yes if failed else no) for age, failed in zip(AGES, FAILED, strict=True)]
    assert fitted("time status", rows) == (3.4797, 859.75)


def test_counts_inspections_and_a_known_shape_give_independent_fits():
    grouped = zip([300, 520, 610, 700, 880, 900, 1010], [1, 2, 4, 6, 3, 1, 40], [1] * 6 + [0], strict=True)
    assert fitted("time quantity failed", grouped) == (2.6001, 1488.85)
    inspected = [(0, 500, 1), (500, 1000, 2), (1000, 1500, 2), (1500, 2000, 1)]
    assert fitted("last_ok_hours age_hours count", inspected) == (2.3761, 1130.16)
    assert fitted("age_hours", [(age,) for age in (3600, 4000, 2500, 4800, 5500)], shape=3) == (3, 4320.50)


def test_a_running_clock_or_dates_give_the_lives_between_each_tools_rows():
    clock = [
        ("A", 300, 1),
        ("B", 700, 1),
        ("A", 1430, 1),
        ("A", 820, 0),
        ("B", 3490, 1),
        ("B", 2480, 1),
        ("B", 1580, 0),
    ]
    assert fitted("tool clock_hours failed", clock) == (3.4797, 859.75)
    dated = [
        (tool, at(-9000) + timedelta(hours=hours), failed) for tool, hours, failed in [*clock, ("A", 0, 1), ("B", 0, 1)]
    ]
    assert fitted("tool date failed", dated) == (3.4797, 859.75)


def test_ages_that_look_like_a_running_clock_bring_a_warning():
    def doubts(ages):
        return [
            doubt.column for doubt in found("tool age", [("A", age) for age in ages]).doubts if "clock" in doubt.message
        ]

    assert (doubts(AGES), doubts([520, *AGES])) == (["age_hours"], [])


def test_lives_in_wafers_are_fitted_in_wafers():
    (report,) = found("wafers", [(10 * age,) for age in AGES]).policies
    (hours,) = found("age_hours", [(age,) for age in AGES]).policies
    assert report.fit.scale == pytest.approx(10 * fit_lifetime(AGES, distribution="weibull").scale)
    assert (report.best_count / 10, *report.best_hours_interval) == pytest.approx(
        (hours.best_hours, *hours.best_hours_interval), 1e-5
    )
    assert "Fit, in wafers" in report.describe()[0]


@pytest.mark.parametrize(
    ("header", "rows", "column"),
    [
        ("age last_ok", [(5, 1), (9, 12)], "last_ok_hours"),
        ("age count", [(5, 1), (9, -2)], "count"),
        ("tool clock", [("A", 5), ("A", 5)], "clock_hours"),
        ("tool age", [("A", 5), ("A", None)], "age_hours"),
    ],
)
def test_a_life_that_cannot_be_names_its_place(header, rows, column):
    with pytest.raises(InputError) as error:
        found(header, rows)
    assert [(fault.sheet, fault.index, fault.column) for fault in error.value.faults] == [("failures", 1, column)]


def test_the_probability_plot_is_a_file_and_in_the_workbook(tmp_path, request):
    data, plot, book = request.config.rootpath / "data", tmp_path / "fit.svg", tmp_path / "windows.xlsx"
    assert (
        not CliRunner()
        .invoke(app, ["windows", str(data / "rules.xlsx"), "--plot", str(plot), "-o", str(book)])
        .exit_code
    )
    assert "Probability plot: Pump life" in plot.read_text(encoding="utf-8")
    assert len(openpyxl.load_workbook(book)["Policies"]._images) == 1
    refused = CliRunner().invoke(app, ["windows", str(data / "week.xlsx"), "--plot", str(tmp_path / "none.png")])
    assert (refused.exit_code, "nothing to plot" in refused.stderr) == (2, True)
