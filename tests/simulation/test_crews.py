"""Who works when: cases small enough to follow by hand."""

from dataclasses import replace
from datetime import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scheduler.model import PM, Blackout, Capacity, Holiday, Shift
from scheduler.sheets.declarations.simulation import Breakdown, Conditions

ONE = [Capacity(resource="techs", capacity=1)]
DAYS = [Shift(resource="techs", start=time(8), end=time(16), capacity=1)]


def clean(hours, heads=1, **more):
    return [PM(type="T", name="clean", duration_hours=hours, resources={"techs": heads}, **more)]


def test_an_overrun_makes_the_next_pm_wait_and_late_while_its_tool_runs_on(kit):
    problem = kit.problem(resources=ONE, tasks=[kit.task("A"), kit.task("B", latest=5)])
    plan, slow = kit.schedule(A=0, B=4), replace(kit.calm, pm_overrun=0.5)
    assert kit.spans(problem, plan, conditions=slow) == {"A": (0, 6), "B": (6, 12)}
    totals = kit.totals(problem, plan, slow)
    assert (totals["late_pms"], totals["crew_wait_hours"]) == (1, 2)
    assert totals["availability"] == pytest.approx(1 - 12 / (3 * 72))
    assert kit.totals(problem, plan)["late_pms"] == 0


def test_the_window_that_closes_first_is_served_first(kit):
    problem = kit.problem(resources=ONE, tasks=[kit.task("A"), kit.task("B"), kit.task("C", latest=9)])
    assert kit.spans(problem, kit.schedule(A=0, B=1, C=2)) == {"A": (0, 4), "C": (4, 8), "B": (8, 12)}


def test_qualification_needs_no_crew(kit):
    problem = kit.problem(resources=ONE, pms=clean(4, qualification_hours=3), tasks=[kit.task("A"), kit.task("B")])
    assert kit.spans(problem, kit.schedule(A=0, B=0)) == {"A": (0, 7), "B": (4, 11)}


@pytest.mark.parametrize(("planned", "start"), [(2, 8), (14, 14), (15, 32)])
def test_a_pm_starts_only_if_it_can_end_within_the_overtime(kit, planned, start):
    problem = kit.problem(shifts=DAYS, tasks=[kit.task("A")])
    assert kit.spans(problem, kit.schedule(A=planned)) == {"A": (start, start + 4)}


def test_a_pm_longer_than_any_shift_starts_with_one(kit):
    problem = kit.problem(shifts=DAYS, pms=clean(12), tasks=[kit.task("A")])
    assert kit.spans(problem, kit.schedule(A=10)) == {"A": (32, 44)}


def test_a_pausable_pm_waits_out_the_night_and_a_holiday_with_its_tool_down(kit):
    holidays = [Holiday(day=kit.at(24).date())]
    problem = kit.problem(shifts=DAYS, holidays=holidays, pms=clean(12, pausable=True), tasks=[kit.task("A")])
    assert kit.spans(problem, kit.schedule(A=8)) == {"A": (8, 60)}
    assert kit.totals(problem, kit.schedule(A=8))["availability"] == pytest.approx(1 - 52 / (3 * 72))


def test_when_the_crew_shrinks_the_newest_pm_pauses(kit):
    rows = [Capacity(resource="techs", capacity=2), Capacity(resource="techs", capacity=1, start=kit.at(3))]
    problem = kit.problem(resources=rows, pms=clean(4, pausable=True), tasks=[kit.task("A"), kit.task("B")])
    assert kit.spans(problem, kit.schedule(A=0, B=1)) == {"A": (0, 4), "B": (1, 6)}


def test_a_delayed_pm_keeps_out_of_a_blackout(kit):
    blackouts = [Blackout(tool="B", start=kit.at(7), end=kit.at(20))]
    problem = kit.problem(resources=ONE, blackouts=blackouts, tasks=[kit.task("A"), kit.task("B")])
    assert kit.spans(problem, kit.schedule(A=0, B=1))["B"] == (20, 24)


