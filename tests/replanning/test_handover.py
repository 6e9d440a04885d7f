"""What a problem becomes when it takes over from an earlier plan. Periods are 8 hours, and so is a PM."""

import dataclasses
from datetime import UTC

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scheduler.evaluator import evaluate
from scheduler.model import Arrival, Blackout, InputError, InputWarning, Opportunity, Queue, Schedule
from scheduler.replanning.handover import hand_over
from tests.review.cases import at, clean, crowded_problems, every_start, problem, result_of, scored, task


def take_over(case, plan, hours=None, freeze_hours=0, move_cost=None):
    start = None if hours is None else at(hours)
    return hand_over(case, result_of(plan), start=start, freeze_hours=freeze_hours, move_cost=move_cost)


def by_name(handover):
    return {each.name: each for each in handover.problem.tasks}


def week():
    tasks = [task("T", "A", 0, 40), task("U", "B", 0, 40, "Long"), task("V", "C", 0, 40), task("W", "A", 0, 80)]
    case = problem(tasks, pms=[clean(), clean(name="Long", duration_hours=12)])
    return case, scored(case, T=0, U=8, V=24, W=40)


@pytest.mark.parametrize("input_is_up_to_date", [False, True])
def test_ended_jobs_are_done_and_running_ones_in_progress(input_is_up_to_date):
    case, plan = week()
    handover = take_over(case.replace(start=at(16)), plan) if input_is_up_to_date else take_over(case, plan, 16)
    later = handover.problem
    assert (later.start, handover.done, handover.running) == (at(16), ("T",), ("U",))
    assert later.end == at(64 if input_is_up_to_date else 48)
    assert evaluate(later, Schedule({})).jobs[0].end == at(20)
    assert by_name(handover)["V"].planned == at(24)


def test_the_start_is_rounded_up_to_a_period():
    assert take_over(*week(), 9).problem.start == at(16)


def test_a_status_in_the_input_outranks_the_earlier_plan():
    case, plan = week()
    overrun = dataclasses.replace(case.tasks[0], status="in_progress", remaining_hours=3)
    early = dataclasses.replace(case.tasks[2], status="done")
    tasks = by_name(take_over(case.replace(start=at(16), tasks=[overrun, early]), plan))
    assert (tasks["T"].status, tasks["T"].remaining_hours, tasks["V"].status) == ("in_progress", 3, "done")


def test_work_in_progress_has_less_left_at_a_later_start():
    case = problem([task("T", "A", 0, 40, status="in_progress", remaining_hours=20)])
    assert by_name(take_over(case, scored(case), 16))["T"].remaining_hours == 4
    assert by_name(take_over(case, scored(case), 24))["T"].status == "done"


def test_the_opening_wip_is_what_the_earlier_plan_leaves():
    """Of 50 wafers and 100 more, tool A makes none while it is down, and 80 in the next period."""
    arrivals = [Arrival(queue="A", time=at(hours), wafers=100) for hours in (0, 16)]
    case = problem([task("T", "A", 0, 40)], queues=[Queue(name="A", wip=50)], arrivals=arrivals)
    later = take_over(case, scored(case, T=0), 16).problem
    assert (later.queues[0].wip, later.arrivals) == (70, (arrivals[1],))


@given(crowded_problems(), st.data())
def test_the_rest_of_a_plan_runs_as_it_would_have(case, data):
    plan = evaluate(case, Schedule({each.name: data.draw(st.sampled_from(every_start(case))) for each in case.tasks}))
    skipped = data.draw(st.integers(1, 3))
    later = take_over(case, plan, 8 * skipped).problem
    rest = evaluate(later, Schedule({each.name: each.planned for each in later.tasks}))
    np.testing.assert_allclose(rest.availability, plan.availability[:, skipped:], atol=1e-9)
    np.testing.assert_allclose(rest.wip, plan.wip[:, skipped:], atol=1e-6)


def test_two_steps_from_an_unchanged_input_end_where_one_does():
    case, plan = week()
    case = case.replace(queues=[Queue(name="A", wip=500), Queue(name="B", wip=500)])
    tuesday = take_over(case, plan, 16).problem
    in_two = take_over(case, scored(tuesday, V=24, W=40), 32, move_cost=0).problem
    assert in_two == take_over(case, plan, 32, move_cost=0).problem


