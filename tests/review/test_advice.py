import dataclasses
import re
from datetime import datetime, time

import pytest
from hypothesis import given

from scheduler.evaluator import evaluate
from scheduler.model import Arrival, Blackout, Capacity, Consolidation, Holiday, Queue, Shift
from scheduler.review import review
from tests.review.cases import at, clean, crowded_problems, least_broken, problem, scored, task

CLOCK = r"\w{3} (\d{4}-\d\d-\d\d \d\d:\d\d)"


def day_shift(start=6, end=14):
    return [Shift(resource="technicians", start=time(start), end=time(end))]


def as_advised(case, explained):
    """The problem after a planner has done what the shortages and the advice say, going by their words."""
    resources, queues, blackouts = list(case.resources), list(case.queues), list(case.blackouts)
    for row in explained.shortages:
        hours = (row.end - row.start).total_seconds() / 3600 if row.counted_in == "hours" else 1
        heads = (row.capacity + row.amount) / hours
        resources.append(Capacity(resource=row.resource, capacity=heads, start=row.start, end=row.end))
    tasks = list(case.tasks)
    for advice in explained.advice:
        if "If they are orders for the same work, keep one" in advice.text:
            tasks = [each for each in tasks if each.name not in advice.tasks[1:]]
        if found := re.match(r"Raise the wip_limit of queue Q from \d+ to (\d+)", advice.text):
            queues = [dataclasses.replace(queues[0], wip_limit=float(found[1]))]
        if found := re.match(r"Lower the min_share of queue Q from \d+% to (\d+)%", advice.text):
            queues = [dataclasses.replace(queues[0], min_share=int(found[1]) / 100)]
        if found := re.match(rf"Lift the blackout on A from {CLOCK} to {CLOCK}", advice.text):
            begin, end = map(datetime.fromisoformat, found.groups())
            parts = [span for b in blackouts for span in ((b.start, min(b.end, begin)), (max(b.start, end), b.end))]
            blackouts = [Blackout(start=low, end=high, tool="A") for low, high in parts if low < high]
    return case.replace(tasks=tasks, resources=resources, queues=queues, blackouts=blackouts)


def test_the_shortage_behind_a_late_pm_is_named():
    case = problem([task("T", "A", 0, 0), task("U", "B", 0, 0)])
    explained = review(scored(case, T=0, U=8))
    assert explained.affected == ("U",)
    [shortage] = explained.shortages
    assert (shortage.resource, shortage.amount, shortage.start, shortage.end) == ("technicians", 1, at(0), at(8))
    assert [advice.text for advice in explained.advice] == [
        "Raise technicians by 1 between Mon 2027-01-04 06:00 and Mon 2027-01-04 14:00.",
        "Or accept this plan's starts, by stretching 1 window: U to Mon 2027-01-04 14:00.",
    ]


def test_labour_hours_that_are_short_add_up():
    hours = [Capacity(resource="technicians", capacity=1, counted_in="hours")]
    case = problem([task("T", "A", 0, 0), task("U", "B", 0, 0)], pms=[clean(duration_hours=16)], resources=hours)
    [shortage] = review(scored(case, T=0, U=16)).shortages
    assert (shortage.amount, shortage.capacity, shortage.end) == (16, 16, at(16))


@given(crowded_problems())
def test_the_stated_fix_gives_a_valid_plan(case):
    plan = least_broken(case)
    explained = review(plan)
    assert bool(explained.advice) != plan.valid
    assert plan.valid or least_broken(as_advised(case, explained)).valid


def test_the_stretched_windows_hold_the_plan():
    case = problem([task("T", "A", 0, 0), task("U", "B", 0, 0), task("V", "C", 0, 0)])
    plan = least_broken(case)
    ends = {
        name: datetime.fromisoformat(end) for name, end in re.findall(rf"(\w) to {CLOCK}", review(plan).advice[-1].text)
    }
    stretched = [dataclasses.replace(each, latest=ends.get(each.name, each.latest)) for each in case.tasks]
    assert evaluate(case.replace(tasks=stretched), plan.schedule).valid


def test_a_plan_that_only_needs_other_starts_is_told_so():
    explained = review(scored(problem([task("T", "A", 0, 8), task("U", "B", 0, 0)]), T=0, U=0))
    assert not explained.shortages
    assert explained.advice[0].text == "Every rule can be kept with the input as it is: start T Mon 2027-01-04 14:00."


FULL_QUEUE = {
    "queues": [Queue(name="A", wip_limit=10)],
    "arrivals": [Arrival(queue="A", time=at(h), wafers=80) for h in range(0, 48, 8)],
}