def test_work_in_progress_holds_its_crew(kit):
    running = kit.task("A", status="in_progress", planned=kit.at(-1))
    problem = kit.problem(resources=ONE, tasks=[running, kit.task("B")])
    assert kit.spans(problem, kit.schedule(B=0)) == {"A": (0, 3), "B": (3, 7)}
    assert kit.totals(problem, kit.schedule(B=0))["pms"] == 1


def test_a_pm_that_never_gets_its_crew_is_late_and_left(kit):
    totals = kit.totals(kit.problem(resources=ONE, pms=clean(4, heads=2), tasks=[kit.task("A")]), kit.schedule(A=0))
    assert [totals[name] for name in ("pms", "late_pms", "work_left_hours", "crew_wait_hours")] == [0, 1, 4, 72]


def test_labour_hours_are_worked_off_by_the_heads_there_are(kit):
    rows = [Capacity(resource="techs", capacity=1, counted_in="hours")]
    tasks = [kit.task("A"), kit.task("B")]
    problem = kit.problem(period_hours=24, periods=3, resources=rows, pms=clean(4, heads=2), tasks=tasks)
    assert kit.spans(problem, kit.schedule(A=0, B=0)) == {"A": (0, 8), "B": (8, 16)}


@given(
    starts=st.lists(st.integers(0, 40), min_size=3, max_size=9),
    heads=st.integers(1, 3),
    pausable=st.booleans(),
    replication=st.integers(0, 1000),
)
def test_no_more_people_work_than_there_are(kit, starts, heads, pausable, replication):
    """With work that may pause, that holds at every moment; with the rest, whenever a job begins."""
    hours = {f"{'ABC'[n % 3]}{n}": start for n, start in enumerate(starts)}
    shifts = [*DAYS, Shift(resource="techs", start=time(6), end=time(22), capacity=2)]
    problem = kit.problem(shifts=shifts, pms=clean(5, heads, pausable=pausable), tasks=[*map(kit.task, hours)])
    conditions = Conditions(breakdowns=[Breakdown(type="T", mtbf_hours=30, mttr_hours=2, resource="techs")])
    fab = kit.fab(problem, kit.schedule(**hours), conditions, replication)
    before = 0
    while fab.env.peek() < 72:
        now = fab.env.peek()
        while fab.env.peek() <= now + 1e-6:
            fab.env.step()
        busy = sum(amount for call in fab.crews.working for _, amount in call.needs)
        on_shift = 2 * (6 <= (now + 1e-6) % 24 < 22) + (8 <= (now + 1e-6) % 24 < 16)
        assert busy <= (on_shift if pausable else max(on_shift, before))
        before = busy
    assert any(order.started is not None for order in fab.orders) or heads == 3


@pytest.mark.parametrize(("second", "overlap", "start"), [("clean", True, 8), ("kit", False, 8), ("kit", True, 6)])
def test_a_pm_waits_for_an_overrun_of_its_own_pm_or_in_its_area(kit, second, overlap, start):
    pms = [PM(type="T", name=name, duration_hours=4, qualification_hours=2) for name in ("clean", "kit")]
    problem = kit.problem(overlap=overlap, pms=pms, tasks=[kit.task("A1"), kit.task("A2", 6, pm=second)])
    spans = kit.spans(problem, kit.schedule(A1=0, A2=6), conditions=replace(kit.calm, pm_overrun=0.5))
    assert spans == {"A1": (0, 8), "A2": (start, start + 8)}


def test_a_pm_that_is_taken_back_while_it_waits_its_turn_never_starts(kit):
    problem = kit.problem(tasks=[kit.task("A1"), kit.task("A2", 4)])
    fab = kit.fab(problem, kit.schedule(A1=0, A2=4), conditions=replace(kit.calm, pm_overrun=1))
    waiting = fab.orders[1]
    fab.advance(6)
    fab.withdraw_unstarted()
    fab.advance(20)
    assert (len(fab.orders), waiting.started, fab.machines[0].up_hours()) == (1, None, 18)
