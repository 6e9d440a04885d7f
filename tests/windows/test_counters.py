"""Wafer and process-hour rules, worked by hand. Tool A makes 10 wafers an hour."""

import pytest

from scheduler.model import Arrival, Outage, Queue, Tool
from tests.windows.windows_kit import DAY, at, derive, done, hours, plant, rule, window


def daily(queue, wafers):
    return [Arrival(queue=queue, time=at(day * DAY), wafers=count) for day, count in enumerate(wafers)]


def first_dues(found):
    return {task.tool: hours(task.due) for task in reversed(found.derived)}


def test_without_a_forecast_the_tool_runs_at_its_rate():
    found = derive([rule("2400 wafers", "10%")], [done(-5 * DAY, wafers=960)])
    assert [window(task) for task in found.derived] == [(120, 144, 168), (360, 384, 408), (600, 624, 648)]
    assert found.derived[1].max_gap_hours == 264
    assert "960 wafers" in found.derived[0].note


def test_a_starved_tool_falls_due_later():
    """240 wafers on each of two days, none for three, and 120 a day from then on."""
    problem = plant(10, queues=[Queue(name="A", wip=480)], arrivals=daily("A", [0] * 5 + [120] * 5))
    found = derive([rule("1000 wafers", "120 wafers")], [done(-DAY, wafers=400)], problem)
    assert window(found.derived[0]) == (48, 144, 168)


def test_tools_share_a_pooled_queue_by_their_rates():
    tools = [Tool(name="A", type="T", queue="Q", rate=10), Tool(name="B", type="T", queue="Q", rate=30)]
    problem = plant(tools=tools, arrivals=daily("Q", [480] * 28))
    found = derive([rule("1800 wafers")], [done(0, wafers=0), done(0, tool="B", wafers=0)], problem)
    assert first_dues(found) == {"A": 15 * DAY, "B": 5 * DAY}


def test_an_outage_hands_its_wafers_to_the_rest_of_the_pool():
    tools = [Tool(name=name, type="T", queue="Q", rate=10) for name in "AB"]
    outage = Outage(tool="A", start=at(0), end=at(4 * DAY))
    problem = plant(tools=tools, arrivals=daily("Q", [200] * 28), outages=[outage])
    found = derive([rule("1000 wafers")], [done(0, wafers=0), done(0, tool="B", wafers=0)], problem)
    assert first_dues(found) == {"A": 14 * DAY, "B": 6 * DAY}


def test_past_the_horizon_output_goes_on_at_its_mean():
    problem = plant(4, arrivals=daily("A", [240, 0, 240, 0]))
    found = derive([rule("1000 wafers", "50%")], [done(-DAY, wafers=280)], problem)
    assert window(found.derived[0]) == (22, 6 * DAY, 244)


def test_an_idle_tool_never_falls_due_by_its_counter():
    problem = plant(arrivals=daily("A", [0]))
    assert not derive([rule("1000 wafers", "10%")], [done(-DAY, wafers=500)], problem).derived
    assert len(derive([rule("1000 wafers", "10%")], [done(-DAY, wafers=1200)], problem).derived) == 1


def test_process_hours_run_only_while_there_is_work():
    problem = plant(arrivals=daily("A", [120] * 28))
    for counters in ({"process_hours": 60}, {"wafers": 600}):
        assert first_dues(derive([rule("120 process hours")], [done(-DAY, **counters)], problem)) == {"A": 5 * DAY}


def test_a_tool_with_no_rate_processes_round_the_clock():
    problem = plant(tools=[Tool(name="A", type="T")])
    assert first_dues(derive([rule("120 process hours")], [done(-DAY, process_hours=48)], problem)) == {"A": 72}


@pytest.mark.parametrize(("wafers", "due", "first"), [(0, 5, "15 d"), (2160, 1, "2,400 wafers")])
def test_whichever_comes_first_resets_both(wafers, due, first):
    found = derive([rule("15 d or 2400 wafers", "10%")], [done(-10 * DAY, wafers=wafers)])
    assert [hours(task.due) / DAY for task in found.derived[:2]] == [due, due + 10]
    assert f"{first} comes first" in found.derived[0].note


@pytest.mark.parametrize("counted_from", ["completion", "schedule"])
def test_a_counter_past_its_limit_is_overdue_since_it_crossed(counted_from):
    found = derive([rule("2400 wafers", "10%", counted_from=counted_from)], [done(-25 * DAY, wafers=6000)])
    assert window(found.derived[0]) == (-16 * DAY, -15 * DAY, -14 * DAY)
    assert hours(found.derived[1].due) == {"completion": 240, "schedule": 120}[counted_from]
    assert "2 occurrences missed" in found.derived[0].note


@pytest.mark.parametrize("last_done", [None, 0, -1e6])
def test_a_huge_counter_is_still_one_overdue_task(last_done):
    found = derive([rule("2400 wafers or 1 month", "10%")], [done(last_done, wafers=1e12)])
    assert [hours(task.due) for task in found.derived[1:]] == [240, 480]
    assert hours(found.derived[0].latest) < 0


def test_a_counter_needs_no_date():
    found = derive([rule("2400 wafers")], [done(None, wafers=1200)])
    assert (first_dues(found), found.doubts) == ({"A": 120}, ())


def test_a_blank_counter_is_estimated_with_a_warning():
    found = derive([rule("2400 wafers")], [done(-4 * DAY)])
    assert first_dues(found) == {"A": 6 * DAY}
    assert "no wafers" in found.doubts[0].message


def test_a_dated_reading_gives_the_same_tasks_at_a_later_start():
    arguments = [rule("2400 wafers", "10%")], [done(-5 * DAY, wafers=480, read_at=at(-DAY))]
    before, after = derive(*arguments).derived, derive(*arguments, plant(25, start=at(3 * DAY))).derived
    assert [(task.name, task.due) for task in before] == [(task.name, task.due) for task in after]
    assert hours(before[0].due) == 7 * DAY


def test_a_counter_that_outruns_the_periods_is_planned_once_a_period():
    found = derive([rule("100 wafers")], [done(0, wafers=0)], plant(5))
    assert [hours(task.earliest) for task in found.derived] == [0, 24, 48, 72, 96]
    assert "more than once a period" in found.doubts[0].message
