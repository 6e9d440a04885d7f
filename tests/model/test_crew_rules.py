"""Phases, deadlines, order, premiums, people and parts, on cases small enough to work out by hand.

Periods are 8 hours from Monday 06:00. A PM is 8 hours of work, and a tool is worth 100 an hour.
"""

from datetime import time

import pytest

from scheduler.model import Absence, Arrival, Consolidation, Holiday, Part, Person, Queue, Shift, ToolGroup
from tests.review.cases import at, clean, least_broken, problem, scored, task

T, U = task("T", "A", 0, 48), task("U", "B", 0, 48)


def bay(*tasks, pm=None, **fields):
    """With as many technicians as are needed."""
    return problem(tasks or [T], **{"pms": [clean(**pm or {})], "resources": [], **fields})


def broken(case, **hours):
    return {violation.rule for violation in scored(case, **hours).violations}


def valid_starts(case, name, **others):
    """48 defers."""
    return [hours for hours in range(0, 49, 8) if not broken(case, **others, **{name: None if hours == 48 else hours})]


def running(hours_left, **more):
    return task("T", "A", -8, 0, status="in_progress", planned=at(-8), remaining_hours=hours_left, **more)


def test_preparation_is_downtime_without_a_crew():
    case = problem([T, U], pms=[clean(preparation_hours=8, qualification_hours=2)])
    plan = scored(case, T=0, U=8)
    assert (plan.valid, plan.loss) == (True, pytest.approx(2 * (8 + 8 + 2) * 100))
    assert (plan.jobs[0].start, plan.jobs[0].work, plan.jobs[0].end) == (at(0), ((at(8), at(16)),), at(18))
    assert scored(case, T=40).loss == pytest.approx(plan.loss), "past the horizon, or deferred, it costs the same"


@pytest.mark.parametrize(("rows", "hours"), [([], 5 + 16), ([None], 5 + 9), ([1], 1 + 9), ([0], 9)])
def test_a_visit_or_a_consolidation_is_prepared_once(rows, hours):
    pms = [clean(preparation_hours=3), clean(name="Swap", preparation_hours=5)]
    rows = [Consolidation(type="etch", pms=("Clean", "Swap"), duration_hours=9, preparation_hours=own) for own in rows]
    case = bay(T, task("U", "A", 0, 48, "Swap"), pms=pms, consolidations=rows, overlap=False)
    assert [job.end for job in scored(case, T=0, U=0).jobs] == [at(hours)]


@pytest.mark.parametrize(("deadline", "last"), [(28, 16), (27.9, 8), (59.9, 40), (60, 48)])
def test_finish_by_counts_every_phase_and_bars_a_deferral_that_could_not_meet_it(deadline, last):
    case = bay(task("T", "A", 0, 48, finish_by=at(deadline)), pm={"preparation_hours": 1, "qualification_hours": 3})
    assert valid_starts(case, "T") == list(range(0, last + 1, 8))


def test_finish_by_counts_a_pause():
    """Ten hours of work from Monday 06:00 end on Tuesday at 08:00."""
    days = [Shift(resource="technicians", start=time(6), end=time(14), capacity=1)]
    for deadline, rules in [(26, set()), (25, {"finish_by"})]:
        case = bay(task("T", "A", 0, 0, finish_by=at(deadline)), pm={"duration_hours": 10, "pausable": True})
        assert broken(case.replace(shifts=days), T=0) == rules


def test_after_waits_for_the_chambers_to_be_up_and_is_deferred_with_the_other():
    second, pm = task("U", "B", 0, 48, after=("T",)), {"qualification_hours": 1}
    assert valid_starts(bay(T, second, pm=pm), "U", T=8) == [24, 32, 40, 48]
    assert valid_starts(bay(T, second, pm=pm), "U", T=None) == [48]
    assert valid_starts(bay(running(15), second, pm=pm), "U") == [16, 24, 32, 40, 48]
    assert valid_starts(bay(task("T", "A", 0, 48, status="done"), second, pm=pm), "U")[0] == 0


@pytest.mark.parametrize(("gap", "starts"), [(16, [24, 32, 40, 48]), (17, [32, 40, 48]), (100, [48])])
def test_a_shortest_gap_is_rounded_up_to_periods(gap, starts):
    assert valid_starts(bay(T, task("U", "A", 0, 48, follows="T", min_gap_hours=gap)), "U", T=8) == starts


