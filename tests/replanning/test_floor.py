"""Replans under the rules of the floor. Periods are 8 hours, and so is a PM."""

import dataclasses
import warnings
from datetime import time
from random import Random

import numpy as np
import pytest

import scheduler
from scheduler.evaluator import evaluate, schedule_from
from scheduler.model import Absence, Arrival, InputWarning, Part, Person, Schedule, Shift, Task
from tests.model.hour_by_hour import judge
from tests.model.tiny_cases import crew_case, solved
from tests.replanning.test_handover import by_name, take_over
from tests.review.cases import at, clean, problem, result_of, scored, task

KIT, SEALS = Part(name="kit", quantity=1, turnaround_hours=12), Part(name="seal", quantity=3)


def valid_plans(seeds):
    """Seeded cases with their best plan, each at every later start."""
    for seed in seeds:
        case, best = solved(crew_case, seed)
        if not best.breach:
            plan = evaluate(case, schedule_from(case, best.periods))
            yield from ((seed, case, plan, skipped) for skipped in range(case.periods))


def as_planned(later):
    return evaluate(later, Schedule({each.name: each.planned for each in later.tasks}))


def to_plan(case):
    return [each for each in case.tasks if each.status in ("open", "pinned")]


def test_the_rest_of_a_plan_runs_as_it_would_have_and_no_other_rest_gains_or_is_lost():
    """Each way to go on is judged twice: in the replan, and by the second evaluator together with the past."""
    verdicts = set()
    for seed, case, plan, skipped in valid_plans(range(25)):
        later = take_over(case, plan, skipped * case.period_hours, move_cost=0).problem
        rest = as_planned(later)
        assert rest.valid, (seed, skipped)
        ends = [{job.tasks: job.end for job in each.jobs if job.end > later.start} for each in (rest, plan)]
        assert ends[0] == ends[1], (seed, skipped)
        np.testing.assert_allclose(rest.wip, plan.wip[:, skipped:], atol=1e-6)
        period_of = {p.task.name: case.horizon.period_of(p.start or case.end) for p in plan.placements}
        names, rng = [each.name for each in to_plan(later)], Random(seed)
        for name in names:
            other = period_of | {name: rng.randint(skipped, case.periods)}
            whole = judge(case, [other[each.name] for each in to_plan(case)])
            part = evaluate(later, schedule_from(later, [other[name] - skipped for name in names]))
            assert part.valid == (not whole.broken), (seed, skipped, other)
            assert part.loss - rest.loss == pytest.approx(whole.loss - plan.loss, abs=1e-6), (seed, skipped, other)
            verdicts |= whole.broken
    assert verdicts >= {"after", "short_gap", "finish_by", "part", "group", "crew"}


@pytest.mark.filterwarnings("ignore:.*(Overdue|Due before)")
def test_an_unchanged_input_replans_to_the_same_plan_at_any_start():
    for seed, case, plan, skipped in valid_plans(range(8)):
        start, frozen = at(skipped * case.period_hours), seed % 2 * case.period_hours
        result = scheduler.replan(case, result_of(plan), start=start, freeze_hours=frozen, work_limit=0.5)
        assert (result.evaluation.valid, result.baseline.moves) == (True, ()), (seed, skipped)
        assert set(result.problem.current_warnings) <= set(case.current_warnings), (seed, skipped)


def test_two_steps_end_where_one_does():
    for seed, case, plan, skipped in valid_plans(range(12)):
        if skipped > 1:
            hours = skipped * case.period_hours
            between = as_planned(take_over(case, plan, hours - case.period_hours).problem)
            in_one = take_over(case, plan, hours).problem
            for given in (case, between.problem):
                in_two = take_over(given, between, hours).problem
                assert shelf(in_two) == shelf(in_one), (seed, skipped)
                assert [job.end for job in as_planned(in_two).jobs] == [job.end for job in as_planned(in_one).jobs]


def shelf(case):
    """How many of each part there would be as each period begins, but for the jobs to come and those in progress."""
    starts = [case.horizon.period_start(period) for period in range(case.periods)]
    return {
        name: [sum(row.quantity for row in case.parts if row.name == name and (row.start or t) <= t) for t in starts]
        for name in {row.name for row in case.parts}
    }


