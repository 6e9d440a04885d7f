"""What a roll makes of the work, the counters, the WIP and the dated rows, and the account that it gives."""

from datetime import date

import pytest

import scheduler
from tests.rolling.bay import at, cleans, order, planned, sheets, ticked, windows

pytestmark = pytest.mark.filterwarnings("ignore::scheduler.InputWarning")


def rolled(given, ticks=None, day=7, **options):
    problem = scheduler.read(given)
    result = planned(problem)
    return scheduler.roll(problem, ticked(result, ticks) if ticks else result, start=at(day), **options)


def completions(own):
    return {row.task: row.last_done for row in own.problem.history if row.task}


def test_finished_work_goes_into_history_and_each_assumption_is_listed():
    orders = [order(name, day=day) for day, name in enumerate("ABCD")] + [order("E", day=9)]
    ticks = {
        "A": {"outcome": "done", "actual_start": at(0, 2), "actual_finish": at(0, 11)},
        "B": {"outcome": "missed"},
        "C": {"outcome": "cancelled"},
    }
    own = rolled(sheets(tasks=orders), ticks)
    assert completions(own) == {"A": at(0, 11), "D": at(3, 6)}
    assert [(task.name, task.status) for task in own.problem.tasks] == [("B", "open"), ("E", "open")]
    assert own.assumptions == ("D: Taken as done, as planned.",)
    assert vars(own.compliance) == {"planned": 3, "kept": 2, "assumed": 1, "on_the_day": 1}
    assert [(late.task, late.start, late.hours) for late in own.late] == [("B", None, 144), ("A", at(0, 2), 2)]
    assert (own.outcomes[0].planned_hours, own.outcomes[0].actual_hours) == (6, 9)
    assert (own.problem.start, own.problem.end) == (at(7), at(21))


@pytest.mark.parametrize(
    ("tick", "hours_left"),
    [
        ({}, 6),
        ({"outcome": "running", "actual_start": at(6, 12)}, 18),
        ({"outcome": "running", "hours_left": 40}, 40),
        ({"outcome": "running", "actual_start": at(5)}, 6),  # overrun, and so one more period
    ],
)
def test_running_work_carries_its_hours(tick, hours_left):
    own = rolled(sheets(tasks=[order("A", pm="Rebuild", day=6)]), {"A": tick})
    assert [(task.status, task.remaining_hours) for task in own.problem.tasks] == [("in_progress", hours_left)]
    assert planned(own.problem).evaluation.placements[0].end == at(7, hours_left)
    assert bool(own.assumptions) == ("hours_left" not in tick)


def test_a_record_outranks_a_tick_and_a_later_record_outranks_an_assumption():
    given = sheets(**cleans())
    (first,) = (task.name for task in scheduler.read(given).tasks if task.follows is None)
    record = {"history": [{"tool": "E1", "pm": "Clean", "last_done": at(4)}]}
    recorded = rolled(given, {first: {"outcome": "missed"}}, actuals=record)
    assert (recorded.problem.tasks[0].due, recorded.assumptions) == (at(14), ())
    assumed = rolled(given).problem
    assert assumed.tasks[0].due == at(12, 6)
    earlier = scheduler.History(tool="E1", pm="Clean", last_done=at(1))
    assert assumed.replace(history=[*assumed.history, earlier]).tasks[0].due == at(11)


def test_an_unread_counter_runs_on_so_that_its_window_does_not_slide():
    given = sheets(**cleans("4000 wafers", wafers=1000))
    before, own = scheduler.read(given), rolled(given)
    assert windows(own.problem) == windows(before)
    assert [(c.count, c.estimated) for c in own.counters] == [(1000 + 7 * 240, True)]
    assert own.assumptions == ("E1 is estimated to have run 2,680 wafers since its last Clean.",)
    again = scheduler.roll(own.problem, planned(own.problem), start=at(9))
    assert (windows(again.problem), len(again.problem.history)) == (windows(before), len(own.problem.history))


def test_a_count_that_was_read_replaces_the_estimate():
    read = {"history": [{"tool": "E1", "pm": "Clean", "wafers": 1600}]}
    own = rolled(sheets(**cleans("4000 wafers", wafers=1000)), actuals=read)
    assert ([(c.count, c.read_at, c.estimated) for c in own.counters], own.assumptions) == ([(1600, at(7), False)], ())
    assert own.problem.tasks[0].due == at(7, 240)


def test_wip_follows_from_the_real_downtime_unless_it_was_counted():
    arrivals = [{"queue": name, "time": at(0), "to": at(14), "wafers": 14 * 240} for name in ("E1", "E2")]
    given = sheets(tasks=[order("A", day=1)], arrivals=arrivals, queues=[{"queue": "E1", "wip": 25}])
    ticks = {"A": {"actual_start": at(1), "actual_finish": at(1, 9)}}
    own = rolled(given, ticks, actuals={"queues": [{"queue": "E2", "wip": 70}]})
    assert [tuple(vars(queue).values()) for queue in own.wip] == [("E1", 25 + 9 * 10, True), ("E2", 70, False)]
    assert {queue.name: queue.wip for queue in own.problem.queues} == {"E1": 115, "E2": 70}
    assert [(row.time, row.wafers) for row in own.problem.arrivals] == [(at(7), 7 * 240)] * 2
    assert "Add the arrivals from Mon 2027-01-18 06:00 on." in own.warnings[0]


