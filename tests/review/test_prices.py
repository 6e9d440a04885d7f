"""The price of each start, against scoring every moved plan in full."""

import random
from dataclasses import replace

import pytest

from scheduler import Blackout, InputError, Schedule, evaluate, price_starts
from scheduler.evaluator import evaluation_of
from tests.model.tiny_cases import congested_case, core_case, crew_case, floor_case, full_case, solved
from tests.review.cases import at, every_start, problem, scored, task

CASES = [core_case, congested_case, full_case, floor_case, crew_case]


def groups_in(plan):
    """Each task by itself, and with all that start with it on its tool."""
    placed = [own for own in plan.placements if own.task.name in plan.schedule.starts]
    for own in placed:
        yield [own.task.name]
        together = [other.task.name for other in placed if (other.task.tool, other.start) == (own.task.tool, own.start)]
        if len(together) > 1 and together[0] == own.task.name:
            yield together


def moves_of(plan):
    for names in groups_in(plan):
        prices = price_starts(plan, *names)
        assert [price.start for price in prices] == every_start(plan.problem)
        for price in prices:
            yield price, evaluate(plan.problem, Schedule(plan.schedule.starts | dict.fromkeys(names, price.start)))


@pytest.mark.parametrize("make", CASES)
def test_each_cost_is_the_change_in_loss(make):
    for seed in range(12):
        case, rng = make(seed, tasks=6), random.Random(seed)
        case = case.replace(opportunities=[replace(row, group=None) for row in case.opportunities])
        plan = evaluate(case, Schedule({own.name: rng.choice(every_start(case)[2:]) for own in case.tasks}))
        for price, moved in moves_of(plan):
            assert price.cost == pytest.approx(moved.loss - plan.loss, abs=1e-6 * (1 + abs(plan.loss)))


@pytest.mark.parametrize("make", CASES)
def test_in_a_valid_plan_a_start_is_barred_just_if_it_breaks_a_rule(make):
    verdicts = set()
    for seed in [*range(12), 31, 43]:
        if (plan := evaluation_of(*solved(make, seed))).valid:
            verdicts |= {(not price.obstacles, moved.valid) for price, moved in moves_of(plan)}
    assert verdicts == {(True, True), (False, False)}


def test_a_rule_that_is_broken_already_bars_the_other_starts_that_break_it_too():
    tasks = [task("T", "A", 0, 24), task("U", "B", 0, 40), task("V", "C", 0, 40)]
    case = problem(tasks, blackouts=[Blackout(start=at(16), end=at(24), tool="A")])
    prices = price_starts(scored(case, T=0, U=0, V=8), "T")
    assert [price.obstacles for price in prices[:5]] == [
        ("technicians would be short",),
        ("technicians would be short",),
        ("it would run into a blackout",),
        (),
        ("it must start by Tue 2027-01-05 06:00",),
    ]
    assert [price.in_window for price in prices] == [True] * 4 + [False] * 3


@pytest.mark.parametrize(
    ("names", "message"), [(["T2"], "Did you mean 'T'"), (["T", "U"], "must start together"), (["D"], "has begun")]
)
def test_what_cannot_move_is_refused(names, message):
    case = problem([task("T", "A", 0, 24), task("U", "B", 0, 40), task("D", "C", 0, 40, status="done")])
    with pytest.raises(InputError, match=message):
        price_starts(scored(case, T=0, U=0), *names)