@pytest.mark.parametrize(
    "progress",
    [{}, {"status": "in_progress", "planned": at(-1), "remaining_hours": 17}],
    ids=["planned", "overrun"],
)
def test_a_job_keeps_its_end_in_every_phase(progress):
    """Prepared by 09:00, it works until 14:00 on Monday, then 06:00 to 14:00 each day, and qualifies for 20 hours."""
    pm = clean(preparation_hours=3, duration_hours=10, qualification_hours=20, pausable=True)
    days = [Shift(resource="technicians", start=time(6), end=time(14))]
    case = problem([task("T", "A", -1, 0, **progress)], pms=[pm], shifts=days, period_hours=1, periods=80)
    plan, end = scored(case, T=0), 48 + 3 + 20 if progress else 24 + 5 + 20
    for hours in range(0, end, 2):
        rest = as_planned(take_over(case, plan, hours).problem)
        assert (rest.jobs[0].end, rest.valid) == (at(end), True), hours
    assert by_name(take_over(case, plan, end))["T"].status == "done"


def test_a_job_that_was_prepared_is_not_prepared_again():
    running = task("T", "A", -8, 0, status="in_progress", remaining_hours=12)
    case = problem([running], pms=[clean(preparation_hours=20)])
    assert [as_planned(take_over(case, scored(case), hours).problem).jobs[0].end for hours in (0, 8)] == [at(12)] * 2


def with_parts(**more):
    """T works until hour 8, so the kit is back at 20, in time for U at 24. Each takes two of the three seals."""
    pms = [clean(resources={"technicians": 1, "kit": 1, "seal": 2})]
    parts = [KIT, SEALS, Part(name="seal", quantity=1, start=at(24))]
    case = problem([task("T", "A", 0, 40), task("U", "B", 0, 40)], pms=pms, parts=parts, **more)
    return case, scored(case, T=0, U=24)


def test_a_kit_is_not_back_early_and_used_parts_are_gone():
    assert shelf(take_over(*with_parts(), 8).problem) == {"kit": [0, 0, 1, 1, 1], "seal": [1, 1, 2, 2, 2]}


@pytest.mark.parametrize("suffix", [".xlsx", ".json", ".csv"])
@pytest.mark.parametrize("first", ["open", "done", "dropped"])
def test_todays_stock_is_not_taken_twice_and_the_next_replan_still_waits_for_the_kit(first, suffix, tmp_path):
    case, plan = with_parts()
    tasks = [] if first == "dropped" else [dataclasses.replace(case.tasks[0], status=first)]
    seals = [dataclasses.replace(SEALS, quantity=1), case.parts[2]]
    today = case.replace(start=at(8), periods=5, tasks=[*tasks, case.tasks[1]], parts=[KIT, *seals])
    for number in range(2):
        scheduler.write(result_of(plan), path := tmp_path / f"{number}{suffix}")
        plan = scheduler.replan(today, path).evaluation
        assert shelf(plan.problem) == {"kit": [0, 0, 1, 1, 1], "seal": [1, 1, 2, 2, 2]}


def test_the_parts_of_a_task_that_left_the_input_stay_gone():
    case, plan = with_parts()
    today = case.replace(tasks=case.tasks[1:])
    second = as_planned(take_over(today, plan, 24).problem)
    assert shelf(second.problem)["seal"] == [2, 2, 2]
    assert shelf(take_over(today, second, 32).problem)["seal"] == [0, 0]


def test_a_job_that_was_missed_has_taken_nothing():
    case, _ = with_parts()
    assert take_over(case, scored(case, U=24), 8).problem.parts == case.parts


def test_wafers_that_arrive_across_the_new_start_count_once():
    """Of 480 wafers in 24 hours, 160 come in the first period, and the tool makes 80 of them."""
    case = problem([], arrivals=[Arrival(queue="A", time=at(0), end=at(24), wafers=480)])
    later = take_over(case, scored(case), 8).problem
    assert (later.queues[0].wip, later.arrivals[0].time, later.arrivals[0].wafers) == (80, at(8), pytest.approx(320))


