"""Among plans of about the same loss: day shifts, few trips, and room before the deadline."""

from dataclasses import replace
from datetime import time

import pytest

from scheduler import InputWarning, Person, Shift, explain, plan
from scheduler.cli.summary import say_result
from tests.review.cases import at, clean, problem, task

AROUND_THE_CLOCK = [
    Shift(resource="technicians", start=time(7), end=time(19), capacity=1),
    Shift(resource="technicians", start=time(19), end=time(7), capacity=1),
]
MIDNIGHT = 18
"""Hours from the start, which is 06:00."""


def hourly(tasks, **changes):
    fields = {"period_hours": 1, "periods": 72, "overlap": False, "shifts": AROUND_THE_CLOCK, "resources": []}
    return problem(tasks, **fields | {"pms": [clean(duration_hours=4, early_cost=0, late_cost=0)]} | changes)


def hours(result):
    return [result.problem.horizon.hours(placement.start) for placement in result.evaluation.placements]


@pytest.mark.parametrize(
    "crew",
    [
        {},
        {
            "shifts": [],
            "people": [
                Person(name=f"Tech {s.start}", skills=(s.resource,), start=s.start, end=s.end) for s in AROUND_THE_CLOCK
            ],
        },
    ],
)
def test_a_tie_goes_to_the_day_shift_nearest_the_due_date(crew):
    result = plan(hourly([task("T", "A", 0, 60, due=at(MIDNIGHT))], **crew))
    assert (hours(result), result.status, result.loss) == ([25], "optimal", 400)


def test_with_no_shifts_there_is_no_night():
    assert hours(plan(hourly([task("T", "A", 0, 60, due=at(MIDNIGHT))], shifts=[]))) == [MIDNIGHT]


@pytest.mark.parametrize("solver", ["auto", "highs"])
@pytest.mark.parametrize(("tolerance", "start", "loss"), [(None, MIDNIGHT, 400), (0.0, MIDNIGHT, 400), (0.02, 25, 407)])
def test_a_price_is_paid_for_the_day_shift_only_within_the_tolerance(solver, tolerance, start, loss):
    """An hour late costs 1, and an hour early 2."""
    pms = [clean(duration_hours=4, early_cost=48, late_cost=24)]
    case = hourly([task("T", "A", 0, 60, due=at(MIDNIGHT))], pms=pms, loss_tolerance=tolerance)
    result = plan(case, solver=solver)
    assert (hours(result), result.loss, result.bound) == ([start], pytest.approx(loss), pytest.approx(400))
    assert result.status == ("optimal" if loss == 400 else "feasible")
    if tolerance:
        reason = explain(result).reasons["T"]
        assert reason.kind == "preferred"
        assert reason.text == "Starting Tue 2027-01-05 00:00 would save 7, but more of its work would fall at night."


@pytest.mark.parametrize("tolerance", [0.0, 0.02])
def test_the_screen_says_what_the_day_shift_took(capsys, tolerance):
    pms = [clean(duration_hours=4, early_cost=48, late_cost=24)]
    result = plan(hourly([task("T", "A", 0, 60, due=at(MIDNIGHT))], pms=pms, loss_tolerance=tolerance))
    say_result(result, explain(result))
    said = [line for line in capsys.readouterr().out.splitlines() if line.startswith("Preferences")]
    assert [f"take {7 / 407:.2%} of the loss" in line for line in said] == [True] * bool(tolerance)


def test_the_tolerance_yields_to_a_start_and_to_a_gap():
    pms = [clean(duration_hours=4, early_cost=48, late_cost=24)]
    case = hourly([task("T", "A", 0, 60, due=at(MIDNIGHT))], pms=pms, loss_tolerance=0.02)
    best = plan(case.replace(loss_tolerance=0))
    assert plan(case, start=best.schedule).loss == 400
    assert plan(case, gap=0.005).gap <= 0.005


def test_a_job_makes_way_so_that_both_are_done_by_day():
    """U can have a day only if T, which is by day already, gives up its own. No single move finds that."""
    pms = [clean(duration_hours=12, early_cost=24, late_cost=24)]
    tasks = [task("T", "A", 1, 25, due=at(1)), task("U", "B", 1, 13, due=at(13))]
    assert hours(plan(hourly(tasks, pms=pms, loss_tolerance=0.0))) == [1, 13]
    assert hours(plan(hourly(tasks, pms=pms, loss_tolerance=0.1))) == [25, 1]


def test_a_tie_goes_to_one_trip():
    pms = [clean(name=name, duration_hours=2, early_cost=0, late_cost=0) for name in ("Clean", "Check")]
    result = plan(hourly([task("T", "A", 0, 60, due=at(2)), task("U", "A", 0, 60, "Check", due=at(28))], pms=pms))
    assert len(result.evaluation.jobs) == 1


@pytest.mark.parametrize(("due", "start"), [(at(60), 36), (at(30), 30), (None, 4)])
def test_a_tie_leaves_room_before_the_deadline(due, start):
    assert hours(plan(hourly([task("T", "A", 4, 60, due=due)], shifts=[]))) == [start]


def test_no_night_is_spared_by_putting_off_what_is_due():
    nights = AROUND_THE_CLOCK[1:]
    assert plan(hourly([task("T", "A", 0, 99, due=at(20))], shifts=nights, loss_tolerance=0.05)).evaluation.jobs


def test_a_trifling_difference_gets_no_figure():
    pms = [clean(duration_hours=4, early_cost=0.1, late_cost=0.1)]
    result = plan(hourly([task("T", "A", 0, 60, due=at(4))], pms=pms))
    assert explain(result).reasons["T"].text.endswith("would cost much the same.")


def test_a_visit_is_by_day_if_its_work_is_whenever_its_preparation_begins():
    pms = [
        clean(duration_hours=8, preparation_hours=4, early_cost=0, late_cost=0),
        clean(name="Check", duration_hours=4, early_cost=0, late_cost=0),
    ]
    tasks = [task("T", "A", 10, 60, due=at(MIDNIGHT)), task("U", "A", 10, 60, "Check", due=at(MIDNIGHT))]
    (job,) = plan(hourly(tasks, pms=pms)).evaluation.jobs
    assert job.work == ((at(25), at(37)),)


def test_nights_with_a_price_of_their_own_get_no_further_tolerance():
    curve = ((at(MIDNIGHT), 0.0), (at(MIDNIGHT + 70), 14.0))
    shifts = [AROUND_THE_CLOCK[0], replace(AROUND_THE_CLOCK[1], hourly_cost=0.1)]
    case = hourly([task("T", "A", MIDNIGHT, 60, due=at(MIDNIGHT), timing_curve=curve)])
    assert hours(plan(case)) == [25]
    assert hours(plan(case.replace(shifts=shifts))) == [MIDNIGHT]


def test_work_that_finds_no_shift_after_the_horizon_is_warned_of():
    case = hourly([task("T", "A", 10, 10)], periods=12, shifts=AROUND_THE_CLOCK[:1])
    with pytest.warns(InputWarning, match="T runs past the end of the plan, and needs 1 technicians at Mon .* 19:00"):
        assert plan(case).status == "optimal"
    assert not plan(case.replace(shifts=AROUND_THE_CLOCK)).warnings
