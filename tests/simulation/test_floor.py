"""Preparation, deadlines, order, tool groups, premiums, people and parts: by hand, and in random traces."""

from collections import Counter
from dataclasses import replace
from datetime import time, timedelta
from itertools import permutations
from random import Random

import pytest

from scheduler.model import PM, Absence, Capacity, Part, Person, Schedule, Shift, Task, ToolGroup
from scheduler.sheets.declarations.simulation import Breakdown, Conditions
from tests.model.tiny_cases import crew_case

ONE = [Capacity(resource="techs", capacity=1)]
DAYS = [Shift(resource="techs", start=time(8), end=time(16), capacity=1)]
SLOW = replace(Conditions().without_randomness(), pm_overrun=0.5)


def pm(name="clean", hours=4, needs=None, **more):
    return PM(type="T", name=name, duration_hours=hours, resources=needs or {"techs": 1}, **more)


def test_the_crew_is_called_when_the_preparation_ends(kit):
    problem = kit.problem(resources=ONE, pms=[pm(preparation_hours=3)], tasks=[kit.task("A"), kit.task("B")])
    assert kit.spans(problem, kit.schedule(A=0, B=4)) == {"A": (0, 7), "B": (4, 11)}
    assert kit.spans(problem, kit.schedule(A=0, B=4), conditions=SLOW) == {"A": (0, 9), "B": (4, 15)}


def test_a_job_that_is_held_up_is_not_prepared_for_the_night(kit):
    tasks = [kit.task("A"), kit.task("B", after=("A",))]
    problem = kit.problem(shifts=DAYS, pms=[pm(hours=3, preparation_hours=2)], tasks=tasks)
    assert kit.spans(problem, kit.schedule(A=6, B=11), conditions=replace(SLOW, pm_overrun=1))["B"] == (30, 38)


@pytest.mark.parametrize(("start", "latest", "late"), [(0, 70, 0), (2, 70, 1), (2, 1, 1), (None, 99, 1)])
def test_a_pm_that_misses_its_finish_by_is_late_once(kit, start, latest, late):
    problem = kit.problem(tasks=[kit.task("A", latest=latest, finish_by=kit.at(6))])
    plan = Schedule({}) if start is None else kit.schedule(A=start)
    assert kit.totals(problem, plan, SLOW)["late_pms"] == late


def test_a_default_window_closes_like_any_other(kit):
    problem = kit.problem(default_tolerance_hours=5, tasks=[Task(name="A", tool="A", pm="clean", due=kit.at(10))])
    assert [kit.totals(problem, kit.schedule(A=start))["late_pms"] for start in (15, 16)] == [0, 1]


def test_an_overrun_past_the_horizon_can_miss_a_finish_by(kit):
    problem = kit.problem(tasks=[kit.task("A", finish_by=kit.at(75))])
    assert [kit.totals(problem, kit.schedule(A=70), luck)["late_pms"] for luck in (kit.calm, SLOW)] == [0, 1]


def test_a_job_waits_for_those_that_it_comes_after_even_if_the_plan_does_not(kit):
    tasks = [kit.task("A1"), kit.task("B", after=("A1",)), kit.task("A2", 1, after=("B",))]
    problem = kit.problem(pms=[pm(qualification_hours=1)], tasks=tasks)
    expected = {"A1": (10, 17), "B": (17, 24), "A2": (24, 31)}
    assert kit.spans(problem, kit.schedule(A1=10, B=15, A2=20), conditions=SLOW) == expected
    assert kit.spans(problem, kit.schedule(A1=10, B=5, A2=0), conditions=SLOW) == expected


def test_a_job_after_a_deferred_task_is_left_and_holds_up_no_other(kit):
    problem = kit.problem(tasks=[kit.task("B", latest=99), kit.task("A1", after=("B",)), kit.task("A2")])
    assert kit.spans(problem, kit.schedule(A1=0, A2=10)) == {"A2": (10, 14)}
    assert kit.totals(problem, kit.schedule(A1=0, A2=10))["late_pms"] == 1


def test_visits_that_come_after_each_other_go_in_the_order_of_the_plan(kit):
    tasks = [kit.task("A1"), kit.task("B1", after=("A1",)), kit.task("B2", pm="kit")]
    tasks.append(kit.task("A2", pm="kit", after=("B2",)))
    problem = kit.problem(overlap=False, pms=[pm(), pm("kit")], tasks=tasks)
    spans = kit.spans(problem, kit.schedule(A1=0, A2=0, B1=1, B2=1))
    assert (spans["A1"], spans["B1"]) == ((0, 8), (8, 16))


def test_a_shortest_gap_counts_from_the_real_start(kit):
    tasks = [kit.task("B"), kit.task("A1"), kit.task("A2", 9, follows="A1", min_gap_hours=20)]
    spans = kit.spans(kit.problem(resources=ONE, tasks=tasks), kit.schedule(B=0, A1=4, A2=24), conditions=SLOW)
    assert (spans["A1"][0], spans["A2"][0]) == (6, 26)


def test_a_group_counts_tools_and_not_jobs(kit):
    tasks = [kit.task("A1"), kit.task("A2", pm="kit"), kit.task("B")]
    groups = [ToolGroup(name="G", tools=("A", "B"), max_down=1)]
    problem = kit.problem(pms=[pm(), pm("kit")], tool_groups=groups, tasks=tasks)
    assert kit.spans(problem, kit.schedule(A1=0, A2=1, B=5), conditions=SLOW) == {
        "A1": (0, 6),
        "A2": (1, 7),
        "B": (7, 13),
    }


