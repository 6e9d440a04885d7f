"""When a search ends by itself, and what it says of that. The clock is a made-up one."""

import threading
from types import SimpleNamespace

import pytest

from scheduler import plan
from scheduler.constraints import compile_problem
from scheduler.engines import auto, incumbent, run
from scheduler.engines.domain import money_unit, strict_domain
from scheduler.evaluator import periods_of
from scheduler.replanning import replanner
from scheduler.runtime.clock import Budget
from scheduler.study.generator import generate_case

PROBLEM = generate_case("week", seed=1, scale=0.6)


@pytest.fixture(scope="module")
def plans():
    """The best plan, and a valid one that loses over 1% more."""
    best, first = plan(PROBLEM, work_limit=60), plan(PROBLEM, time_limit=1e-9)
    assert first.evaluation.valid and first.loss > 1.01 * best.loss
    return best, first


@pytest.mark.parametrize(
    ("found_at", "gaps", "now", "stalled"),
    [
        (1, {1: 0.005}, 4, True),
        (1, {1: 0.005}, 2.5, False),  # too soon to tell
        (1, {1: 0.02}, 50, False),  # not proven to be good
        (1, {}, 50, False),
        (6, {1: 0.005}, 10, False),  # the plan has just improved
        (6, {1: 0.005}, 13, True),
        (1, {1: 0.009, 8: 0.001}, 10, False),  # the proof is closing in
        (1, {1: 0.009, 8: 0.008}, 10, True),
    ],
)
def test_a_search_has_stalled_if_its_plan_is_good_and_its_second_half_gained_nothing(
    monkeypatch, plans, found_at, gaps, now, stalled
):
    clock, compiled, (best, first) = [0.0], compile_problem(PROBLEM), plans
    monkeypatch.setattr(incumbent, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    options = {"relax": True, "budget": Budget(), "began": 0.0, "progress": None}
    kept = incumbent.Incumbent(compiled, strict_domain(compiled), money_unit(compiled), **options)
    kept.offer(periods_of(PROBLEM, first.schedule))
    for clock[0] in sorted({found_at, *gaps}):
        if clock[0] == found_at:
            kept.offer(periods_of(PROBLEM, best.schedule))
        if clock[0] in gaps:
            kept.raise_bound(best.loss * (1 - gaps[clock[0]]))
    clock[0] = now
    assert kept.stalled() == stalled


def lingers(channel, **_):
    channel.wait_for_go()


@pytest.mark.parametrize(
    ("options", "ending"),
    [
        ({}, "no_progress"),
        ({"time_limit": 0.5}, "time_limit"),
        ({"gap": 0.001}, "time_limit"),
        ({"solver": "highs"}, "time_limit"),
        ({"time_limit": 600, "stop_early": True}, "no_progress"),
    ],
)
def test_only_a_run_with_no_limit_and_no_gap_ends_for_want_of_progress(monkeypatch, options, ending):
    for module, name in ((auto, "MIP"), (auto, "PROVE"), (run, "MIP")):
        monkeypatch.setattr(module, name, "tests.engines.test_stopping:lingers")
    monkeypatch.setattr(run, "TIME_LIMIT", 600 if ending == "no_progress" else 0.5)
    monkeypatch.setattr(incumbent.Incumbent, "stalled", lambda _: True)
    monkeypatch.setattr("scheduler.engines.portfolio.Portfolio.wait_for_kernels", lambda _: None)
    assert plan(PROBLEM, **options).ended_by == ending


def test_a_proof_is_named_as_the_end(plans):
    assert (plans[0].status, plans[0].ended_by, plans[0].breach_bound) == ("optimal", "proof", 0)


@pytest.mark.parametrize(("options", "expected"), [({}, (30, True)), ({"time_limit": 8}, (4, False))])
def test_each_half_of_a_replan_stops_as_the_whole_would(monkeypatch, plans, options, expected):
    calls = []
    monkeypatch.setattr(replanner, "plan", lambda problem, **given: calls.append(given) or plans[0])
    replanner._frozen_if_possible(PROBLEM, PROBLEM, plans[0].schedule, **options)
    assert [(call["time_limit"], call["stop_early"]) for call in calls] == [expected]


def test_another_thread_can_stop_a_search_and_keep_its_plan():
    stop, reports = threading.Event(), []

    def on_progress(report):
        reports.append(report)
        threading.Thread(target=stop.set).start()

    result = plan(generate_case("module", seed=1), time_limit=100, gap=0, progress=on_progress, stop=stop)
    assert (result.ended_by, result.interrupted) == ("interrupt", True)
    assert result.evaluation.valid and reports