@pytest.mark.parametrize("status", ["open", "done"])
def test_the_shortest_gap_counts_from_when_the_first_task_began(status):
    case = problem([task("T", "A", 0, 16), task("U", "A", 0, 40, follows="T", min_gap_hours=20)])
    today = case.replace(start=at(16), tasks=[dataclasses.replace(case.tasks[0], status=status), case.tasks[1]])
    later = take_over(today, scored(case, T=8, U=32)).problem
    assert [scored(later, U=hours).valid for hours in (24, 32)] == [False, True]


def test_a_shortest_gap_that_no_longer_fits_is_warned_of():
    case = problem([task("T", "A", 0, 16), task("U", "A", 0, 32, follows="T", min_gap_hours=20)])
    with pytest.warns(InputWarning, match="U cannot keep both"):
        later = take_over(case, scored(case, T=16, U=32), 24).problem
    assert (later.tasks[1].earliest, len(later.warnings)) == (at(32), 1)


def test_a_task_with_the_default_window_that_was_done_early_is_done():
    case = problem([Task(name="T", tool="A", pm="Clean", due=at(40))], pms=[clean(late_cost=0)])
    assert take_over(case, scored(case, T=0), 16).done == ("T",)


def test_a_gap_does_not_widen_the_default_window():
    second = Task(name="U", tool="A", pm="Clean", due=at(32), follows="T", min_gap_hours=8, max_gap_hours=99)
    case = problem([task("T", "A", 0, 0), second], pms=[clean(late_cost=0)], default_tolerance_hours=8)
    later = take_over(case, scored(case, T=0, U=32), 8).problem
    assert [hours for hours in range(8, 48, 8) if scored(later, U=hours).valid] == [24, 32, 40]
    assert not scored(later, U=None).valid


def one_technician(*tasks):
    return problem(tasks, resources=[], people=[Person(name="Tech 1", skills=("technicians",))])


def starts_after(case, plan, **changes):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = scheduler.replan(case.replace(**changes), result_of(plan))
    assert result.evaluation.valid
    assert list(result.warnings) == [str(warning.message) for warning in caught]
    return [case.horizon.hours(p.start) for p in result.evaluation.placements], " ".join(result.warnings)


def test_an_absence_moves_only_the_work_that_it_must():
    case = one_technician(task("T", "A", 0, 40, due=at(0)), task("U", "B", 0, 40, due=at(8)))
    sick = [Absence(person="Tech 1", start=at(0), end=at(4))]
    starts, said = starts_after(case, scored(case, T=0, U=8), absences=sick)
    assert (starts, "Not frozen" in said, "opened" in said) == ([16, 8], True, False)


def test_frozen_work_makes_way_for_the_task_that_it_comes_after():
    case = one_technician(task("T", "A", 0, 40, due=at(0)), task("U", "B", 0, 40, due=at(8), after=("T",)))
    sick = [Absence(person="Tech 1", start=at(0), end=at(4))]
    starts, said = starts_after(case, scored(case, T=0, U=8), absences=sick)
    assert (starts, "This moves U." in said) == ([8, 16], True)


def test_frozen_work_gives_up_a_kit_that_has_become_short():
    """With the kit late, T has only the start that U was frozen in."""
    tasks = [task("T", "A", 0, 8), task("U", "B", 0, 40, due=at(8))]
    case = problem(tasks, pms=[clean(resources={"kit": 1})], resources=[])
    kit = dataclasses.replace(KIT, turnaround_hours=0)
    plan = scored(case.replace(parts=[kit]), T=0, U=8)
    assert starts_after(case, plan, parts=[dataclasses.replace(kit, start=at(8))])[0] == [8, 16]


def test_a_task_comes_into_the_frozen_time_to_meet_a_new_deadline():
    case = problem([task("T", "A", 0, 80, due=at(40))])
    for plan in (scored(case, T=40), scored(case)):
        assert starts_after(case, plan, tasks=[dataclasses.replace(case.tasks[0], finish_by=at(16))])[0] == [8]
