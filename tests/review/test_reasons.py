import dataclasses

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scheduler.evaluator import evaluate
from scheduler.model import Blackout, Consolidation, Schedule
from scheduler.review import review
from tests.review.cases import at, clean, crowded_problems, every_start, least_broken, problem, scored, task


def test_the_next_best_start_is_named_with_its_cost():
    """Eight hours early costs a third of 24; eight hours late, a third of 48."""
    reason = review(scored(problem([task("T", "A", 0, 32, due=at(16))]), T=16)).reasons["T"]
    assert (reason.kind, reason.start, reason.cost) == ("best", at(8), pytest.approx(8))
    assert reason.text == "Next best is starting Mon 2027-01-04 14:00, which would cost 8 more."


def test_a_crew_that_blocks_a_better_start_is_named():
    case = problem([task("T", "A", 0, 32, due=at(16)), task("U", "B", 16, 16)])
    reasons = review(scored(case, T=8, U=16)).reasons
    assert reasons["T"].text == "Starting Mon 2027-01-04 22:00 would save 8, but technicians would be short."
    assert reasons["U"].text == "Its window allows no other start."


def test_a_blackout_that_blocks_a_better_start_is_named():
    case = problem([task("T", "A", 0, 32, due=at(16))], blackouts=[Blackout(start=at(16), end=at(24))])
    assert "blackout" in review(scored(case, T=8)).reasons["T"].text


def test_a_window_that_blocks_a_better_start_is_named():
    reason = review(scored(problem([task("T", "A", 0, 8, due=at(16))]), T=8)).reasons["T"]
    assert reason.kind == "blocked"
    assert "after its latest start" in reason.text


def test_a_better_start_is_owned_up_to():
    reason = review(scored(problem([task("T", "A", 0, 32, due=at(16))]), T=32)).reasons["T"]
    assert (reason.kind, reason.start, reason.cost) == ("improvable", at(16), pytest.approx(-32))


def test_leaving_a_consolidation_costs_the_hours_that_it_saves():
    both = Consolidation(type="etch", pms=("Clean", "Check"), duration_hours=8, resources={"technicians": 1})
    tasks = [task("T", "A", 0, 8), task("U", "A", 0, 0, "Check")]
    case = problem(tasks, pms=[clean(), clean(name="Check")], consolidations=[both])
    reason = review(scored(case, T=0, U=0)).reasons["T"]
    assert reason.cost == pytest.approx(800)
    assert reason.text.startswith("One job with U.")


def test_every_task_has_a_reason_whatever_its_state():
    tasks = [
        task("done", "A", 0, 8, status="done"),
        task("pinned", "A", 0, 8, status="pinned", planned=at(8)),
        task("overdue", "B", -48, -24),
        task("between", "B", 18, 20),
        task("later", "C", 100, 120),
    ]
    reasons = review(scored(problem(tasks), pinned=8, overdue=0, between=16)).reasons
    assert [reason.kind for reason in reasons.values()] == ["fixed", "fixed", "breaks", "breaks", "only"]
    assert reasons["overdue"].text == "Overdue, so it goes first."


@given(crowded_problems(), st.data())
def test_reasons_agree_with_scoring_each_other_start_in_full(case, data):
    starts = {each.name: data.draw(st.sampled_from(every_start(case))) for each in case.tasks}
    plan = evaluate(case, Schedule(starts))
    for each, reason in zip(case.tasks, review(plan).reasons.values(), strict=True):
        inside = [
            s for s in every_start(case) if s != starts[each.name] and each.earliest <= (s or case.end) <= each.latest
        ]
        others = [evaluate(case, Schedule(starts | {each.name: start})) for start in inside]
        better = any((round(o.breach - plan.breach, 6), round(o.loss - plan.loss, 6)) < (0, 0) for o in others)
        assert (reason.kind == "improvable") == better
        if reason.cost is not None:
            named = evaluate(case, Schedule(starts | {each.name: reason.start}))
            assert reason.cost == pytest.approx(named.loss - plan.loss, abs=1e-6)
        if reason.kind == "best":
            allowed = [other.loss for other in others if other.breach <= plan.breach + 1e-6]
            assert reason.cost == pytest.approx(min(allowed) - plan.loss)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_reasons_do_not_depend_on_the_scale_of_the_prices(scale):
    pm = clean(early_cost=24 * scale, late_cost=48 * scale)
    tools = [dataclasses.replace(tool, availability_value=100 * scale) for tool in problem([]).tools]
    case = problem([task("T", "A", 0, 32, due=at(16))], pms=[pm], tools=tools)
    reason = review(least_broken(case)).reasons["T"]
    assert reason.kind == "best"
    assert f"cost {'0.000008' if scale < 1 else '8,000,000'} more" in reason.text


def test_a_problem_too_large_to_try_every_start_says_how_many_were(monkeypatch):
    plan = scored(problem([task("T", "A", 0, 232, due=at(80))], periods=30), T=80)
    whole = review(plan).reasons["T"]
    monkeypatch.setattr("scheduler.review.reasons.MAX_WORK", 9)
    thinned = review(plan).reasons["T"]
    assert (thinned.start, thinned.cost) == (at(72), pytest.approx(8))
    assert thinned.text == f"{whole.text} Of 29 other starts, 5 were tried."