def test_nothing_moves_into_or_out_of_the_frozen_time_but_new_tasks():
    case, plan = week()
    handover = take_over(case.replace(tasks=[*case.tasks, task("new", "B", 0, 40)]), plan, 16, freeze_hours=12)
    tasks = by_name(handover)
    assert (handover.frozen, handover.frozen_until, tasks["V"].status) == (("V",), at(32), "pinned")
    assert (tasks["W"].earliest, tasks["new"].earliest) == (at(32), at(0))


def test_a_start_that_now_breaks_a_rule_is_not_frozen():
    case, plan = week()
    closed = case.replace(blackouts=[Blackout(tool="C", start=at(24), end=at(32))])
    with pytest.warns(InputWarning, match="Not frozen.*: V"):
        assert by_name(take_over(closed, plan, 16, freeze_hours=24))["V"].status == "open"


def test_the_price_of_a_move_follows_the_prices():
    """Each PM loses 800."""
    case = problem([task("T", "A", 0, 0), task("U", "B", 8, 8)])
    plan = scored(case, T=0, U=8)
    dear = case.replace(tools=[dataclasses.replace(tool, availability_value=1e8) for tool in case.tools])
    assert [take_over(each, plan).problem.move_cost for each in (case, dear)] == pytest.approx([40, 4e7])
    assert take_over(case.replace(move_cost=7), plan).problem.move_cost == 7
    assert take_over(case.replace(move_cost=7), plan, move_cost=0).problem.move_cost == 0


def test_only_tasks_still_ahead_can_vanish():
    case, plan = week()
    handover = take_over(case.replace(tasks=[case.tasks[2]]), plan, 24)
    assert [row.name for row in handover.vanished] == ["W"]


def test_a_renamed_task_keeps_its_start_and_is_not_mistaken_for_the_one_before():
    """As with a rule, whose occurrences are renamed once the history holds the first."""
    case = problem([task("1", "A", 0, 24), task("2", "A", 24, 40)])
    today = case.replace(start=at(16), tasks=[task("next", "A", 16, 40)])
    found = by_name(take_over(today, scored(case, **{"1": 0, "2": 32})))["next"]
    assert (found.status, found.planned) == ("open", at(32))


def test_a_missed_task_that_was_given_a_new_window_is_still_to_do():
    case, plan = week()
    today = case.replace(start=at(16), tasks=[task("T", "A", 24, 40), case.tasks[2]])
    with pytest.warns(InputWarning, match="planned again: T"):
        assert by_name(take_over(today, plan))["T"].status == "open"


def test_the_longest_gap_still_holds_once_the_first_task_is_done():
    case = problem([task("T", "A", 0, 16), task("U", "A", 16, 40, follows="T", max_gap_hours=24)])
    assert by_name(take_over(case, scored(case, T=8, U=32), 16))["U"].latest == at(32)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": at(-24)}, "before the input begins"),
        ({"start": at(41)}, "No period of the input's horizon is left"),
        ({"start": at(8).replace(tzinfo=UTC)}, "no time zone"),
        ({"freeze_hours": -1}, "0 or more"),
        ({"move_cost": float("nan")}, "0 or more"),
    ],
)
def test_bad_options_are_refused(options, message):
    case, plan = week()
    with pytest.raises(InputError, match=message):
        hand_over(case, result_of(plan), **{"start": None, "freeze_hours": 0, "move_cost": None, **options})


def test_a_window_that_the_gap_cuts_short_still_holds_a_start():
    case = problem([task("T", "A", 0, 16), task("U", "A", 32, 40, follows="T", max_gap_hours=28)])
    follower = by_name(take_over(case, scored(case, T=0, U=32), 8))["U"]
    assert (follower.earliest, follower.latest) == (at(24), at(28))


def test_a_group_of_opportunities_is_used_once_across_a_replan():
    first, second = (Opportunity(tool=tool, start=at(h), end=at(h + 8), group="G") for tool, h in [("A", 0), ("B", 16)])
    case = problem([task("T", "A", 0, 40), task("U", "B", 0, 40)], opportunities=[first, second])
    assert take_over(case, scored(case, T=0, U=24), 8).problem.opportunities == (first,)
    assert second in take_over(case, scored(case, T=32, U=24), 8).problem.opportunities