def test_premiums_are_paid_for_the_hours_really_worked(kit):
    late = Shift(resource="techs", start=time(16), end=time(8), capacity=1, hourly_cost=10)
    problem = kit.problem(shifts=[*DAYS, late], tasks=[kit.task("A")])
    assert [kit.totals(problem, kit.schedule(A=13), luck)["profit"] for luck in (kit.calm, SLOW)] == [-10, -30]


def test_people_change_places_to_free_one_but_nobody_fills_two(kit):
    people = [Person(name="Tech 1", skills=("etch", "pvd")), Person(name="Tech 2", skills=("etch",))]
    tasks = [kit.task("A"), kit.task("B", pm="kit"), kit.task("C")]
    problem = kit.problem(people=people, pms=[pm(needs={"etch": 1}), pm("kit", needs={"pvd": 1})], tasks=tasks)
    assert kit.spans(problem, kit.schedule(A=0, B=1, C=2)) == {"A": (0, 4), "B": (1, 5), "C": (4, 8)}
    away = problem.replace(absences=[Absence(person="Tech 2", start=kit.start, end=kit.at(6))])
    assert kit.spans(away, kit.schedule(A=0, B=1, C=2)) == {"A": (0, 4), "B": (4, 8), "C": (6, 10)}


def test_a_job_waits_for_its_kit_and_for_a_delivery(kit):
    parts = [Part(name="kit", quantity=1, turnaround_hours=2), Part(name="seal", quantity=2)]
    parts.append(Part(name="seal", quantity=1, start=kit.at(30)))
    pms = [pm(needs={"kit": 1, "seal": 1}, qualification_hours=5)]
    problem = kit.problem(parts=parts, pms=pms, tasks=[*map(kit.task, "ABC")])
    spans = kit.spans(problem, kit.schedule(A=0, B=6, C=12), conditions=SLOW)
    assert [start for start, _ in spans.values()] == [0, 8, 30]


def on_duty(problem, skill, when):
    """Worked out from the sheets alone."""
    away = {row.person for row in problem.absences if row.start <= when < row.end}
    for row in problem.people:
        start, end = row.start or time(0), row.end or time(0)
        today = when.weekday() in row.weekdays and start <= when.time() and (end <= start or when.time() < end)
        overnight = (when.weekday() - 1) % 7 in row.weekdays and when.time() < end <= start
        if skill in row.skills and row.name not in away and (today or overnight):
            yield row.name


def can_staff(problem, places, when):
    names = {row.name for row in problem.people}
    holders = {skill: set(on_duty(problem, skill, when)) for skill in set(places)}
    crews = permutations(names, len(places))
    return any(all(name in holders[skill] for name, skill in zip(crew, places, strict=True)) for crew in crews)


def check_moment(problem, fab, seen):
    """Every rule that limits what may go on at once."""
    now = fab.env.now + 1e-6
    when = problem.start + timedelta(hours=now)
    begun = [order for order in fab.orders if order.started is not None]
    down = {order.tasks[0].tool for order in begun if order.ended is None}
    for group in problem.tool_groups:
        assert len(down & set(group.tools)) <= group.max_down
        seen["full group"] += len(down & set(group.tools)) == group.max_down
    for name in {row.name for row in problem.parts}:
        rows = [row for row in problem.parts if row.name == name]
        back = rows[0].turnaround_hours
        out = [order for order in begun if not order.inherited]
        if back is not None:
            out = [order for order in begun if order.worked_until is None or order.worked_until + back > now]
            out = [order for order in out if order.labour.real_hours]
        taken = sum(order.job_type.parts.get(name, 0) for order in out)
        stock = sum(row.quantity for row in rows if (row.start or when) <= when) - taken
        assert stock >= 0
        seen["empty shelf"] += stock == 0
    # A job that cannot pause goes on as overtime, so it must have its people only as its crew comes.
    # Work in progress goes on whatever the sheets say.
    names, new = fab.crews.staffing.names, fab.env.now
    held = [call for call in fab.crews.working if call.recalled or call.expected_end == new + call.hours]
    held = [call for call in held if not any(order.inherited and order.call is call for order in fab.orders)]
    places = [names[own] for call in held for own, n in call.needs if names[own] != "crew" for _ in range(int(n))]
    assert can_staff(problem, places, when)
    seen["several places"] += len(places) > 1


def test_no_plan_and_no_bad_luck_breaks_a_rule_of_the_floor(kit):
    """The plans are random, so most of them break rules on paper."""
    seen = Counter()
    for seed in range(100):
        problem, rng = crew_case(seed, tasks=6, periods=6).replace(periods=12, arrivals=()), Random(seed)
        starts = {task.name: problem.horizon.period_start(rng.randrange(6)) for task in problem.tasks}
        plan = Schedule({task.name: starts[task.name] for task in problem.tasks if task.status == "open"})
        failing = Breakdown(type="cluster", mtbf_hours=20, mttr_hours=2, resource="pvd" if problem.people else "crew")
        fab = kit.fab(problem, plan, Conditions(pm_cv=0.6, breakdowns=[failing]), seed)
        while (now := fab.env.peek()) < problem.horizon.length:
            while fab.env.peek() <= now + 1e-6:
                fab.env.step()
            check_moment(problem, fab, seen)
        order_of = {task.name: order for order in fab.orders for task in order.tasks}
        for order in (order for order in fab.orders if order.started is not None and not order.inherited):
            assert all(
                begin >= order.started + order.job_type.preparation_hours - 1e-6 for begin, _ in order.labour.spells
            )
            for other in {order_of.get(name, order) for task in order.tasks for name in task.after} - {order}:
                circle = any(own.name in task.after for own in order.tasks for task in other.tasks)
                assert circle or other.ended <= order.started + 1e-6
                seen["held by after"] += other.ended == order.started
    assert min(seen.values()) > 20 and len(seen) == 4
