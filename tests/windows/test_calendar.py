"""Calendar rules, worked by hand. Times are hours from the start."""

from datetime import date, datetime

import pytest

from scheduler.windows.rows import History
from tests.windows.windows_kit import DAY, at, derive, done, hours, plant, rule, window


def dues(found):
    return [hours(task.due) / DAY for task in found.derived]


@pytest.mark.parametrize("tolerance", ["10%", "1 d"])
def test_every_occurrence_keeps_its_whole_window_and_follows_the_last(tolerance):
    first, second, third = derive([rule("10 d", tolerance)], [done(-4 * DAY)]).derived
    assert [window(task) for task in (first, second, third)] == [(120, 144, 168), (360, 384, 408), (600, 624, 648)]
    assert (first.follows, second.follows, third.follows) == (None, first.name, second.name)
    assert second.max_gap_hours == 11 * DAY
    assert first.note == f"Every 10 d, give or take {tolerance}. Last done 2026-12-31."


def test_an_occurrence_that_may_start_in_the_horizon_is_a_task_and_a_later_one_is_not():
    assert dues(derive([rule("30 d", "10%")], [done(0)])) == [30]
    assert dues(derive([rule("30 d", "1 d")], [done(0)])) == []


@pytest.mark.parametrize("counted_from", ["completion", "schedule"])
@pytest.mark.parametrize(("year", "february"), [(2027, 28), (2028, 29)])
def test_months_keep_their_day_where_it_exists(counted_from, year, february):
    history = [History(tool="A", pm="small", last_done=datetime(year - 1, 12, 31))]
    problem = plant(125, start=datetime(year, 1, 4, 6))
    found = derive([rule("1 month", counted_from=counted_from)], history, problem)
    days = [(1, 31), (2, february), (3, 31), (4, 30)]
    assert [task.due.date() for task in found.derived] == [date(year, *day) for day in days]


def test_a_schedule_keeps_its_day_of_the_month_over_missed_years():
    history = [History(tool="A", pm="small", last_done=datetime(1990, 1, 31))]
    found = derive([rule("1 month", counted_from="schedule")], history, plant(60))
    assert [task.due.date() for task in found.derived] == [date(1990, 2, 28), date(2027, 1, 31), date(2027, 2, 28)]
    assert "443 occurrences missed" in found.derived[0].note


def test_missed_occurrences_are_one_overdue_task():
    floating = derive([rule("7 d", "1 d")], [done(-31 * DAY)], plant(14))
    fixed = derive([rule("7 d", "1 d", counted_from="schedule")], [done(-31 * DAY)], plant(14))
    assert dues(floating) == [-24, 7, 14]
    assert dues(fixed) == [-24, 4, 11]
    assert "Overdue (4 occurrences missed)" in floating.derived[0].note
    assert fixed.derived[1].max_gap_hours is None


def test_an_overdue_task_also_settles_the_scheduled_one_that_is_open_today():
    assert dues(derive([rule("7 d", "1 d", counted_from="schedule")], [done(-27 * DAY)], plant(14))) == [-20, 8]


def test_a_late_pm_moves_the_next_only_when_counted_from_completion():
    history = [done(-3 * DAY, first_due=at(-25 * DAY))]
    assert dues(derive([rule("10 d", "1 d")], history)) == [7, 17, 27]
    assert dues(derive([rule("10 d", "1 d", counted_from="schedule")], history)) == [5, 15, 25]


def test_a_pm_done_a_little_early_settles_its_scheduled_occurrence():
    history = [done(-DAY, first_due=at(DAY))]
    assert dues(derive([rule("10 d", "1 d", counted_from="schedule")], history)) == [11, 21]


def test_a_window_between_two_period_starts_opens_at_the_first():
    task = derive([rule("20 d", "2 h")], [done(-12)]).derived[0]
    assert window(task) == (19 * DAY, 468, 470)


def test_a_pm_that_the_periods_bring_forward_falls_due_more_often():
    """Every 36 h, with starts 24 h apart, means every day."""
    found = derive([rule("36 h", "10%")], [done(0)], plant(7))
    assert [hours(task.earliest) // DAY for task in found.derived] == [1, 2, 3, 4, 5, 6]


def test_a_tool_with_no_history_is_due_at_once_with_a_warning():
    found = derive([rule("20 d", "2 d")])
    assert [window(task) for task in found.derived] == [(0, 0, 48), (432, 480, 528)]
    assert "no history on A" in found.doubts[0].message


def test_first_due_dates_a_pm_that_was_never_done():
    found = derive([rule("20 d", "2 d")], [done(None, first_due=at(5 * DAY))])
    assert (dues(found), found.doubts) == ([5, 25], ())


def test_the_latest_row_of_a_log_counts():
    assert dues(derive([rule("20 d")], [done(-40 * DAY), done(-2 * DAY), done(-21 * DAY)])) == [18]


@pytest.mark.parametrize("counted_from", ["completion", "schedule"])
@pytest.mark.parametrize("later", [1, 7, 12, 23])
def test_names_stay_with_their_occurrences_at_a_later_start(counted_from, later):
    arguments = [rule("10 d", "1 d", counted_from=counted_from)], [done(-4 * DAY)]
    before = derive(*arguments, plant(60)).derived
    after = derive(*arguments, plant(20, start=at(later * DAY))).derived
    still_ahead = [task.name for task in before[1:] if hours(task.latest) >= later * DAY]
    assert after[0].name == before[0].name == "A/small/261231-1"
    assert [task.name for task in after[1:]] == still_ahead[: len(after) - 1]
    assert len(after) > 1


def test_new_history_does_not_hand_a_name_to_another_occurrence():
    before = derive([rule("10 d")], [done(-4 * DAY)]).derived
    after = derive([rule("10 d")], [done(6 * DAY)], plant(start=at(7 * DAY))).derived
    assert not {task.name for task in before} & {task.name for task in after}


def test_a_pm_due_on_the_first_day_is_not_overdue_when_the_horizon_starts_that_morning():
    problem = plant(start=at(6))
    today, yesterday = (derive([rule("7 d")], [done(-days * 24)], problem).derived[0] for days in (7, 8))
    assert window(today) == (0, 0, 6)
    assert "Overdue" not in today.note
    assert "Overdue" in yesterday.note


def test_of_a_month_and_thirty_days_each_month_takes_the_shorter():
    found = derive([rule("1 month or 30 d")], [done(-24)], plant(70))
    assert [f"{task.due:%m-%d}" for task in found.derived] == ["02-02", "03-02"]


def test_the_next_due_dates_after_the_horizon_are_kept():
    found = derive([rule("1 year"), rule("20 d", pm="big")], [done(0), done(0, "big")])
    assert found.later == (("A", "big", at(40 * 24)), ("A", "small", at(365 * 24)))