def test_dated_rows_that_are_over_drop_out():
    spans = [{"from": at(1), "to": at(2)}, {"from": at(6), "to": at(8)}, {"from": at(30), "to": at(31)}]
    given = sheets(
        tasks=[order("A", day=10)],
        outages=[{"tool": "E2", **span} for span in spans],
        blackouts=spans,
        holidays=[{"day": date(2027, 1, 5)}, {"day": date(2027, 1, 12)}],
    )
    own = rolled(given)
    assert own.dropped == {"outages": 1, "blackouts": 1, "holidays": 1}
    assert [row.start for row in (*own.problem.outages, *own.problem.blackouts)] == [at(6), at(30)] * 2


def test_a_task_that_follows_finished_work_keeps_its_gap():
    second = order("B", day=0, latest=at(13), follows="A", min_gap_hours=168)
    own = rolled(sheets(tasks=[order("A", day=1), second]), {"A": {"actual_start": at(3), "actual_finish": at(3, 6)}})
    assert [(task.name, task.earliest, task.follows) for task in own.problem.tasks] == [("B", at(10), None)]


@pytest.mark.parametrize(("hours", "suggested"), [([9, 8, 10], 9), ([9, 9], None), ([9, 3, 10, 6], None)])
def test_a_duration_is_suggested_only_where_the_jobs_keep_differing(hours, suggested):
    ticks = {f"T{day}": {"actual_start": at(day), "actual_finish": at(day, own)} for day, own in enumerate(hours)}
    (duration,) = rolled(sheets(tasks=[order(name, day=day) for day, name in enumerate(ticks)]), ticks).durations
    assert (duration.jobs, duration.planned_hours, duration.suggested_hours) == (len(hours), 6, suggested)


def test_a_fresh_export_says_what_was_done_what_was_not_and_what_is_new():
    def export(*rows):
        header = ("WONUM", "ASSETNUM", "JPNUM", "STATUS", "TARGSTARTDATE", "ACTSTART", "ACTFINISH")
        return [dict(zip(header, row, strict=False)) for row in rows]

    old = export(*((f"4100{n}", "E1", "Clean", "APPR", at(n + 1)) for n in range(4)))
    new = export(
        ("41000", "E1", "Clean", "CLOSE", at(1), at(1, 1), at(1, 8)),
        ("41001", "E1", "Clean", "APPR", at(2)),
        ("41002", "E1", "Clean", "INPRG", at(3), at(6, 22)),
        ("41003", "E1", "Clean", "CAN", at(4)),
        ("41004", "E2", "Clean", "WAPPR", at(12)),
        ("41005", "X9", "Clean", "WAPPR", at(12)),
    )
    own = rolled(sheets(tasks=old), actuals={"tasks": new})
    outcomes = {outcome.task: outcome.outcome for outcome in own.outcomes}
    assert outcomes == {"41000": "done", "41001": "missed", "41002": "running", "41003": "cancelled"}
    assert completions(own) == {"41000": at(1, 8)}
    assert {t.name: t.remaining_hours for t in own.problem.tasks} == {"41001": None, "41002": 4, "41004": None}
    assert any("does not list: 'X9'" in text for text in own.warnings)


def test_an_order_takes_the_place_of_the_task_of_its_rule():
    done = {"task": "WO-1", "tool": "E1", "pm": "Clean", "status": "closed", "actual_finish": at(3)}
    own = rolled(sheets(**cleans()), actuals={"tasks": [done]})
    assert [(outcome.outcome, outcome.evidence) for outcome in own.outcomes] == [("done", "records")]
    assert (completions(own), own.problem.tasks[0].due) == ({"WO-1": at(3)}, at(13))


@pytest.mark.parametrize(
    ("start", "words"),
    [(at(0), "must be after the input begins"), (at(400), "over a year"), ("soon", "start must be a time")],
)
def test_a_start_that_cannot_be_is_refused(start, words):
    problem = scheduler.read(sheets(tasks=[order("A", day=1)]))
    with pytest.raises(scheduler.InputError, match=words):
        scheduler.roll(problem, planned(problem), start=start)


def test_a_day_begins_when_the_input_does_and_the_end_of_the_plan_is_told():
    problem = scheduler.read(sheets(tasks=[order("A", day=1)]))
    own = scheduler.roll(problem, planned(problem), start="2027-01-20")
    assert own.problem.start == at(16)
    assert own.warnings == (
        "The plan ends at Mon 2027-01-18 06:00, so no PM is taken to have been started after that.",
    )