def test_a_tool_group_counts_tools_not_jobs_and_counts_work_in_progress():
    group, pms = [ToolGroup(name="G", tools=("A", "B"), max_down=1)], [clean(qualification_hours=1), clean(name="Swap")]
    beside = [task("V", "A", 0, 48, "Swap"), task("W", "C", 0, 48)]
    case = bay(T, U, *beside, pms=pms, tool_groups=group, overlap=True)
    assert valid_starts(case, "U", T=16, V=16, W=0) == [0, 32, 40, 48]
    assert valid_starts(bay(running(8), U, pms=pms, tool_groups=group), "U") == [16, 24, 32, 40, 48]


def test_a_premium_is_paid_for_each_person_and_hour_of_work_at_the_highest_rate():
    """From 14:00, two people work from 16:00 to midnight: 4 hours at 10, and 4 at 30."""
    hours = [(6, 22, 10), (20, 6, 30)]
    shifts = [Shift(resource="technicians", start=time(a), end=time(b), capacity=2, hourly_cost=c) for a, b, c in hours]
    pm = {"preparation_hours": 2, "qualification_hours": 3, "cost": 7, "resources": {"technicians": 2}}
    assert scored(bay(pm=pm, shifts=shifts), T=8).loss_terms.jobs == pytest.approx(7 + 2 * (4 * 10 + 4 * 30))


def test_spread_arrivals_are_shared_by_time():
    """20 an hour from 4 h before the start until hour 20, to a tool that makes 10."""
    arrivals = [Arrival(queue="A", time=at(-4), end=at(20), wafers=480)]
    plan = scored(bay(arrivals=arrivals, queues=[Queue(name="A")]))
    assert plan.wip[plan.queues.index("A")].tolist() == pytest.approx([80, 160, 160, 80, 0, 0])


def tech(number, *skills, **hours):
    return Person(name=f"Tech {number}", skills=skills, **hours)


def test_one_person_with_two_skills_fills_one_place():
    pms = [clean(resources={"etch": 1}), clean(name="Target", resources={"pvd": 0.5})]
    case = bay(T, task("U", "B", 0, 48, "Target"), pms=pms, people=[tech(1, "etch", "pvd")])
    assert broken(case, T=0, U=0) == {"skills"}
    assert broken(case.replace(people=[*case.people, tech(2, "etch")]), T=0, U=0) == set()


def test_people_work_only_on_duty_also_past_the_horizon():
    """Duty is from 14:00 to 08:00, so that a job of 11 hours fits from 14:00 alone."""
    late = [tech(1, "technicians", start=time(14), end=time(8))]
    case = bay(pm={"duration_hours": 11}, people=late)
    assert valid_starts(case, "T") == [8, 32, 48]
    assert valid_starts(case.replace(absences=[Absence(person="Tech 1", start=at(18), end=at(19))]), "T") == [32, 48]
    assert valid_starts(case.replace(holidays=[Holiday(day=at(24).date())]), "T") == [8, 48]


def test_a_job_holds_its_people_for_the_period_unless_the_people_on_duty_change_in_it():
    """T works from 06:00 to 10:00, and U from 10:00 to 14:00."""
    pms = [clean(duration_hours=4), clean(name="Cool", duration_hours=4, preparation_hours=4)]
    case = bay(T, task("U", "B", 0, 48, "Cool"), pms=pms, people=[tech(1, "technicians")])
    relay = [tech(1, "technicians", end=time(10)), tech(2, "technicians", start=time(10))]
    assert (broken(case, T=0, U=0), broken(case.replace(people=relay), T=0, U=0)) == ({"resource"}, set())


@pytest.mark.parametrize(("turnaround", "first"), [(0, 16), (7, 16), (7.5, 24), (None, 48)])
def test_a_kit_is_taken_at_the_start_and_is_back_some_time_after_the_work(turnaround, first):
    """T's work ends at hour 9. The qualification does not hold the kit."""
    pm = {"preparation_hours": 1, "qualification_hours": 20, "resources": {"kit": 1}}
    parts = [Part(name="kit", quantity=1, turnaround_hours=turnaround)]
    assert valid_starts(bay(T, U, pm=pm, parts=parts), "U", T=0)[0] == first
    assert valid_starts(bay(running(9), U, pm=pm, parts=parts), "U")[0] == (0 if turnaround is None else first)


def test_the_best_plan_waits_for_a_delivery():
    """Both are due at once. The second goes in the first period after hour 17, a day late at 48 a day."""
    parts = [Part(name="seal", quantity=3), Part(name="seal", quantity=1, start=at(17))]
    tasks = [task(name, tool, 0, 40, due=at(0)) for name, tool in ("TA", "UB")]
    best = least_broken(bay(*tasks, pm={"resources": {"seal": 2}}, parts=parts))
    assert (best.valid, best.loss) == (True, pytest.approx(2 * 800 + 48))
