"""The optional rules, on cases small enough to work out by hand."""

from datetime import date, time

import pandas as pd
import pytest

from scheduler.evaluator import evaluate
from scheduler.model import (
    PM,
    Blackout,
    Capacity,
    Configuration,
    Holiday,
    InputError,
    Opportunity,
    Outage,
    Problem,
    Queue,
    Schedule,
    Shift,
    Task,
    Tool,
)
from tests.model.tiny_cases import START, at

DAY_SHIFT = [Shift(resource="crew", start=time(6), end=time(14))]
TWO = [Capacity(resource="crew", capacity=2)]


def week(hours=4, *, tools=1, pm=None, task=None, **sheets):
    """Three days from Monday 06:00, with one task on each tool, which is worth 100 an hour."""
    return Problem(
        start=START,
        period_hours=24,
        periods=3,
        tools=[Tool(name=f"T{n}", type="x", queue="Q", rate=1, availability_value=100) for n in range(tools)],
        pms=[PM(type="x", name="clean", duration_hours=hours, resources={"crew": 1}, **(pm or {}))],
        tasks=[Task(name=f"W{n}", tool=f"T{n}", pm="clean", **({"due": START} | (task or {}))) for n in range(tools)],
        **sheets,
    )


def scored(problem, *hours):
    return evaluate(problem, Schedule({f"W{n}": at(start) for n, start in enumerate(hours)}))


def broken(evaluation):
    return {violation.rule for violation in evaluation.violations}


def test_a_long_pm_pauses_overnight_with_its_chamber_down():
    evaluation = scored(week(12, pm={"pausable": True}, resources=TWO, shifts=DAY_SHIFT), 0)
    assert evaluation.jobs[0].work == ((at(0), at(8)), (at(24), at(28)))
    assert (evaluation.valid, evaluation.loss) == (True, pytest.approx(2800))


def test_a_long_pm_that_may_not_pause_overruns_the_shift():
    assert broken(scored(week(12, resources=TWO, shifts=DAY_SHIFT), 0)) == {"resource"}


def test_qualification_keeps_the_tool_down_but_frees_the_crew():
    evaluation = scored(week(8, pm={"qualification_hours": 20}, resources=TWO, shifts=DAY_SHIFT), 0)
    assert (evaluation.valid, evaluation.loss, evaluation.jobs[0].end) == (True, pytest.approx(2800), at(28))
    assert [load.period for load in evaluation.loads if load.used] == [0]


def test_nobody_works_on_a_holiday():
    problem = week(resources=TWO, shifts=DAY_SHIFT, holidays=[Holiday(day=date(2027, 1, 5))])
    assert [scored(problem, start).valid for start in (0, 24, 48)] == [True, False, True]


@pytest.mark.parametrize(("unit", "tools", "valid"), [("heads", 2, False), ("hours", 6, True), ("hours", 7, False)])
def test_labour_hours_share_one_person_between_short_pms(unit, tools, valid):
    problem = week(tools=tools, resources=[Capacity(resource="crew", capacity=1, counted_in=unit)])
    assert scored(problem, *[0] * tools).valid == valid


@pytest.mark.parametrize(("hours", "tools", "valid"), [(4, 4, True), (4, 5, False), (9, 1, False)])
def test_in_labour_hours_a_pm_may_be_done_on_a_shift_that_begins_later_in_its_period(hours, tools, valid):
    shifts = [Shift(resource="crew", start=time(8), end=time(16))]
    problem = week(
        hours, tools=tools, resources=[Capacity(resource="crew", capacity=2, counted_in="hours")], shifts=shifts
    )
    assert scored(problem, *[0] * tools).valid == valid


def test_downtime_inside_an_outage_is_free():
    assert scored(week(outages=[Outage(tool="T0", start=at(25), end=at(40))]), 24).loss == pytest.approx(100)


def test_only_one_opportunity_of_a_group_counts():
    chances = [Opportunity(tool=f"T{n}", start=at(0), end=at(2 + n), group="line") for n in range(2)]
    evaluation = scored(week(tools=2, opportunities=chances), 0, 0)
    assert (evaluation.loss, evaluation.opportunities) == (pytest.approx(500), (chances[1],))


def test_a_blackout_bars_any_overlap():
    problem = week(blackouts=[Blackout(start=at(27), end=at(48))])
    assert [broken(scored(problem, start)) for start in (0, 24, 48)] == [set(), {"blackout"}, set()]


def test_the_least_share_holds_at_every_moment_and_not_just_on_average():
    problem = week(tools=2, queues=[Queue(name="Q", min_share=0.5)])
    assert (broken(scored(problem, 0, 0)), broken(scored(problem, 0, 24))) == ({"min_share"}, set())


def test_work_in_progress_holds_its_tool_and_crew():
    evaluation = evaluate(week(10, task={"status": "in_progress", "planned": at(-4)}, resources=TWO), Schedule({}))
    assert (evaluation.loss, evaluation.loads[0].used) == (pytest.approx(600), 1)


def test_with_no_prices_an_hour_of_a_tool_is_worth_one():
    assert scored(week().replace(tools=[Tool(name="T0", type="x")]), 0).loss == pytest.approx(4)


def test_rows_that_contradict_each_other_name_the_state():
    rows = [({"A": 0, "B": None}, 0.5), ({"A": 0, "B": 1}, 0.6)]
    with pytest.raises(InputError, match="A down"):
        week(configurations=[Configuration(type="x", chambers=state, availability=level) for state, level in rows])


def test_a_state_that_no_row_covers_is_an_error_only_if_it_can_be_reached():
    rows = [Configuration(type="x", chambers={"A": 0, "B": 1}, availability=0.5)]
    assert scored(week(pm={"chambers": ("A",)}, configurations=rows), 0).loss == pytest.approx(200)
    with pytest.raises(InputError, match="B down"):
        week(pm={"chambers": ("B",)}, configurations=rows)


def test_a_schedule_takes_the_starts_of_a_frame_and_refuses_text():
    assert Schedule({"W0": pd.NaT, "W1": pd.Timestamp(START)}).starts == {"W0": None, "W1": START}
    with pytest.raises(InputError, match="W0"):
        Schedule({"W0": "Monday"})
    with pytest.raises(TypeError, match="Schedule"):
        evaluate(week(), {"W0": START})