@pytest.mark.parametrize(
    ("changes", "cause", "cure"),
    [
        (
            {"pms": [clean(resources={"technicians": 3})]},
            "needs 3 technicians, and in its window there are never more than 1",
            {"resources": [Capacity(resource="technicians", capacity=3)]},
        ),
        (
            {"pms": [clean(duration_hours=12)], "shifts": day_shift()},
            "takes 12 h and may not pause, but enough technicians are on shift for at most 8 h",
            {"pms": [clean(duration_hours=12, pausable=True)]},
        ),
        (
            {"pms": [clean(duration_hours=2)], "shifts": day_shift(8, 12)},
            "no period in its window begins while enough technicians are on shift",
            {"period_hours": 2, "periods": 24},
        ),
        (
            {"shifts": day_shift(8, 17)},
            "no period begins more than 3 h before technicians go off shift",
            {"pms": [clean(pausable=True)]},
        ),
        ({"blackouts": [Blackout(start=at(0), end=at(40))]}, "runs into a blackout", {"blackouts": []}),
        ({"queues": [Queue(name="A", min_share=0.5)]}, "less than 50% of queue A is up", {"queues": []}),
        (FULL_QUEUE, "goes over its WIP limit of 10", {"queues": [Queue(name="A", wip_limit=80)]}),
        (
            {
                "blackouts": [Blackout(start=at(0), end=at(8)), Blackout(start=at(24), end=at(32))],
                "shifts": day_shift(),
            },
            "all 4 starts in its window are barred, 2 by blackouts and 2 by crew limits",
            {"tasks": [task("T", "A", 0, 48)]},
        ),
    ],
)
def test_a_task_that_cannot_be_placed_gets_its_cause_and_a_cure_that_works(changes, cause, cure):
    case = problem([task("T", "A", 0, 24)], **changes)
    first = review(least_broken(case)).advice[0]
    assert first.tasks == ("T",)
    assert cause in first.text
    assert least_broken(case.replace(**cure)).valid


def test_pinned_work_that_holds_the_crew_is_named():
    case = problem([task("T", "A", 0, 0), task("P", "B", 0, 32, status="pinned", planned=at(0))])
    texts = [advice.text for advice in review(least_broken(case)).advice]
    assert "pinned, frozen or in progress holds its crew" in texts[0]
    assert "It may also help to release pinned or frozen work: P." in texts


def test_windows_that_no_plan_can_keep_are_explained():
    case = problem([task("old", "A", -48, -24), task("narrow", "B", 18, 20)])
    explained = review(least_broken(case))
    assert not explained.shortages
    assert [advice.tasks for advice in explained.advice] == [("narrow",), ("old",)]


def test_a_gap_that_the_windows_do_not_allow_is_named():
    case = problem([task("T", "A", 0, 0), task("U", "A", 32, 32, follows="T", max_gap_hours=16)])
    assert review(scored(case, T=0, U=32)).advice[0].text == "Allow 16 h more from T to U."


def test_the_shortage_is_spread_so_that_few_more_people_are_needed():
    """Six PMs of a period each, one technician and three periods: the least that does it is one more throughout."""
    case = problem([task(f"T{n}", "ABC"[n % 3], 0, 16, due=at(0)) for n in range(6)])
    explained = review(scored(case, T0=0, T1=8, T2=16, T3=24, T4=32, T5=40))
    assert [(row.amount, row.start, row.end) for row in explained.shortages] == [(1, at(0), at(24))]


def test_a_window_on_a_holiday_is_not_blamed_on_the_periods():
    case = problem([task("T", "A", 0, 16)], shifts=day_shift(), holidays=[Holiday(day=at(0).date())])
    cause, more_hands, _ = review(least_broken(case)).advice
    assert "none are on duty from Mon 2027-01-04 06:00 to Tue 2027-01-05 06:00" in cause.text
    assert "change in shifts or holidays" in more_hands.text


@pytest.mark.parametrize("cure", [{"start": at(2)}, {"pms": [clean(duration_hours=2, pausable=True)]}])
def test_both_cures_for_periods_that_miss_the_shift_work(cure):
    case = problem([task("T", "A", 0, 24)], pms=[clean(duration_hours=2)], shifts=day_shift(8, 12))
    assert "a period begins at 08:00, or set pausable" in review(least_broken(case)).advice[0].text
    assert least_broken(case.replace(**cure)).valid


def test_a_pm_that_fits_only_in_a_joint_job_is_not_called_impossible():
    pms = [clean(resources={"technicians": 2}), clean(name="Check")]
    joint = Consolidation(type="etch", pms=("Clean", "Check"), duration_hours=8, resources={"technicians": 1})
    tasks = [task("T", "A", 0, 0), task("U", "A", 0, 0, "Check"), task("V", "B", 0, 0, "Check")]
    explained = review(scored(problem(tasks, pms=pms, consolidations=[joint]), T=0, U=0, V=0))
    assert [advice.text[:22] for advice in explained.advice] == ["Raise technicians by 1"]
